"""Each category's persistence, contagion and shared innovations, and their pooled estimates."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from lrmar.analysis.controls.regions import comparable_borders
from lrmar.analysis.latent.checks import FEWEST_MONTHS, whole_counts
from lrmar.errors import DataWarning, InputError
from lrmar.model.latent.estimate import SLOW_TERM, WITH_MAP, WITHOUT_MAP, estimate
from lrmar.model.linalg import Array
from lrmar.model.parallel import cores, in_parallel, progress_bar

# Time grows with the cube of the number of areas, and memory with its square.
MOST_AREAS = 80
# A category is not tried with fewer reports than this in the average area and month.
FEWEST_REPORTS = 0.5
# It is reported if σ² is LEAST_SIGNAL standard errors above zero, and ρ and γ are known this well.
LEAST_SIGNAL, LARGEST_ERROR = 3.0, 0.2
# The likelihood's curvature understates the errors where the signal is weak, so each is multiplied
# by 1 + WIDENING / signal. The constant was chosen by simulation, and checked on other draws.
WIDENING = 1.5
# Fewer counts than this are fitted sooner than another process could start.
SMALL_CITY = 30_000

RANGES = {
    "persistence": (-1, 1),
    "contagion": (-1, 1),
    "sharing": (-1, 1),
    "overdispersion": (0, np.inf),
    "variance": (0, np.inf),
}
POOLED = ("persistence", "contagion", "sharing")
ENDS = ("", "_lower", "_upper")
COLUMNS = [name + end for name in ("persistence", "half_life", *list(RANGES)[1:]) for end in ENDS]
Z = stats.norm.ppf(0.975)


def latent_dynamics(
    counts: xr.DataArray,
    neighbours: Any = None,
    *,
    slow: bool = False,
    workers: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Estimate how each category's local rates persist and spread, net of counting noise.

    A count is negative binomial. Its log mean is the area's own quadratic trend and season, plus
    a citywide term that is free in every month, plus a latent local rate x:

        x[t] = (ρ I + γ W) x[t − 1] + e[t],    e[t] ~ N(0, σ² C(λ))

    W averages over each area's neighbours, and C is the correlation matrix of a conditional
    autoregression. The rates, trends and citywide term are integrated out of the likelihood by
    Laplace's approximation, and the intervals come from its curvature, widened where the signal
    is weak.

    γ is an association. Regional movements that last longer than local ones give a positive γ with
    no contagion, and `slow=True` allows for them if they resemble a conditional autoregression.
    Ones that fade sooner give a negative γ. Reports that move next door for a single month, leaving
    the rates as they were, do not show in γ.

    Args:
        counts: (time, category, area), in whole numbers, with NaN at gaps. At most 80 areas.
        neighbours: The table from `lrmar.adjacency`, or pairs of area names. An area may have no
            neighbours. With None, γ and λ are left out of the model and their columns are empty.
        slow: Add a second latent term, which has a persistence of 0.97, its own shared innovations
            and no contagion. The columns then describe the quick term. It takes thrice as long.
        workers, progress: As for `lrmar.fit`.

    Returns:
        A row for each category, with `persistence` (ρ), its `half_life` in months, `contagion`
        (γ; displacement, if negative), `sharing` (λ), `overdispersion` (α, where a count of mean
        μ has variance μ + α μ²) and `variance` (σ²). Each has a 95% interval, as in
        `contagion_lower` and `contagion_upper`. A category with too little signal has no numbers,
        and its `note` says so.

        The table's `attrs["pooled"]` is a dictionary with the same names. It holds the mean ρ, γ
        and λ of the categories that have numbers, from a random-effects meta-analysis that
        treats them as independent, and how many such `categories` there are.

    Raises:
        InputError: If the counts have fractions or over 80 areas, or a neighbour is unknown.

    Examples:
        >>> import lrmar
        >>> homes = lrmar.load_toronto().sel(category=["Break-in at home"])
        >>> rates = latent_dynamics(homes, None, progress=False)
        >>> round(float(rates.persistence.iloc[0]), 1)
        0.5
    """
    counts = whole_counts(counts)
    _, K, Q = counts.shape
    if Q > MOST_AREAS:
        raise InputError(
            f"latent_dynamics takes at most {MOST_AREAS} areas, and these counts have {Q}. Its "
            "time grows with the cube of their number. Merge them into larger ones, or select some."
        )
    adjacency = _adjacency(neighbours, counts)
    names: tuple[str, ...] = WITH_MAP if adjacency.any() else WITHOUT_MAP
    if slow:
        names += SLOW_TERM if adjacency.any() else SLOW_TERM[:1]
    workers = 1 if workers is None and counts.size < SMALL_CITY else min(cores(workers), K)
    tasks = [(each, adjacency, names) for each in counts.values.astype(float).swapaxes(0, 1)]
    rows = []
    with progress_bar(K, "Fitting latent rates", " categories", progress) as bar:
        for row in in_parallel(_row, tasks, workers):
            rows.append(row)
            bar.update()

    found = pd.DataFrame(rows, counts.get_index("category"))
    table = _with_half_life(found).reindex(columns=[*COLUMNS, "note"])
    table.attrs["pooled"] = _pooled(found)
    return table


