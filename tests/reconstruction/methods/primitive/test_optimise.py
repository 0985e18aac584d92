"""Tests of `roofnet.reconstruction.methods.primitive.optimise`."""

import numpy as np
import pytest

from catalogue import house, scanned
from roofnet.geometry.outline import Rectangle
from roofnet.reconstruction.methods.primitive.library import GABLE
from roofnet.reconstruction.methods.primitive.optimise import optimise
from roofnet.reconstruction.methods.primitive.problem import Problem


@pytest.mark.parametrize("ceiling", [6.5, 7, 7.5])
def test_slsqp_keeps_its_limits_to_a_millimetre(ceiling):
    points = scanned(house("gable"), roof_only=True)
    problem = Problem(points, 0.5, Rectangle(0, 0, 0, 7.5, 11), 0.1, ceiling)
    values = optimise(GABLE, np.array([0, 0, 0, 8, 12, 5, 3.0]), problem)
    assert values[5] + values[6] == pytest.approx(ceiling, abs=0.001)
    assert values[3] * values[4] < problem.max_area() + 0.01


def test_a_failed_solve_is_logged_and_gives_nothing(caplog):
    # No roof is both over the ground and under this ceiling.
    problem = Problem(scanned(house("gable")), 0.5, Rectangle(0, 0, 0, 8, 12), 0.1, -1, 0, 1)
    with caplog.at_level("DEBUG", "roofnet"):
        assert optimise(GABLE, np.array([0, 0, 0, 8, 12, 5, 3.0]), problem) is None
    assert "SLSQP failed on gable" in caplog.text
