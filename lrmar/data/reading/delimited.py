"""Text files: their encoding, their separator and their rows."""

import codecs
import csv
import io
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from itertools import islice
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from lrmar.data.reading import table
from lrmar.data.reading.account import Account, option
from lrmar.data.reading.values import tidy
from lrmar.errors import InputError

Opener = Callable[[], AbstractContextManager[IO[bytes]]]

BLOCK_CHARACTERS = 1_000_000  # small enough to stay in the processor's cache
_SAMPLE_CHARACTERS = 500_000
_LINES_IN_A_CELL = 1_000
_UNDECODED = "\N{REPLACEMENT CHARACTER}"
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def open_text(name: str, opener: Opener, encoding: str | None, account: Account) -> table.Table:
    """Open a delimited text file. Bytes that are not UTF-8 matter only in the columns used."""
    with opener() as stream:
        known = _marked_encoding(stream.read(200)) or encoding

    @contextmanager
    def text() -> Iterator[IO[str]]:
        with opener() as stream:
            try:
                yield io.TextIOWrapper(stream, known or "utf-8", "strict" if known else "replace")
            except UnicodeError as error:
                raise _wrong_encoding(name, known or "UTF-8", str(error)) from None

    with text() as file:
        head = next(_pieces(file, _SAMPLE_CHARACTERS), (b"",))[0].decode("utf-8-sig")
    if head.count("\0") > len(head) / 50 or head.lstrip().startswith(
        ("<", "{", "[{", "[\n", "%PDF")
    ):
        raise InputError(f"{name} is not a table. Give a CSV, TSV, Parquet or .xlsx file.")
    separator = max(",;\t|", key=lambda candidate: _regularity(head, candidate))
    reader = csv.reader(io.StringIO(head), delimiter=separator, skipinitialspace=True)
    numbered = [(row, reader.line_num) for row in islice(reader, table.SAMPLE_ROWS)]
    rows = [row for row, _ in numbered]
    top = table.find_header(rows)
    if top is None:
        raise table.no_table(name)
    header, lines_above = [tidy(title) for title in rows[top]], numbered[top][1]
    if not known and _UNDECODED in "".join(header):
        raise _wrong_encoding(name, "UTF-8", "see its header")
    # Where every row ends in a separator, the rows are wider than the header.
    usual = Counter(len(row) for row in rows[top:] if row).most_common(1)[0][0]
    extra = usual > len(header) and not any("".join(r[len(header) :]) for r in rows[top:])
    header += [""] * (usual - len(header)) * extra

    def blocks(columns: Sequence[int]) -> Iterator[table.Block]:
        with text() as file:
            for _ in range(lines_above):
                file.readline()
            row = lines_above + 1
            for piece, paired in _pieces(file, BLOCK_CHARACTERS):
                block = _regular_block(piece, separator, len(header), columns) if paired else None
                if block is None:
                    ragged = _irregular_rows(piece, separator, len(header), name, row, account)
                    block = table.as_block(ragged, columns)
                for cells in block if not known and not piece.isascii() else []:
                    at = pc.index(pc.match_substring(cells, _UNDECODED), True).as_py()
                    if at >= 0:
                        raise _wrong_encoding(name, "UTF-8", f"row {row + at} has '{cells[at]}'")
                row += len(block[0])
                yield block

    sample = table.padded(rows[top + 1 :], len(header))
    return table.Table(name, header, sample, blocks, lines_above + 1, separator == ";")


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.4 * len(start) and start.count(0) < 0.55 * len(start):
            return encoding
    return None


def _wrong_encoding(name: str, encoding: str, evidence: str) -> InputError:
    return InputError(
        f"{name} is not in the encoding {encoding} ({evidence}). Name its encoding; a file saved "
        f"on Windows in a western language usually needs {option('encoding', 'cp1252')}."
    )


def _pieces(file: IO[str], size: int) -> Iterator[tuple[bytes, bool]]:
    """Cut text between rows, into UTF-8. Say of each piece whether its quotes are in pairs."""
    while piece := file.read(size):
        lines = [piece.encode(), file.readline().encode()]
        quotes = np.count_nonzero(np.frombuffer(lines[0], np.uint8) == ord('"'))
        quotes += lines[1].count(b'"')
        while quotes % 2 and len(lines) < _LINES_IN_A_CELL:
            lines.append(file.readline().encode())
            quotes += lines[-1].count(b'"')
        yield b"".join(lines), not quotes % 2


def _regularity(head: str, separator: str) -> tuple[int, int]:
    """Score a separator by how many rows it splits alike, then by their width."""
    rows = csv.reader(io.StringIO(head), delimiter=separator, skipinitialspace=True)
    try:
        widths = Counter(len(row) for row in islice(rows, 200) if len(row) > 1)
    except csv.Error:
        return -1, 0
    return max(((count, width) for width, count in widths.items()), default=(0, 0))


def _regular_block(
    piece: bytes, separator: str, width: int, columns: Sequence[int]
) -> table.Block | None:
    """Parse quickly, or return None if the rows are ragged or oddly quoted."""
    try:
        parsed = pyarrow.csv.read_csv(
            pa.BufferReader(piece),
            pyarrow.csv.ReadOptions(
                column_names=[str(j) for j in range(width)],
                block_size=len(piece) + 1,
                use_threads=False,
            ),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                include_columns=[str(j) for j in columns],
                column_types={str(j): pa.string() for j in columns},
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    block = [column.combine_chunks() for column in parsed.columns]
    # Arrow takes a quote that follows a space for part of the cell.
    return None if any(pc.any(pc.starts_with(cells, ' "')).as_py() for cells in block) else block


def _irregular_rows(
    piece: bytes, separator: str, width: int, name: str, first: int, account: Account
) -> table.Rows:
    rows: list[list[str]] = []
    lines = io.StringIO(piece.decode())
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            if "".join(row[width:]).strip():
                raise InputError(
                    f"{name}, row {first + len(rows)} has {len(row)} cells, but the header has "
                    f"{width}. Put quotes around any cell that contains {separator!r}."
                )
            if len(row) < width and sum(map(bool, row)) > 1:
                account.note(f"Rows of {name} shorter than its header were ended with blanks.")
            rows.append(row)
    except csv.Error as error:
        raise InputError(
            f"{name}, row {first + len(rows)} has a quotation mark that is not closed at the end "
            f"of its cell ({error}). Correct the row, or export the file again."
        ) from None
    return rows
