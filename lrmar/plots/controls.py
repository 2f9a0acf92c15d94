"""A finding beside what the same method gives in placebo cities."""

import pandas as pd
from matplotlib.axes import Axes

from lrmar.plots.style import BLUE, GREY, INK, wrap


def against_placebo(table: pd.DataFrame, ax: Axes) -> Axes:
    """Draw the rows of `Controls.compare`: the real value, on the range of 90% of the placebos.

    Args:
        table: From `Controls.compare`, in the order in which to draw its rows.
        ax: Where to draw.

    Returns:
        The same axes.
    """
    rows = table.assign(place=range(len(table)))
    style: dict = {"color": GREY, "lw": 5, "alpha": 0.5}
    ax.hlines(rows.place, rows.lower, rows.upper, label="90% of simulated placebos", **style)
    for chosen, colour, fill, label in (
        (rows[~rows.outside], INK, "white", "Real"),
        (rows[rows.outside], BLUE, BLUE, "Real, beyond chance"),
    ):
        ax.plot(chosen["real"], chosen.place, "o", ms=5, mec=colour, mfc=fill, label=label)
    names = (" and ".join(map(str, n)) if isinstance(n, tuple) else n for n in table.index)
    ax.set_yticks(rows.place, [wrap(name, 45) for name in names], size=8, parse_math=False)
    ax.set_ylim(len(table) - 0.3, -0.7)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.grid(axis="y", color="#EEEEEE", lw=0.6)
    ax.set_axisbelow(True)
    return ax
