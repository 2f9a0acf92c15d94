"""Find labels that record a change of bookkeeping, which a model would read as one in crime."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

_IMPLAUSIBLE = 1e-7
_NO_PLACE = re.compile(
    r"\W*(unknown|unk|n/?a|none|null|blank|other|not (known|recorded|specified))\W*"
)


def irregular_labels(counts: xr.DataArray) -> pd.DataFrame:
    """List the categories and areas that were not in use throughout, and areas that are no place.

    A label was not in use if it is empty in a fifth of the months, including a run of twelve or
    more that a steady rate would produce less than once in a billion times.

    Args:
        counts: Counts with dimensions (time, category, area).

    Returns:
        A row for each such label, with its `kind`, `name`, `reason` and number of `reports`.
    """
    rows = []
    for dim, other in (("category", "area"), ("area", "category")):
        for label, totals in counts.sum(other, min_count=1).to_pandas().items():
            empty, reports = totals.dropna() == 0, int(totals.sum())
            run = int(empty.groupby((~empty).cumsum()).sum().max()) if empty.any() else 0
            long = reports and run >= 12 and empty.mean() >= 0.2
            if long and reports * np.log1p(-run / len(empty)) < np.log(1e-9):
                reason = f"no report in {empty.sum()} of {len(empty)} months"
            elif dim == "area" and _NO_PLACE.fullmatch(str(label).casefold()):
                reason = "not a place"
            else:
                continue
            rows.append((dim, label, reason, reports))
    return pd.DataFrame(rows, columns=["kind", "name", "reason", "reports"])


class Absence(NamedTuple):
    """A run of months in which a category or area has no reports, where it would have `usual`."""

    kind: str
    name: str
    first: pd.Timestamp
    last: pd.Timestamp
    usual: float

    @property
    def cells(self) -> dict[str, object]:
        """The selection of its cells."""
        return {self.kind: self.name, "time": slice(self.first, self.last)}


def absences(counts: xr.DataArray) -> list[Absence]:
    """Find where a label stops, starts or pauses in a way that its usual counts make implausible.

    The usual counts are those of the twelve months on each side, with their overdispersion.
    A season that is empty in other years too is no absence, and months in which the whole city
    has nothing say nothing about any one label.
    """
    counts = counts.isel(time=np.flatnonzero(counts.sum(["category", "area"]).values))
    time, season, found = counts.get_index("time"), counts["time"].dt.month.values, []
    for dim, other in (("area", "category"), ("category", "area")):
        table = counts.sum(other, min_count=1).transpose(dim, "time").values
        for label, totals in zip(counts[dim].values, table, strict=True):
            months = np.flatnonzero(~np.isnan(totals))
            totals = totals[months]
            edges = np.flatnonzero(np.diff(np.r_[False, totals == 0, False]))
            for start, end in edges.reshape(-1, 2):
                near = np.r_[totals[max(start - 12, 0) : start], totals[end : end + 12]]
                if near.sum() < 16 or _surprise(near, end - start) < -np.log(_IMPLAUSIBLE):
                    continue
                alike = np.isin(season[months], season[months[start:end]])
                alike[start:end] = False
                if end - start > 9 or not alike.any() or totals[alike].mean() > near.mean() / 10:
                    ends = time[months[start]], time[months[end - 1]]
                    found.append(Absence(dim, str(label), *ends, near.mean()))
    return found


def _surprise(near: np.ndarray, months: int) -> float:
    """Return minus the log of the negative binomial chance of so many empty months running."""
    dispersion = max(near.var() / near.mean(), 1.001)
    clusters = near.sum() * np.log(dispersion) / (dispersion - 1)
    return clusters * np.log1p(months / len(near))


def as_missing(counts: xr.DataArray, found: Sequence[Absence]) -> xr.DataArray:
    """Put NaN in the cells of the absences."""
    counts = counts.astype(float) if found else counts
    for absence in found:
        counts.loc[absence.cells] = np.nan
    return counts


def describe(found: Sequence[Absence], most: int = 30) -> str:
    """List absences, for a message."""
    texts = []
    for _, name, first, last, usual in found[:most]:
        when = f"in {first:%Y-%m}" if first == last else f"from {first:%Y-%m} to {last:%Y-%m}"
        texts.append(f"{name!r} {when} (usually {usual:,.0f} a month)")
    return ", ".join(texts) + (f" and {len(found) - most:,} more" if len(found) > most else "")
