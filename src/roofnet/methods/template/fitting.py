"""Fitting a placed template by L-BFGS, after Coiffier, Basselin, Ray and Sokolov (2021)."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.optimize import minimize

from roofnet.arrays import Floats, Ints
from roofnet.geometry.distance import robust_distance
from roofnet.geometry.frames import turned
from roofnet.geometry.linear import inverse_root
from roofnet.methods.template.coverage import even_samples, voronoi_neighbours, voronoi_samples, with_nearest
from roofnet.methods.template.declaration import Template
from roofnet.methods.template.energy import barrier, coverage, tukey, warp
from roofnet.model.roof import Plane

_ITERATIONS = 14
_COVERAGE = 0.15
# The squared distance from a roof's true edge to the nearest point, in squared spacings.
_AT_THE_EDGE = 0.2
_WARP = 0.1
_BARRIER, _KNEE = 2e-5, 0.01


@dataclass(frozen=True, eq=False)
class Placed:
    """A template's vertices in its own frame, which is mirrored in x if so, then turned about the origin."""

    template: Template
    vertices: Floats
    angle: float
    is_mirrored: bool

    def to_own(self, points: Floats) -> Floats:
        return turned(points, -self.angle) * (-1 if self.is_mirrored else 1, 1, 1)

    def corners(self) -> Floats:
        return turned(self.vertices * (-1 if self.is_mirrored else 1, 1, 1), self.angle)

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

    def __init__(self, placed: Placed, target: Target, reach: float) -> None:
        own = placed.to_own(target.points)
        self._points, self._placed, self._target, self._reach = (
            own[np.argsort(own[:, 0])],
            placed,
            target,
            reach,
        )
        self._samples = even_samples(placed.vertices, placed.triangles)
        self._cells = voronoi_neighbours(self._points) if target.is_exact else None

    def vertices(self, values: Floats) -> Floats:
        return self._placed.vertices + (self._placed.template.basis @ values[:-1]).reshape(-1, 3)

    def __call__(self, values: Floats) -> tuple[float, Floats]:
        template, triangles, target, points = (
            self._placed.template,
            self._placed.triangles,
            self._target,
            self._points,
        )
        own = self.vertices(values)
        vertices, by_vertex = turned(own, values[-1]), np.zeros_like(own)
        if self._cells:
            samples = voronoi_samples(vertices, triangles, points, *self._cells)
        else:
            samples = with_nearest(self._samples, vertices, triangles, points)
        usual = _AT_THE_EDGE / target.density + target.noise**2
        total = tukey(points, vertices, triangles, self._reach, by_vertex)
        total += coverage(samples, points, vertices, triangles, usual, _COVERAGE * target.density, by_vertex)
        by_turn = vertices[:, 0] @ by_vertex[:, 1] - vertices[:, 1] @ by_vertex[:, 0]
        by_vertex = turned(by_vertex, -values[-1])
        total += warp(own, *template.face_corners, _WARP * len(points), by_vertex)
        total += barrier(own, template.limits, _BARRIER * len(points), _KNEE, by_vertex)
        return total, np.append(by_vertex.ravel() @ template.basis, by_turn)

    def whitening(self) -> Floats:
        """Steps in which the energy is about as curved one way as another, as L-BFGS assumes at first."""
        placed, scale = self._placed, self._reach / 2
        vertices, limits = placed.vertices, placed.template.limits
        bend = robust_distance(self._points, vertices, placed.triangles, scale)[2] * scale**2
        rooms = np.maximum(limits[:, :-1] @ vertices.ravel() + limits[:, -1], 3 * _KNEE)
        bend += limits[:, :-1].T * (_BARRIER * len(self._points) / rooms**2) @ limits[:, :-1]
        moves = np.column_stack([placed.template.basis, (vertices[:, [1, 0, 2]] * (-1, 1, 0)).ravel()])
        curvature = moves.T @ bend @ moves + np.eye(moves.shape[1]) * (1 + 0.004 * len(self._points))
        return inverse_root(curvature)


def fit(placed: Placed, target: Target, reach: float) -> Placed:
    """The template at the nearest minimum. A point farther off than `reach` pulls at nothing."""
    energy = Energy(placed, target, reach)
    to_values = energy.whitening()

    def whitened(step: Floats) -> tuple[float, Floats]:
        total, gradient = energy(to_values @ step)
        return total, gradient @ to_values

    options = {"maxiter": _ITERATIONS, "maxfun": 2 * _ITERATIONS, "gtol": reach / 20}
    result = minimize(whitened, np.zeros(len(to_values)), method="L-BFGS-B", jac=True, options=options)  # type: ignore[call-overload]
    values = to_values @ result.x
    return placed.moved(energy.vertices(values), values[-1])


def made_planar(placed: Placed) -> Placed | None:
    """The nearest vertices whose faces are exactly planar and that keep the limits, by Newton's method."""
    template, vertices = placed.template, placed.vertices
    (corners, ends), by_vertex = template.face_corners, template.basis.reshape(len(vertices), 3, -1)
    faces = np.repeat(np.arange(len(ends) - 1), np.diff(ends))
    limits, constants = template.limits[:, :-1], template.limits[:, -1]
    is_held = np.zeros(len(limits), bool)
    for _ in range(8):
        planes = np.array([Plane.through(vertices[list(face)]) for face in template.faces])[faces]
        x, y, z = vertices[corners].T
        gaps, rooms = (
            planes[:, 0] * x + planes[:, 1] * y + planes[:, 2] - z,
            limits @ vertices.ravel() + constants,
        )
        if not math.isfinite(gaps.sum()):
            return None
        if np.abs(gaps).max() < 1e-5 and (rooms > -1e-5).all():
            return placed.moved(vertices)
        is_held |= rooms < 0
        by_values = np.einsum(
            "ka,kaf->kf", np.column_stack([planes[:, :2], -np.ones(len(x))]), by_vertex[corners]
        )
        # The planes move freely, so their columns are scaled up until their steps cost nothing.
        by_planes = np.zeros((len(x), len(ends) - 1, 3))
        by_planes[np.arange(len(x)), faces] = 100 * np.column_stack([x, y, np.ones(len(x))])
        held = np.pad(limits[is_held] @ template.basis, ((0, 0), (0, by_planes[0].size)))
        rows = np.vstack([np.column_stack([by_values, by_planes.reshape(len(x), -1)]), held])
        step = np.linalg.lstsq(rows, -np.append(gaps, rooms[is_held]), rcond=1e-8)[0]
        vertices = vertices + by_vertex @ step[: by_vertex.shape[2]]
    return None
