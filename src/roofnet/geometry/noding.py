"""The faces into which segments cut the plane, by snap rounding. GEOS takes five times as long.

Coordinates are whole numbers. Every end and crossing makes its unit square a node, and a segment is bent
through each such square that it touches. After that no two edges cross.
"""

import math

import numpy as np

from roofnet.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined

# The squares are shifted a little askew, so that no segment grazes a corner exactly.
_SHIFT_X, _SHIFT_Y = 1.7e-4, 3.1e-4


def planar_graph(segments: Floats) -> tuple[Floats, Ints, Ints]:
    """From rows of x, y, x, y: the nodes, the half-edges, and the face to the left of each, or -1.

    A half-edge is a row of tail, head and source: twice its segment's number, and one more if it runs against
    that. Twins stand in pairs.
    """
    nodes = np.unique(_crossings(segments).view(complex)).view(float).reshape(-1, 2)
    edges = _edges(segments, nodes)
    return nodes, edges, _faces(nodes, edges, np.argsort(edges[:, 0], kind="stable"))


@compiled
def _crossings(segments: Floats) -> Floats:
    """The x and y of every end and every crossing, in one row."""
    count, found = len(segments), np.empty(0)
    for _ in range(2):  # The first pass only counts.
        size = 4 * count
        for i in range(count):
            x, y = segments[i, 0], segments[i, 1]
            u, v = segments[i, 2] - x, segments[i, 3] - y
            for j in range(i):
                p, q = segments[j, 0] - x, segments[j, 1] - y
                r, s = segments[j, 2] - segments[j, 0], segments[j, 3] - segments[j, 1]
                along, other = (p * s - q * r) / (u * s - v * r), (p * v - q * u) / (u * s - v * r)
                if 0 < along < 1 and 0 < other < 1:
                    size += 2
                    if len(found):
                        found[size - 2] = x + math.floor(along * u + 0.5 - _SHIFT_X)
                        found[size - 1] = y + math.floor(along * v + 0.5 - _SHIFT_Y)
        found = found if len(found) else np.empty(size)
    for index in range(4 * count):
        found[index] = segments[index // 4, index % 4]
    return found


@inlined
def _touches(segments: Floats, segment: int, x: float, y: float) -> bool:
    x0, y0, x1, y1 = segments[segment, 0], segments[segment, 1], segments[segment, 2], segments[segment, 3]
    side = (x1 - x0) * (y - y0 + _SHIFT_Y) - (y1 - y0) * (x - x0 + _SHIFT_X)
    is_in_box = ((x - x0) * (x - x1) <= 0) & ((y - y0) * (y - y1) <= 0)
    return bool(is_in_box & (2 * abs(side) < abs(x1 - x0) + abs(y1 - y0)))


@compiled
def _edges(segments: Floats, nodes: Floats) -> Ints:
    most = 0
    for segment in range(len(segments)):
        for node in range(len(nodes)):
            most += 2 * _touches(segments, segment, nodes[node, 0], nodes[node, 1])
    edges, stops, places = np.empty((most, 3), np.int64), np.empty(len(nodes), np.int64), np.empty(len(nodes))
    # The half-edges that leave each node, as linked lists.
    firsts, nexts, count = np.full(len(nodes), -1), np.empty(most, np.int64), 0
    for segment in range(len(segments)):
        u, v, size = (
            segments[segment, 2] - segments[segment, 0],
            segments[segment, 3] - segments[segment, 1],
            0,
        )
        for node in range(len(nodes)):
            if _touches(segments, segment, nodes[node, 0], nodes[node, 1]):
                place, slot = (nodes[node, 0] - nodes[0, 0]) * u + (nodes[node, 1] - nodes[0, 1]) * v, size
                while slot and places[slot - 1] > place:
                    places[slot], stops[slot], slot = places[slot - 1], stops[slot - 1], slot - 1
                places[slot], stops[slot], size = place, node, size + 1
        for slot in range(size - 1):
            known = firsts[stops[slot]]
            while known >= 0 and edges[known, 1] != stops[slot + 1]:
                known = nexts[known]
            for back in range(2 if known < 0 else 0):
                tail, head = stops[slot + back], stops[slot + 1 - back]
                edges[count, 0], edges[count, 1], edges[count, 2] = tail, head, 2 * segment + back
                nexts[count], firsts[tail], count = firsts[tail], count, count + 1
    return edges[:count]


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
