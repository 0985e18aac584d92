"""Convex outlines of points in plan: their hull, and the rectangle that they were sampled from."""

import math
from typing import NamedTuple

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.geometry.compiled import compiled

# A strip along an edge belongs to the shape if it has at least this share of the usual density of points.
_MIN_COVER = 0.35


class Rectangle(NamedTuple):
    """A rectangle in plan with its centre at (x, y), whose width runs at `angle` radians from the x axis.

    Its local frame has the centre for its origin. "Across" runs with the width, and "along" with the length.
    """

    x: float
    y: float
    angle: float
    width: float
    length: float

    def quarter_turned(self) -> "Rectangle":
        """Return the same rectangle, described with width and length exchanged."""
        return Rectangle(self.x, self.y, self.angle + math.pi / 2, self.length, self.width)

    def corners(self) -> Floats:
        """Return the (4, 2) corners, counter-clockwise."""
        x, y = self.width / 2, self.length / 2
        return np.array([self.to_world(*local) for local in ((-x, -y), (x, -y), (x, y), (-x, y))])

    def to_world(self, across: float, along: float) -> tuple[float, float]:
        """Return the x and y of a place that is given in the local frame."""
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        return self.x + cos * across - sin * along, self.y + sin * across + cos * along

    def to_local(self, points: Floats) -> Floats:
        """Return n points in the local frame, as (2, n): a row of places across and a row of places along."""
        return _to_frame(points, float(self.x), float(self.y), float(self.angle))

    def beyond(self, points: Floats) -> Floats:
        """Return how far each point lies outside the side that it is farthest past, or negative if inside."""
        across, along = np.abs(self.to_local(points))
        return np.asarray(np.maximum(across - self.width / 2, along - self.length / 2))


@compiled
def _to_frame(points: Floats, x: float, y: float, angle: float) -> Floats:
    """Return n points in plan as (2, n) coordinates about (x, y), with the first axis at `angle`."""
    local = np.empty((2, len(points)))
    cos, sin = math.cos(angle), math.sin(angle)
    for point in range(len(points)):
        u, v = points[point, 0] - x, points[point, 1] - y
        local[0, point] = cos * u + sin * v
        local[1, point] = cos * v - sin * u
    return local


def _rectangle(angle: float, left: float, right: float, front: float, back: float) -> Rectangle:
    """Return the rectangle that spans left to right along `angle`, and front to back square to that."""
    turned_frame = Rectangle(0, 0, angle, 0, 0)
    x, y = turned_frame.to_world((left + right) / 2, (front + back) / 2)
    return Rectangle(x, y, angle, right - left, back - front)


def bounding_rectangle(points: Floats, angle: float, margin: float) -> Rectangle:
    """Return the smallest rectangle at `angle` that holds the points in plan, with `margin` on every side."""
    left, right, front, back = _extent(points, angle)
    return _rectangle(angle, left - margin, right + margin, front - margin, back + margin)


@compiled
def _extent(points: Floats, angle: float) -> tuple[float, float, float, float]:
    """Return the least and greatest coordinate of points in plan along `angle`, and then square to it."""
    cos, sin = math.cos(angle), math.sin(angle)
    left, front = np.inf, np.inf
    right, back = -np.inf, -np.inf
    for point in range(len(points)):
        x, y = points[point, 0], points[point, 1]
        across = cos * x + sin * y
        along = cos * y - sin * x
        left, right = min(left, across), max(right, across)
        front, back = min(front, along), max(back, along)
    return left, right, front, back


@compiled
def convex_hull(points: Floats) -> Floats:
    """Return the (k, 2) corners of the points' convex hull in plan, by gift wrapping (the Jarvis march).

    They run counter-clockwise from the westernmost point.
    """
    first = 0
    for point in range(len(points)):
        if (points[point, 0], points[point, 1]) < (points[first, 0], points[first, 1]):
            first = point

    corners = np.empty((len(points), 2))
    count = 0
    current = first
    while count < len(points):
        x, y = points[current, 0], points[current, 1]
        corners[count, 0], corners[count, 1] = x, y
        count += 1
        # The next corner is the point that lies most to the right, or the farthest of several in line.
        # The best so far is at (u, v) from this corner.
        u, v = 0.0, 0.0
        for point in range(len(points)):
            dx, dy = points[point, 0] - x, points[point, 1] - y
            side = u * dy - v * dx
            if side < -1e-9 or (side < 1e-9 and dx * dx + dy * dy > u * u + v * v):
                current = point
                u, v = dx, dy
        if current == first or (points[current, 0] == corners[0, 0] and points[current, 1] == corners[0, 1]):
            break
    return corners[:count]


