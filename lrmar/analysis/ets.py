"""Exponential smoothing (ETS), with a gain for each series.

statsmodels fits the same model, and the tests compare with it. But it takes one series at a time,
and a backtest needs tens of thousands of them.
"""

import numpy as np

from lrmar.model.linalg import Array

MONTHLY_EFFECTS = 11
# Each search tries gains this far either side of the last one's best, in steps of a tenth of that.
SEARCH_WIDTHS = (0.5, 0.05, 0.005)


def _season(flat: Array) -> Array:
    """Return each series' monthly effects, or zeros where Akaike's criterion prefers none."""
    from statsmodels.tsa.seasonal import seasonal_decompose

    parts = seasonal_decompose(flat, period=12)
    season, rest = (x.reshape(flat.shape) for x in (parts.seasonal, parts.resid))
    n = len(flat) - 12  # the centred average loses six months at each end
    with_season, without = (np.nansum(x**2, axis=0) + 1e-12 for x in (rest, rest + season))
    spare = n - MONTHLY_EFFECTS - 2
    penalty = 2 * MONTHLY_EFFECTS * n / spare if spare > 0 else np.inf
    return season * (n * np.log(without / with_season) > penalty)


def _last_level(y: Array) -> Array:
    """Smooth each column of y with the gain, from 0 to 1, that has the least squared error."""
    best, series = np.full(y.shape[1], 0.5), np.arange(y.shape[1])
    for width in SEARCH_WIDTHS:
        gains = (best + np.linspace(-width, width, 21)[:, None]).clip(0, 1)
        level, squares = np.zeros_like(gains) + y[:12].mean(axis=0), np.zeros_like(gains)
        for month in y:
            error = month - level
            squares += error**2
            level += gains * error
        chosen = squares.argmin(axis=0), series
        best = gains[chosen]
    return level[chosen]


def ets(y: Array, horizon: int) -> Array:
    """Smooth each series with a gain of its own, around a season if it has a marked one.

    These are ETS(A,N,N), and ETS(A,N,A) with a season that does not change.
    """
    flat = y.reshape(len(y), -1)
    season = _season(flat)
    forecast = _last_level(flat - season) + season[-12:][np.arange(horizon) % 12]
    return forecast.reshape(horizon, *y.shape[1:]).clip(0)
