"""Tables laid out for the eye: stacked under titles, spread over sheets, or with two header rows.

Each is rewritten as a plain table. A title becomes a column, and so does each of two header rows.
"""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import pyarrow as pa

from lrmar.data.reading import dates, limits, names, values
from lrmar.data.reading.account import Account
from lrmar.data.reading.table import SAMPLE_ROWS, Block, Rows, Table, find_header, padded
from lrmar.errors import InputError

_NUMBERING = re.compile(r"^(table|tabel|tabelle|tableau|tabla|tab\.) ?[\w.]*\d\w* ?[-–:.]? *", re.I)
_WORDS_AND_MONTH = re.compile(
    r"(\D*?)((?:19|20)\d\d(?:[-_./]|MM?)?\d\d|[^\W\d_]{3,9}[ _-](?:19|20)\d\d)(\D*)"
)


class Section(NamedTuple):
    """One header and its rows. `places` has the number by which the user knows each row."""

    sheet: str
    title: str
    header: list[str]
    rows: list[list[str]]
    places: list[int]


def sections(name: str, rows: Rows, sheet: str = "") -> list[Section]:
    """Cut a sheet into its tables. There is one, unless rows of one cell give titles to several."""
    numbers = [i for i, row in enumerate(rows, 1) if "".join(row).strip()]
    rows = [rows[i - 1] for i in numbers]
    usual = find_header(rows[:SAMPLE_ROWS])
    if usual is None:
        return []
    width = max(map(len, rows))
    limits.check(name, width, "columns")
    limits.check(name, len(rows) * width // 2, "reports or counts")
    grid = padded(rows, width)
    top: int = usual
    _translate_months(grid, top)
    stub = _stub(grid[top])
    filled = [[cell for cell in row if cell.strip()] for row in grid]

    def is_header(i: int) -> bool:
        alike = stub[:1] in (["months"], [values.label_key(grid[i][0])])
        alike = alike and len(stub) < len(filled[top]) and _stub(grid[i]) == stub
        return alike or grid[i] == grid[top]

    def lines_above(i: int) -> list[str]:
        lines: list[str] = []
        while (i := i - 1) >= 0 and not (len(filled[i]) > 1 and i > top):
            lines[:0] = [values.tidy(filled[i][0])] if len(filled[i]) == 1 else []
        return lines

    # The first of several tables may have fewer months than the usual one.
    heads = [i for i in range(len(grid)) if len(filled[i]) > 1 and is_header(i)]
    top = heads[0]
    captioned = len({grid[i - 1][0] for i in heads}) == 1  # rows that differ are titles
    for i in (i for i in heads if captioned and _has_caption_row(grid, i)):
        grid[i] = [lower or upper for upper, lower in zip(grid[i - 1], grid[i], strict=True)]
        filled[i - 1] = []
    for i, line in _titles_in_several_cells(grid, filled, heads, numbers).items():
        filled[i] = [line]
    starts = [(i, i, lines_above(i - _has_upper_row(grid, i))) for i in heads]
    # Titles may also stand under a single header, each above its rows of numbers.
    body = [i for i in range(top + 1, len(grid)) if filled[i]]
    if len(heads) == 1 and body and len(filled[body[0]]) == 1:
        pairs = pairwise(body)
        titled = [
            i for i, j in pairs if len(filled[i]) == 1 and any(map(values.is_number, filled[j][1:]))
        ]
        starts = [(i, top, [values.tidy(filled[i][0])]) for i in titled] or starts
    titles = _titles([lines for _, _, lines in starts])
    if len(starts) == 1 or (len(set(titles)) == 1 and all(grid[i] == grid[top] for i in heads)):
        starts, titles = [(top, top, [])], [" ".join(lines_above(top))]

    found = []
    ends = [i - (i == head and _has_upper_row(grid, i)) for i, head, _ in starts[1:]]
    for (start, head, _), end, title in zip(starts, [*ends, len(grid)], titles, strict=True):
        kept = [i for i in range(start + 1, end) if len(filled[i]) > 1 or len(starts) == 1]
        header = [values.tidy(cell) for cell in grid[head]]
        section = Section(sheet, title, header, [grid[i] for i in kept], [numbers[i] for i in kept])
        if _has_upper_row(grid, head):
            section = _unpivoted(name, section, grid[head - 1])
        elif kept and _has_upper_row(grid, kept[0]):
            lower = [values.tidy(cell) for cell in section.rows[0]]
            below = Section(sheet, title, lower, section.rows[1:], section.places[1:])
            section = _unpivoted(name, below, header)
        else:
            section = _without_words(name, section)
        found.append(section)
    return found


def _titles_in_several_cells(
    grid: Rows, filled: Rows, heads: list[int], numbers: list[int]
) -> dict[int, str]:
    """Find the rows of two or three cells that are not data, and the title that each gives."""
    first = len(_stub(grid[heads[0]])) - 1  # the position of the first month, or -1
    short = [len(cells) < min(4, len(filled[heads[0]])) for cells in filled]
    leads = Counter(cells[0] for cells in filled if cells[1:])
    found = {}
    for i in range(0 if heads[1:] else heads[0] + 1, len(grid)):
        if not (short[i] and filled[i][1:] and any(grid[i][: max(first, 1)])):
            continue
        cells = [cell for cell in map(values.tidy, grid[i][first:]) if cell and first > 0]
        worded = cells and not any(values.is_number(c) or values.is_gap(c) for c in cells)
        after_blank = numbers[i] > numbers[i - 1] + 1
        opens = after_blank and any(i < head and all(short[i : head - 1]) for head in heads)
        if worded or opens or i < heads[0]:
            # "Table 2" or a recurring "District" only introduces the title.
            lead, beside = filled[i][:2]
            introduces = leads[lead] >= len(heads) > 1 or _NUMBERING.fullmatch(lead)
            found[i] = f"{lead.rstrip(': ')}: {beside}" if introduces else lead
    return found


def _translate_months(grid: list[list[str]], top: int) -> None:
    """Put a year's month headings into English, so that a title can supply their year."""
    header, below = grid[top], grid[min(top + 1, len(grid) - 1)]
    if sum(map(values.is_number, below)) < 12 or any(map(dates.parse, header + below[:3])):
        return
    if english := dates.translator(header):
        grid[:] = [list(map(english, row)) if row == header else row for row in grid]


def is_plain(found: Sequence[Section], header: Sequence[str]) -> bool:
    """Say whether the sections are one table that needs no rewriting."""
    same = len(found) == 1 and found[0].header[: len(header)] == list(header)
    return same and _dated(found[0]) == found[0].header


def _dated(section: Section) -> list[str]:
    """Return the header, with day numbers as dates, and bare months in the year of the title."""
    serial = [dates.from_day_number(title) for title in section.header]
    if sum(map(bool, serial)) > 2:
        return [date or title for date, title in zip(serial, section.header, strict=True)]
    months = dates.bare_months(section.header)
    years = set(dates.YEARS.findall(f"{section.sheet} : {section.title}"))
    if sum(map(bool, months)) < 3 or len(years) != 1 or dates.spans_new_year(months):
        return section.header
    first = section.rows[0] if section.rows else section.header
    labels = [cell for cell, month in zip(first, months, strict=True) if not month]
    if not dates.is_year(year := years.pop()) or any(dates.YEARS.fullmatch(c) for c in labels):
        return section.header
    return [f"{t} {year}" if month else t for t, month in zip(section.header, months, strict=True)]


def tables(name: str, found: Sequence[Section], account: Account) -> list[Table]:
    """Join the sections that have the same header, with their sheets and titles as columns."""
    headers = [_dated(section) for section in found]
    year_used = any(new != section.header for new, section in zip(headers, found, strict=True))
    if year_used and any(map(dates.month_number, found[0].header)):
        account.note(f"The months of {name} were taken to be in the year that their title gives.")

    def labels(texts: list[str]) -> list[str]:
        return _distinctive([dates.YEARS.sub("", t) if year_used else t for t in texts])

    sheets, titles = labels([s.sheet for s in found]), labels([s.title for s in found])
    # Sheets that each hold one table are known by their names, unless these say nothing.
    stacked = len({s.sheet for s in found}) < len(found)
    numbered = all(names.says(names.PAGE_LABEL, sheet) for sheet in sheets)
    extra = {"(sheet)": sheets} if len(set(sheets)) > 1 else {}
    if len(set(titles)) > 1 and (stacked or numbered):
        extra["(title)"] = titles
    months = [date for header in headers for date in map(dates.parse, header) if date]
    if months and len(set(months)) == len(months):
        extra = {}  # each has its own months, so the titles only name periods
    made = []
    for header in dict.fromkeys(map(tuple, headers)):
        mine = [i for i in range(len(found)) if tuple(headers[i]) == header]
        rows = [
            [*row, *(column[i] for column in extra.values())] for i in mine for row in found[i].rows
        ]
        places = [(found[i].sheet, place) for i in mine for place in found[i].places]
        made.append(_table(name, [*header, *extra], rows, places, len(extra)))
    return made


def _table(
    name: str, header: list[str], rows: Rows, places: list[tuple[str, int]], added: int
) -> Table:
    def blocks(columns: Sequence[int]) -> Iterator[Block]:
        yield [pa.array([row[j] for row in rows], pa.string()) for j in columns]

    # The sample has the start of every section, so that it shows how they differ.
    spread = rows[:: len(rows) // SAMPLE_ROWS + 1] if added else []
    sample = rows if added and len(rows) <= 20 * SAMPLE_ROWS else spread or rows[:SAMPLE_ROWS]
    added_columns = tuple(range(len(header) - added, len(header)))
    return Table(name, header, sample, blocks, places=places, titles=added_columns)


def _stub(row: Sequence[str]) -> list[str]:
    """Return what is left of a header without its months, marking where they begin."""
    start = row[:10]
    bare = dates.bare_months(start)
    months = [bare[j] or (len(cell) > 4 and dates.parse(cell)) for j, cell in enumerate(start)]
    first = next((j for j, month in enumerate(months[:-1]) if month), None)
    if first is None or not months[first + 1]:
        return []
    return [*map(values.label_key, row[:first]), "months"]


def _titles(above: list[list[str]]) -> list[str]:
    """Of the lines above each table, take the nearest that tells the tables apart."""
    numbered = [[line for line in lines if _NUMBERING.match(line)] for lines in above]
    above = (
        numbered
        if all(numbered) and len({_NUMBERING.sub("", n[-1]) for n in numbered}) > 1
        else above
    )
    for back in range(1, min(map(len, above)) + 1):
        if len({lines[-back] for lines in above}) > 1:
            return [lines[-back] for lines in above]
    return [" ".join(lines) for lines in above]


def _distinctive(titles: list[str]) -> list[str]:
    """Reduce "Table 1: North - offences" and "Table 2: South - offences" to the names in them."""
    plain = [_NUMBERING.sub("", title) or title for title in titles]
    phrases = [re.split(r"( [-–—] |[:,;] ?| ?[()]| in | for )", title) for title in plain]
    for _ in ("start", "end"):
        common = len(os.path.commonprefix(phrases))  # type: ignore[arg-type]
        phrases = [parts[min(common, len(parts) - 1) :][::-1] for parts in phrases]
    return [values.tidy("".join(parts)).strip(" -–—:,;_") for parts in phrases]


def _without_words(name: str, section: Section) -> Section:
    """Part the months from the words in titles such as "Reported offences 2015M01"."""
    matches = [_WORDS_AND_MONTH.fullmatch(title) for title in section.header]
    words = [(match[1] + match[3]).strip(" _-,") if match else "" for match in matches]
    months = [
        m[2] if m and word else t for m, word, t in zip(matches, words, section.header, strict=True)
    ]
    worded = [month for month, word in zip(months, words, strict=True) if word]
    if (
        len(set(worded)) < 3
        or not all(map(dates.parse, worded))
        or any(map(dates.parse, section.header))
    ):
        return section
    section = section._replace(header=months)
    return section if len(set(words) - {""}) == 1 else _unpivoted(name, section, words)


def _spread(upper: Sequence[str]) -> list[str]:
    """Repeat each heading over the blank cells to its right, as merged cells leave them."""
    spread: list[str] = []
    for cell in upper:
        spread.append(values.tidy(cell) or (spread[-1] if spread else ""))
    return spread


def _counted(upper: Sequence[str], lower: Sequence[str], rows: Rows) -> list[int]:
    """Return the last run of columns that have both headings and hold numbers."""
    columns: list[int] = []
    for j in reversed(range(len(lower))):
        cells = [cell for row in rows if not values.is_gap(cell := values.tidy(row[j]))]
        numbers = 2 * sum(map(values.is_number, cells)) >= len(cells)
        if upper[j] and numbers and (lower[j].strip() or values.is_total(upper[j])):
            columns.insert(0, j)
        elif columns:
            break
    return columns


def _has_caption_row(grid: Rows, i: int) -> bool:
    """Say whether the row above a header of months titles its labels, and its months as one."""
    first = len(_stub(grid[i])) - 1  # the position of the first month
    if i == 0 or first < 1 or any(grid[i][:first]):
        return False
    stub, captions = grid[i - 1][:first], [cell for cell in grid[i - 1][first:] if cell.strip()]
    titled = all(cell.strip() and not cell.endswith(":") for cell in stub)
    return titled and len(captions) == 1 and not dates.YEARS.search(captions[0])


def _has_upper_row(grid: Rows, i: int) -> bool:
    """Say whether row `i` is a header that needs the row above it to tell its columns apart."""
    if not 0 < i < len(grid) - 1 or not any(cell.strip() for cell in grid[i - 1][1:]):
        return False
    upper, lower = _spread(grid[i - 1]), [values.tidy(cell) for cell in grid[i]]
    columns = _counted(upper, lower, grid[i + 1 : i + 20])
    above, below = [upper[j] for j in columns], [lower[j] for j in columns]
    if len(set(above)) == len(above) or len(set(zip(above, below, strict=True))) < len(columns):
        return False
    if sum(map(dates.is_year, above)) > len(above) / 2:
        return sum(bool(dates.month_part(cell)) for cell in below) > len(below) / 2
    repeats = len(set(below)) <= len(below) / 2 + 1 and len(set(above)) > 1
    return repeats and not any(map(values.is_gap, below))


def _unpivoted(name: str, section: Section, upper: Sequence[str]) -> Section:
    """Rewrite a table under two header rows with one row for each of its cells."""
    spread, lower = _spread(upper), section.header
    columns = _counted(spread, lower, section.rows[:20])
    for year in set(filter(dates.is_year, spread)):
        if dates.spans_new_year([dates.month_part(lower[j]) for j in columns if spread[j] == year]):
            raise InputError(dates.FINANCIAL.format(name=name))
    stub = range(columns[0])
    header = [lower[j] or values.tidy(upper[j]) for j in stub]
    levels, rows, places = ["(upper heading)", "(lower heading)"], section.rows, section.places
    if any(dates.is_year(spread[j]) for j in columns) and dates.month_part(lower[columns[0]]):
        levels = ["(year)", "(month)"]
    if stub and all(rows[0][: len(stub)]) and not any(rows[0][len(stub) :]) and upper[0].strip():
        # pandas names the two rows in the corner, and the other columns in a third row.
        levels, header = [values.tidy(upper[0]), lower[0]], rows[0][: len(stub)]
        rows, places = rows[1:], places[1:]
    data = [i for i, row in enumerate(rows) if any(row[j].strip() for j in columns)]
    limits.check(name, len(data) * len(columns), "cells under two header rows")
    return section._replace(
        header=[*header, *levels, "(value)"],
        rows=[
            [*rows[i][: len(stub)], spread[j], lower[j], rows[i][j]] for j in columns for i in data
        ],
        places=[places[i] for _ in columns for i in data],
    )
