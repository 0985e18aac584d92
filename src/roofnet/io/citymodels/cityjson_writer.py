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
    installations_of,
    levels_of,
)
from roofnet.io.files import atomic
from roofnet.io.systems import epsg_codes
from roofnet.model.building import OUTPUT_PRECISION, Building
from roofnet.model.face import Face

_JsonObject = dict[str, Any]


def _dumps(value: object) -> bytes:
    """Return a value as compact JSON, which holds no tab and no line break."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()


class _Vertices:
    """The distinct vertices of one building, numbered from `first` on."""

    def __init__(self, translate: Floats, first: int) -> None:
        self._translate = translate
        self._first = first
        self.numbers: dict[tuple[int, ...], int] = {}
        """The number of each vertex, by its whole steps of the grid from `translate`."""

    def number(self, ring: Floats) -> list[int]:
        """Return the numbers of a ring's corners, and give new numbers to those that have none."""
        points = np.rint((ring - self._translate) / OUTPUT_PRECISION).astype(np.int64).tolist()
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
        if self._translate is None and building._finest_faces:
            self._translate = building._finest_faces[0].rings[0][0].round()
        vertices = _Vertices(np.zeros(3) if self._translate is None else self._translate, first_vertex)
        objects = _objects(building, name, self._catalogue.lods, vertices)
        return name, objects, list(vertices.numbers)

    def _header(self) -> _JsonObject:
        """Return the members that describe all buildings: the transform and the metadata."""
        metadata: _JsonObject = {
            "generator": self._catalogue.provenance,
            **self._catalogue.reference_extras(most_codes=1),
        }
        if self._catalogue.crs and (codes := epsg_codes(self._catalogue.crs)):
            metadata["referenceSystem"] = f"https://www.opengis.net/def/crs/EPSG/0/{codes[0]}"
        if self._catalogue.extent is not None:
            metadata["geographicalExtent"] = self._catalogue.extent.ravel().tolist()
        translate = [0, 0, 0] if self._translate is None else self._translate.tolist()
        transform = {"scale": [OUTPUT_PRECISION] * 3, "translate": translate}
        return {"type": "CityJSON", "version": "2.0", "transform": transform, "metadata": metadata}


def _objects(
    building: Building, name: str, lods: Sequence[str], vertices: _Vertices, parent: str | None = None
) -> _JsonObject:
    """Return the city objects of a building or part, and of all that belongs to it, by their ids."""
    city_object: _JsonObject = (
        {"type": "BuildingPart", "parents": [parent]} if parent else {"type": "Building"}
    )
    city_object["attributes"] = flat_attributes(building)
    if levels := levels_of(building, lods):
        city_object["geometry"] = [_geometry(faces, lod, vertices) for lod, faces in levels.items()]
    objects = {name: city_object}
    for index, installation in enumerate(installations_of(building, lods)):
        objects[f"{name}.i{index}"] = {
            "type": "BuildingInstallation",
            "parents": [name],
            "attributes": {**installation.attributes, "function": installation.function},
            "geometry": [_geometry(installation.faces, building.lod, vertices)],
        }
    for index, part in enumerate(building.parts):
        objects |= _objects(part, f"{name}.p{index}", lods, vertices, name)
    if children := [key for key, child in objects.items() if child.get("parents") == [name]]:
        city_object["children"] = children
    return objects


def _geometry(faces: Sequence[Face], lod: str, vertices: _Vertices) -> _JsonObject:
    """Return the faces of one level as a geometry: a semantic solid, or bare surfaces at level 0."""
    boundaries = [[vertices.number(ring) for ring in face.rings] for face in faces]
    if lod == "0":
        return {"type": "MultiSurface", "lod": lod, "boundaries": boundaries}
    return {
        "type": "Solid",
        "lod": lod,
        "boundaries": [boundaries],
        "semantics": {
            "surfaces": [{"type": face.kind, **face_attributes(face)} for face in faces],
            "values": [list(range(len(faces)))],
        },
    }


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
