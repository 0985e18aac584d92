"""Making slopes of the stairs in a surface model whose heights were rounded, or whose cells were copied.

A tread is a run of cells of exactly one height, and a riser is the step from one tread to the next.
"""

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.clusters import components
from roofnet.geometry.neighbours import nearest_neighbours

# Between cells, a slope of over this rise to run (56°) may be part of a wall.
WALL_SLOPE = 1.5

# A surface may be terraced if this share of all neighbouring cells have exactly one height.
_LEAST_TREAD_SHARE = 0.3
# Heights that were rounded to less than this, in metres, pass for noisy ones.
_LOWEST_RISER = 0.08
# Heights are never rounded to more than this, in metres.
_HIGHEST_RISER = 1.05
# The tread of a slope is at most so many risers deep, unless that is under two metres. A deeper one is level.
_DEEPEST_TREAD = 10.0
# The area of the largest cell that resampling is taken to have copied, in square metres.
_LARGEST_COPIED_CELL = 5.0


def without_terraces(points: Floats, beside: Ints, cell: float) -> Floats:
    """Return the cells of a surface model with its terraced slopes made even.

    `beside` has the rows of each cell's four neighbours, and its own row for one that it lacks. `cell` is
    their width. All is in metres.
    """
    steps = points[beside, 2] - points[:, 2:]
    is_real = beside != np.arange(len(points))[:, None]
    if not steps.any() or np.mean(steps[is_real] == 0) < _LEAST_TREAD_SHARE:
        return points
    riser = float(np.abs(steps[steps != 0]).min())
    even = points.copy()
    if riser < _LOWEST_RISER:
        even[:, 2] += _tilts_of_copies(points, beside, steps, cell)
    elif riser < _HIGHEST_RISER:
        even[:, 2] += _rounding_errors(points, beside, steps, riser, cell)
    return even


def _rounding_errors(points: Floats, beside: Ints, steps: Floats, riser: float, cell: float) -> Floats:
    """Estimate what rounding to whole risers took from each height, in metres.

    The true surface passes through the middle of each riser, so it is interpolated between those as between
    contours. `steps` are the heights of the cells `beside` each cell, above that cell.
    """
    is_riser = np.abs(steps) < riser + WALL_SLOPE * cell
    deepest = max(_DEEPEST_TREAD * riser, 2.0)
    # With heights so stretched, whatever is nearer than the deepest tread lies on the same level.
    places = points * (1, 1, deepest / riser)
    to_upper, feet = _to_nearest(places, is_riser & (steps > 0), deepest)
    to_lower, brinks = _to_nearest(places, is_riser & (steps < 0), deepest)
    to_upper += cell / 2
    to_lower += cell / 2
    depths = to_upper + to_lower

    # The treads at the eaves and on the ridge have one riser, and go on at the slope of the tread beyond it.
    rows = np.arange(len(points))
    above = beside[rows, np.where(is_riser, steps, 0).argmax(axis=1)]
    below = beside[rows, np.where(is_riser, steps, 0).argmin(axis=1)]
    has_upper = np.isfinite(to_upper)
    has_lower = np.isfinite(to_lower)
    beyond = np.where(has_upper, above[feet], below[brinks])
    depths = np.where(has_upper & has_lower, depths, depths[beyond])

    is_sloping = (has_upper | has_lower) & np.isfinite(depths)
    to_riser = np.where(has_upper, to_upper, to_lower)[is_sloping]
    from_middle = np.maximum(0.5 - to_riser / depths[is_sloping], -0.5)
    errors = np.zeros(len(points))
    errors[is_sloping] = np.where(has_upper[is_sloping], riser, -riser) * from_middle
    return errors


def _to_nearest(places: Floats, risers: Mask, reach: float) -> tuple[Floats, Ints]:
    """Return each place's distance to the nearest with a riser, infinite from `reach` on, and its row."""
    targets = np.flatnonzero(risers.any(axis=1))
    if not len(targets):
        return np.full(len(places), np.inf), np.arange(len(places))
    nearest = targets[nearest_neighbours(places[targets], places, 1)[:, 0]]
    distances = np.linalg.norm(places[nearest] - places, axis=1)
    return np.where(distances < 0.99 * reach, distances, np.inf), nearest


def _tilts_of_copies(points: Floats, beside: Ints, steps: Floats, cell: float) -> Floats:
    """Return how far each cell rises, in metres, if each small tread is tilted as the treads round it lie."""
    rows, sides = np.nonzero(steps == 0)
    treads = np.unique(components(len(points), rows, beside[rows, sides]), return_inverse=True)[1]
    sizes = np.bincount(treads)
    centres = np.column_stack([np.bincount(treads, axis) / sizes for axis in points.T])

    rows, sides = np.nonzero(steps)
    offsets = centres[treads[beside[rows, sides]]] - centres[treads[rows]]
    is_same_roof = np.abs(offsets[:, 2]) < WALL_SLOPE * np.hypot(offsets[:, 0], offsets[:, 1])
    is_small = sizes * cell**2 < _LARGEST_COPIED_CELL
    is_used = is_same_roof & is_small[treads[rows]] & is_small[treads[beside[rows, sides]]]
    moments = np.zeros((len(sizes), 2, 3))
    np.add.at(moments, treads[rows[is_used]], offsets[is_used, :2, None] * offsets[is_used, None])
    # The damping keeps a tread level in a direction in which it has no neighbour.
    gradients = np.linalg.solve(moments[..., :2] + np.eye(2) * (cell / 10) ** 2, moments[..., 2:])[..., 0]
    return np.asarray(((points - centres[treads])[:, :2] * gradients[treads]).sum(axis=1))
