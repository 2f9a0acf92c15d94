"""What each column of a table means: named by the user, or found where only one fits."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from lrmar.data.reading import dates, values
from lrmar.data.reading.account import Account, option
from lrmar.data.reading.columns import Columns, squashed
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
_ROW_NUMBER = r"|index|level \d|index level \d|unnamed \d+|objectid|fid"
_NEVER_COUNTS = re.compile(
    r"\b(id|code|year|month|day|hour|quarter|week|lat(itude)?|lon(g|gitude)?|lng|coordinate"
    rf"|population|rate|percent)\b|^({_ROW_NUMBER}|x|y)$"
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

    `time` is a date column, or year and month (and day) columns. With no `counts`, a row is one
    report. With several, `across` says whether their titles give the "time" (then `time` is the
    year column or nothing), the "category" or the "area". `details` are the other columns of a
    table of counts. Chicago's exports have the IUCR code as `category`, and an `fbi_code`.
    """

    time: tuple[int, ...]
    category: int | None
    area: int | None
    counts: tuple[int, ...]
    across: str | None
    id: int | None
    details: tuple[int, ...]
    fbi_code: int | None
    chicago_districts: bool


def find_layout(table: Table, request: Request, account: Account) -> Layout:
    """Decide the layout of `table`, or ask for the columns that are in doubt."""
    columns = Columns(table)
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
    for role in ("category", "area"):
        if role not in roles and wanted[role] is None:
            roles |= _find_label(columns, role)
    lacking = [role for role in ("category", "area") if role not in roles]
    if not counts and request.count is None:
        counts = _find_counts(columns, time, roles, fbi_code is not None, account)

    across = "time" if months else None
    if len(counts) > 1 and not months:
        if not lacking:
            raise columns.ask("count", counts)
        across = lacking.pop(0)
    lacking = [role for role in lacking if wanted[role] is None]
    for role in lacking:
        roles |= _last_label(columns, role, len(lacking), account)
    if across:
        _check_across(columns, counts, account)
    if across or (counts and request.id is None and _is_monthly(columns, time)):
        roles.pop("id", None)  # it numbers the table's rows, not reports
    columns.take(columns.matching(f"^({_ROW_NUMBER})$"))
    return Layout(
        tuple(time),
        roles.get("category"),
        roles.get("area"),
        tuple(counts),
        across,
        roles.get("id"),
        tuple(columns.free if counts and "id" not in roles else ()),
        fbi_code,
        districts,
    )


def _find_time(columns: Columns, given: list[int]) -> tuple[list[int], list[int]]:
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
        return columns.take(plain or whole), []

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


def _is_code(columns: Columns, j: int) -> bool:
    """Say whether a column's name shows that its values only look like dates."""
    words = columns.words[j]
    hinted = re.search(r"\b(id|number|no|code|coordinate|lat|long?|(lat|long)itude)\b", words)
    return bool(hinted or _COUNT.fullmatch(words)) or columns.mostly(
        j, lambda cell: re.fullmatch(r"-?\d+\.\d{4}", cell) and not re.search("date|month", words)
    )


def _find_chicago(
    columns: Columns, roles: dict[str, int], wanted: dict[str, str | None]
) -> tuple[int | None, bool]:
    """If the table has Chicago's codes, give them the parts that the user left to them."""
    position = {squashed(title): j for j, title in enumerate(columns.table.header)}
    iucr, fbi_code, district = (position.get(name) for name in ("iucr", "fbicode", "district"))
    if iucr is None or fbi_code is None:
        return None, False
    if wanted["area"] is None and district is not None:
        roles["area"] = columns.take([district])[0]
    if wanted["category"] == "" or roles.get("category", iucr) not in (iucr, fbi_code):
        return None, False
    roles["category"] = columns.take([iucr, fbi_code])[0]
    return fbi_code, district is not None and roles.get("area") == district


