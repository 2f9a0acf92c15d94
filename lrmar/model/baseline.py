"""The baseline: what is taken off log(1 + count) before the autoregression sees it.

The paper's is a regression on a quadratic trend and the season. The adaptive one (`adaptive.py`)
follows the data. Forecasts and responses ask either for the same few things.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lrmar.model.kalman import reach
from lrmar.model.linalg import Array

SEASON_COLUMNS = 11


def design(t: Array, months: int, trend: bool, covariates: Array) -> Array:
    """Return the regressors at times t, counted from 0 in a window of `months` months.

    The season comes first, as sines and cosines: with a constant they span the same space as the
    paper's monthly dummies, and they let the smooth annual wave be shrunk apart from the rest.
    """
    angle = 2 * np.pi * np.outer(t, np.arange(1, 7)) / 12
    waves = np.stack([np.cos(angle), np.sin(angle)], axis=-1).reshape(len(t), 12)
    waves[:, 10] /= 2**0.5  # the two-month wave has no sine, and twice the others' variance
    powers = np.vander(2 * t / months - 1, 3 if trend else 0, increasing=True)
    return np.hstack([waves[:, :SEASON_COLUMNS], powers, covariates])


class Uptake(NamedTuple):
    """How a baseline follows the data.

    Departures Y in one month move the baseline of log(1 + count), j + 1 months later, by
    `own[j] * Y + shared[j] * (weights * Y).sum(axis=-1, keepdims=True)`.

    Attributes:
        own: (horizon, K, Q). What a series takes up of its own departure.
        shared: (horizon, K, Q). What it takes up of its category's citywide departure.
        weights: (K, Q). Each area's part in that citywide departure.
    """

    own: Array
    shared: Array
    weights: Array

    def of(self, Y: Array) -> Array:
        """Return the moves that departures Y, (..., K, Q), cause: (horizon, ..., K, Q)."""
        own, shared = (np.expand_dims(x, tuple(range(1, Y.ndim - 1))) for x in self[:2])
        return own * Y + shared * (self.weights * Y).sum(axis=-1, keepdims=True)


# Draws unit normal noise that is correlated like the data: citywide (path, K, 1), and local.
Noise = Callable[[], tuple[Array, Array]]


class Baseline(ABC):
    """A baseline fitted to T months of K × Q series. Covariates have a row for each month."""

    trend: bool

    @property
    @abstractmethod
    def months(self) -> int:
        """T."""

    @property
    @abstractmethod
    def effects(self) -> Array:
        """(p, K, Q). The change in log(1 + count) for one unit of each regressor."""

    @property
    @abstractmethod
    def gains(self) -> Uptake:
        """What a departure adds to next month's level, slope and swing, in place of months."""

    @abstractmethod
    def fitted(self, covariates: Array) -> Array:
        """Return the baseline in the months it was fitted to."""

    @abstractmethod
    def future(self, covariates: Array) -> Array:
        """Return the baseline in the months to come, if there were no more departures."""

    @abstractmethod
    def errors(self, covariates: Array, noise: Noise) -> Iterator[Array | float]:
        """Yield draws of the error due to the coefficients, from the last fitted month on."""

    def uptake(self, horizon: int) -> Uptake:
        """Return how one month's departures move the baseline in each of the next months."""
        (own, shared, weights), later = self.gains, reach(horizon)
        return Uptake(np.tensordot(later, own, 1), np.tensordot(later, shared, 1), weights)

    def departures(self, y: Array, covariates: Array) -> Array:
        """Return Y, the log counts less the baseline, with rounding error set to exactly zero."""
        Y = y - self.fitted(covariates)
        return np.where(np.abs(Y) < 1e-9, 0.0, Y)


