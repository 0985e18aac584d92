"""Tests of `roofnet.reconstruction.methods.primitive.library`."""

from itertools import takewhile
from types import SimpleNamespace

import numpy as np
import pytest

from helpers.primitives import each_primitive
from roofnet.model.shapes import NETWORK_SHAPES
from roofnet.reconstruction.methods.primitive.library import PRIMITIVES


@each_primitive
def test_declarations_are_linear(primitive):
    values = np.random.default_rng(0).uniform(1, 5, len(primitive.names))
    named = SimpleNamespace(**dict(zip(primitive.names, values, strict=True)))
    matrix, constants = primitive.limit_terms
    assert primitive.basis @ values == pytest.approx(np.array(primitive.corners(named)))
    assert (matrix @ values + constants)[2:] == pytest.approx(primitive.inequalities(named))
    assert primitive.guess or primitive.loosens


@each_primitive
def test_each_can_be_proposed_and_started(primitive):
    assert primitive.shape in NETWORK_SHAPES
    earlier = takewhile(lambda other: other is not primitive, PRIMITIVES)
    assert primitive.guess or primitive.loosens in [other.name for other in earlier]
