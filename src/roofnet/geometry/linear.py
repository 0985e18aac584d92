"""Small linear systems. numba's own solver takes many seconds to compile."""

from roofnet.arrays import Floats
from roofnet.geometry.compiled import compiled


@compiled
def solve_definite(matrix: Floats, right: Floats) -> Floats:
    """Solve for a positive definite matrix, which needs no pivoting."""
    matrix, solution, size = matrix.copy(), right.copy(), len(right)
    for pivot in range(size):
        for below in range(pivot + 1, size):
            factor = matrix[below, pivot] / matrix[pivot, pivot]
            solution[below] -= factor * solution[pivot]
            for column in range(pivot, size):
                matrix[below, column] -= factor * matrix[pivot, column]
    for pivot in range(size - 1, -1, -1):
        for column in range(pivot + 1, size):
            solution[pivot] -= matrix[pivot, column] * solution[column]
        solution[pivot] /= matrix[pivot, pivot]
    return solution
