"""From entries to the tensor of counts, through the paper's recoding if they are Chicago's."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr

from lrmar.data import recoding
from lrmar.data.ledger import Entry, accounting, record
from lrmar.data.reading import limits
from lrmar.data.reading.account import Account, starts_row
from lrmar.data.reading.entries import LABELS
from lrmar.data.reading.values import natural
from lrmar.data.tensor import to_tensor
from lrmar.errors import InputError


def add_up(entries: pd.DataFrame, month: np.ndarray) -> pd.DataFrame:
    """Sum the `count`, the source `rows` and the `blanks` of each month and set of labels."""
    labels = {role: entries[role].cat for role in LABELS if role in entries}
    first = month.min()
    key = (month - first).astype(np.int64)
    for column in labels.values():
        key *= len(column.categories)
        key += column.codes.to_numpy()
    line, key = pd.factorize(key)
    count = entries["count"].to_numpy()
    blank = np.isnan(count)
    lines = pd.DataFrame(
        {
            "count": np.bincount(line, np.where(blank, 0, count)).astype(np.int64),
            "rows": np.bincount(line[starts_row(entries)], minlength=len(key)),
            "blanks": np.bincount(line[blank], minlength=len(key)),
        }
    )
    for role, column in reversed(labels.items()):
        key, codes = np.divmod(key, len(column.categories))
        lines[role] = pd.Categorical.from_codes(codes, column.categories).remove_unused_categories()
    return lines.assign(month=key + first)


def assemble(
    lines: pd.DataFrame, districts: bool, gaps: str, missing: np.ndarray, account: Account
) -> xr.DataArray:
    """Make the tensor with its ledger. `districts` says that the areas are Chicago's districts."""
    time = _starts(np.arange(lines["month"].min(), lines["month"].max() + 1))
    lines = lines.assign(month=_starts(lines["month"].to_numpy()))
    if "fbi_code" in lines and not districts:
        lines = _recode_categories(lines, account)

    def tensor(column: str) -> xr.DataArray:
        table = lines.assign(count=lines[column])
        if districts:
            return _recode(table, time, account if column == "count" else Account())
        categories, areas = (sorted(set(lines[role]), key=natural) for role in LABELS[:2])
        limits.check_shape(len(time), len(categories), len(areas))
        kept = Entry("kept", "counted", int(table["rows"].sum()), int(table["count"].sum()))
        return record(to_tensor(table, time, categories, areas), [kept])

    counts = tensor("count")
    ledger = [Entry(*line) for line in accounting(counts).itertuples(index=False)]
    if gaps == "missing" and (len(missing) or lines["blanks"].any()):
        unknown = (tensor("blanks") > 0) | counts["time"].isin(_starts(missing))
        if hidden := int(counts.where(unknown, 0).sum()):
            account.lose("in a cell that also has a blank, and so is missing", 0, hidden)
            ledger[0] = ledger[0]._replace(reports=ledger[0].reports - hidden)
        counts = counts.copy(data=np.where(unknown, np.nan, counts))
    return record(counts, [*ledger, *account.dropped.values()])


def _starts(months: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(months.astype("M8[M]").astype("M8[ns]"))


def _recode(lines: pd.DataFrame, time: pd.DatetimeIndex, account: Account) -> xr.DataArray:
    table = lines.rename(columns={"category": "iucr", "area": "district"})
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
