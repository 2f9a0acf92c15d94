# ---
# jupyter:
#   lrmar:
#     needs: [chicago]
#     report: true
# ---

# %% [markdown]
# # Networks within a month
#
# Some months are bad for burglary: worse than the trend, the season and the month before would suggest. Are
# those same months bad for robbery? And when one district has such a month, which others have it too?
# Criminologists call the first question *co-occurrence*, and care because crimes that rise together may share a
# cause, which one intervention could then address.
#
# The answers lie in the model's *innovations* $E_t$, the part of each month that the past did not predict.
# $\Sigma_A$ says how innovations go together across categories, and $\Sigma_B$ across areas. Each is a table of
# hundreds of numbers, so the paper draws them as *networks*: a dot, or *node*, for each category or area, and a
# line, or *link*, for each pair that moves together. The model was never shown a map. If geography turns
# up, it came from the counts.
#
# **What you will learn**
#
# - why partial correlations show direct links better than correlations do;
# - how to turn posterior draws into a network, with an interval on every link;
# - how to find groups in a network, and why finding some proves little;
# - how the links between areas depend on distance.
#
# You need [the model](03_model.ipynb). Everything here is association between police records, not cause.

# %% tags=["parameters"]
data = None  # Chicago if you have fetched it, and otherwise Toronto
rank_a = None  # the ranks of A and B; None chooses them from the data
rank_b = None
draws = 3000  # kept from each chain
seed = 0

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import lrmar
from lrmar import plots
from lrmar.notebook import claims, names, say, show, table
from lrmar.study import Study

study = Study(globals())
fit = study.fit()
_, K, Q = study.counts.shape

# %% [markdown]
# ## Partial correlation
#
# Suppose that a rowdy month brings both fights and broken windows, and that broken windows invite burglars.
# Then assault and burglary will be correlated, though neither has anything to do with the other. A network
# of plain correlations would draw all three links, and with dozens of categories it would draw nearly every
# link there is.
#
# The *partial correlation* removes such detours. It is the correlation that is left between two series once
# both have been regressed on all the others. Here are three simulated series in a chain, each feeding the next.

# %%
rng = np.random.default_rng(seed)
assault = rng.standard_normal(5000)
vandalism = 0.7 * assault + rng.standard_normal(5000)
burglary = 0.7 * vandalism + rng.standard_normal(5000)


def unexplained(y, x):
    """Return the residuals of a regression of y on x."""
    return y - np.polyval(np.polyfit(x, y, 1), x)


plain = np.corrcoef(assault, burglary)[0, 1]
by_regression = np.corrcoef(
    unexplained(assault, vandalism), unexplained(burglary, vandalism)
)[0, 1]
print(f"Simulated: correlation {plain:.2f}, partial {by_regression:z.2f}")

# %% [markdown]
# The two ends of the chain are clearly correlated, and the link vanishes when the middle is held fixed.
#
# We need not run a regression for every pair. All the partial correlations can be read from the inverse of
# the covariance matrix, the *precision* $P = \Sigma^{-1}$. The reason is that the regression of series $i$ on
# all the others has coefficient $-P_{ij}/P_{ii}$ on series $j$. The regression of $j$ has $-P_{ij}/P_{jj}$ on
# $i$, and a correlation is the geometric mean of two such slopes:
#
# $$
# \rho_{ij} = -\frac{P_{ij}}{\sqrt{P_{ii} P_{jj}}}. \tag{10.1}
# $$


# %%
def partial_correlations(Sigma):
    P = np.linalg.inv(Sigma)
    scale = np.sqrt(np.diag(P))
    rho = -P / np.outer(scale, scale)
    np.fill_diagonal(rho, 0)  # a series has no link with itself
    return rho


toy = partial_correlations(np.cov([assault, vandalism, burglary]))
with claims():
    assert np.isclose(toy[0, 2], by_regression)

