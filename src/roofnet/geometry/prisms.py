"""Distances to cells that are extruded from a floor, each up to its plane.

`planes` is always (p, 3): rows of slope in x, slope in y and intercept.
"""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.cells import Cells
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.grid import GridLayout
from roofnet.geometry.segments import index_segments, slots_at, to_segment


@inlined
def height_at(planes: Floats, plane: int, x: float, y: float) -> float:
    """Return the height at (x, y) of one of the planes, which are rows of slope in x, in y and intercept."""
    return float(planes[plane, 0] * x + planes[plane, 1] * y + planes[plane, 2])


@compiled
def plane_heights(points: Floats, planes: Floats, labels: Ints) -> Floats:
    """Return the height, at each point in plan, of the plane that its entry of the (n,) `labels` names.

    The height is minus infinity where the label is -1.
    """
    heights = np.empty(len(points))
    for point in range(len(points)):
        height = height_at(planes, labels[point], points[point, 0], points[point, 1])
        heights[point] = height if labels[point] >= 0 else -np.inf
    return heights


def prism_distances(
    points: Floats, found: Ints, faces_up: Mask, cells: Cells, planes: Floats, floor: float, cutoff: float
) -> Floats:
    """Return the distance of each of the (n, 3) points from the prisms' tops and walls, but at most `cutoff`.

    Each cell rises from the height `floor` to its row of `planes`. `found` is the (n,) cell of each point in
    plan, or -1. A point that the (n,) `faces_up` marks is measured to the walls' upper and lower edges, but
    not to the walls between. This needs no triangles, and in return it is not exact beside the edge of a
    sloping top.
    """
    # An edge between two cells stands twice, and makes one wall.
    wall_edges = np.flatnonzero(cells.others < cells.owners)
    walls = cells.segments[wall_edges]
    lefts = cells.owners[wall_edges]
    rights = cells.others[wall_edges]
    index = index_segments(walls, cutoff)
    return _distances(points, found, faces_up, walls, lefts, rights, planes, float(floor), cutoff, *index)


@compiled
def _distances(
    points: Floats,
    found: Ints,
    faces_up: Mask,
    walls: Floats,
    lefts: Ints,
    rights: Ints,
    planes: Floats,
    floor: float,
    cutoff: float,
    grid: GridLayout,
    members: Ints,
    firsts: Ints,
) -> Floats:
    """Return each point's distance from the top of its own cell or from a wall nearby, but at most `cutoff`.

    `points` is (n, 3), `found` the (n,) cell of each or -1, and `faces_up` marks those that cannot lie on a
    wall. `walls` is (w, 4) segments in plan, with the (w,) cells `lefts` and `rights` beside them. A right of
    -1 is the outside, at the height `floor`. `planes` has the top of each cell. The last three arguments are
    the walls' `SegmentIndex`.
    """
    distances = np.empty(len(points))
    for point in range(len(points)):
        x, y, z = points[point, 0], points[point, 1], points[point, 2]
        cell = found[point]
        least_squared = cutoff**2
        if cell >= 0:
            normal_squared = 1 + planes[cell, 0] ** 2 + planes[cell, 1] ** 2
            least_squared = min(least_squared, (height_at(planes, cell, x, y) - z) ** 2 / normal_squared)

        first, stop = slots_at(grid, firsts, x, y)
        for slot in range(first, stop):
            wall = members[slot]
            plan_squared, share = to_segment(walls, wall, x, y)
            if plan_squared < least_squared:
                foot_x = walls[wall, 0] + share * (walls[wall, 2] - walls[wall, 0])
                foot_y = walls[wall, 1] + share * (walls[wall, 3] - walls[wall, 1])
                left_z = height_at(planes, lefts[wall], foot_x, foot_y)
                right_z = height_at(planes, rights[wall], foot_x, foot_y) if rights[wall] >= 0 else floor
                is_beside_wall = (z - left_z) * (z - right_z) < 0 and not faces_up[point]
                rise_squared = 0.0 if is_beside_wall else min((z - left_z) ** 2, (z - right_z) ** 2)
                least_squared = min(least_squared, plan_squared + rise_squared)
        distances[point] = math.sqrt(least_squared)
    return distances
