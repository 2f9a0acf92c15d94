"""From the rows of one table to entries: a count, with its day, category and area.

A row gives one entry, or one for each of its counts if the table is wide. Entries are a DataFrame
in the order of their `file` and `row`. Their `count` is NaN where the cell was blank.
"""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from lrmar.data.reading import dates, details, furniture, parents, stated, values
from lrmar.data.reading.account import Account, TableReading, listing, option
from lrmar.data.reading.layout import Layout, Request
from lrmar.data.reading.scan import NO_ID, Column, Scan, scan
from lrmar.data.reading.table import Table
from lrmar.errors import InputError

LABELS = ("category", "area", "fbi_code")
OUTSIDE = "outside the chosen period"

# With a larger share of unreadable cells than this, a column is not one of counts.
_MOST_INVALID = 0.2
_CELLS_SHOWN = 10


def read_entries(
    table: Table, file: int, layout: Layout, request: Request, account: Account
) -> pd.DataFrame:
    """Read the entries of `table` in the chosen period, without its totals, notes and blanks."""
    scanned = furniture.filled_down(scan(table, layout), table, layout, account)
    entries, written = _spread(table, file, layout, scanned, request.date_order, account)
    entries = furniture.drop_notes(entries, table, layout, scanned, account)
    entries = furniture.drop_longer_periods(entries, table, layout, written, account)

    days = entries["day"].to_numpy()
    outside = np.zeros(len(days), dtype=bool)
    if request.start is not None:
        outside |= (days < dates.first_day(request.start)) & (days != dates.NO_DAY)
    if request.end is not None:
        outside |= days >= dates.first_day(request.end + 1)
    entries = account.drop(entries, outside, OUTSIDE, warn=False)

    entries = furniture.drop_undated(entries, table, written, bool(layout.counts), account)

    for role, j in (("category", layout.category), ("area", layout.area)):
        if j is None or (role == "category" and layout.fbi_code is not None):
            continue
        labels = entries[role].cat
        lost = np.array([not values.tidy(name) for name in parents.names_in(labels)])[labels.codes]
        if lost.any() and lost.mean() > furniture.MOST_BLANK:
            raise InputError(
                f"The {role} column {table.title(j)!r} is blank in {lost.mean():.0%} of the rows, "
                f"the first being {table.place(entries['row'][lost].iloc[0])}. Fill it in, name "
                f"another column as the {role}, or leave that period out."
            )
        entries = account.drop(entries, lost, f"with a blank {table.title(j)!r}")

    invalid = entries["count"] == values.INVALID
    if layout.counts:
        entries = entries.assign(count=entries["count"].mask(invalid), invalid=invalid)
    entries, summed = details.sum_over(entries, table, layout, scanned, account)
    account.tables[file] = TableReading(table.name, table.encoding(), layout.parts(table, summed))
    if layout.counts:
        _judge_cells(entries, table, layout, scanned, request.gaps, account)
        stated.keep_columns(entries, table, layout, scanned, account)
    if layout.likely_id is not None:
        entries = _drop_further_rows(entries, table.title(layout.likely_id), account)
    return entries


def _judge_cells(
    entries: pd.DataFrame, table: Table, layout: Layout, scanned: Scan, gaps: str, account: Account
) -> None:
    """Refuse the cells that hold something other than a count, or say that they are missing."""
    invalid = entries["invalid"]
    if not invalid.any():
        return
    codes, texts = scanned.counts
    cells = [
        f"{table.place(row)} has {texts[codes[row, layout.counts.index(j)]][:40]!r} "
        f"under {table.title(j)!r}"
        for row, j in entries.loc[invalid, ["row", "column"]][:_CELLS_SHOWN].to_numpy()
    ]
    found = f"{invalid.sum():,} in all: {'; '.join(cells)}"
    found += "; ..." if invalid.sum() > len(cells) else ""
    rule = "A count must be a whole number, zero or more, and written like 1234 or 1,234."
    if invalid.mean() > _MOST_INVALID:
        raise InputError(
            f"Too many cells are not counts ({found}). {rule} Rates and shares cannot be used. "
            "Correct the cells, or name another column as the count."
        )
    if gaps == "missing":
        account.note(f"Cells that are not counts were taken as missing ({found}).")
    else:
        account.settle(
            "gaps",
            f"Some cells are not counts ({found}). {rule} Correct them, or give "
            f"{option('gaps', 'missing')} to have them imputed.",
            "missing",
        )


def _drop_further_rows(entries: pd.DataFrame, title: str, account: Account) -> pd.DataFrame:
    """Count once the rows that share a likely id, a date and labels, as for two motives."""
    ids = entries["identity"]
    if (ids == NO_ID).mean() > 0.5:
        account.note(f"{title!r} is mostly blank, so it was not taken to identify reports.")
        return entries
    shared = entries[ids.duplicated(keep=False) & (ids != NO_ID)]
    # An id that many reports of many dates share, such as "0" or "PENDING", stands for a blank.
    days = shared.groupby("identity")["day"]
    shared = shared[(days.transform("nunique") <= 10) | (days.transform("size") < len(ids) / 100)]
    again = shared.duplicated(["identity", "day", "category", "area"])
    if others := (shared.duplicated("identity") & ~again).sum():
        account.note(
            f"{others:,} rows share their {title!r} with a row of another date, category or area, "
            f"and were counted. To count each once only, give {option('id', title)}."
        )
    repeated = entries.index.isin(again.index[again])
    return account.drop(entries, repeated, f"with a repeated id in {title!r}")


