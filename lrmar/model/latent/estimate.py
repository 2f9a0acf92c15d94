"""Maximise one category's likelihood by Fisher scoring."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from lrmar.model.latent.laplace import Laplace
from lrmar.model.latent.process import Parameters, system
from lrmar.model.linalg import Array

LOWEST = Parameters(-0.99, -1.0, -0.99, 1e-6, 1e-6, -0.99, 1e-6)
HIGHEST = Parameters(0.995, 1.0, 0.99, 10.0, 100.0, 0.99, 10.0)
VARIANCES = ("variance", "overdispersion", "slow_variance")
WITHOUT_MAP = ("persistence", "variance", "overdispersion")
WITH_MAP = (*WITHOUT_MAP, "contagion", "sharing")
SLOW_TERM = ("slow_variance", "slow_sharing")

STEPS, HALVINGS = 25, 6
# The search aims to end within CLOSE standard errors of the maximum. It fails beyond CLOSE_ENOUGH.
CLOSE, CLOSE_ENOUGH = 0.2, 0.7
# A process that multiplies a departure by more than this over the whole record is not tried.
GROWTH = 1e4
# The log likelihood is computed to about this accuracy, so a smaller fall is no fall.
SLACK = 0.02


class Estimate(NamedTuple):
    """The result of the search.

    Attributes:
        fit: The approximation at the best parameters, which are `fit.p`.
        errors: The standard errors of the parameters that were free.
        signal: How many standard errors σ² lies above zero, given the shape of the process.
    """

    fit: Laplace
    errors: dict[str, float]
    signal: float
    converged: bool


def estimate(counts: Array, adjacency: Array, names: Sequence[str] = WITH_MAP) -> Estimate:
    """Estimate the named parameters from counts (T, Q). The others stay at zero."""
    start = Parameters(slow_variance=5e-4 if "slow_variance" in names else 0.0)
    fit = Laplace(counts, start, adjacency)
    # A parameter that the data say nothing about still lies within its bounds.
    least = np.diag((_pick(HIGHEST, names) - _pick(LOWEST, names)) ** -2.0)
    moved, last_gradient = np.zeros((2, len(names)))
    for _ in range(STEPS):
        gradient, information = fit.derivatives(names)
        information += least
        curvature = _corrected(information, moved, last_gradient - gradient)
        step = _scoring_step(fit.p, names, gradient, curvature)
        better = None if step @ gradient < CLOSE**2 else _climb(counts, fit, names, step)
        if better is None:
            break
        moved, last_gradient = _pick(better.p, names) - _pick(fit.p, names), gradient
        fit = better

    errors = dict(zip(names, np.sqrt(np.linalg.inv(information).diagonal()), strict=True))
    pair = [names.index("variance"), names.index("overdispersion")]
    signal = fit.p.variance / np.sqrt(np.linalg.inv(information[np.ix_(pair, pair)])[0, 0])
    return Estimate(fit, errors, signal, bool(step @ gradient < CLOSE_ENOUGH**2))


def _corrected(information: Array, moved: Array, fall: Array) -> Array:
    """Add any curvature that the last step met and the information lacks, or steps would zigzag."""
    missing = fall - information @ moved
    if missing @ moved <= 0:
        return information
    expected = information @ moved
    along = np.outer(expected, expected) / (expected @ moved) ** 2
    return information + (missing @ moved) * along


def _pick(p: Parameters, names: Sequence[str]) -> Array:
    return np.array([getattr(p, name) for name in names])


def _scoring_step(
    p: Parameters, names: Sequence[str], gradient: Array, information: Array
) -> Array:
    """Maximise the quadratic that has this gradient and curvature, near p and within bounds."""
    values, is_variance = _pick(p, names), np.isin(names, VARIANCES)
    lowest = np.maximum(_pick(LOWEST, names), np.where(is_variance, values / 10, values - 0.4))
    highest = np.minimum(_pick(HIGHEST, names), values + 0.4)
    scale = np.sqrt(information.diagonal())
    root = np.linalg.cholesky(information / np.outer(scale, scale))
    bounds = scale * (lowest - values), scale * (highest - values)
    return lsq_linear(root.T, np.linalg.solve(root, gradient / scale), bounds, "bvls").x / scale


def _climb(counts: Array, fit: Laplace, names: Sequence[str], step: Array) -> Laplace | None:
    """Take the step, halved as often as it takes for the likelihood not to fall."""
    for halvings in range(HALVINGS):
        values = _pick(fit.p, names) + step / 2**halvings
        p = fit.p._replace(**dict(zip(names, values, strict=True)))
        radius = np.abs(np.linalg.eigvals(system(p, fit.adjacency).M)).max()
        if radius > GROWTH ** (1 / len(counts)):
            continue
        with suppress(np.linalg.LinAlgError):
            trial = Laplace(counts, p, fit.adjacency, fit.log_rates)
            if trial.log_likelihood > fit.log_likelihood - SLACK:
                return trial
    return None
