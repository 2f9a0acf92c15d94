"""Responses, scenarios, connectedness and rankings against a dense VAR."""

import dataclasses
import subprocess
import sys
import warnings
from functools import partial
from itertools import product

import numpy as np
import pytest
import xarray as xr
from dense import quick_fit, vec
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import lrmar
from lrmar import DataWarning, InputError, Model
from lrmar.analysis.bands import band
from lrmar.model import parallel

K, Q, N = 4, 3, 12
CELLS = [("Category 2", "Area 3"), ("Category 4", "Area 1"), ("Category 2", "Area 1")]
HIT = [1 + K * 2, 3, 1]  # their places in vec(Y)


@pytest.fixture(scope="module", params=["paper", "adaptive", "arbitrary"])
def fit(request):
    """Both models, and a level whose gains differ at every lag and in every cell."""
    months = 81 if request.param == "arbitrary" else 80
    city = lrmar.simulate(months, K, Q, (2, 2), typical_count=6, persistence=0.6)
    model = Model((2, 2)) if request.param == "paper" else Model.adaptive()
    fitted = quick_fit(city.counts, model, 15, chains=2)
    if request.param != "arbitrary":
        yield fitted
        return

    def uptake(baseline, horizon):
        own, shared, weights = gains = usual(baseline, horizon)
        if baseline.months != months:  # another test's fit
            return gains
        # Made from the baseline's own values, so that they move with their cells.
        wobble = np.cos(np.arange(1, horizon + 1)[:, None, None] * 99 * level(baseline))
        return type(gains)(own + wobble / 9, shared + wobble**2 / 9, weights + wobble[0])

    def level(baseline):
        return baseline.future(np.zeros((1, 0)))[0].round(3)

    usual = type(fitted._baseline).uptake
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(type(fitted._baseline), "uptake", uptake)
        yield fitted


@pytest.fixture(autouse=True)
def several_batches(monkeypatch):
    monkeypatch.setattr(parallel, "BATCH_NUMBERS", 1000)


def dense(fit, months, autoregression=True):
    """Yield each draw's moving-average matrices and covariance, with Kronecker products."""
    own, shared, weights = fit._baseline.uptake(months)
    same_category = np.kron(np.ones((Q, Q)), np.eye(K))
    gains = [np.eye(N)] + [
        np.diag(vec(x)) + np.outer(vec(y), vec(weights)) * same_category
        for x, y in zip(own, shared, strict=True)
    ]
    for A, B, Sigma_A, Sigma_B in zip(*fit._predictor.draws[:4], strict=True):
        powers = [np.linalg.matrix_power(autoregression * np.kron(B, A), h) for h in range(months)]
        Psi = [sum(gains[h - i] @ powers[i] for i in range(h + 1)) for h in range(months)]
        yield np.array(Psi), np.kron(Sigma_B, Sigma_A)


def by_source(compute):
    """Given compute(autoregression), return the draws that each source should summarise."""
    both, level = np.array(compute(True)), np.array(compute(False))
    return {"both": both, "level": level, "autoregression": both - level}.items()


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
    base = members(by) @ level
    views = list(product(["log", "reports", "percent"], [False, True]))

    def expected(autoregression):
        logs = []
        for Psi, Sigma in dense(fit, 5, autoregression):
            S = Sigma if generalised else np.eye(N)
            logs.append(Psi @ S[:, HIT] @ np.linalg.solve(S[np.ix_(HIT, HIT)], sizes))
        reports = (np.exp(np.log1p(level) + logs) - 1) @ members(by).T - base
        log = np.log1p(base + reports) - np.log1p(base)
        percent = 100 * reports.cumsum(axis=1) / np.outer(np.arange(1, 6), base)
        return log, log.cumsum(1), reports, reports.cumsum(1), 100 * reports / base, percent

    for source, answers in by_source(expected):
        for (unit, cumulative), draws in zip(views, answers, strict=True):
            options = {"unit": unit, "cumulative": cumulative, "by": by, "source": source}
            result = fit.impulse_response(None, None, sizes, 4, generalised, cells=CELLS, **options)
            assert_summarises(result, draws)


