"""What a monthly brief says of a city: its surprises, its outlook and its own track record."""

import math
import warnings
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lrmar import jobs
from lrmar.analysis import forecasts, plausibility, surprises
from lrmar.analysis.bands import count_band
from lrmar.analysis.events import ALL_AREAS, ALL_CATEGORIES
from lrmar.errors import DataWarning, InputError
from lrmar.fits.fitted import Fit
from lrmar.fits.fitting import short_fit
from lrmar.fits.sampling import MANY_LABELS
from lrmar.model.inputs import DIMS
from lrmar.model.linalg import Array
from lrmar.model.spec import MIN_MONTHS, Model
from lrmar.study.injected import injected
from lrmar.study.variables import notebook_parameters
from lrmar.support.copies import cached_copy
from lrmar.support.tables import write_csv

ALL = "All"
RATE = 0.05
TABLES = ("surprises", "half_year", "outlook", "track_record")
# A slow rise is looked for in the sum of this many months.
HALF_YEAR = 6
# The months over which forecasts are summed.
SPANS = (1, 3, 12)
# The track record goes back two years, and forecasts from at most this many dates.
RECORD_MONTHS, RECORD_DATES, RECORD_PATHS = 24, 12, 400


def brief_model(counts: xr.DataArray, origins: int | None = None) -> Model:
    """Return the adaptive model, with a simpler autoregression if there are very many labels."""
    T, K, Q = counts.shape
    if T <= MIN_MONTHS:
        raise InputError(
            f"The data cover {T} months, and a brief needs at least {MIN_MONTHS + 1}: "
            f"{MIN_MONTHS} to learn the seasons, and one to judge. Give a longer period."
        )
    shortest = min(_record_dates(counts, origins))
    # A free covariance needs more observations than it has rows, and is slow if it has hundreds.
    if min(MANY_LABELS, shortest * Q // 2) < K:
        return Model.adaptive((0, 0), errors="independent")
    if min(MANY_LABELS, shortest * K // 2) < Q:
        return Model.adaptive((1, 0), errors="independent_areas")
    return Model.adaptive()


def _record_dates(counts: xr.DataArray, origins: int | None) -> range:
    """Return the first month of each past forecast. Very many labels get half as many."""
    T, *labels = counts.shape
    months = min(origins or RECORD_MONTHS, T - MIN_MONTHS)
    most = RECORD_DATES // 2 if max(labels) > MANY_LABELS else RECORD_DATES
    return range(T - months, T, math.ceil(months / most))


def _with_totals(values: Array) -> Array:
    """Add to (..., K, Q) a last row and a last column, which hold the totals."""
    for axis in (-2, -1):
        values = np.concatenate([values, values.sum(axis, keepdims=True)], axis)
    return values


def _summed(paths: Array) -> Array:
    """Return the mean and 90% range of the sum over each span: (span, 3, K + 1, Q + 1)."""
    spans = [months for months in SPANS if months <= paths.shape[1]]
    return np.array([count_band(_with_totals(paths[:, :months].sum(axis=1))) for months in spans])


def _quietly() -> warnings.catch_warnings:
    """Silence a forecast's warnings. `Briefing.implausible` has those that concern the reader."""
    return warnings.catch_warnings(action="ignore", category=DataWarning)


def _past_forecast(counts: xr.DataArray, model: Model, seed: int, span: int) -> dict[str, Array]:
    with _quietly():
        paths = short_fit(counts, model, seed).sample_paths(span, paths=RECORD_PATHS)
    return {"sums": _summed(paths.values)}


class Briefing:
    """The tables behind `lrmar brief`: `Briefing(data="toronto")`, or `Briefing(globals())`.

    Each table has the columns `level` ("city", "category", "area" or "cell"), `category` and
    `area`. A total has "All" for the label that it sums over.

    Args:
        variables: A notebook's variables, as for `Study`.
        **named: Parameters given by name. They override `variables`.
    """

    def __init__(self, variables: Mapping[str, Any] | None = None, **named: Any) -> None:
        if variables is None:
            variables = injected(named.get("data"))
        self.parameters = notebook_parameters(variables, named)
        self.counts = self.parameters.counts()
        self.name: str = self.counts.attrs["name"]
        self.month: pd.Timestamp = self.counts.get_index("time")[-1]
        self.model = brief_model(self.counts, self.parameters.origins)
        self._values = _with_totals(self.counts.values.astype(float))

    @property
    def category_level(self) -> str:
        """The `level` whose rows are the categories' totals."""
        _, K, Q = self.counts.shape
        return "city" if K == 1 < Q else "cell" if Q == 1 else "category"

    @cached_property
    def outlines(self) -> Any:
        """The areas' outlines, or None if there are none."""
        return self.parameters.outlines(self.counts)

    @cached_property
    def fit(self) -> Fit:
        """A short fit to all months."""
        return short_fit(self.counts, self.model, self.parameters.seed)

    @cached_property
    def _rows(self) -> pd.DataFrame:
        """Name the entries of a (K + 1, Q + 1) array, without totals that repeat another row."""
        _, K, Q = self.counts.shape
        labels = [[*self.counts[dim].values, ALL] for dim in ("category", "area")]
        levels = np.full((K + 1, Q + 1), "cell", dtype=object)
        levels[:, Q], levels[K], levels[K, Q] = "category", "area", "city"
        rows = pd.MultiIndex.from_product(labels, names=["category", "area"]).to_frame(index=False)
        rows.insert(0, "level", levels.ravel())
        wanted = {"city": K * Q > 1, "category": min(K, Q) > 1, "area": min(K, Q) > 1, "cell": True}
        return pd.concat([rows[rows.level == level] for level in wanted if wanted[level]])

    def _table(self, **columns: Any) -> pd.DataFrame:
        rows = self._rows
        return rows.assign(
            **{name: x.ravel()[rows.index] if np.ndim(x) else x for name, x in columns.items()}
        )

    def _sum(self, first: int, months: int) -> Array:
        return self._values[first : first + months].sum(axis=0)

    def history(self, row: int) -> pd.Series:
        """Return the monthly reports of the series or total in a row of `surprises`."""
        flat = self._values.reshape(len(self._values), -1)
        return pd.Series(flat[:, row], self.counts.get_index("time"), copy=True)

    def _judged(self, months: int) -> tuple[pd.DataFrame, Array]:
        """Judge the sum of the last months, as `Fit.surprises` does. Also return each one's mean.

        The cells are one family of tests, and all the totals together another.
        """
        t = len(self.counts) - months
        with _quietly():
            paths = self.fit.hindcast(months=months).values
        judged = surprises.judge(_with_totals(paths.sum(axis=1)), self._sum(t, months), t)
        table = self._table(**judged, last_year=self._sum(t - 12, months))
        families = table.p.groupby(table.level == "cell")
        flagged = families.transform(lambda p: surprises.discoveries(p.to_numpy(), RATE))
        return table.assign(flagged=flagged.astype(bool)), _with_totals(paths.mean(axis=0))

    @cached_copy
    def surprises(self) -> pd.DataFrame:
        """The last month against its forecast, with the same month of `last_year`."""
        return self._judged(1)[0]

    @cached_copy
    def half_year(self) -> pd.DataFrame:
        """The sum of the last six months against the forecast made before them.

        One very high month can get a sum flagged. So a flag is a `sustained_rise` only if the sum
        would be above its range even without its highest month's excess, and if the last two
        months are still above the forecast. The table is empty if there are too few months.
        """
        if len(self.counts) - HALF_YEAR < max(MIN_MONTHS, self._all_counted):
            return self.surprises[:0].assign(sustained_rise=False)
        table, expected = self._judged(HALF_YEAR)
        excess = self._values[-HALF_YEAR:] - expected
        months = self._table(highest=excess.max(axis=0), lately=excess[-2:].sum(axis=0))
        sustained = (table.actual - months.highest > table.upper) & (months.lately > 0)
        return table.assign(sustained_rise=table.flagged & sustained)

    @cached_copy
    def spells(self) -> pd.DataFrame:
        """The outages and other passing events of the last two years, the largest first.

        Each runs from `time` to `end`, with its `actual` and `expected` reports a month. A single
        month, or a run of months that has not `ended`, is listed only if a total lost half of its
        reports. An event that began in the last month is left to `surprises`.
        """
        found = self.fit.events
        everywhere, all_kinds = found.area == ALL_AREAS, found.category == ALL_CATEGORIES
        levels = np.select(
            [everywhere & all_kinds, everywhere, all_kinds], ["city", "category", "area"], "cell"
        )
        found = found.assign(
            level=levels,
            end=found.end.fillna(self.month),
            ended=found.end < self.month,
            excess=(found.actual - found.expected).abs() * found.months,
        )
        halved = (found.level != "cell") & (found.actual < found.expected / 2)
        may_pass = (found.kind == "outlier") | found.provisional
        listed = (found.kind == "spell") | (halved & may_pass)
        recent = (found.end > self.month - pd.DateOffset(years=2)) & (found.time < self.month)
        found = found[listed & recent].sort_values("excess", ascending=False, kind="stable")
        return found[["level", "category", "area", "time", "end", "ended", "actual", "expected"]]

    @cached_property
    def _all_counted(self) -> int:
        """How many months pass before every series has been counted. A forecast needs as many."""
        return int(self.counts.notnull().values.argmax(axis=0).max()) + 1

    @cached_property
    def _next_year(self) -> tuple[Array, xr.Dataset, Array]:
        """Simulate the next year once: its sums, its monthly forecast, and each series' excess."""
        with _quietly():
            paths, log_mean = self.fit.sample_paths(max(SPANS)), self.fit.point_forecast(max(SPANS))
        coords = {dim: paths[dim].values for dim in DIMS}
        by_month = paths.values.swapaxes(0, 1)
        monthly, upper = forecasts.summarise(log_mean.values, by_month, forecasts.QUANTILES, coords)
        excess = plausibility.excess(self.counts, monthly.count_mean.values, upper).max(axis=0)
        return _summed(paths.values), monthly, excess

    @property
    def forecast(self) -> xr.Dataset:
        """The next twelve months one by one, as `Fit.forecast` gives them."""
        return self._next_year[1].copy(deep=True)

    @property
    def implausible(self) -> pd.DataFrame:
        """The cells whose forecasts leave the range of the data, the wildest first."""
        rows = self._table(excess=np.pad(self._next_year[2], (0, 1)))
        return rows.query("excess > 1").sort_values("excess", ascending=False)

    @cached_copy
    def outlook(self) -> pd.DataFrame:
        """The reports expected in the next 1, 3 and 12 `months` together, with a 90% range."""
        return self._spans(len(self.counts), self._next_year[0]).drop(columns="actual")

    @property
    def year_on_year(self) -> pd.DataFrame:
        """The reports `expected` in the next twelve months, beside those of the `last_year`.

        Where a count is missing, `last_year` is an `estimate` that has the baseline in its place.
        """
        mean, lower, upper = self._next_year[0][-1]
        counted = self._sum(len(self.counts) - 12, 12)
        estimate = np.isnan(counted)
        filled = np.where(estimate, _with_totals(12 * self.fit.current_level.values), counted)
        return self._table(
            expected=mean, lower=lower, upper=upper, last_year=filled, estimate=estimate
        )

    def _spans(self, t: int, sums: Array) -> pd.DataFrame:
        first = self.counts.get_index("time")[t - 1] + pd.DateOffset(months=1)
        tables = [
            self._table(
                first_month=f"{first:%Y-%m}",
                months=months,
                actual=self._sum(t, months),
                expected=expected,
                lower=lower,
                upper=upper,
                last_year=self._sum(t - 12, months),
            )
            for months, (expected, lower, upper) in zip(SPANS, sums, strict=False)
        ]
        return pd.concat(tables, ignore_index=True)

    @cached_copy
    def past_forecasts(self) -> pd.DataFrame:
        """The outlook as it would have been at earlier dates, beside the `actual` reports."""
        T, p = len(self.counts), self.parameters
        dates = [t for t in _record_dates(self.counts, p.origins) if t >= self._all_counted]
        dates = dates or [T - 1]
        spans = [max(span for span in SPANS if t + span <= T) for t in dates]
        work = [
            jobs.Job(_past_forecast, (self.counts[:t], self.model, p.seed, span), kept=False)
            for t, span in zip(dates, spans, strict=True)
        ]
        found = jobs.run(work, "", workers=None, scheduler=None, cache=False, progress=False)
        tables = [self._spans(t, result["sums"]) for t, result in zip(dates, found, strict=True)]
        return pd.concat(tables, ignore_index=True)

    @cached_copy
    def record(self) -> pd.DataFrame:
        """Score the past forecasts, by `level` and `months`.

        `error` and `last_year_error` are the misses of the model and of "the same months last
        year", added up regardless of sign, as a share of the reports. `held` is the share of the
        `forecasts` whose range, ends included, held the count.
        """
        past = self.past_forecasts.dropna()
        scored = past.assign(
            forecasts=1,
            error=(past.expected - past.actual).abs(),
            last_year_error=(past.last_year - past.actual).abs(),
            held=past.actual.between(past.lower, past.upper),
        )
        columns = ["forecasts", "error", "last_year_error", "held", "actual"]
        sums = scored.groupby(["level", "months"], sort=False)[columns].sum()
        errors = sums[["error", "last_year_error"]].div(sums.actual.clip(lower=1), axis=0)
        return sums[["forecasts"]].join(errors).assign(held=sums.held / sums.forecasts)

    def save(self) -> None:
        """Write the tables as CSV, if the parameter `results` names a folder."""
        if self.parameters.results is None:
            return
        whole = dict.fromkeys(["actual", "lower", "upper", "last_year"], "Int64")
        outlook = self.outlook.round().astype({"expected": "Int64"})
        judged = (table.round({"expected": 1}) for table in (self.surprises, self.half_year))
        tables = *judged, outlook, self.record.round(4).reset_index()
        for name, table in zip(TABLES, tables, strict=True):
            counted = {column: kind for column, kind in whole.items() if column in table}
            table = table.round(dict.fromkeys(counted, 0)).astype(counted)
            write_csv(table, Path(self.parameters.results) / f"{name}.csv", index=False)
