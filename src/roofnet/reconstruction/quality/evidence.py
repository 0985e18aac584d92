"""All that the survey saw at a building, and where it lies on the finished solids."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.tops import tops_at
from roofnet.model.cloud import SMOOTH, BuildingCloud
from roofnet.reconstruction.solid.extrude import Solid

# In metres. A point that is farther from the model is not on it.
OFF_THE_MODEL = 0.5


@dataclass(frozen=True, eq=False)
class Evidence:
    solid: Solid
    cloud: BuildingCloud
    points: Floats
    """The cloud's, and then the others that a scene has there, but for its ground."""
    vertices: Floats
    triangles: Ints
    """Of the solid, and then of its installations."""

    @classmethod
    def of(cls, solid: Solid, installations: Sequence[Solid], cloud: BuildingCloud) -> Self:
        solids = [solid, *installations]
        firsts = np.cumsum([0, *(len(part.points) for part in solids[:-1])])
        return cls(
            solid,
            cloud,
            np.concatenate([cloud.points, cloud.surroundings.others]) if cloud.surroundings else cloud.points,
            np.concatenate([part.points for part in solids]),
            np.concatenate([part.mesh.triangles + first for part, first in zip(solids, firsts, strict=True)]),
        )

    @property
    def roughness(self) -> float:
        """The most that a smooth surface has."""
        return max(SMOOTH, self.cloud.noise)

    @cached_property
    def floor(self) -> float:
        return float(self.solid.points[:, 2].min())

    @cached_property
    def _tops(self) -> tuple[Floats, Ints]:
        return tops_at(self.points, self.vertices, self.triangles)

    @cached_property
    def is_inside(self) -> Mask:
        """Of the outline."""
        return self._tops[1] >= 0

    @cached_property
    def faces(self) -> Ints:
        """The solid's polygon over or under each point; -1 outside it, and on installations."""
        owners = self.solid.mesh.owners
        return np.append(owners, np.full(len(self.triangles) - len(owners) + 1, -1))[self._tops[1]]

    @cached_property
    def rises(self) -> Floats:
        """How far each point is above the roof, square to it. Infinite outside the outline."""
        shrinks = np.append(np.abs(self.solid.mesh.normals[:, 2]), 1)[self.faces]
        return np.asarray((self.points[:, 2] - self._tops[0]) * shrinks)

    def is_roofed(self, places: Floats) -> Mask:
        return tops_at(places, self.vertices, self.triangles)[1] >= 0
