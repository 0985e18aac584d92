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
from roofnet.reconstruction.superstructures.fitting import HIGHEST, LEAST_PITCH, roof_heights

# In spacings. The roof beside a body is looked for within this distance.
_BESIDE = 3
# In metres: the lowest wall that holds a window, and the height of a storey.
_WINDOW, _STOREY = 0.7, 3.0


@dataclass(frozen=True, eq=False)
class Placing:
    roof: Roof
    distances: Floats
    """Of the cloud's points from the roof's solid."""
    cloud: BuildingCloud
    index: PointIndex

    def allows(self, body: Body, rows: Ints) -> bool:
        cloud, corners = self.cloud, body.top.tolist()
        rim = max(cloud.spacing, cloud.inlier_distance)
        # A tilted top may reach higher than any of its points.
        summit = min(max(z for _, _, z in corners), max(cloud.points[rows, 2].tolist()))
        near = self.index.around(body.top, _BESIDE * rim)
        limits = cloud.noise, rim, cloud.tolerance, cloud.spacing
        *sides, high, below = _surroundings(
            body.values, summit - cloud.tolerance / 2, cloud.points, self.distances, rows, near, limits
        )
        # What pulses go through is glass: an open vent, or else a skylight, which is a roof unit.
        if body.kind != "roof_unit" and 2 * below > len(rows):
            return False
        # Any but a dormer has roof on most sides and rises above all round it, or it is part of a wall.
        least = 2 if math.hypot(*body.parent[:2]) > LEAST_PITCH else 3
        if not body.is_dormer and (high > 1 or sum(sides) < least):
            return False
        under = roof_heights(self.roof, corners)
        walls = [z - height for (_, _, z), height in zip(corners, under, strict=True)]
        # It would hang down a wall, if a corner stood over a lower roof.
        most = HIGHEST if body.is_dormer else max(body.rises) + 1
        if any(most < wall < math.inf for wall in walls):
            return False
        return not body.is_dormer or self._is_dormer(body, len(rows), sides, walls)

    def _is_dormer(self, body: Body, count: int, sides: list[bool], walls: list[float]) -> bool:
        """Whether it is no hump in a slope, gutter or wing. `walls` are its heights at its corners."""
        (has_left, has_right, _, has_front), heights = sides, body.top[:, 2].tolist()
        corners = [BACK] if body.form is GABLE else [2, 3]  # A gable's window may be under its ridge.
        front = min(min(walls[corner], body.rises[corner]) for corner in corners)
        if front < (self.cloud.inlier_distance if has_front else _WINDOW):
            return False
        is_large = count > TYPICAL_AREA * self.cloud.density
        if is_large and body.has_ridge and max(heights) - heights[2] + body.rises[2] > _STOREY:
            return False
        # One that breaks the eaves has roof on both sides, and walls there if it is large.
        return has_front or (has_left and has_right and not (is_large and body.rises[2] < _WINDOW))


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
    """Whether there is roof to the left, right, back and front of the rectangle that `plan` begins with.

    Then two counts of points that are not in `rows`: those at its rim that are over a level, and those
    under it that are deep in the building.
    """
    noise, rim, tolerance, spacing = limits
    cos, sin, half_width, half_length = math.cos(plan[2]), math.sin(plan[2]), plan[3] / 2, plan[4] / 2
    left = right = back = front = high = below = 0
    for slot in range(len(rows) + len(near)):
        # Its own points are among the near ones too, so they are first counted off.
        point, vote = (rows[slot], -1) if slot < len(rows) else (near[slot - len(rows)], 1)
        x, y = points[point, 0] - plan[0], points[point, 1] - plan[1]
        across, along = cos * x + sin * y, cos * y - sin * x
        aside, ahead = abs(across) - half_width, abs(along) - half_length
        if points[point, 2] > level:
            high += vote * (noise < max(aside, ahead) < rim)
        elif distances[point] > 2 * rim:
            below += vote * (max(aside, ahead) < 0)
        if distances[point] <= tolerance:
            if spacing / 2 < aside < _BESIDE * spacing and abs(along) < max(half_length, spacing):
                left, right = left + (across < 0), right + (across > 0)
            if spacing / 2 < ahead < _BESIDE * spacing and abs(across) < max(half_width, spacing):
                back, front = back + (along < 0), front + (along > 0)
    on_sides, on_ends = max(half_length / spacing, 2), max(half_width / spacing, 2)
    return left >= on_sides, right >= on_sides, back >= on_ends, front >= on_ends, high, below
