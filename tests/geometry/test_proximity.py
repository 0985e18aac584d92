"""Whether any point lies near a place in plan."""

import numpy as np
import pytest
from scipy.spatial import cKDTree

from roofnet.geometry.proximity import has_point_within


@pytest.mark.parametrize("count", [1, 2, 300])
def test_the_answers_are_those_of_a_kd_tree(count):
    random = np.random.default_rng(count)
    points = random.uniform(0, 20, (count, 3))
    places = random.uniform(-5, 25, (2000, 2))
    distances, _ = cKDTree(points[:, :2]).query(places)

    for reach in (2.0, random.exponential(2, len(places))):
        is_near = has_point_within(points, places, reach)
        assert np.array_equal(is_near, distances < reach)
        assert 0 < is_near.sum() < len(places)


def test_no_points_are_near_nothing():
    assert not has_point_within(np.empty((0, 2)), np.zeros((3, 2)), 1.0).any()
