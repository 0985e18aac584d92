"""What a LAS header says of its coordinate system, in WKT or in GeoTIFF's keys."""

import struct
import warnings
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from roofnet.io.crs import Declared
from roofnet.io.systems import CRS, known, unit_of
from roofnet.model.units import METRES_IN

# The id of the record that holds a WKT.
_WKT_RECORD = 2112
# The id of the record that holds GeoTIFF's directory of keys. It is a TIFF's tag for that too.
_DIRECTORY_RECORD = 34735
# The id, and the tag, of the keys' values that are floating-point numbers.
_DOUBLES_RECORD = 34736
# The id, and the tag, of the keys' values that are text.
_TEXTS_RECORD = 34737

# The key for the code of a system in degrees.
_GEOGRAPHIC_KEY = 2048
# The key for the code of a projected system.
_PROJECTED_KEY = 3072
# The key for the code of a projection without its datum.
_PROJECTION_KEY = 3074
# The key for the method of a projection that is given by its parameters.
_METHOD_KEY = 3075
# The key for the unit in plan.
_PLAN_UNIT_KEY = 3076
# The key for the code of a vertical system.
_VERTICAL_KEY = 4096
# The key for the unit of heights.
_HEIGHT_UNIT_KEY = 4099

# The values of a key that are EPSG codes. The others stand for "undefined" or "user-defined".
_EPSG_CODES = range(1024, 32767)
# The metres to each unit, by its EPSG code.
_UNIT_CODES = {9001: METRES_IN["m"], 9002: METRES_IN["ft"], 9003: METRES_IN["us-ft"]}
# The same for heights, which may also be in centimetres or millimetres.
_HEIGHT_UNIT_CODES = _UNIT_CODES | {1033: 0.01, 1025: 0.001}
# GeoTIFF 1.0 named these vertical datums by their own codes, which lie 600 below those of their systems.
_DATUM_CODES = (5101, 5102, 5103, 5105, 5106)

# TIFF's code for text.
_TIFF_ASCII = 2
# TIFF's code for integers of two bytes.
_TIFF_SHORT = 3
# TIFF's code for floating-point numbers of eight bytes.
_TIFF_DOUBLE = 12
# The tags of a grey image of one pixel: width, height, bits, kind, and the offset and size of its data.
_ONE_PIXEL = {256: 1, 257: 1, 258: 8, 262: 1, 273: 8, 279: 1}


def declared_in(header: Any) -> Declared:
    """Return the system and units that a laspy header declares.

    The header's WKT bit says whether the WKT or the keys count. Either stands in where the other is missing.
    """
    extended = header.evlrs if header.evlrs else []
    records = {
        record.record_id: bytes(record.record_data_bytes())
        for record in (*header.vlrs, *extended)
        if record.user_id == "LASF_Projection"
    }
    wkt = records.get(_WKT_RECORD, b"").decode(errors="replace").strip("\0 \r\n")
    if wkt and header.global_encoding.wkt:
        return Declared(wkt)

    keys = _inline_keys(records.get(_DIRECTORY_RECORD, b""))
    definition = _plan_definition(keys, wkt, records)
    plan = known(definition)
    across = _UNIT_CODES.get(keys.get(_PLAN_UNIT_KEY, 0))
    if plan and plan.is_geographic and across:
        if np.abs(header.maxs[:2]).max() <= 360:
            across = None
        else:
            # These are no degrees, but some projection of which only the datum has a code.
            definition = None

    up = _HEIGHT_UNIT_CODES.get(keys.get(_HEIGHT_UNIT_KEY, 0))
    vertical_code = keys.get(_VERTICAL_KEY, 0)
    if vertical_code in _DATUM_CODES:
        vertical_code += 600
        # A datum has no unit, so that of its system must not be believed.
        if up is None:
            up = _plan_unit(plan) if across is None else across
    return Declared(definition, across, up, _vertical_name(vertical_code))


