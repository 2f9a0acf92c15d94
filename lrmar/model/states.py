"""The two filters of the adaptive baseline: each area's standing, and each category citywide.

Each is run first with every candidate set of variances, and then with their weighted average.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from lrmar.model.kalman import CLIP, OUTLIER, TRANSITION, Filter, deviance
from lrmar.model.linalg import Array


def candidates(lasting: list, slopes: list, fading: list, sizes: list) -> Array:
    """Return sets of a Filter's variances, (4, set), for a rate whose changes have variance 2.

    Of those changes a share is `lasting`, a share of the rest is `fading`, and what is left is
    gone in a month. `sizes` allow for the variance having been misjudged.
    """
    a, slope, b, size = np.array(list(product(lasting, slopes, fading, sizes))).T
    transient = (1 - a) * b / (1 - TRANSITION[2, 2])
    return np.array([2 * a * size, slope, transient * size, (1 - a) * (1 - b) * size])


CITY = candidates(
    [0.001, 0.025, 0.15, 0.4, 0.8], [1e-9, 5e-6, 8e-5], [0.005, 0.15, 0.5, 0.9], [0.4, 1, 1.6]
)
LOCAL = candidates([0.0003, 0.015, 0.1, 0.6], [1e-12], [0.005, 0.25, 0.8], [0.4, 1])
# Besides its own evidence, a series borrows that of this many average neighbours.
CITY_POOL, LOCAL_POOL = 3, 4
# The areas' variances are chosen on this many of the last months.
SPAN = 96
# A citywide filter adapts quickly by itself, so it is left to do so for larger errors.
CITY_PATIENCE = 2


class Readings(NamedTuple):
    """What a filter is shown. Months come first.

    Attributes:
        counts, exposures: Both are 0 where a count is missing.
        used: Whether to learn from each count. One that is not used is still scored.
        breaks: The size of the break in each month, or 0.
    """

    counts: Array
    exposures: Array
    used: Array
    breaks: Array

    def since(self, first: int, precision: type) -> "Readings":
        """Return the months from `first` on, as floats of that precision."""
        counts, exposures, used, breaks = (x[first:] for x in self)
        return Readings(
            counts.astype(precision), exposures.astype(precision), used, breaks.astype(precision)
        )


class Month(NamedTuple):
    """What a filter expected of a month, or of each month in turn.

    Attributes:
        log_rate, excess: The mean and variance of its part of the log rate, from earlier months.
        actual, mean: The count, and what was expected. The mean is 0 if there was no forecast.
    """

    log_rate: Array
    excess: Array
    actual: Array
    mean: Array

    def loss(self, patience: float = 1) -> Array:
        """Return minus twice the log predictive likelihood, up to a constant, and with a cap."""
        count = self.actual * (self.mean > 0)
        misfit = deviance(count, self.mean + 1e-12, self.excess)
        return np.minimum(misfit, (patience * OUTLIER) ** 2) + np.log1p(self.excess * count)


def pool(count: Array, exposure: Array, excess: Array) -> tuple[Array, Array]:
    """Return one month's count and exposure, each added up over areas with the same weights.

    The weights make the total vary as a Poisson count would, and mute an area that is far out.
    """
    total, citywide = count.sum(axis=-1), exposure.sum(axis=-1)
    for _ in range(2):
        mean = exposure * (total / (citywide + 1e-20))[..., None]
        weight = 1 / np.maximum(1 + excess * mean, (count - mean) ** 2 / (9 * mean + 9))
        total, citywide = np.vecdot(weight, count), np.vecdot(weight, exposure)
    return total[..., None], citywide[..., None]


def _learn(states: Filter, month: Month, used: Array, size: Array) -> None:
    """Restart at any break, update on the other counts that are used, and move on a month."""
    if size.any():
        used = used & ~states.restart(size, month.actual * used, month.mean * used)
    states.update(month.actual * used, month.mean * used, states.patience * CLIP)
    states.advance()


def follow_areas(local: Filter, readings: Readings) -> Iterator[tuple[Month, Array, Array]]:
    """Filter each area's standing, given how high its category ran citywide in each month.

    Yields each Month, with the citywide total and its exposure.
    """
    for count, exposure, used, size in zip(*readings, strict=True):
        log_rate, excess = local.predict()
        exposure = exposure * np.exp(log_rate + excess / 2)
        total, citywide = pool(count * used, exposure * (used * np.exp(size)), excess)
        month = Month(log_rate, excess, count, exposure * (total / (citywide + 1e-20)))
        _learn(local, month, used, size)
        yield month, total, citywide


def follow_city(city: Filter, readings: Readings) -> Iterator[Month]:
    """Filter each category's citywide rate."""
    for total, exposure, used, size in zip(*readings, strict=True):
        log_rate, excess = city.predict()
        month = Month(log_rate, excess, total, exposure * np.exp(log_rate + excess / 2))
        _learn(city, month, used, size)
        yield month


