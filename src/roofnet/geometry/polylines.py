"""Ordered, noisy points as a few straight lines."""

import math
from typing import NamedTuple

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.lines import fit_line

# What a line costs, in squared standard errors, and how many times that if it is oblique or given.
_LINE_PENALTY = 16.0
_OBLIQUE_PENALTY = 3.0
_GIVEN_PENALTY = 0.3
# Fewer points do not show that a line is oblique.
_OBLIQUE_POINTS = 5
# In points. A corner shows within this many, so a long line takes no quadratic time.
_RECENT = 16


class Line(NamedTuple):
    """The points p with normal · p = offset."""

    normal_x: float
    normal_y: float
    offset: float

    def residuals(self, points: Floats) -> Floats:
        return points[:, 0] * self.normal_x + points[:, 1] * self.normal_y - self.offset

    def foot(self, x: float, y: float) -> tuple[float, float]:
        """The nearest point on the line."""
        residual = x * self.normal_x + y * self.normal_y - self.offset
        return x - residual * self.normal_x, y - residual * self.normal_y

    def meet(self, other: "Line") -> tuple[float, float] | None:
        (a, b, c), (d, e, f) = self, other
        turn = a * e - b * d
        return ((c * e - b * f) / turn, (a * f - c * d) / turn) if abs(turn) > 1e-6 else None

    def span(self, points: Floats, margin: float) -> Floats:
        """The ends of the stretch that runs beside some points, and `margin` beyond them."""
        x, y, offset = self
        along = (points @ np.array([-y, x])).tolist()
        ends = min(along) - margin, max(along) + margin
        return np.array([[offset * x - end * y, offset * y + end * x] for end in ends])


class Run(NamedTuple):
    """Consecutive points and their line, whose normal points to their right."""

    points: Floats
    line: Line
    is_given: bool


def straight_runs(points: Floats, angles: Floats, error: float, given: Line | None = None) -> list[Run]:
    """The cheapest cut of a chain into lines, by dynamic programming.

    A line at one of the `angles` is cheaper than an oblique one, and the `given` line cheaper still. `error`
    is the points' scatter about their lines.
    """
    if given:
        # Most creases are missed by less than any other line would cost.
        residuals = given.residuals(points) / error
        if residuals @ residuals / 2 < (1 - _GIVEN_PENALTY) * _LINE_PENALTY:
            return [Run(points, given, True)]
    runs, line = [], given or Line(0.0, 0.0, 1e9)
    for start, end, kind in _cut(points, angles, error, tuple(line)).tolist():
        if kind > len(angles):
            runs.append(Run(points[start:end], line, True))
        else:
            angle = angles[kind] if kind < len(angles) else np.nan
            runs.append(Run(points[start:end], Line(*_line_through(points, start, end, angle)), False))
    return runs


@compiled
def _line_through(points: Floats, start: int, end: int, angle: float) -> tuple[float, float, float]:
    """At an angle; or, if that is nan, at the best one."""
    x, y, best = fit_line(points[start:end])
    angle = best if math.isnan(angle) else angle
    cos, sin = math.cos(angle), math.sin(angle)
    first, last = (start, end - 1) if end - start > 2 else (max(start - 1, 0), min(end, len(points) - 1))
    if cos * (points[last, 0] - points[first, 0]) + sin * (points[last, 1] - points[first, 1]) > 0:
        cos, sin = -cos, -sin
    return -sin, cos, cos * y - sin * x


@compiled
def _cut(points: Floats, angles: Floats, error: float, given: tuple[float, ...]) -> Ints:
    """Rows of start, end and kind: one of the angles, or after them oblique, then given."""
    count, oblique, scale = len(points), len(angles), 1 / error
    normals = np.empty((oblique, 2))
    for kind in range(oblique):
        normals[kind, 0], normals[kind, 1] = -math.sin(angles[kind]), math.cos(angles[kind])
    costs, starts = np.full((count + 1, oblique + 2), np.inf), np.zeros((count + 1, oblique + 2), np.int64)
    # The cheapest way to arrive at a point and go on by each kind, and the kind that it arrives by.
    entries, before = np.zeros((count + 1, oblique + 2)), np.zeros((count + 1, oblique + 2), np.int64)
    # Running sums of x, y, their products, and the squared distances from the given line.
    sums = np.zeros((count + 1, 6))
    for end in range(1, count + 1):
        u, v = (points[end - 1, 0] - points[0, 0]) * scale, (points[end - 1, 1] - points[0, 1]) * scale
        residual = (points[end - 1, 0] * given[0] + points[end - 1, 1] * given[1] - given[2]) * scale
        for slot, term in enumerate((u, v, u * u, u * v, v * v, min(residual**2, 1e6))):
            sums[end, slot] = sums[end - 1, slot] + term
        # Every recent start is tried, and older ones ever more thinly, but always the best so far.
        start, stride = end, 1
        while start > 0:
            stride *= 2 if end - start > _RECENT * stride else 1
            following, start = start, (start - 1) // stride * stride
            for kind in range(oblique + 2):
                start = starts[end - 1, kind] if start < starts[end - 1, kind] < following else start
            x, y, size = sums[end, 0] - sums[start, 0], sums[end, 1] - sums[start, 1], end - start
            xx, xy = sums[end, 2] - sums[start, 2], sums[end, 3] - sums[start, 3]
            yy, missed = sums[end, 4] - sums[start, 4], sums[end, 5] - sums[start, 5]
            a, b, c = xx - x * (x / size), xy - y * (x / size), yy - y * y / size
            least = (a + c) / 2 - math.sqrt(((a - c) / 2) ** 2 + b * b)
            if least > 4 * size + 8 * _LINE_PENALTY:
                break
            for kind in range(oblique + 2):
                if kind < oblique:
                    u, v = normals[kind, 0], normals[kind, 1]
                    cost = a * u * u + 2 * b * u * v + c * v * v + _LINE_PENALTY
                elif kind == oblique:
                    is_enough = size >= _OBLIQUE_POINTS or oblique == 0
                    cost = least + _OBLIQUE_PENALTY * _LINE_PENALTY if is_enough else np.inf
                else:
                    cost = missed / 2 + _GIVEN_PENALTY * _LINE_PENALTY
                if cost + entries[start, kind] < costs[end, kind]:
                    costs[end, kind], starts[end, kind] = cost + entries[start, kind], start
        for kind in range(oblique + 2):
            entries[end, kind] = np.inf
            for last in range(oblique + 2):
                # Two parallel lines need a third to join them.
                cost = costs[end, last] + (_LINE_PENALTY if last == kind < oblique else 0.0)
                if cost < entries[end, kind]:
                    entries[end, kind], before[end, kind] = cost, last
    runs, slot, end, kind = np.empty((count, 3), np.int64), count, count, before[count, oblique]
    while end > 0:
        slot, start = slot - 1, starts[end, kind]
        runs[slot, 0], runs[slot, 1], runs[slot, 2] = start, end, kind
        end, kind = start, before[start, kind]
    return runs[slot:]


def visvalingam(points: Floats, least_area: float) -> Floats:
    """Drop the point that spans the smallest triangle with its neighbours, while that is small."""
    while len(points) > 2:
        back, ahead = points[:-2] - points[1:-1], points[2:] - points[1:-1]
        areas = np.abs(back[:, 0] * ahead[:, 1] - back[:, 1] * ahead[:, 0]) / 2
        if areas.min() >= least_area:
            break
        points = np.delete(points, areas.argmin() + 1, axis=0)
    return points
