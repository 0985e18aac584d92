"""Seating bodies on a building by a Boolean difference, with a gap that rounding cannot close."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain

import numpy as np
from manifold3d import CrossSection, JoinType, Manifold, ManifoldError, Mesh64

from roofnet.geometry.arrays import Floats
from roofnet.geometry.polygons import area_vector
from roofnet.model.building import GRID
from roofnet.model.face import Surface
from roofnet.reconstruction.solid.extrude import Solid
from roofnet.reconstruction.solid.splitting import boundaries, nested_rings
from roofnet.reconstruction.superstructures.fitting import LEAST_PITCH

_Box = tuple[float, float, float, float]

# In metres. A body stays this far within the outer walls.
_SETBACK = 0.01
# It draws back by this much from what it sits on or leans against, and rounding must leave a grid unit.
_GAP = 3 * GRID
_TRIES = 12
_LEAST_VOLUME = 0.02
# The square of the angle, in radians, under which two planes are too nearly one to place a corner.
_DAMPING = 2e-4
# A part of the building with more triangles is cropped further, before a body is cut by it.
_FEW_TRIANGLES = 300


class Site:
    """A building and what has been put on it so far."""

    def __init__(self, building: Solid) -> None:
        self.floor = building.points[:, 2].min() + 3 * _SETBACK
        floor = building.polygons[building.kinds.index("GroundSurface")]
        plot = CrossSection([building.points[ring[::-1], :2] for ring in floor])
        self._plot = plot.offset(-_SETBACK, JoinType.Miter)
        self._building, self._span = _manifold(building), np.abs(building.points).max()
        self._crops: dict[tuple[int, int, int], Manifold] = {}
        self._solid = building
        self._boxes = np.empty((0, 4))
        self._seated: list[tuple[Manifold, Manifold]] = []
        """Each body, and its solid."""

    def seat(self, corners: Floats) -> Solid | None:
        """The part of a convex body that stands free. None if there is none, or none that is valid."""
        (xs, ys, _), margin = corners.T.tolist(), 2 * _TRIES * _SETBACK
        west, south, east, north = min(xs) - margin, min(ys) - margin, max(xs) + margin, max(ys) + margin
        box = west, south, east, north
        size = 2 ** math.ceil(math.log2(max(east - west, north - south, 1)))
        building = self._crop(size, int((west + east) / 2 // size), int((south + north) / 2 // size))
        neighbours = self._near(box)
        for shape in self._shapes(corners, building, box):
            free = (body := shape.as_original()) - building
            for other, _ in neighbours:
                free -= other
            piece = max(free.decompose(), key=Manifold.volume, default=None)
            if piece is None or piece.volume() < _LEAST_VOLUME:
                return None
            ids = [body.original_id(), *(other.original_id() for other, _ in neighbours)]
            solid = _solid(piece.to_mesh64(), ids, self._solid)
            if not (solid and solid.has_margin() and not solid.errors()):
                continue
            made, others = _manifold(solid), (building, *(other for _, other in neighbours))
            if all(other.min_gap(made, 2 * GRID) >= GRID for other in others):
                self._boxes = np.concatenate([self._boxes, [box]])
                self._seated.append((body, made))
                return solid
        return None

    def _near(self, box: _Box) -> list[tuple[Manifold, Manifold]]:
        if not self._seated:
            return []
        is_near = ((self._boxes[:, :2] < box[2:]) & (self._boxes[:, 2:] > box[:2])).all(axis=1)
        return [self._seated[index] for index in np.flatnonzero(is_near)]

    def _shapes(self, corners: Floats, building: Manifold, box: _Box) -> Iterator[Manifold]:
        """The body; then the same, nudged; at last with a level base over details too fine to follow."""
        west, south, east, north = box
        plot = self._plot ^ CrossSection.square((east - west, north - south)).translate((west, south))
        yield (body := _within(plot, corners))
        for attempt in range(1, _TRIES):
            yield _within(plot, _nudge(corners, attempt))
        top = body.trim_by_plane((0, 0, 1), (body ^ building).bounding_box()[5] + _GAP)
        if top.volume() > (body - building).volume() / 2:
            yield top

    def _crop(self, size: int, column: int, row: int) -> Manifold:
        """The building, at least as far as half a side round a square of a quadtree."""
        if size > self._span or self._building.num_tri() <= _FEW_TRIANGLES:
            return self._building
        if (size, column, row) not in self._crops:
            crop = self._crop(2 * size, column // 2, row // 2)
            if crop.num_tri() > _FEW_TRIANGLES:
                box = Manifold.cube((2 * size, 2 * size, 3 * self._span), center=True)
                crop ^= box.translate((column * size + size / 2, row * size + size / 2, 0))
            self._crops[size, column, row] = crop
        return self._crops[size, column, row]


def _within(plot: CrossSection, corners: Floats) -> Manifold:
    body = Manifold.hull_points(corners)
    if (CrossSection.hull_points(corners[:, :2].copy()) - plot).is_empty():
        return body
    _, _, low, _, _, high = body.bounding_box()
    return body ^ plot.extrude(high - low + 2).translate((0, 0, low - 1))


def _nudge(corners: Floats, attempt: int) -> Floats:
    """A cut can leave a sliver of a face. A body a little aside, narrower and higher is cut differently."""
    offsets = (corners - corners.mean(axis=0)) * (1, 1, 0)
    aside = np.array([math.cos(2 * attempt), math.sin(2 * attempt), 1])
    return np.asarray(corners + _SETBACK * attempt * (aside - offsets / np.abs(offsets).max()))


def _manifold(solid: Solid) -> Manifold:
    triangles, faces = solid.mesh.triangles.astype(np.uint64), solid.mesh.owners.astype(np.uint64)
    try:
        return Manifold(Mesh64(solid.points, triangles, face_id=faces))
    except ManifoldError:
        return Manifold()


def _solid(mesh: Mesh64, bodies: list[int], building: Solid) -> Solid | None:
    """The triangles of each face put together again, drawn back from what cut them, on the output grid.

    `bodies` has the id of the manifold that it was cut from, and then those of the others that cut it.
    """
    points, outlines, planes, kinds = mesh.vert_properties, [], [], list[Surface]()
    for source, face, (x, y, z, offset), triangles in _faces(mesh, bodies):
        outlines.append(list(boundaries(triangles)))
        if source in bodies:
            planes.append((x, y, z, offset - _GAP * (source != bodies[0])))
        else:
            x, y, z, offset = _support_plane(building, face)
            planes.append((x, y, z, offset + _GAP))
        kinds.append(_kind(x, y, z) if source == bodies[0] else "ClosureSurface")
    vertices = np.rint(_draw_back(points, outlines, np.array(planes)) / GRID).astype(np.int64)
    # A vertex that only two faces share lies on the straight edge between them.
    uses = Counter(vertex for borders in outlines for border in borders for vertex in border)
    polygons, polygon_kinds = [], []
    for kind, borders in zip(kinds, outlines, strict=True):
        rings = [[vertex for vertex in border if uses[vertex] > 2] for border in borders]
        for polygon in nested_rings([ring for ring in rings if len(ring) > 2], vertices):
            polygons.append(polygon)
            polygon_kinds.append(kind)
    # One that lies on nothing would float.
    is_seated = "ClosureSurface" in polygon_kinds and "RoofSurface" in polygon_kinds
    return Solid(vertices, polygons, polygon_kinds) if is_seated else None


def _support_plane(solid: Solid, polygon: int) -> tuple[float, ...]:
    """The outward normal and offset of a plane that a polygon is behind, however it is warped."""
    rings = solid.polygons[polygon]
    corners = solid.points.take([vertex for ring in rings for vertex in ring], axis=0)
    size = math.hypot(*(area := area_vector(corners[: len(rings[0])])))
    normal = [part / size for part in area]
    return *normal, max(corners.dot(normal).tolist())


def _faces(mesh: Mesh64, bodies: list[int]) -> Iterator[tuple[int, int, list[float], list[list[int]]]]:
    """Each face's manifold of origin, its number, its plane if it is a body's, and its triangles."""
    corners, starts = mesh.vert_properties.take(mesh.tri_verts.T, axis=0), np.asarray(mesh.run_index) // 3
    (a, b, c), (d, e, f) = (corners[1:] - corners[0]).transpose(0, 2, 1)
    normals = np.array([b * f - c * e, c * d - a * f, a * e - b * d])
    sizes = np.sqrt((normals * normals).sum(axis=0))
    normals /= np.maximum(sizes, GRID**6)
    offsets = (corners[0].T * normals).sum(axis=0)
    # A triangle of a body belongs to the face of the largest one on whose plane it lies.
    sources = np.repeat(mesh.run_original_id, starts[1:].astype(int) - starts[:-1].astype(int))
    is_on = (np.abs(corners @ normals - offsets).max(axis=0) < GRID**2) & (sources[:, None] == sources)
    leaders, numbers = (is_on * sizes).argmax(axis=1).tolist(), mesh.face_id.tolist()
    by_face = defaultdict(list)
    for index, (source, triangle) in enumerate(zip(sources.tolist(), mesh.tri_verts.tolist(), strict=True)):
        by_face[source, leaders[index] if source in bodies else numbers[index]].append(triangle)
    planes = np.concatenate([normals, offsets[None]]).T.tolist()
    for (source, face), triangles in by_face.items():
        yield source, face, planes[face if source in bodies else 0], triangles


def _draw_back(points: Floats, outlines: list[list[list[int]]], planes: Floats) -> Floats:
    """Each point moved to where the planes of its faces meet. Damping holds it where they nearly coincide."""
    count, normals = len(planes), planes[:, :3]
    incidence = np.zeros((len(points), count))
    entries = [vertex * count + face for face, rings in enumerate(outlines) for vertex in chain(*rings)]
    incidence.put(entries, 1)
    products = incidence.dot((normals[:, :, None] * normals[:, None]).reshape(count, -1)).reshape(-1, 3, 3)
    forces = (incidence * (planes[:, 3] - points.dot(normals.T))).dot(normals)
    return points + np.linalg.solve(products + _DAMPING * np.eye(3), forces[:, :, None])[:, :, 0]


def _kind(x: float, y: float, z: float) -> Surface:
    """Of a body's face with this normal."""
    if z < -math.hypot(x, y):
        return "ClosureSurface"
    return "RoofSurface" if z > LEAST_PITCH * math.hypot(x, y) else "WallSurface"
