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
from roofnet.reconstruction.methods.primitive.library import FLAT, GABLE, GENTLEST_PITCH
from roofnet.reconstruction.methods.primitive.objective import ANGLE, WIDTH, Z
from roofnet.reconstruction.methods.primitive.problem import Problem
from roofnet.reconstruction.superstructures.bodies import DISC, DISC_SIDES, HIPPED, PANEL, SHED_DORMER, Body

# The slope that parts pitched from flat roofs, as rise over run: 9°. Dormers stand on steeper roofs, and roof
# units on gentler ones.
LEAST_PITCH = 0.15
# The shortest side of a chimney, in metres.
_SHORTEST_CHIMNEY_SIDE = 0.3
# The longest side of a chimney, in metres.
_LONGEST_CHIMNEY_SIDE = 2.4
# The height of the lowest chimney, in metres.
_LEAST_CHIMNEY_HEIGHT = 0.5
# The area of the largest chimney, in square metres. On a flat roof, a body of over half that is a roof unit.
CHIMNEY_AREA = 3.0
# The width of the narrowest dormer, in metres.
_LEAST_DORMER_WIDTH = 1.0
# The height of the tallest body, in metres.
TALLEST_BODY = 4.5
# The greatest ratio of a dormer's width to its length or height. What is wider is a gutter or a parapet.
_MAX_DORMER_ASPECT = 6
# How far a body's edge lies beyond its last point, and how well it is known, in point spacings.
_EDGE_MARGIN = 0.15
# The share of a body's points that lie no higher than its top. The rest are on a pot or an aerial.
_TOP_QUANTILE = 0.8


