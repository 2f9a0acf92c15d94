"""The controls find what was planted, and stay quiet when nothing was."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dense import quick_fit
from numpy.testing import assert_allclose

import lrmar
from lrmar import InputError, Model
from lrmar.analysis.controls.comparison import Controls
from lrmar.analysis.controls.measures import _spillovers
from lrmar.analysis.controls.regions import contrast
from lrmar.model.fast import Sampler

SIZES = np.array([400, 200, 100, 60, 30, 10, 3])
HUB = 3


def city(seed, hub=0.0, months=120, areas=8, A=None, B=None):
    """Simulated Poisson counts whose categories are tied equally, unless one is made a hub."""
    rng, K = np.random.default_rng(seed), len(SIZES)
    z = 0.7**0.5 * rng.standard_normal((months, K, areas))
    z += 0.3**0.5 * rng.standard_normal((months, 1, areas))
    if hub:
        z = rng.standard_normal((months, K, areas))
        z += hub * (np.arange(K) != HUB)[:, None] * z[:, [HUB]]
        z[:, HUB] *= 2
    A, B = 0.5 * np.eye(K) if A is None else A, np.eye(areas) if B is None else B
    for t in range(1, months):
        z[t] += A @ z[t - 1] @ B.T
    coords = {
        "time": pd.date_range("2001-01", periods=months, freq="MS"),
        "category": list("abcdefg"),
        "area": [f"Area {q}" for q in range(areas)],
    }
    return xr.DataArray(rng.poisson(SIZES[:, None] * np.exp(0.1 * z)), coords, tuple(coords))


def controls(counts, **options):
    options = {"draws": 40, "burn": 10, "workers": 1, "progress": False} | options
    return lrmar.against_placebo(counts, Model(), 19, **options)


def test_it_finds_a_planted_hub_that_is_not_the_largest_category():
    table = controls(city(0, hub=0.8)).compare("category_centrality")
    assert table.outside.iloc[HUB] and table.z.argmax() == HUB


def test_it_stays_quiet_without_one_although_size_ranks_the_categories():
    tables = [controls(city(seed)).compare("category_centrality") for seed in range(5)]
    assert sum(table.outside.any() for table in tables) <= 1
    assert all(table["real"].iloc[:2].mean() > 1.5 * table["real"].iloc[-1] for table in tables)


def test_it_finds_planted_spillover_and_none_where_there_is_none():
    ring = np.roll(np.eye(8), 1, axis=0)
    planted = controls(city(0, B=np.eye(8) - 0.6 * ring)).summary().loc["response_elsewhere"]
    assert planted.outside and planted["real"] < planted.lower
    assert not controls(city(0)).summary().outside["response_elsewhere"]


RING = np.roll(np.eye(8), 1, axis=0) + np.roll(np.eye(8), -1, axis=0)
NEIGHBOURS = [(f"Area {q}", f"Area {(q + 1) % 8}") for q in range(8)]


def regional_city(seed, contagion=0.0, months=200):
    """Persistent rates under counting noise, whose innovations neighbours on a ring share."""
    rng, blank = np.random.default_rng(seed), city(0, months=months)
    root = np.linalg.cholesky(np.linalg.inv(np.eye(8) - 0.4 * RING))
    x = 0.07 * rng.standard_normal(blank.shape) @ root.T
    for t in range(1, months):
        x[t] += x[t - 1] @ (0.7 * np.eye(8) + contagion * RING / 2)
    return blank.copy(data=rng.poisson(40 * np.exp(x)))


def test_a_regional_placebo_has_the_covariances_of_a_city_without_contagion():
    def extra_between_neighbours(counts):
        Y = (np.log1p(counts) - lrmar.baseline(counts)).values
        pairs = (Y, Y), (Y[1:], Y[:-1])
        return [contrast(np.einsum("tkq,tkr->qr", U, V) / U[..., 0].size, RING) for U, V in pairs]

    real = regional_city(0, months=400)
    regional = [lrmar.placebo(real, seed, neighbours=NEIGHBOURS) for seed in range(8)]
    wanted = extra_between_neighbours(real)
    assert_allclose(np.mean([*map(extra_between_neighbours, regional)], 0), wanted, rtol=0.15)
    assert extra_between_neighbours(lrmar.placebo(real))[0] < 0.25 * wanted[0]


@pytest.mark.slow
def test_shared_innovations_fool_plain_placebos_and_not_regional_ones():
    def z(counts, **options):
        result = controls(counts, groups=False, **options)
        return result.compare(result.neighbour_contrast(NEIGHBOURS)).z.item()

    shared = regional_city(1)
    assert z(shared) > 4 and abs(z(shared, neighbours=NEIGHBOURS)) < 2.5
    assert z(regional_city(1, contagion=-0.2), neighbours=NEIGHBOURS) < -3


def test_a_regional_placebo_takes_islands_gaps_and_empty_categories():
    counts = city(0, months=30)[:, :3, :4].astype(float)
    counts[:, -1], counts[-1, 0, 0] = 0, np.nan
    for some in (counts, counts[:, -1:]):
        placebo = lrmar.placebo(some, neighbours=NEIGHBOURS[:2])
        assert placebo.isnull().equals(some.isnull()) and not placebo[:, -1].sum()
        assert placebo.sum() == pytest.approx(float(some.sum()), rel=0.05)


def test_the_neighbour_contrast_follows_the_labels():
    effects = np.array([[9, 4, 1], [6, 9, 2], [0, 1, 9]])
    areas = {"area": ["a", "b", "c"], "city": [0]}
    result = Controls(xr.Dataset({"area_effects": (("city", "to", "from"), [effects])}, areas))
    table = pd.DataFrame([[0, 0, 0], [0, 0, 1], [0, 1, 0]], list("cba"), list("cba"))
    assert result.neighbour_contrast(table).item() == 5 - 1
    for pairs in ([], [("a", "b"), ("a", "c"), ("b", "c")]):
        with pytest.raises(InputError, match="some are not"):
            result.neighbour_contrast(pairs)
    with pytest.raises(InputError, match="not in the counts"):
        result.neighbour_contrast([("a", "z")])


@pytest.mark.slow
def test_the_adaptive_model_meets_the_calendar_in_its_controls(monkeypatch):
    counts, seen = city(0, months=30)[:, :2, :3], []

    def spy(Y, *arguments):
        seen.append(Y)
        return Sampler(Y, *arguments)

    monkeypatch.setattr("lrmar.analysis.controls.measures.Sampler", spy)
    options = {"draws": 2, "burn": 0, "workers": 1, "progress": False, "cache": False}
    lrmar.against_placebo(counts, Model.adaptive(), 19, groups=False, **options)
    assert_allclose(seen[0], quick_fit(counts, Model.adaptive(), draws=2).departures)


def test_a_placebo_keeps_sizes_and_memory_and_loses_the_hub():
    real = city(1, hub=0.8, months=200, areas=12)
    placebos = [lrmar.placebo(real, seed) for seed in range(6)]

    def moments(counts):
        Y = (np.log1p(counts) - lrmar.baseline(counts)).values
        ties = np.corrcoef(Y.transpose(1, 0, 2).reshape(len(SIZES), -1))
        memory = (Y[1:] * Y[:-1]).mean((0, 2)) / Y.var((0, 2))
        return counts.mean(["time", "area"]).values, Y.var((0, 2)), memory, ties[HUB, :2]

    ours, theirs = moments(real), [np.mean(x, 0) for x in zip(*map(moments, placebos), strict=True)]
    assert_allclose(theirs[0], ours[0], rtol=0.02)
    assert_allclose(theirs[1], ours[1], rtol=0.12)
    assert_allclose(theirs[2], ours[2], atol=0.06)
    assert (theirs[3] < ours[3] - 0.08).all()
    assert "Simulated" in placebos[0].attrs["name"] and placebos[0].identical(lrmar.placebo(real))


@pytest.mark.parametrize("categories, areas", [(1, 1), (1, 3), (3, 1), (3, 3)])
def test_tiny_cities_with_gaps_and_empty_series(categories, areas):
    counts = city(0, months=30)[:, :categories, :areas].astype(float)
    counts[:, -1, -1], counts[-1, 0, 0] = 0, np.nan
    placebo = lrmar.placebo(counts)
    assert placebo.isnull().equals(counts.isnull()) and not placebo[:, -1, -1].sum()
    result = controls(counts, draws=5, burn=2)
    for name in result.findings.data_vars:
        assert result.compare(name).notna().all(axis=None)
    assert len(result.compare("area_links")) == areas * (areas - 1) // 2


def test_a_whole_table_errs_one_time_in_twenty():
    rng, alarms = np.random.default_rng(0), []
    for _ in range(400):
        values = rng.standard_normal((40, 15)) * np.arange(1, 16) + np.arange(15)
        findings = xr.Dataset({"x": (("city", "row"), values)})
        alarms.append(Controls(findings).compare("x").outside.any())
    assert 0.02 < np.mean(alarms) < 0.08


def test_the_spillover_measures_are_the_impulse_responses():
    fit = quick_fit(city(0, months=60, areas=3)[:, :2], draws=10)
    level = fit.current_level
    found = _spillovers(fit.posterior.A.values[0], fit.posterior.B.values[0], level.values)
    own, elsewhere = [], []
    for k, q in np.ndindex(level.shape):
        cell = level.category.values[k], level.area.values[q]
        month = fit.impulse_response(*cell, horizon=1)["mean"].values[1, k]
        own.append(month[q])
        elsewhere.append(month.sum() - month[q])
        year = fit.impulse_response(*cell, 1e-6, unit="reports", cumulative=True, by="part")
        slope = 1e6 * float(year["mean"].sel(horizon=12, part="same category elsewhere"))
        fall = np.log((1 + 0.8 * level.values[k, q]) / (1 + level.values[k, q]))
        assert found["reports_elsewhere"][k, q] == pytest.approx(fall * slope, rel=1e-4)
    assert found["own_persistence"] == pytest.approx(np.mean(own))
    assert found["response_elsewhere"] == pytest.approx(np.mean(elsewhere))


def test_thinning_brings_large_categories_to_one_size_and_keeps_the_rest():
    counts = city(0).astype(float).assign_attrs(credit="The owner", ledger="[]")
    counts[5, 0, 0] = np.nan
    thinned = lrmar.thin(counts, mean=20)
    assert_allclose(thinned.mean(["time", "area"])[:5], 20, rtol=0.03)
    assert thinned[:, 5:].equals(counts[:, 5:]) and not (thinned > counts).any()
    assert thinned.isnull().equals(counts.isnull())
    assert thinned.attrs["credit"] == "The owner" and "ledger" not in thinned.attrs


def test_bad_input_is_refused_by_cause():
    counts = city(0, months=30)
    for call, cause in [
        (lambda: lrmar.thin(counts, mean=0), "mean must be a positive"),
        (lambda: lrmar.thin(counts / 3), "whole reports"),
        (lambda: lrmar.placebo(counts[:12]), "too few months"),
        (lambda: lrmar.against_placebo(counts, cities=5), "at least 19"),
        (lambda: lrmar.against_placebo(counts, "paper"), "must be a lrmar.Model"),
        (lambda: Controls(xr.Dataset({"links": ("city", [1])})).compare("link"), "mean 'links'"),
    ]:
        with pytest.raises(InputError, match=cause):
            call()