@compiled
def beyond_hull(points: Floats, within: Floats) -> Floats:
    """Return how far each point lies outside the convex hull of the points `within`, in plan.

    That is its greatest signed distance from the lines of the hull's sides, which is negative inside.
    """
    hull = convex_hull(within)
    distances = np.full(len(points), -np.inf)
    for corner in range(len(hull)):
        x, y = hull[corner, 0], hull[corner, 1]
        angle = math.atan2(y - hull[corner - 1, 1], x - hull[corner - 1, 0])
        cos, sin = math.cos(angle), math.sin(angle)
        for point in range(len(points)):
            outward = (points[point, 0] - x) * sin - (points[point, 1] - y) * cos
            distances[point] = max(distances[point], outward)
    return distances


@compiled
def tightest_angle(points: Floats) -> float:
    """Return the angle, up to quarter turns, of the minimum-area rectangle round the points in plan.

    That rectangle has a side on an edge of the convex hull, so each of those is tried.
    """
    hull = convex_hull(points)
    best_angle = 0.0
    least_area = np.inf
    for corner in range(len(hull)):
        angle = math.atan2(hull[corner, 1] - hull[corner - 1, 1], hull[corner, 0] - hull[corner - 1, 0])
        left, right, front, back = _extent(hull, angle)
        area = (right - left) * (back - front)
        if area < least_area:
            best_angle = angle
            least_area = area
    return best_angle


def sampled_rectangle(points: Floats, angle: float, spacing: float, noise: float) -> Rectangle:
    """Estimate the rectangle at `angle` that the points were sampled from in plan, ignoring thin spurs.

    Its true edges lie a little beyond the last points. `spacing` is the usual distance between points, and
    `noise` the standard deviation of their positions, both in metres.
    """
    local = _to_frame(points, 0.0, 0.0, angle)
    local.sort()
    return _rectangle(angle, *_intervals(local, spacing, noise))


def sampled_scale(points: Floats, boundary: Floats, spacing: float, noise: float) -> float:
    """Estimate the factor by which a convex ring round the origin must be scaled to end where the points do.

    `points` is (n, 2) and `boundary` is (k, 2). `spacing` is the usual distance between points, and `noise`
    the standard deviation of their positions, both in metres.
    """
    sides = np.roll(boundary, -1, axis=0) - boundary
    normals = sides[:, ::-1] * (1, -1)
    # Each normal is scaled so that its dot product with any place on its side is 1.
    normals = normals / (normals * boundary).sum(axis=1)[:, None]
    scales_to_reach = (points @ normals.T).max(axis=1)
    # The ring's mean radius turns those factors into metres, like the spacing and the noise.
    radius = float(np.hypot(*boundary.T).mean())
    return _upper_edge(np.sort(scales_to_reach) * radius, spacing, noise) / radius


@compiled
def _intervals(ascending: Floats, spacing: float, noise: float) -> tuple[float, float, float, float]:
    """Estimate the intervals that the two sorted rows of a (2, n) array of coordinates were sampled from.

    Return the lower and upper edge of the first row, and then those of the second.
    """
    values = np.empty(ascending.shape[1])
    edges = np.empty(4)
    for side in range(4):
        axis = side // 2
        is_upper = side % 2 == 1
        # A lower edge is the upper edge of the mirrored values.
        for index in range(len(values)):
            values[index] = ascending[axis, index] if is_upper else -ascending[axis, -1 - index]
        edges[side] = _upper_edge(values, spacing, noise)
    return -edges[0], edges[1], -edges[2], edges[3]


@compiled
def _upper_edge(ascending: Floats, spacing: float, noise: float) -> float:
    """Estimate the upper end of the interval that (n,) sorted coordinates were evenly sampled from.

    A cumulative sum finds the change point at which the density falls under `_MIN_COVER` of the usual, and
    the edge is put a little beyond the last point before it. `spacing` is the usual distance between points
    in plan, and `noise` the standard deviation of their positions. All are in metres.
    """
    # The usual density is that of the middle two thirds.
    count = len(ascending)
    skip = count // 6
    per_metre = (count - 2 * skip) / max(ascending[count - 1 - skip] - ascending[skip], spacing)
    last = count // 2
    best_gain = -np.inf
    for index in range(count // 2, count):
        gain = index - _MIN_COVER * per_metre * ascending[index]
        if gain > best_gain:
            last = index
            best_gain = gain

    # The edge fell at random into a gap between points, more likely a wide one, and halves it on average.
    # That is half a line's spacing beside a scan line, and next to nothing beside scattered points.
    gap_sum = 1e-9
    squared_gap_sum = 0.0
    index = last
    while index > 0 and ascending[last] - ascending[index] < 3 * spacing:
        gap = min(ascending[index] - ascending[index - 1], 2 * spacing)
        gap_sum += gap
        squared_gap_sum += gap**2
        index -= 1
    half_gap = squared_gap_sum / gap_sum / 2

    # Noise throws the outermost points over the edge, so count outward from some way in.
    blurred = min(int(2 * noise * per_metre), last // 4)
    return float(ascending[last - blurred] + max((blurred + 1) / per_metre, half_gap))
