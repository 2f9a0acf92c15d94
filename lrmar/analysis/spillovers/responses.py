"""Impulse responses. A surprise is held as U Vᵀ, so h months on it is (Aʰ U)(Bʰ V)ᵀ."""

import operator
from functools import reduce
from typing import Any

import numpy as np
import xarray as xr

from lrmar.analysis.spillovers import targets
from lrmar.analysis.spillovers.dynamics import Batch, Dynamics
from lrmar.analysis.spillovers.summary import Departures, View
from lrmar.analysis.spillovers.targets import Target
from lrmar.errors import InputError
from lrmar.model.linalg import Array


def surprise(batch: Batch, target: Target, sizes: Array, generalised: bool) -> tuple[Array, Array]:
    """Return U and V, with as few columns as the target has categories or areas.

    A generalised surprise is the expected error given those of the target: Σ_A W Σ_B, where W is
    zero outside the target, and inside it is whatever gives the `sizes`.
    """
    k, q = target
    (rows, i), (columns, j) = (np.unique(x, return_inverse=True) for x in target)
    W = np.zeros((len(batch.A), len(rows), len(columns)))
    if generalised:
        among = batch.Sigma_A[:, k[:, None], k] * batch.Sigma_B[:, q[:, None], q]
        W[:, i, j] = np.linalg.solve(among, sizes)
        U, V = batch.Sigma_A[:, :, rows], batch.Sigma_B[:, :, columns]
    else:
        W[:, i, j] = sizes
        U, V = np.eye(batch.A.shape[1])[:, rows], np.eye(batch.B.shape[1])[:, columns]
    return (U, V @ W.mT) if len(rows) <= len(columns) else (U @ W, V)


def impulse_response(
    dynamics: Dynamics,
    target: Target,
    size: Any,
    percent: Any,
    horizon: int,
    generalised: bool,
    view: View,
) -> xr.Dataset:
    """Push a surprise through each draw; see `Fit.impulse_response`."""
    (K, Q), each = dynamics.level.shape, f"one for each of the {len(target.k)} cells"
    sizes = targets.amounts("size", size, target.k.shape, each)
    if percent is not None:
        if (sizes != 1).any():
            raise InputError("size and percent both say how large the shock is. Give one.")
        percent = targets.amounts("percent", percent, target.k.shape, each)
        sizes = targets.in_logs(percent, dynamics.level.values[target])
    numbers = (horizon + 1) * (K + Q) * min(len(set(x)) for x in target)
    terms = dynamics.terms(view.source)
    dynamics.require_room(len(terms) * numbers)
    gains = dynamics.gains(horizon + 1)

    def carried(batch: Batch) -> Array:
        U, V = surprise(batch, target, sizes, generalised)
        months: Array = np.empty((len(batch.A), horizon + 1, K + Q, U.shape[-1]), dynamics.dtype)
        for h in range(horizon + 1):
            months[:, h, :K], months[:, h, K:] = U, V
            U, V = batch.A @ U, batch.B @ V
        return months

    def departures(term: Dynamics) -> Departures:
        factors = term.stack(carried, numbers + generalised * len(sizes) ** 2)
        columns = np.moveaxis(factors, 2, 0)
        return lambda k: reduce(operator.iadd, (x[:, k, None] * x[:, K:] for x in columns))

    level = dynamics.level.expand_dims(horizon=np.arange(horizon + 1))
    result = view.summarise([departures(term) for term in terms], gains, target, level)
    return result.drop_vars("baseline").assign_attrs(draws=len(dynamics.chosen))
