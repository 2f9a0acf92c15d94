"""From the rows of one table to entries: a count, with its day, category and area.

A row gives one entry, or one for each of its counts if the table is wide. Entries are a DataFrame
in the order of their `file` and `row`. Their `count` is NaN where the cell was blank.
"""

import re
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from lrmar.data.reading import dates, values
from lrmar.data.reading.account import Account, listing, option
from lrmar.data.reading.layout import Layout
from lrmar.data.reading.scan import NO_ID, Column, Scan, scan
from lrmar.data.reading.table import Table
from lrmar.errors import InputError

LABELS = ("category", "area", "fbi_code")

# The shares of rows that may be dropped with a warning; more than this is refused.
_MOST_UNREADABLE = 0.01
_MOST_BLANK = 1 / 3


class Period(NamedTuple):
    """The first and last month to keep, if any were chosen."""

    start: int | None
    end: int | None


def read_entries(
    table: Table, file: int, layout: Layout, order: str | None, period: Period, account: Account
) -> pd.DataFrame:
    """Read the entries of `table` that fall in `period`, without its totals, notes and blanks."""
    scanned = scan(table, layout)
    entries, written = _spread(table, file, layout, scanned, order)
    entries = _drop_furniture(entries, table, layout, scanned, account)

    days = entries["day"].to_numpy()
    outside = np.zeros(len(days), dtype=bool)
    if period.start is not None:
        outside |= (days < dates.first_day(period.start)) & (days != dates.NO_DAY)
    if period.end is not None:
        outside |= days >= dates.first_day(period.end + 1)
    entries = account.drop(entries, outside, "outside the chosen period", warn=False)

    entries = _drop_undated(entries, table, written, bool(layout.counts), account)

    for role, j in (("category", layout.category), ("area", layout.area)):
        if j is None or (role == "category" and layout.fbi_code is not None):
            continue
        labels = entries[role].cat
        lost = np.array([not values.tidy(text) for text in labels.categories])[labels.codes]
        if lost.any() and lost.mean() > _MOST_BLANK:
            raise InputError(
                f"The {role} column {table.header[j]!r} is blank in {lost.mean():.0%} of the rows, "
                f"the first being {table.place(entries['row'][lost].iloc[0])}. Fill it in, name "
                f"another column with {option(role)}, or leave that period out."
            )
        entries = account.drop(entries, lost, f"with a blank {table.header[j]!r}")

    if (invalid := entries["count"] == values.INVALID).any():
        row, j = (int(entries[key][invalid].iloc[0]) for key in ("row", "column"))
        cells = scanned.columns[j]
        raise InputError(
            f"{table.place(row)} has {cells.texts[cells.codes[row]]!r} under {table.header[j]!r}. "
            "A count must be a whole number, zero or more, and written like 1234 or 1,234. "
            f"Correct the cell, or name the column of counts with {option('count')}."
        )
    return entries


def combine(parts: Sequence[pd.DataFrame], account: Account) -> pd.DataFrame:
    """Join the entries of several tables, giving each label one spelling, in natural order."""
    entries = pd.concat([part.drop(columns=[*LABELS], errors="ignore") for part in parts])
    entries.index = pd.RangeIndex(len(entries))
    for role in (role for role in LABELS if role in parts[0]):
        raw = pd.api.types.union_categoricals([part[role] for part in parts])
        uses = np.bincount(raw.codes, minlength=len(raw.categories))
        spelt = values.usual_spellings(list(raw.categories), uses)
        used = sorted({spelt[i] for i in np.flatnonzero(uses)}, key=values.natural)
        codes = pd.Index(used).get_indexer(spelt).astype(raw.codes.dtype)[raw.codes]
        entries[role] = pd.Categorical.from_codes(codes, pd.Index(used))
        changed = {
            spelt[i] for i in np.flatnonzero(uses) if values.label(raw.categories[i]) != spelt[i]
        }
        if changed:
            account.note(f"Spellings of {listing(sorted(changed), 3)} were merged.")
    return entries


def note_absent_labels(entries: pd.DataFrame, tables: Sequence[Table], account: Account) -> None:
    """Point out labels that are zero for a while only because a file of counts lacks them."""
    if len(tables) == 1:
        return
    spans = entries.groupby("file")["day"].agg(["min", "max"])
    for role in ("category", "area"):
        reach = entries.groupby(role, observed=True)["day"].agg(["min", "max"])
        present = entries.groupby("file")[role].nunique()
        for file in present.index[present < len(reach)]:
            first, last = spans.loc[file]
            absent = reach.index[(reach["min"] > last) | (reach["max"] < first)]
            if len(absent):
                name = tables[file].name
                account.note(f"{name} has no rows for {listing(absent, 3)}, taken as zero there.")
                break


