"""The standard errors of a primitive's fitted parameters."""

import math

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.geometry.linear import inverse_root
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.methods.primitive.declaration import Primitive
from roofnet.reconstruction.methods.primitive.objective import ANGLE, Z, cost
from roofnet.reconstruction.methods.primitive.problem import Problem

# In spacings: the standard error of an edge that is measured from the last points before it.
_EDGE_ERROR = 0.12


def edge_error(cloud: BuildingCloud) -> float:
    return math.hypot(_EDGE_ERROR * cloud.spacing, strip_error(cloud))


def strip_error(cloud: BuildingCloud) -> float:
    """Strips that are out of line move whole faces, and that no number of points averages out."""
    return cloud.noise / 3


def standard_errors(primitive: Primitive, values: Floats, problem: Problem, cloud: BuildingCloud) -> Floats:
    """Huber's sandwich: the scatter of the cost's gradient, between the inverses of its curvature.

    The gradient scatters by the noise of the points, and by the errors of the measured edges.
    """
    terms = problem.terms(primitive)
    curvature, springs = cost(values, terms)[2], np.zeros(len(values))
    springs[:Z] = 2 * terms[-1]
    # The small term keeps it definite where nothing holds a parameter.
    root = inverse_root(curvature + 1e-9 * np.eye(len(values)))
    inverse = root @ root.T
    scatter = 2 * (cloud.noise / problem.scale) ** 2 * (curvature - np.diag(springs))
    scatter += 2 * (edge_error(cloud) / problem.edge_error) ** 2 * np.diag(springs)
    variances = np.maximum(np.einsum("ij,jk,ki->i", inverse, scatter, inverse), 0)
    variances[np.arange(len(values)) != ANGLE] += strip_error(cloud) ** 2
    return np.asarray(np.sqrt(variances))
