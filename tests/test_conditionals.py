"""Every full conditional against dense algebra, with K ≠ Q and non-diagonal covariances."""

from types import SimpleNamespace

import numpy as np
import pytest
from dense import covariance, log_likelihood, moments_of, regression_posterior, vec
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

from lrmar import simulate
from lrmar.model import conditionals as step
from lrmar.model.covariances import RHO, Car, draw_independent, draw_tau
from lrmar.model.fast import Sampler, moments
from lrmar.model.fast.stored import Stored
from lrmar.model.gaps import Gaps
from lrmar.model.linalg import cholesky
from lrmar.model.moments import Direct
from lrmar.model.sampler import PlainSampler
from lrmar.model.spec import Model, Priors
from lrmar.model.sweep import Side, identify, update

T, K, Q, R = 9, 4, 3, 2


@pytest.fixture(params=[0, 1], ids=["A step", "B step"])
def case(request):
    """One mode's products, with the joint model in its own, untransposed, form."""
    mode, rng = request.param, np.random.default_rng(1)
    size, other_size = (K, Q) if mode == 0 else (Q, K)
    Y = rng.standard_normal((T, K, Q))
    other = rng.standard_normal((other_size, other_size))
    Sigmas = covariance(K, rng), covariance(Q, rng)
    return SimpleNamespace(
        mode=mode,
        size=size,
        Y=Y,
        other=other,
        Sigmas=Sigmas,
        L=rng.standard_normal((size, R)),
        Z=rng.standard_normal((R, size)),
        Sigma=step.Covariance.from_precision(np.linalg.inv(Sigmas[mode])),
        p=Stored(Y[1:], Y[:-1]).products(mode, other, np.linalg.inv(Sigmas[1 - mode])),
        joint=lambda own: np.kron(other, own) if mode == 0 else np.kron(own, other),
    )


def assert_same_normal(case, draw, own, shape, noise_shape=None, **prior):
    dense = regression_posterior(case.Y, lambda x: case.joint(own(x)), shape, *case.Sigmas, **prior)
    for ours, theirs in zip(moments_of(draw, noise_shape or shape), dense, strict=True):
        assert_allclose(ours, theirs, rtol=1e-8, atol=1e-11)


@pytest.mark.parametrize("draw", [step.draw_Z, step.draw_shrunk_Z])
@pytest.mark.parametrize("rank", [1, 2])
def test_Z(case, draw, rank):
    case.L, case.Z = case.L[:, :rank], case.Z[:rank]
    assert_same_normal(
        case,
        lambda noise: draw(case.p, case.L, case.Sigma, 0.3, noise),
        lambda Z: case.L @ Z,
        case.Z.shape,
        precision=1 / 0.3,
    )


@pytest.mark.parametrize("draw", [step.draw_L, step.draw_singular_L])
def test_L(case, draw):
    assert_same_normal(
        case,
        lambda noise: draw(case.p, case.Z, case.Sigma, noise),
        lambda L: L @ case.Z,
        case.L.shape,
    )


def test_the_proposal_for_Z_is_its_conditional_under_a_flat_prior(case):
    assert_same_normal(
        case,
        lambda noise: step.propose_Z(case.p, cholesky(case.p.XX), case.L, case.Sigma, 0, noise),
        lambda Z: case.L @ Z,
        case.Z.shape,
    )


