"""Point-to-mesh distance, and its exact gradient with respect to the mesh's vertices.

Throughout, `points` is (n, 3), and a mesh is (v, 3) `vertices` with (t, 3) `triangles` that index them.
"""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.vectors import Vector, add_to, cross, dot, minus, row, scaled

# The derivatives of the loss are summed in one row for each triangle. The row starts with the gradient: x, y
# and z for each of the three corners. The Hessian starts at this column, and has six pairs of axes for each
# of six pairs of corners. Pairs of either kind stand in the order 00, 11, 22, 01, 02, 12.
_HESSIAN_COLUMN = 9
# The number of columns in such a row.
_SUM_COLUMNS = _HESSIAN_COLUMN + 6 * 6


@inlined
def _corner_and_edges(vertices: Floats, triangles: Ints, triangle: int) -> tuple[Vector, Vector, Vector]:
    """Return the first corner of one triangle of a mesh, and the vectors from there to the other two."""
    corner = row(vertices, triangles[triangle, 0])
    second = row(vertices, triangles[triangle, 1])
    third = row(vertices, triangles[triangle, 2])
    return corner, minus(second, corner), minus(third, corner)


@inlined
def _lesser(first: float, second: float) -> float:
    """Return the lesser of two numbers in one instruction, where `min` would also look for nan."""
    return first if first < second else second


@inlined
def _to_edge(offset_squared: float, projection: float, edge_squared: float) -> tuple[float, float]:
    """Return a point's squared distance from an edge, and the share along the edge of the nearest place.

    With `offset` the vector from the edge's start to the point, the arguments are the dot products
    offset · offset, offset · edge and edge · edge.
    """
    share = _lesser(projection * (1 / (edge_squared + 1e-300)), 1.0)
    share = share if share > 0 else 0.0
    return offset_squared + share * (share * edge_squared - 2 * projection), share


@inlined
def _to_triangle(offset: Vector, first: Vector, second: Vector) -> tuple[float, float, float]:
    """Find the nearest place to a point on a triangle, by barycentric projection or else on its edges.

    `offset` is the point, and `first` and `second` are two corners, all relative to the remaining corner.
    Return the squared distance, and the u and v for which the nearest place is u * first + v * second.
    All that depends on the triangle alone is kept apart, for the compiler to lift out of a loop over points.
    """
    # The Gram matrix of the two edges is [[a, b], [b, c]], and its determinant is the squared normal.
    a = dot(first, first)
    b = dot(first, second)
    c = dot(second, second)
    normal = cross(first, second)
    # For a triangle without area, nan makes the test for the inside fail.
    inverse = 1 / dot(normal, normal) if dot(normal, normal) > 1e-12 * a * c else np.nan

    along_first = dot(offset, first)
    along_second = dot(offset, second)
    squared = dot(offset, offset)
    u = along_first * (c * inverse) - along_second * (b * inverse)
    v = along_second * (a * inverse) - along_first * (b * inverse)
    if (_lesser(u, v) >= 0) & (u + v <= 1):
        return dot(offset, normal) ** 2 * inverse, u, v

    to_first, u = _to_edge(squared, along_first, a)
    to_second, v = _to_edge(squared, along_second, c)
    # The third edge runs from `first` to `second`, so its dot products follow from the others.
    to_third, w = _to_edge(squared - 2 * along_first + a, along_second - along_first + (a - b), a - 2 * b + c)
    least = _lesser(to_third, _lesser(to_first, to_second))
    if least == to_third:
        u = 1 - w
        v = w
    elif least == to_first:
        v = 0.0
    else:
        u = 0.0
    return abs(least), u, v


