"""Fitting a placed template by L-BFGS, after Coiffier, Basselin, Ray and Sokolov (2021)."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
from scipy.optimize import minimize

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.distance import robust_distance
from roofnet.geometry.frames import rotate
from roofnet.geometry.linear import inverse_root
from roofnet.model.roof import Plane
from roofnet.reconstruction.methods.template.coverage import (
    cell_neighbours,
    even_samples,
    exact_moments,
    sampled_moments,
)
from roofnet.reconstruction.methods.template.declaration import Template
from roofnet.reconstruction.methods.template.energy import barrier, coverage, tukey, warp

# The greatest number of iterations of L-BFGS, and of Newton's method. Both nearly always stop sooner.
_MAX_ITERATIONS = 14
# The slope of the energy at which a fit ends, in squared cut-offs. An outlier costs a third.
_LEAST_GRADIENT = 0.05
# The weight of the surface's distance to the points, against that of the points to the surface.
_COVERAGE_WEIGHT = 0.15
# The squared distance from a roof's true edge to the nearest point, in squared spacings.
_SQUARED_GAP_AT_EDGE = 0.3
# The weight of a face's warp, for each point.
_WARP_WEIGHT = 0.1
# The weight of the barrier that holds the inequalities, for each point.
_BARRIER_WEIGHT = 2e-5
# The slack below which the barrier turns quadratic, in metres.
_BARRIER_KNEE = 0.01
# How far a finished face may be from planar, and a constraint from kept, in metres.
_PLANAR_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class Placed:
    """A template with places for its vertices, and the frame in which they are given."""

    template: Template
    vertices: Floats
    """The vertices in the template's local frame."""
    angle: float
    """The turn about the origin from the local frame to the cloud's, in radians."""
    is_mirrored: bool
    """Whether the local frame is mirrored in x before it is turned."""

    def to_local(self, points: Floats) -> Floats:
        """Take points or directions from the cloud's frame to the template's."""
        local = rotate(points, -self.angle)
        return local * (-1.0, 1.0, 1.0) if self.is_mirrored else local

    def corners(self) -> Floats:
        """Return the vertices in the cloud's frame."""
        x_sign = -1 if self.is_mirrored else 1
        return rotate(self.vertices * (x_sign, 1, 1), self.angle)

    @cached_property
    def triangles(self) -> Ints:
        """Return the triangles of the faces as they now lie."""
        return self.template.triangles_at(self.vertices)

    def moved(self, vertices: Floats, turn: float = 0) -> Self:
        """Return the placement with other vertices, and turned by `turn` radians in its local frame."""
        if self.is_mirrored:
            turn = -turn
        return replace(self, vertices=vertices, angle=self.angle + turn)


@dataclass(frozen=True, eq=False)
class Target:
    """The points that a template is fitted to, in the cloud's frame."""

    points: Floats
    density: float
    """The number of these points on a square metre of plan."""
    noise: float
    """Their standard deviation about the roof, in metres."""
    is_exact: bool = False
    """Whether the surface's distance to the points is integrated exactly, or sampled."""


class TemplateEnergy:
    """The function that a template's fit minimises.

    Its values are a step in each of the template's freedoms, and last a small turn. All are zero where the
    template has been placed.
    """

    def __init__(self, placed: Placed, target: Target, cutoff: float) -> None:
        self._placed = placed
        self._target = target
        self._cutoff = cutoff
        local = placed.to_local(target.points)
        self._points = local[np.argsort(local[:, 0])]
        if target.is_exact:
            neighbours = cell_neighbours(self._points)
            self._moments = partial(exact_moments, points=self._points, neighbours=neighbours)
        else:
            samples = even_samples(placed.vertices, placed.triangles)
            self._moments = partial(sampled_moments, samples, points=self._points)

    def vertices(self, values: Floats) -> Floats:
        """Return the vertices in the local frame after a step, without its turn."""
        return self._placed.vertices + (self._placed.template.basis @ values[:-1]).reshape(-1, 3)

    def __call__(self, values: Floats) -> tuple[float, Floats]:
        """Return the energy, in points times square metres, and its gradient by the values."""
        template = self._placed.template
        triangles = self._placed.triangles
        target = self._target
        points = self._points
        turn = values[-1]
        local = self.vertices(values)
        turned = rotate(local, turn)

        # The two distances between the points and the surface depend on the turn.
        gradient = np.zeros(local.shape)
        moments = self._moments(turned, triangles)
        usual = _SQUARED_GAP_AT_EDGE / target.density + target.noise**2
        total = tukey(points, turned, triangles, self._cutoff, gradient)
        total += coverage(moments, turned, triangles, usual, _COVERAGE_WEIGHT * target.density, gradient)
        by_turn = turned[:, 0] @ gradient[:, 1] - turned[:, 1] @ gradient[:, 0]

        # The faces' warp and the constraints do not.
        gradient = rotate(gradient, -turn)
        total += warp(local, *template.face_corners, _WARP_WEIGHT * len(points), gradient)
        total += barrier(local, template.constraints, _BARRIER_WEIGHT * len(points), _BARRIER_KNEE, gradient)
        return total, np.append(gradient.ravel() @ template.basis, by_turn)

    def whitening(self) -> Floats:
        """Return the matrix from steps to values that makes the energy about as curved one way as another.

        L-BFGS assumes as much at first.
        """
        placed = self._placed
        count = len(self._points)
        scale = self._cutoff / 2
        _, _, by_vertices = robust_distance(self._points, placed.vertices, placed.triangles, scale)
        by_vertices = by_vertices * scale**2
        factors = placed.template.constraints[:, :-1]
        constants = placed.template.constraints[:, -1]
        slacks = np.maximum(factors @ placed.vertices.ravel() + constants, 3 * _BARRIER_KNEE)
        by_vertices += factors.T * (_BARRIER_WEIGHT * count / slacks**2) @ factors
        moves = vertex_moves(placed)
        damping = np.eye(moves.shape[1]) * (1 + 0.004 * count)
        return inverse_root(moves.T @ by_vertices @ moves + damping)


