"""Factorisations and triangular solves for the sweep.

Its matrices are small, so LAPACK is called directly: NumPy's checks would cost more than the work.
LAPACK stores by columns, so it is handed transposes, which are views.
"""

import numpy as np
from scipy.linalg import blas, lapack

Array = np.ndarray

# An eigenvalue this small, relative to the largest, marks a direction in which the data never move.
NULL = 1e-11


def cholesky(matrix: Array) -> Array:
    """Return the lower triangular C with C Cᵀ = matrix. Only the upper triangle is read."""
    C, failed = lapack.dpotrf(matrix.T, 1)
    if failed:
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    return C


def safe_cholesky(gram: Array) -> Array | None:
    """Return the same, or None if the matrix is singular or nearly so."""
    C, failed = lapack.dpotrf(gram.T, 1)
    pivots = C.diagonal().tolist()
    return None if failed or min(pivots) ** 2 <= NULL * max(pivots) ** 2 else C


def left(C: Array, M: Array, transposed: bool = False) -> Array:
    """Return C⁻¹ M, or C⁻ᵀ M, for a lower triangular C."""
    return blas.dtrsm(1.0, C, M.T, 1, 1, not transposed).T


def right(M: Array, C: Array, transposed: bool = False) -> Array:
    """Return M C⁻¹, or M C⁻ᵀ, for a lower triangular C."""
    return blas.dtrsm(1.0, C, M.T, 0, 1, not transposed).T


def eigh(matrix: Array) -> tuple[Array, Array]:
    """Return the ascending eigenvalues and the eigenvectors of a symmetric matrix."""
    values, vectors, failed = lapack.dsyevd(matrix.T, 1, 1)
    if failed:
        raise np.linalg.LinAlgError("the eigenvalues did not converge")
    return values, vectors


def square(M: Array) -> float:
    """Return the squared Frobenius norm."""
    flat = M.ravel()
    return blas.ddot(flat, flat) if flat.size else 0.0
