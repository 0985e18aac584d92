"""Faces as triangles, for the formats that know nothing else."""

from collections.abc import Sequence

import numpy as np

from roofnet.arrays import Floats
from roofnet.building import Face
from roofnet.geometry.polygons import area_vector, polygon_triangles


def triangles_of(faces: Sequence[Face]) -> dict[str, Floats]:
    """By kind of surface, (n, 3, 3) corners that run counter-clockwise seen from outside."""
    origin = faces[0].rings[0][0].round()
    vertices, triangles, owners = polygon_triangles([face.rings for face in faces], origin)
    corners = vertices[triangles]
    outward = np.array([area_vector(face.rings[0]) for face in faces])[owners]
    is_inward = (np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) * outward).sum(
        axis=1
    ) < 0
    corners[is_inward] = corners[is_inward, ::-1]
    kinds = np.array([face.kind for face in faces])[owners]
    return {kind: corners[kinds == kind] + origin for kind in dict.fromkeys(kinds.tolist())}
