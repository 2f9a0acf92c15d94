"""A table's columns, looked up by name or by what their first rows hold."""

import re
from collections.abc import Callable, Sequence
from itertools import chain

from lrmar.data.reading import values
from lrmar.data.reading.account import listing, option
from lrmar.data.reading.table import Table
from lrmar.errors import InputError


class Columns:
    """A table's columns, what their first rows look like, and which have no part yet."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.words = [
            " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).casefold()))
            for title in table.header
        ]
        tidied = {cell: values.tidy(cell) for cell in set(chain(*table.sample))}
        rows = [[tidied[cell] for cell in row] for row in table.sample]
        self.rows = [row for row in rows if sum(map(bool, row)) > 1 and row != table.header]
        self.cells = [
            {cell for cell in {row[j] for row in self.rows} if not values.is_gap(cell)}
            for j in range(len(self.words))
        ]
        self.free = [j for j, title in enumerate(table.header) if title or self.cells[j]]

    def named(self, name: str, role: str) -> int:
        """Find the column called `name`, whatever its case and spacing."""
        header, key = self.table.header, squashed(name)
        found = [j for j, title in enumerate(header) if title == values.tidy(str(name))] or [
            j for j, title in enumerate(header) if key and squashed(title) == key
        ]
        if len(found) != 1:
            raise InputError(
                f"{self.table.name} has {'several columns' if found else 'no column'} called "
                f"{name!r}. Give {option(role)} one of {listing(filter(None, header), 25)}."
            )
        return found[0]

    def all_named(self, names: str | Sequence[str] | None, role: str) -> list[int]:
        """Find several columns, named in a list or with commas between them."""
        if isinstance(names, str):
            whole = squashed(names) in map(squashed, self.table.header)
            names = [names] if whole and names else names.split(",")
        elif not isinstance(names, Sequence):
            names = [] if names is None else [names]
        return [self.named(name, role) for name in names if name != ""]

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

    def numeric(self, j: int) -> bool:
        """Say whether a column holds numbers, or nothing."""
        return not self.cells[j] or self.mostly(j, values.is_number)

    def texts(self) -> list[int]:
        """Return the free columns that do not hold numbers."""
        return [j for j in self.free if not self.numeric(j)]

    def identify_rows(self, keys: Sequence[int]) -> bool:
        """Say whether most rows differ in `keys`, as they do in a table of counts."""
        return 3 * len({tuple(row[j] for j in keys) for row in self.rows}) > 2 * len(self.rows)

    def titles(self, columns: Sequence[int]) -> str:
        """List the names of `columns`, for a message."""
        return listing((self.table.header[j] for j in columns), 25)

    def ask(self, role: str, candidates: Sequence[int], otherwise: str = "") -> InputError:
        """Ask which column plays a part."""
        return InputError(
            f"It is not clear which column of {self.table.name} holds the {role}. Name it with "
            f"{option(role)}{otherwise}. The candidates are "
            f"{self.titles(candidates or range(len(self.words)))}."
        )


def squashed(name: object) -> str:
    """Reduce a name to its letters and digits, so that "FBI Code" equals "fbi_code"."""
    return re.sub(r"[\W_]", "", values.tidy(str(name)).casefold())
