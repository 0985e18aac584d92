"""The terrain's height at a building, from rasters."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.files import reading, visible
from roofnet.io.rasters.heights import (
    ENDINGS,
    has_raster_ending,
    open_raster,
    read_heights,
    system_of,
    unit_name,
)
from roofnet.io.systems import datum_of, is_same_unit, known, parse, plan_transformer, split, unit_of
from roofnet.model.cloud import Scan
from roofnet.model.units import Units, metres_in

# Terrain models often have no data under buildings, so the search widens by these many metres.
_SEARCH_MARGINS = (3.0, 10.0, 30.0)
# The number of places at which the terrain is looked up for one building.
_PROBE_COUNT = 400
# The percentile of those heights that is the floor's. It is low, so that the walls of a house on a slope
# reach the ground nearly all round.
_FLOOR_PERCENTILE = 10


@dataclass(frozen=True)
class _RasterHeader:
    """What is needed of a raster to know whether to open it."""

    path: Path
    crs: str | None
    to_cells: tuple[float, ...]
    """The two rows of the affine matrix from x and y to column and row, as six numbers."""
    width: int
    """The number of columns."""
    height: int
    """The number of rows."""
    unit: str
    """The unit of its heights as it spells that, or an empty text."""


class Dem:
    """A terrain model in one raster, or in a folder of them. None stays open, so there may be thousands."""

    def __init__(self, path: Path) -> None:
        with reading(path):
            path.stat()
            files = [path]
            if path.is_dir():
                files = sorted(file for file in visible(path, path.rglob("*")) if has_raster_ending(file))
            if not files:
                raise ValueError(f"holds no file that ends in {', '.join(ENDINGS)}")
        self._rasters = [_read_header(file) for file in files]

    def height_under(self, scan: Scan) -> float | None:
        """Return the height for a building's floor in the scan's units, or None where there is no data.

        The terrain is looked up under the points, and then on ever wider grids round them. A scan with no
        system shares the terrain model's.
        """
        plan = scan.points[np.isfinite(scan.points).all(axis=1), :2]
        if not len(plan):
            return None
        # Sorting makes the sample independent of the points' order.
        plan = plan[np.lexsort(plan.T)][:: len(plan) // _PROBE_COUNT + 1]
        low, high = np.percentile(plan, [2, 98], axis=0)
        for metres in (0, *_SEARCH_MARGINS):
            margin = metres / scan.units.across
            probes = _probe_grid(low - margin, high + margin) if margin else plan.clip(low, high)
            heights = self.heights_at(probes, scan.crs, scan.units)
            if np.isfinite(heights).any():
                return float(np.nanpercentile(heights, _FLOOR_PERCENTILE))
        return None

    def warning(self, crs: str | None, units: Units) -> str | None:
        """Return why its heights may not be those of points in this system and these units, or None."""
        points_datum = datum_of(split(parse(crs))[1]) if crs else None
        for raster in self._rasters:
            system = known(raster.crs)
            plan, heights = split(system) if system else (None, None)
            datum = datum_of(heights)
            if points_datum and datum not in (None, points_datum):
                return f"{raster.path} has heights over {datum}, and the points over {points_datum}"
            has_other_unit = bool(plan and plan.is_projected and not is_same_unit(unit_of(plan), units.up))
            if not metres_in(raster.unit) and (raster.unit or has_other_unit):
                named = f"the unknown unit {raster.unit!r}" if raster.unit else "no unit"
                return f"{raster.path} names {named} for its heights, so they are taken to be in the points'"
        return None

    def heights_at(self, plan: Floats, crs: str | None, units: Units, *, is_blended: bool = False) -> Floats:
        """Return the heights, in `units`, at (n, 2) places in the system `crs`.

        A height is nan where there is no data. Where rasters overlap, the lowest counts. It is that of the
        place's cell, or with `is_blended` interpolated between the middles of the four nearest.
        """
        heights = np.full(len(plan), np.nan)
        plan_in_system = {
            system: plan_transformer(crs, system).transform(*plan.T) if crs and system else plan.T
            for system in {raster.crs for raster in self._rasters}
        }
        for raster in self._rasters:
            x, y = plan_in_system[raster.crs]
            a, b, c, d, e, f = raster.to_cells
            columns = a * x + b * y + c
            rows = d * x + e * y + f
            inside = (columns >= 0) & (columns < raster.width) & (rows >= 0) & (rows < raster.height)
            if inside.any():
                found = _read_cells(raster, rows[inside], columns[inside], units.up, is_blended)
                heights[inside] = np.fmin(heights[inside], found)
        return heights


def _probe_grid(low: Floats, high: Floats) -> Floats:
    """Return the (n, 2) places of an even grid between two opposite corners."""
    x, y = np.meshgrid(*np.linspace(low, high, int(_PROBE_COUNT**0.5)).T)
    return np.column_stack([x.ravel(), y.ravel()])


def open_dem(path: Path) -> Dem:
    """Return the terrain model at a path. Each process reads its rasters' headers only once."""
    with reading(path):
        return _cached_dem(path, path.stat().st_mtime_ns)


@cache
def _cached_dem(path: Path, _modified: int) -> Dem:
    """Index a terrain model. The time of its last change is only a key to the cache."""
    return Dem(path)


def _read_header(path: Path) -> _RasterHeader:
    """Read where a raster lies, and the unit of its heights."""
    with open_raster(path) as raster:
        to_cells = (~raster.transform)[:6]
        return _RasterHeader(
            path, system_of(raster), to_cells, raster.width, raster.height, unit_name(raster)
        )


def _read_cells(
    header: _RasterHeader, rows: Floats, columns: Floats, unit: float, is_blended: bool
) -> Floats:
    """Return the heights at places on a raster in a unit of so many metres, its own too if it names none."""
    top, left = (max(int(axis.min()) - 1, 0) for axis in (rows, columns))
    bottom = min(int(rows.max()) + 2, header.height)
    right = min(int(columns.max()) + 2, header.width)
    with open_raster(header.path) as raster:
        window = read_heights(raster, (top, bottom), (left, right))
    heights = window[rows.astype(int) - top, columns.astype(int) - left]
    if is_blended:
        from scipy.ndimage import map_coordinates

        blended = map_coordinates(window, [rows - top - 0.5, columns - left - 0.5], order=1, mode="nearest")
        heights = np.where(np.isnan(blended), heights, blended)
    own_unit = metres_in(header.unit)
    return np.asarray(heights * (unit if own_unit is None else own_unit) / unit)
