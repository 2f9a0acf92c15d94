"""How wide forecasts should be, judged by the errors of the window's last months.

The constants were chosen on months before those on which the book scores its intervals.
"""

import numpy as np

from lrmar.model.baseline import design
from lrmar.model.counts import SMALL, poisson_variance
from lrmar.model.linalg import Array

# Past errors are discounted by this factor a month.
MEMORY = 0.95
# What is usual for a series' category and size counts as this many months of its own errors.
PRIOR_MONTHS = 8
# In a large series an error counts for at most this many standard deviations: one shock, such as
# a lockdown, should not widen intervals for years. In a small one, rare spikes are the noise.
OUTLIER = 3
# The trend is refitted at this many past origins, and tried up to this many months ahead.
TRIALS, REACH = 36, 12
_FEWEST_TO_FIT = 20
_MEDIAN_SQUARE = 0.455  # of a standard normal


def _discounts(months: int) -> Array:
    return MEMORY ** np.arange(months)[::-1, None, None]


def _capped(squares: Array, large: Array | bool, least: Array | float = 0.0) -> Array:
    typical = np.maximum(np.median(squares[-60:], axis=0) / _MEDIAN_SQUARE, least)
    return np.where(large, np.minimum(squares, OUTLIER**2 * typical), squares)


def noise_sd(residuals: Array, fitted: Array, log_mean: Array) -> Array:
    """Return each series' noise sd in months where its forecast is `log_mean`.

    Σ_B ⊗ Σ_A cannot make a series noisier because it is small, or lately unsettled. So the
    variance is that of Poisson counts at the forecast, plus the category's usual excess over it,
    times the series' own recent ratio of squared residuals to that sum.
    """
    weights = _discounts(len(residuals)) * ~np.isnan(residuals)
    poisson = poisson_variance(np.nan_to_num(fitted))
    squares = _capped(np.nan_to_num(residuals) ** 2, fitted > SMALL, poisson)
    excess = (weights * (squares - poisson)).sum(axis=0) / (weights.sum(axis=0) + 1e-12)
    usual = np.maximum(np.median(excess, axis=1, keepdims=True), 1e-4)
    prior = PRIOR_MONTHS * (poisson[-12:].mean(axis=0) + usual)
    seen, expected = ((weights * x).sum(axis=0) + prior for x in (squares, poisson + usual))
    return np.sqrt(seen / expected * (poisson_variance(log_mean) + usual))


def split(Y: Array) -> tuple[Array, Array]:
    """Split (..., K, Q) into each category's citywide mean and the rest."""
    city = Y.mean(axis=-1, keepdims=True)
    return city, Y - city


def trend_errors(Y: Array, A: Array, B: Array, large: Array) -> list[list[Array]]:
    """Return, for each horizon, recent mean squared forecast errors: citywide, and local.

    Least squares assumes that the trend really is quadratic, and so understates its error. Here
    it is refitted to the departures Y at past origins, and made to forecast with A and B.
    """
    T = len(Y)
    X = design(np.arange(T), T, True, np.empty((T, 0)))
    errors: list[list[Array]] = [[] for _ in range(min(REACH, T - _FEWEST_TO_FIT))]
    for end in range(max(T - TRIALS - REACH, _FEWEST_TO_FIT), T):
        months = slice(end - 1, end + len(errors))
        missed = Y[months] - np.tensordot(X[months] @ np.linalg.pinv(X[:end]), Y[:end], 1)
        carried = missed[0]
        for later, found in zip(missed[1:], errors, strict=False):
            carried = A @ carried @ B.T
            found.append(later - carried)

    def recent(part: Array, capped: Array | bool) -> Array:
        weights = _discounts(len(part))
        return (weights * _capped(part**2, capped)).sum(axis=0) / weights.sum()

    parts = (split(np.array(found[-TRIALS:])) for found in errors)
    return [[recent(city, True), recent(local, large)] for city, local in parts]


def shortfall(paths: Array, wanted: list[Array]) -> list[Array]:
    """Return the citywide and local sds that would widen paths to the `wanted` squared errors."""
    sds = []
    for part, target in zip(split(paths), wanted, strict=True):
        variance = part.var(axis=0) + 1e-12
        # One series' errors are few, so meet its category's ratio half way.
        pooled = target.sum(axis=1, keepdims=True) / variance.sum(axis=1, keepdims=True)
        sds.append(np.sqrt(np.maximum((target + pooled * variance) / 2 - variance, 0)))
    return sds
