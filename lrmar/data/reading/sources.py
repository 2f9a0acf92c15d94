"""From paths, archives, workbooks and DataFrames to tables of text.

A file is known by its first bytes, not its name, and only Python opens it: no library is given
a path that it could take for a pattern or an address.
"""

import bz2
import gzip
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, TypeAlias

import pandas as pd
import pyarrow as pa

from lrmar.data.reading import table
from lrmar.data.reading.account import Account, listing
from lrmar.data.reading.delimited import Opener, csv, open_text
from lrmar.data.reading.table import Table
from lrmar.data.reading.workbooks import open_workbook
from lrmar.errors import InputError

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series

_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (
    OSError, EOFError, csv.Error, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowException
)  # fmt: skip


def listed(source: Any) -> list[Any]:
    """Return the one source, or the several, as a list."""
    one = isinstance(source, str | bytes | pd.DataFrame | pd.Series)
    return [source] if one or not isinstance(source, Iterable) else list(source)


def open_tables(
    items: Sequence[Any], encoding: str | None, sheet: str | None, account: Account
) -> list[Table]:
    """Open every table in the sources."""
    if not items:
        raise InputError("There is nothing to read. Give at least one path or DataFrame.")
    tables = []
    for number, item in enumerate(items, 1):
        if isinstance(item, pd.DataFrame | pd.Series):
            tables.append(_frame(type(item).__name__ + f" {number}" * (len(items) > 1), item))
        elif isinstance(item, str | os.PathLike):
            path = Path(os.path.expanduser(item))
            if not os.path.isfile(path):
                raise InputError(
                    f"There is no file {os.fspath(item)!r}. Give the path of each file on this "
                    "machine; folders, patterns and web addresses are not read."
                )
            with reading(path.name):
                opener: Any = partial(path.open, "rb")
                tables += _file(path.name, opener, encoding, sheet, account)
        else:
            raise InputError(
                f"An object of type {type(item).__name__} cannot be read. Give a path, several, "
                "a DataFrame or a Series."
            )
    return tables


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn the errors of a damaged or unreadable file into a refusal."""
    try:
        yield
    except _DAMAGE as error:
        raise InputError(
            f"{name} is damaged or cannot be read ({error}). Download or save it again."
        ) from error


def _file(
    name: str, opener: Opener, encoding: str | None, sheet: str | None, account: Account
) -> list[Table]:
    with opener() as stream:
        start = stream.read(8)
    for mark, decompress in _COMPRESSIONS.items():
        if start.startswith(mark):
            return _file(name, partial(_inside, opener, decompress), encoding, sheet, account)
    if start.startswith(b"PAR1"):
        return [_parquet(name, opener)]
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        return open_workbook(name, opener, sheet, account)
    if not start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return open_text(name, opener, encoding, account)

    with opener() as stream, zipfile.ZipFile(stream) as archive:
        if any(member.flag_bits & 1 for member in archive.infolist()):
            raise InputError(f"{name} is protected by a password. Unpack it first.")
        members = sorted(archive.namelist())
    if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(members):
        return open_workbook(name, opener, sheet, account)
    tables = []
    for member in _tables_in(name, members, account):
        unzipped = partial(_inside, opener, partial(_unzip, member))
        tables += _file(f"{name}/{member}", unzipped, encoding, sheet, account)
    return tables


@contextmanager
def _inside(opener: Opener, unpack: Callable[..., Any]) -> Iterator[IO[bytes]]:
    with opener() as outer, unpack(outer) as inner:
        yield inner


def _unzip(member: str, stream: IO[bytes]) -> IO[bytes]:
    try:
        return zipfile.ZipFile(stream).open(member)
    except NotImplementedError as error:
        raise InputError(f"{member} cannot be unzipped here ({error}). Unpack it first.") from None


def _tables_in(name: str, members: list[str], account: Account) -> list[str]:
    files = [m for m in members if not m.endswith("/") and PurePosixPath(m).name[:1] != "."]
    endings = (".csv", ".tsv", ".gz", ".parquet", ".xlsx", ".xls", ".ods")
    chosen = [m for m in files if m.lower().endswith(endings)] or files[: len(files) == 1]
    if not chosen:
        raise InputError(f"{name} holds no CSV, TSV, Parquet or workbook file. Give one that does.")
    if others := [m for m in files if m not in chosen]:
        account.note(f"In {name}, {listing(others, 3)} went unread.")
    return chosen


def _frame(name: str, frame: pd.DataFrame | pd.Series) -> Table:
    if isinstance(frame, pd.DataFrame) and frame.columns.nlevels > 1:
        frame = pd.Series(frame.stack(list(range(frame.columns.nlevels)), future_stack=True))
    if isinstance(frame, pd.Series):
        free = isinstance(frame.name, str) and frame.name not in frame.index.names
        frame = frame.to_frame(frame.name if free else "count")
    if any(frame.index.names) or not pd.api.types.is_numeric_dtype(frame.index):
        copies = [level for level in frame.index.names if level in frame.columns]
        if len(copies) < frame.index.nlevels:
            frame = frame.drop(columns=copies).reset_index()

    def frames(columns: Sequence[int], size: int) -> Iterator[pd.DataFrame]:
        for start in range(0, len(frame), size):
            yield frame.iloc[start : start + size, list(columns)]

    return table.from_frames(name, list(frame.columns), frames)


def _parquet(name: str, opener: Opener) -> Table:
    from pyarrow.parquet import ParquetFile

    with opener() as stream:
        header = ParquetFile(stream).schema_arrow.names

    def frames(columns: Sequence[int], size: int) -> Iterator[pd.DataFrame]:
        names = [header[j] for j in columns]
        with opener() as stream:
            file = ParquetFile(stream, pre_buffer=False)
            for batch in file.iter_batches(size, columns=names, use_threads=False):
                yield batch.select(names).to_pandas(ignore_metadata=True, integer_object_nulls=True)

    return table.from_frames(name, header, frames)
