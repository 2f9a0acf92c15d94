"""Put names beside points so that they cover neither each other nor the points."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

Array = np.ndarray

SIZE = 8
# More leader lines than this would confuse a map. So it names no more regions than this, unless
# it has room to name them all, and then each name stays on its region.
_MOST_LEADERS = 7
_ANGLES = np.radians([270, 90, 0, 180, 315, 225, 45, 135, 292, 248, 68, 112, 338, 202, 22, 158])
_STEPS = (0, 3, 6, 10, 15, 22, 32, 45, 60, 80)
_GAPS = np.repeat(_STEPS, len(_ANGLES))
_DIRECTIONS = np.tile(np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]), (len(_STEPS), 1))


def place_labels(
    ax: Axes,
    points: Array,
    labels: Sequence[str],
    radii: Array,
    cover: float = 0.4,
    avoid: Array | None = None,
    regions: Sequence[Array] = (),
) -> None:
    """Label points whose markers have `radii` in points. A radius of 0 prefers the spot itself.

    Give the most important first: the last are left out if they would overlap others, or `cover`
    more than that share of the panel. A label keeps off the points in `avoid` if it easily can,
    and gets a leader line if it had to move far.

    `regions` are shapes to leave in view, such as a map's shaded areas, each given as points spread
    over it. The first are those that the labels name, in the same order.
    """
    if len(labels):
        avoid = np.empty((0, 2)) if avoid is None else avoid
        ax.add_artist(_Labels(ax, points, labels, radii, cover, avoid, regions))


class _Labels(Artist):
    """Arranges its texts just before they are drawn, when the panel has its final size."""

    def __init__(
        self,
        ax: Axes,
        points: Array,
        labels: Sequence[str],
        radii: Array,
        cover: float,
        avoid: Array,
        regions: Sequence[Array],
    ) -> None:
        super().__init__()
        self.set(zorder=0, in_layout=False)
        self.ax, self.points, self.radii, self.cover, self.avoid = ax, points, radii, cover, avoid
        self.regions = regions
        self.arranged_for = np.zeros(2)
        halo = [withStroke(linewidth=2.4, foreground="white", alpha=0.9)]
        style: dict = {"size": SIZE, "ha": "center", "va": "center", "linespacing": 1.05}
        style |= {"path_effects": halo, "parse_math": False, "in_layout": False, "zorder": 5}
        self.texts = [ax.text(x, y, s, **style) for (x, y), s in zip(points, labels, strict=True)]
        line: dict = {"color": "#444444", "lw": 0.5, "zorder": 2.5, "in_layout": False}
        self.leaders = [ax.plot([], [], **line)[0] for _ in labels]

    def draw(self, renderer: Any) -> None:
        scale = 1 / renderer.points_to_pixels(1)
        if np.allclose(self.ax.bbox.size * scale, self.arranged_for, atol=0.5):
            return
        self.arranged_for = self.ax.bbox.size * scale
        for text in self.texts:
            text.set_visible(True)
        halves = np.array([t.get_window_extent(renderer).size for t in self.texts]) * scale / 2 + 1
        to_pixels = self.ax.transData.transform
        anchors, avoid = to_pixels(self.points) * scale, to_pixels(self.avoid) * scale
        regions = [to_pixels(points) * scale for points in self.regions]
        frame = self.ax.bbox.get_points() * scale
        room = self.cover * np.ptp(frame, axis=0).prod()
        n = max(1, int((np.cumsum(4 * halves.prod(axis=1)) <= room).sum()))
        if regions and n < len(anchors):
            n = min(n, _MOST_LEADERS)
        elif n > _MOST_LEADERS:
            regions = []
        centres = np.full_like(anchors, np.inf)
        centres[:n] = _arrange(anchors[:n], halves[:n], self.radii[:n], frame, avoid, regions)
        to_data = self.ax.transData.inverted().transform
        for i, (text, leader) in enumerate(zip(self.texts, self.leaders, strict=True)):
            edge = anchors[i].clip(centres[i] - halves[i], centres[i] + halves[i])
            shown = bool(np.isfinite(centres[i]).all())
            text.set_visible(shown)
            leader.set_data([], [])
            if shown:
                text.set_position(tuple(to_data(centres[i] / scale)))
                if np.hypot(*(edge - anchors[i])) > self.radii[i] + 3:
                    leader.set_data(*to_data(np.array([anchors[i], edge]) / scale).T)


def _spots(anchor: Array, half: Array, radius: float) -> Array:
    """Return the centres that a label may have: rings around its point, the nearest first."""
    reach = (half / np.maximum(np.abs(_DIRECTIONS), 1e-9)).min(axis=1) if radius else 0
    return anchor + _DIRECTIONS * (radius + _GAPS + reach)[:, None]


def _inside(points: Array, spots: Array, half: Array) -> Array:
    """Say, for a label at each spot (rows), which points (columns) it would hide."""
    return (np.abs(spots[:, None] - points) < half).all(axis=2)


def _frame_cost(spots: Array, half: Array, frame: Array, avoid: Array) -> Array:
    """Return each spot's distance, with penalties for leaving the panel and for hiding points."""
    outside = (frame[0] - spots + half).clip(0) + (spots + half - frame[1]).clip(0)
    return _GAPS + 50 * outside.sum(axis=1) + 2 * _inside(avoid, spots, half).sum(axis=1)


