"""Fit a model to counts."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from lrmar.analysis import convergence
from lrmar.errors import ConvergenceWarning, DataWarning, InputError
from lrmar.fitted import Fit
from lrmar.model import inputs
from lrmar.model.chains import sample
from lrmar.model.estimation import separate
from lrmar.model.parallel import one_thread
from lrmar.model.sampler import Sampler
from lrmar.model.spec import Model, whole_number

MAX_POSTERIOR_BYTES = 8e9


def fit(
    counts: xr.DataArray,
    model: Model | None = None,
    draws: int = 3000,
    burn: int = 1000,
    chains: int = 4,
    seed: int = 0,
    progress: bool = True,
    *,
    covariates: Any = None,
    workers: int | None = None,
) -> Fit:
    """Fit a model by Gibbs sampling, and warn if the chains have not converged.

    Args:
        counts: (time, category, area). Cells that are NaN are imputed, with a warning.
        model: The paper's model at full rank by default.
        draws: Draws kept from each chain.
        burn: Sweeps discarded at the start of each chain.
        chains: How many chains.
        seed: The same seed gives the same draws, whatever the number of workers.
        progress: Show a progress bar.
        covariates: Known regressors for the baseline: a DataFrame indexed by month.
        workers: How many processes; one for each core by default.
    """
    counts = inputs.checked_counts(counts).copy()
    model = Model() if model is None else model
    if not isinstance(model, Model):
        raise InputError(
            f"model must be a lrmar.Model, such as Model(ranks=(3, 2)), not {model!r}."
        )
    model.check(counts.shape)
    draws, chains = whole_number("draws", draws, 1), whole_number("chains", chains, 1)
    burn, seed = whole_number("burn", burn, 0), whole_number("seed", seed, 0)
    size = 16 * draws * chains * (counts.shape[1] ** 2 + counts.shape[2] ** 2)
    if size > MAX_POSTERIOR_BYTES:
        raise InputError(
            f"These draws would take {size / 1e9:.0f} GB; the limit is "
            f"{MAX_POSTERIOR_BYTES / 1e9:.0f} GB. Use fewer draws, chains, categories or areas."
        )
    table = inputs.covariate_table(covariates, counts.get_index("time"))
    inputs.require_distinct(table, model.baseline == "trend")

    baseline, Y = separate(inputs.log_counts(counts), model.baseline, table.to_numpy())
    with one_thread():
        sampler = Sampler(Y, model, inputs.adjacency_matrix(model, counts))
    seeds = np.random.SeedSequence(seed)
    drawn, mean, sd = sample(sampler, draws, burn, chains, seeds, workers, progress)
    posterior = inputs.matrices(counts, ("chain", "draw"), *drawn[:4])
    gaps = xr.Dataset(
        {"mean": ("gap", mean), "sd": ("gap", sd), "last": (("chain", "draw", "cell"), drawn.last)}
    )
    if mean.size:
        message = f"{mean.size:,} of {counts.size:,} counts are missing and were imputed."
        warnings.warn(message, DataWarning, stacklevel=2)
    if problem := convergence.complaint(posterior):
        warnings.warn(problem, ConvergenceWarning, stacklevel=2)
    return Fit(counts, model, table, posterior, seed, baseline, gaps)
