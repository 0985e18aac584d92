"""Files in a zip, which are named as if it were a folder: `tiles.zip/a.laz`."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO


def members(archive: Path) -> list[Path]:
    """Return the sorted paths of the files in a zip. Raise `zipfile.BadZipFile` if it is damaged."""
    with zipfile.ZipFile(archive) as opened:
        return sorted({_path_of(archive, member) for member in opened.infolist() if not member.is_dir()})


def file_holding(path: Path) -> Path:
    """Return the zip that a path lies in, or else the path itself."""
    if ".zip" in str(path).lower():
        for parent in path.parents:
            if parent.suffix.lower() == ".zip" and parent.is_file():
                return parent
    return path


def size_of(member: Path) -> int:
    """Return the unpacked size in bytes of one of a zip's `members`, without opening it: it may be locked."""
    archive = file_holding(member)
    with zipfile.ZipFile(archive) as opened:
        return next(info.file_size for info in opened.infolist() if _path_of(archive, info) == member)


@contextmanager
def open_binary(path: Path) -> Iterator[tuple[IO[bytes], int]]:
    """Open a file on disk or in a zip, and give it with its size in bytes."""
    archive = file_holding(path)
    if archive == path:
        with path.open("rb") as file:
            yield file, path.stat().st_size
        return
    with zipfile.ZipFile(archive) as opened:
        member = {_path_of(archive, member): member for member in opened.infolist()}.get(path)
        if member is None:
            raise ValueError("is not in that zip")
        with opened.open(member) as unpacked:
            yield unpacked, member.file_size


def _path_of(archive: Path, member: zipfile.ZipInfo) -> Path:
    """Return a member's path below its zip, which no `..` in its name can lead out of."""
    parts = member.filename.replace("\\", "/").split("/")
    return archive.joinpath(*(part for part in parts if part != ".."))
