"""Tests of `roofnet.scene.landscape`."""

import numpy as np
import pytest
from shapely import box

from helpers.sampled_scenes import ROOF, gable, sampled
from roofnet import Settings
from roofnet.scene.landscape import is_landscape
from roofnet.scene.records import as_records


def houses(*plans, size):
    points, _ = sampled(*((plan, gable(plan, 4), ROOF) for plan in plans), size=size, density=3)
    return points


def farm():
    return houses(box(40, 40, 52, 48), size=(130, 100))


def cliff():
    points = houses(box(10, 10, 22, 18), box(60, 50, 72, 58), size=(90, 80))
    points[:, 2] += 20 * (points[:, 0] > 45)
    return points


def low_echoes():
    points = farm()
    points[::40, 2] -= 15
    return points


def aslant_hall():
    points, _ = sampled(size=(70, 14), density=3)
    x, y, z = points.T
    return np.column_stack([0.7 * (x - y), 0.7 * (x + y), z + 3 * (x > 40)])


def hillside():
    points = farm()
    points[:, 2] += 0.5 * points[:, 0]
    return points


def garden():
    return houses(box(18, 20, 34, 30), box(38, 12, 42, 18), box(-8, 20, 4, 30), size=(52, 50))


def walled_roof():
    points, _ = sampled(size=(80, 60), density=3)
    is_wall = (np.abs(points[:, :2] - (40, 30)) > (39.5, 29.5)).any(axis=1)
    points[is_wall, 2] -= np.random.default_rng(0).uniform(0, 9, np.count_nonzero(is_wall))
    return points


@pytest.mark.parametrize(
    ("made", "is_tile"),
    [
        (farm, True),
        (cliff, True),
        (low_echoes, True),
        (hillside, True),
        (garden, False),
        (aslant_hall, False),
        (walled_roof, False),
    ],
)
def test_terrain_is_told_from_a_building_with_its_garden(made, is_tile):
    assert is_landscape(as_records(made(), 1, 0), Settings()) == is_tile
