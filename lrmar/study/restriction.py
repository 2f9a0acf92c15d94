"""Keep some months, categories and areas of the counts, and account for the rest."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from lrmar.data.irregular import absences, as_missing, describe, irregular_labels
from lrmar.data.ledger import Entry, record
from lrmar.data.locations import CITIES
from lrmar.data.reading import reading
from lrmar.errors import DataWarning, InputError, nearest


def restrict(counts: xr.DataArray, parameters: Any) -> xr.DataArray:
    """Apply a study's `start`, `end`, its lists of labels to keep or exclude, then `irregular`."""
    cuts = []
    for selections in (_selections, _regular):
        for dim, labels, reason in list(selections(counts, vars(parameters))):
            if len(labels):
                cuts.append(Entry("dropped", reason, None, int(counts.sel({dim: labels}).sum())))
                counts = counts.drop_sel({dim: labels})
    counts = _without_absences(counts, vars(parameters))
    if not cuts:
        return counts
    earlier = [Entry(*entry) for entry in json.loads(counts.attrs.get("ledger", "[]"))]
    # The tensor does not know which of its reports were moved, so those that remain are one entry.
    kept = Entry("kept", "in the chosen months, categories and areas", None, int(counts.sum()))
    return record(counts, [kept, *(e for e in earlier if e.outcome == "dropped"), *cuts])


def _selections(
    counts: xr.DataArray, chosen: Mapping[str, Any]
) -> Iterator[tuple[str, np.ndarray, str]]:
    months = counts["time"].dt.strftime("%Y-%m").values.astype(str)
    keep = (months >= (chosen["start"] or months[0])) & (months <= (chosen["end"] or months[-1]))
    if not keep.any():
        raise InputError(
            f"start and end leave no month: the data run from {months[0]} to {months[-1]}. "
            "Choose a period within that."
        )
    yield "time", counts["time"].values[~keep], "outside the chosen period"

    for dim, plural in (("category", "categories"), ("area", "areas")):
        keep = ~named(counts, dim, chosen[f"exclude_{plural}"] or ())
        if wanted := chosen[plural]:
            keep &= named(counts, dim, wanted)
        if not keep.any():
            raise InputError(f"exclude_{plural} leaves no {dim}. Exclude fewer.")
        yield dim, counts[dim].values[~keep], f"outside the chosen {plural}"


def _regular(
    counts: xr.DataArray, chosen: Mapping[str, Any]
) -> Iterator[tuple[str, np.ndarray, str]]:
    """Leave out irregular labels of a user's table, unless the user chose the labels."""
    prepared = counts.attrs.get("source") in CITIES or str(chosen["data"]).endswith(".nc")
    if prepared or chosen["irregular"] == "keep":
        return
    found = irregular_labels(counts)
    for dim, wanted in (("category", chosen["categories"]), ("area", chosen["areas"])):
        if wanted or (found.kind == dim).sum() == counts.sizes[dim]:
            found = found[found.kind != dim]
    for row in found.itertuples():
        yield str(row.kind), np.array([row.name]), f"the {row.kind} {row.name!r}: {row.reason}"
    if len(found):
        warnings.warn(
            f"Left out {', '.join(map(repr, found.name))}: a "
            "label that was not in use throughout, or is no place, distorts the whole model. "
            "To keep them, set irregular to keep (--irregular keep).",
            DataWarning,
            stacklevel=2,
        )


def _without_absences(counts: xr.DataArray, chosen: Mapping[str, Any]) -> xr.DataArray:
    """Make the absences in a user's table missing, so that no model takes them for a fall."""
    if chosen["gaps"] == "zero" and chosen["irregular"] == "keep":
        # The notebooks of a report or a brief read these counts again, and must keep the zeros too.
        return counts.assign_attrs(zeros="kept")
    if "zeros" in counts.attrs or not reading(counts) or not (found := absences(counts)):
        return counts
    warnings.warn(
        f"The model is not shown the zeros of {describe(found)}. These months are treated as "
        "missing, since so sudden a fall is more likely a gap in the records.",
        DataWarning,
        stacklevel=2,
    )
    return as_missing(counts, found)


def named(counts: xr.DataArray, dim: str, labels: Sequence[str]) -> np.ndarray:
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
