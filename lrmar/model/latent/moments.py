"""Covariances of the local rates, by the method of moments: the counts' own, less Poisson noise."""

import numpy as np

from lrmar.model.latent.process import regressors
from lrmar.model.linalg import Array

ROUNDS = 8
# Keeps an area or a month with no reports from dividing by zero.
TINY = 1e-12


def expected_counts(counts: Array) -> Array:
    """Fit counts (T, Q) by a Poisson regression on each area's trend and season, and on the month.

    The result is missing wherever the counts are.
    """
    X, y, seen = regressors(len(counts)), np.nan_to_num(counts), ~np.isnan(counts)
    size = seen * y.sum(axis=0) / seen.sum(axis=0).clip(1)
    squares, I = np.einsum("ti,tj->tij", X, X), np.eye(X.shape[1])
    coefficients = np.zeros((y.shape[1], len(I)))
    # Match each month's total, then take a Newton step for each area. A standard normal prior
    # keeps the coefficients of a nearly empty series finite.
    for _ in range(ROUNDS):
        mean = size * np.exp(X @ coefficients.T)
        mean *= y.sum(axis=1, keepdims=True) / (mean.sum(axis=1, keepdims=True) + TINY)
        gradient = (y - mean).T @ X - coefficients
        step = np.linalg.solve(np.tensordot(mean.T, squares, 1) + I, gradient[..., None])
        coefficients += step[..., 0].clip(-1, 1)
    return np.where(seen, mean, np.nan)


def correlations(counts: Array) -> tuple[Array, Array]:
    """Return the correlations of the local rates, (K, K), from counts (T, K, Q).

    Also return each category's signal: how many standard errors its rates' variance lies above
    zero. A correlation means little unless both signals are strong.
    """
    by_category = counts.swapaxes(0, 1)
    mean = np.nan_to_num([expected_counts(each) for each in by_category])
    used = mean > TINY
    y, root = np.nan_to_num(by_category) * used, np.sqrt(mean)
    pearson = (y - mean) / (root + TINY)

    # A count's Poisson variance is its mean, which the count itself estimates without bias.
    # Each fitted coefficient has already absorbed one cell's worth of that noise.
    months, areas = used.any(axis=2).sum(axis=1), used.any(axis=1).sum(axis=1)
    fitted = months + (areas - 1) * regressors(len(counts)).shape[1]
    excess = (pearson**2 - y / (mean + TINY)).sum(axis=(1, 2)) + fitted
    error = np.sqrt(2 * used.sum(axis=(1, 2)).clip(1))
    sd = np.sqrt(np.maximum(excess, error) / (mean.sum(axis=(1, 2)) + TINY))

    cells = (1, 2), (1, 2)
    covariance = np.tensordot(pearson, pearson, cells) / (np.tensordot(root, root, cells) + TINY)
    matrix = (covariance / np.outer(sd, sd)).clip(-1, 1)
    np.fill_diagonal(matrix, 1)
    return matrix, np.where(areas > 1, excess / error, 0)
