"""Tests of `roofnet.io.points.colours`."""

import numpy as np
import plyfile
import pytest

from helpers.hillside import write_coloured
from helpers.point_files import POINTS
from roofnet.io.crs import AS_DECLARED
from roofnet.io.points.colours import coloured_points
from roofnet.io.points.tiles import open_tile


def colours_in(path):
    return np.concatenate(list(coloured_points(open_tile(path, AS_DECLARED), 0, 2)))["rgb"].tolist()


@pytest.mark.parametrize("factor", [1, 256, 257])
def test_las_of_8_or_16_bits_whose_black_points_have_no_colour(tmp_path, factor):
    colours = np.array([[255, 128, 3], [0, 0, 0]]) * factor
    assert colours_in(write_coloured(tmp_path / "a.laz", POINTS, [2, 2], colours)) == [[255, 128, 3]]


@pytest.mark.parametrize(("prefix", "kind", "white"), [("", "u1", 255), ("diffuse_", "f4", 1)])
def test_ply_of_bytes_or_shares(tmp_path, prefix, kind, white):
    fields = [
        *((axis, "f8") for axis in "xyz"),
        *((prefix + name, kind) for name in ("red", "green", "blue")),
    ]
    rows = np.array([(*point, white, 0, white) for point in POINTS], fields)
    plyfile.PlyData([plyfile.PlyElement.describe(rows, "vertex")]).write(tmp_path / "a.ply")
    assert colours_in(tmp_path / "a.ply") == [[255, 0, 255]] * 2
