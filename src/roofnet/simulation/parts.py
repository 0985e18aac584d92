"""The convex pieces that simulated houses are made of. Each is the hull of its corners.

They share no code with the fitted primitives, so that a mistake in one shows against the other.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import shapely
from scipy.spatial import ConvexHull
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats
from roofnet.geometry.frames import rotate
from roofnet.geometry.rings import hull_of
from roofnet.model.face import Face

Role = Literal[
    "roof", "wing", "walls", "porch", "gable_dormer", "shed_dormer", "square_chimney", "round_chimney"
]


@dataclass(frozen=True, eq=False)
class Part:
    role: Role
    corners: Floats

    def moved(self, x: float = 0, y: float = 0, z: float = 0, angle: float = 0) -> Self:
        """Turned about the origin, then shifted."""
        return replace(self, corners=rotate(self.corners, angle) + np.array([x, y, z]))

    def plan(self) -> BaseGeometry:
        return hull_of(self.corners)

    def upper_faces(self) -> list[Face]:
        centre = self.corners.mean(axis=0)
        planes = ConvexHull(self.corners - centre).equations
        upward = planes[planes[:, 2] > 0.01]
        on_plane = np.abs(upward[:, :3] @ (self.corners - centre).T + upward[:, 3:]) < 1e-6
        outlines = (shapely.LineString(self.corners[row]).convex_hull for row in np.unique(on_plane, axis=0))
        rings = (shapely.get_coordinates(shapely.orient_polygons(plan), include_z=True) for plan in outlines)
        return [Face("RoofSurface", (ring[:-1],)) for ring in rings]

    def top_at(self, x: float, y: float) -> float:
        return float(self.tops(np.array([[x, y]]))[0])

    def tops(self, plan: Floats) -> Floats:
        """The height of its upper planes over some points."""
        planes = ConvexHull(self.corners).equations
        a, b, c, d = planes[planes[:, 2] > 0.01].T
        return np.asarray((-(a * plan[:, :1] + b * plan[:, 1:2] + d) / c).min(axis=1))


def rectangle(width: float, length: float, z: float = 0) -> Floats:
    return np.array([[x * width / 2, y * length / 2, z] for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))])


def polygon(radius: float, sides: int, z: float = 0) -> Floats:
    angles = (np.arange(sides) + 0.5) * math.tau / sides
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles), np.full(sides, z)])


def prism(role: Role, top: Floats, bottom: float) -> Part:
    """Everything under some corners, down to a height."""
    return Part(role, np.vstack([top, np.column_stack([top[:, :2], np.full(len(top), bottom)])]))


def sloped(width: float, length: float, rise: float) -> Floats:
    """A rectangle that climbs along x."""
    corners = rectangle(width, length)
    corners[corners[:, 0] > 0, 2] = rise
    return corners


def ridged(width: float, length: float, rise: float, ridge_length: float) -> Floats:
    """A gable, hip or pyramid: four eave corners, then the ends of a ridge along y."""
    ends = sorted({-ridge_length / 2, ridge_length / 2})
    return np.vstack([rectangle(width, length), [[0, y, rise] for y in ends]])


def _arc(half_span: float, rise: float, shares: Floats) -> tuple[Floats, Floats]:
    """Offsets and heights along a circular arc, at shares of the way from its crown to its foot."""
    radius = (half_span**2 + rise**2) / (2 * rise)
    angles = shares * math.acos(1 - rise / radius)
    return radius * np.sin(angles), rise - radius * (1 - np.cos(angles))


def dome(radius: float, rise: float) -> Floats:
    radii, heights = _arc(radius, rise, np.linspace(1, 0, 6, endpoint=False))
    return np.vstack([*(polygon(r, 20, z) for r, z in zip(radii, heights, strict=True)), [[0, 0, rise]]])


def vault(width: float, length: float, rise: float) -> Floats:
    offsets, heights = _arc(width / 2, rise, np.linspace(-1, 1, 17))
    return np.vstack([np.column_stack([offsets, np.full(17, y), heights]) for y in (-length / 2, length / 2)])
