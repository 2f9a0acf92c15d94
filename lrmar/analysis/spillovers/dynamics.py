"""How a surprise travels, draw by draw.

A surprise E adds Ψ_h(E) to log(1 + count) h months later. That is Aʰ E (Bᵀ)ʰ, plus what an
adaptive level has taken up from the months in between. The level's part of it is what would be
left if A = B = 0, and the autoregression's part is the rest.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np
import xarray as xr

from lrmar.analysis.spillovers.gains import Gains
from lrmar.errors import InputError
from lrmar.model.baseline import Baseline
from lrmar.model.linalg import Array
from lrmar.model.parallel import batches, in_threads
from lrmar.model.sweep import Draws

Result = TypeVar("Result")

# Beyond this many draws, responses are summarised in single precision, which is twice as quick.
# Its rounding is ten thousand times smaller than their Monte Carlo error.
MANY_DRAWS = 2000
MAX_BYTES = 2e9
SOURCES = ("both", "level", "autoregression")


class Batch(NamedTuple):
    """Some draws, each matrix shaped (draw, row, column)."""

    A: Array
    B: Array
    Sigma_A: Array
    Sigma_B: Array

    def backwards(self, W: Array, gains: Gains) -> Iterator[Array]:
        """Yield Ψ_hᵀ(W) for each lag h: how much each cell's surprise adds to ⟨W, response⟩."""
        back = np.broadcast_to(W, np.broadcast_shapes(W.shape, (len(self.A), 1, 1)))
        yield back
        for lag in range(1, len(gains.own)):
            back = self.A.mT @ back @ self.B
            if gains.moves:
                back += gains.transposed(W, lag)
            yield back


@dataclass(frozen=True)
class Dynamics:
    """The `chosen` draws of a fit, its baseline, and today's `level` of reports, (K, Q)."""

    draws: Draws
    chosen: Array
    baseline: Baseline
    level: xr.DataArray
    autoregression: bool = True

    @property
    def dtype(self) -> type:
        return np.float32 if len(self.chosen) > MANY_DRAWS else np.float64

    def terms(self, source: str) -> list["Dynamics"]:
        """Return the dynamics that give one of SOURCES: a response is the first less any second."""
        if source not in SOURCES:
            raise InputError(f"source must be one of {SOURCES}, not {source!r}.")
        alone = replace(self, autoregression=False)
        return {"both": [self], "level": [alone], "autoregression": [self, alone]}[source]

    def require_room(self, numbers: int) -> None:
        """Refuse work that would hold `numbers` for each draw, if that is too much."""
        if (size := 8 * numbers * len(self.chosen)) > MAX_BYTES:
            raise InputError(
                f"This would take {size / 1e9:.1f} GB. Shorten the horizon, change fewer cells, "
                f"or pass draws={max(int(MAX_BYTES // (8 * numbers)), 1)} or fewer."
            )

    def gains(self, months: int) -> Gains:
        """Return the level's gains over so many months."""
        return Gains.of(self.baseline, months)

    def map(self, function: Callable[[Batch], Result], numbers: int = 0) -> Iterator[Result]:
        """Apply a function to small batches of draws. It needs room for `numbers` in each draw."""

        def work(some: Array) -> Result:
            A, B, Sigma_A, Sigma_B = (x[some] for x in self.draws[:4])
            if not self.autoregression:
                A, B = np.zeros_like(A), np.zeros_like(B)
            return function(Batch(A, B, Sigma_A, Sigma_B))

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