def _find_label(columns: Columns, role: str) -> dict[str, int]:
    """Return the one column whose name suits a category or an area, if there is any."""
    # "Crime count" and "Other crime" hold counts, whereas "Crime type" may hold numbers.
    coded = r"\b(category|type|class|code)\b|^offen[cs]e$"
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
    return {role: columns.take(hinted)[0]} if hinted else {}


def _last_label(columns: Columns, role: str, lacking: int, account: Account) -> dict[str, int]:
    """Give the last part to the last column of text, or to none if no column is left."""
    name, texts = columns.table.name, columns.texts()
    if not columns.free:
        account.note(f"{name} has no {role} column, so its one {role} is 'All'.")
        return {}
    if lacking > 1 or len(texts) != 1:
        raise columns.ask(role, columns.free)
    account.note(f"In {name}, {columns.titles(texts)} was taken for the {role}.")
    return {role: columns.take(texts)[0]}


def _is_area_number(words: str) -> bool:
    """Tell "Police district" and "Ward no" from the counts of "District 1" and "City of London"."""
    return bool(re.search(_HINTS["area"] + r"( (id|no|num|number|code))?$", words))


def _find_counts(
    columns: Columns, time: list[int], roles: dict[str, int], chicago: bool, account: Account
) -> list[int]:
    """Return the column of counts, or one for each category or area, or none for reports."""
    words, texts = columns.words, columns.texts()
    numbers = [
        j
        for j in columns.free
        if j not in texts and not _NEVER_COUNTS.search(words[j]) and not _is_area_number(words[j])
    ]
    exact = columns.matching("^count$") or [j for j in numbers if _COUNT.fullmatch(words[j])]
    labels = [roles[role] for role in ("category", "area") if role in roles]
    monthly = _is_monthly(columns, time)

    parts = [j for j in numbers if not values.is_total(columns.table.header[j])]
    wide = len(parts) > 1 and len(labels) < 2 and monthly and set(exact).isdisjoint(parts)
    if wide and columns.identify_rows(time + (labels or texts[:1])):
        return columns.take(parts)
    if len(exact) == 1 or (chicago and not exact):
        return columns.take(exact)

    numbers = [j for j in numbers if columns.cells[j]]
    likely = exact or [j for j in numbers if _MAYBE_COUNT.search(words[j])]
    tabulated = "id" not in roles and columns.identify_rows(time + labels + texts)
    if tabulated and monthly and len(likely or numbers) == 1:
        if not likely:
            name = columns.table.name
            account.note(f"In {name}, {columns.titles(numbers)} was taken for the count.")
        return columns.take(likely or numbers)
    if likely or (numbers and tabulated and (monthly or not texts)):
        raise columns.ask("count", likely or numbers, ', or give "" if each row is one report')
    if numbers and "id" not in roles:
        account.note(
            f"Each row of {columns.table.name} was counted as one report. If one of "
            f"{columns.titles(numbers)} holds counts, name it with {option('count')}."
        )
    return []


def _is_monthly(columns: Columns, time: list[int]) -> bool:
    """Say whether the first rows have one date in each month."""
    if len(time) > 1:
        return len(time) == 2
    written = {date for date in map(dates.parse, columns.cells[time[0]]) if date}
    months = {(date.year, date.month) for date in written}
    return len(months) == len(written) or all(d.swappable and d.month == 1 for d in written)


def _check_across(columns: Columns, counts: list[int], account: Account) -> None:
    titles = [
        dates.parse(title) or dates.month_number(title) or values.label_key(title)
        for title in (columns.table.header[j] for j in counts)
    ]
    if twice := [j for j, title in zip(counts, titles, strict=True) if titles.count(title) > 1]:
        raise InputError(
            f"{columns.table.name} has the same column more than once: {columns.titles(twice)}. "
            "Remove or rename one."
        )
    unused = [j for j in columns.free if columns.cells[j] and columns.numeric(j)]
    if unused:
        account.note(f"In {columns.table.name}, {columns.titles(unused)} was not read as counts.")
