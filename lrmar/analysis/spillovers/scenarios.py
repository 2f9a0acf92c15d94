"""Hold cells on a path, by imposing it or by conditioning on it.

Either way the path is reached through a surprise in each month. They differ in which surprises.
"""

import warnings
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr

from lrmar.analysis.spillovers import targets
from lrmar.analysis.spillovers.dynamics import Batch, Dynamics
from lrmar.analysis.spillovers.gains import Gains
from lrmar.analysis.spillovers.summary import Departures, View
from lrmar.analysis.spillovers.targets import Target
from lrmar.errors import DataWarning, InputError
from lrmar.model.linalg import Array
from lrmar.model.spec import whole_number

# Conditioning solves one equation for each cell and month of the path, in every draw.
MAX_CONDITIONS = 600


def expected_surprises(batch: Batch, gains: Gains, target: Target, path: Array) -> Array:
    """Return every cell's expected surprise, (month, draw, K, Q), given the path (cell, month).

    The path is a linear function R of the surprises, whose covariance is S = I ⊗ Σ_B ⊗ Σ_A.
    So they are expected to be S Rᵀ (R S Rᵀ)⁻¹ path.
    """
    (cells, months), (n, K, _), Q = path.shape, batch.A.shape, batch.B.shape[1]
    units = np.zeros((cells, 1, K, Q))
    units[np.arange(cells), :, target.k, target.q] = 1
    R = np.array(list(islice(batch.backwards(units, gains), months)))  # by lag, cell and draw
    R, SR = (
        np.moveaxis(x, 2, 0).reshape(n, months * cells, K * Q)
        for x in (R, batch.Sigma_A @ R @ batch.Sigma_B)
    )
    # Two months of the path share the surprises of the earlier one, and of all before it.
    covariance = (R @ SR.mT).reshape(n, months, cells, months, cells)
    for t in range(1, months):
        covariance[:, t, :, 1:] += covariance[:, t - 1, :, :-1]
    weights = np.linalg.solve(covariance.reshape(n, path.size, path.size), path.T.ravel())
    later = (weights[:, None, t * cells :] @ SR[:, : (months - t) * cells] for t in range(months))
    return np.array([x.reshape(n, K, Q) for x in later])


def follow(batch: Batch, gains: Gains, target: Target, path: Array, conditional: bool) -> Array:
    """Return the departures, (draw, month, K, Q), that keep the target on the path while it lasts.

    To impose a path, each month the target alone gets the surprise that it needs.
    """
    surprises = expected_surprises(batch, gains, target, path) if conditional else np.empty(0)
    Y = np.zeros((len(batch.A), *gains.own.shape))
    for t in range(len(gains.own)):
        if t:
            Y[:, t] = batch.A @ Y[:, t - 1] @ batch.B.mT
        if t < len(surprises):
            Y[:, t] += surprises[t]
        elif t < path.shape[1]:
            for k in np.unique(target.k):
                (reached,) = gains.responses(k, np.moveaxis(Y[:, : t + 1, k], 0, -1), first=t)
                q = target.q[target.k == k]
                Y[:, t, k, q] += path[target.k == k, t] - reached[q].T
    return Y


def percentages(percent: Any, cells: int, months: int | None, horizon: int) -> Array:
    """Return the path in per cent, (cell, month). A flat list holds one value for each month."""
    shape = np.asarray(percent, dtype=object).shape
    if months is None:
        months = shape[-1] if shape else horizon
    if whole_number("months", months, 1) > horizon:
        raise InputError(f"The path lasts {months} months, so horizon must be at least that.")
    expected = f"one for each of the {months} months, or a row for each cell, as in [[-20], [-10]]"
    path = targets.amounts("percent", percent, (cells, months), expected)
    if cells > 1 and shape == (cells,):
        values = [float(value) for value in path[0]]
        warnings.warn(
            f"percent has {cells} values and there are {cells} cells. It was read as one value for "
            f"each month, the same in every cell; write {[values]} to say so. For one value for "
            f"each cell, write {[[value] for value in values]} and give months.",
            DataWarning,
            stacklevel=4,
        )
    return path


def scenario(
    dynamics: Dynamics,
    target: Target,
    percent: Any,
    months: int | None,
    forecast: xr.DataArray,
    conditional: bool,
    view: View,
) -> xr.Dataset:
    """Compare a path with the `forecast` of reports; see `Fit.scenario`."""
    percent = percentages(percent, len(target.k), months, len(forecast))
    cells, months = percent.shape
    path = targets.in_logs(percent, forecast.values[:months, target.k, target.q].T)
    if conditional and path.size > MAX_CONDITIONS:
        raise InputError(
            f"{cells} cells for {months} months make {path.size:,} conditions, and the limit is "
            f"{MAX_CONDITIONS}. Use fewer cells or months, or impose the path."
        )
    terms = dynamics.terms(view.source)
    dynamics.require_room(len(terms) * forecast.size)
    gains = dynamics.gains(len(forecast))
    numbers = forecast.size + conditional * path.size * (path.size + 2 * forecast[0].size)

    def departures(term: Dynamics) -> Departures:
        Y = term.stack(lambda batch: follow(batch, gains, target, path, conditional), numbers)
        return lambda k: Y[:, k].astype(dynamics.dtype, copy=False)

    result = view.summarise([departures(term) for term in terms], gains, target, forecast)
    return result.assign_attrs(draws=len(dynamics.chosen))
