"""Tests of `roofnet.scene.ground_filter`, on rasters of a metre."""

import numpy as np
import pytest

from roofnet.scene.ground_filter import find_ground_cells

X, Y = np.indices((100, 100)) + 0.5


def ground_of(heights):
    """The ground cells of a raster, which is given noise and the empty rim that a scene's grid has."""
    noisy = heights + np.random.default_rng(0).normal(0, 0.02, heights.shape)
    return find_ground_cells(np.pad(noisy, 2, constant_values=np.inf), 1.0)[2:-2, 2:-2]


@pytest.mark.parametrize(
    "terrain",
    [2 * (X // 20) + 1.5 * (Y // 20), -3.5 * np.maximum(np.abs(X // 20 - 2), np.abs(Y // 20 - 2)) + X // 20],
    ids=["hillside", "hilltop"],
)
def test_terraced_plots_are_ground_and_their_houses_are_not(terrain):
    is_house = (np.abs(X % 20 - 10) < 5) & (np.abs(Y % 20 - 10) < 4)
    is_ground = ground_of(terrain + 6 * is_house)
    assert is_ground[~is_house].mean() > 0.9
    assert not is_ground[is_house].any()


def test_bare_plots_among_built_ones_are_ground_and_a_flat_hall_is_not():
    is_house = (np.abs(X % 25 - 12) < 5) & (np.abs(Y - 37) < 4)
    is_hall = (np.abs(X - 62) < 10) & (np.abs(Y - 62) < 10)
    is_ground = ground_of(4 * (X // 25) + 2 * (Y // 25) + 6 * is_house + 5 * is_hall)
    assert is_ground[~is_house & ~is_hall].mean() > 0.95
    assert not is_ground[is_house | is_hall].any()


def test_long_terraces_are_ground_up_to_the_edge_of_the_survey():
    is_house = (np.abs(X % 34 - 16) < 5) & (np.abs(Y % 25 - 12) < 4)
    assert ground_of(5 * (X // 34) + 6 * is_house)[~is_house].mean() > 0.95


def test_a_long_flight_of_bare_terraces_is_ground():
    assert ground_of(X // 13 + 1.5 * (Y // 13)).mean() > 0.9


def test_stepped_roofs_with_plant_rooms_are_no_plots():
    is_built = (np.abs(X - 50) < 30) & (np.abs(Y - 50) < 10)
    is_plant = (np.abs(X % 20 - 10) < 4) & (np.abs(Y - 50) < 4)
    assert not ground_of(is_built * (2.5 + X // 20 + 3 * is_plant))[is_built].any()


@pytest.mark.parametrize("roughness", [0, 0.3])
def test_a_winding_cliff_is_ground_and_a_steep_roof_at_its_foot_is_not(roughness):
    across = Y - 55 - 5 * np.cos(X / 7)
    crags = np.random.default_rng(1).normal(0, roughness, X.shape) * (np.abs(across) < 4)
    is_house = (np.abs(X - 44) < 8) & (np.abs(Y - 48) < 5)
    heights = np.where(is_house, 10 - np.abs(Y - 48), np.clip(2.2 * across, -9, 9) + 9 + crags)
    is_ground = ground_of(heights)
    assert is_ground[np.abs(across) < 4].mean() > 0.9
    assert not is_ground[is_house].any()
