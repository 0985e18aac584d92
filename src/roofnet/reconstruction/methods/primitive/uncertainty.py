"""The standard errors of a primitive's fitted parameters."""

import math

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.geometry.linear import inverse_root
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.methods.primitive.declaration import Primitive
from roofnet.reconstruction.methods.primitive.objective import ANGLE, Z, cost
from roofnet.reconstruction.methods.primitive.problem import Problem

# The standard error of an edge that is measured from the last points before it, in point spacings.
_EDGE_ERROR = 0.12


def edge_error(cloud: BuildingCloud) -> float:
    """Return the standard error of the place of a roof's edge in this cloud, in metres."""
    return math.hypot(_EDGE_ERROR * cloud.spacing, strip_error(cloud))


def strip_error(cloud: BuildingCloud) -> float:
    """Return the standard error, in metres, that comes of flight strips that are out of line.

    They move whole faces, so no number of points averages it out.
    """
    return cloud.noise / 3


def standard_errors(primitive: Primitive, values: Floats, problem: Problem, cloud: BuildingCloud) -> Floats:
    """Return the standard error of each fitted value, in metres, or radians for the angle.

    This is Huber's sandwich: the scatter of the cost's gradient, between the inverses of its curvature.
    The gradient scatters by the noise of the points, and by the errors of the measured edges.
    """
    terms = problem.terms(primitive)
    _, _, curvature = cost(values, terms)
    # The springs' part of the curvature is kept apart from the points', as it scatters by another error.
    stiffness = terms[-1]
    springs = np.zeros(len(values))
    springs[:Z] = 2 * stiffness
    # The small term keeps it definite where nothing holds a parameter.
    root = inverse_root(curvature + 1e-9 * np.eye(len(values)))
    inverse = root @ root.T
    scatter = 2 * (cloud.noise / problem.scale) ** 2 * (curvature - np.diag(springs))
    scatter += 2 * (edge_error(cloud) / problem.edge_error) ** 2 * np.diag(springs)
    variances = np.maximum(np.einsum("ij,jk,ki->i", inverse, scatter, inverse), 0)
    variances[np.arange(len(values)) != ANGLE] += strip_error(cloud) ** 2
    return np.asarray(np.sqrt(variances))
