"""Text files: their encoding, their separator and their rows."""

import codecs
import importlib.util
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from lrmar.data.reading import grids, limits, table
from lrmar.data.reading.account import Account
from lrmar.data.reading.encodings import Decoder, is_utf8
from lrmar.data.reading.values import tidy
from lrmar.errors import InputError

Opener = Callable[[], AbstractContextManager[IO[bytes]]]

BLOCK_CHARACTERS = 1_000_000  # small enough to stay in the processor's cache
_SAMPLE_CHARACTERS = 500_000
_LINES_IN_A_CELL = 1_000
_SEPARATORS = ",;\t|"
_AS_BYTES = "surrogateescape"  # carries bytes that are not UTF-8 through as they are
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Eurostat parts a row's labels by commas and its cells by tabs, and puts flags after its figures.
_EUROSTAT = re.compile(rb"[^\t\n]*\\(time_period|time|geo) ?\t", re.IGNORECASE)
_EUROSTAT_MARKS = re.compile(rb"(?<=[\d:]) [a-z@]+(?=\t|\r?$)|\\\w+", re.MULTILINE)


def _private_csv() -> Any:
    """Load a copy of the parser behind `csv`, whose limit on a cell's length is then ours alone."""
    spec: Any = importlib.util.find_spec("_csv")
    parser = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(parser)
    parser.field_size_limit(limits.most("characters in a line"))
    return parser


csv = _private_csv()


def open_text(
    name: str, opener: Opener, encoding: str | None, account: Account
) -> list[table.Table]:
    """Open a delimited text file. Bytes that are not UTF-8 matter only in the columns used."""
    with opener() as stream:
        known = _marked_encoding(stream.read(200)) or encoding

    @contextmanager
    def text() -> Iterator[IO[str]]:
        with opener() as stream:
            try:
                yield io.TextIOWrapper(stream, known or "utf-8", "strict" if known else _AS_BYTES)
            except UnicodeError as error:
                remedy = "Leave that option out." if known == encoding else "Save it again."
                raise InputError(f"{name} is not in {known} ({error}). {remedy}") from None

    with text() as file:
        raw = next(_pieces(file, _SAMPLE_CHARACTERS, name), (b"",))[0]
    eurostat = _EUROSTAT.match(raw)

    def plainly(piece: bytes) -> bytes:
        return _EUROSTAT_MARKS.sub(b"", piece).replace(b",", b"\t") if eurostat else piece

    head = plainly(raw).decode("utf-8-sig", _AS_BYTES)
    if head.count("\0") > len(head) / 50 or head.lstrip().startswith(
        ("<", "{", "[{", "[\n", "%PDF")
    ):
        raise InputError(f"{name} is not a table. Give a CSV, TSV, Parquet or workbook file.")
    separator = max(_SEPARATORS, key=lambda candidate: _regularity(head, candidate))

    def parsed(lines: Iterable[str], most: int | None = None) -> tuple[list[list[str]], list[int]]:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        numbered = [(row, reader.line_num) for row in islice(reader, most)]
        return [row for row, _ in numbered], [line for _, line in numbered]

    rows, lines = parsed(io.StringIO(head), 5 * table.SAMPLE_ROWS)
    limits.check(name, max(map(len, rows), default=0), "columns")
    odd = [] if is_utf8(raw) else [_bytes(cell) for cell in set(chain(*rows))]
    decoder = Decoder(name, odd, account)
    if odd:
        undecoded, rows = rows, [[decoder.glance(_bytes(cell)) for cell in row] for row in rows]
    top = table.find_header(rows[: table.SAMPLE_ROWS])
    if top is None:
        raise table.no_table(name)
    if odd:
        rows[top] = decoder.read([_bytes(cell) for cell in undecoded[top]])
    header, lines_above = [tidy(title) for title in rows[top]], lines[top]

    def described(found: table.Table) -> table.Table:
        return replace(
            found, decimal_comma=separator == ";", encoding=lambda: known or decoder.encoding
        )

    if not (eurostat or grids.is_plain(grids.sections(name, rows), header)):
        what = "characters in stacked tables or under two header rows"
        with text() as file:
            whole = file.read(limits.most(what) + 1)
        limits.check(name, len(whole), what)
        rows = parsed(io.StringIO(whole.removeprefix("\ufeff")))[0]
        rows = [
            row if "".join(row).isascii() else decoder.read([*map(_bytes, row)]) for row in rows
        ]
        found = grids.tables(name, grids.sections(name, rows), account)
        return list(map(described, found))

    rows = rows[: table.SAMPLE_ROWS]
    table.note_rows_above(name, rows[:top], account)
    # Where every row ends in a separator, the rows are wider than the header.
    usual = Counter(len(row) for row in rows[top:] if row).most_common(1)[0][0]
    extra = usual > len(header) and not any("".join(r[len(header) :]) for r in rows[top:])
    header += [""] * (usual - len(header)) * extra

    def blocks(columns: Sequence[int], used: bool = True) -> Iterator[table.Block]:
        with text() as file:
            for _ in range(lines_above):
                file.readline()
            row = lines_above + 1
            for piece, paired in _pieces(file, BLOCK_CHARACTERS, name):
                piece = plainly(piece)
                block = _regular_block(piece, separator, len(header), columns) if paired else None
                if block is None:
                    ragged = _irregular_rows(piece, separator, len(header), name, row, account)
                    block = [_as_bytes(row[j] for row in ragged) for j in columns]
                if not (known or piece.isascii()):
                    block = [_decoded(cells, decoder, used) for cells in block]
                row += len(block[0])
                yield block

    sample = table.padded(rows[top + 1 :], len(header))
    plain = table.Table(name, header, sample, blocks, lines_above + 1)
    return [described(replace(plain, peek=partial(blocks, used=False)))]


