"""Binary glTF 2.0: a node for each building, in metres, with Y up, about a local origin."""

import shutil
from pathlib import Path
from typing import IO, Any

from roofnet.errors import OutputError
from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.catalogue import Catalogue, flat_attributes, shown_faces
from roofnet.io.citymodels.gltf import FLOAT, MATERIALS, VERTEX_BUFFER, bounds_of, glb_head, y_up
from roofnet.io.files import atomic
from roofnet.model.building import Building
from roofnet.model.meshes import COLOURS, triangles_of


class GlbWriter:
    def __init__(self, spool: IO[bytes], catalogue: Catalogue) -> None:
        self._spool, self._catalogue = spool, catalogue
        self._origin: Floats | None = None
        self._parts: dict[str, list[Any]] = {"nodes": [], "meshes": [], "accessors": []}

    def add(self, building: Building) -> None:
        node: dict[str, Any] = {"name": self._catalogue.enter(building), "extras": flat_attributes(building)}
        self._parts["nodes"].append(node)
        if not building._finest_faces:
            return
        # Single precision holds millimetres only near an origin, so each building has one.
        anchor, factors = building._finest_faces[0].rings[0][0].round(), building._units.factors
        self._origin = anchor if self._origin is None else self._origin
        primitives = [
            {
                "attributes": {"POSITION": self._accessor(y_up((corners - anchor) * factors))},
                "material": list(COLOURS).index(kind),
            }
            for kind, corners in triangles_of(shown_faces(building, self._catalogue.lods)).items()
        ]
        node |= {
            "mesh": len(self._parts["meshes"]),
            "translation": y_up((anchor - self._origin) * factors)[0].tolist(),
        }
        self._parts["meshes"].append({"name": node["name"], "primitives": primitives})

    def _accessor(self, points: Floats) -> int:
        single = points.astype("<f4")
        place = {"bufferView": 0, "byteOffset": self._spool.tell(), "count": len(single)}
        self._parts["accessors"].append(
            {"componentType": FLOAT, "type": "VEC3", **place, **bounds_of(single)}
        )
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
            "materials": MATERIALS,
            **{name: items for name, items in self._parts.items() if items},
        }
        if size:
            document["buffers"] = [{"byteLength": size}]
            document["bufferViews"] = [
                {"buffer": 0, "byteLength": size, "byteStride": 12, "target": VERTEX_BUFFER}
            ]
        try:
            head = glb_head(document, size)
        except OverflowError as error:
            raise OutputError(
                f"{path}: would pass the 4 GiB that GLB allows; use --bbox, or another format"
            ) from error
        with atomic(path) as file:
            file.write(head)
            self._spool.seek(0)
            shutil.copyfileobj(self._spool, file)
