"""Tests of `roofnet.io.points.sources`."""

from roofnet.io.points.sources import find_files


def test_folders_yield_each_cloud_once_and_nothing_else(tmp_path):
    for name in ("b.xyz", "deep/a.LAS", "labels.csv", "notes.md", "._b.xyz"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert [path.name for path in find_files([tmp_path, tmp_path / "b.xyz"])] == ["b.xyz", "a.LAS"]
