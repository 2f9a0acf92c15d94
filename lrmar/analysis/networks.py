"""Partial correlations within a month, the groups that they form, and their geography."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy.linalg import lapack

from lrmar.analysis.bands import band
from lrmar.analysis.communities import communities
from lrmar.model.linalg import Array, cholesky
from lrmar.model.parallel import batches, one_thread


def summarise(draws: xr.DataArray) -> xr.Dataset:
    """Return each entry's posterior `mean`, its 90% interval, and whether that is `clear` of 0."""
    rows = np.moveaxis(draws.values.reshape(-1, *draws.shape[2:]), 0, -1)
    values, lower, upper = np.stack([band(row.copy()) for row in rows], axis=1)
    mean = draws.isel(chain=0, draw=0, drop=True).copy(data=values)
    parts = {"lower": lower, "upper": upper, "clear": (lower > 0) | (upper < 0)}
    return xr.Dataset({"mean": mean} | {name: mean.copy(data=x) for name, x in parts.items()})


def partial_correlations(Sigma: xr.DataArray) -> xr.DataArray:
    """Return −P_ij / √(P_ii P_jj), with P = Σ⁻¹, for each draw. The diagonal is set to zero."""
    draws = Sigma.values.reshape(-1, *Sigma.shape[-2:])
    result, identity = np.empty(draws.shape), np.eye(draws.shape[1])
    with one_thread():
        for some in batches(len(draws), draws[0].size):
            # LAPACK finds only the lower triangle of P.
            P = np.array([lapack.dpotri(cholesky(x), lower=True)[0] for x in draws[some]])
            scale = P.diagonal(axis1=1, axis2=2) ** -0.5
            P *= scale[:, :, None] * (identity - 1)
            P *= scale[:, None, :]
            np.add(P, P.mT, out=result[some])
    return Sigma.copy(data=result.reshape(Sigma.shape)).rename("partial_correlation")


def _thinned(draws: xr.DataArray, n: int) -> Array:
    pooled = draws.values.reshape(-1, *draws.shape[2:])
    return pooled[np.linspace(0, len(pooled) - 1, min(n, len(pooled))).astype(int)]


def louvain(correlations: Array, seeds: int = 20) -> tuple[Array, float]:
    """Group nodes by absolute correlation. Return the best run's groups and its modularity."""
    # Rounding keeps near ties from falling differently on different processors.
    weights = np.abs(correlations).round(6)
    if not weights.any():
        return np.arange(len(correlations)), 0.0
    runs = (communities(weights, seed) for seed in range(seeds))
    groups, modularity = max(runs, key=lambda run: round(run[1], 9))
    strength = np.bincount(groups, np.abs(correlations).sum(axis=1))
    place = np.argsort(-strength, kind="stable").argsort()
    return place[groups], round(modularity, 9)


@dataclass(frozen=True, eq=False)
class Network:
    """A partial-correlation network.

    Attributes:
        nodes: Each node's `group`, numbered from 1 in order of strength; its `strength`, the sum
            of its absolute partial correlations; and its `stability`, the share of draws in which
            it stays with the largest part of its group.
        edges: Each pair's `mean`, `lower`, `upper` and `clear`, as in `summarise`.
        groups: Each group's `size`, and its `stability`: the mean Jaccard overlap with the most
            similar group in a single draw.
        draws: The partial correlations of each draw.
    """

    nodes: pd.DataFrame
    edges: pd.DataFrame
    groups: pd.DataFrame
    modularity: float
    draws: xr.DataArray

    def members(self, group: int) -> list[str]:
        """List the nodes of one group.

        Args:
            group: Its number, from 1.

        Returns:
            Their labels, the most central first.
        """
        return list(self.nodes[self.nodes.group == group].strength.sort_values().index[::-1])

    def by_distance(self, distances: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Set the links between areas against their distances.

        Args:
            distances: The table from `lrmar.distances`.

        Returns:
            A table with a row for each pair, and a LOESS curve with its 90% band.
        """
        return by_distance(self, distances)


def network(Sigma: xr.DataArray, stability_draws: int = 100) -> Network:
    """Build the network of posterior Σ_A or Σ_B, and regroup it in single draws."""
    draws = partial_correlations(Sigma)
    summary, labels = summarise(draws), Sigma.get_index(Sigma.dims[2])
    mean = summary["mean"].values
    groups, modularity = louvain(mean)
    member = groups == np.arange(groups.max() + 1)[:, None]
    stays, overlaps = [], []
    for draw in _thinned(draws, stability_draws):
        again, _ = louvain(draw, seeds=1)
        other = again == np.arange(again.max() + 1)[:, None]
        shared = member.astype(int) @ other.T
        overlaps.append((shared / (member.sum(1)[:, None] + other.sum(1) - shared)).max(axis=1))
        stays.append(again == shared.argmax(axis=1)[groups])
    i, j = np.triu_indices(len(labels), 1)
    pairs = pd.MultiIndex.from_arrays([labels[i], labels[j]], names=["first", "second"])
    nodes = {"group": groups + 1, "strength": np.abs(mean).sum(1), "stability": np.mean(stays, 0)}
    return Network(
        pd.DataFrame(nodes, labels),
        pd.DataFrame({name: x.values[i, j] for name, x in summary.items()}, pairs),
        pd.DataFrame(
            {"size": member.sum(axis=1), "stability": np.mean(overlaps, axis=0)},
            pd.RangeIndex(1, len(member) + 1, name="group"),
        ),
        modularity,
        draws,
    )


def by_distance(
    areas: Network, distances: pd.DataFrame, resamples: int = 200
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Set partial correlations against log distance. Return the pairs and a LOESS curve.

    The 90% band refits the curve on resampled pairs, each time in another posterior draw. Pairs
    that share an area are not independent, so it is a guide rather than an exact interval.
    """
    from statsmodels.nonparametric.smoothers_lowess import lowess

    labels = areas.nodes.index
    i, j = np.triu_indices(len(labels), 1)
    km = distances.reindex(index=labels, columns=labels).to_numpy()[i, j]
    placed = km > 0
    x = np.log(km[placed])
    pairs = areas.edges[placed].assign(km=km[placed], log_km=x)
    grid, rng = np.linspace(x.min(), x.max(), 40), np.random.default_rng(0)
    curves = []
    with np.errstate(all="ignore"):
        for draw in _thinned(areas.draws, resamples):
            picked = rng.integers(len(x), size=len(x))
            curves.append(lowess(draw[i, j][placed][picked], x[picked], 0.75, 0, xvals=grid))
        loess = lowess(pairs["mean"], x, 0.75, 0, xvals=grid)
    lower, upper = pd.DataFrame(curves).quantile([0.05, 0.95]).to_numpy()
    curve = {"km": np.exp(grid), "loess": loess, "lower": lower, "upper": upper}
    return pairs, pd.DataFrame(curve, pd.Index(grid, name="log_km"))
