"""Point-to-mesh distance, and its exact gradient with respect to the mesh's vertices."""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.vectors import Vector, add_to, cross, dot, minus, row, scaled


@inlined
def _sides(vertices: Floats, triangles: Ints, triangle: int) -> tuple[Vector, Vector, Vector]:
    """A triangle's first corner, and the edges from there to the other two."""
    corner = row(vertices, triangles[triangle, 0])
    second, third = row(vertices, triangles[triangle, 1]), row(vertices, triangles[triangle, 2])
    return corner, minus(second, corner), minus(third, corner)


@inlined
def _lesser(first: float, second: float) -> float:
    """One instruction, where `min` also looks for nan."""
    return first if first < second else second


@inlined
def _to_segment(squared: float, ahead: float, size: float) -> tuple[float, float]:
    """Squared distance and share along, from the products offset², offset · edge and edge²."""
    along = _lesser(ahead * (1 / (size + 1e-300)), 1.0)
    along = along if along > 0 else 0.0
    return squared + along * (along * size - 2 * ahead), along


@inlined
def _to_triangle(offset: Vector, first: Vector, second: Vector) -> tuple[float, float, float]:
    """Squared distance, and the weights of the second and third corners at the nearest place.

    All that depends on the triangle alone is kept apart, for the compiler to lift out of a loop over points.
    """
    a, b, c, normal = dot(first, first), dot(first, second), dot(second, second), cross(first, second)
    inverse = 1 / dot(normal, normal) if dot(normal, normal) > 1e-12 * a * c else np.nan
    p, q, squared = dot(offset, first), dot(offset, second), dot(offset, offset)
    u, v = p * (c * inverse) - q * (b * inverse), q * (a * inverse) - p * (b * inverse)
    if (_lesser(u, v) >= 0) & (u + v <= 1):
        return dot(offset, normal) ** 2 * inverse, u, v
    on_first, u = _to_segment(squared, p, a)
    on_second, v = _to_segment(squared, q, c)
    on_third, w = _to_segment(squared - 2 * p + a, q - p + (a - b), a - 2 * b + c)
    best = _lesser(on_third, _lesser(on_first, on_second))
    u, v = (1 - w, w) if best == on_third else (u, 0.0) if best == on_first else (0.0, v)
    return abs(best), u, v


@compiled
def nearest_triangles(points: Floats, vertices: Floats, triangles: Ints) -> tuple[Floats, Ints]:
    """For each point: the squared distance to the mesh, and the nearest triangle."""
    count = len(points)
    x, y, z, squared = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    nearest = np.zeros(count, np.int64)
    for point in range(count):
        x[point], y[point], z[point] = row(points, point)
        squared[point] = np.inf
    for triangle in range(len(triangles)):
        corner, first, second = _sides(vertices, triangles, triangle)
        for point in range(count):
            candidate = _to_triangle(minus((x[point], y[point], z[point]), corner), first, second)[0]
            nearest[point] = triangle if candidate < squared[point] else nearest[point]
            squared[point] = _lesser(candidate, squared[point])
    return squared, nearest


@inlined
def foot(point: Vector, vertices: Floats, triangles: Ints, triangle: int) -> tuple[Vector, Vector]:
    """The barycentric weights of a triangle's nearest place to a point, and the way there."""
    corner, first, second = _sides(vertices, triangles, triangle)
    offset = minus(point, corner)
    _, u, v = _to_triangle(offset, first, second)
    return (1 - u - v, u, v), minus(scaled(first, u), minus(offset, scaled(second, v)))


def mesh_distances(points: Floats, vertices: Floats, triangles: Ints) -> Floats:
    return nearest_triangles(points, vertices, triangles)[0] ** 0.5


@compiled
def mean_loss(squared: Floats, scale: float) -> float:
    """Of squared distances, by the loss of `robust_distance`: from 0 on a mesh to 1 far from it."""
    total = 0.0
    for value in squared:
        total += value / (value + scale**2)
    return total / len(squared)


@inlined
def _add(sums: Floats, triangle: int, start: int, factor: float, a: Vector) -> None:
    sums[triangle, start] += factor * a[0]
    sums[triangle, start + 1] += factor * a[1]
    sums[triangle, start + 2] += factor * a[2]


