"""One look for every figure.

Colours are Okabe and Ito's, which colour-blind readers can tell apart, with a deeper red.
Throughout the book, data are ink, the paper's model is blue, the adaptive model orange, the forest
green, boosting purple, exponential smoothing sky blue and simple rules grey. For the sign of a
coefficient, blue is positive and red negative, as in the paper. For a change in reports, brown is a
rise and teal a fall, from Brewer's scale: a fall in crime is no alarm.
"""

import textwrap

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.rcsetup import cycler

BLUE, ORANGE, GREEN, PURPLE, SKY, RED = (
    "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#C4202E",
)  # fmt: skip
INK, GREY = "#222222", "#8C8C8C"
BOOSTING, ETS = PURPLE, SKY
FALL, RISE = "#018571", "#A6611A"
CHANGE_SHADES = (FALL, "#80CDC1", "#F5F5F5", "#DFC27D", RISE)
CHANGE = LinearSegmentedColormap.from_list("change", CHANGE_SHADES)
AMOUNT = LinearSegmentedColormap.from_list("amount", ["#F7FBFF", "#A6CEE8", "#2B83BF"])
_GROUPS = (SKY, ORANGE, GREEN, PURPLE, "#F0E442", "#BBBBBB", BLUE, RED)


def use_style() -> None:
    """Make this look matplotlib's default."""
    mpl.rcParams.update(
        {
            "figure.figsize": (8, 3.4),
            "figure.constrained_layout.use": True,
            "font.size": 9,
            "axes.titlesize": 9.5,
            "axes.titlelocation": "left",
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.edgecolor": "#666666",
            "axes.linewidth": 0.6,
            "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, PURPLE, SKY, RED]),
            "xtick.labelsize": 8,
            "ytick.labelsize": 8,
            "xtick.major.width": 0.6,
            "ytick.major.width": 0.6,
            "lines.linewidth": 1.3,
            "legend.frameon": False,
            "legend.fontsize": 8.5,
            "date.converter": "concise",
            # A label from a user's file may hold dollar signs, and is not maths.
            "text.parse_math": False,
        }
    )


def group_colour(group: int) -> str:
    """Return the colour of a group, numbered from 1."""
    return _GROUPS[(int(group) - 1) % len(_GROUPS)]


def wrap(label: object, width: int) -> str:
    """Break a label into at most three lines.

    Args:
        label: The label, which need not be text.
        width: The most characters in a line. A longer word is not broken.

    Returns:
        The lines as one string, ending in "…" if some words had no room.

    Examples:
        >>> print(wrap("Motor vehicle theft", 14))
        Motor vehicle
        theft
    """
    return textwrap.fill(str(label), width, break_long_words=False, max_lines=3, placeholder="…")


def plain_log(ax: Axes, axis: str = "x") -> None:
    """Make an axis logarithmic, with ticks written as ordinary numbers.

    Args:
        ax: A panel that already holds its data.
        axis: "x" or "y".
    """
    ax.set(**{f"{axis}scale": "log"})
    line = getattr(ax, f"{axis}axis")
    low, high = line.get_data_interval()
    line.set_major_locator(mpl.ticker.LogLocator(subs=(1,) if high > 300 * low else (1, 2, 5)))
    line.set_major_formatter(lambda value, _: f"{value:,.10g}")
    line.set_minor_formatter(mpl.ticker.NullFormatter())
