"""From entries to the tensor of counts, through the paper's recoding if they are Chicago's."""

import re
import warnings
from difflib import get_close_matches
from operator import eq

import numpy as np
import pandas as pd
import xarray as xr

from lrmar.data import recoding
from lrmar.data.irregular import Absence, absences, as_missing, describe
from lrmar.data.ledger import Entry, accounting, record
from lrmar.data.reading import dates, limits, totals
from lrmar.data.reading.account import Account, option, starts_row
from lrmar.data.reading.entries import LABELS
from lrmar.data.reading.values import folded, natural
from lrmar.data.tensor import to_tensor
from lrmar.errors import InputError


def by_month(entries: pd.DataFrame) -> pd.DataFrame:
    """Give the entries a `month`, and the `count`, source `rows`, `entries` and `blanks` to add."""
    labels = [role for role in LABELS if role in entries]
    sums = {
        "count": entries["count"].fillna(0),
        "rows": starts_row(entries),
        "entries": np.ones(len(entries), dtype=bool),
        "blanks": entries["count"].isna(),
    }
    lines = entries[labels].assign(month=dates.month_of(entries["day"].to_numpy()))
    if "fbi_code" in labels:  # the recoding is slow unless equal lines are added up first
        line = totals.numbered(lines, ["month", *labels])
        sums = {name: np.bincount(line, column).astype(np.int64) for name, column in sums.items()}
        lines = lines[~pd.Series(line).duplicated().to_numpy()]
    return lines.assign(**sums)


def monthly_totals(lines: pd.DataFrame) -> pd.DataFrame:
    """Add up the `count` and the `blanks` of each month that has rows."""
    first = lines["month"].min()
    month = np.subtract(lines["month"].to_numpy(), first, dtype=np.intp)
    sums = pd.DataFrame({name: np.bincount(month, lines[name]) for name in ("count", "blanks")})
    return sums.set_axis(sums.index + first)[np.bincount(month) > 0]


def assemble(
    lines: pd.DataFrame, districts: bool, gaps: str, missing: np.ndarray, account: Account
) -> xr.DataArray:
    """Make the tensor with its ledger. `districts` says that the areas are Chicago's districts."""
    time = _starts(np.arange(lines["month"].min(), lines["month"].max() + 1))
    if "fbi_code" in lines and not districts:
        lines = _recode_categories(lines, account)

    def tensor(column: str) -> xr.DataArray:
        month = pd.Categorical.from_codes(lines["month"] - lines["month"].min(), time)
        table = lines.assign(count=lines[column], month=month)
        if districts:
            return _recode(table, time, account if column == "count" else Account())
        axes = {role: _used(lines[role]) for role in LABELS[:2]}
        for role, labels in axes.items():
            limits.check_labels(role, len(labels))
        limits.check("The result", len(time) * len(axes["category"]) * len(axes["area"]), "cells")
        kept = Entry("kept", "counted", int(table["rows"].sum()), int(table["count"].sum()))
        return record(to_tensor(table, time, *axes.values()), [kept])

    counts = tensor("count")
    ledger = [Entry(*line) for line in accounting(counts).itertuples(index=False)]
    if gaps == "missing" and (len(missing) or lines["blanks"].any()):
        unknown = (tensor("blanks") > 0) | counts["time"].isin(_starts(missing))
        if hidden := int(counts.where(unknown, 0).sum()):
            account.lose("in a cell that also has a blank, and so is missing", 0, hidden)
            ledger[0] = ledger[0]._replace(reports=ledger[0].reports - hidden)
        counts = counts.copy(data=np.where(unknown, np.nan, counts))
    if found := absences(counts):
        counts = _mark_absences(counts, found, tensor("entries"), gaps, account)
    if "fbi_code" not in lines:
        for role in LABELS[:2]:
            _note_misspellings(counts.transpose(role, "time", ...), role, account)
    return record(counts, [*ledger, *account.dropped.values()])


def _note_misspellings(counts: xr.DataArray, role: str, account: Account) -> None:
    """Point out a label that is used just where a near-identical one is not."""
    labels, used = counts[role].to_numpy(), counts.to_numpy() > 0
    in_month = np.asarray(used.any(axis=2))
    rarest = np.argsort(in_month.sum(axis=1))[:300]
    for rare in (i for i in rarest if 0 < in_month[i].mean() <= 0.5):
        steady = np.flatnonzero((in_month | in_month[rare]).mean(axis=1) >= 0.9)
        spellings = {folded(labels[i]): i for i in steady}
        for match in get_close_matches(folded(labels[rare]), spellings, cutoff=0.75):
            usual, series = spellings[match], used[rare].any(axis=0)
            together = (used[usual] | used[rare])[:, series].any(axis=1).mean()
            numbers = (re.findall(r"\d+", labels[i]) for i in (rare, usual))
            if together >= 0.9 and not (used[usual] & used[rare]).any() and eq(*numbers):
                account.note(
                    f"{str(labels[rare])!r} appears only where {str(labels[usual])!r} does not, so "
                    "one is likely a misspelling of the other. Both were kept; correct the file."
                )


def _mark_absences(
    counts: xr.DataArray, found: list[Absence], entries: xr.DataArray, gaps: str, account: Account
) -> xr.DataArray:
    """Name the absences. Those that have no rows, not even of zeros, follow `gaps`."""
    rowless = [absence for absence in found if not entries.sel(absence.cells).any()]
    zeros = [absence for absence in found if absence not in rowless]
    if rowless:
        fate = "missing" if gaps == "missing" else "zeros"
        advice = f" To have them imputed, give {option('gaps', 'missing')}." * (gaps == "refuse")
        account.note(
            f"There are no rows for {describe(rowless)}. An absence is seldom a fall in crime; "
            f"these months were read as {fate}.{advice}"
        )
    if zeros:
        account.note(
            f"There are only zeros for {describe(zeros)}, which may be a gap in recording."
        )
    return as_missing(counts, rowless) if gaps == "missing" else counts


def _used(labels: pd.Series) -> list[str]:
    uses = labels.value_counts()
    return sorted(uses.index[uses > 0], key=natural)


def _starts(months: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(months.astype("M8[M]").astype("M8[ns]"))


def _recode(lines: pd.DataFrame, time: pd.DatetimeIndex, account: Account) -> xr.DataArray:
    table = lines.rename(columns={"category": "iucr", "area": "district"})
    table = table.astype({"month": time.dtype})
    # The months without rows have been judged already, so each gets a line with no reports.
    idle = table.iloc[[0] * len(time)].assign(month=time, count=0, rows=0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        counts = recoding.recode(pd.concat([table, idle], ignore_index=True))
    for warning in caught:
        account.note(str(warning.message).partition(" `lrmar.accounting`")[0])
    lost = accounting(counts).query("outcome == 'dropped'")["reports"].sum()
    if lost:
        account.note(f"The Chicago recoding leaves out {lost:,} reports in all.")
    return counts


def _recode_categories(lines: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Give Chicago's reports the paper's categories, leaving their areas as they are."""
    any_district = recoding.rules("districts").index[0]
    fates, line = recoding.classify(lines.assign(iucr=lines["category"], district=any_district))
    lost = fates["outcome"] == "dropped"
    for reason, group in fates[lost].groupby("reason"):
        account.lose(str(reason), int(group["rows"].sum()), int(group["reports"].sum()))
    if lost.all():
        raise InputError("No report has one of Chicago's FBI codes. Name another category column.")
    names = fates["category_code"].map(recoding.rules("categories")["name"]).to_numpy()
    return lines.assign(category=names[line])[~lost.to_numpy()[line]]
