"""Corners at which two high faces, or two parts of the outline, touch and nothing more.

Regularisation avoids such corners. These are the ones that are left, or that rounding to the grid has made.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from roofnet.geometry.saddles import is_saddle
from roofnet.reconstruction.solid.sides import CLEARANCE, OUTSIDE, GridPoint, Side, cancel_sides

_Fan = list[tuple[GridPoint, int]]
"""The far end of each edge that leaves a corner, with the face to the left of that edge."""

# A sector is clearly convex if it is narrower than this many radians.
_WIDEST_CONVEX_SECTOR = 3


class _Sector(NamedTuple):
    """The wedge that one face fills at a corner, counter-clockwise from one edge to the next."""

    face: int
    height: float
    """The face's height at the corner, in grid units. Outside the roof it is minus infinity."""
    first_end: GridPoint
    """The far end of its first edge."""
    direction: float
    """The angle of its first edge from the x axis, in radians."""
    width: float
    """The angle between its two edges, in radians."""
    shorter_edge: float
    """The length of the shorter of its two edges, in grid units."""


def open_pinches(sides: list[Side], heights: Mapping[GridPoint, Mapping[int, int]]) -> list[Side]:
    """Open the corners round which the roof rises and falls more than once, where four walls would meet.

    A face draws back from each such corner, and its two neighbours then meet along a short edge. A pinch
    beside one that has just been opened is left for the next call. If there is no pinch, the given list
    itself is returned. `heights` has the height of each face at each corner, in grid units.
    """
    fans: dict[GridPoint, _Fan] = defaultdict(list)
    for start, end, face in sides:
        fans[start].append((end, face))
    added: list[Side] = []
    changed: set[GridPoint] = set()
    for corner, fan in fans.items():
        if len(fan) < 4:
            continue
        neighbourhood = {corner, *(end for end, _ in fan)}
        if not changed.isdisjoint(neighbourhood):
            continue
        sectors = _sectors_round(corner, fan, heights[corner])
        if is_saddle([sector.height for sector in sectors]):
            added += _draw_back(corner, sectors)
            changed |= neighbourhood
    if not added:
        return sides
    return cancel_sides(sides + added)


def _sectors_round(corner: GridPoint, fan: _Fan, heights: Mapping[int, int]) -> list[_Sector]:
    """Return the sectors round a corner, counter-clockwise. `heights` has each face's height there."""
    spokes = sorted((math.atan2(end[1] - corner[1], end[0] - corner[0]), end, face) for end, face in fan)
    sectors = []
    for (direction, end, face), (next_direction, next_end, _) in pairwise([*spokes, spokes[0]]):
        height = heights.get(face, -math.inf)
        width = (next_direction - direction) % math.tau
        shorter_edge = min(math.dist(corner, end), math.dist(corner, next_end))
        sectors.append(_Sector(face, height, end, direction, width, shorter_edge))
    return sectors


def _choose_sector(sectors: list[_Sector]) -> tuple[_Sector, _Sector, _Sector]:
    """Return the sector that can best draw back from a pinch, between the ones before it and after it."""
    outline_touches_itself = sum(sector.face == OUTSIDE for sector in sectors) > 1

    def suitability(triple: tuple[_Sector, _Sector, _Sector]) -> tuple[bool, bool, bool, bool, float]:
        before, sector, after = triple
        is_convex = sector.width < _WIDEST_CONVEX_SECTOR
        # The outline moves only where it touches itself, which would else part the roof.
        may_move = (sector.face == OUTSIDE) == outline_touches_itself
        has_room = sector.shorter_edge > 3 * CLEARANCE
        is_between = min(before.height, after.height) <= sector.height <= max(before.height, after.height)
        return is_convex, may_move, has_room, not is_between, sector.width

    befores = [sectors[-1], *sectors[:-1]]
    afters = [*sectors[1:], sectors[0]]
    return max(zip(befores, sectors, afters, strict=True), key=suitability)


def _draw_back(corner: GridPoint, sectors: list[_Sector]) -> list[Side]:
    """Return the sides to add so that one face at a pinch gives a thin triangle to each of its neighbours.

    The face then ends at a new tip on the bisector of its sector, a little way from the corner.
    """
    before, sector, after = _choose_sector(sectors)
    # The tip must be clear of the neighbours' far edges, which may run close beside the face.
    angle_to_far_edge = min(sector.width / 2 + min(before.width, after.width), math.pi / 2)
    clear_distance = 1.2 * CLEARANCE / (math.sin(angle_to_far_edge) + 1e-9)
    distance = max(min(clear_distance, sector.shorter_edge / 2), 1.5 * CLEARANCE)
    bisector = sector.direction + sector.width / 2
    tip = round(corner[0] + distance * math.cos(bisector)), round(corner[1] + distance * math.sin(bisector))

    triangles = (
        ((corner, sector.first_end, tip, corner), before.face),
        ((corner, tip, after.first_end, corner), after.face),
    )
    added = []
    for ring, neighbour in triangles:
        for start, end in pairwise(ring):
            added.append((start, end, neighbour))
            added.append((end, start, sector.face))
    return added
