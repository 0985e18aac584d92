"""Point-to-mesh distance, and its exact gradient with respect to the mesh's vertices."""

import math

import numpy as np

from roofnet.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.vectors import Vector, cross, dot, minus, row, scaled


@compiled
def _to_segment(offset: Vector, edge: Vector) -> tuple[float, float]:
    """Squared distance from `offset` to the segment from zero to `edge`, and how far along that is."""
    along = min(max(dot(offset, edge) / (dot(edge, edge) + 1e-300), 0.0), 1.0)
    gap = minus(offset, scaled(edge, along))
    return dot(gap, gap), along


@compiled
def _to_rim(offset: Vector, first: Vector, second: Vector) -> tuple[float, float, float]:
    """Squared distance to a triangle's edges, and the weights of its second and third corners there."""
    best, along = _to_segment(offset, first)
    u, v = along, 0.0
    squared, along = _to_segment(offset, second)
    if squared < best:
        best, u, v = squared, 0.0, along
    squared, along = _to_segment(minus(offset, first), minus(second, first))
    if squared < best:
        best, u, v = squared, 1 - along, along
    return best, u, v


@compiled
def closest_points(points: Floats, vertices: Floats, triangles: Ints) -> tuple[Floats, Ints, Floats]:
    """For each point: squared distance to the mesh, nearest triangle, and barycentric weights in it."""
    squared = np.full(len(points), np.inf)
    nearest = np.zeros(len(points), np.int64)
    weights = np.zeros((len(points), 3))
    for triangle in range(len(triangles)):
        corner = row(vertices, triangles[triangle, 0])
        first = minus(row(vertices, triangles[triangle, 1]), corner)
        second = minus(row(vertices, triangles[triangle, 2]), corner)
        normal = cross(first, second)
        has_area = dot(normal, normal) > 1e-18
        inverse = 1 / dot(normal, normal) if has_area else 0.0
        to_u, to_v = scaled(cross(second, normal), inverse), scaled(cross(normal, first), inverse)
        for point in range(len(points)):
            offset = minus(row(points, point), corner)
            gap = dot(offset, normal) ** 2 * inverse
            if gap >= squared[point]:
                continue
            u, v = dot(offset, to_u), dot(offset, to_v)
            if u < 0 or v < 0 or u + v > 1 or not has_area:
                gap, u, v = _to_rim(offset, first, second)
            if gap < squared[point]:
                squared[point], nearest[point] = gap, triangle
                weights[point, 0], weights[point, 1], weights[point, 2] = 1 - u - v, u, v
    return squared, nearest, weights


def mesh_distances(points: Floats, vertices: Floats, triangles: Ints) -> Floats:
    return closest_points(points, vertices, triangles)[0] ** 0.5


@compiled
def robust_distance(
    points: Floats, vertices: Floats, triangles: Ints, scale: float, with_curvature: bool
) -> tuple[float, Floats, Floats]:
    """The sum of d² / (d² + scale²) over the points, with its derivatives in the flattened vertices.

    This is the Geman-McClure loss: a point far from the mesh counts as one, and pulls at nothing. The
    gradient is exact, since the closest point is a minimum and its own motion cancels. The curvature is
    the Gauss-Newton estimate of the Hessian, and is empty unless asked for.
    """
    squared, nearest, weights = closest_points(points, vertices, triangles)
    size = vertices.size if with_curvature else 0
    loss, gradient, curvature = 0.0, np.zeros(vertices.size), np.zeros((size, size))
    slots, slope = np.empty(9, np.int64), np.empty(9)
    for point in range(len(points)):
        corners = triangles[nearest[point]]
        distance = math.sqrt(squared[point]) + 1e-300
        for axis in range(3):
            gap = -points[point, axis]
            for k in range(3):
                gap += weights[point, k] * vertices[corners[k], axis]
            for k in range(3):
                slots[3 * k + axis] = 3 * corners[k] + axis
                slope[3 * k + axis] = weights[point, k] * gap / max(distance, 1e-9)
        total = squared[point] + scale**2
        loss += squared[point] / total
        stiffness = 2 * scale**2 / total**2
        for i in range(9):
            gradient[slots[i]] += stiffness * distance * slope[i]
            if with_curvature:
                for j in range(9):
                    curvature[slots[i], slots[j]] += stiffness * slope[i] * slope[j]
    return loss, gradient, curvature


@compiled
def envelope_distances(points: Floats, vertices: Floats, triangles: Ints) -> Floats:
    """Signed distances to a convex cap of upward triangles, its planes extended without end."""
    distances = np.full(len(points), -np.inf)
    for triangle in triangles:
        corner = row(vertices, triangle[0])
        normal = cross(minus(row(vertices, triangle[1]), corner), minus(row(vertices, triangle[2]), corner))
        normal = scaled(normal, 1 / (math.sqrt(dot(normal, normal)) + 1e-300))
        for point in range(len(points)):
            distances[point] = max(distances[point], dot(minus(row(points, point), corner), normal))
    return distances
