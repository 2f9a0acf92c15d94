"""Labelled forecasts: means, quantiles, and totals from joint paths."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from lrmar.analysis.bands import count_quantiles
from lrmar.errors import InputError
from lrmar.model.inputs import DIMS
from lrmar.model.linalg import Array

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)

# For each kind of total: the axes of (..., category, area) that are summed, and the dims left.
TOTALS = {
    "count": ((), ("category", "area")),
    "category": ((-1,), ("category",)),
    "area": ((-2,), ("area",)),
    "city": ((-2, -1), ()),
}


def summarise(
    log_mean: Array, paths: Iterable[Array], quantiles: Sequence[float], coords: dict
) -> tuple[xr.Dataset, Array]:
    """Reduce paths, one month (path, K, Q) at a time, to means and quantiles.

    Also returns each series' 95% quantile, whichever were asked for.
    """
    levels = np.atleast_1d(np.asarray(quantiles, dtype=float))
    if not levels.size or not ((levels > 0) & (levels < 1)).all():
        raise InputError(f"quantiles must lie strictly between 0 and 1, not {quantiles!r}.")
    means, cuts = [], defaultdict(list)
    for month in paths:
        means.append(month.mean(axis=0))
        for name, (axes, _) in TOTALS.items():
            totals = month.sum(axis=axes) if axes else month
            cuts[name].append(count_quantiles(totals, [*levels, 0.95]))
    result = xr.Dataset(
        {"log_mean": (DIMS, log_mean), "count_mean": (DIMS, np.stack(means))},
        coords | {"quantile": levels},
    )
    for name, (_, dims) in TOTALS.items():
        values = np.stack(cuts[name], axis=1)[:-1]
        result[f"{name}_quantile"] = (("quantile", "time", *dims), values)
        result[f"{name}_mean"] = result.count_mean.sum([d for d in DIMS[1:] if d not in dims])
    upper = np.array([month[-1] for month in cuts["count"]])
    return result.assign(log_quantile=np.log1p(result.count_quantile)), upper