def test_a_response_is_what_the_last_months_departures_add_to_the_forecast():
    """The forecast carries the level forward by code of its own."""
    city = lrmar.simulate(80, K, Q, (2, 2), typical_count=60, persistence=0.6)
    fit = quick_fit(city.counts, Model.adaptive(), 15)
    carried = fit.posterior.mean(["chain", "draw"], keepdims=True)
    one = dataclasses.replace(fit, posterior=carried, _gaps=fit._gaps.isel(chain=[0], draw=[0]))
    A, B = (x[0] for x in one._predictor.draws[:2])
    first = A @ one.departures[-1].values @ B.T
    response = one.impulse_response(fit.counts.category, fit.counts.area, first.ravel(), 4)
    forecast = one._baseline.future(np.zeros((5, 0))) + response["mean"].values
    assert_allclose(forecast, one.forecast(5, paths=10).log_mean)


@pytest.mark.parametrize("by", ["cell", "area", "part"])
def test_single_precision_for_many_draws_changes_nothing_that_matters(fit, by, monkeypatch):
    def ask():
        return fit.impulse_response(cells=CELLS, unit="reports", cumulative=True, by=by)

    exact = ask()
    monkeypatch.setattr("lrmar.analysis.spillovers.dynamics.MANY_DRAWS", 1)
    assert not ask().equals(exact)
    xr.testing.assert_allclose(ask(), exact, rtol=1e-5, atol=1e-5)


def test_connectedness_survives_single_precision(fit, monkeypatch):
    exact = fit.connectedness()
    monkeypatch.setattr("lrmar.analysis.spillovers.dynamics.MANY_DRAWS", 1)
    xr.testing.assert_allclose(fit.connectedness(), exact, atol=1e-4)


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
    path = np.log1p(wanted) - np.log1p(forecast.ravel()[held])

    def expected(autoregression):
        draws = []
        for Psi, Sigma in dense(fit, months, autoregression):
            R = sum(np.kron(np.eye(months, k=-h), Psi[h]) for h in range(months))
            M = R @ np.kron(np.eye(months), Sigma) @ R.T if conditional else R
            change = (M[:, held] @ np.linalg.solve(M[np.ix_(held, held)], path)).reshape(months, N)
            draws.append((1 + forecast) * np.expm1(change))
        return draws

    ask = partial(fit.scenario, None, None, percent, None, months, conditional, cells=CELLS)
    for source, draws in by_source(expected):
        assert_summarises(ask(source=source), draws)
    result = ask()
    assert_allclose([vec(x) for x in (result.baseline + result["mean"]).values][2][3], 0, atol=1e-9)
    assert result.time[0] == fit.forecast(1, paths=10).time[0]


def test_a_list_as_long_as_the_cells_says_how_it_was_read(fit):
    def held(percent, months=None):
        result = fit.scenario(cells=CELLS[:2], percent=percent, months=months, unit="percent")
        return [result["mean"].sel(category=k, area=q)[:2] for k, q in CELLS[:2]]

    with pytest.warns(DataWarning, match=r"each month.*\[\[-20.0\], \[-10.0\]\]") as caught:
        assert_allclose(held([-20, -10]), [[-20, -10], [-20, -10]])
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error", category=DataWarning):
        assert_allclose(held([[-20, -10]]), [[-20, -10], [-20, -10]])
        assert_allclose(held([[-20], [-10]], 2), [[-20, -20], [-10, -10]])


def test_a_single_percentage_is_held_for_the_months_and_then_let_go(fit):
    result = fit.scenario("Category 1", "Area 2", -20, 6, unit="percent", by="part")
    assert_allclose(result["mean"].sel(part="target")[:6], -20)
    assert result["mean"].sel(part="target")[6] > -19


def dense_shares(fit, horizon):
    """Return each draw's generalised variance decomposition, from cell to cell."""
    shares = []
    for Psi, Sigma in dense(fit, horizon):
        variance = sum(P @ Sigma @ P.T for P in Psi).diagonal()
        theta = ((Psi @ Sigma) ** 2).sum(axis=0) / np.outer(variance, Sigma.diagonal())
        shares.append(100 * theta / theta.sum(axis=1, keepdims=True))
    return shares


@pytest.mark.parametrize("radius", [0.3, 0.95])
def test_connectedness_far_ahead_from_a_few_months(fit, radius, monkeypatch):
    posterior = fit.posterior.isel(chain=[0], draw=[0, 9])
    scale = radius / fit.spectral_radius.isel(chain=[0], draw=[0, 9])
    posterior = posterior.assign(A=posterior.A * scale)
    few = dataclasses.replace(
        fit, posterior=posterior, _gaps=fit._gaps.isel(chain=[0], draw=[0, 9])
    )
    G = members("area")
    expected = G @ np.mean(dense_shares(few, 130), axis=0) @ G.T / K
    assert_allclose(few.connectedness(130).between_areas, expected, atol=1e-5)
    assert_allclose(few.connectedness(3000).between_areas.sum("area_from"), 100)
    monkeypatch.setattr("lrmar.analysis.spillovers.dynamics.MANY_DRAWS", 1)
    assert_allclose(few.connectedness(130).between_areas, expected, atol=1e-3)


