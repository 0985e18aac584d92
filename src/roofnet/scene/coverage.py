"""The area that a survey covers, and the buildings that its edge cuts through."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats
from roofnet.geometry.rings import hull_of
from roofnet.model.cloud import FOOTPRINT_ERROR
from roofnet.scene.records import GROUND
from roofnet.scene.window import Window

# The extents of two tiles that meet may be this many metres apart, since each ends at its last point.
_WIDEST_SEAM = 5.0
# A roof reaches the survey's edge if this many of its points lie within a point spacing of it.
_FEWEST_EDGE_POINTS = 3


def scanned_area(window: Window, tile_boxes: Sequence[Sequence[float]]) -> BaseGeometry | None:
    """Return the area, in metres, that the survey covers in a window, or None if that cannot be told.

    It lies within the tiles' extents, which show a missing tile, and within the convex hull of the points,
    which shows a slanting edge. A void within both, such as a canal or a shadow, counts as scanned. A survey
    of roofs alone has no ground, and nothing shows where it ends.
    """
    if not (window.kinds == GROUND).any() or not tile_boxes:
        return None
    boxes = shapely.buffer(shapely.box(*np.transpose(tile_boxes)), _WIDEST_SEAM / 2, join_style="mitre")
    tiled = shapely.union_all(boxes).buffer(-_WIDEST_SEAM / 2, join_style="mitre")
    area = tiled & hull_of(_outermost(window.points))
    shapely.prepare(area)
    return area


def _outermost(points: Floats) -> Floats:
    """Return the few points that can lie on the convex hull, of points sorted by the whole metres of x."""
    strips = np.floor(points[:, 0])
    y = points[:, 1]
    starts = np.flatnonzero(np.diff(strips, prepend=-np.inf))
    sizes = np.diff(starts, append=len(points))
    is_southmost = y == np.repeat(np.minimum.reduceat(y, starts), sizes)
    is_northmost = y == np.repeat(np.maximum.reduceat(y, starts), sizes)
    is_at_side = (strips <= strips[0] + 1) | (strips >= strips[-1] - 1)
    return points.compress(is_southmost | is_northmost | is_at_side, axis=0)


def sticks_out(footprint: BaseGeometry, scanned: BaseGeometry) -> bool:
    """Tell whether a footprint reaches out of the scanned area by more than footprints are out of place."""
    return not scanned.contains(footprint) and not scanned.buffer(FOOTPRINT_ERROR).contains(footprint)


def reaches_edge(points: Floats, scanned: BaseGeometry, spacing: float) -> bool:
    """Tell whether a building's points reach the edge of the scanned area, with no ground seen beyond them.

    `spacing` is the usual distance between points, in metres.
    """
    west, south = points[:, :2].min(axis=0) - spacing
    east, north = points[:, :2].max(axis=0) + spacing
    if scanned.contains(shapely.box(west, south, east, north)):
        return False
    is_inner = shapely.contains_xy(scanned.buffer(-spacing), *points[:, :2].T)
    return bool(np.count_nonzero(~is_inner) >= _FEWEST_EDGE_POINTS)
