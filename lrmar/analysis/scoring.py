"""Scores for point and probabilistic forecasts, and confidence intervals for their means."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import betaincinv, ndtri, stdtrit

from lrmar.model.counts import draw_counts, poisson_variance
from lrmar.model.linalg import Array

SERIES = ("category", "area")
# A confidence interval needs at least this many errors that do not overlap.
FEWEST_INDEPENDENT = 3


def point_scores(forecast: xr.DataArray, actual: xr.DataArray) -> xr.Dataset:
    """Return RMSE, MAE and correlation over the K × Q series, leaving out missing cells."""
    error = forecast - actual
    with np.errstate(invalid="ignore", divide="ignore"):
        f, a = (x.where(error.notnull()) for x in (forecast, actual))
        f, a = f - f.mean(SERIES), a - a.mean(SERIES)
        corr = (f * a).mean(SERIES) / ((f**2).mean(SERIES) * (a**2).mean(SERIES)) ** 0.5
    rmse, mae = (error**2).mean(SERIES) ** 0.5, abs(error).mean(SERIES)
    return xr.Dataset({"rmse": rmse, "mae": mae, "corr": corr})


def crps(paths: Array, actual: Array) -> Array:
    """Return the continuous ranked probability score, E|X − y| − E|X − X′|/2, over axis 0."""
    n = len(paths)
    weights = (2 * np.arange(n) - n + 1) / (n * (n - 1))
    return np.abs(paths - actual).mean(axis=0) - np.tensordot(weights, np.sort(paths, axis=0), 1)


def interval_score(low: Any, high: Any, actual: Any, level: float = 0.9) -> Any:
    """Return an interval's width, plus 2 / (1 − level) times any distance by which it missed."""
    missed = np.maximum(low - actual, 0) + np.maximum(actual - high, 0)
    return high - low + 2 / (1 - level) * missed


def crps_from_errors(forecast: Array, actual: Array, paths: int = 200) -> Array:
    """Score point forecasts of log(1 + count), (origin, K, Q), as if they came with paths.

    A forecast is given counting noise, plus the excess over it that the method showed at the
    other origins: half its series' own, and half its category's.
    """
    counting, rng = poisson_variance(forecast), np.random.default_rng(0)
    beyond = (actual - forecast) ** 2 - counting
    seen, beyond = ~np.isnan(beyond), np.nan_to_num(beyond)
    excess = (beyond.sum(axis=0) - beyond) / np.maximum(seen.sum(axis=0) - seen, 1)
    variance = counting + (excess + excess.mean(axis=2, keepdims=True)) / 2
    drawn = (draw_counts(*each, paths, rng) for each in zip(forecast, variance, strict=True))
    return np.array(
        [crps(np.log1p(np.moveaxis(x, -1, 0)), y) for x, y in zip(drawn, actual, strict=True)]
    )


def rank_interval(paths: Array, actual: Array) -> Array:
    """Return the two ends of the actual count's rank among the paths, as shares, on a last axis.

    Whole counts tie. If the forecast is calibrated, a point picked at random between the two ends
    is uniform on (0, 1): this is the randomised probability integral transform.
    """
    ends = np.stack([(paths < actual).sum(axis=0), (paths <= actual).sum(axis=0) + 1], axis=-1)
    return np.where(np.isnan(actual)[..., None], np.nan, ends / (len(paths) + 1))


def share_between(ranks: xr.DataArray, low: float, high: float) -> xr.DataArray:
    """Return the share of each rank interval that lies between `low` and `high`."""
    first, last = ranks.isel(end=0, drop=True), ranks.isel(end=1, drop=True)
    return (last.clip(low, high) - first.clip(low, high)) / (last - first)


def too_few(errors: int, horizon: int) -> str:
    """Say why so few consecutive errors give no confidence interval.

    Args:
        errors: How many origins were scored.
        horizon: How many months ahead they were scored.

    Returns:
        A sentence, or "" if there are enough errors.

    Examples:
        >>> too_few(19, horizon=6)
        ''
    """
    needed = FEWEST_INDEPENDENT * horizon
    if errors >= needed:
        return ""
    if horizon == 1:
        return f"A confidence interval needs at least {needed} scored months, not {errors}."
    return (
        f"There are too few independent errors for a confidence interval {horizon} months ahead. "
        f"Such errors overlap, so it takes {needed} scored months, and there are {errors}."
    )


