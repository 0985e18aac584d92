"""One run of SLSQP over all of a primitive's shape and pose parameters."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize

from roofnet.arrays import Floats
from roofnet.geometry.outline import Rectangle
from roofnet.methods.primitive.declaration import Primitive
from roofnet.methods.primitive.objective import LENGTH, WIDTH, Z, cost

_MAX_ITERATIONS = 25
# The cost counts in points, so this is a small part of one point's say.
_COST_TOLERANCE = 0.02
_SHORTEST_SIDE = 1.0


@dataclass(frozen=True, eq=False)
class Problem:
    """What a primitive is fitted to."""

    points: Floats
    scale: float
    """The distance at which a point half counts as an outlier."""
    outline: Rectangle
    edge_error: float
    """How far the outline's sides may be from the truth."""
    ceiling: float
    ground: float
    max_rise_to_wall: float | None

    def stiffness(self) -> Floats:
        """Of the springs on position, angle and size, which together act as one spring on each side."""
        _, _, _, width, length = self.outline
        return np.array([2, 2, (width**2 + length**2) / 6, 0.5, 0.5]) / self.edge_error**2

    def max_area(self) -> float:
        return max((self.outline.width + self.edge_error) * (self.outline.length + self.edge_error), 2.0)


def optimise(primitive: Primitive, start: Floats, problem: Problem) -> Floats | None:
    """The best parameters near `start`, or None if none were found that keep the limits.

    SLSQP begins with the identity for a Hessian. Stepping in coordinates in which that is nearly true
    takes it to the minimum in a handful of iterations instead of thirty.
    """
    terms = primitive.basis, primitive.triangles, problem.points, problem.scale
    springs = np.array(problem.outline), problem.stiffness()
    curvature = cost(start, *terms, *springs, True)[2]
    # The true cost bends less than its estimate, by the points that are turning into outliers.
    to_values = np.linalg.inv(np.linalg.cholesky(0.7 * curvature + 2 * np.eye(len(start)))).T
    matrix, constants = linear_limits(primitive, problem)
    # The last row is the area's, which is filled in at each step.
    slopes, margins = np.vstack([matrix @ to_values, start]), np.append(matrix @ start + constants, 0)
    to_width, to_length, max_area = to_values[WIDTH], to_values[LENGTH], problem.max_area()

    def objective(step: Floats) -> tuple[float, Floats]:
        total, gradient, _ = cost(start + to_values @ step, *terms, *springs, False)
        return total, gradient @ to_values

    def limits(step: Floats) -> Floats:
        room = margins + slopes @ step
        room[-1] = 1 - (start[WIDTH] + to_width @ step) * (start[LENGTH] + to_length @ step) / max_area
        return room

    def limit_slopes(step: Floats) -> Floats:
        width, length = start[WIDTH] + to_width @ step, start[LENGTH] + to_length @ step
        slopes[-1] = (width * to_length + length * to_width) / -max_area
        return slopes

    # scipy-stubs allow only constraints that return one number.
    constraints: Any = {"type": "ineq", "fun": limits, "jac": limit_slopes}
    result = minimize(
        objective,
        np.zeros(len(start)),
        method="SLSQP",
        jac=True,
        constraints=constraints,
        options={"maxiter": _MAX_ITERATIONS, "ftol": _COST_TOLERANCE},
    )
    return start + to_values @ result.x if limits(result.x).min() > -2 * _COST_TOLERANCE else None


def linear_limits(primitive: Primitive, problem: Problem) -> tuple[Floats, Floats]:
    """The primitive's own limits and those on size and height, as `matrix @ values + constants >= 0`."""
    unit = np.eye(len(primitive.names))
    rises = primitive.basis[:, 2]
    rows = [(unit[[WIDTH, LENGTH]], -_SHORTEST_SIDE), (-rises - unit[Z], problem.ceiling)]
    if ratio := problem.max_rise_to_wall:
        rows.append((ratio * unit[Z] - rises, -ratio * problem.ground))
    own_matrix, own_constants = primitive.limit_terms
    return (
        np.concatenate([own_matrix, *(matrix for matrix, _ in rows)]),
        np.concatenate([own_constants, *(np.full(len(matrix), constant) for matrix, constant in rows)]),
    )