# %% [markdown]
# Multiplying $\Sigma$ by a constant leaves [(10.1)](#eq-10-1) unchanged. That matters here, since the data
# fix only the product $\Sigma_B \otimes \Sigma_A$ and the scale of each factor is a convention. Partial
# correlations do not depend on that convention. Normal variables described by such a network of partial
# correlations are called a *Gaussian graphical model*.
#
# ## From draws to a network
#
# We do not know $\Sigma_A$; we have thousands of draws of it. So we apply [(10.1)](#eq-10-1) to every draw,
# which gives each link a posterior of its own. Its mean is the link's weight. The range that holds the middle
# 90% of the draws is its *credible interval*. If that range excludes zero, we are fairly sure of the link's sign.
#
# A node's *centrality*, or strength, is the sum of its links' absolute weights:
#
# $$
# s_i = \sum_{j \ne i} \lvert \bar\rho_{ij} \rvert . \tag{10.2}
# $$

# %%
Sigma_A = np.concatenate(fit.posterior.Sigma_A.values)  # pool the chains
rho = np.array([partial_correlations(Sigma) for Sigma in Sigma_A])
weight = rho.mean(axis=0)
lower, upper = np.quantile(rho, [0.05, 0.95], axis=0)
centrality = np.abs(weight).sum(axis=1)

kinds, places = fit.network("category"), fit.network("area")

pairs = np.triu_indices(K, 1)
with claims():
    assert np.allclose(kinds.edges["mean"], weight[pairs])
    assert np.allclose(kinds.edges.lower, lower[pairs])
    assert np.allclose(kinds.nodes.strength, centrality)

for which, result in {"category": kinds, "area": places}.items():
    study.save(f"{which}_network_nodes", result.nodes)
    study.save(f"{which}_network_edges", result.edges)

# %% [markdown]
# ## Groups
#
# A network is easier to read if its nodes fall into groups, with strong links inside and weak links between.
# The search for them is called *community detection*. *Modularity* scores a proposed grouping. Write $w_{ij} = \lvert\bar\rho_{ij}\rvert$, and $S$ for the sum of
# all the $w_{ij}$. If each node shared its centrality among the others in proportion to theirs, a pair would get
# $s_i s_j / S$. Modularity adds up what the pairs inside groups have beyond that:
#
# $$
# M = \frac1S \sum_{i, j \text{ in one group}} \Bigl( w_{ij} - \frac{s_i\, s_j}{S} \Bigr). \tag{10.3}
# $$
#
# There are far too many groupings to try them all. The Louvain method
# ([Blondel et al., 2008](../book/bibliography.md#blondel2008)) moves one node at a time to whichever group
# raises $M$ most, merges the groups into single nodes, and repeats. Its result depends on the order of the
# moves, so the package keeps the best of 20 runs. We can at least check its score.

# %%
group = kinds.nodes.group.to_numpy()
w, S = np.abs(weight), centrality.sum() or 1
beyond_chance = w - np.outer(centrality, centrality) / S
modularity = beyond_chance[group[:, None] == group].sum() / S

with claims():
    assert np.isclose(modularity, kinds.modularity, atol=1e-4)

# %% [markdown]
# One warning before we look. Louvain *always* returns groups, even from pure noise, and the eye is quick to
# give them names. As a first guard, the package also groups 100 single draws. A group's *stability* is its
# mean overlap with the most similar group in a draw, where 1 means that it comes back exactly. That measures
# how sure the posterior is. Whether there is anything to be sure about is a different question, which
# [the sensitivity chapter](12_sensitivity.ipynb) puts to simulated cities that have no groups at all.
#
# ## Categories


# %% tags=["hide-input"]
def describe(result):
    edges = result.edges
    return f"""The links run from {edges["mean"].min():.2f} to {edges["mean"].max():.2f}, and
    {edges.clear.sum()} of the {len(edges)} have an interval that excludes zero. The strongest of
    those are drawn. A node's colour is its group, and a larger node is more central."""


def members(result):
    listed = [
        ", ".join(sorted(map(str, result.members(group))))
        for group in result.groups.index
    ]
    return result.groups.assign(members=listed).drop(columns="size")


