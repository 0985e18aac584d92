"""The lower levels of detail, as flat roofs for the one extruder."""

from dataclasses import replace

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.clusters import groups
from roofnet.model.face import Face
from roofnet.model.roof import Roof, roof_of_cells

# A flat roof stands at this quantile of its points' heights, as in the Dutch 3DBAG.
_QUANTILE = 0.7
# In metres. Level 1.3 keeps the steps that are higher.
_KEPT_STEP = 3.0


def outline_level(faces: tuple[Face, ...]) -> tuple[Face, ...]:
    """Level 0: a solid's floor, facing up."""
    return (replace(faces[-1], rings=tuple(ring[::-1] for ring in faces[-1].rings)),)


def one_level(roof: Roof, points: Floats) -> Roof:
    """Level 1.2."""
    heights = np.concatenate(_heights(roof, points))
    return _flat_roof(roof, np.zeros(len(roof.faces), np.int64), np.array([np.quantile(heights, _QUANTILE)]))


def stepped_levels(roof: Roof, points: Floats) -> Roof:
    """Level 1.3. Neighbouring levels merge, the nearest in height first, until all steps are high."""
    cells, samples, levels = roof.cells, _heights(roof, points), np.arange(len(roof.faces))
    heights = np.array([np.quantile(sample, _QUANTILE) for sample in samples])
    firsts, seconds = cells.owners[cells.others >= 0], cells.others[cells.others >= 0]
    while (is_border := levels[firsts] != levels[seconds]).any():
        steps = np.where(is_border, np.abs(heights[levels[firsts]] - heights[levels[seconds]]), np.inf)
        if steps.min() > _KEPT_STEP:
            break
        kept, merged = levels[firsts[steps.argmin()]], levels[seconds[steps.argmin()]]
        levels[levels == merged] = kept
        samples[kept] = np.append(samples[kept], samples[merged])
        heights[kept] = np.quantile(samples[kept], _QUANTILE)
    return _flat_roof(roof, levels, heights)


def _heights(roof: Roof, points: Floats) -> list[Floats]:
    """Of the points over each face. One without any has its own height at a place within it."""
    samples = list(roof.heights(roof.cells.inner_points, np.arange(len(roof.faces)))[:, None])
    faces = roof.cells.locate(points)
    for rows in groups(faces):
        samples[faces[rows[0]]] = points[rows, 2]
    return samples


def _flat_roof(roof: Roof, levels: Ints, heights: Floats) -> Roof:
    return roof_of_cells(roof.cells, levels, np.column_stack([np.zeros((len(heights), 2)), heights]), "block")
