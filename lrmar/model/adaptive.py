"""The adaptive baseline: a shrunk season, and a level that follows the recent past.

Everything here is chosen from the months that it is given, so a backtest cannot leak.
"""

import numpy as np

from lrmar.model.baseline import SEASON_COLUMNS, Baseline, design
from lrmar.model.linalg import Array

GAINS = np.array([0.01, 0.02, 0.035, 0.05, 0.075, 0.1, 0.14, 0.2, 0.28, 0.4, 0.55])
# With little evidence, a category's gains are drawn towards these.
USUAL_CITY_GAIN, USUAL_LOCAL_GAIN = 0.2, 0.06
# Gains are judged on forecasts this far ahead; what fades sooner is left to A and B.
LOOK_AHEAD = 3
# A level starts at the mean of this many months.
FIRST_MONTHS = 6


def smooth(z: Array, gains: Array) -> Array:
    """Return exponential averages, (T + 1, gain, ...), where entry t uses the months before t.

    Early on the gain is that of a plain mean, so that a slow average forgets how it started.
    """
    gain = gains.reshape(-1, *[1] * (z.ndim - 1))
    level = np.empty((len(z) + 1, len(gains), *z.shape[1:]))
    level[0] = z[:FIRST_MONTHS].mean(axis=0)
    for t, value in enumerate(z):
        level[t + 1] = level[t] + np.maximum(gain, 1 / (t + FIRST_MONTHS)) * (value - level[t])
    return level


def best_level(z: Array, usual: float) -> tuple[Array, Array]:
    """Choose each category's gain by its past forecast errors. Return the level and the gains."""
    T, K, Q = z.shape
    level = smooth(z, GAINS)
    loss = np.zeros((len(GAINS), K))
    for ahead in range(LOOK_AHEAD):
        errors = level[12 : T - ahead] - z[12 + ahead :, None]
        loss += np.einsum("tgkq,tgkq->gk", errors, errors)
    penalty = np.log(GAINS / usual)[:, None] ** 2 / (2 * T * Q**0.5)
    best = (np.log(loss + 1e-9) + penalty).argmin(axis=0)
    return level[:, best, np.arange(K)], GAINS[best]


def _swings(T: int) -> Array:
    """Return the T × T matrix that subtracts a centred 12-month average."""
    distance = np.abs(np.subtract.outer(np.arange(T), np.arange(T)))
    weights = np.clip(6.5 - distance, 0, 1)
    return np.eye(T) - weights / weights.sum(axis=1, keepdims=True)


def _kept_share(estimates: Array, variance: Array) -> Array:
    """Return signal / (signal + noise) for estimates (column, K, Q), one signal per category."""
    signal = np.maximum((estimates**2 - variance).mean(axis=(0, 2), keepdims=True), 0)
    return signal / (signal + variance + 1e-12)


def shrunk_regression(y: Array, X: Array, loading: Array) -> tuple[Array, Array, Array, Array]:
    """Regress the swings of y around its centred average on those of X, and shrink.

    Each area's coefficients are pulled towards its category's citywide ones, the further the
    noisier it is, and the citywide season is pulled towards none. Returns the coefficients and
    the `uncertainty`, `city_noise` and `local_noise` of a Baseline.
    """
    T, p = X.shape
    swings = _swings(T)
    inverse = np.linalg.pinv(swings @ X) @ swings
    raw = np.tensordot(inverse, y, 1)
    residuals = np.tensordot(swings, y - np.tensordot(X, raw, 1), 1)
    uncertainty = inverse @ inverse.T
    unit = uncertainty.diagonal()[:, None, None]
    df = max(T * 11 / 12 - np.linalg.matrix_rank(X), 1)

    city, city_residuals = raw.mean(axis=2, keepdims=True), residuals.mean(axis=2, keepdims=True)
    local = raw - city * loading
    city_variance = (city_residuals**2).sum(axis=0) / df
    local_variance = ((residuals - city_residuals * loading) ** 2).sum(axis=0) / df
    share = np.empty_like(local)
    annual, rest = slice(0, 2), slice(2, SEASON_COLUMNS)
    for columns in (annual, rest, *(slice(j, j + 1) for j in range(SEASON_COLUMNS, p))):
        share[columns] = _kept_share(local[columns], unit[columns] * local_variance)
    for columns in (annual, rest):
        city[columns] *= _kept_share(city[columns], unit[columns] * city_variance)
    city_noise, local_noise = city_variance[:, 0] ** 0.5, (local_variance * share.mean(0)) ** 0.5
    return city * loading + share * local, uncertainty, city_noise, local_noise


def bridge(z: Array) -> Array:
    """Fill NaN with an average of the same series' nearby months."""
    seen, t = ~np.isnan(z), np.arange(len(z))
    if seen.all():
        return z
    weights = 0.8 ** np.abs(np.subtract.outer(t, t))
    nearby = np.tensordot(weights, np.where(seen, z, 0), 1) / np.tensordot(weights, seen, 1)
    return np.where(seen, z, nearby)


def fit_adaptive(y: Array, covariates: Array) -> Baseline:
    """Fit the adaptive baseline to log counts y, (T, K, Q)."""
    T = len(y)
    X = design(np.arange(T), T, False, covariates)
    filled = bridge(y)

    # A rise of 1% in a rate λ moves log(1 + count) by about λ/(1 + λ) per cent.
    rate = np.expm1(filled[-60:]).mean(axis=0)
    loading = (rate + 0.01) / (rate + 1)
    loading /= loading.mean(axis=1, keepdims=True)

    # Gaps are bridged for the baseline's sake only. The sampler imputes them afresh.
    for _ in range(4 if np.isnan(y).any() else 1):
        coefficients, uncertainty, city_noise, local_noise = shrunk_regression(filled, X, loading)
        known = np.tensordot(X, coefficients, 1)
        z = bridge(y - known)
        filled = z + known

    city = z.mean(axis=2, keepdims=True)
    city_level, city_gain = best_level(city, USUAL_CITY_GAIN)
    local_level, local_gain = best_level(z - city * loading, USUAL_LOCAL_GAIN)
    return Baseline(
        trend=False,
        coefficients=coefficients,
        level=city_level * loading + local_level,
        loading=loading,
        city_gain=city_gain,
        local_gain=local_gain,
        uncertainty=uncertainty,
        city_noise=city_noise,
        local_noise=local_noise,
        anchor=smooth(X, np.array([np.median(city_gain)]))[-1, 0],
    )
