"""The convex pieces that simulated houses are made of. Each is the hull of its corners.

They share no code with the fitted primitives, so that a mistake in one shows against the other. The functions
that make a roof return (n, 3) corners in metres about the origin, with the width along x, the length along y,
and the eaves at height zero.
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

# The depth under the floor that walls reach, in metres, so that they meet a sloping terrain.
FOUNDATION_DEPTH = 3.0
# A face looks up if the upward part of its unit normal is over this.
_LEAST_UPWARD_PART = 0.01


@dataclass(frozen=True, eq=False)
class Part:
    """A convex piece of a house."""

    role: Role
    """What it is to the house. The true roof is made of the parts "roof", "wing" and "porch"."""
    corners: Floats
    """The (n, 3) points whose convex hull it is, in metres."""

    def moved(self, x: float = 0, y: float = 0, z: float = 0, angle: float = 0) -> Self:
        """Return the part turned about the origin by `angle` radians, and then shifted."""
        return replace(self, corners=rotate(self.corners, angle) + np.array([x, y, z]))

    def plan(self) -> BaseGeometry:
        """Return its outline as seen from above."""
        return hull_of(self.corners)

    def upper_faces(self) -> list[Face]:
        """Return the faces that look up, each counter-clockwise as seen from above."""
        centred = self.corners - self.corners.mean(axis=0)
        planes = ConvexHull(centred).equations
        upward = planes[planes[:, 2] > _LEAST_UPWARD_PART]
        is_on_plane = np.abs(upward[:, :3] @ centred.T + upward[:, 3:]) < 1e-6
        faces = []
        # The hull is made of triangles, and those of one face have the same corners on their plane.
        for is_on_face in np.unique(is_on_plane, axis=0):
            outline = shapely.LineString(self.corners[is_on_face]).convex_hull
            ring = shapely.get_coordinates(shapely.orient_polygons(outline), include_z=True)
            faces.append(Face("RoofSurface", (ring[:-1],)))
        return faces

    def top_at(self, x: float, y: float) -> float:
        """Return the height of its top over one place."""
        return float(self.tops(np.array([[x, y]]))[0])

    def tops(self, plan: Floats) -> Floats:
        """Return the height of its top over each place. Beyond its outline, the upper planes run on."""
        planes = ConvexHull(self.corners).equations
        a, b, c, d = planes[planes[:, 2] > _LEAST_UPWARD_PART].T
        heights = -(a * plan[:, :1] + b * plan[:, 1:2] + d) / c
        return np.asarray(heights.min(axis=1))


def rectangle(width: float, length: float, z: float = 0) -> Floats:
    """Return the corners of a level rectangle at height `z`, counter-clockwise from the south-west."""
    return np.array([[x * width / 2, y * length / 2, z] for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))])


def polygon(radius: float, sides: int, z: float = 0) -> Floats:
    """Return the corners of a level regular polygon at height `z`."""
    angles = (np.arange(sides) + 0.5) * math.tau / sides
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles), np.full(sides, z)])


def prism(role: Role, top: Floats, bottom: float) -> Part:
    """Make the part that fills everything under the corners `top`, down to the height `bottom`."""
    base = np.column_stack([top[:, :2], np.full(len(top), bottom)])
    return Part(role, np.vstack([top, base]))


def standing_part(top: Floats, eaves: float) -> Part:
    """Make a roof with walls down into the ground, from the corners `top` lifted by `eaves` metres."""
    return prism("roof", top, -eaves - FOUNDATION_DEPTH).moved(z=eaves)


def sloped(width: float, length: float, rise: float) -> Floats:
    """Return the corners of a rectangle that climbs by `rise` metres along x."""
    corners = rectangle(width, length)
    corners[corners[:, 0] > 0, 2] = rise
    return corners


def ridged(width: float, length: float, rise: float, ridge_length: float) -> Floats:
    """Return a gable, hip or pyramid: four corners of the eaves, and then the ends of a ridge along y.

    A ridge of no length has one end.
    """
    ends = sorted({-ridge_length / 2, ridge_length / 2})
    return np.vstack([rectangle(width, length), [[0, y, rise] for y in ends]])


def _arc(half_span: float, rise: float, shares: Floats) -> tuple[Floats, Floats]:
    """Return the offsets and heights of a circular arc, at `shares` of the way from its crown to its foot."""
    radius = (half_span**2 + rise**2) / (2 * rise)
    angles = shares * math.acos(1 - rise / radius)
    return radius * np.sin(angles), rise - radius * (1 - np.cos(angles))


def dome(radius: float, rise: float) -> Floats:
    """Return the corners of a spherical cap, as six rings and the crown."""
    radii, heights = _arc(radius, rise, np.linspace(1, 0, 6, endpoint=False))
    rings = [polygon(ring_radius, 20, z) for ring_radius, z in zip(radii, heights, strict=True)]
    return np.vstack([*rings, [[0, 0, rise]]])


def vault(width: float, length: float, rise: float) -> Floats:
    """Return the corners of a barrel vault along y, as the arcs at its two ends."""
    offsets, heights = _arc(width / 2, rise, np.linspace(-1, 1, 17))
    arcs = [np.column_stack([offsets, np.full(len(offsets), y), heights]) for y in (-length / 2, length / 2)]
    return np.vstack(arcs)
