"""From the rows of one table to entries: a count, with its day, category and area.

A row gives one entry, or one for each of its counts if the table is wide. Entries are a DataFrame
in the order of their `file` and `row`. Their `count` is NaN where the cell was blank.
"""

from collections.abc import Sequence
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
_MOST_UNDATED = 0.01
_MOST_UNLABELLED = 1 / 3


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

    undated = entries["day"] == dates.NO_DAY
    if undated.any():
        row = entries["row"][undated].iloc[0]
        text = written.texts[written.codes[row]]
        blank = np.array([not values.tidy(text) for text in written.texts])
        lost = undated & blank[written.codes[entries["row"]]]
        if (
            layout.counts
            or (undated & ~lost).mean() > _MOST_UNDATED
            or lost.mean() > _MOST_UNLABELLED
        ):
            raise _not_a_date(table.place(row), text)
        reason = f"with a blank or unreadable date, such as {text!r} in {table.place(row)}"
        entries = account.drop(entries, undated, reason)

    for role, j in (("category", layout.category), ("area", layout.area)):
        if j is None or (role == "category" and layout.fbi_code is not None):
            continue
        labels = entries[role].cat
        lost = np.array([not values.tidy(text) for text in labels.categories])[labels.codes]
        if lost.any() and lost.mean() > _MOST_UNLABELLED:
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
    joined = {
        key: np.concatenate([part[key].to_numpy() for part in parts])
        for key in parts[0]
        if key not in LABELS
    }
    entries = pd.DataFrame(joined, copy=False)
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
    rows = len(scanned.subtotal)
    filled, headed = np.zeros(rows, dtype=np.int16), np.zeros(rows, dtype=np.int16)
    total = np.zeros(rows, dtype=bool)
    for j, column in scanned.columns.items():
        keys = [
            text.strip().casefold() if j in layout.time else values.tidy(text).casefold()
            for text in column.texts
        ]
        filled += column.marks(keys)
        headed += column.marks([key.lstrip("\ufeff") == table.header[j].casefold() for key in keys])
        if j not in layout.counts:
            said = (
                [bool(key) and not key[0].isdigit() and values.is_total(key) for key in keys]
                if j in layout.time
                else [values.is_total(key) for key in keys]
            )
            if j in layout.time or any(key and not s for key, s in zip(keys, said, strict=True)):
                total |= column.marks(said)

    row = entries["row"].to_numpy()
    undated = (entries["day"] == dates.NO_DAY).to_numpy()
    lone = (filled[row] == 1) & (undated | (layout.across == "time")) & (len(scanned.columns) > 1)
    empty = (filled[row] == 0) | lone | (headed[row] == len(scanned.columns))
    total = total[row] & (undated | bool(layout.counts))
    if scanned.subtotal.any():
        # A "Total" among the details is one only beside the rows that it adds up.
        plain = pd.Series(~scanned.subtotal[row]).groupby(
            [entries["category"].cat.codes, entries["area"].cat.codes]
        )
        total |= scanned.subtotal[row] & plain.transform("any").to_numpy()
    if not (empty | total).any():
        return entries
    entries = entries.assign(count=entries["count"].mask(empty | (total & (not layout.counts)), 0))
    blank = filled[row] == 0
    entries = account.drop(entries, blank, "empty rows")
    entries = account.drop(entries, (total & ~empty)[~blank], "totals")
    return account.drop(entries, empty[~blank & ~(total & ~empty)], "notes and repeated headers")


def _not_a_date(place: str, text: str) -> InputError:
    found = f"has {text!r}, which cannot be read as a date" if text.strip() else "has no date"
    serial = values.label(text).isdigit() and len(values.label(text)) == 5
    remedy = "If it is a spreadsheet's day number, format the column as dates. " * serial
    return InputError(
        f"{place} {found}. {remedy}Write dates like 2015-01-31 and months like 2015-01, or name "
        f"another column with {option('time')}."
    )
