"""Nothing is counted twice: repeated ids, repeated rows, overlapping files and unnamed totals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lrmar.data.reading import dates
from lrmar.data.reading.account import Account, option
from lrmar.data.reading.entries import LABELS
from lrmar.data.reading.layout import Layout
from lrmar.data.reading.scan import NO_ID
from lrmar.data.reading.table import Table
from lrmar.errors import InputError

# Two files are versions of the same data if this share of their common counts agrees.
_SAME_DATA = 0.9


def drop_repeated_ids(
    entries: pd.DataFrame, layouts: Sequence[Layout], named: bool, account: Account
) -> pd.DataFrame:
    """Keep the last row with each id, taking the file that reaches furthest for the last."""
    ids = entries["identity"].to_numpy()
    usable = _by_file([layout.id is not None for layout in layouts], entries) & (ids != NO_ID)
    ordered = ids[usable]
    ordered.sort()
    twice = np.unique(ordered[1:][ordered[1:] == ordered[:-1]])
    if not len(twice):
        return entries
    at = np.flatnonzero(usable & pd.Series(ids).isin(twice).to_numpy())
    reach = entries.groupby("file")["day"].max().reindex(range(len(layouts))).to_numpy()
    at = at[np.lexsort((reach[entries["file"].to_numpy()[at]], ids[at]))]
    earlier = ids[at[:-1]] == ids[at[1:]]
    differs = np.zeros(len(earlier), dtype=bool)
    for key in _keys(entries):
        cells = _numbers(entries, key)[at]
        differs |= earlier & (cells[:-1] != cells[1:])
    if not named and differs.sum() > max(2, 0.1 * len(ordered)):
        raise InputError(
            f"{differs.sum():,} rows share an id with a row of another date, category or area, so "
            f"the id column may not identify reports. Name it with {option('id')} to count each id "
            'once all the same, or give "" to count every row.'
        )
    if differs.any():
        account.note(f"{differs.sum():,} repeated ids came with other details; the last were used.")
    repeated = np.zeros(len(entries), dtype=bool)
    repeated[at[:-1][earlier]] = True
    return account.drop(entries, repeated, "with a repeated id")


def drop_repeated_rows(
    entries: pd.DataFrame, tables: Sequence[Table], layouts: Sequence[Layout], account: Account
) -> pd.DataFrame:
    """In a table of counts, drop copied rows. Rows that only share their labels are added up."""
    repeated = np.zeros(len(entries), dtype=bool)
    for file, (table, layout) in enumerate(zip(tables, layouts, strict=True)):
        if not layout.counts or layout.id is not None:
            continue
        mine = (entries["file"] == file).to_numpy()
        part, keys = entries[mine], [*_keys(entries), "identity"]
        shared = part.duplicated(keys).to_numpy()
        if not shared.any():
            continue
        copies = part.duplicated([*keys, "count"]).to_numpy()
        if (copies == shared).all() and part["count"].max() > 1:
            repeated[mine] = copies
        else:
            account.note(
                f"Rows with the same date and labels were added up, such as "
                f"{table.place(part['row'][shared].iloc[0])} and an earlier one."
            )
    return account.drop(entries, repeated, "copies of an earlier row")


def drop_overlaps(
    entries: pd.DataFrame, tables: Sequence[Table], layouts: Sequence[Layout], account: Account
) -> pd.DataFrame:
    """Where files without ids count the same thing, keep the file that reaches furthest."""
    if len(tables) == 1:
        return entries
    file = entries["file"].to_numpy()
    has_id = _by_file([layout.id is not None for layout in layouts], entries)
    has_id &= entries["identity"].to_numpy() != NO_ID
    # Files with ids are already free of repeats, so together they act as one.
    identified = np.unique(file[has_id])
    source = np.where(np.isin(file, identified), identified[:1].sum(), file)
    if source.min() == source.max():
        return entries
    monthly = any(layout.counts for layout in layouts) and _any_monthly(entries)
    time = dates.month_of(entries["day"].to_numpy()) if monthly else entries["day"].to_numpy()
    cells = entries[_keys(entries)].assign(day=time, source=source, count=entries["count"])
    groups = cells.groupby(["source", *_keys(entries)], observed=True)
    sums = groups["count"].sum(min_count=1)
    spans = cells.groupby("source")["day"].agg(["min", "max"]).sort_values("max", kind="stable")

    superseded = pd.Series(False, index=sums.index)
    for i, old in enumerate(spans.index):
        for new in spans.index[i + 1 :][spans["min"].iloc[i + 1 :] <= spans["max"][old]]:
            before, after = sums.loc[old], sums.loc[new].dropna()
            shared = before.index.isin(after.index)
            blank = sums.loc[new].isna() & sums.loc[new].index.isin(before.dropna().index)
            superseded.loc[new] = (superseded.loc[new] | blank).to_numpy()
            if shared.any():
                newer = spans["max"][new] > spans["max"][old]
                _compare(before.dropna(), after, tables[old], tables[new], newer, account)
                superseded.loc[old] = superseded.loc[old].to_numpy() | shared
    mask = superseded.to_numpy()[groups.ngroup().to_numpy()]
    return account.drop(entries, mask, "also in another file")


def _compare(
    before: pd.Series, after: pd.Series, old: Table, new: Table, newer: bool, account: Account
) -> None:
    """Refuse two files whose common cells are neither copies nor a later revision."""
    both = pd.concat([before, after], axis=1, keys=["old", "new"], join="inner")
    differing = both[both["old"] != both["new"]]
    if differing.empty:
        return
    # The older file may have been made before its last day or month was over.
    days = both.index.get_level_values("day")
    settled = both[days < days.max()] if days.min() < days.max() else both
    if not newer or settled.min(axis=1).sum() < _SAME_DATA * settled.max(axis=1).sum():
        raise InputError(
            f"{old.name} and {new.name} overlap but disagree in {len(differing):,} counts, such as "
            f"{differing['old'].iloc[0]:,.0f} against {differing['new'].iloc[0]:,.0f} for "
            f"{' in '.join(map(repr, differing.index[0][1:3]))}. If they hold different reports, "
            f"join them into one table or name a column of ids with {option('id')}. Otherwise "
            "remove the common period from one of them."
        )
    account.note(
        f"{old.name} and {new.name} disagree in {len(differing):,} counts; the second, which "
        "reaches further, was used."
    )


def drop_unnamed_totals(entries: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Drop a label, such as the city's name, that is always the sum of two or more others."""
    for role, other in (("category", "area"), ("area", "category")):
        sums = entries.groupby(role, observed=True)["count"].sum()
        if (sums > 0).sum() < 3 or 2 * sums.max() != sums.sum() or sums.max() < 50:
            continue
        mask = entries[role] == sums.idxmax()
        signed = entries["count"].where(mask, -entries["count"])
        balance = signed.groupby([entries["day"], entries[other]], observed=True).sum()
        if len(balance) > 5 and not balance.any():
            entries = account.drop(entries, mask, f"{sums.idxmax()!r}, the total of the others")
    return entries


def _keys(entries: pd.DataFrame) -> list[str]:
    return ["day", *(role for role in LABELS if role in entries)]


def _numbers(entries: pd.DataFrame, key: str) -> np.ndarray:
    return (entries[key] if key == "day" else entries[key].cat.codes).to_numpy()


def _by_file(flags: list[bool], entries: pd.DataFrame) -> np.ndarray:
    return np.array(flags)[entries["file"].to_numpy()]


def _any_monthly(entries: pd.DataFrame) -> bool:
    """Say whether some file has only one date in each of its months."""
    days = entries.groupby("file")["day"].unique()
    return any(
        len(set(dates.month_of(d))) == len(d)
        and (len(d) > 1 or d[0] == dates.first_day(dates.month_of(d)[0]))
        for d in days
    )