def _bytes(text: str) -> bytes:
    return text.encode("utf-8", _AS_BYTES)


def _as_bytes(cells: Iterable[str]) -> pa.Array:
    """Hold cells as Arrow does when it parses them: as text, but unchecked."""
    return pa.array(map(_bytes, cells), pa.binary()).view(pa.string())


def _decoded(cells: pa.Array, decoder: Decoder, used: bool) -> pa.Array:
    """Return cells as UTF-8, whatever their bytes were."""
    try:
        cells.validate(full=True)
    except pa.ArrowInvalid:
        encoded = cells.view(pa.binary()).dictionary_encode()
        raw = encoded.dictionary.to_pylist()
        texts = decoder.read(raw) if used else [decoder.glance(cell) for cell in raw]
        return pa.array(texts).take(encoded.indices)
    return cells


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.4 * len(start) and start.count(0) < 0.55 * len(start):
            return encoding
    return None


def _pieces(file: IO[str], size: int, name: str) -> Iterator[tuple[bytes, bool]]:
    """Cut text between rows, into bytes. Say of each piece whether its quotes are in pairs."""
    while piece := file.read(size):
        lines, length = [_bytes(piece)], len(piece) - piece.rfind("\n") - 1
        quotes = np.count_nonzero(np.frombuffer(lines[0], np.uint8) == ord('"'))
        while len(lines) == 1 or (quotes % 2 and len(lines) < _LINES_IN_A_CELL):
            line = file.readline(limits.most("characters in a line") + 1)
            length += len(line)
            limits.check(name, length, "characters in a line")
            lines.append(_bytes(line))
            quotes += line.count('"')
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
    spaced = b' "' in piece and pc.any(pc.starts_with(pa.chunked_array(block), ' "')).as_py()
    return None if spaced else block


def _irregular_rows(
    piece: bytes, separator: str, width: int, name: str, first: int, account: Account
) -> table.Rows:
    rows: list[list[str]] = []
    lines = io.StringIO(piece.decode("utf-8", _AS_BYTES))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            limits.check(name, len(row), "columns")
            if "".join(row[width:]).strip():
                account.fault(
                    f"{name}, row {first + len(rows)} has {len(row)} cells, but the header has "
                    f"{width}. Put quotes around any cell that contains {separator!r}."
                )
                row = []
            if len(row) < width and sum(map(bool, row)) > 1:
                account.note(f"Rows of {name} shorter than its header were ended with blanks.")
            rows.append(row)
    except csv.Error as error:
        raise InputError(
            f"{name}, row {first + len(rows)} has a quotation mark that is not closed at the end "
            f"of its cell ({error}). Correct the row, or export the file again."
        ) from None
    return table.padded(rows, width)
