"""Forecasts from posterior draws: the mean, joint paths, and the density of next month."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import logsumexp

from lrmar.model import spread
from lrmar.model.adaptive import CountBaseline
from lrmar.model.baseline import Baseline
from lrmar.model.dealing import to_counts
from lrmar.model.kalman import OUTLIER, READ, TRANSITION
from lrmar.model.linalg import Array
from lrmar.model.parallel import batches, in_pieces, in_threads
from lrmar.model.stability import radius_at_least
from lrmar.model.stability import spectral_radius as spectral_radius
from lrmar.model.sweep import Draws

MAX_ADAPTIVE_RADIUS = 0.95
# Beyond this many numbers in a month of paths, they are simulated in single precision, which is
# twice as quick. Its rounding is ten thousand times smaller than their Monte Carlo error.
MANY_NUMBERS = 2_000_000
# A path that runs away is held here, far beyond any count, so that its square is still a number.
FURTHEST = 1e12


class Level:
    """What a baseline has taken up of the departures so far. It is linear in them."""

    def __init__(self, baseline: Baseline) -> None:
        self._gains, self._state = None if baseline.trend else baseline.gains, np.zeros(3)

    def add(self, Y: Array) -> Array:
        """Return this month's departures Y plus what earlier ones left, and take up Y in turn."""
        if self._gains is None:
            return Y
        if self._state.ndim == 1:
            self._state = np.zeros((3, *Y.shape))
        moved = Y + np.tensordot(READ, self._state, 1)
        self._state = np.tensordot(TRANSITION, self._state, 1)
        self._state += self._gains.of(Y)
        return moved


def _taken(matrices: Array, chosen: Array, dtype: type, change: Callable = np.asarray) -> Array:
    """Return change(matrices[chosen]) in the given precision, with no large copy on the way."""
    result: Array = np.empty((len(chosen), *matrices.shape[1:]), dtype)

    def fill(some: slice) -> None:
        result[some] = change(matrices[chosen[some]])

    list(in_threads(fill, batches(len(chosen), matrices[0].size)))
    return result


def _scaled_roots(Sigma: Array, chosen: Array, dtype: type) -> tuple[Array, Array]:
    """Return the chosen draws' Cholesky factors and the mean of Σ, all over its posterior mean sds.

    That leaves each draw its correlations and its relative variances.
    """
    mean = Sigma.mean(axis=0)
    sd = mean.diagonal() ** 0.5
    roots = _taken(Sigma, chosen, dtype, lambda some: np.linalg.cholesky(some) / sd[:, None])
    return roots, mean / np.outer(sd, sd)


def _with_unit_sd(noise: Array) -> Array:
    """Divide each series of noise, (path, ...), by its sd over the paths, in place."""
    squares = np.einsum("p...,p...->...", noise, noise) / len(noise)
    noise /= np.sqrt(squares - noise.mean(axis=0) ** 2)
    return noise


