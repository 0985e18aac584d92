"""The integral over a surface of the squared distance to the nearest point, sampled or exact.

Both ways give the same moments for each triangle, as means over it: in three rows, the offset to the nearest
point times each corner's barycentric weight; and at the head of a fourth, the squared distance.
"""

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.neighbours import nearest_neighbours
from roofnet.geometry.vectors import Vector, add_to, dot, minus, row, scaled

# The samples over a whole roof. They keep a first fit within about 0.3 m.
_SAMPLES = 300
# These nearly always bound a point's Voronoi cell. Where they may not, all other points are tried.
_NEIGHBOURS = 24
# Room for the corners of a Voronoi cell within a triangle, which seldom has over ten.
_RING_SIZE = 64


def even_samples(vertices: Floats, triangles: Ints) -> Floats:
    """A low-discrepancy sequence over each triangle, as long as its area asks.

    A row has the triangle, three barycentric weights, a share of the area, and the last nearest point.
    """
    a, b, c = vertices[triangles.T]
    first, second = ((side * side).sum(axis=1) for side in (b - a, c - a))
    areas = np.sqrt(np.abs(first * second - ((b - a) * (c - a)).sum(axis=1) ** 2))
    counts = np.ceil(_SAMPLES * (areas + 1e-9) / (areas.sum() + 1e-9)).astype(np.int64)
    owners = np.arange(len(triangles)).repeat(counts)
    ranks = np.arange(len(owners)) - (counts.cumsum() - counts)[owners]
    outward, sideways = np.sqrt((ranks + 0.5) / counts[owners]), (ranks * 0.6180339887 + 0.5) % 1
    weights = 1 - outward, outward * sideways, outward * (1 - sideways)
    return np.array([owners, *weights, 1 / counts[owners], 0 * owners]).T.copy()


@compiled
def sampled_moments(samples: Floats, vertices: Floats, triangles: Ints, points: Floats) -> Floats:
    """`points` are sorted by x, so the search goes both ways from a sample until x alone is too far."""
    moments = np.zeros((4 * len(triangles), 3))
    for sample in range(len(samples)):
        triangle, start, at = int(samples[sample, 0]), int(samples[sample, 5]), (0.0, 0.0, 0.0)
        for k in range(3):
            at = minus(at, scaled(row(vertices, triangles[triangle, k]), -samples[sample, 1 + k]))
        nearest, offset = start, minus(row(points, start), at)
        best = dot(offset, offset)
        for step in (1, -1):
            point = start + step
            while 0 <= point < len(points):
                offset = minus(row(points, point), at)
                if offset[0] * step > 0 and offset[0] ** 2 > best:
                    break
                if dot(offset, offset) < best:
                    best, nearest = dot(offset, offset), point
                point += step
        samples[sample, 5], share = nearest, samples[sample, 4]
        moments[4 * triangle + 3, 0] += share * best
        for k in range(3):
            add_to(moments, 4 * triangle + k, minus(row(points, nearest), at), share * samples[sample, 1 + k])
    return moments


def cell_neighbours(points: Floats) -> Ints:
    return nearest_neighbours(points, points, min(_NEIGHBOURS, len(points)))


