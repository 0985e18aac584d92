"""Tests of `roofnet.reconstruction.preprocess.ground`."""

import numpy as np
import pytest
import shapely
from shapely import box

import roofnet
from catalogue import EAVES, bare_scan
from helpers.sampled_scenes import GROUND, HOUSE, ROOF, gable, level, sampled


def test_the_floor_is_at_the_foot_of_noisy_facades():
    random = np.random.default_rng(0)
    points, classes = sampled((HOUSE, gable(HOUSE, 9), ROOF), size=(23, 19), density=90)
    feet = shapely.get_coordinates(
        shapely.line_interpolate_point(HOUSE.exterior, random.uniform(0, 40, 18_000))
    )
    points = np.vstack([points[classes == ROOF], np.column_stack([feet, random.uniform(0, 9, len(feet))])])
    made = roofnet.reconstruct(points + random.normal(0, 0.18, points.shape))
    assert made.attributes["ground_height"] == pytest.approx(0, abs=0.6)


def test_each_source_of_the_ground_in_turn():
    def ground(points, **options):
        attributes = roofnet.reconstruct(points, **options).attributes
        return attributes["ground_source"], pytest.approx(attributes["ground_height"], abs=0.15)

    raw, roof = bare_scan("gable", margin=1), bare_scan("gable", roof_only=True)
    assert ground(raw, ground_height=-1) == ("given", -1)
    assert ground(raw) == ("ground_returns", 0)
    assert ground(np.vstack([raw, [0, 0, -9]])) == ("ground_returns", 0)
    assert ground(np.vstack([roof, [[3.5, 1.9, 1], [3.5, 1.9, 2.5]]])) == ("wall_returns", 1)
    assert ground(roof) == ("default", EAVES - 3)


@pytest.mark.parametrize("depth", [1.5, 4])
def test_a_pit_in_the_garden_is_not_the_floor(depth):
    points, _ = sampled((HOUSE, gable(HOUSE, 5), ROOF), (box(23, 10, 29, 18), level(-depth), GROUND))
    attributes = roofnet.reconstruct(points).attributes
    assert attributes["ground_height"] == pytest.approx(0, abs=0.1)
    assert attributes["volume"] == pytest.approx(624, rel=0.06)
