"""Dormers and chimneys as convex bodies, whose tops are primitives fitted like any roof."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from roofnet.arrays import Floats, Ints, median, quantile
from roofnet.geometry.distance import envelope_distances, mesh_distances
from roofnet.geometry.outline import Rectangle, bounding_rectangle, sampled_rectangle, tightest_angle
from roofnet.methods.primitive.declaration import Primitive
from roofnet.methods.primitive.descent import descend
from roofnet.methods.primitive.library import FLAT, GABLE, eaves
from roofnet.methods.primitive.objective import Z, place
from roofnet.methods.primitive.optimise import optimise
from roofnet.methods.primitive.problem import Problem
from roofnet.model.building import InstallationKind
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Plane, Roof
from roofnet.selection.cost import Cost
from roofnet.superstructures.candidates import LEAST_PARENT_SLOPE

# In metres.
_CHIMNEY_SIDES = 0.3, 2.4
_CHIMNEY_AREA = 3.0
_CHIMNEY_HEIGHTS = 0.5, 5.0
_DORMER_WIDTH = 1.0
_DORMER_HEIGHTS = 0.33, 4.0
# A gable dormer narrows to a tip that holds no point, and so seems to end this much higher.
_GABLE_TIP = 0.3
_LONGEST_RUN_BACK = 4.0
# Fewer points do not tell a circle from a square.
_ROUND_POINTS = 12
_STACK_POINTS = 4

# A dormer's length runs down its parent plane, so its front is at +y.
_SHED = Primitive(
    name="shed_dormer",
    shape="shed",
    parameters=("fall",),
    corners=lambda p: eaves(p, back=-p.fall),
    faces=FLAT.faces,
    inequalities=lambda p: [p.length - p.fall, p.fall + 0.3 * p.length],
)
_RING = [(math.cos(k * math.pi / 6) / 2, math.sin(k * math.pi / 6) / 2) for k in range(12)]
_DISC = replace(
    FLAT, corners=lambda p: [(x * p.width, y * p.width, 0) for x, y in _RING], faces=(tuple(range(12)),)
)
_TOPS: dict[InstallationKind, Primitive] = {
    "gable_dormer": GABLE,
    "shed_dormer": _SHED,
    "square_chimney": FLAT,
    "round_chimney": _DISC,
}


@cache
def _triangles(kind: InstallationKind) -> Ints:
    """Of a body's top and walls. The corners of its floor follow those of its top."""
    top = _TOPS[kind]
    edges, floor = [(face[k - 1], face[k]) for face in top.faces for k in range(len(face))], len(top.basis)
    boundary = [(a, b) for a, b in edges if (b, a) not in edges]
    walls = [wall for a, b in boundary for wall in ((a, b, b + floor), (a, b + floor, a + floor))]
    return np.vstack([top.triangles, walls])


