"""What a table has for its readers' eyes: merged cells, notes, totals and rows with no month."""

import re
from itertools import chain

import numpy as np
import pandas as pd

from lrmar.data.reading import dates, stated, values
from lrmar.data.reading.account import Account, listing
from lrmar.data.reading.layout import Layout
from lrmar.data.reading.scan import Column, Scan
from lrmar.data.reading.table import Table
from lrmar.errors import InputError

# The shares of rows that may be dropped with a warning; more than this is refused.
_MOST_UNREADABLE = 0.01
MOST_BLANK = 1 / 3


def filled_down(scanned: Scan, table: Table, layout: Layout, account: Account) -> Scan:
    """Fill in labels of counts that are written only where they change, as merged cells are."""
    if not layout.counts:
        return scanned
    every = scanned.columns | scanned.others
    columns = {j: column for j, column in every.items() if j not in layout.unread}
    rows = np.flatnonzero(scanned.counts.marks().any(axis=1))
    filled = {}
    for j, column in columns.items():
        written = rows[column.marks()[rows]]
        if 0 < len(written) < 0.6 * len(rows) and written[0] == rows[0]:
            codes = column.codes.copy()
            codes[rows] = codes[written[np.searchsorted(written, rows, "right") - 1]]
            filled[j] = column._replace(codes=codes)
    labels = pd.DataFrame({j: column.codes for j, column in (columns | filled).items()})
    needed = filled.keys() & {*scanned.columns, *chain(*layout.parents.values())}
    if not needed or labels.iloc[rows].duplicated().any():
        return scanned
    account.note(
        f"In {table.name}, blank cells of {listing(map(table.title, filled))} were taken to "
        "repeat the label above them."
    )
    digest = pd.util.hash_pandas_object(labels, index=False).to_numpy().view(np.int64)
    return scanned._replace(
        columns={j: filled.get(j, column) for j, column in scanned.columns.items()},
        others={j: filled.get(j, column) for j, column in scanned.others.items()},
        identity=digest if layout.id is None else scanned.identity,
    )


def drop_notes(
    entries: pd.DataFrame, table: Table, layout: Layout, scanned: Scan, account: Account
) -> pd.DataFrame:
    """Drop what is in a table but is not data: empty rows, notes, repeated headers and totals."""
    width, are_counts = max(len(layout.counts), 1), bool(layout.counts)
    undated = (entries["day"].to_numpy().reshape(-1, width) == dates.NO_DAY).all(axis=1)
    filled = scanned.counts.marks().sum(axis=1, dtype=np.int16)
    titles = {table.header[j].casefold() for j in (*layout.counts, *scanned.columns)}

    def is_title(text: str) -> bool:
        return values.tidy(text).casefold() in titles

    titled = scanned.counts.marks(is_title).all(axis=1)
    total, labelled = np.zeros((2, scanned.rows), dtype=bool)
    totals: list[str] = []
    for j, column in scanned.columns.items():
        filled += column.marks() & (j not in table.titles)
        titled &= column.marks(is_title)
        # A label that is only named like a total, as "Total loss" is, is judged by its counts.
        is_total = values.may_be_total if j in layout.time else values.is_total
        said = set(filter(is_total, column.texts))
        # A column in which every label says "All" holds no parts, and so no total.
        if any(values.tidy(text) for text in column.texts if text not in said):
            total |= column.marks(said.__contains__) & (undated | are_counts)
            totals += sorted(map(values.tidy, said))
        if j in (layout.category, layout.area):
            total |= undated & column.marks(values.may_be_total)
            labelled |= column.marks()

    several = len(scanned.columns) + len(layout.counts) > 1
    lone = (filled == 1) & (undated | (layout.across == "time")) & several
    if are_counts and undated.any():
        # In any language, a row without a date that adds up all the others is their total.
        count = entries["count"].to_numpy().reshape(-1, width)
        parts = count[~undated & ~total]
        total |= undated & (count == np.nansum(parts, axis=0)).all(axis=1) & (len(parts) > 5)
        # With neither a date nor a label, a row of counts is one of totals or of units.
        lone |= undated & ~labelled & (layout.category is not None or layout.area is not None)
    if are_counts:
        grand = _grand_total(entries, layout, scanned, ~(undated | total))
        where = f"the grand total of {table.name}"
        stated.keep_rows(entries[np.repeat(grand, width)], where, account, "category", "area")
        totalled = entries[np.repeat(total | lone, width)]
        total |= grand
        stated.keep_rows(totalled, f"the rows of totals in {table.name}", account)
    else:
        worded = scanned.columns[layout.time[0]].marks() & undated & (filled == 2)
        footer = np.flatnonzero(total | lone | worded | (filled == 0))
        stated.keep_footer(footer[-5:], entries, table, layout, account)
    kinds = {
        "empty rows": filled == 0,
        f"totals {listing(dict.fromkeys(totals), 3)}".strip(): total,
        "notes and repeated headers": lone | titled,
    }
    for reason, rows in kinds.items():
        if rows.any():
            mask = rows[entries["row"]]
            if not (are_counts and rows is total):
                entries.loc[mask, "count"] = 0
            entries = account.drop(entries, mask, reason)
    return entries