def test_rejection_and_its_fallback_together_give_the_conditional(monkeypatch):
    """A prior tight enough to matter, and loose enough that many proposals are kept."""
    rng = np.random.default_rng(0)
    Y, B, Sigmas = rng.standard_normal((3, 2, 3)), np.eye(3) / 2, (covariance(2, rng), np.eye(3))
    p = Direct(Y[1:], Y[:-1]).products(0, B, np.eye(3))
    previous = np.array([[1.0, -0.5], [0.0, 0.7]])
    side = Side(previous, np.eye(2), None, step.Covariance.from_precision(np.linalg.inv(Sigmas[0])))
    monkeypatch.setattr(step, "PROPOSALS", 2)
    monkeypatch.setattr(step, "inverse_wishart", lambda *_: None)
    rules = PlainSampler(Y, Model(priors=Priors(z_variance=3))).rules[0]
    drawn = [vec(update(p, side, rules, rng, None).A) for _ in range(20_000)]
    mean, dense = regression_posterior(Y, lambda A: np.kron(B, A), (2, 2), *Sigmas, precision=1 / 3)
    assert_allclose(np.mean(drawn, axis=0), mean, atol=0.025)
    assert np.linalg.norm(np.cov(drawn, rowvar=False) - dense) < 0.03 * np.linalg.norm(dense)


def test_L_under_a_normal_prior(case):
    assert_same_normal(
        case,
        lambda noise: step.draw_shrunk_L(case.p, case.Z, case.Sigma, 0.2, noise.T),
        lambda L: L @ case.Z,
        case.L.shape,
        precision=5,
    )


def test_the_diagonal(case):
    low_rank = case.L @ case.Z
    assert_same_normal(
        case,
        lambda noise: step.draw_diagonal(case.p, low_rank, case.Sigma, 0.4, 0.1, noise),
        lambda d: d * np.eye(case.size) + low_rank,
        (case.size, 1),
        precision=10,
        mean=0.4,
    )


def joint_density(case, own, Sigma):
    A, B = (own, case.other) if case.mode == 0 else (case.other, own)
    Sigmas = (Sigma, case.Sigmas[1]) if case.mode == 0 else (case.Sigmas[0], Sigma)
    return log_likelihood(case.Y, A, B, *Sigmas)


def test_the_sampler_draws_Sigma_from_the_likelihood_times_the_prior(case, monkeypatch):
    asked = []
    monkeypatch.setattr("lrmar.model.sampler.bartlett", lambda size, df, rng, n: df)
    monkeypatch.setattr(step, "inverse_wishart", lambda scale, df: asked.append((df, scale)))
    sampler = Sampler(case.Y, Model((R, R), priors=Priors(sigma_df=7, sigma_scale=3)))
    rng = np.random.default_rng(0)
    side = Side(case.L @ case.Z, case.L, None, case.Sigma)
    side = update(case.p, side, sampler.rules[case.mode], rng, sampler.triangles(1, rng)[case.mode])
    prior, conditional = stats.invwishart(7, 3 * np.eye(case.size)), stats.invwishart(*asked[0])
    gaps = [
        joint_density(case, side.A, S) + prior.logpdf(S) - conditional.logpdf(S)
        for S in (covariance(case.size, rng) for _ in range(5))
    ]
    assert np.ptp(gaps) < 1e-7


def test_Sigma_has_the_moments_of_the_inverse_wishart():
    rng, df = np.random.default_rng(0), 14
    scale = covariance(3, rng)
    drawn = [step.inverse_wishart(scale, T) for T in step.bartlett(3, df, rng, 20_000)]
    assert_allclose(drawn[0].matrix @ drawn[0].precision, np.eye(3), atol=1e-10)
    assert_allclose(np.mean([d.matrix for d in drawn], 0), scale / (df - 4), atol=0.002)
    V = np.linalg.inv(scale)
    dense = df * (np.einsum("ik,jl->ijkl", V, V) + np.einsum("il,jk->ijkl", V, V)).reshape(9, 9)
    sample = np.cov([d.precision.ravel() for d in drawn], rowvar=False)
    assert np.linalg.norm(sample - dense) < 0.04 * np.linalg.norm(dense)


def test_independent_variances_are_inverse_gamma():
    rng = np.random.default_rng(0)
    scale = covariance(3, rng)
    drawn = np.array([draw_independent(scale, 5, rng).matrix for _ in range(4000)])
    assert not drawn[:, 0, 1].any()
    exact = stats.invgamma(5 / 2, scale=scale[1, 1] / 2)
    assert stats.kstest(drawn[:, 1, 1], exact.cdf).pvalue > 0.01


