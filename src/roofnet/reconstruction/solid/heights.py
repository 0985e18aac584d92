"""The height of each face at each corner of a subdivision, rounded so that no wall is too low to be valid."""

import math
from collections import defaultdict

from roofnet.model.building import OUTPUT_PRECISION
from roofnet.model.roof import Plane
from roofnet.reconstruction.solid.sides import CLEARANCE, OUTSIDE, GridEdge, GridPoint, Side, interpolate

CornerHeights = dict[GridPoint, dict[int, int]]
"""The height of each face at each of its corners, in grid units, by corner and then by face."""

# The height of the lowest step between two level faces, in grid units. It is the margin of a centimetre, and
# what rounding may take from it.
_LOWEST_STEP = 11
# Rounding a corner in plan parts most faces that meet there by less than this many grid units of height.
_ROUNDING_GAP = 2
# Two faces that cross nearer to a corner than this many grid units meet at the corner instead.
_NEAREST_CROSSING = 1.5 * CLEARANCE


def round_heights(
    sides: list[Side], planes: list[Plane]
) -> tuple[CornerHeights, dict[GridEdge, list[GridPoint]]]:
    """Return the heights at all corners, and the new corners that are needed where two faces cross.

    Two faces cross on their common edge if one is the higher at its start and the other at its end. The wall
    on that edge would twist, unless the edge gets a corner where the faces are equally high. `planes` has the
    plane of each face, in metres.
    """
    owners = {(start, end): face for start, end, face in sides if face != OUTSIDE}
    exact: dict[GridPoint, dict[int, float]] = defaultdict(dict)
    for (corner, _), face in owners.items():
        exact[corner][face] = (
            planes[face].height(corner[0] * OUTPUT_PRECISION, corner[1] * OUTPUT_PRECISION) / OUTPUT_PRECISION
        )
    secants = [math.hypot(plane.slope_x, plane.slope_y, 1) for plane in planes]
    heights = {corner: _round_at_corner(by_face, secants, []) for corner, by_face in exact.items()}

    inner_edges = []
    for (start, end), left in owners.items():
        right = owners.get((end, start), OUTSIDE)
        if left < right:
            inner_edges.append((start, end, left, right))

    # Making two faces meet at a corner may regroup the others there, so the search repeats until none is new.
    meeting_faces: dict[GridPoint, list[tuple[int, int]]] = defaultdict(list)
    while True:
        crossings = {}
        is_stable = True
        for start, end, left, right in inner_edges:
            if (heights[start][left] - heights[start][right]) * (
                heights[end][left] - heights[end][right]
            ) >= 0:
                continue
            step_at_start = exact[start][left] - exact[start][right]
            step_at_end = exact[end][left] - exact[end][right]
            crossing = interpolate(start, end, step_at_start / (step_at_start - step_at_end))
            crossings[start, end] = [crossing]
            nearer = start if abs(step_at_start) < abs(step_at_end) else end
            if math.dist(crossing, nearer) < _NEAREST_CROSSING:
                meeting_faces[nearer].append((left, right))
                heights[nearer] = _round_at_corner(exact[nearer], secants, meeting_faces[nearer])
                is_stable = False
        if is_stable:
            return heights, crossings


def _round_at_corner(
    exact: dict[int, float], secants: list[float], meeting_faces: list[tuple[int, int]]
) -> dict[int, int]:
    """Round the `exact` heights of the faces at one corner to whole grid units.

    Faces get the same height if a wall between them would be too low, or if they are a pair in
    `meeting_faces`. `secants` has the secant of each face's slope. It counts twice: a steep face is nearer to
    what is over it than their heights show, and a change of height warps it less.
    """
    lowest = min(exact.values())
    highest = max(exact.values())
    if highest - lowest < _ROUNDING_GAP:
        return dict.fromkeys(exact, round((lowest + highest) / 2))

    # Each level is a height with the faces that share it. From the lowest up, each face starts a new level,
    # which takes in those below it for as long as it must.
    levels: list[tuple[float, list[int]]] = []
    for face in sorted(exact, key=exact.__getitem__):
        height = exact[face]
        members = [face]
        while levels:
            height_below, members_below = levels[-1]
            steepest = max(secants[member] for member in members_below + members)
            is_too_near = height - height_below < _LOWEST_STEP * steepest
            bottom = exact[members[0]]
            parts_a_pair = any((exact[a] < bottom) != (exact[b] < bottom) for a, b in meeting_faces)
            if not (is_too_near or parts_a_pair):
                break
            levels.pop()
            members = members_below + members
            low = members[0]
            high = members[-1]
            height = exact[low] + (exact[high] - exact[low]) * secants[low] / (secants[low] + secants[high])
        levels.append((height, members))
    return {face: round(height) for height, members in levels for face in members}
