"""The lower levels of detail, as flat roofs for the one extruder."""

from dataclasses import replace

import numpy as np

from roofnet.arrays import Floats, Ints
from roofnet.geometry.cells import Cells
from roofnet.model.face import Face
from roofnet.model.roof import Roof

# A flat roof stands at this quantile of its points' heights, as in the Dutch 3DBAG.
_QUANTILE = 0.7
# In metres. Level 1.3 keeps the steps that are higher.
_KEPT_STEP = 3.0


def outline_level(faces: tuple[Face, ...]) -> tuple[Face, ...]:
    """Level 0: a solid's floor, facing up."""
    return (replace(faces[-1], rings=tuple(ring[::-1] for ring in faces[-1].rings)),)


def flat_levels(roof: Roof, points: Floats, *, stepped: bool) -> tuple[Cells, Ints, Floats]:
    """The roof's faces, the level that each joins, and the levels' planes."""
    cells = roof.cells
    owners, levels = cells.locate(points), np.arange(len(cells))
    middles = [
        face.plane.height(*point) for face, point in zip(roof.faces, cells.inner_points.tolist(), strict=True)
    ]

    def height(level: int) -> float:
        values = points[(owners >= 0) & (levels[owners] == level), 2]
        return float(np.quantile(values if len(values) else np.array(middles)[levels == level], _QUANTILE))

    heights = np.array([height(level) for level in range(len(cells))])
    firsts, seconds = cells.owners[cells.others >= 0], cells.others[cells.others >= 0]
    while (is_border := levels[firsts] != levels[seconds]).any():
        steps = np.where(is_border, np.abs(heights[levels[firsts]] - heights[levels[seconds]]), np.inf)
        if stepped and steps.min() > _KEPT_STEP:
            break
        kept = levels[firsts[steps.argmin()]]
        levels[levels == levels[seconds[steps.argmin()]]] = kept
        heights[kept] = height(kept)
    return cells, levels, np.column_stack([np.zeros((len(cells), 2)), heights])
