"""One building's points from a file, whose ending gives the format."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from roofnet.arrays import Floats
from roofnet.cloud import Scan
from roofnet.errors import InputError
from roofnet.io.crs import metric_crs_name
from roofnet.io.files import reading, text_encoding
from roofnet.io.text_points import parse_points

_CHUNK = 1_000_000


def read_scan(path: Path, crs: str | None = None) -> Scan:
    """A `crs` that is given stands in for the file's own."""
    ending = path.suffix.lower()
    if ending not in READERS:
        raise InputError(f"{path}: not a point cloud; the known endings are {', '.join(READERS)}")
    with reading(path):
        if crs is None and READERS[ending] is _read_las:
            crs = _las_crs(path)
        return Scan(path.stem, READERS[ending](path), crs)


def _read_text(path: Path) -> Floats:
    # Only titles and extra columns can hold letters, so an unknown code page does no harm.
    return parse_points(path.read_text(text_encoding(path), errors="replace"))


def _read_ply(path: Path) -> Floats:
    from plyfile import PlyData

    vertices = PlyData.read(str(path))["vertex"]
    return np.column_stack([vertices[axis] for axis in "xyz"]).astype(float)


def _read_las(path: Path) -> Floats:
    import laspy

    # The parallel decompressor starts threads of its own in every worker.
    with laspy.open(path, laz_backend=laspy.LazBackend.Lazrs) as reader:
        header = reader.header
        if not header.are_points_compressed:
            held = max(path.stat().st_size - header.offset_to_point_data, 0) // header.point_format.size
            if held < header.point_count:
                raise ValueError(f"holds {held} points, but its header says {header.point_count}")
        chunks = [np.column_stack([chunk.x, chunk.y, chunk.z]) for chunk in reader.chunk_iterator(_CHUNK)]
    return np.concatenate([np.empty((0, 3)), *chunks])


def _las_crs(path: Path) -> str | None:
    import laspy
    from pyproj.exceptions import CRSError

    with laspy.open(path) as reader:
        header = reader.header
    # laspy passes over these GeoKeys, which give the units across and up. 9001 is the metre.
    for directory in header.vlrs.get("GeoKeyDirectoryVlr"):
        for key in directory.geo_keys:
            if key.id in (3076, 4099) and key.value_offset not in (0, 9001):
                raise ValueError("its units are not metres; reproject it, or name its true system with --crs")
    try:
        crs = header.parse_crs()
    except CRSError as error:
        raise ValueError("its coordinate system cannot be read; name it with --crs") from error
    return metric_crs_name(crs.to_wkt()) if crs else None


READERS: dict[str, Callable[[Path], Floats]] = {
    ".las": _read_las,
    ".laz": _read_las,
    ".ply": _read_ply,
    ".xyz": _read_text,
    ".pts": _read_text,
    ".txt": _read_text,
    ".csv": _read_text,
}