def combine(parts: Sequence[pd.DataFrame], request: Request, account: Account) -> pd.DataFrame:
    """Join the entries of several tables, giving each label one spelling, in natural order."""
    entries = pd.concat([part.drop(columns=[*LABELS], errors="ignore") for part in parts])
    entries.index = pd.RangeIndex(len(entries))
    for role in (role for role in LABELS if role in parts[0]):
        raw = pd.api.types.union_categoricals([part[role] for part in parts])
        uses = np.bincount(raw.codes, minlength=len(raw.categories))
        written = parents.names_in(raw)
        spelt = values.usual_spellings(written, uses)
        changed = {spelt[i] for i in np.flatnonzero(uses) if values.label(written[i]) != spelt[i]}
        if changed:
            account.note(f"Spellings of {listing(sorted(changed), 3)} were merged.")
        named = request.names_parents(role)
        spelt = parents.kept_apart(spelt, raw, entries["day"].to_numpy(), named, account)
        used = sorted({spelt[i] for i in np.flatnonzero(uses)}, key=values.natural)
        codes = pd.Index(used).get_indexer(spelt).astype(raw.codes.dtype)[raw.codes]
        entries[role] = pd.Categorical.from_codes(codes, pd.Index(used))
    return entries


def _spread(
    table: Table, file: int, layout: Layout, scanned: Scan, order: str | None, account: Account
) -> tuple[pd.DataFrame, Column]:
    """Return an entry for every row and column of counts, and the rows' dates as written."""
    rows, width = scanned.rows, max(len(layout.counts), 1)
    titles = [table.header[j] for j in layout.counts]
    constant = np.zeros(rows, dtype=np.uint8)

    def down(array: np.ndarray) -> np.ndarray:
        return array if width == 1 else np.repeat(array, width)

    def along(array: Sequence[int] | np.ndarray) -> np.ndarray:
        return np.tile(np.asarray(array, dtype=np.int16), rows)

    time = [scanned.columns[j] for j in layout.time] or [Column(constant, [""])]
    written = _joined(time, _date)
    texts = written.texts
    if layout.across == "time":
        years = [dates.ungrouped(year) for year in written.texts]
        texts = [f"{year} {title}" for year in years for title in titles] if layout.time else titles
    days = dates.parse_days(texts, order, table.name, bool(layout.counts), account)
    if layout.day_behind:
        days[days != dates.NO_DAY] += 1
        account.note(f"The times in {table.name} were taken for local midnights, written in UTC.")
    if layout.across == "time":
        day = days.reshape(-1, width)[written.codes].ravel()
    else:
        day = down(days[written.codes])

    count = np.ones(rows)
    if layout.counts:
        numbers = values.parse_counts(scanned.counts.texts, table.decimal_comma)
        count = np.array(numbers)[scanned.counts.codes.ravel()]

    data: dict[str, object] = {
        "file": np.full(rows * width, file, dtype=np.int16),
        "row": down(np.arange(rows, dtype=np.int32)),
        "column": along(layout.counts or [0]),
        "day": day,
        "count": count,
        "identity": down(np.full(rows, NO_ID) if scanned.identity is None else scanned.identity),
    }
    for role, j in zip(LABELS, (layout.category, layout.area, layout.fbi_code), strict=True):
        if role == layout.across:
            data[role] = pd.Categorical.from_codes(along(range(width)), pd.Index(titles))
        elif j is not None or role != "fbi_code":
            column = Column(constant, ["All"]) if j is None else scanned.columns[j]
            above = [scanned.others[k] for k in layout.parents.get(role, ())]
            column = _joined([column, *above], parents.UNDER.join)
            data[role] = pd.Categorical.from_codes(down(column.codes), pd.Index(column.texts))
    return pd.DataFrame(data, copy=False), written


def _joined(parts: list[Column], join: Callable[[list[str]], str]) -> Column:
    """Write several columns as one."""
    if len(parts) == 1:
        return parts[0]
    shape = [len(part.texts) for part in parts]
    codes, flat = pd.factorize(np.ravel_multi_index([part.codes for part in parts], shape))
    combinations = np.transpose(np.unravel_index(flat, shape))
    cells = ([part.texts[i] for part, i in zip(parts, at, strict=True)] for at in combinations)
    return Column(codes, list(map(join, cells)))


def _date(cells: list[str]) -> str:
    """Write a year, a month and perhaps a day as a date."""
    year, month, *day = map(dates.ungrouped, cells)
    # A year such as 2019-20 or 15 must not pass for a date with the month that follows it.
    space = " " if len(year) == 4 or not (year or month) else " and "
    return space.join([year, str(dates.month_part(month) or month), *day])
