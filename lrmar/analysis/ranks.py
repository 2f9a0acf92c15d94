"""Choose the ranks of A and B by forecasting with every pair."""

from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lrmar import jobs
from lrmar.analysis.backtest import Backtest, backtest, window_length
from lrmar.errors import InputError
from lrmar.model import inputs
from lrmar.model.estimation import separate
from lrmar.model.fast import moments
from lrmar.model.linalg import Array
from lrmar.model.mle import alternate
from lrmar.model.spec import Model, parameter_count, whole_number

# A fit on the grid stops when a round gains less log-likelihood than this.
TOLERANCE = 0.3


@dataclass(frozen=True, repr=False, eq=False)
class RankSelection:
    """The forecast loss of every pair of ranks.

    Attributes:
        table: For each (rank_a, rank_b): `rmse` and `mae` averaged over origins, the number of
            `parameters`, and `loss`, the larger of the two scores' relative excess over full rank.
        tolerance: The loss that was allowed.
        counts, origins: The months that were used, and how many of them were forecast.
    """

    table: pd.DataFrame
    tolerance: float
    counts: xr.DataArray
    origins: int

    def __repr__(self) -> str:
        row = self.table.loc[self.ranks]
        return (
            f"Ranks {self.ranks}: {row.parameters:,.0f} parameters, "
            f"loss {row.loss:+.2%} against full rank"
        )

    @property
    def ranks(self) -> tuple[int, int]:
        """The pair with the fewest parameters whose loss is within the tolerance."""
        return self.shortlist(1)[0]

    def shortlist(self, n: int = 3) -> list[tuple[int, int]]:
        """List the smallest pairs of ranks whose loss is within the tolerance.

        Args:
            n: The most pairs to list.

        Returns:
            The pairs, the one with the fewest parameters first.
        """
        within = self.table[self.table.loss <= self.tolerance].sort_values(["parameters", "loss"])
        return [(int(a), int(b)) for a, b in within.index[:n]]

    def confirm(self, n: int = 3, **options: Any) -> Backtest:
        """Score the short list and full rank again, by Gibbs sampling.

        Args:
            n: The length of the short list.
            **options: As for `lrmar.backtest`.

        Returns:
            Their backtest, on the same months.
        """
        models = {str(ranks): Model(ranks) for ranks in self.shortlist(n)}
        return backtest(self.counts, models | {"full rank": Model()}, self.origins, **options)


def _score_grid(y: Array, actual: Array) -> dict[str, Array]:
    """Return the RMSE and MAE of one month's forecast by maximum likelihood, shaped (K, Q, 2)."""
    baseline, Y = separate(y, "trend")
    Y = np.nan_to_num(Y)  # a gap is taken to lie on the baseline
    target = actual - baseline.future(np.empty((1, 0)))[0]
    data, (K, Q), seen = moments(Y[1:], Y[:-1]), actual.shape, ~np.isnan(actual)
    scores = np.empty((K, Q, 2))
    # Each row of the grid starts from the answers of the row above, so a few rounds are enough.
    sides_b = None
    for rank_a in range(K, 0, -1):
        row = [(rank_a, rank_b) for rank_b in range(1, Q + 1)]
        sides_a, sides_b = alternate(data, row, sides_b, TOLERANCE)
        for a, b, score in zip(sides_a, sides_b, scores[rank_a - 1], strict=True):
            errors = np.abs(a.coefficients @ Y[-1] @ b.coefficients.T - target)[seen]
            score[:] = (errors**2).mean() ** 0.5, errors.mean()
    return {"scores": scores}


def select_ranks(
    counts: xr.DataArray,
    tolerance: float = 0.01,
    origins: int = 24,
    *,
    holdout: int = 0,
    workers: int | None = None,
    progress: bool = True,
    method: str = "mle",
    draws: int = 3000,
    burn: int = 1000,
    seed: int = 0,
    scheduler: Any = None,
    cache: bool | str | PathLike = True,
) -> RankSelection:
    """Score every pair of ranks on rolling origins.

    Args:
        counts: (time, category, area).
        tolerance: The share by which RMSE and MAE may each exceed those of full rank.
        origins: How many months are forecast, each from the window before it.
        holdout: Hide this many last months, so that the choice can be scored on them honestly.
        workers, progress: As for `lrmar.fit`.
        method: "mle" fits by maximum likelihood. "gibbs" is the paper's own search, with a chain
            for every pair in every window, and takes about a thousand times as long.
        draws, burn, seed: For those chains.
        scheduler, cache: As for `lrmar.backtest`.

    Returns:
        The `table` of every pair's scores, and the chosen `ranks`.
    """
    counts = inputs.checked_counts(counts)
    if method not in ("mle", "gibbs"):
        raise InputError(f"method must be 'mle' or 'gibbs', not {method!r}.")
    if not 0 <= tolerance < 1:
        raise InputError(
            f"tolerance is a share from 0 to below 1, such as 0.01, not {tolerance!r}."
        )
    counts = counts[: max(len(counts) - whole_number("holdout", holdout, 0), 0)]
    window, (_, K, Q) = window_length(counts, origins), counts.shape
    Model().check((window, K, Q))
    y = inputs.log_counts(counts)
    tasks = [(y[t - window : t], y[t]) for t in range(window, len(y)) if np.isfinite(y[t]).any()]
    if not tasks:
        raise InputError(f"The last {origins} months are all missing, so nothing can be scored.")
    ranks = [range(1, K + 1), range(1, Q + 1)]
    index = pd.MultiIndex.from_product(ranks, names=["rank_a", "rank_b"])
    how: dict = {"workers": workers, "scheduler": scheduler, "cache": cache, "progress": progress}
    if method == "gibbs":
        models = {str(pair): Model(pair) for pair in index}
        result = backtest(counts, models, origins, draws=draws, burn=burn, seed=seed, **how)
        table = result.scores[["rmse", "mae"]].set_axis(index)
    else:
        grids = jobs.run([jobs.Job(_score_grid, task) for task in tasks], "Scoring ranks", **how)
        scores = np.mean([grid["scores"] for grid in grids], axis=0)
        table = pd.DataFrame(scores.reshape(-1, 2), index, ["rmse", "mae"])
    table["loss"] = ((table + 1e-12) / (table.iloc[-1] + 1e-12) - 1).max(axis=1)
    table["parameters"] = [parameter_count(K, Q, pair) for pair in index]
    return RankSelection(table, tolerance, counts, origins)
