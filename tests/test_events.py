"""Simulated cities with known rates, each with one thing that happens in real records."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dense import quick_fit

import lrmar
from lrmar import Model

MONTHS = pd.date_range("2012-03", periods=120, freq="MS")
SEEDS = pytest.mark.parametrize("seed", range(2))


def rates(scale=1.0):
    """Four categories in six areas, at a daily rate with a mild season."""
    season = np.exp(0.12 * np.cos(np.pi * (MONTHS.month - 7) / 6)) * MONTHS.days_in_month / 30
    return (
        scale * season.to_numpy()[:, None, None] * np.outer([300, 150, 50, 8], [1, 2, 1, 1, 2, 1])
    )


def fitted(rate, seed=0, months=96):
    counts = np.random.default_rng(seed).poisson(np.nan_to_num(rate[:months])) + 0 * rate[:months]
    _, K, Q = counts.shape
    coords = {"time": MONTHS[:months], "category": list("abcd")[:K], "area": np.arange(Q)}
    return quick_fit(xr.DataArray(counts, coords, tuple(coords)), Model.adaptive(), 30)


def ratio(fit, rate, horizon=1):
    T = len(fit.counts)
    return fit.forecast(horizon, paths=400).count_mean.values / rate[T : T + horizon]


def listed(fit):
    return [(MONTHS.get_loc(t), *rest) for t, *rest in fit.events.iloc[:, :4].to_numpy()]


@SEEDS
def test_a_quiet_city_has_no_breaks_and_hardly_an_outlier(seed):
    events = fitted(rates(), seed).events
    assert len(events) <= 1 and "break" not in set(events.kind)


@SEEDS
@pytest.mark.parametrize(("area", "factor"), [(2, 10), (2, 0), ("All areas", 10)])
def test_a_spike_is_listed_and_set_aside(seed, area, factor):
    spiked = rates()
    spiked[95, 0, slice(None) if area == "All areas" else area] *= factor
    fit = fitted(spiked, seed)
    assert (95, "a", area, "outlier") in listed(fit)
    assert ratio(fit, rates())[0, 0] == pytest.approx(1, abs=0.08)
    last = fit.events.query("category == 'a'").iloc[-1]
    assert last.actual / last.expected == pytest.approx(factor, rel=0.08)


@SEEDS
@pytest.mark.parametrize("factor", [2, 0.4])
def test_a_shift_is_dated_and_followed_and_spares_other_areas(seed, factor):
    rate = rates()
    rate[90:, 1, 4] *= factor
    fit = fitted(rate, seed)
    assert (90, "b", 4, "break") in listed(fit)
    found = ratio(fit, rate)[0, 1]
    assert found[4] == pytest.approx(1, abs=0.12)
    assert np.delete(found, 4).mean() == pytest.approx(1, abs=0.04)


@SEEDS
@pytest.mark.parametrize("areas", [1, 3, 6])
def test_a_new_category_is_forecast_at_its_rate(seed, areas):
    rate = rates()[:, :, :areas] * 6 / areas
    rate[:88, 2] = 0
    fit = fitted(rate, seed)
    assert (88, "c", "All areas", "break") in listed(fit)
    assert ratio(fit, rate, 6)[:, 2].mean() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("months", [2, 3, 8, 30])
@pytest.mark.parametrize("category", [2, 3])
def test_a_young_or_small_category_is_not_blown_up(months, category):
    rate = rates()
    rate[: 96 - months, category] = 0
    assert ratio(fitted(rate), rate, 6)[:, category].mean() == pytest.approx(1, abs=0.35)


@SEEDS
def test_a_retired_category_is_forecast_at_nothing(seed):
    rate = rates()
    rate[88:, 2] = 0
    fit = fitted(rate, seed)
    assert (88, "c", "All areas", "break") in listed(fit)
    assert ratio(fit, rates(), 6)[:, 2].mean() < 0.01


@SEEDS
def test_steady_growth_is_carried_on(seed):
    rate = rates() * 1.12 ** (np.arange(120) / 12)[:, None, None]
    assert ratio(fitted(rate, seed), rate, 6)[-1, :2].mean() == pytest.approx(1, abs=0.02)


@SEEDS
def test_a_leap_year_has_its_extra_day(seed):
    assert MONTHS[95].days_in_month == 29
    found = ratio(fitted(rates(10), seed, months=95), rates(10))
    assert found[0, :3].mean() == pytest.approx(1, abs=0.007)


@SEEDS
def test_huge_poisson_counts_get_poisson_intervals(seed):
    rate = rates(1e4)
    sd = fitted(rate, seed).sample_paths(1).std("path").values[0]
    assert 0.95 < (sd / rate[96] ** 0.5).mean() < 1.5


def test_an_area_that_is_missing_of_late_follows_the_city_and_is_less_sure():
    rate = rates()
    rate[88:] *= 1.5
    holed = rate.copy()
    holed[84:, :, 1] = np.nan
    fit = fitted(holed)
    assert ratio(fit, rate)[0, :3, 1] == pytest.approx(1, abs=0.07)
    assert 1 not in set(fit.events.query("time >= '2019-03'").area)
    assert (fit._baseline.excess[-1, :, 1] > fit._baseline.excess[-1, :, 4]).mean() > 0.5


@pytest.mark.parametrize(
    ("months", "K", "Q"), [(24, 4, 6), (60, 1, 6), (60, 4, 1), (24, 1, 1)], ids=str
)
def test_small_shapes_and_empty_series(months, K, Q):
    rate = rates()[:, :K, :Q].copy()
    assert ratio(fitted(rate, months=months), rate, 3)[:, 0].mean() == pytest.approx(1, abs=0.1)
    rate[:, -1] = 0
    forecast = fitted(rate, months=months).forecast(12, paths=200)
    assert np.isfinite(forecast.to_dataarray()).all() and forecast.count_mean[:, -1].max() < 0.2


def test_the_trend_lists_no_events():
    events = quick_fit(lrmar.simulate(30, 2, 2).counts).events
    assert events.empty and list(events) == [
        "time",
        "category",
        "area",
        "kind",
        "actual",
        "expected",
        "end",
        "months",
        "provisional",
    ]
