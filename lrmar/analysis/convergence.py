"""R-hat and effective sample size, after Vehtari and others (2021), from ArviZ."""

import numpy as np
import pandas as pd
import xarray as xr

from lrmar.model.linalg import Array
from lrmar.model.parallel import in_parallel

MAX_R_HAT = 1.01
MIN_ESS_PER_CHAIN = 100
MIN_DRAWS = 4


def _measure(draws: Array) -> Array:
    """Return R-hat, bulk ESS and tail ESS for draws shaped (entry, chain, draw)."""
    from arviz_stats.base import array_stats

    if draws.shape[2] < MIN_DRAWS:
        return np.full((len(draws), 3), np.nan)
    # A single chain is compared with itself, half against half.
    half = draws.shape[2] // 2
    pair = draws if draws.shape[1] > 1 else draws[:, 0, : 2 * half].reshape(len(draws), 2, half)
    with np.errstate(all="ignore"):
        r_hat = array_stats.rhat(pair) if pair.shape[2] >= MIN_DRAWS else np.full(len(pair), np.nan)
        tail = array_stats.ess(draws, method="tail", prob=(0.05, 0.95))
        return np.stack([r_hat, array_stats.ess(draws, method="bulk"), tail], axis=1)


def _suspects(draws: Array, candidates: Array, n: int) -> Array:
    """Pick the n entries whose means vary most along the chains, relative to their spread."""
    chains, length, _ = draws.shape
    stretch = max(length // 10, 1)
    means = draws[:, : length - length % stretch].reshape(chains, -1, stretch, draws.shape[2])
    within = np.sum([chain[:: length // 400 + 1].var(axis=0) for chain in draws], axis=0)
    score = means.mean(axis=2).var(axis=(0, 1))[candidates] / (within[candidates] + 1e-300)
    return candidates[np.argsort(-score)[:n]]


def diagnose(
    posterior: xr.Dataset, worst: int | None = None, workers: int | None = None
) -> pd.DataFrame:
    """Tabulate R-hat and ESS for every distinct entry that varies.

    With `worst`, measure only that many entries of each matrix, the slowest by a quick screen.
    """
    labels, tasks = [], []
    for name, matrix in posterior.items():
        size = matrix.shape[-1]
        draws = matrix.values.reshape(*matrix.shape[:2], -1)
        wanted = np.ptp(draws[:, :: draws.shape[1] // 50 + 1], axis=(0, 1)) > 1e-12
        if "Sigma" in str(name):
            wanted &= np.triu(np.ones((size, size), dtype=bool)).ravel()
        entries = np.flatnonzero(wanted)
        if worst:
            entries = _suspects(draws, entries, worst)
        names = matrix[matrix.dims[-1]].values
        labels += [(name, names[entry // size], names[entry % size]) for entry in entries]
        tasks += [(draws, entries[i : i + 100]) for i in range(0, len(entries), 100)]
    chunks = ((np.moveaxis(draws[..., entries], 2, 0),) for draws, entries in tasks)
    values = list(in_parallel(_measure, chunks, workers)) if tasks else [np.empty((0, 3))]
    index = pd.MultiIndex.from_tuples(labels, names=["matrix", "row", "column"])
    return pd.DataFrame(np.concatenate(values), index, ["r_hat", "ess_bulk", "ess_tail"])


def complaint(posterior: xr.Dataset) -> str | None:
    """Say what is wrong with the chains, or None if a quick check finds nothing."""
    table = diagnose(posterior, worst=10, workers=1)
    r_hat, ess = table.r_hat.max(), table.ess_bulk.min()
    wanted = MIN_ESS_PER_CHAIN * posterior.sizes["chain"]
    if r_hat < MAX_R_HAT and ess >= wanted:
        return None
    if np.isnan(r_hat):
        return "There are too few draws to check convergence. Raise draws."
    return (
        f"The chains have not converged well: R-hat reaches {r_hat:.3f} (it should be under "
        f"{MAX_R_HAT}) and the effective sample size falls to {ess:.0f} (at least {wanted} is "
        "wanted). Raise draws and burn, or lower the ranks; fit.diagnostics() lists every entry."
    )
