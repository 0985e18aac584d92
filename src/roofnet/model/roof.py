"""What every method ends in: a subdivision of the plan into polygons, each on one plane."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from roofnet.errors import ReconstructionError
from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.cells import Cells
from roofnet.geometry.grid import bare_places
from roofnet.geometry.polygons import area_vector
from roofnet.geometry.prisms import plane_heights
from roofnet.model.shapes import COMPOUND

Ring = tuple[int, ...]

# In metres. Places in plan that are nearer than the first are one, and faces whose heights differ by less
# than the second meet in a crease. Rounding to millimetres does as much to a steep roof.
SAME_PLACE = 0.001
SAME_HEIGHT = 0.008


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
    walls: shapely.Polygon | None = None
    """Where the walls stand under its eaves, if they were fitted with it."""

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
    def is_step(self) -> Mask:
        """For each edge of its cells, whether a wall between two faces stands on it."""
        cells = self.cells
        left, right = self.planes.take(cells.owners, axis=0), self.planes.take(cells.others, axis=0)
        (x, y, rise), (x0, y0, x1, y1) = (left - right).T, cells.segments.T
        is_apart = np.maximum(np.abs(x * x0 + y * y0 + rise), np.abs(x * x1 + y * y1 + rise)) > SAME_HEIGHT
        return np.asarray(is_apart & (cells.others >= 0))

    def bare_area(self, points: Floats, spacing: float) -> float:
        """The area in plan that has no point within a spacing or two."""
        places, each = bare_places(self.cells.starts, points, spacing)
        return each * int(np.count_nonzero(self.cells.locate(places) >= 0)) if len(places) else 0.0

    def heights(self, points: Floats, faces: Ints) -> Floats:
        """Of the given face at each point; minus infinity where that is -1."""
        return plane_heights(np.ascontiguousarray(points), self.planes, faces)

    @cached_property
    def lowest(self) -> float:
        return float(self.heights(self.cells.starts, self.cells.owners).min())


def roof_of_cells(cells: Cells, labels: Ints, planes: Floats, method: str) -> Roof:
    """Neighbouring cells with one label make a face on that plane, with no needless corner."""
    if not len(cells):
        raise ReconstructionError("the roof has no area")
    faces, owners = cells.merge(labels)
    face_planes = np.empty((len(faces), 3))
    face_planes[owners] = planes[labels]
    points, is_joint = cells.vertices.tolist(), (faces.degrees > 2).tolist()
    polygons = faces.rings()
    straight = {
        vertex
        for rings in polygons
        for ring in rings
        for vertex in _straight_corners(ring, points)
        if not is_joint[vertex]
    }
    numbers: dict[int, int] = {}

    def renumber(ring: list[int]) -> Ring:
        return tuple(numbers.setdefault(vertex, len(numbers)) for vertex in ring if vertex not in straight)

    found = tuple(
        RoofFace(tuple(map(renumber, kept)), Plane(*plane))
        for rings, plane in zip(polygons, face_planes.tolist(), strict=True)
        if (kept := [ring for ring in rings if len(set(ring) - straight) > 2])
    )
    if not found:
        raise ReconstructionError("the roof has no area")
    return Roof(cells.vertices[list(numbers)], found, COMPOUND, method)


def _straight_corners(ring: list[int], points: list[list[float]]) -> Iterator[int]:
    for before, vertex, after in zip([ring[-1], *ring[:-1]], ring, [*ring[1:], ring[0]], strict=True):
        (x0, y0), (x1, y1), (x2, y2) = points[before], points[vertex], points[after]
        offset = abs((x1 - x0) * (y2 - y0) - (y1 - y0) * (x2 - x0))
        # Of two vertices that almost coincide each looks straight, though together they are a corner.
        is_apart = min(math.hypot(x1 - x0, y1 - y0), math.hypot(x2 - x1, y2 - y1)) > SAME_HEIGHT
        if is_apart and offset < SAME_PLACE / 2 * math.hypot(x2 - x0, y2 - y0):
            yield vertex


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
