"""Loading a trained model: a user's file, or the shipped one."""

from collections.abc import Callable
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TypeVar, cast

from roofnet.errors import InputError

_Trained = TypeVar("_Trained")


def load_trained(parse: Callable[[bytes, str], _Trained], path: Path | None, shipped: str) -> _Trained:
    """`parse` gets a file's content and its name, once a process for each version of the file."""
    try:
        return cast(_Trained, _parse(parse, path, shipped, path.stat().st_mtime_ns if path else 0))
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from error


@cache
def _parse(parse: Callable[[bytes, str], object], path: Path | None, shipped: str, _modified: int) -> object:
    source = path or files("roofnet.models") / shipped
    return parse(source.read_bytes(), str(source))