@dataclass(frozen=True)
class LogBaseline(Baseline):
    """A regression of log(1 + count) on p known things, plus a level.

    The paper's baseline has no level. An adaptive fit saved in format 1 has one, and no trend.

    Attributes:
        coefficients: (p, K, Q).
        level: (T + 1, K, Q). Entry t is the level for month t, made of the months before it.
        loading: (K, Q). How strongly each area follows its category's citywide level.
        city_gain, local_gain: (K,). The shares of a departure that the level takes up.
        uncertainty: (p, p). The covariance of one series' coefficients, for noise of unit size.
        city_noise, local_noise: (K,) and (K, Q). That size, for the part of the error that a
            category's areas share, and for the rest.
        anchor: (p,). The regressors' recent mean, whose effect the level has already absorbed.
    """

    trend: bool
    coefficients: Array
    level: Array
    loading: Array
    city_gain: Array
    local_gain: Array
    uncertainty: Array
    city_noise: Array
    local_noise: Array
    anchor: Array

    @property
    def months(self) -> int:
        return len(self.level) - 1

    def regressors(self, first: int, covariates: Array) -> Array:
        """Return the design from month `first` on, with one row for each row of covariates."""
        return design(first + np.arange(len(covariates)), self.months, self.trend, covariates)

    def fitted(self, covariates: Array) -> Array:
        return np.tensordot(self.regressors(0, covariates), self.coefficients, 1) + self.level[:-1]

    def future(self, covariates: Array) -> Array:
        rows = self.regressors(self.months, covariates)
        return np.tensordot(rows, self.coefficients, 1) + self.level[-1]

    @property
    def effects(self) -> Array:
        return self.coefficients

    @property
    def gains(self) -> Uptake:
        own, shared = np.zeros((2, 3, *self.loading.shape))
        own[0] = self.local_gain[:, None]
        shared[0] = (self.city_gain - self.local_gain)[:, None] * self.loading
        return Uptake(own, shared, np.full_like(own[0], 0 if self.trend else 1 / own.shape[2]))

    def errors(self, covariates: Array, noise: Noise) -> Iterator[Array | float]:
        rows = self.regressors(self.months - 1, covariates) - self.anchor
        months, sources, drawn = _gram_schmidt(rows, self.uncertainty), np.empty(0), 0
        for weights in months:
            if drawn < len(weights):
                city, local = noise()
                if not drawn:
                    sources = np.empty((len(months[-1]), *local.shape), local.dtype)
                np.multiply(local, self.local_noise.astype(local.dtype), out=sources[drawn])
                sources[drawn] += city * (self.city_noise[:, None] * self.loading).astype(
                    city.dtype
                )
                drawn += 1
            yield np.tensordot(weights.astype(sources.dtype), sources[:drawn], 1) if drawn else 0.0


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


def fit_trend(y: Array, covariates: Array) -> LogBaseline:
    """Fit the paper's baseline to log counts y, (T, K, Q): least squares, series by series."""
    T, K, Q = y.shape
    X = design(np.arange(T), T, True, covariates)
    flat = y.reshape(T, -1)
    seen = ~np.isnan(flat)
    inverse = np.linalg.pinv(X)
    coefficients = inverse @ np.where(seen, flat, 0.0)
    # Where gaps leave a month or a stretch of the trend unseen, a faint ridge keeps it flat.
    ridge = 1e-3 * np.diag((X - X.mean(axis=0)).var(axis=0))
    for series in np.flatnonzero(~seen.all(axis=0)):
        rows, values = X[seen[:, series]], flat[seen[:, series], series]
        coefficients[:, series] = np.linalg.lstsq(rows.T @ rows + ridge, rows.T @ values)[0]
    residuals = np.nan_to_num(flat - X @ coefficients).reshape(y.shape)
    city = residuals.mean(axis=2, keepdims=True)
    return LogBaseline(
        trend=True,
        coefficients=coefficients.reshape(-1, K, Q),
        level=np.zeros((T + 1, K, Q)),
        loading=np.ones((K, Q)),
        city_gain=np.zeros(K),
        local_gain=np.zeros(K),
        uncertainty=inverse @ inverse.T,
        city_noise=city.std(axis=0)[:, 0],
        local_noise=(residuals - city).std(axis=0),
        anchor=np.zeros(X.shape[1]),
    )
