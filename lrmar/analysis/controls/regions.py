"""The map in a control: who borders whom, and how far neighbours share their innovations."""

from typing import Any

import numpy as np
import xarray as xr

from lrmar.errors import InputError
from lrmar.model import inputs
from lrmar.model.linalg import Array
from lrmar.model.spec import Model

# The strengths of a conditional autoregression (CAR) that a regional placebo chooses among.
STRENGTHS = 1 - np.geomspace(1, 0.01, 40)


def borders(neighbours: Any, labelled: xr.DataArray | xr.Dataset) -> Array:
    """Return the neighbours as a 0/1 matrix, in the order of the areas in `labelled`."""
    on_a_map = Model(errors="car", neighbours=neighbours)
    matrix = inputs.adjacency_matrix(on_a_map, labelled["area"])
    if matrix is None or matrix.sum() in (0, matrix.size - len(matrix)):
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


def _centred_car(strength: float, borders: Array) -> Array:
    """Return a CAR's correlations less their mean, which a placebo's citywide term supplies."""
    degrees = borders.sum(axis=1).clip(1)
    covariance = np.linalg.inv(np.diag(degrees) - strength * borders)
    sd = np.sqrt(covariance.diagonal())
    correlation = covariance / np.outer(sd, sd)
    mean = correlation[~np.eye(len(borders), dtype=bool)].mean()
    return (correlation - mean) / (1 - mean)


def mixing(
    Y: Array, slope: Array, citywide_variance: Array, local_variance: Array, borders: Array
) -> Array:
    """Return for each category a matrix that makes independent local terms regional, (K, Q, Q).

    Each category gets the CAR under which neighbours have the extra covariance that they have in
    the departures Y (T, K, Q). Only covariances within a month are matched. Those from one month
    to the next are what the placebo is there to test. The variances are those of the two terms
    of the log rate, and `slope` is how far each Y moves with its log rate.
    """
    covariances, slopes = (np.einsum("tkq,tkr->kqr", x, x) / len(x) for x in (Y, slope))
    # Neighbours are often alike in size, and then even a citywide term shows most between them.
    extra = contrast(covariances, borders) - citywide_variance * contrast(slopes, borders)
    wanted = extra / (local_variance * slopes[:, borders == 1].mean(axis=1) + 1e-12)
    candidates = np.array([_centred_car(strength, borders) for strength in STRENGTHS])
    nearest = np.abs(wanted[:, None] - contrast(candidates, borders)).argmin(axis=1)
    # The symmetric root keeps two categories tied in the same area, whatever their strengths.
    values, vectors = np.linalg.eigh(candidates[nearest])
    return vectors * np.sqrt(values.clip(0))[:, None, :] @ vectors.mT
