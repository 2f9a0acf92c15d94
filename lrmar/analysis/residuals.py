"""Tests on residuals or forecast errors, series by series."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import chdtri, fdtri, ndtri

from lrmar import _moved
from lrmar.model.linalg import Array

# Removing monthly effects leaves a correlation at lag 12 even in a correct model, so stop short.
LAGS = 6


def _statistics(e: Array, t: Array) -> list[float]:
    """Return a series' five statistics, then the two critical values that depend on length."""
    n, centred = len(e), e - e.mean()
    total = centred @ centred
    month = t % 12
    sizes = np.bincount(month)
    between = (np.bincount(month, centred) ** 2 / np.maximum(sizes, 1)).sum()
    months = np.count_nonzero(sizes)
    time = t - t.mean()
    explained = (time @ centred) ** 2 / (time @ time)
    lags = np.arange(1, min(LAGS, max(n // 4, 1)) + 1)
    filled = np.zeros(t[-1] + 1)
    filled[t] = centred
    correlations = np.array([filled[lag:] @ filled[:-lag] for lag in lags]) / total
    with np.errstate(all="ignore"):
        return [
            e.mean() * np.sqrt(n * (n - 1) / total),
            between / (total - between) * np.divide(n - months, months - 1),
            np.sign(time @ centred) * np.sqrt(explained * (n - 2) / (total - explained)),
            correlations[0] * n**0.5,
            n * (n + 2) * (correlations**2 / (n - lags)).sum(),
            fdtri(months - 1, n - months, 0.95),
            chdtri(len(lags), 0.05),
        ]


def residual_tests(errors: xr.DataArray) -> xr.Dataset:
    """Test each series of residuals or forecast errors, at 5% significance.

    The tests are z for a mean, F for a season and z for a linear trend, as in the paper; then z
    for the first autocorrelation, and Ljung and Box's statistic on up to six.

    Args:
        errors: The series, as (month, category, area). Months with NaN are left out.

    Returns:
        By test, category and area: the `statistic`, its `critical` value, and `rejected`, which
        is 1, 0, or NaN if the series cannot be tested.

    Examples:
        The departures of a simulated city are autocorrelated, and the tests find it:

        >>> import lrmar
        >>> city = lrmar.simulate(A=[[0.8]], B=[[1.0]])
        >>> lrmar.residual_tests(city.departures).rejected.sel(test="lag 1").item()
        1.0
    """
    flat = errors.values.reshape(len(errors), -1)
    rows = np.full((flat.shape[1], 7), np.nan)
    for row, e in zip(rows, flat.T, strict=True):
        t = np.flatnonzero(~np.isnan(e))
        if len(t) > 2 and np.ptp(e[t]) > 1e-9:
            row[:] = _statistics(e[t], t)
    z = np.full(len(rows), ndtri(0.975))
    values = {"statistic": rows[:, :5].T, "critical": np.array([z, rows[:, 5], z, z, rows[:, 6]])}
    dims = ("test", "category", "area")
    tests = xr.Dataset(
        {name: (dims, x.reshape(5, *errors.shape[1:])) for name, x in values.items()},
        {"test": ["mean", "season", "trend", "lag 1", "Ljung-Box"]}
        | {dim: errors[dim].values for dim in dims[1:]},
    )
    testable = tests.statistic.notnull() & tests.critical.notnull()
    return tests.assign(rejected=(abs(tests.statistic) > tests.critical).where(testable))


def autocorrelations(errors: xr.DataArray, lags: int = 12) -> pd.DataFrame:
    """Compute each category's autocorrelations, pooled over its areas.

    Args:
        errors: Residuals or forecast errors, as (month, category, area).
        lags: The longest lag, in months.

    Returns:
        A row for each category, and a column for each lag from 1 to `lags`.

    Examples:
        >>> import lrmar
        >>> city = lrmar.simulate(3000, A=[[0.7]], B=[[1.0]])
        >>> lrmar.autocorrelations(city.departures, lags=2).round(1)
        lag           1    2
        category
        Category 1  0.7  0.5
    """
    e = np.nan_to_num((errors - errors.mean(errors.dims[:1])).values)
    total = (e**2).sum(axis=(0, 2)) + 1e-300
    columns = {j: (e[j:] * e[:-j]).sum(axis=(0, 2)) / total for j in range(1, lags + 1)}
    return pd.DataFrame(columns, errors.get_index("category")).rename_axis(columns="lag")


__getattr__ = _moved.names(__name__)
