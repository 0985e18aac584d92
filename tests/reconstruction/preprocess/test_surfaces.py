"""Tests of `roofnet.reconstruction.preprocess.surfaces`."""

import numpy as np
import pytest
import shapely
from shapely import box

import roofnet
from catalogue import roofs
from helpers.sampled_scenes import HOUSE, ROOF, TOWER, gable, level, sampled, volume


@pytest.mark.parametrize("degrees", [76, 80, 84])
def test_a_spire_is_roof(reconstruct_sampled, degrees):
    tower, slope = box(5, 11.5, 10, 16.5), np.tan(np.radians(degrees))

    def spire(x, y):
        return 14 + slope * (2.5 - np.maximum(abs(x - 7.5), abs(y - 14)))

    tops = (HOUSE, gable(HOUSE, 6), ROOF), (tower, spire, ROOF)
    church = reconstruct_sampled(*sampled(*tops, density=16), {"a": HOUSE | tower})["a"]
    assert church.status == "ok"
    assert church.attributes["ridge_height"] == pytest.approx(14 + 2.5 * slope, abs=1.5)
    assert sum(abs(face.slope - degrees) < 2 for face in roofs(church)) == 4


def test_a_steep_mansard_is_roof(reconstruct_sampled):
    def mansard(x, y):
        return np.minimum(gable(HOUSE, 5, 4.5)(x, y), gable(HOUSE, 9, 0.3)(x, y))

    made = reconstruct_sampled(*sampled((HOUSE, mansard, ROOF), density=16), {"a": HOUSE})["a"]
    assert sorted(round(face.slope) for face in roofs(made)) == pytest.approx([17, 17, 77, 77], abs=1)


@pytest.mark.parametrize(("top", "expected"), [(gable(HOUSE, 3), 432), (level(6), 576)])
def test_a_wide_garden_is_not_roof(top, expected):
    points, _ = sampled((HOUSE, top, ROOF), size=(42, 38))
    assert volume(roofnet.reconstruct(points)) == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize("degrees", [30, 45, 55])
def test_a_grid_of_one_metre_gives_a_roof(reconstruct_sampled, degrees):
    x, y = np.mgrid[0.5:40, 0.5:30].reshape(2, -1)
    z = shapely.contains_xy(HOUSE, x, y) * gable(HOUSE, 4, np.tan(np.radians(degrees)))(x, y)
    made = reconstruct_sampled(
        np.column_stack([x, y, z + np.random.default_rng(0).normal(0, 0.03, len(z))]), 0, {"a": HOUSE}
    )["a"]
    assert (made.status, made.attributes["roof_shape"]) == ("ok", "gable")


def test_small_parts_of_a_large_or_sparse_building_are_kept():
    hall, garage = box(0, 0, 60, 40), box(22, 10, 25.5, 16)
    points, _ = sampled((hall, level(8), ROOF), (TOWER, level(20), ROOF), size=(60, 40), density=6)
    assert volume(roofnet.reconstruct(points, ground_height=0)) == pytest.approx(20_160, rel=0.02)
    points, classes = sampled((HOUSE, gable(HOUSE, 5), ROOF), (garage, level(2.8), ROOF), density=6)
    assert volume(roofnet.reconstruct(points[classes == ROOF], ground_height=0)) == pytest.approx(
        683, rel=0.04
    )
