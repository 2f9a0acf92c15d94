"""The period that the entries cover: its partial ends, its missing months and its blank cells."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from lrmar.data.reading import dates, limits, names
from lrmar.data.reading.account import Account, Question, listing, option
from lrmar.data.reading.layout import Layout
from lrmar.data.reading.table import Table
from lrmar.errors import InputError

# A stretch without reports is put down to chance unless it is less likely than this.
_CHANCE = 0.005
_SUSPICIOUS_DIP = 0.6
# A last month is short if it is under this share of the usual, and as many of its series are low.
_SHORT = 0.85
# Where a month usually has this many reports, the chance of none is about one in ten million.
_NEVER_NONE = 16
# The median of a month's departure from its neighbours, in Poisson standard deviations, is 0.67 or
# more for monthly counts, and about 0.16 for totals of twelve months.
_SMOOTH = 0.3
_CELLS_ENOUGH = 300_000  # to find that median

_CUT = f"choose the period with {option('start')} and {option('end')}"


def check_span(entries: pd.DataFrame, tables: Sequence[Table]) -> None:
    """Refuse a period that only a mistyped date can explain."""
    ends = entries.iloc[[entries["day"].argmin(), entries["day"].argmax()]]
    first, last = dates.month_of(ends["day"].to_numpy())
    if last - first >= limits.MONTHS or not -2000 < first <= last < 2000:
        earliest, latest = (
            f"{dates.day_name(day)} ({tables[file].place(row)})"
            for day, file, row in ends[["day", "file", "row"]].to_numpy()
        )
        raise InputError(
            f"The dates run from {earliest} to {latest}. The limit is {limits.MONTHS:,} months, "
            f"within the years 1804 to 2135. Write them in the Gregorian calendar, correct the "
            f"stray date, or {_CUT}."
        )


def check_frequency(entries: pd.DataFrame, name: str, are_counts: bool, account: Account) -> None:
    """Refuse dates that are always a quarter or a year apart, and point out weekly counts."""
    days = np.sort(entries["day"].unique())
    if are_counts and len(days) > 4 and not (np.diff(days) % 7).any():
        account.note("The counts are weekly, so some months hold four weeks and others five.")
    steps = np.diff(dates.month_of(days))
    step = np.gcd.reduce(steps)
    if step in (3, 6, 12, 13) and steps.min() == step and len(steps) > (step < 12):
        kind = {3: "quarterly", 6: "half-yearly"}.get(step, "yearly")
        raise InputError(dates.NOT_MONTHLY.format(name=name, kind=kind))


def check_single_date(
    entries: pd.DataFrame, table: Table, layout: Layout, account: Account
) -> None:
    """Refuse a date that never varies, unless it is written or headed as a month."""
    day = entries["day"].min()
    if len(layout.time) != 1 or layout.across == "time" or day < entries["day"].max():
        return
    title, cells = table.title(layout.time[0]), (row[layout.time[0]] for row in table.sample)
    if names.says(rf"{names.MONTH}|period", title) and dates.bounds_month(day):
        return
    if any(map(dates.lacks_day, filter(dates.parse, cells))):
        account.note(
            f"The only month in {table.name} is that of {title!r}. Check that it is the time."
        )
    else:
        account.fault(
            f"The only date in {table.name} is {dates.day_name(day)}, which may be the day on "
            f"which it was made. If it is the time, name its column with {option('time')}."
        )


def drop_blank_ends(entries: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Drop first and last months with no count at all, such as the rest of the current year."""
    blank = entries["count"].isna()
    if not blank.any():
        return entries
    if blank.all():
        raise InputError("Every count is blank. Name another column as the count.")
    month = dates.month_of(entries["day"].to_numpy())
    first, last = month[~blank].min(), month[~blank].max()
    reason = f"blank months outside {dates.month_name(first)} to {dates.month_name(last)}"
    return account.drop(entries, (month < first) | (month > last), reason)


def drop_months_to_come(entries: pd.DataFrame, partial: str, account: Account) -> pd.DataFrame:
    """Drop last months that are zero throughout, where the year before rules out chance."""
    if (entries["count"][entries["day"] == entries["day"].max()] > 0).any():
        return entries
    month = dates.month_of(entries["day"].to_numpy())
    monthly = entries["count"].groupby(month).sum()
    filled = monthly.loc[: monthly[monthly > 0].index.max()] if monthly.any() else monthly
    if len(filled) == len(monthly) or filled.iloc[-12:].median() < _NEVER_NONE:
        return entries
    reason = f"the months after {dates.month_name(filled.index[-1])}, which have only zeros"
    if partial == "keep":
        account.note(f"Kept, though they may be yet to come: {reason}.")
        return entries
    return account.drop(entries, month > filled.index[-1], reason)


