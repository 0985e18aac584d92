"""A roof's subdivision on the output grid, with the height of each face at each of its corners."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from roofnet.errors import ReconstructionError
from roofnet.geometry.rings import edges
from roofnet.model.building import GRID
from roofnet.model.roof import Plane, Roof

Point = tuple[int, int]
"""In grid units."""
Edge = tuple[Point, Point]

# Faces whose heights at a corner differ by no more grid units than this meet there. Rounding the corner
# in plan parts two steep faces by up to 4, and each moves by half, well inside a face's 10 of planarity.
_SAME_HEIGHT = 8


@dataclass(frozen=True)
class Plan:
    faces: list[list[list[Point]]]
    owners: dict[Edge, int]
    """The face to the left of each directed edge."""
    heights: dict[Point, dict[int, int]]
    """At each corner, the height of each face there."""


def snap(roof: Roof) -> Plan:
    """Round to the grid, and add a corner wherever two faces swap which is higher along their edge."""
    points: list[Point] = [(round(x / GRID), round(y / GRID)) for x, y in roof.vertices.tolist()]
    faces, planes = [], []
    for face in roof.faces:
        rings = [[a for a, b in edges([points[index] for index in ring]) if a != b] for ring in face.rings]
        if len(rings[0]) >= 3:
            faces.append([ring for ring in rings if len(ring) >= 3])
            planes.append(face.plane)
    if not faces:
        raise ReconstructionError("the roof has no area")
    plan = _with_heights(faces, planes, set())
    crossings = dict(_crossings(plan))
    if not crossings:
        return plan
    split = [[_with_crossings(ring, crossings) for ring in rings] for rings in faces]
    return _with_heights(split, planes, set(crossings.values()))


def _with_heights(faces: list[list[list[Point]]], planes: list[Plane], crossings: set[Point]) -> Plan:
    owners = {edge: face for face, rings in enumerate(faces) for ring in rings for edge in edges(ring)}
    if len(owners) < sum(len(ring) for rings in faces for ring in rings):
        raise ReconstructionError("faces of the roof overlap once they are rounded")
    exact: dict[Point, dict[int, float]] = defaultdict(dict)
    for (point, _), face in owners.items():
        exact[point][face] = planes[face].height(point[0] * GRID, point[1] * GRID) / GRID
    heights = {point: _levelled(by_face, join_all=point in crossings) for point, by_face in exact.items()}
    return Plan(faces, owners, heights)


def _levelled(heights: dict[int, float], *, join_all: bool) -> dict[int, int]:
    """Round heights, giving the same one to faces that nearly meet."""
    low, high = min(heights.values()), max(heights.values())
    if join_all or high - low <= _SAME_HEIGHT:
        return dict.fromkeys(heights, round((low + high) / 2))
    groups: list[list[int]] = []
    for face in sorted(heights, key=heights.__getitem__):
        if groups and heights[face] - heights[groups[-1][0]] <= _SAME_HEIGHT:
            groups[-1].append(face)
        else:
            groups.append([face])
    return {face: round((heights[group[0]] + heights[group[-1]]) / 2) for group in groups for face in group}


def _crossings(plan: Plan) -> Iterator[tuple[Edge, Point]]:
    for (a, b), left in plan.owners.items():
        right = plan.owners.get((b, a))
        if right is None or right < left:
            continue
        at_a, at_b = (plan.heights[end][left] - plan.heights[end][right] for end in (a, b))
        if at_a * at_b < 0:
            share = at_a / (at_a - at_b)
            point = round(a[0] + share * (b[0] - a[0])), round(a[1] + share * (b[1] - a[1]))
            yield (a, b), point
            yield (b, a), point


def _with_crossings(ring: list[Point], crossings: dict[Edge, Point]) -> list[Point]:
    points = [point for a, b in edges(ring) for point in (a, crossings.get((a, b), a))]
    return [a for a, b in edges(points) if a != b]
