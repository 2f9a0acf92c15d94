"""Forecasts from posterior draws: the mean, joint paths, and the density of next month."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logsumexp

from lrmar.model import spread
from lrmar.model.baseline import Baseline
from lrmar.model.counts import SMALL, to_counts
from lrmar.model.linalg import Array
from lrmar.model.parallel import batches, in_threads
from lrmar.model.sweep import Draws

MAX_ADAPTIVE_RADIUS = 0.95


def propagate(Y: Array, A: Array, B: Array, baseline: Baseline, horizon: int) -> Iterator[Array]:
    """Yield, month by month and draw by draw, what departures Y add to the baseline later on.

    That is Aʰ Y (Bᵀ)ʰ, plus whatever an adaptive level has taken up along the way.
    """
    shift = np.zeros(())
    for _ in range(horizon):
        Y = A @ Y @ B.mT
        yield Y + shift
        if not baseline.trend:
            shift = shift + baseline.level_change(Y)


def spectral_radius(A: Array, B: Array) -> Array:
    """Return that of B ⊗ A for each draw. At 1 or more, the autoregression is explosive."""
    return np.abs(np.linalg.eigvals(A)).max(axis=-1) * np.abs(np.linalg.eigvals(B)).max(axis=-1)


def _scaled_roots(Sigma: Array, chosen: Array) -> Array:
    """Return the chosen draws' Cholesky factors, with each row over its posterior mean sd.

    That leaves each draw its correlations and its relative variances.
    """
    roots, sd = Sigma[chosen], Sigma.diagonal(axis1=1, axis2=2)[chosen].mean(axis=0) ** 0.5
    for some in batches(len(roots), roots[0].size):
        roots[some] = np.linalg.cholesky(roots[some]) / sd[:, None]
    return roots


def radius_at_least(A: Array, B: Array, floor: float) -> Array:
    """Return max(spectral radius, floor), skipping the eigenvalues where a norm settles it."""

    def radii(some: slice) -> Array:
        # The norm of the nth power is at least the nth power of the radius, and tends to it.
        a, b, unsure = A[some], B[some], np.arange(len(A[some]))
        radius = np.full(len(a), floor)
        for n in (2, 4, 8, 16):
            a, b = a @ a, b @ b
            norms = np.einsum("dij,dij->d", a, a) * np.einsum("dij,dij->d", b, b)
            if not (left := norms > floor ** (2 * n)).all():
                a, b, unsure = a[left], b[left], unsure[left]
        radius[unsure] = np.maximum(spectral_radius(A[some][unsure], B[some][unsure]), floor)
        return radius

    return np.concatenate(list(in_threads(radii, batches(len(A), 2 * (A[0].size + B[0].size)))))


@dataclass
class Predictor:
    """A baseline, the departures Y from it (NaN where missing), and pooled posterior draws."""

    baseline: Baseline
    covariates: Array
    Y: Array
    draws: Draws

    def __post_init__(self) -> None:
        self._echoes: dict[int, Array] = {}  # what the last month adds to a forecast, by horizon
        # A moving level already carries what lasts, so dynamics that do not fade are an artefact,
        # usually of a series that starts part way. The paper's model is left as it is.
        if not self.baseline.trend:
            radius = radius_at_least(self.draws.A, self.draws.B, MAX_ADAPTIVE_RADIUS)
            if (radius > MAX_ADAPTIVE_RADIUS).any():
                damped = self.draws.A * (MAX_ADAPTIVE_RADIUS / radius)[:, None, None]
                self.draws = self.draws._replace(A=damped)

    def _last(self, chosen: Array) -> Array:
        """Return the last month's Y for the chosen draws, each with its own imputed cells."""
        last = np.repeat(self.Y[-1:], len(chosen), axis=0)
        last[:, np.isnan(self.Y[-1])] = self.draws.last[chosen]
        return last

    def thinned(self, n: int) -> Array:
        """Return the indices of n draws, evenly spread, repeating draws if there are too few."""
        return np.arange(n) * len(self.draws.A) // n

    def log_mean(self, future: Array) -> Array:
        """Average the noiseless forecast over all draws, for each row of future covariates."""
        A, B = self.draws[:2]

        def summed(some: slice) -> Array:
            last = self._last(np.arange(len(A))[some])
            months = propagate(last, A[some], B[some], self.baseline, len(future))
            return np.array([values.sum(axis=0) for values in months])

        if len(future) not in self._echoes:
            parts = in_threads(summed, batches(len(A), A[0].size + B[0].size + 4 * self.Y[0].size))
            self._echoes[len(future)] = sum(parts, start=np.zeros(())) / len(A)
        mean = self.baseline.future(future) + self._echoes[len(future)]
        # The paper's forecast is left as it defines it, even where it dips below zero.
        return mean if self.baseline.trend else np.maximum(mean, 0)

    @cached_property
    def residuals(self) -> Array:
        """Y_t less the posterior mean of A Y_{t-1} Bᵀ, from the second month on."""
        chosen = self.thinned(min(len(self.draws.A), 100))
        before = np.nan_to_num(self.Y[:-1]).transpose(1, 0, 2).copy()
        K, _, Q = before.shape
        total = np.zeros((before.size // Q, Q))
        for A, B in zip(self.draws.A[chosen], self.draws.B[chosen], strict=True):
            total += (A @ before.reshape(K, -1)).reshape(-1, Q) @ B.T
        return self.Y[1:] - total.reshape(K, -1, Q).transpose(1, 0, 2) / len(chosen)

    def paths(
        self, future: Array, log_mean: Array, n: int, rng: np.random.Generator
    ) -> Iterator[Array]:
        """Yield n joint paths of whole counts, one month (path, K, Q) at a time.

        Each path has its own parameters, its own error in the baseline and its own noise. A longer
        horizon extends the paths of a shorter one.
        """
        chosen, baseline = self.thinned(n), self.baseline
        A, B = (x[chosen] for x in self.draws[:2])
        left, right = (_scaled_roots(Sigma, chosen) for Sigma in self.draws[2:4])

        def shock() -> Array:
            return left @ rng.standard_normal((n, *self.Y.shape[1:])) @ right.mT

        def city_and_local() -> tuple[Array, Array]:
            return left @ rng.standard_normal((n, len(left[0]), 1)), spread.split(shock())[1]

        # The error of the baseline's coefficients, in the last month and in those to come.
        rows = baseline.regressors(baseline.months - 1, np.vstack([self.covariates[-1:], future]))
        directions = _gram_schmidt(rows - baseline.anchor, baseline.uncertainty)
        sources: list[Array] = []

        def baseline_error(h: int) -> Array | float:
            while len(sources) < len(directions[h]):
                city, local = city_and_local()
                error = city * baseline.city_noise[:, None] * baseline.loading
                sources.append((error + local * baseline.local_noise).astype(np.float32))
            terms = zip(directions[h].tolist(), sources, strict=True)
            return sum((weight * source for weight, source in terms), start=0.0)

        # A trend of the wrong shape misses in one direction for many months: one draw serves all.
        misses, drift = [], city_and_local()
        if baseline.trend:
            large = log_mean[0] > SMALL
            misses = spread.trend_errors(np.nan_to_num(self.Y), A.mean(0), B.mean(0), large)

        fitted = (baseline.fitted(self.covariates) + self.Y)[1:] - self.residuals
        noise = spread.noise_sd(self.residuals, fitted, log_mean)
        Y, shift = self._last(chosen) - baseline_error(0), np.zeros(self.Y.shape[1:])
        for h, (expected, sd) in enumerate(zip(baseline.future(future), noise, strict=True), 1):
            Y = A @ Y @ B.mT + sd * shock()
            month = expected + baseline_error(h) + shift + Y
            if h <= len(misses):
                city, local = spread.shortfall(month, misses[h - 1])
            if misses:
                month += (city * drift[0] + local * drift[1]) * max(h / len(misses), 1)
            else:
                shift = shift + baseline.level_change(Y)
            yield to_counts(month)

    def log_score(self, future: Array, actual: Array) -> float:
        """Return the log density of next month's log counts, all K × Q together, or NaN at a gap.

        This is the likelihood's own matrix normal averaged over draws, so it compares error
        models as they are, without the scale for each series that `paths` adds.
        """
        A, B, Sigma_A, Sigma_B, _ = self.draws
        K, Q = actual.shape
        E = actual - self.baseline.future(future[:1]) - A @ self._last(np.arange(len(A))) @ B.mT
        squares = (np.linalg.solve(Sigma_A, E) * np.linalg.solve(Sigma_B, E.mT).mT).sum(axis=(1, 2))
        log_det = Q * np.linalg.slogdet(Sigma_A)[1] + K * np.linalg.slogdet(Sigma_B)[1]
        densities = -(squares + log_det + K * Q * np.log(2 * np.pi)) / 2
        return float(logsumexp(densities) - np.log(len(A)))


def _gram_schmidt(rows: Array, covariance: Array) -> list[Array]:
    """Write each row's error, row · N(0, covariance), as weights on independent standard normals.

    A row brings in a new normal only if earlier rows do not determine it, so there are never more
    of them than regressors, however long the horizon.
    """
    basis, weights = np.zeros((0, rows.shape[1])), []
    for row in rows:
        rest = row - (basis @ covariance @ row) @ basis
        size = rest @ covariance @ rest
        if size > 1e-6 * (row @ covariance @ row) and size > 1e-12:
            basis = np.vstack([basis, rest / size**0.5])
        weights.append(basis @ covariance @ row)
    return weights
