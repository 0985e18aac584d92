"""Fitting one primitive to a raw cloud: first its planes, then its edges, then both."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats, Mask
from roofnet.geometry.distance import envelope_distances, mean_loss, nearest_triangles
from roofnet.geometry.frames import nearest_quarter_turn
from roofnet.geometry.outline import Rectangle, sampled_rectangle, sampled_scale, tightest_angle
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Roof, faces_through
from roofnet.reconstruction.methods.primitive.declaration import COMMON_PARAMETERS, Primitive
from roofnet.reconstruction.methods.primitive.descent import descend
from roofnet.reconstruction.methods.primitive.estimate import Estimate
from roofnet.reconstruction.methods.primitive.objective import LENGTH, WIDTH, Z, place
from roofnet.reconstruction.methods.primitive.optimise import optimise
from roofnet.reconstruction.methods.primitive.problem import Problem
from roofnet.reconstruction.methods.primitive.uncertainty import standard_errors
from roofnet.reconstruction.methods.primitive.walls import OVERHANGS, wall_corners, with_walls
from roofnet.reconstruction.outline.facades import facade_shifts
from roofnet.reconstruction.outline.walls import EAVES, LEAST_OVERHANG, Facades
from roofnet.settings import Settings

# Shapes compete on a few points. More than the winner gets no longer move a plane by a centimetre.
_SCREENED_POINTS = 400
_FITTED_POINTS = 2 * _SCREENED_POINTS
# How far a measured edge is trusted, in point spacings: while shapes compete, and for the one that wins.
_LOOSE_EDGE = 0.4
_TIGHT_EDGE = _LOOSE_EDGE / 3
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
    overhangs: Mapping[str, float] = field(default_factory=dict)
    errors: Floats | None = None
    """Once it is finished: the standard errors of its values, and then of its overhangs."""

    @property
    def parameters(self) -> dict[str, float]:
        return dict(zip(self.primitive.names, self.values.tolist(), strict=True))

    @property
    def plan(self) -> Rectangle:
        return Rectangle(*self.values[:Z].tolist())

    @cached_property
    def corners(self) -> Floats:
        return place(self.values, self.primitive.basis)[0]

    def roof(self) -> Roof:
        corners = self.corners
        walls = shapely.Polygon(wall_corners(self.values, self.overhangs)) if self.overhangs else None
        faces = faces_through(corners, self.primitive.faces)
        return Roof(corners[:, :2], faces, self.primitive.shape, "primitive", walls=walls)


class Fitter:
    """Fits primitives to one cloud."""

    def __init__(self, cloud: BuildingCloud, settings: Settings) -> None:
        self._cloud, self._settings = cloud, settings
        # A ridge or an apex falls between points, and so stands above the highest.
        self._ceiling = float(cloud.roof_points[:, 2].max()) + cloud.spacing + 2 * cloud.tolerance
        rows = np.flatnonzero(cloud.is_roof)[:_FITTED_POINTS]
        self._points, self._is_main = cloud.points.take(rows, axis=0), cloud.is_main_roof[rows]

    def from_estimate(self, primitive: Primitive, estimate: Estimate) -> Fit | None:
        """A first pass, tolerant and loose at the edges, finds the planes for the second to start from."""
        guess = estimate.outline._asdict() | dict(primitive.guess(estimate) if primitive.guess else {})
        rough = self._problem(
            _SCREENED_POINTS // 2, 2 * self._cloud.tolerance, estimate.outline, edge_error=EAVES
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
        if primitive.is_rectangular and not cloud.footprint:
            loose = _on_facades(loose, is_inlier | cloud.is_roof, cloud)
        # A footprint will cut the roof, so no slope need bend to bring its eaves to the last points.
        tight = replace(loose, edge_error=_TIGHT_EDGE * cloud.spacing)
        for problem in (loose,) if cloud.footprint else (tight, loose):
            if (values := optimise(primitive, fit.values, problem)) is None:
                continue
            solved = replace(
                self._score(primitive, values, problem.outline),
                errors=standard_errors(primitive, values, problem, cloud),
            )
            if problem is loose or solved.misfit < fit.misfit + _EDGE_ALLOWANCE:
                has_walls = cloud.keeps_eaves and primitive.is_rectangular and not cloud.footprint
                return self._with_walls(solved, problem) if has_walls else solved
        return None

    def _with_walls(self, fit: Fit, problem: Problem) -> Fit:
        """Roof and walls in one solve, to the returns of both. A side with no facade has no overhang."""
        cloud, corners, eaves = self._cloud, fit.plan.corners(), fit.values[Z]
        facades, seen = Facades(fit.roof(), cloud), {}
        for name, start, end in zip(OVERHANGS, corners, np.roll(corners, -1, axis=0), strict=True):
            wall = next(facades.under(start, end), None)
            if wall and wall.depth > LEAST_OVERHANG and (wall.points[:, 2] < eaves).any():
                seen[name] = wall
        if not seen:
            return fit
        # Heights count from the ground, so that `z` is the height of the walls.
        solid, ground = with_walls(fit.primitive, tuple(seen)), cloud.ground.height
        walls = [wall.points[wall.points[:, 2] < eaves][:_SCREENED_POINTS] for wall in seen.values()]
        points = np.concatenate([problem.points, *walls]) - (0, 0, ground)
        problem = replace(problem, points=points, ceiling=problem.ceiling - ground, ground=0)
        start = np.append(fit.values, [wall.depth for wall in seen.values()])
        start[Z] -= ground
        if (values := optimise(solid, start, problem)) is None:
            return fit
        errors, count = standard_errors(solid, values, problem, cloud), len(fit.values)
        values[Z] += ground
        overhangs = dict(zip(seen, values[count:].tolist(), strict=True))
        return replace(fit, values=values[:count], overhangs=overhangs, errors=errors)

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
        if len(inliers) < len(COMMON_PARAMETERS):
            return None
        x, y, angle, width, length = values[:Z].tolist()
        if primitive.shape == "flat":
            angle = nearest_quarter_turn(tightest_angle(inliers), angle)
        if primitive.is_rectangular:
            return sampled_rectangle(inliers, angle, cloud.spacing, cloud.noise), is_inlier
        boundary = corners[: primitive.sides, :2] - (x, y)
        scale = sampled_scale(inliers[:, :2] - (x, y), boundary, cloud.spacing, cloud.noise)
        return Rectangle(x, y, angle, scale * width, scale * length), is_inlier

    def _score(self, primitive: Primitive, values: Floats, outline: Rectangle) -> Fit:
        cloud = self._cloud
        squared = nearest_triangles(self._points, place(values, primitive.basis)[0], primitive.triangles)[0]
        is_on = squared < cloud.inlier_distance**2
        width, length = values[WIDTH : LENGTH + 1].tolist()
        excess = max(1 - outline.width * outline.length / max(width * length, 1), 0)
        misfit, on_main = mean_loss(squared, cloud.tolerance) + excess / 2, is_on[self._is_main]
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
