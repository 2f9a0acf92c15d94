"""A fitted model, and the questions that it answers."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lrmar.analysis import convergence, events, forecasts, networks, plausibility
from lrmar.analysis.summary import summary
from lrmar.errors import DataWarning, InputError
from lrmar.fits import storage
from lrmar.fits.hindsight import Hindsight
from lrmar.fits.spillovers import Spillovers
from lrmar.model import inputs
from lrmar.model.baseline import Baseline
from lrmar.model.linalg import Array
from lrmar.model.parallel import one_thread
from lrmar.model.predictive import Predictor
from lrmar.model.spec import Model, whole_number
from lrmar.model.stability import radius_at_least, spectral_radius
from lrmar.model.sweep import Draws
from lrmar.support.copies import cached_copy, copied, guarded, read_only


@guarded(counts=copied, covariates=copied, posterior=read_only)
@dataclass(frozen=True, repr=False, eq=False)
class Fit(Spillovers, Hindsight):
    """A fitted model, from `lrmar.fit` or `lrmar.load_fit`.

    Nothing that a fit hands out can change its later answers. Arrays and tables are copies, except
    the posterior draws, which are large and so are read-only: change a deep copy of them.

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
        return self.counts[-len(values) :].copy(data=values.copy()).rename(name).drop_attrs()

    @property
    def baseline(self) -> xr.DataArray:
        """The baseline of log(1 + count) in the fitted months, (time, category, area)."""
        return self._labelled(self._baseline.fitted(self.covariates.to_numpy()), "baseline")

    @property
    def departures(self) -> xr.DataArray:
        """Y, which is log(1 + count) less the baseline, (time, category, area)."""
        return self._labelled(self._predictor.Y, "departure")

    @property
    def residuals(self) -> xr.DataArray:
        """Y_t less the posterior mean of A Y_{t-1} Bᵀ, from the second month on."""
        return self._labelled(self._predictor.residuals, "residual")

    @property
    def covariate_effects(self) -> xr.DataArray:
        """The change in log(1 + count) for one unit of each covariate, by category and area.

        On the adaptive baseline a covariate multiplies the rate, so this holds at today's level.
        """
        names, coefficients = list(self.covariates.columns), self._baseline.effects
        coords = {"covariate": names} | inputs.series_coords(self.counts)
        effects = coefficients[len(coefficients) - len(names) :].copy()
        return xr.DataArray(effects, coords, tuple(coords))

    @property
    def events(self) -> pd.DataFrame:
        """The outliers, spells and breaks that the adaptive baseline found. The trend finds none.

        Each row has the first month, `time`, and the `category` and `area`, which may be
        "All categories" and "All areas". The `kind` is "outlier" (one month), "spell" (two to six,
        and then a return), "break" (no return) or "new" (first reported in the last month).
        `actual` and `expected` are reports a month: over a spell, or else in the first month.
        `end` is the last month of an outlier or a spell, and `months` is the length so far. An
        event is `provisional` if later counts could still end it or prolong it.
        """
        return events.events(self._baseline, self.counts)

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
        return pd.DataFrame({"log_mean": mean, "log_sd": self._gaps["sd"].values}, index, copy=True)

    @cached_copy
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
        A, B = (x.reshape(-1, *x.shape[2:]) for x in (self.posterior[m].values for m in "AB"))
        return float((radius_at_least(A, B, 0.99) >= 1).mean())

    def diagnostics(self, workers: int | None = None) -> pd.DataFrame:
        """Measure how well the chains have converged, for each entry of each matrix.

        Args:
            workers: How many cores to use; all of them by default.

        Returns:
            A row for each entry, with its rank-normalised R-hat, bulk ESS and tail ESS.
        """
        return convergence.diagnose(self.posterior, workers=workers)

    @cached_property
    def _roughly_explosive(self) -> float:
        A, B = (x[self._predictor.spaced(100)] for x in self._predictor.draws[:2])
        return float((radius_at_least(A, B, 0.99) >= 1).mean())

    def _ahead(self, horizon: int, covariates: Any) -> tuple[Array, Array, dict]:
        """Return the future covariates, the point forecast and its labels."""
        periods = whole_number("horizon", horizon, 1) + 1
        months = pd.date_range(self.counts.time.values[-1], periods=periods, freq="MS")[1:]
        future = inputs.covariate_table(covariates, months, self.covariates.columns).to_numpy()
        if horizon > 1 and self._roughly_explosive > 0.2:
            warnings.warn(
                f"About {self._roughly_explosive:.0%} of the draws are explosive, so forecasts far "
                "ahead may run away. Look for a series that starts or stops, or use "
                "Model.adaptive().",
                DataWarning,
                stacklevel=3,
            )
        coords = {"time": months} | inputs.series_coords(self.counts)
        return future, self._predictor.log_mean(future), coords

    def _paths(self, future: Array, log_mean: Array, n: int, seed: int | None) -> Iterator[Array]:
        rng = np.random.default_rng(self.seed if seed is None else whole_number("seed", seed, 0))
        return self._predictor.paths(future, log_mean, whole_number("paths", n, 10), rng)

    def _judged(self, result: Any, mean: xr.DataArray, upper: Array, future: Array) -> Any:
        """Warn of a forecast that the data make absurd, and mark it."""
        trend, explosive = self._baseline.trend, self._roughly_explosive
        cause = plausibility.likely_cause(trend, self.covariates, future, explosive)
        if problem := plausibility.complaint(self.counts, mean, upper, cause):
            warnings.warn(problem, DataWarning, stacklevel=3)
            result.attrs["warning"] = problem
        return result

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
            and for totals, `category_mean`, `area_mean`, `city_mean`, `category_quantile`,
            `area_quantile` and `city_quantile`. Quantiles carry the uncertainty of the parameters,
            the noise and the baseline. A forecast far outside the range of the data comes with a
            DataWarning, which is kept in `attrs["warning"]`.

        Examples:
            >>> import lrmar
            >>> counts = lrmar.simulate(120, 3, 2).counts
            >>> fit = lrmar.fit(counts, draws=800, burn=50, chains=1, progress=False)
            >>> forecast = fit.forecast(3, quantiles=[0.05, 0.95])
            >>> dict(forecast.city_quantile.sizes)
            {'quantile': 2, 'time': 3}
        """
        with one_thread():
            future, log_mean, coords = self._ahead(horizon, covariates)
            drawn = self._paths(future, log_mean, paths, seed)
            result, upper = forecasts.summarise(log_mean, drawn, quantiles, coords)
        return self._judged(result, result.count_mean, upper, future)

    def point_forecast(self, horizon: int = 12, *, covariates: Any = None) -> xr.DataArray:
        """Forecast log(1 + count) alone. This needs no paths, so it is quicker than `forecast`.

        Args:
            horizon, covariates: As for `forecast`.

        Returns:
            The `log_mean` of `forecast`, (time, category, area). It is not checked against the
            range of the data.
        """
        with one_thread():
            _, log_mean, coords = self._ahead(horizon, covariates)
        return xr.DataArray(log_mean, coords, inputs.DIMS, name="log_mean")

    def sample_paths(
        self,
        horizon: int = 12,
        *,
        covariates: Any = None,
        paths: int = 1000,
        seed: int | None = None,
    ) -> xr.DataArray:
        """Simulate the joint paths of counts that lie behind `forecast`.

        Sum them to get the distribution of any total: a quarter, say, or a group of areas.

        Args:
            horizon, covariates, paths, seed: As for `forecast`.

        Returns:
            Whole counts, (path, time, category, area).

        Examples:
            A 90% interval for each area's total in the next quarter:

            >>> import lrmar
            >>> counts = lrmar.simulate(120, 3, 2).counts
            >>> fit = lrmar.fit(counts, draws=800, burn=50, chains=1, progress=False)
            >>> quarter = fit.sample_paths(3).sum(["time", "category"])
            >>> quarter.quantile([0.05, 0.95], "path").dims
            ('quantile', 'area')
        """
        with one_thread():
            future, log_mean, coords = self._ahead(horizon, covariates)
            drawn = self._paths(future, log_mean, paths, seed)
            values = np.stack(list(drawn), axis=1).astype(np.int64)
        result = xr.DataArray(values, coords, ("path", *inputs.DIMS), name="count")
        upper = np.array([np.quantile(month, 0.95, axis=0) for month in values.swapaxes(0, 1)])
        return self._judged(result, result.mean("path"), upper, future)

    @cached_copy
    def current_level(self) -> xr.DataArray:
        """The mean reports a month in the last 12 months, with the baseline in any gap."""
        recent = self.counts.values[-12:]
        filled = np.where(np.isnan(recent), np.expm1(self.baseline.values[-12:]).clip(0), recent)
        coords = inputs.series_coords(self.counts)
        return xr.DataArray(filled.mean(axis=0), coords, tuple(coords), name="level")

    def network(self, between: str = "category") -> networks.Network:
        """Find the partial correlations of a month's innovations, and the groups that they form.

        Args:
            between: "category" for the network in Σ_A, or "area" for that in Σ_B.

        Returns:
            A `Network`, with tables of its `nodes`, `edges` and `groups`.

        Examples:
            >>> import lrmar
            >>> counts = lrmar.simulate(120, 3, 2).counts
            >>> fit = lrmar.fit(counts, draws=800, burn=50, chains=1, progress=False)
            >>> len(fit.network("category").edges)  # one for each pair of three categories
            3
        """
        matrices = {"category": "Sigma_A", "area": "Sigma_B"}
        if between not in matrices:
            raise InputError(f"A network is between 'category' or 'area', not {between!r}.")
        return networks.network(self.posterior[matrices[between]])

    def links(self, matrix: str) -> xr.Dataset:
        """Summarise each entry of one of the four matrices.

        Args:
            matrix: "A", "B", "Sigma_A" or "Sigma_B".

        Returns:
            The posterior `mean`, the 90% credible interval from `lower` to `upper`, and `clear`,
            which is true where that interval excludes zero.
        """
        if matrix not in self.posterior.data_vars:
            raise InputError(f"matrix must be one of {list(self.posterior)}, not {matrix!r}.")
        return networks.summarise(self.posterior[matrix])

    def summary(self) -> pd.DataFrame:
        """Sum up the fit in one small table.

        Returns:
            Persistence, the strongest links and the spectral radius, each with its 90% credible
            interval; and the worst R-hat and ESS.
        """
        return summary(self.posterior)

    def complaint(self) -> str | None:
        """Say what is wrong with the chains.

        Returns:
            The text of the fit's ConvergenceWarning, or None if the slowest entries converged.
        """
        return convergence.complaint(self.posterior)

    def save(self, path: str | PathLike) -> None:
        """Write the fit as NetCDF, which `lrmar.load_fit`, xarray and ArviZ can open.

        Args:
            path: A file in a folder that exists. A failure leaves any earlier file as it was.

        Returns:
            None.
        """
        storage.write(path, **{name: getattr(self, name) for name in self.__dataclass_fields__})


def load_fit(path: str | PathLike) -> Fit:
    """Open a fit that `Fit.save` wrote, in this release or an earlier one.

    Args:
        path: The file.

    Returns:
        The fit. It forecasts as it did before it was saved.

    Raises:
        InputError: If the file is missing or damaged, or comes from a later release.
    """
    return Fit(**storage.read(path))