def scaled(variances: Array, unit: Array) -> Array:
    """Put candidate variances on a category's scale. A slope's is in absolute terms already."""
    level, slope, transient, noise = variances
    return np.stack(np.broadcast_arrays(level * unit, slope, transient * unit, noise * unit))


def likeliest(sets: Array, loss: Array, borrowed: float, axis: int) -> Array:
    """Average the candidates' standard deviations by predictive likelihood, and square them."""
    loss = loss - loss.min(axis=0)
    # However sure its neighbours are, they cannot overrule a series' own strong evidence.
    loss += borrowed * np.minimum(loss, OUTLIER**2).mean(axis, keepdims=True)
    weights = np.exp((loss.min(axis=0) - loss) / 2)
    return np.tensordot(np.sqrt(sets), weights / weights.sum(axis=0), 1) ** 2


def _unit(excess: Array, counts: Array) -> Array:
    """Return the scale of a category's variances.

    A drift too slow to show from month to month is still some fraction of counting noise.
    That is judged at the size of a month that has reports, so that empty years do not count.
    """
    size = (counts**2).sum(axis=0) / (counts.sum(axis=0) + 1e-9)
    return np.minimum(excess + 0.1 / (size + 1e-9), 1)


def _stacked(months: Sequence[Month]) -> Month:
    return Month(*(np.array(values) for values in zip(*months, strict=True)))


def _trial_precision(readings: Readings) -> type:
    """Choose single precision, which halves a trial's time, unless the counts are too large."""
    return np.float32 if readings.counts.max() < 1e5 else np.float64


def fit_areas(
    readings: Readings, rough: Array, excess: Array
) -> tuple[Filter, Month, Array, Array]:
    """Return the areas' filter after the last month, its track, and citywide totals and exposures.

    `rough` are the counts without their season or gaps, from which the filter starts.
    """
    T, K, Q = rough.shape
    unit = _unit(excess, rough.mean(axis=2, keepdims=True))

    def start(t: int, variances: Array, precision: type = float) -> Filter:
        year = rough[t : t + 12].sum(axis=0) + 0.5
        level = np.log(year / year.mean(axis=1, keepdims=True))
        level_variance = np.minimum(1 / year + 0.3 * unit, 1)
        return Filter.start(level, level_variance, scaled(variances, unit).astype(precision))

    first, precision = max(T - SPAN, 0), _trial_precision(readings)
    trial = start(first, LOCAL[..., None, None] * np.ones((K, Q)), precision)
    loss = np.zeros(trial.state.shape[1:])
    for month, total, _ in follow_areas(trial, readings.since(first, precision)):
        loss += month.loss() + np.log1p(total) / Q  # the last is the price of fitting the total
    local = start(0, likeliest(LOCAL, loss, LOCAL_POOL, axis=2))
    months, totals, citywide = zip(*follow_areas(local, readings), strict=True)
    return local, _stacked(months), np.array(totals), np.array(citywide)


def fit_city(readings: Readings, rough: Array, excess: Array) -> tuple[Filter, Month]:
    """Return the citywide filter after the last month, and its track."""
    unit = _unit(excess, readings.counts)
    year = rough[:12].sum(axis=(0, 2))[:, None] + 0.5
    level = np.log(year / 12 / rough.shape[2])
    level_variance = np.minimum(1 / year + 0.3 * unit, 1)

    def start(variances: Array, precision: type = float) -> Filter:
        variances = scaled(variances, unit).astype(precision)
        return Filter.start(level, level_variance, variances, CITY_PATIENCE)

    precision = _trial_precision(readings)
    trial = start(CITY[..., None, None], precision)
    loss = np.zeros(trial.state.shape[1:])
    for month in follow_city(trial, readings.since(0, precision)):
        loss += month.loss(CITY_PATIENCE)
    city = start(likeliest(CITY, loss, CITY_POOL, axis=1))
    return city, _stacked(list(follow_city(city, readings)))
