"""Thinning: throw reports away at random, until the large categories are all of one size."""

from numbers import Real

import numpy as np
import xarray as xr

from lrmar.errors import InputError
from lrmar.model import inputs
from lrmar.model.spec import whole_number


def thin(counts: xr.DataArray, mean: float = 20, seed: int = 0) -> xr.DataArray:
    """Keep each report with the chance that brings its category down to a given size.

    The rates behind the counts move together just as they did, so a finding that thinning removes
    rested on some categories being better measured than others.

    Args:
        counts: (time, category, area), in whole numbers. Missing cells stay missing.
        mean: The reports for each area and month. A category with fewer keeps them all.
        seed: The same seed keeps the same reports.

    Returns:
        The reports that were kept, labelled as `counts` are. Pass them to `lrmar.against_placebo`
        to see which findings stand out at that size.

    Examples:
        >>> import lrmar
        >>> thinned = thin(lrmar.load_toronto(), mean=5)
        >>> round(float(thinned.mean(["time", "area"]).max()))
        5
    """
    counts = inputs.checked_counts(counts)
    if isinstance(mean, bool) or not isinstance(mean, Real) or not 0 < float(mean) < np.inf:
        raise InputError(f"mean must be a positive number of reports a month, not {mean!r}.")
    reports = np.nan_to_num(counts.values)
    if (reports % 1).any():
        raise InputError("Only whole reports can be thinned, and these counts have fractions.")
    size = np.nanmean(counts.values, axis=(0, 2), keepdims=True)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    kept = rng.binomial(reports.astype(np.int64), mean / np.maximum(size, mean))
    thinned = counts.copy(data=kept).where(counts.notnull()).astype(counts.dtype)
    # The account of the reports no longer adds up, but their owner's credit still applies.
    thinned.attrs = {"name": f"{counts.attrs.get('name', 'A city')}, thinned at random"}
    return thinned.assign_attrs({k: v for k, v in counts.attrs.items() if k == "credit"})
