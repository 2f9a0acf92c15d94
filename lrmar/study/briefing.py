"""What a monthly brief says of a city: its surprises, its outlook and its own track record."""

import math
import warnings
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lrmar import jobs
from lrmar.analysis import surprises
from lrmar.analysis.bands import count_band
from lrmar.errors import DataWarning, InputError
from lrmar.fits.fitting import short_fit
from lrmar.fits.sampling import MANY_LABELS
from lrmar.model.linalg import Array
from lrmar.model.spec import MIN_MONTHS, Model
from lrmar.study.injected import injected
from lrmar.study.parameters import Parameters
from lrmar.support.tables import write_csv

ALL = "All"
RATE = 0.05
TABLES = ("surprises", "outlook", "track_record")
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


def _summed_forecast(fit: Any, span: int, paths: int) -> Array:
    """Return the mean and 90% range of each span's sum, up to `span`: (span, 3, K + 1, Q + 1)."""
    drawn = fit.sample_paths(span, paths=paths).values
    sums = (_with_totals(drawn[:, :months].sum(axis=1)) for months in SPANS if months <= span)
    return np.array([count_band(x) for x in sums])


def _past_forecast(counts: xr.DataArray, model: Model, seed: int, span: int) -> dict[str, Array]:
    with warnings.catch_warnings():
        # What was amiss at an earlier date shows in the record, and is no warning about today.
        warnings.simplefilter("ignore", DataWarning)
        fit = short_fit(counts, model, seed)
        return {"sums": _summed_forecast(fit, span, RECORD_PATHS)}


class Briefing:
    """The tables behind `lrmar brief`: `Briefing(data="toronto")`. It takes `Study`'s parameters.

    Each table has the columns `level` ("city", "category", "area" or "cell"), `category` and
    `area`. A total has "All" for the label that it sums over.
    """

    def __init__(self, **named: Any) -> None:
        offered = injected(named.get("data")).items()
        given = {name: value for name, value in offered if name in Parameters.names()}
        self.parameters = Parameters.from_mapping(given | named)
        self.counts = self.parameters.counts()
        self.name: str = self.counts.attrs["name"]
        self.month: pd.Timestamp = self.counts.get_index("time")[-1]
        self.model = brief_model(self.counts, self.parameters.origins)
        self._values = _with_totals(self.counts.values.astype(float))

    @cached_property
    def outlines(self) -> Any:
        """The areas' outlines, or None if there are none."""
        return self.parameters.outlines(self.counts)

    @cached_property
    def fit(self) -> Any:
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
        return pd.Series(flat[:, row], self.counts.get_index("time"))

    @cached_property
    def surprises(self) -> pd.DataFrame:
        """The last month, as `Fit.surprises` judges it, with the same month of `last_year`.

        The cells are one family of tests, and all the totals together another.
        """
        t = len(self.counts) - 1
        paths = self.fit.hindcast()[:, 0]
        judged = surprises.judge(_with_totals(paths.values), self._values[t], t)
        table = self._table(**judged, last_year=self._values[t - 12])
        families = table.p.groupby(table.level == "cell")
        flagged = families.transform(lambda p: surprises.discoveries(p.to_numpy(), RATE))
        return table.assign(flagged=flagged.astype(bool))

    @cached_property
    def outlook(self) -> pd.DataFrame:
        """The reports expected in the next 1, 3 and 12 `months` together, with a 90% range."""
        T, sums = len(self.counts), _summed_forecast(self.fit, max(SPANS), 1000)
        return self._spans(T, sums).drop(columns="actual")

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

    @cached_property
    def past_forecasts(self) -> pd.DataFrame:
        """The outlook as it would have been at earlier dates, beside the `actual` reports."""
        T, p = len(self.counts), self.parameters
        # No forecast can be made before every series has been counted once.
        begun = self.counts.notnull().values.argmax(axis=0).max()
        dates = [t for t in _record_dates(self.counts, p.origins) if t > begun] or [T - 1]
        spans = [max(span for span in SPANS if t + span <= T) for t in dates]
        work = [
            jobs.Job(_past_forecast, (self.counts[:t], self.model, p.seed, span), kept=False)
            for t, span in zip(dates, spans, strict=True)
        ]
        found = jobs.run(work, "", workers=None, scheduler=None, cache=False, progress=False)
        tables = [self._spans(t, result["sums"]) for t, result in zip(dates, found, strict=True)]
        return pd.concat(tables, ignore_index=True)

    @cached_property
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
        tables = self.surprises.round({"expected": 1}), outlook, self.record.round(4).reset_index()
        for name, table in zip(TABLES, tables, strict=True):
            counted = {column: kind for column, kind in whole.items() if column in table}
            table = table.round(dict.fromkeys(counted, 0)).astype(counted)
            write_csv(table, Path(self.parameters.results) / f"{name}.csv", index=False)
