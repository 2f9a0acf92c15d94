"""A placebo city: the real one's sizes, calendar and memory, with no structure between series.

Each count is Poisson, with a rate that is the real series' trend and season times

    exp(citywide[t, k] + local[t, k, q]).

Either term remembers only its own past. Every pair of categories is tied by the same correlation,
and every pair of areas by the citywide term alone. So the city has no hub, no group, no region and
no spillover, and whatever a method finds of those in it comes from the method.

A *regional* placebo differs in one way: neighbouring areas share the innovations of their local
terms, as strongly as they do in the real city. No area's past enters another's equation, so it
still has no contagion.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.random import Generator
from scipy.linalg import toeplitz
from scipy.optimize import nnls

from lrmar.analysis.controls import regions
from lrmar.model import inputs
from lrmar.model.baseline import design
from lrmar.model.counts import poisson_variance
from lrmar.model.estimation import separate
from lrmar.model.linalg import Array
from lrmar.model.spec import Model, whole_number

# A term is a sum of AR(1) processes with these coefficients, whose variances are chosen to give the
# category's real autocovariances up to LAGS months apart.
MEMORIES = np.array([0.0, 0.5, 0.85, 0.99])
LAGS = 7
# A series with hardly a report says nothing of its rate's variance, which is then kept small.
LEAST_SENSITIVITY = 0.01


def _draw_term(sd: Array, tie: float, months: int, areas: int, rng: Generator) -> Array:
    """Draw a term, (month, K, area), that is independent from area to area."""
    memories, K = sd.shape
    shared = rng.standard_normal((months, memories, 1, areas))
    own = rng.standard_normal((months, memories, K, areas))
    z, memory = tie**0.5 * shared + (1 - tie) ** 0.5 * own, MEMORIES[:, None, None]
    for t in range(1, months):
        z[t] = memory * z[t - 1] + np.sqrt(1 - memory**2) * z[t]
    return np.einsum("mk,tmkq->tkq", sd, z)


class Recipe(NamedTuple):
    """All that a placebo keeps of a city.

    Attributes:
        rate: The trend and season, (T, K, Q), and NaN at gaps.
        citywide_sd, local_sd: The sd of each of MEMORIES in each category, (memory, K).
        citywide_tie, local_tie: The correlation between any two categories.
        mixing: In a regional placebo, a square root of each category's correlations between the
            areas' local terms, (K, Q, Q).
    """

    rate: Array
    citywide_sd: Array
    citywide_tie: float
    local_sd: Array
    local_tie: float
    mixing: Array | None

    def draw(self, rng: Generator) -> Array:
        """Draw one city's counts, with the real one's gaps."""
        T, _, Q = self.rate.shape
        citywide = _draw_term(self.citywide_sd, self.citywide_tie, T, 1, rng)
        local = _draw_term(self.local_sd, self.local_tie, T, Q, rng)
        if self.mixing is not None:
            local = np.einsum("kqr,tkr->tkq", self.mixing, local)
        latent = citywide + local
        # It must add no trend or season to the real ones, and leave each series its size.
        factor = np.exp(np.tensordot(_residual_maker(T), latent, 1))
        rate = self.rate * factor / factor.mean(axis=0)
        return np.where(np.isnan(rate), np.nan, rng.poisson(np.nan_to_num(rate)))


def _between_areas(U: Array, V: Array) -> tuple[Array, Array]:
    """Return the mean of U[t, k, q] V[t, l, r] for q = r and for q ≠ r, each (K, K).

    With one area there is no telling the two terms apart, and all is taken to be local.
    """
    T, _, Q = U.shape
    same = np.tensordot(U, V, ((0, 2), (0, 2))) / T
    everywhere = U.sum(axis=2).T @ V.sum(axis=2) / T
    return same / Q, (everywhere - same) / max(Q * (Q - 1), 1)


@cache
def _residual_maker(T: int) -> Array:
    """Return the matrix that takes the paper's trend and season off a series of T months."""
    X = design(np.arange(T), T, True, np.empty((T, 0)))
    return np.eye(T) - X @ np.linalg.pinv(X)


@cache
def _expected_autocovariances(T: int) -> Array:
    """Return (lag, memory): what is left of each AR(1)'s once trend and season are taken off."""
    M = _residual_maker(T)
    left = [M @ toeplitz(memory ** np.arange(T)) @ M for memory in MEMORIES]
    return np.array([[S.diagonal(lag).mean() for S in left] for lag in range(LAGS)])


