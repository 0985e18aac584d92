"""Tests of `roofnet.scene.roof_maps`."""

from dataclasses import replace

import numpy as np
import pytest

from helpers.clusters import two_roofs
from roofnet.scene.roof_maps import MAP_NAMES, MAP_STRIDE, MapFrame, roof_maps


def drawn(height, angle=0.0):
    cloud, planes = two_roofs(height)
    frame = MapFrame.around(cloud.points, angle)
    return dict(zip(MAP_NAMES, roof_maps(cloud, planes, frame), strict=True))


@pytest.mark.parametrize("angle", [0, 0.4, 2.0, -3.0])
def test_a_frame_holds_its_points_and_finds_its_own_cells(angle):
    points = np.random.default_rng(0).uniform(-9, 14, (50, 3))
    frame = MapFrame.around(points, angle)
    assert not np.mod(frame.shape, MAP_STRIDE).any()
    assert (frame.cells_of(points) >= 0).all()
    assert frame.cells_of(points + 100).max() == -1
    assert frame.cells_of(frame.centres()).tolist() == list(range(np.prod(frame.shape)))


def test_a_ridge_is_a_convex_crease_and_no_step():
    maps = drawn(lambda x, y: 8 - 0.7 * np.abs(x))
    assert maps["crease"].min() < -0.8
    assert maps["step"].max() == 0


def test_a_step_of_ten_centimetres_stands_out_from_noise_of_three():
    maps = drawn(lambda x, y: 6 + 0.1 * (x > 0))
    assert np.median(maps["step"][maps["border"] > 0]) > 0.4
    assert maps["rise_x"].sum() > 0
    assert np.abs(maps["crease"]).max() < 0.05


def test_slopes_are_given_along_the_axes_of_the_frame():
    maps = drawn(lambda x, y: 8 + 0.5 * y, angle=np.pi / 2)
    assert maps["normal_x"].min() == pytest.approx(-2 * 0.5 / np.hypot(1, 0.5), abs=0.02)
    assert np.abs(maps["normal_y"]).max() < 0.02


def test_the_maps_are_those_of_format_1():
    # Users' networks have learnt these maps. If one must change, `evidence.WALL_FORMAT` changes with it.
    cloud, planes = two_roofs(lambda x, y: 8 + 0.5 * y + (x > 0) * (1 - 0.2 * x))
    cloud = replace(cloud, seen_ground=np.array([[7.0, 0]]))
    sums = roof_maps(cloud, planes, MapFrame.around(cloud.points, 0.3)).sum(axis=(1, 2))
    assert sums[:8] == pytest.approx([544.5, 544.5, 4.9, 196.1, 736.8, 26.1, 44.0, 65.2], rel=0.05)
    assert sums[8:] == pytest.approx([-9.1, -62.3, -601.9, 67.3, -21.4, 554.5, 351.2, 439.0], rel=0.05)
