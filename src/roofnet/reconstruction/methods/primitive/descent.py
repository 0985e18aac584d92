"""A quick approach to the minimum, which tells the primitives worth a run of SLSQP from the rest."""

from roofnet.geometry.arrays import Floats
from roofnet.geometry.compiled import compiled
from roofnet.geometry.linear import solve_definite
from roofnet.reconstruction.methods.primitive.objective import Terms, cost

# A descent stops after so many steps, or once one changes the cost by under `_CONVERGED` points.
_MAX_STEPS = 14
_CONVERGED = 0.1
# Breaking a constraint by a decimetre costs as much as ten outliers.
_PENALTY = 1000.0


@compiled
def _add_penalties(
    values: Floats, terms: Terms, matrix: Floats, constants: Floats
) -> tuple[float, Floats, Floats]:
    total, gradient, curvature = cost(values, terms)
    for constraint in range(len(matrix)):
        slack = constants[constraint]
        for i in range(len(values)):
            slack += matrix[constraint, i] * values[i]
        if slack < 0:
            total += _PENALTY * slack**2
            for i in range(len(values)):
                gradient[i] += 2 * _PENALTY * slack * matrix[constraint, i]
                for j in range(len(values)):
                    curvature[i, j] += 2 * _PENALTY * matrix[constraint, i] * matrix[constraint, j]
    return total, gradient, curvature


@compiled
def descend(start: Floats, terms: Terms, matrix: Floats, constants: Floats) -> Floats:
    """Levenberg-Marquardt steps, with the linear constraints as penalties."""
    values, damping = start, 1.0
    total, gradient, curvature = _add_penalties(values, terms, matrix, constants)
    for _ in range(_MAX_STEPS):
        damped = curvature.copy()
        for index in range(len(values)):
            damped[index, index] += damping
        trial = values - solve_definite(damped, gradient)
        trial_total, trial_gradient, trial_curvature = _add_penalties(trial, terms, matrix, constants)
        gain = total - trial_total
        if gain > 0:
            values, total, gradient, curvature = trial, trial_total, trial_gradient, trial_curvature
            damping = max(damping / 4, 1.0)
        else:
            damping *= 8
        if abs(gain) < _CONVERGED:
            break
    return values
