"""A posterior mean with its credible band, drawn as a curve or written for a table."""

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import ArrayLike


def band(
    x: ArrayLike, values: xr.Dataset, ax: Axes, colour: str, label: str = "", style: str = "-"
) -> Axes:
    """Draw a mean as a line, and shade its band.

    Args:
        x: The positions along the horizontal axis.
        values: The `mean`, `lower` and `upper` at each, as from `Fit.impulse_response`.
        ax: The panel to draw in.
        colour: The colour of both line and band.
        label: The line's name in a legend.
        style: The line's format, as for Matplotlib's `plot`.

    Returns:
        The panel, `ax`.
    """
    ax.fill_between(x, values["lower"], values["upper"], color=colour, alpha=0.2, lw=0)
    ax.plot(x, values["mean"], style, color=colour, label=label)
    return ax


def with_interval(rows: pd.DataFrame, spec: str) -> pd.Series:
    """Write each row as its mean, with its band in brackets unless both ends read the same.

    Args:
        rows: A table with the columns `mean`, `lower` and `upper`.
        spec: The format of the numbers, such as ".1f".

    Returns:
        The text for each row.

    Examples:
        >>> rows = pd.DataFrame({"mean": [-2, 0], "lower": [-3, -0.1], "upper": [1, 0.1]})
        >>> with_interval(rows, ".0f").tolist()
        ['−2 (−3 to 1)', '0']
    """
    text = rows[["mean", "lower", "upper"]].map(lambda x: f"{x:z{spec}}".replace("-", "−"))
    ends = " (" + text["lower"] + " to " + text["upper"] + ")"
    return text["mean"] + ends.where(text["lower"] != text["upper"], "")
