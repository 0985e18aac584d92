"""The integral over a surface of the squared distance to the nearest point, sampled or exact.

Both ways give the same moments for each triangle, as means over it: in three rows, the offset to the nearest
point times each corner's barycentric weight; and at the head of a fourth, the squared distance.
"""

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.neighbours import nearest_neighbours
from roofnet.geometry.vectors import Vector, add_to, dot, minus, row, scaled

# The number of samples over a whole roof. They keep a first fit within about 0.3 m.
_SAMPLES = 300
# The fraction of the golden ratio, whose multiples spread evenly between 0 and 1.
_GOLDEN_FRACTION = 0.6180339887
# So many neighbours nearly always bound a point's Voronoi cell. Where they may not, all points are tried.
_CELL_NEIGHBOURS = 24
# The room for the corners of a Voronoi cell within a triangle, which seldom has over ten.
_RING_SIZE = 64


def even_samples(vertices: Floats, triangles: Ints) -> Floats:
    """Spread samples over a mesh by a low-discrepancy sequence, on each triangle as many as its area asks.

    A row has the triangle, three barycentric weights, the sample's share of the triangle's area, and the
    point that was last found nearest to it.
    """
    a, b, c = vertices[triangles.T]
    ab = b - a
    ac = c - a
    areas = np.sqrt(np.abs((ab * ab).sum(axis=1) * (ac * ac).sum(axis=1) - (ab * ac).sum(axis=1) ** 2))
    counts = np.ceil(_SAMPLES * (areas + 1e-9) / (areas.sum() + 1e-9)).astype(np.int64)
    owners = np.arange(len(triangles)).repeat(counts)
    ranks = np.arange(len(owners)) - (counts.cumsum() - counts)[owners]
    outward = np.sqrt((ranks + 0.5) / counts[owners])
    sideways = (ranks * _GOLDEN_FRACTION + 0.5) % 1
    weights = 1 - outward, outward * sideways, outward * (1 - sideways)
    shares = 1 / counts[owners]
    return np.array([owners, *weights, shares, np.zeros(len(owners))]).T.copy()


@compiled
def sampled_moments(samples: Floats, vertices: Floats, triangles: Ints, points: Floats) -> Floats:
    """Return each triangle's moments, as sums over the rows of `even_samples`.

    `points` must be sorted by x. The search for a sample's nearest point starts at the one that it had last,
    which is kept in `samples`, and goes both ways until x alone is too far.
    """
    moments = np.zeros((4 * len(triangles), 3))
    for sample in range(len(samples)):
        triangle = int(samples[sample, 0])
        share = samples[sample, 4]
        start = int(samples[sample, 5])
        place = (0.0, 0.0, 0.0)
        for k in range(3):
            place = minus(place, scaled(row(vertices, triangles[triangle, k]), -samples[sample, 1 + k]))

        nearest = start
        offset = minus(row(points, start), place)
        least_squared = dot(offset, offset)
        for step in (1, -1):
            point = start + step
            while 0 <= point < len(points):
                offset = minus(row(points, point), place)
                if offset[0] * step > 0 and offset[0] ** 2 > least_squared:
                    break
                if dot(offset, offset) < least_squared:
                    least_squared = dot(offset, offset)
                    nearest = point
                point += step
        samples[sample, 5] = nearest

        moments[4 * triangle + 3, 0] += share * least_squared
        offset = minus(row(points, nearest), place)
        for k in range(3):
            add_to(moments, 4 * triangle + k, offset, share * samples[sample, 1 + k])
    return moments


def cell_neighbours(points: Floats) -> Ints:
    """Return each point's nearest neighbours, the nearest first, as `exact_moments` needs them."""
    return nearest_neighbours(points, points, min(_CELL_NEIGHBOURS, len(points)))


