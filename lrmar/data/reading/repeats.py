"""Nothing is counted twice: repeated ids, repeated rows, overlapping files and unnamed totals."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from lrmar.data.reading import dates
from lrmar.data.reading.account import Account, option, starts_row
from lrmar.data.reading.entries import LABELS
from lrmar.data.reading.layout import Layout
from lrmar.data.reading.scan import NO_ID
from lrmar.data.reading.table import Table
from lrmar.errors import InputError

# Two files are versions of the same data if this share of their common counts agrees.
_SAME_DATA = 0.9


def drop_repeated_ids(
    entries: pd.DataFrame, titles: Sequence[str | None], named: bool, account: Account
) -> pd.DataFrame:
    """Keep the last row with each id, from the file that reaches furthest. `titles` head ids."""
    if not any(titles):
        return entries
    ids = entries["identity"].to_numpy()
    usable = _by_file(list(map(bool, titles)), entries) & (ids != NO_ID)
    ordered = np.sort(ids[usable])
    twice = np.unique(ordered[1:][ordered[1:] == ordered[:-1]])
    if not len(twice):
        return entries
    at = np.flatnonzero(usable & pd.Series(ids).isin(twice).to_numpy())
    reach = entries.groupby("file")["day"].transform("max").to_numpy()[at]
    at = at[np.argsort(reach, kind="stable")]
    shared = entries.iloc[at]
    earlier = shared.duplicated("identity", keep="last").to_numpy()
    differs = earlier & ~shared.duplicated(["identity", *_keys(entries)], keep="last").to_numpy()
    if not named and differs.sum() > max(2, 0.1 * len(ordered)):
        account.ask(
            "id",
            f"{differs.sum():,} rows share an id with a row of another date, category or area, so "
            f"the id column may not identify reports. Say whether it does with {option('id')}.",
            {"": "count every row", next(filter(None, titles)): "count each id once all the same"},
        )
        return entries
    if differs.any():
        account.note(f"{differs.sum():,} repeated ids came with other details; the last were used.")
    repeated = np.zeros(len(entries), dtype=bool)
    repeated[at[earlier]] = True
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
        keys = [*_keys(entries), "identity"]
        if not entries[mine & starts_row(entries)].duplicated(keys).any():
            continue
        part = entries[mine]
        shared = part.duplicated(keys).to_numpy()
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
    """Where files without ids count the same date, category and area, keep one of them."""
    if len(tables) == 1:
        return entries
    file, time = entries["file"].to_numpy(), entries["day"].to_numpy()
    has_id = _by_file([layout.id is not None for layout in layouts], entries)
    identified = np.unique(file[has_id & (entries["identity"].to_numpy() != NO_ID)])
    if len(identified):
        # Files with ids are already free of repeats, so together they act as one.
        file = np.where(np.isin(file, identified), identified[0], file)
    if _any_monthly(entries):
        time = dates.month_of(time)
    spans = pd.Series(time).groupby(file).agg(["min", "max"]).sort_values("max", kind="stable")
    pairs = [
        (old.Index, new.Index, old.max < new.max)
        for old, new in combinations(spans.itertuples(), 2)
        if new.min <= old.max
    ]
    if not pairs:
        return entries

    keys = _keys(entries)
    groups = entries.assign(day=time, file=file).groupby(["file", *keys], observed=True)
    sums = groups["count"].sum(min_count=1)
    cells = sums.index.droplevel("file").to_frame(index=False)
    cells = cells.assign(count=sums.to_numpy(), line=range(len(sums)))
    of_file = dict(list(cells.groupby(sums.index.get_level_values("file"))))
    superseded = np.zeros(len(sums), dtype=bool)
    for old, new, later in pairs:
        both = of_file[old].merge(of_file[new], on=keys, suffixes=("_old", "_new"))
        if both.empty:
            continue
        reports = not (layouts[old].counts or layouts[new].counts)
        names = f"{tables[old].name} and {tables[new].name}"
        compared = _whole_days(of_file[old], of_file[new], both) if reports else both
        _check_agreement(compared.dropna(), names, later, account)
        # A file of reports may begin or end in the middle of a day, so there the fuller one wins.
        old_wins = both["count_new"].isna() | (reports & (both["count_old"] > both["count_new"]))
        superseded[np.where(old_wins, both["line_new"], both["line_old"])] = True
    return account.drop(entries, superseded[groups.ngroup().to_numpy()], "also in another file")


def _whole_days(old: pd.DataFrame, new: pd.DataFrame, both: pd.DataFrame) -> pd.DataFrame:
    """Pair two files' counts on the days inside their overlap, where no report means zero."""
    first, last = max(old["day"].min(), new["day"].min()), old["day"].max()
    paired = old.merge(new, "outer", on=_keys(old), suffixes=("_old", "_new"))
    inside = paired["day"].between(first, last, inclusive="neither")
    for role in ("category", "area"):
        inside &= paired[role].isin(old[role].unique()) & paired[role].isin(new[role].unique())
    columns = [*_keys(old), "count_old", "count_new"]
    return (
        paired.loc[inside, columns].fillna({"count_old": 0, "count_new": 0})
        if inside.any()
        else both
    )


def _check_agreement(both: pd.DataFrame, names: str, later: bool, account: Account) -> None:
    """Refuse two files whose common counts are neither copies nor a later, small revision."""
    differing = both[both["count_old"] != both["count_new"]]
    if differing.empty:
        return
    # The older file may have been made before its last month was over.
    settled = both[both["day"] < both["day"].max()] if both["day"].nunique() > 1 else both
    counts, example = settled[["count_old", "count_new"]], differing.iloc[0]
    if not later or counts.min(axis=1).sum() < _SAME_DATA * counts.max(axis=1).sum():
        raise InputError(
            f"{names} overlap but disagree in {len(differing):,} of their counts, such as "
            f"{example['count_old']:,.0f} against {example['count_new']:,.0f} for "
            f"{example['category']!r} in {example['area']!r}. If they hold different reports, "
            "join them into one table or name a column of ids that both have. Otherwise "
            "remove the common period from one of them."
        )
    account.note(
        f"{names} disagree in {len(differing):,} of their counts; the second, which reaches "
        "further, was taken for a revision."
    )


def _keys(entries: pd.DataFrame) -> list[str]:
    return ["day", *(role for role in LABELS if role in entries)]


def _by_file(flags: list[bool], entries: pd.DataFrame) -> np.ndarray:
    return np.array(flags)[entries["file"].to_numpy()]


def _any_monthly(entries: pd.DataFrame) -> bool:
    """Say whether some file has one date in each of several months, or only a month's first."""
    for days in entries.groupby("file")["day"].unique():
        months = np.unique(dates.month_of(days))
        if len(months) == len(days) and (len(days) > 1 or days[0] == dates.first_day(months[0])):
            return True
    return False
