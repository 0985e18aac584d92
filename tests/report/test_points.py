"""Tests of `roofnet.report.points`."""

import numpy as np
import pytest
import shapely

from catalogue import HERE, bare_scan, town, write_footprints, write_tile
from helpers.pages import views_in


def test_a_building_has_only_its_own_points(tmp_path, cli):
    """One hall under two footprints: each half's points end at the party wall, and none is the ground's."""
    points, classes, (plan,) = town([(0, 0)], ["gable"])
    west = shapely.box(HERE[0] - 20, HERE[1] - 20, HERE[0], HERE[1] + 20)
    halves = [plan & west, plan - west]
    tile, footprints = write_tile(tmp_path / "a.las", points, classes), tmp_path / "a.gpkg"
    write_footprints(footprints, halves)
    outputs = "-o", tmp_path / "a.csv", "--report", tmp_path / "a.html"
    assert cli("reconstruct", tile, "--footprints", footprints, "--mode", "scene", *outputs).code == 0
    views = views_in(tmp_path / "a.html").values()
    assert len(views) == 2
    for view in views:
        x, _, z, distances = view["points"]
        assert len(x) > 300 and min(z) > 0.45 and np.quantile(distances, 0.98) < 0.15
    assert sum(len(view["points"][0]) for view in views) <= np.count_nonzero(points[:, 2] > 0.45)


def test_points_in_feet_are_shown_in_metres(tmp_path, cli):
    np.savetxt(tmp_path / "a.xyz", bare_scan("gable") / 0.3048, "%.3f")
    outputs = "-o", tmp_path / "a.csv", "--report", tmp_path / "a.html"
    assert cli("reconstruct", tmp_path / "a.xyz", "--units", "ft", *outputs).code == 0
    *_, z, distances = views_in(tmp_path / "a.html")["0"]["points"]
    assert max(z) == pytest.approx(8, abs=0.3) and np.median(distances) < 0.04
