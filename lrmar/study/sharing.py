"""Slow results that the chapters of one run compute once, and hand to each other on disk.

`lrmar book` and `lrmar run` name a new folder in LRMAR_SCRATCH and delete it afterwards, so nothing
in it can go stale. Outside them every call computes.
"""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import joblib
import xarray as xr
from filelock import FileLock, Timeout

import lrmar
from lrmar.analysis.backtest import Backtest, combine
from lrmar.support.files import replacing_file


def _place(function: Callable[..., Any], counts: xr.DataArray, *arguments: Any) -> Path | None:
    """Return the file for a call's result, or None outside a run."""
    folder = os.environ.get("LRMAR_SCRATCH")
    labels = [list(map(str, counts[dim].values)) for dim in counts.dims]
    call = function.__name__, labels, counts.values.tobytes(), *arguments
    return Path(folder) / str(joblib.hash(call)) if folder else None


def _keep(result: Any, path: Path) -> None:
    with replacing_file(path) as draft:
        joblib.dump(result, draft)


def shared(function: Callable[..., Any], counts: xr.DataArray, *args: Any, **options: Any) -> Any:
    """Call a slow function, unless another chapter of this same run already has.

    Args:
        function: One that takes counts first, and has the argument `progress`.
        counts, *args, **options: Its arguments.

    Returns:
        Its result.
    """
    path = _place(function, counts, args, options)
    if path is None:
        return function(counts, *args, **options, progress=False)
    with FileLock(path.with_suffix(".lock")):
        if not path.exists():
            _keep(function(counts, *args, **options, progress=False), path)
    return joblib.load(path)


def shared_backtest(counts: xr.DataArray, methods: Mapping[str, Any], **options: Any) -> Backtest:
    """Backtest each method, taking first those on which no other chapter is at work."""
    parts: dict[str, xr.Dataset] = {}
    for wait in (False, True):
        for name in [name for name in methods if name not in parts]:
            try:
                parts[name] = _forecasts(counts, methods[name], wait, **options)
            except Timeout:
                continue
    return combine([Backtest(parts[name].assign_coords(model=[name])) for name in methods])


def _forecasts(
    counts: xr.DataArray, method: Any, wait: bool, horizon: int, paths: int = 0, **options: Any
) -> xr.Dataset:
    """Return one method's backtest, cut from an earlier one if that holds all that is asked.

    Point forecasts depend neither on how far ahead the others go, nor on whether paths are drawn.
    """

    def compute() -> xr.Dataset:
        asked: dict = {"horizon": horizon, "paths": paths, "progress": False}
        return lrmar.backtest(counts, {"": method}, **asked, **options).forecasts

    # What a chapter's own function does cannot be told from its name.
    stem = None if callable(method) else _place(lrmar.backtest, counts, method, options)
    if stem is None:
        return compute()
    if isinstance(method, str):
        paths = 0  # a rival gives points only
    exact = stem.with_name(f"{stem.name}-{horizon}-{paths}")
    with FileLock(stem.with_suffix(".lock"), timeout=-1 if wait else 0):
        if not paths:
            for path in stem.parent.glob(f"{stem.name}-*"):
                if int(path.name.split("-")[1]) >= horizon:
                    return _points(joblib.load(path), horizon)
        if not exact.exists():
            _keep(compute(), exact)
    return joblib.load(exact)


def _points(forecasts: xr.Dataset, horizon: int) -> xr.Dataset:
    kept = [name for name in forecasts if name in ("log_mean", "log_score", "actual")]
    return forecasts[kept].isel(horizon=slice(horizon))