def test_a_long_response_is_the_same_in_blocks(fit, monkeypatch):
    whole = fit.impulse_response(cells=CELLS, horizon=20)
    monkeypatch.setattr("lrmar.analysis.spillovers.gains.BLOCK_MONTHS", 8)
    xr.testing.assert_allclose(fit.impulse_response(cells=CELLS, horizon=20), whole, rtol=1e-10)


@pytest.mark.parametrize("horizon", [1, 6])
def test_connectedness(fit, horizon):
    shares, result = dense_shares(fit, horizon), fit.connectedness(horizon)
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
    level = vec(fit.current_level.values)
    change = level / 100 if equal == "percent" else np.ones(N)

    def expected(autoregression):
        draws = []
        for Psi, Sigma in dense(fit, 7, autoregression):
            shocks = (Sigma / Sigma.diagonal() if generalised else np.eye(N)) * change / (1 + level)
            draws.append((1 + level) @ Psi.sum(axis=0) @ shocks - change)
        return draws

    for source, draws in reversed(list(by_source(expected))):
        table = fit.ranking(6, equal, generalised, source=source, min_level=0)
        assert_allclose(
            table["mean"].sort_index(level=["area", "category"]), draws.mean(axis=0), atol=1e-12
        )
    assert list(table["rank"]) == list(range(1, N + 1)) and table["mean"].is_monotonic_decreasing
    table = table.sort_index(level=["area", "category"])
    assert_allclose(table.lower, np.quantile(draws, 0.05, axis=0))
    ranks = np.argsort(np.argsort(-np.array(draws))) + 1
    assert_allclose(table.top_ten, (ranks <= 10).mean(axis=0))
    assert_allclose(table[["best_rank", "worst_rank"]].T, np.sort(ranks, axis=0)[[1, 28]])


def test_series_with_almost_no_reports_are_ranked_last():
    counts = lrmar.simulate(80, 4, 4, (2, 2), typical_count=60, persistence=0.6).counts
    counts[:, 0] = np.random.default_rng(0).poisson(0.2, (80, 4))
    fit = quick_fit(counts, Model(), 30)
    assert fit.ranking(equal="reports", min_level=0).level.iloc[0] < 1
    table = fit.ranking(equal="reports")
    assert list(table["sparse"]) == list(table.level < 1) == 12 * [False] + 4 * [True]
    assert table["mean"][:12].is_monotonic_decreasing
    assert table.best_rank[12:].min() == 13 and not table.top_ten[12:].any()


def test_the_ranking_does_not_load_scipys_statistics():
    code = "import sys, lrmar.analysis.spillovers.ranking; sys.exit('scipy.stats' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_ranking_is_the_limit_of_small_responses(fit):
    options = {"unit": "reports", "cumulative": True, "by": "part"}
    response = fit.impulse_response(*CELLS[0], percent=1e-4, **options)["mean"][:, -1]
    followed = 1e4 * float(response[-1] - response[0])
    assert fit.ranking()["mean"][CELLS[0]] == pytest.approx(followed, rel=1e-4)


def reordered(fit, k, q):
    order = {"category": k, "area": q}

    def moved(value):
        if dataclasses.is_dataclass(value):
            fields = {f.name: moved(getattr(value, f.name)) for f in dataclasses.fields(value)}
            return dataclasses.replace(value, **fields)
        shape = np.shape(value)
        if shape[-2:] == (K, Q):
            return value[..., k[:, None], q]
        if shape[-2:] == (K, 1):
            return value[..., k, :]
        return value[..., k] if shape[-1:] == (K,) else value

    dims = {d: order[d.split("_")[0]] for d in fit.posterior.dims if d not in ("chain", "draw")}
    return dataclasses.replace(
        fit,
        counts=fit.counts.isel(order),
        posterior=fit.posterior.isel(dims),
        _baseline=moved(fit._baseline),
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
        (lambda f: f.ranking(min_level=-1), "min_level must be"),
        (lambda f: f.ranking(source="trend"), "source must be one of"),
        (lambda f: f.impulse_response(*CELLS[0], source="A"), "source must be one of"),
    ],
)
def test_bad_questions_are_refused_by_cause(fit, ask, message):
    with pytest.raises(InputError, match=message):
        ask(fit)
