"""One building's points from a file, whose ending gives the format."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from roofnet.arrays import Floats
from roofnet.errors import InputError
from roofnet.io.crs import AS_DECLARED, Declared, Frame, Georeference
from roofnet.io.files import read_text, reading
from roofnet.io.points import las
from roofnet.io.points.text import parse_points
from roofnet.model.cloud import Scan

_MOST_POINTS = 30_000_000
_LARGEST_TEXT = 2**30
_LONGEST_PLY_HEADER = 2**16
# Single precision has harmed a cloud once its steps are this long.
_COARSEST_STEP = 0.02

_Read = tuple[Floats, Frame, str | None]


def read_scan(path: Path, wanted: Georeference = AS_DECLARED) -> Scan:
    ending = path.suffix.lower()
    if ending not in READERS:
        raise InputError(f"{path}: not a point cloud; the known endings are {', '.join(READERS)}")
    with reading(path):
        points, frame, warning = READERS[ending](path, wanted)
        return Scan(path.stem, frame.convert(points), frame.name, units=frame.units, warning=warning)


def is_las(path: Path) -> bool:
    return READERS.get(path.suffix.lower()) is _read_las


def _check_count(count: int) -> None:
    if count > _MOST_POINTS:
        raise ValueError(f"claims {count} points, over the {_MOST_POINTS} of one building; see --mode scene")


def _read_text(path: Path, wanted: Georeference) -> _Read:
    if path.stat().st_size > _LARGEST_TEXT:
        raise ValueError("is larger than the 1 GiB that a text cloud may be; save it as LAS")
    return parse_points(read_text(path)), wanted.frame(Declared()), None


def _read_ply(path: Path, wanted: Georeference) -> _Read:
    from plyfile import PlyData

    with path.open("rb") as file:
        header, end, _ = file.read(_LONGEST_PLY_HEADER).partition(b"end_header")
    if not end:
        raise ValueError("has no PLY header")
    for name, count in re.findall(rb"element\s+(\S+)\s+(\d+)", header):
        if int(count) > path.stat().st_size:
            raise ValueError(f"is too short for the {int(count)} of {name.decode('latin-1')} in its header")
        _check_count(int(count) * (name == b"vertex"))
    vertices = np.asarray(PlyData.read(str(path))["vertex"].data)
    names = {name.lower(): name for name in vertices.dtype.names or ()}
    points, warning = np.column_stack([vertices[names[axis]] for axis in "xyz"]), None
    if points.dtype == np.float32:
        step = np.spacing(np.abs(points[np.isfinite(points)]).max(initial=0))
        if step > _COARSEST_STEP:
            warning = f"its float32 coordinates are rounded to steps of {step:.2g}; save them as doubles"
    return points.astype(float), wanted.frame(Declared()), warning


def _read_las(path: Path, wanted: Georeference) -> _Read:
    with las.open_las(path) as reader:
        _check_count(reader.header.point_count)
        frame = las.frame_of(reader.header, wanted)
        parts = [las.coordinates(chunk)[las.is_usable(chunk)] for chunk in las.chunks(reader)]
    return np.concatenate([np.empty((0, 3)), *parts]), frame, None


READERS: dict[str, Callable[[Path, Georeference], _Read]] = {
    ".las": _read_las,
    ".laz": _read_las,
    ".ply": _read_ply,
    ".xyz": _read_text,
    ".pts": _read_text,
    ".txt": _read_text,
    ".csv": _read_text,
}
