"""Seating bodies on a building by a Boolean difference, with a gap that rounding cannot close."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
import shapely
from manifold3d import CrossSection, Manifold, ManifoldError, Mesh64

from roofnet.arrays import Floats, Ints
from roofnet.geometry.polygons import area_vector
from roofnet.model.building import GRID
from roofnet.model.face import Surface
from roofnet.solid.extrude import Solid
from roofnet.solid.splitting import boundaries, nested_rings
from roofnet.superstructures.fitting import LEAST_PITCH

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
        self._plot = building.outline.buffer(-_SETBACK, join_style="mitre")
        shapely.prepare(self._plot)
        self._building, self._span = _manifold(building), np.abs(building.points).max()
        self._crops: dict[tuple[int, int, int], Manifold] = {}
        self._planes = list(_support_planes(building))
        """For each face that a body can be cut by, numbered as in the manifolds."""
        self._boxes = np.empty((0, 4))
        self._seated: list[tuple[Manifold, Manifold]] = []
        """Each body, and its solid."""

    def seat(self, corners: Floats) -> Solid | None:
        """The part of a convex body that stands free. None if there is none, or none that is valid."""
        margin = 2 * _TRIES * _SETBACK
        low, high = corners[:, :2].min(axis=0) - margin, corners[:, :2].max(axis=0) + margin
        size = 2 ** math.ceil(math.log2(max(*(high - low), 1)))
        building = self._crop(size, *((low + high) / 2 // size).astype(int).tolist())
        is_near = ((self._boxes[:, :2] < high) & (self._boxes[:, 2:] > low)).all(axis=1)
        neighbours = [self._seated[index] for index in np.flatnonzero(is_near)]
        for shape in self._shapes(corners, building):
            body, planes = _with_faces(shape, len(self._planes))
            free = body - building
            for other, _ in neighbours:
                free -= other
            piece = max(free.decompose(), key=Manifold.volume, default=None)
            if piece is None or piece.volume() < _LEAST_VOLUME:
                return None
            solid = _solid(piece.to_mesh64(), self._planes, planes)
            if not (solid and solid.has_margin() and not solid.errors()):
                continue
            made, others = _manifold(solid), (building, *(other for _, other in neighbours))
            if all(other.min_gap(made, 2 * GRID) >= GRID for other in others):
                self._planes += list(planes)
                self._boxes = np.vstack([self._boxes, [*low, *high]])
                self._seated.append((body, made))
                return solid
        return None

    def _shapes(self, corners: Floats, building: Manifold) -> Iterator[Manifold]:
        """The body; then the same, nudged; at last with a level base over details too fine to follow."""
        for attempt in range(_TRIES):
            yield self._within_plot(_nudge(corners, attempt))
        body = self._within_plot(corners)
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

    def _within_plot(self, corners: Floats) -> Manifold:
        body, plan = Manifold.hull_points(corners), shapely.LineString(corners[:, :2]).convex_hull
        if self._plot.contains(plan):
            return body
        parts = shapely.get_parts(shapely.orient_polygons(self._plot & plan.envelope.buffer(1, 1)))
        rings = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(parts)]
        prism = Manifold.extrude(CrossSection(rings), np.ptp(corners[:, 2]) + 2)
        return body ^ prism.translate((0, 0, corners[:, 2].min() - 1))


def _nudge(corners: Floats, attempt: int) -> Floats:
    """A cut can leave a sliver of a face. A body a little aside, narrower and higher is cut differently."""
    offsets = (corners - corners.mean(axis=0)) * (1, 1, 0)
    aside = np.array([math.cos(2 * attempt), math.sin(2 * attempt), 1])
    return np.asarray(corners + _SETBACK * attempt * (aside - offsets / np.abs(offsets).max()))


def _support_planes(solid: Solid) -> Floats:
    """For each polygon the outward normal and offset of a plane that it is behind, however it is warped."""
    corners, owners = solid.points[solid.mesh.triangles], solid.mesh.owners
    normals, offsets = np.zeros((len(solid.polygons), 3)), np.full(len(solid.polygons), -np.inf)
    np.add.at(normals, owners, np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    np.maximum.at(offsets, owners, (corners * normals[owners, None]).sum(axis=2).max(axis=1))
    return np.column_stack([normals, offsets])


def _manifold(solid: Solid) -> Manifold:
    triangles, faces = solid.mesh.triangles.astype(np.uint64), solid.mesh.owners.astype(np.uint64)
    try:
        return Manifold(Mesh64(solid.points, triangles, face_id=faces))
    except ManifoldError:
        return Manifold()


def _with_faces(body: Manifold, first: int) -> tuple[Manifold, Floats]:
    """The same, with one face number, from `first` on, for all triangles on a plane; and those planes."""
    if body.is_empty():
        return body, np.empty((0, 4))
    mesh = body.to_mesh64()
    corners = mesh.vert_properties[mesh.tri_verts]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    sizes = np.linalg.norm(normals, axis=1) + np.finfo(float).tiny
    planes = np.column_stack([normals, (corners[:, 0] * normals).sum(axis=1)]) / sizes[:, None]
    residuals = np.abs(corners @ planes[:, :3].T - planes[:, 3]).max(axis=1)
    faces = first + np.where(residuals < GRID**2, sizes, 0).argmax(axis=1)
    return Manifold(Mesh64(mesh.vert_properties, mesh.tri_verts, face_id=faces.astype(np.uint64))), planes


def _draw_back(points: Floats, by_face: dict[int, list[list[int]]], planes: Floats) -> Floats:
    """Each point moved to where the planes of its faces meet. Damping holds it where they nearly coincide."""
    incidence = np.zeros((len(points), len(planes)))
    for column, triangles in enumerate(by_face.values()):
        incidence[np.ravel(triangles), column] = 1
    normals = incidence[:, :, None] * planes[:, :3]
    transposed, residuals = normals.transpose(0, 2, 1), planes[:, 3] - points @ planes[:, :3].T
    moves = np.linalg.solve(transposed @ normals + _DAMPING * np.eye(3), transposed @ residuals[:, :, None])
    return points + moves[:, :, 0]


def _solid(mesh: Mesh64, cutting_planes: list[Floats], body_planes: Floats) -> Solid | None:
    """The triangles of each face put together again, drawn back from what cut them, on the output grid."""
    by_face: dict[int, list[list[int]]] = defaultdict(list)
    for face, triangle in zip(mesh.face_id, mesh.tri_verts.tolist(), strict=True):
        by_face[face].append(triangle)
    first_body_face = len(cutting_planes)
    planes = [
        body_planes[face - first_body_face]
        if face >= first_body_face
        else cutting_planes[face] + (0, 0, 0, _GAP)
        for face in by_face
    ]
    vertices = np.rint(_draw_back(mesh.vert_properties[:, :3], by_face, np.array(planes)) / GRID).astype(
        np.int64
    )
    outlines = [(face >= first_body_face, list(boundaries(triangles))) for face, triangles in by_face.items()]
    # A vertex that only two faces share lies on the straight edge between them.
    uses = Counter(vertex for _, borders in outlines for border in borders for vertex in border)
    polygons, kinds = [], []
    for is_body, borders in outlines:
        rings = [
            ring for border in borders if len(ring := [vertex for vertex in border if uses[vertex] > 2]) > 2
        ]
        for polygon in nested_rings(rings, vertices):
            polygons.append(polygon)
            kinds.append(_kind(vertices[polygon[0]], is_body=is_body))
    # One that lies on nothing would float.
    return Solid(vertices, polygons, kinds) if "ClosureSurface" in kinds and "RoofSurface" in kinds else None


def _kind(ring: Ints, *, is_body: bool) -> Surface:
    x, y, z = area_vector(ring.astype(float))
    if not is_body or z < -np.hypot(x, y):
        return "ClosureSurface"
    return "RoofSurface" if z > LEAST_PITCH * np.hypot(x, y) else "WallSurface"
