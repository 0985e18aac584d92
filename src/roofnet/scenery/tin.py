"""The TIN of one block, by greedy insertion (Garland and Heckbert 1995) into Qhull's Delaunay triangles.

Each sample gives a range of heights that the TIN must keep to: the ground within the tolerance, and along
walls anything over the floor. The sample that is farthest out of range in each triangle becomes a vertex,
until none is. A block's sides are simplified first, from data that both its neighbours have, so they meet.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
import shapely
from scipy.spatial import Delaunay
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.scene.records import BLOCK
from roofnet.scenery.ground import NODE_COUNT, NODE_SPACING, is_inside_block

# The TIN is held over a floor along a line this far outside the walls, at steps of this length, in metres.
_APRON = 0.15
# It is at least this high over the floor there, in metres, which rounding cannot undo.
_LEAST_COVER = 0.01
# Where it is raised, it is raised to this height over the floor, in metres.
_COVER = 0.05
# Ground under a building, or this near to its walls, gives way to the floor, in metres.
_NEAR_WALL = 2 * _APRON
# The most rounds of insertion. Real ground takes up to a third of them.
_MOST_ROUNDS = 100

FLOOR_REACH = NODE_SPACING + _APRON
"""The metres from a floor's outline within which it bears on the TIN."""


class Floor(NamedTuple):
    """The underside of a building, in metres."""

    plan: BaseGeometry
    height: float


class Samples(NamedTuple):
    """The points that may become vertices, each with the range of heights that the TIN may have there."""

    points: Floats
    lowest: Floats
    highest: Floats

    @classmethod
    def of_ground(cls, points: Floats, tolerance: float, floors: Floats) -> Self:
        """Return samples of the ground, of which none may be missed by more than a tolerance, in metres.

        `floors` holds the height of the floor that each must not lie under, or minus infinity.
        """
        heights = np.maximum(points[:, 2], floors + _COVER)
        lowest = np.maximum(heights - tolerance, floors + _LEAST_COVER)
        return cls(np.column_stack([points[:, :2], heights]), lowest, heights + tolerance)

    def excess(self, heights: Floats) -> Floats:
        """Return by how many metres some heights of the TIN lie outside each sample's range."""
        return np.maximum(self.lowest - heights, heights - self.highest)


def side_vertices(
    start: Floats, axis: int, heights: Floats, floors: Sequence[Floor], tolerance: float
) -> Floats:
    """Simplify the side of a block that runs from `start` along an axis, and return its (n, 3) vertices.

    `heights` are those of its nodes. It keeps to half the tolerance, since no point beside it can bend it.
    """
    along = np.arange(NODE_COUNT) * NODE_SPACING
    points = np.column_stack([start + along[:, None] * np.eye(2)[axis], heights])
    samples = Samples.of_ground(points, tolerance / 2, floor_heights(points, floors, FLOOR_REACH))
    is_vertex = np.isin(along, (0, BLOCK))
    while True:
        excess = samples.excess(np.interp(along, along[is_vertex], samples.points[is_vertex, 2]))
        if excess.max() <= 0:
            return samples.points[is_vertex]
        is_vertex[excess.argmax()] = True


def block_tin(ground: Floats, rim: Floats, floors: Sequence[Floor], tolerance: float) -> Floats:
    """Return the (t, 3, 3) triangles over a whole block, in metres from its corner.

    `ground` holds the points to follow within `tolerance`, and `rim` the vertices of the four sides.
    """
    least_heights = floor_heights(ground, floors, _NEAR_WALL)
    parts = Samples.of_ground(ground, tolerance, least_heights), _apron_samples(floors)
    samples = Samples(*map(np.concatenate, zip(*parts, strict=True)))

    is_vertex = np.zeros(len(samples.points), bool)
    for _ in range(_MOST_ROUNDS):
        vertices = np.concatenate([rim, samples.points[is_vertex]])
        mesh = Delaunay(vertices[:, :2])
        triangles = vertices[mesh.simplices]
        owners = mesh.find_simplex(samples.points[:, :2]).astype(np.int64)
        excess = samples.excess(heights_on(triangles, owners, samples.points))
        worst = _worst_of_each(owners, excess, (excess > 0) & ~is_vertex)
        if not len(worst):
            break
        is_vertex[worst] = True
    return triangles


def heights_on(triangles: Floats, owners: Ints, points: Floats) -> Floats:
    """Return the height at each point of the plane of its owner among (t, 3, 3) triangles."""
    firsts = triangles[:, 0]
    normals = np.cross(triangles[:, 1] - firsts, triangles[:, 2] - firsts)
    falls = np.divide(normals[:, :2], normals[:, 2:], np.zeros((len(firsts), 2)), where=normals[:, 2:] != 0)
    offsets = points[:, :2] - firsts[owners, :2]
    return np.asarray(firsts[owners, 2] - np.einsum("ij,ij->i", falls[owners], offsets))


def _worst_of_each(owners: Ints, excess: Floats, is_candidate: Mask) -> Ints:
    """Return the row of the candidate with the greatest excess in each triangle that has one."""
    rows = np.flatnonzero(is_candidate)
    rows = rows[np.argsort(-excess[rows], kind="stable")]
    return rows[np.unique(owners[rows], return_index=True)[1]]


def _apron_samples(floors: Sequence[Floor]) -> Samples:
    """Return samples round the walls, which ask only that the TIN does not pass under the floor."""
    aprons = [floor.plan.buffer(_APRON, join_style="mitre", mitre_limit=1.5).boundary for floor in floors]
    plan = shapely.get_coordinates(shapely.segmentize(np.array(aprons, object), _APRON))
    plan = np.unique(plan[is_inside_block(plan)].round(2), axis=0)
    # Where buildings touch, the higher floor counts.
    heights = floor_heights(plan, floors, _NEAR_WALL)
    points = np.column_stack([plan, heights + _COVER])
    return Samples(points, heights + _LEAST_COVER, np.full(len(plan), np.inf))


def floor_heights(points: Floats, floors: Sequence[Floor], reach: float) -> Floats:
    """Return the height of the highest floor within so many metres of each point, or minus infinity."""
    heights = np.full(len(points), -np.inf)
    by_x = np.argsort(points[:, 0], kind="stable")
    sorted_x = points[by_x, 0]
    for floor in floors:
        area = floor.plan.buffer(reach, join_style="mitre", mitre_limit=1.5)
        west, south, east, north = area.bounds
        rows = by_x[slice(*np.searchsorted(sorted_x, [west, east]))]
        rows = rows[(points[rows, 1] > south) & (points[rows, 1] < north)]
        rows = rows[shapely.contains_xy(area, *points[rows, :2].T)]
        heights[rows] = np.maximum(heights[rows], floor.height)
    return heights
