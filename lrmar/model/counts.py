"""Between whole counts and log(1 + count).

A count is Poisson at a rate whose log is normal, with mean `log_rate` and variance `excess`. Its
variance is then that of a negative binomial: its mean, plus about `excess` times the mean squared.
"""

from functools import cache

import numpy as np
from scipy.special import gammaln, ndtri

from lrmar import _moved
from lrmar.model.linalg import Array

# Gauss-Hermite quadrature, for means over a normal.
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_WEIGHTS /= _WEIGHTS.sum()
# A forecast that has run away must still be a number.
_MOST_LOG_RATE, _MOST_EXCESS = 30, 2


@cache
def _table() -> tuple[Array, Array, Array, Array]:
    """For Poisson counts at many log rates: the mean of log(1 + count), its slope and variance."""
    log_rates, c = np.linspace(-14, 6, 801), np.arange(600)
    chances = np.exp(np.outer(log_rates, c) - np.exp(log_rates)[:, None] - gammaln(c + 1))
    mean, slope = chances @ np.log1p(c), np.exp(log_rates) * (chances @ np.log1p(1 / (c + 1)))
    return log_rates, mean, slope, chances @ np.log1p(c) ** 2 - mean**2


def _poisson_mean(log_rate: Array) -> Array:
    """Return the mean of log(1 + count), which is a little under log(1 + rate)."""
    log_rates, means, _, _ = _table()
    share = np.interp(log_rate, log_rates, means / np.logaddexp(0, log_rates))
    beyond = np.maximum(log_rate, log_rates[-1])
    share = 1 - (1 - share) * np.exp(log_rates[-1] - beyond) * log_rates[-1] / beyond
    return share * np.logaddexp(0, log_rate)


def poisson_slope(log_mean: Array) -> Array:
    """Return how far a mean of log(1 + count) moves with the log rate: from 0, if rare, to 1."""
    _, means, slopes, _ = _table()
    return np.interp(log_mean, means, slopes, right=1)


def poisson_variance(log_mean: Array) -> Array:
    """Work out the counting noise of a Poisson count, on the log scale.

    Args:
        log_mean: The mean of log(1 + count), in an array of any shape.

    Returns:
        The variance of log(1 + count), in the same shape.
    """
    _, means, _, variances = _table()
    beyond = np.exp(np.minimum(means[-1] - log_mean, 0))
    return np.interp(log_mean, means, variances, left=0) * beyond


def _at_nodes(log_rate: Array, excess: Array) -> Array:
    return _poisson_mean(log_rate[..., None] + np.sqrt(excess)[..., None] * _NODES)


def _over_nodes(values: Array) -> Array:
    return np.einsum("...n,n->...", values, _WEIGHTS)


def expected_log(log_rate: Array, excess: Array) -> Array:
    """Return the mean of log(1 + count)."""
    return _over_nodes(_at_nodes(log_rate, excess))


def matching_rate(mean: Array, variance: Array) -> tuple[Array, Array]:
    """Return the `log_rate` and `excess` at which log(1 + count) has this mean and variance.

    No count is steadier than a Poisson one, so a smaller variance is raised to that.
    """
    mean = np.clip(mean, 1e-6, _MOST_LOG_RATE)
    log_rate, excess = np.log(np.expm1(mean)), np.zeros_like(mean)
    wanted = variance - poisson_variance(mean)
    for _ in range(12):  # Newton's method, one unknown at a time
        nodes = _at_nodes(log_rate, excess)
        found, slope = _over_nodes(nodes), _over_nodes(poisson_slope(nodes))
        spread = _over_nodes((nodes - found[..., None]) ** 2 + poisson_variance(nodes))
        log_rate = log_rate + (mean - found) / slope
        short = wanted - (spread - poisson_variance(found))
        excess = np.clip(excess + short / np.maximum(slope, 0.3) ** 2, 0, _MOST_EXCESS)
    return log_rate, excess


@cache
def _even_normals(n: int) -> Array:
    return ndtri((np.arange(n) + 0.5) / n)


def poisson_lognormal(log_rate: Array, excess: Array, n: int, rng: np.random.Generator) -> Array:
    """Draw n counts for each series, on a last axis, at evenly spread quantiles of its rate."""
    log_rates = np.sqrt(excess)[..., None] * _even_normals(n)
    log_rates += log_rate[..., None]
    return rng.poisson(np.exp(log_rates, out=log_rates))


def draw_counts(mean: Array, variance: Array, n: int, rng: np.random.Generator) -> Array:
    """Draw n counts for each series, on a last axis, given the moments of log(1 + count)."""
    return poisson_lognormal(*matching_rate(mean, variance), n, rng)


__getattr__ = _moved.names(__name__)
