"""Judge a forecast against the data, so that no absurd number goes out unmarked."""

import numpy as np
import pandas as pd
import xarray as xr

from lrmar.model.linalg import Array

# A mean is absurd if it is this many times beyond anything seen, give or take a few reports.
# The top of a 90% interval is allowed the square of that.
FACTOR, FEW = 3, 10
# With less, a parabola and eleven monthly effects can fit almost anything.
TREND_MONTHS = 60


def excess(counts: xr.DataArray, mean: Array, upper: Array) -> Array:
    """Measure how far each forecast leaves the range of the data. Above 1, it is absurd."""
    least, most = np.nanmin(counts.values, axis=0), np.nanmax(counts.values, axis=0)
    ceiling = FACTOR * most + FEW
    return np.maximum.reduce(
        [mean / ceiling, upper / (FACTOR * ceiling), least / (FACTOR * mean + FEW)]
    )


def complaint(counts: xr.DataArray, mean: xr.DataArray, upper: Array, cause: str) -> str | None:
    """Say where a forecast leaves the range of the data, and why; or None if it does not."""
    beyond = excess(counts, mean.values, upper)
    if not (absurd := beyond > 1).any():
        return None
    h, k, q = np.unravel_index(beyond.argmax(), beyond.shape)
    least, most = np.nanmin(counts.values, axis=0), np.nanmax(counts.values, axis=0)
    months = mean.get_index("time")
    return (
        f"The forecast is implausible for {absurd.any(axis=0).sum():,} of {most.size:,} series, "
        f"from {months[absurd.any(axis=(1, 2))][0]:%Y-%m} on. {counts.category.values[k]} in "
        f"{counts.area.values[q]} has had {least[k, q]:,.0f} to {most[k, q]:,.0f} reports a month, "
        f"but its mean for {months[h]:%Y-%m} is {mean.values[h, k, q]:,.0f}, and its 90% interval "
        f"reaches {upper[h, k, q]:,.0f}. {cause}"
    )


def likely_cause(trend: bool, past: pd.DataFrame, future: Array, explosive: float) -> str:
    """Name what most likely carried a forecast away, and the remedy. `past` are the covariates."""
    low, high = past.min().to_numpy(), past.max().to_numpy()
    far = ((future < 2 * low - high) | (future > 2 * high - low)).any(axis=0)
    if far.any():
        return (
            f"The covariate {past.columns[far][0]!r} is given values far outside those that were "
            "fitted. Check its units, or keep it within that range."
        )
    if trend and len(past) < TREND_MONTHS:
        return (
            f"{len(past)} months are too few to carry a quadratic trend forward. "
            "Use Model.adaptive(), or more months."
        )
    if explosive > 0:
        return "Some draws of A and B are explosive. Lower the ranks, or use Model.adaptive()."
    if trend:
        return (
            "The quadratic trend runs away beyond the data, as it does after a series starts, "
            "stops or jumps. Use Model.adaptive(), or a shorter horizon."
        )
    return (
        "The data do not pin down the rate so far ahead. Use a shorter horizon, and look in "
        "fit.events for a recent break."
    )
