"""Tests of `roofnet.reconstruction.cost`."""

import numpy as np
import pytest
from shapely import box

import roofnet
from catalogue import is_valid, roofs
from helpers.sampled_roofs import plain, sampled_roof
from helpers.sampled_scenes import ROOF, sampled
from roofnet import Settings


def with_a_box(x, y):
    return 6.0 + 1.5 * ((np.abs(x - 5) < 1.25) & (np.abs(y - 4) < 1.25))


@pytest.mark.parametrize("side", [10, 70])
def test_a_box_is_worth_the_same_on_a_hut_and_on_a_hall(side):
    (box,) = roofnet.reconstruct(sampled_roof(side, side, with_a_box)).installations
    assert [face.area for face in roofs(box)] == [pytest.approx(6.25, rel=0.25)]


def test_less_detail_drops_the_box():
    building = roofnet.reconstruct(sampled_roof(10, 10, with_a_box), settings=Settings(detail=0.05))
    assert (len(roofs(building)), building.installations) == (1, ())


def test_a_garage_is_kept_in_a_sparse_cloud():
    def heights(x, y):
        return np.where(x < 9, 7 - 0.7 * np.abs(x - 4.5), np.where(y < 5, 2.6, np.nan))

    building = plain(sampled_roof(12.5, 12, heights, density=4))
    assert building.attributes["roof_shape"] == "gable"
    assert building.attributes["eave_height"] == pytest.approx(2.6, abs=0.05)


def test_a_glasshouse_keeps_its_bays_unless_the_user_thins_it():
    points = sampled_roof(72, 50, lambda x, _: 5 + 0.45 * np.abs(x % 3.6 - 1.8))
    building = plain(points)
    assert len(points) > 20_000 and is_valid(building)
    assert len(roofs(building)) == 40
    assert len(roofs(plain(points, max_points=500))) < 40


def test_a_glasshouse_keeps_all_its_bays(reconstruct_sampled):
    plan = box(4, 4, 52, 26)
    points, classes = sampled((plan, lambda x, y: 5 + 0.42 * abs((x - 2) % 4 - 2), ROOF), size=(56, 30))
    assert len(roofs(reconstruct_sampled(points, classes, {"a": plan})["a"])) == 24
