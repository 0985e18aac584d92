"""The bodies that a cluster of points over a roof could be, each fitted as a primitive is."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from roofnet.geometry.arrays import Floats, median, quantile
from roofnet.geometry.outline import Rectangle, bounding_rectangle, sampled_rectangle, tightest_angle
from roofnet.model.building import InstallationKind
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Plane, Roof
from roofnet.reconstruction.methods.primitive.declaration import Primitive
from roofnet.reconstruction.methods.primitive.descent import descend
from roofnet.reconstruction.methods.primitive.library import FLAT, GABLE, GENTLEST
from roofnet.reconstruction.methods.primitive.objective import ANGLE, WIDTH, Z
from roofnet.reconstruction.methods.primitive.problem import Problem
from roofnet.reconstruction.superstructures.bodies import DISC, DISC_SIDES, HIPPED, PANEL, SHED, Body

# Rise over run: 9°. Dormers stand on steeper roofs, and roof units on gentler ones.
LEAST_PITCH = 0.15
# In metres: a chimney's shortest and longest side, and its least height.
_CHIMNEY_SIDES, _LEAST_HEIGHT = (0.3, 2.4), 0.5
# In square metres: the largest chimney. On a flat roof, a body of over half that is a roof unit.
CHIMNEY_AREA = 3.0
# In metres: the narrowest dormer, and the tallest body.
_DORMER_WIDTH, HIGHEST = 1.0, 4.5
# In lengths or heights. What is wider than that is a gutter or a parapet.
_WIDEST = 6
# In spacings: how far an edge lies beyond the last point, and how well it is known.
_EDGE = 0.15
# The share of a body's points that lie no higher than its top. The rest are on a pot or an aerial.
_TOP = 0.8


class Cluster:
    """Points that stand together over one plane of a roof, their parent."""

    def __init__(self, points: Floats, parent: Plane, roof: Roof, cloud: BuildingCloud) -> None:
        self.points, self._parent, self._roof, self._cloud = points, parent, roof, cloud
        self._slope = math.hypot(parent.slope_x, parent.slope_y)
        self._is_pitched = self._slope > LEAST_PITCH
        self.box = self._box(points)
        """On a pitched roof, its length runs down the slope."""

    def bodies(self) -> Iterator[Body]:
        """Each kind that could be of its size, the plainest first, and fitted only when it is asked for."""
        cloud, (slope_x, slope_y, intercept) = self._cloud, self._parent
        rises = self.points.dot((-slope_x, -slope_y, 1))
        height = quantile(rises, _TOP) - intercept
        # A patch that stands just clear of the roof is a sag in it, or a solar panel that lies on it.
        if not cloud.inlier_distance < height < HIGHEST:
            return
        # Rough tiles round a chimney's foot join its cluster, and must not widen it.
        stack = self.points.compress(rises >= intercept + height / 3, axis=0)
        box = self.box if len(stack) == len(self.points) else self._box(stack)
        short, long = sorted(box[3:])
        is_small = long < _CHIMNEY_SIDES[1] and short * long < CHIMNEY_AREA / (1 if self._is_pitched else 2)
        if self._is_pitched and self.box.width > _DORMER_WIDTH - cloud.spacing / 2:
            dormers = self._dormers()
            if (first := next(dormers, None)) and not (is_small and self._is_detached(first)):
                yield first
                yield from dormers
                return
        # What is long and thin is the top of a wall, and what is squat is a skylight or a vent.
        is_upright = height > max(_LEAST_HEIGHT, long / (2 if self._is_pitched else 1))
        if is_small and is_upright and long < 2 * short + cloud.spacing:
            yield from self._chimney(stack, box)
        elif not self._is_pitched and short > max(_CHIMNEY_SIDES[0], cloud.spacing) * 2:
            yield from self._units()

    def _box(self, points: Floats) -> Rectangle:
        slope_x, slope_y, _ = self._parent
        angle = math.atan2(slope_x, -slope_y) if self._is_pitched else tightest_angle(points)
        x, y, _, width, length = bounding_rectangle(points, angle, _EDGE * self._cloud.spacing)
        return Rectangle(x, y, angle, max(width, _CHIMNEY_SIDES[0]), max(length, _CHIMNEY_SIDES[0]))

    def _plan(self) -> Rectangle:
        return sampled_rectangle(self.points, self.box.angle, self._cloud.spacing, self._cloud.noise)

    def _fit(
        self, kind: InstallationKind, form: Primitive, points: Floats, plan: Rectangle, *guess: float
    ) -> Body:
        problem = Problem(points, self._cloud.tolerance, plan, _EDGE * self._cloud.spacing)
        # A body may be narrower than the first two constraints allow a roof to be.
        matrix, constants = form.limit_terms
        values = descend(np.array([*plan, *guess]), problem.terms(form), matrix[2:], constants[2:])
        values[ANGLE] = plan.angle
        return Body(kind, form, values, self._parent)

    def _chimney(self, points: Floats, box: Rectangle) -> Iterator[Body]:
        z = quantile(points[:, 2], _TOP)
        # A box passes through any few points. They show a top only if three lie on it.
        if np.count_nonzero(np.abs(points[:, 2] - z) < self._cloud.inlier_distance) < 3:
            return
        # Fewer points than it has sides do not tell a disc from a square.
        if len(points) >= DISC_SIDES:
            diameter = 2 * float(np.sort(np.hypot(*box.to_local(points)))[-1 - len(points) // DISC_SIDES])
            tight = bounding_rectangle(points, tightest_angle(points), 0)
            # The circle round a square is larger than that square. Noise rounds corners, so the cost decides.
            if math.pi * (diameter / 2) ** 2 < tight.width * tight.length:
                disc = box._replace(width=diameter, length=diameter)
                yield self._fit("round_chimney", DISC, points, disc, z)
        yield self._fit("square_chimney", FLAT, points, box, z)

    def _units(self) -> Iterator[Body]:
        """A box, a tilted panel, and a lantern with its ridge along its length."""
        points, plan, heights = self.points, self._plan(), self.points[:, 2]
        yield self._fit("roof_unit", FLAT, points, plan, quantile(heights, _TOP))
        falls = [_fall(places, heights) for places in plan.to_local(points)]
        yield self._fit("roof_unit", PANEL, points, plan, median(heights) + sum(falls) / 2, *falls)
        if lantern := self._ridged("roof_unit", plan if plan.width < plan.length else plan.quarter_turned()):
            yield lantern

    def _ridged(self, kind: InstallationKind, plan: Rectangle) -> Body | None:
        """None if the ridge comes out too faint."""
        points, heights = self.points, self.points[:, 2]
        top, aside = float(heights.max()), median(np.abs(plan.to_local(points)[0]))
        rise = min((top - median(heights)) / max(aside, self._cloud.noise, GENTLEST), 1) * plan.width / 2
        body = self._fit(kind, GABLE, points, plan, top - rise, rise)
        return body if body.values[-1] > LEAST_PITCH * plan.width / 2 else None

    def _dormers(self) -> Iterator[Body]:
        points, box, plan = self.points, self.box, self._plan()
        along, heights = plan.to_local(points)[1], points[:, 2]
        fall = _fall(along, heights)
        shed = self._fit("shed_dormer", SHED, points, plan, median(heights) + fall / 2, fall)
        if shed.pitch < GENTLEST:
            level = shed.values[: Z + 1].copy()
            level[Z] -= shed.values[-1] / 2
            shed = Body("flat_dormer", FLAT, level, self._parent)
        if shed.pitch < self._slope * 2 / 3 and self._is_dormer(shed):
            yield shed
        # A gable dormer narrows toward the back, so only its front shows its width.
        front = self._box(points.compress(along >= median(along), axis=0))
        across = (front.x - box.x) * math.cos(box.angle) + (front.y - box.y) * math.sin(box.angle)
        plan = Rectangle(*box.to_world(across, 0), box.angle, front.width, box.length)
        if (gable := self._ridged("gable_dormer", plan)) and self._is_dormer(gable):
            yield gable
            run = min(plan.width, plan.length) / 2
            hipped = self._fit("hipped_dormer", HIPPED, points, plan, *gable.values[Z:], run)
            if hipped.values[-1] < hipped.plan.length:
                yield hipped

    def _is_dormer(self, body: Body) -> bool:
        """It has room for a window, and runs into the roof behind. A wide one may stand above the ridge."""
        _, _, _, width, length = body.plan
        # A ridged one narrows to a tip that holds no point, and so seems to end sooner.
        most = self._cloud.inlier_distance + self._slope * self._cloud.spacing * (3 if body.has_ridge else 1)
        is_joined = body.gap_behind < most + _DORMER_WIDTH * (width > _CHIMNEY_SIDES[1])
        is_roomy = width * length > _DORMER_WIDTH**2 and width < _WIDEST * min(length, max(body.rises))
        return is_joined and is_roomy

    def _is_detached(self, dormer: Body) -> bool:
        """Its parent plane may rise to meet it where the roof does not, as at the end of a ridge."""
        behind = dormer.plan.to_world(0, -dormer.plan.length / 2 - self._cloud.spacing)
        return bool(dormer.top[:, 2].max() - roof_heights(self._roof, [behind])[0] > _LEAST_HEIGHT)


def roof_heights(roof: Roof, places: Sequence[Sequence[float]]) -> list[float]:
    """At a few places in plan; minus infinity beside the roof."""
    faces = roof.cells.locate(np.array(places)).tolist()
    return [
        roof.faces[face].plane.height(place[0], place[1]) if face >= 0 else -math.inf
        for face, place in zip(faces, places, strict=True)
    ]


def _fall(places: Floats, heights: Floats) -> float:
    """From the first place to the last, by the medians of the two halves."""
    halfway = median(places)
    return 2 * (median(heights[places <= halfway]) - median(heights[places >= halfway]))


def join_to_roof(dormer: Body, roof: Roof, cloud: BuildingCloud) -> Body:
    """Carries a dormer on where its points lose it: back into the roof, and out to eaves that it breaks."""
    plan, step = dormer.plan, cloud.spacing / 2
    closing = max(math.hypot(*dormer.parent[:2]) - dormer.pitch, LEAST_PITCH)
    most = min(max(dormer.gap_behind, 0), 3 * cloud.tolerance + step) / closing + step
    count = int(most / step) + 1
    runs = [most * index / count for index in range(count + 1)]
    ends = [*(-plan.length / 2 - run for run in runs), plan.length / 2 + cloud.spacing]
    *behind, ahead = roof_heights(roof, [plan.to_world(0, along) for along in ends])
    # It stops at the ridge, rather than come out on the far side.
    dormer = dormer.lengthened(runs[behind.index(max(behind))], cloud.spacing * (ahead == -math.inf))
    if dormer.form is GABLE and 0 < (wall := dormer.rises[2]) < 2 * cloud.inlier_distance:
        # Slopes that all but reach the roof at the front have no walls: they run down into it.
        values, drop = dormer.values.copy(), wall + cloud.noise
        values[[WIDTH, Z, -1]] += drop * plan.width / values[-1], -drop, drop
        return dormer.with_values(values)
    return dormer
