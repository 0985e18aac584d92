"""Where edges that have moved in a planar graph touch or cross the others."""

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.segments import to_segment

# An edge is a row of floats: the x and y of its tail and head, then their numbers, then whatever else.
TAIL, HEAD = 4, 5
NONE, CROSSING = -1, -2


@compiled
def replace_edges(edges: Floats, vertices: Ints, new: Floats) -> Floats:
    """The `new` rows, and then those of the old that end at none of the vertices."""
    most = 0
    for vertex in vertices:
        most = max(most, vertex + 1)
    is_gone, rows, count = np.zeros(most + 1, np.bool_), np.empty((len(new) + len(edges), new.shape[1])), 0
    for vertex in vertices:
        is_gone[vertex] = True
    for row in range(-len(new), len(edges)):
        if row < 0 or not (
            is_gone[min(int(edges[row, TAIL]), most)] or is_gone[min(int(edges[row, HEAD]), most)]
        ):
            for column in range(new.shape[1]):
                rows[count, column] = new[row, column] if row < 0 else edges[row, column]
            count += 1
    return rows[:count]


@compiled
def first_conflict(edges: Floats, count: int, radius: float) -> tuple[int, int]:
    """A vertex and the row of an edge that it is within `radius` of, or else `CROSSING` or `NONE` twice.

    Only pairs with one of the first `count` edges are looked at.
    """
    west, south, east, north, outcome = np.inf, np.inf, -np.inf, -np.inf, NONE
    for row in range(len(edges)):
        left, right = min(edges[row, 0], edges[row, 2]) - radius, max(edges[row, 0], edges[row, 2]) + radius
        low, high = min(edges[row, 1], edges[row, 3]) - radius, max(edges[row, 1], edges[row, 3]) + radius
        if row < count:
            west, south, east, north = min(west, left), min(south, low), max(east, right), max(north, high)
        elif left > east or right < west or low > north or high < south:
            continue
        for other in range(min(row, count)):
            if min(edges[other, 0], edges[other, 2]) > right or max(edges[other, 0], edges[other, 2]) < left:
                continue
            for case in range(4):
                first, second, end = (row, other, case) if case < 2 else (other, row, case - 2)
                vertex, x, y = edges[first, TAIL + end], edges[first, 2 * end], edges[first, 2 * end + 1]
                is_apart = edges[second, TAIL] != vertex != edges[second, HEAD]
                if is_apart and to_segment(edges, second, x, y)[0] < radius**2:
                    return int(vertex), second
            outcome = CROSSING if _parts(edges, row, other) and _parts(edges, other, row) else outcome
    return outcome, outcome


@inlined
def _parts(edges: Floats, line: int, edge: int) -> bool:
    """Whether an edge's ends lie on either side of another's line, by more than rounding."""
    x, y = edges[line, 0], edges[line, 1]
    u, v = edges[line, 2] - x, edges[line, 3] - y
    tail = u * (edges[edge, 1] - y) - v * (edges[edge, 0] - x)
    head = u * (edges[edge, 3] - y) - v * (edges[edge, 2] - x)
    return bool(min(tail, head) < -1e-9 and max(tail, head) > 1e-9)
