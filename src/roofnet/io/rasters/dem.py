"""The terrain's height at a building, from rasters."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.io.files import reading, visible
from roofnet.io.rasters.heights import ENDINGS, is_raster, open_raster, read_heights, system_of
from roofnet.io.systems import datum_of, known, parse, plan_transformer, split, unit_of
from roofnet.model.cloud import Scan
from roofnet.model.units import Units, metres_in

# Terrain models often have no data under buildings, so the search widens by these many metres.
_MARGINS = (3.0, 10.0, 30.0)
_PROBES = 400
# Low, so that the walls of a house on a slope reach the ground nearly all round.
_PERCENTILE = 10


@dataclass(frozen=True)
class _Raster:
    path: Path
    crs: str | None
    to_cells: tuple[float, ...]
    size: tuple[int, int]
    unit: str
    """Of its heights, as it spells that."""


class Dem:
    """One raster, or a folder of them. None stays open, so there may be thousands."""

    def __init__(self, path: Path) -> None:
        with reading(path):
            path.stat()
            files = (
                sorted(file for file in visible(path, path.rglob("*")) if is_raster(file))
                if path.is_dir()
                else [path]
            )
            if not files:
                raise ValueError(f"holds no file that ends in {', '.join(ENDINGS)}")
        self._rasters = [_indexed(file) for file in files]

    def height_under(self, scan: Scan) -> float | None:
        """In the scan's units; None where there is no data. A scan with no system shares the DEM's."""
        plan = scan.points[np.isfinite(scan.points).all(axis=1), :2]
        if not len(plan):
            return None
        plan = plan[np.lexsort(plan.T)][:: len(plan) // _PROBES + 1]
        low, high = np.percentile(plan, [2, 98], axis=0)
        for margin in (metres / scan.units.across for metres in (0, *_MARGINS)):
            grid = np.meshgrid(*np.linspace(low - margin, high + margin, int(_PROBES**0.5)).T)
            probes = np.column_stack([axis.ravel() for axis in grid]) if margin else plan.clip(low, high)
            if np.isfinite(heights := self.heights_at(probes, scan.crs, scan.units)).any():
                return float(np.nanpercentile(heights, _PERCENTILE))
        return None

    def warning(self, crs: str | None, units: Units) -> str | None:
        """Why its heights may not be those of points in this system and these units."""
        datum = crs and datum_of(split(parse(crs))[1])
        for raster in self._rasters:
            plan, heights = split(system) if (system := known(raster.crs)) else (None, None)
            if datum and datum_of(heights) not in (None, datum):
                return f"{raster.path} has heights over {datum_of(heights)}, and the points over {datum}"
            is_foreign = plan and plan.is_projected and abs(unit_of(plan) / units.up - 1) > 1e-5
            if not metres_in(raster.unit) and (raster.unit or is_foreign):
                named = f"the unknown unit {raster.unit!r}" if raster.unit else "no unit"
                return f"{raster.path} names {named} for its heights, so they are taken to be in the points'"
        return None

    def heights_at(self, plan: Floats, crs: str | None, units: Units) -> Floats:
        """In the given system and units, and nan without data. Where rasters overlap, the lowest counts."""
        heights = np.full(len(plan), np.nan)
        placed = {
            other: plan_transformer(crs, other).transform(*plan.T) if crs and other else plan.T
            for other in {raster.crs for raster in self._rasters}
        }
        for raster in self._rasters:
            (x, y), (a, b, c, d, e, f) = placed[raster.crs], raster.to_cells
            columns, rows = a * x + b * y + c, d * x + e * y + f
            inside = (columns >= 0) & (columns < raster.size[0]) & (rows >= 0) & (rows < raster.size[1])
            if inside.any():
                found = _read(raster.path, rows[inside].astype(int), columns[inside].astype(int), units.up)
                heights[inside] = np.fmin(heights[inside], found)
        return heights


def open_dem(path: Path) -> Dem:
    """Indexed once a process."""
    with reading(path):
        return _opened(path, path.stat().st_mtime_ns)


@cache
def _opened(path: Path, _modified: int) -> Dem:
    return Dem(path)


def _indexed(path: Path) -> _Raster:
    with open_raster(path) as raster:
        size = raster.width, raster.height
        return _Raster(path, system_of(raster), (~raster.transform)[:6], size, raster.units[0] or "")


def _read(path: Path, rows: Ints, columns: Ints, unit: float) -> Floats:
    """Heights are taken to be in the points' `unit`, unless the raster names its own."""
    with open_raster(path) as raster:
        window = read_heights(raster, (rows.min(), rows.max() + 1), (columns.min(), columns.max() + 1))
        heights = window[rows - rows.min(), columns - columns.min()]
        return np.asarray(heights * (metres_in(raster.units[0] or "") or unit) / unit)
