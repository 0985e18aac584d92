"""Tests of `roofnet.geometry.linear`."""

import numpy as np
import pytest
from hypothesis import given

from helpers.strategies import randoms
from roofnet.geometry.linear import solve_definite


@given(randoms)
def test_definite_systems_are_solved(random):
    root, right = random.normal(size=(8, 8)), random.normal(size=8)
    matrix = root @ root.T + np.eye(8)
    assert matrix @ solve_definite(matrix, right) == pytest.approx(right)
