"""The outliers, spells and breaks that an adaptive baseline found."""

import numpy as np
import pandas as pd
import xarray as xr

from lrmar.model import adaptive
from lrmar.model.baseline import Baseline, design
from lrmar.model.events import ALL, covered
from lrmar.model.parallel import one_thread

ALL_AREAS, ALL_CATEGORIES = "All areas", "All categories"
COLUMNS = ["time", "category", "area", "kind", "actual", "expected", "end", "months", "provisional"]


def events(baseline: Baseline, counts: xr.DataArray) -> pd.DataFrame:
    """List a baseline's events in order of time. Only a state-space baseline looks for any.

    Args:
        baseline: A fitted baseline.
        counts: The counts that it was fitted to.

    Returns:
        The table of `Fit.events`.
    """
    rows, times = [], counts.time.values
    if isinstance(baseline, adaptive.CountBaseline):
        seen = counts.notnull().values
        actual, expected = np.where(seen, counts, 0.0), np.where(seen, baseline.expected, 0)
        for event in baseline.events:
            months = event.span if event.temporary else slice(event.start, event.start + 1)
            cells = months, *event.members
            months_seen = max(seen[cells].any(axis=(1, 2)).sum(), 1)
            category, area = counts.category.values[event.category], counts.area.values[event.area]
            rows.append(
                {
                    "time": times[event.start],
                    "category": ALL_CATEGORIES if event.category == ALL else category,
                    "area": ALL_AREAS if event.area == ALL else area,
                    "kind": event.kind,
                    "actual": actual[cells].sum() / months_seen,
                    "expected": expected[cells].sum() / months_seen,
                    "end": times[event.span][-1] if event.temporary else pd.NaT,
                    "months": event.months,
                    "provisional": event.provisional(len(times)),
                }
            )
    types = {"time": times.dtype, "end": times.dtype, "months": int, "provisional": bool}
    return pd.DataFrame(rows, columns=COLUMNS).astype(types | {"actual": float, "expected": float})


def before(
    counts: xr.DataArray, origin: int, stop: int, covariates: pd.DataFrame | None = None
) -> xr.DataArray:
    """Return the first months, less any outage or other spell that later months show has ended.

    A forecast from these expects the level before the spell, so a recovery is no surprise to it.

    Args:
        counts: (time, category, area).
        origin: How many months to return.
        stop: How many months may be looked at to see whether a spell has ended.
        covariates: Known regressors, with a row for each month from the first.

    Returns:
        `counts[:origin]`, with NaN in the months of each spell that was running in the last.
    """
    values = counts.values[:stop].astype(float)
    t = np.arange(len(values))
    known = np.empty((len(t), 0)) if covariates is None else covariates.to_numpy(float)[: len(t)]
    X = design(t, len(t), False, known)
    days = adaptive.log_days(adaptive.first_month(counts.time.values[0]), t)
    with one_thread():
        _, found = adaptive.effects_and_events(values, days, X - X[-12:].mean(axis=0))
    ended = [e for e in found if e.ended(len(t)) and e.start < origin <= e.span.stop]
    hidden = covered(ended, values.shape)[:origin]
    # A series must keep some month to be forecast from.
    hidden &= (~hidden & ~np.isnan(values[:origin])).any(axis=0)
    return counts[:origin].where(~hidden) if hidden.any() else counts[:origin]
