"""Tests of `roofnet.evaluation.metrics`."""

import numpy as np
import pytest

from catalogue import ROOFS
from roofnet.evaluation.metrics import geometric_figures
from roofnet.reconstruction.solid.extrude import extrude


def block(x=0, z=0):
    return extrude(ROOFS["box"][0], 0).faces(np.array([x, 0, z], float))


def test_figures_of_a_known_shift():
    points = np.array([[2, 2, 3.1], [2, 3, 3.0], [2, 2, 9.0]])
    figures = geometric_figures(block(x=1, z=0.4), [], block(), points)
    expected = {"iou": 3 / 5, "corner_rmse": 1.16**0.5, "psd": 0.35, "within_20cm": 0, "roof_faces": 1}
    assert {name: figures[name] for name in expected} == pytest.approx(expected)