def _spread(
    table: Table, file: int, layout: Layout, scanned: Scan, order: str | None
) -> tuple[pd.DataFrame, Column]:
    """Return an entry for every row and column of counts, and the rows' dates as written."""
    rows, width = len(scanned.subtotal), max(len(layout.counts), 1)
    titles = [table.header[j] for j in layout.counts]
    constant = np.zeros(rows, dtype=np.uint8)

    def down(array: np.ndarray) -> np.ndarray:
        return array if width == 1 else np.repeat(array, width)

    def along(array: Sequence[int] | np.ndarray) -> np.ndarray:
        return np.tile(np.asarray(array, dtype=np.int16), rows)

    written = _joined([scanned.columns[j] for j in layout.time] or [Column(constant, [""])])
    if layout.across == "time":
        texts = [f"{year} {title}" for year in written.texts for title in titles]
        grid = dates.parse_days(texts if layout.time else titles, order, table.name)
        day = grid.reshape(-1, width)[written.codes].ravel()
    else:
        day = down(dates.parse_days(written.texts, order, table.name)[written.codes])

    count = np.ones(rows)
    if layout.counts:
        cells = [scanned.columns[j] for j in layout.counts]
        spellings = list({text for column in cells for text in column.texts})
        parsed = dict(
            zip(spellings, values.parse_counts(spellings, table.decimal_comma), strict=True)
        )
        count = np.column_stack(
            [np.array([parsed[text] for text in column.texts])[column.codes] for column in cells]
        ).ravel()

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
            data[role] = pd.Categorical.from_codes(down(column.codes), pd.Index(column.texts))
    return pd.DataFrame(data, copy=False), written


def _joined(parts: list[Column]) -> Column:
    """Write year, month and day columns as one."""
    if len(parts) == 1:
        return parts[0]
    shape = [len(part.texts) for part in parts]
    codes, flat = pd.factorize(np.ravel_multi_index([part.codes for part in parts], shape))
    texts = [
        [values.label(part.texts[i]) for i in indices]
        for part, indices in zip(parts, np.unravel_index(flat, shape), strict=True)
    ]
    # A year such as 2019-20 or 15 must not pass for a date with the month that follows it.
    return Column(
        codes,
        [
            " ".join(cells) if len(cells[0]) == 4 or not any(cells) else "year " + " ".join(cells)
            for cells in zip(*texts, strict=True)
        ],
    )


def _drop_furniture(
    entries: pd.DataFrame, table: Table, layout: Layout, scanned: Scan, account: Account
) -> pd.DataFrame:
    """Drop what is in a table but is not data: empty rows, notes, repeated headers and totals."""
    filled, titled = np.zeros((2, len(scanned.subtotal)), dtype=np.int16)
    total = np.zeros(len(filled), dtype=bool)
    totals: list[str] = []
    for j, column in scanned.columns.items():
        texts = [values.tidy(text).casefold() for text in column.texts]
        filled += column.marks(texts)
        titled += column.marks([text == table.header[j].casefold() for text in texts])
        said = [j not in layout.counts and values.is_total(text) for text in texts]
        # A column in which every label says "All" holds no parts, and so no total.
        if sum(said) < sum(map(bool, texts)):
            total |= column.marks(said)
            totals += [values.tidy(text) for text in compress(column.texts, said)]

    row = entries["row"].to_numpy()
    undated = (entries["day"] == dates.NO_DAY).to_numpy()
    total = total[row] & (undated | bool(layout.counts))
    if scanned.subtotal.any():
        # A "Total" among the details is one only beside the rows that it adds up.
        labels = [entries[role].cat.codes for role in ("category", "area")]
        has_parts = pd.Series(~scanned.subtotal[row]).groupby(labels).transform("any")
        total |= scanned.subtotal[row] & has_parts.to_numpy()
    lone = (filled == 1)[row] & (undated | (layout.across == "time")) & (len(scanned.columns) > 1)
    kinds = {
        "empty rows": (filled == 0)[row],
        "notes and repeated headers": lone | (titled == len(scanned.columns))[row],
        f"totals {listing(dict.fromkeys(totals), 3)}".strip(): total,
    }
    for reason, mask in kinds.items():
        if mask.any():
            if not (layout.counts and mask is total):
                entries.loc[mask[entries.index], "count"] = 0
            entries = account.drop(entries, mask[entries.index], reason)
    return entries


def _drop_undated(
    entries: pd.DataFrame, table: Table, written: Column, are_counts: bool, account: Account
) -> pd.DataFrame:
    """Drop a few reports without a date. Refuse many, or any count."""
    undated = entries["day"] == dates.NO_DAY
    if not undated.any():
        return entries
    rows = entries["row"][undated].to_numpy()
    unreadable = rows[written.marks([values.tidy(text) for text in written.texts])[rows]]
    row = (unreadable if len(unreadable) else rows)[0]
    text = written.texts[written.codes[row]].strip()
    too_many = len(unreadable) > _MOST_UNREADABLE * len(entries) or undated.mean() > _MOST_BLANK
    if not (are_counts or too_many):
        reason = f"with a blank or unreadable date, such as {text!r} in {table.place(row)}"
        return account.drop(entries, undated, reason)
    found = f"has {text!r}, which cannot be read as a date" if text else "has no date"
    if re.fullmatch(r"\d{5}([.,]\d*)?", text):
        found += ". If it is a spreadsheet's day number, format the column as dates"
    raise InputError(
        f"{table.place(row)} {found}. Write dates like 2015-01-31 and months like 2015-01, or "
        f"name another column with {option('time')}."
    )
