"""Fitting one primitive to a raw cloud: first its planes, then its edges, then both."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from roofnet.arrays import Floats, Mask
from roofnet.geometry.distance import envelope_distances, mean_loss, nearest_triangles
from roofnet.geometry.frames import nearest_quarter_turn
from roofnet.geometry.outline import Rectangle, sampled_rectangle, sampled_scale, tightest_angle
from roofnet.methods.primitive.declaration import Primitive
from roofnet.methods.primitive.descent import descend
from roofnet.methods.primitive.estimate import Estimate
from roofnet.methods.primitive.objective import LENGTH, WIDTH, Z, place
from roofnet.methods.primitive.optimise import optimise
from roofnet.methods.primitive.problem import Problem
from roofnet.model.cloud import BuildingCloud
from roofnet.outline.facades import facade_shifts
from roofnet.settings import Settings

# Shapes compete on a few points. More than the winner gets no longer move a plane by a centimetre.
_SCREENED_POINTS = 400
_FITTED_POINTS = 800
_MIN_INLIERS = 6
# How far a measured edge is trusted, in point spacings: while shapes compete, and for the one that wins.
_LOOSE_EDGE = 0.4
_TIGHT_EDGE = 0.125
# The misfit that the winner may take on to end at its measured edges. If it needs more, part of the roof is
# hidden or missing, and its symmetry is the better guide.
_EDGE_ALLOWANCE = 0.015


@dataclass(frozen=True, eq=False)
class Fit:
    primitive: Primitive
    values: Floats
    misfit: float
    """The roof points' mean robust loss, from 0 to 1, plus a charge for covering more than their outline."""
    explained: float
    """The share of the roof points that lie on it."""
    main_explained: float
    """The same for the main roof alone."""

    @property
    def parameters(self) -> dict[str, float]:
        return dict(zip(self.primitive.names, self.values.tolist(), strict=True))

    @property
    def plan(self) -> Rectangle:
        return Rectangle(*self.values[:Z].tolist())

    @property
    def corners(self) -> Floats:
        return place(self.values, self.primitive.basis)[0]