@compiled
def exact_moments(vertices: Floats, triangles: Ints, points: Floats, neighbours: Ints) -> Floats:
    """Return each triangle's moments, integrated exactly over the points' Voronoi cells within it.

    Each triangle is clipped to the cell that holds its first corner, and to the neighbours of every cell that
    it meets. A place on it is `origin + u * b + v * c`. But for a term of the triangle alone, the integrands
    are linear in u and v within a cell.
    """
    count = len(points)
    moments = np.zeros((4 * len(triangles), 3))
    rings = np.empty((2 * _RING_SIZE, 3))
    # The squared distance from (u, v) to a point is the point's row times (1, u, v), plus that term.
    squared = np.empty((count, 3))
    queue = np.empty(count, np.int64)
    last_queued_for = np.full(count, -1)
    for triangle in range(len(triangles)):
        origin = row(vertices, triangles[triangle, 0])
        b = minus(row(vertices, triangles[triangle, 1]), origin)
        c = minus(row(vertices, triangles[triangle, 2]), origin)
        first = 0
        for point in range(count):
            offset = minus(row(points, point), origin)
            squared[point, 0] = dot(offset, offset)
            squared[point, 1] = -2 * dot(offset, b)
            squared[point, 2] = -2 * dot(offset, c)
            if squared[point, 0] < squared[first, 0]:
                first = point

        queue[0] = first
        last_queued_for[first] = triangle
        done = 0
        queued = 1
        while done < queued:
            point = queue[done]
            done += 1
            place = minus(row(points, point), origin)
            size, start = _voronoi_cell(rings, point, points, neighbours, squared, place, b, c)
            # The shoelace formula gives the cell's share of the triangle, and its integrals of u and v.
            share = u = v = 0.0
            for k in range(start, start + size):
                previous = k - 1 if k > start else start + size - 1
                part = rings[previous, 0] * rings[k, 1] - rings[previous, 1] * rings[k, 0]
                u += part * (rings[previous, 0] + rings[k, 0]) / 3
                v += part * (rings[previous, 1] + rings[k, 1]) / 3
                share += part
                other = int(rings[k, 2])
                if other >= 0 and last_queued_for[other] != triangle:
                    queue[queued] = other
                    last_queued_for[other] = triangle
                    queued += 1
            moments[4 * triangle + 3, 0] += dot(row(squared, point), (share, u, v))
            for k, weight in enumerate((share - u - v, u, v)):
                add_to(moments, 4 * triangle + k, place, weight)

        # These are the terms of the triangle alone.
        moments[4 * triangle + 3, 0] += (dot(b, b) + dot(b, c) + dot(c, c)) / 6
        for k in range(3):
            own_term = minus(scaled(b, -1.0 - (k == 1)), scaled(c, 1.0 + (k == 2)))
            add_to(moments, 4 * triangle + k, own_term, 1 / 12)
    return moments


@inlined
def _voronoi_cell(
    rings: Floats,
    point: int,
    points: Floats,
    neighbours: Ints,
    squared: Floats,
    place: Vector,
    b: Vector,
    c: Vector,
) -> tuple[int, int]:
    """Clip a triangle to one point's Voronoi cell. Return the size of that ring, and its start in `rings`.

    `b` and `c` are the triangle's sides, and `place` is the point's offset from the corner where they meet.
    A row of `squared` gives a point's squared distance as factors of (1, u, v). A point that is over twice
    as far as the cell's farthest corner cannot cut it.
    """
    for k in range(3):
        rings[k, 0] = k == 1
        rings[k, 1] = k == 2
        rings[k, 2] = -1
    size = 3
    start = 0
    farthest_squared = np.inf
    known = neighbours.shape[1]
    # The neighbours come first, the nearest first, and then all the points.
    for slot in range(known + len(points)):
        other = neighbours[point, slot] if slot < known else slot - known
        if other == point:
            continue
        offset = minus(row(points, other), row(points, point))
        if dot(offset, offset) > 4 * farthest_squared:
            if slot < known:
                break
            continue
        start_before = start
        size, start = _clip(rings, start, size, minus(row(squared, other), row(squared, point)), other)
        if start != start_before:
            farthest_squared = 0.0
            for k in range(start, start + size):
                offset = minus(minus(place, scaled(b, rings[k, 0])), scaled(c, rings[k, 1]))
                farthest_squared = max(farthest_squared, dot(offset, offset))
    return size, start


@inlined
def _clip(rings: Floats, start: int, size: int, factors: Vector, label: int) -> tuple[int, int]:
    """Clip a ring to where `factors` times (1, u, v) is not negative. Return its new size and start.

    A corner is a row of u, v and the label of the edge that ends there, and the new edge gets `label`. A
    ring that changes is written to the other half of `rings`.
    """
    least = np.inf
    for k in range(start, start + size):
        least = min(least, dot(factors, (1.0, rings[k, 0], rings[k, 1])))
    if least >= 0:
        return size, start
    new_start = _RING_SIZE - start
    end = new_start
    u = rings[start + size - 1, 0]
    v = rings[start + size - 1, 1]
    before = dot(factors, (1.0, u, v))
    for k in range(start, start + min(size, _RING_SIZE // 2)):
        here = dot(factors, (1.0, rings[k, 0], rings[k, 1]))
        if (before >= 0) != (here >= 0):
            share = before / (before - here)
            rings[end, 0] = u + share * (rings[k, 0] - u)
            rings[end, 1] = v + share * (rings[k, 1] - v)
            rings[end, 2] = label if here >= 0 else rings[k, 2]
            end += 1
        u = rings[k, 0]
        v = rings[k, 1]
        before = here
        if here >= 0:
            rings[end, 0] = u
            rings[end, 1] = v
            rings[end, 2] = rings[k, 2]
            end += 1
    return end - new_start, new_start