if K < 3:
    say("A network needs at least three categories, so this one is left out.")
else:
    show(
        plots.network(kinds).figure,
        f"Partial correlations between categories. {describe(kinds)}",
        "A network of categories, coloured by group.",
        number="10.1",
    )

# %% tags=["remove-input", "nbval-ignore-output"]
if K >= 3:
    table(
        members(kinds),
        ".2f",
        caption=f"The groups of categories, with a modularity of {kinds.modularity:.2f}. Weakly tied members change group from run to run.",
        number="10.1",
    )

# %% [markdown] tags=["chicago"]
# > **In Chicago.** [Table 10.1](#tab-10-1) has the paper's groups: violence against the person; property crime; offences that
# > are mostly found by the police, such as drugs, weapons and gambling; and a remainder. The remainder is not
# > really a group. It collects the categories that are tied to nothing much.
# >
# > Notice the scale in [Figure 10.1](#fig-10-1). The strongest link, between larceny and vandalism, is about 0.2.
# > So knowing one's innovation removes some 4% of the variance left in the other. These are faint ties, seen
# > clearly only because thousands of district-months bear on each.
# >
# > The paper reads the group of drugs and weapons as a sign of organised crime. There is a plainer reading. These
# > are the offences that a stop or a raid uncovers, so a month of heavy policing raises them all. The counts
# > cannot tell the two stories apart.
# >
# > The largest nodes are vandalism, simple battery and drug abuse, again as in the paper, which suggests aiming
# > policy at them. But they are also three of the four most common kinds of report. A rare category is mostly
# > counting noise, and noise is correlated with nothing, so it is bound to look peripheral. Is the picture one of
# > crime, or of sample size? Keep that question in mind until [we test it](12_sensitivity.ipynb#a-placebo-city).

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        home = kinds.nodes.group
        cores = [
            ["Simple battery", "Simple assault"],
            ["Larceny", "Vandalism", "Burglary"],
            ["Drug abuse", "Weapons violation", "Gambling"],
        ]
        assert all(home[core].nunique() == 1 for core in cores)
        assert len({home[core[0]] for core in cores}) == 3
        assert set(kinds.edges["mean"].idxmax()) == {"Larceny", "Vandalism"}
        assert 0.17 < kinds.edges["mean"].max() < 0.23
        assert (
            set(kinds.nodes.strength.nlargest(3).index) == lrmar.paper.CENTRAL
        )
        common = study.counts.sum(["time", "area"]).to_pandas().nlargest(4)
        assert set(common.index) > lrmar.paper.CENTRAL

# %% [markdown]
# ## Areas
#
# The same steps, applied to $\Sigma_B$, give a network of areas. All the categories share it: the model
# assumes that if two areas have their burglary innovations together, they have their robbery innovations
# together to the same degree.

# %% tags=["hide-input"]
if Q < 3:
    say("A network needs at least three areas, so this one is left out.")
else:
    show(
        plots.network(places).figure,
        f"Partial correlations between areas. {describe(places)}",
        "A network of areas, coloured by group.",
        number="10.2",
    )

# %% tags=["remove-input", "nbval-ignore-output"]
if Q >= 3:
    table(
        members(places),
        ".2f",
        caption=f"The groups of areas, with a modularity of {places.modularity:.2f}.",
        number="10.2",
    )

# %% [markdown]
# Expect small, positive links nearly everywhere. Something that the whole city shares, such as a warm month,
# correlates every pair of areas, and holding the others fixed cannot quite remove it. It is spread thinly over
# all the links instead (Exercise 2). What to look for is whether some links stand above that floor.
#
# ## Is it geography?
#
# Here we have a check that the categories lacked: outside knowledge that the method never saw. Groups found in
# noise would be scattered over the map. So we put them on it, and set each pair's link against the distance
# between their centres. The curve is a LOESS, a smooth line made of many local regressions.

