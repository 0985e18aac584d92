"""What a GLB model and a tile of 3D Tiles share: the container, the materials, and Y as up."""

import json
import struct
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.model.meshes import COLOURS, TERRAIN_COLOUR
from roofnet.model.texture import Atlas

# glTF's code for a component of single precision.
FLOAT = 5126
# glTF's code for a buffer view that holds vertices.
VERTEX_BUFFER = 34962
# Textures are filtered linearly, between their smaller copies too, and end at their edges.
_SAMPLER = {"magFilter": 9729, "minFilter": 9987, "wrapS": 33071, "wrapT": 33071}


class Materials:
    """The materials of one file: one for each kind of surface, and then others as they are needed.

    `add_image` puts the bytes of an image into the file's buffer, and returns the number of their view.
    """

    def __init__(self, add_image: Callable[[bytes], int]) -> None:
        self._add_image = add_image
        self._materials = [_plain(kind, colour) for kind, colour in COLOURS.items()]
        self._numbers: dict[object, int] = {kind: number for number, kind in enumerate(COLOURS)}
        self._image_views: dict[bytes, int] = {}

    def number_of(self, kind: str, atlas: Atlas | None) -> int:
        """Return the number of the material for a kind of surface, with an atlas or without."""
        key = (kind, atlas.key) if atlas else kind
        if key not in self._numbers:
            self._numbers[key] = len(self._materials)
            self._materials.append(self._textured(kind, atlas) if atlas else _plain(kind, TERRAIN_COLOUR))
        return self._numbers[key]

    def _textured(self, kind: str, atlas: Atlas) -> dict[str, object]:
        """Return a material with an atlas, which joins the file if it is new."""
        if atlas.key not in self._image_views:
            self._image_views[atlas.key] = self._add_image(atlas.content)
        texture = {"index": list(self._image_views).index(atlas.key)}
        return {"name": kind, "pbrMetallicRoughness": {"baseColorTexture": texture, "metallicFactor": 0}}

    def members(self) -> dict[str, object]:
        """Return the members of the file's JSON that describe them."""
        if not self._image_views:
            return {"materials": self._materials}
        return {
            "materials": self._materials,
            "samplers": [_SAMPLER],
            "textures": [{"source": number, "sampler": 0} for number in range(len(self._image_views))],
            "images": [{"bufferView": view, "mimeType": "image/jpeg"} for view in self._image_views.values()],
        }


def _plain(kind: str, colour: Sequence[float]) -> dict[str, object]:
    """Return a material of one colour. glTF's colours are linear, so the gamma is undone."""
    linear = [*(round(channel**2.2, 3) for channel in colour), 1]
    return {"name": kind, "pbrMetallicRoughness": {"baseColorFactor": linear, "metallicFactor": 0}}


def v_down(coordinates: Floats) -> Floats:
    """Return (n, 2) texture coordinates as glTF has them, with v running down from the image's top."""
    return np.column_stack([coordinates[:, 0], 1 - coordinates[:, 1]])


def normals_of(corners: Floats, *, is_smooth: bool) -> Floats:
    """Return a unit normal for each corner of (t, 3, 3) triangles: its triangle's, or the mean round it."""
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]).repeat(3, axis=0)
    if is_smooth:
        _, vertices = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
        normals = np.column_stack([np.bincount(vertices, axis)[vertices] for axis in normals.T])
    normals[~normals.any(axis=1)] = 0, 0, 1
    return np.asarray(normals / np.linalg.norm(normals, axis=1, keepdims=True))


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
