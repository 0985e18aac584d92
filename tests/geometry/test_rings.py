"""Tests of `roofnet.geometry.rings`."""

from roofnet.geometry.rings import rings_of


def test_rings_that_touch_come_apart():
    eight = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 2), (2, 0), (7, 8)]
    assert sorted(map(sorted, rings_of(eight))) == [[0, 1, 2], [2, 3, 4]]
