"""Tests of `roofnet.reconstruction.methods.template.expressions`."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from roofnet.reconstruction.methods.template.expressions import parse_expression, parse_relation


def test_expressions():
    assert parse_expression("-a.x + 2 * b.z - .5 + b.z", ["a", "b"]).tolist() == [-1, 0, 0, 0, 0, 3, -0.5]


@given(st.text("ab.xz +-*=<>12()", max_size=20))
def test_any_text_is_a_relation_or_a_value_error(text):
    try:
        rows = parse_relation(text, ["a", "b"], ["=", "<="])
    except ValueError as error:
        assert str(error)
    else:
        assert np.isfinite(rows).all()
