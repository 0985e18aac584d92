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
# Some files use a huge value for no data without saying so. These are beyond any height, even in feet.
_LOWEST, _HIGHEST = -9000, 30000


def is_raster(path: Path) -> bool:
    return path.suffix.lower() in ENDINGS


@contextmanager
def open_raster(path: Path) -> Iterator[Any]:
    import rasterio

    with reading(path), warnings.catch_warnings(action="ignore"):
        raster = rasterio.open(path)
    with reading(path), raster:
        if raster.transform.is_identity:
            raise ValueError("the raster is not georeferenced")
        yield raster


def system_of(raster: Any) -> str | None:
    return (
        raster.crs.to_wkt() if raster.crs and (raster.crs.is_projected or raster.crs.is_geographic) else None
    )


def read_heights(raster: Any, rows: tuple[int, int], columns: tuple[int, int]) -> Floats:
    """Between a first and a last row and column, in the raster's unit. Cells without data are nan."""
    cells = raster.read(1, window=(rows, columns), masked=True).astype(float).filled(np.nan)
    heights = cells * raster.scales[0] + raster.offsets[0]
    return np.where((heights > _LOWEST) & (heights < _HIGHEST), heights, np.nan)
