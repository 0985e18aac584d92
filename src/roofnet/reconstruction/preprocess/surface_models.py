"""Undoing what a surface model does to a building: it blurs walls into ramps, and terraces slopes.

A surface model is known by its points lying on a square lattice, whatever file they came from. Only their
heights are changed.
"""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.neighbours import nearest_neighbours
from roofnet.model.cloud import Surroundings
from roofnet.reconstruction.preprocess.terraces import WALL_SLOPE, without_terraces

# The number of points at which a cloud is tested for being a lattice.
_LATTICE_PROBES = 7
# The share by which the distances to a cell's four neighbours may differ.
_LATTICE_TOLERANCE = 0.03
# The width of the widest blurred wall, in metres, unless that is under four cells.
_WIDEST_BLUR = 2.5
# The height of the lowest wall that is restored, in metres.
_LOWEST_WALL = 1.5
# A cell within this share of a wall's height from its top or its foot is not on the ramp between them.
_RAMP_MARGIN = 0.05
# Walls are blurred if at least this share of the cells along them lie on a ramp.
_LEAST_RAMP_SHARE = 0.1
# The number of cells from which the surface above or below a wall is carried on to it.
_SURFACE_NEIGHBOURS = 12
# That surface must begin within so many cells of the top or the foot of the wall.
_SURFACE_REACH = 4.5
# Those cells show a slope if a plane explains this share of the variance of their heights.
_LEAST_PLANAR_SHARE = 0.3


def restore_surface(points: Floats, surroundings: Surroundings | None) -> Floats:
    """Return a building's points with sharp walls and even slopes, if they are cells of a surface model.

    Any other cloud is returned as it is. `surroundings` show the foot of the walls. All is in metres.
    """
    cell = lattice_width(points)
    if cell is None:
        return points
    points = without_terraces(points, _cells_beside(points, cell, diagonals=False), cell)
    around = [surroundings.ground, surroundings.others] if surroundings else []
    return _with_sharp_walls(np.concatenate([points, *around]), cell)[: len(points)]


