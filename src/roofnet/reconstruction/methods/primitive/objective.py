"""The cost of a primitive's parameters, with exact derivatives."""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.distance import robust_distance
from roofnet.geometry.linear import inner_products

# The places of the common parameters among a primitive's values.
X, Y, ANGLE, WIDTH, LENGTH, Z = range(6)

# A primitive's basis and triangles, the points and their scale, and the outline with its springs' stiffness.
Terms = tuple[Floats, Ints, Floats, float, Floats, Floats]


@compiled
def place(values: Floats, basis: Floats) -> tuple[Floats, Floats]:
    """Return a primitive's corners in the cloud's frame, and their derivatives by its values.

    `basis` is `Primitive.basis`. The Jacobian has one row for each coordinate of each corner.
    """
    cos, sin = math.cos(values[ANGLE]), math.sin(values[ANGLE])
    corners = np.empty((len(basis), 3))
    jacobian = np.empty((3 * len(basis), len(values)))
    for corner in range(len(basis)):
        x = y = z = 0.0
        for index, value in enumerate(values):
            across = basis[corner, 0, index]
            along = basis[corner, 1, index]
            up = basis[corner, 2, index]
            dx = cos * across - sin * along
            dy = sin * across + cos * along
            x += dx * value
            y += dy * value
            z += up * value
            jacobian[3 * corner, index] = dx
            jacobian[3 * corner + 1, index] = dy
            jacobian[3 * corner + 2, index] = up
        corners[corner, 0] = x + values[X]
        corners[corner, 1] = y + values[Y]
        corners[corner, 2] = z + values[Z]
        # The basis holds no term for the position or the angle.
        jacobian[3 * corner, X] = jacobian[3 * corner + 1, Y] = jacobian[3 * corner + 2, Z] = 1
        jacobian[3 * corner, ANGLE] = -y
        jacobian[3 * corner + 1, ANGLE] = x
    return corners, jacobian


@compiled
def cost(values: Floats, terms: Terms) -> tuple[float, Floats, Floats]:
    """Return the cost of a primitive's values, its gradient, and the Gauss-Newton estimate of its Hessian.

    The cost is the sum of the points' robust losses, in which an outlier counts 1. Distance alone would let
    a roof grow for nothing, so springs draw its position, angle and size to the measured outline.
    """
    basis, triangles, points, scale, outline, stiffness = terms
    corners, jacobian = place(values, basis)
    total, corner_gradient, corner_curvature = robust_distance(points, corners, triangles, scale)
    curvature = inner_products(jacobian, inner_products(corner_curvature, jacobian))
    gradient = np.zeros(len(values))
    for coordinate in range(len(jacobian)):
        for index in range(len(values)):
            gradient[index] += corner_gradient[coordinate] * jacobian[coordinate, index]
    for index in range(len(outline)):
        stretch = values[index] - outline[index]
        total += stiffness[index] * stretch**2
        gradient[index] += 2 * stiffness[index] * stretch
        curvature[index, index] += 2 * stiffness[index]
    return total, gradient, curvature
