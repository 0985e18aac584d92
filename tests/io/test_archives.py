"""Tests of `roofnet.io.archives`."""

import zipfile

import pytest

from helpers.point_files import counts, cut
from roofnet.io.archives import open_binary
from roofnet.io.points.sources import find_files


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_tiles_in_a_zip(two_houses, expected_counts, tmp_path):
    files = cut(two_houses, tmp_path)
    with zipfile.ZipFile(tmp_path / "tiles.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("readme.txt", "__MACOSX/._west.laz"):
            archive.writestr(name, "no points")
        for file in files:
            archive.write(file, f"survey/{file.name}")
    assert counts(tmp_path / "tiles.zip", mode="scene") == expected_counts
    files[0].unlink()  # The other lies unpacked beside the zip, and must not count twice.
    assert counts(tmp_path, mode="scene") == expected_counts
    (tmp_path / "short.zip").write_bytes((tmp_path / "tiles.zip").read_bytes()[:999])
    assert counts(tmp_path, mode="scene") == [("short.zip", None, None), *expected_counts]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("other", "content", "count"),
    [
        ("t.las", "same", 1),
        ("survey/t.las", "same", 1),
        ("north/survey/t.las", "same", 1),
        ("south/t.las", "same", 2),
        ("t.las", "another", 2),
    ],
)
def test_only_its_unpacked_copy_stands_for_a_tile_in_a_zip(tmp_path, other, content, count):
    with zipfile.ZipFile(tmp_path / "north.zip", "w") as archive:
        archive.writestr("survey/t.las", "same")
    (tmp_path / other).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / other).write_text(content)
    assert len(find_files([tmp_path])) == count


def test_the_directory_of_a_zip_is_read_once_and_again_when_it_changes(tmp_path, monkeypatch):
    def write(count):
        with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
            for number in range(count):
                archive.writestr(f"{number}.las", f"{number} of {count}")

    def contents():
        for path in find_files([tmp_path / "a.zip"]):
            with open_binary(path) as (file, _):
                yield file.read()

    write(50)
    opened = []
    with monkeypatch.context() as patch:
        patch.setattr(
            zipfile, "ZipFile", lambda path, real=zipfile.ZipFile: opened.append(path) or real(path)
        )
        assert len(set(contents())) == 50
    assert len(opened) == 1
    write(1)
    assert list(contents()) == [b"0 of 1"]
