"""Roofs that are classed as ground: the middle of a wide hall, or a roof that runs on into a hillside."""

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import cKDTree
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats, Mask
from roofnet.geometry.clusters import components
from roofnet.geometry.patches import smooth_patches
from roofnet.model.cloud import MAX_ROOF_ROUGHNESS
from roofnet.scene.grid import Grid, neighbour_pairs
from roofnet.scene.ground_filter import EMBANKMENT_SLOPE, KERB_HEIGHT, LOWEST_WALL
from roofnet.scene.records import WATER_CODE

# The share of its rim that walls fall away from, if a surface that is nearly all classed as ground is a roof.
_WALLED_ALL_ROUND = 0.85
# The share of a surface that is classed as ground, under which walls along half of its rim make it a roof.
_NEARLY_ALL_GROUND = 0.8
# The least number of cells in a roof. Fewer may be a ledge on a cliff.
_LEAST_ROOF_CELLS = 9
# The share of a roof's edge that walls fall from, if it is dug into a hill on its other sides.
_LEAST_WALLED_SHARE = 0.15
# The distance between the places at which a footprint's edge is probed for a wall, in metres.
_PROBE_SPACING = 0.5
# The number of ground points that give the foot of a wall at one such place.
_PROBE_POINTS = 8


def is_roof_classed_as_ground(points: Floats, codes: NDArray[np.uint8], is_ground: Mask, cell: float) -> Mask:
    """Tell which of the points of a survey's ground class lie on a roof.

    The lowest returns of all classes are joined into surfaces without steps. True ground runs on to the edge
    of the survey, or is enclosed by what stands on it. A surface from which walls fall away is a roof.
    `codes` are the points' LAS classes, and `cell` is a width in metres that holds a few points.
    """
    if not is_ground.any():
        return is_ground
    grid = Grid.over(points, 2 * cell)
    cells = grid.cells(points)
    lowest = grid.lowest(cells, points[:, 2])
    # A quay is no wall, or an island would be a roof.
    lowest.ravel()[cells[codes == WATER_CODE]] = np.inf
    highest_step = KERB_HEIGHT + EMBANKMENT_SLOPE * grid.size
    is_roof = _is_walled_surface(lowest, grid.count(cells, is_ground) > 0, highest_step)
    if not is_roof.any():
        return np.zeros(len(points), bool)
    # A cell on the roof's edge has its lowest return on the true ground, and holds points of both.
    roof_beside = ndimage.minimum_filter(np.where(is_roof, lowest, np.inf), 3)
    return np.asarray(is_ground & (points[:, 2] > roof_beside.ravel()[cells] - LOWEST_WALL / 2))


def _is_walled_surface(lowest: Floats, has_ground: Mask, highest_step: float) -> Mask:
    """Tell the cells with ground points that are on a surface from which walls fall to other ground."""
    # Mixed cells along a wall belong to what lies below it, and empty ones to nothing.
    heights = np.where(np.isfinite(lowest), lowest, np.nan).ravel()
    firsts, seconds = neighbour_pairs(lowest)
    is_joined = np.abs(heights[firsts] - heights[seconds]) < highest_step
    surfaces = components(lowest.size, firsts[is_joined], seconds[is_joined])
    is_rim = surfaces[firsts] != surfaces[seconds]
    inner = np.append(firsts[is_rim], seconds[is_rim])
    outer = np.append(seconds[is_rim], firsts[is_rim])
    is_wall = heights[inner] - heights[outer] > LOWEST_WALL

    rims = np.bincount(surfaces[inner], minlength=lowest.size)
    walls = np.bincount(surfaces[inner], is_wall, lowest.size)
    sizes = np.bincount(surfaces, minlength=lowest.size)
    is_nearly_all_ground = np.bincount(surfaces, has_ground.ravel(), lowest.size) > _NEARLY_ALL_GROUND * sizes
    is_walled = walls > np.where(is_nearly_all_ground, _WALLED_ALL_ROUND, 0.5) * rims
    is_roof = is_walled & (sizes >= _LEAST_ROOF_CELLS)
    return np.asarray(is_roof[surfaces].reshape(lowest.shape) & has_ground)


def is_sunken_roof(inside: Floats, outside: Floats, footprint: BaseGeometry) -> Mask:
    """Tell which ground points inside a footprint are on a roof that is level with the hill behind it.

    A smooth surface is such a roof if it stands a wall's height over the ground just `outside` the footprint,
    along a good part of the footprint's edge. A slope where a house once stood has no such walls.
    """
    is_roof = np.zeros(len(inside), bool)
    if not len(outside):
        return is_roof
    edge = shapely.get_coordinates(shapely.segmentize(footprint.boundary, _PROBE_SPACING))
    order = np.lexsort(inside.T)
    outside = outside[np.lexsort(outside.T)]
    # The lowest of a few points is taken, since the eaves may be among them.
    _, near_outside = cKDTree(outside[:, :2]).query(edge, range(1, min(len(outside), _PROBE_POINTS) + 1))
    feet = outside[near_outside, 2].min(axis=1)
    for patch in smooth_patches(inside[order], MAX_ROOF_ROUGHNESS):
        surface = inside[order[patch]]
        distances, nearest = cKDTree(surface[:, :2]).query(edge)
        is_reached = distances < LOWEST_WALL
        is_wall = is_reached & (surface[nearest, 2] - feet > LOWEST_WALL)
        is_roof[order[patch]] = np.count_nonzero(is_wall) > _LEAST_WALLED_SHARE * np.count_nonzero(is_reached)
    return is_roof
