"""Tests of `roofnet.geometry.segments`."""

import numpy as np
import shapely
from hypothesis import given
from hypothesis import strategies as st

from helpers.strategies import randoms
from roofnet.geometry.segments import near_pairs


@given(randoms, st.integers(1, 40), st.sampled_from([0.01, 0.5, 4]))
def test_near_pairs_are_those_of_geos(random, count, radius):
    points, segments = random.uniform(-2, 22, (60, 2)), random.uniform(0, 20, (count, 4))
    lines = shapely.linestrings(segments.reshape(-1, 2, 2))
    expected = np.argwhere(shapely.distance(shapely.points(points)[:, None], lines) < radius)
    assert near_pairs(points, segments, radius).tolist() == expected.tolist()
