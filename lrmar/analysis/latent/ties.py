"""Which categories' local rates move together, and whether each tie stands up to its controls."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lrmar.analysis.controls import regions
from lrmar.analysis.controls.comparison import FEWEST_CITIES, Controls
from lrmar.analysis.controls.placebo import recipe
from lrmar.analysis.latent.checks import FEWEST_MONTHS, whole_counts
from lrmar.model.latent.moments import correlations
from lrmar.model.linalg import Array
from lrmar.model.parallel import one_thread, progress_bar
from lrmar.model.spec import whole_number

# A category's variance must be this many standard errors above zero, since we divide by it.
LEAST_SIGNAL = 5.0
# Less is asked of half the months, where the whole record has shown that the variance is there.
LEAST_IN_HALF = 2.0
DIMS = "category", "category_other"
COLUMNS = ["real", "placebo", "lower", "upper", "z", "p", "outside", "first_half", "second_half"]


def _measured(values: Array, least: float = LEAST_SIGNAL) -> Array:
    """Return the correlations, with NaN for a category that has too little signal."""
    if len(values) < FEWEST_MONTHS:
        return np.full((values.shape[1],) * 2, np.nan)
    matrix, signal = correlations(values)
    strong = signal >= least
    return np.where(np.outer(strong, strong), matrix, np.nan)


def latent_correlations(counts: xr.DataArray) -> pd.DataFrame:
    """Estimate how the categories' local rates move together, net of counting noise.

    Each area's trend and season, and each month's citywide total, are taken off. Poisson noise
    adds to the variances of what is left and not to its covariances, so it is subtracted from the
    variances. Unlike a correlation of counts, the result does not shrink with a category's size.

    Args:
        counts: (time, category, area), in whole numbers, with NaN at gaps.

    Returns:
        The correlations, (category, category). A category's row and column are empty if its rates
        vary too little to be told from counting noise, or if there is one area or under 24 months.
        Each entry is estimated by itself, so the matrix need not be positive definite.

    Examples:
        >>> import lrmar
        >>> ties = latent_correlations(lrmar.load_toronto())
        >>> round(float(ties.loc["Auto theft at home", "Auto theft elsewhere"]), 1)
        0.3
    """
    counts = whole_counts(counts)
    labels = counts.get_index("category")
    return pd.DataFrame(_measured(counts.values.astype(float)), labels, labels.rename(DIMS[1]))


def latent_ties(
    counts: xr.DataArray,
    neighbours: Any = None,
    *,
    cities: int = 50,
    seed: int = 0,
    progress: bool = True,
) -> pd.DataFrame:
    """Set each of the `latent_correlations` beside its placebos, and beside each half's own.

    The placebos are those of `lrmar.placebo`, except that the categories' local rates are not tied
    at all. Their citywide terms still are, so any of those that leaks into a tie shows in them too.

    Args:
        counts: (time, category, area), in whole numbers, with NaN at gaps.
        neighbours: The table from `lrmar.adjacency`, for placebos in which neighbours share their
            innovations. Without it, the placebos vary a little less than they should.
        cities: How many placebo cities.
        seed, progress: As for `lrmar.fit`.

    Returns:
        A row for each pair of categories that have enough signal. It has the columns of
        `Controls.compare`, in which `real` is the correlation and `p` allows for the number of
        pairs, and the correlation in the `first_half` and the `second_half` of the months,
        which is empty if that half has too little signal.
    """
    counts = whole_counts(counts)
    cities, seed = whole_number("cities", cities, FEWEST_CITIES), whole_number("seed", seed, 0)
    borders = None if neighbours is None else regions.borders(neighbours, counts)
    values = counts.values.astype(float)
    strong = ~np.isnan(_measured(values).diagonal())
    if strong.sum() < 2:
        empty = pd.DataFrame(index=pd.MultiIndex.from_tuples([], names=DIMS), columns=COLUMNS)
        return empty.astype(float).astype({"outside": bool})

    values = values[:, strong]
    untied = recipe(values, borders)._replace(local_tie=0.0)
    found, rng = [_measured(values)], np.random.default_rng(seed)
    with one_thread(), progress_bar(cities, "Measuring placebos", " cities", progress) as bar:
        for _ in range(cities):
            found.append(correlations(untied.draw(rng))[0])
            bar.update()
    coords = dict.fromkeys(DIMS, counts.category.values[strong])
    table = Controls(xr.Dataset({"ties": (("city", *DIMS), found)}, coords)).compare("ties")
    pairs = np.triu_indices(strong.sum(), 1)
    first, second = (_measured(half, LEAST_IN_HALF)[pairs] for half in np.array_split(values, 2))
    return table.assign(first_half=first, second_half=second)