@dataclass
class Predictor:
    """A baseline, the departures Y from it (NaN where missing), and pooled posterior draws."""

    baseline: Baseline
    covariates: Array
    Y: Array
    draws: Draws

    def __post_init__(self) -> None:
        self._echoes: list[Array] = []  # what the last month adds to each month to come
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

    def spaced(self, n: int) -> Array:
        """Return the indices of n draws, evenly spread, repeating draws if there are too few."""
        return np.arange(n) * len(self.draws.A) // n

    def log_mean(self, future: Array) -> Array:
        """Average the noiseless forecast over all draws, for each row of future covariates."""
        if len(self._echoes) < len(future):
            (A, B), level = self.draws[:2], Level(self.baseline)
            every = np.arange(len(A))

            def summed(some: slice) -> Array:
                # A few draws go through all the months while their B is in the cache.
                Yt, months = self._last(every[some]).mT, []
                for _ in future:
                    Yt = B[some] @ Yt @ A[some].mT
                    months.append(Yt.sum(axis=0))
                return np.array(months)

            parts = batches(len(A), 2 * (A[0].size + B[0].size))
            totals = np.asarray(sum(in_threads(summed, parts)))
            self._echoes = [level.add(total.T / len(A)) for total in totals]
        mean = self.baseline.future(future) + self._echoes[: len(future)]
        # The paper's forecast is left as it defines it, even where it dips below zero.
        return mean if self.baseline.trend else np.maximum(mean, 0)

    @cached_property
    def residuals(self) -> Array:
        """Y_t less the posterior mean of A Y_{t-1} Bᵀ, from the second month on."""
        chosen = self.spaced(min(len(self.draws.A), 100))
        before, A, B = np.nan_to_num(self.Y[:-1]), self.draws.A[chosen], self.draws.B[chosen]
        expected, months = np.empty_like(before), before.reshape(len(before), -1)
        for k in range(A.shape[1]):
            # The rows of the mean of B ⊗ A that belong to category k, as (l, r, q).
            effects = np.tensordot(A[:, k], B, (0, 0)).mT / len(A)
            expected[:, k] = months @ effects.reshape(months.shape[1], -1)
        return self.Y[1:] - expected

    def innovations(
        self, log_mean: Array, chosen: Array, dtype: type = np.float64
    ) -> tuple[Array, Callable[..., Array]]:
        """Return the innovations' sds in the months to come, and a way to draw unit ones."""
        baseline, e = self.baseline, self.residuals
        expected, excess = baseline.fitted(self.covariates)[1:], None
        chosen_on_them = len(baseline.effects)
        if isinstance(baseline, CountBaseline):
            ahead = np.broadcast_to(baseline.filter().predict()[1], log_mean.shape)
            excess = np.concatenate([baseline.excess[1:], ahead])
            chosen_on_them = 2 * len(baseline.variances)
        usual = spread.usual_variance(e, np.concatenate([expected, log_mean]), excess)
        sd = np.sqrt(usual * spread.recent_scale(e / usual[: len(e)] ** 0.5, usual[: len(e)]))
        z = np.clip(e / sd[: len(e)], -2 * OUTLIER, 2 * OUTLIER)

        (left, R_A), (right, R_B) = (_scaled_roots(x, chosen, dtype) for x in self.draws[2:4])
        prior, weights = spread.recent_weights(z, sd[len(e)] * np.exp(log_mean[0]), R_A, R_B)
        left *= prior**0.5
        past = (np.nan_to_num(z) * weights[:, None, None] ** 0.5).astype(dtype)

        def draw(rng: np.random.Generator) -> Array:
            noise: Array = np.empty((len(chosen), *z.shape[1:]), dtype)

            def fill(some: slice, stream: Any) -> None:
                part = noise[some]
                stream.standard_normal(dtype=dtype, out=part)
                np.matmul(left[some] @ part, right[some].mT, out=part)
                # A normal with covariance Σ w z zᵀ is the past months z, mixed with normal weights.
                part += np.tensordot(stream.standard_normal((len(part), len(z)), dtype), past, 1)

            in_pieces(fill, len(noise), noise[0].size, rng)
            return _with_unit_sd(noise)

        # Residuals are too small by the share of numbers that were chosen to make them so.
        return sd[len(e) :] * np.sqrt(1 + chosen_on_them / len(e)), draw

    def paths(
        self, future: Array, log_mean: Array, n: int, rng: np.random.Generator
    ) -> Iterator[Array]:
        """Yield n joint paths of whole counts, one month (path, K, Q) at a time.

        Each path has its own parameters, its own error in the baseline and its own innovations.
        A longer horizon extends the paths of a shorter one.
        """
        chosen, baseline, level = self.spaced(n), self.baseline, Level(self.baseline)
        dtype = np.float32 if n * self.Y[0].size > MANY_NUMBERS else np.float64
        A, B = (_taken(x, chosen, dtype) for x in self.draws[:2])
        sds, draw = self.innovations(log_mean, chosen, dtype)

        def city_and_local() -> tuple[Array, Array]:
            city, local = spread.split(draw(rng))
            return _with_unit_sd(city), local

        # A trend of the wrong shape misses in one direction for many months: one draw serves all.
        misses = []
        if baseline.trend:
            misses = spread.trend_errors(np.nan_to_num(self.Y), A.mean(0), B.mean(0))
            drift = city_and_local()

        errors = baseline.errors(np.vstack([self.covariates[-1:], future]), city_and_local)
        Y: Array = self._last(chosen).astype(dtype)
        Y -= next(errors)
        for h, (mean, sd, error) in enumerate(zip(log_mean, sds, errors, strict=True), 1):
            Y = (A @ Y @ B.mT).astype(dtype, copy=False)
            Y += sd.astype(dtype) * draw(rng)
            month = level.add(Y.clip(-FURTHEST, FURTHEST, out=Y)) + error
            if h <= len(misses):
                widths = spread.shortfall(month, misses[h - 1])
            if misses:
                for width, part in zip(widths, drift, strict=True):
                    month += (width * max(h / len(misses), 1)).astype(dtype) * part
            counts = to_counts(month, mean, rng)
            if isinstance(baseline, CountBaseline):
                baseline.let_return(counts, np.vstack([self.covariates, future[:h]]), rng)
            yield counts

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
