"""A mesh as it is seen from above."""

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.grid import grid_over, sort_into, square_at
from roofnet.geometry.vectors import minus, row


def tops_at(points: Floats, vertices: Floats, triangles: Ints) -> tuple[Floats, Ints]:
    """Return the height of a mesh's highest upward triangle at each point in plan, and that triangle's index.

    The mesh is (v, 3) `vertices` and (t, 3) `triangles`. Where it has none, these are minus infinity and -1.
    """
    if not len(points):
        return np.empty(0), np.empty(0, np.int64)
    return _tops_at(np.ascontiguousarray(points), vertices, triangles)


@compiled
def _tops_at(points: Floats, vertices: Floats, triangles: Ints) -> tuple[Floats, Ints]:
    """Draw the upward ones of (t, 3) triangles into a z-buffer whose samples are n points in plan.

    `vertices` is (v, 3). Return the (n,) greatest heights and their triangles, or minus infinity and -1.
    """
    heights = np.full(len(points), -np.inf)
    found = np.full(len(points), -1)
    grid = grid_over(points)
    _, _, _, columns, _ = grid
    order, starts = sort_into(grid, points)
    for number in range(len(triangles)):
        triangle = triangles[number]
        a, b, c = row(vertices, triangle[0]), row(vertices, triangle[1]), row(vertices, triangle[2])
        first, second = minus(b, a), minus(c, a)
        twice_area = first[0] * second[1] - first[1] * second[0]
        if twice_area <= 0:  # It is upright or faces down.
            continue
        west, south = square_at(grid, min(a[0], b[0], c[0]), min(a[1], b[1], c[1]))
        east, north = square_at(grid, max(a[0], b[0], c[0]), max(a[1], b[1], c[1]))
        for grid_row in range(south, north + 1):
            for point in order[starts[grid_row * columns + west] : starts[grid_row * columns + east + 1]]:
                x, y = points[point, 0] - a[0], points[point, 1] - a[1]
                # These are the barycentric weights of b and c, times `twice_area`.
                u = x * second[1] - y * second[0]
                v = y * first[0] - x * first[1]
                if min(u, v) >= 0 and u + v <= twice_area:
                    height = a[2] + (u * first[2] + v * second[2]) / twice_area
                    if height > heights[point]:
                        heights[point] = height
                        found[point] = number
    return heights, found
