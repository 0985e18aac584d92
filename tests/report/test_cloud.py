"""Tests of `roofnet.report.cloud`."""

import numpy as np
import pytest

import roofnet
from catalogue import HERE, block, write_tile
from roofnet.report import cloud


def test_points_join_the_town_and_the_building_that_they_lie_on(tmp_path, view, monkeypatch):
    monkeypatch.setattr(cloud, "_MOST_KEPT", 3000)
    monkeypatch.setattr(cloud, "_MOST_SHOWN", 1000)
    roofnet.write(
        [block("low", HERE), block("high", np.add(HERE, (10, 0, 0)), (10, 10, 9))], tmp_path / "a.json"
    )
    x, y = np.random.default_rng(0).uniform(0, (20, 10), (4000, 2)).T
    roofs = np.column_stack([x, y, np.where(x < 10, 6.1, 9.2)]) + HERE
    tile = write_tile(tmp_path / "a.las", np.vstack([roofs, roofs + 500]), 6)
    page = view(tmp_path / "a.json", "--points", tile)
    assert len(page["cloud"][1]) == pytest.approx(1000, rel=0.1)
    for number, distance in (("0", 0.1), ("1", 0.2)):
        distances = page["views"][number]["points"][3]
        assert set(distances) == {distance} and len(distances) == pytest.approx(1000, rel=0.1)
