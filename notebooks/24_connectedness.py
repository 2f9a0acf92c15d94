# ---
# jupyter:
#   lrmar:
#     needs: [chicago]
#     report: true
# ---

# %% [markdown]
# # Connectedness
#
# An impulse response follows a shock from one cell that we have chosen. But a city has hundreds of cells, and we may not
# know which to choose. Are there places whose bad months are an early warning for the rest? In this chapter we follow
# shocks from all cells at once, and ask which matter most to the others. Such a list is easy to make and tempting to act
# on, so we also ask whether a second model gives the same list.
#
# **What you will learn**
#
# - how to divide the variance of a forecast error among its sources;
# - why connectedness mixes correlation within a month with effects over time;
# - how far a ranking of places can be trusted.
#
# You need [the chapter on spillovers](20_spillovers.ipynb). As there, the results are associations in reports, not
# effects of policing.

# %% tags=["parameters"]
data = None  # Chicago if you have fetched it, and otherwise Toronto
rank_a = None  # the ranks of A and B; None chooses them from the data
rank_b = None
draws = 3000  # kept from each chain
seed = 0

# %%
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from lrmar import Model, plots
from lrmar.notebook import claims, names, say, show, table
from lrmar.study import Study, spillovers

study = Study(globals())
paper, adaptive = study.fit(), study.fit(Model.adaptive())
fits = {"Paper's model": paper, "Adaptive model": adaptive}
_, K, Q = study.counts.shape

# %% [markdown]
# ## Dividing the variance of a forecast error
#
# A forecast for a year ahead goes wrong because twelve months of innovations arrive in the meantime, in the cell itself
# and in every other. A *forecast error variance decomposition* says how much of the error comes from each cell.
#
# Take two cells with independent innovations. Suppose that the first responds by 0.3 and then 0.1 to a shock of one
# standard deviation in itself, and by 0 and then 0.2 to one in the other. Independent variances add, so two months ahead
# its forecast error has the variance $0.3^2 + 0.1^2 + 0.2^2 = 0.14$. Of that, 0.04, or 29%, comes from the other cell.
#
# Real innovations are correlated, so we use the generalised shocks of [(20.2)](20_spillovers.ipynb#eq-20-2). Let
# $\psi_{ij}(h)$ be the response of cell $i$, after $h$ months, to a generalised shock of one standard deviation in cell
# $j$. The share of cell $i$'s variance that we assign to cell $j$ is
#
# $$
# \theta_{ij} = \frac{\sum_{h=0}^{11} \psi_{ij}(h)^2}{\sum_{j'} \sum_{h=0}^{11} \psi_{ij'}(h)^2} . \tag{24.1}
# $$
#
# Correlated shocks count some variance twice, so the denominator is chosen to make each cell's shares add up to one
# ([Diebold and Yilmaz, 2012](../book/bibliography.md#diebold2012)).
#
# To get from cells to areas, add up $\theta_{ij}$ over the cells $j$ of one area, and average over the cells $i$ of
# another. The result is a table of *connectedness* between areas, and the same can be done for categories. Here it is
# for one draw of the paper's model.

# %%
A, B, Sigma_A, Sigma_B = (
    paper.posterior[m].values[0, 0] for m in ["A", "B", "Sigma_A", "Sigma_B"]
)
Sigma = np.kron(Sigma_B, Sigma_A)  # cells in the order of vec: area by area
psi = Sigma / np.sqrt(Sigma.diagonal())  # column j is the shock to cell j
squares = np.zeros_like(psi)
for _ in range(12):
    squares += psi**2
    # Each column is a K × Q table, which a month turns into A (table) Bᵀ.
    tables = psi.T.reshape(-1, Q, K).mT
    psi = (A @ tables @ B.T).mT.reshape(K * Q, -1).T

theta = squares / squares.sum(axis=1, keepdims=True)
between_areas = 100 * theta.reshape(Q, K, Q, K).sum(axis=3).mean(axis=1)

package = paper.connectedness(12, draws=1)
with claims():
    assert np.allclose(between_areas, package.between_areas)

# %% [markdown]
# ## Who transmits, and who receives?
#
# Connectedness mixes two things: correlation within a month, and effects from one month to the next. To tell them apart,
# we also compute it for a forecast only one month ahead. $A$ and $B$ have not yet acted on any shock by then, so
# whatever we find there is correlation.

# %%
links = spillovers.connectedness(study, fits)  # a year ahead, in many draws
same_month = {
    label: fit.connectedness(1, draws=1000) for label, fit in fits.items()
}

