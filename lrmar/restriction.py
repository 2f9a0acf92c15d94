"""Keep some months, categories and areas of the counts, and account for the rest."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from lrmar.data.ledger import Entry, record
from lrmar.errors import InputError
from lrmar.parameters import Parameters, nearest


def restrict(counts: xr.DataArray, parameters: Parameters) -> xr.DataArray:
    """Apply `start`, `end` and the lists of categories and areas to keep or exclude."""
    cuts = []
    for dim, keep, reason in list(_selections(counts, parameters)):
        if not keep.all():
            cuts.append(Entry("dropped", reason, None, int(counts.isel({dim: ~keep}).sum())))
            counts = counts.isel({dim: keep})
    if not cuts:
        return counts
    earlier = [Entry(*entry) for entry in json.loads(counts.attrs.get("ledger", "[]"))]
    # The tensor does not know which of its reports were moved, so those that remain are one entry.
    kept = Entry("kept", "in the chosen months, categories and areas", None, int(counts.sum()))
    return record(counts, [kept, *(e for e in earlier if e.outcome == "dropped"), *cuts])


def _selections(
    counts: xr.DataArray, parameters: Parameters
) -> Iterator[tuple[str, np.ndarray, str]]:
    months = counts["time"].dt.strftime("%Y-%m").values.astype(str)
    keep = (months >= (parameters.start or months[0])) & (months <= (parameters.end or months[-1]))
    if not keep.any():
        raise InputError(
            f"start and end leave no month: the data run from {months[0]} to {months[-1]}. "
            "Choose a period within that."
        )
    yield "time", keep, "outside the chosen period"

    for dim, plural in (("category", "categories"), ("area", "areas")):
        keep = ~_named(counts, dim, getattr(parameters, f"exclude_{plural}") or ())
        if wanted := getattr(parameters, plural):
            keep &= _named(counts, dim, wanted)
        if not keep.any():
            raise InputError(f"exclude_{plural} leaves no {dim}. Exclude fewer.")
        yield dim, keep, f"outside the chosen {plural}"


def _named(counts: xr.DataArray, dim: str, labels: Sequence[str]) -> np.ndarray:
    """Mark the positions along `dim` whose name or code is in `labels`."""
    names = [str(name) for name in counts[dim].values]
    codes = [c.values for key, c in counts.coords.items() if c.dims == (dim,) and key != dim]
    positions = {_key(v): i for values in (*codes, names) for i, v in enumerate(values)}
    marked = np.zeros(len(names), dtype=bool)
    for label in labels:
        if _key(label) not in positions:
            raise InputError(
                f"The data have no {dim} {label!r}. Did you mean {nearest(label, names)!r}?"
            )
        marked[positions[_key(label)]] = True
    return marked


def _key(label: object) -> str:
    """Ignore letter case, stray spaces and leading zeros."""
    return re.sub(r"^0+(?=\d)", "", " ".join(str(label).split()).casefold())
