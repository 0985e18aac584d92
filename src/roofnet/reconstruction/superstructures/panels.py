"""Solar panels, which stand so low and cover so much that they are first taken for faces of the roof."""

import math

import numpy as np
import shapely

from roofnet.geometry.arrays import Ints, Mask
from roofnet.geometry.clusters import components, groups
from roofnet.geometry.outline import beyond_hull
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Roof
from roofnet.reconstruction.methods.primitive.estimate import LEVEL_SLOPE
from roofnet.reconstruction.superstructures.fitting import LEAST_PITCH

# The depth in plan of the deepest rack, in metres: one panel on end, or two on their sides.
_DEEPEST_RACK = 2.5
# The height of the highest rack above its roof, in metres. The teeth of a sawtooth roof are higher.
_HIGHEST_RACK = 1.0
# The fewest racks that make an array.
_FEWEST_RACKS = 3
# The width of the widest aisle between the racks of an array, in metres.
_WIDEST_AISLE = 3.0
# The largest angle between racks that face the same way, in radians.
_LARGEST_TURN = math.radians(10)
# The greatest height above the tiles of panels that lie along a pitched roof, in metres.
_HIGHEST_FLUSH_PANEL = 0.3
# The least share of such panels' outline that has their own slope beside it.
_LEAST_ENCLOSED = 0.7


def find_panel_points(roof: Roof, cloud: BuildingCloud) -> Ints:
    """Return the rows of the cloud's points on solar panels that a roof has taken for faces of its own.

    Panels are rows of low, narrow, tilted racks on a level face, or lie just over a pitched face and within
    it. They are not found if none of the roof shows between or round them.
    """
    is_panel = np.zeros(len(cloud.points), bool)
    cells = roof.cells
    # Panels stand on the roof, so there is a step at their edge.
    if not roof.is_step.any():
        return np.flatnonzero(is_panel)
    for face in np.unique(cells.owners[roof.is_step]).tolist():
        slope = math.hypot(*roof.planes[face, :2])
        if slope < LEVEL_SLOPE:
            arrays = _arrays_of(roof, _racks_on(roof, face, cloud.tolerance))
            highest = _HIGHEST_RACK
        else:
            arrays = [[panel] for panel in _flush_panels_on(roof, face)] if slope > LEAST_PITCH else []
            highest = _HIGHEST_FLUSH_PANEL
        for panels in arrays:
            is_panel |= _is_over(roof, face, panels, highest + cloud.tolerance, cloud)
    return np.flatnonzero(is_panel & cloud.is_raised)


def _faces_beside(roof: Roof, face: int) -> list[int]:
    """Return the faces that share an edge with a face."""
    cells = roof.cells
    return sorted(set(cells.others[cells.owners == face].tolist()) - {-1})


def _racks_on(roof: Roof, base: int, tolerance: float) -> list[int]:
    """Return the narrow, tilted faces that stand low on a level one."""
    cells = roof.cells
    racks = []
    for face in _faces_beside(roof, base):
        gradient = roof.planes[face] - roof.planes[base]
        tilt = math.hypot(*gradient[:2])
        rises = cells.starts[cells.owners == face] @ gradient[:2] + gradient[2]
        is_low = -tolerance < rises.min() and rises.max() < _HIGHEST_RACK
        if tilt > LEVEL_SLOPE / 2 and is_low and np.ptp(rises) / tilt < _DEEPEST_RACK:
            racks.append(face)
    return racks


def _arrays_of(roof: Roof, racks: list[int]) -> list[list[int]]:
    """Group racks that stand close together, and return the groups with several rows that face the same way.

    Skylights stand far apart or in one line, and the slopes of a parapet or a lantern face all ways.
    """
    if len(racks) < _FEWEST_RACKS:
        return []
    cells = roof.cells
    plans = [shapely.MultiPoint(cells.starts[cells.owners == rack]).convex_hull for rack in racks]
    centres = shapely.get_coordinates(shapely.centroid(plans))
    firsts, seconds = shapely.STRtree(plans).query(plans, "dwithin", _WIDEST_AISLE)
    arrays = []
    for rows in groups(components(len(racks), firsts, seconds)):
        faces = np.take(racks, rows)
        angles = np.arctan2(roof.planes[faces, 1], roof.planes[faces, 0])
        is_alike = np.cos(angles[:, None] - angles) > math.cos(_LARGEST_TURN)
        commonest = is_alike.sum(axis=1).argmax()
        alike = rows[is_alike[commonest]]
        along_fall = centres[alike] @ (math.cos(angles[commonest]), math.sin(angles[commonest]))
        if len(alike) >= _FEWEST_RACKS and np.ptp(along_fall) > _DEEPEST_RACK:
            arrays.append(faces.tolist())
    return arrays


def _flush_panels_on(roof: Roof, base: int) -> list[int]:
    """Return the faces that lie parallel to a pitched one, just above it, and mostly enclosed by it."""
    cells = roof.cells
    panels = []
    for face in _faces_beside(roof, base):
        gradient = roof.planes[face] - roof.planes[base]
        if math.hypot(*gradient[:2]) > LEVEL_SLOPE:
            continue
        is_own = cells.owners == face
        rise = np.mean(cells.starts[is_own] @ gradient[:2] + gradient[2])
        enclosed = cells.lengths[is_own & (cells.others == base)].sum() / cells.lengths[is_own].sum()
        if 0 < rise < _HIGHEST_FLUSH_PANEL and enclosed > _LEAST_ENCLOSED:
            panels.append(face)
    return panels


def _is_over(roof: Roof, base: int, panels: list[int], highest: float, cloud: BuildingCloud) -> Mask:
    """Mark the points in and round the faces `panels` that are up to `highest` metres above `base`."""
    cells = roof.cells
    corners = cells.starts[np.isin(cells.owners, panels)]
    is_near = beyond_hull(cloud.points, corners) < cloud.spacing
    rises = cloud.points[:, 2] - cloud.points[:, :2] @ roof.planes[base, :2] - roof.planes[base, 2]
    return np.asarray(is_near & (rises > 2 * cloud.noise) & (rises < highest))
