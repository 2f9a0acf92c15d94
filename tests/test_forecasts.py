"""Point forecasts, paths and impulse responses."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from dense import quick_fit, vec
from numpy.linalg import matrix_power
from numpy.testing import assert_allclose
from scipy import stats

import lrmar
from lrmar import InputError, Model
from lrmar.model import spread
from lrmar.model.baseline import _gram_schmidt
from lrmar.model.counts import expected_log, matching_rate, poisson_variance
from lrmar.model.dealing import to_counts
from lrmar.model.parallel import alone


@pytest.fixture(scope="module")
def fit():
    return quick_fit(lrmar.simulate(80, 4, 3, (2, 2)).counts, Model((2, 2)), chains=2)


@pytest.fixture(scope="module")
def adaptive():
    return quick_fit(lrmar.load_toronto()[:, :, :6], Model.adaptive())


def draws(fit, *names):
    return zip(*(np.concatenate(fit.posterior[name].values) for name in names), strict=True)


def test_the_forecast_is_the_power_formula_plus_the_baseline(fit):
    t = np.arange(110)
    X = np.column_stack([t, t**2, np.eye(12)[t % 12]])
    y = np.log1p(fit.counts.values)
    baseline = (X @ np.linalg.lstsq(X[:80], y.reshape(80, -1))[0]).reshape(110, 4, 3)
    forecast = fit.forecast(30, paths=10)
    assert str(forecast.time.values[0]).startswith("2006-09-01")
    for h in (1, 2, 30):
        Y = y[-1] - baseline[79]
        terms = [matrix_power(A, h) @ Y @ matrix_power(B.T, h) for A, B in draws(fit, "A", "B")]
        assert_allclose(forecast.log_mean[h - 1], baseline[79 + h] + np.mean(terms, axis=0))


def test_the_adaptive_forecast_runs_the_recursion_of_the_book(adaptive):
    b, outcomes = adaptive._baseline, []
    for A, B in draws(adaptive, "A", "B"):
        Y, (level, slope, swing) = adaptive.departures.values[-1], 0 * b.local_gains
        for _ in range(3):
            Y = A @ Y @ B.T
            value, city = level + swing + Y, (b.shares * Y / b.slope).sum(axis=1, keepdims=True)
            taken = b.slope * b.city_gains * city + b.local_gains * (Y - b.slope * city)
            level, slope, swing = np.array([level + slope, 0.9999 * slope, 0.7 * swing]) + taken
        outcomes.append(value)
    expected = b.future(np.empty((3, 0)))[2] + np.mean(outcomes, axis=0)
    assert_allclose(adaptive.forecast(3, paths=10).log_mean[2], expected.clip(0))


def test_quantiles_and_totals_come_from_the_same_whole_paths(adaptive):
    forecast, paths = adaptive.forecast(4, paths=300), adaptive.sample_paths(4, paths=300)
    assert paths.min() == 0 and paths.dtype.kind == "i"
    for name, summed in [("count", []), ("area", ["category"]), ("category", ["area"])]:
        totals = paths.sum(summed) if summed else paths
        expected = totals.quantile(forecast["quantile"].values, "path", method="inverted_cdf")
        assert_allclose(forecast[f"{name}_quantile"], expected)
        assert_allclose(forecast[f"{name}_mean"], totals.mean("path"))
    assert_allclose(forecast.city_mean, paths.sum(["category", "area"]).mean("path"))
    assert_allclose(forecast.log_quantile, np.log1p(forecast.count_quantile))
    assert_allclose(np.log1p(paths).mean("path"), forecast.log_mean, atol=0.15)


def test_a_longer_horizon_extends_the_paths(fit):
    assert fit.sample_paths(3, paths=20).equals(fit.sample_paths(30, paths=20)[:, :3])
    assert not fit.sample_paths(3, paths=20).equals(fit.sample_paths(3, paths=20, seed=1))


def test_paths_have_the_true_covariance_on_simulated_data():
    city = lrmar.simulate(1500, 3, 2, (2, 1), typical_count=5000, seed=2)
    paths = quick_fit(city.counts, Model((2, 1))).sample_paths(1, paths=4000)[:, 0]
    ours = np.cov([vec(path) for path in np.log1p(paths.values)], rowvar=False)
    truth = np.kron(city.truth.Sigma_B, city.truth.Sigma_A)
    assert_allclose(
        *(S / np.sqrt(np.outer(np.diag(S), np.diag(S))) for S in (ours, truth)), atol=0.1
    )
    assert np.mean(np.diag(ours) / np.diag(truth)) == pytest.approx(1, abs=0.25)


def test_the_baselines_uncertainty_widens_the_paths(fit):
    b = fit._baseline
    unsure = dataclasses.replace(b, uncertainty=25 * b.uncertainty)
    usual, wider = (
        np.log1p(dataclasses.replace(fit, _baseline=each).sample_paths(1, paths=300)).std("path")
        for each in (b, unsure)
    )
    assert wider.mean() > 1.05 * usual.mean()


def test_doubt_about_a_covariate_widens_the_paths():
    counts = lrmar.simulate(60, 2, 3, persistence=0.1).counts
    months = pd.date_range("2000-01", periods=61, freq="MS")
    x = pd.Series(np.random.default_rng(0).standard_normal(61), months)
    fit = quick_fit(
        counts * np.exp(0.05 * x.to_numpy()[:60, None, None]), Model.adaptive(), covariates=x
    )
    near, far = (np.log1p(fit.sample_paths(1, covariates=0 * x + v)).std("path") for v in (0, 12))
    assert (far > 1.05 * near).all()


def test_totals_see_a_shock_that_the_separable_covariance_misses():
    rng = np.random.default_rng(0)
    shocks = 0.05 * rng.standard_normal((120, 1, 1))
    counts = lrmar.simulate(120, 8, 8).counts.copy(
        data=rng.poisson(100 * np.exp(shocks), (120, 8, 8))
    )
    paths = quick_fit(counts, Model.adaptive(errors="independent")).sample_paths(1)
    assert np.log(paths.sum(["category", "area"])).std() == pytest.approx(0.052, rel=0.25)


def test_discounted_variances_match_the_formula():
    squares = np.random.default_rng(0).uniform(0, 3, (30, 2))
    weights = spread.DISCOUNTS[:, None] ** np.arange(30)[::-1]
    n = spread.PRIOR_MONTHS[:, None]
    expected = (n + weights @ squares) / (n + weights.sum(axis=1, keepdims=True))
    assert_allclose(spread.discounted(squares, np.ones_like(squares))[0], expected)


@pytest.mark.parametrize(("rate", "excess"), [(0.3, 0.5), (3, 0.2), (80, 0.02), (3e6, 1e-6)])
def test_moments_of_log_counts_match_simulation_both_ways(rate, excess):
    rng = np.random.default_rng(0)
    y = np.log1p(rng.poisson(rate * np.exp(excess**0.5 * rng.standard_normal(400_000))))
    log_rate = np.log([rate])
    assert expected_log(log_rate, np.array([excess])) == pytest.approx(
        y.mean(), abs=0.006 * y.std()
    )
    found = matching_rate(y.mean(keepdims=True), y.var(keepdims=True))
    assert np.exp(found[0] + found[1] / 2) == pytest.approx(rate * np.exp(excess / 2), rel=0.02)
    assert found[1] == pytest.approx(excess, rel=0.3 if rate < 1 else 0.04)


def test_an_absurd_forecast_is_marked_with_its_cause(adaptive):
    short = quick_fit(lrmar.load_toronto()[:24])
    for ask in (short.forecast, short.sample_paths):
        with pytest.warns(lrmar.DataWarning) as caught:
            result = ask(12, paths=50)
        assert "24 months are too few" in result.attrs["warning"] == str(caught[-1].message)
    assert "warning" not in adaptive.forecast(24, paths=100).attrs

    months = pd.date_range("2000-01", periods=61, freq="MS")
    x = pd.Series(np.cos(np.arange(61.0)), months, name="heat")
    counts = lrmar.simulate(60, 2, 2).counts * np.exp(0.3 * x.to_numpy()[:60, None, None])
    for value in (80, -80):
        with pytest.warns(lrmar.DataWarning, match="implausible.*'heat' is given values far"):
            quick_fit(counts, Model.adaptive(), covariates=x).forecast(1, covariates=0 * x + value)


def test_baseline_errors_have_the_least_squares_covariance():
    rng = np.random.default_rng(0)
    rows, root = rng.standard_normal((9, 4)), rng.standard_normal((4, 4))
    weights = np.array([np.pad(w, (0, 4 - len(w))) for w in _gram_schmidt(rows, root @ root.T)])
    assert_allclose(weights @ weights.T, rows @ root @ root.T @ rows.T, atol=1e-8)


@pytest.mark.parametrize("rate", [0.05, 0.5, 2.5, 30, 500])
def test_normal_paths_become_poisson_counts(rate):
    values = np.log1p(np.arange(1000))
    chances = stats.poisson.pmf(np.arange(1000), rate)
    mean = chances @ values
    variance = chances @ values**2 - mean**2
    assert poisson_variance(np.array(mean)) == pytest.approx(variance, rel=0.05)
    normal = stats.norm.ppf((np.arange(4000) + 0.5) / 4000, mean, variance**0.5)
    counts = to_counts(normal.reshape(-1, 1, 1)).ravel()
    assert (np.diff(counts) >= 0).all()
    assert counts.mean() == pytest.approx(rate, rel=0.06)
    assert (counts == 0).mean() == pytest.approx(np.exp(-rate), abs=0.01)


@pytest.mark.parametrize("generalised", [False, True])
def test_impulse_responses_match_the_dense_var(fit, generalised):
    response = fit.impulse_response("Category 2", "Area 3", 0.5, 3, generalised)
    cell, dense = 1 + 4 * 2, []
    for A, B, Sigma_A, Sigma_B in draws(fit, "A", "B", "Sigma_A", "Sigma_B"):
        column = (np.kron(Sigma_B, Sigma_A) if generalised else np.eye(12))[cell]
        dense.append([matrix_power(np.kron(B, A), h) @ column / column[cell] / 2 for h in range(4)])
    assert_allclose([vec(x) for x in response["mean"].values], np.mean(dense, 0), atol=1e-12)
    assert_allclose(
        [vec(x) for x in response.upper.values], np.quantile(dense, 0.95, 0), atol=1e-12
    )


def test_an_adaptive_level_keeps_part_of_a_shock(adaptive):
    response = adaptive.impulse_response("Assault at home", "Rexdale", horizon=40)["mean"][:, 0, 0]
    assert adaptive._baseline.local_gains[0, 0, 0] * 0.9 < response[40] < 0.5
    assert response[40] == pytest.approx(float(response[39]), rel=0.01)


def test_explosive_draws_are_counted(fit):
    radii = [abs(np.linalg.eigvals(np.kron(B, A))).max() for A, B in draws(fit, "A", "B")]
    assert_allclose(fit.spectral_radius.values.ravel(), radii)
    posterior = fit.posterior.assign(A=fit.posterior.A / np.median(radii))
    assert dataclasses.replace(fit, posterior=posterior).explosive_share == 0.5


def test_explosive_draws_warn_on_the_trend_and_are_damped_on_the_level(fit, adaptive):
    wild, tame = (
        dataclasses.replace(each, posterior=each.posterior.assign(A=10 * each.posterior.A))
        for each in (fit, adaptive)
    )
    with pytest.warns(lrmar.DataWarning, match="100% of the draws are explosive"):
        assert abs(wild.forecast(12, paths=10).log_mean).max() > 1e3
    assert tame.explosive_share > 0.5
    assert tame.forecast(60, paths=10).log_mean.max() < 15


def test_bad_requests_are_refused(fit):
    with pytest.raises(InputError, match="horizon"):
        fit.forecast(0)
    with pytest.raises(InputError, match="between 0 and 1"):
        fit.forecast(1, quantiles=[5, 95])
    with pytest.raises(InputError, match="nearest is 'Area 1'"):
        fit.impulse_response("Category 1", "area 1")


def test_counts_are_dealt_out_in_the_order_of_the_paths(monkeypatch):
    monkeypatch.setattr("lrmar.model.dealing._BATCH", 1000)
    paths = np.random.default_rng(0).normal(size=(300, 3, 5))
    paths[:, 0, 0] = 0
    counts = to_counts(paths, np.full((3, 5), 4.0))
    ordered = np.take_along_axis(counts, paths.argsort(axis=0, kind="stable"), axis=0)
    assert (np.diff(ordered, axis=0) >= 0).all() and (ordered[-1] > ordered[0]).all()


@pytest.mark.parametrize("model", [lrmar.Model((2, 2)), lrmar.Model.adaptive()])
def test_a_large_citys_shortcuts_leave_the_distribution_of_the_paths(model, monkeypatch):
    fit = quick_fit(lrmar.simulate(80, 3, 2, (2, 2), typical_count=60).counts, model, 20)
    double = fit.sample_paths(3, paths=4000)
    monkeypatch.setattr("lrmar.model.predictive.MANY_NUMBERS", 1)
    monkeypatch.setattr("lrmar.model.parallel.PIECE_NUMBERS", 10_000)
    single = fit.sample_paths(3, paths=4000)
    assert single.equals(alone(lambda: fit.sample_paths(3, paths=4000)))  # on one thread
    assert not single.equals(double)
    for summed in ([], ["time", "category", "area"]):
        x, y = single.sum(summed), double.sum(summed)
        np.testing.assert_allclose(x.mean("path"), y.mean("path"), rtol=0.02)
        np.testing.assert_allclose(x.std("path"), y.std("path"), rtol=0.1)