def drop_partial_ends(entries: pd.DataFrame, partial: str, account: Account) -> pd.DataFrame:
    """Drop a first or last month that the dates evidently do not cover, if `partial` is "drop"."""
    days = np.sort(entries["day"].unique())
    month = dates.month_of(days)
    months, at = np.unique(month, return_index=True)
    starts = np.array([dates.first_day(m) for m in months])
    if (days == starts[np.searchsorted(months, month)]).all():
        return entries
    ends = np.array([dates.first_day(m + 1) - 1 for m in months])
    # Seen from each end: the months, and the days without reports at that end of each.
    sides = (
        ("start", days[0], months, days[at] - starts),
        ("end", days[-1], months[::-1], (ends - days[np.r_[at[1:], len(days)] - 1])[::-1]),
    )
    found: dict[int, str] = {}
    for verb, day, inwards, idle in sides:
        usual = np.quantile(idle[1:13], 0.9) if len(idle) > 1 else 0
        near = days[np.isin(month, inwards[:13])]
        busy = len(near) / (near[-1] - near[0] + 1)
        name, evidence = dates.month_name(inwards[0]), f"the data {verb} on {dates.day_name(day)}"
        if idle[0] > usual and (1 - busy) ** idle[0] < _CHANCE:
            found[inwards[0]] = f"the partial month {name}, as {evidence}"
        elif idle[0] > max(usual, 14) and len(days) > len(months):
            account.note(f"Although {evidence}, they are too sparse to call {name} partial.")
    for number, reason in found.items():
        if partial == "keep" or len(found) == len(months):
            account.note(f"Kept, with counts that are too low: {reason}.")
        else:
            day = entries["day"]
            inside = (day >= dates.first_day(number)) & (day < dates.first_day(number + 1))
            entries = account.drop(entries, inside, reason)
    return entries


def missing_months(
    monthly: pd.Series, are_reports: bool, gaps: str, account: Account
) -> np.ndarray:
    """Return the months with no rows that are to be NaN; the others are zero, or are refused.

    `monthly` holds the total of each month that has rows.
    """
    present = monthly.index.to_numpy()
    absent = np.setdiff1d(np.arange(present[0], present[-1]), present)
    if are_reports and len(absent):
        after = np.searchsorted(present, absent)
        run = present[after] - present[after - 1] - 1
        rate = monthly.rolling(25, center=True, min_periods=1).mean().to_numpy()[after]
        by_chance = rate * run < math.log(len(present) / _CHANCE)
        if by_chance.any():
            account.note(
                f"Reports are so sparse that months with none were taken as zero: "
                f"{_names(absent[by_chance])}."
            )
        absent = absent[~by_chance]
    if len(absent) and gaps == "refuse":
        # Months beyond a long gap, with next to nothing in them, have mistyped dates.
        longest = np.diff(present).argmax()
        before, after = monthly.iloc[: longest + 1].sum(), monthly.iloc[longest + 1 :].sum()
        stray = np.diff(present).max() > 12 and min(before, after) < 0.01 * max(before, after)
        cause = (
            f"The data run from {dates.month_name(present[0])} to {dates.month_name(present[-1])}, "
            f"but these months are missing: {_names(absent)}."
        )
        if stray:
            name, at = ("start", longest + 1) if before < after else ("end", longest)
            month = dates.month_name(present[at])
            account.settle(name, f"{cause} Cut off the stray dates with {option(name)}.", month)
            kept = monthly.iloc[at:] if before < after else monthly.iloc[: at + 1]
            return missing_months(kept, are_reports, gaps, account)
        _ask_gaps(f"{cause} Add their rows,", monthly.median() >= _NEVER_NONE, account)
        return absent
    if len(absent):
        account.note(f"Months with no rows were taken as {gaps}: {_names(absent)}.")
    return absent if gaps == "missing" else absent[:0]


def check_blanks(
    entries: pd.DataFrame, tables: Sequence[Table], gaps: str, account: Account
) -> None:
    """Refuse blank counts, or report what they were taken for."""
    blank = entries[entries["count"].isna()]
    blank = blank[blank["invalid"].eq(False)] if len(blank) else blank
    if blank.empty:
        return
    file, row, column, day = blank[["file", "row", "column", "day"]].iloc[0]
    first = (
        f"{tables[file].place(row)}, column {tables[file].title(column)!r} "
        f"({blank['category'].iloc[0]!r} in {blank['area'].iloc[0]!r}, {dates.day_name(day)[:7]})"
    )
    if gaps == "refuse":
        cause = (
            f"Some counts are blank or withheld ({len(blank):,} in all), the first in {first}. "
            "A blank is not a zero, unless the publisher says so. Fill them in,"
        )
        _ask_gaps(cause, (entries["count"] == 0).any(), account)
    else:
        account.note(f"Blank counts were taken as {gaps}: {len(blank):,}, the first in {first}.")