@inlined
def _add_along(sums: Floats, triangle: int, way: Vector, pulls: Vector, same: Vector, mixed: Vector) -> None:
    """To a triangle's sums: a pull on each corner and a stiffness for each pair, all along one way."""
    x, y, z = way
    for k in range(3):
        _add(sums, triangle, 3 * k, pulls[k], way)
    for pair in range(6):
        stiffness = same[pair] if pair < 3 else mixed[pair - 3]
        _add(sums, triangle, 9 + 6 * pair, stiffness, (x * x, y * y, z * z))
        _add(sums, triangle, 12 + 6 * pair, stiffness, (x * y, x * z, y * z))


@compiled
def robust_distance(
    points: Floats, vertices: Floats, triangles: Ints, scale: float
) -> tuple[float, Floats, Floats]:
    """The sum of d² / (d² + scale²) over the points, with its derivatives in the flattened vertices.

    This is the Geman-McClure loss: a point far from the mesh counts as one, and pulls at nothing. The
    gradient is exact, since the closest point is a minimum and its own motion cancels. The curvature is
    the Gauss-Newton estimate of the Hessian.
    """
    squared, nearest = nearest_triangles(points, vertices, triangles)
    # For each triangle: a row of 3 for each corner's gradient, then one of 6 for each pair of corners. The
    # pair of i and j, of corners or of axes, stands at i if they are the same, and else at i + j + 2.
    loss, sums = 0.0, np.zeros((len(triangles), 45))
    # Most points lie over a triangle and pull along its normal, so one number does for each such row.
    frames, normal_sums = np.zeros((3 * len(triangles), 3)), np.zeros((len(triangles), 9))
    for triangle in range(len(triangles)):
        _, first, second = _sides(vertices, triangles, triangle)
        normal = cross(first, second)
        add_to(frames, 3 * triangle, cross(second, normal), 1 / dot(normal, normal))
        add_to(frames, 3 * triangle + 1, cross(normal, first), 1 / dot(normal, normal))
        add_to(frames, 3 * triangle + 2, normal, 1 / math.sqrt(dot(normal, normal) + 1e-300))
    for point in range(len(points)):
        triangle, share = nearest[point], 1 / (squared[point] + scale**2)
        loss, stiffness = loss + squared[point] * share, 2 * (scale * share) ** 2
        offset = minus(row(points, point), row(vertices, triangles[triangle, 0]))
        b, c = dot(offset, row(frames, 3 * triangle)), dot(offset, row(frames, 3 * triangle + 1))
        if (b >= 0) & (c >= 0) & (b + c <= 1):
            a, height = 1 - b - c, dot(offset, row(frames, 3 * triangle + 2))
            _add(normal_sums, triangle, 0, -stiffness * height, (a, b, c))
            _add(normal_sums, triangle, 3, stiffness, (a * a, b * b, c * c))
            _add(normal_sums, triangle, 6, stiffness, (a * b, a * c, b * c))
        else:
            (a, b, c), residual = foot(row(points, point), vertices, triangles, triangle)
            bend = stiffness / (dot(residual, residual) + 1e-18)
            same, mixed = scaled((a * a, b * b, c * c), bend), scaled((a * b, a * c, b * c), bend)
            _add_along(sums, triangle, residual, scaled((a, b, c), stiffness), same, mixed)
    for triangle in range(len(triangles)):
        at = normal_sums[triangle]
        _add_along(
            sums,
            triangle,
            row(frames, 3 * triangle + 2),
            (at[0], at[1], at[2]),
            (at[3], at[4], at[5]),
            (at[6], at[7], at[8]),
        )
    gradient, curvature = np.zeros(vertices.size), np.zeros((vertices.size, vertices.size))
    for triangle in range(len(triangles)):
        for i in range(9):
            k, x = i // 3, i % 3
            gradient[3 * triangles[triangle, k] + x] += sums[triangle, i]
            for j in range(9):
                m, y = j // 3, j % 3
                bend = sums[triangle, 9 + 6 * (k if k == m else k + m + 2) + (x if x == y else x + y + 2)]
                curvature[3 * triangles[triangle, k] + x, 3 * triangles[triangle, m] + y] += bend
    return loss, gradient, curvature


@compiled
def envelope_distances(points: Floats, vertices: Floats, triangles: Ints) -> Floats:
    """Signed distances to a convex cap of upward triangles, its planes extended without end."""
    distances = np.full(len(points), -np.inf)
    for triangle in range(len(triangles)):
        corner, first, second = _sides(vertices, triangles, triangle)
        normal = cross(first, second)
        normal = scaled(normal, 1 / (math.sqrt(dot(normal, normal)) + 1e-300))
        for point in range(len(points)):
            distances[point] = max(distances[point], dot(minus(row(points, point), corner), normal))
    return distances
