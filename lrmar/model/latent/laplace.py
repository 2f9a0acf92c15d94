"""The likelihood of one category's counts, by Laplace's approximation, with its derivatives.

The likelihood is an integral over every latent rate. Laplace's approximation finds the most
probable rates, and replaces the integrand by the Gaussian that has the same curvature there.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import digamma, gammaln

from lrmar.model.latent.process import Parameters, System, system
from lrmar.model.latent.smoother import Smoother
from lrmar.model.linalg import Array

NEWTON_STEPS = 50
# The step of the central differences that differentiate the small matrices of a System.
NUDGE = 1e-7


class Laplace:
    """The approximation for counts (T, Q), with NaN at gaps, at the parameters p.

    Args:
        start: Log rates from which to look for the most probable ones.
        tolerance: The search ends when no log rate moves by more than this.

    Attributes:
        log_rates: The most probable log rates, gaps included.
        log_likelihood: With the rates, trends and citywide term integrated out.
    """

    def __init__(
        self,
        counts: Array,
        p: Parameters,
        adjacency: Array,
        start: Array | None = None,
        tolerance: float = 0.01,
    ) -> None:
        self.p, self.adjacency, self.system = p, adjacency, system(p, adjacency)
        self.seen, self.y = ~np.isnan(counts), np.nan_to_num(counts)
        offset = np.log(np.nanmean(counts))
        self.log_rates = np.log(self.y + 0.5) if start is None else start

        # Newton's method: each step smooths the Gaussian observations that imitate the counts.
        for _ in range(NEWTON_STEPS):
            _, slope, self.weights = self._local_shape()
            self.smoother = Smoother(self.system, self.weights)
            shift = self.weights * (self.log_rates - offset) + slope
            self.states, fitted = self.smoother.means(shift)
            step = offset + fitted - self.log_rates
            self.log_rates = self.log_rates + np.where(self.seen, step.clip(-1, 1), step)
            if np.abs(step[self.seen]).max() < tolerance:
                break
        else:
            raise np.linalg.LinAlgError("The most probable rates were not found.")

        y, r, mean = self.y, 1 / p.overdispersion, np.exp(self.log_rates)
        density = gammaln(y + r) - gammaln(r) - gammaln(y + 1)
        density += y * np.log(mean / r) - (y + r) * np.log1p(mean / r)
        penalty = np.vdot(fitted, shift - self.weights * fitted)  # the prior's quadratic form
        self.log_likelihood = (
            density[self.seen].sum() - (penalty + self.smoother.log_determinant) / 2
        )

    def _local_shape(self) -> tuple[Array, Array, Array]:
        """Return each count's mean, and its log density's slope and curvature in the log rate."""
        mean, alpha = self.seen * np.exp(self.log_rates), self.p.overdispersion
        excess = 1 + alpha * mean
        return mean, (self.y - mean) / excess, mean * (1 + alpha * self.y) / excess**2

    def derivatives(self, names: Sequence[str]) -> tuple[Array, Array]:
        """Return the log likelihood's gradient in the named parameters, and their information."""
        y, alpha = self.y, self.p.overdispersion
        mean, slope, weights = self._local_shape()
        excess = 1 + alpha * mean
        same, lagged, variances = self.smoother.covariances()

        # The curvature changes with the rates, which puts the posterior's mean beside its mode.
        skew = -variances * weights * (1 - alpha * mean) / excess / 2
        moved, moved_rates = self.smoother.means(skew)
        states = self.states[..., None]
        moved = moved[..., None]
        same += (states + moved) @ states.mT + states @ moved.mT
        lagged += (states + moved)[1:] @ states[:-1].mT + states[1:] @ moved[:-1].mT

        # Fisher's identity: the gradient is the posterior mean of the gradient given the rates.
        up, down = (self._nudged(names, nudge) for nudge in (NUDGE, -NUDGE))
        by_matrix = _gaussian_gradient(self.system, same, lagged)
        gradient = np.zeros(len(names))
        for above, below, each in zip(up, down, by_matrix, strict=True):
            gradient += np.tensordot(above - below, each, 2) / (2 * NUDGE)
        alpha_row = names.index("overdispersion")
        r = 1 / alpha
        by_count = r**2 * (digamma(r) - digamma(y + r) + np.log1p(alpha * mean)) + r * slope
        by_count -= moved_rates * slope * mean / excess
        by_count -= variances * weights * (y / (1 + alpha * y) - 2 * mean / excess) / 2
        gradient[alpha_row] = by_count.sum()

        # The average of the observed and the expected information needs only one more smoothing:
        # that of u = (∂ covariance of the observations / ∂ parameter) × slope.
        u = (_covariance_times(up, slope) - _covariance_times(down, slope)) / (2 * NUDGE)
        u[..., alpha_row] = slope
        weighted = self.weights[..., None] * u
        _, smoothed = self.smoother.means(weighted)
        information = np.tensordot(weighted, u - smoothed, ((0, 1), (0, 1))) / 2
        return gradient, (information + information.T) / 2

    def _nudged(self, names: Sequence[str], nudge: float) -> System:
        """Return a stack of systems, each with one of the parameters moved a little."""
        moved = [self.p._replace(**{name: getattr(self.p, name) + nudge}) for name in names]
        systems = [system(p, self.adjacency) for p in moved]
        return System(*map(np.stack, zip(*systems, strict=True)))


def _gaussian_gradient(system: System, same: Array, lagged: Array) -> System:
    """Differentiate the states' log density by each matrix, given their second moments."""
    M, Sigma, first = system
    before, after, across = same[:-1].sum(axis=0), same[1:].sum(axis=0), lagged.sum(axis=0)
    squares = after - M @ across.T - across @ M.T + M @ before @ M.T
    P, P_first = np.linalg.inv(Sigma), np.linalg.inv(first)
    return System(
        M=P @ (across - M @ before),
        Sigma=P @ (squares - len(lagged) * Sigma) @ P / 2,
        first=P_first @ (same[0] - first) @ P_first / 2,
    )


def _covariance_times(systems: System, values: Array) -> Array:
    """Multiply values (T, Q) by the rates' prior covariance in each system: (T, Q, system)."""
    (T, Q), (M, Sigma, first) = values.shape, systems
    terms = M.shape[1] // Q
    backward = np.tile(values[:, None, :, None], (1, len(M), terms, 1))
    for t in reversed(range(T - 1)):
        backward[t] += M.mT @ backward[t + 1]
    forward = Sigma @ backward
    forward[0] = first @ backward[0]
    for t in range(1, T):
        forward[t] += M @ forward[t - 1]
    return forward.reshape(T, len(M), terms, Q).sum(axis=2).mT
