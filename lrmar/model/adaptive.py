"""The adaptive baseline: a state-space model for the rates behind the counts.

    log rate = log days + season and covariates + the category's citywide state + the area's state

The season comes from `season.py`, the months to skip or to restart at from `events.py`, and the two
states from `states.py`. All use only the months that are given, so a backtest cannot leak.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lrmar.model.baseline import SEASON_COLUMNS, Baseline, Noise, Uptake, design
from lrmar.model.counts import expected_log, poisson_slope, poisson_variance
from lrmar.model.events import ALL, LONGEST, Event, covered, find_events
from lrmar.model.kalman import OUTLIER, READ, TRANSITION, Filter, deviance
from lrmar.model.linalg import Array
from lrmar.model.season import Effects, fit_effects
from lrmar.model.states import Readings, fit_areas, fit_city

# An event is large if it moves a log rate by more than this.
LARGE = 0.5
# The season is estimated again if a large event covers this share of a month's reports.
SPOILT = 0.1
# While a large break is young, one forecast path in this many goes back to the earlier level.
RETURNING = 12


@dataclass(frozen=True)
class CountBaseline(Baseline):
    """The adaptive baseline, fitted to T months of K × Q series with p regressors.

    Attributes:
        start: The first month, counted from January 1970; NaN if the calendar is not known.
        coefficients, city_sd, local_sd: As in `season.Effects`.
        anchor: (p,). The regressors' recent mean, whose effect the level has already absorbed.
        expected, excess: (T, K, Q). Each month's expected count, and the variance of its log
            rate, from the months before it.
        values: (T, K, Q). The expected log(1 + count), or the actual one during an event that has
            ended and at the start of a break, which the autoregression should not see.
        state, covariance, variances: The Filter for next month, citywide and local added up.
        city_variances: (4, K, 1). The citywide part of `variances`.
        city_gains, local_gains: (3, K, 1) and (3, K, Q). What the two filters would add to next
            month's states for a relative error of 1.
        shares: (K, Q). Each area's weight in its category's citywide error.
        slope: (K, Q). The change in log(1 + count) for a unit change in the log rate.
        events: The outliers, spells and breaks, in order of time.
    """

    trend: ClassVar[bool] = False  # type: ignore[misc]
    start: Array
    coefficients: Array
    city_sd: Array
    local_sd: Array
    anchor: Array
    expected: Array
    excess: Array
    values: Array
    state: Array
    covariance: Array
    variances: Array
    city_variances: Array
    city_gains: Array
    local_gains: Array
    shares: Array
    slope: Array
    events: tuple[Event, ...]

    @property
    def months(self) -> int:
        return len(self.values)

    @property
    def effects(self) -> Array:
        return self.coefficients * self.slope

    @property
    def gains(self) -> Uptake:
        shared = (self.city_gains - self.local_gains) * self.slope
        return Uptake(self.local_gains, shared, self.shares / self.slope)

    @property
    def city_gain(self) -> Array:
        """(K,). The share of a citywide error that next month's rate takes up."""
        return READ @ self.city_gains[..., 0]

    @property
    def local_gain(self) -> Array:
        """(K,). The same for an area's own error, averaged over areas."""
        return READ @ self.local_gains.mean(axis=-1)

    @property
    def loading(self) -> Array:
        """(K, Q). How strongly each area's log(1 + count) follows its category's rate."""
        return self.slope / self.slope.mean(axis=1, keepdims=True)

    def filter(self) -> Filter:
        """Return what is known of the log rates before next month."""
        return Filter(self.state, self.covariance, self.variances)

    def fitted(self, covariates: Array) -> Array:
        return self.values.copy()

    def future(self, covariates: Array) -> Array:
        t, ahead, months = self.months + np.arange(len(covariates)), self.filter(), []
        known = np.tensordot(design(t, self.months, False, covariates), self.coefficients, 1)
        for effect, days in zip(known, log_days(self.start, t), strict=True):
            log_rate, excess = ahead.predict()
            months.append(expected_log(days + effect + log_rate, excess))
            ahead.advance()
        return np.array(months)

    def let_return(self, paths: Array, covariates: Array, rng: np.random.Generator) -> None:
        """Send some paths back to the level before each large, young break, in place.

        Args:
            paths: One month's counts, (path, K, Q).
            covariates: Their values in the fitted months, and on to that of the paths.
            rng: The source of the new counts.
        """
        for event in reversed(self.events):  # where two overlap, the earlier level prevails
            if event.kind != "break" or abs(event.size) <= LARGE:
                continue
            rate, excess = (x[event.start, *event.members] for x in (self.expected, self.excess))
            if event.months >= LONGEST or rate.sum() < 1:  # a start has no earlier level
                continue
            t = np.array([event.start, len(covariates) - 1])
            X, days = design(t, self.months, False, covariates[t]), log_days(self.start, t)
            change = np.tensordot(X[1] - X[0], self.coefficients[:, *event.members], 1)
            log_rate = np.log(rate) - excess / 2 + change + days[1] - days[0]
            returning = paths[RETURNING - 1 :: RETURNING, *event.members]
            returning[:] = rng.poisson(rng.lognormal(log_rate, excess**0.5, returning.shape))

    def errors(self, covariates: Array, noise: Noise) -> Iterator[Array | float]:
        # The season's error is in the past departures already, and so in the noise.
        sources = []
        for j in range(SEASON_COLUMNS, len(self.anchor)):
            city, local = noise()
            sources.append(self.slope * (city * self.city_sd[j] + local * self.local_sd[j]))
        for row in covariates - self.anchor[SEASON_COLUMNS:]:
            yield sum((x * source for x, source in zip(row, sources, strict=True)), start=0.0)


