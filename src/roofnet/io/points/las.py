"""LAS, LAZ and COPC files."""

import logging
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from roofnet.arrays import Floats, Mask
from roofnet.io.crs import Declared, Frame, Georeference
from roofnet.model.units import METRES_IN

CHUNK = 500_000

_UNIT_CODES = {9001: METRES_IN["m"], 9002: METRES_IN["ft"], 9003: METRES_IN["us-ft"]}
_ACROSS_KEY, _UP_KEY, _HEIGHTS_KEY = 3076, 4099, 4096
_NOISE, _OVERLAP, _HIGH_NOISE = 7, 12, 18
_FIRST_MODERN_FORMAT = 6
_RECORD_HEADER = 54


@contextmanager
def open_las(path: Path, *, all_fields: bool = False) -> Iterator[Any]:
    """A laspy reader whose header has been checked against the file. Raises ValueError.

    Newer LAZ compresses each field apart, so times, colours and intensities need not be unpacked.
    """
    import laspy

    logging.getLogger("laspy").setLevel(logging.CRITICAL)
    size = path.stat().st_size
    with path.open("rb") as file:
        start = file.read(375).ljust(375, b"\0")
    records, extended = int.from_bytes(start[100:104], "little"), int.from_bytes(start[243:247], "little")
    if start[:4] == b"LASF" and max(records, extended * (start[25] >= 4)) * _RECORD_HEADER > size:
        raise ValueError("its header lists more records than the file can hold")
    field = laspy.DecompressionSelection
    fields = field.all() if all_fields else field.base() | field.Z | field.CLASSIFICATION | field.FLAGS
    # The parallel decompressor starts threads of its own in every worker.
    with laspy.open(path, laz_backend=laspy.LazBackend.Lazrs, decompression_selection=fields) as reader:
        header = reader.header
        held = max(size - header.offset_to_point_data, 0) // header.point_format.size
        if not header.are_points_compressed and held < header.point_count:
            raise ValueError(f"holds {held} points, but its header says {header.point_count}")
        yield reader


def frame_of(header: Any, wanted: Georeference) -> Frame:
    return wanted.frame(Declared() if wanted.crs else _declared(header))


def _declared(header: Any) -> Declared:
    import pyproj

    try:
        crs = header.parse_crs()
    except pyproj.exceptions.CRSError as error:
        raise ValueError("its coordinate system cannot be read; name it with --crs") from error
    # laspy passes over the GeoKeys for units and for heights.
    keys = {key.id: key.value_offset for vlr in header.vlrs.get("GeoKeyDirectoryVlr") for key in vlr.geo_keys}
    across, up = (_UNIT_CODES.get(keys.get(key, 0)) for key in (_ACROSS_KEY, _UP_KEY))
    if crs and crs.is_geographic and across and np.abs(header.maxs[:2]).max() > 360:
        crs = None  # A projection of the user's own, of which only the datum has a code.
    if up is None and _HEIGHTS_KEY in keys:
        try:
            heights = pyproj.CRS.from_epsg(keys[_HEIGHTS_KEY])
            up = heights.axis_info[0].unit_conversion_factor if heights.is_vertical else None
        except pyproj.exceptions.CRSError:
            pass
    return Declared(crs.to_wkt() if crs else None, None if crs and crs.is_geographic else across, up)


def chunks(reader: Any, start: int = 0, stop: int | None = None, size: int = CHUNK) -> Iterator[Any]:
    """laspy's point records, a bounded number at a time, whatever the header claims."""
    stop = reader.header.point_count if stop is None else stop
    if start:
        reader.seek(start)
    while start < stop:
        try:
            chunk = reader.read_points(min(size, stop - start))
        except RuntimeError as error:
            held = start + _readable(reader, start, min(size, stop - start))
            raise ValueError(
                f"is damaged or cut short: {held} points can be read, "
                f"but its header says {reader.header.point_count} ({error})"
            ) from error
        if not len(chunk):
            raise ValueError(f"holds {start} points, but its header says {reader.header.point_count}")
        start += len(chunk)
        yield chunk


def _readable(reader: Any, start: int, most: int) -> int:
    """Compressed points can only be counted by trying."""

    def fails(count: int) -> bool:
        try:
            reader.seek(start)
            reader.read_points(count)
        except RuntimeError:
            return True
        return False

    return bisect_left(range(1, most), True, key=fails)


def coordinates(chunk: Any) -> Floats:
    return np.column_stack([chunk.x, chunk.y, chunk.z])


def is_usable(chunk: Any) -> Mask:
    """Withheld points count as deleted. So do noise and class 12, the points culled from overlaps.

    The overlap flag of newer formats only says where a sound point lies.
    """
    culled = _HIGH_NOISE if chunk.point_format.id >= _FIRST_MODERN_FORMAT else _OVERLAP
    codes = np.array(chunk.classification)
    is_culled = (codes == _NOISE) | (codes == _HIGH_NOISE) | (codes == culled)
    return np.asarray(~is_culled & (np.asarray(chunk.withheld) == 0))
