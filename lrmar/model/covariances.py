"""Full conditionals of the restricted error models: independent errors, and a CAR on a map."""

import math

import numpy as np

from lrmar.model.conditionals import Covariance
from lrmar.model.linalg import Array

# The prior on the CAR's ρ is uniform on this grid, whose step is well below ρ's posterior spread.
RHO = np.linspace(-0.999, 0.999, 1000)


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
    """Σ⁻¹ = diag(τ) (I − ρW) diag(τ), where W_qr is 1/√(n_q n_r) for neighbours and else 0.

    n_q is the number of neighbours of area q. This is the proper CAR with a free scale for each
    area, so that it differs from the other error models in its correlations alone.
    """

    def __init__(self, adjacency: Array) -> None:
        degree = np.maximum(adjacency.sum(axis=0), 1)
        self.W = adjacency / np.sqrt(np.outer(degree, degree))
        self._log_det = np.log1p(-np.outer(RHO, np.linalg.eigvalsh(self.W))).sum(axis=1)

    def rho_probabilities(self, scale: Array, n: int, tau: Array) -> Array:
        """Return the conditional probability of each value in RHO, given n residual columns."""
        log_density = (n * self._log_det + RHO * tau.dot(self.W * scale).dot(tau)) / 2
        density = np.exp(log_density - log_density.max())
        return density / density.sum()

    def draw(
        self, scale: Array, df: float, n: int, current: Covariance, rng: np.random.Generator
    ) -> Covariance:
        """Draw ρ, then each τ in turn. `scale` and `df` are the inverse Wishart's."""
        tau = current.precision.diagonal() ** 0.5
        cumulative = self.rho_probabilities(scale, n, tau).cumsum()
        rho = RHO[cumulative.searchsorted(rng.random() * cumulative[-1])]
        links = -rho * self.W * scale
        for q in range(len(tau)):
            tau[q] = draw_tau(df - 1, float(scale[q, q]), float(links[q].dot(tau)), rng)
        return Covariance.from_precision((np.eye(len(tau)) - rho * self.W) * np.outer(tau, tau))
