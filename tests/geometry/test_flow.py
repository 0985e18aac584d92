"""Tests of `roofnet.geometry.flow`."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers.strategies import randoms
from roofnet.geometry.flow import minimum_cut


@given(randoms, st.integers(1, 8))
def test_no_cut_is_cheaper_than_the_minimum_one(random, count):
    supplies, links = random.normal(0, 1, count), random.integers(0, count, (3 * count, 2))
    capacities = random.uniform(0, 0.7, len(links))

    def value(is_source_side):
        severed = is_source_side[links[:, 0]] & ~is_source_side[links[:, 1]]
        return capacities @ severed - supplies @ is_source_side

    least = min(value(np.array(sides)) for sides in product((False, True), repeat=count))
    assert value(minimum_cut(supplies, links, capacities)) == pytest.approx(least)
