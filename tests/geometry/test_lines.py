"""Tests of `roofnet.geometry.lines`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers.strategies import randoms
from roofnet.geometry.frames import rotate
from roofnet.geometry.lines import ransac_line


@given(randoms, st.floats(-1.5, 1.5))
def test_ransac_line_ignores_outliers(random, angle):
    line = np.column_stack([np.linspace(-6, 6, 20), random.normal(0, 0.05, 20)])
    points = rotate(np.vstack([line, random.uniform(-6, 6, (8, 2))]), angle)
    assert ransac_line(points, 0.2)[2] == pytest.approx(angle, abs=0.03)
