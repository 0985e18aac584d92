"""One tile of 3D Tiles: a GLB whose triangles carry feature ids, with a table of the features' attributes."""

import re
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from roofnet.geometry.arrays import Floats, Ints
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
from roofnet.model.building import Attribute
from roofnet.model.meshes import COLOURS, TERRAIN
from roofnet.model.texture import Atlas

# The value that stands for a number that a building does not have.
_NO_NUMBER = -(2.0**100)

MATERIALS = (*COLOURS, TERRAIN)
"""The kinds of surface, which a triangle gives by their position."""
TRIANGLE = np.dtype([("corners", "<f8", (3, 3)), ("kind", "u1")])
"""A triangle: its corners in metres east, north and up, and its kind."""


class Feature(NamedTuple):
    """A building or a patch of terrain as a tile holds it."""

    attributes: Mapping[str, Attribute]
    triangles: NDArray[Any]
    """An array of `TRIANGLE`."""
    coordinates: Floats
    """The (t, 3, 2) places of the triangles' corners on the tile's atlas, which are nan on plain ones."""


class Schema:
    """The attributes of all buildings, which every tile declares alike. One with any text in it is text."""

    def __init__(self) -> None:
        self._is_text: dict[str, bool] = {}

    def learn(self, attributes: Mapping[str, Attribute]) -> None:
        """Take note of the names and types of one building's attributes."""
        for name, value in attributes.items():
            if isinstance(value, str):
                self._is_text[name] = True
            else:
                self._is_text.setdefault(name, False)

    def properties(self) -> dict[str, dict[str, Any]]:
        """Return each attribute's declaration by its id, which has only ASCII letters, digits and `_`."""
        number: dict[str, Any] = {"type": "SCALAR", "componentType": "FLOAT64", "noData": _NO_NUMBER}
        text = {"type": "STRING", "noData": ""}
        properties: dict[str, dict[str, Any]] = {}
        for name, is_text in self._is_text.items():
            key = re.sub(r"^(?![A-Za-z_])|\W", "_", name, flags=re.ASCII)
            while key in properties or (key != name and key in self._is_text):
                key += "_"
            declaration = text if is_text else number
            properties[key] = {"name": name, **declaration}
        return properties


def tile_glb(features: Sequence[Feature], schema: Schema, atlas: Atlas | None = None) -> bytes:
    """Return the GLB file of a tile, with a primitive for each material and a row for each feature."""
    buffer = _Buffer()
    materials = Materials(buffer.add_view)
    properties = schema.properties()
    triangles = np.concatenate([feature.triangles for feature in features])
    coordinates = np.concatenate([feature.coordinates for feature in features])
    owners = np.repeat(np.arange(len(features)), [len(feature.triangles) for feature in features])
    corners = np.ascontiguousarray(triangles["corners"])
    # Single precision holds millimetres only near an origin.
    middle = corners.mean(axis=(0, 1)).round()
    looks = 2 * triangles["kind"] + np.isfinite(coordinates[:, 0, 0])
    primitives = []
    for look in np.unique(looks).tolist():
        kind, is_textured = MATERIALS[look // 2], look % 2
        rows = looks == look
        material = materials.number_of(kind, atlas if is_textured else None)
        primitive = _primitive(
            buffer, corners[rows] - middle, owners[rows], material, is_smooth=kind == TERRAIN
        )
        if is_textured:
            primitive["attributes"]["TEXCOORD_0"] = buffer.add_accessor(
                v_down(coordinates[rows].reshape(-1, 2))
            )
        primitives.append(primitive)
    columns = {
        key: _column(buffer, [feature.attributes.get(declared["name"]) for feature in features], declared)
        for key, declared in properties.items()
    }
    document = {
        "asset": {"version": "2.0", "generator": "roofnet"},
        "extensionsUsed": ["EXT_mesh_features", "EXT_structural_metadata"],
        "extensions": {
            "EXT_structural_metadata": {
                "schema": {"id": "roofnet", "classes": {"building": {"properties": properties}}},
                "propertyTables": [
                    {
                        "class": "building",
                        "count": len(features),
                        "properties": {key: column for key, column in columns.items() if column},
                    }
                ],
            }
        },
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0, "translation": y_up(middle)[0].tolist()}],
        "meshes": [{"primitives": primitives}],
        **materials.members(),
        "accessors": buffer.accessors,
        "bufferViews": buffer.views,
        "buffers": [{"byteLength": len(buffer.content)}],
    }
    return glb_head(document, len(buffer.content)) + bytes(buffer.content)


class _Buffer:
    """The binary part of a GLB file as it grows, with the views and accessors that describe it."""

    def __init__(self) -> None:
        self.content = bytearray()
        self.views: list[dict[str, int]] = []
        self.accessors: list[dict[str, object]] = []

    def add_view(self, content: bytes, **fields: int) -> int:
        """Append bytes, padded to a multiple of 8, and return the number of their view."""
        self.views.append(
            {"buffer": 0, "byteOffset": len(self.content), "byteLength": len(content), **fields}
        )
        self.content += content + bytes(-len(content) % 8)
        return len(self.views) - 1

    def add_accessor(self, rows: Floats | Ints) -> int:
        """Append rows of one to three numbers in single precision, and return their accessor's number."""
        single = rows.astype("<f4")
        view = self.add_view(single.tobytes(), target=VERTEX_BUFFER)
        kind = "SCALAR" if rows.shape[1] == 1 else f"VEC{rows.shape[1]}"
        self.accessors.append(
            {
                "bufferView": view,
                "componentType": FLOAT,
                "type": kind,
                "count": len(rows),
                **bounds_of(single),
            }
        )
        return len(self.accessors) - 1


def _primitive(
    buffer: _Buffer, corners: Floats, owners: Ints, material: int, *, is_smooth: bool
) -> dict[str, Any]:
    """Append triangles of one material to the buffer, and return the primitive that draws them.

    `corners` is (n, 3, 3), in metres, and `owners` holds the number of each triangle's feature.
    """
    feature_ids = {"featureCount": len(np.unique(owners)), "attribute": 0, "propertyTable": 0}
    return {
        "attributes": {
            "POSITION": buffer.add_accessor(y_up(corners)),
            "NORMAL": buffer.add_accessor(y_up(normals_of(corners, is_smooth=is_smooth))),
            "_FEATURE_ID_0": buffer.add_accessor(owners.repeat(3)[:, None]),
        },
        "material": material,
        "extensions": {"EXT_mesh_features": {"featureIds": [feature_ids]}},
    }


def _column(
    buffer: _Buffer, values: Sequence[Attribute | None], declared: Mapping[str, Any]
) -> dict[str, int] | None:
    """Append one attribute's values to the buffer, and return its entry in the table of properties.

    Return None, and append nothing, if no building of the tile has a value.
    """
    filled = [declared["noData"] if value is None else value for value in values]
    if all(value == declared["noData"] for value in filled):
        return None
    if declared["type"] == "SCALAR":
        return {"values": buffer.add_view(np.array(filled, "<f8").tobytes())}
    texts = [str(value).encode() for value in filled]
    offsets = np.array([0, *accumulate(map(len, texts))], "<u4")
    return {"values": buffer.add_view(b"".join(texts)), "stringOffsets": buffer.add_view(offsets.tobytes())}
