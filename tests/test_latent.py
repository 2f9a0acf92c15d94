"""The model of latent rates, against dense formulas and against cities whose truth is known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from scipy.special import logsumexp

import lrmar
from lrmar.analysis.latent.dynamics import MOST_AREAS, random_effects
from lrmar.model.latent.estimate import SLOW_TERM, WITH_MAP
from lrmar.model.latent.laplace import Laplace
from lrmar.model.latent.moments import expected_counts
from lrmar.model.latent.process import SLOW, VAGUE, Parameters, regressors

# Four areas in a row, and an island.
ROW = np.pad(np.eye(4, k=1) + np.eye(4, k=-1), (0, 1))
QUICK = Parameters(0.6, 0.2, 0.5, 0.03, 0.02)
BOTH = QUICK._replace(slow_variance=0.004, slow_sharing=0.8)
QUIET = {"progress": False, "workers": 1}


def few_counts():
    counts = np.random.default_rng(0).poisson([30, 60, 15, 25, 40], (16, 5)).astype(float)
    counts[3, 1] = counts[9] = np.nan
    return counts


def dense_covariance(p, T):
    """The prior covariance of all T × Q log rates, from the model's equations."""
    Q, degree = len(ROW), np.maximum(ROW.sum(axis=1), 1)

    def term(M, rho, variance, sharing):
        C = np.linalg.inv(np.diag(degree) - sharing * ROW)
        C /= np.sqrt(np.outer(np.diag(C), np.diag(C)))
        innovations = np.kron(np.diag([1 / (1 - rho**2)] + [1] * (T - 1)), C / (1 - C.mean()))
        response = np.linalg.inv(np.eye(T * Q) - np.kron(np.eye(T, k=-1), M))
        return variance * response @ innovations @ response.T

    M = (p.persistence * np.eye(Q) + p.contagion * ROW / degree[:, None]) @ (np.eye(Q) - 1 / Q)
    X = regressors(T)
    free = np.kron(X @ X.T, np.eye(Q)) + np.kron(np.eye(T), np.ones((Q, Q)))
    slow = term(SLOW * np.eye(Q), SLOW, p.slow_variance, p.slow_sharing)
    return term(M, p.persistence, p.variance, p.sharing) + slow + VAGUE * free


def dense_laplace(counts, p):
    """Return the log of the joint density, and the Gaussian that matches it at its mode."""
    seen = ~np.isnan(counts.ravel())
    y, r = counts.ravel()[seen], 1 / p.overdispersion
    covariance = dense_covariance(p, len(counts))[np.ix_(seen, seen)]
    prior = stats.multivariate_normal(np.full(len(y), np.log(y.mean())), covariance)

    def joint(eta):
        return stats.nbinom.logpmf(y, r, r / (r + np.exp(eta))).sum(axis=-1) + prior.logpdf(eta)

    eta, P = np.log(y), np.linalg.inv(covariance)
    for _ in range(20):
        share = np.exp(eta) / (r + np.exp(eta))
        curvature = P + np.diag((y + r) * share * (1 - share))
        eta = eta + np.linalg.solve(curvature, y - (y + r) * share - P @ (eta - prior.mean))
    return joint, stats.multivariate_normal(eta, np.linalg.inv(curvature))


@pytest.mark.parametrize("p", [QUICK, BOTH, Parameters(-0.3, -0.2, -0.6, 0.1, 0.001)])
def test_the_likelihood_is_that_of_a_dense_computation(p):
    counts = few_counts()
    joint, gaussian = dense_laplace(counts, p)
    fit = Laplace(counts, p, ROW, tolerance=1e-7)
    expected = joint(gaussian.mean) - gaussian.logpdf(gaussian.mean)
    assert fit.log_likelihood == pytest.approx(expected, abs=0.005)
    assert fit.log_rates[~np.isnan(counts)] == pytest.approx(gaussian.mean, abs=1e-4)


def test_the_approximation_is_close_to_the_integral_itself():
    joint, gaussian = dense_laplace(few_counts(), QUICK)
    draws = gaussian.rvs(10_000, random_state=0)
    by_sampling = logsumexp(joint(draws) - gaussian.logpdf(draws)) - np.log(len(draws))
    assert Laplace(few_counts(), QUICK, ROW).log_likelihood == pytest.approx(by_sampling, abs=0.15)


