"""Monthly counts from a table as an agency published it, or as someone saved it."""

import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Literal, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from lrmar.data.reading import limits, months, names, repeats, stated, totals
from lrmar.data.reading.account import Account, StoppedError, TableReading, listing, option
from lrmar.data.reading.assembly import assemble, by_month, monthly_totals
from lrmar.data.reading.calendars import in_english, in_gregorian
from lrmar.data.reading.entries import OUTSIDE, combine, read_entries
from lrmar.data.reading.layout import Layout, Request, find_layout
from lrmar.data.reading.record import Reading, Refusal, attach, measure
from lrmar.data.reading.sources import Source, listed, open_tables, reading
from lrmar.data.reading.table import Table
from lrmar.errors import DataWarning, InputError

_DEFAULTS = {"gaps": "refuse", "partial": "drop"}
_T = TypeVar("_T")


def read_counts(
    source: Source | Iterable[Source],
    time: str | Sequence[str] | None = None,
    category: str | Sequence[str] | None = None,
    area: str | Sequence[str] | None = None,
    count: str | Sequence[str] | None = None,
    *,
    id: str | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    start: str | None = None,
    end: str | None = None,
    gaps: Literal["refuse", "missing", "zero"] = "refuse",
    partial: Literal["drop", "keep"] = "drop",
) -> xr.DataArray:
    """Read reports or counts, in any usual layout, as counts by month, category and area.

    A column that is not named is found if only one fits. The options are explained in the
    book's guide "Reading your own files".

    Args:
        source: A path, several paths, a DataFrame, or a Series indexed by time and labels.
        time: The column of dates, or the year and month columns.
        category: The column or columns of categories, or "" for a single one.
        area: The column or columns of areas, or "" for a single one.
        count: The column or columns of counts, or "" if each row is one report.
        id: The column that identifies a report, or "" if there is none.
        date_order: Whether 01/02/2015 has the day or the month first.
        encoding: The encoding of text files.
        sheet: The sheet of a workbook.
        start: The first month to keep, as "YYYY-MM".
        end: The last month to keep.
        gaps: What blank counts and missing months are.
        partial: What to do with a first or last month that the dates do not cover.

    Returns:
        Counts with dimensions (time, category, area): integers, or floats if any is missing.
        `lrmar.reading` says how they were read, and one `DataWarning` names any doubts.

    Raises:
        InputError: With every fault, and every open question and its candidates.
    """
    _check_options(date_order, encoding, gaps, partial)
    period = _month(start, "start"), _month(end, "end")
    request = Request(time, category, area, count, id, date_order, *period, gaps, partial)
    sources, account = listed(source), Account()
    with suppress(StoppedError):
        try:
            tables = open_tables(sources, encoding, None if sheet is None else str(sheet), account)
            tables = [in_english(in_gregorian(table, account), account) for table in tables]
            counts = _read(tables, request, account)
        except InputError as error:
            account.fault(str(error))
    if account.causes:
        given = vars(request) | {"start": start, "end": end, "encoding": encoding, "sheet": sheet}
        given = {name: value for name, value in given.items() if value != _DEFAULTS.get(name)}
        message = account.refusal(sources, given)
        raise Refusal(message, Reading(account.tables), account.questions().values())

    record = replace(measure(counts), tables=account.tables, dropped=account.losses())
    record.doubts, record.confirmed = account.notes, account.confirmed
    if message := account.warning():
        warnings.warn(message, DataWarning, stacklevel=2)
    return attach(counts, record)


