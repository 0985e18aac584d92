"""Writing CityJSON 2.0, as one document or as a sequence of features."""

import json
import shutil
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from itertools import count, islice
from pathlib import Path
from typing import IO, Any

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.catalogue import (
    Catalogue,
    face_attributes,
    flat_attributes,
)
from roofnet.io.citymodels.images import TEXTURE_DECIMALS, THEME, ImageFolder
from roofnet.io.citymodels.levels import LevelChoice
from roofnet.io.files import atomic
from roofnet.io.systems import epsg_codes
from roofnet.model.building import Building
from roofnet.model.face import Face
from roofnet.model.terrain import TerrainPatch
from roofnet.model.texture import Texture

_JsonObject = dict[str, Any]

# The types of surface that CityJSON has for buildings, beyond the kinds of `Face`.
_FURTHER_SURFACES = ("Window", "Door", "InteriorWallSurface", "CeilingSurface", "FloorSurface")


def cityjson_lod(name: str) -> str:
    """Return the name of a level in CityJSON 2.0, which counts what was LoD4 as LoD3, as CityGML 3.0 does."""
    return "3" if name.startswith("4") else name


def _dumps(value: object) -> bytes:
    """Return a value as compact JSON, which holds no tab and no line break."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()


class _Vertices:
    """The distinct vertices of one building or patch, numbered from `first` on, and its textures."""

    def __init__(self, translate: Floats, scale: Floats, first: int, textures: "_Textures") -> None:
        self.textures = textures
        self._scale = scale
        self._translate = translate
        self._first = first
        self.numbers: dict[tuple[int, ...], int] = {}
        """The number of each vertex, by its whole steps of the grid from `translate`."""

    def number(self, ring: Floats) -> list[int]:
        """Return the numbers of a ring's corners, and give new numbers to those that have none."""
        points = np.rint((ring - self._translate) / self._scale).astype(np.int64).tolist()
        return [self.numbers.setdefault(tuple(point), self._first + len(self.numbers)) for point in points]


class _Textures:
    """The texture coordinates of one building or patch, numbered from `first` on.

    Atlases have their numbers in `images`, unless the object `stands_alone` as a line of a sequence.
    """

    def __init__(self, images: ImageFolder, first: int, *, stands_alone: bool) -> None:
        self._images = images
        self._first = first
        self._stands_alone = stands_alone
        self.atlases: dict[int, int] = {}
        """The number among this object's of each atlas that it uses, by that in `images`."""
        self.coordinates: list[list[float]] = []

    def number(self, texture: Texture) -> tuple[int, int]:
        """Take a texture's coordinates, and return the numbers of its atlas and of the first of them."""
        in_folder = self._images.number_of(texture.atlas)
        own = self.atlases.setdefault(in_folder, len(self.atlases))
        first = self._first + len(self.coordinates)
        self.coordinates += texture.coordinates.round(TEXTURE_DECIMALS).tolist()
        return own if self._stands_alone else in_folder, first

    def of_face(self, face: Face) -> list[list[int | None]]:
        """Return a face's texture values: for each ring the atlas and then each corner's coordinates."""
        if face._texture is None:
            return [[None] for _ in face.rings]
        atlas, first = self.number(face._texture)
        numbers = count(first)
        return [[atlas, *islice(numbers, len(ring))] for ring in face.rings]


def _appearance(images: ImageFolder, atlases: Iterable[int]) -> _JsonObject:
    """Return the appearance that names the atlases of these numbers, without the texture coordinates."""
    textures = [
        {"type": "JPG", "image": images.address(number), "wrapMode": "clamp", "textureType": "specific"}
        for number in atlases
    ]
    return {"default-theme-texture": THEME, "textures": textures}


