"""A table's columns, looked up by name or by what their first rows hold."""

import re
from collections.abc import Callable, Iterable, Sequence
from difflib import SequenceMatcher
from itertools import chain, islice

import pandas as pd

from lrmar.data.reading import names, values
from lrmar.data.reading.account import Account, described, listing, option
from lrmar.data.reading.table import SAMPLE_ROWS, Table
from lrmar.errors import InputError

# A column, several that play a part together, or none.
Candidate = int | list[int]

_MORE_ROWS = 50_000
_CANDIDATES_SHOWN = 12
_WITHOUT = {"count": "no column: each row is one report"}


class Columns:
    """A table's columns, what their first rows look like, and which have no part yet."""

    def __init__(self, table: Table, account: Account) -> None:
        self.table, self.account = table, account
        self.words = [names.words(title) for title in table.header]
        tidied = {cell: values.tidy(cell) for cell in set(chain(*table.sample))}
        rows = [[tidied[cell] for cell in row] for row in table.sample]
        least = 1 + len(table.titles)
        self.rows = [row for row in rows if sum(map(bool, row)) > least and row != table.header]
        gaps = set(filter(values.is_gap, tidied.values()))
        self.cells = [{row[j] for row in self.rows} - gaps for j in range(len(self.words))]
        self.free = [j for j, title in enumerate(table.header) if title or self.cells[j]]
        self._code: int | None = None
        self.totals: list[int] = []  # those that add up the others
        self.guessed: list[int] = []  # those that play a part only until a question is answered

    def named(self, given: str | Sequence[str] | None, role: str) -> list[int] | None:
        """Find the columns named for a part, as in "a,b". None says that they are to be found."""
        header = [self.table.title(j) for j in range(len(self.words))]
        keys = [squashed(title) for title in header]
        if given is None:
            return None
        if isinstance(given, str) and role != "id" and squashed(given) not in keys:
            given = given.split(",")
        elif isinstance(given, str) or not isinstance(given, Sequence):
            given = [given]
        found = []
        for name in (str(name) for name in given if name != ""):
            key = squashed(name)
            same = [j for j, title in enumerate(header) if title == values.tidy(name)]
            same = same or [j for j in range(len(keys)) if key and keys[j] == key]
            same = same or [j for j in range(len(keys)) if name == f"column {j + 1}"]
            if len(same) > 1:
                raise InputError(
                    f"{self.table.name} has several columns called {name!r}. Rename one."
                )
            if not same:
                likeness = {j: SequenceMatcher(None, key, keys[j]).ratio() for j in self.free}
                text = f"{self.table.name} has no column called {name!r} to be the {role}."
                self.offer(role, sorted(likeness, key=lambda j: -likeness[j]), text)
                return None
            found += same
        return found

    def find_code(self, time: list[int], labels: list[int]) -> None:
        """Take for labels the numbers that recur every month, and tell a month's rows apart."""
        keys, months, rows = time + labels + self.texts(), self.different(time), len(self.rows)
        if months < 3 or self.identify_rows(keys):
            return
        for j in self.matching(names.CODE) + self.free:
            recurring = 0.9 * months * len(self.cells[j])
            if (
                recurring < rows
                and recurring < self.different([j, *time])
                and self.different([j, *keys]) == rows
                and not re.search(names.COUNT, self.words[j])
            ):
                self._code = j
                return

    def different(self, columns: Sequence[int]) -> int:
        """Count the combinations of values that the first rows have in `columns`."""
        return len({tuple(row[j] for j in columns) for row in self.rows})

    def take(self, columns: Sequence[int]) -> list[int]:
        """Mark `columns` as having a part, and return them."""
        self.free = [j for j in self.free if j not in columns]
        return list(columns)

    def matching(self, pattern: str | re.Pattern[str]) -> list[int]:
        """Return the free columns whose name, as lower-case words, matches."""
        return [j for j in self.free if re.search(pattern, self.words[j])]

    def mostly(self, j: int, test: Callable[[str], object]) -> bool:
        """Say whether at least half of a column's different values pass `test`."""
        some = sorted(self.cells[j])[:: len(self.cells[j]) // 25 + 1]
        cells = [cell for cell in some if not values.is_total(cell)]
        return bool(cells) and 2 * sum(bool(test(cell)) for cell in cells) >= len(cells)

    def some(self, j: int, pattern: str) -> bool:
        """Say whether over a fifth of a column's different values match a pattern of `names`."""
        cells = sorted(self.cells[j])[:: len(self.cells[j]) // 50 + 1]
        return 5 * sum(names.says(pattern, cell) for cell in cells) > len(cells)

    def numeric(self, j: int) -> bool:
        """Say whether a column holds nothing, or numbers other than the codes of labels."""
        return j != self._code and (not self.cells[j] or self.mostly(j, values.is_number))

    def texts(self) -> list[int]:
        """Return the free columns that do not hold numbers."""
        return [j for j in self.free if not self.numeric(j)]

    def identify_rows(self, keys: Sequence[int]) -> bool:
        """Say whether most rows differ in `keys`, as they do in a table of counts."""
        return 3 * self.different(keys) > 2 * len(self.rows)

    def nearly_unique(self, j: int, share: float = 0.9) -> bool:
        """Say whether most rows that have something in a column have something different."""
        filled = sum(row[j] in self.cells[j] for row in self.rows)
        return len(self.cells[j]) > max(share * filled, 5)

    def holds_codes(self, j: int) -> bool:
        """Say whether a column has long numbers of one length that recur, as codes of places do."""
        cells = self.cells[j]
        alike = all(map(str.isdigit, cells)) and len(set(map(len, cells))) == 1
        return alike and len(cells) > 2 and len(min(cells)) > 4 and not self.nearly_unique(j)

    def numbers_rows(self, j: int) -> bool:
        """Say whether a column goes up by one from each row to the next."""
        cells = [values.label(row[j]) for row in self.rows]
        first = int(cells[0]) if cells[0].isdecimal() and len(cells[0]) < 19 else -1
        return len(cells) > 5 and cells == [str(first + i) for i in range(len(cells))]

    def fixed_by(self, j: int, keys: Sequence[int]) -> bool:
        """Say whether a column varies, but only with `keys`, as an area's code or size does."""
        groups = self.different(keys)
        varies = len(self.cells[j]) > 1 and "0" not in map(values.label, self.cells[j])
        return varies and len(self.rows) >= 3 * groups and self.different([j, *keys]) == groups

    def has(self, j: int, different: int, test: Callable[[str], object] = bool) -> bool:
        """Say whether a column has so many values, reading on past the first rows if need be."""
        seen = set(islice(filter(test, self.cells[j]), different))
        for (cells,) in self.table.look([j]) if len(seen) < different else ():
            texts = set(map(values.tidy, cells.unique().to_pylist())) - {self.table.header[j]}
            seen |= set(islice(filter(test, texts), different))
            if len(seen) >= different:
                break
        return len(seen) >= different

    def more_rows(self, columns: Sequence[int]) -> pd.DataFrame:
        """Return some columns of many more rows than the first."""
        if len(self.table.sample) < SAMPLE_ROWS // 2:
            return pd.DataFrame(self.rows)[list(columns)]
        parts: list[pd.DataFrame] = []
        for block in self.table.look(columns):
            cells = (array[:_MORE_ROWS].to_pylist() for array in block)
            parts.append(pd.DataFrame(dict(zip(columns, cells, strict=True))))
            if sum(map(len, parts)) >= _MORE_ROWS:
                break
        rows = pd.concat(parts)
        return rows[(rows != "").any(axis=1)]

    def titles(self, columns: Iterable[int]) -> str:
        """List the names of `columns`, for a message."""
        return listing(map(self.table.title, columns), 25)

    def ask(self, role: str, candidates: Sequence[Candidate]) -> list[int]:
        """Ask which of the candidates, best first, plays a part. Meanwhile take the first."""
        text = f"It is not clear which column of {self.table.name} holds the {role}."
        self.offer(role, candidates, text)
        self.guessed += _group(candidates[0])
        return self.take(_group(candidates[0]))

    def offer(self, role: str, candidates: Sequence[Candidate], text: str) -> None:
        """Record a question, with what each candidate holds."""
        groups = [_group(candidate) for candidate in candidates]
        groups = groups[:_CANDIDATES_SHOWN] + [group for group in groups if not group]
        rows = self.more_rows(sorted(set(chain(*groups))))
        extent = f" (in the first {len(rows):,} rows)" if len(rows) > 0.9 * _MORE_ROWS else ""
        choices = {}
        for group in groups:
            cells = (values.tidy(" ".join(row)) for row in rows[group].drop_duplicates().to_numpy())
            held = described(filter(None, cells)) + extent
            name = ",".join(map(self.table.title, group))
            choices[name] = held if group else _WITHOUT.get(role, f"no column: a single {role}")
        self.account.ask(role, f"{text} Name it with {option(role)}.", choices)


def _group(candidate: Candidate) -> list[int]:
    return [candidate] if isinstance(candidate, int) else candidate


def squashed(name: object) -> str:
    """Reduce a name to its letters and digits, so that "FBI Code" equals "fbi_code"."""
    return re.sub(r"[\W_]", "", values.tidy(str(name)).casefold())
