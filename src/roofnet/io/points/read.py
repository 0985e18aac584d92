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
from roofnet.io.points.listed import with_listed_system
from roofnet.io.points.ply import read_vertices
from roofnet.io.points.text import read_table
from roofnet.io.points.thinning import sample
from roofnet.io.rasters.heights import is_raster
from roofnet.model.cloud import Scan

HELD_POINTS = 2_000_000
"""The most points of one building that are held in memory. More are thinned while they are read."""

# A file that claims more points than this is refused as one building.
_MOST_CLAIMED_POINTS = 30_000_000
# The most bytes that a text cloud may have.
_LARGEST_TEXT = 2**30
# Single precision has harmed a cloud once its steps are this long, in the file's units.
_COARSEST_STEP = 0.02


@dataclass(frozen=True)
class OpenCloud:
    """A point file that is open, and whose points can be read once."""

    frame: Frame
    chunks: Iterator[Floats]
    """The (n, 3) coordinates as the file has them, before `frame` converts them."""
    warnings: list[str] = field(default_factory=list)
    """What the user should know of the file. The list is complete once the chunks are read."""


def read_scan(path: Path, wanted: Georeference = AS_DECLARED, limit: int | None = HELD_POINTS) -> Scan:
    """Read a file as the scan of one building, named after the file, and thinned to `limit` points."""
    with open_cloud(path, wanted) as cloud:
        frame = cloud.frame
        points, census = sample(cloud.chunks, limit)
        warnings = [warning for warning in (*cloud.warnings, frame.warning) if warning]
        return Scan(
            path.stem,
            frame.convert(points),
            frame.name,
            units=frame.units,
            warning="; ".join(warnings) if warnings else None,
            census=census,
        )


@contextmanager
def open_cloud(path: Path, wanted: Georeference) -> Iterator[OpenCloud]:
    """Open a point file of any format. Whatever goes wrong inside becomes an `InputError` that names it."""
    opener = _open_las if is_las(path) else READERS.get(path.suffix.lower())
    if is_raster(path) and path.is_file():
        raise InputError(f"{path}: is no list of points; a raster is read only as the tile of a scene")
    if opener is None:
        raise InputError(f"{path}: not a point cloud; the known endings are {', '.join(READERS)}")
    with reading(path), opener(path, wanted) as cloud:
        yield cloud


def is_las(path: Path) -> bool:
    """Tell whether a file is read as LAS. A zip comes here only if its files could not be listed."""
    return path.suffix.lower() in (*las.ENDINGS, ".zip") or ept.is_node(path)


def _check_count(count: int) -> None:
    """Refuse a number of points that no single building has."""
    if count > _MOST_CLAIMED_POINTS:
        raise ValueError(
            f"claims {count} points, over the {_MOST_CLAIMED_POINTS} of one building; see --mode scene"
        )


@contextmanager
def _open_text(path: Path, wanted: Georeference) -> Iterator[OpenCloud]:
    """Open a table of text, with a warning if its columns had to be guessed."""
    if path.stat().st_size > _LARGEST_TEXT:
        raise ValueError("is larger than the 1 GiB that a text cloud may be; save it as LAS")
    with open_text(path) as file:
        columns, chunks = read_table(file)
        warnings = []
        if columns.is_guessed:
            x, y, z = (index + 1 for index in columns.indices)
            warnings.append(
                f"its columns {x}, {y} and {z} are taken for x, y and z; "
                "a header with those names would settle it"
            )
        declared = with_listed_system(Declared(None, columns.across, columns.up), path)
        yield OpenCloud(wanted.frame(declared), chunks, warnings)


@contextmanager
def _open_ply(path: Path, wanted: Georeference) -> Iterator[OpenCloud]:
    """Open a PLY file, with a warning if single precision has rounded its coordinates coarsely."""
    warnings: list[str] = []

    def as_doubles(points: Floats) -> Floats:
        is_single = points.dtype.kind == "f" and points.itemsize == 4
        if is_single and not warnings:
            largest = np.abs(points[np.isfinite(points)]).max(initial=0)
            step = np.spacing(largest)
            if step > _COARSEST_STEP:
                warnings.append(
                    f"its float32 coordinates are rounded to steps of {step:.2g}; save them as doubles"
                )
        return points.astype(float)

    with path.open("rb") as file:
        count, chunks = read_vertices(file, path.stat().st_size)
        _check_count(count)
        yield OpenCloud(wanted.frame(with_listed_system(Declared(), path)), map(as_doubles, chunks), warnings)


@contextmanager
def _open_las(path: Path, wanted: Georeference) -> Iterator[OpenCloud]:
    """Open a LAS file, whose withheld points and noise are left out."""
    with las.open_las(path) as reader:
        _check_count(reader.header.point_count)
        chunks = (las.coordinates(chunk)[las.is_usable(chunk)] for chunk in las.chunks(reader))
        yield OpenCloud(las.frame_of(reader.header, wanted, path), chunks)


READERS: dict[str, Callable[[Path, Georeference], AbstractContextManager[OpenCloud]]] = {
    **dict.fromkeys(las.ENDINGS, _open_las),
    ".ply": _open_ply,
    **dict.fromkeys((".xyz", ".pts", ".txt", ".csv", ".asc"), _open_text),
}
"""The function that opens a point file, for each ending."""
