"""How a brief writes numbers, months and the names of series."""

from typing import Any

import pandas as pd

from lrmar.study.briefing import Briefing

UNBROKEN = "\N{NO-BREAK SPACE}"
NOTHING = "–"


def about(value: float) -> str:
    """Write a forecast in whole reports, to no more than three digits."""
    return f"{float(f'{round(value):.3g}'):,.0f}"


def counted(value: float) -> str:
    """Write a count in full, or a dash if it is missing."""
    return NOTHING if pd.isna(value) else f"{value:,.0f}"


def reports(value: float) -> str:
    """Write "1 report" or "1,200 reports"."""
    return f"{value:,.0f} report{'' if value == 1 else 's'}"


def likely_range(row: Any) -> str:
    """Write the range of a row that has `lower` and `upper`."""
    return f"{about(row.lower)} to {about(row.upper)}"


def more_or_fewer(now: float, then: float) -> str:
    """Write "12% more than", to be followed by what `then` is."""
    if now == then:
        return "the same as"
    side = "more" if now > then else "fewer"
    share = f"{abs(now / then - 1):.0%}" if then else "0%"
    # A percentage of a handful of reports misleads, and one that rounds to zero says nothing.
    amount = share if then >= 20 and share != "0%" else f"{abs(now - then):,.0f}"
    return f"{amount} {side} than"


def period(first: pd.Timestamp, last: pd.Timestamp) -> str:
    """Write "May 2020", "March to May 2020" or "December 2019 to May 2020"."""
    if first == last:
        return f"{last:%B %Y}"
    return f"{first:{'%B' if first.year == last.year else '%B %Y'}} to {last:%B %Y}"


def during(first: pd.Timestamp, last: pd.Timestamp) -> str:
    """Write "in May 2020" or "from March to May 2020"."""
    return f"{'in' if first == last else 'from'} {period(first, last)}"


def label(brief: Briefing, row: Any) -> str:
    """Name a row's series or total, leaving out a label that all series share."""
    _, K, Q = brief.counts.shape
    if row.level == "city" or K * Q == 1:
        return "All reports"
    if row.level == "category":
        return f"{row.category}, all areas" if Q > 1 else str(row.category)
    if row.level == "area":
        return f"All reports in {row.area}"
    return str(row.category if Q == 1 else row.area if K == 1 else f"{row.category} in {row.area}")