# %% tags=["hide-input"]
mapped = study.outlines is not None and len(study.outlines) >= 5
if not mapped:
    say(
        "The map and the distances are left out, since they need boundaries for at least five areas."
    )
else:
    by_km, curve = places.by_distance(lrmar.distances(study.outlines))
    study.save("correlation_by_distance", by_km)
    study.save("correlation_by_distance_loess", curve)
    west, south, east, north = study.outlines.total_bounds
    if north - south > east - west:
        fig, (left, right) = plt.subplots(
            1, 2, figsize=(8, 5.2), width_ratios=[1.15, 1]
        )
        right.set_box_aspect(1)
    else:
        fig, (left, right) = plt.subplots(
            2, figsize=(8, 9), height_ratios=[2.4, 1]
        )
    right.plot(
        by_km.km, by_km["mean"], "o", ms=3, mew=0, color=plots.GREY, alpha=0.7
    )
    right.fill_between(
        curve.km, curve.lower, curve.upper, color=plots.BLUE, alpha=0.25, lw=0
    )
    right.plot(curve.km, curve.loess, color=plots.BLUE)
    right.axhline(0, color=plots.INK, lw=0.6)
    right.set(
        xlabel="Distance between centres, km (log scale)",
        ylabel="Partial correlation",
    )
    plots.plain_log(right)
    plots.group_map(study.outlines, places.nodes.group, left)
    slope = by_km.log_km.corr(by_km["mean"])
    show(
        fig,
        f"""The groups on the map, and every pair of areas by distance, with a LOESS curve and its 90% band.
        The links have a correlation of {slope:.2f} with log distance.""",
        "A map of the areas coloured by group, and a scatter of partial correlation against distance.",
        number="10.3",
    )

# %% [markdown] tags=["chicago"]
# > **In Chicago.** The three groups in [Figure 10.3](#fig-10-3) are the South Side, the West and North-West, and the lakefront to
# > the north, as in the paper. Links weaken with distance, though the scatter around the curve is wide. For
# > someone who studies crime, that says that whatever moves reports from month to month does not stop at a
# > district's border. It does not say what that is: offenders who travel, a shared local economy and commanders
# > who answer to one chief would all look like this.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        sides = places.nodes.group[["Englewood", "Austin", "Town Hall"]]
        assert len(places.groups) == sides.nunique() == 3 and slope < -0.3

# %% [markdown]
# A tidy map can flatter. Cutting a smooth decline with distance into three pieces gives three regions, whether or
# not the city has any borders of that kind. [The sensitivity chapter](12_sensitivity.ipynb#the-two-halves) asks
# whether the same borders come back in each half of the period, and [a later one](16_errors.ipynb) whether
# distance is the whole story.
#
# ## The links that were not drawn
#
# A drawn network leaves out most of its links, and so makes the groups look sharper than they are. A matrix
# hides nothing. With the nodes in order of group, a real group shows as a dark triangle beside the diagonal.

# %% tags=["hide-input"]
for result, plural, number in (
    (kinds, "categories", "10.4"),
    (places, "areas", "10.5"),
):
    if len(result.nodes) >= 3:
        show(
            plots.network_matrix(result).figure,
            f"""Every link between {plural}. Each name labels its row and its
            column, and a line encloses each group.""",
            f"A triangular matrix of partial correlations between {plural}.",
            number=number,
        )

# %% [markdown]
# Compare the cells inside each outline with those outside it. The smaller the contrast, the less the groups mean.
#
# ## Summary
#
# - A partial correlation is the link that remains when all other series are held fixed. It is read from the
#   precision matrix.
# - Computing it in every draw gives each link a credible interval, and each group a stability.
# - Louvain returns groups from any network, and large categories look central because they are well measured.
#   Neither is a finding until it has been set beside a control.
# - A shared innovation may come from shared offenders, shared weather or shared policing.
#
# ## Further reading
#
# [Lauritzen (1996)](../book/bibliography.md#lauritzen1996) gives the theory that ties zeros in a precision matrix
# to conditional independence. [Newman (2006)](../book/bibliography.md#newman2006) explains modularity, and
# [Guimerà et al. (2004)](../book/bibliography.md#guimera2004) show how high it can be in a random network. On
# why disorder and serious crime occur together, set [Wilson and Kelling (1982)](../book/bibliography.md#wilson1982),
# who argue that one leads to the other, against
# [Sampson and Raudenbush (1999)](../book/bibliography.md#sampson1999), who trace both to common causes.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# `kinds.edges` has a row for each pair of categories. List the three strongest links, with their 90% credible
# intervals. Is the first surely stronger than the third?

