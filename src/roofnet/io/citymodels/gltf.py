"""What a GLB model and a tile of 3D Tiles share: the container, the materials, and Y as up."""

import json
import struct
from collections.abc import Mapping

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.model.meshes import COLOURS

FLOAT, VERTEX_BUFFER = 5126, 34962

# glTF's colours are linear.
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
    """All that comes before a buffer of `size` bytes. Raises OverflowError past the 4 GiB of a GLB."""
    text = json.dumps(document, separators=(",", ":")).encode()
    # Tables of attributes need the buffer to start at a multiple of 8.
    text += b" " * ((4 - len(text)) % 8)
    total = 20 + len(text) + (8 + size if size else 0)
    head = (
        b"glTF" + struct.pack("<I", 2) + total.to_bytes(4, "little") + struct.pack("<I4s", len(text), b"JSON")
    )
    return head + text + (struct.pack("<I4s", size, b"BIN\0") if size else b"")


def bounds_of(positions: Floats) -> dict[str, list[float]]:
    return {"min": positions.min(axis=0).tolist(), "max": positions.max(axis=0).tolist()}


def y_up(points: Floats) -> Floats:
    return np.asarray(points.reshape(-1, 3)[:, [0, 2, 1]] * (1, 1, -1))
