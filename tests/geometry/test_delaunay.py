"""Tests of `roofnet.geometry.delaunay`."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import Delaunay

from helpers.strategies import randoms
from helpers.triangles import signed_areas
from roofnet.geometry.delaunay import delaunay


@given(randoms, st.integers(3, 200))
def test_triangles_are_those_of_qhull(random, count):
    points = random.uniform(-20, 20, (count, 2)).round(4)
    assert set(map(frozenset, delaunay(points)[0].tolist())) == set(
        map(frozenset, Delaunay(points).simplices.tolist())
    )


@given(randoms, st.integers(1, 80))
def test_triangles_tile_the_hull_of_a_grid_with_repeats(random, count):
    points = random.integers(0, 6, (count, 2)) / 2
    triangles, across = delaunay(points)
    areas = signed_areas(points[triangles])
    assert (areas > 0).all()
    assert areas.sum() == pytest.approx(shapely.multipoints(points).convex_hull.area)
    for own, corner in np.argwhere(across >= 0):
        assert set(triangles[own]) - set(triangles[across[own, corner]]) == {triangles[own, corner]}
