"""Writing binary glTF 2.0: a node for each building, in metres, with Y up, about a local origin."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

from roofnet.errors import OutputError
from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.catalogue import Catalogue, flat_attributes
from roofnet.io.citymodels.gltf import (
    FLOAT,
    VERTEX_BUFFER,
    Materials,
    bounds_of,
    glb_head,
    normals_of,
    v_down,
    y_up,
)
from roofnet.io.files import atomic
from roofnet.model.building import Building
from roofnet.model.meshes import TERRAIN, SurfaceMesh, terrain_mesh
from roofnet.model.terrain import TerrainPatch


class GlbWriter:
    """The writer of GLB. The triangles and images wait in `spool`, and their description in memory."""

    def __init__(self, spool: IO[bytes], catalogue: Catalogue) -> None:
        self._spool = spool
        self._catalogue = catalogue
        self._origin: Floats | None = None
        self._nodes: list[dict[str, Any]] = []
        self._meshes: list[dict[str, Any]] = []
        self._accessors: list[dict[str, Any]] = []
        self._views: list[dict[str, int]] = []
        self._materials = Materials(self._add_image)

    def add(self, building: Building) -> None:
        """Add a node for a building, with a mesh if it has geometry."""
        name = self._catalogue.enter(building)
        node: dict[str, Any] = {"name": name, "extras": flat_attributes(building)}
        self._nodes.append(node)
        if meshes := self._catalogue.meshes(building):
            node |= self._add_mesh(name, meshes, building._all_faces[0].rings[0][0])

    def add_terrain(self, patch: TerrainPatch) -> None:
        """Add a node with a mesh for a patch of terrain."""
        name = self._catalogue.enter_terrain(patch)
        self._nodes.append({"name": name, **self._add_mesh(name, [terrain_mesh(patch)], patch.vertices[0])})

    def _add_mesh(self, name: str, meshes: Sequence[SurfaceMesh], corner: Floats) -> dict[str, object]:
        """Append the triangles of one object near a corner, and return the members of its node."""
        # Single precision holds millimetres only near an origin, so each object has one.
        anchor = self._catalogue.origin_near(corner)
        if self._origin is None:
            self._origin = anchor
        to_metres = self._catalogue.metres_near(self._origin)
        primitives = []
        for kind, corners, texture in meshes:
            local = (corners - anchor) * to_metres
            attributes = {"POSITION": self._add_rows(y_up(local))}
            if kind == TERRAIN:
                attributes["NORMAL"] = self._add_rows(y_up(normals_of(local, is_smooth=True)))
            if texture:
                attributes["TEXCOORD_0"] = self._add_rows(v_down(texture.coordinates))
            material = self._materials.number_of(kind, texture.atlas if texture else None)
            primitives.append({"attributes": attributes, "material": material})
        self._meshes.append({"name": name, "primitives": primitives})
        translation = y_up((anchor - self._origin) * to_metres)[0].tolist()
        return {"mesh": len(self._meshes) - 1, "translation": translation}

    def _add_rows(self, rows: Floats) -> int:
        """Append rows of two or three numbers to the spool, and return the number of their accessor.

        They join the last view if that has rows like them, so a model without textures has only one.
        """
        single = rows.astype("<f4")
        stride = single.itemsize * single.shape[1]
        if not self._views or self._views[-1].get("byteStride") != stride:
            self._begin_view(byteStride=stride, target=VERTEX_BUFFER)
        view = self._views[-1]
        place = {"bufferView": len(self._views) - 1, "byteOffset": view["byteLength"], "count": len(single)}
        kind = f"VEC{single.shape[1]}"
        self._accessors.append({"componentType": FLOAT, "type": kind, **place, **bounds_of(single)})
        view["byteLength"] += self._spool.write(single.tobytes())
        return len(self._accessors) - 1

    def _add_image(self, content: bytes) -> int:
        """Append an image to the spool, padded to a multiple of 4, and return the number of its view."""
        self._begin_view()
        self._views[-1]["byteLength"] = self._spool.write(content)
        self._spool.write(bytes(-len(content) % 4))
        return len(self._views) - 1

    def _begin_view(self, **fields: int) -> None:
        """Add an empty view at the end of the spool."""
        offset = {"byteOffset": self._spool.tell()} if self._views else {}
        self._views.append({"buffer": 0, **offset, "byteLength": 0, **fields})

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
            **self._materials.members(),
            **{name: items for name, items in lists.items() if items},
        }
        if size:
            document["buffers"] = [{"byteLength": size}]
            document["bufferViews"] = self._views
        return document
