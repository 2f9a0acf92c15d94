"""The full conditionals of one mode, named as for A; the B step calls the same functions.

A Gaussian draw is a pure function of the standard normal `noise` handed to it: zero noise gives
the conditional mean. Noise enters in the data's own coordinates, so that a draw depends neither
on the signs of eigenvectors nor on the basis of L. Rounding errors, which differ between
processors, then usually die away along a chain instead of growing.
The matrices are small, so LAPACK is called directly: NumPy's checks would cost more than the work.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from lrmar.model.moments import Array, Products

# An eigenvalue this small, relative to the largest, marks a direction in which the data never move.
NULL = 1e-11


class Covariance(NamedTuple):
    """A covariance matrix, held as its inverse and a square root with root rootᵀ = Σ."""

    precision: Array
    root: Array

    @classmethod
    def from_precision(cls, precision: Array) -> "Covariance":
        return cls(precision, lapack.dtrtri(cholesky(precision), lower=1)[0].T)

    @property
    def matrix(self) -> Array:
        return self.root.dot(self.root.T)

    def scaled(self, factor: float) -> "Covariance":
        return Covariance(self.precision / factor, self.root * factor**0.5)


def cholesky(matrix: Array) -> Array:
    """Return the lower Cholesky factor."""
    factor, failed = lapack.dpotrf(matrix.T, lower=1)  # symmetric, and .T is in LAPACK's order
    if failed:
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    return factor


def eigh(matrix: Array) -> tuple[Array, Array]:
    """Return the ascending eigenvalues and the eigenvectors of a symmetric matrix."""
    values, vectors, failed = lapack.dsyev(matrix, lower=1)
    if failed:
        raise np.linalg.LinAlgError("the eigenvalues did not converge")
    return values, vectors


def draw_kronecker(rows: Array, columns: Array, shift: Array, ridge: float, noise: Array) -> Array:
    """Draw M where vec(M) has precision Λ = ridge·I + columns ⊗ rows and mean Λ⁻¹ vec(shift).

    The eigenvectors of the two factors diagonalise Λ, so it is never formed. M is set to zero
    along null directions of `columns` (an all-zero or duplicated category): the data say nothing
    there, and a draw from a vague prior would swamp the rescaling and long forecasts.
    """
    u, U = eigh(rows)
    v, V = eigh(columns)
    if v[0] <= NULL * v[-1]:
        seen = v > NULL * v[-1]
        v, V = v[seen], V[:, seen]
    sd = 1 / np.sqrt(u[:, None] * v + ridge)
    rotated = (U.T.dot(shift).dot(V) * sd + U.T.dot(noise).dot(V)) * sd
    return U.dot(rotated).dot(V.T)


def draw_Z(p: Products, L: Array, Sigma: Covariance, variance: float, noise: Array) -> Array:
    """Steps 1 and 5. Z has precision I/variance + XX ⊗ LᵀΣ⁻¹L, and shift LᵀΣ⁻¹ YX."""
    LP = L.T.dot(Sigma.precision)
    return draw_kronecker(LP.dot(L), p.XX, LP.dot(p.YX), 1 / variance, noise)


def gram_root(gram: Array) -> tuple[Array, bool]:
    """Return C with C Cᵀ = gram, and whether gram is invertible, in which case C is Cholesky's."""
    C, failed = lapack.dpotrf(gram.T, lower=1)
    pivots = C.diagonal().tolist()
    if not failed and (min(pivots) / max(pivots)) ** 2 > NULL:
        return C, True
    values, V = eigh(gram)
    values[values <= NULL * abs(values[-1])] = 0
    return (V * np.sqrt(values)).dot(V.T), False


def propose_Z(
    p: Products, C: Array, L: Array, Sigma: Covariance, slope: Array, noise: Array
) -> Array:
    """Draw Z as if its log prior were the plane ⟨slope, Z⟩: least squares on YX plus noise.

    C is the Cholesky factor of XX, and `noise` is K × K. The plane that touches the real log prior
    at Z₀ has slope −Z₀/variance and lies above it. So keeping this draw with probability
    exp(−‖Z − Z₀‖² / 2·variance) is rejection sampling from Z's full conditional, for any Z₀.
    """
    LP = L.T.dot(Sigma.precision)
    shift = LP.dot(p.YX) + LP.dot(Sigma.root).dot(noise).dot(C.T) + slope
    return lapack.dpotrs(C, lapack.dposv(LP.dot(L).T, shift)[1].T, lower=1)[0].T


