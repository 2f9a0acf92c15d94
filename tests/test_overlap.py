"""Confidence intervals over rolling origins are wrong about as often as they say."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose
from scipy import stats

import lrmar
from lrmar.analysis.scoring import mean_with_interval, share_with_interval

QUICK = {"draws": 10, "burn": 5, "workers": 1, "progress": False, "cache": False}
CASES = [(24, 1), (22, 3), (19, 6), (60, 6), (48, 12)]


def overlapping(n, horizon, trials):
    """Standard normal errors of a random walk's forecasts, (trial, origin)."""
    steps = np.random.default_rng(0).standard_normal((trials, n + horizon - 1))
    return sliding_window_view(steps, horizon, axis=1).sum(axis=-1) / horizon**0.5


def share_wrong(intervals, truth):
    _, lower, upper = np.transpose(intervals)
    return 1 - np.mean((lower <= truth) & (truth <= upper))


@pytest.mark.parametrize("n, horizon", CASES)
def test_a_95_percent_interval_for_a_mean_errs_less_than_one_time_in_ten(n, horizon):
    errors = overlapping(n, horizon, 1000)
    assert 0.02 < share_wrong([mean_with_interval(x, horizon=horizon) for x in errors], 0) < 0.1
    if horizon >= 6:
        assert share_wrong([mean_with_interval(x) for x in errors], 0) > 0.15


def test_it_is_harvey_leybourne_and_newbolds_with_fewer_degrees_of_freedom():
    n, h = 40, 6
    values = overlapping(n, h, 1)[0]
    options = {"maxlags": h - 1, "kernel": "uniform", "use_correction": False}
    error = sm.OLS(values, np.ones(n)).fit(cov_type="HAC", cov_kwds=options).bse[0]
    error /= np.sqrt((n + 1 - 2 * h + h * (h - 1) / n) / n)
    expected = stats.t(n / h - 1, values.mean(), error).interval(0.95)
    assert_allclose(mean_with_interval(values, horizon=h)[1:], expected)


@pytest.mark.parametrize("n, horizon", CASES)
@pytest.mark.parametrize("series", [1, 100])
def test_an_interval_for_coverage_holds_when_series_miss_together(n, horizon, series):
    shared = overlapping(n, horizon, 400)[..., None]
    own = np.random.default_rng(1).standard_normal((400, n, series))
    weight = 1 if series == 1 else 0.2
    held = abs(weight**0.5 * shared + (1 - weight) ** 0.5 * own) < stats.norm.ppf(0.95)
    intervals = [share_with_interval(x.astype(float), horizon=horizon) for x in held]
    assert share_wrong(intervals, 0.9) < 0.09
    if series > 1:
        assert np.median(np.ptp(intervals, axis=1)) < 0.2


def test_a_perfect_record_gets_the_exact_binomial_interval():
    for horizon in (1, 6):
        exact = stats.binomtest(24 // horizon, 24 // horizon).proportion_ci()
        assert_allclose(share_with_interval(np.ones(24), horizon=horizon), (1, *exact))


def test_a_backtest_allows_for_its_horizon_and_says_when_errors_are_too_few():
    counts = lrmar.simulate(40, 2, 2).counts
    methods = {"model": lrmar.Model(), "last": "last_month"}
    result = lrmar.backtest(counts, methods, 8, horizon=3, paths=20, **QUICK)

    monthly = result.by_origin.rmse.sel(horizon=2).values
    expected = mean_with_interval(monthly[0] - monthly[1], horizon=2)
    assert_allclose(result.compare("last", horizon=2).iloc[0, :3].astype(float), expected)
    held = result.coverage_interval(horizon=2).loc["model"]
    assert_allclose(held.coverage, result.coverage(horizon=2).loc["model"])
    assert (held.lower < held.coverage).all() and not result.too_few(2)

    with pytest.warns(lrmar.DataWarning, match="takes 9 scored months, and there are 6"):
        table = result.compare("last", horizon=3)
    assert table.difference.notna().all() and table.lower.isna().all() and not table.clear.any()
    with pytest.warns(lrmar.DataWarning, match="too few independent errors"):
        assert result.coverage_interval(horizon=3).upper.isna().all()
