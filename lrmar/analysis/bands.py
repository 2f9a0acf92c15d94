"""The mean and the central 90% of posterior draws, and of simulated counts."""

from collections.abc import Sequence

import numpy as np

from lrmar.model.linalg import Array

STATISTICS = ("mean", "lower", "upper")


def band(draws: Array) -> Array:
    """Stack STATISTICS over the last axis. The draws are reordered in place.

    The ends are those of `np.quantile`, which is several times slower: it partitions at four
    points at once, and NumPy vectorises only a partition at one.
    """
    n, mean = draws.shape[-1], draws.mean(axis=-1)
    if n < 4:
        return np.stack([mean, *np.quantile(draws, (0.05, 0.95), axis=-1)])
    tail, share = int(0.05 * (n - 1)) + 1, 0.05 * (n - 1) % 1
    draws.partition(tail)
    lower = (1 - share) * draws[..., :tail].max(axis=-1) + share * draws[..., tail]
    draws[..., tail:].partition(-tail - 1)
    upper = (1 - share) * draws[..., -tail:].min(axis=-1) + share * draws[..., -tail - 1]
    return np.stack([mean, lower, upper])


def count_quantiles(paths: Array, shares: Sequence[float]) -> Array:
    """Return, over the first axis, the least count that so many of the paths do not exceed.

    These are NumPy's "inverted_cdf" quantiles, found several times sooner by a sort.
    """
    places = np.quantile(np.arange(len(paths)), shares, method="inverted_cdf").astype(int)
    return np.sort(paths, axis=0)[places]


def count_band(paths: Array) -> Array:
    """Stack STATISTICS over the first axis, which holds simulated paths of counts.

    Each end is a count that some path reached, and never a fraction between two. So the range,
    ends included, holds at least 90% of the paths.
    """
    lower, upper = count_quantiles(paths, (0.05, 0.95))
    return np.stack([paths.mean(axis=0), lower, upper])
