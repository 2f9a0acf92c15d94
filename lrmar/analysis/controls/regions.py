"""The map in a control: who borders whom, and how far neighbours share their innovations."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.sparse.csgraph import shortest_path

from lrmar.errors import InputError
from lrmar.model import inputs
from lrmar.model.linalg import Array
from lrmar.model.spec import Model

# Areas this many borders apart, or more, or with no route between them, are treated alike.
FURTHEST = 4
# Keeps a category with no reports, or no local term, from dividing by zero.
TINY = 1e-12


def comparable_borders(neighbours: Any, labelled: xr.DataArray | xr.Dataset) -> Array | None:
    """Return the neighbours as a 0/1 matrix, or None if all pairs of areas are, or none is.

    The areas are in the order of those in `labelled`.
    """
    on_a_map = Model(errors="car", neighbours=neighbours)
    matrix = inputs.adjacency_matrix(on_a_map, labelled["area"])
    if matrix is None or matrix.sum() in (0, matrix.size - len(matrix)):
        return None
    return matrix


def borders(neighbours: Any, labelled: xr.DataArray | xr.Dataset) -> Array:
    """Return `comparable_borders`, and refuse a map that has none."""
    matrix = comparable_borders(neighbours, labelled)
    if matrix is None:
        raise InputError(
            "Neighbours can be compared with other areas only if some pairs of areas are "
            "neighbours and some are not."
        )
    return matrix


def contrast(matrices: Array, borders: Array) -> Array:
    """Return the mean entry of (..., Q, Q) between neighbours, less that between other pairs."""
    near = borders == 1
    far = ~near & ~np.eye(len(borders), dtype=bool)
    return matrices[..., near].mean(axis=-1) - matrices[..., far].mean(axis=-1)


def _by_steps(matrices: Array, borders: Array) -> Array:
    """Replace each entry of (K, Q, Q) by the mean for areas that are as many borders apart.

    The mean over all pairs is taken off, since a placebo's citywide term supplies it. The
    diagonal is zero.
    """
    steps = shortest_path(borders, unweighted=True).clip(max=FURTHEST)
    overall = matrices[:, steps > 0].mean(axis=1, keepdims=True)
    means = np.zeros_like(matrices)
    for step in np.unique(steps[steps > 0]):
        means[:, steps == step] = matrices[:, steps == step].mean(axis=1, keepdims=True) - overall
    return means


def mixing(
    Y: Array, slope: Array, citywide_variance: Array, local_variance: Array, borders: Array
) -> Array:
    """Return for each category a matrix that makes independent local terms regional, (K, Q, Q).

    The correlation between two areas depends on how many borders apart they are. Its shape is
    pooled over the categories of the departures Y (T, K, Q), and each has its own strength. Only
    covariances within a month are matched: those across months are what the placebo is to test.

    The variances are those of the two terms of the log rate, and `slope` is how far each Y moves
    with its log rate.
    """
    covariances, slopes = (np.einsum("tkq,tkr->kqr", x, x) / len(x) for x in (Y, slope))
    # Neighbours are often alike in size, and then even a citywide term shows most between them.
    extra = _by_steps(covariances - citywide_variance[:, None, None] * slopes, borders)
    local = local_variance * slopes[:, borders == 1].mean(axis=1) + TINY
    # The more of a category's variance is counting noise, the less it says about the shape.
    shape = np.tensordot(local / ((Y**2).mean(axis=(0, 2)) + TINY) ** 2, extra, 1)
    shape /= np.linalg.norm(shape) + TINY
    strengths = np.tensordot(extra, shape, 2) / local

    # I + strength · shape must be a correlation matrix, so no eigenvalue may fall below zero.
    values, vectors = np.linalg.eigh(shape)
    strengths = strengths.clip(-1 / (values[-1] + TINY), 1 / (TINY - values[0]))
    roots = np.sqrt((1 + np.outer(strengths, values)).clip(0))
    return vectors * roots[:, None, :] @ vectors.T
