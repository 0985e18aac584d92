"""What all readers and writers share: errors that name the file, text decoding, atomic writes."""

import glob
import json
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
from roofnet.support.memory import OUT_OF_MEMORY, is_out_of_memory
from roofnet.support.text import decoded, encoding_of, likely_encoding

# The characters for which pyogrio takes a path for a URL, or for a place inside an archive.
_URL_MARKS = re.compile(r"[!;?\t\r\n]")


@contextmanager
def reading(path: Path | str) -> Iterator[None]:
    """Turn whatever goes wrong while a file is parsed into an `InputError` that names the file."""
    try:
        yield
    except (RoofnetError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # A panic in lazrs is no Exception.
        raise InputError(f"{path}: {_describe(error)}") from error


def _describe(error: BaseException) -> str:
    """Return the cause of an error in words for a user, without Python's numbers and without the path."""
    if is_out_of_memory(error):
        return OUT_OF_MEMORY
    if isinstance(error, OSError):
        return error.strerror if error.strerror else str(error)
    if isinstance(error, json.JSONDecodeError):
        return f"line {error.lineno}: broken JSON: {error.msg}"
    if isinstance(error, KeyError):
        return f"{error} is missing"
    return str(error) if str(error) else type(error).__name__


def visible(folder: Path, paths: Iterable[Path]) -> list[Path]:
    """Drop the paths that are hidden below the folder, such as the `._` files that macOS leaves on disks."""
    return [
        path for path in paths if not any(part.startswith(".") for part in path.relative_to(folder).parts)
    ]


def text_encoding(path: Path) -> str:
    """Return the Unicode encoding that a file's first bytes show, which is UTF-8 if they show none."""
    with path.open("rb") as file:
        return encoding_of(file.read(4))


def open_text(path: Path) -> IO[str]:
    """Open a text file that may be too large to decode at once. Its first lines settle the encoding."""
    with path.open("rb") as file:
        encoding = likely_encoding(file.read(2**16))
    return path.open(encoding=encoding, errors="replace")


def read_text(path: Path) -> str:
    """Return a whole file's text, whatever its encoding, with lines that end in a line feed."""
    return decoded(path.read_bytes())


@contextmanager
def plain_path(path: Path) -> Iterator[Path]:
    """Give the same file under a name that pyogrio cannot take for a URL or for a place inside an archive."""
    if os.name == "nt":
        yield path
        return
    path = path.absolute()
    if not _URL_MARKS.search(str(path)):
        yield path
        return
    with tempfile.TemporaryDirectory() as scratch:
        if not _URL_MARKS.search(path.name):
            folder = Path(scratch, "folder")
            folder.symlink_to(path.parent)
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
    """Make the file's folder, and turn the system's errors into an `OutputError` that names the file."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise OutputError(f"{path}: cannot be written ({_describe(error)})") from error


def _hidden_beside(path: Path, ending: str) -> Path:
    """Return a new, hidden name in the same folder, from which a rename to `path` is atomic."""
    return path.with_name(f".{secrets.token_hex(6)}.{ending}")


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Give a name to write under, which becomes `path` only once the file is whole."""
    partial = _hidden_beside(path, f"partial{path.suffix}")
    with writing(path):
        try:
            yield partial
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """Give a folder to fill, which becomes `path` only once it is whole. Until then, any older one stays."""
    partial = _hidden_beside(path, "partial")
    former = _hidden_beside(path, "former")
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
    """Open a binary file for writing, which becomes `path` only once it is whole and on the disk."""
    with atomic_path(path) as partial, partial.open("xb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())
