"""Heatmaps of labelled matrices."""

import textwrap

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from lrmar.plots.style import INK


def heatmap(
    values: xr.DataArray,
    ax: Axes,
    label: str,
    dots: xr.DataArray | None = None,
    limit: float | None = None,
) -> Axes:
    """Draw a signed matrix, blue above zero and red below, with a dot wherever `dots` is true.

    Args:
        values: The matrix, with labels on both dimensions.
        ax: The panel to draw in.
        label: The title of the colour bar.
        dots: Which entries to mark, such as those whose interval excludes zero.
        limit: The size that gets the darkest colour; by default the largest.

    Returns:
        The panel, `ax`.
    """
    limit = limit or float(abs(values).max()) or 1.0
    square = values.shape[0] == values.shape[1]
    image = ax.imshow(values, "RdBu", vmin=-limit, vmax=limit, aspect="equal" if square else "auto")
    size = min(8, 260 / max(values.shape))
    rows, columns = (
        [textwrap.shorten(str(name), 36, placeholder="…") for name in values[dim].values]
        for dim in values.dims
    )
    ax.set_yticks(range(len(rows)), rows, size=size, parse_math=False)
    turned = {"rotation": 55, "ha": "right", "rotation_mode": "anchor"}
    slant: dict = turned if max(map(len, columns)) > 3 else {}
    ax.set_xticks(range(len(columns)), columns, size=size, parse_math=False, **slant)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    if dots is not None:
        row, column = np.nonzero(dots.values)
        ax.scatter(column, row, s=1.3 * size, color=INK, edgecolors="white", linewidths=0.4)
    beyond = "both" if abs(values).max() > limit else "neither"
    ax.figure.colorbar(image, ax=ax, label=label, shrink=0.6, pad=0.02, extend=beyond)
    return ax
