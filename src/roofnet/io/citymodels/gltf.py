"""What a GLB model and a tile of 3D Tiles share: the container, the materials, and Y as up."""

import json
import struct
from collections.abc import Mapping

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.model.meshes import COLOURS

# glTF's code for a component of single precision.
FLOAT = 5126
# glTF's code for a buffer view that holds vertices.
VERTEX_BUFFER = 34962

# A material for each kind of surface. glTF's colours are linear, so the gamma is undone.
MATERIALS = [
    {
        "name": kind,
        "pbrMetallicRoughness": {
            "baseColorFactor": [*(round(channel**2.2, 3) for channel in colour), 1],
            "metallicFactor": 0,
        },
    }
    for kind, colour in COLOURS.items()
]


def glb_head(document: Mapping[str, object], size: int) -> bytes:
    """Return all of a GLB file that comes before a buffer of `size` bytes.

    Raise OverflowError if the file would pass the 4 GiB that GLB allows.
    """
    text = json.dumps(document, separators=(",", ":")).encode()
    # Tables of attributes need the buffer to start at a multiple of 8.
    text += b" " * ((4 - len(text)) % 8)
    json_chunk = struct.pack("<I4s", len(text), b"JSON") + text
    buffer_header = size.to_bytes(4, "little") + b"BIN\0" if size else b""
    file_size = 12 + len(json_chunk) + len(buffer_header) + size
    file_header = b"glTF" + struct.pack("<I", 2) + file_size.to_bytes(4, "little")
    return file_header + json_chunk + buffer_header


def bounds_of(positions: Floats) -> dict[str, list[float]]:
    """Return the least and greatest value of each column, as an accessor must state them."""
    return {"min": positions.min(axis=0).tolist(), "max": positions.max(axis=0).tolist()}


def y_up(points: Floats) -> Floats:
    """Return points that have z up as (n, 3) points on glTF's axes: east, up and south."""
    return np.asarray(points.reshape(-1, 3)[:, [0, 2, 1]] * (1, 1, -1))
