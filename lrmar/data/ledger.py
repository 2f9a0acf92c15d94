"""The account of what became of every row and report on the way to a tensor of counts."""

import json
from collections.abc import Iterable
from typing import Literal, NamedTuple

import pandas as pd
import xarray as xr


class Entry(NamedTuple):
    """One line of the account. Every report read is in exactly one entry.

    `rows` counts rows of the source, and is None where rows have no meaning any more.
    A report that is "moved" is in the tensor, under another category or area than in the source.
    """

    outcome: Literal["kept", "moved", "dropped"]
    reason: str
    rows: int | None
    reports: int


def record(counts: xr.DataArray, entries: Iterable[Entry]) -> xr.DataArray:
    """Attach the account to `counts`, as text so that it survives saving."""
    return counts.assign_attrs(ledger=json.dumps(list(entries), default=int))


def accounting(counts: xr.DataArray) -> pd.DataFrame:
    """Say what became of every report that was read: kept, moved, or dropped and why.

    Args:
        counts: Counts from any loader. Slicing them afterwards does not change the account.

    Returns:
        A table with the columns `outcome`, `reason`, `rows` and `reports`.
    """
    entries = json.loads(counts.attrs.get("ledger", "[]"))
    table = pd.DataFrame(entries, columns=list(Entry._fields))
    return table.astype({"rows": "Int64", "reports": "int64"})
