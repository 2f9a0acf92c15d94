"""The paper's rolling evaluation: fit on a window, forecast, move the window on by a month."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lrmar import jobs
from lrmar.analysis import scoring
from lrmar.analysis.forecasts import TOTALS
from lrmar.analysis.rivals import RIVALS, Rival
from lrmar.analysis.windows import DIMS, baseline_window, model_window, rival_window
from lrmar.errors import DataWarning, InputError
from lrmar.model import inputs
from lrmar.model.fast import compiles
from lrmar.model.spec import MIN_MONTHS, Model, whole_number

SIZES = ("small", "middling", "large")


@dataclass(frozen=True, repr=False, eq=False)
class Backtest:
    """Forecasts from rolling windows, and their scores.

    Attributes:
        forecasts: `log_mean` (model, origin, horizon, category, area), and the `actual`
            log(1 + count), which is NaN past the end of the data. `origin` is the last month of
            the window. Models add `log_score`, and with paths `crps`, the ranks of the actual
            counts and totals among the paths, and their `_range`: 5% quantile, mean and 95%.
    """

    forecasts: xr.Dataset

    def __repr__(self) -> str:
        return f"Backtest on {self.forecasts.sizes['origin']} origins\n{self.scores.round(3)}"

    @property
    def errors(self) -> xr.DataArray:
        """Actual less forecast, on the log scale."""
        return -(self.forecasts.log_mean - self.forecasts.actual).rename("error")

    @property
    def by_origin(self) -> xr.Dataset:
        """Each score at each origin and horizon, so that its noise can be seen."""
        scores = scoring.point_scores(self.forecasts.log_mean, self.forecasts.actual)
        if "crps" in self.forecasts:
            scores["crps"] = self.forecasts.crps.mean(scoring.SERIES)
        return scores

    @property
    def scores(self) -> pd.DataFrame:
        """One-month-ahead RMSE, MAE and correlation by method, each averaged over origins."""
        return self.scores_at(1)

    def scores_at(self, horizon: int) -> pd.DataFrame:
        """Average each score over the origins whose target month is in the data.

        Args:
            horizon: How many months ahead.

        Returns:
            A row for each method, with `rmse`, `mae`, `corr` and, if there were paths, `crps`.
        """
        return self.by_origin.sel(horizon=horizon, drop=True).mean("origin").to_dataframe()

    def rmse_by(self, dim: str, horizon: int = 1) -> pd.DataFrame:
        """Break the RMSE down by category or by area.

        Args:
            dim: "category" or "area".
            horizon: How many months ahead.

        Returns:
            A row for each category or area, and a column for each method.
        """
        squares = self.errors.sel(horizon=horizon) ** 2
        others = [d for d in squares.dims if d not in (dim, "model")]
        return (squares.mean(others) ** 0.5).to_pandas().T

    def too_few(self, horizon: int = 1) -> str:
        """Say whether there are too few independent errors for a confidence interval.

        Forecasts made a month apart and h months ahead share all but one of the months in which
        they can go wrong. So n errors are worth about n/h independent ones, and three are needed.

        Args:
            horizon: How many months ahead.

        Returns:
            A sentence that says what is lacking, or "" if there are enough.
        """
        scored = self.forecasts.actual.sel(horizon=horizon).notnull().any(scoring.SERIES)
        return scoring.too_few(int(scored.sum()), horizon)

    def _warn_if_too_few(self, horizon: int) -> None:
        if reason := self.too_few(horizon):
            warnings.warn(f"{reason} Use more origins.", DataWarning, stacklevel=3)

    def compare(self, reference: str, score: str = "rmse", horizon: int = 1) -> pd.DataFrame:
        """Compare every method with one of them, month by month (Diebold and Mariano's test).

        The interval allows for the overlap of errors beyond one month. With `too_few` independent
        errors its ends are NaN, and a DataWarning says so.

        Args:
            reference: The method whose score is subtracted.
            score: A column of `scores_at`, or "log_score", the joint log density of the next month
                under a Model, which is always one month ahead.
            horizon: How many months ahead.

        Returns:
            A row for each other method: the mean `difference`, its 95% confidence interval from
            `lower` to `upper`, and `clear`, which is whether that interval excludes zero.
        """
        if score == "log_score":
            values, horizon = self.forecasts.log_score.to_pandas(), 1
        else:
            values = self.by_origin[score].sel(horizon=horizon).to_pandas()
        self._warn_if_too_few(horizon)
        differences = (values - values.loc[reference]).drop(reference).dropna(how="all")
        rows = [scoring.mean_with_interval(row, horizon=horizon) for row in differences.to_numpy()]
        table = pd.DataFrame(rows, differences.index, ["difference", "lower", "upper"])
        return table.assign(clear=(table.lower > 0) | (table.upper < 0))

    def _ranks(self, name: str, horizon: int) -> xr.DataArray:
        if f"{name}_rank" not in self.forecasts:
            raise InputError("Intervals need paths: run backtest with a Model and paths=500.")
        ranks = self.forecasts[f"{name}_rank"].sel(horizon=horizon, drop=True)
        return ranks.dropna("model", how="all")

    def _held(self, level: float, horizon: int) -> dict[str, xr.DataArray]:
        """Return, for each column of `coverage`, whether each interval held."""
        low, high = (1 - level) / 2, (1 + level) / 2
        shares = {n: scoring.share_between(self._ranks(n, horizon), low, high) for n in TOTALS}
        cells = shares.pop("count")
        columns = {"all": cells} | {s: cells.where(self.forecasts["size"] == s) for s in SIZES}
        columns["all, ties inside"] = (cells > 0).where(cells.notnull())
        return columns | {f"{name} totals": share for name, share in shares.items()}

    def coverage(self, level: float = 0.9, horizon: int = 1) -> pd.DataFrame:
        """Find how often central intervals held the actual count.

        A count that ties with the end of an interval is counted in proportion; the column
        "all, ties inside" counts it whole.

        Args:
            level: The share that the intervals should hold.
            horizon: How many months ahead.

        Returns:
            A row for each Model. The columns are "all" series; the "small", "middling" and "large"
            thirds of them, by their mean count in the first window; and each kind of total.
        """
        held = self._held(level, horizon)
        return pd.DataFrame({name: x.mean(x.dims[1:]).to_pandas() for name, x in held.items()})

    def coverage_interval(self, level: float = 0.9, horizon: int = 1) -> pd.DataFrame:
        """Put a 95% confidence interval on each entry of `coverage`.

        It allows for series that miss together in one month, and for the overlap of errors beyond
        one month. With `too_few` independent errors its ends are NaN, and a DataWarning says so.

        Args:
            level: The share that the forecasts' intervals should hold.
            horizon: How many months ahead.

        Returns:
            `coverage`, `lower` and `upper`, indexed by Model and by the columns of `coverage`.
        """
        held = self._held(level, horizon)
        self._warn_if_too_few(horizon)
        rows = {
            (model, name): scoring.share_with_interval(x.sel(model=model).values, horizon=horizon)
            for model in held["all"].get_index("model")
            for name, x in held.items()
        }
        return pd.DataFrame(rows, ["coverage", "lower", "upper"]).T.rename_axis(["model", "of"])

    def intervals(self, horizon: int = 1) -> pd.DataFrame:
        """Score the 90% intervals and the means of series and totals, in reports a month.

        The interval score is the width plus twenty times any miss, so width cannot buy a good one.

        Args:
            horizon: How many months ahead.

        Returns:
            For each Model and each of "series", "category", "area" and "city": the `coverage`, the
            mean `width`, the `interval_score`, and the `mae` of the mean.
        """
        actual, tables = np.expm1(self.forecasts.actual.sel(horizon=horizon, drop=True)).round(), {}
        for name, (_, dims) in TOTALS.items():
            ranks = self._ranks(name, horizon)
            total = actual.sum([d for d in scoring.SERIES if d not in dims], skipna=False)
            points = self.forecasts[f"{name}_range"].sel(horizon=horizon, model=ranks.model)
            low, mean, high = (points.isel(point=i).where(total.notnull()) for i in range(3))
            scores = {
                "coverage": scoring.share_between(ranks, 0.05, 0.95),
                "width": high - low,
                "interval_score": scoring.interval_score(low, high, total),
                "mae": abs(mean - total),
            }
            means = {score: x.mean(["origin", *dims]).to_pandas() for score, x in scores.items()}
            tables["series" if name == "count" else name] = pd.DataFrame(means)
        return pd.concat(tables, names=["total"]).swaplevel().loc[ranks.model.values]

    def with_rival_crps(self, horizons: Sequence[int] = (1,)) -> "Backtest":
        """Give a CRPS to the methods that have no paths.

        Each of their forecasts gets a count distribution as wide as the method's errors at the
        other origins. Those include later ones, so this flatters the method a little.

        Args:
            horizons: The numbers of months ahead at which to score them.

        Returns:
            A copy of this backtest, with those scores filled in.
        """
        log_mean = self.forecasts.log_mean
        crps = self.forecasts.get("crps", np.nan * log_mean).copy()
        for model, horizon in product(log_mean.model.values, horizons):
            where = {"model": model, "horizon": horizon}
            if crps.loc[where].isnull().all():
                actual = self.forecasts.actual.sel(horizon=horizon).values
                crps.loc[where] = scoring.crps_from_errors(log_mean.loc[where].values, actual)
        return Backtest(self.forecasts.assign(crps=crps))

    def calibration(self, bins: int = 20, horizon: int = 1) -> pd.DataFrame:
        """Make a histogram of the actual counts' ranks among the paths.

        Args:
            bins: How many equal bins between 0 and 1.
            horizon: How many months ahead.

        Returns:
            The density in each bin, with a column for each Model. Calibrated is flat, at 1.
        """
        ranks, edges = self._ranks("count", horizon), np.linspace(0, 1, bins + 1)
        shares = (scoring.share_between(ranks, *edges[i : i + 2]) for i in range(bins))
        rows = [bins * share.mean(share.dims[1:]).to_pandas() for share in shares]
        return pd.DataFrame(rows, pd.Index((edges[1:] + edges[:-1]) / 2, name="rank"))


def combine(backtests: Sequence[Backtest]) -> Backtest:
    """Put backtests of different methods on the same data and origins side by side."""
    parts = [part.forecasts.drop_vars("actual") for part in backtests]
    joined = xr.concat(parts, "model", data_vars="all", coords="minimal", compat="override")
    return Backtest(joined.assign(actual=backtests[0].forecasts.actual))


def window_length(counts: xr.DataArray, origins: int) -> int:
    """Return the months in each window, having checked that every window can be fitted."""
    window = len(counts) - whole_number("origins", origins, 1)
    if window < MIN_MONTHS:
        raise InputError(
            f"There are too few months: {origins} origins leave {max(window, 0)} of {len(counts)} "
            f"to train on, and at least {MIN_MONTHS} are needed. Use fewer origins."
        )
    for first in range(origins):
        inputs.require_observed(counts[first : first + window], "a whole training window")
    return window


def backtest(
    counts: xr.DataArray,
    models: Mapping[str, Model | str | Rival],
    origins: int = 24,
    *,
    horizon: int = 1,
    draws: int = 500,
    burn: int = 100,
    paths: int = 0,
    covariates: Any = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = True,
    scheduler: Any = None,
    cache: bool | str | PathLike = True,
    compiled: bool | None = None,
) -> Backtest:
    """Forecast each of the last `origins` months from the window of months before it.

    Everything is refitted inside each window, which is `origins` months shorter than the data.

    Args:
        counts: (time, category, area). Missing cells are imputed in windows, and not scored.
        models: Methods by name. Each is a Model; or one of "boosting", "ets", "forest", "trend",
            "trend_ar1", "last_month", "mean_12" and "smoother"; or your own function from an array
            of log counts (T, K, Q) and a horizon to forecasts (horizon, K, Q).
        origins: How many windows.
        horizon: How many months to forecast from each.
        draws, burn: The length of the one chain in each window.
        paths: If not 0, score each Model's predictive distribution with this many paths.
        covariates: Regressors for the Models, taken as known ahead. One that has not yet varied
            in a window has no effect there.
        seed, workers, progress, compiled: As for `lrmar.fit`.
        scheduler: The address of a Dask scheduler, or a Dask client, to use instead of this
            machine's cores. The results are the same.
        cache: The folder in which each finished window is kept, so that an interrupted run
            resumes. By default `$LRMAR_CACHE`, or else the user's cache. False keeps nothing.

    Returns:
        Every forecast beside what happened, with methods that score and compare them.

    Raises:
        InputError: If a window would be too short, or a method is unknown.

    Examples:
        >>> import lrmar
        >>> methods = {"Last month": "last_month", "Mean of 12": "mean_12"}
        >>> result = backtest(lrmar.load_toronto(), methods, workers=1, progress=False, cache=False)
        >>> result.scores.rmse.idxmin()
        'Mean of 12'
    """
    counts = inputs.checked_counts(counts)
    window, horizon = window_length(counts, origins), whole_number("horizon", horizon, 1)
    settings = (
        whole_number("draws", draws, 1),
        whole_number("burn", burn, 0),
        paths and whole_number("paths", paths, 10),
        whole_number("seed", seed, 0),
        compiles(compiled, origins * (draws + burn)),
    )
    if not isinstance(models, Mapping) or not models:
        raise InputError("models must name at least one method, as in {'mine': lrmar.Model()}.")
    y, time = inputs.log_counts(counts), counts.get_index("time")
    padding = ((0, horizon), (0, 0), (0, 0))
    padded = np.pad(counts.values.astype(float), padding, constant_values=np.nan)
    later = np.stack([padded[window + i : window + i + horizon] for i in range(origins)])
    known = np.pad(inputs.covariate_table(covariates, time).to_numpy(), padding[:2], mode="edge")

    windows, starts = [y[i : i + window] for i in range(origins)], counts.time.values[:origins]

    def work(method: Any) -> list[jobs.Job]:
        if isinstance(method, Model):
            method.check(windows[0].shape)
            given = method, inputs.adjacency_matrix(method, counts)
            each = (
                (past, known[i : i + window + horizon], later[i], settings, i, starts[i])
                for i, past in enumerate(windows)
            )
            return [jobs.Job(model_window, (*given, *arguments)) for arguments in each]
        rival = RIVALS.get(method) if isinstance(method, str) else method
        if not callable(rival):
            raise InputError(f"{method!r} is not a Model, a function or one of {list(RIVALS)}.")
        if rival is RIVALS["smoother"]:
            pairs = zip(windows, starts, strict=True)
            return [jobs.Job(baseline_window, (past, horizon, start)) for past, start in pairs]
        # What a user's function does cannot be told from its name, so its results are not kept.
        return [
            jobs.Job(rival_window, (rival, past, horizon), rival in RIVALS.values())
            for past in windows
        ]

    todo = [job for method in models.values() for job in work(method)]
    results = jobs.run(todo, "Backtesting", workers, scheduler, cache, progress)
    size = pd.Series(np.nanmean(counts.values[:window], axis=0).ravel()).rank(method="first")
    thirds = np.array(SIZES)[((size - 1) * 3 // len(size)).astype(int)].reshape(y.shape[1:])
    coords = inputs.series_coords(counts) | {
        "origin": time[window - 1 : -1].values,
        "horizon": np.arange(1, horizon + 1),
        "size": (scoring.SERIES, thirds),
    }
    actual = ("origin", "horizon", *scoring.SERIES), np.log1p(later)
    parts = []
    for first, name in zip(range(0, len(results), origins), models, strict=True):
        found = results[first : first + origins]
        arrays = {x: (("origin", *DIMS[x]), np.stack([r[x] for r in found])) for x in found[0]}
        part = xr.Dataset(arrays).expand_dims(model=[name])
        parts.append(Backtest(part.assign(actual=actual).assign_coords(coords)))
    return combine(parts)
