"""Tests of `roofnet.geometry.conflicts`."""

from itertools import combinations

import numpy as np
import shapely
from hypothesis import given

from helpers.strategies import randoms
from roofnet.geometry.conflicts import NO_CONFLICT, first_conflict


@given(randoms)
def test_edges_conflict_where_geos_finds_that_they_meet(random):
    places = np.column_stack(np.divmod(random.choice(36, 6, replace=False), 6)).astype(float)
    ends = np.array(list(combinations(range(6), 2)))[random.choice(15, 3, replace=False)]
    edges = np.column_stack([places[ends].reshape(-1, 4), ends])
    is_simple = shapely.is_simple(shapely.multilinestrings(places[ends]))
    assert (first_conflict(edges, len(edges), 0.001)[0] == NO_CONFLICT) == is_simple
