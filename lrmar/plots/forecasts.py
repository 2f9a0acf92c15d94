"""A series or a total, with its forecast."""

from typing import Any

import matplotlib.pyplot as plt
import xarray as xr
from matplotlib.axes import Axes

from lrmar.errors import InputError, nearest
from lrmar.plots.panels import fan
from lrmar.plots.style import ORANGE, wrap


def forecast(
    fit: Any,
    category: Any = None,
    area: Any = None,
    *,
    horizon: int = 12,
    history: int = 36,
    result: xr.Dataset | None = None,
    ax: Axes | None = None,
    colour: str = ORANGE,
) -> Axes:
    """Draw the recent reports of a series or a total, and the fan of its forecast.

    Args:
        fit: A fit, from `lrmar.fit`.
        category, area: The series. What is left out is summed over, so that with neither it is
            the city's total.
        horizon: The months to forecast.
        history: The past months to show.
        result: What `fit.forecast` returned, to draw instead of a new forecast. Give it to share
            one forecast between panels, or to choose the quantiles or the covariates.
        ax: Where to draw; by default in a new figure.
        colour: That of the fan.

    Returns:
        The panel that was drawn in.
    """
    if not hasattr(fit, "counts"):
        raise InputError(f"plots.forecast takes a fit from lrmar.fit, not a {type(fit).__name__}.")
    if not isinstance(history, int) or history < 1:
        raise InputError(f"history must be a whole number of months from 1, not {history!r}.")
    given = {"category": category, "area": area}
    chosen = {dim: label for dim, label in given.items() if label is not None}
    for dim, label in chosen.items():
        if label not in (labels := fit.counts[dim].values.tolist()):
            guess = nearest(str(label), list(map(str, labels)))
            raise InputError(f"The fit has no {dim} {label!r}. Did you mean {guess!r}?")
    result = fit.forecast(horizon) if result is None else result
    total = "count" if len(chosen) == 2 else next(iter(chosen), "city")
    summed = [dim for dim in given if dim not in chosen]
    reported = fit.counts[-history:].sel(chosen).sum(summed, skipna=False)

    alone = ax is None
    ax = plt.subplots(figsize=(7, 3.2), layout="constrained")[1] if ax is None else ax
    fan(result[f"{total}_quantile"].sel(chosen), reported, ax, colour)
    what = "All reports" if category is None else category
    where = fit.counts.attrs.get("name", "all areas") if area is None else area
    ax.set_title(wrap(f"{what}, {where}", 80 if alone else 45), parse_math=False)
    ax.set_ylim(bottom=max(ax.get_ylim()[0], 0))
    ax.locator_params(axis="y", integer=True)
    ax.yaxis.set_major_formatter("{x:,.0f}")
    if alone:
        ax.set_ylabel("Reports a month")
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=5, frameon=False)
    return ax
