"""Tests of `roofnet.io.points.read`."""

import numpy as np
import pytest
from plyfile import PlyData, PlyElement

from catalogue import HERE, bare_scan
from roofnet import InputError, read_points


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.xyz", b"", "no line of three numbers"),
        ("a.xyz", b"1 2 3\n4 5\n", "line 2"),
        ("a.csv", b"x,y,z\nn/a,2,3\n4,5,6\n", "line 2"),
        ("a.csv", b"id,x,y,z\n1,n/a,n/a,n/a\n2,4,5,6\n", "line 2"),
        ("a.pts", b"3\n1 2 3\n", "holds 1 points, but its first line says 3"),
        ("a.las", b"not a LAS file", "signature"),
        ("a.ply", b"ply\nformat ascii 1.0\nelement vertex 2\nproperty float x\n", "no PLY header"),
        ("a.e57", b"", "known endings"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        read_points(tmp_path / name)


def test_float32_far_from_the_origin_earns_a_warning(tmp_path, cli):
    for name, shift in (("near", 0), ("far", HERE)):
        rows = np.rec.fromarrays((bare_scan("gable") + shift).astype("f4").T, names="x,y,z")
        PlyData([PlyElement.describe(rows, "vertex")]).write(tmp_path / f"{name}.ply")
    said = cli("reconstruct", tmp_path, "-o", tmp_path / "a.gml").err
    assert "far: its float32" in said and "near:" not in said
