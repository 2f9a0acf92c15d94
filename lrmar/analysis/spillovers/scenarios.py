"""Hold cells on a path, by imposing it or by conditioning on it.

Either way the path is reached through a surprise in each month. They differ in which surprises.
"""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr

from lrmar.analysis.spillovers import targets
from lrmar.analysis.spillovers.dynamics import Batch, Dynamics
from lrmar.analysis.spillovers.summary import View, require_room
from lrmar.analysis.spillovers.targets import Target
from lrmar.errors import InputError
from lrmar.model.linalg import Array
from lrmar.model.spec import whole_number

# Conditioning solves one equation for each cell and month of the path, in every draw.
MAX_CONDITIONS = 600


def expected_surprises(batch: Batch, target: Target, path: Array) -> Array:
    """Return every cell's expected surprise, (month, draw, K, Q), given the path (cell, month).

    The path is a linear function R of the surprises, whose covariance is S = I ⊗ Σ_B ⊗ Σ_A.
    So they are expected to be S Rᵀ (R S Rᵀ)⁻¹ path.
    """
    (cells, months), (n, K, _), Q = path.shape, batch.A.shape, batch.B.shape[1]
    units = np.zeros((cells, n, K, Q))
    units[np.arange(cells), :, target.k, target.q] = 1
    R = np.array(list(islice(batch.backwards(units), months)))  # by lag, cell and draw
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


def follow(batch: Batch, target: Target, path: Array, horizon: int, conditional: bool) -> Array:
    """Return the departures, (draw, month, K, Q), that keep the target on the path while it lasts.

    To impose a path, each month the target alone gets the surprise that it needs.
    """
    (k, q), shape = target, (len(batch.A), batch.A.shape[1], batch.B.shape[1])
    surprises = expected_surprises(batch, target, path) if conditional else np.empty(0)
    Y, shift, months = np.zeros(shape), np.zeros(shape), []
    for t in range(horizon):
        Y = batch.A @ Y @ batch.B.mT
        if t < len(surprises):
            Y += surprises[t]
        elif t < path.shape[1]:
            Y[:, k, q] = path[:, t] - shift[:, k, q]
        shift += batch.baseline.level_change(Y)
        months.append(Y)
    return np.stack(months, axis=1)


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
    horizon, cells = len(forecast), len(target.k)
    if months is None:
        months = np.asarray(percent, dtype=object).shape[-1] if np.iterable(percent) else horizon
    if whole_number("months", months, 1) > horizon:
        raise InputError(f"The path lasts {months} months, so horizon must be at least that.")
    expected = f"one for each of the {months} months, or a row of those for each cell"
    percent = targets.amounts("percent", percent, (cells, months), expected)
    path = targets.in_logs(percent, forecast.values[:months, target.k, target.q].T)
    if conditional and path.size > MAX_CONDITIONS:
        raise InputError(
            f"{cells} cells for {months} months make {path.size:,} conditions, and the limit is "
            f"{MAX_CONDITIONS}. Use fewer cells or months, or impose the path."
        )
    require_room(dynamics, forecast.size)
    numbers = forecast.size + conditional * path.size * (path.size + 2 * forecast[0].size)
    Y = dynamics.stack(lambda batch: follow(batch, target, path, horizon, conditional), numbers)

    def departures(k: int) -> Iterator[Array]:
        return iter(Y[:, k])

    return view.summarise(dynamics, target, departures, forecast)
