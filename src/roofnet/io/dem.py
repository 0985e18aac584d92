"""The terrain's height at a building, from a raster."""

import warnings
from pathlib import Path

import numpy as np

from roofnet.arrays import Floats
from roofnet.io.crs import plan_transformer
from roofnet.io.files import reading

# Terrain models often have no data under buildings, so the search widens by these many metres.
_MARGINS = (3.0, 10.0, 30.0)
_PROBES = 400
# Low, so that the walls of a house on a slope reach the ground nearly all round.
_PERCENTILE = 10


class Dem:
    def __init__(self, path: Path) -> None:
        import rasterio

        self._path = path
        with reading(path), warnings.catch_warnings(action="ignore"):
            path.stat()
            self._raster = rasterio.open(path)
            if self._raster.transform.is_identity:
                raise ValueError("the raster is not georeferenced")

    def height_under(self, points: Floats, crs: str | None) -> float | None:
        """None where the raster has no data. Without a `crs` the points are taken to be in the raster's."""
        plan = points[np.isfinite(points).all(axis=1), :2]
        plan = plan[:: len(plan) // _PROBES + 1]
        if not len(plan):
            return None
        low, high = np.percentile(plan, [2, 98], axis=0)
        plan = plan.clip(low, high)
        with reading(self._path):
            for margin in (0, *_MARGINS):
                grid = np.meshgrid(*np.linspace(low - margin, high + margin, int(_PROBES**0.5)).T)
                probes = np.column_stack([axis.ravel() for axis in grid]) if margin else plan
                if len(heights := self._heights(probes, crs)):
                    return float(np.percentile(heights, _PERCENTILE))
        return None

    def _heights(self, plan: Floats, crs: str | None) -> Floats:
        raster, (x, y) = self._raster, plan.T
        if crs and raster.crs:
            x, y = plan_transformer(crs, raster.crs.to_wkt()).transform(x, y)
        a, b, c, d, e, f = (~raster.transform)[:6]
        columns, rows = a * x + b * y + c, d * x + e * y + f
        inside = (columns >= 0) & (columns < raster.width) & (rows >= 0) & (rows < raster.height)
        if not inside.any():
            return np.empty(0)
        columns, rows = columns[inside].astype(int), rows[inside].astype(int)
        window = (rows.min(), rows.max() + 1), (columns.min(), columns.max() + 1)
        cells = raster.read(1, window=window, masked=True)[rows - rows.min(), columns - columns.min()]
        heights = cells.compressed().astype(float)
        return np.asarray(heights[np.isfinite(heights)] * raster.scales[0] + raster.offsets[0])
