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
from roofnet.reconstruction.outline.walls import LEAST_OVERHANG, MAX_EAVES_WIDTH, Facades
from roofnet.settings import Settings

# The number of roof points on which shapes compete.
_SCREENED_POINTS = 400
# The number of roof points that the winner is fitted to. More no longer move a plane by a centimetre.
_FITTED_POINTS = 2 * _SCREENED_POINTS
# How far a measured edge is trusted while shapes compete, in point spacings.
_LOOSE_EDGE = 0.4
# How far a measured edge is trusted in the winner's last fit, in point spacings.
_TIGHT_EDGE = _LOOSE_EDGE / 3
# The misfit that the winner may take on to end at its measured edges. If it needs more, part of the roof is
# hidden or missing, and its symmetry is the better guide.
_EDGE_ALLOWANCE = 0.015


@dataclass(frozen=True, eq=False)
class Fit:
    """A primitive with values for its parameters, and how well it explains a cloud."""

    primitive: Primitive
    values: Floats
    """The values of its parameters, in the order of `primitive.names`."""
    misfit: float
    """The roof points' mean robust loss, from 0 to 1, plus a charge for covering more than their outline."""
    explained: float
    """The share of the roof points that lie on it."""
    main_explained: float
    """The share of the main roof's points that lie on it."""
    overhangs: Mapping[str, float] = field(default_factory=dict)
    """The depth of the eaves beyond each wall that was fitted with it, in metres."""
    errors: Floats | None = None
    """The standard errors of its values and then of its overhangs. Only a finished fit has them."""

    @property
    def parameters(self) -> dict[str, float]:
        """Return its values by name."""
        return dict(zip(self.primitive.names, self.values.tolist(), strict=True))

    @property
    def plan(self) -> Rectangle:
        """Return the rectangle of its eaves."""
        return Rectangle(*self.values[:Z].tolist())

    @cached_property
    def corners(self) -> Floats:
        """Return its corners in the cloud's frame."""
        corners, _ = place(self.values, self.primitive.basis)
        return corners

    def roof(self) -> Roof:
        """Return it as a roof of planar faces, with the plan of its walls if they were fitted."""
        corners = self.corners
        walls = shapely.Polygon(wall_corners(self.values, self.overhangs)) if self.overhangs else None
        faces = faces_through(corners, self.primitive.faces)
        return Roof(corners[:, :2], faces, self.primitive.shape, "primitive", walls=walls)


