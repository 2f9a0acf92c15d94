"""The model written the slow way, with Kronecker products, for the tests to compare with."""

import warnings

import numpy as np
from scipy import stats

import lrmar


def vec(matrix):
    return matrix.ravel(order="F")


def covariance(size, rng):
    root = rng.standard_normal((size, size))
    return root @ root.T / size + 0.5 * np.eye(size)


def log_likelihood(Y, A, B, Sigma_A, Sigma_B):
    errors = [vec(now) - np.kron(B, A) @ vec(before) for before, now in zip(Y, Y[1:], strict=False)]
    return stats.multivariate_normal(cov=np.kron(Sigma_B, Sigma_A)).logpdf(errors).sum()


def regression_posterior(Y, coefficients, shape, Sigma_A, Sigma_B, precision=0.0, mean=0.0):
    """The normal posterior of x, where B ⊗ A = coefficients(x) is affine in x, by dense GLS."""
    size = int(np.prod(shape))
    offset = coefficients(np.zeros(shape))
    slopes = [coefficients(unit.reshape(shape, order="F")) - offset for unit in np.eye(size)]
    P = np.linalg.inv(np.kron(Sigma_B, Sigma_A))
    total, shift = precision * np.eye(size), np.full(size, precision * mean)
    for before, now in zip(Y, Y[1:], strict=False):
        design = np.column_stack([slope @ vec(before) for slope in slopes])
        total += design.T @ P @ design
        shift += design.T @ P @ (vec(now) - offset @ vec(before))
    return np.linalg.solve(total, shift), np.linalg.inv(total)


def moments_of(draw, shape):
    """The exact mean and covariance of a draw that is affine in standard normal noise."""
    mean = vec(draw(np.zeros(shape)))
    root = np.column_stack([vec(draw(e.reshape(shape))) - mean for e in np.eye(np.prod(shape))])
    return mean, root @ root.T


def quick_fit(counts, model=None, draws=60, burn=20, chains=1, **options):
    """A fit too short to converge, with the warnings about that and about gaps silenced."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lrmar.ConvergenceWarning)
        warnings.simplefilter("ignore", lrmar.DataWarning)
        options = {"progress": False, "workers": 1} | options
        return lrmar.fit(counts, model, draws, burn, chains, **options)


def mean_product(posterior, first, second):
    """The posterior mean of second ⊗ first."""
    x, y = (np.concatenate(posterior[name].values) for name in (first, second))
    return np.mean([np.kron(b, a) for a, b in zip(x, y, strict=True)], axis=0)


def distance(estimate, truth):
    return np.linalg.norm(estimate - truth) / np.linalg.norm(truth)