@compiled
def nearest_triangles(points: Floats, vertices: Floats, triangles: Ints) -> tuple[Floats, Ints]:
    """Return the (n,) squared distances of the points from a mesh, and the (n,) nearest triangles.

    Every point is tried against every triangle, which suits a mesh as small as a roof.
    """
    count = len(points)
    x, y, z = np.empty(count), np.empty(count), np.empty(count)
    squared = np.empty(count)
    nearest = np.zeros(count, np.int64)
    for point in range(count):
        x[point], y[point], z[point] = row(points, point)
        squared[point] = np.inf
    for triangle in range(len(triangles)):
        corner, first, second = _corner_and_edges(vertices, triangles, triangle)
        for point in range(count):
            offset = minus((x[point], y[point], z[point]), corner)
            to_this = _to_triangle(offset, first, second)[0]
            nearest[point] = triangle if to_this < squared[point] else nearest[point]
            squared[point] = _lesser(to_this, squared[point])
    return squared, nearest


@inlined
def foot(point: Vector, vertices: Floats, triangles: Ints, triangle: int) -> tuple[Vector, Vector]:
    """Find the nearest place to a point on one triangle of a mesh.

    Return the place's barycentric weights, one for each corner, and the vector from the point to the place.
    """
    corner, first, second = _corner_and_edges(vertices, triangles, triangle)
    offset = minus(point, corner)
    _, u, v = _to_triangle(offset, first, second)
    return (1 - u - v, u, v), minus(scaled(first, u), minus(offset, scaled(second, v)))


def mesh_distances(points: Floats, vertices: Floats, triangles: Ints) -> Floats:
    """Return the distance of each of the (n, 3) points from a triangle mesh."""
    squared, _ = nearest_triangles(points, vertices, triangles)
    return squared**0.5


@compiled
def mean_loss(squared: Floats, scale: float) -> float:
    """Return the mean Geman-McClure loss, d² / (d² + scale²), of (n,) squared distances.

    It is 0 for points on a mesh, and nears 1 for points far from it.
    """
    total = 0.0
    for value in squared:
        total += value / (value + scale**2)
    return total / len(squared)


@inlined
def _add_at(sums: Floats, triangle: int, column: int, factor: float, values: Vector) -> None:
    """Add `factor` times three values to a triangle's row of `sums`, from `column` on."""
    sums[triangle, column] += factor * values[0]
    sums[triangle, column + 1] += factor * values[1]
    sums[triangle, column + 2] += factor * values[2]


@inlined
def _add_along(
    sums: Floats, triangle: int, direction: Vector, slopes: Vector, same: Vector, mixed: Vector
) -> None:
    """Add derivatives that all act along one direction to a triangle's row of the (t, 45) `sums`.

    Each corner's gradient gains its entry of `slopes` times the direction. Each pair of corners gains a
    weight times the direction's outer product with itself: `same` has the weights of the pairs 00, 11 and 22,
    and `mixed` those of 01, 02 and 12.
    """
    x, y, z = direction
    for corner in range(3):
        _add_at(sums, triangle, 3 * corner, slopes[corner], direction)
    for pair in range(6):
        weight = same[pair] if pair < 3 else mixed[pair - 3]
        _add_at(sums, triangle, _HESSIAN_COLUMN + 6 * pair, weight, (x * x, y * y, z * z))
        _add_at(sums, triangle, _HESSIAN_COLUMN + 3 + 6 * pair, weight, (x * y, x * z, y * z))


