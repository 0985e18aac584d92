"""Loading a trained model: a user's file, or the shipped one."""

from collections.abc import Callable
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TypeVar, cast

from roofnet.errors import InputError

_Trained = TypeVar("_Trained")


def load_trained(parse: Callable[[bytes, str], _Trained], path: Path | None, shipped: str) -> _Trained:
    """Load the trained model at `path` or, without a path, the file named `shipped` in `roofnet.models`.

    `parse` makes the model from a file's content and its name. It is called once in a process for each
    version of the file. A file that cannot be read raises `InputError`.
    """
    try:
        modified = path.stat().st_mtime_ns if path else 0
        return cast(_Trained, _parse(parse, path, shipped, modified))
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from error


@cache
def _parse(parse: Callable[[bytes, str], object], path: Path | None, shipped: str, _modified: int) -> object:
    """Read and parse the file at `path`, or else the shipped one, and keep the result.

    `_modified` is the time of the file's last change. It is only part of the cache's key.
    """
    source = files("roofnet.models") / shipped if path is None else path
    return parse(source.read_bytes(), str(source))
