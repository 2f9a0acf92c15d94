"""From counts to the fields of a `Fit`. Both `lrmar.fit` and a fit's own hindsight start here."""

from typing import Any

import numpy as np
import xarray as xr

from lrmar.errors import InputError
from lrmar.model import inputs
from lrmar.model.estimation import separate
from lrmar.model.fast import Sampler, compiles, sample
from lrmar.model.parallel import one_thread
from lrmar.model.spec import Model

# A forecast's spread is nearly all noise, and little of it is uncertainty about A and B. So one
# short chain is enough for it.
SHORT_DRAWS, SHORT_BURN = 100, 40
# With more labels than this a sweep is slow, and the short chain is cut to a third.
MANY_LABELS = 100


def checked(counts: xr.DataArray, model: Model | None) -> tuple[xr.DataArray, Model]:
    """Return a copy of the counts, and the model, if the one can be fitted to the other."""
    counts = inputs.checked_counts(counts).copy()
    model = Model() if model is None else model
    if not isinstance(model, Model):
        raise InputError(
            f"model must be a lrmar.Model, such as Model(ranks=(3, 2)), not {model!r}."
        )
    model.check(counts.shape)
    return counts, model


def fields(
    counts: xr.DataArray,
    model: Model,
    draws: int,
    burn: int,
    chains: int,
    seed: int,
    *,
    progress: bool = False,
    covariates: Any = None,
    workers: int | None = 1,
    thin: int = 1,
    compiled: bool | None = None,
) -> dict[str, Any]:
    """Take off the baseline and run the chains. The counts and the model come from `checked`."""
    compiled = compiles(compiled, chains * (burn + draws))
    table = inputs.covariate_table(covariates, counts.get_index("time"))
    inputs.require_distinct(table, model.baseline == "trend")

    y, first_month = inputs.log_counts(counts), counts.time.values[0]
    baseline, Y = separate(y, model.baseline, table.to_numpy(), first_month)
    with one_thread():
        sampler = Sampler(Y, model, inputs.adjacency_matrix(model, counts), compiled)
    seeds = np.random.SeedSequence(seed)
    drawn, mean, sd = sample(sampler, draws, burn, chains, seeds, workers, progress, thin)
    gaps = xr.Dataset(
        {"mean": ("gap", mean), "sd": ("gap", sd), "last": (("chain", "draw", "cell"), drawn.last)}
    )
    return {
        "counts": counts,
        "model": model,
        "covariates": table.copy(),
        "posterior": inputs.matrices(counts, ("chain", "draw"), *drawn[:4]),
        "seed": seed,
        "_baseline": baseline,
        "_gaps": gaps,
    }


def short_fields(
    counts: xr.DataArray,
    model: Model,
    seed: int,
    chain: tuple[int, int] | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Run one short chain. `chain` is its draws and its burn-in; `options` are for `fields`."""
    counts, model = checked(counts, model)
    cut = 3 if max(counts.shape[1:]) > MANY_LABELS else 1
    draws, burn = chain or (SHORT_DRAWS // cut, SHORT_BURN // cut)
    return fields(counts, model, draws, burn, 1, seed, **options)
