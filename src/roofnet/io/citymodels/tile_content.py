"""One tile of 3D Tiles: a GLB whose triangles carry feature ids, with a table of the features' attributes."""

import re
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.io.citymodels.gltf import FLOAT, MATERIALS, VERTEX_BUFFER, bounds_of, glb_head, y_up
from roofnet.model.building import Attribute

# The value that stands for a number that a building does not have.
_NO_NUMBER = -(2.0**100)


class Feature(NamedTuple):
    """A building as a tile holds it."""

    attributes: Mapping[str, Attribute]
    corners: Floats
    """The (n, 3, 3) corners of its triangles, in metres east, north and up."""
    materials: Ints
    """The index in `MATERIALS` of each triangle's material."""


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


def tile_glb(features: Sequence[Feature], schema: Schema) -> bytes:
    """Return the GLB file of a tile, with a primitive for each material and a row for each feature."""
    buffer = _Buffer()
    properties = schema.properties()
    corners = np.concatenate([feature.corners for feature in features])
    materials = np.concatenate([feature.materials for feature in features])
    owners = np.repeat(np.arange(len(features)), [len(feature.corners) for feature in features])
    # Single precision holds millimetres only near an origin.
    middle = corners.mean(axis=(0, 1)).round()
    primitives = [
        _primitive(buffer, corners[materials == material] - middle, owners[materials == material], material)
        for material in np.unique(materials).tolist()
    ]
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
        "materials": MATERIALS,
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
        """Append rows of one or three numbers in single precision, and return their accessor's number."""
        single = rows.astype("<f4")
        view = self.add_view(single.tobytes(), target=VERTEX_BUFFER)
        kind = "VEC3" if rows.shape[1] == 3 else "SCALAR"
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


def _primitive(buffer: _Buffer, corners: Floats, owners: Ints, material: int) -> dict[str, object]:
    """Append triangles of one material to the buffer, and return the primitive that draws them.

    `corners` is (n, 3, 3), in metres, and `owners` holds the number of each triangle's feature.
    """
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals[~normals.any(axis=1)] = 0, 0, 1
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    feature_ids = {"featureCount": len(np.unique(owners)), "attribute": 0, "propertyTable": 0}
    return {
        "attributes": {
            "POSITION": buffer.add_accessor(y_up(corners)),
            "NORMAL": buffer.add_accessor(y_up(normals).repeat(3, axis=0)),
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
