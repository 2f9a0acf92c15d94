"""Saved fits: one NetCDF-4 file, laid out in groups as ArviZ expects.

The file has these groups. The root's attributes hold `lrmar_format`, `lrmar_version` (the release
that wrote it), `model` (JSON) and `seed`.

    posterior       A, B, Sigma_A, Sigma_B
    observed_data   count
    constant_data   covariates (time, covariate)
    baseline        the arrays of a Baseline, so that a fit does not depend on how a later
                    release would estimate them
    events          the fields of each Event of a state-space baseline
    gaps            mean and sd of each missing departure, and draws of the last month's

Format 2 added the state-space baseline. An adaptive fit of format 1 keeps the smoothed level that
it was saved with, in any format. Format 3 lists events, where format 2 marked their months.

Every format that was ever released must stay readable: raise FORMAT and migrate in `read`.
"""

import os
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lrmar._version import __version__
from lrmar.errors import InputError
from lrmar.model.adaptive import CountBaseline
from lrmar.model.baseline import Baseline, LogBaseline
from lrmar.model.events import ALL, Event
from lrmar.model.spec import Model
from lrmar.support.files import replacing_file

FORMAT = 3

_SERIES = ("category", "area")
_CITY = ("category", "citywide")
_LOG_DIMS = {
    "coefficients": ("regressor", *_SERIES),
    "level": ("month", *_SERIES),
    "loading": _SERIES,
    "city_gain": ("category",),
    "local_gain": ("category",),
    "uncertainty": ("regressor", "regressor_other"),
    "city_noise": ("category",),
    "local_noise": _SERIES,
    "anchor": ("regressor",),
}
_COUNT_DIMS = {
    "start": (),
    "coefficients": ("regressor", *_SERIES),
    "city_sd": ("regressor", *_CITY),
    "local_sd": ("regressor", *_SERIES),
    "anchor": ("regressor",),
    "expected": ("month", *_SERIES),
    "excess": ("month", *_SERIES),
    "values": ("month", *_SERIES),
    "state": ("part", *_SERIES),
    "covariance": ("part", "part_other", *_SERIES),
    "variances": ("source", *_SERIES),
    "city_variances": ("source", *_CITY),
    "city_gains": ("part", *_CITY),
    "local_gains": ("part", *_SERIES),
    "shares": _SERIES,
    "slope": _SERIES,
}


def write(
    path: str | os.PathLike,
    counts: xr.DataArray,
    model: Model,
    covariates: pd.DataFrame,
    posterior: xr.Dataset,
    seed: int,
    _baseline: Baseline,
    _gaps: xr.Dataset,
) -> None:
    """Write the fields of a Fit. A failure leaves any earlier file at `path` as it was."""
    path = Path(path)
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"Cannot save the fit as {path}: name a file in a folder that exists.")
    observed = counts.drop_encoding().rename("count")
    observed.attrs = {
        str(name): value if isinstance(value, Real) and not isinstance(value, bool) else str(value)
        for name, value in counts.attrs.items()
    }
    labels = {"time": counts.time.values, "covariate": np.array(covariates.columns, dtype=str)}
    attrs = {
        "lrmar_format": FORMAT,
        "lrmar_version": __version__,
        "model": model.to_json(),
        "seed": str(seed),
    }
    events = _baseline.events if isinstance(_baseline, CountBaseline) else ()
    arrays = _COUNT_DIMS if isinstance(_baseline, CountBaseline) else _LOG_DIMS
    tree = xr.DataTree.from_dict(
        {
            "/": xr.Dataset(attrs=attrs),
            "posterior": posterior,
            "observed_data": observed.to_dataset(),
            "constant_data": xr.Dataset({"covariates": (tuple(labels), covariates.values)}, labels),
            "baseline": xr.Dataset(
                {name: (dims, getattr(_baseline, name)) for name, dims in arrays.items()}
            ),
            "events": _event_columns(events),
            "gaps": _gaps,
        }
    )
    with replacing_file(path) as draft:
        tree.to_netcdf(draft, engine="h5netcdf")


def _event_columns(events: tuple[Event, ...]) -> xr.Dataset:
    columns = {
        name: ("event", np.array([getattr(event, name) for event in events], dtype=kind))
        for name, kind in Event.__annotations__.items()
    }
    return xr.Dataset(columns)


def _listed_events(columns: xr.Dataset) -> tuple[Event, ...]:
    fields = (columns[name].values.tolist() for name in Event._fields)
    return tuple(Event(*row) for row in zip(*fields, strict=True))


def _marked_events(saved: xr.Dataset) -> tuple[Event, ...]:
    """Read format 2's marks: 1 for an outlier, and 2 for the start of a break. It kept no sizes."""
    events = []
    for name in ("city_marks", "local_marks"):
        marks = saved[name].values
        for t, k, q in np.argwhere(marks).tolist():
            kind, months = ("outlier", 1) if marks[t, k, q] == 1 else ("break", len(marks) - t)
            events.append(Event(t, months, k, ALL if name == "city_marks" else q, kind, 0.0))
    return tuple(sorted(events, key=lambda event: event.start))


def read(path: str | os.PathLike) -> dict[str, Any]:
    """Return the fields of a Fit."""
    path = Path(path).absolute()
    if not path.is_file():
        raise InputError(f"There is no saved fit at {path}.")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as opened:
            tree = opened.load()
        version = int(tree.attrs["lrmar_format"])
        if version <= FORMAT:
            return _fields(tree)
    except (OSError, KeyError, ValueError) as error:
        raise InputError(f"{path} is damaged, or is not a fit saved by lrmar.") from error
    raise InputError(
        f"{path} is in format {version}, and this lrmar reads up to {FORMAT}. Upgrade lrmar."
    )


def _fields(tree: xr.DataTree) -> dict[str, Any]:
    model = Model.from_json(tree.attrs["model"])
    saved = tree["baseline"].to_dataset()
    if "state" in saved:
        if "city_marks" in saved:  # format 2
            events = _marked_events(saved)
            saved = saved.rename(city_doubt="city_sd", local_doubt="local_sd")
        else:
            events = _listed_events(tree["events"].to_dataset())
        arrays = {name: saved[name].values for name in _COUNT_DIMS}
        baseline: Baseline = CountBaseline(events=events, **arrays)
    else:
        arrays = {name: saved[name].values for name in _LOG_DIMS}
        baseline = LogBaseline(trend=model.baseline == "trend", **arrays)
    counts = tree["observed_data"].to_dataset()["count"]
    covariates = tree["constant_data"].to_dataset()["covariates"]
    return {
        "counts": counts,
        "model": model,
        "covariates": pd.DataFrame(
            covariates.values, counts.get_index("time"), list(covariates.covariate.values)
        ),
        "posterior": tree["posterior"].to_dataset(),
        "seed": int(tree.attrs["seed"]),
        "_baseline": baseline,
        "_gaps": tree["gaps"].to_dataset(),
    }
