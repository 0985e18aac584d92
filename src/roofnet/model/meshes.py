"""Faces as triangles, and their colours, for drawing and for the formats that know nothing else."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.polygons import polygon_triangles
from roofnet.model.face import Face
from roofnet.model.terrain import TerrainPatch
from roofnet.model.texture import Atlas, Texture

TERRAIN = "TINRelief"
"""The kind of the terrain's surface, by its name in CityGML."""

# The red, green and blue of each kind of surface, from 0 to 1.
COLOURS = {
    "RoofSurface": (0.78, 0.34, 0.24),
    "WallSurface": (0.87, 0.85, 0.8),
    "GroundSurface": (0.4, 0.4, 0.4),
    "OuterCeilingSurface": (0.7, 0.68, 0.63),
    "ClosureSurface": (0.6, 0.6, 0.6),
    "OuterFloorSurface": (0.62, 0.58, 0.52),
}
# The same of the terrain.
TERRAIN_COLOUR = (0.68, 0.73, 0.58)


class SurfaceMesh(NamedTuple):
    """Triangles of one kind of surface, which have one atlas or none."""

    kind: str
    corners: Floats
    """The (t, 3, 3) corners, counter-clockwise seen from outside."""
    texture: Texture | None = None
    """The atlas, with coordinates for each of the 3t corners."""


def triangles_of(faces: Sequence[Face]) -> dict[str, Floats]:
    """Triangulate one or more faces, and return the (t, 3, 3) corners of the triangles by kind of surface.

    The corners run counter-clockwise seen from outside.
    """
    corners, owners, _ = _triangulated(faces)
    kinds = np.array([face.kind for face in faces])[owners]
    return {kind: corners[kinds == kind] for kind in dict.fromkeys(kinds.tolist())}


def meshes_of(faces: Sequence[Face]) -> list[SurfaceMesh]:
    """Triangulate one or more faces, and return a mesh for each kind of surface and atlas."""
    if not any(face._texture for face in faces):
        return [SurfaceMesh(kind, corners) for kind, corners in triangles_of(faces).items()]
    corners, owners, rows = _triangulated(faces)
    coordinates = corner_coordinates(faces)[rows]
    members: dict[tuple[str, Atlas | None], list[int]] = {}
    for number in np.unique(owners).tolist():
        face = faces[number]
        members.setdefault((face.kind, face._texture.atlas if face._texture else None), []).append(number)
    meshes = []
    for (kind, atlas), numbers in members.items():
        is_member = np.isin(owners, numbers)
        texture = Texture(atlas, coordinates[is_member].reshape(-1, 2)) if atlas else None
        meshes.append(SurfaceMesh(kind, corners[is_member], texture))
    return meshes


def corner_coordinates(faces: Sequence[Face]) -> Floats:
    """Return the (n, 2) texture coordinates of the corners of all rings, which are zero on a plain face."""
    return np.concatenate(
        [
            face._texture.coordinates if face._texture else np.zeros((sum(map(len, face.rings)), 2))
            for face in faces
        ]
    )


def terrain_mesh(patch: TerrainPatch) -> SurfaceMesh:
    """Return a patch of terrain as a mesh."""
    texture = patch._texture
    if texture:
        texture = texture._replace(coordinates=texture.coordinates[patch.triangles.ravel()])
    return SurfaceMesh(TERRAIN, patch.vertices[patch.triangles], texture)


def _triangulated(faces: Sequence[Face]) -> tuple[Floats, Ints, Ints]:
    """Return the faces' (t, 3, 3) triangles, the face of each, and their corners' rows among all rings'."""
    origin = faces[0].rings[0][0].round()  # Working about a corner keeps map coordinates precise.
    vertices, triangles, owners = polygon_triangles([face.rings for face in faces], origin)
    return vertices[triangles] + origin, owners, triangles
