"""Fixtures that the tests of `io/` share."""

import pytest

from catalogue import town, write_tile
from helpers.point_files import counts


@pytest.fixture(scope="session")
def two_houses():
    points, classes, plans = town([(30, 30), (70, 30)], density=5)
    return points.round(3), classes, plans


@pytest.fixture(scope="session")
def expected_counts(two_houses, tmp_path_factory):
    found = counts(write_tile(tmp_path_factory.mktemp("plain") / "a.laz", *two_houses[:2]), mode="scene")
    assert len(found) == 2
    return found
