"""Ordered, noisy points in plan as a few straight lines."""

import math
from typing import NamedTuple

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.lines import fit_line

# What a line at one of the preferred angles costs, in squared standard errors.
LINE_PENALTY = 16.0
# An oblique line costs this many times as much.
OBLIQUE_PENALTY_FACTOR = 3.0
# The line that the caller has given costs this many times as much.
_GIVEN_PENALTY_FACTOR = 0.3
# Fewer points than this do not show that a line is oblique.
_MIN_OBLIQUE_POINTS = 5
# A corner shows within this many points. Earlier starts are tried thinly, to avoid quadratic time.
_RECENT_POINTS = 16


class Line(NamedTuple):
    """The line in plan of the points p with normal · p = offset, where the normal is a unit vector."""

    normal_x: float
    normal_y: float
    offset: float

    def residuals(self, points: Floats) -> Floats:
        """Return the signed distance of each point in plan, which is positive on the side of the normal."""
        return points[:, 0] * self.normal_x + points[:, 1] * self.normal_y - self.offset

    def foot(self, x: float, y: float) -> tuple[float, float]:
        """Return the point on the line that is nearest to (x, y)."""
        residual = x * self.normal_x + y * self.normal_y - self.offset
        return x - residual * self.normal_x, y - residual * self.normal_y

    def meet(self, other: "Line") -> tuple[float, float] | None:
        """Return the point where two lines cross, by Cramer's rule, or None if they are parallel."""
        a, b, c = self
        d, e, f = other
        determinant = a * e - b * d
        if abs(determinant) > 1e-6:
            return (c * e - b * f) / determinant, (a * f - c * d) / determinant
        return None

    def span(self, points: Floats, margin: float) -> Floats:
        """Return the (2, 2) ends of the stretch that runs beside (n, 2) points, and `margin` beyond them."""
        x, y, offset = self
        along = (points @ np.array([-y, x])).tolist()
        ends = min(along) - margin, max(along) + margin
        return np.array([[offset * x - end * y, offset * y + end * x] for end in ends])


class StraightRun(NamedTuple):
    """Consecutive points of a chain that lie along one line."""

    points: Floats
    """The (k, 2) points, in the order of the chain."""
    line: Line
    """Their line. If it was fitted, its normal points to their right."""
    is_given: bool
    """Whether the line is the one that the caller gave, and so was not fitted."""


def straight_runs(
    points: Floats, angles: Floats, error: float, given: Line | None = None, *, strictness: float = 1.0
) -> list[StraightRun]:
    """Cut a chain of (n, 2) points into straight runs, by segmented least squares (dynamic programming).

    The cut minimises the squared residuals plus a penalty for each line. A line at one of the preferred
    `angles`, in radians, is cheaper than an oblique one, and the `given` line is cheaper still. `error` is
    the points' scatter about their lines, in metres. The whole cost of an oblique line counts `strictness`
    times, so that above 1 only a long, clean line is oblique, and a ragged stretch is drawn square.
    """
    if given is None:
        given = Line(0.0, 0.0, 1e9)  # It is so far from every point that it is never chosen.
    else:
        # Most creases are missed by less than any other line would cost.
        residuals = given.residuals(points) / error
        if residuals @ residuals / 2 < (1 - _GIVEN_PENALTY_FACTOR) * LINE_PENALTY:
            return [StraightRun(points, given, True)]

    runs = []
    oblique = len(angles)
    for start, end, kind in _cut(points, angles, error, tuple(given), strictness).tolist():
        if kind > oblique:
            runs.append(StraightRun(points[start:end], given, True))
        else:
            angle = np.nan if kind == oblique else angles[kind]
            line = Line(*_line_through(points, start, end, angle))
            runs.append(StraightRun(points[start:end], line, False))
    return runs


@compiled
def _line_through(points: Floats, start: int, end: int, angle: float) -> tuple[float, float, float]:
    """Fit a line at `angle`, or at the best angle if that is nan, to `points[start:end]` of an (n, 2) chain.

    Return the fields of a `Line`, whose normal points to the right of the way that the chain runs.
    """
    x, y, best_angle = fit_line(points[start:end])
    if math.isnan(angle):
        angle = best_angle
    cos, sin = math.cos(angle), math.sin(angle)
    if end - start > 2:
        first = start
        last = end - 1
    else:  # So few points do not show which way the chain runs, so their neighbours tell.
        first = max(start - 1, 0)
        last = min(end, len(points) - 1)
    if cos * (points[last, 0] - points[first, 0]) + sin * (points[last, 1] - points[first, 1]) > 0:
        cos, sin = -cos, -sin
    return -sin, cos, cos * y - sin * x


