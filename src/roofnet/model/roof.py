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
"""The indices of a ring's vertices, without the first one repeated at the end."""

# Places in plan that are nearer than this many metres are one.
SAME_PLACE = 0.001
# Faces whose heights differ by less than this many metres meet in a crease. Rounding to millimetres does as
# much to a steep roof.
SAME_HEIGHT = 0.008


class Plane(NamedTuple):
    """The plane z = slope_x * x + slope_y * y + intercept."""

    slope_x: float
    slope_y: float
    intercept: float

    @classmethod
    def through(cls, ring: Floats) -> Self:
        """Return the plane of a planar (k, 3) ring, which must not be vertical."""
        normal_x, normal_y, normal_z = area_vector(ring)
        slope_x, slope_y = -normal_x / normal_z, -normal_y / normal_z
        x, y, z = ring[0].tolist()
        return cls(slope_x, slope_y, z - slope_x * x - slope_y * y)

    def height(self, x: float, y: float) -> float:
        """Return the z of the plane at (x, y)."""
        return self.slope_x * x + self.slope_y * y + self.intercept


@dataclass(frozen=True)
class RoofFace:
    """A connected polygon of a roof, on one plane."""

    rings: tuple[Ring, ...]
    """The rings of indices into the roof's vertices: the outer counter-clockwise, then holes clockwise."""
    plane: Plane
    """The plane that gives its vertices their heights."""


@dataclass(frozen=True, eq=False)
class Roof:
    """A connected roof in a cloud's local coordinates.

    Faces that meet list the same vertices along their common edges. They need not agree on heights
    there: the extruder closes a step with a wall.
    """

    vertices: Floats
    """The (v, 2) places of the corners in plan, in metres."""
    faces: tuple[RoofFace, ...]
    """The faces, which cover the plan without overlapping."""
    shape: str
    """The name of its shape, such as "gable", as in `shapes.py`."""
    method: str
    """The name of the method that built it."""
    parameters: Mapping[str, str | float] = field(default_factory=dict)
    """What the method has to say of its result; these become attributes of the building."""
    walls: shapely.Polygon | None = None
    """Where the walls stand under its eaves, if they were fitted with it."""

    @cached_property
    def plans(self) -> NDArray[np.object_]:
        """Return each face as it is seen from above, in an array of shapely polygons."""
        # Shapely makes them all at once, from flat lists that say what each item belongs to.
        rings = [ring for face in self.faces for ring in face.rings]
        face_of_ring = [number for number, face in enumerate(self.faces) for _ in face.rings]
        corners = np.array([vertex for ring in rings for vertex in ring], np.int64)
        ring_of_corner = np.array([number for number, ring in enumerate(rings) for _ in ring], np.int64)
        outlines = np.asarray(shapely.linearrings(self.vertices[corners], indices=ring_of_corner))
        return np.asarray(shapely.polygons(outlines, indices=np.array(face_of_ring, np.int64)))

    @cached_property
    def owners(self) -> dict[tuple[int, int], int]:
        """Return the index of the face on the left of each directed edge, keyed by its tail and head."""
        return {
            (ring[index - 1], vertex): number
            for number, face in enumerate(self.faces)
            for ring in face.rings
            for index, vertex in enumerate(ring)
        }

    @cached_property
    def planes(self) -> Floats:
        """Return a row of slope in x, slope in y and intercept for each face."""
        return np.array([face.plane for face in self.faces])

    @cached_property
    def cells(self) -> Cells:
        """Return the faces in plan as arrays of directed edges. Cell i is face i."""
        rows = [(a, b, face, self.owners.get((b, a), -1)) for (a, b), face in self.owners.items()]
        tails, heads, owners, others = np.array(rows, np.int64).reshape(-1, 4).T.copy()
        return Cells(self.vertices, tails, heads, owners, others)

    @cached_property
    def is_step(self) -> Mask:
        """Tell for each edge of `cells` whether a wall between two faces stands on it."""
        cells = self.cells
        left = self.planes.take(cells.owners, axis=0)
        right = self.planes.take(cells.others, axis=0)
        # The difference in height between two planes is itself a plane.
        slope_x, slope_y, intercept = (left - right).T
        x0, y0, x1, y1 = cells.segments.T
        gap_at_start = np.abs(slope_x * x0 + slope_y * y0 + intercept)
        gap_at_end = np.abs(slope_x * x1 + slope_y * y1 + intercept)
        is_apart = np.maximum(gap_at_start, gap_at_end) > SAME_HEIGHT
        return np.asarray(is_apart & (cells.others >= 0))

    def bare_area(self, points: Floats, spacing: float) -> float:
        """Return the area of the roof in plan, in m², that has none of the points within a spacing or two."""
        places, area_of_one = bare_places(self.cells.starts, points, spacing)
        if not len(places):
            return 0.0
        is_under_roof = self.cells.locate(places) >= 0
        return area_of_one * int(np.count_nonzero(is_under_roof))

    def heights(self, points: Floats, faces: Ints) -> Floats:
        """Return the height at each point in plan of the face given for it, or minus infinity for face -1."""
        return plane_heights(np.ascontiguousarray(points), self.planes, faces)

    @cached_property
    def lowest(self) -> float:
        """Return the height of the roof's lowest corner, in local coordinates."""
        return float(self.heights(self.cells.starts, self.cells.owners).min())