class BodyFitter:
    """Fits bodies to a cluster: points that stand together over one plane of a roof, their parent."""

    def __init__(self, points: Floats, parent: Plane, roof: Roof, cloud: BuildingCloud) -> None:
        self.points = points
        self._parent = parent
        self._roof = roof
        self._cloud = cloud
        self._slope = math.hypot(parent.slope_x, parent.slope_y)
        self._is_pitched = self._slope > LEAST_PITCH
        self.box = self._box_round(points)
        """The rectangle round the cluster. On a pitched roof, its length runs down the slope."""

    def bodies(self) -> Iterator[Body]:
        """Yield each kind of body that could be of the cluster's size, the plainest first.

        Each is fitted only when it is asked for.
        """
        cloud = self._cloud
        slope_x, slope_y, intercept = self._parent
        # A point's level is the intercept of the plane through it that is parallel to the parent.
        levels = self.points.dot((-slope_x, -slope_y, 1))
        height = quantile(levels, _TOP_QUANTILE) - intercept
        # A patch that stands just clear of the roof is a sag in it, or a solar panel that lies on it.
        if not cloud.inlier_distance < height < TALLEST_BODY:
            return
        # Rough tiles round a chimney's foot join its cluster, and must not widen it.
        stack = self.points.compress(levels >= intercept + height / 3, axis=0)
        box = self.box if len(stack) == len(self.points) else self._box_round(stack)
        short, long = sorted([box.width, box.length])
        largest_chimney = CHIMNEY_AREA if self._is_pitched else CHIMNEY_AREA / 2
        is_small = long < _LONGEST_CHIMNEY_SIDE and short * long < largest_chimney

        if self._is_pitched and self.box.width > _LEAST_DORMER_WIDTH - cloud.spacing / 2:
            dormers = self._dormers()
            first = next(dormers, None)
            if first and not (is_small and self._is_detached(first)):
                yield first
                yield from dormers
                return

        # What is long and thin is the top of a wall, and what is squat is a skylight or a vent.
        squat_height = long / 2 if self._is_pitched else long
        is_upright = height > max(_LEAST_CHIMNEY_HEIGHT, squat_height)
        if is_small and is_upright and long < 2 * short + cloud.spacing:
            yield from self._chimneys(stack, box)
        elif not self._is_pitched and short > max(_SHORTEST_CHIMNEY_SIDE, cloud.spacing) * 2:
            yield from self._roof_units()

    def _box_round(self, points: Floats) -> Rectangle:
        """Return the rectangle round some points: down the slope of a pitched roof, or else the tightest."""
        slope_x, slope_y, _ = self._parent
        angle = math.atan2(slope_x, -slope_y) if self._is_pitched else tightest_angle(points)
        x, y, _, width, length = bounding_rectangle(points, angle, _EDGE_MARGIN * self._cloud.spacing)
        return Rectangle(x, y, angle, max(width, _SHORTEST_CHIMNEY_SIDE), max(length, _SHORTEST_CHIMNEY_SIDE))

    def _sampled_plan(self) -> Rectangle:
        """Estimate the rectangle of which the cluster's points are a sample, at the angle of its box."""
        return sampled_rectangle(self.points, self.box.angle, self._cloud.spacing, self._cloud.noise)

    def _fit(
        self, kind: InstallationKind, form: Primitive, points: Floats, plan: Rectangle, *guess: float
    ) -> Body:
        """Fit a body whose top is `form` to the points, with its edges drawn to `plan`, at that angle.

        `guess` has the starting height of its eaves, and then the form's own parameters.
        """
        problem = Problem(points, self._cloud.tolerance, plan, _EDGE_MARGIN * self._cloud.spacing)
        # A body may be narrower than the first two constraints allow a roof to be.
        matrix, constants = form.limit_terms
        values = descend(np.array([*plan, *guess]), problem.terms(form), matrix[2:], constants[2:])
        values[ANGLE] = plan.angle
        return Body(kind, form, values, self._parent)

    def _chimneys(self, points: Floats, box: Rectangle) -> Iterator[Body]:
        """Yield a round chimney if the points in `box` could be one, and a square one if they show a top."""
        top = quantile(points[:, 2], _TOP_QUANTILE)
        # A box passes through any few points. They show a top only if three lie on it.
        if np.count_nonzero(np.abs(points[:, 2] - top) < self._cloud.inlier_distance) < 3:
            return
        # Fewer points than it has sides do not tell a disc from a square.
        if len(points) >= DISC_SIDES:
            radii = np.sort(np.hypot(*box.to_local(points)))
            diameter = 2 * float(radii[-1 - len(points) // DISC_SIDES])
            tight = bounding_rectangle(points, tightest_angle(points), 0)
            # The circle round a square is larger than that square. Noise rounds corners, so the cost decides.
            if math.pi * (diameter / 2) ** 2 < tight.width * tight.length:
                disc = box._replace(width=diameter, length=diameter)
                yield self._fit("round_chimney", DISC, points, disc, top)
        yield self._fit("square_chimney", FLAT, points, box, top)

    def _roof_units(self) -> Iterator[Body]:
        """Yield a box, a tilted panel, and a lantern with its ridge along its length."""
        points = self.points
        heights = points[:, 2]
        plan = self._sampled_plan()
        yield self._fit("roof_unit", FLAT, points, plan, quantile(heights, _TOP_QUANTILE))
        falls = [_estimate_fall(places, heights) for places in plan.to_local(points)]
        yield self._fit("roof_unit", PANEL, points, plan, median(heights) + sum(falls) / 2, *falls)
        lengthwise = plan if plan.width < plan.length else plan.quarter_turned()
        lantern = self._fit_ridged("roof_unit", lengthwise)
        if lantern:
            yield lantern

    def _fit_ridged(self, kind: InstallationKind, plan: Rectangle) -> Body | None:
        """Fit a gabled body with its ridge along `plan`. Return None if the ridge comes out too faint."""
        points = self.points
        heights = points[:, 2]
        top = float(heights.max())
        across, _ = plan.to_local(points)
        run = max(median(np.abs(across)), self._cloud.noise, GENTLEST_PITCH)
        slope = min((top - median(heights)) / run, 1)
        rise = slope * plan.width / 2
        body = self._fit(kind, GABLE, points, plan, top - rise, rise)
        fitted_rise = body.values[-1]
        return body if fitted_rise > LEAST_PITCH * plan.width / 2 else None

    def _dormers(self) -> Iterator[Body]:
        """Yield those of a flat or shed dormer, a gable dormer and a hipped one that come out as dormers."""
        points = self.points
        heights = points[:, 2]
        plan = self._sampled_plan()
        _, along = plan.to_local(points)
        fall = _estimate_fall(along, heights)
        shed = self._fit("shed_dormer", SHED_DORMER, points, plan, median(heights) + fall / 2, fall)
        if shed.pitch < GENTLEST_PITCH:
            level = shed.values[: Z + 1].copy()
            level[Z] -= shed.values[-1] / 2
            shed = Body("flat_dormer", FLAT, level, self._parent)
        if shed.pitch < self._slope * 2 / 3 and self._has_dormer_shape(shed):
            yield shed

        # A gable dormer narrows toward the back, so only its front shows its width.
        box = self.box
        front = self._box_round(points.compress(along >= median(along), axis=0))
        across = (front.x - box.x) * math.cos(box.angle) + (front.y - box.y) * math.sin(box.angle)
        plan = Rectangle(*box.to_world(across, 0), box.angle, front.width, box.length)
        gable = self._fit_ridged("gable_dormer", plan)
        if gable and self._has_dormer_shape(gable):
            yield gable
            run = min(plan.width, plan.length) / 2
            hipped = self._fit("hipped_dormer", HIPPED, points, plan, *gable.values[Z:], run)
            fitted_run = hipped.values[-1]
            if fitted_run < hipped.plan.length:
                yield hipped

    def _has_dormer_shape(self, body: Body) -> bool:
        """Tell whether a body has room for a window, and runs into the roof behind it."""
        _, _, _, width, length = body.plan
        # A ridged one narrows to a tip that holds no point, and so seems to end sooner.
        unseen_spacings = 3 if body.has_ridge else 1
        largest_gap = self._cloud.inlier_distance + self._slope * self._cloud.spacing * unseen_spacings
        if width > _LONGEST_CHIMNEY_SIDE:
            # One that is too wide for a chimney may stand above the ridge.
            largest_gap += _LEAST_DORMER_WIDTH
        is_joined = body.gap_behind < largest_gap
        is_roomy = width * length > _LEAST_DORMER_WIDTH**2
        is_compact = width < _MAX_DORMER_ASPECT * min(length, max(body.rises))
        return is_joined and is_roomy and is_compact

    def _is_detached(self, dormer: Body) -> bool:
        """Tell whether a dormer stands clear of the roof just behind it, as a chimney would.

        Its parent plane may rise to meet it where the roof does not, as at the end of a ridge.
        """
        behind = dormer.plan.to_world(0, -dormer.plan.length / 2 - self._cloud.spacing)
        (roof_height,) = roof_heights(self._roof, [behind])
        return bool(dormer.top[:, 2].max() - roof_height > _LEAST_CHIMNEY_HEIGHT)


def roof_heights(roof: Roof, places: Sequence[Sequence[float]]) -> list[float]:
    """Return the height of a roof at a few places in plan. Beside the roof it is minus infinity."""
    faces = roof.cells.locate(np.array(places)).tolist()
    return [
        roof.faces[face].plane.height(place[0], place[1]) if face >= 0 else -math.inf
        for face, place in zip(faces, places, strict=True)
    ]


def _estimate_fall(places: Floats, heights: Floats) -> float:
    """Estimate by how many metres a top falls from the lowest of `places` along a line to the highest.

    It is twice the difference between the median heights of the two halves.
    """
    halfway = median(places)
    return 2 * (median(heights[places <= halfway]) - median(heights[places >= halfway]))


def join_to_roof(dormer: Body, roof: Roof, cloud: BuildingCloud) -> Body:
    """Carry a dormer on where its points lose it: back into the roof, and out to eaves that it breaks."""
    plan = dormer.plan
    step = cloud.spacing / 2
    # The gap behind it closes by this much for each metre that it is carried back.
    closing_rate = max(math.hypot(*dormer.parent[:2]) - dormer.pitch, LEAST_PITCH)
    gap = min(max(dormer.gap_behind, 0), 3 * cloud.tolerance + step)
    longest_run = gap / closing_rate + step
    count = int(longest_run / step) + 1
    runs = [longest_run * index / count for index in range(count + 1)]
    places_behind = [plan.to_world(0, -plan.length / 2 - run) for run in runs]
    place_ahead = plan.to_world(0, plan.length / 2 + cloud.spacing)
    *heights_behind, height_ahead = roof_heights(roof, [*places_behind, place_ahead])
    # It stops at the ridge, rather than come out on the far side.
    back = runs[heights_behind.index(max(heights_behind))]
    front = cloud.spacing if height_ahead == -math.inf else 0.0
    dormer = dormer.lengthened(back, front)

    side_wall = dormer.rises[2]
    if dormer.form is GABLE and 0 < side_wall < 2 * cloud.inlier_distance:
        # Slopes that all but reach the roof at the front have no walls: they run down into it.
        drop = side_wall + cloud.noise
        values = dormer.values.copy()
        rise = values[-1]
        values[WIDTH] += drop * plan.width / rise
        values[Z] -= drop
        values[-1] = rise + drop
        return dormer.with_values(values)
    return dormer
