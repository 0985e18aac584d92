"""Putting a solid's polygons together from loose rings of vertices."""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import TypeVar

import numpy as np

from roofnet.geometry.arrays import Ints
from roofnet.geometry.polygons import area_vector
from roofnet.model.face import Surface

_VertexT = TypeVar("_VertexT", bound=Hashable)

Rings = list[list[int]]
"""Open rings of indices into an array of vertices."""


def drop_straight_vertices(surfaces: Sequence[list[list[_VertexT]]]) -> list[list[list[_VertexT]]]:
    """Return the rings of each surface of a closed shell, without the vertices that only two rings share.

    Such a vertex lies on the straight edge between two surfaces, and rounding would put a kink there.
    """
    uses = Counter(vertex for rings in surfaces for ring in rings for vertex in ring)
    return [[[vertex for vertex in ring if uses[vertex] > 2] for ring in rings] for rings in surfaces]


def assemble_polygons(
    surfaces: Sequence[Rings], kinds: Sequence[Surface], vertices: Ints
) -> tuple[list[Rings], list[Surface]]:
    """Return the polygons that the rings of each flat surface form, and the kind of each polygon.

    Rings of fewer than three vertices are dropped, so a surface may give no polygon, one, or several.
    """
    polygons = []
    polygon_kinds = []
    for kind, rings in zip(kinds, surfaces, strict=True):
        for polygon in _nest_rings([ring for ring in rings if len(ring) > 2], vertices):
            polygons.append(polygon)
            polygon_kinds.append(kind)
    return polygons, polygon_kinds


def _nest_rings(rings: Rings, vertices: Ints) -> list[Rings]:
    """Sort rings on one plane into polygons.

    The largest ring takes all that wind the other way as its holes. Each of the rest is a polygon by itself.
    """
    if len(rings) < 2:
        return [[ring] for ring in rings]
    areas = np.array([area_vector(vertices[ring].astype(float)) for ring in rings])
    largest = int(np.linalg.norm(areas, axis=1).argmax())
    is_hole = areas @ areas[largest] < 0
    holes = [ring for index, ring in enumerate(rings) if is_hole[index]]
    polygons = []
    for index, ring in enumerate(rings):
        if index == largest:
            polygons.append([ring, *holes])
        elif not is_hole[index]:
            polygons.append([ring])
    return polygons