def draw_L(
    p: Products, C: Array, Z: Array, Sigma: Covariance, noise: Array, invertible: bool = True
) -> Array:
    """Steps 2 and 6. L is matrix normal: mean YX Zᵀ G⁻¹, covariance G⁻¹ ⊗ Σ, with G = Z XX Zᵀ.

    C is a square root of XX, and `noise` is K × K. G is `invertible` whenever XX is.
    """
    ZC = Z.dot(C)
    G, shift = ZC.dot(ZC.T), Z.dot(p.YX.T) + ZC.dot(noise).dot(Sigma.root.T)
    if invertible:
        return lapack.dposv(G.T, shift)[1].T
    return np.linalg.pinv(G, NULL, hermitian=True).dot(shift).T


def orthonormalise(L: Array) -> Array:
    """Steps 3 and 7. Return Q of L = QR. The paper also sets Z to RZ, but Z is drawn afresh."""
    reflectors, tau, _, _ = lapack.dgeqrf(L)
    return lapack.dorgqr(reflectors, tau)[0]


def scatter(p: Products, A: Array) -> Array:
    """Return the sum of the outer products of the residual columns, (Ỹ − A X̃)(Ỹ − A X̃)ᵀ."""
    half = (0.5 * A.dot(p.XX) - p.YX).dot(A.T)
    return p.YY + (half + half.T)


@cache
def _triangles(size: int) -> tuple[Array, Array]:
    """Return 0/1 masks of the entries below the diagonal, and of those above it."""
    below = np.tri(size, k=-1)
    return below, below.T.copy()


def draw_Sigma(scale: Array, df: float, rng: np.random.Generator) -> Covariance:
    """Steps 4 and 8. Draw Σ from the inverse Wishart by Bartlett's decomposition.

    With scale = C Cᵀ and T triangular, Σ⁻¹ = (C⁻ᵀT)(C⁻ᵀT)ᵀ, and C T⁻ᵀ is a square root of Σ.
    T is normal below its diagonal, and T_ii² is χ² with df − i degrees of freedom.
    """
    size = len(scale)
    below, above = _triangles(size)
    N = rng.standard_normal((size, size))
    # NumPy draws χ² far quicker with one df, so top each up with the normals that T does not use.
    T, spare = N * below, N * above
    T.ravel()[:: size + 1] = np.sqrt(rng.chisquare(df - size + 1, size) + np.vecdot(spare, spare))
    C = cholesky(scale)
    W = blas.dtrsm(1.0, C, T, lower=1, trans_a=1)
    return Covariance(W.dot(W.T), blas.dtrsm(1.0, T, C, side=1, lower=1, trans_a=1))


def draw_shrunk_L(p: Products, Z: Array, Sigma: Covariance, variance: float, noise: Array) -> Array:
    """Draw L under a normal prior: precision I/variance + Z XX Zᵀ ⊗ Σ⁻¹, shift Σ⁻¹ YX Zᵀ."""
    shift = Sigma.precision.dot(p.YX.dot(Z.T))
    return draw_kronecker(Sigma.precision, Z.dot(p.XX).dot(Z.T), shift, 1 / variance, noise)


def draw_diagonal(
    p: Products, low_rank: Array, Sigma: Covariance, mean: float, variance: float, noise: Array
) -> Array:
    """Draw d in A = diag(d) + LZ. Its precision is I/variance + XX ∘ Σ⁻¹, entry by entry."""
    precision = p.XX * Sigma.precision
    precision.flat[:: len(precision) + 1] += 1 / variance
    shift = (Sigma.precision * (p.YX - low_rank.dot(p.XX))).sum(axis=0) + mean / variance
    C = cholesky(precision)
    return blas.dtrsv(C, blas.dtrsv(C, shift, lower=1) + noise, lower=1, trans=1)
