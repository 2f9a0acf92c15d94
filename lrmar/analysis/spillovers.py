"""How a shock to one series spreads. All of it is association, not the effect of a policy."""

import difflib
from typing import Any

import numpy as np
import xarray as xr

from lrmar.errors import InputError
from lrmar.model.inputs import series_coords
from lrmar.model.predictive import Predictor, propagate

MAX_DRAWS = 2000


def _position(counts: xr.DataArray, dim: str, label: Any) -> int:
    labels = [str(name) for name in counts[dim].values]
    if str(label) not in labels:
        nearest = difflib.get_close_matches(str(label), labels, n=1, cutoff=0)[0]
        raise InputError(f"There is no {dim} {label!r}. The nearest is {nearest!r}.")
    return labels.index(str(label))


def impulse_response(
    predictor: Predictor,
    counts: xr.DataArray,
    category: Any,
    area: Any,
    size: float,
    horizon: int,
    generalised: bool,
) -> xr.Dataset:
    """Push a shock through each draw; see `Fit.impulse_response`."""
    k, q = _position(counts, "category", category), _position(counts, "area", area)
    if not np.isfinite(size):
        raise InputError(f"size must be a finite number, not {size!r}.")
    chosen = predictor.thinned(min(len(predictor.draws.A), MAX_DRAWS))
    A, B, Sigma_A, Sigma_B = (x[chosen] for x in predictor.draws[:4])
    if generalised:
        shock = Sigma_A[:, :, k, None] * Sigma_B[:, None, q, :]
        shock *= size / shock[:, k, q, None, None]
    else:
        shock = np.zeros((len(A), *counts.shape[1:]))
        shock[:, k, q] = size
    baseline = predictor.baseline
    later = propagate(shock, A, B, baseline, horizon, baseline.level_change(shock))
    summaries = np.array(
        [
            (response.mean(axis=0), *np.quantile(response, (0.05, 0.95), axis=0))
            for months in ([shock], later)
            for response in months
        ]
    )
    dims = ("horizon", "category", "area")
    return xr.Dataset(
        {name: (dims, summaries[:, i]) for i, name in enumerate(("mean", "lower", "upper"))},
        series_coords(counts) | {"horizon": np.arange(horizon + 1)},
    )
