"""Seating bodies on a building by a Boolean difference, with a gap that rounding cannot close."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain

import numpy as np
from manifold3d import CrossSection, JoinType, Manifold, ManifoldError, Mesh64

from roofnet.geometry.arrays import Floats
from roofnet.geometry.polygons import area_vector
from roofnet.model.building import OUTPUT_PRECISION
from roofnet.model.face import Surface
from roofnet.reconstruction.solid.extrude import Solid
from roofnet.reconstruction.solid.polygons import assemble_polygons, drop_straight_vertices
from roofnet.reconstruction.solid.splitting import boundaries
from roofnet.reconstruction.superstructures.fitting import LEAST_PITCH

# The west, south, east and north sides of a box in plan.
_Bounds = tuple[float, float, float, float]

# A body stays this far within the outer walls, in metres. It is also the size of one nudge.
_SETBACK = 0.01
# A body draws back by so many metres from what it sits on or leans against. Rounding must leave a grid unit.
_CLEARANCE = 3 * OUTPUT_PRECISION
# The number of positions in which a body is tried: its own, and then nudged ones.
_POSITIONS = 12
# The volume of the smallest installation, in cubic metres.
_LEAST_VOLUME = 0.02
# The square of the angle, in radians, under which two planes are too nearly one to place a corner.
_DAMPING = 2e-4
# A part of the building with more triangles is cropped further, before a body is cut by it.
_FEW_TRIANGLES = 300


class Carver:
    """Cuts bodies to fit one building, and remembers them, so that later ones fit round them too."""

    def __init__(self, building: Solid) -> None:
        self.floor = building.points[:, 2].min() + 3 * _SETBACK
        """The height down to which a body should reach before it is cut."""
        floor = building.polygons[building.kinds.index("GroundSurface")]
        plan = CrossSection([building.points[ring[::-1], :2] for ring in floor])
        self._allowed_plan = plan.offset(-_SETBACK, JoinType.Miter)
        self._solid = building
        self._building = _manifold(building)
        self._span = np.abs(building.points).max()
        self._crops: dict[tuple[int, int, int], Manifold] = {}
        self._seated: list[tuple[Manifold, Manifold]] = []
        """Each body that has been seated: whole, and as it was cut."""
        self._seated_bounds = np.empty((0, 4))

    def seat(self, corners: Floats) -> Solid | None:
        """Return the part of the convex body with these corners that stands free of all else.

        Return None if there is no such part, or none that makes a valid solid.
        """
        xs, ys, _ = corners.T.tolist()
        margin = 2 * _POSITIONS * _SETBACK
        bounds = min(xs) - margin, min(ys) - margin, max(xs) + margin, max(ys) + margin
        building = self._building_round(bounds)
        neighbours = self._seated_within(bounds)
        for shape in self._shapes(corners, building, bounds):
            body = shape.as_original()
            free = body - building
            for whole, _ in neighbours:
                free -= whole
            piece = max(free.decompose(), key=Manifold.volume, default=None)
            if piece is None or piece.volume() < _LEAST_VOLUME:
                return None
            body_ids = [body.original_id(), *(whole.original_id() for whole, _ in neighbours)]
            solid = _solid(piece.to_mesh64(), body_ids, self._solid)
            if solid is None or not solid.has_margin() or solid.errors():
                continue
            carved = _manifold(solid)
            obstacles = [building, *(cut for _, cut in neighbours)]
            if all(
                obstacle.min_gap(carved, 2 * OUTPUT_PRECISION) >= OUTPUT_PRECISION for obstacle in obstacles
            ):
                self._seated_bounds = np.concatenate([self._seated_bounds, [bounds]])
                self._seated.append((body, carved))
                return solid
        return None

    def _seated_within(self, bounds: _Bounds) -> list[tuple[Manifold, Manifold]]:
        """Return the seated bodies, whole and cut, whose bounds overlap these."""
        if not self._seated:
            return []
        others = self._seated_bounds
        overlaps = ((others[:, :2] < bounds[2:]) & (others[:, 2:] > bounds[:2])).all(axis=1)
        return [self._seated[index] for index in np.flatnonzero(overlaps)]

    def _shapes(self, corners: Floats, building: Manifold, bounds: _Bounds) -> Iterator[Manifold]:
        """Yield the shapes in which to try a body, all within the outer walls.

        First comes the body itself, and then the same, nudged. The last has a level base, which passes over
        details of the roof that are too fine to follow.
        """
        west, south, east, north = bounds
        box = CrossSection.square((east - west, north - south)).translate((west, south))
        allowed_plan = self._allowed_plan ^ box
        body = _hull_within(allowed_plan, corners)
        yield body
        for attempt in range(1, _POSITIONS):
            yield _hull_within(allowed_plan, _nudge(corners, attempt))
        highest_contact = (body ^ building).bounding_box()[5]
        top = body.trim_by_plane((0, 0, 1), highest_contact + _CLEARANCE)
        if top.volume() > (body - building).volume() / 2:
            yield top

    def _building_round(self, bounds: _Bounds) -> Manifold:
        """Return a part of the building that has all of it within these bounds, to be quick to cut with."""
        west, south, east, north = bounds
        size = 2 ** math.ceil(math.log2(max(east - west, north - south, 1)))
        column = int((west + east) / 2 // size)
        row = int((south + north) / 2 // size)
        return self._crop(size, column, row)

    def _crop(self, size: int, column: int, row: int) -> Manifold:
        """Return the building at least as far as half a side round a square of a quadtree, `size` m wide."""
        if size > self._span or self._building.num_tri() <= _FEW_TRIANGLES:
            return self._building
        if (size, column, row) not in self._crops:
            crop = self._crop(2 * size, column // 2, row // 2)
            if crop.num_tri() > _FEW_TRIANGLES:
                box = Manifold.cube((2 * size, 2 * size, 3 * self._span), center=True)
                crop ^= box.translate((column * size + size / 2, row * size + size / 2, 0))
            self._crops[size, column, row] = crop
        return self._crops[size, column, row]


def _hull_within(plan: CrossSection, corners: Floats) -> Manifold:
    """Return the convex hull of the corners, less what lies outside the plan."""
    body = Manifold.hull_points(corners)
    outside = CrossSection.hull_points(corners[:, :2].copy()) - plan
    if outside.is_empty():
        return body
    _, _, low, _, _, high = body.bounding_box()
    return body ^ plan.extrude(high - low + 2).translate((0, 0, low - 1))


def _nudge(corners: Floats, attempt: int) -> Floats:
    """Return a body's corners a little aside, narrower and higher, and more so with each attempt.

    A cut can leave a sliver of a face, and a nudged body is cut differently.
    """
    offsets = (corners - corners.mean(axis=0)) * (1, 1, 0)
    aside = np.array([math.cos(2 * attempt), math.sin(2 * attempt), 1])
    return np.asarray(corners + _SETBACK * attempt * (aside - offsets / np.abs(offsets).max()))


def _manifold(solid: Solid) -> Manifold:
    """Convert a solid for Boolean operations, with its polygons' numbers. One that is refused is empty."""
    triangles = solid.mesh.triangles.astype(np.uint64)
    faces = solid.mesh.owners.astype(np.uint64)
    try:
        return Manifold(Mesh64(solid.points, triangles, face_id=faces))
    except ManifoldError:
        return Manifold()


