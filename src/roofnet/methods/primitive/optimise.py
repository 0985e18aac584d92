"""One run of SLSQP over all of a primitive's shape and pose parameters."""

from typing import Any

import numpy as np
from scipy.optimize import minimize

from roofnet.arrays import Floats
from roofnet.geometry.linear import inverse_root
from roofnet.methods.primitive.declaration import Primitive
from roofnet.methods.primitive.objective import LENGTH, WIDTH, cost
from roofnet.methods.primitive.problem import Problem

_MAX_ITERATIONS = 25
# The cost counts in points, so this is a small part of one point's say.
_COST_TOLERANCE = 0.02


def optimise(primitive: Primitive, start: Floats, problem: Problem) -> Floats | None:
    """The best parameters near `start`, or None if none were found that keep the constraints.

    SLSQP begins with the identity for a Hessian. Stepping in coordinates in which that is nearly true
    takes it to the minimum in a handful of iterations instead of thirty.
    """
    terms = problem.terms(primitive)
    curvature = cost(start, terms)[2]
    # The true cost bends less than its estimate, by the points that are turning into outliers.
    to_values = inverse_root(0.7 * curvature + 2 * np.eye(len(start)))
    matrix, constants = problem.linear_constraints(primitive)
    # The last row is the area's, which is filled in at each step.
    slopes, margins = (
        np.concatenate([matrix @ to_values, [start]]),
        np.concatenate([matrix @ start + constants, [0]]),
    )
    to_width, to_length, max_area = to_values[WIDTH], to_values[LENGTH], problem.max_area()

    def objective(step: Floats) -> tuple[float, Floats]:
        total, gradient, _ = cost(start + to_values @ step, terms)
        return total, gradient @ to_values

    def slacks(step: Floats) -> Floats:
        slack = margins + slopes @ step
        slack[-1] = 1 - (start[WIDTH] + to_width @ step) * (start[LENGTH] + to_length @ step) / max_area
        return slack

    def slack_slopes(step: Floats) -> Floats:
        width, length = start[WIDTH] + to_width @ step, start[LENGTH] + to_length @ step
        slopes[-1] = (width * to_length + length * to_width) / -max_area
        return slopes

    # scipy-stubs allow only constraints that return one number.
    constraints: Any = {"type": "ineq", "fun": slacks, "jac": slack_slopes}
    result = minimize(
        objective,
        np.zeros(len(start)),
        method="SLSQP",
        jac=True,
        constraints=constraints,
        options={"maxiter": _MAX_ITERATIONS, "ftol": _COST_TOLERANCE},
    )
    return start + to_values @ result.x if slacks(result.x).min() > -2 * _COST_TOLERANCE else None
