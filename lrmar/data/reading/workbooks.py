"""Workbooks: .xlsx, .xlsb, .xls and .ods."""

import re
import zipfile
from itertools import takewhile
from typing import IO, Any

from lrmar.data.reading import dates, grids, limits, table
from lrmar.data.reading.account import Account, StoppedError, described, listing, option
from lrmar.data.reading.delimited import Opener
from lrmar.data.reading.values import tidy
from lrmar.errors import InputError

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>/]*>')


def open_workbook(
    name: str, opener: Opener, sheet: str | None, account: Account
) -> list[table.Table]:
    """Read the sheet that is named, or else every sheet with dates if these are all alike."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        with opener() as stream:
            _check_extent(name, stream)
            book = CalamineWorkbook.from_filelike(stream)
        pages = [page for page in book.sheets_metadata if page.typ == SheetTypeEnum.WorkSheet]
        titles = [page.name for page in pages]
        if sheet is None:
            chosen = [page.name for page in pages if page.visible == SheetVisibleEnum.Visible]
        elif not (chosen := [t for t in titles if tidy(t).lower() == tidy(sheet).lower()]):
            raise InputError(f"{name} has no sheet {sheet!r}. Its sheets are {listing(titles)}.")
        found, above = {}, {}
        for title in chosen:
            rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            texts = [list(map(_text, row)) for row in rows]
            found[title] = grids.sections(name, texts, title)
            if found[title] and found[title][0].places:
                above[title] = texts[: max(found[title][0].places[0] - 3, 0)]
    except CalamineError as error:
        raise InputError(
            f"{name} is damaged, or is a protected workbook ({error}). Save it as .xlsx or CSV."
        ) from error

    found = {title: sections for title, sections in found.items() if sections}
    if not found:
        raise table.no_table(name)
    dated = {title: sections for title, sections in found.items() if _has_dates(sections[0])}
    found = dated or found
    # Sheets that stack the same tables, for the same months, must count different things.
    stacks = [(s.title, *s.header) for tables in found.values() for s in tables if len(tables) > 1]
    repeated = len(found) > 1 and len(set(stacks)) < len(stacks) and dates.parse(stacks[0][-2])
    if repeated or len({_labels(sections[0]) for sections in found.values()}) > 1:
        order = sorted(found, key=lambda title: -sum(len(s.rows) for s in found[title]))
        text = f"It is not clear which sheet of {name} to read. Name one with {option('sheet')}."
        account.ask("sheet", text, {title: _described(found[title]) for title in order})
        raise StoppedError
    if sheet is None and len(found) < len(titles):
        account.note(f"Of {name}, only the sheets {listing(found)} were read.")
    table.note_rows_above(name, [row for title in found for row in above.get(title, ())], account)
    return grids.tables(name, [s for sections in found.values() for s in sections], account)


def _described(sections: list[grids.Section]) -> str:
    stubs = (row[0] for section in sections for row in section.rows)
    return f"the column {sections[0].header[0]!r} has {described(filter(None, stubs))}"


def _text(value: Any) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _is_time(text: str) -> bool:
    return bool(dates.parse(text) or dates.month_number(text) or dates.is_year(text))


def _has_dates(section: grids.Section) -> bool:
    """Tell a table of data from a sheet of notes or contents."""
    rows = [row for row in section.rows[:50] if sum(map(bool, row)) > 1]
    wide = sum(map(bool, section.header)) > 2
    down = sum(any(map(_is_time, row)) or any(map(dates.stamp, row)) for row in rows)
    across = sum(_is_time(title) or bool(dates.from_day_number(title)) for title in section.header)
    return bool(rows) and (_is_time(section.sheet) or across > 1 or (wide and 2 * down > len(rows)))


def _labels(section: grids.Section) -> tuple[str, ...]:
    """Return the titles of a header, as far as its first month."""
    titles = takewhile(lambda t: not (_is_time(t) or dates.from_day_number(t)), section.header)
    return tuple(title.casefold() for title in titles if title)


def _check_extent(name: str, stream: IO[bytes]) -> None:
    """Refuse an .xlsx sheet too large to hold, since every cell up to its far corner is made."""
    if zipfile.is_zipfile(stream):
        with zipfile.ZipFile(stream) as archive:
            limits.check(
                name, sum(each.file_size for each in archive.filelist), "bytes when unpacked"
            )
            for member in archive.namelist():
                rows, letters = 0, {b"A"}
                with archive.open(member) as xml:
                    while member.startswith("xl/worksheets/") and (piece := xml.read(1 << 22)):
                        if cells := _FILLED_CELL.findall(piece + xml.readline(200)):
                            letters |= {column for column, _ in cells}
                            rows = max(rows, int(cells[-1][1]))
                width = max(sum((c - 64) * 26**i for i, c in enumerate(w[::-1])) for w in letters)
                limits.check(name, width, "columns")
                limits.check(name, rows * width, "cells up to a sheet's far corner")
    stream.seek(0)
