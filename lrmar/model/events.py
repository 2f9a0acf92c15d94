"""Find outliers, spells and breaks: runs of months that leave the forecast made before them.

One rule serves them all. An event begins when counts move far from that forecast. If they come
back within `LONGEST` months it was temporary, and its months are skipped like missing ones. If
not, it is a break, and the level starts afresh. The rule is applied to the city's total, then to
the totals by category and by area, and then to single series.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from lrmar.model import screening
from lrmar.model.kalman import OUTLIER, deviance
from lrmar.model.linalg import Array
from lrmar.model.screening import Series, z_scores

# The longest temporary event, in months.
LONGEST = 6
# An event's first month is ONSET standard deviations out. Unless it is OUTLIER out, the months
# must then add up, less ALLOWANCE each, to more than THRESHOLD. That sum is a CUSUM.
ONSET, ALLOWANCE, THRESHOLD = 2.0, 1.5, 4.5
# A forecast's overdispersion grows by this share for each further month ahead.
WIDENING = 0.25
# A return may fall short, and the parts of a total may differ, by these shares of an event's size.
RETURN_SLACK, PART_SLACK = 0.15, 0.3

# In place of a category's or an area's position.
ALL = -1
KINDS = ("outlier", "spell", "break", "new")


class Event(NamedTuple):
    """Something that happened to one series, or to all those of a total.

    Attributes:
        start: Its first month, counted from 0.
        months: How long it lasted, or for a break, how long it has lasted so far.
        category, area: Positions, or ALL.
        kind: An "outlier" is one month, and a "spell" is several that ended in a return. A "break"
            has not ended. A series is "new" if its first reports are in the last month.
        size: The log of its count over the forecast, in its first months (LONGEST + 1 at most).
    """

    start: int
    months: int
    category: int
    area: int
    kind: str
    size: float

    @property
    def temporary(self) -> bool:
        """Whether the earlier level still holds. Otherwise a new one starts in its first month."""
        return self.kind in ("outlier", "spell")

    @property
    def span(self) -> slice:
        """Its months."""
        return slice(self.start, self.start + self.months)

    @property
    def members(self) -> tuple[slice, slice]:
        """Its categories and its areas."""
        k, q = (slice(None) if i == ALL else slice(i, i + 1) for i in (self.category, self.area))
        return k, q

    def ended(self, months: int) -> bool:
        """Say whether a return has been seen, given this many months so far."""
        return self.temporary and self.start + self.months < months

    def provisional(self, months: int) -> bool:
        """Say whether later counts could still end it or prolong it, given this many so far."""
        return self.start + self.months == months and self.months <= LONGEST


def covered(events: Iterable[Event], shape: tuple[int, ...]) -> Array:
    """Mark the months and series of these events, (T, K, Q)."""
    marked = np.zeros(shape, dtype=bool)
    for event in events:
        marked[event.span, *event.members] = True
    return marked


def find_events(counts: Array, exposures: Array) -> tuple[Event, ...]:
    """Return the events in counts, (T, K, Q), in order of time.

    `exposures` hold the known effects of days, season and covariates, and 0 for a missing count.
    """
    _, K, Q = counts.shape
    cells = Series(counts, exposures.copy(), np.zeros(counts.shape, dtype=bool))
    # The axes to sum over. A total that is also a smaller total, or a cell, is judged as that.
    scopes: list[tuple[int, ...]] = [(1, 2), (2,), (1,), ()]
    if K == 1 or Q == 1:
        scopes = [(2,), ()] if Q > 1 else [(2,)]
    found = [event for axes in scopes for event in _search(cells, axes)]
    return tuple(sorted(found))


def _search(cells: Series, axes: tuple[int, ...]) -> Iterator[Event]:
    """Yield the events in the totals over `axes`, and mend `cells` for each."""
    T, K, Q = cells.counts.shape
    series = _totals(cells, axes)
    if 2 not in axes:  # an area is judged against the other areas
        series.exposures[:] *= screening.shared_course(series, Q)
    categories, areas = [ALL] if 1 in axes else range(K), [ALL] if 2 in axes else range(Q)
    places = [(k, q) for k in categories for q in areas]
    for event, excess in _scan(series, places, len(areas)):
        if not axes or Q == 1 or _shared(event, cells, excess):
            _mend(cells.take(slice(None), *event.members), event)
            yield event


def _totals(cells: Series, axes: tuple[int, ...]) -> Series:
    """Add up cells, with each one's exposure weighted by its size, as (month, series)."""
    counts = cells.counts * (cells.exposures > 0)
    size = (counts.sum(axis=0) + 0.5) / (cells.exposures.sum(axis=0) + 1e-9)
    totals = counts.sum(axes), (size * cells.exposures).sum(axes), cells.restarts.all(axes)
    return Series(*(x.reshape(len(counts), -1) for x in totals))


def _mend(series: Series, event: Event) -> None:
    """Skip a temporary event's months, or restart at a break, in place."""
    if event.temporary:
        series.exposures[event.span] = 0
    else:
        series.restarts[event.start] = True


