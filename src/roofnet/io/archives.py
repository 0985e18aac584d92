"""Files in a zip, which are named as if it were a folder: `tiles.zip/a.laz`."""

import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import IO, NamedTuple


class _OpenZip(NamedTuple):
    """A zip that stays open, since reading its directory again for each member would take quadratic time."""

    file: zipfile.ZipFile
    members: dict[Path, zipfile.ZipInfo]
    """The entry of each file in it, by its path within the zip."""


def members(archive: Path) -> list[Path]:
    """Return the sorted paths of the files in a zip. Raise `zipfile.BadZipFile` if it is damaged."""
    return sorted(archive / name for name in _open_zip(archive).members)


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
    return _open_zip(archive).members[member.relative_to(archive)].file_size


@contextmanager
def open_binary(path: Path) -> Iterator[tuple[IO[bytes], int]]:
    """Open a file on disk or in a zip, and give it with its size in bytes."""
    archive = file_holding(path)
    if archive == path:
        with path.open("rb") as file:
            yield file, path.stat().st_size
        return
    opened = _open_zip(archive)
    member = opened.members.get(path.relative_to(archive))
    if member is None:
        raise ValueError("is not in that zip")
    with opened.file.open(member) as unpacked:
        yield unpacked, member.file_size


def _open_zip(archive: Path) -> _OpenZip:
    """Return a zip with its directory, which each process reads again only when the file has changed."""
    status = archive.stat()
    return _read_directory(archive.absolute(), (status.st_mtime_ns, status.st_size, os.getpid()))


@lru_cache(2)
def _read_directory(archive: Path, _version: tuple[int, ...]) -> _OpenZip:
    """Open a zip, which closes when the cache lets go of it. `_version` is only a key to the cache."""
    file = zipfile.ZipFile(archive)
    return _OpenZip(file, {_path_of(member): member for member in file.infolist() if not member.is_dir()})


def _path_of(member: zipfile.ZipInfo) -> Path:
    """Return a member's path within its zip, which no `..` in its name can lead out of."""
    parts = member.filename.replace("\\", "/").split("/")
    return Path(*(part for part in parts if part != ".."))
