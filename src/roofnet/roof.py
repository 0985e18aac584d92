"""What every method ends in: a subdivision of the plan into polygons, each on one plane."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.arrays import Floats
from roofnet.geometry.polygons import area_vector

Ring = tuple[int, ...]


class Plane(NamedTuple):
    """The plane z = slope_x * x + slope_y * y + intercept."""

    slope_x: float
    slope_y: float
    intercept: float

    @classmethod
    def through(cls, ring: Floats) -> Self:
        """The plane of a planar, non-vertical ring of 3D points."""
        normal_x, normal_y, normal_z = area_vector(ring)
        slope_x, slope_y = -normal_x / normal_z, -normal_y / normal_z
        x, y, z = ring[0].tolist()
        return cls(slope_x, slope_y, z - slope_x * x - slope_y * y)

    def height(self, x: float, y: float) -> float:
        return self.slope_x * x + self.slope_y * y + self.intercept


@dataclass(frozen=True)
class RoofFace:
    """Rings of indices into the roof's vertices: the outer one counter-clockwise, then holes clockwise."""

    rings: tuple[Ring, ...]
    plane: Plane


@dataclass(frozen=True, eq=False)
class Roof:
    """A connected roof in a cloud's local coordinates.

    `vertices` is (n, 2). Faces that meet list the same vertices along their common edges. They need not
    agree on heights there: the extruder closes a step with a wall.
    """

    vertices: Floats
    faces: tuple[RoofFace, ...]
    shape: str
    method: str
    parameters: Mapping[str, str | float] = field(default_factory=dict)
    """What the method has to say of its result; these become attributes of the building."""

    def plans(self) -> list[shapely.Polygon]:
        """Each face seen from above."""
        rings = ([self.vertices[list(ring)] for ring in face.rings] for face in self.faces)
        return [shapely.Polygon(outer, holes) for outer, *holes in rings]

    def owners(self) -> dict[tuple[int, int], int]:
        """The face to the left of each directed edge."""
        return {
            (ring[index - 1], vertex): number
            for number, face in enumerate(self.faces)
            for ring in face.rings
            for index, vertex in enumerate(ring)
        }

    def with_plans(self, plans: Sequence[BaseGeometry]) -> Self:
        """The same roof with new plans for its faces. A face may vanish, or fall into several."""
        vertices, faces = subdivision(plans, [face.plane for face in self.faces])
        return replace(self, vertices=vertices, faces=faces)


def subdivision(
    plans: Sequence[BaseGeometry], planes: Sequence[Plane]
) -> tuple[Floats, tuple[RoofFace, ...]]:
    """The vertices and faces of a roof, from polygons that have the same vertices wherever they meet."""
    numbers: dict[tuple[float, ...], int] = {}

    def numbered(ring: shapely.LinearRing) -> Ring:
        points = shapely.get_coordinates(ring)[:-1].round(6).tolist()
        return tuple(numbers.setdefault(tuple(point), len(numbers)) for point in points)

    parts, owners = shapely.get_parts(shapely.orient_polygons(plans), return_index=True)
    faces = tuple(
        RoofFace(tuple(map(numbered, shapely.get_rings(part))), planes[owner])
        for part, owner in zip(parts, owners, strict=True)
        if part.area > 0
    )
    return np.array(list(numbers)), faces


def faces_through(corners: Floats, rings: Sequence[Ring]) -> tuple[RoofFace, ...]:
    """One face for each ring of indices into 3D corners."""
    return tuple(RoofFace((ring,), Plane.through(corners[list(ring)])) for ring in rings)
