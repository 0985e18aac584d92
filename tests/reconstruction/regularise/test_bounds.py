"""Tests of `roofnet.reconstruction.regularise.bounds`."""

import numpy as np
import pytest
from shapely import box
from shapely.affinity import translate

import roofnet
from helpers.sampled_scenes import HOUSE, ROOF, gable, sampled
from roofnet.reconstruction.solid.verdict import building_errors


@pytest.mark.parametrize("slope", [-3.5, 3.5])
def test_a_plane_stops_short_of_the_ground_and_the_sky(slope):
    points, classes = sampled((HOUSE, lambda x, y: 9 + slope * np.maximum(x - 20.8, 0), ROOF), density=20)
    points = points[classes == ROOF]
    made = roofnet.reconstruct(points, box(10, 10, 25, 18), ground_height=0)
    assert not building_errors(made)
    assert made.attributes["ground_height"] == 0
    assert made.attributes["eave_height"] > points[:, 2].min() - 1
    assert made.attributes["ridge_height"] < points[:, 2].max() + 1


def test_a_steep_bungalow_keeps_its_floor_in_a_footprint_that_is_three_metres_off():
    points, classes = sampled((HOUSE, gable(HOUSE, 2.6, 1.3), ROOF))
    made = roofnet.reconstruct(points[classes == ROOF], translate(HOUSE, 0, 3), ground_height=0)
    assert made.attributes["ground_height"] == 0