class Fitter:
    """Fits primitives to one cloud: quickly while shapes compete, and with care for the winner."""

    def __init__(self, cloud: BuildingCloud, settings: Settings) -> None:
        self._cloud = cloud
        self._settings = settings
        # A ridge or an apex falls between points, and so stands above the highest.
        self._ceiling = float(cloud.roof_points[:, 2].max()) + cloud.spacing + 2 * cloud.tolerance
        rows = np.flatnonzero(cloud.is_roof)[:_FITTED_POINTS]
        self._points = cloud.points.take(rows, axis=0)
        self._is_main = cloud.is_main_roof[rows]

    def from_estimate(self, primitive: Primitive, estimate: Estimate) -> Fit | None:
        """Fit a primitive quickly, from its guess. Return None if next to no point lies on its planes.

        A first pass, tolerant and loose at the edges, finds the planes for the second to start from.
        """
        guess = estimate.outline._asdict()
        if primitive.guess:
            guess.update(primitive.guess(estimate))
        scale = 2 * self._cloud.tolerance
        rough = self._problem(_SCREENED_POINTS // 2, scale, estimate.outline, edge_error=MAX_EAVES_WIDTH)
        start = _descend(primitive, _values(primitive, guess), rough)
        return self._screen(primitive, start)

    def from_fit(self, primitive: Primitive, stricter: Fit) -> Fit | None:
        """Fit a primitive quickly, from the fit of the one that it loosens. Return None if it fails."""
        guess = {**stricter.parameters, **primitive.adapt(stricter.parameters)}
        return self.from_parameters(primitive, guess)

    def from_parameters(self, primitive: Primitive, start: Mapping[str, float]) -> Fit | None:
        """Fit a primitive quickly, from parameters that are nearly right. Return None if it fails."""
        return self._screen(primitive, _values(primitive, start))

    def finish(self, fit: Fit) -> Fit | None:
        """Refine a quick fit by SLSQP, within every limit. Return None if no solution keeps the limits.

        The eaves are drawn tight to the measured edges, unless that costs the planes too much.
        """
        primitive = fit.primitive
        cloud = self._cloud
        edges = self._measure_edges(primitive, fit.values)
        if edges is None:
            return None
        outline, is_inlier = edges
        loose = self._problem(_FITTED_POINTS, cloud.tolerance, outline, _LOOSE_EDGE * cloud.spacing)
        has_own_walls = primitive.is_rectangular and not cloud.footprint
        if has_own_walls:
            loose = _bound_by_facades(loose, is_inlier | cloud.is_roof, cloud)
        tight = replace(loose, edge_error=_TIGHT_EDGE * cloud.spacing)
        # A footprint will cut the roof, so no slope need bend to bring its eaves to the last points.
        problems = [loose] if cloud.footprint else [tight, loose]
        for problem in problems:
            values = optimise(primitive, fit.values, problem)
            if values is None:
                continue
            solved = self._score(primitive, _planar_values(primitive, values), problem.outline)
            solved = replace(solved, errors=standard_errors(primitive, values, problem, cloud))
            if problem is loose or solved.misfit < fit.misfit + _EDGE_ALLOWANCE:
                if has_own_walls and cloud.keeps_eaves:
                    return self._fit_with_walls(solved, problem)
                return solved
        return None

    def _fit_with_walls(self, fit: Fit, problem: Problem) -> Fit:
        """Fit roof and walls in one solve, to the returns of both, to find the overhangs.

        A side with no facade has no overhang. If the solve fails, the fit is returned as it is.
        """
        cloud = self._cloud
        corners = fit.plan.corners()
        eave_height = fit.values[Z]
        facades = Facades(fit.roof(), cloud)
        walls = {}
        for name, start, end in zip(OVERHANGS, corners, np.roll(corners, -1, axis=0), strict=True):
            wall = next(facades.under(start, end), None)
            if wall and wall.depth > LEAST_OVERHANG and (wall.points[:, 2] < eave_height).any():
                walls[name] = wall
        if not walls:
            return fit

        # Heights count from the ground, so that `z` is the height of the walls.
        ground = cloud.ground.height
        returns = [wall.points[wall.points[:, 2] < eave_height][:_SCREENED_POINTS] for wall in walls.values()]
        points = np.concatenate([problem.points, *returns]) - (0, 0, ground)
        problem = replace(problem, points=points, ceiling=problem.ceiling - ground, ground=0)
        start = np.append(fit.values, [wall.depth for wall in walls.values()])
        start[Z] -= ground
        solid = with_walls(fit.primitive, tuple(walls))
        values = optimise(solid, start, problem)
        if values is None:
            return fit

        errors = standard_errors(solid, values, problem, cloud)
        values[Z] += ground
        count = len(fit.values)
        overhangs = dict(zip(walls, values[count:].tolist(), strict=True))
        return replace(
            fit, values=_planar_values(fit.primitive, values[:count]), overhangs=overhangs, errors=errors
        )

    def _problem(self, count: int, scale: float, outline: Rectangle, edge_error: float) -> Problem:
        """Pose the fit to the first `count` roof points, within the cloud's limits on height."""
        return Problem(
            points=self._points[:count],
            scale=scale,
            outline=outline,
            edge_error=edge_error,
            ceiling=self._ceiling,
            ground=self._cloud.ground.height,
            max_rise_to_wall=self._settings.max_rise_to_wall,
        )

    def _screen(self, primitive: Primitive, start: Floats) -> Fit | None:
        """Measure the edges of the points on a start's planes, descend from it, and score the result."""
        cloud = self._cloud
        edges = self._measure_edges(primitive, start)
        if edges is None:
            return None
        outline, _ = edges
        problem = self._problem(_SCREENED_POINTS, cloud.tolerance, outline, _LOOSE_EDGE * cloud.spacing)
        return self._score(primitive, _descend(primitive, start, problem), outline)

    def _measure_edges(self, primitive: Primitive, values: Floats) -> tuple[Rectangle, Mask] | None:
        """Return the rectangle that the points on a primitive's planes fill, and which points those are.

        The planes run on beyond the eaves. Return None if too few points lie on them.
        """
        cloud = self._cloud
        corners, _ = place(values, primitive.basis)
        distances = envelope_distances(cloud.points, corners, primitive.triangles)
        is_inlier = np.abs(distances) < cloud.inlier_distance
        inliers = cloud.points.compress(is_inlier, axis=0)
        if len(inliers) < len(COMMON_PARAMETERS):
            return None
        x, y, angle, width, length = values[:Z].tolist()
        if primitive.shape == "flat":
            # No slope tells which way a flat roof faces.
            angle = nearest_quarter_turn(tightest_angle(inliers), angle)
        if primitive.is_rectangular:
            return sampled_rectangle(inliers, angle, cloud.spacing, cloud.noise), is_inlier
        boundary = corners[: primitive.sides, :2] - (x, y)
        scale = sampled_scale(inliers[:, :2] - (x, y), boundary, cloud.spacing, cloud.noise)
        return Rectangle(x, y, angle, scale * width, scale * length), is_inlier

    def _score(self, primitive: Primitive, values: Floats, outline: Rectangle) -> Fit:
        """Measure how well a primitive with these values explains the points, which fill `outline`."""
        cloud = self._cloud
        corners, _ = place(values, primitive.basis)
        squared, _ = nearest_triangles(self._points, corners, primitive.triangles)
        width, length = values[WIDTH : LENGTH + 1].tolist()
        uncovered_share = max(1 - outline.width * outline.length / max(width * length, 1), 0)
        misfit = mean_loss(squared, cloud.tolerance) + uncovered_share / 2
        is_on = squared < cloud.inlier_distance**2
        return Fit(primitive, values, misfit, _share(is_on), _share(is_on[self._is_main]))


def _share(mask: Mask) -> float:
    """Return the share of a mask that is true, which is 0 for an empty one."""
    return int(np.count_nonzero(mask)) / max(len(mask), 1)


def _bound_by_facades(problem: Problem, is_roof: Mask, cloud: BuildingCloud) -> Problem:
    """Move the sides of a problem's outline onto the walls that were scanned, and drop the points beyond.

    Those points are on the eaves, which the solid leaves out. `is_roof` marks the cloud's roof points.
    """
    plan = problem.outline
    corners = plan.corners()
    shifts = facade_shifts(cloud, is_roof, corners, corners[[1, 2, 3, 0]]).tolist()
    front, right, back, left = shifts
    width = plan.width + left + right
    length = plan.length + front + back
    if not any(shifts) or min(width, length) < 1:
        return problem
    x, y = plan.to_world((right - left) / 2, (back - front) / 2)
    walls = Rectangle(x, y, plan.angle, width, length)
    return replace(problem, outline=walls, points=problem.points[walls.beyond(problem.points) < 0])


def _descend(primitive: Primitive, start: Floats, problem: Problem) -> Floats:
    """Return the values after a quick descent, which keeps only the primitive's own limits."""
    matrix, constants = primitive.limit_terms
    return descend(start, problem.terms(primitive), matrix, constants)


def _planar_values(primitive: Primitive, values: Floats) -> Floats:
    """Return a primitive's fitted values, changed if need be so that its faces are exactly planar."""
    parameters = dict(zip(primitive.names, values.tolist(), strict=True))
    return _values(primitive, {**parameters, **primitive.make_planar(parameters)})


def _values(primitive: Primitive, parameters: Mapping[str, float]) -> Floats:
    """Put named parameters in the primitive's order. One that is missing is zero."""
    return np.array([parameters.get(name, 0.0) for name in primitive.names])
