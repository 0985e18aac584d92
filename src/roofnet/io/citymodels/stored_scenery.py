"""The terrain and the textures of anybody's city model, which only the page has a use for.

They are read in a pass of their own, and a building's face finds its texture by its corners.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from io import BytesIO
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.polygons import polygon_triangles
from roofnet.io.citymodels.cityjson_reader import parse_cityjson_scenery
from roofnet.io.citymodels.frame import FileFrame
from roofnet.io.citymodels.gml_scenery import parse_gml_scenery
from roofnet.io.citymodels.obj import parse_obj_scenery
from roofnet.io.citymodels.parsed import ParsedSurface
from roofnet.io.citymodels.read import model_ending, open_model
from roofnet.model.building import Building
from roofnet.model.face import Face
from roofnet.model.terrain import TerrainPatch
from roofnet.model.texture import Atlas, Texture

# A file has terrain or textures only if it holds one of these words, in lower case.
_WORDS = (b"relief", b"texture")
# The same for OBJ.
_OBJ_WORDS = (b"relief", b"terrain", b"vt ")
# The bytes that are searched for them at a time.
_CHUNK_SIZE = 2**22
# The most polygons in one patch of terrain.
_POLYGONS_IN_PATCH = 50_000
# No texture repeats so many times over one surface.
_MOST_REPEATS = 1e4


class StoredScenery:
    """The terrain and the textures of one file. Call `read` to its end before `textured`.

    Only images in the model's folder, or below it, are opened.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._textures: dict[int, tuple[str, bytes]] = {}
        self._frame = FileFrame()
        self._cached_atlas = lru_cache(16)(self._atlas)
        self.lost_images: set[str] = set()
        """The addresses of the images that could not be had."""

    def read(self, frame: FileFrame) -> Iterator[TerrainPatch]:
        """Yield the terrain, and note the other surfaces' textures. `frame` is that of its buildings."""
        self._frame = frame
        pending: list[ParsedSurface] = []
        for surface in filter(None, map(_checked, self._surfaces())):
            if surface.is_terrain:
                if pending and (pending[0].image != surface.image or len(pending) == _POLYGONS_IN_PATCH):
                    yield self._patch(pending)
                    pending = []
                pending.append(surface)
            elif surface.image and surface.coordinates is not None:
                key, order = _identity(self._east_first(np.concatenate(surface.rings)))
                self._textures.setdefault(key, (surface.image, surface.coordinates[order].tobytes()))
        if pending:
            yield self._patch(pending)

    def textured(self, building: Building) -> Building:
        """Return a building of the file with the textures of its faces."""
        return building._with_faces(self._textured_face) if self._textures else building

    def _textured_face(self, face: Face) -> Face:
        """Return a face with its texture, if it has one."""
        key, order = _identity(np.concatenate(face.rings))
        image, sorted_coordinates = self._textures.get(key, (None, b""))
        atlas = self._cached_atlas(image) if image else None
        if atlas is None:
            return face
        coordinates = np.frombuffer(sorted_coordinates).reshape(-1, 2)[np.argsort(order)]
        return replace(face, _texture=Texture(atlas, coordinates))

    def _surfaces(self) -> Iterator[ParsedSurface]:
        """Parse the file's terrain and textured polygons, unless a quick search shows that it has none."""
        ending = model_ending(self._path)
        if self._path.is_dir() or not self._has_any_of(_OBJ_WORDS if ending == ".obj" else _WORDS):
            return iter(())
        open_file = partial(open_model, self._path)
        if ending == ".obj":
            return parse_obj_scenery(open_file, self._read_beside)
        if ending in (".json", ".jsonl"):
            return parse_cityjson_scenery(open_file, is_sequence=ending == ".jsonl")
        return parse_gml_scenery(open_file, self._size_of)

    def _has_any_of(self, words: Sequence[bytes]) -> bool:
        """Tell whether the file holds one of some words, in upper or lower case."""
        text = b""
        with open_model(self._path) as file:
            while chunk := file.read(_CHUNK_SIZE):
                text = text[-max(map(len, words)) :] + chunk.lower()
                if any(word in text for word in words):
                    return True
        return False

    def _patch(self, surfaces: Sequence[ParsedSurface]) -> TerrainPatch:
        """Return polygons of terrain that have one image, or none, as a patch."""
        corners = self._east_first(np.concatenate([ring for surface in surfaces for ring in surface.rings]))
        triangles = np.arange(len(corners) // 3 * 3).reshape(-1, 3)
        if len(corners) > 3 * len(surfaces):
            _, triangles, _ = polygon_triangles(
                [surface.rings for surface in surfaces], surfaces[0].rings[0][0]
            )
        image = surfaces[0].image
        atlas = self._cached_atlas(image) if image else None
        if atlas:
            places = [surface.coordinates for surface in surfaces if surface.coordinates is not None]
            corners = np.hstack([corners, np.concatenate(places)])
        vertices, rows = np.unique(corners, axis=0, return_inverse=True)
        texture = Texture(atlas, vertices[:, 3:]) if atlas else None
        return TerrainPatch(
            "terrain", vertices[:, :3], rows[triangles], self._frame.crs, self._frame.units, texture
        )

    def _east_first(self, corners: Floats) -> Floats:
        """Return the file's (n, 3) corners in the order of axes that its buildings come in."""
        return corners[:, [1, 0, 2]] if self._frame.is_north_first else corners

    def _read_beside(self, address: str) -> bytes:
        """Return the file that the model names, or nothing if it is not in the model's folder."""
        folder = self._path.parent.resolve()
        relative = re.sub(r"^file:/*", "", address).replace("\\", "/")
        for name in (relative, unquote(relative)):
            with suppress(OSError, RuntimeError, ValueError):
                path = (folder / name).resolve()
                if path.is_relative_to(folder) and path.is_file():
                    return path.read_bytes()
        return b""

    def _atlas(self, address: str) -> Atlas | None:
        """Return the image at an address, or None, with a note in `lost_images`, if it cannot be had."""
        content = self._read_beside(address)
        try:
            _size_of_image(content)
        except ValueError:
            self.lost_images.add(address)
            return None
        return Atlas(content)

    def _size_of(self, address: str) -> tuple[int, int]:
        """Return the columns and rows of the image at an address. Raise ValueError if it cannot be had."""
        atlas = self._cached_atlas(address)
        return _size_of_image(atlas.content if atlas else b"")


def _size_of_image(content: bytes) -> tuple[int, int]:
    """Return the columns and rows of an image. Raise ValueError if it is none, or too large to unpack."""
    from PIL import Image

    try:
        return Image.open(BytesIO(content), formats=("JPEG", "PNG", "TIFF", "WEBP", "GIF", "BMP")).size
    except (OSError, Image.DecompressionBombError) as error:
        raise ValueError("is no image") from error


def _checked(surface: ParsedSurface) -> ParsedSurface | None:
    """Return a surface without a texture that does not fit it, or None if it is no polygon in space."""
    if not surface.rings or any(len(ring) < 3 or np.isnan(ring).any() for ring in surface.rings):
        return None
    places = surface.coordinates
    if (
        places is None
        or len(places) != sum(map(len, surface.rings))
        or not np.abs(places).max() < _MOST_REPEATS
    ):
        return ParsedSurface(surface.rings, surface.is_terrain)
    return surface


def _identity(corners: Floats) -> tuple[int, Ints]:
    """Return a hash of a polygon's (n, 3) corners in any order, and the rows that sort them."""
    order = np.lexsort(corners.T)
    return hash(corners[order].tobytes()), order