def path_graph(size):
    return np.eye(size, k=1) + np.eye(size, k=-1)


@pytest.mark.parametrize("citywide", [False, True])
def test_the_cars_weights_follow_the_dense_likelihood(case, citywide):
    touch, own = path_graph(case.size), 0.01 * case.L @ case.Z
    car, tau = Car(touch, citywide), np.linspace(0.3, 0.6, case.size)
    ours = car.log_density(step.scatter(case.p, own), case.p.n, tau)[::40, ::50]
    dense = [
        [
            joint_density(case, own, np.linalg.inv(car_precision(touch, rho, share, tau)))
            for rho in RHO[::50]
        ]
        for share in (np.linspace(0, 1, 6) if citywide else [0])
    ]
    assert np.ptp(ours - dense) < 1e-7


def car_precision(touch, rho, share, tau):
    eye, root = np.eye(len(touch)), touch.sum(axis=0) ** 0.5
    ties = (1 - share) * touch / np.outer(root, root) + share * (1 - eye) / (len(eye) - 1)
    return np.diag(tau) @ (eye - rho * ties) @ np.diag(tau)


@pytest.mark.parametrize("share", [0.0, 0.6, 1.0])
def test_a_citywide_shock_is_told_from_the_map(share):
    touch, model = path_graph(6), Model((1, 1), errors="car_citywide", neighbours=[("a", "b")])
    truth = car_precision(touch, 0.8, share, np.linspace(1, 2, 6))
    Y = simulate(400, 5, ranks=(1, 1), Sigma_B=np.linalg.inv(truth)).departures.values
    sampler = Sampler(Y, model, touch)
    _, draws, _ = sampler.run(sampler.start(np.random.default_rng(0)), 150)
    ours = np.linalg.inv(draws.Sigma_B[50:]).mean(axis=0)
    tau = ours.diagonal() ** 0.5
    assert_allclose(
        ours / np.outer(tau, tau), car_precision(touch, 0.8, share, np.ones(6)), atol=0.03
    )


@pytest.mark.parametrize(("power", "a", "b"), [(3, 2, 1.5), (40, 5, -6), (1, 1, 4)])
def test_tau_has_its_density(power, a, b):
    rng, grid = np.random.default_rng(0), np.linspace(1e-9, 10, 20_000)
    cdf = integrate.cumulative_trapezoid(
        grid**power * np.exp(-a * grid**2 / 2 - b * grid), initial=0
    )
    drawn = [draw_tau(power, a, b, rng) for _ in range(4000)]
    assert stats.kstest(drawn, lambda x: np.interp(x, grid, cdf / cdf[-1])).pvalue > 0.01


def test_the_car_step_samples_its_joint_posterior():
    """Two areas, so that the posterior of (ρ, τ₁, τ₂) can be summed on a grid."""
    rng, n, df = np.random.default_rng(0), 8, 10
    scatter = np.array([[6.0, 3.5], [3.5, 9.0]])
    rho, t1, t2 = np.meshgrid(RHO[5::10], *[np.linspace(0.01, 4, 120)] * 2, indexing="ij")
    off = -rho * t1 * t2
    quadratic = t1**2 * (scatter[0, 0] + 2) + t2**2 * (scatter[1, 1] + 2) + 2 * off * scatter[0, 1]
    density = ((t1 * t2) ** 2 - off**2) ** (n / 2) * t1 * t2 * np.exp(-quadratic / 2)
    exact = [np.average(x, weights=density) for x in (t1**2, off, t2**2)]
    car, state, drawn = Car(path_graph(2)), step.Covariance(np.eye(2), np.eye(2)), []
    for _ in range(8000):
        state = car.draw(scatter + 2 * np.eye(2), df, n, state, rng)
        drawn.append(state.precision[np.triu_indices(2)])
    assert_allclose(np.mean(drawn, axis=0), exact, atol=0.03)


