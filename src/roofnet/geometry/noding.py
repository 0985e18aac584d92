"""The faces into which segments cut the plane, by snap rounding. GEOS takes five times as long.

Coordinates are whole numbers. Every end and crossing makes its unit square a node, and a segment is bent
through each such square that it touches. After that no two edges cross.
"""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.segments import index_segments, near_pairs

# The squares are shifted a little askew, so that no segment grazes a corner exactly.
_SHIFT_X, _SHIFT_Y = 1.7e-4, 3.1e-4


def planar_graph(segments: Floats) -> tuple[Floats, Ints, Ints]:
    """From rows of x, y, x, y: the nodes, the half-edges, and the face to the left of each, or -1.

    A half-edge is a row of tail, head and source: twice its segment's number, and one more if it runs against
    that. Twins stand in pairs.
    """
    crossings = _crossings(segments, *index_segments(segments, 1.0)[1:])
    nodes = np.unique(crossings.view(complex)).view(float).reshape(-1, 2)
    edges = _edges(segments, nodes)
    return nodes, edges, trace_faces(nodes, edges)


def trace_faces(nodes: Floats, edges: Ints) -> Ints:
    """The face to the left of each half-edge, or -1. Nodes are sorted from the west."""
    return _faces(nodes, edges, np.argsort(edges[:, 0], kind="stable"))


@compiled
def _crossings(segments: Floats, members: Ints, firsts: Ints) -> Floats:
    """The x and y of every end and every crossing, in one row. A crossing may stand more than once."""
    found = np.empty(0)
    for _ in range(2):  # The first pass only counts.
        size = segments.size
        for square in range(len(firsts) - 2):
            for slot in range(firsts[square], firsts[square + 1]):
                i = members[slot]
                x, y = segments[i, 0], segments[i, 1]
                u, v = segments[i, 2] - x, segments[i, 3] - y
                for j in members[firsts[square] : slot]:
                    p, q = segments[j, 0] - x, segments[j, 1] - y
                    r, s = segments[j, 2] - segments[j, 0], segments[j, 3] - segments[j, 1]
                    along, other = (p * s - q * r) / (u * s - v * r), (p * v - q * u) / (u * s - v * r)
                    if 0 < along < 1 and 0 < other < 1:
                        size += 2
                        if len(found):
                            found[size - 2] = x + math.floor(along * u + 0.5 - _SHIFT_X)
                            found[size - 1] = y + math.floor(along * v + 0.5 - _SHIFT_Y)
        found = found if len(found) else np.empty(size)
    for index in range(segments.size):
        found[index] = segments[index // 4, index % 4]
    return found


def _edges(segments: Floats, nodes: Floats) -> Ints:
    pairs = near_pairs(nodes, segments, 1.0)
    places = _places(segments, nodes, pairs)
    order = np.lexsort((places, pairs[:, 1]))
    stops, numbers = pairs[order[np.isfinite(places[order])]].T
    rows = np.flatnonzero(numbers[1:] == numbers[:-1])
    tails, heads = stops[rows], stops[rows + 1]
    # Where segments run together, the first is the edge's source.
    keys = np.minimum(tails, heads) * len(nodes) + np.maximum(tails, heads)
    rows = rows[np.unique(keys, return_index=True)[1]]
    tails, heads, sources = stops[rows], stops[rows + 1], 2 * numbers[rows]
    return np.column_stack([tails, heads, sources, heads, tails, sources + 1]).reshape(-1, 3)


@compiled
def _places(segments: Floats, nodes: Floats, pairs: Ints) -> Floats:
    """How far along its segment each node lies; infinite if the segment misses the node's square."""
    places = np.empty(len(pairs))
    for pair in range(len(pairs)):
        node, segment = pairs[pair, 0], pairs[pair, 1]
        x, y = nodes[node, 0] - segments[segment, 0], nodes[node, 1] - segments[segment, 1]
        u, v = segments[segment, 2] - segments[segment, 0], segments[segment, 3] - segments[segment, 1]
        is_in_box = x * (x - u) <= 0 and y * (y - v) <= 0
        is_touched = is_in_box and 2 * abs(u * (y + _SHIFT_Y) - v * (x + _SHIFT_X)) < abs(u) + abs(v)
        places[pair] = x * u + y * v if is_touched else np.inf
    return places


@compiled
def _faces(nodes: Floats, edges: Ints, by_tail: Ints) -> Ints:
    """Walk round each face. A walk that runs clockwise is round an island, and joins the face west of it."""
    angles, firsts = np.empty(len(edges)), np.zeros(len(nodes) + 1, np.int64)
    for edge in range(len(edges)):
        tail, head = edges[edge, 0], edges[edge, 1]
        angles[edge] = math.atan2(nodes[head, 1] - nodes[tail, 1], nodes[head, 0] - nodes[tail, 0])
        firsts[tail + 1] += 1
    for node in range(len(nodes)):
        firsts[node + 1] += firsts[node]
    faces, walk, count = np.full(len(edges), -2), np.empty(len(edges), np.int64), 0
    # Nodes are sorted from the west, so each walk starts at its own western end.
    for start in by_tail:
        x, y, edge, size, area = nodes[edges[start, 0], 0], nodes[edges[start, 0], 1], start, 0, 0.0
        while faces[edge] == -2:
            faces[edge], walk[size], size = count, edge, size + 1
            tail, head, back, least = edges[edge, 0], edges[edge, 1], angles[edge ^ 1], np.inf
            area += (nodes[tail, 0] - x) * (nodes[head, 1] - y) - (nodes[tail, 1] - y) * (nodes[head, 0] - x)
            for slot in range(firsts[head], firsts[head + 1]):
                turn = back - angles[by_tail[slot]] + (math.tau if back <= angles[by_tail[slot]] else 0.0)
                if turn < least:
                    edge, least = by_tail[slot], turn
        if area > 0:
            count += 1
        elif size:
            around, nearest = -1, -np.inf
            for edge in range(len(edges)):
                x0, y0 = nodes[edges[edge, 0], 0], nodes[edges[edge, 0], 1]
                x1, y1 = nodes[edges[edge, 1], 0], nodes[edges[edge, 1], 1]
                crossing = x0 + (y + 1e-6 - y0) / (y1 - y0) * (x1 - x0)
                if y0 > y >= y1 and min(x0, x1) < x and nearest < crossing < x:
                    around, nearest = faces[edge], crossing
            for slot in range(size):
                faces[walk[slot]] = around
    return faces
