"""A briefing in plain sentences, for a reader with no statistics.

Sentences are Markdown, with users' labels escaped. The brief's notebook takes its tables and its
account of the data from here too.
"""

from typing import Any

import numpy as np
import pandas as pd

from lrmar.study.brief_tables import (
    areas,
    areas_table,
    categories_table,
    outlook_table,
    record_table,
    rises,
    rises_table,
    spells_table,
    surprises_table,
    unusual,
)
from lrmar.study.briefing import HALF_YEAR, Briefing
from lrmar.study.provenance import describe, how_read, provenance
from lrmar.study.wording import about, during, label, likely_range, more_or_fewer, reports
from lrmar.support.markdown import escaped

__all__ = [
    "CAUTION",
    "about",
    "areas",
    "areas_table",
    "categories_table",
    "describe",
    "forecast_cautions",
    "how_read",
    "label",
    "outlook_table",
    "provenance",
    "record_table",
    "rises",
    "rises_table",
    "spells_table",
    "summary",
    "surprises_table",
    "unusual",
]

CAUTION = (
    "These are counts of police *reports*, not of crime. They depend on who calls the police, "
    "where officers are sent and how events are recorded. Sending more officers where the "
    "forecast is high can raise the next count, and so seem to confirm it. Nothing here gives a "
    "cause, or says anything about a person or an address. Do not use it to decide whom to stop "
    "or where to patrol, or to rank areas as dangerous, and take care with small counts, which "
    "can identify a victim."
)
# A total is far from another if it differs by this share; a part of the city, by twice that.
FAR = 0.1
MOST_NAMED = 3


def summary(brief: Briefing) -> list[str]:
    """Say how last month went, what was unusual, what to expect, and how far to trust it."""
    writers = _last_month, _unusual, _rises, _outage, _expected, _trust
    return [sentence for write in writers if (sentence := write(brief))]


