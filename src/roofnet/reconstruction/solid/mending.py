"""Local repairs to a subdivision on the output grid, which keep its corners clear of each other."""

import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from roofnet.geometry.contacts import near_contacts
from roofnet.reconstruction.solid.sides import (
    CLEARANCE,
    OUTSIDE,
    GridEdge,
    GridPoint,
    Side,
    cancel_sides,
    insert_corners,
    interpolate,
)

_Contact = tuple[GridPoint, GridPoint, GridPoint]
"""A corner, and the start and the end of an edge that passes it within the clearance."""


def close_contacts(sides: list[Side]) -> list[Side]:
    """Merge the corners that are near each other, or if there are none, bend edges through near corners.

    This is one round of Milenkovic's data normalisation (1988). No edge moves by more than the clearance, so
    a corner that it passes over is caught by the next call. If there is nothing to repair, the given list
    itself is returned.
    """
    contacts = _find_contacts(sides)
    near_pairs = [(corner, start) for corner, start, _ in contacts if math.dist(corner, start) < CLEARANCE]
    if near_pairs:
        targets = _merge_targets(near_pairs, _outline_sharpness(sides))
        return _move_corners(sides, targets)
    # Each part must be shorter than the edge, or the edges of a tiny triangle would bend for ever.
    contacts = [
        (corner, start, end)
        for corner, start, end in contacts
        if max(math.dist(corner, start), math.dist(corner, end)) < math.dist(start, end)
    ]
    if not contacts:
        return sides
    return _bend_edges(sides, contacts)


def _find_contacts(sides: list[Side]) -> list[_Contact]:
    """Return, sorted, each corner with each side that passes within the clearance but does not end at it."""
    numbers: dict[GridPoint, int] = {}
    # The last column puts all sides in one group, so that each is compared with all the others.
    rows = [
        (numbers.setdefault(start, len(numbers)), numbers.setdefault(end, len(numbers)), 0)
        for start, end, _ in sides
    ]
    corners = list(numbers)
    coordinates = np.array([(x, y, 0) for x, y in corners], float)
    found = near_contacts(coordinates, np.array(rows), float(CLEARANCE))
    return sorted({(corners[corner], *sides[side][:2]) for corner, side in found})


def _merge_targets(
    near_pairs: list[tuple[GridPoint, GridPoint]], sharpness: Mapping[GridPoint, int]
) -> dict[GridPoint, GridPoint]:
    """Return where each corner goes when near pairs are merged.

    `sharpness` ranks the corners of the outline. The sharpest stay where they are, and inner corners are the
    first to move. No corner goes to one that moves itself.
    """
    targets: dict[GridPoint, GridPoint] = {}
    for kept, merged in sorted(near_pairs, key=lambda pair: -sharpness.get(pair[0], -1)):
        if targets.setdefault(kept, kept) == kept:
            targets.setdefault(merged, kept)
    return targets


def _bend_edges(sides: list[Side], contacts: list[_Contact]) -> list[Side]:
    """Make each edge of the contacts pass through the corners that are near it.

    An outer wall stays straight, so there an inner corner moves onto the edge.
    """
    inserted: dict[GridEdge, list[GridPoint]] = defaultdict(list)
    for corner, start, end in sorted(contacts, key=lambda contact: (_share_along(*contact), contact[0])):
        # Each edge has a contact in either direction, and one of them is enough.
        if start < end:
            inserted[start, end].append(corner)
    outer_edges = {(start, end) for start, end, face in sides if face == OUTSIDE}
    outline_corners = _outline_sharpness(sides)
    projections = {
        corner: interpolate(start, end, _share_along(corner, start, end))
        for corner, start, end in contacts
        if (start, end) in outer_edges and corner not in outline_corners
    }
    return _move_corners(insert_corners(sides, inserted), projections)


def _move_corners(sides: list[Side], targets: Mapping[GridPoint, GridPoint]) -> list[Side]:
    """Move some corners to their targets, and drop the sides that collapse."""
    moved = [(targets.get(start, start), targets.get(end, end), face) for start, end, face in sides]
    return cancel_sides(moved)


def _outline_sharpness(sides: list[Side]) -> dict[GridPoint, int]:
    """Return for each corner of the outline twice the area, in square grid units, that it adds or takes."""
    following = {start: end for start, end, face in sides if face == OUTSIDE}
    sharpness = {}
    for (x0, y0), corner in following.items():
        x1, y1 = corner
        x2, y2 = following[corner]
        sharpness[corner] = abs((x1 - x0) * (y2 - y0) - (y1 - y0) * (x2 - x0))
    return sharpness


def _share_along(point: GridPoint, start: GridPoint, end: GridPoint) -> float:
    """Return how far along an edge a point's projection lies: 0 at its start, and 1 at its end."""
    dot_product = (point[0] - start[0]) * (end[0] - start[0]) + (point[1] - start[1]) * (end[1] - start[1])
    return dot_product / math.dist(start, end) ** 2
