"""How a surprise travels, draw by draw.

A surprise E adds Ψ_h(E) to log(1 + count) h months later. That is Aʰ E (Bᵀ)ʰ, plus what an
adaptive level has taken up from the months in between.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
import xarray as xr

from lrmar.model.baseline import Baseline
from lrmar.model.linalg import Array
from lrmar.model.parallel import batches, in_threads
from lrmar.model.sweep import Draws

Result = TypeVar("Result")

# Beyond this many draws, responses are summarised in single precision, which is twice as quick.
# Its rounding is ten thousand times smaller than their Monte Carlo error.
MANY_DRAWS = 2000


class Batch(NamedTuple):
    """Some draws, each matrix shaped (draw, row, column), and the baseline that they share."""

    A: Array
    B: Array
    Sigma_A: Array
    Sigma_B: Array
    baseline: Baseline

    def backwards(self, W: Array) -> Iterator[Array]:
        """Yield Ψ_hᵀ(W) for h = 0, 1, …: how much each cell's surprise adds to ⟨W, response⟩."""
        kept, taken_up = np.zeros_like(W), self.baseline.level_change_transposed(W)
        while True:
            yield W + kept
            W = self.A.mT @ W @ self.B
            if not self.baseline.trend:
                kept, taken_up = kept + taken_up, self.A.mT @ taken_up @ self.B


@dataclass(frozen=True)
class Dynamics:
    """The `chosen` draws of a fit, its baseline, and today's `level` of reports, (K, Q)."""

    draws: Draws
    chosen: Array
    baseline: Baseline
    level: xr.DataArray

    @property
    def dtype(self) -> type:
        return np.float32 if len(self.chosen) > MANY_DRAWS else np.float64

    def map(self, function: Callable[[Batch], Result], numbers: int = 0) -> Iterator[Result]:
        """Apply a function to small batches of draws. It needs room for `numbers` in each draw."""

        def work(some: Array) -> Result:
            A, B, Sigma_A, Sigma_B = (x[some] for x in self.draws[:4])
            return function(Batch(A, B, Sigma_A, Sigma_B, self.baseline))

        K, Q = self.level.shape
        parts = batches(len(self.chosen), numbers + 2 * (K * K + Q * Q))
        return in_threads(work, (self.chosen[part] for part in parts))

    def stack(self, function: Callable[[Batch], Array], numbers: int = 0) -> Array:
        """Join what a function returns for each batch, with the draws moved to the last axis."""
        joined, done = np.empty(0), 0
        for part in self.map(function, numbers):
            if not done:
                joined = np.empty((*part.shape[1:], len(self.chosen)), part.dtype)
            joined[..., done : done + len(part)] = np.moveaxis(part, 0, -1)
            done += len(part)
        return joined
