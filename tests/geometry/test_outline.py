"""Tests of `roofnet.geometry.outline`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers.strategies import randoms
from roofnet.geometry.frames import rotate
from roofnet.geometry.outline import bounding_rectangle, sampled_rectangle, tightest_angle


@given(randoms, st.integers(3, 25))
def test_the_tightest_rectangle_is_the_least_along_any_two_points(random, count):
    points = rotate(random.integers(0, 8, (count, 3)) * [1.0, 0.4, 1], random.choice([0, 0.7]))
    found = bounding_rectangle(points, tightest_angle(points), 0)
    angles = np.angle(np.subtract.outer(*[points @ [1, 1j, 0]] * 2)).ravel()
    expected = min(np.ptp(rotate(points[:, :2], -angle), axis=0).prod() for angle in angles)
    assert found.width * found.length == pytest.approx(expected, abs=1e-6)


def test_rectangle_ends_half_a_spacing_beyond_rows_of_points_and_ignores_a_spur():
    grid = np.array([(x, y) for x in np.arange(0.25, 8, 0.5) for y in np.arange(0.25, 12, 0.5)])
    spur = [(x, 6) for x in np.arange(8.25, 12, 0.5)]
    found = sampled_rectangle(np.vstack([grid, spur]), 0, 0.5, 0)
    assert found == pytest.approx((4, 6, 0, 8, 12), abs=0.01)


def test_rectangle_of_scattered_points_is_unbiased():
    random = np.random.default_rng(0)
    widths = [sampled_rectangle(random.uniform(0, [8, 12], (300, 2)), 0, 0.57, 0).width for _ in range(200)]
    assert np.mean(widths) == pytest.approx(8, abs=0.04)  # The extreme points alone fall 0.053 short.