def _solid(mesh: Mesh64, body_ids: list[int], building: Solid) -> Solid | None:
    """Turn the mesh of a cut body into a solid on the output grid. Return None if it would float.

    The triangles of each face are put together again, and drawn back from what cut them. `body_ids` has the
    id of the manifold that the mesh was cut from, and then those of the other bodies that cut it.
    """
    own_id = body_ids[0]
    outlines = []
    planes = []
    kinds: list[Surface] = []
    for source, face, (x, y, z, offset), triangles in _faces(mesh, body_ids):
        outlines.append(list(boundaries(triangles)))
        if source == own_id:
            planes.append((x, y, z, offset))
            kinds.append(_surface_kind(x, y, z))
        elif source in body_ids:
            planes.append((x, y, z, offset - _CLEARANCE))
            kinds.append("ClosureSurface")
        else:
            x, y, z, offset = _support_plane(building, face)
            planes.append((x, y, z, offset + _CLEARANCE))
            kinds.append("ClosureSurface")
    drawn_back = _draw_back(mesh.vert_properties, outlines, np.array(planes))
    vertices = np.rint(drawn_back / OUTPUT_PRECISION).astype(np.int64)

    polygons, polygon_kinds = assemble_polygons(drop_straight_vertices(outlines), kinds, vertices)
    is_seated = "ClosureSurface" in polygon_kinds and "RoofSurface" in polygon_kinds
    return Solid(vertices, polygons, polygon_kinds) if is_seated else None


