"""The terms of a template's energy, in points times square metres. Each adds its exact gradient in place."""

import math

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.distance import foot, nearest_triangles
from roofnet.geometry.planes import fit_plane
from roofnet.geometry.vectors import add_to, cross, dot, minus, row


@compiled
def tukey(points: Floats, vertices: Floats, triangles: Ints, cutoff: float, gradient: Floats) -> float:
    """From points to the surface: the squared distance nearby, and a constant from `cutoff` on."""
    squared, nearest = nearest_triangles(points, vertices, triangles)
    total = 0.0
    for point in range(len(points)):
        closeness = max(1 - squared[point] / cutoff**2, 0.0)
        total += cutoff**2 / 3 * (1 - closeness**3)
        weights, residual = foot(row(points, point), vertices, triangles, nearest[point])
        for k in range(3):
            add_to(gradient, triangles[nearest[point], k], residual, 2 * closeness**2 * weights[k])
    return total


@compiled
def coverage(
    moments: Floats, vertices: Floats, triangles: Ints, usual: float, weight: float, gradient: Floats
) -> float:
    """From the surface to the points. Less the `usual` squared distance, or it would shrink every roof."""
    total = 0.0
    for triangle, corners in enumerate(triangles):
        a, b, c = row(vertices, corners[0]), row(vertices, corners[1]), row(vertices, corners[2])
        normal, excess = cross(minus(b, a), minus(c, a)), weight * (moments[4 * triangle + 3, 0] - usual) / 2
        twice_area = math.sqrt(dot(normal, normal)) + 1e-12
        total += twice_area * excess
        for k, opposite in enumerate((minus(c, b), minus(a, c), minus(b, a))):
            add_to(gradient, corners[k], row(moments, 4 * triangle + k), -weight * twice_area)
            add_to(gradient, corners[k], cross(normal, opposite), excess / twice_area)
    return total


@compiled
def warp(vertices: Floats, corners: Ints, ends: Ints, weight: float, gradient: Floats) -> float:
    """The squared distances of each face's corners from its own best plane. No linear equality says this."""
    total = 0.0
    for face in range(len(ends) - 1):
        ring = corners[ends[face] : ends[face + 1]]
        centre, normal, _ = fit_plane(vertices, ring)
        for vertex in ring:
            residual = dot(minus(row(vertices, vertex), centre), normal)
            total += weight * residual**2
            add_to(gradient, vertex, normal, 2 * weight * residual)
    return total


@compiled
def barrier(vertices: Floats, constraints: Floats, weight: float, knee: float, gradient: Floats) -> float:
    """A logarithmic barrier. Below the `knee` it goes on as a parabola, so a start may be infeasible."""
    total = 0.0
    for constraint in constraints:
        slack = constraint[-1]
        for vertex in range(len(vertices)):
            slack += dot(
                (constraint[3 * vertex], constraint[3 * vertex + 1], constraint[3 * vertex + 2]),
                row(vertices, vertex),
            )
        # It levels off at a metre, so that a constraint with slack to spare pushes nothing.
        held = min(max(slack, knee), 1.0)
        beyond = min(slack - knee, 0.0)
        slope = 1 - 1 / held + beyond / knee**2
        total += weight * (held - 1 - math.log(held) + beyond * (1 - 1 / knee) + beyond**2 / (2 * knee**2))
        for vertex in range(len(vertices)):
            add_to(
                gradient,
                vertex,
                (constraint[3 * vertex], constraint[3 * vertex + 1], constraint[3 * vertex + 2]),
                weight * slope,
            )
    return total
