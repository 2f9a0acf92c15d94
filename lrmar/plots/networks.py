"""A partial-correlation network: its main links as a graph, and all of them as a matrix."""

import textwrap

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator

from lrmar.analysis.networks import Network
from lrmar.errors import InputError
from lrmar.plots.labels import SIZE, place_labels
from lrmar.plots.style import BLUE, INK, RED, group_colour, wrap

_LINKS_PER_NODE = 1.25
_WIDTH = 4.6  # inches


def _ends(nodes: pd.Index, edges: pd.DataFrame) -> np.ndarray:
    """Return the positions in `nodes` of each edge's two ends."""
    return np.column_stack([nodes.get_indexer(edges.index.get_level_values(i)) for i in (0, 1)])


def _layout(nodes: pd.DataFrame, edges: pd.DataFrame) -> np.ndarray:
    """Place nodes by Fruchterman and Reingold's forces, then nudge apart any that are crowded."""
    group = nodes.group.to_numpy()
    # A weak pull between a group's members keeps those with no link beside the rest.
    pull = (0.004 + 0.06 * (group[:, None] == group)) * (1 - np.eye(len(group)))
    i, j = _ends(nodes.index, edges).T
    weights = edges["mean"].abs()
    pull[i, j] = pull[j, i] = pull[i, j] + 0.4 * weights / (weights.max() or 1)
    turn = 2 * np.pi * np.argsort(np.argsort(group, kind="stable")) / len(group)
    start = dict(enumerate(np.column_stack([np.cos(turn), np.sin(turn)])))
    placed = nx.spring_layout(nx.from_numpy_array(pull), pos=start, iterations=300, seed=1)
    xy = np.array([placed[node] for node in range(len(group))])
    for _ in range(100):
        apart = xy[:, None] - xy
        distance = np.linalg.norm(apart, axis=2, keepdims=True) + 1e-9
        xy += (apart / distance * (1.9 / len(xy) ** 0.5 - distance).clip(0)).sum(axis=1) / 4
    return xy


def _chosen(result: Network, links: int | None) -> tuple[pd.DataFrame, str]:
    """Return the edges to draw, weakest first, and a sentence that says which they are."""
    edges = result.edges.sort_values("mean", key=abs)
    if links is not None:
        if links < 0:
            raise InputError(f"links is the number of links to draw, so it cannot be {links}.")
        return edges.tail(links), f"The {min(links, len(edges))} strongest of {len(edges)} links"
    clear = edges[edges["clear"]]
    drawn = clear.tail(round(_LINKS_PER_NODE * len(result.nodes)))
    which = (
        "Links" if len(drawn) == len(clear) else f"The {len(drawn)} strongest of {len(clear)} links"
    )
    return drawn, f"{which} whose 90% interval excludes 0"


def _own_panel(result: Network) -> Axes:
    """Make a figure that a phone can show at nearly its full size, taller for more nodes."""
    height = min(2.6 + 0.13 * len(result.nodes), 7.5)
    return plt.subplots(figsize=(_WIDTH, height), layout="constrained")[1]


