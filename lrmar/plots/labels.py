"""Put names beside points so that they cover neither each other nor the points."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

Array = np.ndarray

_ANGLES = np.radians([270, 90, 0, 180, 315, 225, 45, 135, 292, 248, 68, 112, 338, 202, 22, 158])
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


def place_labels(
    ax: Axes, points: Array, labels: Sequence[str], radii: Array, size: float = 7.5
) -> None:
    """Label points whose markers have `radii` in points. A radius of 0 prefers the spot itself.

    Call it last: it fixes the figure's layout. A label that had to move far gets a leader line.
    """
    figure = ax.get_figure(root=True)
    assert figure is not None
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    scale = 72 / figure.dpi
    anchors, frame = ax.transData.transform(points) * scale, ax.bbox.get_points() * scale
    halo = [withStroke(linewidth=2, foreground="white", alpha=0.85)]
    style = {"size": size, "ha": "center", "va": "center", "linespacing": 0.95, "zorder": 5}
    texts = [ax.text(0, 0, label, style, path_effects=halo, parse_math=False) for label in labels]
    halves = np.array([text.get_window_extent().size for text in texts]) * scale / 2 + 0.8
    centres = np.full_like(anchors, 1e6)
    gaps = np.repeat([0, 5, 11, 20, 32], len(_DIRECTIONS))
    directions = np.tile(_DIRECTIONS, (5, 1))
    sizes = np.vstack([halves, np.column_stack([radii, radii])])
    for _ in range(6):
        for i, half in enumerate(halves):
            reach = (half / np.maximum(np.abs(directions), 1e-9)).min(axis=1) if radii[i] else 0
            spots = anchors[i] + directions * (radii[i] + gaps + reach)[:, None]
            apart = np.abs(spots[:, None] - np.vstack([centres, anchors]))
            covered = np.clip(half + sizes - apart, 0, 2 * sizes).prod(axis=2)
            covered[:, i] = 0
            outside = (frame[0] - spots + half).clip(0) + (spots + half - frame[1]).clip(0)
            centres[i] = spots[(3 * covered.sum(axis=1) + 20 * outside.sum(axis=1) + gaps).argmin()]
    moved = ax.transData.inverted().transform(centres / scale)
    clearance = np.hypot(*(np.abs(centres - anchors) - halves).clip(0).T) - radii
    for text, spot, point, far in zip(texts, moved, points, clearance > 4, strict=True):
        text.set_position(spot)
        if far:
            line = {"arrowstyle": "-", "linewidth": 0.5, "color": "#444444", "patchA": text}
            ax.annotate("", point, spot, arrowprops=line | {"shrinkA": 0, "shrinkB": 0}, zorder=2.5)