class _CityJSONBase(ABC):
    """The base of both writers. Buildings wait in `spool`, because the header is known last."""

    _is_sequence = False
    # So many vertices, and so many texture coordinates, come before those of the next object.
    _vertex_count = 0
    _coordinate_count = 0

    def __init__(self, spool: IO[bytes], catalogue: Catalogue) -> None:
        self._spool = spool
        self._catalogue = catalogue
        self._translate: Floats | None = None

    def finish(self, path: Path) -> None:
        """Write the header and the spooled buildings to `path`."""
        with atomic(path) as file:
            self._write(file)

    @abstractmethod
    def _write(self, file: IO[bytes]) -> None:
        """Write the whole content to an open file."""

    def add(self, building: Building) -> None:
        """Append a building to the spool."""
        name = self._catalogue.enter(building)
        faces = building._all_faces
        vertices = self._new_vertices(faces[0].rings[0] if faces else None)
        self._append(name, _objects(building, name, self._catalogue.levels, vertices), vertices)

    def add_terrain(self, patch: TerrainPatch) -> None:
        """Append a patch of terrain to the spool, as a TINRelief."""
        name = self._catalogue.enter_terrain(patch)
        vertices = self._new_vertices(patch.vertices)
        numbers = np.array(vertices.number(patch.vertices))
        boundaries = numbers[patch.triangles[:, None]].tolist()
        geometry = {"type": "CompositeSurface", "lod": "2", "boundaries": boundaries}
        if patch._texture:
            atlas, first = vertices.textures.number(patch._texture)
            values = [[[atlas, *rows]] for rows in (first + patch.triangles).tolist()]
            geometry["texture"] = {THEME: {"values": values}}
        self._append(name, {name: {"type": "TINRelief", "geometry": [geometry]}}, vertices)

    def _new_vertices(self, corners: Floats | None) -> _Vertices:
        """Return the empty vertices of the next object. The first that has `corners` settles the origin."""
        if self._translate is None and corners is not None:
            self._translate = self._catalogue.origin_near(corners[0])
        translate = np.zeros(3) if self._translate is None else self._translate
        textures = _Textures(self._catalogue.images, self._coordinate_count, stands_alone=self._is_sequence)
        return _Vertices(translate, np.array(self._scale()), self._vertex_count, textures)

    @abstractmethod
    def _append(self, name: str, objects: _JsonObject, vertices: _Vertices) -> None:
        """Write the city objects of one building or patch, whose id is `name`, to the spool."""

    def _scale(self) -> list[float]:
        """Return the step between coordinates along x, y and z."""
        return [10.0**-decimals for decimals in self._catalogue.decimals]

    def header(self) -> _JsonObject:
        """Return the members that describe all buildings: the transform and the metadata."""
        metadata: _JsonObject = {
            "generator": self._catalogue.provenance,
            **self._catalogue.extras(most_codes=1),
        }
        if self._catalogue.crs and (codes := epsg_codes(self._catalogue.crs)):
            metadata["referenceSystem"] = f"https://www.opengis.net/def/crs/EPSG/0/{codes[0]}"
        if self._catalogue.extent is not None:
            metadata["geographicalExtent"] = self._catalogue.extent.ravel().tolist()
        translate = [0, 0, 0] if self._translate is None else self._translate.tolist()
        transform = {"scale": self._scale(), "translate": translate}
        return {"type": "CityJSON", "version": "2.0", "transform": transform, "metadata": metadata}


def _objects(
    building: Building, name: str, choice: LevelChoice, vertices: _Vertices, parent: str | None = None
) -> _JsonObject:
    """Return the city objects of a building or part, and of all that belongs to it, by their ids."""
    city_object: _JsonObject = (
        {"type": "BuildingPart", "parents": [parent]} if parent else {"type": "Building"}
    )
    city_object["attributes"] = flat_attributes(building)
    levels = choice.of(building)
    geometries = [item for level in levels for item in _geometries(level.faces, level.name, vertices)]
    if geometries:
        city_object["geometry"] = geometries
    objects = {name: city_object}
    for level in levels:
        for index, installation in enumerate(level.installations):
            attributes = dict(installation.attributes)
            attributes.setdefault("function", installation.function)
            objects[f"{name}.i{index}"] = {
                "type": "BuildingInstallation",
                "parents": [name],
                "attributes": attributes,
                "geometry": _geometries(installation.faces, level.name, vertices),
            }
    for index, part in enumerate(building.parts):
        objects |= _objects(part, f"{name}.p{index}", choice, vertices, name)
    if children := [key for key, child in objects.items() if child.get("parents") == [name]]:
        city_object["children"] = children
    return objects


def _geometries(faces: Sequence[Face], lod: str, vertices: _Vertices) -> list[_JsonObject]:
    """Return the faces of one level as a solid, and any that are not part of one as loose surfaces."""
    can_be_solid = not lod.startswith("0")
    in_solid = [face for face in faces if can_be_solid and face._is_in_solid]
    loose = [face for face in faces if not (can_be_solid and face._is_in_solid)]
    geometries = []
    if in_solid:
        geometries.append(_geometry(in_solid, lod, vertices, is_solid=True))
    if loose:
        geometries.append(_geometry(loose, lod, vertices, is_solid=False))
    return geometries


