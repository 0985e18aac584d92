"""Rasters of heights, whether of the terrain or of the surface."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.files import reading

ENDINGS = (".tif", ".tiff", ".vrt", ".asc", ".img")
"""The endings of rasters, in lower case."""

# Some files use a huge value for no data without saying so. This is below any height, even in feet.
_LOWEST_HEIGHT = -9000
# This is above any height, even in feet.
_HIGHEST_HEIGHT = 30000


def is_raster(path: Path) -> bool:
    """Tell whether a file's ending is that of a raster."""
    return path.suffix.lower() in ENDINGS


@contextmanager
def open_raster(path: Path) -> Iterator[Any]:
    """Open a georeferenced raster with rasterio. Whatever goes wrong inside becomes an `InputError`."""
    import rasterio

    with reading(path), warnings.catch_warnings(action="ignore"):
        raster = rasterio.open(path)
    with reading(path), raster:
        if raster.transform.is_identity:
            raise ValueError("the raster is not georeferenced")
        yield raster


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
    return np.where((heights > _LOWEST_HEIGHT) & (heights < _HIGHEST_HEIGHT), heights, np.nan)
