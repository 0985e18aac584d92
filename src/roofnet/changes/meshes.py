"""Anybody's buildings as they are seen from above, in metres, which is all that a survey can check."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.polygons import polygon_triangles
from roofnet.geometry.tops import tops_at
from roofnet.model.building import Building

# A triangle whose normal has a smaller share than this upward is part of a wall.
_LEAST_UPWARD = 0.02


@dataclass(frozen=True, eq=False)
class BuildingMesh:
    """The triangles of a building that are not upright, all turned to face up, and its plan."""

    corners: Floats
    """The (t, 3, 3) corners of the triangles."""
    cosines: Floats
    """The cosine of each triangle's slope."""
    footprint: BaseGeometry
    floor: float
    """The height of its lowest corner."""
    is_block: bool
    """Whether it has only LoD1, so that its flat top stands for a roof of any shape."""

    @classmethod
    def of(cls, building: Building) -> Self:
        """Make the mesh of a building that has faces, with its parts and installations."""
        units = building._units
        faces = building._all_faces
        polygons = [[ring * units.factors for ring in face.rings] for face in faces]
        origin = polygons[0][0][0].round()
        vertices, triangles, owners = polygon_triangles(polygons, origin)
        corners = vertices[triangles]
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        cosines = normals[:, 2] / np.maximum(np.linalg.norm(normals, axis=1), 1e-12)
        # Another program's faces may be wound either way.
        corners[cosines < 0] = corners[cosines < 0, ::-1]
        is_floor = np.array([face.kind == "GroundSurface" for face in faces])[owners]
        is_kept = (np.abs(cosines) > _LEAST_UPWARD) & ~is_floor
        return cls(
            corners[is_kept] + origin,
            np.abs(cosines[is_kept]),
            shapely.transform(building.footprint, lambda plan: plan * units.across),
            float(vertices[:, 2].min() + origin[2]),
            is_block=not any(part.faces for part in (building, *building.parts)),
        )

    @cached_property
    def plan(self) -> BaseGeometry:
        """Return all the ground that it stands on or overhangs."""
        triangles = np.asarray(shapely.polygons(self.corners[..., :2]))
        overhangs = triangles[~shapely.covers(self.footprint.buffer(0.01), triangles)]
        return shapely.union_all([self.footprint, *overhangs])


@dataclass(frozen=True, eq=False)
class TopSurface:
    """The highest surface of some buildings at each of some places in plan."""

    heights: Floats
    """The surface's height, or minus infinity where there is no building."""
    cosines: Floats
    """The cosine of its slope."""
    owners: Ints
    """The building that it belongs to, or -1."""

    @classmethod
    def of(cls, meshes: Sequence[BuildingMesh], places: Floats) -> Self:
        """Look down on the meshes at (n, 3) places, whose own heights do not matter."""
        corners = np.concatenate([np.empty((0, 3, 3)), *(mesh.corners for mesh in meshes)])
        triangles = np.arange(3 * len(corners)).reshape(-1, 3)
        heights, found = tops_at(places, corners.reshape(-1, 3), triangles)
        # The last entries are for the triangle -1.
        cosines = np.concatenate([*(mesh.cosines for mesh in meshes), [1.0]])
        owners = np.repeat([*range(len(meshes)), -1], [*(len(mesh.corners) for mesh in meshes), 1])
        return cls(heights, cosines[found], owners[found])