def _read(tables: list[Table], request: Request, account: Account) -> xr.DataArray:
    def lay_out(file: int, table: Table) -> Layout:
        account.tables.append(TableReading(table.name, "", {"columns": listing(table.header, 50)}))
        layout = find_layout(table, request, account)
        account.tables[file].columns = layout.parts(table, ())
        return layout

    layouts = _each(tables, lay_out, account)
    if len({(layout.fbi_code is None, layout.chicago_districts) for layout in layouts}) > 1:
        raise InputError(
            "Only some of the files have Chicago's IUCR, FBI code and district columns. Read them "
            "separately, or name as the category a column that all have."
        )

    entries = _entries(tables, layouts, request, account)
    months.check_span(entries, tables)
    ids = [None if x.id is None else t.title(x.id) for t, x in zip(tables, layouts, strict=True)]
    entries = repeats.drop_repeated_ids(entries, ids, request.id is not None, account)
    entries = repeats.drop_repeated_rows(entries, tables, layouts, account)
    before = len(entries)
    entries = repeats.drop_overlaps(entries, tables, layouts, account).drop(columns="identity")
    overlapped = len(entries) < before
    are_reports = not any(layout.counts for layout in layouts)
    if not are_reports and layouts[0].fbi_code is None:
        entries = _without_totals(entries, len(tables), account)
    if not overlapped:
        stated.check(entries, (request.start, request.end) != (None, None), account)
    if not are_reports or len(entries) > 50:
        months.check_frequency(entries, tables[0].name, not are_reports, account)
        if request.time is None and layouts[0].fbi_code is None and OUTSIDE not in account.dropped:
            months.check_single_date(entries, tables[0], layouts[0], account)
    entries = months.drop_blank_ends(entries, account)
    if not are_reports:
        entries = months.drop_months_to_come(entries, request.partial, account)
    entries = months.drop_partial_ends(entries, request.partial, account)
    months.check_blanks(entries, tables, request.gaps, account)

    lines = by_month(entries)
    del entries
    monthly = monthly_totals(lines)
    missing = months.missing_months(monthly["count"], are_reports, request.gaps, account)
    counts = assemble(lines, layouts[0].chicago_districts, request.gaps, missing, account)
    del lines
    titles = (tables[0].header[j] for j in (*layouts[0].time, *layouts[0].counts))
    months.check_cumulation(counts, any(names.says(names.ROLLING, t) for t in titles), account)
    whole = monthly["count"][monthly["blanks"] == 0]
    if monthly.index[-1] not in months.note_dips(whole, account):
        months.note_short_end(counts, account)
    return counts


def _each(tables: Sequence[Table], step: Callable[[int, Table], _T], account: Account) -> list[_T]:
    """Take a step with every table, so that a fault in one does not hide those of the next."""
    results = []
    for file, table in enumerate(tables):
        try:
            with reading(table.name):
                results.append(step(file, table))
        except InputError as error:
            account.fault(str(error))
    if len(results) < len(tables):
        raise StoppedError
    return results


def _entries(
    tables: Sequence[Table], layouts: Sequence[Layout], request: Request, account: Account
) -> pd.DataFrame:
    sizes = []

    def read(file: int, table: Table) -> pd.DataFrame:
        part = read_entries(table, file, layouts[file], request, account)
        sizes.append(len(part))
        limits.check(f"The source, up to {table.name},", sum(sizes), "reports or counts")
        return part

    parts = _each(tables, read, account)
    if not any(map(len, parts)):
        why = account.warning() or "All are outside the chosen period."
        raise StoppedError if account.causes else InputError(f"No rows are left. {why}")
    return combine(parts, request, account)


def _without_totals(entries: pd.DataFrame, files: int, account: Account) -> pd.DataFrame:
    """Drop the labels that add up others in all the files together, or in any one."""
    for role in ("category", "area"):
        entries = totals.drop_sums(entries, role, account)
        if files > 1:
            parts = (totals.drop_sums(part, role, account) for _, part in entries.groupby("file"))
            entries = pd.concat(parts)
    return entries


def _check_options(date_order: str | None, encoding: str | None, gaps: str, partial: str) -> None:
    for name, value, choices in (
        ("date_order", "dmy" if date_order is None else date_order, ("dmy", "mdy")),
        ("gaps", gaps, ("refuse", "missing", "zero")),
        ("partial", partial, ("drop", "keep")),
    ):
        if value not in choices:
            raise InputError(f"{option(name)} cannot be {value!r}. Choose from {listing(choices)}.")
    try:
        "text".encode(encoding or "utf-8")
    except (LookupError, TypeError):
        raise InputError(
            f"There is no encoding {encoding!r}. Give one such as {option('encoding', 'cp1252')}."
        ) from None


def _month(value: object, name: str) -> int | None:
    if value is None:
        return None
    match = re.fullmatch(r"([0-9]{4}-(?:0[1-9]|1[012]))(-01( 00:00:00)?)?", str(value).strip())
    if not match:
        raise InputError(f"{option(name)} cannot be {value!r}. Give a month, such as 2015-01.")
    return int(np.datetime64(match[1], "M").astype(int))
