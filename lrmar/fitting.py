"""Fit a model to counts, and ask the fit questions."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lrmar import storage
from lrmar.analysis import convergence, forecasts, spillovers
from lrmar.errors import ConvergenceWarning, DataWarning, InputError
from lrmar.model import inputs
from lrmar.model.baseline import Baseline
from lrmar.model.chains import sample
from lrmar.model.estimation import separate
from lrmar.model.moments import Array
from lrmar.model.parallel import one_thread
from lrmar.model.predictive import Predictor, radius_at_least, spectral_radius
from lrmar.model.sampler import Draws, Sampler
from lrmar.model.spec import Model, whole_number

MAX_POSTERIOR_BYTES = 8e9


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """A fitted model, from `lrmar.fit` or `lrmar.load_fit`.

    Attributes:
        counts: The data, (time, category, area).
        model: The model.
        covariates: The covariates in the fitted months; it has no columns if there were none.
        posterior: A, B, Sigma_A and Sigma_B, each (chain, draw, row, column). Entry (i, j) of A
            or B is the effect from j last month, to i this month. Scales are fixed by
            ‖A‖ = ‖B‖ and ‖Σ_A‖ = ‖Σ_B‖.
        seed: The seed of the chains, and by default of forecasts.
    """

    counts: xr.DataArray
    model: Model
    covariates: pd.DataFrame
    posterior: xr.Dataset
    seed: int
    _baseline: Baseline
    # The mean and sd of each missing Y, and draws of those in the last month.
    _gaps: xr.Dataset

    def __repr__(self) -> str:
        T, K, Q = self.counts.shape
        sizes, model = self.posterior.sizes, self.model
        structure = f"ranks {model.ranks}" if model.ranks else "full rank"
        return (
            f"Fit to {T} months × {K} categories × {Q} areas, {self.n_imputed} cells imputed\n"
            f"{model.baseline} baseline, {'diagonal plus ' * model.diagonal}{structure}, "
            f"{model.errors} errors; {sizes['chain']} chains of {sizes['draw']} draws"
        )

    @cached_property
    def _predictor(self) -> Predictor:
        covariates = self.covariates.to_numpy()
        Y = self._baseline.departures(inputs.log_counts(self.counts), covariates)
        arrays = [self.posterior[name] for name in Draws._fields[:4]] + [self._gaps["last"]]
        return Predictor(self._baseline, covariates, Y, Draws(*(x.values for x in arrays)).pooled())

    def _labelled(self, values: Array, name: str) -> xr.DataArray:
        return self.counts[-len(values) :].copy(data=values).rename(name).drop_attrs()

    @property
    def baseline(self) -> xr.DataArray:
        """The baseline of log(1 + count) in the fitted months."""
        return self._labelled(self._baseline.fitted(self.covariates.to_numpy()), "baseline")

    @property
    def departures(self) -> xr.DataArray:
        """Y: log(1 + count) less the baseline."""
        return self._labelled(self._predictor.Y, "departure")

    @property
    def residuals(self) -> xr.DataArray:
        """Y_t less the posterior mean of A Y_{t-1} Bᵀ, from the second month on."""
        return self._labelled(self._predictor.residuals, "residual")

    @property
    def covariate_effects(self) -> xr.DataArray:
        """The change in log(1 + count) for one unit of each covariate, by category and area."""
        names, coefficients = list(self.covariates.columns), self._baseline.coefficients
        coords = {"covariate": names} | inputs.series_coords(self.counts)
        return xr.DataArray(coefficients[len(coefficients) - len(names) :], coords, tuple(coords))

    @property
    def n_imputed(self) -> int:
        """How many cells were missing, and so imputed."""
        return self._gaps.sizes["gap"]

    @property
    def imputed(self) -> pd.DataFrame:
        """The posterior mean and sd of log(1 + count) in each missing cell."""
        where = np.isnan(self.counts.values)
        labels = [
            self.counts[d].values[i] for d, i in zip(inputs.DIMS, where.nonzero(), strict=True)
        ]
        mean = self.baseline.values[where] + self._gaps["mean"].values
        index = pd.MultiIndex.from_arrays(labels, names=inputs.DIMS)
        return pd.DataFrame({"log_mean": mean, "log_sd": self._gaps["sd"].values}, index)

    @cached_property
    def spectral_radius(self) -> xr.DataArray:
        """The spectral radius of B ⊗ A in each draw."""
        with one_thread():
            radius = spectral_radius(self.posterior.A.values, self.posterior.B.values)
        return xr.DataArray(radius, dims=("chain", "draw"), name="spectral_radius")

    @property
    def explosive_share(self) -> float:
        """The share of draws whose spectral radius is 1 or more.

        On the trend baseline, forecasts keep these draws as they are, and warn if they are common.
        On the adaptive one, forecasts scale any draw down to a radius of at most 0.95.
        """
        A, B = (np.concatenate(self.posterior[name].values) for name in "AB")
        with one_thread():
            return float((radius_at_least(A, B, 0.99) >= 1).mean())

    def diagnostics(self, workers: int | None = None) -> pd.DataFrame:
        """Return rank-normalised R-hat, bulk ESS and tail ESS for each entry of each matrix."""
        return convergence.diagnose(self.posterior, workers=workers)

    def _ahead(
        self, horizon: int, covariates: Any, paths: int, seed: int | None
    ) -> tuple[Array, Iterator[Array], dict]:
        periods = whole_number("horizon", horizon, 1) + 1
        months = pd.date_range(self.counts.time.values[-1], periods=periods, freq="MS")[1:]
        future = inputs.covariate_table(covariates, months, self.covariates.columns).to_numpy()
        rng = np.random.default_rng(self.seed if seed is None else whole_number("seed", seed, 0))
        some = self._predictor.thinned(100)
        share = (spectral_radius(*(x[some] for x in self._predictor.draws[:2])) >= 1).mean()
        if share > 0.2 and horizon > 1:
            warnings.warn(
                f"About {share:.0%} of the draws are explosive, so forecasts far ahead may run "
                "away. Look for a series that starts or stops, or use Model.adaptive().",
                DataWarning,
                stacklevel=3,
            )
        log_mean = self._predictor.log_mean(future)
        drawn = self._predictor.paths(future, log_mean, whole_number("paths", paths, 10), rng)
        return log_mean, drawn, {"time": months} | inputs.series_coords(self.counts)

    def forecast(
        self,
        horizon: int = 12,
        quantiles: Sequence[float] = forecasts.QUANTILES,
        *,
        covariates: Any = None,
        paths: int = 1000,
        seed: int | None = None,
    ) -> xr.Dataset:
        """Forecast the next `horizon` months.

        Args:
            horizon: How many months.
            quantiles: The quantiles to report.
            covariates: Their values in those months; required if the fit has covariates.
            paths: How many joint paths lie behind the quantiles.
            seed: For the paths; the fit's own by default.

        Returns:
            `log_mean`, the point forecast of log(1 + count), and `count_mean`, both (time,
            category, area); `log_quantile` and `count_quantile`, (quantile, time, category, area);
            and for totals, `category_quantile`, `area_quantile` and `city_quantile`. Quantiles
            carry the uncertainty of the parameters, the noise and the baseline.
        """
        with one_thread():
            log_mean, drawn, coords = self._ahead(horizon, covariates, paths, seed)
            return forecasts.summarise(log_mean, drawn, quantiles, coords)

    def sample_paths(
        self,
        horizon: int = 12,
        *,
        covariates: Any = None,
        paths: int = 1000,
        seed: int | None = None,
    ) -> xr.DataArray:
        """Return the joint paths of counts behind `forecast`, (path, time, category, area).

        Sum them to get the distribution of any total: a quarter, say, or a group of areas.
        """
        with one_thread():
            _, drawn, coords = self._ahead(horizon, covariates, paths, seed)
            values = np.stack(list(drawn), axis=1).astype(np.int64)
        return xr.DataArray(values, coords, ("path", *inputs.DIMS), name="count")

    def impulse_response(
        self,
        category: Any,
        area: Any,
        size: float = 1.0,
        horizon: int = 12,
        generalised: bool = False,
    ) -> xr.Dataset:
        """Follow a shock of `size` to log(1 + count) in one category and area.

        A generalised shock also moves the other series at once, as far as Σ_A and Σ_B say that
        they move with it. An adaptive level takes up part of the shock, and keeps it.
        This is association, not the effect of a policy.

        Returns:
            `mean`, and the 90% band `lower` and `upper`, each (horizon, category, area) from
            horizon 0, over at most 2,000 evenly spread draws.
        """
        horizon = whole_number("horizon", horizon, 0)
        return spillovers.impulse_response(
            self._predictor, self.counts, category, area, size, horizon, generalised
        )

    def save(self, path: str | PathLike) -> None:
        """Write the fit as NetCDF, atomically. `lrmar.load_fit`, xarray and ArviZ can open it."""
        storage.write(path, **{name: getattr(self, name) for name in self.__dataclass_fields__})


def load_fit(path: str | PathLike) -> Fit:
    """Open a fit that `Fit.save` wrote. It forecasts exactly as it did before it was saved."""
    return Fit(**storage.read(path))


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