# %% tags=["solution"]
top = kinds.edges.nlargest(3, "mean")
table(top[["mean", "lower", "upper"]], ".2f")
say(f"""
The strongest link joins {names(top.index[0])}. Its interval starts at
{top.lower.iloc[0]:.2f}, and that of the third ends at {top.upper.iloc[2]:.2f}.
Intervals that do not meet settle the order. Where they overlap, compare the
two links draw by draw before ranking them.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# With pencil and paper: suppose that all $Q$ areas have the same correlation $r$. Show that each partial
# correlation is $r / (1 + (Q - 2) r)$. You may use that the inverse of $(1 - r) I + r \mathbf 1 \mathbf 1^\top$ is
# proportional to $I - b\, \mathbf 1 \mathbf 1^\top$, with $b = r / (1 + (Q - 1) r)$. How large can the links get?
# Then try the formula on the posterior mean of $\Sigma_B$.

# %% tags=["solution"]
Sigma = fit.posterior.Sigma_B.mean(["chain", "draw"]).values
sd = np.sqrt(np.diag(Sigma))
r = (Sigma / np.outer(sd, sd))[np.triu_indices(Q, 1)].mean()
say(f"""
The precision has $1 - b$ on its diagonal and $-b$ elsewhere, so the partial
correlation is $b / (1 - b)$, which is the formula. Even at $r = 1$ it is only
$1/(Q-1)$. Here the mean correlation is {r:.3f}, for which the formula gives
{r / (1 + (Q - 2) * r):.3f}; the mean link is
{places.edges["mean"].mean():.3f}.
A citywide innovation is shared out among all the links, so small links do not
mean that the areas are nearly independent.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (hard)
#
# Is the modularity of the areas more than chance? Shuffle the links among the pairs 50 times, which keeps their
# sizes but destroys any pattern.
#
# <details><summary>Hint</summary>
#
# Put each shuffle in a symmetric matrix, and make a graph with `networkx.from_numpy_array`. Group it with
# `louvain_communities` from `networkx.community`, and score it with `modularity` from the same module.
#
# </details>

# %% tags=["solution"]
import networkx as nx

by_chance = []
for _ in range(50):
    shuffled = np.zeros((Q, Q))
    weights = rng.permutation(places.edges["mean"].abs().to_numpy())
    shuffled[np.triu_indices(Q, 1)] = weights
    graph = nx.from_numpy_array(shuffled + shuffled.T)
    found = nx.community.louvain_communities(graph, seed=seed)
    by_chance.append(nx.community.modularity(graph, found))

scores = {
    "observed": places.modularity,
    "shuffled, mean": np.mean(by_chance),
    "shuffled, largest": max(by_chance),
}
table(pd.Series(scores).to_frame("modularity"))
say("""
Even a shuffled network scores well above zero, because Louvain searches for
the best split. The observed score is evidence of groups only so far as it
stands above those of the shuffles.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (easy, interpretation)
#
# A council officer sees that vandalism is central in a city's network, and proposes a campaign against
# graffiti in order to bring down theft. Give three reasons why the network does not show that it would work.

# %% [markdown] tags=["solution"]
# First, a link has no direction: theft might lead to damage, as when a car is broken into. Second, both may
# follow something that is not in the network, such as the weather or the number of people outdoors. Third,
# vandalism is common, and so is measured well enough for its links to show; a rarer offence could be more
# tightly tied and still look peripheral. The campaign may be a good one, but the network is no evidence for it.