def _adjacency(neighbours: Any, counts: xr.DataArray) -> Array:
    """Return the neighbours as a matrix, which is all zero if there is no map to learn from."""
    Q = counts.sizes["area"]
    if neighbours is None:
        return np.zeros((Q, Q))
    matrix = comparable_borders(neighbours, counts)
    if matrix is None:
        warnings.warn(
            "Contagion and shared innovations are left out, because they can be measured only if "
            "some pairs of areas are neighbours and some are not.",
            DataWarning,
            stacklevel=3,
        )
        return np.zeros((Q, Q))
    return matrix


def _row(counts: Array, adjacency: Array, names: Sequence[str]) -> dict[str, Any]:
    """Return one category's estimates with their errors and intervals, or why there are none."""
    if (~np.isnan(counts)).any(axis=1).sum() < FEWEST_MONTHS:
        return {"note": f"too little signal: under {FEWEST_MONTHS} months"}
    if np.nanmean(counts) < FEWEST_REPORTS:
        return {"note": "too little signal: too few reports"}
    if np.nansum(counts, axis=0).astype(bool).sum() < 2:
        return {"note": "too little signal: one area cannot be told from the city"}
    try:
        fit, errors, signal, converged = estimate(counts, adjacency, names)
    except np.linalg.LinAlgError:
        return {"note": "the most probable rates were not found"}
    error = max(errors["persistence"], errors.get("contagion", 0))
    if not (signal >= LEAST_SIGNAL and error <= LARGEST_ERROR):
        return {"note": "too little signal beside the counting noise"}
    if not converged:
        return {"note": "the likelihood's maximum was not found"}

    row: dict[str, Any] = {"note": ""}
    for name in RANGES.keys() & errors.keys():
        value, error = getattr(fit.p, name), errors[name] * (1 + WIDENING / signal)
        row |= _interval(name, value, Z * error) | {f"{name}_error": error}
        if name == "sharing":
            # λ is better known near ±1, so its interval is made on Fisher's scale for correlations.
            ends = np.tanh(np.arctanh(value) + np.array([-Z, Z]) * error / (1 - value**2))
            row["sharing_lower"], row["sharing_upper"] = ends
    return row


def _interval(name: str, value: float, margin: float) -> dict[str, float]:
    ends = np.clip([value, value - margin, value + margin], *RANGES[name])
    return {name + end: float(each) for end, each in zip(ENDS, ends, strict=True)}


def _with_half_life(table: pd.DataFrame) -> pd.DataFrame:
    """Add the months in which ρ halves a departure: none if ρ ≤ 0, and infinitely many at 1."""
    rho = table.reindex(columns=[f"persistence{end}" for end in ENDS]).clip(lower=0)
    with np.errstate(divide="ignore"):
        months = np.log(2) / np.abs(np.log(rho))
    return table.join(months.set_axis([f"half_life{end}" for end in ENDS], axis=1))


def _pooled(found: pd.DataFrame) -> dict[str, float]:
    found = found[found.note == ""]
    pooled: dict[str, float] = {}
    for name in found.columns.intersection(POOLED):
        mean, margin = random_effects(found[name].to_numpy(), found[f"{name}_error"].to_numpy())
        pooled |= _interval(name, mean, margin)
    row = _with_half_life(pd.DataFrame([pooled])).iloc[0]
    kept = [name + end for name in (*POOLED, "half_life") for end in ENDS]
    return row.reindex(kept).to_dict() | {"categories": len(found)}


def random_effects(values: Array, errors: Array) -> tuple[float, float]:
    """Return the mean of estimates whose true values may differ, and its 95% margin.

    The variance between them is DerSimonian and Laird's. The margin is Hartung and Knapp's, with
    a standard error that is never below the usual one.
    """
    if len(values) == 1:
        return values[0], Z * errors[0]
    df, weights = len(values) - 1, errors**-2.0
    scatter = weights @ (values - np.average(values, weights=weights)) ** 2
    between = max(scatter - df, 0) / (weights.sum() - weights @ weights / weights.sum())
    weights = 1 / (errors**2 + between)
    mean = np.average(values, weights=weights)
    inflation = max(weights @ (values - mean) ** 2 / df, 1)
    return mean, stats.t.ppf(0.975, df) * np.sqrt(inflation / weights.sum())
