"""The settings of an analysis, named alike on the command line, in YAML files and in notebooks."""

from __future__ import annotations

import datetime
import numbers
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import lrmar
from lrmar.errors import InputError, nearest
from lrmar.model.spec import MIN_MONTHS

if TYPE_CHECKING:
    import geopandas as gpd
    import xarray as xr

CITIES = ("chicago", "toronto")
UNNAMED = "Your city"
READER = (
    "time", "category", "area", "count", "id", "date_order", "encoding", "sheet", "gaps", "partial"
)  # fmt: skip
LABEL_LISTS = ("categories", "areas", "exclude_categories", "exclude_areas")
LISTS = (*LABEL_LISTS, "data", "time", "category", "area", "count")
SHOCK = ("shock_category", "shock_area")

PAPERS_RANKS = (11, 5)
MIN_REPORT_MONTHS = 30
MAX_LABELS = 100
MAX_SERIES = 2_500
MAX_DRAW_BYTES = 4 * 10**9

_RANGES = {
    "rank_a": (1, 10_000),
    "rank_b": (1, 10_000),
    "draws": (10, 100_000),
    "burn": (0, 100_000),
    "chains": (1, 16),
    "seed": (0, 2**32 - 1),
    "origins": (2, 120),
    "horizon": (1, 120),
    "backtest_draws": (10, 10_000),
}
_CHOICES = {
    "gaps": ("refuse", "missing", "zero"),
    "partial": ("drop", "keep"),
    "irregular": ("drop", "keep"),
}