def _hiding_cost(
    anchors: Array, i: int, spots: Array, half: Array, regions: Sequence[Array]
) -> Array:
    """Return how far, in points, label `i` would go to avoid what it hides at each spot."""
    cost = np.zeros(len(spots))
    leaders = np.linspace(anchors[i], spots, 10).reshape(-1, 2)
    for j, points in enumerate(regions):
        hidden = _inside(points, spots, half).mean(axis=1)
        if j == i:  # squared, so that a name stays on a region that is much larger than itself
            cost += 1000 * hidden**2
        elif j < len(anchors):
            crossed = _inside(points, leaders, np.full(2, 1.5)).any(axis=1).reshape(-1, len(spots))
            cost += 500 * hidden + 30 * crossed.any(axis=0)
        else:
            cost += 200 * hidden
    return cost


def _crossings(anchors: Array, centres: Array, halves: Array, i: int, spots: Array) -> Array:
    """Count the leader lines that would pass under a label, for label `i` at each spot."""
    others = np.isfinite(centres).all(axis=1) & (np.arange(len(centres)) != i)
    own_lines = np.linspace(anchors[i], spots, 8)[1:-1, :, None]
    under_others = (np.abs(own_lines - centres[others]) < halves[others]).all(axis=3).any(axis=0)
    other_lines = np.linspace(anchors[others], centres[others], 8)[1:-1, None]
    under_own = (np.abs(other_lines - spots[:, None]) < halves[i]).all(axis=3).any(axis=0)
    return under_others.sum(axis=1) + under_own.sum(axis=1)


def _arrange(
    anchors: Array,
    halves: Array,
    radii: Array,
    frame: Array,
    avoid: Array,
    regions: Sequence[Array],
) -> Array:
    """Return each label's centre, or infinity if there is no room for it. All is in points."""
    centres = np.full_like(anchors, np.inf)
    # No label should sit on another's point, even where that has no marker.
    sizes = np.vstack([halves, np.column_stack([radii, radii]).clip(2.5)])
    choices = [_spots(*label) for label in zip(anchors, halves, radii, strict=True)]
    place_costs = [
        _frame_cost(spots, half, frame, avoid) + _hiding_cost(anchors, i, spots, half, regions)
        for i, (spots, half) in enumerate(zip(choices, halves, strict=True))
    ]
    # Overlaps cost little at first, so that a label with no other place can push a neighbour on.
    for strictness in np.geomspace(0.02, 3, 10):
        for i, (spots, half) in enumerate(zip(choices, halves, strict=True)):
            apart = np.abs(spots[:, None] - np.vstack([centres, anchors]))
            covered = np.clip(half + sizes - apart, 0, 2 * sizes).prod(axis=2)
            covered[:, [i, len(halves) + i]] = 0
            clashes = (covered[:, : len(halves)] > 0).sum(axis=1)
            cost = place_costs[i] + strictness * (covered.sum(axis=1) + 60 * clashes)
            cost += 2 * covered[:, len(halves) :].sum(axis=1)
            if regions:  # only then do labels go far enough for their lines to matter
                cost += 15 * strictness * _crossings(anchors, centres, halves, i, spots)
            centres[i] = spots[cost.argmin()]
    for i in range(len(centres)):
        if (np.abs(centres[i] - centres[:i]) < halves[i] + halves[:i] - 1).all(axis=1).any():
            centres[i] = np.inf
    return centres
