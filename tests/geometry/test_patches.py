"""Tests of `roofnet.geometry.patches`."""

import numpy as np
import pytest

from roofnet.geometry.patches import covered_area, smooth_patches


@pytest.mark.parametrize("seed", range(3))
def test_two_roofs_are_two_patches_and_a_crown_is_none(seed):
    random = np.random.default_rng(seed)
    x, y = random.uniform(0, 8, (2, 640))
    roof = np.column_stack([x, y, 5 + random.uniform(0, 1) * x + random.normal(0, 0.02, 640)])
    crown = random.uniform((30, 0, 4), (38, 8, 12), (640, 3))
    patches = smooth_patches(np.vstack([roof, roof + np.array([15, 0, 3]), crown]), 0.05)
    assert [set((patch // 640).tolist()) for patch in patches] == [{0}, {1}]
    # Random points leave some squares short of four, which is as many as count in one.
    assert covered_area(roof[patches[0]], 10**-0.5) == pytest.approx(64, rel=0.25)