@dataclass(frozen=True)
class Parameters:
    """What to analyse and how. None means "work it out from the data".

    Values are checked and tidied on construction: months become "YYYY-MM", lists become tuples.
    """

    data: str | tuple[str, ...] = "toronto"
    name: str | None = None
    time: str | tuple[str, ...] | None = None
    category: str | tuple[str, ...] | None = None
    area: str | tuple[str, ...] | None = None
    count: str | tuple[str, ...] | None = None
    id: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    gaps: str = "refuse"
    partial: str = "drop"
    irregular: str = "drop"
    boundaries: str | None = None
    boundary_key: str | None = None
    start: str | None = None
    end: str | None = None
    categories: tuple[str, ...] | None = None
    areas: tuple[str, ...] | None = None
    exclude_categories: tuple[str, ...] | None = None
    exclude_areas: tuple[str, ...] | None = None
    rank_a: int | None = None
    rank_b: int | None = None
    draws: int = 3000
    burn: int = 1000
    chains: int = 4
    seed: int = 0
    origins: int | None = None
    horizon: int = 12
    backtest_draws: int = 200
    results: str | None = None
    shock_category: str | None = None
    shock_area: str | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            value = field.default if value is None else _checked(field.name, value)
            object.__setattr__(self, field.name, value)
        if self.start and self.end and self.start > self.end:
            raise InputError(f"start ({self.start}) is after end ({self.end}). Swap them.")

    @classmethod
    def names(cls) -> tuple[str, ...]:
        """Return every parameter's name."""
        return tuple(field.name for field in fields(cls))

    @classmethod
    def from_mapping(cls, mapping: Mapping[str, Any]) -> Parameters:
        """Build from names and values, refusing an unknown name with the nearest valid one."""
        for key in mapping:
            if key not in cls.names():
                raise InputError(
                    f"There is no parameter {key!r}. Did you mean {nearest(key, cls.names())!r}? "
                    f"The parameters are: {', '.join(cls.names())}."
                )
        return cls(**mapping)

    @property
    def sources(self) -> tuple[str, ...]:
        """The city or the files that `data` names."""
        return (self.data,) if isinstance(self.data, str) else self.data

    def changed(self) -> dict[str, Any]:
        """Return the parameters that differ from their defaults."""
        return {
            f.name: getattr(self, f.name)
            for f in fields(self)
            if getattr(self, f.name) != f.default
        }

    def is_the_papers_case(self, counts: xr.DataArray) -> bool:
        """Say, of sized parameters, whether the cells tagged `chicago` are true of their run."""
        return (
            self._is_all_of_chicago(counts)
            and not (self.shock_category or self.shock_area)
            and (self.rank_a, self.rank_b, self.origins) == (*PAPERS_RANKS, 24)
        )

    def _is_all_of_chicago(self, counts: xr.DataArray) -> bool:
        whole = counts.shape[1:] == (28, 22) and not (self.start or self.end)
        return whole and counts.attrs.get("source") == "chicago"

    def counts(self) -> xr.DataArray:
        """Load the data and keep the chosen months, categories and areas."""
        from lrmar.study.restriction import restrict

        counts = restrict(self._load(), self)
        return counts.assign_attrs(name=self.name or counts.attrs.get("name") or UNNAMED)

    def _load(self) -> xr.DataArray:
        options = {key: value for key, value in self.changed().items() if key in READER}
        if isinstance(self.data, str) and (self.data in CITIES or self.data.endswith(".nc")):
            if options:
                raise InputError(
                    f"{', '.join(options)}: this says how to read a table, but data is "
                    f"{self.data!r}, which needs no reading. Leave it out, or give a file as data."
                )
            if self.data in CITIES:
                return getattr(lrmar, f"load_{self.data}")()
            return _saved_counts(Path(self.data))
        source = self.data if isinstance(self.data, str) else list(self.data)
        return lrmar.read_counts(source, **options, start=self.start, end=self.end)

    def outlines(self, counts: xr.DataArray) -> gpd.GeoDataFrame | None:
        """Return the areas' outlines: those given, else the city's own, else None."""
        if self.boundaries is not None:
            return lrmar.load_boundaries(self.boundaries, counts, key=self.boundary_key)
        source = counts.attrs.get("source")
        if source not in CITIES:
            return None
        try:
            return lrmar.load_boundaries(source, counts)
        except InputError:
            # The city's outlines were not fetched, or its reports are grouped by other areas.
            return None

    def ranks(self, counts: xr.DataArray) -> tuple[int, int]:
        """Return the ranks given, or else a first guess in the paper's proportions, 11/28 and 5/22.

        Under 200 months they are cut further. Ranks that the data cannot support give a posterior
        with several modes, between which the chains seldom move.
        """
        T, K, Q = (counts.sizes[dim] for dim in ("time", "category", "area"))
        for key, rank, size, what in (
            ("rank_a", self.rank_a, K, "categories"),
            ("rank_b", self.rank_b, Q, "areas"),
        ):
            if rank is not None and rank > size:
                raise InputError(
                    f"{key} is {rank}, more than the number of {what} ({size}). "
                    f"Choose from 1 to {size}."
                )
        share = min(1, T / 200) ** 2
        rank_a, rank_b = (max(1, round(share * rank)) for rank in (11 * K / 28, 5 * Q / 22))
        return self.rank_a or rank_a, self.rank_b or rank_b

    def chosen_ranks(self, counts: xr.DataArray, holdout: int = 0) -> tuple[int, int]:
        """Return the ranks given, or else those that forecast well, hiding `holdout` months.

        All of Chicago gets the paper's.
        """
        from lrmar.analysis.rank_ladder import ladder_ranks

        self.ranks(counts)  # refuses a rank that is too large
        if self._is_all_of_chicago(counts):
            return self.rank_a or PAPERS_RANKS[0], self.rank_b or PAPERS_RANKS[1]
        return ladder_ranks(counts[: len(counts) - holdout], self.rank_a, self.rank_b)

    def shocked_cell(self, counts: xr.DataArray) -> tuple[Any, Any]:
        """Return the category and area whose spillovers are followed.

        What is not given is chosen for the most reports in the last year, times their share of
        the category's: a cell that is both large and a centre of its kind.
        """
        from lrmar.study.restriction import named

        recent = counts[-12:].sum("time")
        score = recent**2 / (recent.sum("area") + 1)
        for dim, label in (("category", self.shock_category), ("area", self.shock_area)):
            if label is not None:
                score = score.isel({dim: named(counts, dim, [label])})
        return score.to_series().idxmax()  # type: ignore[return-value]

    def sized(self, counts: xr.DataArray) -> Parameters:
        """Fill in the ranks and origins that suit the data, or refuse data that no report suits."""
        from lrmar.model.fast import draw_bytes

        T, K, Q = (counts.sizes[dim] for dim in ("time", "category", "area"))
        if T < MIN_REPORT_MONTHS:
            raise InputError(
                f"The data cover {T} months, and a report needs at least {MIN_REPORT_MONTHS}: "
                f"{MIN_MONTHS} to fit the seasons and the rest to score forecasts. "
                "Give a longer period."
            )
        if max(K, Q) > MAX_LABELS or K * Q > MAX_SERIES:
            raise InputError(
                f"{K} categories in {Q} areas ({K * Q:,} series) would take hours. A report is "
                f"limited to {MAX_LABELS} categories, {MAX_LABELS} areas and {MAX_SERIES:,} "
                "series. Use coarser columns, or choose some with categories and areas."
            )
        size = self.chains * self.draws * draw_bytes(K, Q)
        if size > MAX_DRAW_BYTES:
            raise InputError(
                f"{self.chains} chains of {self.draws:,} draws would take {size / 1e9:.1f} "
                f"GB, and the limit is {MAX_DRAW_BYTES / 1e9:.0f} GB. Set draws to at most "
                f"{self.draws * MAX_DRAW_BYTES // size:,}."
            )
        rank_a, rank_b = self.ranks(counts)
        self.shocked_cell(counts)
        # Ranks are also chosen on the `origins` months that come before the scored ones.
        most = (T - MIN_MONTHS) // 2
        if self.origins is not None and self.origins > most:
            raise InputError(
                f"origins is {self.origins}, but {T} months allow at most {most}: twice origins "
                f"must leave {MIN_MONTHS} months to fit. Lower it, or give a longer period."
            )
        return replace(self, rank_a=rank_a, rank_b=rank_b, origins=self.origins or min(24, most))

    def settled(self, counts: xr.DataArray) -> Parameters:
        """Return `sized` parameters, with ranks chosen on the months before the scored ones."""
        sized = self.sized(counts)
        rank_a, rank_b = self.chosen_ranks(counts, holdout=sized.origins or 0)
        return replace(sized, rank_a=rank_a, rank_b=rank_b)


