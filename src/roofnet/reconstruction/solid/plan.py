"""A roof's subdivision on the output grid, with the height of each face at each of its corners.

It is mended until no corner is within a centimetre of another corner or edge, in plan or on a wall.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import shapely

from roofnet.errors import ReconstructionError
from roofnet.geometry.rings import edges
from roofnet.model.building import OUTPUT_PRECISION
from roofnet.model.roof import Plane, Roof
from roofnet.reconstruction.solid.heights import CornerHeights, round_heights
from roofnet.reconstruction.solid.mending import close_contacts
from roofnet.reconstruction.solid.pinches import open_pinches
from roofnet.reconstruction.solid.sides import (
    OUTSIDE,
    GridEdge,
    GridPoint,
    Side,
    cancel_sides,
    insert_corners,
)

# The most times that one kind of repair is repeated.
_REPAIR_ROUNDS = 10
_OVERLAP_MESSAGE = "faces of the roof overlap"


@dataclass(frozen=True)
class SnappedRoof:
    """A roof in whole grid units, which can be extruded to a valid solid."""

    polygons: list[tuple[int, list[list[GridPoint]]]]
    """The number of each polygon's face, with its rings. Mending can part a face, or leave nothing of it."""
    owners: dict[GridEdge, int]
    """The face to the left of each directed edge. An edge of the outline is listed in one direction only."""
    heights: CornerHeights
    """The height of each face at each of its corners."""


def snap_roof(roof: Roof) -> SnappedRoof:
    """Round a roof to the output grid, and repair what would make its solid invalid.

    Raises ReconstructionError if faces of the roof overlap, or if nothing is left of it.
    """
    corners: list[GridPoint] = [
        (round(x / OUTPUT_PRECISION), round(y / OUTPUT_PRECISION)) for x, y in roof.vertices.tolist()
    ]
    face_rings = [[[corners[index] for index in ring] for ring in face.rings] for face in roof.faces]
    # Two faces overlap if both lie to the left of one edge.
    edge_count = sum(len(ring) for rings in face_rings for ring in rings)
    if len(roof.owners) < edge_count:
        raise ReconstructionError(_OVERLAP_MESSAGE)

    rounded = [(corners[a], corners[b], face) for (a, b), face in roof.owners.items()]
    rounded += [(corners[b], corners[a], OUTSIDE) for a, b in roof.owners if (b, a) not in roof.owners]
    sides, heights = _repair(cancel_sides(rounded), [face.plane for face in roof.faces])
    owners = {(start, end): face for start, end, face in sides if face != OUTSIDE}
    is_unchanged = sides is rounded and len(set(corners)) == len(corners)
    if is_unchanged:
        return SnappedRoof(list(enumerate(face_rings)), owners, heights)

    face_edges: list[list[GridEdge]] = [[] for _ in face_rings]
    for edge, face in owners.items():
        face_edges[face].append(edge)
    polygons = [
        (face, rings)
        for face, boundary in enumerate(face_edges)
        for rings in _enclosed_polygons(boundary, face_rings[face])
    ]
    return SnappedRoof(polygons, owners, heights)


def _repair(sides: list[Side], planes: list[Plane]) -> tuple[list[Side], CornerHeights]:
    """Close near contacts, split edges where faces cross, and open pinches, until none is left.

    Return the sides and the heights at their corners. The sides are the given list itself if it needed no
    repair. `planes` has the plane of each face. Raises ReconstructionError if the repairs do not succeed.
    """
    # One repair can call for another. Where two undo each other, the margin gives way in the later rounds.
    for round_number in range(2 * _REPAIR_ROUNDS):
        closed = _close_all_contacts(sides) if round_number < _REPAIR_ROUNDS else sides
        if not closed:
            raise ReconstructionError("the roof has no area")
        if not _has_overlap(closed):
            sides = closed
        elif _has_overlap(sides):
            break
        heights, crossings = round_heights(sides, planes)
        repaired = insert_corners(sides, crossings) if crossings else open_pinches(sides, heights)
        if repaired is sides:
            return sides, heights
        sides = repaired
    raise ReconstructionError(_OVERLAP_MESSAGE)


def _close_all_contacts(sides: list[Side]) -> list[Side]:
    """Close near contacts until none is left, no side is left, or the rounds run out."""
    for _ in range(_REPAIR_ROUNDS):
        if not sides:
            break
        closed = close_contacts(sides)
        if closed is sides:
            break
        sides = closed
    return sides


def _has_overlap(sides: list[Side]) -> bool:
    """Tell whether any directed edge has more than one face to its left."""
    return len({(start, end) for start, end, _ in sides}) < len(sides)


def _enclosed_polygons(
    boundary: list[GridEdge], original_rings: list[list[GridPoint]]
) -> Iterator[list[list[GridPoint]]]:
    """Yield the rings of each polygon that the `boundary` of a repaired face encloses.

    They are the face's original rings, unless those have changed or touch themselves.
    """
    is_simple = all(len(set(ring)) == len(ring) for ring in original_rings)
    original_edges = (edge for ring in original_rings for edge in edges(ring))
    if is_simple and sorted(boundary) == sorted(original_edges):
        yield original_rings
    elif boundary:
        area = shapely.build_area(shapely.multilinestrings(boundary))
        for polygon in shapely.get_parts(shapely.orient_polygons(area)):
            rings = (shapely.get_coordinates(ring)[:-1].astype(int) for ring in shapely.get_rings(polygon))
            yield [[(x, y) for x, y in ring.tolist()] for ring in rings]
