"""Circular arcs along a chain of points, and even polygons for them."""

import math
from typing import NamedTuple

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.geometry.compiled import compiled
from roofnet.geometry.polylines import LINE_PENALTY

# What an arc costs, in squared standard errors. Round walls are rarer than slanting ones.
_ARC_PENALTY = 7 * LINE_PENALTY
# What it costs where it goes on from another and bends the same way, as on an oval.
_FURTHER_ARC_PENALTY = 2 * LINE_PENALTY
# Arcs begin and end at every so many points.
_STRIDE = 3
# Fewer points than this do not show an arc.
_MIN_ARC_POINTS = 12
# The least radius of an arc, in standard errors. A tighter bend is a corner, or a bush.
_MIN_RADIUS = 15
# The least chord of an arc, in radii, which is a turn of 25°. A flatter one is as well drawn by lines.
_MIN_CHORD = 0.43
# The most that an even polygon turns at one corner if its sides may be short, in radians.
_USUAL_TURN = math.radians(22.5)
# The most that it turns in any case, in radians.
_MAX_TURN = math.radians(45)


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


def find_arcs(points: Floats, straight_costs: Floats, error: float) -> list[Arc]:
    """Return the arcs that explain stretches of a chain of (n, 2) points at less cost than lines do.

    `straight_costs` is each point's share of the cost of the lines. An arc costs a penalty plus the squares
    of its points' distances, in units of the `error` in metres. Circles are fitted algebraically (Kåsa's
    method), and the cheapest choice is found by dynamic programming.
    """
    origin = points.mean(axis=0)
    arcs = []
    for first, last, x, y, radius in _cheapest_arcs((points - origin) / error, straight_costs).tolist():
        centre = origin + error * np.array([x, y])
        across, up = (points[int(first) : int(last)] - centre).T
        angles = np.unwrap(np.arctan2(up, across)).tolist()
        arcs.append(Arc(int(first), int(last), centre, error * radius, angles[0], angles[-1] - angles[0]))
    return arcs


@compiled
def _cheapest_arcs(points: Floats, straight_costs: Floats) -> Floats:
    """Choose arcs along (n, 2) points, which are in units of their error and have (n,) costs under lines.

    Return a row for each arc: its first row, the row after its last, the x and y of its centre, its radius.
    """
    count = len(points)
    # These are prefix sums of x, y, w, xx, xy, yy, xw, yw and ww, where w = xx + yy, and of the costs.
    sums = np.zeros((count + 1, 10))
    for row in range(count):
        x, y = points[row, 0], points[row, 1]
        w = x * x + y * y
        for slot, term in enumerate((x, y, w, x * x, x * y, y * y, x * w, y * w, w * w, straight_costs[row])):
            sums[row + 1, slot] = sums[row, slot] + term

    # For the points before each row: the greatest gain, and the greatest if an arc ends there, with that arc
    # and whether it goes on from another.
    gains = np.zeros(count + 1)
    arc_gains = np.full(count + 1, -np.inf)
    arcs = np.zeros((count + 1, 5))
    goes_on = np.zeros(count + 1, np.bool_)
    means = np.empty(10)
    for end in range(1, count + 1):
        latest = (end - _MIN_ARC_POINTS) // _STRIDE * _STRIDE if end % _STRIDE == 0 or end == count else -1
        for start in range(latest, -1, -_STRIDE):
            size = end - start
            for slot in range(10):
                means[slot] = (sums[end, slot] - sums[start, slot]) / size
            x, y, w = means[0], means[1], means[2]
            xx, xy, yy = means[3] - x * x, means[4] - x * y, means[5] - y * y
            xw, yw, ww = means[6] - x * w, means[7] - y * w, means[8] - w * w
            # On a circle, w is linear in x and y, with twice the centre (u, v) for its gradient.
            divisor = 2 * (xx * yy - xy * xy) + 1e-9
            u = (xw * yy - yw * xy) / divisor
            v = (yw * xx - xw * xy) / divisor
            squared_radius = xx + yy + (x - u) ** 2 + (y - v) ** 2
            misfit = size * (ww - 2 * (u * xw + v * yw)) / (4 * squared_radius)
            if misfit > 4 * size + 8 * LINE_PENALTY:  # The arc has gone round a corner.
                break
            # Points that are spread evenly along a chord have a variance of a twelfth of its square.
            if not _MIN_RADIUS**2 < squared_radius < 12 * (xx + yy) / _MIN_CHORD**2:
                continue
            fresh = gains[start] - _ARC_PENALTY
            # Two arcs bend the same way if their centres lie to one side of the point where they join.
            join_x, join_y = points[start, 0], points[start, 1]
            agreement = (u - join_x) * (arcs[start, 2] - join_x) + (v - join_y) * (arcs[start, 3] - join_y)
            further = arc_gains[start] - (_FURTHER_ARC_PENALTY if agreement > 0 else _ARC_PENALTY)
            gain = max(fresh, further) + size * means[9] - misfit
            if gain > arc_gains[end]:
                arc_gains[end] = gain
                goes_on[end] = further > fresh
                for slot, value in enumerate((float(start), float(end), u, v, math.sqrt(squared_radius))):
                    arcs[end, slot] = value
        gains[end] = max(gains[end - 1], arc_gains[end])

    # Trace the arcs back from the end. Each is moved to the table's end, over rows that are done with.
    slot = count + 1
    end = count
    is_arc_due = False
    while end > 0:
        if is_arc_due or arc_gains[end] > gains[end - 1]:
            slot -= 1
            for column in range(5):
                arcs[slot, column] = arcs[end, column]
            is_arc_due = goes_on[end]
            end = int(arcs[slot, 0])
        else:
            end -= 1
    return arcs[slot:]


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
    reach = arc.radius / math.sqrt(np.sinc(turn / math.pi))
    return np.asarray(arc.centre + reach * np.column_stack([np.cos(angles), np.sin(angles)]))