def _plan_definition(keys: dict[int, int], wkt: str, records: dict[int, bytes]) -> str | None:
    """Return the system by the keys' projected code, else by the WKT, their parameters or their datum."""
    if keys.get(_PROJECTED_KEY, 0) in _EPSG_CODES:
        coded = f"EPSG:{keys[_PROJECTED_KEY]}"
        # Where the two agree, the WKT may add the heights.
        return wkt if _agrees_in_plan(wkt, coded) else coded
    if wkt:
        return wkt
    if _PROJECTION_KEY in keys or _METHOD_KEY in keys:
        numbers = _DIRECTORY_RECORD, _DOUBLES_RECORD, _TEXTS_RECORD
        definition = _user_defined_projection(*(records.get(number, b"") for number in numbers))
        if definition:
            return definition
    if keys.get(_GEOGRAPHIC_KEY, 0) in _EPSG_CODES:
        return f"EPSG:{keys[_GEOGRAPHIC_KEY]}"
    return None


def _plan_unit(plan: CRS | None) -> float:
    """Return the metres to the unit of a projected system, and 1 for any other."""
    return unit_of(plan) if plan and plan.is_projected else 1.0


def _vertical_name(code: int) -> str | None:
    """Return the name of the vertical system with an EPSG code, or None if the code is not of one."""
    heights = known(f"EPSG:{code}") if code in _EPSG_CODES else None
    return f"EPSG:{code}" if heights and heights.is_vertical else None


def _directory_rows(directory: bytes) -> list[tuple[int, ...]]:
    """Return a directory's header and then its keys, each as id, record of the value, count and value."""
    return list(struct.iter_unpack("<4H", directory[: len(directory) // 8 * 8]))


def _inline_keys(directory: bytes) -> dict[int, int]:
    """Return the keys whose values stand in the directory itself, and not in another record."""
    return {key: value for key, record, _, value in _directory_rows(directory)[1:] if not record}


def _agrees_in_plan(wkt: str, code: str) -> bool:
    """Tell whether a WKT can be read, and is in plan the system of a code or stands beside an unknown one."""
    whole = known(wkt)
    plan = known(code)
    return bool(whole and (not plan or whole.to_2d() == plan))


@cache
def _user_defined_projection(directory: bytes, doubles: bytes, texts: bytes) -> str | None:
    """Return the WKT of a projection that the keys give by its parameters, as GDAL reads it from a TIFF."""
    import rasterio

    with (
        suppress(rasterio.errors.RasterioError, ValueError),
        warnings.catch_warnings(action="ignore"),
        rasterio.MemoryFile(_tiff_with_keys(directory, doubles, texts)) as file,
        file.open() as raster,
    ):
        if raster.crs and raster.crs.is_projected:
            return str(raster.crs.to_wkt())
    return None


def _tiff_with_keys(directory: bytes, doubles: bytes, texts: bytes) -> bytes:
    """Return a TIFF of one pixel that carries a LAS file's three GeoTIFF records."""
    # Some writers end the directory with a key of zeros, which GDAL takes for damage.
    keys = [row for row in _directory_rows(directory) if row[0]][1:]
    directory = np.array([(1, 1, 0, len(keys)), *keys], "<u2").tobytes()
    texts = texts.replace(b"\0", b"|").ljust(7, b"|") + b"\0"

    # The file is a header of eight bytes, then the pixel and the tags' values, and then the tags.
    content = b"\0\0"
    tags = [struct.pack("<HHII", tag, _TIFF_SHORT, 1, value) for tag, value in _ONE_PIXEL.items()]
    for tag, kind, width, values in (
        (_DIRECTORY_RECORD, _TIFF_SHORT, 2, directory),
        (_DOUBLES_RECORD, _TIFF_DOUBLE, 8, doubles),
        (_TEXTS_RECORD, _TIFF_ASCII, 1, texts),
    ):
        if len(values) > 4:
            tags.append(struct.pack("<HHII", tag, kind, len(values) // width, 8 + len(content)))
            padding = bytes(len(values) % 2)
            content += values + padding
    header = struct.pack("<4sI", b"II*\0", 8 + len(content))
    return header + content + struct.pack("<H", len(tags)) + b"".join(tags) + bytes(4)