@dataclass(frozen=True, eq=False)
class Body:
    """Everything under a top, down into the building."""

    kind: InstallationKind
    values: Floats
    problem: Problem
    parent: Plane

    @property
    def is_dormer(self) -> bool:
        return self.kind.endswith("dormer")

    @cached_property
    def plan(self) -> Rectangle:
        return Rectangle(*self.values[:Z].tolist())

    @cached_property
    def top(self) -> Floats:
        return place(self.values, _TOPS[self.kind].basis)[0]

    @property
    def height(self) -> float:
        """The most that it stands above its parent."""
        return float(max(z - self.parent.height(x, y) for x, y, z in self.top.tolist()))

    @cached_property
    def gap_behind(self) -> float:
        """From the highest point of its back down to its parent."""
        back = self.top[self.plan.to_local(self.top)[1] < 0]
        return float(max(z - self.parent.height(x, y) for x, y, z in back.tolist()))

    def corners(self, floor: float) -> Floats:
        corners = np.concatenate([self.top, self.top])
        corners[len(self.top) :, 2] = floor
        return corners

    def distances(self, points: Floats) -> Floats:
        return mesh_distances(points, self.corners(self.values[Z] - 20), _triangles(self.kind))

    def depths(self, points: Floats) -> Floats:
        """How far under the planes of its top some points lie."""
        return -envelope_distances(points, self.top, _TOPS[self.kind].triangles)

    def penalty(self, cost: Cost) -> float:
        """Its form is given, so each face of its top counts as a corner does."""
        return cost.corner * len(_TOPS[self.kind].faces)

    def finish(self, roof: Roof, cloud: BuildingCloud) -> "Body":
        """A dormer by SLSQP, then turned square to its parent's ridge and run back into the roof."""
        if not self.is_dormer:
            return self
        top = _TOPS[self.kind]
        # A minimum that keeps every constraint is SLSQP's too.
        found = (
            self.values if self.problem.allows(top, self.values) else optimise(top, self.values, self.problem)
        )
        x, y, _, width, length, z, rise = (self.values if found is None else found).tolist()
        angle, slope = self.problem.outline.angle, math.hypot(*self.parent[:2])
        down_x, down_y = -math.sin(angle), math.cos(angle)
        spacing, tolerance = cloud.spacing, cloud.tolerance
        is_gable = self.kind == "gable_dormer"
        fall = 0 if is_gable else rise / length
        closing = max(slope - fall, 0.05)
        # The points lose the dormer where it comes within the tolerance of the roof.
        run = min(
            max(self.gap_behind / closing + 0.05, 0), 3 * tolerance / closing + 2 * spacing, _LONGEST_RUN_BACK
        )
        # It stops at the ridge, rather than come out on the far side.
        runs = [run * step / 11 for step in range(12)]
        backs = np.array(
            [(x - (length / 2 + back) * down_x, y - (length / 2 + back) * down_y) for back in runs]
        )
        run = runs[roof.heights(backs, roof.cells.locate(backs)).argmax()]
        if is_gable:
            # Slopes that all but reach the roof at the front have no walls: they run down into it.
            wall = z - self.parent.height(x + down_x * length / 2, y + down_y * length / 2)
            if 0 < wall < 3 * tolerance:
                drop = wall + 0.02
                width, z, rise = width * (1 + drop / rise), z - drop, rise + drop
        x, y = x - down_x * run / 2, y - down_y * run / 2
        return replace(
            self, values=np.array([x, y, angle, width, length + run, z + fall * run, rise + fall * run])
        )


