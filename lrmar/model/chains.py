"""Several seeded chains, run side by side."""

import numpy as np

from lrmar.model.moments import Array
from lrmar.model.parallel import in_parallel, one_thread, progress_bar
from lrmar.model.sampler import Draws, Sampler

# Chains advance this many sweeps at a time, so that progress shows and little is in transit.
SEGMENT = 500


def sample(
    sampler: Sampler,
    draws: int,
    burn: int,
    chains: int,
    seed: np.random.SeedSequence,
    workers: int | None = 1,
    progress: bool = False,
) -> tuple[Draws, Array, Array]:
    """Return draws shaped (chain, draw, ...), and the mean and sd of each missing cell.

    Each chain carries its own random stream, so the draws do not depend on `workers`.
    """
    with one_thread():
        states = [sampler.start(np.random.default_rng(child)) for child in seed.spawn(chains)]
    kept: list[Array] = []
    workers = 1 if chains == 1 else workers
    sums = np.zeros((2, sampler.missing.sum()))
    edges = [*range(-burn, 0, SEGMENT), *range(0, draws, SEGMENT), draws]
    with progress_bar(chains * (burn + draws), "Sampling", " sweeps", progress) as bar:
        for first, end in zip(edges, edges[1:], strict=False):
            tasks = [(state, end - first) for state in states]
            for chain, (state, new, more) in enumerate(in_parallel(sampler.run, tasks, workers)):
                states[chain] = state
                bar.update(end - first)
                if first >= 0:
                    kept = kept or [np.empty((chains, draws, *x.shape[1:])) for x in new]
                    for store, values in zip(kept, new, strict=True):
                        store[chain, first:end] = values
                    sums += more
    mean, square = sums / (chains * draws)
    return Draws(*kept), mean, np.sqrt(np.maximum(square - mean**2, 0))
