"""A table of text, whatever it was stored as."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from lrmar.data.reading import limits
from lrmar.data.reading.account import Account
from lrmar.data.reading.values import is_gap, is_number, tidy
from lrmar.errors import InputError

SAMPLE_ROWS = 1_000
BLOCK_ROWS = 250_000

Rows = Sequence[Sequence[str]]
Block = list[pa.Array]


@dataclass(frozen=True)
class Table:
    """A header, the first rows, and a way to go through all of them.

    `blocks` takes the positions of columns and yields their text, some rows at a time.
    `first_row` is the number by which the user knows the row under the header; a table that was
    rewritten has each row's sheet and number in `places`, and its added columns in `titles`.
    """

    name: str
    header: list[str]
    sample: Rows
    blocks: Callable[[Sequence[int]], Iterator[Block]]
    first_row: int = 1
    decimal_comma: bool = False
    encoding: Callable[[], str] = str  # known only once the cells have been read
    places: Sequence[tuple[str, int]] = ()
    titles: tuple[int, ...] = ()
    peek: Callable[[Sequence[int]], Iterator[Block]] | None = None

    def look(self, columns: Sequence[int]) -> Iterator[Block]:
        """Go through columns that may not be used, and so raise no doubt about their encoding."""
        return (self.peek or self.blocks)(columns)

    def place(self, row: int) -> str:
        """Say where a row is, for a message."""
        sheet, number = self.places[row] if self.places else ("", row + self.first_row)
        return f"{self.name}{f', sheet {sheet!r}' if sheet else ''}, row {number}"

    def title(self, column: int) -> str:
        """Return a column's name, or "column 2" if it has none."""
        return self.header[column] or f"column {column + 1}"


def find_header(rows: Rows) -> int | None:
    """Return the position of the first row as full as the table's usual row, below any titles."""
    filled = [[j for j, cell in enumerate(row) if cell.strip()] for row in rows]
    widths = Counter(len(cells) for cells in filled if len(cells) > 1)
    if not widths:
        return None
    usual = max(widths, key=lambda width: (widths[width] * width, width))
    left = min(cells[0] for cells in filled if len(cells) == usual)
    # The corner cell, above an index, is often empty.
    top = next(
        i
        for i, cells in enumerate(filled)
        if len(cells) >= usual or (len(cells) == usual - 1 > 1 and cells[0] > left)
    )
    # So may several be. The row found is then the first of the data, and ends in its numbers.
    above = next((i for i in reversed(range(top)) if len(filled[i]) > 1), None)
    if above is None:
        return top
    titled = filled[above]
    if titled == filled[top][:-1] and usual > 4:  # only the last column, of totals, has no title
        titled = filled[top][-3:]
    cells = [tidy(rows[top][j]) for j in titled if titled == filled[top][-len(titled) :]]
    numbers = all(is_gap(cell) or (is_number(cell) and len(cell) != 6) for cell in cells)
    return above if cells and numbers and len({rows[above][j] for j in filled[above]}) > 1 else top


def note_rows_above(name: str, rows: Rows, account: Account) -> None:
    """Point out rows above a header that look more like data than like titles."""
    if skipped := sum(sum(is_number(tidy(cell)) for cell in row) > 1 for row in rows):
        account.note(f"{name} has rows of numbers above its header ({skipped:,}), left unread.")


def padded(rows: Rows, width: int) -> list[list[str]]:
    """Cut or extend every row to `width` cells."""
    return [[*row[:width], *[""] * (width - len(row))] for row in rows]


def from_frames(
    name: str,
    header: Sequence[object],
    frames: Callable[[Sequence[int], int], Iterator[pd.DataFrame]],
) -> Table:
    """Make a table from `frames(columns, size)`, which yields `size` rows of typed values."""

    def blocks(columns: Sequence[int], size: int = BLOCK_ROWS) -> Iterator[Block]:
        for frame in frames(columns, size):
            yield [_text(frame.iloc[:, j]) for j in range(len(columns))]

    if len(header) < 2:
        raise no_table(name)
    limits.check(name, len(header), "columns")
    first = next(blocks(range(len(header)), SAMPLE_ROWS), [])
    sample = list(zip(*(column.to_pylist() for column in first), strict=True))
    return Table(name, [tidy(str(title)) for title in header], sample, blocks)


def no_table(name: str) -> InputError:
    """Refuse a source with no table in it."""
    return InputError(
        f"{name} is empty, or holds no table. A table needs a header and at least two columns, "
        "which in a text file are separated by commas, semicolons, tabs or bars."
    )


def _text(column: pd.Series) -> pa.Array:
    try:
        codes, values = pd.factorize(column)
    except (TypeError, pa.ArrowException):  # lists or dictionaries, as in a column of locations
        codes, values = pd.factorize(column.map(str))
    if isinstance(values, pd.DatetimeIndex):
        texts = pa.array(values.tz_localize(None)).cast(pa.string())
    else:
        texts = pa.array([str(value) for value in values.tolist()], pa.string())
    return texts.take(pa.array(codes, mask=np.asarray(codes) < 0)).fill_null("")
