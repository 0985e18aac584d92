"""The faces into which segments cut the plane, by snap rounding. GEOS takes five times as long.

Coordinates are whole numbers. Every end and crossing makes its unit square a node (a "hot pixel"), and a
segment is bent through each such square that it touches. After that no two edges cross.
"""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.segments import index_segments, near_pairs

# The squares are shifted east by this share of their side, so that no segment grazes a corner exactly.
_SHIFT_X = 1.7e-4
# They are shifted north by another share, so that this holds for diagonals too.
_SHIFT_Y = 3.1e-4
# The face of a half-edge that no walk has reached yet.
_UNVISITED = -2


def planar_graph(segments: Floats) -> tuple[Floats, Ints, Ints]:
    """Build the arrangement of (s, 4) segments, each a row of whole x0, y0, x1, y1.

    Return the (v, 2) nodes, the (e, 3) half-edges, and the (e,) face on the left of each, which is -1 for the
    unbounded face. A half-edge is a row of tail, head and source: twice its segment's number, plus one if it
    runs against that segment. Rows 2i and 2i + 1 are twins.
    """
    index = index_segments(segments, 1.0)
    coordinates = _crossings(segments, index.members, index.firsts)
    # As complex numbers, the points are sorted by x and then by y, and repeats are dropped, in one step.
    nodes = np.unique(coordinates.view(complex)).view(float).reshape(-1, 2)
    edges = _half_edges(segments, nodes)
    return nodes, edges, trace_faces(nodes, edges)


def trace_faces(nodes: Floats, edges: Ints) -> Ints:
    """Return the number of the face on the left of each half-edge of a planar graph, or -1 if unbounded.

    The (v, 2) nodes must be sorted by x and then y. Each row of `edges` starts with its tail and its head,
    and rows 2i and 2i + 1 are twins.
    """
    return _faces(nodes, edges, np.argsort(edges[:, 0], kind="stable"))