def test_the_citywide_cars_two_draws_sample_their_joint_grid(monkeypatch):
    """With τ held at 1, the posterior of (λ, ρ) is a sum over the dense likelihood."""
    monkeypatch.setattr("lrmar.model.covariances.draw_tau", lambda *_: 1.0)
    rng, touch, n, tau = np.random.default_rng(0), path_graph(5), 40, np.ones(5)
    scale = n * np.linalg.inv(car_precision(touch, 0.6, 0.4, tau))
    grid = np.array(
        [car_precision(touch, rho, s, tau) for rho in RHO[::10] for s in np.linspace(0, 1, 41)]
    )
    log_density = n / 2 * np.linalg.slogdet(grid)[1] - (grid * scale).sum(axis=(1, 2)) / 2
    exact = np.average(grid, axis=0, weights=np.exp(log_density - log_density.max()))
    car, state, drawn = Car(touch, citywide=True), step.Covariance(np.eye(5), np.eye(5)), []
    for _ in range(4000):
        state = car.draw(scale, n, n, state, rng)
        drawn.append(state.precision)
    assert_allclose(np.mean(drawn, axis=0), exact, atol=0.01)


class Fixed:
    """Stands in for a generator, handing out the given numbers."""

    def __init__(self, noise):
        self.noise = noise

    def standard_normal(self, shape):
        return self.noise.reshape(shape)


@pytest.mark.parametrize("months", [[0], [3], [T - 1], [2, 4]])
@pytest.mark.parametrize("cells", [np.s_[:, :], np.s_[[0, 1, 3], [2, 0, 2]]], ids=["all", "some"])
def test_missing_cells(months, cells):
    rng = np.random.default_rng(2)
    Y, missing = rng.standard_normal((T, K, Q)), np.zeros((T, K, Q), dtype=bool)
    A, B = rng.standard_normal((K, K)) / 2, rng.standard_normal((Q, Q)) / 2
    P_A, P_B = covariance(K, rng), covariance(Q, rng)
    for t in months:
        missing[t][cells] = True

    def stacked(tensor):
        return np.concatenate([vec(month) for month in tensor])

    def draw(noise):
        filled = Y.copy()
        Gaps(missing).impute(filled, A, B, P_A, P_B, Fixed(noise))
        assert_allclose(filled[~missing], Y[~missing])
        return stacked(filled)[gone]

    gone = stacked(missing)
    difference = np.eye(T * K * Q) - np.kron(np.eye(T, k=-1), np.kron(B, A))
    precision = difference.T @ np.kron(np.eye(T), np.kron(P_B, P_A)) @ difference
    dense = np.linalg.inv(precision[gone][:, gone])
    mean, spread = moments_of(draw, (gone.sum(),))
    assert_allclose(mean, -dense @ precision[gone][:, ~gone] @ stacked(Y)[~gone], atol=1e-9)
    assert_allclose(spread, dense, atol=1e-9)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(1, 7), st.integers(1, 5), st.integers(1, 5), st.integers(0, 1))
def test_stored_and_direct_products_equal_the_sums(T, K, Q, mode):
    rng = np.random.default_rng([T, K, Q])
    Y, X = rng.standard_normal((2, T, K, Q))
    y, x = (Y, X) if mode == 0 else (Y.mT, X.mT)
    B, P = rng.standard_normal((y.shape[2],) * 2), covariance(y.shape[2], rng)
    sums = [(u @ M @ v.mT).sum(0) for u, M, v in [(y, P, y), (y, P @ B, x), (x, B.T @ P @ B, x)]]
    for data in (Stored(Y, X), Direct(Y, X)):
        for p in (data.products(mode, B, P), *data.many(mode, B[None], P[None])):
            assert_allclose(p[:3], sums, atol=1e-9)
            assert p.n == T * y.shape[2]


