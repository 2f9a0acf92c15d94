"""What each column of a table means: named by the user, or found where only one fits."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from lrmar.data.reading import dates, values
from lrmar.data.reading.account import Account, listing, option
from lrmar.data.reading.table import Table
from lrmar.errors import InputError

# These are matched against a column's name in lower case, with spaces between its words.
_HINTS = {
    "category": r"\b(category|categories|type|offen[cs]e|crime|major|minor|mci|class|iucr|fbi)\b",
    "area": r"\b(area|district|borough|boro|ward|precinct|beat|neighbou?rhood|zone|region|division"
    r"|county|city|town|municipality|tract|[lm]soa|sector|suburb|postcode|zip|force|state)\b",
}
_COUNT = re.compile(
    r"((crime|offen[cs]e|incident|report) )?counts?|n|value|total|freq(uency)?"
    r"|((number|no|num|n|count|total) (of )?)?(crimes|offen[cs]es|incidents|reports|cases)"
)
_MAYBE_COUNT = re.compile(r"\b(count|total|number of|sum)\b|^number$")
_ID = re.compile(r"(report|incident|crime|offen[cs]e|record|event|unique) ?(id|number|no)")
_NEVER_COUNTS = re.compile(
    r"\b(id|code|year|month|day|hour|quarter|week|lat(itude)?|lon(g|gitude)?|lng|coordinate"
    r"|population|rate|percent|unnamed)\b|^(x|y|index|index level \d|level \d|)$"
)
_NOT_WHEN = re.compile(r"updat|modif|edited|refresh|extract|\bload|birth|fiscal|financial|\bfy\b")


@dataclass(frozen=True)
class Request:
    """The columns that the user named. None means "find it", and "" means "there is none"."""

    time: str | Sequence[str] | None
    category: str | None
    area: str | None
    count: str | Sequence[str] | None
    id: str | None


@dataclass(frozen=True)
class Layout:
    """The position of the columns that play each part.

    `time` is a date column, or year and month (and day) columns; where months run `across`, it is
    the year column or nothing. With no `counts`, a row is one report. `details` are the other
    columns of a table of counts. Chicago's have the IUCR code as `category`, and an `fbi_code`.
    """

    time: tuple[int, ...]
    category: int | None
    area: int | None
    counts: tuple[int, ...]
    across: Literal["time", "category", "area"] | None
    id: int | None
    details: tuple[int, ...]
    fbi_code: int | None
    chicago_districts: bool


class _Columns:
    """A table's columns, what their first rows look like, and which have no part yet."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.words = [
            " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).casefold()))
            for title in table.header
        ]
        rows = [[values.tidy(cell) for cell in row] for row in table.sample]
        self.rows = [row for row in rows if sum(map(bool, row)) > 1 and row != table.header]
        self.cells = [
            {row[j] for row in self.rows if not values.is_gap(row[j])}
            for j in range(len(self.words))
        ]
        self.free = [j for j, title in enumerate(table.header) if title or self.cells[j]]

    def named(self, name: str, role: str) -> int:
        header, key = self.table.header, _squashed(name)
        found = [j for j, title in enumerate(header) if title == values.tidy(str(name))] or [
            j for j, title in enumerate(header) if key and _squashed(title) == key
        ]
        if len(found) != 1:
            raise InputError(
                f"{self.table.name} has {'several columns' if found else 'no column'} called "
                f"{name!r}. Give {option(role)} one of {listing(filter(None, header), 25)}."
            )
        return found[0]

    def all_named(self, names: str | Sequence[str] | None, role: str) -> list[int]:
        if isinstance(names, str):
            whole = _squashed(names) in map(_squashed, self.table.header)
            names = [names] if whole and names else names.split(",")
        elif not isinstance(names, Sequence):
            names = [] if names is None else [names]
        return [self.named(name, role) for name in names if name != ""]

    def take(self, columns: Sequence[int]) -> list[int]:
        self.free = [j for j in self.free if j not in columns]
        return list(columns)

    def matching(self, pattern: str | re.Pattern[str]) -> list[int]:
        return [j for j in self.free if re.search(pattern, self.words[j])]

    def mostly(self, j: int, test: Callable[[str], object]) -> bool:
        cells = [cell for cell in sorted(self.cells[j])[::-1] if not values.is_total(cell)]
        cells = cells[:: len(cells) // 50 + 1]
        return bool(cells) and 2 * sum(bool(test(cell)) for cell in cells) >= len(cells)

    def numeric(self, j: int) -> bool:
        return not self.cells[j] or self.mostly(j, values.is_number)

    def titles(self, columns: Sequence[int]) -> str:
        return listing((self.table.header[j] for j in columns), 25)

    def ask(self, role: str, candidates: Sequence[int], otherwise: str = "") -> InputError:
        return InputError(
            f"It is not clear which column of {self.table.name} holds the {role}. Name it with "
            f"{option(role)}{otherwise}. The candidates are "
            f"{self.titles(candidates or range(len(self.words)))}."
        )


def _squashed(name: object) -> str:
    return re.sub(r"[\W_]", "", values.tidy(str(name)).casefold())


def find_layout(table: Table, request: Request, account: Account) -> Layout:
    """Decide the layout of `table`, or ask for the columns that are in doubt."""
    columns = _Columns(table)
    if not columns.rows:
        raise InputError(f"{table.name} has a header but no rows. Give a table with data in it.")
    time, counts = (
        columns.all_named(request.time, "time"),
        columns.all_named(request.count, "count"),
    )
    wanted = {"category": request.category, "area": request.area, "id": request.id}
    roles = {role: columns.named(name, role) for role, name in wanted.items() if name}
    given = [*time, *counts, *roles.values()]
    if twice := {j for j in given if given.count(j) > 1}:
        raise InputError(
            f"{columns.titles(list(twice))} is named twice. Give each column one part."
        )
    columns.take(given)

    time, months = _find_time(columns, time)
    if months and counts:
        raise InputError(
            f"{table.name} has its counts in one column per month. Leave out {option('count')}."
        )
    counts = counts or months
    fbi_code, districts = _find_chicago(columns, roles, wanted)
    if request.id is None and not months:
        ids = columns.matching("^id$") or columns.matching(f"^{_ID.pattern}$")
        roles |= {"id": columns.take(ids)[0]} if ids else {}
    absent = [role for role in ("category", "area") if role not in roles]
    lacking = _find_labels(columns, roles, [role for role in absent if wanted[role] is None])
    lacking += [role for role in absent if wanted[role] == ""]
    if not counts and request.count is None:
        keys = [*time, *(roles[role] for role in ("category", "area") if role in roles)]
        counts = _find_counts(columns, keys, bool(lacking), "id" in roles, fbi_code, account)

    across: Literal["time", "category", "area"] | None = "time" if months else None
    if len(counts) > 1 and not months:
        if not lacking:
            raise columns.ask("count", counts)
        across = "category" if "category" in lacking else "area"
    for role in lacking:
        if role != across and wanted[role] is None:
            others = [j for j in columns.free if not (across and columns.numeric(j))]
            if others:
                raise columns.ask(role, others)
            account.note(f"{table.name} has no {role} column, so its one {role} is 'All'.")
    if across:
        _check_across(columns, counts, account)
    return Layout(
        tuple(time),
        roles.get("category"),
        roles.get("area"),
        tuple(counts),
        across,
        None if across else roles.get("id"),
        tuple(columns.free if counts and "id" not in roles else ()),
        fbi_code,
        districts,
    )


def _find_time(columns: _Columns, given: list[int]) -> tuple[list[int], list[int]]:
    """Return the columns that date a row, and any columns that each hold one month's counts."""
    header = columns.table.header
    dated = [j for j in columns.free if dates.parse(header[j])]
    named = [j for j in columns.free if dates.month_number(header[j])]
    if any(columns.mostly(j, lambda cell: dates.parse(cell) and not cell.isdigit()) for j in dated):
        raise InputError(f"{columns.table.name} has no header. Add a row that names its columns.")
    if len(given) > 3:
        raise InputError(f"Give {option('time')} one column, or the year, month and day columns.")
    if len(given) > 1:
        return sorted(given, key=lambda j: not columns.mostly(j, _is_year)), []
    if given and columns.mostly(given[0], dates.parse):
        return given, []
    if dated and not given:
        return [], columns.take(dated)

    usable = [j for j in columns.free if not _NOT_WHEN.search(columns.words[j])]
    whole = [j for j in usable if columns.mostly(j, dates.parse) and not _is_code(columns, j)]
    if whole and not given:
        plain = [j for j in whole if columns.words[j] == "date"]
        if len(plain or whole) > 1:
            raise columns.ask("time", whole)
        time = columns.take(plain or whole)
        return time, []

    def part(word: str, test: Callable[[str], object]) -> list[int]:
        chosen = [j for j in given if columns.mostly(j, test)]
        return chosen or [j for j in usable if word in columns.words[j] and columns.mostly(j, test)]

    years, months = part("year", _is_year), part("month", _is_month)
    months = months or [j for j in usable if columns.mostly(j, dates.month_number)]
    if len(named) > 1 and len(years) == 1:
        return columns.take(years), columns.take(named)
    if len(years) == len(months) == 1 and set(given) <= {*years, *months}:
        days = [j for j in columns.matching("^day$") if columns.mostly(j, values.is_number)]
        return columns.take(years + months + days[:1]), []
    if len(named) > 1 and not years:
        raise InputError(
            f"{columns.table.name} has month names across, but no column of calendar years. Add "
            f"one, or name it with {option('time')}, or head the columns like 2015-01."
        )
    hinted = given or columns.matching(r"^(date|month|time|period)$")
    if len(hinted) == 1 and not years:
        return columns.take(hinted), []  # so that the refusal shows a value that is no date
    raise columns.ask("time", years + months, ', or two as in "Year,Month"')


def _is_year(text: str) -> bool:
    return bool(re.fullmatch(r"\d{4}", values.label(text)))


def _is_month(text: str) -> bool:
    return bool(dates.month_number(text) or re.fullmatch(r"[1-9]|1[012]", values.label(text)))


def _is_code(columns: _Columns, j: int) -> bool:
    """Say whether a column's name shows that its values only look like dates."""
    words = columns.words[j]
    hinted = re.search(r"\b(id|number|no|code|coordinate|lat|long?|(lat|long)itude)\b", words)
    return bool(hinted or _COUNT.fullmatch(words)) or columns.mostly(
        j, lambda cell: re.fullmatch(r"-?\d+\.\d{4}", cell) and not re.search("date|month", words)
    )


def _find_chicago(
    columns: _Columns, roles: dict[str, int], wanted: dict[str, str | None]
) -> tuple[int | None, bool]:
    """If the table has Chicago's codes, give them the parts that the user left to them."""
    position = {_squashed(title): j for j, title in enumerate(columns.table.header)}
    iucr, fbi_code, district = (position.get(name) for name in ("iucr", "fbicode", "district"))
    if iucr is None or fbi_code is None:
        return None, False
    if wanted["area"] is None and district is not None:
        roles["area"] = columns.take([district])[0]
    if wanted["category"] == "" or roles.get("category", iucr) not in (iucr, fbi_code):
        return None, False
    roles["category"] = columns.take([iucr, fbi_code])[0]
    return fbi_code, district is not None and roles.get("area") == district


def _find_labels(columns: _Columns, roles: dict[str, int], missing: list[str]) -> list[str]:
    """Find the category and area columns, and return the parts that no column plays."""
    for role in missing:
        # "Crime count" and "Other crime" hold counts, whereas "Crime type" may hold numbers.
        coded = r"\b(category|type|class|code)\b|^(offen[cs]e|crime)$"
        hinted = [
            j
            for j in columns.matching(_HINTS[role])
            if not columns.numeric(j)
            or (role == "area" and _is_area_number(columns.words[j]))
            or (role == "category" and re.search(coded, columns.words[j]))
        ]
        hinted = [j for j in hinted if columns.words[j] == role] or hinted
        if len(hinted) > 1:
            raise columns.ask(role, hinted)
        if hinted:
            roles[role] = columns.take(hinted)[0]
    lacking = [role for role in missing if role not in roles]
    texts = [j for j in columns.free if not columns.numeric(j)]
    if len(lacking) == len(texts) == 1 and not columns.mostly(texts[0], dates.parse):
        role = lacking[0]
        other = _HINTS["area" if role == "category" else "category"]
        if not re.search(other, columns.words[texts[0]]):
            roles[lacking.pop()] = columns.take(texts)[0]
    return lacking


def _is_area_number(words: str) -> bool:
    """Tell "Police district" and "Ward no" from the counts of "District 1" and "City of London"."""
    return bool(re.search(_HINTS["area"] + r"( (id|no|num|number|code))?$", words))


def _find_counts(
    columns: _Columns,
    keys: list[int],
    wide: bool,
    has_id: bool,
    fbi_code: int | None,
    account: Account,
) -> list[int]:
    """Return the column of counts, or one for each category or area, or none for reports."""
    numbers = [
        j
        for j in columns.free
        if columns.numeric(j)
        and not _NEVER_COUNTS.search(columns.words[j])
        and not _is_area_number(columns.words[j])
    ]
    exact = columns.matching("^count$") or [
        j for j in numbers if _COUNT.fullmatch(columns.words[j])
    ]
    texts = [j for j in columns.free if not columns.numeric(j)]
    distinct = len({tuple(row[j] for j in keys + texts) for row in columns.rows})
    tabulated = not has_id and 2 * distinct > len(columns.rows)
    parts = [j for j in numbers if not values.is_total(columns.table.header[j])]
    if wide and tabulated and len(parts) > 1 and set(exact).isdisjoint(parts):
        return columns.take(parts)
    if len(exact) == 1:
        return columns.take(exact)
    if fbi_code is not None and not exact:
        return []

    numbers = [j for j in numbers if columns.cells[j]]
    likely = exact or [j for j in numbers if _MAYBE_COUNT.search(columns.words[j])]
    written = [dates.parse(cell) for cell in columns.cells[keys[0]]]
    firsts = all(1 in (date.day, date.month * date.swappable) for date in written if date)
    if tabulated and firsts and len(likely or numbers) == 1:
        return columns.take(likely or numbers)
    if likely or (numbers and tabulated and (firsts or not texts)):
        raise columns.ask("count", likely or numbers, ', or give "" if each row is one report')
    if numbers and not has_id:
        account.note(
            f"Each row of {columns.table.name} was counted as one report. If one of "
            f"{columns.titles(numbers)} holds counts, name it with {option('count')}."
        )
    return []


def _check_across(columns: _Columns, counts: list[int], account: Account) -> None:
    titles = [values.label_key(columns.table.header[j]) for j in counts]
    if twice := [j for j, title in zip(counts, titles, strict=True) if titles.count(title) > 1]:
        raise InputError(
            f"{columns.table.name} has the same column more than once: {columns.titles(twice)}. "
            "Remove or rename one."
        )
    unused = [j for j in columns.free if columns.cells[j] and columns.numeric(j)]
    if unused:
        account.note(f"In {columns.table.name}, {columns.titles(unused)} was not read as counts.")
