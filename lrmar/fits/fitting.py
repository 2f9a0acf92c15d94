"""Fit a model to counts."""

import math
import warnings
from typing import Any

import xarray as xr

from lrmar.errors import ConvergenceWarning, DataWarning, InputError
from lrmar.fits import sampling
from lrmar.fits.fitted import Fit
from lrmar.model.fast import draw_bytes
from lrmar.model.spec import Model, whole_number

# Draws are kept whole up to the limit, with a notice if they are large. Beyond it they are thinned
# to a size that leaves room for forecasts and networks within 4 GB.
LIMIT_BYTES, LARGE_BYTES, THINNED_BYTES = 8e9, 3e9, 1.5e9
# Thinning is not decided for the user if it would leave too little, or hide a very long run.
FEWEST_KEPT, MOST_SWEEPS = 200, 100_000


def thinning(draws: int, chains: int, shape: tuple[int, ...], thin: int | None) -> int:
    """Estimate the size of the draws, and return the n for which one in n is kept."""
    whole = draws * chains * draw_bytes(*shape[1:])
    enough = math.ceil(whole / THINNED_BYTES)
    if thin is not None and whole_number("thin", thin, 1) > draws:
        raise InputError(f"thin is {thin}, which keeps none of {draws} draws. Lower it.")
    size = whole / (thin or 1)
    cause = f"These draws would take {size / 1e9:.1f} GB"
    if size <= LIMIT_BYTES:
        if thin is None and size > LARGE_BYTES:
            advice = f"{cause}. thin={enough} would keep {whole / enough / 1e9:.1f} GB of them."
            warnings.warn(advice, DataWarning, stacklevel=3)
        return thin or 1
    if thin or draws // enough * chains < FEWEST_KEPT or draws * chains > MOST_SWEEPS:
        raise InputError(
            f"{cause}; the limit is {LIMIT_BYTES / 1e9:.0f} GB. Use fewer draws, chains, "
            f"categories or areas, or pass thin={math.ceil(whole / LIMIT_BYTES)} or more."
        )
    notice = (
        f"{cause}, so one in {enough} is kept: {draws // enough} from each chain, "
        f"{whole / enough / 1e9:.1f} GB in all. Pass thin to choose for yourself."
    )
    warnings.warn(notice, DataWarning, stacklevel=3)
    return enough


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
    thin: int | None = None,
    compiled: bool | None = None,
) -> Fit:
    """Fit a model by Gibbs sampling, and warn if the chains have not converged.

    Args:
        counts: (time, category, area). Cells that are NaN are imputed, with a warning.
        model: The paper's model at full rank by default.
        draws: Draws from each chain.
        burn: Sweeps discarded at the start of each chain.
        chains: How many chains.
        seed: The same seed gives the same draws, whatever the number of workers.
        progress: Show a progress bar.
        covariates: Known regressors for the baseline: a DataFrame indexed by month.
        workers: How many chains run at once; one for each core by default.
        thin: Keep only one draw in this many. By default all are kept, unless they would take
            over 8 GB; they are then thinned to 1.5 GB, with a warning.
        compiled: Whether to use compiled code, where Numba and the model allow it. By default
            `$LRMAR_COMPILE` decides, "on" or "off"; without it, fits of 3,000 sweeps or more do.

    Returns:
        A `Fit`, which holds the posterior draws and makes forecasts, networks and responses.

    Raises:
        InputError: If the counts, the model or a setting cannot be used. The message says why.

    Examples:
        >>> import lrmar
        >>> counts = lrmar.simulate(120, 3, 2).counts
        >>> fit = lrmar.fit(counts, draws=800, burn=50, chains=1, progress=False)
        >>> fit.posterior.A.shape
        (1, 800, 3, 3)
        >>> fit.forecast(6).count_mean.dims
        ('time', 'category', 'area')
    """
    counts, model = sampling.checked(counts, model)
    draws, chains = whole_number("draws", draws, 1), whole_number("chains", chains, 1)
    burn, seed = whole_number("burn", burn, 0), whole_number("seed", seed, 0)
    fields = sampling.fields(
        counts,
        model,
        draws,
        burn,
        chains,
        seed,
        progress=progress,
        covariates=covariates,
        workers=workers,
        thin=thinning(draws, chains, counts.shape, thin),
        compiled=compiled,
    )
    result = Fit(**fields)
    if result.n_imputed:
        message = f"{result.n_imputed:,} of {counts.size:,} counts are missing and were imputed."
        warnings.warn(message, DataWarning, stacklevel=2)
    if problem := result.complaint():
        warnings.warn(problem, ConvergenceWarning, stacklevel=2)
    return result


def short_fit(
    counts: xr.DataArray,
    model: Model,
    seed: int,
    covariates: Any = None,
    *,
    chain: tuple[int, int] | None = None,
    **options: Any,
) -> Fit:
    """Fit one short chain: enough for forecasts and posterior means, but not for their tails.

    It is known to be short, so it warns neither of convergence nor of imputed counts.

    Args:
        counts, model, seed, covariates: As for `fit`.
        chain: The draws and the burn-in; by default 100 and 40, or fewer with very many labels.
        options: `progress`, `workers`, `thin` or `compiled`, as for `fit`.

    Returns:
        The fit.
    """
    return Fit(
        **sampling.short_fields(counts, model, seed, chain, covariates=covariates, **options)
    )