def _ask_gaps(cause: str, not_zeros: bool, account: Account) -> None:
    """Ask what gaps are. They are `not_zeros` if the file spells zeros out, or rules them out."""
    if not_zeros:
        account.settle("gaps", f"{cause} or give {option('gaps', 'missing')}.", "missing")
    else:
        text = f"{cause} or say what they are with {option('gaps')}."
        choices = {"missing": "unknown, and to be imputed", "zero": "there were no reports"}
        account.causes[text] = Question("gaps", text, choices)


def note_dips(monthly: pd.Series, account: Account) -> pd.Index:
    """Point out months far below their neighbours, the only sign of a partial month in counts."""
    usual = monthly.rolling(13, center=True, min_periods=1).median()
    low = (monthly < _SUSPICIOUS_DIP * usual) & (usual - monthly > 5 * np.sqrt(usual))
    if low.any():
        account.note(
            f"These months have under {_SUSPICIOUS_DIP:.0%} of the usual total, and may be "
            f"partial: {_names(monthly.index[low])}."
        )
    return monthly.index[low]


def check_cumulation(counts: xr.DataArray, headed: bool, account: Account) -> None:
    """Refuse totals for the year to date, and doubt counts too smooth to be those of one month.

    If the columns are also `headed` like running totals, the doubt is a refusal.
    """
    steps = np.diff(counts.to_numpy(), axis=0)
    falls = np.flatnonzero((steps < 0).any(axis=(1, 2)))
    if len(falls) and not (np.diff(falls) % 12).any() and (steps > 0).sum() > max(30, len(steps)):
        totals = counts.sum(["category", "area"]).to_numpy()
        if (
            falls[0] < 12
            and len(steps) - falls[-1] < 13
            and (totals[falls + 1] < totals[falls] / 2).all()
        ):
            account.fault(
                "The counts rise in every month and start again each year, so they are totals for "
                "the year to date. Subtract from each the one before it."
            )
    some = slice(None, None, counts.size // _CELLS_ENOUGH + 1)
    level = counts.to_numpy()[1:-1, :, some]
    bends = (np.abs(np.diff(steps[:, :, some], axis=0)) / np.sqrt(6 * level.clip(1)))[level >= 20]
    bends = bends[~np.isnan(bends)]
    if len(bends) >= (10 if headed else 50) and 0 < np.median(bends) < _SMOOTH:
        (account.fault if headed else account.note)(
            "The counts change less from month to month than chance alone would make them, as "
            "running totals and totals of twelve months do. The model needs each month's own count."
        )
    elif headed:
        account.note("The headings speak of running totals. Check that each count is one month's.")


def note_short_end(counts: xr.DataArray, account: Account) -> None:
    """Point out a last month that is low in nearly every series, and was not so a year ago."""
    if len(counts) < 4:
        return
    days = counts["time"].dt.days_in_month.to_numpy()
    rates = counts.to_numpy().reshape(len(counts), -1) / days[:, None]

    def compare(t: int) -> tuple[np.ndarray, np.ndarray]:
        """Return month t's counts, and those expected from the three months before it."""
        known = ~np.isnan(rates[t - 3 : t + 1]).any(axis=0)
        return rates[t, known] * days[t], rates[t - 3 : t, known].mean(axis=0) * days[t]

    last, usual = compare(len(counts) - 1)
    if len(counts) >= 16:
        then, usual_then = compare(len(counts) - 13)
        usual = usual * min(1, (then.sum() + 1) / (usual_then.sum() + 1))
    large = usual >= 10
    widespread = not large.any() or (last < usual)[large].mean() >= _SHORT
    shortfall = usual.sum() - last.sum()
    if widespread and shortfall > max((1 - _SHORT) * usual.sum(), 5 * np.sqrt(usual.sum())):
        time = counts.get_index("time")
        account.note(
            f"The last month, {time[-1]:%Y-%m}, is {shortfall / usual.sum():.0%} short of the "
            "months before it, and low in nearly every series. It may be partial; if so, end the "
            f"period at {time[-2]:%Y-%m}."
        )


def _names(months: np.ndarray | pd.Index) -> str:
    return listing(map(dates.month_name, months), 5).replace("'", "")
