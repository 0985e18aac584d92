"""One building and its points, as the page draws them."""

import numpy as np

from roofnet.arrays import Floats
from roofnet.geometry.polygons import polygon_distances, polygon_triangles
from roofnet.model.building import Building
from roofnet.model.face import Face

_POINTS = 2500
_FARTHEST = 50.0


def view_of(building: Building, points: Floats) -> dict[str, object]:
    """In metres about the building's first corner, to the centimetre."""
    by_kind: dict[str, list[Face]] = {}
    for part in (building, *building.parts):
        for face in part.faces:
            by_kind.setdefault(face.kind, []).append(face)
        for own in part.installations:
            by_kind.setdefault(own.kind.split("_")[1], []).extend(own.faces)
    origin = building.faces[0].rings[0][0].round()
    points = points[np.isfinite(points).all(axis=1)]
    points = points[np.random.default_rng(0).permutation(len(points))[:_POINTS]]
    distances = polygon_distances(points, [face.rings for faces in by_kind.values() for face in faces])
    is_near = distances < _FARTHEST
    return {
        "surfaces": {kind: _surface(faces, origin) for kind, faces in by_kind.items()},
        "points": np.column_stack([points - origin, distances])[is_near].round(2).T.tolist(),
    }


def _surface(faces: list[Face], origin: Floats) -> dict[str, object]:
    vertices, triangles, _ = polygon_triangles([face.rings for face in faces], origin)
    sizes = [len(ring) for face in faces for ring in face.rings]
    return {"vertices": vertices.round(2).T.tolist(), "triangles": triangles.T.tolist(), "rings": sizes}
