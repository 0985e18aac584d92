"""The terms of a template's energy, in points times square metres. Each adds its exact gradient in place."""

import math

import numpy as np

from roofnet.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.distance import foot, nearest_triangles
from roofnet.geometry.planes import fit_plane
from roofnet.geometry.vectors import Vector, cross, dot, minus, row, scaled


@inlined
def _push(gradient: Floats, vertex: int, direction: Vector, factor: float) -> None:
    for axis in range(3):
        gradient[vertex, axis] += factor * direction[axis]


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
            _push(gradient, triangles[nearest[point], k], residual, 2 * closeness**2 * weights[k])
    return total


@compiled
def coverage(
    samples: Floats,
    points: Floats,
    vertices: Floats,
    triangles: Ints,
    usual: float,
    weight: float,
    gradient: Floats,
) -> float:
    """From the surface to the points. Less the `usual` squared distance, or it would shrink every roof."""
    total, sums = 0.0, np.zeros((len(triangles), 4, 3))
    for sample in samples:
        triangle, residual = int(sample[0]), row(points, int(sample[5]))
        for k in range(3):
            residual = minus(residual, scaled(row(vertices, triangles[triangle, k]), sample[1 + k]))
        sums[triangle, 3, 0] += sample[4] * (dot(residual, residual) - usual)
        for k in range(3):
            x, y, z = scaled(residual, sample[4] * sample[1 + k])
            sums[triangle, k, 0] += x
            sums[triangle, k, 1] += y
            sums[triangle, k, 2] += z
    for triangle, corners in enumerate(triangles):
        a, b, c = row(vertices, corners[0]), row(vertices, corners[1]), row(vertices, corners[2])
        normal, excess = cross(minus(b, a), minus(c, a)), weight * sums[triangle, 3, 0] / 2
        twice_area = math.sqrt(dot(normal, normal)) + 1e-12
        total += twice_area * excess
        for k, opposite in enumerate((minus(c, b), minus(a, c), minus(b, a))):
            _push(gradient, corners[k], row(sums[triangle], k), -weight * twice_area)
            _push(gradient, corners[k], cross(normal, opposite), excess / twice_area)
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
            _push(gradient, vertex, normal, 2 * weight * residual)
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
            _push(
                gradient,
                vertex,
                (constraint[3 * vertex], constraint[3 * vertex + 1], constraint[3 * vertex + 2]),
                weight * slope,
            )
    return total
