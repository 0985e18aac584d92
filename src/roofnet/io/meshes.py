"""Faces as triangles, for the formats that know nothing else."""

from collections.abc import Sequence

import numpy as np

from roofnet.arrays import Floats
from roofnet.building import Face
from roofnet.geometry.polygons import polygon_triangles


def triangles_of(faces: Sequence[Face]) -> dict[str, Floats]:
    """By kind of surface, (n, 3, 3) corners that run counter-clockwise seen from outside."""
    origin = faces[0].rings[0][0].round()
    vertices, triangles, owners = polygon_triangles([face.rings for face in faces], origin)
    corners = vertices[triangles]
    kinds = np.array([face.kind for face in faces])[owners]
    return {kind: corners[kinds == kind] + origin for kind in dict.fromkeys(kinds.tolist())}