def test_two_threads_may_share_the_products(case):
    precision = np.linalg.inv(case.Sigmas[1 - case.mode])
    given, data = (case.mode, case.other, precision), (case.Y[1:], case.Y[:-1])
    halved, expected = Stored(*data, halved=True), Direct(*data).products(*given)[:3]
    assert_allclose(halved.products(*given)[:3], expected)
    assert_allclose(halved.many(case.mode, case.other[None], precision[None])[0][:3], expected)


def test_moments_are_stored_only_while_they_are_small():
    assert isinstance(moments(*np.zeros((2, 100, 10, 8))), Stored)
    assert isinstance(moments(*np.zeros((2, 400, 80, 80))), Direct)


def test_single_precision_is_close_and_is_not_used_on_duplicated_series():
    rng = np.random.default_rng(0)
    Y = rng.standard_normal((80, 20, 16)) * np.geomspace(0.01, 1, 20)[:, None]
    single, B, P = Sampler(Y, Model()).single, np.eye(16) + 0.1, covariance(16, rng)
    assert single.arrays[0].dtype == np.float32
    exact = Direct(Y[1:], Y[:-1]).products(0, B, P)
    scale = np.sqrt(np.outer(exact.XX.diagonal(), exact.XX.diagonal()))
    assert_allclose(single.products(0, B, P)[:3] / scale, exact[:3] / scale, atol=2e-6)
    Y[:, :, 1] = Y[:, :, 0]
    assert Sampler(Y, Model()).single is None


def test_orthonormalising_keeps_the_span(case):
    L = step.orthonormalise(case.L)
    assert_allclose(L.T @ L, np.eye(R), atol=1e-12)
    assert_allclose(L @ L.T @ case.L, case.L)


def test_rescaling_keeps_both_products_and_reaches_the_inverses():
    rng = np.random.default_rng(0)
    sampler = Sampler(rng.standard_normal((30, K, Q)), Model((R, R)))
    a, b, _, _ = sampler.start(rng)
    a = a._replace(A=-7 * a.A, Sigma=step.Covariance.from_precision(9 * covariance(K, rng)))
    b = b._replace(A=-b.A)
    new_a, new_b, (A, B, Sigma_A, Sigma_B) = identify(a, b, sampler.centre[1], diagonal=False)
    assert_allclose(np.kron(B, A), np.kron(b.A, a.A))
    assert_allclose(np.kron(Sigma_B, Sigma_A), np.kron(b.Sigma.matrix, a.Sigma.matrix))
    assert_allclose(*([np.linalg.norm(x) for x in xs] for xs in [(A, Sigma_A), (B, Sigma_B)]))
    assert np.vdot(B, sampler.centre[1]) > 0
    for side, Sigma in ((new_a, Sigma_A), (new_b, Sigma_B)):
        assert_allclose(side.Sigma.precision, np.linalg.inv(Sigma), atol=1e-10)
        assert_allclose(side.Sigma.matrix, Sigma, atol=1e-10)


def test_L_is_zero_where_the_data_do_not_move(case):
    Z = np.vstack([case.Z, np.zeros(case.size)])
    noise = np.random.default_rng(0).standard_normal((case.size, R + 1))
    mean = step.draw_singular_L(case.p, Z, case.Sigma, 0 * noise)
    assert_allclose(mean[:, :R], step.draw_L(case.p, case.Z, case.Sigma, 0 * noise[:, :R]))
    drawn = step.draw_singular_L(case.p, Z, case.Sigma, noise)
    assert_allclose(drawn[:, R], 0, atol=1e-12)


def test_strain_does_not_depend_on_the_units_of_a_category():
    rng, units = np.random.default_rng(0), np.geomspace(0.01, 100, K)[:, None]
    Y, A = rng.standard_normal((30, K, Q)), rng.standard_normal((K, K))
    strains = [
        Sampler(c * Y, Model.adaptive(), compiled=False).strain(0, Side(c * A / c.T, *[None] * 3))
        for c in (np.ones((K, 1)), units)
    ]
    assert_allclose(*strains)
    assert_allclose(strains[0], (A**2).sum() / K, rtol=0.25)
