"""Tests of `roofnet.scene.echoes`."""

import numpy as np
import pytest

from helpers.sampled_scenes import sampled
from roofnet.scene.echoes import is_low_echo
from roofnet.scene.grid import Grid
from roofnet.scene.terrain import heights_above_ground


@pytest.mark.parametrize(("density", "share"), [(3, 0.025), (6, 0.012), (15, 0.03)])
def test_a_field_with_many_echoes_under_it_is_still_the_ground(density, share):
    points, _ = sampled(size=(60, 60), density=density)
    generator = np.random.default_rng(0)
    is_echo = generator.random(len(points)) < share
    points[is_echo, 2] -= generator.uniform(8, 12, is_echo.sum())
    assert np.mean(np.abs(heights_above_ground(points, 1.0)[~is_echo]) < 0.2) > 0.99


def test_the_few_ground_returns_under_a_forest_are_no_echoes():
    points, _ = sampled(size=(40, 40), density=10)
    generator = np.random.default_rng(0)
    is_crown = generator.random(len(points)) < 0.93
    x, y, _ = points[is_crown].T
    points[is_crown, 2] = 15 + 3 * np.sin(x) * np.sin(y) - generator.exponential(1.5, len(x))
    grid = Grid.over(points, 1.0)
    assert is_low_echo(points[:, 2], grid, grid.cells(points))[~is_crown].mean() < 0.02
