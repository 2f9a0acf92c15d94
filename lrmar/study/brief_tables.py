"""The small tables of a brief. Their cells are plain text."""

from itertools import product
from typing import Any

import pandas as pd

from lrmar.study.briefing import HALF_YEAR, Briefing
from lrmar.study.wording import NOTHING, UNBROKEN, about, counted, label, period

_SPANS = {1: "next month", 3: "next 3 months", 12: "next 12 months"}
_LEVELS = {"city": "All reports", "category": "Each category", "cell": "Each category in each area"}


def _with_range(row: Any) -> str:
    return f"{about(row.expected)} ({about(row.lower)}{UNBROKEN}to {about(row.upper)})"


def _marked(row: Any) -> str:
    """Write a count, with an arrow if it was flagged."""
    arrow = "▲" if row.actual > row.expected else "▼"
    return f"{arrow}{UNBROKEN}{counted(row.actual)}" if row.flagged else counted(row.actual)


def _change(row: Any) -> str:
    """Write the change from last year, unless a few reports would make it a large percentage."""
    if pd.isna(row.actual) or not row.last_year >= 20:
        return NOTHING
    percent = round(100 * (row.actual / row.last_year - 1))
    return f"{percent:+,}%".replace("-", "−") if percent else "0%"


def _month_columns(brief: Briefing, rows: pd.DataFrame) -> dict[str, list[str]]:
    """Return last month, its forecast, and the same month of the year before."""
    return {
        f"{brief.month:%b %Y}": list(map(_marked, rows.itertuples())),
        "Expected (range)": list(map(_with_range, rows.itertuples())),
        f"{brief.month - pd.DateOffset(years=1):%b %Y}": list(map(counted, rows.last_year)),
    }


def _names(rows: pd.DataFrame, dim: str) -> list[str]:
    return rows[dim].astype(str).where(rows.level != "city", "All reports").tolist()


def unusual(brief: Briefing, most: int) -> pd.DataFrame:
    """Return the strongest flags, rises first. Rises, falls, cells and totals all get a turn."""
    flags = brief.surprises.query("flagged").sort_values("p", kind="stable")
    flags = flags.assign(up=flags.actual > flags.expected)
    kinds = flags.groupby([flags.up, flags.level == "cell"])
    turns = kinds.cumcount().sort_values(kind="stable").index[:most]
    return flags.loc[turns].sort_values(["up", "p"], ascending=[False, True])


def surprises_table(brief: Briefing, rows: pd.DataFrame) -> pd.DataFrame:
    """Lay out rows of `brief.surprises`."""
    names = [label(brief, row) for row in rows.itertuples()]
    return pd.DataFrame({"What and where": names} | _month_columns(brief, rows))


def rises(brief: Briefing) -> pd.DataFrame:
    """Return the rows of `brief.half_year` that are sustained rises, the least likely first."""
    return brief.half_year.query("sustained_rise").sort_values("p", kind="stable")


def rises_table(brief: Briefing, rows: pd.DataFrame) -> pd.DataFrame:
    """Lay out rows of `brief.half_year`."""
    return pd.DataFrame(
        {
            "What and where": [label(brief, row) for row in rows.itertuples()],
            f"Last {HALF_YEAR} months": list(map(_marked, rows.itertuples())),
            "Expected (range)": list(map(_with_range, rows.itertuples())),
            "A year before": list(map(counted, rows.last_year)),
        }
    )


def _when(row: Any) -> str:
    return period(row.time, row.end) if row.ended else f"Since {row.time:%B %Y}"


def spells_table(brief: Briefing, rows: pd.DataFrame) -> pd.DataFrame:
    """Lay out rows of `brief.spells`."""
    return pd.DataFrame(
        {
            "What and where": [label(brief, row) for row in rows.itertuples()],
            "When": list(map(_when, rows.itertuples())),
            "Reports a month": list(map(about, rows.actual)),
            "Expected": list(map(about, rows.expected)),
        }
    )


def categories_table(brief: Briefing) -> pd.DataFrame:
    """Lay out last month for the city and each category, largest first."""
    rows = brief.surprises.query("level in ('city', @brief.category_level)")
    rows = rows.sort_values("expected", ascending=False, kind="stable")
    table = pd.DataFrame({"Category": _names(rows, "category")} | _month_columns(brief, rows))
    return table.assign(Change=list(map(_change, rows.itertuples())))


def areas(brief: Briefing, most: int | None = None) -> pd.DataFrame:
    """Return last month's rows for the areas' totals, with the per cent `change` from expected.

    Args:
        brief: The briefing.
        most: Keep only this many areas: any that are flagged, and then the largest.

    Returns:
        Rows of `brief.surprises`, in the data's order of areas.
    """
    _, K, Q = brief.counts.shape
    rows = brief.surprises
    rows = rows[rows.level == ("cell" if K == 1 < Q else "area")]
    rows = rows.sort_values(["flagged", "expected"], ascending=False)[:most].sort_index()
    return rows.assign(change=100 * (rows.actual - rows.expected) / rows.expected.clip(lower=1))


def areas_table(brief: Briefing, rows: pd.DataFrame) -> pd.DataFrame:
    """Lay out rows of `areas`, with each area's forecast for the next three months."""
    keys = ["level", "category", "area"]
    quarter = rows[keys].merge(brief.outlook.query("months == 3").drop_duplicates(keys), on=keys)
    table = pd.DataFrame({"Area": _names(rows, "area")} | _month_columns(brief, rows))
    table["Change"] = list(map(_change, rows.itertuples()))
    table["Next 3 months (range)"] = list(map(_with_range, quarter.itertuples()))
    return table


def outlook_table(brief: Briefing) -> pd.DataFrame:
    """Lay out the next three and twelve months for the city and each category, largest first."""
    outlook = brief.outlook.query("level in ('city', @brief.category_level)")
    quarter, year = (outlook[outlook.months == n].reset_index(drop=True) for n in (3, 12))
    table = pd.DataFrame({"Category": _names(year, "category")})
    for months, rows in ((3, quarter), (12, year)):
        table[f"Next {months} months (range)"] = list(map(_with_range, rows.itertuples()))
        table["A year before" if months == 3 else "Last 12 months"] = rows.last_year.map(counted)
    order = year.expected.sort_values(ascending=False, kind="stable").index
    return table.loc[order].reset_index(drop=True)


def record_table(brief: Briefing) -> pd.DataFrame:
    """Lay out the track record of what the brief shows."""
    _, K, Q = brief.counts.shape
    names = _LEVELS | ({"cell": "Each area"} if K == 1 else {})
    names |= {"cell": _LEVELS["city" if K == 1 else "category"]} if Q == 1 else {}
    rows, record = [], brief.record
    for level, months in product(names, _SPANS):
        shown = months == 1 or level != "cell" or Q == 1
        if shown and (level, months) in record.index:
            row = record.loc[level, months]
            errors = f"{row.error:.1%}", f"{row.last_year_error:.1%}"
            held = f"{row.held:.0%} of {row.forecasts:,.0f}"
            rows.append((f"{names[level]}, {_SPANS[months]}", *errors, held))
    columns = ["Forecast", "Our error", "Error of repeating last year", "Counts within the range"]
    return pd.DataFrame(rows, columns=columns)
