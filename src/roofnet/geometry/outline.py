"""The rectangle that a set of points was sampled from."""

import math
from typing import NamedTuple

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.geometry.compiled import compiled

# A strip along an edge belongs to the rectangle if it is at least this full.
_MIN_COVER = 0.35


class Rectangle(NamedTuple):
    """Its width runs at `angle` radians from the x axis."""

    x: float
    y: float
    angle: float
    width: float
    length: float

    def quarter_turned(self) -> "Rectangle":
        """The same rectangle, with width and length exchanged."""
        return Rectangle(self.x, self.y, self.angle + math.pi / 2, self.length, self.width)

    def corners(self) -> Floats:
        """Counter-clockwise."""
        x, y = self.width / 2, self.length / 2
        return np.array([self.to_world(*local) for local in ((-x, -y), (x, -y), (x, y), (-x, y))])

    def to_world(self, across: float, along: float) -> tuple[float, float]:
        """From the frame in which the rectangle is centred, with its width along x."""
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        return self.x + cos * across - sin * along, self.y + sin * across + cos * along

    def to_local(self, points: Floats) -> Floats:
        """Into that frame, as a row of places across and a row of places along."""
        return _to_frame(points, float(self.x), float(self.y), float(self.angle))

    def beyond(self, points: Floats) -> Floats:
        """How far each point lies past the nearest side; negative within."""
        across, along = np.abs(self.to_local(points))
        return np.asarray(np.maximum(across - self.width / 2, along - self.length / 2))


@compiled
def _to_frame(points: Floats, x: float, y: float, angle: float) -> Floats:
    local, cos, sin = np.empty((2, len(points))), math.cos(angle), math.sin(angle)
    for point in range(len(points)):
        u, v = points[point, 0] - x, points[point, 1] - y
        local[0, point], local[1, point] = cos * u + sin * v, cos * v - sin * u
    return local


def _rectangle(angle: float, left: float, right: float, front: float, back: float) -> Rectangle:
    x, y = Rectangle(0, 0, angle, 0, 0).to_world((left + right) / 2, (front + back) / 2)
    return Rectangle(x, y, angle, right - left, back - front)


def bounding_rectangle(points: Floats, angle: float, margin: float) -> Rectangle:
    left, right, front, back = _extent(points, angle)
    return _rectangle(angle, left - margin, right + margin, front - margin, back + margin)


@compiled
def _extent(points: Floats, angle: float) -> tuple[float, float, float, float]:
    cos, sin, left, right, front, back = math.cos(angle), math.sin(angle), np.inf, -np.inf, np.inf, -np.inf
    for point in range(len(points)):
        x, y = points[point, 0], points[point, 1]
        left, right = min(left, cos * x + sin * y), max(right, cos * x + sin * y)
        front, back = min(front, cos * y - sin * x), max(back, cos * y - sin * x)
    return left, right, front, back


@compiled
def convex_hull(points: Floats) -> Floats:
    """The corners of the convex hull in plan, by wrapping it."""
    corners, first, count = np.empty((len(points), 2)), 0, 0
    for point in range(len(points)):
        if (points[point, 0], points[point, 1]) < (points[first, 0], points[first, 1]):
            first = point
    last = first
    while count < len(points) and (last != first or not count):
        x, y, u, v = points[last, 0], points[last, 1], 0.0, 0.0
        corners[count, 0], corners[count, 1], count = x, y, count + 1
        for point in range(len(points)):
            right, up = points[point, 0] - x, points[point, 1] - y
            side = u * up - v * right
            if side < -1e-9 or (side < 1e-9 and right * right + up * up > u * u + v * v):
                last, u, v = point, right, up
        last = first if points[last, 0] == corners[0, 0] and points[last, 1] == corners[0, 1] else last
    return corners[:count]


@compiled
def beyond_hull(points: Floats, within: Floats) -> Floats:
    """How far each point lies past the farthest side of the convex hull round others; negative inside."""
    hull, distances = convex_hull(within), np.full(len(points), -np.inf)
    for corner in range(len(hull)):
        x, y = hull[corner, 0], hull[corner, 1]
        angle = math.atan2(y - hull[corner - 1, 1], x - hull[corner - 1, 0])
        cos, sin = math.cos(angle), math.sin(angle)
        for point in range(len(points)):
            distances[point] = max(
                distances[point], (points[point, 0] - x) * sin - (points[point, 1] - y) * cos
            )
    return distances


@compiled
def tightest_angle(points: Floats) -> float:
    """The angle, up to quarter turns, of the smallest rectangle round the points."""
    hull, best, least = convex_hull(points), 0.0, np.inf
    for corner in range(len(hull)):
        angle = math.atan2(hull[corner, 1] - hull[corner - 1, 1], hull[corner, 0] - hull[corner - 1, 0])
        left, right, front, back = _extent(hull, angle)
        if (right - left) * (back - front) < least:
            best, least = angle, (right - left) * (back - front)
    return best


def sampled_rectangle(points: Floats, angle: float, spacing: float, noise: float) -> Rectangle:
    """Estimate the true edges, which lie a little beyond the last points, and ignore thin spurs."""
    local = _to_frame(points, 0.0, 0.0, angle)
    local.sort()
    return _rectangle(angle, *_intervals(local, spacing, noise))


def sampled_scale(points: Floats, boundary: Floats, spacing: float, noise: float) -> float:
    """By how much a convex ring round the origin must be scaled to end where the points do."""
    outward = (np.roll(boundary, -1, axis=0) - boundary)[:, ::-1] * (1, -1)
    radius = float(np.hypot(*boundary.T).mean())
    radii = np.sort((points @ (outward / (outward * boundary).sum(axis=1)[:, None]).T).max(axis=1)) * radius
    return _upper_edge(radii, spacing, noise) / radius


@compiled
def _intervals(ascending: Floats, spacing: float, noise: float) -> tuple[float, float, float, float]:
    """The lower and upper edge of each of two rows."""
    values, edges = np.empty(ascending.shape[1]), np.empty(4)
    for side in range(4):
        for index in range(len(values)):
            values[index] = ascending[side // 2, index] if side % 2 else -ascending[side // 2, -1 - index]
        edges[side] = _upper_edge(values, spacing, noise)
    return -edges[0], edges[1], -edges[2], edges[3]


@compiled
def _upper_edge(ascending: Floats, spacing: float, noise: float) -> float:
    count = len(ascending)
    skip = count // 6
    per_metre = (count - 2 * skip) / max(ascending[count - 1 - skip] - ascending[skip], spacing)
    last, best = count // 2, -np.inf
    for index in range(count // 2, count):
        gain = index - _MIN_COVER * per_metre * ascending[index]
        if gain > best:
            last, best = index, gain
    # The edge fell at random into a gap between points, more likely a wide one, and halves it on average.
    # That is half a line's spacing beside a scan line, and next to nothing beside scattered points.
    gaps, squares, index = 1e-9, 0.0, last
    while index > 0 and ascending[last] - ascending[index] < 3 * spacing:
        gap = min(ascending[index] - ascending[index - 1], 2 * spacing)
        gaps, squares, index = gaps + gap, squares + gap**2, index - 1
    # Noise throws the outermost points over the edge, so count outward from some way in.
    blurred = min(int(2 * noise * per_metre), last // 4)
    return float(ascending[last - blurred] + max((blurred + 1) / per_metre, squares / gaps / 2))