def _checked(key: str, value: Any) -> Any:
    if key in _RANGES:
        return _whole_number(key, value)
    if key in ("start", "end"):
        return _month(key, value)
    if key in _CHOICES and value not in _CHOICES[key]:
        raise InputError(f"{key} is {value!r}. Choose one of: {', '.join(_CHOICES[key])}.")
    if key in LISTS:
        listed = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
        items = tuple(_text(key, item) for item in (value if listed else [value]))
        if key in LABEL_LISTS:
            return items or None
        if not items:
            raise InputError(f"{key} is an empty list. Give at least one value, or leave it out.")
        if len(items) > 1:
            return items
        return items[0].lower() if key == "data" and items[0].lower() in CITIES else items[0]
    return _text(key, value)


def _text(key: str, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Integral | os.PathLike):
        raise InputError(f"{key} must be text, not {value!r}. Put the value in quotes.")
    # To the reader, an empty column name says that the table has no such column.
    if not str(value).strip() and key not in ("category", "area", "count", "id"):
        raise InputError(f"{key} is empty. Give it a value, or leave it out.")
    return str(value)


def _whole_number(key: str, value: Any) -> int:
    low, high = _RANGES[key]
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    written = isinstance(value, str) and re.fullmatch(r"[0-9]{1,12}", value)
    if not (whole or written) or not low <= int(value) <= high:
        raise InputError(f"{key} must be a whole number from {low} to {high:,}, not {value!r}.")
    return int(value)


def _month(key: str, value: Any) -> str:
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m}"
    found = re.fullmatch(r"([12][0-9]{3})(?:-(0?[1-9]|1[0-2])(?:-[0-3]?[0-9])?)?", str(value))
    if not found:
        raise InputError(f"{key} must be a month or a year, like 2015-03 or 2015, not {value!r}.")
    return f"{found[1]}-{int(found[2] or (1 if key == 'start' else 12)):02d}"


def holds_counts(path: Path) -> bool:
    """Say whether a NetCDF file holds counts and nothing else, as `lrmar run` saves them."""
    import xarray as xr

    try:
        with xr.open_dataarray(path, engine="h5netcdf") as counts:
            return counts.dims == ("time", "category", "area")
    except (OSError, ValueError):
        return False


def _saved_counts(path: Path) -> xr.DataArray:
    import xarray as xr

    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the path given as data.")
    if not holds_counts(path):
        raise InputError(
            f"{path} does not hold counts by time, category and area. "
            "Give the counts.nc that `lrmar run` saved, or a table."
        )
    return xr.load_dataarray(path, engine="h5netcdf")
