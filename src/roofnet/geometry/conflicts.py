"""Where edges that have moved in a planar graph touch or cross the others.

The graph is a table of floats with one row for each edge: x0, y0, x1, y1, the numbers of the vertices at its
tail and its head, and then any columns that the caller wants to keep with it.
"""

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.segments import to_segment

# The column that holds the number of an edge's first vertex.
TAIL = 4
# The column that holds the number of an edge's second vertex.
HEAD = 5
# The answer of `first_conflict` when the edges are clear of each other.
NO_CONFLICT = -1
# The answer of `first_conflict` when two edges cross, and no vertex is near an edge.
CROSSING = -2


@compiled
def replace_edges(edges: Floats, vertices: Ints, new: Floats) -> Floats:
    """Return a table of the `new` edges, followed by those of the old `edges` that touch none of `vertices`.

    Both tables have the same columns. `vertices` is a list of vertex numbers.
    """
    # The last entry of `is_replaced` stands for all vertices with higher numbers than those given.
    last = 0
    for vertex in vertices:
        last = max(last, vertex + 1)
    is_replaced = np.zeros(last + 1, np.bool_)
    for vertex in vertices:
        is_replaced[vertex] = True

    width = new.shape[1]
    table = np.empty((len(new) + len(edges), width))
    for edge in range(len(new)):
        for column in range(width):
            table[edge, column] = new[edge, column]
    count = len(new)
    for edge in range(len(edges)):
        tail = min(int(edges[edge, TAIL]), last)
        head = min(int(edges[edge, HEAD]), last)
        if not (is_replaced[tail] or is_replaced[head]):
            for column in range(width):
                table[count, column] = edges[edge, column]
            count += 1
    return table[:count]


@compiled
def first_conflict(edges: Floats, count: int, radius: float) -> tuple[int, int]:
    """Test the first `count` edges of the table, which have moved, against all edges, pair by pair.

    Return the first vertex that lies within `radius` of an edge that is not its own, and that edge's row.
    If there is none, return `CROSSING` twice if two edges cross, and otherwise `NO_CONFLICT` twice.
    """
    # This is the bounding box of the moved edges. Other edges that miss it need no test.
    west, south = np.inf, np.inf
    east, north = -np.inf, -np.inf
    outcome = NO_CONFLICT
    for edge in range(len(edges)):
        left = min(edges[edge, 0], edges[edge, 2]) - radius
        right = max(edges[edge, 0], edges[edge, 2]) + radius
        low = min(edges[edge, 1], edges[edge, 3]) - radius
        high = max(edges[edge, 1], edges[edge, 3]) + radius
        if edge < count:
            west, south = min(west, left), min(south, low)
            east, north = max(east, right), max(north, high)
        elif left > east or right < west or low > north or high < south:
            continue
        for moved in range(min(edge, count)):
            if min(edges[moved, 0], edges[moved, 2]) > right or max(edges[moved, 0], edges[moved, 2]) < left:
                continue
            # The four cases are each end of either edge, against the other edge.
            for case in range(4):
                source, target = (edge, moved) if case < 2 else (moved, edge)
                end = case % 2
                vertex = edges[source, TAIL + end]
                x, y = edges[source, 2 * end], edges[source, 2 * end + 1]
                is_shared = vertex == edges[target, TAIL] or vertex == edges[target, HEAD]
                if not is_shared and to_segment(edges, target, x, y)[0] < radius**2:
                    return int(vertex), target
            if _straddles(edges, edge, moved) and _straddles(edges, moved, edge):
                outcome = CROSSING
    return outcome, outcome


@inlined
def _straddles(edges: Floats, line: int, edge: int) -> bool:
    """Tell whether row `edge` ends on both sides of the line through row `line`, by more than rounding."""
    x, y = edges[line, 0], edges[line, 1]
    u, v = edges[line, 2] - x, edges[line, 3] - y
    tail_side = u * (edges[edge, 1] - y) - v * (edges[edge, 0] - x)
    head_side = u * (edges[edge, 3] - y) - v * (edges[edge, 2] - x)
    return bool(min(tail_side, head_side) < -1e-9 and max(tail_side, head_side) > 1e-9)
