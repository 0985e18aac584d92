"""Corners at which two high faces, or two parts of the outline, touch and nothing more."""

import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise

from roofnet.geometry.rings import edges
from roofnet.reconstruction.solid.mending import CLEARANCE, OUTSIDE, Point, Side, cancel


def open_pinches(sides: list[Side], heights: Mapping[Point, Mapping[int, int]]) -> list[Side]:
    """Where the roof rises and falls more than once round a corner, four walls would share an edge.

    A face draws back from each such corner, and its two neighbours meet along a short edge.
    """
    fans: dict[Point, list[tuple[Point, int]]] = defaultdict(list)
    for a, b, face in sides:
        fans[a].append((b, face))
    added: list[Side] = []
    touched: set[Point] = set()
    for corner, fan in fans.items():
        if len(fan) > 3 and touched.isdisjoint(near := {corner, *(end for end, _ in fan)}):
            opening = _retreat(corner, fan, heights[corner])
            added += opening
            touched |= near if opening else set()
    return cancel(sides + added) if added else sides


def _retreat(corner: Point, fan: list[tuple[Point, int]], heights: Mapping[int, int]) -> list[Side]:
    """The sides of two thin triangles that a face gives to its neighbours. Empty if there is no pinch.

    `fan` has the far end of each edge that leaves the corner, and the face to its left.
    """
    spokes = sorted((math.atan2(end[1] - corner[1], end[0] - corner[0]), end, face) for end, face in fan)
    angles, ends, faces = zip(*spokes, strict=True)
    levels = [heights.get(face, -math.inf) for face in faces]
    rises = [levels[k] > levels[k - 1] for k in range(len(fan)) if levels[k] != levels[k - 1]]
    if sum(rises[k] != rises[k - 1] for k in range(len(rises))) <= 2:
        return []
    widths = [(angles[k + 1 - len(fan)] - angles[k]) % math.tau for k in range(len(fan))]
    shortest = [min(math.dist(corner, a), math.dist(corner, b)) for a, b in edges(ends)]

    def merit(k: int) -> tuple[bool, bool, bool, bool, float]:
        beside = levels[k - 1], levels[k + 1 - len(fan)]
        # The outline moves only where it touches itself, which would else part the roof.
        is_free = (faces[k] == OUTSIDE) == (faces.count(OUTSIDE) > 1)
        is_extreme = not min(beside) <= levels[k] <= max(beside)
        return widths[k] < 3, is_free, shortest[k] > 3 * CLEARANCE, is_extreme, widths[k]

    k = max(range(len(fan)), key=merit)
    middle, after = angles[k] + widths[k] / 2, (k + 1) % len(fan)
    # The tip must be clear of the neighbours' far edges, which may run close beside the face.
    angle = min(widths[k] / 2 + min(widths[k - 1], widths[after]), math.pi / 2)
    length = max(min(1.2 * CLEARANCE / (math.sin(angle) + 1e-9), shortest[k] / 2), 1.5 * CLEARANCE)
    tip = round(corner[0] + length * math.cos(middle)), round(corner[1] + length * math.sin(middle))
    triangles = (
        ((corner, ends[k], tip, corner), faces[k - 1]),
        ((corner, tip, ends[after], corner), faces[after]),
    )
    return [
        side
        for ring, taker in triangles
        for a, b in pairwise(ring)
        for side in ((a, b, taker), (b, a, faces[k]))
    ]
