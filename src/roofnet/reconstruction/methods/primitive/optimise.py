"""One run of SLSQP over all of a primitive's shape and pose parameters."""

import logging
import math
from typing import Any

import numpy as np
from scipy.optimize import minimize

from roofnet.geometry.arrays import Floats
from roofnet.geometry.linear import inverse_root
from roofnet.model.building import GRID
from roofnet.reconstruction.methods.primitive.declaration import Primitive
from roofnet.reconstruction.methods.primitive.objective import LENGTH, WIDTH, cost
from roofnet.reconstruction.methods.primitive.problem import Problem

_log = logging.getLogger(__name__)

# Of SLSQP. One that needs more has failed.
_MAX_ITERATIONS = 50
# The cost counts in points, so this is a small part of one point's say.
_COST_TOLERANCE = 0.02
# SLSQP has one tolerance for the cost and the constraints. In these units a metre, it is half a millimetre.
_UNITS = 2 * _COST_TOLERANCE / GRID


def optimise(primitive: Primitive, start: Floats, problem: Problem) -> Floats | None:
    """The best parameters near `start` that keep every constraint to a millimetre, or None.

    SLSQP begins with the identity for a Hessian. Stepping in coordinates in which that is nearly true
    takes it to the minimum in a handful of iterations instead of thirty.
    """
    terms = problem.terms(primitive)
    total, _, curvature = cost(start, terms)
    to_values = inverse_root(curvature + 2 * np.eye(len(start)))
    matrix, constants = (_UNITS * part for part in problem.linear_constraints(primitive))
    # The last row is the area's, which is filled in at each step.
    slopes, margins = (
        np.concatenate([matrix @ to_values, [start]]),
        np.concatenate([matrix @ start + constants, [0]]),
    )
    to_width, to_length, max_area = to_values[WIDTH], to_values[LENGTH], problem.max_area()
    # From square metres to how far a side must move.
    to_units = _UNITS / math.sqrt(max_area)

    def objective(step: Floats) -> tuple[float, Floats]:
        value, gradient, _ = cost(start + to_values @ step, terms)
        return value, gradient @ to_values

    def slacks(step: Floats) -> Floats:
        slack = margins + slopes @ step
        slack[-1] = (
            max_area - (start[WIDTH] + to_width @ step) * (start[LENGTH] + to_length @ step)
        ) * to_units
        return slack

    def slack_slopes(step: Floats) -> Floats:
        width, length = start[WIDTH] + to_width @ step, start[LENGTH] + to_length @ step
        slopes[-1] = (width * to_length + length * to_width) * -to_units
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
    breach = -float(slacks(result.x).min()) / _UNITS
    # Where it stops short, it has often all but arrived. Its last step will do, if that keeps the limits.
    is_kept = breach <= GRID and (result.success or result.fun <= total)
    if not (result.success and is_kept):
        outcome = "its last step is kept" if is_kept else "it is given up"
        _log.debug(
            "SLSQP failed on %s (%s), %.3f m past a limit; %s",
            primitive.name,
            result.message,
            max(breach, 0),
            outcome,
        )
    return start + to_values @ result.x if is_kept else None
