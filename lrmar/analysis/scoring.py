"""Scores for point and probabilistic forecasts, and the noise in their differences."""

import numpy as np
import xarray as xr
from scipy.special import stdtrit

from lrmar.model.linalg import Array

SERIES = ("category", "area")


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


def mean_with_interval(values: Array, level: float = 0.95) -> tuple[float, float, float]:
    """Return the mean of a monthly series and a confidence interval for it.

    The variance allows for correlation between neighbouring months (Newey and West), and is never
    less than it would be without. Applied to differences in loss, it is Diebold and Mariano's test.
    """
    values = values[~np.isnan(values)]
    n, mean = len(values), float(values.mean())
    if n < 3:
        return mean, np.nan, np.nan
    centred, lags = values - mean, round(n ** (1 / 3))
    extra = sum(2 * (1 - j / (lags + 1)) * centred[j:] @ centred[:-j] for j in range(1, lags + 1))
    error = np.sqrt((centred @ centred + max(extra, 0)) / (n * (n - 1)))
    margin = float(stdtrit(n - 1, (1 + level) / 2) * error)
    return mean, mean - margin, mean + margin