def roof_of_cells(cells: Cells, labels: Ints, planes: Floats, method: str) -> Roof:
    """Build a compound roof in which neighbouring cells of one label make a face, with no needless corner.

    `labels` gives each cell a row of the (p, 3) `planes`: slope in x, slope in y and intercept. `method`
    names the method that chose them. Raise `ReconstructionError` if no face has any area.
    """
    if not len(cells):
        raise ReconstructionError("the roof has no area")
    regions, region_of_cell = cells.merge(labels)
    region_planes = np.empty((len(regions), 3))
    region_planes[region_of_cell] = planes[labels]
    polygons = regions.rings()

    # A vertex is needless if a ring runs straight through it, and no third edge meets there.
    points = cells.vertices.tolist()
    is_junction = (regions.degrees > 2).tolist()
    needless: set[int] = set()
    for rings in polygons:
        for ring in rings:
            needless.update(_straight_corners(ring, points, is_junction))

    # The other vertices are numbered afresh, in the order in which they are met.
    new_numbers: dict[int, int] = {}

    def renumber(ring: list[int]) -> Ring:
        kept = [vertex for vertex in ring if vertex not in needless]
        return tuple(new_numbers.setdefault(vertex, len(new_numbers)) for vertex in kept)

    faces = []
    for rings, plane in zip(polygons, region_planes.tolist(), strict=True):
        kept_rings = [renumber(ring) for ring in rings if len(set(ring) - needless) > 2]
        if kept_rings:
            faces.append(RoofFace(tuple(kept_rings), Plane(*plane)))
    if not faces:
        raise ReconstructionError("the roof has no area")
    return Roof(cells.vertices[list(new_numbers)], tuple(faces), COMPOUND, method)


def _straight_corners(ring: list[int], points: list[list[float]], is_junction: list[bool]) -> Iterator[int]:
    """Yield the vertices of a ring that lie within half a millimetre of the line through their neighbours.

    The ring indexes `points`, which hold x and y in metres. Junctions are passed over.
    """
    for before, vertex, after in zip([ring[-1], *ring[:-1]], ring, [*ring[1:], ring[0]], strict=True):
        if is_junction[vertex]:
            continue
        x0, y0 = points[before]
        x1, y1 = points[vertex]
        x2, y2 = points[after]
        twice_area = abs((x1 - x0) * (y2 - y0) - (y1 - y0) * (x2 - x0))
        # Of two vertices that almost coincide each looks straight, though together they are a corner.
        is_apart = min(math.hypot(x1 - x0, y1 - y0), math.hypot(x2 - x1, y2 - y1)) > SAME_HEIGHT
        if is_apart and twice_area < SAME_PLACE / 2 * math.hypot(x2 - x0, y2 - y0):
            yield vertex


def subdivision(
    plans: Sequence[BaseGeometry], planes: Sequence[Plane]
) -> tuple[Floats, tuple[RoofFace, ...]]:
    """Return the (v, 2) vertices and the faces of a roof, from regions in plan and the plane of each.

    The regions must have the same vertices, to a micrometre, wherever they meet. Each piece of a region that
    has an area becomes a face.
    """
    numbers: dict[tuple[float, ...], int] = {}

    def number_vertices(ring: shapely.LinearRing) -> Ring:
        points = shapely.get_coordinates(ring)[:-1].round(6).tolist()
        return tuple(numbers.setdefault(tuple(point), len(numbers)) for point in points)

    pieces, regions = shapely.get_parts(shapely.orient_polygons(plans), return_index=True)
    faces = []
    for piece, region in zip(pieces, regions, strict=True):
        if piece.area > 0:
            rings = tuple(map(number_vertices, shapely.get_rings(piece)))
            faces.append(RoofFace(rings, planes[region]))
    return np.array(list(numbers)), tuple(faces)


def faces_through(corners: Floats, rings: Sequence[Ring]) -> tuple[RoofFace, ...]:
    """Return one face for each ring of indices into the (v, 3) corners, on the plane through that ring."""
    return tuple(RoofFace((ring,), Plane.through(corners[list(ring)])) for ring in rings)
