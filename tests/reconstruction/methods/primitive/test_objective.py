"""Tests of `roofnet.reconstruction.methods.primitive.objective`."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from helpers.primitives import each_primitive
from roofnet.geometry.outline import Rectangle
from roofnet.reconstruction.methods.primitive.objective import cost
from roofnet.reconstruction.methods.primitive.problem import Problem


@each_primitive
def test_the_cost_has_the_exact_gradient(primitive):
    random = np.random.default_rng(1)
    values = np.array([0.2, -0.3, 0.4, 8, 12, 1, *random.uniform(1, 3, len(primitive.parameters))])
    points = random.uniform([-6, -8, 0], [6, 8, 4], (200, 3))
    terms = Problem(points, 0.8, Rectangle(0, 0, 0.3, 7, 13), 0.5, 9, 0, None).terms(primitive)
    numeric = approx_fprime(values, lambda values: cost(values, terms)[0], 1e-7)
    assert cost(values, terms)[1] == pytest.approx(numeric, abs=1e-3)
