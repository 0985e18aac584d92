"""Tests of `roofnet.io.points.decimals`."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from roofnet.io.points.decimals import plain_rows

numbers = st.from_regex(r"-?[0-9]{1,8}(\.[0-9]{0,7})?", fullmatch=True)
tables = st.lists(st.lists(numbers, min_size=4, max_size=4), min_size=1, max_size=5)


@given(tables, st.sampled_from([None, ",", ";", "\t"]), st.permutations(range(4)))
def test_plain_numbers_are_read_to_the_bit(table, separator, order):
    text = "\n".join((separator or " \t ").join(row) for row in table)
    rows = plain_rows(text, separator, tuple(order[:3]), 1000)
    assert rows.tolist() == [[float(row[column]) for column in order[:3]] for row in table]


@pytest.mark.parametrize(
    "line",
    ["", "1 2", "1 2 ", "1 2 3e2", "1 2 3.4.5", "1 2 -", "1 2 ٣", "1 2 0.1234567890123456", "1 2 3 " * 9],
)
def test_anything_else_is_left_to_the_slower_readers(line):
    assert plain_rows(f"1 2 3\n{line}\n4 5 6", None, (0, 1, 2), 40) is None
