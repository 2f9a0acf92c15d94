"""Dates that need their whole column to be read: other eras, and months in rarer languages."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import pyarrow as pa

from lrmar.data.reading import dates, names
from lrmar.data.reading.account import Account
from lrmar.data.reading.columns import Columns
from lrmar.data.reading.table import Block, Table

# How each calendar writes a year, and what must be added to that year.
_ERAS = {
    r"^(?:民國 ?)?(1[0-3]\d|0?9\d)(?=(\d\d){0,2}$|[-/.年])": 1911,  # Minguo, in Taiwan
    r"(?<!\d)(25[3-9]\d)(?=(\d\d){0,2}$|\D)": -543,  # Buddhist, in Thailand
    r"^(?:令和|R) ?(\d\d?)(?=[-/.年])": 2018,  # Reiwa, in Japan
    r"^(?:平成|H) ?(\d\d?)(?=[-/.年])": 1988,  # Heisei, in Japan
}


def in_gregorian(table: Table, account: Account) -> Table:
    """Rewrite the dates of a table in Chinese, Japanese or Thai, if they need it."""
    if not re.search("[一-鿿ก-ฮ]", "".join(chain(table.header, *table.sample[:20]))):
        return table
    columns = Columns(table, account)
    unchanged = [j for j in columns.free if len(columns.cells[j]) > 1 and not _has_era(columns, j)]
    if any(columns.mostly(j, dates.parse) for j in unchanged):
        return table
    header = [new if dates.parse(new := _gregorian(old)) else old for old in table.header]
    dated = [j for j in columns.free if header == table.header and _has_era(columns, j)]
    if not dated and header == table.header:
        return table
    old = min(columns.cells[dated[0]]) if dated else min(set(table.header) - set(header))
    account.note(f"{table.name} has another calendar: {old!r} was read as {_gregorian(old)!r}.")
    return _rewritten(replace(table, header=header), dated, _gregorian)


def in_english(table: Table, account: Account) -> Table:
    """Translate the months of a header or a column, unless the time can be read as it is."""
    if 2 * sum(bool(dates.parse(title)) for title in table.header) > len(table.header):
        return table
    columns = Columns(table, account)
    varying = [j for j in columns.free if len(columns.cells[j]) > 1]
    numbered = [j for j in columns.matching(f"{names.MONTH}|{names.TIME}") if columns.numeric(j)]
    if not columns.rows or numbered or any(columns.mostly(j, dates.parse) for j in varying):
        return table
    if english := dates.translator(table.header):
        return replace(table, header=list(map(english, table.header)))
    for j in columns.texts():
        if english := dates.translator(columns.more_rows([j])[j].unique()):
            return _rewritten(table, [j], english)
    return table


def _rewritten(table: Table, columns: list[int], spell: Callable[[str], str]) -> Table:
    def blocks(wanted: Sequence[int]) -> Iterator[Block]:
        for block in table.blocks(wanted):
            yield [
                pa.array(map(spell, cells.to_pylist()), pa.string()) if j in columns else cells
                for j, cells in zip(wanted, block, strict=True)
            ]

    sample = [[spell(c) if j in columns else c for j, c in enumerate(r)] for r in table.sample]
    return replace(table, sample=sample, blocks=blocks, peek=None)


def _has_era(columns: Columns, j: int) -> bool:
    test = dates.is_year if re.search(names.YEAR, columns.words[j]) else dates.parse
    cells = [cell.removesuffix(".0") for cell in columns.cells[j]]
    fits = [bool(test(_gregorian(cell))) and _gregorian(cell) != cell for cell in cells]
    return sum(fits) > 0.7 * len(fits)


def _gregorian(text: str) -> str:
    text = text.strip().removesuffix(".0")
    text = text.replace("元年", "1年")  # the first year of a Japanese era
    for pattern, added in _ERAS.items():
        if year := re.search(pattern, text):
            return f"{text[: year.start()]}{int(year[1]) + added}{text[year.end() :]}"
    return text