def _geometry(faces: Sequence[Face], lod: str, vertices: _Vertices, *, is_solid: bool) -> _JsonObject:
    """Return faces as one geometry, with their semantics unless they are a plain footprint."""
    boundaries = [[vertices.number(ring) for ring in face.rings] for face in faces]
    values = list(range(len(faces)))
    geometry: _JsonObject = {
        "type": "Solid" if is_solid else "MultiSurface",
        "lod": cityjson_lod(lod),
        "boundaries": [boundaries] if is_solid else boundaries,
    }
    surfaces = [_surface(face) for face in faces]
    is_plain_footprint = lod.startswith("0") and all(item == {"type": "GroundSurface"} for item in surfaces)
    if not is_plain_footprint:
        geometry["semantics"] = {"surfaces": surfaces, "values": [values] if is_solid else values}
    if any(face._texture for face in faces):
        textures = [vertices.textures.of_face(face) for face in faces]
        geometry["texture"] = {THEME: {"values": [textures] if is_solid else textures}}
    return geometry


def _surface(face: Face) -> _JsonObject:
    """Return a face's semantic surface, of the type that it was read with if CityJSON has that."""
    surface: _JsonObject = {"type": face.kind}
    for key, value in face_attributes(face).items():
        # CityJSON gives these keys a meaning of its own.
        surface[f"{key}_2" if key in ("type", "parent", "children") else key] = value
    if surface.get("surface_type") in _FURTHER_SURFACES:
        surface["type"] = surface.pop("surface_type")
    return surface


class CityJSONSeqWriter(_CityJSONBase):
    """The writer of CityJSONSeq: a line for the header, and then a line for each building."""

    _is_sequence = True

    def _append(self, name: str, objects: _JsonObject, vertices: _Vertices) -> None:
        """Write a feature to the spool, with vertices and an appearance of its own."""
        feature = {
            "type": "CityJSONFeature",
            "id": name,
            "CityObjects": objects,
            "vertices": [*vertices.numbers],
        }
        if coordinates := vertices.textures.coordinates:
            appearance = _appearance(self._catalogue.images, vertices.textures.atlases)
            feature["appearance"] = appearance | {"vertices-texture": coordinates}
        self._spool.write(_dumps(feature) + b"\n")

    def _write(self, file: IO[bytes]) -> None:
        """Write the header's line and the features' lines."""
        file.write(_dumps(self.header() | {"CityObjects": {}, "vertices": []}) + b"\n")
        self._spool.seek(0)
        shutil.copyfileobj(self._spool, file)


class CityJSONWriter(_CityJSONBase):
    """The writer of one CityJSON document.

    Each line of the spool holds a building's objects, vertices and texture coordinates, parted by tabs.
    """

    def _append(self, name: str, objects: _JsonObject, vertices: _Vertices) -> None:
        """Write a line to the spool, on which each of the three lacks its enclosing brackets."""
        coordinates = vertices.textures.coordinates
        self._vertex_count += len(vertices.numbers)
        self._coordinate_count += len(coordinates)
        cells = (_dumps(cell)[1:-1] for cell in (objects, [*vertices.numbers], coordinates))
        self._spool.write(b"\t".join(cells) + b"\n")

    def _write(self, file: IO[bytes]) -> None:
        """Write the header, then the objects of all buildings, then their vertices, and any appearance."""
        file.write(_dumps(self.header())[:-1] + b',"CityObjects":{')
        self._copy_column(0, file)
        file.write(b'},"vertices":[')
        self._copy_column(1, file)
        file.write(b"]")
        if len(images := self._catalogue.images):
            file.write(b',"appearance":' + _dumps(_appearance(images, range(len(images))))[:-1])
            file.write(b',"vertices-texture":[')
            self._copy_column(2, file)
            file.write(b"]}")
        file.write(b"}\n")

    def _copy_column(self, column: int, file: IO[bytes]) -> None:
        """Copy one of the spool's three columns to a file, parted by commas."""
        self._spool.seek(0)
        cells = (line[:-1].split(b"\t")[column] for line in self._spool)
        for index, cell in enumerate(filter(None, cells)):
            file.write(b"," + cell if index else cell)
