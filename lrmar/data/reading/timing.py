"""Which columns of a table say when."""

import re
from collections.abc import Callable

import pyarrow as pa

from lrmar.data.reading import dates, names, values
from lrmar.data.reading.account import option
from lrmar.data.reading.columns import Columns
from lrmar.errors import InputError

_IN_UTC = re.compile(r"[T ](\d\d):([03]0)(:00(\.0+)?)? ?(Z|UTC|\+00(:?00)?)$")


def find_time(columns: Columns, given: list[int]) -> tuple[list[int], list[int]]:
    """Return the columns that date a row, and any columns that each hold one month's counts."""
    header, name = columns.table.header, columns.table.name
    dated = [j for j in columns.free if dates.parse(header[j])]
    named = [j for j, month in enumerate(dates.bare_months(header)) if month and j in columns.free]
    if any(columns.mostly(j, lambda cell: not cell.isdigit() and dates.parse(cell)) for j in dated):
        raise InputError(f"{name} has no header. Add a row that names its columns.")
    if len(given) > 3:
        raise InputError("The time is one column, or the year, month and day columns; no more.")
    if len(given) > 1:
        return sorted(given, key=lambda j: not columns.mostly(j, dates.is_year)), []
    if given and (columns.mostly(given[0], dates.parse) or has_stamps(columns, given)):
        return given, []
    if dated and not given:
        return [], columns.take(dated)

    usable = [j for j in columns.free if not re.search(names.NOT_WHEN, columns.words[j])]

    def part(hint: str, test: Callable[[str], object]) -> list[int]:
        hinted = [j for j in columns.matching(hint) if j in usable]
        return [j for j in given if columns.mostly(j, test)] or [
            j for j in hinted if columns.mostly(j, test)
        ]

    years, months = part(names.YEAR, dates.is_year), part(names.MONTH, dates.month_part)
    months = months or [j for j in usable if columns.mostly(j, _is_month_name)]
    if months or len(named) > 1:
        years = years or [j for j in usable if _holds_years(columns, j)]
    if len(months) > 1 and _same_months(columns, months):
        months = months[:1]
    if not given and (date := _find_date(columns, usable, years, months or named[1:])):
        return columns.take(date), []

    if len(named) > 1 and len(years) == 1:
        if dates.spans_new_year([dates.month_number(header[j]) for j in named]):
            raise InputError(dates.FINANCIAL.format(name=name))
        return columns.take(years), columns.take(named)
    if years and months and set(given) <= {*years, *months}:
        if len(years) > 1 or len(months) > 1:
            return columns.ask("time", [[year, month] for year in years for month in months]), []
        _refuse_financial_years(columns, years[0], months[0])
        days = [j for j in columns.matching(names.DAY) if columns.mostly(j, values.is_number)]
        return columns.take(years + months + days[:1]), []
    if len(named) > 1 or (months and not given):
        raise InputError(
            f"{name} has months, but no column of calendar years. Add one, or write the months "
            "like 2015-01."
        )
    hinted = given or columns.matching(r"^(date|month|time|period)$")
    if len(hinted) == 1 and not years:
        return columns.take(hinted), []  # so that the refusal shows a value that is no date
    if kind := _longer_periods(columns, given or columns.free):
        numbers = [j for j in columns.free if columns.numeric(j) and j not in years]
        if kind == "yearly" and years and len(numbers) in (12, 13):
            raise InputError(
                f"{name} has years, but no months that can be read. If {columns.titles(numbers)} "
                "are months, head them Jan to Dec. Yearly counts cannot be used."
            )
        raise InputError(dates.NOT_MONTHLY.format(name=name, kind=kind))
    stamps = [j for j in usable if has_stamps(columns, [j]) and not _is_code(columns, j)]
    if stamps and not given:
        return columns.ask("time", stamps), []
    raise InputError(
        f"No column of {name} holds dates or months that can be read. Write them like 2015-01-31 "
        f"or 2015-01{'' if given else ', or name the column with ' + option('time')}. Its "
        f"columns are {columns.titles(range(len(header)))}."
    )


def has_stamps(columns: Columns, time: list[int]) -> bool:
    """Say whether the time is a spreadsheet's day numbers, or seconds since 1970."""
    return len(time) == 1 and columns.mostly(time[0], dates.stamp)


def is_a_day_behind(columns: Columns, time: list[int]) -> bool:
    """Say whether the dates are midnights east of Greenwich, written in UTC as the day before."""
    minutes: set[float] = set()
    for cell in columns.cells[time[0]] if len(time) == 1 else ():
        if clock := _IN_UTC.search(cell):
            minutes.add(60 * int(clock[1]) + int(clock[2]))
        elif dates.stamp(cell) in (86_400, 86_400_000):
            minutes.add(float(cell) / (dates.stamp(cell) / 1440) % 1440)
        else:
            return False
    # There are two clock times where there is summer time. Noon is often chosen to be safe.
    late = all(minute >= 11 * 60 and minute % 30 == 0 for minute in minutes)
    return late and len(minutes) in (1, 2) and minutes != {720} and len(columns.cells[time[0]]) > 2


