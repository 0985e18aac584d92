"""The integral over a surface of the squared distance to the nearest point, as a quadrature.

A quadrature has a row for each sample: its triangle, its three barycentric weights, its share of the
triangle's area, and the point nearest to it.
"""

import numpy as np
from scipy.spatial import Delaunay

from roofnet.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.vectors import Vector, cross, dot, minus, row, scaled

# The samples over a whole roof. They keep a first fit within about 0.3 m.
_SAMPLES = 300
# Room for the corners of a Voronoi cell within a triangle, which seldom has over ten.
_RING_SIZE = 64


def even_samples(vertices: Floats, triangles: Ints) -> Floats:
    """A low-discrepancy sequence over each triangle, as long as its area asks. No nearest points yet."""
    a, b, c = vertices[triangles.T]
    areas = np.linalg.norm(np.cross(b - a, c - a), axis=1)
    counts = np.ceil(_SAMPLES * (areas + 1e-9) / (areas.sum() + 1e-9)).astype(np.int64)
    owners = np.repeat(np.arange(len(triangles)), counts)
    ranks = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
    outward, sideways = np.sqrt((ranks + 0.5) / counts[owners]), (ranks * 0.6180339887 + 0.5) % 1
    weights = 1 - outward, outward * sideways, outward * (1 - sideways)
    return np.column_stack([owners, *weights, 1 / counts[owners], np.zeros(len(owners))])


@compiled
def with_nearest(samples: Floats, vertices: Floats, triangles: Ints, points: Floats) -> Floats:
    """`points` are sorted by x, so the search goes both ways from a sample until x alone is too far."""
    for sample in samples:
        corners, at = triangles[int(sample[0])], (0.0, 0.0, 0.0)
        for k in range(3):
            at = minus(at, scaled(row(vertices, corners[k]), -sample[1 + k]))
        start = int(sample[5])
        offset = minus(at, row(points, start))
        best = dot(offset, offset)
        for step in (1, -1):
            point = start + step
            while 0 <= point < len(points):
                offset = minus(row(points, point), at)
                if offset[0] * step > 0 and offset[0] ** 2 > best:
                    break
                if dot(offset, offset) < best:
                    best, sample[5] = dot(offset, offset), point
                point += step
    return samples


def voronoi_neighbours(points: Floats) -> tuple[Ints, Ints]:
    """Where each point's neighbours begin, and all neighbours. Joggling lets the points be coplanar."""
    starts, neighbours = Delaunay(points, qhull_options="QJ").vertex_neighbor_vertices
    return starts.astype(np.int64), neighbours.astype(np.int64)


@compiled
def voronoi_samples(
    vertices: Floats, triangles: Ints, points: Floats, starts: Ints, neighbours: Ints
) -> Floats:
    """The exact quadrature, over the restricted Voronoi diagram.

    Each triangle is clipped to the cell that holds its first corner, and to the neighbours of every cell
    that it meets. The integrand is quadratic there, which the middles of edges integrate exactly.
    """
    samples, count = np.empty((16 * (len(points) + len(triangles)), 6)), 0
    rings, squared = np.zeros((2, _RING_SIZE, 3)), np.empty((len(points), 3))
    queue, seen = np.empty(len(points), np.int64), np.full(len(points), -1)
    for triangle in range(len(triangles)):
        first = 0
        for point in range(len(points)):
            for k in range(3):
                offset = minus(row(vertices, triangles[triangle, k]), row(points, point))
                squared[point, k] = dot(offset, offset)
            first = point if squared[point, 0] < squared[first, 0] else first
        queue[0], seen[first], done, waiting = first, triangle, 0, 1
        while done < waiting:
            point, done, size, now = queue[done], done + 1, 3, 0
            for k in range(9):
                rings[0, k // 3, k % 3] = k % 4 == 0
            for slot in range(starts[point], starts[point + 1]):
                size, now = _clip(
                    rings, now, size, minus(row(squared, neighbours[slot]), row(squared, point))
                )
                if size == 0:
                    break
            for slot in range(starts[point], starts[point + 1] if size or point == first else 0):
                if seen[neighbours[slot]] != triangle:
                    queue[waiting], seen[neighbours[slot]], waiting = neighbours[slot], triangle, waiting + 1
            while count + 3 * size > len(samples):
                samples = _double(samples)
            ring = rings[now]
            for tip in range(1, size - 1):
                share = abs(dot(row(ring, 0), cross(row(ring, tip), row(ring, tip + 1))))
                for a, b in ((0, tip), (tip, tip + 1), (tip + 1, 0)):
                    samples[count, 0], samples[count, 4], samples[count, 5] = triangle, share / 3, point
                    for k in range(3):
                        samples[count, 1 + k] = (ring[a, k] + ring[b, k]) / 2
                    count += 1
    return samples[:count]


@compiled
def _double(rows: Floats) -> Floats:
    longer = np.empty((2 * len(rows), rows.shape[1]))
    for index in range(len(rows)):
        for column in range(rows.shape[1]):
            longer[index, column] = rows[index, column]
    return longer


@inlined
def _clip(rings: Floats, now: int, size: int, factors: Vector) -> tuple[int, int]:
    """Clip one of two rings to where a linear function is not negative. Returns its size, and which."""
    least = np.inf
    for index in range(size):
        least = min(least, dot((rings[now, index, 0], rings[now, index, 1], rings[now, index, 2]), factors))
    if least >= 0:
        return size, now
    kept, new, last = 0, 1 - now, (rings[now, size - 1, 0], rings[now, size - 1, 1], rings[now, size - 1, 2])
    for index in range(min(size, _RING_SIZE // 2)):
        here = rings[now, index, 0], rings[now, index, 1], rings[now, index, 2]
        start, end = dot(last, factors), dot(here, factors)
        if (start >= 0) != (end >= 0):
            crossing = minus(last, scaled(minus(last, here), start / (start - end)))
            rings[new, kept, 0], rings[new, kept, 1], rings[new, kept, 2] = crossing
            kept += 1
        rings[new, kept, 0], rings[new, kept, 1], rings[new, kept, 2] = last = here
        kept += end >= 0
    return kept, new