def log_days(start: Array, t: Array) -> Array:
    """Return the log of the length of months t, over that of an average month."""
    if np.isnan(start):
        return np.zeros(len(t))
    first, last = ((int(start) + t + i).astype("M8[M]").astype("M8[D]") for i in (0, 1))
    return np.log((last - first).astype(float) * 12 / 365.25)


def bridge(z: Array) -> Array:
    """Fill NaN with an average of the same series' nearby months."""
    seen = ~np.isnan(z)
    if seen.all():
        return z
    before = np.stack([np.where(seen, z, 0), seen], axis=1)
    after = before.copy()
    for t in range(1, len(z)):
        before[t] += 0.8 * before[t - 1]
        after[-1 - t] += 0.8 * after[-t]
    return np.where(seen, z, (before + after)[:, 0] / (before + after)[:, 1])


def _linearised(city: Filter, local: Filter) -> dict[str, Array]:
    """Return how the filters would react to next month, were it of average length and season."""
    (city_log_rate, city_excess), (local_log_rate, local_excess) = city.predict(), local.predict()
    log_rate, excess = city_log_rate + local_log_rate, city_excess + local_excess
    rate = np.exp(log_rate + excess / 2)
    weight = rate / (1 + local_excess * rate)
    total = weight.sum(axis=1, keepdims=True)
    return {
        "city_gains": np.tensordot(TRANSITION, city.gain(total), 1),
        "local_gains": np.tensordot(TRANSITION, local.gain(rate), 1),
        "shares": weight / total,
        "slope": poisson_slope(expected_log(log_rate, excess)),
    }


def first_month(start: np.datetime64 | None) -> Array:
    """Return a month as `CountBaseline.start` holds it."""
    return np.array(np.nan if start is None else np.array(start, "M8[M]").astype(float))


def effects_and_events(counts: Array, days: Array, X: Array) -> tuple[Effects, tuple[Event, ...]]:
    """Estimate the effects of regressors X, and find the events, in counts with NaN at gaps.

    Each needs the other. If events could have bent the season, both are done again without them.
    """
    seen, T = ~np.isnan(counts), len(counts)

    def both(used: Array) -> tuple[Effects, tuple[Event, ...]]:
        effects = fit_effects(_filled(counts, used), used, days, X)
        exposures = seen * np.exp(days[:, None, None] + effects.fitted)
        return effects, find_events(np.nan_to_num(counts), exposures)

    effects, events = both(seen)
    large = [e for e in events if abs(e.size) > LARGE and (e.temporary or e.provisional(T))]
    reports = np.nansum(counts, axis=0)
    if any(e.months * reports[e.members].sum() > SPOILT * reports.sum() for e in large):
        return both(seen & ~covered(large, counts.shape))
    return effects, events


def _filled(counts: Array, used: Array) -> Array:
    """Bridge the counts that are not used. A series with none to use keeps them all."""
    return bridge(np.where(used | ~used.any(axis=0), counts, np.nan))


def _break_sizes(events: tuple[Event, ...], shape: tuple[int, ...]) -> tuple[Array, Array]:
    """Return the sizes of breaks for the citywide filter, (T, K, 1), and for the areas'."""
    city, local = np.zeros((*shape[:2], 1)), np.zeros(shape)
    for event in events:
        if not event.temporary:
            sizes = city if event.area == ALL else local
            sizes[event.start, *event.members] = event.size
    return city, local


def fit_adaptive(y: Array, covariates: Array, start: np.datetime64 | None = None) -> CountBaseline:
    """Fit the adaptive baseline to log counts y, (T, K, Q), whose first month is `start`."""
    T, first, reported = len(y), first_month(start), np.expm1(y)
    X, days = design(np.arange(T), T, False, covariates), log_days(first, np.arange(T))
    anchor = X[-12:].mean(axis=0)
    effects, events = effects_and_events(reported, days, X - anchor)
    known = days[:, None, None] + effects.fitted

    # The filters skip gaps and ended events alike. Both are bridged to find a place to start.
    seen, skipped = ~np.isnan(y), covered((e for e in events if e.ended(T)), y.shape)
    used = seen & ~skipped
    counts, exposures = np.nan_to_num(reported), seen * np.exp(known)
    rough = _filled(reported, used) / np.exp(known)
    city_breaks, local_breaks = _break_sizes(events, y.shape)
    readings = Readings(counts, exposures, used, local_breaks)
    local, areas, totals, citywide = fit_areas(readings, rough, effects.local_excess)
    readings = Readings(totals, citywide, citywide > 0, city_breaks)
    city, whole = fit_city(readings, rough, effects.city_excess)
    log_rate, excess = known + whole.log_rate + areas.log_rate, whole.excess + areas.excess

    # The autoregression should not pass events round the city, so the baseline takes them whole.
    # Of any other count that is far out, it takes all but a plausible part.
    values, expected = expected_log(log_rate, excess), np.exp(log_rate + excess / 2)
    far = used & (deviance(counts, expected, excess) > OUTLIER**2)
    variance = poisson_variance(values[far]) + poisson_slope(values[far]) ** 2 * excess[far]
    values[far] = y[far] - np.sign(y[far] - values[far]) * OUTLIER / 2 * np.sqrt(variance)
    values = np.where(seen & (skipped | (city_breaks != 0) | (local_breaks != 0)), y, values)

    state = city.state + local.state
    state[0] -= np.tensordot(anchor, effects.coefficients, 1)
    return CountBaseline(
        start=first,
        coefficients=effects.coefficients,
        city_sd=effects.city_sd,
        local_sd=effects.local_sd,
        anchor=anchor,
        expected=expected,
        excess=excess,
        values=values,
        state=state,
        covariance=city.covariance + local.covariance,
        variances=city.variances + local.variances,
        city_variances=city.variances,
        events=events,
        **_linearised(city, local),
    )
