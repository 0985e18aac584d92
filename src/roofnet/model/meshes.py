"""Faces as triangles, and their colours, for drawing and for the formats that know nothing else."""

from collections.abc import Sequence

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.geometry.polygons import polygon_triangles
from roofnet.model.face import Face

# The red, green and blue of each kind of surface, from 0 to 1.
COLOURS = {
    "RoofSurface": (0.78, 0.34, 0.24),
    "WallSurface": (0.87, 0.85, 0.8),
    "GroundSurface": (0.4, 0.4, 0.4),
    "OuterCeilingSurface": (0.7, 0.68, 0.63),
    "ClosureSurface": (0.6, 0.6, 0.6),
    "OuterFloorSurface": (0.62, 0.58, 0.52),
}


def triangles_of(faces: Sequence[Face]) -> dict[str, Floats]:
    """Triangulate one or more faces, and return the (t, 3, 3) corners of the triangles by kind of surface.

    The corners run counter-clockwise seen from outside.
    """
    origin = faces[0].rings[0][0].round()  # Working about a corner keeps map coordinates precise.
    vertices, triangles, owners = polygon_triangles([face.rings for face in faces], origin)
    corners = vertices[triangles]
    kinds = np.array([face.kind for face in faces])[owners]
    distinct_kinds = dict.fromkeys(kinds.tolist())
    return {kind: corners[kinds == kind] + origin for kind in distinct_kinds}
