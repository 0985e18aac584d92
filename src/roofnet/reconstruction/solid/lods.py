"""The lower levels of detail, as flat roofs for the one extruder."""

from dataclasses import replace

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.clusters import groups
from roofnet.model.face import Face
from roofnet.model.roof import Roof, roof_of_cells

# A flat roof stands at this quantile of its points' heights, as in the Dutch 3DBAG.
_HEIGHT_QUANTILE = 0.7
# Level 1.3 keeps the steps that are higher than this many metres.
_LOWEST_KEPT_STEP = 3.0


def footprint_faces(faces: tuple[Face, ...]) -> tuple[Face, ...]:
    """Return level 0 of an extruded solid's faces: the floor, which comes last, turned to face up."""
    floor = faces[-1]
    reversed_rings = tuple(ring[::-1] for ring in floor.rings)
    return (replace(floor, rings=reversed_rings),)


def flatten_to_one_height(roof: Roof, points: Floats) -> Roof:
    """Return the roof of level 1.2: one flat face over the whole plan, at a height that the points give."""
    point_heights = np.concatenate(_heights_by_face(roof, points))
    height = np.quantile(point_heights, _HEIGHT_QUANTILE)
    levels = np.zeros(len(roof.faces), np.int64)
    return _flat_roof(roof, levels, np.array([height]))


def flatten_to_steps(roof: Roof, points: Floats) -> Roof:
    """Return the roof of level 1.3: flat faces with only high steps between them.

    Each face starts as a level of its own, at a height that its points give. Neighbouring levels then merge,
    the nearest in height first, until all steps are high.
    """
    point_heights = _heights_by_face(roof, points)
    heights = np.array([np.quantile(sample, _HEIGHT_QUANTILE) for sample in point_heights])
    levels = np.arange(len(roof.faces))
    is_inner_edge = roof.cells.others >= 0
    left_faces = roof.cells.owners[is_inner_edge]
    right_faces = roof.cells.others[is_inner_edge]
    while True:
        left_levels = levels[left_faces]
        right_levels = levels[right_faces]
        is_step = left_levels != right_levels
        if not is_step.any():
            break
        steps = np.where(is_step, np.abs(heights[left_levels] - heights[right_levels]), np.inf)
        lowest = steps.argmin()
        if steps[lowest] > _LOWEST_KEPT_STEP:
            break
        kept, merged = left_levels[lowest], right_levels[lowest]
        levels[levels == merged] = kept
        point_heights[kept] = np.append(point_heights[kept], point_heights[merged])
        heights[kept] = np.quantile(point_heights[kept], _HEIGHT_QUANTILE)
    return _flat_roof(roof, levels, heights)


def _heights_by_face(roof: Roof, points: Floats) -> list[Floats]:
    """Return the heights, in metres, of the points over each face.

    A face without points gets one height: its own, at a place within it.
    """
    own_heights = roof.heights(roof.cells.inner_points, np.arange(len(roof.faces)))
    heights = list(own_heights[:, None])
    faces = roof.cells.locate(points)
    for rows in groups(faces):
        heights[faces[rows[0]]] = points[rows, 2]
    return heights


def _flat_roof(roof: Roof, levels: Ints, heights: Floats) -> Roof:
    """Return a roof of flat faces on the same plan. `levels` gives each face an index into `heights`."""
    slopes = np.zeros((len(heights), 2))
    planes = np.column_stack([slopes, heights])
    return roof_of_cells(roof.cells, levels, planes, "block")