@compiled
def _crossings(segments: Floats, members: Ints, firsts: Ints) -> Floats:
    """Return every end and every rounded crossing of the (s, 4) segments, as a flat array of x, y, x, y...

    `members` and `firsts` are those of their `SegmentIndex`. All pairs within each of its squares are tested,
    so a crossing may stand more than once.
    """
    found = np.empty(0)
    for is_counted in (False, True):  # The first pass only counts.
        size = segments.size  # The ends come first.
        for square in range(len(firsts) - 2):
            for slot in range(firsts[square], firsts[square + 1]):
                # Segment i runs from (x, y) along (u, v). Segment j starts (p, q) from there, along (r, s).
                i = members[slot]
                x, y = segments[i, 0], segments[i, 1]
                u, v = segments[i, 2] - x, segments[i, 3] - y
                for j in members[firsts[square] : slot]:
                    p, q = segments[j, 0] - x, segments[j, 1] - y
                    r, s = segments[j, 2] - segments[j, 0], segments[j, 3] - segments[j, 1]
                    determinant = u * s - v * r
                    along_i = (p * s - q * r) / determinant
                    along_j = (p * v - q * u) / determinant
                    if 0 < along_i < 1 and 0 < along_j < 1:
                        if is_counted:
                            found[size] = x + math.floor(along_i * u + 0.5 - _SHIFT_X)
                            found[size + 1] = y + math.floor(along_i * v + 0.5 - _SHIFT_Y)
                        size += 2
        if not is_counted:
            found = np.empty(size)
    for index in range(segments.size):
        found[index] = segments[index // 4, index % 4]
    return found


def _half_edges(segments: Floats, nodes: Floats) -> Ints:
    """Split the (s, 4) segments at each of the (v, 2) nodes whose square they touch.

    Return (e, 3) half-edges as rows of tail, head and source, which `planar_graph` explains.
    """
    pairs = near_pairs(nodes, segments, 1.0)
    positions = _places(segments, nodes, pairs)
    order = np.lexsort((positions, pairs[:, 1]))
    order = order[np.isfinite(positions[order])]
    # These list the nodes along each segment in turn. Two in a row on one segment make an edge.
    stops, segment_numbers = pairs[order].T
    rows = np.flatnonzero(segment_numbers[1:] == segment_numbers[:-1])
    tails, heads = stops[rows], stops[rows + 1]

    # Where segments run together, the first is the edge's source.
    keys = np.minimum(tails, heads) * len(nodes) + np.maximum(tails, heads)
    rows = rows[np.unique(keys, return_index=True)[1]]
    tails, heads = stops[rows], stops[rows + 1]
    sources = 2 * segment_numbers[rows]
    return np.column_stack([tails, heads, sources, heads, tails, sources + 1]).reshape(-1, 3)


@compiled
def _places(segments: Floats, nodes: Floats, pairs: Ints) -> Floats:
    """Return for each pair how far along the segment the node lies, times the segment's length.

    The (p, 2) `pairs` index the (v, 2) nodes and the (s, 4) segments. The answer is infinite where the
    segment misses the node's unit square.
    """
    positions = np.empty(len(pairs))
    for pair in range(len(pairs)):
        node, segment = pairs[pair, 0], pairs[pair, 1]
        x, y = nodes[node, 0] - segments[segment, 0], nodes[node, 1] - segments[segment, 1]
        u, v = segments[segment, 2] - segments[segment, 0], segments[segment, 3] - segments[segment, 1]
        is_in_box = x * (x - u) <= 0 and y * (y - v) <= 0
        is_touched = is_in_box and 2 * abs(u * (y + _SHIFT_Y) - v * (x + _SHIFT_X)) < abs(u) + abs(v)
        positions[pair] = x * u + y * v if is_touched else np.inf
    return positions


@compiled
def _faces(nodes: Floats, edges: Ints, by_tail: Ints) -> Ints:
    """Return the (e,) face on the left of each half-edge, or -1, by walking round the faces as in a DCEL.

    `nodes` is (v, 2), sorted by x and then y. Rows of `edges` start with tail and head, twins stand in pairs,
    and `by_tail` sorts the rows by their tails. A walk that runs counter-clockwise bounds a new face. Any
    other goes round an island, and joins the face that lies to the west of it.
    """
    # The half-edges that leave a node are `by_tail[firsts[node]:firsts[node + 1]]`.
    angles = np.empty(len(edges))
    firsts = np.zeros(len(nodes) + 1, np.int64)
    for edge in range(len(edges)):
        tail, head = edges[edge, 0], edges[edge, 1]
        angles[edge] = math.atan2(nodes[head, 1] - nodes[tail, 1], nodes[head, 0] - nodes[tail, 0])
        firsts[tail + 1] += 1
    for node in range(len(nodes)):
        firsts[node + 1] += firsts[node]

    faces = np.full(len(edges), _UNVISITED)
    walk = np.empty(len(edges), np.int64)
    face_count = 0
    # Nodes are sorted from the west, so each walk starts at its own western end.
    for start in by_tail:
        x, y = nodes[edges[start, 0], 0], nodes[edges[start, 0], 1]
        edge = start
        size = 0
        area = 0.0  # This is twice the signed area, by the shoelace formula.
        while faces[edge] == _UNVISITED:
            faces[edge] = face_count
            walk[size] = edge
            size += 1
            tail, head = edges[edge, 0], edges[edge, 1]
            area += (nodes[tail, 0] - x) * (nodes[head, 1] - y) - (nodes[tail, 1] - y) * (nodes[head, 0] - x)
            # Go on by the first half-edge that lies clockwise from the way back.
            back = angles[edge ^ 1]
            least_turn = np.inf
            for slot in range(firsts[head], firsts[head + 1]):
                turn = back - angles[by_tail[slot]]
                if turn <= 0:
                    turn += math.tau
                if turn < least_turn:
                    edge = by_tail[slot]
                    least_turn = turn

        if area > 0:
            face_count += 1
        elif size:
            # On a ray to the west, the nearest half-edge that runs south has the enclosing face on its left.
            enclosing = -1
            nearest_x = -np.inf
            for edge in range(len(edges)):
                x0, y0 = nodes[edges[edge, 0], 0], nodes[edges[edge, 0], 1]
                x1, y1 = nodes[edges[edge, 1], 0], nodes[edges[edge, 1], 1]
                crossing = x0 + (y + 1e-6 - y0) / (y1 - y0) * (x1 - x0)
                if y0 > y >= y1 and min(x0, x1) < x and nearest_x < crossing < x:
                    enclosing = faces[edge]
                    nearest_x = crossing
            for slot in range(size):
                faces[walk[slot]] = enclosing
    return faces
