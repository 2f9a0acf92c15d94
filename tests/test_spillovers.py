"""Responses, scenarios, connectedness and rankings against a dense VAR."""

import dataclasses

import numpy as np
import pytest
import xarray as xr
from dense import quick_fit, vec
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import lrmar
from lrmar import InputError, Model
from lrmar.analysis.bands import band
from lrmar.model import parallel

K, Q, N = 4, 3, 12
CELLS = [("Category 2", "Area 3"), ("Category 4", "Area 1"), ("Category 2", "Area 1")]
HIT = [1 + K * 2, 3, 1]  # their places in vec(Y)


@pytest.fixture(scope="module", params=[Model((2, 2)), Model.adaptive()], ids=["paper", "adaptive"])
def fit(request):
    city = lrmar.simulate(80, K, Q, (2, 2), typical_count=6, persistence=0.6)
    return quick_fit(city.counts, request.param, 15, chains=2)


@pytest.fixture(autouse=True)
def several_batches(monkeypatch):
    monkeypatch.setattr(parallel, "BATCH_NUMBERS", 1000)


def dense(fit, months):
    """Yield each draw's moving-average matrices and covariance, from the VAR of (Y, level)."""
    base = fit._baseline
    city = np.diag(vec(base.loading)) @ np.kron(np.full((Q, Q), 1 / Q), np.eye(K))
    fast, slow = (np.kron(np.eye(Q), np.diag(g)) for g in (base.city_gain, base.local_gain))
    gain = fast @ city + slow @ (np.eye(N) - city)
    for A, B, Sigma_A, Sigma_B in zip(*fit._predictor.draws[:4], strict=True):
        step = np.block([[np.kron(B, A), np.zeros((N, N))], [gain, np.eye(N)]])
        powers = [np.linalg.matrix_power(step, h) for h in range(months)]
        yield np.array([P[:N, :N] + P[N:, :N] for P in powers]), np.kron(Sigma_B, Sigma_A)


def assert_summarises(result, draws):
    """`draws` are (draw, month, group), with cells in the order of vec."""
    expected = [np.mean(draws, axis=0), *np.quantile(draws, (0.05, 0.95), axis=0)]
    for name, values in zip(("mean", "lower", "upper"), expected, strict=True):
        assert_allclose([vec(x) for x in result[name].values], values, rtol=1e-8, atol=1e-11)


def members(by):
    k, q = np.arange(N) % K, np.arange(N) // K
    target, there, same = np.isin(np.arange(N), HIT), q != 1, np.isin(k, [1, 3])
    parts = [target, there & ~target, same & ~there, ~same & ~there, np.ones(N)]
    groups = {"cell": np.eye(N), "area": np.eye(Q)[q].T, "category": np.eye(K)[k].T, "part": parts}
    return np.array(groups[by], dtype=float)


@pytest.mark.parametrize("generalised", [False, True])
@pytest.mark.parametrize("by", ["cell", "area", "category", "part"])
def test_responses_in_every_unit(fit, generalised, by):
    sizes, level = np.array([0.5, -0.2, 0.1]), vec(fit.counts[-12:].mean("time").values)
    logs = []
    for Psi, Sigma in dense(fit, 5):
        S = Sigma if generalised else np.eye(N)
        logs.append(Psi @ S[:, HIT] @ np.linalg.solve(S[np.ix_(HIT, HIT)], sizes))
    base = members(by) @ level
    reports = (np.exp(np.log1p(level) + logs) - 1) @ members(by).T - base
    log = np.log1p(base + reports) - np.log1p(base)
    expected = {
        ("log", False): log,
        ("log", True): log.cumsum(axis=1),
        ("reports", False): reports,
        ("reports", True): reports.cumsum(axis=1),
        ("percent", False): 100 * reports / base,
        ("percent", True): 100 * reports.cumsum(axis=1) / np.outer(np.arange(1, 6), base),
    }
    for (unit, cumulative), draws in expected.items():
        options = {"unit": unit, "cumulative": cumulative, "by": by, "generalised": generalised}
        assert_summarises(
            fit.impulse_response(cells=CELLS, size=sizes, horizon=4, **options), draws
        )


@pytest.mark.parametrize("by", ["cell", "area", "part"])
def test_single_precision_for_many_draws_changes_nothing_that_matters(fit, by, monkeypatch):
    def ask():
        return fit.impulse_response(cells=CELLS, unit="reports", cumulative=True, by=by)

    exact = ask()
    monkeypatch.setattr("lrmar.analysis.spillovers.dynamics.MANY_DRAWS", 1)
    assert not ask().equals(exact)
    xr.testing.assert_allclose(ask(), exact, rtol=1e-5, atol=1e-5)


