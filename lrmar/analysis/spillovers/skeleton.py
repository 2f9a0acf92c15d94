"""A few months of the autoregression's response that stand for all of them.

After i months a generalised shock has become x_i = b_i ⊗ a_i, where a_i = Aⁱ Σ_A and b_i = Bⁱ Σ_B.
Every entry of x_i is a sum of geometric sequences in i, and such sequences are nearly linearly
dependent. So each x_i is nearly the same mixture, in every draw, of a few chosen x_j.
This is an interpolative (or skeleton) decomposition. A Cholesky factorisation with pivoting of the
months' inner products finds it, to about five digits in single precision and seven in double.
"""

import numpy as np
from scipy.linalg import lapack, solve_triangular

from lrmar.analysis.spillovers.dynamics import Batch, Dynamics
from lrmar.model.linalg import Array

# What the chosen months may leave unexplained of another's sum of squares, relative to month 0's.
TOLERANCE: dict[type, float] = {np.float32: 1e-10, np.float64: 1e-15}
# Once a month's sum of squares is this far below the tolerance, it and all later ones are dropped.
FADED = 1e-4
# Batches are sized for a response that lasts about this many months.
USUAL_MONTHS = 50
BALANCE_EVERY = 8


def _standardised(A: Array, Sigma: Array) -> tuple[Array, Array]:
    """Return A and Σ with every series in its own sd, so that a quiet one counts like any other."""
    sd = np.sqrt(Sigma.diagonal(axis1=1, axis2=2))[:, None]
    return A * sd / sd.mT, Sigma / sd / sd.mT


def gram(x: Array) -> Array:
    """Return x xᵀ for a stack of small matrices."""
    # Without the copy NumPy calls a routine for symmetric results, which is slow at this size.
    return x @ x.copy().mT


def rebalance(a: Array, b: Array, month: int) -> None:
    """Every few months, bring each draw's a_i and b_i back to the same size, in place.

    Only their product matters, and one may overflow while the other shrinks.
    """
    if month % BALANCE_EVERY == 0:
        size_a, size_b = (np.abs(x).max(axis=(1, 2), keepdims=True) + 1e-18 for x in (a, b))
        factor = np.sqrt(size_b / size_a)
        a *= factor
        b /= factor


def _inner_products(batch: Batch, horizon: int, faded: float) -> Array:
    """Return ⟨x_i, x_j⟩, summed over the draws, for the months before the response has faded."""
    (A, a), (B, b) = _standardised(batch.A, batch.Sigma_A), _standardised(batch.B, batch.Sigma_B)
    months, sizes = [], []
    for month in range(1, horizon + 1):
        flat_a, flat_b = a.reshape(len(a), -1), b.reshape(len(b), -1)
        months.append((flat_a, flat_b))
        sizes.append(np.vecdot(flat_a, flat_a) @ np.vecdot(flat_b, flat_b))
        if sizes[-1] < faded * sizes[0]:
            break
        a, b = A @ a, B @ b
        rebalance(a, b, month)
    a, b = (np.stack(x, axis=1) for x in zip(*months, strict=True))
    return (gram(a) * gram(b)).sum(axis=0)


def skeleton(dynamics: Dynamics, horizon: int) -> tuple[Array, Array]:
    """Choose the months that stand for all.

    Args:
        dynamics: Draws whose autoregression dies away, as those of the adaptive model do.
        horizon: How many months they must stand for.

    Returns:
        The chosen `months`, and the `mixture` for which x_i = Σ_n mixture[i, n] · x_months[n]. It
        has no rows for the months in which x_i has faded to nothing.
    """
    (K, Q), tolerance = dynamics.level.shape, TOLERANCE[dynamics.dtype]
    numbers, products = 2 * min(horizon, USUAL_MONTHS) * (K * K + Q * Q), np.zeros((0, 0))
    for part in dynamics.map(lambda x: _inner_products(x, horizon, FADED * tolerance), numbers):
        smaller, products = sorted((products, part), key=len)
        products[: len(smaller), : len(smaller)] += smaller
    R, order, rank, _ = lapack.dpstrf(products, tol=tolerance * products[0, 0])
    R, order = np.triu(R[:rank]), order - 1  # LAPACK counts from one
    mixture = np.empty((len(products), rank))
    mixture[order] = solve_triangular(R[:, :rank], R).T
    return order[:rank], mixture
