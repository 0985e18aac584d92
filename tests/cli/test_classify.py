"""Tests of `roofnet.cli.classify`."""

import laspy
import numpy as np
import pytest
import shapely

from catalogue import HERE, bare_scan, house, scanned, write_tile
from roofnet.simulation.houses import Tree


def test_a_tree_is_no_building_and_classify_keeps_all_else(tmp_path, cli, reconstruct_command):
    points = (
        scanned(house("gable", trees=(Tree(np.array([16.0, 0, 9]), np.full(3, 4.5), 0.5),)), margin=25) + HERE
    )
    tile = laspy.read(path := write_tile(tmp_path / "a.las", points))
    tile.intensity, tile.withheld = np.arange(len(points)) % 999, np.arange(len(points)) == 5
    tile.write(path)
    assert len(reconstruct_command(path)[0]) == 1
    assert cli("classify", path, "-o", tmp_path / "b.laz").code == 0
    after = laspy.read(tmp_path / "b.laz")
    assert (after.intensity == tile.intensity).all() and (after.X == tile.X).all()
    assert (after.header.parse_crs().to_epsg(), after.classification[5]) == (28992, 0)
    is_house = shapely.contains_xy(house("gable").plan().buffer(0.3), *(points - HERE)[:, :2].T)
    truth = np.where(points[:, 2] < 0.3, 2, np.where(is_house, 6, 5))
    for code in (2, 5, 6):
        assert (np.array(after.classification)[truth == code] == code).mean() > 0.85


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_classify_takes_las_1_0(tmp_path, cli):
    tile = laspy.create(point_format=1, file_version="1.1")
    tile.xyz = bare_scan("gable", margin=9)
    tile.write(path := tmp_path / "a.las")
    path.write_bytes(path.read_bytes()[:25] + b"\0" + path.read_bytes()[26:])
    assert cli("classify", path, "-o", tmp_path / "b.las").code == 0
    assert (laspy.read(tmp_path / "b.las").X == tile.X).all()
