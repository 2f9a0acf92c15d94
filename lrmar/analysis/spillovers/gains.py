"""What an adaptive level adds to a response.

A departure Y shows in full in its own month. At each later lag it has moved the level by

    own[lag] · Y  +  shared[lag] · Σ_areas (weights · Y),

so a category's other areas follow even if A = B = 0. The paper's baseline takes up nothing.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lrmar.model.baseline import Baseline
from lrmar.model.linalg import Array

# A long response is worked out this many months at a time, so that its memory stays linear.
BLOCK_MONTHS = 128


def by_month(by_lag: Array, months: int, first: int = 0) -> Array:
    """Lay gains by lag out as (month, earlier month, ...), for the months from `first` on."""
    lags = np.subtract.outer(np.arange(first, months), np.arange(months))
    laid_out = by_lag[lags.clip(0)]
    laid_out[lags < 0] = 0
    return laid_out


def convolved(by_lag: Array, inputs: Array) -> Array:
    """Return Σ_i by_lag[h − i, q] · inputs[i, n], shaped (q, h, n)."""
    padded = np.pad(by_lag.T, ((0, 0), (len(inputs) - 1, 0)))
    return sliding_window_view(padded, len(inputs), axis=1) @ inputs[::-1].copy()


@dataclass(frozen=True)
class Gains:
    """`own` and `shared`, (lag, K, Q) from lag 0, and the areas' `weights`, (K, Q)."""

    own: Array
    shared: Array
    weights: Array

    @classmethod
    def of(cls, baseline: Baseline, months: int) -> "Gains":
        """Return a baseline's gains over `months` months, the departure's own included."""
        own, shared, weights = baseline.uptake(months)
        at_once = np.ones((1, *weights.shape))
        return cls(np.vstack([at_once, own[:-1]]), np.vstack([0 * at_once, shared[:-1]]), weights)

    @cached_property
    def moves(self) -> bool:
        """Whether the level takes up anything."""
        return bool(self.own[1:].any() or self.shared.any())

    def responses(self, k: int, Y: Array, first: int = 0) -> Array:
        """Add the level to category k's departures Y, (month, area, draw), from `first` on."""
        if not self.moves:
            return Y[first:].copy()
        if len(Y) - first > BLOCK_MONTHS:
            starts = range(first, len(Y), BLOCK_MONTHS)
            return np.concatenate([self.responses(k, Y[: t + BLOCK_MONTHS], t) for t in starts])
        own, shared = (
            by_month(x[:, k].astype(Y.dtype), len(Y), first).transpose(2, 0, 1).copy()
            for x in (self.own, self.shared)
        )
        total = own @ Y.swapaxes(0, 1)
        total += shared @ (self.weights[k].astype(Y.dtype) @ Y)
        return total.swapaxes(0, 1)

    def transposed(self, W: Array, lag: int) -> Array:
        """Return the V, (..., K, Q), for which ⟨V, Y⟩ = ⟨W, what Y adds at this lag⟩ for any Y."""
        return self.own[lag] * W + self.weights * (self.shared[lag] * W).sum(axis=-1, keepdims=True)
