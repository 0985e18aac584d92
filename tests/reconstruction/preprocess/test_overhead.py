"""Tests of `roofnet.reconstruction.preprocess.overhead`."""

import numpy as np
import pytest
from shapely import affinity, box, contains_xy

import roofnet
from helpers.sampled_scenes import ROOF, level, sampled
from roofnet.reconstruction.preprocess.overhead import is_overhead

HALL = box(5, 5, 35, 25)


def hall_under(plan, height):
    points, classes = sampled((HALL, level(8), ROOF), (plan, level(height), ROOF))
    return points[classes == ROOF]


def test_a_jib_is_no_part_of_the_model():
    points = hall_under(affinity.rotate(box(2, 14, 38, 15.6), 25), 30)
    # Half of the pulses pass through its lattice.
    passes = (points[:, 2] > 20) & (np.arange(len(points)) % 2 == 0) & contains_xy(HALL, *points[:, :2].T)
    points[passes, 2] = 8
    building = roofnet.reconstruct(points, ground_height=0)
    assert building.attributes["volume"] == pytest.approx(HALL.area * 8, rel=0.03)


@pytest.mark.parametrize(
    ("plan", "height"),
    [
        (box(10, 10, 22, 12.5), 11),
        (box(10, 10, 22, 16), 30),
        (box(10, 10, 12, 12), 30),
        (box(5, 5, 35, 7), 20),
    ],
    ids=["stair head", "tower", "turret", "high front"],
)
def test_parts_of_a_building_stay_even_without_their_walls(plan, height):
    assert not np.any(is_overhead(hall_under(plan, height)))
