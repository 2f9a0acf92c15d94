"""How large next month's innovations are, and how they move together.

Σ_B ⊗ Σ_A is one covariance for all time. It cannot make a series noisier because it is small or
lately unsettled, and it understates a shock that all series share. So forecasts take the model's
covariance V₀ as a prior, worth n months, and update it with the discounted residuals e:

    V = (n V₀ + Σ δ^age e eᵀ) / (n + Σ δ^age).

That is the mean of an inverse-Wishart posterior that forgets. The pair (δ, n) is chosen by
predictive likelihood: on single series for the variances, and on totals for the correlations.
"""

from itertools import product

import numpy as np

from lrmar.model.baseline import design
from lrmar.model.counts import poisson_slope, poisson_variance
from lrmar.model.kalman import OUTLIER
from lrmar.model.linalg import Array

# The candidates for δ and n.
DISCOUNTS, PRIOR_MONTHS = np.array(list(product([0.85, 0.93, 0.97, 0.99], [2, 8, 32, 1024]))).T
# The paper's trend is refitted at this many past origins, and tried up to this many months ahead.
TRIALS, REACH = 36, 12


def discounted(squares: Array, weights: Array) -> tuple[Array, Array]:
    """Track the variance of standardised errors, (T, series), with each candidate (δ, n).

    Returns the last variances, and the loss of having predicted each square from those before.
    """
    n, delta = PRIOR_MONTHS[:, None], DISCOUNTS[:, None]
    total, months, loss = np.zeros((3, len(n), squares.shape[1]))
    for square, weight in zip(squares, weights, strict=True):
        variance = (n + total) / (n + months)
        square = np.minimum(square, OUTLIER**2 * variance)
        loss += weight * (np.log(variance) + square / variance)
        total, months = delta * total + weight * square, delta * months + weight
    return (n + total) / (n + months), loss.mean(axis=1)


def usual_variance(residuals: Array, means: Array, excess: Array | None) -> Array:
    """Return the diagonal of V₀, in the months of the residuals and then in those to come.

    It is counting noise at the expected log(1 + count), `means`, plus the variance of the rate.
    A baseline that has no such `excess` of its own is given its category's median.
    """
    counting = poisson_variance(means) + 1e-12
    if excess is not None:
        return counting + poisson_slope(means) ** 2 * excess
    beyond = np.ma.masked_invalid(residuals**2 - counting[: len(residuals)]).mean(axis=0)
    return counting + np.maximum(np.median(beyond.filled(0), axis=1, keepdims=True), 0)


def recent_scale(z: Array, usual: Array) -> Array:
    """Return each series' variance over its usual one, from standardised residuals z."""
    # Months in which a series was all but empty say little about it today.
    weights = (~np.isnan(z) * np.minimum(usual / usual[-1], 1)).reshape(len(z), -1)
    variances, loss = discounted(np.nan_to_num(z).reshape(len(z), -1) ** 2, weights)
    return variances[loss.argmin()].reshape(z.shape[1:])


def recent_weights(z: Array, size: Array, R_A: Array, R_B: Array) -> tuple[float, Array]:
    """Return the shares of V that come from V₀ and from each month, judged by the totals.

    `size` is each series' sd in reports, and R_A and R_B are the model's correlations.
    """
    errors, seen, loss = np.nan_to_num(z) * size, ~np.isnan(z), np.zeros(len(DISCOUNTS))
    for axes, joint in [(2, size @ R_B), (1, R_A @ size), ((1, 2), R_A @ size @ R_B)]:
        squares = errors.sum(axes) ** 2 / (size * joint)[None].sum(axes)
        loss += discounted(*(x.reshape(len(z), -1) for x in (squares, seen.mean(axes))))[1]
    n, weights = PRIOR_MONTHS[loss.argmin()], DISCOUNTS[loss.argmin()] ** np.arange(len(z))[::-1]
    return n / (n + weights.sum()), weights / (n + weights.sum())


def split(Y: Array) -> tuple[Array, Array]:
    """Split (..., K, Q) into each category's citywide mean and the rest."""
    city = Y.mean(axis=-1, keepdims=True)
    return city, Y - city


def trend_errors(Y: Array, A: Array, B: Array) -> list[list[Array]]:
    """Return, for each horizon, recent mean squared forecast errors: citywide, and local.

    Least squares assumes that the trend really is quadratic, and so understates its error. Here
    it is refitted to the departures Y at past origins, and made to forecast with A and B.
    """
    T = len(Y)
    X = design(np.arange(T), T, True, np.empty((T, 0)))
    fewest = X.shape[1] + 6
    errors: list[list[Array]] = [[] for _ in range(min(REACH, T - fewest))]
    for end in range(max(T - TRIALS - REACH, fewest), T):
        months = slice(end - 1, end + len(errors))
        missed = Y[months] - np.tensordot(X[months] @ np.linalg.pinv(X[:end]), Y[:end], 1)
        carried = missed[0]
        for later, found in zip(missed[1:], errors, strict=False):
            carried = A @ carried @ B.T
            found.append(later - carried)

    def typical(part: Array) -> Array:
        # One shock, such as a lockdown, should not widen intervals for years.
        variance = np.median(part**2, axis=0) / 0.455  # as for a normal
        return np.minimum(part**2, OUTLIER**2 * variance).mean(axis=0)

    return [[typical(part) for part in split(np.array(found[-TRIALS:]))] for found in errors]


def shortfall(paths: Array, wanted: list[Array]) -> list[Array]:
    """Return the citywide and local sds that would widen paths to the `wanted` squared errors."""
    sds = []
    for part, target in zip(split(paths), wanted, strict=True):
        variance = part.var(axis=0) + 1e-12
        # One series' errors are few, so meet its category's ratio half way.
        pooled = target.sum(axis=1, keepdims=True) / variance.sum(axis=1, keepdims=True)
        sds.append(np.sqrt(np.maximum((target + pooled * variance) / 2 - variance, 0)))
    return sds
