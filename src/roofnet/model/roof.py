"""What every method ends in: a subdivision of the plan into polygons, each on one plane."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from roofnet.arrays import Floats, Ints
from roofnet.geometry.cells import Cells
from roofnet.geometry.grid import bare_places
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

    @cached_property
    def plans(self) -> NDArray[np.object_]:
        """Each face seen from above."""
        rings = [(number, ring) for number, face in enumerate(self.faces) for ring in face.rings]
        corners = [(vertex, index) for index, (_, ring) in enumerate(rings) for vertex in ring]
        vertices, indices = np.array(corners, np.int64).reshape(-1, 2).T
        outlines = np.asarray(shapely.linearrings(self.vertices[vertices], indices=indices))
        return np.asarray(shapely.polygons(outlines, indices=np.array([face for face, _ in rings], np.int64)))

    @cached_property
    def owners(self) -> dict[tuple[int, int], int]:
        """The face to the left of each directed edge."""
        return {
            (ring[index - 1], vertex): number
            for number, face in enumerate(self.faces)
            for ring in face.rings
            for index, vertex in enumerate(ring)
        }

    @cached_property
    def planes(self) -> Floats:
        return np.array([face.plane for face in self.faces])

    @cached_property
    def cells(self) -> Cells:
        """Its faces, as arrays."""
        rows = [(a, b, face, self.owners.get((b, a), -1)) for (a, b), face in self.owners.items()]
        return Cells(self.vertices, *np.array(rows, np.int64).reshape(-1, 4).T.copy())

    @cached_property
    def degrees(self) -> Ints:
        """The number of edges at each vertex."""
        cells = self.cells
        return np.bincount(
            np.concatenate([cells.tails, cells.heads[cells.others < 0]]), minlength=len(self.vertices)
        )

    def bare_area(self, points: Floats, radius: float) -> float:
        """The area in plan that has no point within about `radius`."""
        places, each = bare_places(self.cells.starts, points, radius)
        return each * int(np.count_nonzero(self.cells.locate(places) >= 0))

    def heights(self, points: Floats, faces: Ints) -> Floats:
        """Of the given face at each point; minus infinity where that is -1."""
        x, y, intercepts = self.planes.take(faces, axis=0).T
        return np.where(faces >= 0, x * points[:, 0] + y * points[:, 1] + intercepts, -np.inf)

    @property
    def lowest(self) -> float:
        return float(self.heights(self.cells.starts, self.cells.owners).min())

    def compact(self) -> Self:
        """Without rings of under three vertices, and vertices that no face uses."""
        used = sorted({vertex for face in self.faces for ring in face.rings for vertex in ring})
        if len(used) == len(self.vertices) and all(
            len(ring) > 2 for face in self.faces for ring in face.rings
        ):
            return self
        faces = renumber(self.faces, {vertex: number for number, vertex in enumerate(used)})
        return replace(self, vertices=self.vertices[used], faces=faces)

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


def renumber(faces: Sequence[RoofFace], numbers: Mapping[int, int] | Sequence[int]) -> tuple[RoofFace, ...]:
    """Vertices that get the same number become one, and a ring left with fewer than three goes."""
    kept = []
    for face in faces:
        rings = [[numbers[vertex] for vertex in ring] for ring in face.rings]
        rings = [[vertex for index, vertex in enumerate(ring) if vertex != ring[index - 1]] for ring in rings]
        if len(rings[0]) > 2:
            kept.append(RoofFace(tuple(tuple(ring) for ring in rings if len(ring) > 2), face.plane))
    return tuple(kept)
