"""Maps of areas. Each names its areas, or as many of them as its panel has room for."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from lrmar.errors import InputError
from lrmar.plots.labels import place_labels
from lrmar.plots.style import AMOUNT, CHANGE, FALL, INK, RISE, group_colour, wrap

_DOT: dict = {"s": 14, "color": INK, "edgecolors": "white", "linewidths": 0.5, "zorder": 3}


def _spread_over(outline: Any) -> np.ndarray:
    """Return the points of a grid that fall in an outline, or one point if it is very thin."""
    west, south, east, north = outline.bounds
    x, y = np.meshgrid(np.linspace(west, east, 12), np.linspace(south, north, 12))
    within = shapely.contains_xy(outline, x, y)
    if not within.any():
        return shapely.get_coordinates(outline.representative_point())
    return np.column_stack([x[within], y[within]])


def _name_areas(
    outlines: Any,
    areas: Sequence[Any],
    ax: Axes,
    cover: float = 0.4,
    dotted: Sequence[Any] = (),
    shaded: bool = False,
) -> None:
    """Finish a map with the names of `areas`, the most important first.

    On a `shaded` map, a name that would hide its area moves aside, with a line back to it.
    """
    if unknown := [area for area in areas if area not in outlines.index]:
        raise InputError(f"There is no outline for {unknown[0]!r}, so it cannot be labelled.")
    ax.set_axis_off()
    # The names may use whatever room the panel has around the map.
    ax.set_adjustable("datalim")
    ax.margins(0.02)
    inside = outlines.representative_point().get_coordinates()
    if len(dotted):
        ax.scatter(*inside.loc[list(dotted)].to_numpy().T, **_DOT)
    names = [wrap(name, max(9, len(str(name)) // 2 + 1)) for name in areas]
    radii = np.array([2.5 * (area in dotted) for area in areas])
    points, dots = (inside.loc[list(some)].to_numpy() for some in (areas, dotted))
    named_first = [*areas, *outlines.index.drop(list(areas))]
    regions = list(map(_spread_over, outlines.geometry.loc[named_first])) if shaded else []
    place_labels(ax, points, names, radii, cover, dots.repeat(30, axis=0), regions)


def value_map(
    outlines: Any,
    values: pd.Series,
    ax: Axes,
    label: str,
    signed: bool = False,
    limit: float = 0,
    labels: bool | Sequence[Any] = True,
    dots: pd.Series | None = None,
) -> Axes:
    """Shade each area by its value, with a colour bar underneath. One with no value is hatched.

    Args:
        outlines: The areas' outlines, from `lrmar.load_boundaries`.
        values: A number for each area. Darker is more.
        ax: The panel to draw in.
        label: The title of the colour bar.
        signed: Whether the values are changes. Then brown is a rise and teal a fall.
        limit: With `signed`, the size that gets the darkest colour; by default the largest.
        labels: The areas to name, or False for none. By default all, or in a small panel those
            with the largest values.
        dots: Which areas to mark, such as those whose interval excludes zero.

    Returns:
        The panel, `ax`.
    """
    shown = values.reindex(outlines.index)
    limit = limit or shown.abs().max() or 1
    if shown.isna().any():
        outlines[shown.isna()].plot(ax=ax, color="white", edgecolor="#777777", hatch="////", lw=0.6)
    colours = {"cmap": CHANGE, "vmin": -limit, "vmax": limit} if signed else {"cmap": AMOUNT}
    bar = {"orientation": "horizontal", "label": label, "shrink": 0.85, "pad": 0.02}
    outlines.assign(value=shown).plot(
        "value", ax=ax, edgecolor="#777777", linewidth=0.4, legend=True, legend_kwds=bar, **colours
    )
    # Beyond about this share of a panel, names hide the shades that they are there to explain.
    cover = 0.13 if labels is True else 0.4
    if isinstance(labels, bool):
        sizes = shown.abs() if signed else shown
        ranked = sizes.sort_values(ascending=False, na_position="first", kind="stable")
        labels = list(ranked.index) if labels else []
    dotted = [] if dots is None else [area for area in outlines.index if dots.get(area, False)]
    _name_areas(outlines, labels, ax, cover, dotted, shaded=True)
    return ax


def by_area(
    outlines: Any,
    values: pd.Series,
    ax: Axes,
    label: str,
    limit: float,
    labels: bool | Sequence[Any] = True,
    dots: pd.Series | None = None,
) -> Axes:
    """Draw changes from −limit to limit: on a map, or as bars if there are no outlines.

    Args:
        outlines: The areas' outlines, or None.
        values: The change in each area.
        ax: The panel to draw in.
        label: The title of the colour bar or of the axis.
        limit: The largest change that the scale shows. Panels to be compared should share it.
        labels: The areas to name on a map, as in `value_map`.
        dots: Which areas to mark, such as those whose interval excludes zero.

    Returns:
        The panel, `ax`.
    """
    if outlines is not None and outlines.index.isin(values.index).any():
        return value_map(outlines, values, ax, label, True, limit, labels, dots)
    ax.barh(range(len(values)), values, color=np.where(values > 0, RISE, FALL))
    if dots is not None:
        rows = np.flatnonzero(dots.reindex(values.index, fill_value=False))
        ax.scatter(values.iloc[rows], rows, **_DOT)
    names = [wrap(name, 40) for name in values.index]
    ax.set_yticks(range(len(values)), names, size=min(8, 220 / len(values)))
    ax.axvline(0, color=INK, lw=0.6)
    reach = 1.05 * limit or 1
    ax.set(xlabel=label, xlim=(-reach, reach), ylim=(len(values) - 0.5, -0.5))
    return ax


def group_map(outlines: Any, groups: pd.Series, ax: Axes) -> Axes:
    """Colour each area by its group, and name it.

    Args:
        outlines: The areas' outlines, from `lrmar.load_boundaries`.
        groups: Each area's group, numbered from 1, as in `fit.network("area").nodes.group`.
        ax: The panel to draw in.

    Returns:
        The panel, `ax`.
    """
    shown = groups.reindex(outlines.index)
    outlines.plot(ax=ax, color=[group_colour(g) for g in shown], edgecolor="white", linewidth=0.9)
    key = [Patch(color=group_colour(g), label=f"Group {g}") for g in sorted(set(shown))]
    ax.legend(handles=key, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=min(len(key), 4))
    _name_areas(outlines, list(outlines.index), ax)
    return ax
