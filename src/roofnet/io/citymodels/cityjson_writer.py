"""Writing CityJSON 2.0, as one document or as a sequence of features."""

import json
import shutil
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.catalogue import (
    Catalogue,
    face_attributes,
    flat_attributes,
)
from roofnet.io.citymodels.levels import LevelChoice
from roofnet.io.files import atomic
from roofnet.io.systems import epsg_codes
from roofnet.model.building import Building
from roofnet.model.face import Face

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
    """The distinct vertices of one building, numbered from `first` on."""

    def __init__(self, translate: Floats, scale: Floats, first: int) -> None:
        self._scale = scale
        self._translate = translate
        self._first = first
        self.numbers: dict[tuple[int, ...], int] = {}
        """The number of each vertex, by its whole steps of the grid from `translate`."""

    def number(self, ring: Floats) -> list[int]:
        """Return the numbers of a ring's corners, and give new numbers to those that have none."""
        points = np.rint((ring - self._translate) / self._scale).astype(np.int64).tolist()
        return [self.numbers.setdefault(tuple(point), self._first + len(self.numbers)) for point in points]


class _CityJSONBase(ABC):
    """The base of both writers. Buildings wait in `spool`, because the header is known last."""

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

    def _encode(
        self, building: Building, first_vertex: int
    ) -> tuple[str, _JsonObject, list[tuple[int, ...]]]:
        """Return the building's id, its city objects, and their vertices from `first_vertex` on."""
        name = self._catalogue.enter(building)
        if self._translate is None and building._all_faces:
            self._translate = self._catalogue.origin_near(building._all_faces[0].rings[0][0])
        translate = np.zeros(3) if self._translate is None else self._translate
        vertices = _Vertices(translate, np.array(self._scale()), first_vertex)
        objects = _objects(building, name, self._catalogue.levels, vertices)
        return name, objects, list(vertices.numbers)

    def _scale(self) -> list[float]:
        """Return the step between coordinates along x, y and z."""
        return [10.0**-decimals for decimals in self._catalogue.decimals]

    def _header(self) -> _JsonObject:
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

    def add(self, building: Building) -> None:
        """Append a building to the spool, as a feature with vertices of its own."""
        name, objects, vertices = self._encode(building, 0)
        feature = {"type": "CityJSONFeature", "id": name, "CityObjects": objects, "vertices": vertices}
        self._spool.write(_dumps(feature) + b"\n")

    def _write(self, file: IO[bytes]) -> None:
        """Write the header's line and the features' lines."""
        file.write(_dumps(self._header() | {"CityObjects": {}, "vertices": []}) + b"\n")
        self._spool.seek(0)
        shutil.copyfileobj(self._spool, file)


class CityJSONWriter(_CityJSONBase):
    """The writer of one CityJSON document.

    Each line of the spool holds a building's objects and, after a tab, its vertices.
    """

    _vertex_count = 0

    def add(self, building: Building) -> None:
        """Append a building's objects and vertices to the spool, without their enclosing brackets."""
        _, objects, vertices = self._encode(building, self._vertex_count)
        self._vertex_count += len(vertices)
        self._spool.write(_dumps(objects)[1:-1] + b"\t" + _dumps(vertices)[1:-1] + b"\n")

    def _write(self, file: IO[bytes]) -> None:
        """Write the header, then the objects of all buildings, and then their vertices."""
        file.write(_dumps(self._header())[:-1] + b',"CityObjects":{')
        self._copy_column(0, file)
        file.write(b'},"vertices":[')
        self._copy_column(1, file)
        file.write(b"]}\n")

    def _copy_column(self, column: int, file: IO[bytes]) -> None:
        """Copy the spool's objects (column 0) or its vertices (column 1) to a file, parted by commas."""
        self._spool.seek(0)
        cells = (line[:-1].split(b"\t")[column] for line in self._spool)
        for index, cell in enumerate(filter(None, cells)):
            file.write(b"," + cell if index else cell)
