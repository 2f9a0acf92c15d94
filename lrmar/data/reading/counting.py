"""Whether a table's rows are reports or counts, and which columns hold the counts or the ids."""

import re

import numpy as np

from lrmar.data.reading import names, timing, totals, values
from lrmar.data.reading.account import option
from lrmar.data.reading.columns import Columns

# The least share of different values in an identifier, and in one that always has the same date.
_NEARLY_UNIQUE, _DATED_UNIQUE = 0.7, 0.3


def find_counts(
    columns: Columns, time: list[int], roles: dict[str, int], chicago: bool
) -> list[int]:
    """Return the column of counts, or one for each category or area, or none for reports."""
    words, texts, name = columns.words, columns.texts(), columns.table.name
    labels = [roles[role] for role in ("category", "area") if role in roles]
    numeric = [j for j in columns.free if j not in texts and not is_area_number(words[j])]
    hinted = [j for j in numeric if not re.search(names.SELDOM_COUNTS, words[j])]
    exact = columns.matching("^count$") or [j for j in hinted if re.search(names.COUNT, words[j])]
    if chicago and not exact:
        return []
    groupings = [time, *([k] for k in labels + texts if not columns.nearly_unique(k))]

    def could_count(j: int) -> bool:
        """Say whether a column has whole numbers that are not row numbers, codes or sizes."""
        whole = not columns.cells[j] or columns.mostly(j, values.is_count)
        fixed = any(columns.fixed_by(j, keys) for keys in groupings)
        return whole and not fixed and not columns.numbers_rows(j)

    numbers = [j for j in hinted if j in exact or could_count(j)]
    derived = columns.matching(names.DERIVED)
    # Where names mislead, as "Current month" does beside "Year to date", any of these may count.
    rates = columns.matching(names.RATE_LABEL)
    unlikely = [j for j in numeric if len(columns.cells[j]) > 1 and j not in rates + numbers]
    unlikely = list(filter(could_count, unlikely))
    if numbers and set(numbers) <= set(derived):
        numbers += unlikely
    monthly = timing.is_monthly(columns, time)
    cell_by_cell = _has_a_row_for_each_cell(columns, time, labels, texts)
    total, parts = _summed(columns, numbers, exact) if monthly or cell_by_cell else ([], [])
    columns.totals = total
    if monthly and len(labels) < 2 and columns.identify_rows(time + (labels or texts[:1])):
        others = [j for j in numbers if j not in total or j in exact]
        spread = _spread_counts(columns, others, exact, "category" in roles)
        if len(spread) > 1:
            return columns.take(spread)
    one_label = any(columns.identify_rows([*time, k]) for k in labels + texts) or not groupings[1:]
    if parts and one_label and "category" not in roles and not _are_measures(columns, parts):
        return columns.take(parts)

    count_like = columns.matching(names.MAYBE_COUNT)
    ones = [j for j in exact + count_like if set(map(values.label, columns.cells[j])) == {"1"}]
    varying = [j for j in numbers if len(columns.cells[j]) > 1]
    if ones and varying and cell_by_cell:
        exact, numbers = [j for j in exact if j not in ones], varying
    if len(exact) == 1:
        return columns.take(exact)

    numbers = [j for j in numbers if columns.cells[j]]
    numbers.sort(key=lambda j: (j in derived, -len(columns.cells[j])))
    likely = [j for j in numbers if j in count_like and (j not in derived or len(numbers) == 1)]
    likely = exact or total or likely
    rows_differ = "id" not in roles and columns.identify_rows(time + labels + texts)
    tabulated = rows_differ and monthly
    if cell_by_cell and not (tabulated and numbers):
        # Every count would be 1, so the names of the columns no longer matter.
        tabulated, numbers = True, numbers or unlikely
        roles.pop("id", None)
        if not numbers:
            columns.account.fault(
                f"{name} has one row for each date and set of labels, so every count would be 1, "
                f"but none of its columns holds counts. Rates cannot be used. If counts are there, "
                f"name their column with {option('count')}."
            )
    if tabulated and len(likely or numbers) == 1:
        if not likely:
            columns.account.note(f"In {name}, {columns.titles(numbers)} was taken for the count.")
        return columns.take(likely or numbers)

    if not (monthly and varying):  # a column that is 1 throughout agrees with counting the rows
        likely = [j for j in likely if j not in ones or columns.has(j, 2)]
    if likely or (numbers and (tabulated or (rows_differ and not texts))):
        ranked = sorted(
            {*likely, *numbers}, key=lambda j: (j in ones, j in derived, j not in likely)
        )
        first = [j for j in ranked if tabulated or ("id" not in roles and _is_tally(columns, j))]
        best = columns.ask("count", [*first, [], *(j for j in ranked if j not in first)])
        return best if tabulated else []  # so that a total below the reports can settle it
    varying += [j for j in numbers if columns.cells[j] == {"1"} and columns.has(j, 2)]
    if varying and "id" not in roles:
        columns.account.note(
            f"Each row of {name} was counted as one report. If one of "
            f"{columns.titles(varying)} holds counts, name it with {option('count')}."
        )
    return []


