"""Tests of `roofnet.geometry.saddles`."""

import math

import pytest

from roofnet.geometry.saddles import is_saddle


@pytest.mark.parametrize(
    ("heights", "expected"),
    [
        ([3, 3, 3, 3], False),
        ([1, 2, 3, 4], False),
        ([5, 3, 6, 4], True),
        ([5, 5.005, 5, 5.005], False),
        ([5, -math.inf, 5, -math.inf], True),
        ([5, 6, -math.inf, -math.inf], False),
    ],
)
def test_a_saddle_has_two_peaks_wherever_the_round_starts(heights, expected):
    for start in range(len(heights)):
        assert is_saddle(heights[start:] + heights[:start], 0.008) == expected