def _city(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows for all reports, which in a city of one series are the only ones."""
    return table[table.level == table.level.iloc[0]]


def _named(brief: Briefing, row: Any) -> str:
    """Name a row within a sentence."""
    name = label(brief, row)
    if row.level == "category":
        name = name.removesuffix(", all areas") + " across all areas" * (brief.counts.shape[2] > 1)
    return escaped(name.replace("All reports", "all reports", 1))


def _far(now: Any, then: Any, share: float) -> Any:
    """Tell whether two counts differ by this share, and by more than counting noise would."""
    return abs(now - then) > np.maximum(share * then, 3 * np.sqrt(now + then))


def _outages(brief: Briefing) -> pd.DataFrame:
    """Return the spells in which reports were lost, the greatest loss first."""
    return brief.spells.query("actual < expected")


def _lost_much(brief: Briefing, first: pd.Timestamp, last: pd.Timestamp, total: float) -> bool:
    """Tell whether outages between two months took enough reports to distort their `total`."""
    outages = _outages(brief)
    months = [
        len(pd.date_range(max(first, row.time), min(last, row.end), freq="MS"))
        for row in outages.itertuples()
    ]
    return bool(((outages.expected - outages.actual) * months).sum() > FAR / 2 * total)


def _last_month(brief: Briefing) -> str:
    city, month = _city(brief.surprises).iloc[0], f"{brief.month:%B %Y}"
    if pd.isna(city.actual):
        missing = int(brief.counts[-1].isnull().sum())
        verb = "is" if missing == 1 else "are"
        return f"**{month} has no total**, because {missing:,} of its counts {verb} missing."
    earlier = brief.month - pd.DateOffset(years=1)
    beside = f" ({earlier:%B %Y} has a gap, so we cannot compare the two)"
    if pd.notna(city.last_year):
        change = more_or_fewer(city.actual, city.last_year)
        beside = f", {change} in {earlier:%B %Y} ({city.last_year:,.0f})"
        if _lost_much(brief, earlier, earlier, city.last_year):
            beside += ", when reports were unusually low for a time"
    side = "above" if city.actual > city.expected else "below"
    place = f"{'far ' * bool(city.flagged)}{side}"
    if city.lower <= city.actual <= city.upper:
        place = "within"
    return (
        f"**{month} had {reports(city.actual)}**{beside}. The count is {place} the range that we "
        f"expected from the months just before it ({likely_range(city)})."
    )


def _against_forecast(brief: Briefing, row: Any) -> str:
    expected = f"about {about(row.expected)}" if row.expected >= 0.5 else "almost none"
    return f"{_named(brief, row)}, with {reports(row.actual)} where we expected {expected}"


def _unusual(brief: Briefing) -> str:
    judged, month = brief.surprises, f"{brief.month:%B}"
    flags, city = judged.query("flagged"), _city(judged).iloc[0]
    if judged.p.isna().all():
        return "**Nothing could be judged** without those counts."
    if flags.empty:
        calm = f"**No count jumped or dropped suddenly in {month}**, beyond what chance explains."
        foreseen = abs(city.actual - city.expected) < abs(city.actual - city.last_year) / 2
        if not (foreseen and _far(city.actual, city.last_year, FAR)):
            return calm
        return f"{calm} Most of the change from last year had already happened before {month}."
    first = _against_forecast(brief, flags.iloc[flags.p.argmin()])
    if len(flags) == 1:
        return f"**One count was unusual in {month}:** {first}. Its records are worth a look."
    up = int((flags.actual > flags.expected).sum())
    sides = {0: "all low", len(flags): "all high"}.get(up, f"{up:,} high, {len(flags) - up:,} low")
    return (
        f"**{len(flags):,} counts were unusual in {month}** ({sides}), and their records are "
        f"worth a look. Start with {first}."
    )


def _rises(brief: Briefing) -> str:
    found = rises(brief)
    if brief.half_year.p.isna().all():
        return ""
    if found.empty:
        return f"**No sustained rise stands out** in the last {HALF_YEAR} months."
    first = _against_forecast(brief, found.iloc[0])
    if len(found) == 1:
        return f"**One count has been high over the last {HALF_YEAR} months:** {first}."
    return (
        f"**{len(found):,} counts have been high over the last {HALF_YEAR} months.** "
        f"The most striking is {first}."
    )


def _outage(brief: Briefing) -> str:
    """Name the last year's greatest loss of reports, unless it was only a dip in one series."""
    outages = _outages(brief)
    serious = (outages.level != "cell") | (outages.actual < outages.expected / 2)
    outages = outages[serious & (outages.end > brief.month - pd.DateOffset(years=1))]
    if outages.empty:
        return ""
    worst = outages.iloc[0]
    size = (
        f"{_named(brief, worst)} fell to {about(worst.actual)} a month, where we expected "
        f"{about(worst.expected)}"
    )
    if not worst.ended:
        return (
            f"**Reports dropped in {worst.time:%B %Y}, and have not come back:** {size}. Check "
            "for a gap in recording. If there is one, the forecasts are too low."
        )
    return (
        f"**Reports dropped {during(worst.time, worst.end)}, and then came back:** {size}. That "
        "may have been a gap in recording or a real lull. The forecasts do not expect it again."
    )


def _last_twelve(row: Any) -> str:
    return f"an estimated {about(row.last_year)}" if row.estimate else f"{row.last_year:,.0f}"


def _expected(brief: Briefing) -> str:
    quarter = _city(brief.outlook).set_index("months").loc[3]
    year = _city(brief.year_on_year).iloc[0]
    first, last = (brief.month + pd.DateOffset(months=n) for n in (1, 3))
    sentence = (
        f"**Expect about {about(quarter.expected)} reports {during(first, last)}** (likely range "
        f"{likely_range(quarter)}), and {about(year.expected)} in the next twelve months "
        f"({likely_range(year)})."
    )
    if not _far(year.expected, year.last_year, FAR):
        return f"{sentence} The last twelve months had {_last_twelve(year)}."
    change = more_or_fewer(round(year.expected), round(year.last_year))
    reason = "It assumes that the recent change will last, so check that before you plan on it."
    began = brief.month - pd.DateOffset(months=11)
    if year.expected > year.last_year and _lost_much(brief, began, brief.month, year.last_year):
        reason = "Those months include the time when reports dropped."
    return (
        f"{sentence} **That forecast is far from the last twelve months:** {change} in those "
        f"months, which had {_last_twelve(year)}. {reason}"
    )


def forecast_cautions(brief: Briefing) -> list[str]:
    """Name the categories and areas whose forecasts are far from the past, or cannot be trusted."""
    year = brief.year_on_year
    levels = ["category", "area"] if min(brief.counts.shape[1:]) > 1 else ["cell"]
    parts = year[year.level.isin(levels)]
    far = parts[_far(parts.expected, parts.last_year, 2 * FAR) & (len(parts) > 1)]
    city = _city(year).iloc[0]
    if _far(city.expected, city.last_year, FAR):
        # The summary has said so. Name only the parts that do not simply follow the whole city.
        in_step = far.last_year * city.expected / max(city.last_year, 1)
        far = far[_far(far.expected, in_step, 2 * FAR)]
    far = far.iloc[np.argsort(-abs(far.expected - far.last_year))]
    cautions = []
    if len(far):
        named = [
            f"{_named(brief, row)} ({about(row.expected)}, against {_last_twelve(row)})"
            for row in far.itertuples()
        ]
        cautions.append(
            "**The forecast for the next twelve months is far from the last twelve** for "
            f"{_some(named)}. Look at the recent months before you plan on that."
        )
    if len(wild := brief.implausible):
        named = [_named(brief, row) for row in wild.itertuples()]
        cautions.append(
            f"**Do not rely on the forecasts for {_some(named)}.** They reach far beyond any "
            "count on record, as can happen just after a sudden change."
        )
    return cautions


def _some(items: list[str]) -> str:
    rest = len(items) - MOST_NAMED
    return "; ".join(items[:MOST_NAMED] + [f"and {rest:,} more"] if rest > 1 else items)


def _trust(brief: Briefing) -> str:
    level, record = brief.category_level, brief.record
    if (level, 3) not in record.index:
        return "**There are too few months to test these forecasts**, so treat them as rough."
    row = record.loc[level, 3]
    ours, theirs = f"{row.error:.0%}", f"{row.last_year_error:.0%}"
    if row.forecasts < 8:
        verdict = "We could test these forecasts only a few times"
    elif row.held < 0.8:
        verdict = "Allow more room than the ranges show"
    elif ours != theirs and row.error > row.last_year_error:
        verdict = "Last year's counts have been the better guide"
    else:
        verdict = "Plan for the range, not the single number"
    what = "" if brief.counts.sizes["category"] == 1 else " for a category"
    sentences = (
        f"**{verdict}.** Our past three-month forecasts{what} were off by {ours} on average, and "
        f"the count fell within their range {row.held:.0%} of the time. Simply repeating last "
        f"year's counts was off by {'the same' if ours == theirs else theirs}."
    )
    if what and ("city", 3) in record.index:  # a gap in any series leaves no total to score
        total = record.loc["city", 3]
        if round(total.error, 3) > round(total.last_year_error, 3):
            sentences += (
                " For the total, last year's counts did better "
                f"({total.last_year_error:.1%} against our {total.error:.1%})."
            )
    return sentences
