"""A table of text, whatever it was stored as."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from lrmar.data.reading.values import tidy
from lrmar.errors import InputError

SAMPLE_ROWS = 1_000
BLOCK_ROWS = 250_000

Rows = Sequence[Sequence[str]]
Block = list[pa.Array]


@dataclass(frozen=True)
class Table:
    """A header, the first rows, and a way to go through all of them.

    `blocks` takes the positions of columns and yields their text, some rows at a time.
    `first_row` is the number by which the user knows the row under the header.
    """

    name: str
    header: list[str]
    sample: Rows
    blocks: Callable[[Sequence[int]], Iterator[Block]]
    first_row: int = 1
    decimal_comma: bool = False

    def place(self, row: int) -> str:
        """Say where a row is, for a message."""
        return f"{self.name}, row {row + self.first_row}"


def find_header(rows: Rows) -> int | None:
    """Return the position of the first row as full as the table's usual row, below any titles."""
    filled = [[j for j, cell in enumerate(row) if cell.strip()] for row in rows]
    widths = Counter(len(cells) for cells in filled if len(cells) > 1)
    if not widths:
        return None
    usual = max(widths, key=lambda width: (widths[width] * width, width))
    left = min(cells[0] for cells in filled if len(cells) == usual)
    for i, cells in enumerate(filled):
        # The corner cell, above an index, is often empty.
        if len(cells) >= usual or (len(cells) == usual - 1 > 1 and cells[0] > left):
            return i
    return None


def padded(rows: Rows, width: int) -> list[list[str]]:
    """Cut or extend every row to `width` cells."""
    return [[*row[:width], *[""] * (width - len(row))] for row in rows]


def as_block(rows: Rows, columns: Sequence[int]) -> Block:
    """Take `columns` from rows that may be too short."""
    return [pa.array([r[j] if j < len(r) else "" for r in rows], pa.string()) for j in columns]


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
