"""Tests of `roofnet.io.points.ply`."""

import numpy as np
import pytest
from plyfile import PlyData, PlyElement

from helpers.point_files import POINTS, A, B
from roofnet import InputError, read_points


@pytest.mark.parametrize("options", [{"text": True}, {"byte_order": "<"}, {"byte_order": ">"}])
def test_ply(tmp_path, options):
    rows = np.array([(7, *point) for point in POINTS], [("red", "u1"), ("x", "f8"), ("y", "f8"), ("z", "f8")])
    vertices, other = PlyElement.describe(rows, "vertex"), PlyElement.describe(rows[:1], "camera")
    for elements in ([other, vertices], [vertices, other], [vertices]):
        PlyData(elements, comments=["from Miller"], **options).write(path := tmp_path / "a.ply")
        path.write_bytes(path.read_bytes().replace(b"Miller", "Müller".encode()))
        assert (read_points(path) == POINTS).all()
    path.write_bytes(path.read_bytes().replace(b"vertex 2", b"vertex 3"))
    with pytest.raises(InputError, match="holds 2 points, but its header says 3"):
        read_points(path)


@pytest.mark.parametrize(("mark", "end"), [("\ufeff", "\r\n"), ("", "\r")])
def test_ply_as_an_editor_saves_it(tmp_path, mark, end):
    fields = [f"property double {axis}" for axis in "xyz"]
    lines = ["ply", "format ascii 1.0", "element vertex 2", *fields, "end_header", A, B]
    (tmp_path / "a.ply").write_bytes((mark + end.join(lines)).encode())
    assert (read_points(tmp_path / "a.ply") == POINTS).all()
