"""What a brief says of its data: what they are, what was left out, and what is missing."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lrmar.data.irregular import absences
from lrmar.data.ledger import accounting
from lrmar.data.reading import reading
from lrmar.study.wording import during
from lrmar.support.markdown import escaped

MOST_GAPS = 6

# Advice that names an option or a function is for whoever runs lrmar, who gets it in the terminal.
_ADVICE = re.compile(r"`\w+=|[`(]--\w|\blrmar\.[a-z]|\bModel\.adaptive|\bfit\.[a-z_]{4}")
_ISO_MONTH = re.compile(r"(?<=\s)\d{4}-(0[1-9]|1[0-2])(?=[\s,;:)]|\.(\s|$))")
# What the file's reader said of months without reports, before the study decided their fate.
_ON_ABSENCES = re.compile(r"There are (no rows|only zeros) for")
_ON_MISSING = re.compile(r"(Months with no rows|Blank counts) were taken as missing")
_ON_DIPS = re.compile(r"These months have under \d+% of the usual total")


def describe(counts: xr.DataArray) -> str:
    """Say in a phrase how much data there is."""
    T, K, Q = counts.shape
    first, last = counts["time"].to_index()[[0, -1]]
    return (
        f"{int(counts.sum()):,} reports in {K} {'category' if K == 1 else 'categories'} and "
        f"{Q} {'area' if Q == 1 else 'areas'} over {T} months, {first:%B %Y} to {last:%B %Y}"
    )


def how_read(counts: xr.DataArray) -> str:
    """Say on one line of plain text which columns of which file were used, if any were."""
    found = reading(counts)
    return found.short().splitlines()[0] if found else ""


def for_readers(warning: str) -> str:
    """Return a warning without its advice to programmers, and with its months in words."""
    sentences = re.split(r"(?<=\.) (?=[A-Z`])", warning)
    # The first sentence says what happened, so at most a closing clause is cut from it.
    first = re.sub(r"[;,] [^;,]*`\w+=.*", ".", sentences[0])
    text = " ".join([first, *(later for later in sentences[1:] if not _ADVICE.search(later))])
    return _ISO_MONTH.sub(lambda month: f"{np.datetime64(month[0]).item():%B %Y}", text)


def _gaps(counts: xr.DataArray) -> Iterator[str]:
    """Name each run of missing months: the whole city's, then areas' and categories'."""
    months, missing = counts.get_index("time"), counts.isnull().values
    groups: list[tuple[str, Any]] = [("all reports", np.s_[:, :])]
    groups += [(f"all reports in {x}", np.s_[:, [q]]) for q, x in enumerate(counts.area.values)]
    groups += [(str(x), np.s_[[k], :]) for k, x in enumerate(counts.category.values)]
    unnamed = missing.copy()
    for name, cells in groups:
        whole = missing[:, *cells].all(axis=(1, 2))
        for start, stop in np.flatnonzero(np.diff(np.r_[False, whole, False])).reshape(-1, 2):
            if unnamed[start:stop, *cells].any():
                unnamed[start:stop, *cells] = False
                yield f"{name} {during(months[start], months[stop - 1])}"
    if scattered := int(unnamed.sum()):
        t, k, q = np.argwhere(unnamed)[-1]
        latest = f"{counts.category.values[k]} in {counts.area.values[q]} in {months[t]:%B %Y}"
        yield latest if scattered == 1 else f"{scattered:,} single counts, most recently {latest}"


def _missing(counts: xr.DataArray) -> str:
    if not (gaps := list(_gaps(counts))):
        return ""
    if len(gaps) > MOST_GAPS + 1:
        gaps[MOST_GAPS:] = [f"and {len(gaps) - MOST_GAPS:,} more gaps"]
    return (
        f"The records have gaps: {'; '.join(gaps)}. We treated these counts as missing, so they "
        "do not pull the forecasts down, and we give no total that would include them."
    )


def _only_repeats(doubt: str, spells: pd.DataFrame) -> bool:
    """Tell whether a doubt is about low months that are all within citywide spells."""
    city = spells[spells.level == "city"]
    months = [pd.Timestamp(month[0]) for month in _ISO_MONTH.finditer(doubt)]
    named = [((city.time <= month) & (month <= city.end)).any() for month in months]
    return bool(_ON_DIPS.match(doubt)) and all(named)


def _doubts(counts: xr.DataArray, spells: pd.DataFrame | None) -> list[str]:
    """Return the file reader's doubts, less those of which the page gives a better account."""
    doubts = [doubt for doubt in reading(counts).doubts if not _ON_MISSING.match(doubt)]
    if doubts and not absences(counts):
        doubts = [doubt for doubt in doubts if not _ON_ABSENCES.match(doubt)]
    if spells is not None:
        doubts = [doubt for doubt in doubts if not _only_repeats(doubt, spells)]
    return [for_readers(doubt) for doubt in doubts]


def provenance(counts: xr.DataArray, spells: pd.DataFrame | None = None) -> str:
    """Say in Markdown what the data are, how they were read, what they lack, and whose they are.

    Args:
        counts: The data.
        spells: The rows of `Briefing.spells` that the page names elsewhere.

    Returns:
        A few paragraphs.
    """
    account = accounting(counts).query("outcome == 'dropped' and reports > 0")
    dropped = [f"{row.reports:,} ({row.reason})" for row in account.itertuples()]
    paragraphs = [
        f"The data are {describe(counts)}. {how_read(counts)}",
        f"Reports left out: {'; '.join(dropped)}." if dropped else "",
        _missing(counts),
        " ".join(_doubts(counts, spells)),
        counts.attrs.get("credit", ""),
    ]
    return "\n\n".join(escaped(text) for text in paragraphs if text)