@compiled
def _cut(points: Floats, angles: Floats, error: float, given: tuple[float, ...], strictness: float) -> Ints:
    """Solve segmented least squares for a chain of (n, 2) points, by dynamic programming over prefix sums.

    `angles` is the a preferred directions, `error` the scatter in metres, and `given` the fields of a `Line`.
    The cost of an oblique line counts `strictness` times.
    Return (r, 3) rows of start, end and kind, one for each run `points[start:end]`. A kind under a is the
    index of an angle, a itself is an oblique line, and a + 1 is the given line.
    """
    count = len(points)
    oblique = len(angles)
    kind_count = oblique + 2
    scale = 1 / error
    normals = np.empty((oblique, 2))
    for kind in range(oblique):
        normals[kind, 0] = -math.sin(angles[kind])
        normals[kind, 1] = math.cos(angles[kind])

    # At [end, kind] stand the least cost of the first `end` points if their last run is of that kind, and
    # where that run starts.
    costs = np.full((count + 1, kind_count), np.inf)
    starts = np.zeros((count + 1, kind_count), np.int64)
    # At [start, kind] stand the least cost of all that comes before a run of that kind from `start`, and the
    # kind of the run just before it.
    entry_costs = np.zeros((count + 1, kind_count))
    previous_kinds = np.zeros((count + 1, kind_count), np.int64)
    # These are prefix sums of x, y, xx, xy, yy, and the squared distances from the given line.
    sums = np.zeros((count + 1, 6))

    for end in range(1, count + 1):
        u = (points[end - 1, 0] - points[0, 0]) * scale
        v = (points[end - 1, 1] - points[0, 1]) * scale
        residual = (points[end - 1, 0] * given[0] + points[end - 1, 1] * given[1] - given[2]) * scale
        for slot, term in enumerate((u, v, u * u, u * v, v * v, min(residual**2, 1e6))):
            sums[end, slot] = sums[end - 1, slot] + term

        # Every recent start is tried, and older ones ever more thinly, but always the best so far.
        start = end
        stride = 1
        while start > 0:
            if end - start > _RECENT_POINTS * stride:
                stride *= 2
            last_tried = start
            start = (start - 1) // stride * stride
            for kind in range(kind_count):
                if start < starts[end - 1, kind] < last_tried:
                    start = starts[end - 1, kind]

            size = end - start
            x = sums[end, 0] - sums[start, 0]
            y = sums[end, 1] - sums[start, 1]
            xx = sums[end, 2] - sums[start, 2]
            xy = sums[end, 3] - sums[start, 3]
            yy = sums[end, 4] - sums[start, 4]
            given_misfit = sums[end, 5] - sums[start, 5]
            # The scatter matrix is [[a, b], [b, c]]. Its lesser eigenvalue is the misfit of the best line.
            a = xx - x * (x / size)
            b = xy - y * (x / size)
            c = yy - y * y / size
            least_misfit = (a + c) / 2 - math.sqrt(((a - c) / 2) ** 2 + b * b)
            if least_misfit > 4 * size + 8 * LINE_PENALTY:  # The run has gone round a corner.
                break

            for kind in range(kind_count):
                if kind < oblique:
                    u, v = normals[kind, 0], normals[kind, 1]
                    cost = a * u * u + 2 * b * u * v + c * v * v + LINE_PENALTY
                elif kind == oblique:
                    is_enough = size >= _MIN_OBLIQUE_POINTS or oblique == 0
                    penalty = OBLIQUE_PENALTY_FACTOR * LINE_PENALTY if is_enough else np.inf
                    cost = strictness * (least_misfit + penalty)
                else:
                    cost = given_misfit / 2 + _GIVEN_PENALTY_FACTOR * LINE_PENALTY
                total = cost + entry_costs[start, kind]
                if total < costs[end, kind]:
                    costs[end, kind] = total
                    starts[end, kind] = start

        for kind in range(kind_count):
            entry_costs[end, kind] = np.inf
            for previous in range(kind_count):
                cost = costs[end, previous]
                if previous == kind and kind < oblique:  # Two parallel lines need a third to join them.
                    cost += LINE_PENALTY
                if cost < entry_costs[end, kind]:
                    entry_costs[end, kind] = cost
                    previous_kinds[end, kind] = previous

    # Trace the runs back from the end. The entry to an oblique run has no surcharge, so it names the best.
    runs = np.empty((count, 3), np.int64)
    slot = count
    end = count
    kind = previous_kinds[count, oblique]
    while end > 0:
        start = starts[end, kind]
        slot -= 1
        runs[slot, 0], runs[slot, 1], runs[slot, 2] = start, end, kind
        kind = previous_kinds[start, kind]
        end = start
    return runs[slot:]


def visvalingam(points: Floats, least_area: float) -> Floats:
    """Simplify a chain of (n, 2) points by the Visvalingam-Whyatt method, and return the points that stay.

    The point that spans the smallest triangle with its neighbours is dropped, for as long as that triangle
    has less than `least_area` m². The ends always stay.
    """
    while len(points) > 2:
        back = points[:-2] - points[1:-1]
        ahead = points[2:] - points[1:-1]
        areas = np.abs(back[:, 0] * ahead[:, 1] - back[:, 1] * ahead[:, 0]) / 2
        if areas.min() >= least_area:
            break
        points = np.delete(points, areas.argmin() + 1, axis=0)
    return points
