"""What all readers and writers share: errors that name the file, text decoding, atomic writes."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from roofnet.errors import InputError, OutputError, RoofnetError
from roofnet.text import decoded, encoding_of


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


def text_encoding(path: Path) -> str:
    with path.open("rb") as file:
        return encoding_of(file.read(4))


def read_text(path: Path) -> str:
    return decoded(path.read_bytes())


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
def atomic(path: Path) -> Iterator[BinaryIO]:
    with atomic_path(path) as partial, partial.open("xb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())
