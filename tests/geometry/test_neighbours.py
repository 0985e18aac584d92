"""Tests of `roofnet.geometry.neighbours`."""

import numpy as np
import pytest
from hypothesis import given
from scipy.spatial import KDTree

from helpers.strategies import randoms
from roofnet.geometry.neighbours import farthest_in_plan, nearest_neighbours


@given(randoms)
def test_neighbours_are_those_of_a_tree(random):
    points, centres = random.normal(size=(50, 3)), random.normal(size=(9, 3))
    assert (nearest_neighbours(points, centres, 7) == KDTree(points).query(centres, 7)[1]).all()


@given(randoms)
def test_neighbours_among_strays_walls_and_ties(random):
    points = np.vstack([random.normal(size=(300, 3)) * [3, 0, 3], random.normal(size=(5, 3)) * 200]).round(1)
    gaps = np.linalg.norm(points[nearest_neighbours(points, points, 12)] - points[:, None], axis=2)
    assert gaps == pytest.approx(KDTree(points).query(points, 12)[0])


def test_sampling_takes_every_point_before_any_twice():
    chosen = farthest_in_plan(np.random.default_rng(0).normal(size=(10, 3)), 20)
    assert sorted(chosen[:10]) == sorted(chosen[10:]) == list(range(10))
