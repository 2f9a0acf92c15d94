"""The partial-correlation network, drawn as the paper describes it."""

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D

from lrmar.analysis.networks import Network
from lrmar.plots.labels import place_labels
from lrmar.plots.style import BLUE, INK, RED, group_colour, wrap


def _layout(result: Network) -> np.ndarray:
    """Place nodes by Fruchterman and Reingold's forces, then nudge apart any that are crowded."""
    graph, weights = nx.Graph(), result.edges["mean"].abs()
    graph.add_nodes_from(result.nodes.index)
    # Squaring lets the few strong links outweigh the many that are mostly noise.
    graph.add_weighted_edges_from((*pair, (w / weights.max()) ** 2) for pair, w in weights.items())
    placed = nx.spring_layout(graph, iterations=500, seed=1)
    xy = np.array([placed[node] for node in result.nodes.index])
    # Weakly tied nodes drift far out; draw them in, keeping their direction and order.
    xy -= np.median(xy, axis=0)
    radius = np.hypot(*xy.T)[:, None] + 1e-9
    xy *= ((radius.argsort(axis=0).argsort(axis=0) + 0.5) / len(xy)) ** 0.55 / radius
    for _ in range(100):
        apart = xy[:, None] - xy
        distance = np.linalg.norm(apart, axis=2, keepdims=True) + 1e-9
        xy += (apart / distance * (1.25 / len(xy) ** 0.5 - distance).clip(0)).sum(axis=1) / 4
    return xy


def network(result: Network, ax: Axes) -> Axes:
    """Draw a network: colour is group, area is strength; an edge shows sign and certainty."""
    nodes, xy = result.nodes, _layout(result)
    edges = result.edges.sort_values("mean", key=abs)
    shade = (edges["mean"].abs() / (edges["mean"].abs().max() or 1)).to_numpy()
    ends = [nodes.index.get_indexer(edges.index.get_level_values(end)) for end in (0, 1)]
    signs = np.where(edges["mean"] > 0, BLUE, RED)
    if len(edges):
        ax.add_collection(
            LineCollection(
                list(xy[np.column_stack(ends)]),
                colors=[to_rgba(colour, alpha) for colour, alpha in zip(signs, shade, strict=True)],
                linewidths=0.5 + 1.8 * shade,
                linestyles=["-" if clear else (0, (4, 4)) for clear in edges["clear"]],
                zorder=1,
            )
        )
    area = 420 * (nodes.strength / (nodes.strength.max() or 1)).to_numpy()
    colours = [group_colour(group) for group in nodes.group]
    ax.scatter(xy[:, 0], xy[:, 1], s=area, c=colours, edgecolors=INK, linewidths=0.5, zorder=3)
    key = [
        Line2D(
            [], [], color=group_colour(g), marker="o", ls="", mec=INK, mew=0.5, label=f"Group {g}"
        )
        for g in result.groups.index
    ]
    key += [Line2D([], [], ls="", label=" ")] * (len(key) % 2) + [
        Line2D([], [], color=BLUE, label="Positive"),
        Line2D([], [], color=RED, label="Negative"),
        Line2D([], [], color=INK, lw=0.8, label="90% interval excludes 0"),
        Line2D([], [], color=INK, lw=0.8, ls=(0, (4, 4)), label="90% interval includes 0"),
    ]
    ax.legend(handles=key, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=-(-len(key) // 2))
    ax.margins(0.09, 0.07)
    ax.set_axis_off()
    place_labels(ax, xy, [wrap(name, 18) for name in nodes.index], area**0.5 / 2 + 1, size=8)
    return ax
