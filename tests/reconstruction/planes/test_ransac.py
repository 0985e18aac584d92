"""Tests of `roofnet.reconstruction.planes.ransac`."""

import math

import numpy as np
import pytest
import shapely

import roofnet
from catalogue import is_valid
from roofnet import Settings
from roofnet.reconstruction.planes.ransac import ransac_plane


def test_ransac_aligns_a_plane_only_if_it_nearly_faces_an_allowed_way():
    random = np.random.default_rng(0)
    plan = random.uniform(0, 4, (80, 2))
    for facing, expected in ((0.02, 0.0), (0.4, 0.4)):
        points = np.column_stack([plan, -0.7 * plan @ (math.cos(facing), math.sin(facing))])
        x, y, z, _ = ransac_plane(points, np.array([0, math.pi / 2]), 0.1, random)
        assert (math.atan2(y, x), math.hypot(x, y) / z) == pytest.approx((expected, 0.7), abs=0.005)


def test_points_on_a_few_exact_lines_make_no_upright_plane():
    for random in map(np.random.default_rng, range(60)):
        points = np.column_stack(
            [random.integers(0, 3, 120) * 3.75, random.uniform(0, 3, 120), random.normal(5, 0.03, 120)]
        )
        assert is_valid(
            roofnet.reconstruct(
                points, shapely.box(0, 0, 11.25, 3), settings=Settings(plane_detection="ransac")
            )
        )
