"""Seating bodies on a building by a Boolean difference, so that they touch it and do not overlap it."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
import shapely
from manifold3d import CrossSection, Manifold, ManifoldError, Mesh64

from roofnet.arrays import Floats, Ints
from roofnet.geometry.polygons import area_vector
from roofnet.geometry.rings import rings_of
from roofnet.model.building import GRID
from roofnet.model.face import Surface
from roofnet.solid.extrude import Solid

# In metres. A body stays this far within the outer walls.
_SETBACK = 0.01
# Rounding can spoil a sliver of a face. Another try, with the body a little higher, cuts it differently.
_LIFTS = (0.0, 0.013, 0.031)
_LEAST_VOLUME = 0.02


class Site:
    """A building and what has been put on it so far."""

    def __init__(self, building: Solid) -> None:
        self._taken, self._faces = _manifold(building), len(building.polygons)
        self.floor, top = building.points[:, 2].min() + 0.05, building.points[:, 2].max()
        plot = shapely.orient_polygons(building.outline.buffer(-_SETBACK, join_style="mitre"))
        rings = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(shapely.get_parts(plot))]
        self._plot = Manifold.extrude(CrossSection(rings), top - self.floor + 20).translate(
            (0, 0, self.floor - 1)
        )

    def seat(self, corners: Floats) -> Solid | None:
        """The part of a convex body that stands free. None if there is none, or none that is valid."""
        for lift in _LIFTS:
            body = _with_faces(
                Manifold.hull_points(corners + np.array([0, 0, lift])) ^ self._plot, self._faces
            )
            piece = max((body - self._taken).decompose(), key=Manifold.volume, default=None)
            if piece is None or piece.volume() < _LEAST_VOLUME:
                return None
            solid = _solid(piece.to_mesh64(), self._faces)
            if solid and not solid.errors():
                self._taken, self._faces = self._taken + body, self._faces + body.num_tri()
                return solid
        return None


def _manifold(solid: Solid) -> Manifold:
    triangles, faces = solid.mesh.triangles.astype(np.uint64), solid.mesh.owners.astype(np.uint64)
    try:
        return Manifold(Mesh64(solid.points, triangles, face_id=faces))
    except ManifoldError:
        return Manifold()


def _with_faces(body: Manifold, first: int) -> Manifold:
    """The same, with one face number, from `first` on, for all triangles on a plane."""
    if body.is_empty():
        return body
    mesh = body.to_mesh64()
    corners = mesh.vert_properties[mesh.tri_verts]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    sizes = np.linalg.norm(normals, axis=1) + 1e-30
    residuals = np.abs(corners @ normals.T - (corners[:, 0] * normals).sum(axis=1)).max(axis=1) / sizes
    faces = first + np.where(residuals < 1e-6, sizes, 0).argmax(axis=1)
    return Manifold(Mesh64(mesh.vert_properties, mesh.tri_verts, face_id=faces.astype(np.uint64)))


def _solid(mesh: Mesh64, first_body_face: int) -> Solid | None:
    """The triangles of each face put together again, on the output grid."""
    vertices, numbers = np.unique(
        np.rint(mesh.vert_properties[:, :3] / GRID).astype(np.int64), axis=0, return_inverse=True
    )
    by_face: dict[int, list[list[int]]] = defaultdict(list)
    for face, triangle in zip(mesh.face_id, numbers[mesh.tri_verts].tolist(), strict=True):
        by_face[face].append(triangle)
    outlines = [
        (face >= first_body_face, list(_boundaries(triangles))) for face, triangles in by_face.items()
    ]
    # A vertex that only two faces share lies on the straight edge between them.
    uses = Counter(vertex for _, boundaries in outlines for boundary in boundaries for vertex in boundary)
    polygons, kinds = [], []
    for is_body, boundaries in outlines:
        rings = [
            ring
            for boundary in boundaries
            if len(ring := [vertex for vertex in boundary if uses[vertex] > 2]) > 2
        ]
        for polygon in _polygons(rings, vertices):
            polygons.append(polygon)
            kinds.append(_kind(vertices[polygon[0]], is_body=is_body))
    # One that lies on nothing would float.
    return Solid(vertices, polygons, kinds) if "ClosureSurface" in kinds and "RoofSurface" in kinds else None


def _boundaries(triangles: list[list[int]]) -> Iterator[list[int]]:
    edges = Counter((triangle[k - 1], triangle[k]) for triangle in triangles for k in range(3))
    return rings_of(edge for edge, count in edges.items() if count > edges.get(edge[::-1], 0))


def _polygons(rings: list[list[int]], vertices: Ints) -> list[list[list[int]]]:
    """The largest ring with those that wind the other way as its holes; each of the rest on its own."""
    if len(rings) < 2:
        return [rings] if rings else []
    areas = np.array([area_vector(vertices[ring].astype(float)) for ring in rings])
    largest = int(np.linalg.norm(areas, axis=1).argmax())
    is_hole = areas @ areas[largest] < 0
    holes = [ring for ring, is_inner in zip(rings, is_hole, strict=True) if is_inner]
    return [
        [ring, *(holes if index == largest else [])] for index, ring in enumerate(rings) if not is_hole[index]
    ]


def _kind(ring: Ints, *, is_body: bool) -> Surface:
    x, y, z = area_vector(ring.astype(float))
    if not is_body or z < -np.hypot(x, y):
        return "ClosureSurface"
    return "RoofSurface" if z > 0.1 * np.hypot(x, y) else "WallSurface"
