"""Checking the arguments that several public functions take."""

import math
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path

from roofnet.batch.planning.selection import Selection
from roofnet.errors import InputError
from roofnet.settings import Settings

AnyPath = str | PathLike[str]
"""A path, as text or as an object."""


def as_paths(names: AnyPath | Iterable[AnyPath]) -> list[Path]:
    """Return one path, or several, as a list."""
    return [Path(names)] if isinstance(names, str | PathLike) else [Path(name) for name in names]


def or_defaults(settings: Settings | None) -> Settings:
    """Return the given settings, or the defaults if there are none."""
    return Settings() if settings is None else settings


def check_height(height: float | None) -> None:
    """Raise `InputError` for a ground height that is nan or infinite."""
    if height is not None and not math.isfinite(height):
        raise InputError(f"ground_height must be a finite number, not {height}")


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    """Raise `InputError` unless the argument called `name` has one of the allowed values."""
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def make_selection(bbox: Sequence[float] | None, ids: Iterable[str], is_exclusive: bool) -> Selection:
    """Check the arguments that pick buildings from a scene, and return them as one."""
    id_texts = tuple(map(str, ids))
    if bbox is None:
        if is_exclusive:
            raise InputError("exclusive needs bbox")
        return Selection(None, id_texts)
    if len(bbox) != 4 or not (-1e9 < bbox[0] < bbox[2] < 1e9 and -1e9 < bbox[1] < bbox[3] < 1e9):
        raise InputError("bbox must be west, south, east and north")
    west, south, east, north = map(float, bbox)
    return Selection((west, south, east, north), id_texts, is_exclusive)
