"""Spells in simulated cities: they are named, skipped once over, and their end is no surprise."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from test_events import MONTHS, fitted, listed, rates, ratio

import lrmar
from lrmar.analysis.events import before
from lrmar.model.adaptive import fit_adaptive

T = 48
SCOPES = {
    ("b", 4): np.s_[1, 4],
    ("All categories", 4): np.s_[:, 4],
    ("b", "All areas"): np.s_[1, :],
    ("All categories", "All areas"): np.s_[:, :],
}


def with_spell(place, factor, months, since=1):
    """Rates with a spell that is followed by `since` ordinary months before month T."""
    rate = rates()
    rate[T - since - months : T - since, *SCOPES[place]] *= factor
    return rate


@pytest.mark.parametrize("place", SCOPES, ids=str)
@pytest.mark.parametrize(("factor", "months"), [(0, 1), (0, 6), (0.1, 2), (0.5, 4), (2, 3)])
def test_a_spell_is_named_and_the_forecast_is_back_at_once(place, factor, months):
    counts = np.random.default_rng(0).poisson(with_spell(place, factor, months)[:T])
    baseline = fit_adaptive(np.log1p(counts), np.empty((T, 0)), MONTHS.values[0])
    k, q = (-1 if isinstance(i, slice) else i for i in SCOPES[place])
    kind = "outlier" if months == 1 else "spell"
    assert (T - 1 - months, months, k, q, kind) in [event[:5] for event in baseline.events]
    forecast = np.expm1(baseline.future(np.empty((1, 0)))[0])[SCOPES[place]]
    assert forecast.sum() == pytest.approx(rates()[T][SCOPES[place]].sum(), rel=0.07)


@pytest.mark.parametrize("place", SCOPES, ids=str)
def test_a_recovery_is_not_flagged(place):
    fit = fitted(with_spell(place, 0.1, 3), months=T)
    assert not fit.surprises().flagged.any()
    row = fit.events.set_index(["category", "area"]).loc[[place]].iloc[-1]
    assert (row.time, row.end, row.months) == (MONTHS[T - 4], MONTHS[T - 2], 3)
    assert row.actual / row.expected == pytest.approx(0.1, abs=0.03) and not row.provisional


def test_a_surge_after_an_outage_is_still_flagged():
    rate = with_spell(("All categories", "All areas"), 0, 2)
    rate[T - 1, 1, 4] *= 2
    flagged = fitted(rate, months=T).surprises().query("flagged")
    assert list(flagged.index) == [("b", 4)]


def test_an_outage_that_has_not_ended_is_a_provisional_break_and_is_not_hidden():
    fit = fitted(with_spell(("b", "All areas"), 0.1, 3, since=0), months=T)
    row = fit.events.iloc[-1]
    assert (row.kind, row.months, row.provisional) == ("break", 3, True) and pd.isna(row.end)
    assert before(fit.counts, T - 1, T).notnull().all()


@pytest.mark.filterwarnings("ignore::lrmar.DataWarning")
@pytest.mark.parametrize(("months", "may_return"), [(2, True), (5, True), (6, False)])
def test_a_return_stays_plausible_while_a_break_is_young(months, may_return):
    rate = with_spell(("All categories", 4), 0.1, months, since=0)
    paths = fitted(rate, months=T).sample_paths(1, paths=600).values[:, 0, 0, 4]
    median, upper = np.quantile(paths, [0.5, 0.95]) / rates()[T, 0, 4]
    assert median == pytest.approx(0.1, abs=0.03)
    assert upper == pytest.approx(1 if may_return else 0.13, abs=0.08)


def test_seven_months_are_two_breaks():
    place = "All categories", "All areas"
    rate = with_spell(place, 0.3, 7, since=3)
    fit = fitted(rate, months=T)
    assert {(T - 10, *place, "break"), (T - 3, *place, "break")} <= set(listed(fit))
    assert ratio(fit, rate).mean() == pytest.approx(1, abs=0.07)


def test_a_category_that_begins_in_the_last_month_is_new():
    rate = rates()
    rate[: T - 1, 2] = 0
    fit = fitted(rate, months=T)
    assert [row for row in listed(fit) if row[1] == "c"] == [(T - 1, "c", "All areas", "new")]
    assert ratio(fit, rate)[0, 2].mean() == pytest.approx(1, abs=0.2)


def test_a_saved_fit_keeps_its_events_and_names_its_release(tmp_path):
    fit = fitted(with_spell(("All categories", 4), 0, 2), months=T)
    fit.save(tmp_path / "fit.nc")
    loaded = lrmar.load_fit(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.events, fit.events, check_dtype=False)
    with xr.open_datatree(tmp_path / "fit.nc", engine="h5netcdf") as saved:
        assert saved.attrs["lrmar_version"] == lrmar.__version__


def test_toronto_has_a_citywide_event_in_the_spring_of_2020():
    counts = lrmar.load_toronto()
    baseline = fit_adaptive(np.log1p(counts.values), np.empty((96, 0)), counts.time.values[0])
    [event] = [event for event in baseline.events if event.category == event.area == -1]
    assert str(counts.time.values[event.start])[:7] in ("2020-03", "2020-04") and event.size < 0