def test_the_gradient_is_the_slope_of_the_likelihood():
    names = WITH_MAP + SLOW_TERM

    def at(**changes):
        return Laplace(few_counts(), BOTH._replace(**changes), ROW, tolerance=1e-8)

    for name, slope in zip(names, at().derivatives(names)[0], strict=True):
        value = getattr(BOTH, name)
        up, down = (at(**{name: value * by}).log_likelihood for by in (1.001, 0.999))
        assert slope == pytest.approx((up - down) / (0.002 * value), rel=2e-3), name


def labelled(values):
    T, K, Q = values.shape
    coords = {
        "time": pd.date_range("2001-01", periods=T, freq="MS"),
        "category": [f"kind {k}" for k in range(K)],
        "area": [f"area {q}" for q in range(Q)],
    }
    return xr.DataArray(values, coords, list(coords))


def ring(Q):
    areas = [f"area {q}" for q in range(Q)]
    return pd.DataFrame(np.roll(np.eye(Q), 1, 0) + np.roll(np.eye(Q), -1, 0), areas, areas)


def ring_counts(rng, rho, gamma, sharing, size=80, T=200, Q=12):
    """Poisson counts on a ring, with a trend, a season and a citywide term."""
    W = ring(Q).to_numpy() / 2
    C = np.linalg.inv(np.eye(Q) - sharing * W)
    x = rng.multivariate_normal(np.zeros(Q), 0.02 * C / C[0, 0], T, method="cholesky")
    for t in range(1, T):
        x[t] += rho * x[t - 1] + gamma * W @ x[t - 1]
    t = np.arange(T)[:, None]
    known = rng.normal(0, 0.3, Q) * t / T + 0.2 * np.sin(np.pi * t / 6) + rng.normal(0, 0.1, (T, 1))
    return rng.poisson(size * np.exp(known + x))


@pytest.fixture(scope="module")
def found():
    rng = np.random.default_rng(1)
    truths = [(0.7, 0.0, 0.7), (0.6, 0.25, 0.0), (0.6, -0.25, 0.4)]
    kinds = [ring_counts(rng, *truth) for truth in truths]
    kinds += [rng.poisson(mean, (200, 12)) for mean in (20, 0.05, 0)]
    values = np.stack(kinds, axis=1).astype(float)
    values[rng.random(values.shape) < 0.03] = values[50:53] = np.nan
    return np.array(truths), lrmar.latent_dynamics(labelled(values), ring(12), **QUIET)


@pytest.mark.slow
def test_contagion_is_told_from_shared_innovations_through_gaps(found):
    truths, table = found
    for name, truth in zip(["persistence", "contagion", "sharing"], truths.T, strict=True):
        margin = (table[f"{name}_upper"] - table[f"{name}_lower"])[:3] / 2
        assert (abs(table[name][:3] - truth) < 1.5 * margin).all() and (margin < 0.25).all()
    assert table.contagion_lower.iloc[1] > 0.1 and table.contagion_upper.iloc[2] < -0.1
    assert np.allclose(table.persistence[:3] ** table.half_life[:3], 0.5)
    assert np.allclose(table.persistence_upper[:3] ** table.half_life_upper[:3], 0.5)


@pytest.mark.slow
def test_a_category_with_too_little_signal_says_so_and_is_not_pooled(found):
    _, table = found
    assert table.note[3:].str.startswith("too little signal").all() and not any(table.note[:3])
    assert table[3:].drop(columns="note").isna().all(axis=None)
    pooled = table.attrs["pooled"]
    assert pooled["categories"] == 3
    assert pooled["contagion"] == pytest.approx(table.contagion.mean(), abs=0.02)
    assert pooled["contagion_lower"] < -0.25 and pooled["contagion_upper"] > 0.25


def test_pooling_estimates_of_equal_precision_is_a_t_interval():
    values = np.array([0.3, -0.1, 0.5, 0.2, 0.0])
    mean, margin = random_effects(values, np.full(5, 0.05))
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert (mean - margin, mean + margin) == pytest.approx(tuple(expected))


@pytest.fixture(scope="module")
def small():
    return labelled(ring_counts(np.random.default_rng(2), 0.7, 0, 0, T=120, Q=6)[:, None])


def test_overdispersion_is_told_from_the_rates():
    rng = np.random.default_rng(3)
    rates = ring_counts(rng, 0.8, 0, 0, size=1e6)[:, None] / 1e4
    counts = labelled(rng.negative_binomial(20, 20 / (20 + rates)))
    row = lrmar.latent_dynamics(counts, None, **QUIET).iloc[0]
    assert row.overdispersion == pytest.approx(0.05, abs=0.01)
    assert row.persistence == pytest.approx(0.8, abs=0.06)
    assert row[["contagion", "contagion_upper", "sharing"]].isna().all()