def bodies_for(points: Floats, rises: Floats, parent: Plane, cloud: BuildingCloud) -> Iterator[Body]:
    """Each kind that could be of the size of these points, fitted to them. `rises` are above the parent."""
    slope = math.hypot(*parent[:2])
    angle = (
        math.atan2(parent.slope_x, -parent.slope_y) if slope > LEAST_PARENT_SLOPE else tightest_angle(points)
    )
    box = _box(points, angle, 0.15 * cloud.spacing)
    height = np.sort(rises)[-len(rises) // 5]
    # Rough tiles round a chimney's foot join its cluster, and must not widen it.
    stack = points.compress(rises >= min(0.35 * height, height), axis=0)
    stack_box = _box(stack, angle, 0.15 * cloud.spacing)
    sides = stack_box.width, stack_box.length
    is_small = max(sides) < _CHIMNEY_SIDES[1] and math.prod(sides) < _CHIMNEY_AREA
    dormers = []
    # A patch that stands just clear of the roof is a sag in it, or a solar panel.
    is_high = height > max(_DORMER_HEIGHTS[0], 2 * cloud.tolerance) * 0.8
    if (
        slope > LEAST_PARENT_SLOPE
        and is_high
        and box.width > _DORMER_WIDTH - cloud.spacing / 2
        and len(points) >= 8
    ):
        dormers = list(_of_height(_dormers(points, box, parent, cloud), _DORMER_HEIGHTS))
    # A dormer runs into the roof behind it. Only a wide one may stand a little above the ridge.
    cutoff = 1.5 * cloud.tolerance + 1.5 * slope * cloud.spacing
    gaps = [body.gap_behind - _GABLE_TIP * (body.kind == "gable_dormer") for body in dormers]
    if not is_small or min(gaps, default=np.inf) < cutoff:
        is_wide = box.width > _CHIMNEY_SIDES[1]
        yield from (body for body, gap in zip(dormers, gaps, strict=True) if gap < cutoff + is_wide)
    elif len(stack) >= _STACK_POINTS and _stands_free(stack, stack_box, cloud):
        yield from _of_height(_chimneys(stack, stack_box, parent, cloud), _CHIMNEY_HEIGHTS)


def _stands_free(points: Floats, box: Rectangle, cloud: BuildingCloud) -> bool:
    """Whether it rises above all round it: the roof behind it, and any wall or crown beside it."""
    is_high = cloud.points[:, 2] > quantile(points[:, 2], 0.8) - cloud.tolerance / 2
    beyond = box.beyond(cloud.points.compress(is_high, axis=0))
    return bool(np.count_nonzero((beyond > 0) & (beyond < max(cloud.spacing, 0.25))) < 2)


def _of_height(bodies: Iterator[Body], heights: tuple[float, float]) -> Iterator[Body]:
    return (body for body in bodies if heights[0] < body.height < heights[1])


def _box(points: Floats, angle: float, margin: float) -> Rectangle:
    x, y, _, width, length = bounding_rectangle(points, angle, margin)
    return Rectangle(x, y, angle, max(width, _CHIMNEY_SIDES[0]), max(length, _CHIMNEY_SIDES[0]))


def _fit(
    kind: InstallationKind,
    points: Floats,
    plan: Rectangle,
    guess: Mapping[str, float],
    parent: Plane,
    cloud: BuildingCloud,
) -> Body:
    top = _TOPS[kind]
    problem = Problem(points, cloud.tolerance, plan, 0.15 * cloud.spacing, points[:, 2].max() + 1, 0, None)
    start = np.array([*plan, *(guess[name] for name in top.names[Z:])])
    # A chimney may be narrower than a roof's constraints allow.
    matrix, constants = (terms[2:] for terms in top.limit_terms)
    return Body(kind, descend(start, problem.terms(top), matrix, constants), problem, parent)


def _chimneys(points: Floats, box: Rectangle, parent: Plane, cloud: BuildingCloud) -> Iterator[Body]:
    guess = {"z": quantile(points[:, 2], 0.8)}
    diameter = 2.05 * quantile(np.hypot(*box.to_local(points)), 0.93)
    tight = _box(points, tightest_angle(points), 0)
    # The circle round a square is much larger than that square; the one round a disc is not.
    if len(points) >= _ROUND_POINTS and math.pi * diameter**2 / 4 < 1.08 * tight.width * tight.length:
        yield _fit(
            "round_chimney", points, box._replace(width=diameter, length=diameter), guess, parent, cloud
        )
    else:
        yield _fit("square_chimney", points, box, guess, parent, cloud)


def _dormers(points: Floats, box: Rectangle, parent: Plane, cloud: BuildingCloud) -> Iterator[Body]:
    plan = sampled_rectangle(points, box.angle, cloud.spacing, cloud.noise)
    (across, along), heights = plan.to_local(points), points[:, 2]
    top, middle, halfway = quantile(heights, 0.95), quantile(heights, 0.5), median(along)
    fall = median(heights[along <= halfway]) - median(heights[along >= halfway])
    yield _fit("shed_dormer", points, plan, {"z": middle + fall, "fall": 2 * fall}, parent, cloud)
    # A gable dormer narrows toward the back, so only its front shows its width.
    front = _box(points.compress(along >= halfway, axis=0), box.angle, 0.25 * cloud.spacing)
    x, y = box.to_world(float(box.to_local(np.array([front[:2]]))[0, 0]), 0.15 * cloud.spacing)
    pitch = min(max((top - middle) / max(median(np.abs(across)), 0.1), 0.3), 1.5)
    guess = {"z": top - pitch * front.width / 2, "rise": pitch * front.width / 2}
    gable = _fit(
        "gable_dormer", points, Rectangle(x, y, box.angle, front.width, box.length), guess, parent, cloud
    )
    if gable.values[-1] > 0.1 * gable.plan.width:
        yield gable
