"""The bodies that a cluster of points over a roof could be, each fitted as a primitive is."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roofnet.arrays import Floats, median, quantile
from roofnet.geometry.outline import Rectangle, bounding_rectangle, sampled_rectangle, tightest_angle
from roofnet.methods.primitive.declaration import Primitive
from roofnet.methods.primitive.descent import descend
from roofnet.methods.primitive.library import FLAT, GABLE, GENTLEST
from roofnet.methods.primitive.objective import ANGLE, WIDTH, Z
from roofnet.methods.primitive.problem import Problem
from roofnet.model.building import InstallationKind
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Plane, Roof
from roofnet.superstructures.bodies import DISC, DISC_SIDES, HIPPED, PANEL, SHED, Body

# Rise over run: 9°. Dormers stand on steeper roofs, and roof units on gentler ones.
LEAST_PITCH = 0.15
# In metres, and square metres. On a flat roof, a body of over half that area is a roof unit.
_CHIMNEY_SIDES = 0.3, 2.4
CHIMNEY_AREA = 3.0
_LEAST_HEIGHT = 0.5
_DORMER_WIDTH = 1.0
HIGHEST = 4.5
# In lengths or heights. What is wider than that is a gutter or a parapet.
_WIDEST = 6
# In spacings: how far an edge lies beyond the last point, and how well it is known.
_EDGE = 0.15
# The share of a body's points that lie no higher than its top. The rest are on a pot or an aerial.
_TOP = 0.8


@dataclass(frozen=True, eq=False)
class Cluster:
    points: Floats
    parent: Plane
    cloud: BuildingCloud

    @cached_property
    def _slope(self) -> float:
        return math.hypot(*self.parent[:2])

    @cached_property
    def _rises(self) -> Floats:
        slope_x, slope_y, intercept = self.parent
        return np.asarray(self.points @ np.array([-slope_x, -slope_y, 1]) - intercept)

    @cached_property
    def box(self) -> Rectangle:
        """On a pitched roof, its length runs down the slope."""
        down = math.atan2(self.parent.slope_x, -self.parent.slope_y)
        return self._box(self.points, down if self._slope > LEAST_PITCH else tightest_angle(self.points))

    def bodies(self) -> Iterator[Body]:
        """Each kind that could be of its size, the plainest first, and fitted only when it is asked for."""
        cloud, height = self.cloud, quantile(self._rises, _TOP)
        # A patch that stands just clear of the roof is a sag in it, or a solar panel that lies on it.
        if not cloud.inlier_distance < height < HIGHEST:
            return
        # Rough tiles round a chimney's foot join its cluster, and must not widen it.
        stack = replace(self, points=self.points.compress(self._rises >= height / 3, axis=0))
        short, long = sorted(stack.box[3:])
        is_pitched = self._slope > LEAST_PITCH
        is_small = long < _CHIMNEY_SIDES[1] and short * long < CHIMNEY_AREA / (1 if is_pitched else 2)
        if is_pitched and self.box.width > _DORMER_WIDTH - cloud.spacing / 2:
            dormers = filter(self._is_dormer, self._dormers())
            if first := next(dormers, None):
                yield first
                yield from dormers
                return
        # What is long and thin is the top of a wall.
        if is_small and height > _LEAST_HEIGHT and long < 2 * short + cloud.spacing:
            yield stack._chimney()
        elif not is_pitched and short > max(_CHIMNEY_SIDES[0], cloud.spacing) * 2:
            heights = self.points[:, 2]
            yield self._fit("roof_unit", FLAT, self._plan, quantile(heights, _TOP))
            falls = [_fall(places, heights) for places in self._plan.to_local(self.points)]
            yield self._fit("roof_unit", PANEL, self._plan, median(heights) + sum(falls) / 2, *falls)

    def _is_dormer(self, body: Body) -> bool:
        """It has room for a window, and runs into the roof behind. A wide one may stand above the ridge."""
        _, _, _, width, length = body.plan
        # A ridged one narrows to a tip that holds no point, and so seems to end sooner.
        most = self.cloud.inlier_distance + self._slope * self.cloud.spacing * (3 if body.has_ridge else 1)
        is_joined = body.gap_behind < most + _DORMER_WIDTH * (width > _CHIMNEY_SIDES[1])
        return (
            is_joined and width * length > _DORMER_WIDTH**2 and width < _WIDEST * min(length, max(body.rises))
        )

    @cached_property
    def _plan(self) -> Rectangle:
        return sampled_rectangle(self.points, self.box.angle, self.cloud.spacing, self.cloud.noise)

    def _box(self, points: Floats, angle: float) -> Rectangle:
        x, y, _, width, length = bounding_rectangle(points, angle, _EDGE * self.cloud.spacing)
        return Rectangle(x, y, angle, max(width, _CHIMNEY_SIDES[0]), max(length, _CHIMNEY_SIDES[0]))

    def _fit(self, kind: InstallationKind, form: Primitive, plan: Rectangle, *guess: float) -> Body:
        problem = Problem(self.points, self.cloud.tolerance, plan, _EDGE * self.cloud.spacing)
        # A body may be narrower than the first two constraints allow a roof to be.
        matrix, constants = (terms[2:] for terms in form.limit_terms)
        values = descend(np.array([*plan, *guess]), problem.terms(form), matrix, constants)
        values[ANGLE] = plan.angle
        return Body(kind, form, values, self.parent)

    def _chimney(self) -> Body:
        points, box, z = self.points, self.box, quantile(self.points[:, 2], _TOP)
        # Fewer points than it has sides do not tell a disc from a square.
        if len(points) >= DISC_SIDES:
            diameter = 2 * float(np.sort(np.hypot(*box.to_local(points)))[-1 - len(points) // DISC_SIDES])
            tight = bounding_rectangle(points, tightest_angle(points), 0)
            # The circle round a square is much larger than that square; the one round a disc is not.
            if math.pi * (diameter / 2) ** 2 < tight.width * tight.length:
                return self._fit("round_chimney", DISC, box._replace(width=diameter, length=diameter), z)
        return self._fit("square_chimney", FLAT, box, z)

    def _dormers(self) -> Iterator[Body]:
        points, box, plan = self.points, self.box, self._plan
        (across, along), heights = plan.to_local(points), points[:, 2]
        middle, halfway = median(heights), median(along)
        fall = _fall(along, heights)
        shed = self._fit("shed_dormer", SHED, plan, middle + fall / 2, fall)
        if shed.pitch < GENTLEST:
            level = np.append(shed.values[:Z], shed.values[Z] - shed.values[-1] / 2)
            yield Body("flat_dormer", FLAT, level, self.parent)
        elif shed.pitch < self._slope * 2 / 3:
            yield shed
        # A gable dormer narrows toward the back, so only its front shows its width.
        front = self._box(points.compress(along >= halfway, axis=0), box.angle)
        x, y = box.to_world(float(box.to_local(np.array([front[:2]]))[0, 0]), 0)
        plan, top = Rectangle(x, y, box.angle, front.width, box.length), float(heights.max())
        rise = (
            min((top - middle) / max(median(np.abs(across)), self.cloud.noise, GENTLEST), 1) * plan.width / 2
        )
        gable = self._fit("gable_dormer", GABLE, plan, top - rise, rise)
        if gable.values[-1] > LEAST_PITCH * plan.width / 2:
            yield gable
            run = min(plan.width, plan.length) / 2
            hipped = self._fit("hipped_dormer", HIPPED, plan, *gable.values[Z:], run)
            if hipped.values[-1] < hipped.plan.length:
                yield hipped


def _fall(places: Floats, heights: Floats) -> float:
    """From the first place to the last, by the medians of the two halves."""
    halfway = median(places)
    return 2 * (median(heights[places <= halfway]) - median(heights[places >= halfway]))


def join_to_roof(dormer: Body, roof: Roof, cloud: BuildingCloud) -> Body:
    """Carries a dormer on where its points lose it: back into the roof, and out to eaves that it breaks."""
    plan, step = dormer.plan, cloud.spacing / 2
    closing = max(math.hypot(*dormer.parent[:2]) - dormer.pitch, LEAST_PITCH)
    most = min(max(dormer.gap_behind, 0), 3 * cloud.tolerance + step) / closing + step
    runs = np.linspace(0, most, int(most / step) + 2).tolist()
    ends = [*(-plan.length / 2 - run for run in runs), plan.length / 2 + cloud.spacing]
    places = np.array([plan.to_world(0, along) for along in ends])
    *behind, ahead = roof.heights(places, roof.cells.locate(places)).tolist()
    # It stops at the ridge, rather than come out on the far side.
    dormer = dormer.lengthened(runs[behind.index(max(behind))], cloud.spacing * (ahead == -math.inf))
    if dormer.form is GABLE and 0 < (wall := dormer.rises[2]) < 2 * cloud.inlier_distance:
        # Slopes that all but reach the roof at the front have no walls: they run down into it.
        values, drop = dormer.values.copy(), wall + cloud.noise
        values[[WIDTH, Z, -1]] += drop * plan.width / values[-1], -drop, drop
        return replace(dormer, values=values)
    return dormer
