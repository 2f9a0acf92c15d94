"""The effects of the season and of covariates on log rates, shrunk by their noise."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d

from lrmar.model.baseline import SEASON_COLUMNS
from lrmar.model.counts import poisson_slope
from lrmar.model.kalman import OUTLIER
from lrmar.model.linalg import Array

# Seasons drift, so a month counts for this much of the month after it.
DISCOUNT = 0.99


class Effects(NamedTuple):
    """The effects of p regressors on the log rates of T months.

    Attributes:
        coefficients: (p, K, Q).
        fitted: (T, K, Q). Each month's effect is estimated without that month, so that errors in
            the past are as large as those to come.
        city_sd, local_sd: The standard errors of the coefficients' citywide and local parts.
        city_excess, local_excess: (K, 1). How much rates vary from month to month besides.
    """

    coefficients: Array
    fitted: Array
    city_sd: Array
    local_sd: Array
    city_excess: Array
    local_excess: Array


def centred(x: Array) -> Array:
    """Return the centred 12-month average, over the months that there are."""
    weights = np.r_[0.5, np.ones(11), 0.5]
    present = convolve1d(np.ones(len(x)), weights, mode="constant")
    return (convolve1d(x, weights, axis=0, mode="constant").T / present).T


def without_jumps(y: Array, covariates: Array) -> Array:
    """Take out steps in log counts that are far too large, and would be mistaken for a season."""
    steps, explained = np.diff(y, axis=0), np.diff(covariates, axis=0)
    for month in range(12):
        steps[month::12] -= np.median(steps[month::12], axis=0)
    steps -= np.tensordot(explained, np.tensordot(np.linalg.pinv(explained), steps, 1), 1)
    counting = 2 * np.exp(-np.maximum(y[1:], y[:-1]))
    usual = np.maximum(np.median(steps**2, axis=0) / 0.455, counting)  # as for a normal
    jumps = np.where(steps**2 > OUTLIER**2 * usual, steps, 0)
    return np.concatenate([y[:1], y[1:] - jumps.cumsum(axis=0)])


def settled(counts: Array) -> Array:
    """Mark the months that are well inside a series' life. A rare one has no start or end."""
    alive = (counts.cumsum(axis=0) > 0) & (counts[::-1].cumsum(axis=0)[::-1] > 0)
    return (counts.sum(axis=0) < 2 * alive.sum(axis=0)) | (centred(1.0 * alive) > 0.99)


def excess(u: Array, information: Array) -> Array:
    """Return each category's variance beyond that of counting, from month-to-month changes."""
    both = information[1:] * information[:-1] / (information[1:] + information[:-1])
    weights = both / (both + np.median(both, axis=(0, 2), keepdims=True) + 1)
    beyond = (weights * (np.diff(u, axis=0) ** 2 - 1 / both)).sum(axis=(0, 2), keepdims=True)
    return np.maximum(beyond / (weights.sum(axis=(0, 2), keepdims=True) + 1) / 2, 0)[0]


def ridge(u: Array, w: Array, X: Array, groups: Array) -> tuple[Array, Array, Array]:
    """Regress each series of u on X, with weights w and normal priors centred on zero.

    A group of columns shares one prior variance in each category. That and the noise are
    estimated by turns (empirical Bayes). Returns coefficients, their variances, and leverages.
    """
    T, p = X.shape
    pairs = (X[:, :, None] * X[:, None]).reshape(T, -1)
    XX = np.tensordot(w, pairs, (0, 0)).reshape(*u.shape[1:], p, p)
    Xu, uu = np.tensordot(w * u, X, (0, 0)), (w * u**2).sum(axis=0)
    same = groups[:, None] == groups
    months = w.sum(axis=0) ** 2 / (w**2).sum(axis=0) * 11 / 12
    prior, noise = np.full((len(Xu), 1, p), 0.01), np.ones(u.shape[1:])
    for _ in range(6):
        V = np.linalg.inv(XX / noise[..., None, None] + np.eye(p) / prior[..., None])
        beta = np.vecdot(V, Xu[:, :, None]) / noise[..., None]
        used = np.maximum(1 - np.einsum("kqii->kqi", V) / prior, 0)
        left = uu - np.vecdot(beta, 2 * Xu - np.vecdot(XX, beta[:, :, None]))
        noise = (np.maximum(left, 0) + 1) / (np.maximum(months - used.sum(axis=-1), 0) + 1)
        size, freedom = (x.sum(axis=1, keepdims=True) @ same for x in (beta**2, used))
        prior = (size + 1e-18) / (freedom + 0.3)  # what few months show is mostly chance
    leverage = w / noise * np.tensordot(pairs, V.reshape(*noise.shape, -1), (1, 2))
    return np.moveaxis(beta, -1, 0), np.einsum("kqii->ikq", V), leverage.clip(0, 0.6)


def fit_effects(counts: Array, seen: Array, offset: Array, X: Array) -> Effects:
    """Regress the deviations of counts from their centred average on those of X.

    The city's pattern is fitted first, then what each category adds to it, then what each area
    adds to that. Each is shrunk towards nothing, so a noisy series borrows the pattern above it.
    """
    (T, K, Q), p = counts.shape, X.shape[1]
    rate, slope = centred(counts) + 1e-6, poisson_slope(centred(np.log1p(counts)))
    y = without_jumps(np.log1p(counts) - slope * offset[:, None, None], X[:, SEASON_COLUMNS:])
    # Steady growth would look like a season at either end, where the average is one-sided.
    t, growth = np.arange(T, dtype=float), (y[12:] - y[:-12]).mean(axis=0) / 12
    ends = np.multiply.outer(t - centred(t), growth / slope.max(axis=0))
    u = np.where(rate > 0.01, (y - centred(y)) / slope - ends, 0)
    information = rate * seen * settled(counts) * settled(counts.sum(axis=2, keepdims=True)) + 1e-9
    w = DISCOUNT ** np.arange(T)[::-1, None, None] / (1 / information + excess(u, information))

    deviations = X - centred(X)
    scale = np.where(np.ptp(X, axis=0) > 0, deviations.std(axis=0), np.inf)
    deviations, scale = deviations / scale, scale[:, None, None]
    # The annual wave is shrunk apart from the rest of the season, and each covariate by itself.
    groups = np.r_[0, 0, [1] * (SEASON_COLUMNS - 2), range(SEASON_COLUMNS, p)]
    coefficients, own_part, variances = np.zeros((p, K, Q)), np.zeros_like(y), []
    for axes in [(1, 2), (2,), ()]:
        weight = w.sum(axes, keepdims=True)
        pooled = (w * u).sum(axes, keepdims=True) / weight
        beta, variance, leverage = ridge(pooled, weight, deviations, groups)
        explained = np.tensordot(deviations, beta, 1)
        own_part += leverage / (1 - leverage) * (pooled - explained)
        u, coefficients = u - explained, coefficients + beta / scale
        variances.append(variance / scale**2)

    city = (w * u).sum(axis=2, keepdims=True) / w.sum(axis=2, keepdims=True)
    local = excess((u - city) * (Q / max(Q - 1, 1)) ** 0.5, information)
    return Effects(
        coefficients=coefficients,
        fitted=np.tensordot(X, coefficients, 1) - own_part,
        city_sd=np.sqrt(variances[0] + variances[1]),
        local_sd=np.sqrt(variances[2]),
        city_excess=excess(city, (1 / (1 / information + local)).sum(axis=2, keepdims=True)),
        local_excess=local,
    )
