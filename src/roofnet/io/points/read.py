"""The points in a file, whose ending gives the format."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats
from roofnet.io.crs import AS_DECLARED, Declared, Frame, Georeference
from roofnet.io.files import open_text, reading
from roofnet.io.points import ept, las
from roofnet.io.points.ply import read_vertices
from roofnet.io.points.text import read_table
from roofnet.io.points.thinning import sample
from roofnet.model.cloud import Scan

HELD_POINTS = 2_000_000
"""Of one building. More are thinned while they are read."""

_MOST_POINTS = 30_000_000
_LARGEST_TEXT = 2**30
# Single precision has harmed a cloud once its steps are this long.
_COARSEST_STEP = 0.02


@dataclass(frozen=True)
class Cloud:
    """An open file."""

    frame: Frame
    chunks: Iterator[Floats]
    """As the file has them, before `frame` converts them."""
    warnings: list[str] = field(default_factory=list)
    """Complete once the chunks are read."""


def read_scan(path: Path, wanted: Georeference = AS_DECLARED, limit: int | None = HELD_POINTS) -> Scan:
    with open_cloud(path, wanted) as cloud:
        (points, census), frame = sample(cloud.chunks, limit), cloud.frame
        warning = "; ".join(filter(None, [*cloud.warnings, frame.warning])) or None
        return Scan(
            path.stem, frame.convert(points), frame.name, units=frame.units, warning=warning, census=census
        )


@contextmanager
def open_cloud(path: Path, wanted: Georeference) -> Iterator[Cloud]:
    if not (opener := _open_las if is_las(path) else READERS.get(path.suffix.lower())):
        raise InputError(f"{path}: not a point cloud; the known endings are {', '.join(READERS)}")
    with reading(path), opener(path, wanted) as cloud:
        yield cloud


def is_las(path: Path) -> bool:
    """Or is read as LAS. A zip comes here only if its files could not be listed."""
    return path.suffix.lower() in (*las.ENDINGS, ".zip") or ept.is_node(path)


def _check_count(count: int) -> None:
    if count > _MOST_POINTS:
        raise ValueError(f"claims {count} points, over the {_MOST_POINTS} of one building; see --mode scene")


@contextmanager
def _open_text(path: Path, wanted: Georeference) -> Iterator[Cloud]:
    if path.stat().st_size > _LARGEST_TEXT:
        raise ValueError("is larger than the 1 GiB that a text cloud may be; save it as LAS")
    with open_text(path) as file:
        columns, chunks = read_table(file)
        guess = (
            "its columns {}, {} and {} are taken for x, y and z; a header with those names would settle it"
        )
        warnings = [guess.format(*(index + 1 for index in columns.indices))] if columns.is_guessed else []
        yield Cloud(wanted.frame(Declared(None, columns.across, columns.up)), chunks, warnings)


@contextmanager
def _open_ply(path: Path, wanted: Georeference) -> Iterator[Cloud]:
    warnings: list[str] = []

    def as_doubles(points: Floats) -> Floats:
        if points.dtype.kind == "f" and points.itemsize == 4 and not warnings:
            step = np.spacing(np.abs(points[np.isfinite(points)]).max(initial=0))
            if step > _COARSEST_STEP:
                warnings.append(
                    f"its float32 coordinates are rounded to steps of {step:.2g}; save them as doubles"
                )
        return points.astype(float)

    with path.open("rb") as file:
        count, chunks = read_vertices(file, path.stat().st_size)
        _check_count(count)
        yield Cloud(wanted.frame(Declared()), map(as_doubles, chunks), warnings)


@contextmanager
def _open_las(path: Path, wanted: Georeference) -> Iterator[Cloud]:
    with las.open_las(path) as reader:
        _check_count(reader.header.point_count)
        chunks = (las.coordinates(chunk)[las.is_usable(chunk)] for chunk in las.chunks(reader))
        yield Cloud(las.frame_of(reader.header, wanted, path), chunks)


READERS: dict[str, Callable[[Path, Georeference], AbstractContextManager[Cloud]]] = {
    **dict.fromkeys(las.ENDINGS, _open_las),
    ".ply": _open_ply,
    **dict.fromkeys((".xyz", ".pts", ".txt", ".csv"), _open_text),
}
