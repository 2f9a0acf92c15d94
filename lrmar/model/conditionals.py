"""The full conditionals of one mode, named as for A; the B step calls the same functions.

A Gaussian draw is a pure function of the standard normal `noise` handed to it: zero noise gives
the conditional mean. No draw depends on the signs of eigenvectors.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from lrmar.model.linalg import NULL, Array, cholesky, eigh, left, plus_ridge, put, right, transpose
from lrmar.model.moments import Products


class Covariance(NamedTuple):
    """A covariance matrix, held as its inverse and a square root with root rootᵀ = Σ."""

    precision: Array
    root: Array

    @classmethod
    def from_precision(cls, precision: Array) -> "Covariance":
        return cls(precision, left(cholesky(precision), np.eye(len(precision)), True))

    @property
    def matrix(self) -> Array:
        return self.root.dot(self.root.T)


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
    white = right(left(H, LP.dot(p.YX) + slope, False), C, True) + noise
    return right(left(H, white, True), C, False)


def draw_L(p: Products, Z: Array, Sigma: Covariance, noise: Array) -> Array:
    """Steps 2 and 6. L is matrix normal: mean YX Zᵀ G⁻¹, covariance G⁻¹ ⊗ Σ, with G = Z XX Zᵀ."""
    C = cholesky(Z.dot(p.XX).dot(Z.T))
    return right(right(p.YX.dot(Z.T), C, True) + Sigma.root.dot(noise), C, False)


def draw_singular_L(p: Products, Z: Array, Sigma: Covariance, noise: Array) -> Array:
    """The same if the data move in fewer directions than the rank. L is zero along the others."""
    values, V = eigh(Z.dot(p.XX).dot(Z.T))
    seen = values > NULL * abs(values[-1])
    inverse_root = (V[:, seen] / np.sqrt(values[seen])).dot(V[:, seen].T)
    return (p.YX.dot(Z.T).dot(inverse_root) + Sigma.root.dot(noise)).dot(inverse_root)


def orthonormalise(L: Array) -> Array:
    """Steps 3 and 7. Return Q of L = QR. The paper also sets Z to RZ, but Z is drawn afresh."""
    return right(L, cholesky(L.T.dot(L)), True)


def scatter(p: Products, A: Array) -> Array:
    """Return the sum of the outer products of the residual columns, (Ỹ − A X̃)(Ỹ − A X̃)ᵀ."""
    half = (0.5 * A.dot(p.XX) - p.YX).dot(A.T)
    return p.YY + half + transpose(half)


def bartlett(size: int, df: float, rng: np.random.Generator, n: int) -> Array:
    """Draw n triangular T, normal below the diagonal and with T_ii² ~ χ²(df − i)."""
    diagonal = np.sqrt(rng.chisquare(df - np.arange(size), (n, size)))
    below = rng.standard_normal((n, size * (size - 1) // 2))
    return np.hstack([np.zeros((n, 1)), diagonal, below]).take(_places(size), axis=1)


@cache
def _places(size: int) -> Array:
    """Say where each entry of T is found in [0, its diagonal, the entries below that]."""
    places = np.diag(np.arange(1, size + 1))
    places[np.tril_indices(size, -1)] = np.arange(size * (size - 1) // 2) + size + 1
    return places


def inverse_wishart(scale: Array, T: Array) -> Covariance:
    """With scale = C Cᵀ and Bartlett's T, Σ⁻¹ = (C⁻ᵀT)(C⁻ᵀT)ᵀ, and C T⁻ᵀ is a square root of Σ."""
    C = cholesky(scale)
    W = left(C, T, True)
    return Covariance(W.dot(W.T), right(C, T, True))


def draw_Sigma(scale: Array, df: float, rng: np.random.Generator) -> Covariance:
    """Steps 4 and 8. Draw Σ from the inverse Wishart. The sampler draws its T many at a time."""
    return inverse_wishart(scale, bartlett(len(scale), df, rng, 1)[0])


def draw_vector(precision: Array, shift: Array, ridge: float, noise: Array) -> Array:
    """Draw a column with precision Λ and mean Λ⁻¹ shift. Λ = precision + ridge·I, made in place."""
    C = cholesky(plus_ridge(precision, ridge))
    return left(C, left(C, shift, False) + noise, True)


def draw_few_rows(rows: Array, columns: Array, shift: Array, ridge: float, noise: Array) -> Array:
    """As `draw_kronecker`, but diagonalising `rows` alone. Each row then takes one Cholesky."""
    (u, U), stacked = eigh(rows), (len(rows), len(columns), 1)
    M, noise = U.T.dot(shift).reshape(stacked), U.T.dot(noise).reshape(stacked)
    for i in range(len(u)):
        put(M, i, draw_vector(columns * u[i], M[i], ridge, noise[i]), 1.0)
    return U.dot(M.reshape(shift.shape))


def draw_shrunk_Z(p: Products, L: Array, Sigma: Covariance, variance: float, noise: Array) -> Array:
    """Draw from the same distribution as `draw_Z`, more quickly when the rank is small."""
    LP = L.T.dot(Sigma.precision)
    return draw_few_rows(LP.dot(L), p.XX, LP.dot(p.YX), 1 / variance, noise)


def draw_shrunk_L(p: Products, Z: Array, Sigma: Covariance, variance: float, noise: Array) -> Array:
    """Draw L under a normal prior: precision I/variance + Z XX Zᵀ ⊗ Σ⁻¹, shift Σ⁻¹ YX Zᵀ.

    `noise` has the shape of Lᵀ.
    """
    G, shift = Z.dot(p.XX).dot(Z.T), Z.dot(p.YX.T).dot(Sigma.precision)
    return transpose(draw_few_rows(G, Sigma.precision, shift, 1 / variance, noise))


def draw_diagonal(
    p: Products, low_rank: Array, Sigma: Covariance, mean: float, variance: float, noise: Array
) -> Array:
    """Draw the column d in A = diag(d) + LZ. Its precision is I/variance + XX ∘ Σ⁻¹."""
    shift = (Sigma.precision * (p.YX - low_rank.dot(p.XX))).T.dot(np.ones(noise.shape))
    return draw_vector(p.XX * Sigma.precision, shift + mean / variance, 1 / variance, noise)