def test_lists_hit_every_category_in_every_area(fit):
    response = fit.impulse_response(
        fit.counts.category[:3], ("Area 3", "Area 1"), percent=-20, unit="percent", generalised=True
    )
    assert_allclose(response.upper[0, :3, [0, 2]], -20)
    assert (abs(response["mean"][0, 3] + 20) > 1).all()


@pytest.mark.parametrize("conditional", [False, True])
def test_scenarios(fit, conditional):
    percent, months = np.array([[-20, -10, 5], [30, 0, -100], [1, 2, 3]]), 5
    forecast = np.expm1([vec(x) for x in fit.forecast(months, paths=10).log_mean.values])
    held = [t * N + cell for t in range(3) for cell in HIT]
    wanted = forecast.ravel()[held] * (1 + percent.T.ravel() / 100)
    path, draws = np.log1p(wanted) - np.log1p(forecast.ravel()[held]), []
    for Psi, Sigma in dense(fit, months):
        R = sum(np.kron(np.eye(months, k=-h), Psi[h]) for h in range(months))
        M = R @ np.kron(np.eye(months), Sigma) @ R.T if conditional else R
        change = (M[:, held] @ np.linalg.solve(M[np.ix_(held, held)], path)).reshape(months, N)
        draws.append((1 + forecast) * np.expm1(change))
    result = fit.scenario(cells=CELLS, percent=percent, horizon=months, conditional=conditional)
    assert_summarises(result, draws)
    assert_allclose([vec(x) for x in (result.baseline + result["mean"]).values][2][3], 0, atol=1e-9)
    assert result.time[0] == fit.forecast(1, paths=10).time[0]


def test_a_single_percentage_is_held_for_the_months_and_then_let_go(fit):
    result = fit.scenario("Category 1", "Area 2", -20, 6, unit="percent", by="part")
    assert_allclose(result["mean"].sel(part="target")[:6], -20)
    assert result["mean"].sel(part="target")[6] > -19


@pytest.mark.parametrize("horizon", [1, 6])
def test_connectedness(fit, horizon):
    shares = []
    for Psi, Sigma in dense(fit, horizon):
        variance = sum(P @ Sigma @ P.T for P in Psi).diagonal()
        theta = ((Psi @ Sigma) ** 2).sum(axis=0) / np.outer(variance, Sigma.diagonal())
        shares.append(100 * theta / theta.sum(axis=1, keepdims=True))
    result = fit.connectedness(horizon)
    for dim, plural in (("area", "areas"), ("category", "categories")):
        G = members(dim)
        tables = G @ np.array(shares) @ G.T / G[0].sum()
        assert_allclose(result[f"between_{plural}"], tables.mean(axis=0))
        off = tables * (1 - np.eye(len(G)))
        gives, gets = off.sum(axis=1), off.sum(axis=2)
        measures = np.stack([100 - gets, gets, gives, gives - gets], axis=1)
        assert_summarises(result[plural].to_dataset("statistic"), measures)
        assert_allclose(result[f"{dim}_index"][2], np.quantile(gets.mean(axis=1), 0.95))


@pytest.mark.parametrize("generalised", [False, True])
@pytest.mark.parametrize("equal", ["percent", "reports"])
def test_ranking(fit, generalised, equal):
    level, draws = vec(fit.current_level.values), []
    change = level / 100 if equal == "percent" else np.ones(N)
    for Psi, Sigma in dense(fit, 7):
        shocks = (Sigma / Sigma.diagonal() if generalised else np.eye(N)) * change / (1 + level)
        draws.append((1 + level) @ Psi.sum(axis=0) @ shocks - change)
    table = fit.ranking(6, equal, generalised)
    assert list(table["rank"]) == list(range(1, N + 1)) and table["mean"].is_monotonic_decreasing
    table = table.sort_index(level=["area", "category"])
    assert_allclose(table["mean"], np.mean(draws, axis=0))
    assert_allclose(table.lower, np.quantile(draws, 0.05, axis=0))
    ranks = np.argsort(np.argsort(-np.array(draws))) + 1
    assert_allclose(table.top_ten, (ranks <= 10).mean(axis=0))
    assert_allclose(table[["best_rank", "worst_rank"]].T, np.sort(ranks, axis=0)[[1, 28]])