# %% tags=["remove-input"]
indices = {}
for dim, plural in [("area", "areas"), ("category", "categories")]:
    if study.counts.sizes[dim] == 1:
        continue
    for when, found in [("one month", same_month), ("a year", links)]:
        rows = {
            label: x[f"{dim}_index"].to_pandas() for label, x in found.items()
        }
        indices[f"other {plural}", when] = plots.with_interval(
            pd.DataFrame(rows).T, ".1f"
        )
if indices:
    table(
        pd.DataFrame(indices).T.rename_axis(["From", "Ahead"]),
        caption="""The percentage of the average cell's forecast error variance that is
        assigned to other areas or to other categories, with 90% bands.""",
        number="24.1",
    )

# %% [markdown]
# An area *receives* the share of its own variance that is assigned to other areas. It *transmits* the shares of their
# variances that are assigned to it. What it transmits minus what it receives is its *net connectedness*.

# %% tags=["hide-input"]
nets = {
    label: x.areas.sel(measure="net").to_pandas().T
    for label, x in links.items()
}
if Q > 1:
    fig, axes = plt.subplots(1, 2, figsize=(8, 4.8))
    limit = max(net["mean"].abs().max() for net in nets.values())
    for ax, (label, net) in zip(axes, nets.items(), strict=True):
        plots.by_area(
            study.outlines,
            net["mean"],
            ax,
            "Net connectedness (percentage points)",
            limit,
            labels=net["mean"].abs().nlargest(5).index,
            dots=net.lower * net.upper > 0,
        )
        ax.set_title(label)
    show(
        fig,
        """Net connectedness of the areas, on one scale, with a dot where the
        90% band excludes zero. Brown areas transmit more than they receive.""",
        "Each area's net connectedness under the two models.",
        number="24.1",
    )

# %% [markdown] tags=["chicago"]
# > **In Chicago.** In both models, only about a sixth of a district's variance a year ahead is assigned to other districts.
# > Roughly a third of that share is already there one month ahead, as correlation.
# >
# > The models disagree about categories. In the paper's model, the share from other categories more than doubles between
# > one month and a year. In the adaptive model it hardly grows: once each category has a baseline that follows it, the
# > other categories have little to add. Nor do the models agree on which district transmits most.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        growth = {}
        for label in fits:
            year, month = (
                x[label].sel(statistic="mean") for x in (links, same_month)
            )
            assert 13 < year.area_index < 21
            assert 0.25 < month.area_index / year.area_index < 0.45
            growth[label] = year.category_index / month.category_index
        assert growth["Paper's model"] > 2 and growth["Adaptive model"] < 1.4
        assert len({net["mean"].idxmax() for net in nets.values()}) == 2

# %% [markdown]
# ## Where does a change go furthest?
#
# Shares of variance treat a small cell like a large one, whereas a planner counts reports. So `fit.ranking()` raises each
# cell in turn by 1%, and ranks the cells by the extra reports that follow across the city within a year. Doing so in
# every posterior draw gives an interval for each rank. Cells with under five reports a month go last, since the
# logarithm exaggerates a change in them.
#
# This might only find the large cells. So we also rank by size alone, and by what follows one extra *report*.

# %%
rankings, agreement = spillovers.rankings(study, fits)

# %% tags=["hide-input"]
colours = dict(zip(fits, [plots.BLUE, plots.ORANGE], strict=True))
first, second = rankings.values()
top = first.index[:8].append(second.index[:8]).unique()
fig, ax = plt.subplots(figsize=(8, 1.1 + 0.27 * len(top)))
for nudge, (label, ranks) in zip([-0.15, 0.15], rankings.items(), strict=True):
    rows, y = ranks.loc[top], np.arange(len(top)) + nudge
    ax.hlines(y, rows.best_rank, rows.worst_rank, color=colours[label], lw=1.8)
    ax.plot(rows["rank"], y, "o", ms=5, color=colours[label], label=label)
cells = [plots.wrap(" in ".join(map(str, pair)), 60) for pair in top]
ax.set_yticks(range(len(top)), cells, size=8.5)
ax.set_xlabel(f"Rank among {len(first):,} cells (log scale)")
ax.set_ylim(len(top) - 0.5, -0.5)
plots.plain_log(ax)
ax.grid(color="#E8E8E8", lw=0.6)
fig.legend(loc="outside lower center", ncols=2)
show(
    fig,
    """The leading cells of either model, with 90% intervals for their ranks.
    Each interval assumes that its own model is right.""",
    "Dots and intervals for the ranks of the leading cells in the two models.",
    number="24.2",
)
table(
    agreement,
    ".2f",
    caption="""How far pairs of rankings agree. A correlation of 1 means the same
    order; cells under five reports a month are left out of it. "Its level" is
    the adaptive model with $A = B = 0$.""",
    number="24.2",
)

