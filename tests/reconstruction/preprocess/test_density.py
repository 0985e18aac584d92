"""Tests of `roofnet.reconstruction.preprocess.density`."""

import numpy as np
import pytest
from shapely import box

import roofnet
from helpers.sampled_scenes import HOUSE, ROOF, gable, sampled
from roofnet import Settings
from roofnet.reconstruction.preprocess.prepare import prepare


def roof_points(plan, density, seed=0):
    points, classes = sampled((plan, gable(plan, 5, 0.5), ROOF), density=density, seed=seed)
    return points[classes == ROOF]


@pytest.mark.parametrize("dense", [12, 40])
def test_the_sparse_half_of_a_roof_is_not_lost(dense):
    plan = box(5, 10, 25, 20)
    west = roof_points(plan, dense, seed=1)
    points = np.vstack([west[west[:, 0] < 15], roof_points(plan, 3)])
    building = roofnet.reconstruct(points, ground_height=0)
    assert building.attributes["volume"] == pytest.approx(200 * 6.25, rel=0.08)


def test_an_even_roof_is_not_thinned_for_it():
    points = roof_points(HOUSE, 6)
    assert len(prepare(points, None, Settings()).points) > 0.9 * len(points)


@pytest.mark.parametrize(
    ("plan", "settings", "is_block"),
    [
        (box(2, 3, 38, 27), Settings(), False),
        (box(2, 3, 38, 27), Settings(min_density=0.6), True),
        (box(10, 10, 26, 21), Settings(), True),
    ],
    ids=["hall", "hall, by the user's limit", "house"],
)
def test_a_sparse_roof_is_judged_by_its_points(plan, settings, is_block):
    building = roofnet.reconstruct(roof_points(plan, 0.4), settings=settings)
    assert (building.status == "fallback") == is_block
    assert is_block or building.attributes["roof_shape"] == "gable"
