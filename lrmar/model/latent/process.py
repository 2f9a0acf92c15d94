"""How the latent rates move: from a few parameters to a state-space model, and to counts."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.linalg import block_diag

from lrmar.model.baseline import SEASON_COLUMNS, design
from lrmar.model.linalg import Array

# The prior variance of the citywide term and of the trends' coefficients, which leaves them free.
VAGUE = 25.0
# The slow term's persistence, a half-life of two years. The data could hardly estimate it.
SLOW = 0.97


class Parameters(NamedTuple):
    """One category's parameters.

    Attributes:
        persistence: ρ, the share of an area's departure that is left a month later.
        contagion: γ, the share of its neighbours' mean departure that it takes on.
        sharing: λ, from −1 to 1: how far neighbours share their innovations.
        variance: σ², the variance of an innovation about the mean of all areas.
        overdispersion: α. A count with mean μ has variance μ + α μ².
        slow_sharing, slow_variance: λ and σ² of a second, slow term, which has no contagion.
    """

    persistence: float = 0.7
    contagion: float = 0.0
    sharing: float = 0.0
    variance: float = 0.01
    overdispersion: float = 0.01
    slow_sharing: float = 0.0
    slow_variance: float = 0.0


class System(NamedTuple):
    """state[t] = M state[t − 1] + N(0, Sigma), from state[0] ~ N(0, first)."""

    M: Array
    Sigma: Array
    first: Array


def regressors(months: int) -> Array:
    """Return each area's own regressors: two seasonal harmonics and a quadratic trend."""
    X = design(np.arange(months), months, True, np.empty((months, 0)))
    return np.delete(X, slice(4, SEASON_COLUMNS), axis=1)


def neighbour_mean(adjacency: Array) -> Array:
    """Return W, which averages over each area's neighbours. An island's row is zero."""
    return adjacency / adjacency.sum(axis=1, keepdims=True).clip(1)


def shared_innovations(adjacency: Array, sharing: float) -> Array:
    """Return C(λ), the correlation matrix of a proper conditional autoregression, rescaled.

    The citywide term hides whatever all areas have in common. So the scale is the one that gives
    the areas a variance of 1 about their mean, and σ² then means the same at every λ.
    """
    covariance = np.linalg.inv(np.diag(adjacency.sum(axis=1).clip(1)) - sharing * adjacency)
    sd = np.sqrt(covariance.diagonal())
    C = covariance / np.outer(sd, sd)
    return C / (1 - C.mean())


def system(p: Parameters, adjacency: Array) -> System:
    """Return the state-space form. The state is citywide + x, followed by the slow term, if any.

    The citywide term is a vague innovation that all areas share. It is not passed on, because M
    acts only on departures from the areas' mean. The first month has the variance that x would
    reach without contagion, so the likelihood has no edge where contagion makes x unstable.
    """
    I = np.eye(len(adjacency))
    centre = I - I.mean()
    M = centre @ (p.persistence * I + p.contagion * neighbour_mean(adjacency)) @ centre
    Sigma = p.variance * shared_innovations(adjacency, p.sharing)
    quick = System(M, Sigma + VAGUE, Sigma / (1 - p.persistence**2) + VAGUE)
    if not p.slow_variance:
        return quick
    Sigma = p.slow_variance * shared_innovations(adjacency, p.slow_sharing)
    slow = System(SLOW * I, Sigma, Sigma / (1 - SLOW**2))
    return System(*map(block_diag, quick, slow))


def simulate(expected: Array, p: Parameters, adjacency: Array, rng: Generator) -> Array:
    """Draw counts around `expected`, (month, area), which holds the trends and the citywide term.

    A count is missing wherever `expected` is.
    """
    T, Q = expected.shape
    M, Sigma, first = system(p, adjacency)
    state = rng.standard_normal((T, len(M)))
    state[0] = np.linalg.cholesky(first) @ state[0]
    state[1:] = state[1:] @ np.linalg.cholesky(Sigma).T
    for t in range(1, T):
        state[t] += M @ state[t - 1]
    x = state.reshape(T, -1, Q).sum(axis=1)
    factor = np.exp(x - x.mean(axis=1, keepdims=True))
    rate = np.nan_to_num(expected) * factor / factor.mean()
    if p.overdispersion:
        rate *= rng.gamma(1 / p.overdispersion, p.overdispersion, rate.shape)
    return np.where(np.isnan(expected), np.nan, rng.poisson(rate))
