"""What each column of a table means: named by the user, or found where only one fits."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from lrmar.data.reading import counting, dates, labelling, limits, names, parents, timing, values
from lrmar.data.reading.account import Account
from lrmar.data.reading.columns import Columns, squashed
from lrmar.data.reading.table import Table
from lrmar.errors import InputError

_ROLES = ("time", "count", "category", "area", "id")


@dataclass(frozen=True)
class Request:
    """What the user asked for. For a column, None means "find it", and "" "there is none"."""

    time: str | Sequence[str] | None
    category: str | Sequence[str] | None
    area: str | Sequence[str] | None
    count: str | Sequence[str] | None
    id: str | None
    date_order: str | None
    start: int | None
    end: int | None
    gaps: str
    partial: str

    def names_parents(self, role: str) -> bool:
        """Say whether the user named several columns for the category or area, or wrote "Town,"."""
        given = getattr(self, role, None)
        return "," in given if isinstance(given, str) else isinstance(given, Sequence)


@dataclass(frozen=True)
class Layout:
    """The position of the columns that play each part.

    `time` is a date column, or year and month (and day) columns. With no `counts`, a row is one
    report. With several, `across` says whether their titles give the "time" (then `time` is the
    year column or nothing), the "category" or the "area". `details` are the other columns of a
    table of counts; of these, `splits` may divide its counts, and `traits` would have been taken
    for labels had they been offences or places. Chicago's exports have the IUCR code as
    `category`, and an `fbi_code`.
    """

    time: tuple[int, ...]
    category: int | None
    area: int | None
    parents: dict[str, tuple[int, ...]]  # the columns under which a category or an area stands
    unread: tuple[int, ...]  # columns of numbers beside those of counts, which may be their total
    counts: tuple[int, ...]
    across: str | None
    id: int | None
    likely_id: int | None  # not called a report's id, but named like one and nearly unique
    details: tuple[int, ...]
    splits: tuple[int, ...]
    traits: tuple[int, ...]
    pooled: bool  # the user asked for a single area
    counts_open: bool  # the user did not say whether a column holds counts
    stamps: bool
    day_behind: bool
    fbi_code: int | None
    chicago_districts: bool

    def parts(self, table: Table, summed: Sequence[int]) -> dict[str, str]:
        """Say which columns played which part."""

        def titles(columns: Sequence[int | None]) -> str:
            return ", ".join(repr(table.title(j)) for j in columns if j is not None)

        parts = {
            "time": titles(self.time),
            "category": titles([*self.parents["category"], self.category, self.fbi_code]),
            "area": titles([*self.parents["area"], self.area]),
            "count": titles(self.counts) or "one for each row",
        }
        if self.across:
            headings = f"the headings {titles(self.counts[:1])} to {titles(self.counts[-1:])}"
            parts[self.across] = " and ".join(filter(None, [parts[self.across], headings]))
            parts["count"] = f"the {len(self.counts):,} columns under them"
        ids = [self.id, self.likely_id]
        used = {*self.time, self.category, self.fbi_code, self.area, *self.counts, *ids, *summed}
        used.update(*self.parents.values())
        unused = [j for j, title in enumerate(table.header) if title and j not in used]
        others = {"id": titles(ids), "summed over": titles(summed), "ignored": titles(unused)}
        return {part: what or "none" for part, what in parts.items()} | {
            part: what for part, what in others.items() if what
        }


def find_layout(table: Table, request: Request, account: Account) -> Layout:
    """Decide the layout of `table`, and ask for the columns that are in doubt."""
    columns = Columns(table, account)
    if not columns.rows:
        raise InputError(f"{table.name} has a header but no rows. Give a table with data in it.")
    wanted = {role: columns.named(getattr(request, role), role) for role in _ROLES}
    time, counts = wanted["time"] or [], wanted["count"] or []
    roles = {role: found[-1] for role in _ROLES[2:] if (found := wanted[role])}
    above = {role: tuple((wanted[role] or [])[:-1]) for role in ("category", "area")}
    given = [j for found in wanted.values() for j in found or ()]
    if twice := {j for j in given if given.count(j) > 1}:
        raise InputError(
            f"{columns.titles(list(twice))} is named twice. Give each column one part."
        )
    columns.take(given)

    time, months = timing.find_time(columns, time)
    if months and counts:
        raise InputError(
            f"{table.name} has its counts in one column per month, so no one column is the count. "
            "Leave that option out."
        )
    counts = counts or months
    fbi_code, districts = _find_chicago(columns, roles, wanted)

    def cast(role: str, found: list[int]) -> None:
        roles.update(zip([role], found, strict=False))

    if wanted["id"] is None and not months:
        cast("id", counting.find_id(columns, time))
    for tier in (0, 1):
        if tier and not months and timing.is_monthly(columns, time):
            columns.find_code(time, [j for role, j in roles.items() if role != "id"])
        for role in ("category", "area"):
            if role not in roles and wanted[role] is None:
                cast(role, labelling.find_label(columns, role, tier))
    lacking = [role for role in ("category", "area") if role not in roles]
    if not counts and wanted["count"] is None:
        counts = counting.find_counts(columns, time, roles, fbi_code is not None)

    across = "time" if months else None
    if len(counts) > 1 and not months:
        if not lacking:
            raise InputError(
                f"{table.name} has columns for the category and the area, so only one of "
                f"{columns.titles(counts)} can be the count."
            )
        across = lacking.pop(0)
    # Chicago's rows are victims, and several may share a case number.
    guess = not counts and request.id is None and "id" not in roles and fbi_code is None
    likely_id = columns.take(counting.likely_ids(columns, time)[:1]) if guess else []
    columns.take([j for j in columns.matching(names.ROW_NUMBER) if columns.numeric(j)])
    columns.take([j for j in columns.free if table.header[j] == "_id"])
    lacking = [role for role in lacking if wanted[role] is None]
    traits = [j for j in columns.free if lacking and labelling.is_no_label(columns, j, roles, time)]
    for role in lacking:
        cast(role, labelling.last_label(columns, role, len(lacking), traits))
    if across:
        _check_across(columns, counts, across)
    if "area" in roles and fbi_code is None and not request.names_parents("area"):
        above["area"] = parents.find_parent(columns, roles["area"], bool(counts))
    if across or (counts and request.id is None and timing.is_monthly(columns, time)):
        roles.pop("id", None)  # it numbers the table's rows, not reports
    details = columns.free if counts and "id" not in roles else []
    labels = [roles[role] for role in ("category", "area") if role in roles]
    return Layout(
        time=tuple(time),
        category=roles.get("category"),
        area=roles.get("area"),
        parents=above,
        unread=tuple(j for j in columns.free if across and columns.cells[j] and columns.numeric(j)),
        counts=tuple(counts),
        across=across,
        id=roles.get("id"),
        likely_id=likely_id[0] if likely_id else None,
        details=tuple(details),
        splits=tuple(_splits(columns, details, time + labels)),
        traits=tuple(traits),
        pooled=request.area == "",
        counts_open=request.count is None,
        stamps=timing.has_stamps(columns, time),
        day_behind=timing.is_a_day_behind(columns, time),
        fbi_code=fbi_code,
        chicago_districts=districts,
    )


def _splits(columns: Columns, details: list[int], keys: list[int]) -> list[int]:
    """Return the added titles, the details with few values, and codes if rows still look alike."""
    titles = [j for j in columns.table.titles if j in columns.free]
    few = [j for j in details if j not in titles and len(columns.cells[j]) < 500]
    texts = [j for j in few if not columns.numeric(j)]
    if columns.different(keys + titles + texts) > 0.9 * len(columns.rows):
        return titles + texts
    return titles + texts + [j for j in few if j not in texts and columns.cells[j]][:3]


def _find_chicago(
    columns: Columns, roles: dict[str, int], wanted: dict[str, list[int] | None]
) -> tuple[int | None, bool]:
    """If the table has Chicago's codes, give them the parts that the user left to them."""
    position = {squashed(title): j for j, title in enumerate(columns.table.header)}
    iucr, fbi_code, district = (position.get(name) for name in ("iucr", "fbicode", "district"))
    if iucr is None or fbi_code is None:
        return None, False
    if wanted["area"] is None and district is not None:
        roles["area"] = columns.take([district])[0]
    if wanted["category"] not in (None, [iucr], [fbi_code]):
        return None, False
    roles["category"] = columns.take([iucr, fbi_code])[0]
    return fbi_code, district is not None and wanted["area"] in (None, [district])


def _check_across(columns: Columns, counts: list[int], across: str) -> None:
    if across != "time":
        limits.check_labels(across, len(counts))
    titles = [
        dates.parse(title) or dates.month_number(title) or values.label_key(title)
        for title in (columns.table.header[j] for j in counts)
    ]
    uses = Counter(titles)
    if twice := [j for j, title in zip(counts, titles, strict=True) if uses[title] > 1]:
        raise InputError(
            f"{columns.table.name} has the same column more than once: {columns.titles(twice)}. "
            "Remove or rename one."
        )
