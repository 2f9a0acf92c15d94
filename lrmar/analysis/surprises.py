"""Set a month's counts against their forecast, and flag those that chance does not explain."""

from numbers import Real

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special, stats

from lrmar.analysis.bands import count_band
from lrmar.errors import InputError
from lrmar.model.linalg import Array

# For each way of looking at a month, the dimensions that are summed.
SUMMED = {"cell": [], "category": ["area"], "area": ["category"], "city": ["category", "area"]}

_GRID = np.linspace(-12, 12, 481)


def check(by: str, rate: float) -> None:
    """Refuse what `surprises` cannot do, before a forecast is made for it."""
    if not isinstance(by, str) or by not in SUMMED:
        raise InputError(f"by must be one of {list(SUMMED)}, not {by!r}.")
    if not isinstance(rate, Real) or not 0 < rate < 1:
        raise InputError(f"rate is a share between 0 and 1, such as 0.05, not {rate!r}.")


def tails(actual: Array, mean: Array, variance: Array, months: int) -> tuple[Array, Array]:
    """Return the probabilities of a count of at most `actual`, and of at least `actual`.

    Paths cannot show a probability below one in their number, so the tails come from a law with
    their mean and variance: X ~ Poisson(λ), with log λ = centre + spread · z. The spread was
    estimated from `months` months, so z is Student's t with that many degrees of freedom.
    """
    # No rate is known better than the reports behind it allow, even if there were none.
    mean = np.maximum(mean, 0.5 / months)
    excess = np.maximum((variance - mean) / mean**2, 1 / (mean * months + 0.5))
    spread = np.sqrt(np.log1p(excess))
    centre = np.log(mean) - spread**2 / 2
    rates = np.exp(centre[..., None] + spread[..., None] * _GRID)
    weights = stats.t.pdf(_GRID, months)
    weights /= weights.sum()
    count = actual[..., None]
    at_least = np.where(count == 0, 1, special.gammainc(count, rates)) @ weights
    at_most = special.gammaincc(count + 1, rates) @ weights
    return at_most, at_least


def tail_probability(actual: Array, mean: Array, variance: Array, months: int) -> Array:
    """Return the two-sided p-value: the probability of a count at least as extreme as `actual`."""
    return np.minimum(2 * np.minimum(*tails(actual, mean, variance, months)), 1)


def discoveries(p: Array, rate: float) -> Array:
    """Flag by Benjamini and Hochberg's rule, which holds the false discovery rate to `rate`."""
    flagged, known = np.zeros(p.shape, dtype=bool), ~np.isnan(p)
    if known.any():
        flagged[known] = stats.false_discovery_control(p[known]) <= rate
    return flagged


def judge(paths: Array, actual: Array, months: int) -> dict[str, Array]:
    """Set counts against their forecast's paths, which lie along a first axis."""
    expected, lower, upper = count_band(paths)
    p = tail_probability(actual, expected, paths.var(axis=0), months)
    return {"actual": actual, "expected": expected, "lower": lower, "upper": upper, "p": p}


def surprises(
    paths: xr.DataArray, actual: xr.DataArray, months: int, by: str, rate: float
) -> pd.DataFrame:
    """Return the table of `Fit.surprises`.

    Args:
        paths: The month's forecast, (path, category, area).
        actual: Its counts, (category, area).
        months: How many months lie behind the forecast.
        by, rate: As for `Fit.surprises`.
    """
    kept = [dim for dim in ("category", "area") if dim not in SUMMED[by]]
    labels = [actual.get_index(dim) for dim in kept] or [pd.Index(["All"], name="city")]
    index = pd.MultiIndex.from_product(labels) if len(labels) > 1 else labels[0]
    drawn = paths.sum(SUMMED[by]).values.reshape(len(paths), -1)
    columns = judge(drawn, actual.sum(SUMMED[by], skipna=False).values.ravel(), months)
    return pd.DataFrame(columns | {"flagged": discoveries(columns["p"], rate)}, index)
