"""Labelled results to figures. Nothing here computes a statistic.

A function that draws one panel takes `ax` and returns it.
"""

from lrmar.plots.maps import group_map, value_map
from lrmar.plots.matrices import heatmap
from lrmar.plots.networks import network
from lrmar.plots.panels import date_ticks, fan, grid, intervals
from lrmar.plots.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, plain_log, use_style

__all__ = [
    "BLUE", "GREEN", "GREY", "INK", "ORANGE", "PURPLE", "RED", "SKY",
    "date_ticks", "fan", "grid", "group_map", "heatmap", "intervals", "network", "plain_log",
    "use_style", "value_map",
]  # fmt: skip
