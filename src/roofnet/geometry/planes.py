"""Least-squares planes through small sets of points, by principal component analysis."""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.vectors import Vector, cross, dot, minus, plus, row, scaled


@inlined
def least_direction(x: Vector, y: Vector, z: Vector) -> Vector:
    """Return the upward unit eigenvector of least eigenvalue of the scatter matrix with rows x, y and z.

    It is the leading eigenvector of the adjugate, which power iteration by repeated squaring brings out.
    If the matrix is that of points in one line, the answer is straight up.
    """
    # From here on, x, y and z are the rows of the adjugate, and then of its powers.
    x, y, z = cross(y, z), cross(z, x), cross(x, y)
    trace = x[0] + y[1] + z[2]
    if not trace > 1e-30:
        return 0.0, 0.0, 1.0
    x, y, z = scaled(x, 1 / trace), scaled(y, 1 / trace), scaled(z, 1 / trace)
    for _ in range(6):
        xy, xz, yz = dot(x, y), dot(x, z), dot(y, z)
        x = (dot(x, x), xy, xz)
        y = (xy, dot(y, y), yz)
        z = (xz, yz, dot(z, z))

    # Every row is now a multiple of the eigenvector, and the longest is the most precise.
    if x[0] > max(y[1], z[2]):
        longest = x
    elif y[1] > z[2]:
        longest = y
    else:
        longest = z
    return scaled(longest, math.copysign(1 / math.sqrt(dot(longest, longest)), longest[2]))


@compiled
def fit_plane(points: Floats, members: Ints) -> tuple[Vector, Vector, float]:
    """Fit a plane by total least squares to those of the (n, 3) points whose indices are in `members`.

    Return their centroid, the upward unit normal, and their root mean square distance from the plane.
    """
    total = (0.0, 0.0, 0.0)
    for member in members:
        total = plus(total, row(points, member))
    centre = scaled(total, 1 / len(members))

    # These are the rows of the scatter matrix.
    x = y = z = (0.0, 0.0, 0.0)
    for member in members:
        offset = minus(row(points, member), centre)
        x = plus(x, scaled(offset, offset[0]))
        y = plus(y, scaled(offset, offset[1]))
        z = plus(z, scaled(offset, offset[2]))
    normal = least_direction(x, y, z)
    squared_distances = dot(normal, (dot(x, normal), dot(y, normal), dot(z, normal)))
    return centre, normal, math.sqrt(max(squared_distances, 0.0) / len(members))


@compiled
def local_planes(points: Floats, neighbours: Ints) -> tuple[Floats, Floats]:
    """Fit a plane by total least squares to each row of `neighbours`, (m, k) indices of the (n, 3) points.

    Return the (m, 3) upward unit normals, and the (m,) roughness: the root mean square distance of the
    neighbours from their plane.
    """
    count, size = neighbours.shape
    normals = np.empty((count, 3))
    roughness = np.empty(count)
    # Each column holds the entries xx, yy, zz, xy, xz and yz of one scatter matrix.
    scatters = np.empty((6, count))
    for index in range(count):
        # Moments are summed about the first neighbour, which keeps them small, and then moved to the mean.
        origin = row(points, neighbours[index, 0])
        total = squares = products = (0.0, 0.0, 0.0)
        for slot in range(1, size):
            x, y, z = minus(origin, row(points, neighbours[index, slot]))
            total = minus(total, (x, y, z))
            squares = plus(squares, (x * x, y * y, z * z))
            products = plus(products, (x * y, x * z, y * z))
        x, y, z = total
        mean_x, mean_y, mean_z = scaled(total, 1 / size)
        squares = minus(squares, (x * mean_x, y * mean_y, z * mean_z))
        products = minus(products, (x * mean_y, x * mean_z, y * mean_z))
        scatters[0, index], scatters[1, index], scatters[2, index] = squares
        scatters[3, index], scatters[4, index], scatters[5, index] = products

    # This loop is kept apart from the gathering above, so that the compiler can vectorise it.
    for index in range(count):
        xy, xz, yz = scatters[3, index], scatters[4, index], scatters[5, index]
        row_x = (scatters[0, index], xy, xz)
        row_y = (xy, scatters[1, index], yz)
        row_z = (xz, yz, scatters[2, index])
        normal = least_direction(row_x, row_y, row_z)
        normals[index, 0], normals[index, 1], normals[index, 2] = normal
        squared_distances = dot(normal, (dot(row_x, normal), dot(row_y, normal), dot(row_z, normal)))
        roughness[index] = math.sqrt(abs(squared_distances) / size)
    return normals, roughness


@compiled
def facing_axis(normals: Floats, weights: Floats) -> tuple[float, float]:
    """Find the axis along which sloped surfaces face, as the circular mean of four times their directions.

    `normals` is (n, 3) unit vectors. Each votes with its entry of the (n,) `weights`, and with less if it
    slopes by under 30°. Return the axis's angle in radians, up to quarter turns, and the mean resultant
    length, which is 1 if all agree and 0 if they cancel.
    """
    cos_sum, sin_sum = 0.0, 0.0
    vote_sum = 0.0
    for index in range(len(normals)):
        x, y, _ = row(normals, index)
        tilt = math.sqrt(x * x + y * y) + 1e-12
        vote = weights[index] * min(tilt, 0.5)
        # The double-angle formulas are used twice.
        cos_2 = (x * x - y * y) / tilt**2
        sin_2 = 2 * x * y / tilt**2
        cos_sum += vote * (cos_2 * cos_2 - sin_2 * sin_2)
        sin_sum += vote * 2 * cos_2 * sin_2
        vote_sum += vote
    return math.atan2(sin_sum, cos_sum) / 4, math.hypot(cos_sum, sin_sum) / (vote_sum + 1e-12)
