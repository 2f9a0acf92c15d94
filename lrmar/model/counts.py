"""Between the Gaussian model for log(1 + count) and whole, non-negative counts."""

from functools import cache

import numpy as np
from scipy.special import gammaln, ndtri

from lrmar.model.linalg import Array

# Below this mean of log(1 + count), about four reports, rounding a normal has the wrong shape.
SMALL = 1.5
# Negative binomials with variance λ + φλ², for these φ. The first is as good as Poisson.
DISPERSIONS = np.array([1e-6, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.5, 2, 3, 5])
_MEANS = np.linspace(0, SMALL**0.5, 200) ** 2


def _negative_binomial(rate: Array, dispersion: float, top: int) -> Array:
    """Return the probabilities of 0 to top − 1, one row for each rate."""
    c, size = np.arange(top), 1 / dispersion
    odds = np.maximum(rate, 1e-12)[:, None] * dispersion
    choose = gammaln(c + size) - gammaln(size) - gammaln(c + 1)
    return np.exp(choose + c * np.log(odds) - (c + size) * np.log1p(odds))


def _log_moments(probabilities: Array) -> tuple[Array, Array]:
    values = np.log1p(np.arange(probabilities.shape[1]))
    mean = probabilities @ values
    return mean, np.maximum(probabilities @ values**2 - mean**2, 0)


@cache
def _poisson_table() -> tuple[Array, Array]:
    return _log_moments(_negative_binomial(np.linspace(0, 10, 300) ** 2, DISPERSIONS[0], 200))


def poisson_variance(log_mean: Array) -> Array:
    """Return the variance of log(1 + count) for a Poisson count with that mean of the same."""
    means, variances = _poisson_table()
    beyond = np.exp(np.minimum(means[-1] - log_mean, 0))
    return np.interp(log_mean, means, variances) * beyond


@cache
def _small_table() -> tuple[Array, Array]:
    """For each mean and dispersion: the variance of log(1 + count), and the normal cut points."""
    rates = np.linspace(0, 6, 200) ** 2
    variances, cuts = [], []
    for dispersion in DISPERSIONS:
        means, _ = _log_moments(_negative_binomial(rates, dispersion, 1000))
        probabilities = _negative_binomial(np.interp(_MEANS, means, rates), dispersion, 1000)
        variances.append(_log_moments(probabilities)[1])
        cuts.append(ndtri(np.minimum(probabilities[:, :200].cumsum(axis=1), 1)))
    return np.stack(variances, axis=1), np.stack(cuts, axis=1)


def to_counts(paths: Array) -> Array:
    """Turn one month's simulated log counts, (path, K, Q), into whole counts.

    Large series are rounded. A small series takes the same quantile of the negative binomial
    whose log(1 + count) has the mean and, as nearly as it can, the variance of the paths. That
    keeps the order of the paths, and with it the dependence between series.
    """
    flat = paths.reshape(len(paths), -1)
    # An explosive draw may run away over a long horizon; it must still be a number.
    counts = np.rint(np.expm1(np.clip(flat, 0, 30)))
    mean, sd = flat.mean(axis=0), flat.std(axis=0)
    variances, cuts = _small_table()
    for series in np.flatnonzero((mean < SMALL) & (sd > 0)):
        row = np.abs(_MEANS - mean[series]).argmin()
        column = np.abs(variances[row] - sd[series] ** 2).argmin()
        scores = (flat[:, series] - mean[series]) / sd[series]
        counts[:, series] = cuts[row, column].searchsorted(scores)
    return counts.reshape(paths.shape)
