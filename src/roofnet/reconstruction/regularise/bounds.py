"""A plane that is carried on beyond its points, into the sky or the ground, is levelled off."""

from dataclasses import replace

import numpy as np
import shapely

from roofnet.errors import ReconstructionError
from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.cells import Cells, cut
from roofnet.geometry.polylines import Line
from roofnet.model.cloud import FOOTPRINT_ERROR, MIN_ROOF_CLEARANCE, BuildingCloud
from roofnet.model.roof import SAME_PLACE, Roof, roof_of_cells


def level_off(roof: Roof, cloud: BuildingCloud) -> Roof:
    """Cut off the faces that run above the highest point or below the lowest roof point, with level ones."""
    corners = roof.heights(roof.cells.starts, roof.cells.owners)
    low = float(cloud.roof_points[:, 2].min())
    high = float(cloud.raised_points[:, 2].max())
    # A tip lies a spacing from the nearest point, which on a spire is far below it.
    slopes = np.hypot(*roof.planes[roof.cells.owners, :2].T)
    is_sunk = corners < min(low - FOOTPRINT_ERROR, cloud.ground.height + MIN_ROOF_CLEARANCE)
    is_sunk |= (corners < cloud.ground.height) & (cloud.ground.height < low)
    is_risen = corners > high + MIN_ROOF_CLEARANCE + cloud.spacing * slopes
    if not (is_sunk | is_risen).any():
        return roof

    # The levels between which each face is kept.
    bounds = np.tile([-np.inf, np.inf], (len(roof.faces), 1))
    bounds[roof.cells.owners[is_sunk], 0] = low
    bounds[roof.cells.owners[is_risen], 1] = high
    lines = []
    for face, side in np.argwhere(np.isfinite(bounds)).tolist():
        x, y, intercept = roof.faces[face].plane
        if slope := float(np.hypot(x, y)):
            contour = Line(x / slope, y / slope, (bounds[face, side] - intercept) / slope)
            lines.append(contour.span(shapely.get_coordinates(roof.plans[face]), cloud.spacing))
    cells, faces = cut_roof(roof, lines)
    levels = roof.heights(cells.inner_points, faces)
    count = len(roof.faces)
    labels = np.select([levels < bounds[faces, 0], levels > bounds[faces, 1]], [count, count + 1], faces)
    levelled = roof_of_cells(cells, labels, np.vstack([roof.planes, (0, 0, low), (0, 0, high)]), roof.method)
    return replace(roof, vertices=levelled.vertices, faces=levelled.faces)


def cut_roof(roof: Roof, lines: list[Floats]) -> tuple[Cells, Ints]:
    """Cut a roof's faces along polylines, and return the cells with the face that each lies in."""
    outline = shapely.union_all(roof.plans)
    if not isinstance(outline, shapely.Polygon):
        raise ReconstructionError("the roof is in several pieces")
    edges = roof.cells.segments[roof.cells.others > roof.cells.owners].reshape(-1, 2, 2)
    # The edges run on a little, so that they still meet once they are rounded.
    longer = [edge + (edge - edge[::-1]) * SAME_PLACE / np.linalg.norm(edge[0] - edge[1]) for edge in edges]
    cells, _ = cut(outline, [*longer, *lines])
    return cells, np.maximum(roof.cells.locate(cells.inner_points), 0)
