"""Circular arcs among the straight runs of a chain of points, and even polygons for them."""

import math
from typing import NamedTuple

import numpy as np

from roofnet.geometry.arrays import Floats, Ints

# The most that an even polygon turns at one corner if its sides may be short, in radians.
_USUAL_TURN = math.radians(22.5)
# The most that it turns in any case, in radians.
_MAX_TURN = math.radians(45)
# The least that an arc turns over its length, in radians. A flatter one is as well drawn by a line or two.
_MIN_SWEEP = math.radians(25)


class Arc(NamedTuple):
    """A stretch of a circle, which consecutive points of a chain lie along."""

    first: int
    """The row of the chain at which the arc begins."""
    last: int
    """The row before which it ends."""
    centre: Floats
    radius: float
    start: float
    """The angle at which the arc begins, seen from its centre, in radians."""
    sweep: float
    """The angle by which it goes round, in radians. It is positive counter-clockwise."""


def find_arcs(points: Floats, breaks: Ints, run_costs: Floats, error: float, penalty: float) -> list[Arc]:
    """Replace consecutive straight runs of a chain by arcs wherever that costs less, and return the arcs.

    Run i is `points[breaks[i]:breaks[i + 1]]`, and costs `run_costs[i]`. An arc costs `penalty` plus the
    squares of its points' distances in units of `error`, and replaces at least two runs. Circles are fitted
    algebraically (Kåsa's method), and the cheapest choice is found by dynamic programming.
    """
    origin = points.mean(axis=0)
    firsts, lasts = np.triu_indices(len(breaks), 2)
    centres, radii, squares = _fit_circles(points - origin, breaks[firsts], breaks[lasts])
    cost_before = np.append(0, np.cumsum(run_costs))
    gains = cost_before[lasts] - cost_before[firsts] - squares / error**2 - penalty

    # For the runs up to each break: the greatest gain, and the arcs that give it.
    best: list[tuple[float, list[Arc]]] = [(0.0, [])]
    worthwhile = np.flatnonzero(gains > 0)
    for end in range(1, len(breaks)):
        best.append(best[-1])
        for row in worthwhile[lasts[worthwhile] == end].tolist():
            gain, arcs = best[firsts[row]]
            if gain + gains[row] > best[end][0]:
                arc = _arc_along(points, breaks[firsts[row]], breaks[end], centres[row] + origin, radii[row])
                if abs(arc.sweep) > _MIN_SWEEP:
                    best[end] = gain + gains[row], [*arcs, arc]
    return best[-1][1]


def _arc_along(points: Floats, first: int, last: int, centre: Floats, radius: float) -> Arc:
    """Return the stretch of a circle that runs beside `points[first:last]`."""
    x, y = (points[first:last] - centre).T
    angles = np.unwrap(np.arctan2(y, x)).tolist()
    return Arc(first, last, centre, radius, angles[0], angles[-1] - angles[0])


def _fit_circles(points: Floats, starts: Ints, ends: Ints) -> tuple[Floats, Floats, Floats]:
    """Return the centre, the radius and the sum of squared distances of a circle through each slice."""
    terms = np.column_stack([points, (points**2).sum(axis=1), np.ones(len(points))])
    running = np.zeros((len(points) + 1, 4, 4))
    np.cumsum(terms[:, :, None] * terms[:, None], axis=0, out=running[1:])
    sums = running[ends] - running[starts]
    counts = sums[:, 3, 3]
    means = sums[:, 3, :3] / counts[:, None]
    scatters = sums[:, :3, :3] - counts[:, None, None] * means[:, :, None] * means[:, None]
    # On a circle, x² + y² is linear in x and y, with twice the centre for its gradient.
    gradients = np.linalg.solve(scatters[:, :2, :2] + 1e-6 * np.eye(2), scatters[:, :2, 2:])[:, :, 0]
    centres = gradients / 2
    squared_radii = means[:, 2] - (gradients * means[:, :2]).sum(axis=1) + (centres**2).sum(axis=1)
    algebraic_squares = scatters[:, 2, 2] - (gradients * scatters[:, :2, 2]).sum(axis=1)
    squared_radii = np.maximum(squared_radii, 1e-9)
    return centres, np.sqrt(squared_radii), algebraic_squares / (4 * squared_radii)


def even_polygon(arc: Arc, tolerance: float, min_side: float) -> Floats:
    """Return the corners of a polyline of equal sides that follows an arc, and encloses as much as it does.

    It keeps within `tolerance` metres of the arc, unless that takes sides of under `min_side` metres.
    """
    # A side that turns by t spans a band that is radius * t² / 8 wide, with the arc in its middle.
    turn = min(4 * math.sqrt(tolerance / arc.radius), _USUAL_TURN)
    turn = min(max(turn, min_side / arc.radius), _MAX_TURN)
    sides = max(round(abs(arc.sweep) / turn), 1)
    turn = abs(arc.sweep) / sides
    angles = arc.start + np.linspace(0, arc.sweep, sides + 1)
    reach = arc.radius * math.sqrt(turn / math.sin(turn))
    return np.asarray(arc.centre + reach * np.column_stack([np.cos(angles), np.sin(angles)]))
