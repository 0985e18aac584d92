"""Tests of `roofnet.simulation.scanner`."""

import numpy as np
import pytest

from catalogue import EAVES, LENGTH, WIDTH, bare_scan, house, scanned
from roofnet.geometry.polygons import polygon_distances
from roofnet.simulation.houses import Tree


@pytest.mark.parametrize("density", [1, 8, 50])
def test_density_is_as_asked(density):
    counts = [len(bare_scan("flat", seed=seed, density=density, roof_only=True)) for seed in range(8)]
    assert np.mean(counts) == pytest.approx(density * WIDTH * LENGTH, rel=0.05)


def test_returns_lie_on_the_true_roof_within_the_noise():
    truth = house("hip")
    for noise in (0.001, 0.05):
        points = scanned(truth, noise=noise, roof_only=True)
        gaps = polygon_distances(points, [face.rings for face in truth.main_roof()])
        assert 0.5 * noise < gaps.mean() < 1.5 * noise


def test_only_a_slanted_look_sees_walls():
    def wall_returns(look_angle):
        heights = bare_scan("flat", look_angle=look_angle, density=20)[:, 2]
        return np.count_nonzero((heights > 0.5) & (heights < EAVES - 0.5))

    assert wall_returns(0) < 5 < 50 < wall_returns(30)  # Stray echoes aside.


def test_a_tree_stops_some_pulses_and_lets_others_through():
    points = scanned(
        house("flat", trees=(Tree(np.array([0, 0, 12.0]), np.full(3, 3.0), 0.12),)), look_angle=0
    )
    under = points[np.hypot(points[:, 0], points[:, 1]) < 1.5]
    assert 0.3 < (under[:, 2] > 8).mean() < 0.7


def test_gaps_lose_points():
    assert len(bare_scan("flat", gaps=2)) < len(bare_scan("flat"))
