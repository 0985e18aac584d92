"""The terms of a template's energy, in points times square metres. Each adds its exact gradient in place."""

import math

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.distance import foot, nearest_triangles
from roofnet.geometry.planes import fit_plane
from roofnet.geometry.vectors import add_to, cross, dot, minus, row


@compiled
def tukey(points: Floats, vertices: Floats, triangles: Ints, cutoff: float, gradient: Floats) -> float:
    """Return the sum of Tukey's biweight of the points' distances to the mesh, and add to `gradient`.

    A point costs its squared distance nearby, and a constant from `cutoff` metres on.
    """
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
    """Return the integral over the mesh of the squared distance to the points, and add to `gradient`.

    `moments` come from `sampled_moments` or `exact_moments`. The `usual` squared distance is taken off, or
    the term would shrink every roof.
    """
    total = 0.0
    for triangle, corners in enumerate(triangles):
        a = row(vertices, corners[0])
        b = row(vertices, corners[1])
        c = row(vertices, corners[2])
        normal = cross(minus(b, a), minus(c, a))
        excess = weight * (moments[4 * triangle + 3, 0] - usual) / 2
        twice_area = math.sqrt(dot(normal, normal)) + 1e-12
        total += twice_area * excess
        for k, opposite in enumerate((minus(c, b), minus(a, c), minus(b, a))):
            add_to(gradient, corners[k], row(moments, 4 * triangle + k), -weight * twice_area)
            add_to(gradient, corners[k], cross(normal, opposite), excess / twice_area)
    return total


@compiled
def warp(vertices: Floats, corners: Ints, ends: Ints, weight: float, gradient: Floats) -> float:
    """Return the squared distances of each face's corners from its own best plane, and add to `gradient`.

    No linear equality can keep a face planar. `corners` and `ends` are `Template.face_corners`.
    """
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
    """Return a logarithmic barrier on the slack of each constraint, and add to `gradient`.

    Below a slack of `knee` metres it goes on as a parabola, so a start may break constraints. It levels off
    at a metre, so that a constraint with slack to spare pushes nothing.
    """
    total = 0.0
    for constraint in constraints:
        slack = constraint[-1]
        for vertex in range(len(vertices)):
            factors = constraint[3 * vertex], constraint[3 * vertex + 1], constraint[3 * vertex + 2]
            slack += dot(factors, row(vertices, vertex))
        clamped = min(max(slack, knee), 1.0)
        below = min(slack - knee, 0.0)
        slope = 1 - 1 / clamped + below / knee**2
        value = clamped - 1 - math.log(clamped) + below * (1 - 1 / knee) + below**2 / (2 * knee**2)
        total += weight * value
        for vertex in range(len(vertices)):
            factors = constraint[3 * vertex], constraint[3 * vertex + 1], constraint[3 * vertex + 2]
            add_to(gradient, vertex, factors, weight * slope)
    return total