def _scan(
    series: Series, places: list[tuple[int, int]], group_size: int
) -> Iterator[tuple[Event, float]]:
    """Yield each series' events, and its overdispersion.

    An event spoils the forecasts after it. So each round takes only the first event of each
    series, mends it, and forecasts that series again.
    """
    T, S = series.counts.shape
    level, level_variance = screening.smooth(series)
    usual = screening.overdispersion(series.counts, level * series.exposures)
    if group_size > 1:  # a series too small to show its overdispersion borrows its neighbours'
        typical = np.median(usual.reshape(-1, group_size), axis=1)
        usual = np.maximum(usual, np.repeat(typical, group_size))
    columns, judged = np.arange(S), np.zeros(S, dtype=int)
    while True:
        part = series.take(slice(None), columns)
        means = level * part.exposures
        excess = screening.recent_overdispersion(part.counts, means, usual[columns])
        excess = np.maximum(excess, level_variance)
        first = z_scores(part.counts, means, excess)
        t, s = np.nonzero((np.abs(first) > ONSET) & (np.arange(T)[:, None] >= judged[columns]))
        ahead = _Ahead.of(part, level, excess, t, s)
        begun = np.flatnonzero(ahead.begins_event())
        earliest = begun[np.unique(s[begun], return_index=True)[1]]
        if not earliest.size:
            return
        for i in earliest:
            column, start = columns[s[i]], int(t[i])
            one = series.take(slice(None), column)
            kind, months = _classify(_Ahead(*(x[i] for x in ahead)), one, start)
            size = np.log((ahead.counts[i, :months].sum() + 0.3) / ahead.means[i, :months].sum())
            category, area = places[column]
            event = Event(start, months, category, area, kind, float(size))
            yield event, usual[column]
            _mend(one, event)
            judged[column] = start + (months if event.temporary else 1)
        columns = columns[s[earliest]]
        level, level_variance = screening.smooth(series.take(slice(None), columns))


class _Ahead(NamedTuple):
    """A month and the LONGEST after it (the last axis), beside the forecast made before them.

    `z` is signed so that the first month's is positive. An unseen month has a mean of 0.
    """

    counts: Array
    means: Array
    excess: Array
    z: Array

    @classmethod
    def of(cls, series: Series, level: Array, excess: Array, t: Array, s: Array) -> "_Ahead":
        t, s, lead = t[:, None], s[:, None], np.arange(LONGEST + 1)
        later = np.minimum(t + lead, len(level) - 1)
        comparable = (t + lead < len(level)) & (series.restarts[later, s].cumsum(axis=1) == 0)
        means = level[t, s] * series.exposures[later, s] * comparable
        counts, excess = series.counts[later, s] * (means > 0), excess[t, s] * (1 + WIDENING * lead)
        z = z_scores(counts, means, excess)
        return cls(counts, means, excess, z * np.sign(z[:, :1]))

    def cusum(self) -> Array:
        """Say, for each month, whether the CUSUM has passed the threshold without running out."""
        steps = (np.minimum(self.z, OUTLIER) - ALLOWANCE) * (self.means > 0)
        sums = steps.cumsum(axis=-1)
        return (sums > THRESHOLD) & (np.minimum.accumulate(sums, axis=-1) > 0)

    def begins_event(self) -> Array:
        """Say whether an event begins in the first month, and not by chance just after it."""
        first, second = self.z[..., 0], self.z[..., 1]
        return (first > OUTLIER) | (self.cusum().any(axis=-1) & (2 * first > second))


def _classify(ahead: _Ahead, series: Series, start: int) -> tuple[str, int]:
    """Return an event's kind and length. The length is the one that fits its months best."""
    remaining = len(series.counts) - start
    if remaining == 1 and not series.counts[:start].any():
        return "new", 1
    if not ahead.cusum().any():
        return "outlier", 1
    counts, means, excess, z = ahead
    # Row d supposes that the first d + 1 months share a level, and that the others are back.
    inside = np.tri(LONGEST + 1, dtype=bool)
    ratio = ((counts.cumsum() + 0.3) / means.cumsum())[:, None]
    away = z_scores(counts, ratio * means, excess)
    slack = (RETURN_SLACK * np.minimum(np.abs(np.log(ratio)), 1)) ** 2
    back = (z > 0) * z_scores(counts, means, excess + slack)
    # An outage is often uneven, so its months are forgiven more than those of a return.
    misfit = np.where(inside, np.minimum(away**2, 9), np.minimum(back**2, OUTLIER**2)).sum(axis=1)
    # A return has to be seen, and costs one more parameter.
    misfit[:-1] += np.where(means[1:] > 0, 2, np.inf)
    months = int(misfit.argmin()) + 1
    if months > LONGEST:
        return "break", remaining
    return "outlier" if months == 1 else "spell", months


def _shared(event: Event, cells: Series, excess: float) -> bool:
    """Say whether one event in a total explains its parts better than events of their own would.

    An event costs as much as a misfit of OUTLIER standard deviations, so no part costs more.
    """
    months = event.months if event.temporary else min(event.months, 3)
    first = max(event.start - 12, 0)
    part = cells.take(slice(first, max(event.start + months, 12)), *event.members)
    level = screening.smooth(part)[0][event.start - first]
    during = slice(event.start - first, event.start - first + months)
    means = level * part.exposures[during] * (part.restarts[during].cumsum(axis=0) == 0)
    counts, means = (part.counts[during] * (means > 0)).sum(axis=0), means.sum(axis=0) + 1e-9
    ratio = (counts.sum() + 0.3) / means.sum()
    slack = (PART_SLACK * min(abs(np.log(ratio)), 1)) ** 2
    for axis in (0, 1):
        actual, expected = counts.sum(axis), means.sum(axis)
        if len(actual) > 1:
            noise = 2 * excess + screening.GAIN / (expected / months + 0.1)
            apart = np.minimum(deviance(actual, expected, noise), OUTLIER**2)
            together = np.minimum(deviance(actual, ratio * expected, noise + slack), OUTLIER**2)
            if together.sum() + OUTLIER**2 > apart.sum():
                return False
    return True
