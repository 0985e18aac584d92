"""The terms of a template's energy, in points times square metres. Each adds its exact gradient in place."""

import math

from roofnet.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.distance import closest_points
from roofnet.geometry.planes import fit_plane
from roofnet.geometry.vectors import Vector, cross, dot, minus, row, scaled


@compiled
def _push(gradient: Floats, vertex: int, direction: Vector, factor: float) -> None:
    for axis in range(3):
        gradient[vertex, axis] += factor * direction[axis]


@compiled
def tukey(points: Floats, vertices: Floats, triangles: Ints, reach: float, gradient: Floats) -> float:
    """From points to the surface: the squared distance nearby, and a constant from `reach` on."""
    squared, nearest, weights = closest_points(points, vertices, triangles)
    total = 0.0
    for point in range(len(points)):
        room = max(1 - squared[point] / reach**2, 0.0)
        total += reach**2 / 3 * (1 - room**3)
        gap = scaled(row(points, point), -1.0)
        for k in range(3):
            gap = minus(gap, scaled(row(vertices, triangles[nearest[point], k]), -weights[point, k]))
        for k in range(3):
            _push(gradient, triangles[nearest[point], k], gap, 2 * room**2 * weights[point, k])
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
    total = 0.0
    for sample in samples:
        corners = triangles[int(sample[0])]
        a, b, c = row(vertices, corners[0]), row(vertices, corners[1]), row(vertices, corners[2])
        normal = cross(minus(b, a), minus(c, a))
        twice_area = math.sqrt(dot(normal, normal)) + 1e-12
        gap = minus(scaled(a, sample[1]), row(points, int(sample[5])))
        gap = minus(minus(gap, scaled(b, -sample[2])), scaled(c, -sample[3]))
        share, excess = weight * sample[4] / 2, dot(gap, gap) - usual
        total += share * twice_area * excess
        for k, opposite in enumerate((minus(c, b), minus(a, c), minus(b, a))):
            _push(gradient, corners[k], gap, 2 * share * twice_area * sample[1 + k])
            _push(gradient, corners[k], cross(normal, opposite), share * excess / twice_area)
    return total


@compiled
def warp(vertices: Floats, corners: Ints, ends: Ints, weight: float, gradient: Floats) -> float:
    """The squared distances of each face's corners from its own best plane. No linear equality says this."""
    total = 0.0
    for face in range(len(ends) - 1):
        own = corners[ends[face] : ends[face + 1]]
        centre, normal, _ = fit_plane(vertices, own)
        for vertex in own:
            gap = dot(minus(row(vertices, vertex), centre), normal)
            total += weight * gap**2
            _push(gradient, vertex, normal, 2 * weight * gap)
    return total


@compiled
def barrier(vertices: Floats, limits: Floats, weight: float, knee: float, gradient: Floats) -> float:
    """A logarithmic barrier. Below the `knee` it goes on as a parabola, so that a start may break a limit."""
    total = 0.0
    for limit in limits:
        room = limit[-1]
        for vertex in range(len(vertices)):
            room += dot(
                (limit[3 * vertex], limit[3 * vertex + 1], limit[3 * vertex + 2]), row(vertices, vertex)
            )
        # It levels off at a metre, so that a limit with room to spare pushes nothing.
        held = min(max(room, knee), 1.0)
        beyond = min(room - knee, 0.0)
        slope = 1 - 1 / held + beyond / knee**2
        total += weight * (held - 1 - math.log(held) + beyond * (1 - 1 / knee) + beyond**2 / (2 * knee**2))
        for vertex in range(len(vertices)):
            _push(
                gradient,
                vertex,
                (limit[3 * vertex], limit[3 * vertex + 1], limit[3 * vertex + 2]),
                weight * slope,
            )
    return total