@compiled
def robust_distance(
    points: Floats, vertices: Floats, triangles: Ints, scale: float
) -> tuple[float, Floats, Floats]:
    """Sum the Geman-McClure loss d² / (d² + scale²) over the distances d of the points from a mesh.

    Return the sum, its (3v,) gradient with respect to the flattened vertices, and the (3v, 3v) Gauss-Newton
    estimate of its Hessian. A point far from the mesh counts as one, and pulls at nothing. The gradient is
    exact, since the closest point is a minimum and its own motion cancels.
    """
    squared, nearest = nearest_triangles(points, vertices, triangles)
    loss = 0.0
    sums = np.zeros((len(triangles), _SUM_COLUMNS))
    # Most points lie over a triangle and pull along its normal. For those, it is enough to sum the `slopes`,
    # `same` and `mixed` of `_add_along`, and to multiply by the normal once at the end.
    normal_sums = np.zeros((len(triangles), 9))

    # Each triangle has three axes. They turn an offset into two barycentric weights and a height.
    axes = np.zeros((3 * len(triangles), 3))
    for triangle in range(len(triangles)):
        _, first, second = _corner_and_edges(vertices, triangles, triangle)
        normal = cross(first, second)
        add_to(axes, 3 * triangle, cross(second, normal), 1 / dot(normal, normal))
        add_to(axes, 3 * triangle + 1, cross(normal, first), 1 / dot(normal, normal))
        add_to(axes, 3 * triangle + 2, normal, 1 / math.sqrt(dot(normal, normal) + 1e-300))

    for point in range(len(points)):
        triangle = nearest[point]
        inverse = 1 / (squared[point] + scale**2)
        loss += squared[point] * inverse
        # The loss's derivative by the distance is this weight times the distance.
        weight = 2 * (scale * inverse) ** 2
        offset = minus(row(points, point), row(vertices, triangles[triangle, 0]))
        # The barycentric weights of the three corners are a, b and c.
        b = dot(offset, row(axes, 3 * triangle))
        c = dot(offset, row(axes, 3 * triangle + 1))
        if (b >= 0) & (c >= 0) & (b + c <= 1):
            a = 1 - b - c
            height = dot(offset, row(axes, 3 * triangle + 2))
            _add_at(normal_sums, triangle, 0, -weight * height, (a, b, c))
            _add_at(normal_sums, triangle, 3, weight, (a * a, b * b, c * c))
            _add_at(normal_sums, triangle, 6, weight, (a * b, a * c, b * c))
        else:
            (a, b, c), residual = foot(row(points, point), vertices, triangles, triangle)
            unit_weight = weight / (dot(residual, residual) + 1e-18)  # The residual is no unit vector.
            same = scaled((a * a, b * b, c * c), unit_weight)
            mixed = scaled((a * b, a * c, b * c), unit_weight)
            _add_along(sums, triangle, residual, scaled((a, b, c), weight), same, mixed)

    for triangle in range(len(triangles)):
        totals = normal_sums[triangle]
        normal = row(axes, 3 * triangle + 2)
        slopes = (totals[0], totals[1], totals[2])
        same = (totals[3], totals[4], totals[5])
        mixed = (totals[6], totals[7], totals[8])
        _add_along(sums, triangle, normal, slopes, same, mixed)

    # Hand each triangle's sums on to the coordinates of its vertices.
    gradient = np.zeros(vertices.size)
    hessian = np.zeros((vertices.size, vertices.size))
    for triangle in range(len(triangles)):
        for i in range(9):
            corner, axis = i // 3, i % 3
            coordinate = 3 * triangles[triangle, corner] + axis
            gradient[coordinate] += sums[triangle, i]
            for j in range(9):
                other_corner, other_axis = j // 3, j % 3
                corner_pair = corner if corner == other_corner else corner + other_corner + 2
                axis_pair = axis if axis == other_axis else axis + other_axis + 2
                column = _HESSIAN_COLUMN + 6 * corner_pair + axis_pair
                other_coordinate = 3 * triangles[triangle, other_corner] + other_axis
                hessian[coordinate, other_coordinate] += sums[triangle, column]
    return loss, gradient, hessian


@compiled
def envelope_distances(points: Floats, vertices: Floats, triangles: Ints) -> Floats:
    """Return each point's greatest signed distance from the planes of a mesh's triangles, positive above.

    For a convex cap of upward triangles, that is the distance from the cap with its planes extended without
    end.
    """
    distances = np.full(len(points), -np.inf)
    for triangle in range(len(triangles)):
        corner, first, second = _corner_and_edges(vertices, triangles, triangle)
        normal = cross(first, second)
        normal = scaled(normal, 1 / (math.sqrt(dot(normal, normal)) + 1e-300))
        for point in range(len(points)):
            distances[point] = max(distances[point], dot(minus(row(points, point), corner), normal))
    return distances
