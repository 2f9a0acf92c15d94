"""The findings of one fit, as plain numbers that can be compared between cities."""

from typing import Any

import numpy as np
import xarray as xr

from lrmar.analysis.controls.placebo import Recipe
from lrmar.analysis.networks import louvain, partial_correlations
from lrmar.model.estimation import separate
from lrmar.model.fast import Sampler, sample
from lrmar.model.linalg import Array
from lrmar.model.spec import Model

DIMS: dict[str, tuple[str, ...]] = {
    f"{dim}_{name}": dims
    for dim in ("category", "area")
    for name, dims in {
        "links": (dim, f"{dim}_other"),
        "centrality": (dim,),
        "groups": (dim,),
        "modularity": (),
    }.items()
} | {
    "own_persistence": (),
    "response_elsewhere": (),
    "area_effects": ("area_to", "area_from"),
    "reports_elsewhere": ("category", "area"),
}

LOUVAIN_RUNS, FALL, MONTHS = 5, 0.2, 12


def _network(Sigma: Array, grouped: bool) -> dict[str, Array | float]:
    links = partial_correlations(xr.DataArray(Sigma)).values.mean(axis=0)
    found: dict[str, Array | float] = {"links": links, "centrality": np.abs(links).sum(axis=1)}
    if grouped:
        groups, modularity = louvain(links, LOUVAIN_RUNS)
        found |= {"groups": groups + 1, "modularity": modularity}
    return found


def _spillovers(A: Array, B: Array, level: Array) -> dict[str, Array | float]:
    """Follow a shock within its category: h months on, area r has (Aʰ)_kk (Bʰ)_rq of it."""
    other_areas = 1 - np.eye(B.shape[1])
    effects = (A.diagonal(axis1=1, axis2=2).mean(axis=1)[:, None, None] * B).mean(axis=0)
    elsewhere, A_h, B_h = np.zeros_like(level), A, B
    for _ in range(MONTHS):
        # A small response r in a cell is (1 + level) · r reports.
        reports = A_h.diagonal(axis1=1, axis2=2)[..., None] * ((1 + level) @ (B_h * other_areas))
        elsewhere += reports.mean(axis=0)
        A_h, B_h = A @ A_h, B @ B_h
    return {
        "own_persistence": effects.diagonal().mean(),
        "response_elsewhere": (effects * other_areas).sum(axis=0).mean(),
        "area_effects": effects,
        "reports_elsewhere": elsewhere * np.log1p(-FALL * level / (1 + level)),
    }


def measure(
    counts: Array,
    model: Model,
    adjacency: Array | None,
    start: np.datetime64,
    chain: tuple[int, int, bool],
    grouped: bool,
    seed: int,
    city: int,
    *recipe: Any,
) -> dict[str, Array]:
    """Return the findings in DIMS for city 0, the counts themselves, or for one of their placebos.

    `chain` gives the draws, the burn-in and whether to compile. Reports are at the real city's
    size. The Recipe comes field by field, so that the cache and a cluster see its arrays.
    """
    level = np.nansum(counts[-12:], axis=0) / np.isfinite(counts[-12:]).sum(axis=0).clip(1)
    if city:
        counts = Recipe(*recipe).draw(np.random.default_rng((seed, city)))
    _, Y = separate(np.log1p(counts), model.baseline, start=start)
    (draws, burn, compiled), seeds = chain, np.random.SeedSequence((seed, city))
    drawn, _, _ = sample(Sampler(Y, model, adjacency, compiled), draws, burn, 1, seeds)
    A, B, Sigma_A, Sigma_B, _ = drawn.pooled()
    found = _spillovers(A, B, level)
    for dim, Sigma in (("category", Sigma_A), ("area", Sigma_B)):
        found |= {f"{dim}_{name}": value for name, value in _network(Sigma, grouped).items()}
    return {name: np.asarray(value) for name, value in found.items()}
