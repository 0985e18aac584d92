"""Files in a zip, which are named as if it were a folder: `tiles.zip/a.laz`."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO


def members(archive: Path) -> list[Path]:
    """Raises `zipfile.BadZipFile`."""
    with zipfile.ZipFile(archive) as opened:
        return sorted({_path_of(archive, member) for member in opened.infolist() if not member.is_dir()})


def file_holding(path: Path) -> Path:
    """The zip that it is in, or else the file itself."""
    if ".zip" not in str(path).lower():
        return path
    return next((above for above in path.parents if above.suffix.lower() == ".zip" and above.is_file()), path)


def size_of(member: Path) -> int:
    """Unpacked, of one of `members`. It is not opened, since it may be locked."""
    with zipfile.ZipFile(archive := file_holding(member)) as opened:
        return next(info.file_size for info in opened.infolist() if _path_of(archive, info) == member)


@contextmanager
def open_binary(path: Path) -> Iterator[tuple[IO[bytes], int]]:
    """With its size."""
    if (archive := file_holding(path)) == path:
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
    return archive.joinpath(*(part for part in member.filename.replace("\\", "/").split("/") if part != ".."))
