"""Binary glTF 2.0: a node for each building, in metres, with Y up, about a local origin."""

import json
import shutil
import struct
from pathlib import Path
from typing import IO, Any

import numpy as np

from roofnet.arrays import Floats
from roofnet.errors import OutputError
from roofnet.io.citymodels.catalogue import Catalogue, flat_attributes, shown_faces
from roofnet.io.files import atomic
from roofnet.model.building import Building
from roofnet.model.meshes import COLOURS, triangles_of

_FLOAT, _VERTEX_BUFFER = 5126, 34962


class GlbWriter:
    def __init__(self, spool: IO[bytes], catalogue: Catalogue) -> None:
        self._spool, self._catalogue = spool, catalogue
        self._origin: Floats | None = None
        self._parts: dict[str, list[Any]] = {"nodes": [], "meshes": [], "accessors": []}

    def add(self, building: Building) -> None:
        node: dict[str, Any] = {"name": self._catalogue.enter(building), "extras": flat_attributes(building)}
        self._parts["nodes"].append(node)
        if not building.faces:
            return
        # Single precision holds millimetres only near an origin, so each building has its own.
        anchor, factors = building.faces[0].rings[0][0].round(), building._units.factors
        self._origin = anchor if self._origin is None else self._origin
        primitives = [
            {
                "attributes": {"POSITION": self._accessor(_y_up((corners - anchor) * factors))},
                "material": list(COLOURS).index(kind),
            }
            for kind, corners in triangles_of(shown_faces(building, self._catalogue.lods)).items()
        ]
        node |= {
            "mesh": len(self._parts["meshes"]),
            "translation": _y_up((anchor - self._origin) * factors)[0].tolist(),
        }
        self._parts["meshes"].append({"name": node["name"], "primitives": primitives})

    def _accessor(self, points: Floats) -> int:
        single = points.astype("<f4")
        bounds = {"min": single.min(axis=0).tolist(), "max": single.max(axis=0).tolist()}
        place = {"bufferView": 0, "byteOffset": self._spool.tell(), "count": len(single)}
        self._parts["accessors"].append({"componentType": _FLOAT, "type": "VEC3", **place, **bounds})
        self._spool.write(single.tobytes())
        return len(self._parts["accessors"]) - 1

    def finish(self, path: Path) -> None:
        size, catalogue = self._spool.tell(), self._catalogue
        origin = None if self._origin is None else self._origin.tolist()
        document = {
            "asset": {
                "version": "2.0",
                "generator": catalogue.provenance,
                "extras": {"crs": catalogue.crs, "origin": origin},
            },
            "scene": 0,
            "scenes": [{"nodes": list(range(len(self._parts["nodes"])))} if self._parts["nodes"] else {}],
            "materials": [
                {"name": kind, "pbrMetallicRoughness": {"baseColorFactor": [*colour, 1], "metallicFactor": 0}}
                for kind, colour in COLOURS.items()
            ],
            **{name: items for name, items in self._parts.items() if items},
        }
        if size:
            document["buffers"] = [{"byteLength": size}]
            document["bufferViews"] = [
                {"buffer": 0, "byteLength": size, "byteStride": 12, "target": _VERTEX_BUFFER}
            ]
        text = json.dumps(document, separators=(",", ":")).encode()
        text += b" " * (-len(text) % 4)
        if (total := 20 + len(text) + (8 + size if size else 0)) >= 2**32:
            raise OutputError(f"{path}: would pass the 4 GiB that GLB allows; use --bbox, or another format")
        with atomic(path) as file:
            file.write(struct.pack("<4sIII4s", b"glTF", 2, total, len(text), b"JSON") + text)
            file.write(struct.pack("<I4s", size, b"BIN\0") if size else b"")
            self._spool.seek(0)
            shutil.copyfileobj(self._spool, file)


def _y_up(points: Floats) -> Floats:
    return np.asarray(points.reshape(-1, 3)[:, [0, 2, 1]] * (1, 1, -1))
