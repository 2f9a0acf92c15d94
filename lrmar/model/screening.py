"""Quick forecasts of many series, against which `events.py` judges each month.

A series' level is its discounted count over its discounted exposure, which is exponential
smoothing for counts. Arrays are (month, series), and an exposure of 0 marks a month as unseen.
"""

from typing import NamedTuple

import numpy as np

from lrmar.model.kalman import deviance
from lrmar.model.linalg import Array

# The share of each month's error that the level takes up.
GAIN = 0.3
# The median of a squared standard normal.
MEDIAN_SQUARE = 0.455
# A month further out than this, in standard deviations, is left out of averages.
TRIM = 3
# In judging how unsettled a series has been of late, a month counts for this much of the next.
MEMORY = 0.93


class Series(NamedTuple):
    """Counts, their exposures, and the months at which their levels start afresh."""

    counts: Array
    exposures: Array
    restarts: Array

    def take(self, *index: object) -> "Series":
        """Index all three arrays alike."""
        return Series(*(x[index] for x in self))  # type: ignore[index]


def smooth(series: Series) -> tuple[Array, Array]:
    """Return each month's level from the months before it, and that level's relative variance."""
    counts, exposures, restarts = series
    seen = exposures > 0
    kept = np.where(restarts, 0, 1 - GAIN * seen)[:, None]
    months = np.stack([counts * seen, exposures], axis=1)
    sums = np.empty_like(months)
    sums[0] = _first_year(series)
    for t in range(len(months) - 1):
        sums[t + 1] = kept[t] * sums[t] + months[t]
    reports, exposure = sums[:, 0] + 0.5, sums[:, 1]
    level = np.divide(reports, exposure, out=np.zeros_like(reports), where=exposure > 0)
    return np.where(restarts, 0, level), 1 / reports


def _first_year(series: Series) -> Array:
    """Return the sums from which to start: a typical month of the first year, outages aside."""
    counts, exposures = series.counts[:12], series.exposures[:12]
    seen = exposures > 0
    months = np.maximum(seen.sum(axis=0), 1)
    exposure = exposures.sum(axis=0) / months
    adjusted = counts * seen * exposure / np.where(seen, exposures, 1)
    median = _median(adjusted, seen)
    typical = np.clip(adjusted.sum(axis=0) / months, median - 1, median + 1)
    return np.array([typical, exposure]) / GAIN


def _median(x: Array, among: Array) -> Array:
    """Return the median over months of the entries marked `among`, or 0 if there are none."""
    ordered, n = np.sort(np.where(among, x, np.inf), axis=0), among.sum(axis=0)
    return np.where(n > 0, np.take_along_axis(ordered, n[None] // 2, axis=0)[0], 0)


def _squared_errors(counts: Array, means: Array) -> Array:
    """Return squared errors on the scale on which Poisson counts have a variance of 1."""
    return 4 * (np.sqrt(counts + 3 / 8) - np.sqrt(means + 3 / 8)) ** 2


def overdispersion(counts: Array, means: Array) -> Array:
    """Estimate each series' s in: variance of the error = mean + s · mean². Events are ignored."""
    squares, telling = _squared_errors(counts, means), means > 1
    each_month = (squares / MEDIAN_SQUARE - 1) / np.maximum(means, 1)
    rough = np.maximum(_median(each_month, telling), 0)
    # The median is robust but noisy, so it serves to trim and to weight a mean.
    usual = 1 + rough * means
    weights = telling * (squares < TRIM**2 * usual) * means / usual**2
    beyond = (weights * (squares - 1)).sum(axis=0)
    return np.maximum(beyond / ((weights * means).sum(axis=0) + 1e-12), 0)


def z_scores(counts: Array, means: Array, excess: Array) -> Array:
    """Return signed deviance residuals, which are about standard normal. Unseen months get 0."""
    seen = means > 0
    counts, means = counts * seen, np.where(seen, means, 1)
    return seen * np.copysign(np.sqrt(deviance(counts, means, excess)), counts - means)


def recent_overdispersion(counts: Array, means: Array, usual: Array) -> Array:
    """Return each month's overdispersion: the usual one, raised after a run of large errors."""
    variance = 1 + usual * means
    beyond = (means > 0) * (np.minimum(_squared_errors(counts, means) / variance, TRIM**2) - 1)
    months = np.arange(len(counts))
    weights = np.tril(MEMORY ** np.abs(months[:, None] - months - 1), -1) * (1 - MEMORY)
    return usual + np.maximum(weights @ beyond, 0) * variance / np.maximum(means, 1)


def shared_course(series: Series, group_size: int) -> Array:
    """Return the course that each group of neighbouring columns shares, as a factor on exposures.

    A series that is far out has no say, so one area's outage does not move the others' forecasts.
    """
    means = smooth(series)[0] * series.exposures
    usual = 1 + overdispersion(series.counts, means) * means
    grouped = (len(means), -1, group_size)
    counts, means, usual = (x.reshape(grouped) for x in (series.counts, means, usual))
    ratio = np.ones(1)
    for _ in range(2):
        ordinary = (means > 0) & (_squared_errors(counts, ratio * means) < TRIM**2 * usual)
        weights = ordinary / usual
        ratio = ((np.vecdot(weights, counts) + 1) / (np.vecdot(weights, means) + 1))[..., None]
    # The ratio is to levels that have already taken up a share of each earlier ratio.
    taken_up = 1 + GAIN * (ratio - 1)
    course = ratio * taken_up.cumprod(axis=0) / taken_up
    return np.repeat(course[..., 0], group_size, axis=1)