def network(result: Network, ax: Axes | None = None, links: int | None = None) -> Axes:
    """Draw the links that matter. A node's colour is its group, and its area its strength.

    Args:
        result: The network, from `fit.network`.
        ax: The panel to draw in. By default a new figure, narrow enough to read on a phone.
        links: How many of the strongest links to draw; those whose 90% interval includes zero are
            dashed. By default only the strongest that exclude zero, about one for each node.

    Returns:
        The panel. Its `figure` is what to show or save.
    """
    nodes, (edges, which) = result.nodes, _chosen(result, links)
    ax = ax or _own_panel(result)
    xy = _layout(nodes, edges)
    shade = (edges["mean"].abs() / (edges["mean"].abs().max() or 1)).to_numpy()
    signs = np.where(edges["mean"] > 0, BLUE, RED)
    segments = xy[_ends(nodes.index, edges)]
    if len(edges):
        ax.add_collection(
            LineCollection(
                list(segments),
                colors=[to_rgba(colour, x**0.5) for colour, x in zip(signs, shade, strict=True)],
                linewidths=0.7 + 2 * shade,
                linestyles=["-" if clear else (0, (4, 4)) for clear in edges["clear"]],
                zorder=1,
            )
        )
    area = 190 * (nodes.strength / (nodes.strength.max() or 1)).to_numpy()
    colours = [group_colour(group) for group in nodes.group]
    ax.scatter(xy[:, 0], xy[:, 1], s=area, c=colours, edgecolors=INK, linewidths=0.5, zorder=3)
    key = [
        Line2D(
            [], [], color=group_colour(g), marker="o", ls="", mec=INK, mew=0.5, label=f"Group {g}"
        )
        for g in result.groups.index
    ]
    for colour, sign in ((BLUE, "Positive"), (RED, "Negative")):
        key += [Line2D([], [], color=colour, label=sign)] * (colour in signs)
    if not edges["clear"].all():
        key.append(Line2D([], [], color=INK, lw=0.8, ls=(0, (4, 4)), label="May be 0"))
    below: dict = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "title_fontsize": SIZE}
    ax.legend(handles=key, title=which, ncols=3, fontsize=SIZE, columnspacing=1, **below)
    ax.margins(0.1, 0.07)
    ax.set_axis_off()
    order = np.argsort(-area, kind="stable")
    names = [wrap(name, 14) for name in nodes.index[order]]
    along = np.linspace(segments[-60:, 0], segments[-60:, 1], 14)[1:-1].reshape(-1, 2)
    place_labels(ax, xy[order], names, area[order] ** 0.5 / 2 + 1, avoid=along)
    return ax


def network_matrix(result: Network, ax: Axes | None = None) -> Axes:
    """Draw every partial correlation, with the nodes in order of group and then of strength.

    Each name on the diagonal labels both its row and its column. A line encloses each group, and
    a dot marks a 90% interval that excludes zero.

    Args:
        result: The network, from `fit.network`.
        ax: The panel to draw in. By default a new figure, narrow enough to read on a phone.

    Returns:
        The panel. Its `figure` is what to show or save.
    """
    ax = ax or _own_panel(result)
    nodes = result.nodes.sort_values(["group", "strength"], ascending=[True, False])
    n, edges = len(nodes), result.edges
    column, row = np.sort(_ends(nodes.index, edges), axis=1).T
    values = np.full((n, n), np.nan)
    values[row, column] = edges["mean"]
    # A few very strong links would leave all the others pale.
    sizes = edges["mean"].abs()
    limit = float(sizes.quantile(0.98, interpolation="higher")) if sizes.any() else 1.0
    image = ax.imshow(values, "RdBu", vmin=-limit, vmax=limit, aspect=1.25 if n > 20 else 1)
    clear, size = edges["clear"].to_numpy(bool), min(SIZE, 280 / n)
    ax.scatter(column[clear], row[clear], 0.8 * size, INK, edgecolors="white", linewidths=0.3)
    colours = [group_colour(group) for group in nodes.group]
    ax.scatter(range(n), range(n), 0.6 * size**2, colours, edgecolors=INK, linewidths=0.4)
    for place, name in enumerate(nodes.index):
        short = textwrap.shorten(str(name), 36, placeholder="…")
        ax.text(place + 0.7, place, short, size=size, va="center", parse_math=False)
    bounds = np.cumsum([0, *nodes.group.value_counts().sort_index()]) - 0.5
    for first, last in zip(bounds, bounds[1:], strict=False):
        corner = [(first, first + 1), (first, last), (last - 1, last)]
        ax.add_patch(Polygon(corner, closed=False, fill=False, lw=0.9, color=INK, clip_on=False))
    ax.set_axis_off()
    ax.figure.colorbar(
        image,
        ax.inset_axes((0.05, -0.06, 0.9, 0.025)),
        label="Partial correlation (dot: 90% interval excludes 0)",
        orientation="horizontal",
        ticks=MaxNLocator(4, symmetric=True, steps=[1, 2, 4, 5]),
        extend="both" if sizes.max() > limit else "neither",
    )
    return ax
