"""Writing binary glTF 2.0: a node for each building, in metres, with Y up, about a local origin."""

import shutil
from pathlib import Path
from typing import IO, Any

from roofnet.errors import OutputError
from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.catalogue import Catalogue, flat_attributes
from roofnet.io.citymodels.gltf import FLOAT, MATERIALS, VERTEX_BUFFER, bounds_of, glb_head, y_up
from roofnet.io.files import atomic
from roofnet.model.building import Building
from roofnet.model.meshes import COLOURS


class GlbWriter:
    """The writer of GLB. The triangles wait in `spool`, and their description in memory."""

    def __init__(self, spool: IO[bytes], catalogue: Catalogue) -> None:
        self._spool = spool
        self._catalogue = catalogue
        self._origin: Floats | None = None
        self._nodes: list[dict[str, Any]] = []
        self._meshes: list[dict[str, Any]] = []
        self._accessors: list[dict[str, Any]] = []

    def add(self, building: Building) -> None:
        """Add a node for a building, with a mesh if it has geometry."""
        name = self._catalogue.enter(building)
        node: dict[str, Any] = {"name": name, "extras": flat_attributes(building)}
        self._nodes.append(node)
        triangles = self._catalogue.triangles(building)
        if not triangles:
            return
        # Single precision holds millimetres only near an origin, so each building has one.
        anchor = self._catalogue.origin_near(building._all_faces[0].rings[0][0])
        if self._origin is None:
            self._origin = anchor
        to_metres = self._catalogue.metres_near(self._origin)
        primitives = []
        for kind, corners in triangles.items():
            positions = self._add_positions(y_up((corners - anchor) * to_metres))
            primitives.append({"attributes": {"POSITION": positions}, "material": list(COLOURS).index(kind)})
        node["mesh"] = len(self._meshes)
        node["translation"] = y_up((anchor - self._origin) * to_metres)[0].tolist()
        self._meshes.append({"name": name, "primitives": primitives})

    def _add_positions(self, points: Floats) -> int:
        """Append (n, 3) points to the spool, and return the number of the accessor that describes them."""
        single = points.astype("<f4")
        place = {"bufferView": 0, "byteOffset": self._spool.tell(), "count": len(single)}
        self._accessors.append({"componentType": FLOAT, "type": "VEC3", **place, **bounds_of(single)})
        self._spool.write(single.tobytes())
        return len(self._accessors) - 1

    def finish(self, path: Path) -> None:
        """Write the description and the spooled triangles to `path`. Raise OutputError past 4 GiB."""
        size = self._spool.tell()
        try:
            head = glb_head(self._document(size), size)
        except OverflowError as error:
            raise OutputError(
                f"{path}: would pass the 4 GiB that GLB allows; use --bbox, or another format"
            ) from error
        with atomic(path) as file:
            file.write(head)
            self._spool.seek(0)
            shutil.copyfileobj(self._spool, file)

    def _document(self, size: int) -> dict[str, Any]:
        """Return the JSON part of a file whose buffer has `size` bytes. glTF allows no empty list in it."""
        origin = None if self._origin is None else self._origin.tolist()
        scene = {"nodes": list(range(len(self._nodes)))} if self._nodes else {}
        lists = {"nodes": self._nodes, "meshes": self._meshes, "accessors": self._accessors}
        document = {
            "asset": {
                "version": "2.0",
                "generator": self._catalogue.provenance,
                "extras": {"crs": self._catalogue.crs, "origin": origin},
            },
            "scene": 0,
            "scenes": [scene],
            "materials": MATERIALS,
            **{name: items for name, items in lists.items() if items},
        }
        if size:
            document["buffers"] = [{"byteLength": size}]
            document["bufferViews"] = [
                {"buffer": 0, "byteLength": size, "byteStride": 12, "target": VERTEX_BUFFER}
            ]
        return document
