"""The images and the terrain of a page. Each is made coarser whenever it outgrows what a browser can draw."""

import base64
import io
import math
from typing import NamedTuple

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.model.terrain import TerrainPatch
from roofnet.model.texture import Atlas
from roofnet.report.shapes import NO_IMAGE, centimetres, compact_json, steps, texture_steps

# The most pixels in all of a page's images. They take 250 MB on the graphics card.
_MOST_PIXELS = 48_000_000
# The most pixels along the side of one image.
_LONGEST_SIDE = 4096
# Each reduction keeps this share of the images' sides.
_REDUCTION = 0.6
_JPEG_QUALITY = 85
# The most triangles in a page's terrain.
_MOST_TRIANGLES = 600_000
# The width of the cells in which vertices are first merged, in metres. It doubles up to the coarsest.
_FINEST_CELL = 2.0
_COARSEST_CELL = 128.0


class PageImages:
    """The images of a page, as JPEG files."""

    def __init__(self) -> None:
        self._numbers: dict[bytes, int] = {}
        self._files: list[bytes] = []
        self._scale = 1.0
        self._pixel_count = 0.0

    @property
    def is_reduced(self) -> bool:
        """Tell whether the images have been made smaller."""
        return self._scale < 1

    def number_of(self, atlas: Atlas) -> int:
        """Return the number of an atlas, and take it in if it is new. One that is damaged has `NO_IMAGE`."""
        if atlas.key not in self._numbers:
            try:
                file, pixel_count = _scaled(atlas.content, self._scale)
            except (OSError, ValueError):
                return self._numbers.setdefault(atlas.key, NO_IMAGE)
            self._numbers[atlas.key] = len(self._files)
            self._files.append(file)
            self._pixel_count += pixel_count
            if self._pixel_count > _MOST_PIXELS:
                self._files = [_scaled(file, _REDUCTION)[0] for file in self._files]
                self._scale *= _REDUCTION
                self._pixel_count *= _REDUCTION**2
        return self._numbers[atlas.key]

    def as_texts(self) -> list[str]:
        """Return the files in base 64."""
        return [base64.b64encode(file).decode() for file in self._files]


def _scaled(content: bytes, scale: float) -> tuple[bytes, int]:
    """Return an image as a JPEG file whose sides are at most `scale` times as long, and its pixel count."""
    from PIL import Image

    with Image.open(io.BytesIO(content)) as image:
        width, height = (math.ceil(side * min(scale, _LONGEST_SIDE / max(image.size))) for side in image.size)
        # A browser would turn a photograph as its camera's notes say, and city models pay those no heed.
        if (width, height) == image.size and image.format == "JPEG" and "exif" not in image.info:
            return content, width * height
        file = io.BytesIO()
        smaller = image.convert("RGB").resize((width, height), Image.Resampling.LANCZOS)
        smaller.save(file, "JPEG", quality=_JPEG_QUALITY)
        return file.getvalue(), width * height


class _Patch(NamedTuple):
    """A patch of terrain as a page holds it."""

    vertices: Floats
    """Each vertex's x, y and z in metres, and then its u and v."""
    triangles: Ints
    image: int


class PageTerrain:
    """The terrain of a page."""

    def __init__(self) -> None:
        self._patches: list[_Patch] = []
        self._triangle_count = 0
        self._cell = 0.0

    @property
    def is_reduced(self) -> bool:
        """Tell whether vertices have been merged."""
        return self._cell > 0

    def add(self, patch: TerrainPatch, image: int) -> None:
        """Take a patch whose texture, if it has one, is the page's image of this number."""
        coordinates = patch._texture.coordinates if patch._texture else np.zeros((len(patch.vertices), 2))
        held = _Patch(np.hstack([patch.vertices * patch._units.factors, coordinates]), patch.triangles, image)
        self._patches.append(_merged(held, self._cell) if self._cell else held)
        self._triangle_count += len(self._patches[-1].triangles)
        if self._triangle_count > _MOST_TRIANGLES and self._cell < _COARSEST_CELL:
            self._cell = max(2 * self._cell, _FINEST_CELL)
            self._patches = [_merged(held, self._cell) for held in self._patches]
            self._triangle_count = sum(len(held.triangles) for held in self._patches)

    def as_json(self, origin: Floats) -> str:
        """Return JSON of each patch's vertices about an origin, triangles, image, and places on that."""
        patches = (
            [
                steps(centimetres(vertices[:, :3] - origin)),
                steps(triangles.ravel()),
                image,
                texture_steps(vertices[:, 3:]),
            ]
            for vertices, triangles, image in self._patches
        )
        return f"[{','.join(map(compact_json, patches))}]"


def _merged(patch: _Patch, cell: float) -> _Patch:
    """Return a patch with one vertex for each cell of so many metres, by Rossignac and Borrel's clustering.

    The vertices on its edge stay, so that it still meets its neighbours.
    """
    vertices, triangles, image = patch
    edges = np.sort(np.stack([triangles, np.roll(triangles, 1, axis=1)], axis=-1).reshape(-1, 2), axis=1)
    distinct, counts = np.unique(edges, axis=0, return_counts=True)
    own_numbers = np.zeros(len(vertices))
    on_edge = distinct[counts == 1].ravel()
    own_numbers[on_edge] = 1 + on_edge
    cells = np.column_stack([vertices[:, :2] // cell, own_numbers])
    _, firsts, clusters = np.unique(cells, axis=0, return_index=True, return_inverse=True)
    triangles = clusters[triangles]
    return _Patch(
        vertices[firsts], triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)], image
    )
