"""Nothing that a `Fit` takes or hands out can change its later answers."""

import contextlib
import dataclasses
import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lrmar
from lrmar.fits.fitting import short_fit

HEAT = pd.DataFrame({"heat": np.cos(np.arange(42.0))}, pd.date_range("2000", periods=42, freq="MS"))
CELL = "Category 1", "Area 1"
# Arguments for the methods that need some, or are slow without them.
CALLS = {
    "forecast": lambda fit: fit.forecast(2, covariates=HEAT, paths=20),
    "point_forecast": lambda fit: fit.point_forecast(2, covariates=HEAT),
    "sample_paths": lambda fit: fit.sample_paths(2, covariates=HEAT, paths=20),
    "impulse_response": lambda fit: fit.impulse_response(*CELL, horizon=2),
    "scenario": lambda fit: fit.scenario(*CELL, -10, horizon=2, covariates=HEAT),
    "links": lambda fit: fit.links("A"),
    "diagnostics": lambda fit: fit.diagnostics(workers=1),
}


def answers(fit):
    """Ask for every public attribute and call every public method, so a new one is covered too."""
    found = {}
    for name in {*dir(fit), *fit.__dataclass_fields__} - {"save"}:
        if not name.startswith("_"):
            value = CALLS[name](fit) if name in CALLS else getattr(fit, name)
            found[name] = value() if inspect.ismethod(value) else value
    return found


def arrays(value):
    """Yield the arrays within a result, labels included, without copying them."""
    if isinstance(value, xr.Dataset | xr.DataArray):
        parts = value.data_vars.values() if isinstance(value, xr.Dataset) else [value]
        yield from (x.values for x in [*parts, *value.coords.values()])
    elif isinstance(value, pd.DataFrame):
        yield from (np.asarray(value[column]) for column in value)
    elif dataclasses.is_dataclass(value):
        for part in vars(value).values():
            yield from arrays(part)


def spoil(value):
    for array in arrays(value):
        if array.dtype.kind in "fiu":
            with contextlib.suppress(ValueError):  # it is read-only
                array += 7
    if isinstance(value, pd.DataFrame):
        value.iloc[:] = value.to_numpy()[::-1]
    if isinstance(value, xr.Dataset):
        for name in list(value):
            del value[name]
    if hasattr(value, "attrs"):
        value.attrs["name"] = "spoilt"


def frozen(found):
    return {
        name: ([array.astype(str).tolist() for array in arrays(value)], getattr(value, "attrs", {}))
        for name, value in found.items()
    }


@pytest.mark.slow
@pytest.mark.parametrize("model", [lrmar.Model((1, 1)), lrmar.Model.adaptive()])
def test_changing_a_result_changes_no_later_one(model):
    counts, heat = lrmar.simulate(40, 3, 2).counts.astype(float), HEAT.copy()
    counts[[5, -1], 0, 1] = np.nan
    fit = short_fit(counts, model, 0, heat, chain=(12, 5))
    first = answers(fit)
    before = pickle.loads(pickle.dumps(frozen(first)))
    for value in [counts, heat, *first.values()]:
        spoil(value)
    assert frozen(first) != before
    after = frozen(answers(fit))
    assert [name for name in before if after[name] != before[name]] == []


def test_draws_are_read_only_even_in_a_fit_that_was_pickled():
    fit = short_fit(lrmar.simulate(30, 2, 2).counts, lrmar.Model(), 0, chain=(5, 5))
    fit = pickle.loads(pickle.dumps(fit, protocol=4))
    with pytest.raises(ValueError, match="read-only"):
        fit.posterior.A.values[0] = 0
    own = fit.posterior.copy(deep=True)
    own.A.values[0] = 0
    assert fit.posterior.A.any()
