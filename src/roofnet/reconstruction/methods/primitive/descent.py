"""A quick approach to the minimum, which tells the primitives worth a run of SLSQP from the rest."""

from roofnet.geometry.arrays import Floats
from roofnet.geometry.compiled import compiled
from roofnet.geometry.linear import solve_definite
from roofnet.reconstruction.methods.primitive.objective import Terms, cost

# The greatest number of steps of a descent.
_MAX_STEPS = 14
# A descent ends once a step changes the cost by less than this. An outlier costs 1.
_LEAST_GAIN = 0.1
# The weight of a broken constraint, for a square metre: a decimetre costs as much as ten outliers.
_CONSTRAINT_WEIGHT = 1000.0


@compiled
def _penalised_cost(
    values: Floats, terms: Terms, matrix: Floats, constants: Floats
) -> tuple[float, Floats, Floats]:
    """Return the cost, its gradient and its curvature, with a quadratic penalty on each broken constraint."""
    total, gradient, curvature = cost(values, terms)
    for constraint in range(len(matrix)):
        slack = constants[constraint]
        for i in range(len(values)):
            slack += matrix[constraint, i] * values[i]
        if slack < 0:
            total += _CONSTRAINT_WEIGHT * slack**2
            for i in range(len(values)):
                gradient[i] += 2 * _CONSTRAINT_WEIGHT * slack * matrix[constraint, i]
                for j in range(len(values)):
                    curvature[i, j] += 2 * _CONSTRAINT_WEIGHT * matrix[constraint, i] * matrix[constraint, j]
    return total, gradient, curvature


@compiled
def descend(start: Floats, terms: Terms, matrix: Floats, constants: Floats) -> Floats:
    """Return a primitive's parameters after a few Levenberg-Marquardt steps from `start`.

    The constraints `matrix @ values + constants >= 0` act as penalties, so the result may break them a
    little.
    """
    values = start
    damping = 1.0
    total, gradient, curvature = _penalised_cost(values, terms, matrix, constants)
    for _ in range(_MAX_STEPS):
        damped = curvature.copy()
        for index in range(len(values)):
            damped[index, index] += damping
        trial = values - solve_definite(damped, gradient)
        trial_total, trial_gradient, trial_curvature = _penalised_cost(trial, terms, matrix, constants)
        gain = total - trial_total
        if gain > 0:
            values = trial
            total = trial_total
            gradient = trial_gradient
            curvature = trial_curvature
            damping = max(damping / 4, 1.0)
        else:
            damping *= 8
        if abs(gain) < _LEAST_GAIN:
            break
    return values
