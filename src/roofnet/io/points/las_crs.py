"""What a LAS header says of its coordinate system, in WKT or in GeoTIFF's keys."""

import struct
import warnings
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from roofnet.io.crs import Declared
from roofnet.io.systems import known, unit_of
from roofnet.model.units import METRES_IN

_WKT_RECORD, _GEOTIFF_RECORDS = 2112, (34735, 34736, 34737)
_GEOGRAPHIC, _PROJECTED, _PROJECTION, _METHOD, _ACROSS, _HEIGHTS, _UP = (
    2048,
    3072,
    3074,
    3075,
    3076,
    4096,
    4099,
)
_EPSG_CODES = range(1024, 32767)
_UNIT_CODES = {9001: METRES_IN["m"], 9002: METRES_IN["ft"], 9003: METRES_IN["us-ft"]}
# GeoTIFF 1.0 named these vertical datums by their own codes, which lie 600 below those of their systems.
_DATUM_CODES = (5101, 5102, 5103, 5105, 5106)


def declared_in(header: Any) -> Declared:
    """The header's WKT bit says which of the two counts. Either stands in where the other is missing."""
    records = {
        record.record_id: bytes(record.record_data_bytes())
        for record in (*header.vlrs, *(header.evlrs or ()))
        if record.user_id == "LASF_Projection"
    }
    wkt = records.get(_WKT_RECORD, b"").decode(errors="replace").strip("\0 \r\n") or None
    if wkt and header.global_encoding.wkt:
        return Declared(wkt)
    keys = _keys(records.get(_GEOTIFF_RECORDS[0], b""))
    across, up = (_UNIT_CODES.get(keys.get(key, 0)) for key in (_ACROSS, _UP))
    coded = f"EPSG:{keys[_PROJECTED]}" if keys.get(_PROJECTED, 0) in _EPSG_CODES else None
    # Where the two agree, the WKT may add the heights.
    definition = coded if coded and not _is_in_plan(wkt, coded) else wkt
    if not definition and (_PROJECTION in keys or _METHOD in keys):
        definition = _user_defined(*(records.get(number, b"") for number in _GEOTIFF_RECORDS))
    if not definition and keys.get(_GEOGRAPHIC, 0) in _EPSG_CODES:
        definition = f"EPSG:{keys[_GEOGRAPHIC]}"
    plan = known(definition)
    if plan and plan.is_geographic and across:
        # Beyond 360 it is some projection, of which only the datum has a code.
        is_degrees = np.abs(header.maxs[:2]).max() <= 360
        definition, across = (definition, None) if is_degrees else (None, across)
    code = keys.get(_HEIGHTS, 0)
    if code in _DATUM_CODES:
        code, up = code + 600, up or across or (unit_of(plan) if plan and plan.is_projected else 1.0)
    heights = known(f"EPSG:{code}") if code in _EPSG_CODES else None
    return Declared(definition, across, up, f"EPSG:{code}" if heights and heights.is_vertical else None)


def _keys(directory: bytes) -> dict[int, int]:
    """Those whose values stand in the directory itself."""
    rows = struct.iter_unpack("<4H", directory[8 : len(directory) // 8 * 8])
    return {key: value for key, place, _, value in rows if not place}


def _is_in_plan(wkt: str | None, code: str) -> bool:
    whole, plan = known(wkt), known(code)
    return bool(whole and (not plan or whole.to_2d() == plan))


@cache
def _user_defined(directory: bytes, doubles: bytes, texts: bytes) -> str | None:
    """A projection that the keys give by its parameters. GDAL reads those, from a TIFF of one pixel."""
    import rasterio

    # Some writers end the directory with a key of zeros, which GDAL takes for damage.
    rows = [row for row in struct.iter_unpack("<4H", directory[: len(directory) // 8 * 8]) if row[0]][1:]
    directory = np.array([(1, 1, 0, len(rows)), *rows], "<u2").tobytes()
    image = {256: 1, 257: 1, 258: 8, 262: 1, 273: 8, 279: 1}
    tags, content = [struct.pack("<HHII", tag, 3, 1, value) for tag, value in image.items()], b"\0\0"
    for tag, (kind, width, values) in zip(
        _GEOTIFF_RECORDS,
        ((3, 2, directory), (12, 8, doubles), (2, 1, texts.replace(b"\0", b"|").ljust(7, b"|") + b"\0")),
        strict=True,
    ):
        if len(values) > 4:
            tags.append(struct.pack("<HHII", tag, kind, len(values) // width, 8 + len(content)))
            content += values + bytes(len(values) % 2)
    tiff = struct.pack("<4sI", b"II*\0", 8 + len(content)) + content
    tiff += struct.pack("<H", len(tags)) + b"".join(tags) + bytes(4)
    with (
        suppress(rasterio.errors.RasterioError, ValueError),
        warnings.catch_warnings(action="ignore"),
        rasterio.MemoryFile(tiff) as file,
        file.open() as raster,
    ):
        if raster.crs and raster.crs.is_projected:
            return str(raster.crs.to_wkt())
    return None
