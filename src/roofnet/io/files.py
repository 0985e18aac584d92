"""What all readers and writers share: errors that name the file, text decoding, atomic writes."""

import glob
import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, BinaryIO

from roofnet.errors import InputError, OutputError, RoofnetError
from roofnet.support.text import decoded, encoding_of, likely_encoding

_URL_MARKS = re.compile(r"[!;?\t\r\n]")


@contextmanager
def reading(path: Path | str) -> Iterator[None]:
    """Turn whatever goes wrong while a file is parsed into an error that names the file."""
    try:
        yield
    except RoofnetError:
        raise
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from error
    except (KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # A panic in lazrs is no Exception.
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error) or type(error).__name__
        raise InputError(f"{path}: {cause}") from error


def visible(folder: Path, paths: Iterable[Path]) -> list[Path]:
    """Without what is hidden below the folder, such as the `._` files that macOS leaves on other disks."""
    return [
        path for path in paths if not any(part.startswith(".") for part in path.relative_to(folder).parts)
    ]


def text_encoding(path: Path) -> str:
    with path.open("rb") as file:
        return encoding_of(file.read(4))


def open_text(path: Path) -> IO[str]:
    """For a file that may be too large to decode at once. Its first lines settle the encoding."""
    with path.open("rb") as file:
        return path.open(encoding=likely_encoding(file.read(2**16)), errors="replace")


def read_text(path: Path) -> str:
    return decoded(path.read_bytes())


@contextmanager
def plain_path(path: Path) -> Iterator[Path]:
    """The same file under a name that pyogrio cannot take for a URL, or for a place inside an archive."""
    if os.name == "nt" or not _URL_MARKS.search(str(path := path.absolute())):
        yield path
        return
    with tempfile.TemporaryDirectory() as scratch:
        if not _URL_MARKS.search(path.name):
            (folder := Path(scratch, "folder")).symlink_to(path.parent)
            yield folder / path.name
            return
        # A Shapefile is several files of one stem.
        for file in path.parent.glob(f"{glob.escape(path.stem)}*"):
            Path(scratch, _URL_MARKS.sub("_", file.name)).symlink_to(file)
        yield Path(scratch, _URL_MARKS.sub("_", path.name))


def check_output(path: Path, *, overwrite: bool) -> None:
    """Refuse an output's name before any work is spent on it."""
    if path.is_dir():
        raise OutputError(f"{path}: is a folder")
    if path.exists() and not overwrite:
        raise OutputError(f"{path}: already exists; use --overwrite to replace it")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Make the file's folder, and turn the system's errors into one that names the file."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise OutputError(f"{path}: cannot be written ({error.strerror or error})") from error


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A name to write under, which becomes `path` only once the file is whole."""
    partial = path.with_name(f".{secrets.token_hex(6)}.partial{path.suffix}")
    with writing(path):
        try:
            yield partial
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """A folder to fill, which becomes `path` only once it is whole. Until then, any that is there stays."""
    partial, former = (path.with_name(f".{secrets.token_hex(6)}.{state}") for state in ("partial", "former"))
    with writing(path):
        try:
            partial.mkdir()
            yield partial
            # No system renames a folder over a full one.
            if path.exists():
                path.rename(former)
            partial.rename(path)
        finally:
            if former.exists() and not path.exists():
                former.rename(path)
            for leftover in (partial, former):
                shutil.rmtree(leftover, ignore_errors=True)


@contextmanager
def atomic(path: Path) -> Iterator[BinaryIO]:
    with atomic_path(path) as partial, partial.open("xb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())
