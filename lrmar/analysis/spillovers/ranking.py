"""Rank every cell by what follows a small change in it, all in one pass backwards."""

from itertools import islice

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from lrmar.analysis.bands import STATISTICS, band
from lrmar.analysis.spillovers.dynamics import Batch, Dynamics
from lrmar.errors import InputError
from lrmar.model.linalg import Array

TOP = 10


def multipliers(batch: Batch, level: Array, horizon: int, generalised: bool) -> Array:
    """Return the reports that follow across the city, for each report of a small change in a cell.

    A small response r in a cell is (1 + level) · r reports, so the city's total is linear in it.
    """
    weights = np.broadcast_to(1 + level, (len(batch.A), *level.shape))
    total = sum(islice(batch.backwards(weights), horizon + 1), start=np.zeros(()))
    if generalised:
        left, right = (S / S.diagonal(axis1=1, axis2=2)[:, None] for S in batch[2:4])
        total = left.mT @ total @ right
    return total / weights - 1


def ranking(dynamics: Dynamics, horizon: int, equal: str, generalised: bool) -> pd.DataFrame:
    """Rank the cells in each draw; see `Fit.ranking`."""
    if equal not in ("percent", "reports"):
        raise InputError(f"equal must be 'percent' or 'reports', not {equal!r}.")
    level = dynamics.level.values
    change = level / 100 if equal == "percent" else np.ones_like(level)

    def ranked(batch: Batch) -> Array:
        reports = (change * multipliers(batch, level, horizon, generalised)).reshape(-1, level.size)
        return np.stack([reports, rankdata(-reports, "max", axis=1)], axis=1)

    reports, ranks = dynamics.stack(ranked, 4 * level.size)
    index = pd.MultiIndex.from_product([dynamics.level.get_index(d) for d in dynamics.level.dims])
    table = pd.DataFrame(band(reports).T, index, STATISTICS)
    table.insert(0, "level", level.ravel())
    table["rank"] = rankdata(-table["mean"], "max")
    ends = np.quantile(ranks, (0.05, 0.95), axis=1, method="inverted_cdf").astype(int)
    table["best_rank"], table["worst_rank"] = ends
    table["top_ten"] = (ranks <= TOP).mean(axis=1)
    return table.sort_values("rank", kind="stable")
