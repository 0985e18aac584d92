"""Copying a CityJSON or CityJSONSeq file with some buildings removed, replaced or added.

All else stays as it is. Vertices keep their numbers, since extensions may refer to them, so those of a
removed building remain in a document, unused.
"""

import io
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from roofnet.io.citymodels.cityjson_reader import children_by_id, sequence_records
from roofnet.io.citymodels.cityjson_writer import CityJSONSeqWriter
from roofnet.io.citymodels.lazy_json import LazyJson, plain_file
from roofnet.io.updating.attributes import beside_owners
from roofnet.io.updating.cityjson_objects import LINK_KEYS, Members, building_ids, family_of, remove, strip
from roofnet.io.updating.edits import Edits, KeyCounter, lone_catalogue, relinked
from roofnet.model.building import OUTPUT_PRECISION, Building

# The step between longitudes or latitudes that keeps millimetres, in degrees.
_DEGREE_PRECISION = 1e-9

_Rows = list[list[float]]
"""A list of vertices."""


class CityJSONEditor:
    """The editor of one file, which is copied from `source` to `target`."""

    def __init__(self, edits: Edits, source: Path, target: Path) -> None:
        self._edits = edits
        self._paths = source, target
        self._keys = KeyCounter()
        self._transform: Members | None = None
        self._refinement = 1
        """The number by which the old vertices are multiplied to lie on the new grid."""
        self._has_numeric_lods = False

    def copy_document(self, file: IO[bytes], output: IO[bytes]) -> None:
        """Copy a CityJSON document."""
        with plain_file(file) as plain:
            document = LazyJson(plain)
            self._edit_header(document.root)
            vertices = self._edit_objects(document, self._edits.added())
            output.writelines(self._text_of(document, vertices))

    def copy_sequence(self, file: IO[bytes], output: IO[bytes]) -> None:
        """Copy a CityJSONSeq file, a line at a time. New buildings come last."""
        for _, record in sequence_records(file):
            document = LazyJson(io.BytesIO(record))
            root = document.root
            is_header = root.get("type") == "CityJSON"
            if is_header:
                self._edit_header(root)
            had_objects = bool(root.get("CityObjects"))
            vertices = self._edit_objects(document, iter(()))
            if is_header or not had_objects or root["CityObjects"]:
                output.writelines(self._text_of(document, vertices))
        for building in self._edits.added():
            vertices = []
            objects = self._encode(building, building.source_id, vertices, 0)
            feature = {"type": "CityJSONFeature", "id": building.source_id, "CityObjects": objects}
            output.write(_dumps(feature | {"vertices": vertices}) + b"\n")

    def _edit_header(self, root: Members) -> None:
        """Note the file's version and transform, make that fine enough, and widen the file's extent."""
        self._has_numeric_lods = str(root.get("version")).startswith(("0.", "1.0"))
        self._transform = root.get("transform")
        self._refinement = 1
        extent = self._edits.extent
        if extent is None:
            return
        if self._transform:
            self._refine(self._transform)
        metadata = root.get("metadata")
        if isinstance(metadata, dict) and len(old := metadata.get("geographicalExtent") or ()) == 6:
            widened = [*np.minimum(old[:3], extent[0].round(9)), *np.maximum(old[3:], extent[1].round(9))]
            metadata["geographicalExtent"] = list(map(float, widened))

    def _refine(self, transform: Members) -> None:
        """Divide a grid that is too coarse for new faces to be planar by a power of ten."""
        across = _DEGREE_PRECISION if self._edits.frame.is_in_degrees else OUTPUT_PRECISION
        excess = np.max(np.abs(transform["scale"]) / (across, across, OUTPUT_PRECISION))
        if excess > 1.001:
            self._refinement = 10 ** math.ceil(math.log10(excess / 1.001))
            transform["scale"] = [float(f"{step / self._refinement:.15g}") for step in transform["scale"]]

    def _edit_objects(self, document: LazyJson, added: Iterator[Building]) -> _Rows:
        """Edit the city objects of a document or of a line, and return the vertices that are to be added."""
        root = document.root
        self._relink_images(root)
        objects = root.get("CityObjects")
        if not isinstance(objects, dict):
            return []
        children = children_by_id(objects)
        keys = [self._keys.next(name) for name in building_ids(objects, children)]
        replaced = [key for key in keys if key in self._edits.replaced]
        gone = {name for key in keys if key in self._edits.removed for name in family_of(key.name, children)}
        for key in replaced:
            gone |= strip(key.name, objects, children)
        remove(objects, gone)
        if root.get("id") in gone and objects:
            root["id"] = next(iter(objects))

        vertices: _Rows = []
        first = sum(map(len, document.rows(root.get("vertices", []))))
        for key in replaced:
            old = objects[key.name]
            building = beside_owners(self._edits.replacement(key), old["attributes"])
            made = self._encode(building, key.name, vertices, first)
            new = made.pop(key.name)
            old["attributes"] = new["attributes"] | old["attributes"]
            old["geometry"] = new["geometry"]
            if "children" in new:
                old["children"] = old.get("children", []) + new["children"]
            objects |= made
        for building in added:
            objects |= self._encode(building, building.source_id, vertices, first)
        return vertices

    def _relink_images(self, root: Members) -> None:
        """Make the paths of the textures' images lead to them from the new file."""
        appearance = root.get("appearance")
        for texture in appearance.get("textures", []) if isinstance(appearance, dict) else ():
            if isinstance(texture, dict) and isinstance(texture.get("image"), str):
                texture["image"] = relinked(texture["image"], *self._paths)

    def _encode(self, building: Building, name: str, vertices: _Rows, first: int) -> Members:
        """Return a building's city objects under the id `name`, and append their vertices to `vertices`.

        `first` is the number of the vertices that come before those in the list.
        """
        spool = io.BytesIO()
        writer = CityJSONSeqWriter(spool, lone_catalogue())
        writer.add(self._edits.in_file_order(building))
        feature = json.loads(spool.getvalue())
        own = writer.header()["transform"]
        places = np.multiply(feature["vertices"], own["scale"]) + own["translate"]
        offset = first + len(vertices)
        if self._transform:
            steps = (places - self._transform["translate"]) / self._transform["scale"]
            # Halves must all round one way, or a level face would not stay level.
            vertices += np.floor(steps + 0.501).astype(np.int64).tolist()
        else:
            vertices += places.round(9).tolist()

        def renamed(old: str) -> str:
            return name + old.removeprefix(feature["id"])

        for city_object in feature["CityObjects"].values():
            for key in city_object.keys() & LINK_KEYS:
                city_object[key] = list(map(renamed, city_object[key]))
            for geometry in city_object.get("geometry", ()):
                geometry["boundaries"] = _renumbered(geometry["boundaries"], offset)
                lod = self._edits.lod_names.get(geometry["lod"], geometry["lod"])
                geometry["lod"] = json.loads(lod) if self._has_numeric_lods else lod
        return {renamed(key): value for key, value in feature["CityObjects"].items()}

    def _text_of(self, document: LazyJson, added: _Rows) -> Iterator[bytes]:
        """Yield the text of a document or a line in pieces, with the added vertices after its own."""
        members = dict(document.root)
        old = members.pop("vertices", [])
        yield from document.pieces(members, end=b',"vertices":[')
        separator = b""
        for rows in filter(None, document.rows(old)):
            if self._refinement > 1:
                rows = [[value * self._refinement for value in row] for row in rows]
            yield separator + _dumps(rows)[1:-1]
            separator = b","
        if added:
            yield separator + _dumps(added)[1:-1]
        yield b"]}\n"


def _dumps(value: object) -> bytes:
    """Return a value as compact JSON."""
    return json.dumps(value, separators=(",", ":")).encode()


def _renumbered(boundaries: Any, offset: int) -> Any:
    """Return nested lists of vertex numbers with an offset added to each."""
    if isinstance(boundaries, list):
        return [_renumbered(item, offset) for item in boundaries]
    return boundaries + offset
