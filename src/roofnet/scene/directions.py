"""The direction of a small building that stands alone, from a larger neighbour.

For n points strewn over a rectangle, the likelihood goes as its area to the power of -n. The neighbour's
direction is taken unless the rectangle round the points is far likelier in another.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats
from roofnet.geometry.frames import rotate
from roofnet.geometry.rings import hull_of
from roofnet.scene.outlines import FoundBuilding

# More points fix their direction to a degree or two, and may show a shape other than a rectangle.
_MOST_POINTS = 80
# In metres: a garden's length.
_FARTHEST = 15.0
# The log odds that a building is square to its neighbour, against any one other direction.
_PRIOR = 5.0
# A dozen points rule out no direction, and a neighbour that is farther off it stands on another street.
_GREATEST_TURN = math.radians(12)
# The hull of a few points in a rectangle fills the first share of it, and that of a triangle less. A
# neighbour has a direction only if it fills the second.
_LEAST_FILL, _RECTANGULAR = 0.65, 0.85


def aligned(found: Sequence[FoundBuilding], hulls: Sequence[BaseGeometry]) -> list[FoundBuilding]:
    """The buildings of one cluster, some with new outlines. `hulls` are those of the other clusters."""
    near = [*hulls, *(each.outline or hull_of(each.points) for each in found)]
    return [replace(each, outline=each.outline or _rectangle(each.points, near)) for each in found]


def _rectangle(points: Floats, neighbours: Sequence[BaseGeometry]) -> shapely.Polygon | None:
    """A rectangle, square to the nearest larger one among the hulls. None if the points say otherwise."""
    if len(points) > _MOST_POINTS:
        return None
    hull = hull_of(points)
    near = np.array(neighbours, object)[shapely.dwithin(hull, neighbours, _FARTHEST)]
    areas, rectangles = shapely.area(near), shapely.oriented_envelope(near)
    guides = rectangles[(areas > hull.area) & (areas > _RECTANGULAR * shapely.area(rectangles))]
    if not len(guides):
        return None
    angle, least = _angle_of(guides[shapely.distance(hull, guides).argmin()]), hull.oriented_envelope
    turn = abs(math.remainder(angle - _angle_of(least), math.pi / 2))
    local = rotate(points, -angle)[:, :2]
    low, high = local.min(axis=0), local.max(axis=0)
    log_odds = len(points) * math.log((high - low).prod() / least.area)
    if turn > _GREATEST_TURN or log_odds > _PRIOR or hull.area < _LEAST_FILL * least.area:
        return None
    # The edge lies beyond the last point by the mean step from one point to the next.
    margins = (high - low) / (len(points) - 1)
    corners = shapely.get_coordinates(shapely.box(*(low - margins), *(high + margins)))
    return shapely.Polygon(rotate(np.pad(corners, [(0, 0), (0, 1)]), angle)[:, :2])


def _angle_of(rectangle: BaseGeometry) -> float:
    x, y = np.diff(shapely.get_coordinates(rectangle)[:2], axis=0)[0]
    return math.atan2(y, x)
