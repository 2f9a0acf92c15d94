"""Result tables as CSV that a spreadsheet opens without running any of it."""

import os
import re
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from lrmar.errors import InputError
from lrmar.support.files import replacing_file

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?%?")


def write_csv(
    frame: pd.DataFrame | pd.Series, target: str | os.PathLike[str] | TextIO, index: bool = True
) -> None:
    """Write `frame` to a path, whole or not at all, or to an open text stream.

    Text that starts like a formula (`=`, `+`, `-`, `@`) gets a leading apostrophe, in cells,
    labels and headers alike. Numbers are left as they are.
    """
    safe = _neutralised(pd.DataFrame(frame))
    if not isinstance(target, str | os.PathLike):
        safe.to_csv(target, index=index, lineterminator="\n")
        return
    path = Path(target)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing_file(path) as draft:
            safe.to_csv(draft, index=index, lineterminator="\n", encoding="utf-8", compression=None)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another file.") from error


def read_result(path: Path) -> pd.DataFrame:
    """Read a table that `write_csv` wrote with one column of labels, and index it by them."""
    table = pd.read_csv(path, dtype={0: str}, keep_default_na=False, na_values=[""])
    # Undo the apostrophe that keeps a spreadsheet from running a label.
    labels = table.pop(table.columns[0]).str.replace(f"^'(?={_FORMULA.pattern})", "", regex=True)
    return table.set_axis(labels.to_numpy())


def _as_text(value: Any) -> Any:
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def _neutralised(frame: pd.DataFrame) -> pd.DataFrame:
    safe = frame.rename(index=_as_text, columns=_as_text)
    safe.index = safe.index.set_names([_as_text(name) for name in frame.index.names])
    safe.columns = safe.columns.set_names([_as_text(name) for name in frame.columns.names])
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind in "OSU":
            safe.isetitem(position, safe.iloc[:, position].astype(object).map(_as_text))
    return safe
