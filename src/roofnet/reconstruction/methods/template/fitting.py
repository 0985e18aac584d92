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

# Of L-BFGS in whitened steps, and of Newton's method. Both nearly always stop sooner.
_ITERATIONS = 14
# In squared cut-offs: the slope of the energy at which a fit ends. An outlier costs a third.
_CONVERGED = 0.05
# The weight of the surface's distance to the points, against that of the points to the surface.
_COVERAGE = 0.15
# The squared distance from a roof's true edge to the nearest point, in squared spacings.
_AT_THE_EDGE = 0.3
# For each point: the weights of a face's warp and of the barrier. In metres: the slack where that turns
# quadratic.
_WARP = 0.1
_BARRIER, _KNEE = 2e-5, 0.01


@dataclass(frozen=True, eq=False)
class Placed:
    """A template's vertices in its local frame: mirrored in x if so, then rotated about the origin."""

    template: Template
    vertices: Floats
    angle: float
    is_mirrored: bool

    def to_local(self, points: Floats) -> Floats:
        local = rotate(points, -self.angle)
        return local * (-1.0, 1.0, 1.0) if self.is_mirrored else local

    def corners(self) -> Floats:
        return rotate(self.vertices * (-1 if self.is_mirrored else 1, 1, 1), self.angle)

    @cached_property
    def triangles(self) -> Ints:
        return self.template.triangles_at(self.vertices)

    def moved(self, vertices: Floats, turn: float = 0) -> Self:
        return replace(self, vertices=vertices, angle=self.angle + (-turn if self.is_mirrored else turn))


@dataclass(frozen=True, eq=False)
class Target:
    points: Floats
    density: float
    noise: float
    is_exact: bool = False
    """Whether the surface's distance to the points is integrated exactly, or sampled."""


class Energy:
    """Of a template's freedoms, and last a small turn, about where it has been placed."""

    def __init__(self, placed: Placed, target: Target, cutoff: float) -> None:
        local = placed.to_local(target.points)
        self._points, self._placed, self._target, self._cutoff = (
            local[np.argsort(local[:, 0])],
            placed,
            target,
            cutoff,
        )
        self._moments = (
            partial(exact_moments, points=self._points, neighbours=cell_neighbours(self._points))
            if target.is_exact
            else partial(
                sampled_moments, even_samples(placed.vertices, placed.triangles), points=self._points
            )
        )

    def vertices(self, values: Floats) -> Floats:
        return self._placed.vertices + (self._placed.template.basis @ values[:-1]).reshape(-1, 3)

    def __call__(self, values: Floats) -> tuple[float, Floats]:
        template, triangles, target, points = (
            self._placed.template,
            self._placed.triangles,
            self._target,
            self._points,
        )
        local = self.vertices(values)
        vertices, by_vertex = rotate(local, values[-1]), np.zeros(local.shape)
        moments = self._moments(vertices, triangles)
        usual = _AT_THE_EDGE / target.density + target.noise**2
        total = tukey(points, vertices, triangles, self._cutoff, by_vertex)
        total += coverage(moments, vertices, triangles, usual, _COVERAGE * target.density, by_vertex)
        by_turn = vertices[:, 0] @ by_vertex[:, 1] - vertices[:, 1] @ by_vertex[:, 0]
        by_vertex = rotate(by_vertex, -values[-1])
        total += warp(local, *template.face_corners, _WARP * len(points), by_vertex)
        total += barrier(local, template.constraints, _BARRIER * len(points), _KNEE, by_vertex)
        return total, np.append(by_vertex.ravel() @ template.basis, by_turn)

    def whitening(self) -> Floats:
        """Steps in which the energy is about as curved one way as another, as L-BFGS assumes at first."""
        placed, scale = self._placed, self._cutoff / 2
        vertices, constraints = placed.vertices, placed.template.constraints
        bend = robust_distance(self._points, vertices, placed.triangles, scale)[2] * scale**2
        slacks = np.maximum(constraints[:, :-1] @ vertices.ravel() + constraints[:, -1], 3 * _KNEE)
        bend += constraints[:, :-1].T * (_BARRIER * len(self._points) / slacks**2) @ constraints[:, :-1]
        moves = np.column_stack([placed.template.basis, (vertices[:, [1, 0, 2]] * (-1, 1, 0)).ravel()])
        curvature = moves.T @ bend @ moves + np.eye(moves.shape[1]) * (1 + 0.004 * len(self._points))
        return inverse_root(curvature)


def fit(placed: Placed, target: Target, cutoff: float) -> Placed:
    """The template at the nearest minimum. A point farther off than `cutoff` pulls at nothing."""
    energy = Energy(placed, target, cutoff)
    # L-BFGS first tries a step of length 1, which must not carry the roof out of the points' reach.
    to_values = energy.whitening() * cutoff / 2

    def whitened(step: Floats) -> tuple[float, Floats]:
        total, gradient = energy(to_values @ step)
        return total, gradient @ to_values

    options = {"maxiter": _ITERATIONS, "maxfun": 2 * _ITERATIONS, "gtol": _CONVERGED * cutoff**2}
    result = minimize(whitened, np.zeros(len(to_values)), method="L-BFGS-B", jac=True, options=options)  # type: ignore[call-overload]
    values = to_values @ result.x
    return placed.moved(energy.vertices(values), values[-1])


def made_planar(placed: Placed) -> Placed | None:
    """The nearest vertices that have planar faces and keep the constraints, by Newton's method."""
    template, vertices = placed.template, placed.vertices
    (corners, ends), by_vertex = template.face_corners, template.basis.reshape(len(vertices), 3, -1)
    faces = np.repeat(np.arange(len(ends) - 1), np.diff(ends))
    constraints, constants = template.constraints[:, :-1], template.constraints[:, -1]
    is_held = np.zeros(len(constraints), bool)
    for _ in range(_ITERATIONS):
        planes = np.array([Plane.through(vertices[list(face)]) for face in template.faces])[faces]
        x, y, z = vertices[corners].T
        residuals, slacks = (
            planes[:, 0] * x + planes[:, 1] * y + planes[:, 2] - z,
            constraints @ vertices.ravel() + constants,
        )
        if not math.isfinite(residuals.sum()):
            return None
        if max(np.abs(residuals).max(), -slacks.min(initial=0)) < 1e-5:
            return placed.moved(vertices)
        is_held |= slacks < 0
        by_values = np.einsum(
            "ka,kaf->kf", np.column_stack([planes[:, :2], -np.ones(len(x))]), by_vertex[corners]
        )
        # The planes move freely, so their columns are scaled up until their steps cost nothing.
        by_planes = np.zeros((len(x), len(ends) - 1, 3))
        by_planes[np.arange(len(x)), faces] = 100 * np.column_stack([x, y, np.ones(len(x))])
        held = np.pad(constraints[is_held] @ template.basis, ((0, 0), (0, by_planes[0].size)))
        rows = np.vstack([np.column_stack([by_values, by_planes.reshape(len(x), -1)]), held])
        step = np.linalg.lstsq(rows, -np.append(residuals, slacks[is_held]), rcond=1e-8)[0]
        vertices = vertices + by_vertex @ step[: by_vertex.shape[2]]
    return None
