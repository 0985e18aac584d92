"""Parsing the terrain and the textures of a CityGML file."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.gml_geometry import POLYGON_TAGS, parse_polygon
from roofnet.io.citymodels.gml_stream import Element, id_of, local_name, stream_elements
from roofnet.io.citymodels.parsed import UNREADABLE, ParsedSurface

_TEXTURE_TAGS = ("ParameterizedTexture", "GeoreferencedTexture")


def parse_gml_scenery(
    open_file: Callable[[], IO[bytes]], size_of: Callable[[str], tuple[int, int]]
) -> Iterator[ParsedSurface]:
    """Yield each polygon that is terrain or has a texture.

    A texture may come before its polygon or after it. So a first pass keeps those that no polygon takes.
    `size_of` gives the columns and rows of the image at an address.
    """
    textures = _Textures(size_of)
    for polygon in _polygons(open_file, textures):
        textures.take_rings(polygon)
    for polygon in _polygons(open_file, textures):
        with suppress(*UNREADABLE):
            is_terrain = next(polygon.iterancestors("{*}TINRelief"), None) is not None
            by_ring = textures.take_rings(polygon)
            projection = textures.projection_of(polygon)
            if not (is_terrain or by_ring or projection):
                continue
            rings, _ = parse_polygon(polygon)
            if len(by_ring) == len(rings):
                coordinates = [places[: len(ring)] for (_, places), ring in zip(by_ring, rings, strict=True)]
                yield ParsedSurface(rings, is_terrain, by_ring[0][0], np.concatenate(coordinates))
            elif projection:
                image, matrix = projection
                projected = np.concatenate(rings) @ matrix[:, :3].T + matrix[:, 3]
                with np.errstate(all="ignore"):
                    places = projected[:, :2] / projected[:, 2:]
                yield ParsedSurface(rings, is_terrain, image, places)
            else:
                yield ParsedSurface(rings, is_terrain)


class _Textures:
    """The textures that have been met, by the ids of their rings or surfaces. The first for each counts."""

    def __init__(self, size_of: Callable[[str], tuple[int, int]]) -> None:
        self._size_of = size_of
        self._by_ring: dict[str, tuple[str, Floats]] = {}
        self._by_surface: dict[str, tuple[str, Floats]] = {}

    def add(self, texture: Element) -> None:
        """Note a texture's targets, unless it is for the backs of surfaces."""
        image = texture.findtext("{*}imageURI", "").strip()
        if texture.findtext("{*}isFront", "").strip() in ("false", "0"):
            return
        for listed in texture.iter("{*}TexCoordList"):
            # Version 3.0 names the rings in elements after the coordinates.
            named = (ring.text for ring in listed.iterchildren("{*}ring"))
            for item in listed.iterchildren("{*}textureCoordinates"):
                ring = item.get("ring", next(named, ""))
                self._by_ring.setdefault(_target(ring), (image, _numbers(item.text).reshape(-1, 2)))
        for matrix in texture.iter("{*}worldToTexture"):
            holder = next(matrix.iterancestors("{*}TextureAssociation", "{*}target"))
            surface = holder.get("uri", holder.findtext("{*}target"))
            self._by_surface.setdefault(_target(surface), (image, _numbers(matrix.text).reshape(3, 4)))
        if local_name(texture) == "GeoreferencedTexture":
            matrix = _from_above(texture, self._size_of(image))
            for target in texture.iterchildren("{*}target"):
                self._by_surface.setdefault(_target(target.text), (image, matrix))

    def take_rings(self, polygon: Element) -> list[tuple[str, Floats]]:
        """Remove and return the image and the (n, 2) coordinates of each textured ring of a polygon."""
        names = (id_of(ring) for ring in polygon.iter("{*}LinearRing"))
        return [self._by_ring.pop(name) for name in names if name in self._by_ring]

    def projection_of(self, polygon: Element) -> tuple[str, Floats] | None:
        """Return the image that is projected on a polygon or on its holder, and the 3 by 4 matrix."""
        if not self._by_surface:
            return None
        names = map(id_of, (polygon, *polygon.iterancestors()))
        return next((self._by_surface[name] for name in names if name in self._by_surface), None)


def _polygons(open_file: Callable[[], IO[bytes]], textures: _Textures) -> Iterator[Element]:
    """Yield a file's polygons, and note in `textures` those that come between them."""
    with open_file() as file:
        for element in stream_elements(file, (*_TEXTURE_TAGS, *POLYGON_TAGS)):
            if local_name(element) in POLYGON_TAGS:
                yield element
                continue
            with suppress(*UNREADABLE):
                textures.add(element)


def _from_above(texture: Element, size: tuple[int, int]) -> Floats:
    """Return the 3 by 4 matrix that projects a georeferenced image of so many columns and rows."""
    # The reference point is the top left pixel's middle, and the orientation holds a step along each axis.
    reference = _numbers(texture.findtext("{*}referencePoint//{*}pos"))[:2]
    to_cells = np.linalg.inv(_numbers(texture.findtext("{*}orientation")).reshape(2, 2))
    to_image = np.column_stack([to_cells, (0, 0), 0.5 - to_cells @ reference]) / np.array(size)[:, None]
    last = np.array([0, 0, 0, 1])
    return np.array([to_image[0], last - to_image[1], last])


def _target(address: str) -> str:
    """Return the id that a link within the file names."""
    return address.strip().removeprefix("#")


def _numbers(text: str) -> Floats:
    """Return the numbers in an element's text."""
    return np.array(text.split(), float)
