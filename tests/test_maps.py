"""Names on maps leave the shades in view, and a network is legible as a figure of its own."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import shapely

import lrmar
from lrmar import plots
from lrmar.analysis.networks import network


def hidden_shares(ax, outlines):
    """Return the share of each outline that lies under a name, by exact geometry."""
    ax.figure.canvas.draw()
    to_data = ax.transData.inverted()
    boxes = [text.get_window_extent().transformed(to_data) for text in ax.texts]
    names = shapely.union_all([shapely.box(*box.extents) for box in boxes])
    return pd.Series(
        [x.intersection(names).area / x.area for x in outlines.geometry], outlines.index
    )


def test_names_on_a_small_map_do_not_hide_their_areas():
    outlines = lrmar.load_boundaries("toronto", lrmar.load_toronto())
    values = pd.Series(np.arange(20.0), outlines.index)
    smallest = list(outlines.geometry.map(shapely.area).nsmallest(4).index)
    figure, ax = plt.subplots(figsize=(3, 3), layout="constrained")
    plots.value_map(outlines, values, ax, "Reports", labels=smallest)
    assert hidden_shares(ax, outlines)[smallest].max() < 0.2
    assert all(text.get_visible() for text in ax.texts)
    assert all(len(line.get_xdata()) == 2 for line in ax.lines) and len(ax.lines) == 4
    plt.close(figure)


@pytest.mark.parametrize("draw", [plots.network, plots.network_matrix])
def test_a_network_by_itself_is_narrow_and_names_every_node(draw):
    counts = lrmar.simulate(60, 14, 2).counts
    with pytest.warns(lrmar.ConvergenceWarning):
        fit = lrmar.fit(counts, draws=20, burn=5, chains=2, workers=1, progress=False)
    ax = draw(network(fit.posterior.Sigma_A, 3))
    ax.figure.canvas.draw()
    assert ax.figure.get_tightbbox().width < 5
    assert sum(text.get_visible() and text.get_size() >= 8 for text in ax.texts) == 14
    plt.close(ax.figure)
