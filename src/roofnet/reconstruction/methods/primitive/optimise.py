"""One run of SLSQP over all of a primitive's shape and pose parameters."""

import logging
import math
from typing import Any

import numpy as np
from scipy.optimize import minimize

from roofnet.geometry.arrays import Floats
from roofnet.geometry.linear import inverse_root
from roofnet.model.building import OUTPUT_PRECISION
from roofnet.reconstruction.methods.primitive.declaration import Primitive
from roofnet.reconstruction.methods.primitive.objective import LENGTH, WIDTH, cost
from roofnet.reconstruction.methods.primitive.problem import Problem

_log = logging.getLogger(__name__)

# The greatest number of iterations of SLSQP. A run that needs more has failed.
_MAX_ITERATIONS = 50
# The change in the cost at which SLSQP stops. The cost counts in points, so this is a small part of one.
_COST_TOLERANCE = 0.02
# SLSQP has one tolerance for the cost and the constraints. With so many units of slack to a metre, that is
# half a millimetre.
_UNITS_PER_METRE = 2 * _COST_TOLERANCE / OUTPUT_PRECISION


def optimise(primitive: Primitive, start: Floats, problem: Problem) -> Floats | None:
    """Return the best parameters near `start` that keep every constraint to a millimetre, or else None.

    SLSQP begins with the identity for a Hessian. Stepping in coordinates in which that is nearly true
    takes it to the minimum in a handful of iterations instead of thirty.
    """
    terms = problem.terms(primitive)
    start_cost, _, curvature = cost(start, terms)
    to_values = inverse_root(curvature + 2 * np.eye(len(start)))
    limits = _Limits(primitive, problem, start, to_values)

    def objective(step: Floats) -> tuple[float, Floats]:
        value, gradient, _ = cost(start + to_values @ step, terms)
        return value, gradient @ to_values

    # scipy-stubs allow only constraints that return one number.
    constraints: Any = {"type": "ineq", "fun": limits.slacks, "jac": limits.jacobian}
    result = minimize(
        objective,
        np.zeros(len(start)),
        method="SLSQP",
        jac=True,
        constraints=constraints,
        options={"maxiter": _MAX_ITERATIONS, "ftol": _COST_TOLERANCE},
    )
    breach = -float(limits.slacks(result.x).min()) / _UNITS_PER_METRE
    # Where it stops short, it has often all but arrived. Its last step will do, if that keeps the limits.
    is_kept = breach <= OUTPUT_PRECISION and (result.success or result.fun <= start_cost)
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


class _Limits:
    """A fit's constraints as functions of SLSQP's step, for which the values are `start + to_values @ step`.

    The linear ones come first. The last one bounds the area of the plan.
    """

    def __init__(self, primitive: Primitive, problem: Problem, start: Floats, to_values: Floats) -> None:
        matrix, constants = problem.linear_constraints(primitive)
        matrix = _UNITS_PER_METRE * matrix
        constants = _UNITS_PER_METRE * constants
        # The last row of each is the area's, which is filled in at each step.
        self._jacobian = np.concatenate([matrix @ to_values, [start]])
        self._start_slacks = np.concatenate([matrix @ start + constants, [0]])
        self._start = start
        self._to_width = to_values[WIDTH]
        self._to_length = to_values[LENGTH]
        self._max_area = problem.max_area()
        # This turns square metres into the units by which a side must move.
        self._units_per_area = _UNITS_PER_METRE / math.sqrt(self._max_area)

    def slacks(self, step: Floats) -> Floats:
        """Return by how much each constraint is kept. A broken one has a negative slack."""
        width, length = self._size(step)
        slacks: Floats = self._start_slacks + self._jacobian @ step
        slacks[-1] = (self._max_area - width * length) * self._units_per_area
        return slacks

    def jacobian(self, step: Floats) -> Floats:
        """Return the derivatives of the slacks by the step, with a row for each constraint."""
        width, length = self._size(step)
        self._jacobian[-1] = (width * self._to_length + length * self._to_width) * -self._units_per_area
        return self._jacobian

    def _size(self, step: Floats) -> tuple[float, float]:
        """Return the primitive's width and length after the step, in metres."""
        return self._start[WIDTH] + self._to_width @ step, self._start[LENGTH] + self._to_length @ step
