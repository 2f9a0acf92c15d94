"""Maps of areas."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from lrmar.plots.labels import place_labels
from lrmar.plots.style import BLUE, INK, RED, group_colour, wrap


def value_map(
    outlines: Any, values: pd.Series, ax: Axes, label: str, signed: bool = False, limit: float = 0
) -> Axes:
    """Shade each area by its value, with a colour bar underneath. One with no value is hatched."""
    shown = values.reindex(outlines.index)
    limit = limit or shown.abs().max() or 1
    if shown.isna().any():
        outlines[shown.isna()].plot(ax=ax, color="white", edgecolor=INK, hatch="////", lw=0.6)
    colours = {"cmap": "RdBu", "vmin": -limit, "vmax": limit} if signed else {"cmap": "viridis"}
    bar = {"orientation": "horizontal", "label": label, "shrink": 0.85, "pad": 0.02}
    outlines.assign(value=shown).plot(
        "value", ax=ax, edgecolor="#777777", linewidth=0.4, legend=True, legend_kwds=bar, **colours
    )
    ax.set_axis_off()
    return ax


def by_area(outlines: Any, values: pd.Series, ax: Axes, label: str, limit: float) -> Axes:
    """Draw signed values from −limit to limit: on a map, or as bars if there are no outlines."""
    if outlines is not None and outlines.index.isin(values.index).any():
        return value_map(outlines, values, ax, label, signed=True, limit=limit)
    ax.barh(range(len(values)), values, color=np.where(values > 0, BLUE, RED))
    names = [wrap(name, 40) for name in values.index]
    ax.set_yticks(range(len(values)), names, size=min(8, 220 / len(values)))
    ax.axvline(0, color=INK, lw=0.6)
    reach = 1.05 * limit or 1
    ax.set(xlabel=label, xlim=(-reach, reach), ylim=(len(values) - 0.5, -0.5))
    return ax


def group_map(outlines: Any, groups: pd.Series, ax: Axes) -> Axes:
    """Colour each area by its group, and name it."""
    shown = groups.reindex(outlines.index)
    outlines.plot(ax=ax, color=[group_colour(g) for g in shown], edgecolor="white", linewidth=0.9)
    key = [Patch(color=group_colour(g), label=f"Group {g}") for g in sorted(set(shown))]
    ax.legend(handles=key, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=min(len(key), 5))
    ax.set_axis_off()
    inside = outlines.representative_point().get_coordinates().to_numpy()
    names = [wrap(name, max(9, len(str(name)) // 2 + 1)) for name in outlines.index]
    place_labels(ax, inside, names, np.zeros(len(names)), size=7)
    return ax
