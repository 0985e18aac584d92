"""Least-squares planes through small sets of points."""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.vectors import Vector, cross, dot, minus, row, scaled


@inlined
def least_direction(x: Vector, y: Vector, z: Vector) -> Vector:
    """The unit eigenvector of least eigenvalue of the symmetric matrix with these rows, pointing up.

    It is the leading eigenvector of the adjugate, which repeated squaring brings out.
    """
    x, y, z = cross(y, z), cross(z, x), cross(x, y)
    trace = x[0] + y[1] + z[2]
    if not trace > 1e-30:
        return 0.0, 0.0, 1.0
    x, y, z = scaled(x, 1 / trace), scaled(y, 1 / trace), scaled(z, 1 / trace)
    for _ in range(6):
        xy, xz, yz = dot(x, y), dot(x, z), dot(y, z)
        x, y, z = (dot(x, x), xy, xz), (xy, dot(y, y), yz), (xz, yz, dot(z, z))
    longest = x if x[0] > max(y[1], z[2]) else y if y[1] > z[2] else z
    return scaled(longest, math.copysign(1 / math.sqrt(dot(longest, longest)), longest[2]))


@compiled
def fit_plane(points: Floats, members: Ints) -> tuple[Vector, Vector, float]:
    """Centre, upward unit normal and root mean square distance of the plane through some points."""
    centre = (0.0, 0.0, 0.0)
    for member in members:
        centre = minus(centre, row(points, member))
    centre = scaled(centre, -1 / len(members))
    x = y = z = (0.0, 0.0, 0.0)
    for member in members:
        offset = minus(row(points, member), centre)
        x = minus(x, scaled(offset, -offset[0]))
        y = minus(y, scaled(offset, -offset[1]))
        z = minus(z, scaled(offset, -offset[2]))
    normal = least_direction(x, y, z)
    spread = dot(normal, (dot(x, normal), dot(y, normal), dot(z, normal)))
    return centre, normal, math.sqrt(max(spread, 0.0) / len(members))


@compiled
def local_planes(points: Floats, neighbours: Ints) -> tuple[Floats, Floats]:
    """The normal and the roughness of each row of neighbours."""
    count, size = neighbours.shape
    normals, roughness, spreads = np.empty((count, 3)), np.empty(count), np.empty((6, count))
    for index in range(count):
        origin = row(points, neighbours[index, 0])
        total = same = mixed = (0.0, 0.0, 0.0)
        for slot in range(1, size):
            x, y, z = minus(origin, row(points, neighbours[index, slot]))
            total, same = minus(total, (x, y, z)), minus(same, (-x * x, -y * y, -z * z))
            mixed = minus(mixed, (-x * y, -x * z, -y * z))
        (x, y, z), (u, v, w) = total, scaled(total, 1 / size)
        spreads[0, index], spreads[1, index], spreads[2, index] = minus(same, (x * u, y * v, z * w))
        spreads[3, index], spreads[4, index], spreads[5, index] = minus(mixed, (x * v, x * w, y * w))
    # Apart from the gathering, this loop takes several rows at once.
    for index in range(count):
        xy, xz, yz = spreads[3, index], spreads[4, index], spreads[5, index]
        a, b, c = (spreads[0, index], xy, xz), (xy, spreads[1, index], yz), (xz, yz, spreads[2, index])
        normals[index, 0], normals[index, 1], normals[index, 2] = normal = least_direction(a, b, c)
        roughness[index] = math.sqrt(
            abs(dot(normal, (dot(a, normal), dot(b, normal), dot(c, normal)))) / size
        )
    return normals, roughness


@compiled
def facing_axis(normals: Floats, weights: Floats) -> tuple[float, float]:
    """The angle, up to quarter turns, along which sloped surfaces face, and their agreement from 0 to 1."""
    cos = sin = total = 0.0
    for index in range(len(normals)):
        x, y, _ = row(normals, index)
        tilt = math.sqrt(x * x + y * y) + 1e-12
        vote, x, y = weights[index] * min(tilt, 0.5), (x * x - y * y) / tilt**2, 2 * x * y / tilt**2
        cos, sin, total = cos + vote * (x * x - y * y), sin + vote * 2 * x * y, total + vote
    return math.atan2(sin, cos) / 4, math.hypot(cos, sin) / (total + 1e-12)