def _is_tally(columns: Columns, j: int) -> bool:
    """Say whether a column is mostly 1 or 2, as one that merges identical reports is."""
    return 2 * sum(values.label(row[j]) in ("1", "2") for row in columns.rows) > len(columns.rows)


def _summed(columns: Columns, numbers: list[int], exact: list[int]) -> tuple[list[int], list[int]]:
    """Return the column that is the total of the others, and those others, or two empty lists."""
    table = np.array([values.parse_counts(row[j] for row in columns.rows) for j in numbers])
    if len(numbers) < 3:
        return [], []
    table = np.nan_to_num(table).clip(0)
    adding_up = 2 * table.max(axis=0) == table.sum(axis=0)
    if adding_up.mean() > 0.8:  # the other rows are slips, which will be pointed out
        table = table[:, adding_up]
    sums = dict(totals.find_sums(table, np.zeros(len(numbers), dtype=bool)))
    for total, parts in reversed(sums.items()):
        # Subtotals and empty columns may stand among the parts.
        kept = [j for i, j in enumerate(numbers) if i in parts or i in sums or not table[i].any()]
        if len(parts) > 1 and (exact == [numbers[total]] or (kept == numbers and not exact)):
            return [numbers[total]], [j for j in kept if j != numbers[total] and columns.cells[j]]
    return [], []


def _are_measures(columns: Columns, parts: list[int]) -> bool:
    """Say whether columns are headed like "Cleared" or "Female", not like offences or places."""
    measure = f"{names.MEASURE_LABEL}|{names.MAYBE_COUNT}|{names.DERIVED}|{names.TRAIT_LABEL}"
    return 2 * sum(bool(re.search(measure, columns.words[j])) for j in parts) >= len(parts)


def _spread_counts(
    columns: Columns, numbers: list[int], exact: list[int], areas: bool
) -> list[int]:
    """Return the columns of numbers, if each can be that of one category, or of one area."""
    parts = [j for j in numbers if not values.is_total(columns.table.header[j])]
    if len(parts) < 2 or set(exact) & set(parts) or (areas and _are_measures(columns, parts)):
        return []
    # Counts vary, unless they are all zero.
    if len(columns.rows) > 12 and sum(len(columns.cells[j]) > 3 for j in parts) > 1:
        parts = [
            j
            for j in parts
            if len(columns.cells[j]) != 1 or "0" in map(values.label, columns.cells[j])
        ]
    return [j for j in parts if columns.has(j, 1)]


def find_id(columns: Columns, time: list[int]) -> list[int]:
    """Return the column that is called the id, or a report's id, if there is one."""
    plain, named = columns.matching("^id$"), columns.matching(names.REPORT_ID)
    # CKAN portals number the rows of every table in a column "_id".
    plain = [j for j in plain if columns.table.header[j] != "_id" or not likely_ids(columns, time)]
    return columns.take(plain or named)[:1]


def likely_ids(columns: Columns, time: list[int]) -> list[int]:
    """Return the columns that are named like an id and could be one, best first."""

    def identifies(j: int) -> bool:
        finer = columns.different([j]) > columns.different(time) or ":" in columns.rows[0][time[0]]
        dated = finer and columns.different([j, *time]) == columns.different([j])
        return columns.nearly_unique(j, _DATED_UNIQUE if dated else _NEARLY_UNIQUE)

    others = columns.matching(names.OTHER_ID)
    found = [j for j in columns.matching(names.ANY_ID) if j not in others]
    found = [j for j in found if columns.table.header[j] != "_id" and identifies(j)]
    blank = (columns.more_rows(found) == "").mean() if found else {}
    # One incident may have several arrests, victims or suspects, or none.
    people = columns.matching(f"{names.DERIVED}|{names.TRAIT}")
    found.sort(key=lambda j: (j in people, blank[j] > 0.05, -len(columns.cells[j])))
    return [j for j in found if blank[j] <= 0.5]


def is_area_number(words: str) -> bool:
    """Tell "Police district" and "Ward no" from the counts of "District 1" and "City of London"."""
    return bool(re.search(names.LABELS["area"][0] + r"( (id|no|num|number|code))?$", words))


def _has_a_row_for_each_cell(
    columns: Columns, time: list[int], labels: list[int], texts: list[int]
) -> bool:
    """Say whether rows avoid sharing a date and labels, where single reports often would."""
    series = labels + [j for j in texts if not columns.nearly_unique(j)]
    if columns.different(time + series) < 0.9 * len(columns.rows):
        return False
    rows = columns.more_rows(time + series)

    def pairs(keys: list[int]) -> float:
        """Count the pairs of rows that agree in `keys`."""
        sizes = rows.groupby(keys).size() if keys else [len(rows)]
        return sum(size * (size - 1) / 2 for size in sizes)

    if len(rows) < 6:
        return False
    if pairs(series) == pairs([]):
        return timing.is_monthly(columns, time) and not pairs(time)
    by_chance = pairs(time) * pairs(series) / pairs([])
    return pairs(time) >= len(rows) / 2 and by_chance > 8 and pairs(time + series) < by_chance / 20
