"""The cost of a primitive's parameters, with exact derivatives."""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.distance import robust_distance
from roofnet.geometry.linear import inner_products

# The places of the common parameters.
X, Y, ANGLE, WIDTH, LENGTH, Z = range(6)

# A primitive's basis and triangles, the points and their scale, and the outline with its springs' stiffness.
Terms = tuple[Floats, Ints, Floats, float, Floats, Floats]


@compiled
def place(values: Floats, basis: Floats) -> tuple[Floats, Floats]:
    """A primitive's corners in the cloud's frame, and their Jacobian, with one row to a coordinate."""
    cos, sin = math.cos(values[ANGLE]), math.sin(values[ANGLE])
    corners, jacobian = np.empty((len(basis), 3)), np.empty((3 * len(basis), len(values)))
    for corner in range(len(basis)):
        x = y = z = 0.0
        for index, value in enumerate(values):
            across, along, up = basis[corner, 0, index], basis[corner, 1, index], basis[corner, 2, index]
            dx, dy = cos * across - sin * along, sin * across + cos * along
            x, y, z = x + dx * value, y + dy * value, z + up * value
            jacobian[3 * corner, index], jacobian[3 * corner + 1, index] = dx, dy
            jacobian[3 * corner + 2, index] = up
        corners[corner, 0], corners[corner, 1], corners[corner, 2] = (
            x + values[X],
            y + values[Y],
            z + values[Z],
        )
        jacobian[3 * corner, X] = jacobian[3 * corner + 1, Y] = jacobian[3 * corner + 2, Z] = 1
        jacobian[3 * corner, ANGLE], jacobian[3 * corner + 1, ANGLE] = -y, x
    return corners, jacobian


@compiled
def cost(values: Floats, terms: Terms) -> tuple[float, Floats, Floats]:
    """Robust point-to-mesh distance, plus springs that draw the first parameters to the measured outline.

    Distance alone would let a roof grow for nothing. Returns the cost, its gradient, and the Gauss-Newton
    estimate of its Hessian.
    """
    basis, triangles, points, scale, outline, stiffness = terms
    corners, jacobian = place(values, basis)
    total, by_corner, bend = robust_distance(points, corners, triangles, scale)
    curvature = inner_products(jacobian, inner_products(bend, jacobian))
    gradient = np.zeros(len(values))
    for coordinate in range(len(jacobian)):
        for index in range(len(values)):
            gradient[index] += by_corner[coordinate] * jacobian[coordinate, index]
    for index in range(len(outline)):
        stretch = values[index] - outline[index]
        total += stiffness[index] * stretch**2
        gradient[index] += 2 * stiffness[index] * stretch
        curvature[index, index] += 2 * stiffness[index]
    return total, gradient, curvature
