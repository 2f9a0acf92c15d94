"""The tensor of counts: one labelled array that every loader returns."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from lrmar.errors import InputError


def month_range(months: pd.Series) -> pd.DatetimeIndex:
    """Return every month from the first to the last, refusing to pass over an absent one."""
    present = pd.DatetimeIndex(months.unique())
    if present.empty:
        raise InputError("The table has no rows. Give a table with at least one month of reports.")
    if present.hasnans or not (present.is_month_start.all() and present.is_normalized):
        raise InputError("Every row needs a month, given as its first day, such as 2012-09-01.")
    time = pd.date_range(present.min(), present.max(), freq="MS", unit="ns")
    absent = time.difference(present)
    if len(absent):
        raise InputError(
            f"There are no rows for {list_months(absent)}, and a missing month is not a month "
            "without crime. Add the missing rows, or keep only an unbroken run of months."
        )
    return time


def list_months(months: pd.DatetimeIndex) -> str:
    """Name the first few of `months`, for a message."""
    more = f" and {len(months) - 5} more months" if len(months) > 5 else ""
    return ", ".join(months[:5].strftime("%Y-%m")) + more


def to_tensor(
    table: pd.DataFrame, time: pd.DatetimeIndex, categories: Sequence[str], areas: Sequence[str]
) -> xr.DataArray:
    """Add up a table with the columns `month`, `category`, `area` and `count` on the given axes."""
    shape = len(time), len(categories), len(areas)
    cell = np.zeros(len(table), dtype=np.int64)
    for column, axis in (("month", time), ("category", categories), ("area", areas)):
        labels = pd.Categorical(table[column])
        position = np.append(pd.Index(axis).get_indexer(labels.categories), -1)[labels.codes]
        if (position < 0).any():
            raise ValueError(f"The table has a {column} that is not on its axis.")
        cell *= len(axis)
        cell += position
    values = np.bincount(cell, table["count"], np.prod(shape)).astype(np.int64).reshape(shape)
    coords = {"time": time, "category": list(categories), "area": list(areas)}
    return xr.DataArray(values, coords=coords, dims=list(coords), name="count")