def test_islands_are_taken_and_the_order_of_areas_does_not_matter(small):
    pairs = [("area 0", "area 1"), ("area 1", "area 2"), ("area 2", "area 3")]
    first, second = (
        lrmar.latent_dynamics(counts, pairs, **QUIET).drop(columns="note")
        for counts in (small, small.isel(area=[4, 2, 0, 5, 1, 3]))
    )
    assert first.contagion_lower.item() < 0 < first.contagion_upper.item()
    assert np.allclose(first, second, atol=1e-3)


def test_a_map_with_no_borders_is_no_map(small):
    with pytest.warns(lrmar.DataWarning, match="some pairs of areas"):
        islands = lrmar.latent_dynamics(small, 0 * ring(6), **QUIET)
    pd.testing.assert_frame_equal(islands, lrmar.latent_dynamics(small, None, **QUIET))


@pytest.mark.parametrize("part", [{"area": [0]}, {"time": slice(18)}])
def test_one_area_or_a_few_months_give_no_numbers(small, part, capsys):
    table = lrmar.latent_dynamics(small.isel(part), None)
    assert table.note.item().startswith("too little signal") and table.persistence.isna().all()
    assert table.attrs["pooled"]["categories"] == 0
    assert "1/1" in capsys.readouterr().err
    assert lrmar.latent_correlations(small.isel(part)).isna().all(axis=None)
    assert lrmar.latent_ties(small.isel(part)).empty


def test_bad_input_is_refused(small):
    with pytest.raises(lrmar.InputError, match=f"at most {MOST_AREAS} areas"):
        lrmar.latent_dynamics(labelled(np.ones((30, 1, MOST_AREAS + 1))), None)
    with pytest.raises(lrmar.InputError, match="area 6"):
        lrmar.latent_dynamics(small, ring(7))
    for function in (lrmar.latent_dynamics, lrmar.latent_correlations, lrmar.latent_ties):
        with pytest.raises(lrmar.InputError, match="fractions"):
            function(small / 7)


def test_expected_counts_are_those_of_a_poisson_regression():
    from sklearn.linear_model import PoissonRegressor

    counts = ring_counts(np.random.default_rng(4), 0.5, 0, 0, size=3000, T=40, Q=4)
    X = np.hstack([np.kron(regressors(40), np.eye(4)), np.kron(np.eye(40), np.ones((4, 1)))])
    other = PoissonRegressor(alpha=1e-6, solver="newton-cholesky").fit(X, counts.ravel())
    assert np.allclose(expected_counts(counts).ravel(), other.predict(X), rtol=1e-3)


@pytest.fixture(scope="module")
def tied():
    """Two categories whose rates have a correlation of 0.6, a third apart, and pure noise."""
    rng = np.random.default_rng(5)
    C = np.array([[1, 0.6, 0], [0.6, 1, 0], [0, 0, 1]])
    x = rng.multivariate_normal(np.zeros(3), 0.03 * C, (200, 20), method="cholesky").swapaxes(1, 2)
    for t in range(1, 200):
        x[t] += 0.6 * x[t - 1]
    citywide = rng.normal(0, 0.2, (200, 1, 1))
    rates = 100 * rng.uniform(0.5, 1.5, 20) * np.exp(citywide + np.pad(x, ((0, 0), (0, 1), (0, 0))))
    return labelled(rng.poisson(rates)).where(rng.random(rates.shape) > 0.02)


def test_a_tie_survives_thinning_where_a_correlation_of_counts_does_not(tied):
    thinned = lrmar.thin(tied, 8)
    for counts in (tied, thinned):
        R = lrmar.latent_correlations(counts).to_numpy()
        assert R[0, 1] == R[1, 0] == pytest.approx(0.6, abs=0.1)
        assert abs(R[:2, 2]).max() < 0.2 and np.isnan(R[3]).all()
    local = np.log1p(thinned) - np.log1p(thinned).mean("time")
    local -= local.mean("area")
    assert xr.corr(local[:, 0], local[:, 1]) < 0.25


def test_only_the_real_tie_lies_outside_its_placebos(tied):
    table = lrmar.latent_ties(tied, cities=19, progress=False)
    assert table.outside.tolist() == [True, False, False]
    assert table.placebo.abs().max() < 0.03
    halves = table.loc[("kind 0", "kind 1"), ["first_half", "second_half"]]
    assert np.allclose(halves.astype(float), 0.6, atol=0.08)
