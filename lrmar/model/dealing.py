"""Turn simulated paths of log counts into paths of whole counts."""

import numpy as np

from lrmar.model.counts import matching_rate, poisson_lognormal
from lrmar.model.linalg import Array
from lrmar.model.parallel import in_pieces

# Paths are turned into counts about this many at a time, which stay in the processor's cache.
_BATCH = 50_000


def _order(rows: Array) -> Array:
    """Return each row's argsort, as places in the flattened rows.

    A sort is three times as quick as an argsort, so each number carries its place in its last
    bits. Only numbers that agree to about ten digits can come out in another order.
    """
    keys = np.array(rows, float, order="C")
    bits, last = keys.view(np.int64), 2 ** keys.size.bit_length() - 1
    bits &= ~last
    bits |= np.arange(keys.size).reshape(keys.shape)
    keys.sort()
    return bits & last


def to_counts(
    paths: Array, mean: Array | None = None, rng: np.random.Generator | None = None
) -> Array:
    """Turn one month's simulated log counts, (path, K, Q), into whole counts.

    Each series gets counts with the paths' variance and the given mean (by default the paths'
    own), dealt out in the paths' order. That keeps the dependence between series and months.
    """
    n, series = len(paths), paths.reshape(len(paths), -1)
    means = np.ravel(paths.mean(axis=0, dtype=float) if mean is None else mean)
    counts, step = np.empty(series.shape[::-1]), max(_BATCH // n, 1)

    def deal(some: slice, stream: np.random.Generator) -> None:
        simulated, dealt = series[:, some], counts[some]
        log_rate, excess = matching_rate(means[some], simulated.var(axis=0).astype(float))
        for first in range(0, len(dealt), step):
            part = slice(first, first + step)
            drawn = poisson_lognormal(log_rate[part], excess[part], n, stream)
            drawn.sort()
            dealt[part].ravel()[_order(simulated[:, part].T)] = drawn

    in_pieces(deal, len(counts), n, rng or np.random.default_rng(0))
    return counts.T.reshape(paths.shape)
