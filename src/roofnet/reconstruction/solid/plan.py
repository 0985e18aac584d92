"""A roof's subdivision on the output grid, with the height of each face at each of its corners.

It is mended until no corner is within a centimetre of another corner or edge, in plan or on a wall.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import shapely

from roofnet.errors import ReconstructionError
from roofnet.geometry.rings import edges
from roofnet.model.building import GRID
from roofnet.model.roof import Plane, Roof
from roofnet.reconstruction.solid.mending import (
    CLEARANCE,
    OUTSIDE,
    Edge,
    Point,
    Side,
    between,
    cancel,
    close_contacts,
    split,
)
from roofnet.reconstruction.solid.pinches import open_pinches

_Heights = dict[Point, dict[int, int]]

# In grid units: the margin of a centimetre, and what rounding may take from it.
_LEAST_STEP = 11
# Rounding a corner in plan parts most faces that meet there by less.
_ROUNDING = 2
_ROUNDS = 10
_OVERLAP = "faces of the roof overlap"


@dataclass(frozen=True)
class Plan:
    polygons: list[tuple[int, list[list[Point]]]]
    """Each with the number of its face. Mending can part a face, or leave nothing of it."""
    owners: dict[Edge, int]
    """The face to the left of each directed edge."""
    heights: _Heights
    """At each corner, the height of each face there."""


def snap(roof: Roof) -> Plan:
    points: list[Point] = [(round(x / GRID), round(y / GRID)) for x, y in roof.vertices.tolist()]
    faces = [[[points[index] for index in ring] for ring in face.rings] for face in roof.faces]
    given = [(points[a], points[b], face) for (a, b), face in roof.owners.items()]
    given += [(points[b], points[a], OUTSIDE) for a, b in roof.owners if (b, a) not in roof.owners]
    if len(roof.owners) < sum(len(ring) for rings in faces for ring in rings):
        raise ReconstructionError(_OVERLAP)
    sides, heights = _mend(cancel(given), [face.plane for face in roof.faces])
    owners = {(a, b): face for a, b, face in sides if face != OUTSIDE}
    if sides is given and len(set(points)) == len(points):
        return Plan(list(enumerate(faces)), owners, heights)
    borders: list[list[Edge]] = [[] for _ in faces]
    for edge, face in owners.items():
        borders[face].append(edge)
    polygons = [
        (face, rings) for face, border in enumerate(borders) for rings in _polygons(border, faces[face])
    ]
    return Plan(polygons, owners, heights)


def _mend(sides: list[Side], planes: list[Plane]) -> tuple[list[Side], _Heights]:
    # One repair can call for another. Where two undo each other, the margin gives way in the later rounds.
    for number in range(2 * _ROUNDS):
        closed = _close_all(sides) if number < _ROUNDS else sides
        if not closed:
            raise ReconstructionError("the roof has no area")
        if not _overlaps(closed):
            sides = closed
        elif _overlaps(sides):
            break
        heights, crossings = _level(sides, planes)
        sides, before = split(sides, crossings) if crossings else open_pinches(sides, heights), sides
        if sides is before:
            return sides, heights
    raise ReconstructionError(_OVERLAP)


def _close_all(sides: list[Side]) -> list[Side]:
    for _ in range(_ROUNDS):
        if not sides or (closed := close_contacts(sides)) is sides:
            break
        sides = closed
    return sides


def _overlaps(sides: list[Side]) -> bool:
    return len({(a, b) for a, b, _ in sides}) < len(sides)


def _level(sides: list[Side], planes: list[Plane]) -> tuple[_Heights, dict[Edge, list[Point]]]:
    """The heights, and the corner that an edge needs where its two faces swap which is higher."""
    exact: dict[Point, dict[int, float]] = defaultdict(dict)
    owners = {(a, b): face for a, b, face in sides if face != OUTSIDE}
    for (point, _), face in owners.items():
        exact[point][face] = planes[face].height(point[0] * GRID, point[1] * GRID) / GRID
    secants = [math.hypot(plane.slope_x, plane.slope_y, 1) for plane in planes]
    heights = {point: _join_heights(by_face, secants, []) for point, by_face in exact.items()}
    inner = [
        (a, b, left, right)
        for (a, b), left in owners.items()
        if left < (right := owners.get((b, a), OUTSIDE))
    ]
    joins: dict[Point, list[tuple[int, int]]] = defaultdict(list)
    while True:
        crossings, is_stable = {}, True
        for a, b, left, right in inner:
            if (heights[a][left] - heights[a][right]) * (heights[b][left] - heights[b][right]) >= 0:
                continue
            at_a, at_b = (exact[end][left] - exact[end][right] for end in (a, b))
            crossings[a, b] = [point := between(a, b, at_a / (at_a - at_b))]
            # Faces that cross so near to a corner meet at the corner instead, which may regroup others there.
            if math.dist(point, end := a if abs(at_a) < abs(at_b) else b) < 1.5 * CLEARANCE:
                joins[end].append((left, right))
                heights[end], is_stable = _join_heights(exact[end], secants, joins[end]), False
        if is_stable:
            return heights, crossings


def _join_heights(
    exact: dict[int, float], secants: list[float], joins: list[tuple[int, int]]
) -> dict[int, int]:
    """Round the heights at a corner. Faces get the same one if told to, or if a wall between is too low.

    A steep face is nearer to what is over it than their heights show, and a change of height warps it less.
    """
    lowest, highest = min(exact.values()), max(exact.values())
    if highest - lowest < _ROUNDING:
        return dict.fromkeys(exact, round((lowest + highest) / 2))
    groups: list[tuple[float, list[int]]] = []
    for face in sorted(exact, key=exact.__getitem__):
        height, members = exact[face], [face]
        while groups and (
            height - groups[-1][0] < _LEAST_STEP * max(secants[other] for other in groups[-1][1] + members)
            or any((exact[a] < exact[members[0]]) != (exact[b] < exact[members[0]]) for a, b in joins)
        ):
            members = groups.pop()[1] + members
            low, high = members[0], members[-1]
            height = exact[low] + (exact[high] - exact[low]) * secants[low] / (secants[low] + secants[high])
        groups.append((height, members))
    return {face: round(height) for height, members in groups for face in members}


def _polygons(border: list[Edge], given: list[list[Point]]) -> Iterator[list[list[Point]]]:
    """Those that some edges enclose: the given rings, unless they have changed or touch themselves."""
    is_simple = all(len(set(ring)) == len(ring) for ring in given)
    if is_simple and sorted(border) == sorted(edge for ring in given for edge in edges(ring)):
        yield given
    elif border:
        for part in shapely.get_parts(
            shapely.orient_polygons(shapely.build_area(shapely.multilinestrings(border)))
        ):
            rings = (shapely.get_coordinates(ring)[:-1].astype(int) for ring in shapely.get_rings(part))
            yield [[(x, y) for x, y in ring.tolist()] for ring in rings]
