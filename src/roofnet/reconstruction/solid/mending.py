"""Local repairs to a subdivision on the output grid, which keep its corners clear of each other."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from roofnet.geometry.contacts import near_contacts

Point = tuple[int, int]
"""In grid units."""
Edge = tuple[Point, Point]
Side = tuple[Point, Point, int]
"""A directed edge, and the face to its left."""

OUTSIDE = -1

# In grid units: the margin of a centimetre, and what straightening a wall may take from it.
CLEARANCE = 13


def close_contacts(sides: list[Side]) -> list[Side]:
    """Corners near each other become one; or if there are none, edges bend through the corners near them.

    This is Milenkovic's data normalisation (1988). No edge moves by more than the clearance, so a corner
    that it passes over is caught by the next call.
    """
    numbers: dict[Point, int] = {}
    rows = [
        (numbers.setdefault(a, len(numbers)), numbers.setdefault(b, len(numbers)), 0) for a, b, _ in sides
    ]
    points = list(numbers)
    found = near_contacts(np.array([(x, y, 0) for x, y in points], float), np.array(rows), float(CLEARANCE))
    contacts = sorted({(points[vertex], *sides[side][:2]) for vertex, side in found})
    if pairs := [(point, a) for point, a, _ in contacts if math.dist(point, a) < CLEARANCE]:
        return _move(sides, _merges(pairs, _outline_turns(sides)))
    # Each part must be shorter than the edge, or the edges of a tiny triangle would bend for ever.
    contacts = [
        (point, a, b)
        for point, a, b in contacts
        if max(math.dist(point, a), math.dist(point, b)) < math.dist(a, b)
    ]
    if not contacts:
        return sides
    inserted: dict[Edge, list[Point]] = defaultdict(list)
    for point, a, b in sorted(contacts, key=lambda contact: (_share(*contact), contact[0])):
        if a < b:
            inserted[a, b].append(point)
    # A wall stays straight, and the corner goes to it.
    walls, outline = {(a, b) for a, b, face in sides if face == OUTSIDE}, _outline_turns(sides)
    feet = {
        point: between(a, b, _share(point, a, b))
        for point, a, b in contacts
        if (a, b) in walls and point not in outline
    }
    return _move(split(sides, inserted), feet)


def _merges(pairs: list[Edge], outline: Mapping[Point, int]) -> dict[Point, Point]:
    """Where each corner of some near pairs goes. The sharpest corners of the outline stay."""
    targets: dict[Point, Point] = {}
    for kept, lost in sorted(pairs, key=lambda pair: -outline.get(pair[0], -1)):
        if targets.setdefault(kept, kept) == kept:
            targets.setdefault(lost, kept)
    return targets


def _move(sides: list[Side], targets: Mapping[Point, Point]) -> list[Side]:
    return cancel([(targets.get(a, a), targets.get(b, b), face) for a, b, face in sides])


def _outline_turns(sides: list[Side]) -> dict[Point, int]:
    """Each corner of the outline, with twice the area that it adds or takes."""
    following = {a: b for a, b, face in sides if face == OUTSIDE}
    triples = ((a, b, following[b]) for a, b in following.items())
    return {b: abs((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) for a, b, c in triples}


def _share(point: Point, a: Point, b: Point) -> float:
    """How far along an edge a point lies."""
    return ((point[0] - a[0]) * (b[0] - a[0]) + (point[1] - a[1]) * (b[1] - a[1])) / math.dist(a, b) ** 2


def between(a: Point, b: Point, share: float) -> Point:
    return round(a[0] + share * (b[0] - a[0])), round(a[1] + share * (b[1] - a[1]))


def split(sides: list[Side], inserted: Mapping[Edge, list[Point]]) -> list[Side]:
    """With corners put into some edges, each of which is given in one direction."""
    both = {**inserted, **{(b, a): points[::-1] for (a, b), points in inserted.items()}}
    return [(*edge, face) for a, b, face in sides for edge in pairwise((a, *both.get((a, b), ()), b))]


def cancel(sides: list[Side]) -> list[Side]:
    """Without the edges that have no length, or the same face to either side."""
    if set(sides).isdisjoint((b, a, face) for a, b, face in sides):
        return sides
    return list((Counter(sides) - Counter((b, a, face) for a, b, face in sides)).elements())
