"""Cutting a TIN: back to the surveyed area, and along the foot of walls."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats, Ints
from roofnet.model.building import OUTPUT_DECIMALS, OUTPUT_PRECISION
from roofnet.scenery.tin import heights_on


def clipped(triangles: Floats, area: BaseGeometry) -> Floats:
    """Return the parts of (t, 3, 3) triangles that lie in an area, as triangles on the same planes."""
    plans = np.asarray(shapely.polygons(triangles[..., :2]))
    shapely.prepare(area)
    is_whole = shapely.contains_properly(area, plans)
    cut = np.flatnonzero(~is_whole & shapely.intersects(area, plans))
    remains = shapely.constrained_delaunay_triangles(shapely.intersection(plans[cut], area))
    pieces, rows = shapely.get_parts(remains, return_index=True)
    corners = shapely.get_coordinates(pieces).reshape(-1, 4, 2)[:, :3].reshape(-1, 2)
    heights = heights_on(triangles, cut[rows].repeat(3), corners)
    return np.concatenate([triangles[is_whole], np.column_stack([corners, heights]).reshape(-1, 3, 3)])


def indexed(triangles: Floats) -> tuple[Floats, Ints]:
    """Round (t, 3, 3) triangles as files do, and return their vertices and the rows of each one's three.

    They come out counter-clockwise. One whose corners have merged is left out.
    """
    is_clockwise = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])[:, 2] < 0
    corners = np.where(is_clockwise[:, None, None], triangles[:, ::-1], triangles).round(OUTPUT_DECIMALS)
    corners = corners.reshape(-1, 3)
    _, firsts, rows = np.unique(corners[:, :2], axis=0, return_index=True, return_inverse=True)
    rows = rows.reshape(-1, 3)
    rows = rows[(rows != np.roll(rows, 1, axis=1)).all(axis=1)]
    used, rows = np.unique(rows, return_inverse=True)
    return corners[firsts[used]], rows.reshape(-1, 3)


class Surface:
    """A TIN on which lines can be laid."""

    def __init__(self, triangles: Floats) -> None:
        self._triangles = triangles
        self._tree = shapely.STRtree(np.asarray(shapely.polygons(triangles[..., :2])))

    def drape(self, ring: Floats) -> Floats:
        """Return the closed (n, 3) line on the TIN that follows an open ring in plan, or an empty one.

        It has a corner wherever it crosses an edge of the TIN.
        """
        starts = ring[:, :2]
        sides = np.asarray(shapely.linestrings(np.stack([starts, np.roll(starts, -1, axis=0)], axis=1)))
        side_rows, owners = self._tree.query(sides, "intersects")
        pieces = shapely.intersection(sides[side_rows], self._tree.geometries[owners])
        plan, rows = shapely.get_coordinates(pieces, return_index=True)
        distances = np.linalg.norm(plan - starts[side_rows[rows]], axis=1)
        order = np.lexsort((distances, side_rows[rows]))
        line = np.column_stack([plan, heights_on(self._triangles, owners[rows], plan)])[order]
        is_new = np.linalg.norm(line[:, :2] - np.roll(line[:, :2], 1, axis=0), axis=1) > 2 * OUTPUT_PRECISION
        line = line[is_new].round(OUTPUT_DECIMALS)
        return np.concatenate([line, line[:1]])