# %% [markdown] tags=["chicago"]
# > **In Chicago.** The adaptive model ranks the cells almost exactly by size, and it would do the same with $A = B = 0$. The
# > paper's model gives a ranking that differs from size, and so looks like a discovery. But the adaptive model, which
# > forecasts better, does not confirm it. Whether we change each cell by 1% or by one report, the two models share fewer
# > than half of their top ten.
# >
# > Some cells that the adaptive model is sure belong in the top ten are not in the other model's top hundred.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        alike, in_common = agreement.to_numpy().T
        assert (alike[[2, 3]] > 0.8).all() and (alike[[0, 1, 4]] < 0.65).all()
        assert (in_common[[0, 4]] < 5).all()
        sure = second.index[second.worst_rank <= 10]
        assert first.loc[sure, "rank"].max() > 100

# %% [markdown]
# None of these rankings is a list of places to police. A cell ranks high if it *predicts* the city's reports, as a
# barometer predicts rain.
#
# ## Summary
#
# - A variance decomposition divides a cell's forecast error variance in proportion to its squared impulse responses.
# - Connectedness mixes correlation within a month with effects over time. Its value one month ahead shows the first alone.
# - Before you trust a ranking, compare it with a ranking by size, and with that of a second model.
#
# ## Further reading
#
# [Diebold and Yilmaz (2012)](../book/bibliography.md#diebold2012) define these measures for financial markets, using
# the generalised shocks of [Pesaran and Shin (1998)](../book/bibliography.md#pesaran1998).
# [Lütkepohl (2005)](../book/bibliography.md#lutkepohl2005) treats variance decompositions in full.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# Which *category* is the largest net transmitter in each model? Look in `links[label].categories`. What do the net values
# of all categories add up to, and why?

# %% tags=["solution"]
by_paper, by_adaptive = (
    x.categories.sel(measure="net", statistic="mean").to_pandas()
    for x in links.values()
)
say(f"""
It is {names(by_paper.idxmax())} in the paper's model, and
{names(by_adaptive.idxmax())} in the adaptive one. The net values add up to
{by_paper.sum():z.1f}, because whatever one category transmits, another
receives. So unless all are zero, some category will come out as a transmitter,
even if the ties are very weak.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# How much of the adaptive model's connectedness between areas is the work of $A$ and $B$? Set both to zero, as
# [the chapter on spillovers](20_spillovers.ipynb#one-shock) did, and compare `area_index` a year ahead.

# %% tags=["solution"]
drawn = adaptive.posterior
control = replace(
    adaptive, posterior=drawn.assign(A=0 * drawn.A, B=0 * drawn.B)
)
whole, without = (
    fit.connectedness(12, draws=50).area_index.sel(statistic="mean").item()
    for fit in (adaptive, control)
)
say(f"""
Other areas are assigned {whole:.1f}% of the variance with $A$ and $B$, and
{without:.1f}% without them. Only the difference is their work. The rest comes
from correlation within a month, and from the citywide level, through which
every area's month moves the forecasts for all the others.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (hard)
#
# A city has one category, $n$ areas and $A = B = 0$, with a fixed baseline. All innovations have variance 1, and every pair
# has the correlation $\rho$. What share of an area's variance does [(24.1)](#eq-24-1) assign to the other areas? Work it
# out for $n = 22$ and $\rho = 0.1$. What happens if the city is cut into more areas with the same $\rho$?
#
# <details><summary>Hint</summary>
#
# Only the terms with $h = 0$ remain. A generalised shock of 1 in one area moves each of the others by $\rho$.
#
# </details>

# %% tags=["solution"]
n, rho = 22, 0.1
share = (n - 1) * rho**2 / (1 + (n - 1) * rho**2)

responses = np.full((n, n), rho) + (1 - rho) * np.eye(n)
with claims():
    assert np.isclose(share, 1 - 1 / (responses[0] ** 2).sum())
say(f"""
An area's squared response is 1 to its own shock, and $\\rho^2$ to each of the
others. So the share is $(n - 1)\\rho^2 / (1 + (n - 1)\\rho^2)$, which here is
{share:.0%}, although nothing ever passes from one area to another. It tends to
100% as $n$ grows. Connectedness cannot be compared between cities with
different numbers of areas.
""")