def _grand_total(
    entries: pd.DataFrame, layout: Layout, scanned: Scan, dated: np.ndarray
) -> np.ndarray:
    """Mark the `dated` rows that total both the categories and the areas, in any language.

    No other row has their category or their area. They add up all the rest, or nearly so if they
    have the same word, or none, for both.
    """
    grand = np.zeros(scanned.rows, dtype=bool)
    if layout.category is None or layout.area is None:
        return grand
    category, area = scanned.columns[layout.category], scanned.columns[layout.area]
    count = entries["count"].to_numpy().reshape(scanned.rows, -1)
    size = count.sum(axis=1, where=count > 0) * dated
    top = size.argmax()
    own = [(column.codes == column.codes[top]) & dated for column in (category, area)]
    words = {values.tidy(column.texts[column.codes[top]]) for column in (category, area)} - {""}
    given, rest = size[own[0]].sum(), size[~own[0]].sum()
    adds_up = abs(given - rest) <= (0.25 * rest if len(words) < 2 else 0)
    several = len(np.unique(category.codes[dated])) > 2
    return own[0] if several and adds_up and given and (own[0] == own[1]).all() else grand


def drop_longer_periods(
    entries: pd.DataFrame, table: Table, layout: Layout, written: Column, account: Account
) -> pd.DataFrame:
    """Drop the counts of quarters and years that stand among those of months, or refuse them."""
    undated = (entries["day"] == dates.NO_DAY).to_numpy()
    if not undated.any():
        return entries
    count, month = entries["count"], dates.month_of(entries["day"].to_numpy()[~undated])
    period = np.array([*map(values.tidy, written.texts)])[written.codes[entries["row"][undated]]]
    sizes = count[undated].groupby(period).sum()
    kinds = {text: kind for text in sizes.index if (kind := dates.longer_period(text))}
    steps = np.diff(np.unique(month))
    # The financial years 2009/10 and 2010/11 pass for two months, thirteen months apart.
    if kinds and (undated.all() or (len(steps) and (steps == 13).all())):
        raise InputError(dates.NOT_MONTHLY.format(name=table.name, kind=min(kinds.values())))
    if not layout.counts:
        return entries
    # However it is worded, a period with a year in it is longer if it is as large as two months.
    large = sizes[sizes >= 2 * count[~undated].groupby(month).sum().median()].index
    longer = [text for text in large if re.search(r"(19|20)\d\d", text)]
    longer = sorted({*longer, *kinds}) if longer else []
    mask = undated.copy()
    mask[undated] = np.isin(period, longer)
    return account.drop(entries, mask, f"totals of quarters and years, {listing(longer, 3)}")


def drop_undated(
    entries: pd.DataFrame, table: Table, written: Column, are_counts: bool, account: Account
) -> pd.DataFrame:
    """Drop a few reports without a date. Refuse many, or any count."""
    undated = entries["day"] == dates.NO_DAY
    if not undated.any():
        return entries
    rows = entries["row"][undated].to_numpy()
    unreadable = rows[written.marks()[rows]]
    row = (unreadable if len(unreadable) else rows)[0]
    text = written.texts[written.codes[row]].strip()
    too_many = len(unreadable) > _MOST_UNREADABLE * len(entries) or undated.mean() > MOST_BLANK
    if not (are_counts or too_many):
        reason = f"with a blank or unreadable date, such as {text!r} in {table.place(row)}"
        return account.drop(entries, undated, reason)
    found = f"has {text!r}, which cannot be read as a date" if text else "has no date"
    account.fault(
        f"{table.place(row)} {found} (rows without a date: {len(np.unique(rows)):,}). "
        "Write dates like 2015-01-31 and months like 2015-01, or name another column as the time."
    )
    return entries[~undated]
