"""CityJSON 2.0, as one document or as a sequence of features."""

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
from roofnet.model.building import GRID, Building
from roofnet.model.face import Face

_Json = dict[str, Any]


def _dumps(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()


class _Vertices:
    """Numbers the distinct vertices of one building, from `first` on."""

    def __init__(self, translate: Floats, first: int) -> None:
        self._translate, self._first = translate, first
        self.numbers: dict[tuple[int, ...], int] = {}

    def of(self, ring: Floats) -> list[int]:
        points = np.rint((ring - self._translate) / GRID).astype(np.int64).tolist()
        return [self.numbers.setdefault(tuple(point), self._first + len(self.numbers)) for point in points]


class _Writer(ABC):
    """Buildings wait in `spool`, because the header is known last."""

    def __init__(self, spool: IO[bytes], catalogue: Catalogue) -> None:
        self._spool, self._catalogue = spool, catalogue
        self._translate: Floats | None = None

    def finish(self, path: Path) -> None:
        with atomic(path) as file:
            self._write(file)

    @abstractmethod
    def _write(self, file: IO[bytes]) -> None: ...

    def _encode(self, building: Building, first_vertex: int) -> tuple[str, _Json, list[tuple[int, ...]]]:
        """The building's id, its city objects, and their vertices."""
        name = self._catalogue.enter(building)
        if self._translate is None and building._finest_faces:
            self._translate = building._finest_faces[0].rings[0][0].round()
        vertices = _Vertices(np.zeros(3) if self._translate is None else self._translate, first_vertex)
        return name, _objects(building, name, self._catalogue.lods, vertices), list(vertices.numbers)

    def _header(self) -> _Json:
        metadata: _Json = {"generator": self._catalogue.provenance, **self._catalogue.reference_extras(1)}
        if codes := epsg_codes(self._catalogue.crs or ""):
            metadata["referenceSystem"] = f"https://www.opengis.net/def/crs/EPSG/0/{codes[0]}"
        if self._catalogue.extent is not None:
            metadata["geographicalExtent"] = self._catalogue.extent.ravel().tolist()
        translate = [0, 0, 0] if self._translate is None else self._translate.tolist()
        transform = {"scale": [GRID] * 3, "translate": translate}
        return {"type": "CityJSON", "version": "2.0", "transform": transform, "metadata": metadata}


def _objects(
    building: Building, name: str, lods: Sequence[str], vertices: _Vertices, parent: str | None = None
) -> _Json:
    """A building or a part of one, then all that belongs to it."""
    city_object: _Json = {"type": "BuildingPart", "parents": [parent]} if parent else {"type": "Building"}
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


def _geometry(faces: Sequence[Face], lod: str, vertices: _Vertices) -> _Json:
    boundaries = [[vertices.of(ring) for ring in face.rings] for face in faces]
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


class CityJSONSeqWriter(_Writer):
    def add(self, building: Building) -> None:
        name, objects, vertices = self._encode(building, 0)
        feature = {"type": "CityJSONFeature", "id": name, "CityObjects": objects, "vertices": vertices}
        self._spool.write(_dumps(feature) + b"\n")

    def _write(self, file: IO[bytes]) -> None:
        file.write(_dumps(self._header() | {"CityObjects": {}, "vertices": []}) + b"\n")
        self._spool.seek(0)
        shutil.copyfileobj(self._spool, file)


class CityJSONWriter(_Writer):
    """Each line of the spool holds a building's objects and, after a tab, its vertices."""

    _vertex_count = 0

    def add(self, building: Building) -> None:
        _, objects, vertices = self._encode(building, self._vertex_count)
        self._vertex_count += len(vertices)
        self._spool.write(_dumps(objects)[1:-1] + b"\t" + _dumps(vertices)[1:-1] + b"\n")

    def _write(self, file: IO[bytes]) -> None:
        file.write(_dumps(self._header())[:-1] + b',"CityObjects":{')
        self._copy_column(0, file)
        file.write(b'},"vertices":[')
        self._copy_column(1, file)
        file.write(b"]}\n")

    def _copy_column(self, column: int, file: IO[bytes]) -> None:
        self._spool.seek(0)
        cells = (line[:-1].split(b"\t")[column] for line in self._spool)
        for index, cell in enumerate(filter(None, cells)):
            file.write(b"," + cell if index else cell)