def vertex_moves(placed: Placed) -> Floats:
    """Return the derivative of each coordinate of the vertices by each freedom, and last by a turn."""
    by_turn = placed.vertices[:, [1, 0, 2]] * (-1, 1, 0)
    return np.column_stack([placed.template.basis, by_turn.ravel()])


def fit(placed: Placed, target: Target, cutoff: float) -> Placed:
    """Move a template to the nearest minimum of its energy. A point beyond `cutoff` metres has no pull."""
    energy = TemplateEnergy(placed, target, cutoff)
    # L-BFGS first tries a step of length 1, which must not carry the roof out of the points' reach.
    to_values = energy.whitening() * cutoff / 2

    def whitened(step: Floats) -> tuple[float, Floats]:
        total, gradient = energy(to_values @ step)
        return total, gradient @ to_values

    options = {"maxiter": _MAX_ITERATIONS, "maxfun": 2 * _MAX_ITERATIONS, "gtol": _LEAST_GRADIENT * cutoff**2}
    result = minimize(whitened, np.zeros(len(to_values)), method="L-BFGS-B", jac=True, options=options)  # type: ignore[call-overload]
    values = to_values @ result.x
    return placed.moved(energy.vertices(values), values[-1])


def made_planar(placed: Placed) -> Placed | None:
    """Return the nearest placement that has planar faces and keeps the constraints, by Newton's method.

    Return None if that does not converge.
    """
    template = placed.template
    vertices = placed.vertices
    corners, ends = template.face_corners
    face_count = len(ends) - 1
    face_of_corner = np.repeat(np.arange(face_count), np.diff(ends))
    basis = template.basis.reshape(len(vertices), 3, -1)
    factors = template.constraints[:, :-1]
    constants = template.constraints[:, -1]
    is_held = np.zeros(len(factors), bool)
    for _ in range(_MAX_ITERATIONS):
        planes = np.array([Plane.through(vertices[list(face)]) for face in template.faces])[face_of_corner]
        x, y, z = vertices[corners].T
        residuals = planes[:, 0] * x + planes[:, 1] * y + planes[:, 2] - z
        slacks = factors @ vertices.ravel() + constants
        if not math.isfinite(residuals.sum()):
            return None
        if max(np.abs(residuals).max(), -slacks.min(initial=0)) < _PLANAR_TOLERANCE:
            return placed.moved(vertices)
        is_held |= slacks < 0

        # The unknowns are a step in each freedom, and then in the three coefficients of each plane.
        by_corner = np.column_stack([planes[:, :2], -np.ones(len(x))])
        by_freedoms = np.einsum("ka,kaf->kf", by_corner, basis[corners])
        # The planes move freely, so their columns are scaled up until their steps cost nothing.
        by_planes = np.zeros((len(x), face_count, 3))
        by_planes[np.arange(len(x)), face_of_corner] = 100 * np.column_stack([x, y, np.ones(len(x))])
        planar_rows = np.column_stack([by_freedoms, by_planes.reshape(len(x), -1)])
        held_rows = np.pad(factors[is_held] @ template.basis, ((0, 0), (0, 3 * face_count)))
        misses = np.append(residuals, slacks[is_held])
        step = np.linalg.lstsq(np.vstack([planar_rows, held_rows]), -misses, rcond=1e-8)[0]
        vertices = vertices + basis @ step[: basis.shape[2]]
    return None
