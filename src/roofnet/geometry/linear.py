"""Small linear systems. numba's own algebra takes many seconds to compile."""

import numpy as np
from scipy.linalg import lapack

from roofnet.geometry.arrays import Floats
from roofnet.geometry.compiled import compiled


@compiled
def solve_definite(matrix: Floats, right: Floats) -> Floats:
    """Return the (n,) x with `matrix @ x = right`, by Gaussian elimination and back substitution.

    The (n, n) matrix must be symmetric and positive definite, which needs no pivoting. Only its upper half
    is read.
    """
    matrix = matrix.copy()
    solution = right.copy()
    size = len(right)
    for pivot in range(size):
        for below in range(pivot + 1, size):
            factor = matrix[pivot, below] / matrix[pivot, pivot]
            if factor != 0:
                solution[below] -= factor * solution[pivot]
                for column in range(np.uint64(below), np.uint64(size)):
                    matrix[below, column] -= factor * matrix[pivot, column]
    for pivot in range(size - 1, -1, -1):
        for column in range(pivot + 1, size):
            solution[pivot] -= matrix[pivot, column] * solution[column]
        solution[pivot] /= matrix[pivot, pivot]
    return solution


@compiled
def inner_products(left: Floats, right: Floats) -> Floats:
    """Return the (a, b) product `left.T @ right` of an (n, a) and an (n, b) matrix.

    It is quickest where `left` is mostly zeros.
    """
    products = np.zeros((left.shape[1], right.shape[1]))
    for k in range(len(left)):
        for i in range(left.shape[1]):
            factor = left[k, i]
            if factor != 0:
                for j in range(right.shape[1]):
                    products[i, j] += factor * right[k, j]
    return products


def inverse_root(matrix: Floats) -> Floats:
    """Invert the Cholesky factor of a positive definite (n, n) matrix.

    The result is the upper triangular R for which `R @ R.T` is the inverse of the matrix.
    """
    cholesky_factor, _ = lapack.dpotrf(matrix)
    inverse, _ = lapack.dtrtri(cholesky_factor)
    return np.asarray(inverse)
