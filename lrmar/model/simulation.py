"""Simulated counts from a model whose parameters are known."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from lrmar.errors import InputError
from lrmar.model.estimation import identified
from lrmar.model.inputs import DIMS
from lrmar.model.linalg import Array
from lrmar.model.spec import Model, whole_number
from lrmar.model.stability import spectral_radius

WARM_UP = 200
# Counts are held in 64 bits, and so are dates, in nanoseconds: the last is in 2262.
MAX_COUNT, MAX_MONTHS = 1e18, 3148


class Simulation(NamedTuple):
    """Simulated `counts`, the `truth` (A, B, Sigma_A, Sigma_B), and the exact `departures` Y."""

    counts: xr.DataArray
    truth: xr.Dataset
    departures: xr.DataArray


def _coefficients(size: int, rank: int, rng: np.random.Generator) -> Array:
    """Draw a matrix of the given rank and spectral radius 1, which is not symmetric."""
    if rank > size:
        raise InputError(f"A {size} × {size} matrix cannot have rank {rank}.")
    L = np.linalg.qr(rng.standard_normal((size, rank)))[0]
    A = L * rng.uniform(0.7, 1, rank) @ (L + 0.4 * rng.standard_normal(L.shape) / size**0.5).T
    return A / np.abs(np.linalg.eigvals(A)).max()


def _covariance(size: int, rng: np.random.Generator) -> Array:
    factors = rng.standard_normal((size, 2))
    return 0.15 * np.eye(size) + 0.04 * factors @ factors.T


def _square(name: str, value: Any, size: int | None = None) -> Array | None:
    """Return a matrix that was given as an array, having checked it."""
    if value is None:
        return None
    try:
        matrix = np.asarray(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a square matrix of numbers, such as [[0.5]].") from error
    if matrix.ndim != 2 or not 0 < len(matrix) == matrix.shape[1]:
        raise InputError(f"{name} must be a square matrix; its shape is {matrix.shape}.")
    if size is not None and len(matrix) != size:
        raise InputError(f"{name} must be {size} × {size} like {name[-1]}, not {matrix.shape}.")
    if not np.isfinite(matrix).all():
        raise InputError(f"{name} must be finite, but it holds NaN or infinity.")
    if "Sigma" in name and (
        not np.allclose(matrix, matrix.T) or np.linalg.eigvalsh(matrix)[0] <= 0
    ):
        raise InputError(f"{name} must be symmetric and positive definite.")
    return matrix


def simulate(
    months: int = 120,
    categories: int = 5,
    areas: int = 4,
    ranks: tuple[int, int] | None = None,
    *,
    A: Any = None,
    B: Any = None,
    Sigma_A: Any = None,
    Sigma_B: Any = None,
    persistence: float = 0.7,
    typical_count: float = 200,
    seed: int = 0,
) -> Simulation:
    """Simulate Y_t = A Y_{t-1} Bᵀ + E_t, add a trend and a season, and round to counts.

    Args:
        months, categories, areas: T, K and Q. Matrices that are given set K and Q instead.
        ranks: The ranks of A and B where they are not given; None is full rank.
        A, B, Sigma_A, Sigma_B: The true matrices. Any left out is drawn at random.
        persistence: The spectral radius of B ⊗ A when both are drawn.
        typical_count: The size of the series. Rounding matters when it is small.
        seed: The same seed gives the same data.

    Returns:
        The counts, the truth and the departures. The truth is scaled as a fit's draws are.

    Examples:
        >>> import lrmar
        >>> city = lrmar.simulate(months=60, categories=3, areas=2, ranks=(1, 1))
        >>> dict(city.counts.sizes)
        {'time': 60, 'category': 3, 'area': 2}
        >>> city.truth.A.shape
        (3, 3)
    """
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    if (T := whole_number("months", months, 1)) > MAX_MONTHS:
        raise InputError(
            f"months must be at most {MAX_MONTHS:,}, where the calendar ends, not {T}."
        )
    A, B = _square("A", A), _square("B", B)
    Sigma_A = _square("Sigma_A", Sigma_A, None if A is None else len(A))
    Sigma_B = _square("Sigma_B", Sigma_B, None if B is None else len(B))
    K = next((len(x) for x in (A, Sigma_A) if x is not None), categories)
    Q = next((len(x) for x in (B, Sigma_B) if x is not None), areas)
    K, Q = whole_number("categories", K, 1), whole_number("areas", Q, 1)
    if not (isinstance(persistence, Real) and 0 <= float(persistence) < 1):
        raise InputError(f"persistence must be a number from 0 to below 1, not {persistence!r}.")
    if not (isinstance(typical_count, Real) and 0 < float(typical_count) < np.inf):
        raise InputError(f"typical_count must be a positive number, not {typical_count!r}.")
    rank_a, rank_b = Model(ranks).ranks or (K, Q)
    A = _coefficients(K, rank_a, rng) * persistence if A is None else A
    B = _coefficients(Q, rank_b, rng) if B is None else B
    Sigma_A = _covariance(K, rng) if Sigma_A is None else Sigma_A
    Sigma_B = _covariance(Q, rng) if Sigma_B is None else Sigma_B
    if spectral_radius(A, B) >= 1:
        raise InputError("B ⊗ A has a spectral radius of 1 or more, so the series would explode.")

    noise = rng.standard_normal((WARM_UP + T, K, Q))
    Y = np.linalg.cholesky(Sigma_A) @ noise @ np.linalg.cholesky(Sigma_B).T
    for t in range(1, len(Y)):
        Y[t] += A @ Y[t - 1] @ B.T
    Y = Y[WARM_UP:]

    time = np.arange(T)[:, None, None]
    baseline = (
        np.log1p(typical_count)
        + rng.normal(0, 0.3, (K, Q))
        + rng.normal(0, 0.3, (K, 1)) * (time / T - 0.5)
        + rng.uniform(0, 0.3, (K, 1)) * np.cos(2 * np.pi * (time - 6) / 12)
    )
    coords = {
        "time": pd.date_range("2000-01-01", periods=T, freq="MS", unit="ns"),
        "category": [f"Category {k + 1}" for k in range(K)],
        "area": [f"Area {q + 1}" for q in range(Q)],
    }
    attrs = {"name": "Simulated city", "credit": "Simulated data, not reports from any real place."}
    if (baseline + Y).max() > np.log(MAX_COUNT):
        raise InputError(
            f"Some counts would exceed {MAX_COUNT:.0e}. The model is for the log of the counts: "
            "use smaller covariances or coefficients, or a smaller typical_count."
        )
    values = np.rint(np.expm1(np.maximum(baseline + Y, 0))).astype(np.int64)
    counts = xr.DataArray(values, coords, DIMS, name="count", attrs=attrs)
    truth = identified(counts, A, B, Sigma_A, Sigma_B)
    return Simulation(counts, truth, counts.copy(data=Y).rename("departure"))
