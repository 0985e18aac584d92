"""A building's geometry, as the page reads it: whole centimetres about its place."""

import json
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.polygons import polygon_triangles
from roofnet.model.building import Building
from roofnet.model.face import Face
from roofnet.model.meshes import corner_coordinates
from roofnet.model.texture import Atlas
from roofnet.model.units import METRES

# The classes of face that the page colours differently.
SURFACES = ("pitched_roof", "flat_roof", "wall", "dormer", "chimney", "outline", "other")
# The page's class for each kind of semantic surface.
_SURFACE_OF = {
    "RoofSurface": "pitched_roof",
    "OuterFloorSurface": "flat_roof",
    "WallSurface": "wall",
    "OuterCeilingSurface": "wall",
    "GroundSurface": "outline",
}
# The number that stands for the class of a ring that is a hole in the face before it.
_HOLE = -1
# A roof face with less slope than this is coloured as flat, in degrees.
_STEEPEST_FLAT_ROOF = 7.0
# The number that stands for the image of a plain surface.
NO_IMAGE = -1
# A place on an image is given in so many parts of its side.
TEXTURE_PARTS = 2**14

Labelled = tuple[str, Face]
"""A face, and which of `SURFACES` it is."""


class BoundingCylinder(NamedTuple):
    """The upright cylinder that holds a building, in metres. (x, y, z) is the middle of its base."""

    x: float
    y: float
    z: float
    radius: float
    height: float


def labelled_faces(building: Building) -> list[Labelled]:
    """Return the faces of a building, its parts and its installations, in metres, each with its class."""
    faces = []
    for part in (building, *building.parts):
        faces += [(_surface_of(face), face) for face in part.faces]
        for installation in part.installations:
            kind = installation.kind.rpartition("_")[2]
            surface = kind if kind in SURFACES else "other"
            faces += [(surface, face) for face in installation.faces if face.kind != "ClosureSurface"]
    if building._units == METRES:
        return faces
    factors = building._units.factors
    return [
        (surface, Face(face.kind, tuple(ring * factors for ring in face.rings), _texture=face._texture))
        for surface, face in faces
    ]


def _surface_of(face: Face) -> str:
    """Return which of `SURFACES` a face of the building itself is."""
    is_flat = face.kind == "RoofSurface" and abs(face.slope - 90) > 90 - _STEEPEST_FLAT_ROOF
    return "flat_roof" if is_flat else _SURFACE_OF.get(face.kind, "other")


def place_of(faces: Sequence[Labelled]) -> BoundingCylinder:
    """Return the cylinder that holds the faces, to the centimetre."""
    corners = np.concatenate([face.rings[0] for _, face in faces])
    low, high = corners.min(axis=0), corners.max(axis=0)
    middle = (low + high)[:2] / 2
    radius = np.hypot(*(corners[:, :2] - middle).T).max()
    return BoundingCylinder(*np.round([*middle, low[2], radius, high[2] - low[2]], 2).tolist())


def outline_of(faces: Sequence[Labelled]) -> BaseGeometry:
    """Return the floors in plan, or the convex hull of the faces if there is no floor."""
    floors = [[ring[:, :2] for ring in face.rings] for surface, face in faces if surface == "outline"]
    if floors:
        return shapely.MultiPolygon([(outer, holes) for outer, *holes in floors])
    corners = np.concatenate([face.rings[0][:, :2] for _, face in faces])
    return shapely.MultiPoint(corners).convex_hull.buffer(0.01, quad_segs=1)


def solid_shape(faces: Sequence[Labelled], place: BoundingCylinder, number_of: Callable[[Atlas], int]) -> str:
    """Return the faces as the page's JSON, without the hidden floor unless that is all there is.

    If any has a texture, two lists follow those of `_shape`: the number of each ring's image, which
    `number_of` gives, and the corners' places on the images.
    """
    visible = [(surface, face) for surface, face in faces if surface != "outline"]
    shown = visible if visible else faces
    lists = _shape(shown, place)
    if any(face._texture for _, face in shown):
        images = [
            number_of(face._texture.atlas) if face._texture else NO_IMAGE
            for _, face in shown
            for _ in face.rings
        ]
        lists += [images, texture_steps(corner_coordinates([face for _, face in shown]))]
    return compact_json(lists)


def loose_triangles(building: Building, place: BoundingCylinder) -> list[int]:
    """Return the three corners of each triangle of a building's highest level about a place, as `steps`."""
    polygons = [[ring * building._units.factors for ring in face.rings] for face in building._all_faces]
    corners, triangles, _ = polygon_triangles(polygons, np.array(place[:3]))
    return steps(centimetres(corners[triangles.ravel()]))


def outline_shape(outline: BaseGeometry, place: BoundingCylinder) -> str:
    """Return an outline as the page's JSON, lying level at the height of the building's floor."""
    floors = []
    for polygon in shapely.get_parts(shapely.force_3d(outline, place.z)):
        rings = tuple(np.array(ring.coords)[:-1] for ring in shapely.get_rings(polygon))
        floors.append(("outline", Face("GroundSurface", rings)))
    return compact_json(_shape(floors, place))


def _shape(faces: Sequence[Labelled], place: BoundingCylinder) -> list[list[int]]:
    """Return four lists: each ring's class, each ring's size, the corners, and the triangles."""
    corners, triangles, _ = polygon_triangles([face.rings for _, face in faces], np.array(place[:3]))
    surfaces = [
        _HOLE if number else SURFACES.index(surface)
        for surface, face in faces
        for number in range(len(face.rings))
    ]
    sizes = [len(ring) for _, face in faces for ring in face.rings]
    return [surfaces, sizes, steps(centimetres(corners)), steps(triangles.ravel())]


def centimetres(metres: Floats) -> Ints:
    """Round metres to whole centimetres."""
    return np.rint(metres * 100).astype(np.int64)


def steps(rows: Ints) -> list[int]:
    """Return each row less the one before it, as one flat list. Small numbers that repeat compress well."""
    return np.diff(rows, axis=0, prepend=0).ravel().tolist()


def texture_steps(coordinates: Floats) -> list[int]:
    """Return (n, 2) texture coordinates as `steps`, in whole parts of an image."""
    return steps(np.rint(coordinates * TEXTURE_PARTS).astype(np.int64))


def compact_json(value: object) -> str:
    """Return a value as JSON without spaces."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False)
