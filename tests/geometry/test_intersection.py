"""Tests of `roofnet.geometry.intersection`."""

import numpy as np
import shapely
from hypothesis import given
from scipy.optimize import linprog

from helpers.strategies import randoms
from roofnet.geometry.intersection import intersects_itself


def test_triangles_meet_exactly_when_a_linear_programme_finds_a_common_point():
    """On a tiny grid, touching and coplanar pairs are common."""
    random, seen = np.random.default_rng(0), set()
    for _ in range(500):
        vertices = random.integers(0, [4, 4, random.integers(1, 4)], (6, 3))
        first, second = vertices[:3], vertices[3:]
        if len(np.unique(vertices, axis=0)) < 6 or not all(
            np.cross(*(t[1:] - t[0])).any() for t in (first, second)
        ):
            continue
        equations = np.vstack([np.hstack([first.T, -second.T]), [1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1]])
        expected = linprog(np.zeros(6), A_eq=equations, b_eq=[0, 0, 0, 1, 1]).success
        assert intersects_itself(vertices, np.arange(6).reshape(2, 3), np.arange(2)) == expected
        seen.add(expected)
    assert seen == {True, False}


@given(randoms)
def test_flat_triangles_with_common_corners_meet_only_where_they_overlap(random):
    vertices = np.column_stack([*np.divmod(random.permutation(36)[:5], 6), np.zeros(5, int)])
    for other in ([0, 1, 3], [0, 3, 4]):
        a, b = shapely.Polygon(vertices[:3, :2]), shapely.Polygon(vertices[other, :2])
        if a.area and b.area:
            common = shapely.multipoints(vertices[[i for i in other if i < 3], :2]).convex_hull
            found = intersects_itself(vertices, np.array([[0, 1, 2], other]), np.arange(2))
            assert found == (not (a & b).equals(common))
