"""Rasters of heights, whether of the terrain or of the surface."""

import codecs
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats
from roofnet.io.files import open_text, reading
from roofnet.model.units import METRES_IN, metres_in
from roofnet.support.memory import is_out_of_memory
from roofnet.support.text import encoding_of

ENDINGS = (".tif", ".tiff", ".vrt", ".asc", ".img")
"""The endings of rasters, in lower case."""

# Some files use a huge value for no data without saying so. This is below any height, in feet or metres.
_LOWEST_HEIGHT = -9000
# This is above any height, in feet or metres.
_HIGHEST_HEIGHT = 30000
# The usual values for no data. In centimetres or millimetres they would pass for heights.
_NO_DATA_VALUES = (-99999, -32768, -32767, -9999, 32767, 65535)
# A line in the header of an ASCII grid, as Esri and GRASS write it.
_GRID_HEADER = re.compile(r"(?im)^\s*(ncols\s|cols:)\s*\d")
# Three numbers side by side in a line.
_THREE_NUMBERS = re.compile(r'\d[.]?([ \t,;"]+[-+]?\.?\d[\d.,eE+-]*){2}')
# A list of points of more bytes than this is read as a raster if it is a regular grid, a window at a time.
_LARGEST_LISTED_GRID = 2**24


def has_raster_ending(path: Path) -> bool:
    """Tell whether a file's ending is that of a raster."""
    return path.suffix.lower() in ENDINGS


def is_raster(path: Path) -> bool:
    """Tell whether a file is read as a raster. An `.asc` file may be a list of points instead."""
    if path.suffix.lower() != ".asc":
        return has_raster_ending(path)
    try:
        status = path.stat()
        return not _is_point_list(path.absolute(), status.st_size, status.st_mtime_ns)
    except OSError:
        return True  # The reader of rasters will name the cause.


@lru_cache(64)
def _is_point_list(path: Path, size: int, _modified: int) -> bool:
    """Tell whether an `.asc` file of `size` bytes lists points. Its time is only a key to the cache."""
    with open_text(path) as file:
        start = file.read(2**14)
    if _GRID_HEADER.search(start) or not _THREE_NUMBERS.search(start):
        return False
    if size <= _LARGEST_LISTED_GRID:
        return True
    try:
        with open_raster(path):
            return False
    except InputError:
        return True


@contextmanager
def open_raster(path: Path) -> Iterator[Any]:
    """Open a georeferenced raster with rasterio. Whatever goes wrong inside becomes an `InputError`."""
    import rasterio

    with reading(path):
        # The system names the cause of a missing file better than GDAL does.
        path.stat()
        if path.suffix.lower() == ".asc":
            _check_plain_text(path)
        with (
            _naming_damage("is damaged or cut short, or is no raster"),
            warnings.catch_warnings(action="ignore"),
        ):
            raster = rasterio.open(path)
        is_mosaic = raster.driver == "VRT"
        fault = "a file that it names cannot be read" if is_mosaic else "is damaged or cut short"
        with raster, _naming_damage(fault):
            if raster.transform.is_identity:
                raise ValueError("the raster is not georeferenced")
            yield raster


def _check_plain_text(path: Path) -> None:
    """Raise ValueError if an editor has saved an ASCII grid in a way that GDAL takes for no raster."""
    with path.open("rb") as file:
        start = file.read(4)
    if start.startswith(codecs.BOM_UTF8) or encoding_of(start) != "utf-8-sig":
        raise ValueError("is in UTF-16 or has a byte order mark; save the grid as plain ASCII")


@contextmanager
def _naming_damage(fault: str) -> Iterator[None]:
    """Turn rasterio's failure to read into a ValueError with `fault` and GDAL's own reason.

    rasterio's message only points to an earlier exception, which a user never sees.
    """
    from rasterio.errors import RasterioIOError

    try:
        yield
    except RasterioIOError as error:
        reason: BaseException = error.__cause__ if error.__cause__ else error
        if is_out_of_memory(error):
            raise MemoryError from error
        raise ValueError(f"{fault} ({str(reason).rstrip('.')})") from error


def system_of(raster: Any) -> str | None:
    """Return the WKT of an open raster's system, or None if it has none that is tied to the Earth."""
    crs = raster.crs
    return crs.to_wkt() if crs and (crs.is_projected or crs.is_geographic) else None


def unit_name(raster: Any) -> str:
    """Return the unit of an open raster's heights as it spells that, or an empty text."""
    return str(raster.units[0]) if raster.units[0] else ""


def read_heights(raster: Any, rows: tuple[int, int], columns: tuple[int, int]) -> Floats:
    """Return the heights in half-open ranges of rows and columns, in the raster's unit, or nan for none."""
    cells = raster.read(1, window=(rows, columns), masked=True).astype(float).filled(np.nan)
    heights = cells * raster.scales[0] + raster.offsets[0]
    unit = metres_in(unit_name(raster))
    in_feet_or_metres = heights
    if unit and unit < METRES_IN["ft"]:
        in_feet_or_metres = np.where(np.isin(heights, _NO_DATA_VALUES), np.nan, heights * unit)
    is_height = (in_feet_or_metres > _LOWEST_HEIGHT) & (in_feet_or_metres < _HIGHEST_HEIGHT)
    return np.where(is_height, heights, np.nan)
