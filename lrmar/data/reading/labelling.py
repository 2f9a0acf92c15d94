"""Which columns of a table hold its categories and its areas."""

import re

from lrmar.data.reading import counting, dates, limits, names, values
from lrmar.data.reading.columns import Columns


def find_label(columns: Columns, role: str, tier: int) -> list[int]:
    """Return the one column whose name suits a category or an area, if there is any."""
    # "Crime count" and "Other crime" hold counts, whereas "Crime type" may hold numbers.
    coded = r"\b(category|type|class|code)\b|^offen[cs]e$"
    hinted = [
        j
        for j in columns.matching(names.LABELS[role][tier])
        if not columns.numeric(j)
        or (role == "area" and counting.is_area_number(columns.words[j]))
        or (role == "category" and tier == 0 and re.search(coded, columns.words[j]))
    ]
    hinted = [j for j in hinted if role == "category" or not _says_yes_or_no(columns, j)]
    if tier:
        hinted = [j for j in hinted if not re.search(names.TRAIT, columns.words[j])]
    if named := [j for j in hinted if columns.words[j] == role]:
        hinted = named
    elif role == "area":
        hinted = [j for j in hinted if not columns.some(j, names.OFFENCE_LABEL)]
    elif len(hinted) == 1 and re.search(names.TRAIT, columns.words[hinted[0]]):
        hinted += [j for j in columns.texts() if columns.some(j, names.OFFENCE_LABEL)]
    hinted = list(dict.fromkeys(hinted))
    # "Area type" says what kind of area a row has, so any other hint is a better one.
    others = [j for j in hinted if not re.search(names.KIND_OF_PLACE, columns.words[j])]
    if others or columns.matching(names.LABELS[role][1]):
        hinted = others
    return columns.ask(role, _ranked(columns, hinted, role)) if hinted[1:] else columns.take(hinted)


def _says_yes_or_no(columns: Columns, j: int) -> bool:
    cells = {cell.upper() for cell in columns.cells[j]}
    answers = sum(names.says(names.YES_OR_NO, cell) for cell in cells)
    return cells in ({"Y", "N"}, {"J", "N"}, {"T", "F"}) or 2 * answers > len(cells)


def _ranked(columns: Columns, candidates: list[int], role: str) -> list[int]:
    """Put first the columns that would make the best labels: names, and few but more than one."""

    def faults(j: int) -> tuple[int, ...]:
        size, words = len(columns.cells[j]), columns.words[j]
        filled = sum(bool(row[j]) for row in columns.rows) > 0.9 * len(columns.rows)
        return (
            not filled or size > limits.LABELS[role] / 2,
            columns.some(j, names.OFFENCE_LABEL) != (role == "category"),
            bool(re.search(names.TRAIT, words)),
            size < 2 or columns.nearly_unique(j),
            columns.numeric(j) and not columns.holds_codes(j),
            columns.numeric(j) or "code" in words,
            size,
        )

    return sorted(candidates, key=faults)


def is_no_label(columns: Columns, j: int, roles: dict[str, int], time: list[int]) -> bool:
    """Say whether a column evidently cannot be the label that is lacking."""
    titles, cells = [names.MEASURE, names.NOTE], [names.MEASURE_LABEL, names.RATE_LABEL]
    if "area" not in roles:  # a trait, such as a motive, may be a category but is never a place
        titles, cells = [*titles, names.TRAIT], [*cells, names.TRAIT_LABEL]
        if {cell.upper() for cell in columns.cells[j]} == {"M", "F"} or _says_yes_or_no(columns, j):
            return True
        if any(re.fullmatch(r"\d\d ?\+|under \d\d", cell.lower()) for cell in columns.cells[j]):
            return True
    if re.search("|".join(titles), columns.words[j]):
        return True
    if any(names.marks_counts(columns.words[j], cell) for cell in columns.cells[j]):
        return True
    if columns.mostly(j, lambda cell: names.says("|".join([*cells, names.PAGE_LABEL]), cell)):
        return True
    added = j in columns.table.titles
    if columns.numeric(j) and not added:
        return j in columns.totals
    if any(
        columns.mostly(j, is_) for is_ in (dates.parse, dates.longer_period, dates.month_number)
    ):
        return True
    # Categories recur in every area. If they never do, this column is a level of the same tree.
    others = [roles[role] for role in ("category", "area") if role in roles] + time[-1:] * added
    for k in others:
        rows = [row for row in columns.rows if not values.is_total(row[k])]
        sizes = [len({row[i] for row in rows}) for i in (j, k)]
        nested = len({(row[j], row[k]) for row in rows}) == max(sizes)
        if nested and min(sizes) > 1 and (added or max(sizes) > 3):
            return True
    return False


def last_label(columns: Columns, role: str, lacking: int, traits: list[int]) -> list[int]:
    """Give the last part to the last column of text, or to none if no column is left."""
    name, account = columns.table.name, columns.account
    left = [j for j in columns.free if j not in traits]
    texts = [j for j in left if not columns.numeric(j)]
    if len(texts) > lacking:
        texts = [j for j in texts if j in columns.table.titles or columns.has(j, 2)] or texts
    if not left:
        account.note(f"{name} has no {role} column, so its one {role} is 'All'.")
        return []
    codes = [j for j in left if role == "area" and columns.holds_codes(j)]
    # Two words beside codes of nothing else are more likely to be answers than places.
    answers = [j for j in texts if len(columns.cells[j]) == 2 and j not in columns.table.titles]
    known = [j for j in range(len(columns.words)) if j not in columns.free] + answers
    rivals = [k for k in codes if answers and not any(columns.fixed_by(j, [k]) for j in known)]
    if lacking > 1 or len(texts) != 1 or rivals:
        ranked = _ranked(columns, texts + codes, role) if lacking == 1 else texts
        ranked.sort(key=lambda j: role == "category" and not columns.some(j, names.OFFENCE_LABEL))
        ranked = [j for j in rivals + ranked if not columns.nearly_unique(j)]
        others = [j for j in columns.guessed + columns.free if j not in ranked]
        return columns.ask(role, [*dict.fromkeys(ranked), [], *others])
    account.note(f"In {name}, {columns.titles(texts)} was taken for the {role}.")
    return columns.take(texts)
