"""The rectangle that a set of points was sampled from."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from roofnet.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.frames import turned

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
        signs = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
        return self.to_world(signs * [self.width / 2, self.length / 2])

    def to_world(self, local: Floats) -> Floats:
        """Plan points from the frame in which the rectangle is centred, with its width along x."""
        return np.asarray(turned(local, self.angle) + np.array([self.x, self.y]))

    def to_local(self, points: Floats) -> Floats:
        return turned(points[:, :2] - (self.x, self.y), -self.angle)


def convex_hull(points: Floats, margin: float) -> shapely.Polygon:
    return shapely.LineString(points[[0, *range(len(points))], :2]).convex_hull.buffer(margin, quad_segs=1)


def tightest_angle(points: Floats) -> float:
    """The angle, up to quarter turns, of the smallest rectangle round the points."""
    (x0, y0), (x1, y1), *_ = shapely.get_coordinates(
        shapely.oriented_envelope(shapely.linestrings(points[:, :2]))
    )
    return math.atan2(y1 - y0, x1 - x0)


def sampled_rectangle(points: Floats, angle: float, spacing: float, noise: float) -> Rectangle:
    """Estimate the true edges, which lie a little beyond the last points, and ignore thin spurs."""
    across, along = np.sort(turned(points[:, :2], -angle).T)
    left, right = _interval(across, spacing, noise)
    front, back = _interval(along, spacing, noise)
    x, y, cos, sin = (left + right) / 2, (front + back) / 2, math.cos(angle), math.sin(angle)
    return Rectangle(cos * x - sin * y, sin * x + cos * y, angle, right - left, back - front)


def sampled_scale(points: Floats, rim: Floats, spacing: float, noise: float) -> float:
    """By how much a convex ring round the origin must be scaled to end where the points do."""
    outward = (np.roll(rim, -1, axis=0) - rim)[:, ::-1] * (1, -1)
    radius = float(np.hypot(*rim.T).mean())
    radii = np.sort((points @ (outward / (outward * rim).sum(axis=1)[:, None]).T).max(axis=1)) * radius
    return _upper_edge(radii, spacing, noise) / radius


@compiled
def _interval(ascending: Floats, spacing: float, noise: float) -> tuple[float, float]:
    return -_upper_edge(-ascending[::-1], spacing, noise), _upper_edge(ascending, spacing, noise)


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


def bare_area(outline: shapely.Polygon, points: Floats, reach: float) -> float:
    """The area of a polygon that has no point within about `reach`."""
    west, south, east, north = outline.bounds
    step = max(reach / 1.5, (east - west + north - south) / 2000)
    x, y = _uncovered(
        points, west, south, step, int((east - west) / step) + 1, int((north - south) / step) + 1
    )
    return (
        float(
            np.count_nonzero(shapely.contains_xy(outline, west + (x + 0.5) * step, south + (y + 0.5) * step))
        )
        * step**2
    )


@compiled
def _uncovered(
    points: Floats, west: float, south: float, step: float, columns: int, rows: int
) -> tuple[Ints, ...]:
    is_bare = np.ones((columns, rows), np.bool_)
    for point in range(len(points)):
        x, y = math.floor((points[point, 0] - west) / step), math.floor((points[point, 1] - south) / step)
        for column in range(max(x - 1, 0), min(x + 2, columns)):
            for row in range(max(y - 1, 0), min(y + 2, rows)):
                is_bare[column, row] = False
    return np.nonzero(is_bare)