class Fitter:
    """Fits primitives to one cloud."""

    def __init__(self, cloud: BuildingCloud, settings: Settings) -> None:
        self._cloud, self._settings = cloud, settings
        # A ridge or an apex falls between points, and so stands above the highest.
        self._ceiling = float(cloud.roof_points[:, 2].max()) + 1.5 * cloud.spacing + cloud.tolerance
        rows = np.flatnonzero(cloud.is_roof)[:_FITTED_POINTS]
        self._points, self._is_main = cloud.points.take(rows, axis=0), cloud.is_main_roof[rows]

    def from_estimate(self, primitive: Primitive, estimate: Estimate) -> Fit | None:
        """A first pass, tolerant and loose at the edges, finds the planes for the second to start from."""
        guess = estimate.outline._asdict() | dict(primitive.guess(estimate) if primitive.guess else {})
        rough = self._problem(
            _SCREENED_POINTS // 2, 2 * self._cloud.tolerance, estimate.outline, edge_error=1.5
        )
        return self._screen(primitive, _descend(primitive, _values(primitive, guess), rough))

    def from_fit(self, primitive: Primitive, stricter: Fit) -> Fit | None:
        return self._screen(
            primitive, _values(primitive, {**stricter.parameters, **primitive.adapt(stricter.parameters)})
        )

    def finish(self, fit: Fit) -> Fit | None:
        """The final fit: by SLSQP, within every limit, and with the eaves drawn tight to the edges."""
        primitive, cloud = fit.primitive, self._cloud
        if not (edges := self._edges(primitive, fit.values)):
            return None
        outline, is_inlier = edges
        loose = self._problem(_FITTED_POINTS, cloud.tolerance, outline, _LOOSE_EDGE * cloud.spacing)
        if primitive.sides == 4 and not cloud.footprint:
            loose = _on_facades(loose, is_inlier | cloud.is_roof, cloud)
        # A footprint will cut the roof, so its eaves need not end at the last points, and bend no slope to
        # them.
        tight = replace(loose, edge_error=_TIGHT_EDGE * cloud.spacing)
        for problem in (loose,) if cloud.footprint else (tight, loose):
            # The compiled descent leaves SLSQP a step or two, and tells when it is not worth starting.
            near = self._score(primitive, _descend(primitive, fit.values, problem), problem.outline)
            is_worth_it = problem is loose or near.misfit < fit.misfit + _EDGE_ALLOWANCE
            if is_worth_it and (values := optimise(primitive, near.values, problem)) is not None:
                return replace(near, values=values)
        return None

    def _problem(self, count: int, scale: float, outline: Rectangle, edge_error: float) -> Problem:
        ground, ratio = self._cloud.ground.height, self._settings.max_rise_to_wall
        return Problem(self._points[:count], scale, outline, edge_error, self._ceiling, ground, ratio)

    def _screen(self, primitive: Primitive, start: Floats) -> Fit | None:
        cloud = self._cloud
        if not (edges := self._edges(primitive, start)):
            return None
        problem = self._problem(_SCREENED_POINTS, cloud.tolerance, edges[0], _LOOSE_EDGE * cloud.spacing)
        return self._score(primitive, _descend(primitive, start, problem), problem.outline)

    def _edges(self, primitive: Primitive, values: Floats) -> tuple[Rectangle, Mask] | None:
        """How far the points on the primitive's planes reach, and which they are. None if too few."""
        cloud, corners = self._cloud, place(values, primitive.basis)[0]
        is_inlier = (
            np.abs(envelope_distances(cloud.points, corners, primitive.triangles)) < cloud.inlier_distance
        )
        inliers = cloud.points.compress(is_inlier, axis=0)
        if len(inliers) < _MIN_INLIERS:
            return None
        x, y, angle, width, length = values[:Z].tolist()
        if primitive.shape == "flat":
            angle = nearest_quarter_turn(tightest_angle(inliers), angle)
        if primitive.sides == 4:
            return sampled_rectangle(inliers, angle, cloud.spacing, cloud.noise), is_inlier
        boundary = corners[: primitive.sides, :2] - (x, y)
        scale = sampled_scale(inliers[:, :2] - (x, y), boundary, cloud.spacing, cloud.noise)
        return Rectangle(x, y, angle, scale * width, scale * length), is_inlier

    def _score(self, primitive: Primitive, values: Floats, outline: Rectangle) -> Fit:
        cloud = self._cloud
        squared = nearest_triangles(self._points, place(values, primitive.basis)[0], primitive.triangles)[0]
        is_on = squared < cloud.inlier_distance**2
        width, length = values[WIDTH : LENGTH + 1].tolist()
        overhang = max(1 - outline.width * outline.length / max(width * length, 1e-9), 0)
        misfit, on_main = mean_loss(squared, cloud.tolerance) + 0.5 * overhang, is_on[self._is_main]
        explained, main_explained = (
            int(np.count_nonzero(mask)) / max(len(mask), 1) for mask in (is_on, on_main)
        )
        return Fit(primitive, values, misfit, explained, main_explained)


def _on_facades(problem: Problem, is_roof: Mask, cloud: BuildingCloud) -> Problem:
    """Where walls were scanned they bound the solid, and the points of the eaves beyond them have no say."""
    plan = problem.outline
    corners = plan.corners()
    front, right, back, left = facade_shifts(cloud, is_roof, corners, corners[[1, 2, 3, 0]]).tolist()
    width, length = plan.width + left + right, plan.length + front + back
    if not (front or right or back or left) or min(width, length) < 1:
        return problem
    x, y = plan.to_world((right - left) / 2, (back - front) / 2)
    walls = Rectangle(x, y, plan.angle, width, length)
    return replace(problem, outline=walls, points=problem.points[walls.beyond(problem.points) < 0])


def _descend(primitive: Primitive, start: Floats, problem: Problem) -> Floats:
    return descend(start, problem.terms(primitive), *primitive.limit_terms)


def _values(primitive: Primitive, parameters: Mapping[str, float]) -> Floats:
    return np.array([parameters.get(name, 0.0) for name in primitive.names])
