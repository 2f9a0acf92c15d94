"""Labelled results to figures. Nothing here computes a statistic.

A function that draws one panel takes `ax` and returns it.
"""

from lrmar.plots.bands import band, with_interval
from lrmar.plots.controls import against_placebo
from lrmar.plots.forecasts import forecast
from lrmar.plots.maps import by_area, group_map, value_map
from lrmar.plots.matrices import heatmap
from lrmar.plots.networks import network, network_matrix
from lrmar.plots.panels import date_ticks, fan, grid, intervals
from lrmar.plots.players import rank_player, shock_player
from lrmar.plots.style import (
    BLUE,
    BOOSTING,
    ETS,
    FALL,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    RISE,
    SKY,
    plain_log,
    use_style,
    wrap,
)

__all__ = [
    "BLUE", "BOOSTING", "ETS", "FALL", "GREEN", "GREY", "INK", "ORANGE", "PURPLE", "RED", "RISE",
    "SKY",
    "against_placebo", "band", "by_area", "date_ticks", "fan", "forecast", "grid", "group_map",
    "heatmap", "intervals", "network", "network_matrix", "plain_log", "rank_player", "shock_player",
    "use_style", "value_map", "with_interval", "wrap",
]  # fmt: skip
