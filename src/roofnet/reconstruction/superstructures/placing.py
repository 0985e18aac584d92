"""Whether a body that fits its points stands where a dormer, a chimney or a roof unit would."""

import math
from dataclasses import dataclass

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.boxes import PointIndex
from roofnet.geometry.compiled import compiled
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Roof
from roofnet.reconstruction.methods.primitive.library import BACK, GABLE
from roofnet.reconstruction.superstructures.bodies import TYPICAL_AREA, Body
from roofnet.reconstruction.superstructures.fitting import LEAST_PITCH, TALLEST_BODY, roof_heights

# The distance within which roof is looked for beside a body, in point spacings.
_REACH_BESIDE = 3
# The height of the lowest wall that holds a window, in metres.
_WINDOW_HEIGHT = 0.7
# The height of a storey, in metres.
_STOREY_HEIGHT = 3.0


@dataclass(frozen=True, eq=False)
class PlacementRules:
    """The rules on where a body may stand on one roof."""

    roof: Roof
    distances: Floats
    """The distance of each of the cloud's points from the roof's solid, in metres."""
    cloud: BuildingCloud
    index: PointIndex
    """An index of the cloud's points in plan."""

    def allows(self, body: Body, rows: Ints) -> bool:
        """Tell whether a body stands where one of its kind would. `rows` are its points in the cloud."""
        cloud = self.cloud
        corners = body.top.tolist()
        rim = max(cloud.spacing, cloud.inlier_distance)
        # A tilted top may reach higher than any of its points.
        summit = min(max(z for _, _, z in corners), max(cloud.points[rows, 2].tolist()))
        near = self.index.around(body.top, _REACH_BESIDE * rim)
        limits = cloud.noise, rim, cloud.tolerance, cloud.spacing
        *has_roof_beside, high_count, deep_count = _surroundings(
            body.values, summit - cloud.tolerance / 2, cloud.points, self.distances, rows, near, limits
        )
        # What pulses go through is glass: an open vent, or else a skylight, which is a roof unit.
        if body.kind != "roof_unit" and 2 * deep_count > len(rows):
            return False
        # Any but a dormer has roof on most sides and rises above all round it, or it is part of a wall.
        least_sides = 2 if math.hypot(*body.parent[:2]) > LEAST_PITCH else 3
        if not body.is_dormer and (high_count > 1 or sum(has_roof_beside) < least_sides):
            return False
        # It would hang down a wall, if a corner stood over a lower roof.
        under = roof_heights(self.roof, corners)
        walls = [z - height for (_, _, z), height in zip(corners, under, strict=True)]
        tallest_wall = TALLEST_BODY if body.is_dormer else max(body.rises) + 1
        if any(tallest_wall < wall < math.inf for wall in walls):
            return False
        if body.is_dormer:
            return self._stands_as_dormer(body, len(rows), has_roof_beside, walls)
        return True

    def _stands_as_dormer(
        self, body: Body, point_count: int, has_roof_beside: list[bool], walls: list[float]
    ) -> bool:
        """Tell whether a body is a dormer, and no hump in a slope, gutter or wing.

        `has_roof_beside` is for its left, right, back and front. `walls` are the heights of its top's corners
        above the roof, in metres.
        """
        has_left, has_right, _, has_front = has_roof_beside
        # A gable's window may be under its ridge. Corners 2 and 3 are the front ones of the eaves.
        front_corners = [BACK] if body.form is GABLE else [2, 3]
        front_height = min(min(walls[corner], body.rises[corner]) for corner in front_corners)
        least_front_height = self.cloud.inlier_distance if has_front else _WINDOW_HEIGHT
        if front_height < least_front_height:
            return False
        is_large = point_count > TYPICAL_AREA * self.cloud.density
        heights = body.top[:, 2].tolist()
        side_wall = body.rises[2]
        full_height = max(heights) - heights[2] + side_wall
        if is_large and body.has_ridge and full_height > _STOREY_HEIGHT:
            return False
        if has_front:
            return True
        # One that breaks the eaves has roof on both sides, and walls there if it is large.
        return has_left and has_right and not (is_large and side_wall < _WINDOW_HEIGHT)


@compiled
def _surroundings(
    plan: Floats,
    level: float,
    points: Floats,
    distances: Floats,
    rows: Ints,
    near: Ints,
    limits: tuple[float, float, float, float],
) -> tuple[bool, bool, bool, bool, int, int]:
    """Tell whether there is roof to the left, right, back and front of a body, and count what belies it.

    The two counts are of points that are not its own: those at its rim that are higher than `level`, and
    those under it that are deep in the building.

    `plan` begins with the body's x, y, angle, width and length. `rows` are its own points, `near` are those
    in and round it, and `distances` are from the roof's solid. `limits` are the noise, the width of the rim,
    the tolerance and the spacing, in metres.
    """
    noise, rim, tolerance, spacing = limits
    cos, sin = math.cos(plan[2]), math.sin(plan[2])
    half_width = plan[3] / 2
    half_length = plan[4] / 2
    left = right = back = front = high_count = deep_count = 0
    for slot in range(len(rows) + len(near)):
        # Its own points are among the near ones too, so they are first counted off.
        if slot < len(rows):
            point = rows[slot]
            vote = -1
        else:
            point = near[slot - len(rows)]
            vote = 1
        x, y = points[point, 0] - plan[0], points[point, 1] - plan[1]
        across = cos * x + sin * y
        along = cos * y - sin * x
        beyond_side = abs(across) - half_width
        beyond_end = abs(along) - half_length
        beyond = max(beyond_side, beyond_end)
        if points[point, 2] > level:
            high_count += vote * (noise < beyond < rim)
        elif distances[point] > 2 * rim:
            deep_count += vote * (beyond < 0)
        if distances[point] <= tolerance:
            if spacing / 2 < beyond_side < _REACH_BESIDE * spacing and abs(along) < max(half_length, spacing):
                left += across < 0
                right += across > 0
            if spacing / 2 < beyond_end < _REACH_BESIDE * spacing and abs(across) < max(half_width, spacing):
                back += along < 0
                front += along > 0
    least_on_side = max(half_length / spacing, 2)
    least_on_end = max(half_width / spacing, 2)
    has_left = left >= least_on_side
    has_right = right >= least_on_side
    has_back = back >= least_on_end
    has_front = front >= least_on_end
    return has_left, has_right, has_back, has_front, high_count, deep_count
