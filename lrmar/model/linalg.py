"""Factorisations and triangular solves for the sweep.

Its matrices are small, so LAPACK is called directly: NumPy's checks would cost more than the work.
LAPACK stores by columns, so it is handed transposes, which are views.
"""

import numpy as np
from scipy.linalg import blas, lapack

Array = np.ndarray

# An eigenvalue this small, relative to the largest, marks a direction in which the data never move.
NULL = 1e-11


def cholesky(matrix: Array, tolerance: float = 0.0) -> Array:
    """Return the lower triangular C with C Cᵀ = matrix, or raise LinAlgError if there is none.

    With a tolerance, it also refuses a matrix that is so nearly singular.
    """
    C, failed = lapack.dpotrf(matrix.T, 1)
    if tolerance:
        pivots = C.diagonal().tolist()
        failed = failed or min(pivots) ** 2 <= tolerance * max(pivots) ** 2
    if failed:
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    return C


def left(C: Array, M: Array, transposed: bool) -> Array:
    """Return C⁻¹ M, or C⁻ᵀ M, for a lower triangular C."""
    return blas.dtrsm(1.0, C, M.T, 1, 1, not transposed).T


def right(M: Array, C: Array, transposed: bool) -> Array:
    """Return M C⁻¹, or M C⁻ᵀ, for a lower triangular C."""
    return blas.dtrsm(1.0, C, M.T, 0, 1, not transposed).T


def eigh(matrix: Array) -> tuple[Array, Array]:
    """Return the ascending eigenvalues and the eigenvectors of a symmetric matrix."""
    if len(matrix) < 2:
        return matrix.ravel(), np.eye(len(matrix))
    values, vectors, failed = lapack.dsyevd(matrix.T, 1, 1)
    if failed:
        raise np.linalg.LinAlgError("the eigenvalues did not converge")
    return values, vectors


def inner(M: Array, N: Array) -> float:
    """Return the sum of the products of the entries."""
    return M.ravel().dot(N.ravel())


def plus_ridge(M: Array, ridge: float) -> Array:
    """Add ridge·I to M, in place."""
    M.flat[:: len(M) + 1] += ridge
    return M


def transpose(M: Array) -> Array:
    """Return Mᵀ, stored by rows."""
    return M.T.copy()


def put(stack: Array, i: int, M: Array, factor: float) -> None:
    """Set stack[i] to factor · M."""
    np.multiply(M, factor, stack[i])
