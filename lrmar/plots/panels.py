"""Small multiples, fan charts and interval plots."""

from collections.abc import Mapping, Sequence

import matplotlib.dates as dates
import matplotlib.pyplot as plt
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lrmar.plots.style import GREY, INK, ORANGE, wrap


def date_ticks(ax: Axes, most: int = 5) -> None:
    """Put few enough dates on the horizontal axis for a small panel.

    Args:
        ax: A panel that already holds its dates.
        most: The most years to label.
    """
    first, last = ax.get_xlim()
    years = (last - first) / 365
    step = next((step for step in (1, 2, 5, 10, 20) if years / step <= most), 50)
    ax.xaxis.set_major_locator(dates.YearLocator(step))
    ax.xaxis.set_major_formatter(dates.DateFormatter("%Y"))


def grid(
    titles: Sequence[object], columns: int = 4, height: float = 1.3
) -> tuple[Figure, list[Axes]]:
    """Make one titled panel for each title, at the width of the page.

    Args:
        titles: The panels' titles, such as the categories.
        columns: The most panels in a row.
        height: The height of a row, in inches.

    Returns:
        The figure, and its panels in the order of `titles`.

    Examples:
        >>> figure, axes = grid(["Arson", "Burglary", "Fraud"], columns=2)
        >>> [ax.get_subplotspec().rowspan.start for ax in axes]
        [0, 0, 1]
        >>> plt.close(figure)
    """
    columns = min(columns, len(titles))
    rows = -(-len(titles) // columns)
    figure, table = plt.subplots(rows, columns, figsize=(8, 0.6 + height * rows), squeeze=False)
    axes = list(table.flat)
    for ax, title in zip(axes, titles, strict=False):
        ax.set_title(
            wrap(title, (80 if str(title).isupper() else 104) // columns),
            size=8.5,
            parse_math=False,
        )
        ax.locator_params(axis="y", nbins=4)
    for ax in axes[len(titles) :]:
        ax.remove()
    return figure, axes[: len(titles)]


def fan(quantiles: xr.DataArray, observed: xr.DataArray, ax: Axes, colour: str = ORANGE) -> Axes:
    """Draw a series, and its forecast as nested bands around the median.

    Args:
        quantiles: The forecast, as (quantile, time), with the median in the middle.
        observed: The counts that were reported, by time.
        ax: The panel to draw in.
        colour: The colour of the forecast.

    Returns:
        The panel, `ax`.
    """
    levels = quantiles["quantile"].values
    for i in range(len(levels) // 2):
        low, high, label = quantiles[i], quantiles[-1 - i], f"{levels[-1 - i] - levels[i]:.0%}"
        ax.fill_between(low.time, low, high, color=colour, alpha=0.25 + 0.2 * i, lw=0, label=label)
    ax.plot(quantiles.time, quantiles[len(levels) // 2], color=colour, label="Median")
    ax.plot(observed.time, observed, ".-", color=INK, lw=0.7, ms=2.5, label="Reported")
    date_ticks(ax)
    return ax


def intervals(table: pd.DataFrame, ax: Axes, colours: Mapping[str, str] | None = None) -> Axes:
    """Draw estimates with their intervals, one to a row, against a line at zero.

    Args:
        table: Each row's `difference`, and its interval from `lower` to `upper`.
        ax: The panel to draw in.
        colours: Colours by the rows' labels. Other rows are grey.

    Returns:
        The panel, `ax`.
    """
    for place, (name, row) in enumerate(table.iterrows()):
        colour = (colours or {}).get(str(name), GREY)
        ax.plot([row["lower"], row["upper"]], [place, place], color=colour, lw=1.8)
        ax.plot(row["difference"], place, "o", color=colour, ms=6)
    ax.axvline(0, color=INK, lw=0.7)
    ax.set_yticks(range(len(table)), list(table.index), size=9, parse_math=False)
    ax.set_ylim(len(table) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.grid(axis="x", color="#E8E8E8", lw=0.6)
    return ax
