"""All that the survey saw at a building, and where it lies on the finished solids."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.tops import tops_at
from roofnet.model.cloud import MAX_ROOF_ROUGHNESS, BuildingCloud
from roofnet.reconstruction.solid.extrude import Solid

# A point that is farther from the model than this, in metres, is not on it.
OFF_THE_MODEL = 0.5


@dataclass(frozen=True, eq=False)
class PlacedPoints:
    """The points at a building, each placed over, on or under the building's finished solids."""

    solid: Solid
    """The building's main solid."""
    cloud: BuildingCloud
    points: Floats
    """The cloud's points, and then the others that a scene has there, but for its ground."""
    vertices: Floats
    """The vertices of the main solid, and then of its installations."""
    triangles: Ints
    """The triangles of the main solid, and then of its installations."""

    @classmethod
    def of(cls, solid: Solid, installations: Sequence[Solid], cloud: BuildingCloud) -> Self:
        """Gather the points at a building, and join its solids into one mesh."""
        points = cloud.points
        if cloud.surroundings:
            points = np.concatenate([points, cloud.surroundings.others])
        solids = [solid, *installations]
        vertices = np.concatenate([part.points for part in solids])
        firsts = np.cumsum([0, *(len(part.points) for part in solids[:-1])])
        triangles = [part.mesh.triangles + first for part, first in zip(solids, firsts, strict=True)]
        return cls(solid, cloud, points, vertices, np.concatenate(triangles))

    @property
    def roughness(self) -> float:
        """Return the most that the points of a smooth surface scatter about it, in metres."""
        return max(MAX_ROOF_ROUGHNESS, self.cloud.noise)

    @cached_property
    def floor(self) -> float:
        """Return the height of the building's floor."""
        return float(self.solid.points[:, 2].min())

    @cached_property
    def _tops(self) -> tuple[Floats, Ints]:
        """Return the height of the model's top at each point, and the triangle there or -1."""
        return tops_at(self.points, self.vertices, self.triangles)

    @cached_property
    def is_inside(self) -> Mask:
        """Mark the points that lie inside the model's outline."""
        _, triangles = self._tops
        return triangles >= 0

    @cached_property
    def faces(self) -> Ints:
        """Return the solid's polygon over or under each point: -1 outside it, and on installations."""
        _, triangles = self._tops
        owners = self.solid.mesh.owners
        # One entry more than the installations have triangles, for the index -1.
        no_polygon = np.full(len(self.triangles) - len(owners) + 1, -1)
        return np.append(owners, no_polygon)[triangles]

    @cached_property
    def rises(self) -> Floats:
        """Return how far each point is above the roof, square to it, in metres. Outside, it is infinite."""
        heights, _ = self._tops
        cosines = np.append(np.abs(self.solid.mesh.normals[:, 2]), 1)[self.faces]
        return np.asarray((self.points[:, 2] - heights) * cosines)

    def is_roofed(self, places: Floats) -> Mask:
        """Mark the places in plan that the model covers."""
        _, triangles = tops_at(places, self.vertices, self.triangles)
        return triangles >= 0