def is_monthly(columns: Columns, time: list[int]) -> bool:
    """Say whether the first rows have one date in each month."""
    if len(time) != 1:
        return len(time) < 3
    cells = columns.cells[time[0]]
    if has_stamps(columns, time):
        cells = set(dates.from_stamps(pa.array(cells)).to_pylist())
    written = {date for date in map(dates.parse, cells) if date}
    months = {(date.year, date.month) for date in written}
    return len(months) == len(written) or all(d.swappable and d.month == 1 for d in written)


def _find_date(
    columns: Columns, usable: list[int], years: list[int], months: list[int]
) -> list[int]:
    """Return the column of whole dates that is the time, or nothing if there is none."""
    whole = [j for j in usable if columns.mostly(j, dates.parse) and not _is_code(columns, j)]
    stamps = [j for j in columns.matching(names.TIME) if j in usable and has_stamps(columns, [j])]
    # A date that never varies, beside something else that tells the time, is that of the extract.
    varying = [j for j in whole + stamps if columns.has(j, 2, _is_date)]
    if varying or (years and (months or whole)) or (whole and _longer_periods(columns, usable)):
        whole, stamps = ([j for j in some if j in varying] for some in (whole, stamps))
    whole = whole or ([] if years and months else stamps)
    whole = [j for j in whole if columns.words[j] == "date"] or whole
    if len(whole) > 1:
        whole.sort(key=lambda j: "occ" not in columns.words[j])
        return columns.ask("time", whole)
    if whole and len(years) == len(months) == 1 and not _same_months(columns, whole + months):
        return columns.ask("time", [years + months, *whole])
    return whole


def _same_months(columns: Columns, some: list[int]) -> bool:
    """Say whether most rows have the same month of the year in all of these columns."""

    def possible(cell: str) -> set[int | None]:
        date = dates.parse(cell)
        if not date:
            return {dates.month_part(cell)}
        return {date.month, date.day if date.swappable else date.month}

    agree = sum(bool(set.intersection(*(possible(row[j]) for j in some))) for row in columns.rows)
    both_parts = not columns.mostly(some[0], dates.parse)
    if not both_parts and len(columns.cells[some[0]]) > 2 * len(columns.cells[some[1]]) + 12:
        return True  # the dates of single reports, which may well be later than the offences
    return agree == len(columns.rows) if both_parts else 2 * agree >= len(columns.rows)


def _longer_periods(columns: Columns, some: list[int]) -> str:
    """Return "quarterly" or the like if columns or their titles hold such periods, or else ""."""
    titles = [dates.longer_period(columns.table.header[j]) for j in some]
    found = set(titles) if sum(map(bool, titles)) > 1 else set()
    for j in some:
        if columns.mostly(j, dates.longer_period) and not re.search(names.COUNT, columns.words[j]):
            found |= set(map(dates.longer_period, columns.cells[j]))
        elif re.search(r"quarter|quartal|trimest|kwartaal|kvartal", columns.words[j]):
            found.add("quarterly")
        elif re.fullmatch(r"(iso )?week( n\w+)?", columns.words[j]):
            found.add("weekly")
    return min(found - {""}, default="")


def _refuse_financial_years(columns: Columns, year: int, month: int) -> None:
    """Refuse a table in which January follows December before the year has changed."""
    pairs = dict.fromkeys((row[year], dates.month_part(row[month])) for row in columns.rows)
    for each in columns.cells[year]:
        months = [number for label, number in pairs if label == each]
        if len(months) > 5 and dates.spans_new_year(months):
            raise InputError(dates.FINANCIAL.format(name=columns.table.name))


def _is_date(text: str) -> bool:
    return bool(dates.parse(text) or dates.stamp(text))


def _is_month_name(text: str) -> bool:
    return not values.is_number(text) and bool(dates.month_part(text))


def _holds_years(columns: Columns, j: int) -> bool:
    """Say whether a column, whatever its name, holds a run of years and nothing else."""
    cells = [cell for cell in columns.cells[j] if not values.is_total(cell)]
    if not cells or not all(map(dates.is_year, cells)):
        return False
    years = {int(dates.ungrouped(cell)) for cell in cells}
    return max(years) - min(years) < len(years) <= len(columns.rows) / 2


def _is_code(columns: Columns, j: int) -> bool:
    """Say whether a column's name shows that its values only look like dates."""
    words = columns.words[j]
    return bool(re.search(f"{names.CODE}|{names.COUNT}", words)) or columns.mostly(
        j, lambda cell: re.fullmatch(r"-?\d+\.\d{4}", cell) and not re.search("date|month", words)
    )
