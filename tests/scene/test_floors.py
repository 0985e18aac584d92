"""Tests of `roofnet.scene.floors`."""

import pytest
from shapely import affinity, box

from helpers.sampled_scenes import GROUND, ROOF, level, sampled
from roofnet.scene.floors import Terrain

WATER = 9
HOUSE = box(25, 25, 37, 33)


def floor_beside(*tops, house=HOUSE):
    points, classes = sampled(*tops, (house, level(6), ROOF), size=(60, 60), density=4)
    terrain = Terrain(points[classes == GROUND], points[classes == WATER][::10])
    return terrain.floor_under(points[classes == ROOF], [2, 6, 20])


@pytest.mark.parametrize(
    ("plan", "code", "floor"),
    [
        (box(24, 17, 38, 25), GROUND, 0),
        (box(0, 0, 60, 25), GROUND, -3),
        (box(0, 0, 60, 25), WATER, 0),
        (box(0, 0, 60, 34), WATER, -3),
    ],
    ids=["pit", "lower terrace", "canal along one wall", "moored at a quay"],
)
def test_the_floor_beside_something_lower(plan, code, floor):
    assert floor_beside((plan, level(-3), code)) == pytest.approx(floor, abs=0.1)


def test_a_lower_plot_in_the_box_of_a_turned_house_is_not_its_floor():
    turned = affinity.rotate(box(20, 27, 40, 33), 45)
    lower = box(0, 0, 60, 60) - turned.buffer(3)
    assert floor_beside((lower, level(-3), GROUND), house=turned) == pytest.approx(0, abs=0.1)


def test_a_few_cells_of_far_ground_give_a_floor():
    assert floor_beside((box(0, 0, 60, 60) - box(45, 28, 46, 30), level(9), 1)) == pytest.approx(0, abs=0.1)
