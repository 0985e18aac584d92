"""Tests of `roofnet.reconstruction.methods.primitive.estimate`."""

import math

import numpy as np
import pytest

from roofnet.reconstruction.methods.primitive.estimate import ridges


def test_each_ridge_of_a_cross_is_a_start():
    along = np.linspace(-6, 6, 30)[:, None]
    highest = np.vstack([along * (math.cos(angle), math.sin(angle), 0) for angle in (0.3, 1.4)])
    assert sorted(angle for _, _, angle in ridges(highest, 0.2)) == pytest.approx([0.3, 1.4], abs=0.02)
