"""Tests of `roofnet.scene.terrain`."""

import numpy as np
import pytest

from catalogue import EAVES, HERE, bare_scan
from helpers.towns import flat_hull, surveyed
from roofnet.scene.terrain import heights_above_ground


def landscape(height):
    """Return heights over 200 m by 200, from a function of x and y, and those over the filtered ground."""
    x, y = np.random.default_rng(0).uniform(-100, 100, (2, 120_000))
    return height(x, y), heights_above_ground(np.column_stack([x, y, height(x, y)]), 1.0)


@pytest.mark.parametrize(
    "height",
    [lambda x, y: 15 * np.sin(x / 25) * np.cos(y / 30), lambda x, y: np.clip(10 - np.abs(x) / 2, 0, 6)],
    ids=["hills", "embankment"],
)
def test_steep_ground_is_ground(height):
    assert (landscape(height)[1] < 0.3).mean() > 0.99


def test_a_roof_wider_than_every_opening_is_no_ground():
    heights, found = landscape(lambda x, y: 8.0 * (np.maximum(np.abs(x), np.abs(y)) < 50))
    assert (np.abs(found - heights) < 0.3).mean() > 0.99


def test_a_roof_whose_eaves_reach_the_ground_is_no_ground():
    heights, found = landscape(lambda x, y: np.clip(3.2 - 0.4 * np.abs(x), 0, None) * (np.abs(y) < 7))
    assert (np.abs(found - heights) < 0.5)[heights > 1].mean() > 0.9


@pytest.mark.parametrize(
    ("gap", "source", "height"), [(40, "ground_returns", -1), (90, "default", EAVES - 3)]
)
def test_the_search_for_ground_widens_and_then_falls_back(reconstruct_tile, gap, source, height):
    roof = bare_scan("gable", roof_only=True)
    lawn = np.random.default_rng(0).uniform((gap, 0, -1), (gap + 5, 5, -1), (200, 3))
    (found,) = reconstruct_tile(
        np.vstack([roof, lawn]) + HERE, np.repeat([6, 2], [len(roof), len(lawn)])
    ).values()
    assert (found["ground_source"], found["ground_height"]) == (source, pytest.approx(height, abs=0.15))


def test_a_low_roof_between_higher_ones_is_no_ground():
    points, _, _ = surveyed(
        flat_hull(22, 22, 16, 16, 1.6), flat_hull(22, 34, 16, 8, 6), flat_hull(10, 22, 8, 16, 6)
    )
    heights = heights_above_ground(points, 1.0)
    assert np.quantile(np.abs(heights - points[:, 2]), 0.95) < 0.2
