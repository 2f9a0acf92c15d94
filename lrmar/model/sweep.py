"""Algorithm 1 of the paper, put together from its steps.

The usual updates use Cholesky factors alone, and raise LinAlgError where those will not do.
`update_carefully` then draws from the same distributions through eigenvectors.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from lrmar.model import conditionals as step
from lrmar.model.conditionals import Covariance
from lrmar.model.linalg import NULL, Array, cholesky, inner, put
from lrmar.model.moments import Products

PROPOSALS = 12


class Rules(NamedTuple):
    """What a sweep needs besides the data: the Priors, and two things from a first estimate.

    Attributes:
        frames: For each mode, directions that A stretches most, (size, rank). With a
            diagonal they are empty.
        heading: Draws of B are turned to point this way. Zero leaves the sign to the priors.
    """

    z_variance: float
    sigma_df: float
    sigma_scale: float
    diagonal_mean: float
    diagonal_variance: float
    low_rank_variance: float
    frames: tuple[Array, ...]
    heading: Array


class Side(NamedTuple):
    """One mode's part of the state, named as for A = diag(d) + LZ. Z is always drawn first."""

    A: Array
    L: Array
    d: Array
    Sigma: Covariance


class Draws(NamedTuple):
    """Draws of the four matrices and of the last month's missing cells."""

    A: Array
    B: Array
    Sigma_A: Array
    Sigma_B: Array
    last: Array

    def pooled(self) -> "Draws":
        """Join the chains of draws shaped (chain, draw, ...)."""
        return Draws(*(x.reshape(x.shape[0] * x.shape[1], *x.shape[2:]) for x in self))


def update_low_rank(mode: int, p: Products, side: Side, rules: Rules, rng: Generator) -> Side:
    """Steps 1 to 3: draw Z by rejection, draw L, orthonormalise. At full rank L stays I.

    Any basis of L's span gives the same distribution. That of A times a fixed frame has no memory
    of earlier bases, so rounding errors, which differ between processors, usually die away.
    """
    L, Sigma, variance = side.L, side.Sigma, rules.z_variance
    C, previous = cholesky(p.XX, NULL), L.T.dot(side.A)
    for _ in range(PROPOSALS):
        noise = rng.standard_normal(previous.shape)
        Z = step.propose_Z(p, C, L, Sigma, previous * (-1 / variance), noise)
        move = Z - previous
        if inner(move, move) < 2 * variance * rng.standard_exponential():
            break
    else:
        raise np.linalg.LinAlgError("every proposal was rejected")
    if len(Z) == len(L):
        return Side(Z, L, side.d, Sigma)
    A = step.draw_L(p, Z, Sigma, rng.standard_normal(L.shape)).dot(Z)
    return Side(A, step.orthonormalise(A.dot(rules.frames[mode])), side.d, Sigma)


def update_with_diagonal(mode: int, p: Products, side: Side, rules: Rules, rng: Generator) -> Side:
    """Draw Z, L and d in A = diag(d) + LZ. Their priors are proper, so no QR step is needed."""
    cholesky(p.XX, NULL)  # refuses data that never move in some direction
    size, rank = side.L.shape
    rest, variance = less_diagonal(p, side.d), rules.low_rank_variance / size
    Z = step.draw_shrunk_Z(rest, side.L, side.Sigma, variance, rng.standard_normal((rank, size)))
    return given_Z(p, rest, Z, side.Sigma, rules, rng)


def less_diagonal(p: Products, d: Array) -> Products:
    """Return the products with the diagonal's part taken out of YX."""
    return Products(p.YY, p.YX - d * p.XX, p.XX, p.n)


def given_Z(
    p: Products, rest: Products, Z: Array, Sigma: Covariance, rules: Rules, rng: Generator
) -> Side:
    """Finish an update with a diagonal: draw L, and then d."""
    size = Z.shape[1]
    L = step.draw_shrunk_L(rest, Z, Sigma, 1 / size, rng.standard_normal(Z.shape))
    low_rank, noise = L.dot(Z), rng.standard_normal((size, 1))
    d = step.draw_diagonal(p, low_rank, Sigma, rules.diagonal_mean, rules.diagonal_variance, noise)
    return Side(low_rank + d * np.eye(size), L, d, Sigma)


def update_carefully(mode: int, p: Products, side: Side, rules: Rules, rng: Generator) -> Side:
    """Either update, for a tight prior, or for data that never move in some direction."""
    L, Sigma, noise = side.L, side.Sigma, rng.standard_normal(side.L.T.shape)
    if not rules.frames[mode].size:
        rest, variance = less_diagonal(p, side.d), rules.low_rank_variance / len(L)
        return given_Z(p, rest, step.draw_Z(rest, L, Sigma, variance, noise), Sigma, rules, rng)
    Z = step.draw_Z(p, L, Sigma, rules.z_variance, noise)
    if len(Z) == len(L):
        return Side(Z, L, side.d, Sigma)
    A = step.draw_singular_L(p, Z, Sigma, rng.standard_normal(L.shape)).dot(Z)
    Q, R = np.linalg.qr(A.dot(rules.frames[mode]))
    return Side(A, Q * np.where(R.diagonal() < 0, -1, 1), side.d, Sigma)


def balance(first: Array, second: Array) -> float:
    """Return the c for which c·first and second/c have the same Frobenius norm."""
    above, below = inner(second, second), inner(first, first)
    return float(above / below) ** 0.25 if above and below else 1.0


def rescaled(side: Side, c: float, s: float) -> Side:
    """Multiply A by c, and Σ by s."""
    Sigma = Covariance(side.Sigma.precision * (1 / s), side.Sigma.root * s**0.5)
    return Side(side.A * c, side.L, side.d, Sigma)


def identify(a: Side, b: Side, rules: Rules, draws: Draws, i: int) -> tuple[Side, Side]:
    """Step 9: fix the scales and the sign. Record draw i, and return the new sides."""
    Sigma_A, Sigma_B = a.Sigma.root.dot(a.Sigma.root.T), b.Sigma.root.dot(b.Sigma.root.T)
    c, s = balance(a.A, b.A), balance(Sigma_A, Sigma_B)
    if inner(b.A, rules.heading) < 0:
        c = -c
    put(draws.A, i, a.A, c)
    put(draws.B, i, b.A, 1 / c)
    put(draws.Sigma_A, i, Sigma_A, s)
    put(draws.Sigma_B, i, Sigma_B, 1 / s)
    # Proper priors give the scale of A a meaning, so there it is fixed in the record alone.
    c = c if rules.frames[0].size else 1.0
    return rescaled(a, c, s), rescaled(b, 1 / c, 1 / s)


def strain(a: Side, b: Side) -> float:
    """Return the mean squared length of a row of B ⊗ A.

    Large coefficients cancel one another, which magnifies the rounding of single precision.
    """
    return inner(a.A, a.A) * inner(b.A, b.A) / (len(a.A) * len(b.A))