def _fit_term(
    autocovariances: Array, changes: Array, sensitivity: Array, scale: Array, T: int
) -> tuple[Array, float]:
    """Return the sds and the tie that match a term's moments.

    Those are its autocovariances (lag, K), and the covariance of its monthly changes (K, K).
    """
    expected = _expected_autocovariances(T)
    variances = np.array([nnls(expected, column)[0] for column in autocovariances.T]).T
    sd = np.sqrt(variances / (sensitivity.diagonal() + LEAST_SENSITIVITY))
    # The tie gives the changes in two categories the mean correlation that they really have.
    if_fully_tied = sensitivity * (sd.T * 2 * (expected[0] - expected[1]) @ sd)
    weights = np.triu(np.outer(scale, scale), 1)
    tie = (weights * changes).sum() / ((weights * if_fully_tied).sum() + 1e-300)
    return sd, float(np.clip(tie, 0, 1))


def recipe(counts: Array, borders: Array | None = None) -> Recipe:
    """Measure counts (T, K, Q), for placebos like them: regional ones, if given the `borders`."""
    T, seen = len(counts), ~np.isnan(counts)
    _, Y = separate(np.log1p(counts), "trend")
    baseline = np.nan_to_num(np.log1p(counts) - Y).clip(0)
    rate = np.expm1(baseline)
    rate *= np.nansum(counts, axis=0) / (rate.sum(axis=0) + 1e-300)
    Y = np.nan_to_num(Y)

    # A rise of 1% in a rate λ moves log(1 + count) by about λ/(1 + λ) per cent.
    slope = rate / (1 + rate)
    by_lag = np.array([_between_areas(Y[lag:], Y[: T - lag]) for lag in range(LAGS)])
    same, apart = by_lag.diagonal(axis1=2, axis2=3).transpose(1, 0, 2)
    counting = np.outer(_expected_autocovariances(T)[:, 0], poisson_variance(baseline).mean((0, 2)))
    change = np.diff(Y, axis=0)
    change_same, change_apart = _between_areas(change, change)
    slope_same, slope_apart = _between_areas(slope, slope)
    scale = 1 / np.sqrt(change_same.diagonal() + 1e-12)
    citywide_sd, citywide_tie = _fit_term(apart, change_apart, slope_apart, scale, T)
    local_sd, local_tie = _fit_term(
        same - apart - counting, change_same - change_apart, slope_same, scale, T
    )
    mixing = None
    if borders is not None:
        citywide_variance, local_variance = (
            _expected_autocovariances(T)[0] @ sd**2 for sd in (citywide_sd, local_sd)
        )
        mixing = regions.mixing(Y, slope, citywide_variance, local_variance, borders)
    rate = np.where(seen, rate, np.nan)
    return Recipe(rate, citywide_sd, citywide_tie, local_sd, local_tie, mixing)


def placebo(counts: xr.DataArray, seed: int = 0, *, neighbours: Any = None) -> xr.DataArray:
    """Simulate a city like this one, in which there is nothing to find.

    It keeps each series' size, trend, season and gaps, and each category's own persistence and
    citywide movements. All categories are tied equally, and no series affects another.

    Args:
        counts: (time, category, area).
        seed: The same seed gives the same city.
        neighbours: The table from `lrmar.adjacency`, for a regional placebo. Its neighbours share
            their innovations as the real ones do. Without it, all areas are tied equally.

    Returns:
        Simulated counts, labelled as `counts` are.

    Examples:
        >>> import lrmar
        >>> placebo(lrmar.load_toronto(), seed=1).attrs["name"]
        'Simulated placebo of Toronto'
    """
    counts = inputs.checked_counts(counts)
    Model().check(counts.shape)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    borders = None if neighbours is None else regions.borders(neighbours, counts)
    values = recipe(counts.values.astype(float), borders).draw(rng)
    city = counts.copy(data=values if np.isnan(values).any() else values.astype(np.int64))
    city.attrs = {
        "name": f"Simulated placebo of {counts.attrs.get('name', 'a city')}",
        "credit": "Simulated data, not reports from any real place.",
    }
    return city