@compiled
def exact_moments(vertices: Floats, triangles: Ints, points: Floats, neighbours: Ints) -> Floats:
    """Over the restricted Voronoi diagram.

    Each triangle is clipped to the cell that holds its first corner, and to the neighbours of every cell that
    it meets. A point that is over twice as far as a cell's farthest corner cannot cut it. But for a term of
    the triangle alone, the integrands are linear in a cell.
    """
    count, known = len(points), neighbours.shape[1]
    moments, rings, squared = (
        np.zeros((4 * len(triangles), 3)),
        np.empty((2 * _RING_SIZE, 3)),
        np.empty((count, 3)),
    )
    queue, seen = np.empty(count, np.int64), np.full(count, -1)
    for triangle in range(len(triangles)):
        origin, first = row(vertices, triangles[triangle, 0]), 0
        b = minus(row(vertices, triangles[triangle, 1]), origin)
        c = minus(row(vertices, triangles[triangle, 2]), origin)
        # At weights u and v, the squared distance to a point is its row times (1, u, v), and that term.
        for point in range(count):
            offset = minus(row(points, point), origin)
            squared[point, 0], squared[point, 1] = dot(offset, offset), -2 * dot(offset, b)
            squared[point, 2], first = (
                -2 * dot(offset, c),
                point if squared[point, 0] < squared[first, 0] else first,
            )
        queue[0], seen[first], done, waiting = first, triangle, 0, 1
        while done < waiting:
            point, done, size, start, farthest = queue[done], done + 1, 3, 0, np.inf
            at = minus(row(points, point), origin)
            for k in range(3):
                rings[k, 0], rings[k, 1], rings[k, 2] = k == 1, k == 2, -1
            for slot in range(known + count):
                other = neighbours[point, slot] if slot < known else slot - known
                offset = minus(row(points, other), row(points, point))
                if other == point or dot(offset, offset) > 4 * farthest:
                    if other == point or slot >= known:
                        continue
                    break
                before = start
                size, start = _clip(
                    rings, start, size, minus(row(squared, other), row(squared, point)), other
                )
                if start != before:
                    farthest = 0.0
                    for k in range(start, start + size):
                        offset = minus(minus(at, scaled(b, rings[k, 0])), scaled(c, rings[k, 1]))
                        farthest = max(farthest, dot(offset, offset))
            share = u = v = 0.0
            for k in range(start, start + size):
                last, other = k - 1 if k > start else start + size - 1, int(rings[k, 2])
                part = rings[last, 0] * rings[k, 1] - rings[last, 1] * rings[k, 0]
                u, v = (
                    u + part * (rings[last, 0] + rings[k, 0]) / 3,
                    v + part * (rings[last, 1] + rings[k, 1]) / 3,
                )
                share += part
                if other >= 0 and seen[other] != triangle:
                    queue[waiting], seen[other], waiting = other, triangle, waiting + 1
            moments[4 * triangle + 3, 0] += dot(row(squared, point), (share, u, v))
            for k, weight in enumerate((share - u - v, u, v)):
                add_to(moments, 4 * triangle + k, at, weight)
        moments[4 * triangle + 3, 0] += (dot(b, b) + dot(b, c) + dot(c, c)) / 6
        for k in range(3):
            add_to(
                moments,
                4 * triangle + k,
                minus(scaled(b, -1.0 - (k == 1)), scaled(c, 1.0 + (k == 2))),
                1 / 12,
            )
    return moments


@inlined
def _clip(rings: Floats, start: int, size: int, factors: Vector, label: int) -> tuple[int, int]:
    """Clip a ring to where a linear function of (1, u, v) is not negative. Returns its size and start.

    A corner is a row of u, v and the label of the edge that ends there. A changed ring is in the other half.
    """
    least = np.inf
    for k in range(start, start + size):
        least = min(least, dot(factors, (1.0, rings[k, 0], rings[k, 1])))
    if least >= 0:
        return size, start
    new = end = _RING_SIZE - start
    u, v = rings[start + size - 1, 0], rings[start + size - 1, 1]
    before = dot(factors, (1.0, u, v))
    for k in range(start, start + min(size, _RING_SIZE // 2)):
        here = dot(factors, (1.0, rings[k, 0], rings[k, 1]))
        if (before >= 0) != (here >= 0):
            share = before / (before - here)
            rings[end, 0], rings[end, 1] = u + share * (rings[k, 0] - u), v + share * (rings[k, 1] - v)
            rings[end, 2], end = label if here >= 0 else rings[k, 2], end + 1
        u, v, before = rings[k, 0], rings[k, 1], here
        rings[end, 0], rings[end, 1], rings[end, 2] = u, v, rings[k, 2]
        end += here >= 0
    return end - new, new