def lattice_width(points: Floats) -> float | None:
    """Return the width of the square lattice on which the points lie in plan, or None if there is none."""
    if len(points) < _LATTICE_PROBES * _SURFACE_NEIGHBOURS // 2:
        return None
    widths = []
    probes = points[:: len(points) // _LATTICE_PROBES][:_LATTICE_PROBES]
    for tried, (x, y, _) in enumerate(probes.tolist(), start=1):
        squared = (points[:, 0] - x) ** 2 + (points[:, 1] - y) ** 2
        nearest = np.sqrt(np.sort(np.partition(squared, 4)[:5]))
        if nearest[4] < (1 + _LATTICE_TOLERANCE) * nearest[1]:
            widths.append(float(nearest[1]))
        # A cell on the edge lacks a neighbour, so some probes may fail.
        if len(widths) >= 3:
            return min(widths) if max(widths) < (1 + _LATTICE_TOLERANCE) * min(widths) else None
        if tried - len(widths) > _LATTICE_PROBES - 3:
            break
    return None


def _cells_beside(points: Floats, cell: float, *, diagonals: bool) -> Ints:
    """Return the rows of each cell's four or eight neighbours. A cell stands in for one that it lacks."""
    flat = points * (1, 1, 0)
    nearest = nearest_neighbours(flat, flat, 9 if diagonals else 5)
    runs = np.linalg.norm(flat[nearest] - flat[:, None], axis=2)
    is_beside = runs < (1.7 if diagonals else 1.2) * cell
    return np.where(is_beside, nearest, nearest[:, :1])[:, 1:]


def _with_sharp_walls(points: Floats, cell: float) -> Floats:
    """Lay each cell of a blurred wall on the surface above the wall or below it, whichever is nearer.

    The points are left as they are unless their walls are blurred. A blur spreads both ways, so it has a foot
    as well as a shoulder, whereas a mansard ends at its eaves.
    """
    beside = _cells_beside(points, cell, diagonals=True)
    offsets = points[beside] - points[:, None]
    slopes = offsets[..., 2] / np.maximum(np.hypot(offsets[..., 0], offsets[..., 1]), cell)
    is_steep = np.abs(slopes).max(axis=1) > WALL_SLOPE
    is_at_wall = is_steep | is_steep[beside].any(axis=1)
    clear = points[~is_at_wall]
    if len(clear) < _SURFACE_NEIGHBOURS:
        return points

    step_count = max(4, math.ceil(_WIDEST_BLUR / cell))
    tops = _climb(beside, slopes, step_count)
    feet = _climb(beside, -slopes, step_count)
    # A cell just clear of the steep part has no climb of its own, and shares that of a steep neighbour.
    cells = np.arange(len(points))
    on_wall = np.where(is_steep, cells, beside[cells, is_steep[beside].argmax(axis=1)])
    rows = np.flatnonzero(is_at_wall & (points[tops[on_wall], 2] - points[feet[on_wall], 2] > _LOWEST_WALL))
    above = _carry_on(clear, points[tops[on_wall[rows]]], points[rows], cell)
    below = _carry_on(clear, points[feet[on_wall[rows]]], points[rows], cell)
    is_known = above - below > _LOWEST_WALL
    rows, above, below = rows[is_known], above[is_known], below[is_known]
    shares = (points[rows, 2] - below) / (above - below)

    foot_count = np.count_nonzero((shares > _RAMP_MARGIN) & (shares < 0.5))
    shoulder_count = np.count_nonzero((shares >= 0.5) & (shares < 1 - _RAMP_MARGIN))
    if foot_count + shoulder_count <= _LEAST_RAMP_SHARE * len(rows) or 2 * foot_count < shoulder_count:
        return points
    sharp = points.copy()
    sharp[rows, 2] = np.where(shares >= 0.5, above, below)
    return sharp


def _climb(beside: Ints, slopes: Floats, step_count: int) -> Ints:
    """Return the cell that each cell reaches by the steepest way up, for as long as that is a wall's.

    `slopes` are those to the cells `beside` each cell. A climb ends after `step_count` steps at the latest.
    """
    reached = np.arange(len(beside))
    following = np.where(slopes.max(axis=1) > WALL_SLOPE, beside[reached, slopes.argmax(axis=1)], reached)
    for _ in range(step_count):
        reached = following[reached]
    return reached


def _carry_on(surface: Floats, starts: Floats, places: Floats, cell: float) -> Floats:
    """Return the height at each place of a surface that is carried on from its cell nearest to the start.

    It is NaN where the surface does not come near the start, as on a chimney or in a crown.
    """
    patches = surface[nearest_neighbours(surface, starts, _SURFACE_NEIGHBOURS)]
    edges = patches[:, 0]
    offsets = patches - patches.mean(axis=1, keepdims=True)
    moments = offsets.transpose(0, 2, 1) @ offsets
    # The damping keeps a plane through cells in one line level across that line.
    damped = moments[:, :2, :2] + np.eye(2) * (cell / 10) ** 2
    gradients = np.linalg.solve(damped, moments[:, :2, 2:])[..., 0]
    # A patch across a ridge has no plane, and the ridge runs on level.
    explained = (gradients * moments[:, :2, 2]).sum(axis=1)
    gradients[explained < _LEAST_PLANAR_SHARE * moments[:, 2, 2]] = 0
    heights = edges[:, 2] + ((places - edges)[:, :2] * gradients).sum(axis=1)

    gaps = edges - starts
    is_near = (np.hypot(gaps[:, 0], gaps[:, 1]) < _SURFACE_REACH * cell) & (np.abs(gaps[:, 2]) < _LOWEST_WALL)
    return np.where(is_near, heights, np.nan)