def _support_plane(solid: Solid, polygon: int) -> tuple[float, ...]:
    """Return the outward normal and offset of a plane that a polygon is behind, however it is warped."""
    rings = solid.polygons[polygon]
    corners = solid.points.take([vertex for ring in rings for vertex in ring], axis=0)
    area = area_vector(corners[: len(rings[0])])
    size = math.hypot(*area)
    normal = [part / size for part in area]
    return *normal, max(corners.dot(normal).tolist())


def _faces(mesh: Mesh64, body_ids: list[int]) -> Iterator[tuple[int, int, list[float], list[list[int]]]]:
    """Yield for each face of a cut mesh the id of its manifold, its number, its plane and its triangles.

    A face that came from the building has the number of its polygon there, and its plane means nothing.
    `body_ids` are the ids of the manifolds that are bodies.
    """
    # The axes are the corner, the triangle and the coordinate.
    corners = mesh.vert_properties.take(mesh.tri_verts.T, axis=0)
    (ux, uy, uz), (vx, vy, vz) = (corners[1:] - corners[0]).transpose(0, 2, 1)
    normals = np.array([uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx])
    sizes = np.sqrt((normals * normals).sum(axis=0))
    normals /= np.maximum(sizes, OUTPUT_PRECISION**6)
    offsets = (corners[0].T * normals).sum(axis=0)
    planes = np.concatenate([normals, offsets[None]]).T.tolist()

    # The mesh holds its triangles in runs, each of which came from one manifold.
    starts = np.asarray(mesh.run_index) // 3
    sources = np.repeat(mesh.run_original_id, starts[1:].astype(int) - starts[:-1].astype(int))
    # A triangle of a body belongs to the face of the largest one on whose plane it lies.
    is_on = (np.abs(corners @ normals - offsets).max(axis=0) < OUTPUT_PRECISION**2) & (
        sources[:, None] == sources
    )
    largest = (is_on * sizes).argmax(axis=1).tolist()
    polygons = mesh.face_id.tolist()
    by_face = defaultdict(list)
    for index, (source, triangle) in enumerate(zip(sources.tolist(), mesh.tri_verts.tolist(), strict=True)):
        face = largest[index] if source in body_ids else polygons[index]
        by_face[source, face].append(triangle)
    for (source, face), triangles in by_face.items():
        plane = planes[face] if source in body_ids else planes[0]
        yield source, face, plane, triangles


def _draw_back(points: Floats, outlines: list[list[list[int]]], planes: Floats) -> Floats:
    """Return each point, moved to where the planes of its faces meet, by least squares.

    `outlines` has the rings of each face, and `planes` its normal and offset. Damping holds a point where
    its planes nearly coincide.
    """
    count = len(planes)
    normals = planes[:, :3]
    incidence = np.zeros((len(points), count))
    entries = [vertex * count + face for face, rings in enumerate(outlines) for vertex in chain(*rings)]
    incidence.put(entries, 1)
    outer_products = (normals[:, :, None] * normals[:, None]).reshape(count, -1)
    matrices = incidence.dot(outer_products).reshape(-1, 3, 3)
    misses = incidence * (planes[:, 3] - points.dot(normals.T))
    right_sides = misses.dot(normals)
    moves = np.linalg.solve(matrices + _DAMPING * np.eye(3), right_sides[:, :, None])
    return points + moves[:, :, 0]


def _surface_kind(x: float, y: float, z: float) -> Surface:
    """Return the kind of surface of a body's own face with this outward normal."""
    if z < -math.hypot(x, y):
        return "ClosureSurface"
    return "RoofSurface" if z > LEAST_PITCH * math.hypot(x, y) else "WallSurface"
