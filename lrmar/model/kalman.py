"""An extended Kalman filter for counts, run on many series at once.

A series' log rate is a local linear trend, plus a transient, plus noise that lasts one month:

    level' = level + slope + noise
    slope' = 0.9999 slope + noise
    transient' = 0.7 transient + noise

Given its rate a count is Poisson, so given only the past it is close to negative binomial.
"""

from dataclasses import dataclass

import numpy as np

from lrmar.model.linalg import Array

# The state is (level, slope, transient), and the log rate is READ · state.
TRANSITION = np.array([[1, 1, 0], [0, 0.9999, 0], [0, 0, 0.7]])
READ = np.array([1.0, 0, 1])
# F P Fᵀ is this matrix times the flattened P.
_PAIRS = np.kron(TRANSITION, TRANSITION)
# The share of each of a Filter's first three variances that one month adds to its state.
_RENEWED = np.array([1, 1 - TRANSITION[1, 1] ** 2, 1 - TRANSITION[2, 2] ** 2])

# A count that is more than this many standard deviations out is an outlier.
OUTLIER = 4.0
# The adaptive baseline clips the errors of its updates at this many standard deviations.
CLIP = 3.0


def reach(horizon: int) -> Array:
    """Return (horizon, 3): row j turns a state into the log rate j months later."""
    rows = np.empty((horizon, 3))
    for j in range(horizon):
        rows[j] = rows[j - 1] @ TRANSITION if j else READ
    return rows


def deviance(count: Array, mean: Array, excess: Array) -> Array:
    """Return the deviance of a negative binomial with variance mean + excess · mean²."""
    log_ratio = np.log(np.maximum(count, 1e-12) / mean)
    correction = np.log1p(np.maximum(excess * (count - mean) / (1 + excess * mean), -1 + 1e-7))
    return np.maximum(2 * (count * log_ratio - (count + 1 / excess) * correction), 0)


@dataclass
class Filter:
    """What is known of each series' state before the coming month.

    Attributes:
        state, covariance: Its mean, (3, ...), and covariance, (3, 3, ...).
        variances: (4, ...). The monthly step of the level; the long-run variances of the slope
            and the transient; and the variance of the noise that lasts one month.
        patience: A multiplier of CLIP, and of the size that a break needs to restart the level.
    """

    state: Array
    covariance: Array
    variances: Array
    patience: float = 1

    def __post_init__(self) -> None:
        precision = self.state.dtype
        self._transition, self._pairs = TRANSITION.astype(precision), _PAIRS.astype(precision)
        self._steps = _RENEWED[:, None].astype(precision) * self.variances[:3].reshape(3, -1)

    @classmethod
    def start(
        cls, level: Array, level_variance: Array, variances: Array, patience: float = 1
    ) -> "Filter":
        """Begin at a level that is known to within `level_variance`, with no slope or transient."""
        state = np.zeros_like(variances[:3])
        covariance = np.zeros((3, *state.shape), state.dtype)
        state[0] = level
        covariance[range(3), range(3)] = variances[:3]
        covariance[0, 0] += level_variance
        return cls(state, covariance, variances, patience)

    def predict(self) -> tuple[Array, Array]:
        """Return the mean and variance of the coming month's log rate."""
        x, P = self.state, self.covariance
        return x[0] + x[2], P[0, 0] + 2 * P[0, 2] + P[2, 2] + self.variances[3]

    def gain(self, mean: Array) -> Array:
        """Return the share of a relative error that each state takes up, at this expected count."""
        P = self.covariance
        return (P[0] + P[2]) * (mean / (1 + self.predict()[1] * mean))

    def update(self, count: Array, mean: Array, clip: float = np.inf) -> None:
        """Learn from counts that were expected to be `mean`. A mean of 0 teaches nothing.

        No error counts for more than about `clip` standard deviations.
        """
        # Each state moves by its regression on the log rate, whose variance is v.
        with_rate = self.covariance[0] + self.covariance[2]
        v = with_rate[0] + with_rate[2] + self.variances[3]
        spread = 1 + v * mean
        precision = mean / spread
        error = np.log((1 + v * count) / spread) / v
        bound = clip * np.sqrt((1 + mean) / spread)
        self.state += with_rate * (np.minimum(np.maximum(error, -bound), bound) + v * precision / 2)
        self.covariance -= with_rate[:, None] * (with_rate * precision)

    def restart(self, size: Array, count: Array, mean: Array) -> Array:
        """Start the level afresh at a break of this `size`, in place of an update. Return where.

        A break within OUTLIER standard deviations of the log rate is left to ordinary updates.
        The rate is multiplied by an unknown factor, whose prior is a gamma distribution with mean
        exp(size) and a relative standard deviation of size / 2. This month's count updates that.
        """
        broken = size**2 > (self.patience * OUTLIER) ** 2 * np.minimum(self.predict()[1], 1)
        at = ..., *broken.nonzero()
        old = Filter(self.state[at], self.covariance[at], self.variances[at])
        size, count, mean = (np.broadcast_to(x, broken.shape)[at] for x in (size, count, mean))
        shape = 4 / size**2
        factor = (count + shape) / (mean + shape * np.exp(-size))
        log_rate, v = old.predict()
        level_variance = np.minimum(1 / (count + shape) + old.variances[2:].sum(axis=0), 1)
        level = log_rate + np.log(factor) + (v - level_variance) / 2
        fresh = Filter.start(level, level_variance, old.variances)
        fresh.state[1], fresh.covariance[1, 1] = old.state[1], old.covariance[1, 1]
        self.state[at], self.covariance[at] = fresh.state, fresh.covariance
        return broken

    def advance(self) -> None:
        """Move on a month: x = F x, and P = F P Fᵀ + the variances of the steps."""
        self.state = (self._transition @ self.state.reshape(3, -1)).reshape(self.state.shape)
        flat = self._pairs @ self.covariance.reshape(9, -1)
        flat[::4] += self._steps
        self.covariance = flat.reshape(self.covariance.shape)
