"""From counts to estimates: the baseline first, then the sampler or maximum likelihood."""

import numpy as np
import xarray as xr

from lrmar.errors import InputError
from lrmar.model import inputs
from lrmar.model.adaptive import fit_adaptive
from lrmar.model.baseline import Baseline, fit_trend
from lrmar.model.fast import moments
from lrmar.model.linalg import Array
from lrmar.model.mle import alternate
from lrmar.model.parallel import one_thread
from lrmar.model.sampler import oriented_balance
from lrmar.model.spec import Model
from lrmar.model.sweep import balance


def separate(
    y: Array, kind: str, covariates: Array | None = None, start: np.datetime64 | None = None
) -> tuple[Baseline, Array]:
    """Split log counts into a baseline, "trend" or "adaptive", and the departures Y from it.

    `start` is the first month. Without it, all months are taken to be of one length.
    """
    covariates = np.empty((len(y), 0)) if covariates is None else covariates
    with one_thread():
        trend = kind == "trend"
        baseline = fit_trend(y, covariates) if trend else fit_adaptive(y, covariates, start)
        return baseline, baseline.departures(y, covariates)


def baseline(counts: xr.DataArray, kind: str = "trend") -> xr.DataArray:
    """Return the baseline of log(1 + count), with no sampling. What is left are the departures.

    Args:
        counts: (time, category, area).
        kind: "trend" is the paper's quadratic trend and season. "adaptive" follows the recent past.

    Returns:
        The baseline, labelled as `counts` are.
    """
    counts, model = inputs.checked_counts(counts), Model(baseline=kind)
    fitted, _ = separate(inputs.log_counts(counts), model.baseline, start=counts.time.values[0])
    values = fitted.fitted(np.empty((len(counts), 0)))
    return counts.copy(data=values).rename("baseline").drop_attrs()


def identified(
    counts: xr.DataArray, A: Array, B: Array, Sigma_A: Array, Sigma_B: Array
) -> xr.Dataset:
    """Label one set of matrices, with the scales and the sign that a fit's draws have."""
    c, s = oriented_balance(A, B), balance(Sigma_A, Sigma_B)
    return inputs.matrices(counts, (), A * c, B / c, Sigma_A * s, Sigma_B / s)


def maximum_likelihood(counts: xr.DataArray, ranks: tuple[int, int] | None = None) -> xr.Dataset:
    """Estimate the paper's model by maximum likelihood, after removing trend and season.

    Only the products B ⊗ A and Σ_B ⊗ Σ_A are identified, so compare those with another program's.

    Args:
        counts: (time, category, area), with no gaps.
        ranks: Those of A and B; full rank by default.

    Returns:
        Labelled A, B, Sigma_A and Sigma_B, scaled as a fit's draws are.
    """
    counts, model = inputs.checked_counts(counts), Model(ranks)
    model.check(counts.shape)
    if counts.isnull().any():
        raise InputError("Maximum likelihood cannot handle missing counts; lrmar.fit imputes them.")
    _, Y = separate(inputs.log_counts(counts), "trend")
    with one_thread():
        [a], [b] = alternate(moments(Y[1:], Y[:-1]), [model.ranks or Y.shape[1:]])
    Sigma_A, Sigma_B = np.linalg.inv(a.precision), np.linalg.inv(b.precision)
    return identified(counts, a.coefficients, b.coefficients, Sigma_A, Sigma_B)
