"""Files that are made to exhaust memory or time are refused."""

import resource
import struct
import subprocess
import sys

import pytest
import shapely

import roofnet
from catalogue import HERE, bare_scan, write_tile
from helpers.foreign_models import json_file


def test_a_footprint_of_too_many_vertices_is_refused():
    with pytest.raises(roofnet.ReconstructionError, match="limit is 5000"):
        roofnet.reconstruct(bare_scan("flat"), shapely.Point(0, 0).buffer(5, quad_segs=2000))


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
@pytest.mark.parametrize("mode", ["buildings", "scene"])
def test_false_claims_are_refused_under_a_cap_on_memory(tmp_path, mode):
    for ending in ("las", "laz"):
        content = bytearray(
            write_tile(tmp_path / f"billions.{ending}", bare_scan("flat") + HERE).read_bytes()
        )
        struct.pack_into("<Q", content, 247, 9 * 10**9)
        (tmp_path / f"billions.{ending}").write_bytes(content)
    struct.pack_into("<I", content, 100, 4 * 10**9)
    (tmp_path / "records.laz").write_bytes(content)
    (tmp_path / "billions.ply").write_text(
        "ply\nformat ascii 1.0\nelement vertex 9000000000\nproperty float x\nend_header\n"
    )
    (tmp_path / "long.xyz").write_text("1 " * 10**6)
    files = sorted(tmp_path.iterdir())
    outcome = subprocess.run(
        [sys.executable, "-m", "roofnet", "reconstruct", *files, "-o", tmp_path / "a.gml", "--mode", mode],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30)),
        capture_output=True,
        text=True,
    )
    assert outcome.returncode == 1
    assert all(path.name in outcome.stderr for path in files)
    assert "Traceback" not in outcome.stderr and "MemoryError" not in outcome.stderr


@pytest.mark.parametrize("name", ["a.json", "a.toml"])
def test_deep_nesting_is_refused(tmp_path, houses, cli, name):
    (path := tmp_path / name).write_text("a = " * (name == "a.toml") + "[" * 10**5)
    arguments = (
        ("validate", path)
        if name == "a.json"
        else ("reconstruct", houses, "-o", tmp_path / "a.gml", "--config", path)
    )
    outcome = cli(*arguments)
    assert outcome.code == 1 and name in outcome.err


def test_a_model_with_absurd_coordinates_does_not_pass(tmp_path, cli):
    (tmp_path / "a.obj").write_text("v 0 0 0\nv 1e300 0 0\nv 0 1 0\nf 1 2 3\n")
    assert "a: an element could not be read: a face has a corner" in cli("validate", tmp_path / "a.obj").err
    # This building has no solid left that could be invalid.
    json_file(tmp_path / "a.json", {"a": {"type": "Building", "geometry": [{"type": "Solid"}]}})
    assert cli("validate", tmp_path / "a.json", "--strict").code == 1
