"""Tests of `roofnet.geometry.polylines`."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from roofnet.geometry.polylines import straight_runs, visvalingam


@given(st.integers(0, 10**6))
def test_a_noisy_corner_is_two_runs(seed):
    steps = np.arange(0.15, 6, 0.3)
    corner = np.vstack([np.column_stack([steps, 0 * steps]), np.column_stack([0 * steps + 6, steps])])
    noisy = corner + np.random.default_rng(seed).normal(0, 0.05, corner.shape)
    first, second = straight_runs(noisy, np.array([0, math.pi / 2]), 0.1)
    assert first.line.meet(second.line) == pytest.approx((6, 0), abs=0.07)
    assert len(visvalingam(noisy, 1.5)) == 3
