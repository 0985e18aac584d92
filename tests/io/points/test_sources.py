"""Tests of `roofnet.io.points.sources`."""

import numpy as np
import pytest

import roofnet
from helpers.point_files import POINTS
from roofnet.io.points.sources import find_files
from roofnet.io.rasters.heights import is_raster


def test_folders_yield_each_cloud_once_and_nothing_else(tmp_path):
    for name in ("b.xyz", "deep/a.LAS", "labels.csv", "notes.md", "._b.xyz"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert [path.name for path in find_files([tmp_path, tmp_path / "b.xyz"])] == ["b.xyz", "a.LAS"]


@pytest.mark.parametrize(("header", "separator"), [("", " "), ("//X,Y,Z", ","), ("x;y;z", ";"), ("2", "\t")])
def test_an_asc_file_is_a_list_of_points_or_a_grid(tmp_path, header, separator):
    cloud = tmp_path / "cloud.asc"
    np.savetxt(cloud, POINTS, "%.2f", separator, header=header, comments="")
    grid = tmp_path / "grid.asc"
    grid.write_text("NCOLS 3\nNROWS 1\nXLLCORNER 0\nYLLCORNER 0\nCELLSIZE 1\n1 2 3\n")
    (tmp_path / "signature.asc").write_text("-----BEGIN PGP SIGNATURE-----\n")
    assert roofnet.read_points(cloud).tolist() == POINTS.tolist()
    assert find_files([tmp_path]) == [cloud]
    assert is_raster(grid)
    with pytest.raises(roofnet.InputError, match="no list of points"):
        roofnet.read_points(grid)
