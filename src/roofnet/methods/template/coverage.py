"""The integral over a surface of the squared distance to the nearest point, as a quadrature.

A quadrature has a row for each sample: its triangle, its three barycentric weights, its share of the
triangle's area, and the point nearest to it.
"""

import numpy as np
from scipy.spatial import Delaunay

from roofnet.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.vectors import cross, dot, minus, row, scaled

_SAMPLES = 300
_MOST_CORNERS = 64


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
        gap = minus(at, row(points, start))
        best = dot(gap, gap)
        for step in (1, -1):
            point = start + step
            while 0 <= point < len(points):
                gap = minus(row(points, point), at)
                if gap[0] * step > 0 and gap[0] ** 2 > best:
                    break
                if dot(gap, gap) < best:
                    best, sample[5] = dot(gap, gap), point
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

    Each triangle is clipped to each point's cell. The integrand is quadratic there, which the middles of a
    triangle's edges integrate exactly.
    """
    samples, count = np.empty((48 * (len(points) + len(triangles)), 6)), 0
    ring, clipped, sides = np.empty((_MOST_CORNERS, 3)), np.empty((_MOST_CORNERS, 3)), np.empty(3)
    for triangle in range(len(triangles)):
        for point in range(len(points)):
            size = 3
            ring[:3] = 0
            ring[0, 0] = ring[1, 1] = ring[2, 2] = 1
            for other in neighbours[starts[point] : starts[point + 1]]:
                for k in range(3):
                    corner = row(vertices, triangles[triangle, k])
                    own, rival = minus(corner, row(points, point)), minus(corner, row(points, other))
                    sides[k] = dot(rival, rival) - dot(own, own)
                size = _clip(ring, size, sides, clipped)
                ring, clipped = clipped, ring
                if size == 0:
                    break
            for tip in range(1, size - 1):
                share = abs(dot(row(ring, 0), cross(row(ring, tip), row(ring, tip + 1))))
                for a, b in ((0, tip), (tip, tip + 1), (tip + 1, 0)):
                    if count == len(samples):
                        samples = np.concatenate((samples, samples))
                    samples[count, 0], samples[count, 4], samples[count, 5] = triangle, share / 3, point
                    for k in range(3):
                        samples[count, 1 + k] = (ring[a, k] + ring[b, k]) / 2
                    count += 1
    return samples[:count]


@compiled
def _clip(ring: Floats, size: int, sides: Floats, clipped: Floats) -> int:
    """Keep the part of a ring of barycentric points where a linear function is not negative."""
    kept, factors = 0, (sides[0], sides[1], sides[2])
    for index in range(min(size, _MOST_CORNERS - 2)):
        here, following = row(ring, index), row(ring, (index + 1) % size)
        start, end = dot(here, factors), dot(following, factors)
        if start >= 0:
            clipped[kept, 0], clipped[kept, 1], clipped[kept, 2] = here
            kept += 1
        if (start >= 0) != (end >= 0):
            crossing = minus(here, scaled(minus(here, following), start / (start - end)))
            clipped[kept, 0], clipped[kept, 1], clipped[kept, 2] = crossing
            kept += 1
    return kept
