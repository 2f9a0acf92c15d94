"""The full conditionals of one mode, named as for A; the B step calls the same functions.

A Gaussian draw is a pure function of the standard normal `noise` handed to it: zero noise gives
the conditional mean. No draw depends on the signs of eigenvectors.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from lrmar.model.linalg import NULL, Array, cholesky, eigh, left, right, safe_cholesky
from lrmar.model.moments import Products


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
        return Covariance(self.precision * (1 / factor), self.root * factor**0.5)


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


def propose_Z(
    p: Products, C: Array, L: Array, Sigma: Covariance, slope: Array, noise: Array
) -> Array:
    """Draw Z as if its log prior were the plane ⟨slope, Z⟩. Its precision is then C Cᵀ ⊗ H Hᵀ.

    C is the Cholesky factor of XX. The plane that touches the real log prior at Z₀ has slope
    −Z₀/variance and lies above it. So keeping this draw with probability
    exp(−‖Z − Z₀‖² / 2·variance) is rejection sampling from Z's full conditional, for any Z₀.
    """
    LP = L.T.dot(Sigma.precision)
    H = cholesky(LP.dot(L))
    white = right(left(H, LP.dot(p.YX) + slope), C, True) + noise
    return right(left(H, white, True), C)


def draw_L(p: Products, Z: Array, Sigma: Covariance, noise: Array) -> Array:
    """Steps 2 and 6. L is matrix normal: mean YX Zᵀ G⁻¹, covariance G⁻¹ ⊗ Σ, with G = Z XX Zᵀ."""
    G, shift, noise = Z.dot(p.XX).dot(Z.T), p.YX.dot(Z.T), Sigma.root.dot(noise)
    if (C := safe_cholesky(G)) is not None:
        return right(right(shift, C, True) + noise, C)
    # The data move in fewer directions than the rank. L is zero along the others.
    values, V = eigh(G)
    seen = values > NULL * abs(values[-1])
    inverse_root = (V[:, seen] / np.sqrt(values[seen])).dot(V[:, seen].T)
    return (shift.dot(inverse_root) + noise).dot(inverse_root)


def orthonormalise(L: Array) -> Array:
    """Steps 3 and 7. Return Q of L = QR. The paper also sets Z to RZ, but Z is drawn afresh."""
    if (R_transposed := safe_cholesky(L.T.dot(L))) is not None:
        return right(L, R_transposed, True)
    Q, R = np.linalg.qr(L)
    return Q * np.where(R.diagonal() < 0, -1, 1)


def scatter(p: Products, A: Array) -> Array:
    """Return the sum of the outer products of the residual columns, (Ỹ − A X̃)(Ỹ − A X̃)ᵀ."""
    cross = blas.dgemm(0.5, p.XX.T, A.T, -1.0, p.YX.T).T.dot(A.T)  # (A XX / 2 − YX) Aᵀ
    return p.YY + cross + cross.T


def bartlett(size: int, df: float, rng: np.random.Generator, n: int) -> Array:
    """Draw n triangular T, normal below the diagonal and with T_ii² ~ χ²(df − i)."""
    T, i = np.zeros((n, size, size)).mT, np.arange(size)
    T[:, *np.tril_indices(size, -1)] = rng.standard_normal((n, size * (size - 1) // 2))
    T[:, i, i] = np.sqrt(rng.chisquare(df - i, (n, size)))
    return T


def inverse_wishart(scale: Array, T: Array) -> Covariance:
    """With scale = C Cᵀ and Bartlett's T, Σ⁻¹ = (C⁻ᵀT)(C⁻ᵀT)ᵀ, and C T⁻ᵀ is a square root of Σ."""
    C = cholesky(scale)
    W = blas.dtrsm(1.0, C, T, 0, 1, 1)
    return Covariance(W.dot(W.T), blas.dtrsm(1.0, T, C, 1, 1, 1))


def draw_Sigma(scale: Array, df: float, rng: np.random.Generator) -> Covariance:
    """Steps 4 and 8. Draw Σ from the inverse Wishart. The sampler draws its T many at a time."""
    return inverse_wishart(scale, bartlett(len(scale), df, rng, 1)[0])


def _draw_vector(precision: Array, ridge: float, shift: Array, noise: Array) -> Array:
    """Draw from the normal with precision Λ = ridge·I + precision, and mean Λ⁻¹ shift."""
    precision.ravel("K")[:: len(shift) + 1] += ridge
    C = cholesky(precision)
    return blas.dtrsv(C, blas.dtrsv(C, shift, lower=1) + noise, lower=1, trans=1)


def draw_few_rows(rows: Array, columns: Array, shift: Array, ridge: float, noise: Array) -> Array:
    """As `draw_kronecker`, but diagonalising `rows` alone. Each row then takes one Cholesky."""
    if len(rows) == 1:
        return _draw_vector(rows[0, 0] * columns, ridge, shift[0], noise[0])[None]
    u, U = eigh(rows)
    each = zip(u, U.T.dot(shift), U.T.dot(noise), strict=True)
    return U.dot([_draw_vector(weight * columns, ridge, *row) for weight, *row in each])


def draw_shrunk_Z(p: Products, L: Array, Sigma: Covariance, variance: float, noise: Array) -> Array:
    """Draw from the same distribution as `draw_Z`, more quickly when the rank is small."""
    LP = L.T.dot(Sigma.precision)
    draw = draw_kronecker if safe_cholesky(p.XX) is None else draw_few_rows
    return draw(LP.dot(L), p.XX, LP.dot(p.YX), 1 / variance, noise)


def draw_shrunk_L(p: Products, Z: Array, Sigma: Covariance, variance: float, noise: Array) -> Array:
    """Draw L under a normal prior: precision I/variance + Z XX Zᵀ ⊗ Σ⁻¹, shift Σ⁻¹ YX Zᵀ."""
    G, shift = Z.dot(p.XX).dot(Z.T), Z.dot(p.YX.T).dot(Sigma.precision)
    return draw_few_rows(G, Sigma.precision, shift, 1 / variance, noise.T).T


def draw_diagonal(
    p: Products, low_rank: Array, Sigma: Covariance, mean: float, variance: float, noise: Array
) -> Array:
    """Draw d in A = diag(d) + LZ. Its precision is I/variance + XX ∘ Σ⁻¹, entry by entry."""
    shift = Sigma.precision.dot(p.YX - low_rank.dot(p.XX)).diagonal() + mean / variance
    return _draw_vector(p.XX * Sigma.precision, 1 / variance, shift, noise)
