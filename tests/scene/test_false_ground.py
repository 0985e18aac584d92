"""Tests of `roofnet.scene.false_ground`."""

import numpy as np
import pytest
from shapely import box

from helpers.sampled_scenes import GROUND, HOUSE, ROOF, UNKNOWN, level, sampled, volume
from roofnet.scene.false_ground import is_roof_classed_as_ground

HALL = box(7, 5, 33, 25)
MIDDLE = HALL.buffer(-4)


@pytest.mark.parametrize(
    ("tops", "is_roof"),
    [
        ([(HALL, level(6), ROOF), (MIDDLE, level(6), GROUND)], True),
        ([(HALL, level(6), UNKNOWN), (MIDDLE, level(6), GROUND)], True),
        ([(HALL, level(6), GROUND)], True),
        ([(HALL, level(12), ROOF), (MIDDLE, level(6), GROUND)], False),
        ([(box(0, 0, 40, 30), level(0), 9), (HALL, level(6), GROUND)], False),
        ([(box(0, 15, 40, 30), level(6), GROUND)], False),
    ],
    ids=["middle", "middle of an unclassed roof", "whole", "raised courtyard", "island", "terrace"],
)
def test_raised_ground_is_a_roof_if_walls_fall_from_it(tops, is_roof):
    points, classes = sampled(*tops)
    found = is_roof_classed_as_ground(points, classes, classes == GROUND, 1.0)
    expected = (classes == GROUND) & (points[:, 2] > 3) & is_roof
    assert np.count_nonzero(found != expected) <= 0.01 * np.count_nonzero(expected)


def hill(x, y):
    return np.clip(0.4 * (y - 10), 0, 3.2)


def test_a_roof_that_is_level_with_the_hill_behind_it_is_modelled(reconstruct_sampled):
    scene = sampled((box(0, 0, 40, 30), hill, GROUND), (HOUSE, level(3.2), GROUND))
    made = reconstruct_sampled(*scene, {"dug": HOUSE, "gone": box(27, 10, 37, 18)})
    assert volume(made["dug"]) == pytest.approx(96 * 3.2, rel=0.05)
    assert made["gone"].status == "failed"
