"""Full conditionals of the restricted error models: independent errors, and a CAR on a map."""

import math

import numpy as np

from lrmar.model.conditionals import Covariance
from lrmar.model.linalg import Array, identity

# The prior on the CAR's ρ is uniform on this grid, whose step is well below ρ's posterior spread.
RHO = np.linspace(-0.999, 0.999, 1000)
# So is the prior on λ, the share of the dependence that is citywide.
SHARES = np.linspace(0, 1, 201)

_ALL = slice(None)


def draw_independent(scale: Array, df: float, rng: np.random.Generator) -> Covariance:
    """Draw a diagonal Σ: each variance is its own one-dimensional inverse Wishart."""
    variances = scale.diagonal() / rng.chisquare(df, len(scale))
    return Covariance(np.diag(1 / variances), np.diag(variances**0.5))


def draw_tau(power: float, a: float, b: float, rng: np.random.Generator) -> float:
    """Draw from the density ∝ τ^power · exp(−aτ²/2 − bτ) on τ > 0, by rejection.

    The tangent to log τ at the mode lies above it, which gives a normal envelope.
    """
    mode = (math.sqrt(b * b + 4 * a * power) - b) / (2 * a)
    while True:
        ratio = 1 + rng.standard_normal() / (mode * math.sqrt(a))
        if ratio > 0 and rng.exponential() > power * (ratio - 1 - math.log(ratio)):
            return mode * ratio


class Car:
    """Σ⁻¹ = diag(τ) (I − ρ[(1 − λ)W + λU]) diag(τ): a conditional autoregression with two weights.

    W_qr is 1/√(n_q n_r) for neighbours and else 0, where area q has n_q neighbours. U is the same
    for a map on which all areas touch, which ties them as a citywide shock does. Without
    `citywide`, λ is 0. Each area has a free scale, so that the model differs from the other error
    models in its correlations alone.
    """

    def __init__(self, adjacency: Array, citywide: bool = False) -> None:
        self.W, self.U = _weights(adjacency), _weights(1 - np.eye(len(adjacency)))
        # On a map with no borders, all of the dependence can only be citywide.
        possible = SHARES if adjacency.any() else SHARES[-1:]
        self.shares = possible if citywide else SHARES[:1]
        spectra = (np.linalg.eigvalsh(self.ties(share)) for share in self.shares)
        self._log_det = np.array([np.log1p(-np.outer(RHO, x)).sum(axis=1) for x in spectra])

        # Times the entries of ρ[(1 − λ)W + λU], this gives ρ: the sum of the two coefficients.
        self._to_rho = np.linalg.pinv(np.column_stack([self.W.ravel(), self.U.ravel()])).sum(axis=0)

    def ties(self, share: float) -> Array:
        """Return (1 − λ)W + λU."""
        return (1 - share) * self.W + share * self.U

    def log_density(
        self, scale: Array, n: int, tau: Array, shares: slice = _ALL, rhos: slice = _ALL
    ) -> Array:
        """Return the log conditional of (λ, ρ) on part of their grid, given n residual columns."""
        near, citywide = (tau @ (weights * scale) @ tau for weights in (self.W, self.U))
        agreement = near + self.shares[shares] * (citywide - near)
        return n / 2 * self._log_det[shares, rhos] + np.outer(agreement / 2, RHO[rhos])

    def draw(
        self, scale: Array, df: float, n: int, current: Covariance, rng: np.random.Generator
    ) -> Covariance:
        """Draw λ, then ρ, then each τ in turn. `scale` and `df` are the inverse Wishart's."""
        tau, share = current.precision.diagonal() ** 0.5, 0
        if len(self.shares) > 1:
            ties = identity(len(tau)) - current.precision / np.outer(tau, tau)
            rho = np.abs(RHO - self._to_rho @ ties.ravel()).argmin()
            share = _draw_index(self.log_density(scale, n, tau, rhos=slice(rho, rho + 1)), rng)
        rho = _draw_index(self.log_density(scale, n, tau, shares=slice(share, share + 1)), rng)
        ties = RHO[rho] * self.ties(self.shares[share])
        links = -ties * scale
        for q in range(len(tau)):
            tau[q] = draw_tau(df - 1, float(scale[q, q]), float(links[q].dot(tau)), rng)
        return Covariance.from_precision((identity(len(tau)) - ties) * np.outer(tau, tau))


def _weights(adjacency: Array) -> Array:
    degree = np.maximum(adjacency.sum(axis=0), 1)
    return adjacency / np.sqrt(np.outer(degree, degree))


def _draw_index(log_density: Array, rng: np.random.Generator) -> int:
    cumulative = np.exp(log_density - log_density.max()).cumsum()
    return int(cumulative.searchsorted(rng.random() * cumulative[-1]))