def _standard_error(values: Array, horizon: int) -> float:
    """Return the standard error of the mean of a monthly series, in which NaN is a gap."""
    n = np.count_nonzero(~np.isnan(values))
    centred = np.nan_to_num(values - np.nanmean(values))
    fading = round(n ** (1 / 3))
    between_months = 0.0
    for lag in range(1, max(fading, horizon - 1) + 1):
        weight = 1 if lag < horizon else 1 - lag / (fading + 1)
        between_months += 2 * weight * centred[lag:] @ centred[:-lag]
    squares = centred @ centred + max(between_months, 0)
    return float(np.sqrt(squares / ((n - horizon) * (n - horizon + 1))))


def mean_with_interval(
    values: Array, level: float = 0.95, horizon: int = 1
) -> tuple[float, float, float]:
    """Estimate the mean of a score over consecutive origins, with a confidence interval.

    Errors h months ahead overlap, so the variance takes in the autocovariances up to lag h − 1 in
    full (Diebold and Mariano), and later ones with fading weights (Newey and West). They never
    make it smaller. It has the small-sample correction of Harvey, Leybourne and Newbold, and the
    t distribution has n/h − 1 degrees of freedom.

    Args:
        values: The score, or a difference in scores, at each origin. NaN is a month not scored.
        level: The interval's confidence.
        horizon: How many months ahead the forecasts were.

    Returns:
        The mean, and the interval's two ends. They are NaN if there are `too_few` errors.

    Examples:
        >>> np.round(mean_with_interval(np.array([1.0, 3.0, 2.0, 2.0])), 2).tolist()
        [2.0, 0.7, 3.3]
    """
    n = int(np.count_nonzero(~np.isnan(values)))
    mean = float(np.nanmean(values)) if n else np.nan
    if too_few(n, horizon):
        return mean, np.nan, np.nan
    margin = float(stdtrit(n / horizon - 1, (1 + level) / 2)) * _standard_error(values, horizon)
    return mean, mean - margin, mean + margin


def share_with_interval(
    held: Array, level: float = 0.95, horizon: int = 1
) -> tuple[float, float, float]:
    """Estimate how often something held over consecutive origins, with a confidence interval.

    This is the binomial interval of Clopper and Pearson on an effective number of trials, after
    Korn and Graubard. That number comes from `mean_with_interval`, so it allows for outcomes that
    fail together within a month or in overlapping months. Unlike a symmetric interval, it does
    not shrink to a point when every outcome held.

    Args:
        held: (origin, ...), from 0 for a miss to 1 for a hit. NaN is an outcome not scored.
        level: The interval's confidence.
        horizon: How many months ahead the forecasts were.

    Returns:
        The share, and the interval's two ends. They are NaN if there are `too_few` origins.
    """
    held = held.reshape(len(held), -1)
    outcomes = np.count_nonzero(~np.isnan(held), axis=1)
    if not outcomes.any():
        return np.nan, np.nan, np.nan
    share = float(np.nanmean(held))
    # Each origin counts in proportion to its outcomes, as it does in the share itself.
    excess = np.nansum(held - share, axis=1) / outcomes[outcomes > 0].mean()
    _, _, margin = mean_with_interval(np.where(outcomes > 0, excess, np.nan), level, horizon)
    if np.isnan(margin):
        return share, np.nan, np.nan

    tail = (1 - level) / 2
    # If every origin scored alike, nothing shows that a month's outcomes are more than one trial.
    trials = np.count_nonzero(outcomes) / horizon
    if margin > 1e-12:
        binomial = share * (1 - share) * (ndtri(tail) / margin) ** 2
        trials = min(binomial, outcomes.sum() / horizon)
    hits, misses = trials * share, trials * (1 - share)
    lower = betaincinv(hits, misses + 1, tail) if hits else 0
    upper = betaincinv(hits + 1, misses, 1 - tail) if misses else 1
    return share, float(lower), float(upper)