def test_the_ranking_is_the_limit_of_small_responses(fit):
    options = {"unit": "reports", "cumulative": True, "by": "part"}
    response = fit.impulse_response(*CELLS[0], percent=1e-4, **options)["mean"][:, -1]
    followed = 1e4 * float(response[-1] - response[0])
    assert fit.ranking()["mean"][CELLS[0]] == pytest.approx(followed, rel=1e-4)


def reordered(fit, k, q):
    order = {"category": k, "area": q}
    base, picked = fit._baseline, (..., k[:, None], q)
    series = {n: getattr(base, n)[picked] for n in ("coefficients", "level", "loading")}
    gains = {name: getattr(base, name)[k] for name in ("city_gain", "local_gain")}
    dims = {d: order[d.split("_")[0]] for d in fit.posterior.dims if d not in ("chain", "draw")}
    return dataclasses.replace(
        fit,
        counts=fit.counts.isel(order),
        posterior=fit.posterior.isel(dims),
        _baseline=dataclasses.replace(base, **series, **gains),
    )


@pytest.mark.parametrize("seed", range(2))
def test_reordering_the_labels_only_reorders_the_results(fit, seed):
    rng = np.random.default_rng(seed)
    other = reordered(fit, rng.permutation(K), np.roll(rng.permutation(Q), 1))
    assert not other.counts.coords.equals(fit.counts.coords)
    questions = [
        lambda f: f.impulse_response(cells=CELLS, generalised=True, unit="reports"),
        lambda f: f.impulse_response(*CELLS[0], by="part", cumulative=True),
        lambda f: f.scenario(cells=CELLS, percent=[-20, -10], conditional=True),
        lambda f: f.scenario(*CELLS[1], -20, 3, by="area"),
        lambda f: f.connectedness(4),
        lambda f: f.ranking(generalised=True).to_xarray(),
    ]
    for ask in questions:
        ours = ask(fit)
        xr.testing.assert_allclose(ask(other).reindex_like(ours), ours, atol=1e-10)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(1, 300))
def test_a_band_is_numpys(n):
    draws = np.random.default_rng(n).standard_normal((3, n)).round(1)
    expected = [draws.mean(axis=1), *np.quantile(draws, (0.05, 0.95), axis=1)]
    assert_allclose(band(draws), expected, atol=1e-12)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("model", [Model(), Model.adaptive()])
def test_empty_series_gaps_and_a_single_area(model):
    counts = lrmar.simulate(40, 3, 1).counts.astype(float)
    counts[:, 1], counts[-12:, 2] = 0, np.nan
    fit = quick_fit(counts, model, 20)
    percent = fit.impulse_response("Category 1", "Area 1", unit="percent")["mean"]
    assert percent[:, 1].isnull().all() and percent[:, [0, 2]].notnull().all()
    assert_allclose(fit.connectedness().between_areas, 100)
    assert fit.ranking().notnull().all(axis=None)
    assert np.isfinite(fit.scenario("Category 2", "Area 1", -20, conditional=True)["mean"]).all()


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda f: f.impulse_response("Category 1"), "both category and area"),
        (lambda f: f.impulse_response(*CELLS[0], cells=CELLS), "or else cells"),
        (lambda f: f.impulse_response([], "Area 1"), "No cell"),
        (lambda f: f.impulse_response(cells=CELLS[0]), "pairs"),
        (lambda f: f.impulse_response(cells=CELLS * 2), "Category 2 in Area 3 is given twice"),
        (lambda f: f.impulse_response(cells=CELLS, size=[1, 2]), "each of the 3 cells"),
        (lambda f: f.impulse_response(*CELLS[0], np.nan), "size must be a finite number"),
        (lambda f: f.impulse_response(*CELLS[0], 0.2, percent=20), "Give one"),
        (lambda f: f.impulse_response(*CELLS[0], percent=-120), "more than 100%"),
        (lambda f: f.impulse_response(*CELLS[0], unit="%"), "unit must be one of"),
        (lambda f: f.impulse_response(*CELLS[0], horizon=10**7), "GB"),
        (lambda f: f.scenario(*CELLS[0]), "percent must be"),
        (lambda f: f.scenario(*CELLS[0], [1, 2], 3), "each of the 3 months"),
        (lambda f: f.scenario(*CELLS[0], -20, 13), "horizon must be at least"),
        (lambda f: f.scenario(None, None, 1, 201, 201, True, cells=CELLS), "603 conditions"),
        (lambda f: f.connectedness(0), "horizon"),
        (lambda f: f.ranking(equal="log"), "equal must be"),
        (lambda f: f.ranking(draws=0), "draws"),
    ],
)
def test_bad_questions_are_refused_by_cause(fit, ask, message):
    with pytest.raises(InputError, match=message):
        ask(fit)
