# ---
# jupyter:
#   lrmar:
#     download: true
#     moved:
#       data-and-model: '#what-we-could-not-match'
#       forecasts-and-residuals: '#forecasts-and-fit'
#       how-our-data-differ: '#what-we-could-not-match'
#       networks-and-the-map: '#the-networks'
#       the-heatmaps: '#the-dynamics'
#       what-the-paper-leaves-unspecified: '#what-we-could-not-match'
#     needs: [chicago]
#     report: false
# ---

# %% [markdown]
# # The replication
#
# *This chapter needs a download: run `lrmar fetch chicago` first, as
# [the guide to Chicago's data](../book/guide_chicago.md) explains. It checks the paper's claims about Chicago, so
# no other city can stand in.*
#
# Does the paper hold up? That is really two questions. Does an independent program, given nearly the same data,
# find what the paper says that it found? And would the same method have found it in a city where there was
# nothing to find? The first question is about replication. The second needs the controls of the last chapter.
#
# We take each substantive claim of [Zens et al. (2025)](../book/bibliography.md#zens2025), in its own words where
# we can, and answer both questions. We do not add the answers up. Claims differ in importance and in how easily
# they could fail, so a score would mostly measure how many easy ones we had chosen to list.
#
# **What you will learn**
#
# - which of the paper's results we reproduce, and which go beyond a placebo;
# - how our data differ, and what the paper leaves unsaid;
# - how to turn a claim in words into a check that can fail, without making the claim stronger than it was.
#
# It draws on all the earlier chapters, but can be read alone.

# %% tags=["parameters"]
draws = 3000  # kept from each chain
seed = 0

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

import lrmar
from lrmar import Model, paper, plots
from lrmar.analysis.sensitivity import changes, findings
from lrmar.notebook import claims, picture, say, show, table
from lrmar.study import Study

study = Study(globals(), data="chicago")
counts, fit, controls = study.counts, study.fit(), study.controls()
T, K, Q = counts.shape

# %% [markdown]
# ## What we could not match

# %% tags=["remove-input"]
say(f"""
The paper has {paper.MONTHS} months, to December 2019. We have **{T}**, to {counts.get_index("time")[-1]:%B %Y}. So our
forecast windows hold {T - 24} months against its {paper.MONTHS - 24}, and we score different months. In the archive behind this
book, districts before 2012 were rebuilt from police beats. Exact agreement is not to be expected.
""")

# %% [markdown]
# The paper points to [the authors' code](../book/bibliography.md#zenscode), at `github.com/gregorzens/lr-matrix-var`. We could
# not obtain it, and so could not compare our program with theirs. We worked from the preprint; the paper has since appeared in
# the *Journal of the Royal Statistical Society, Series C* ([Zens et al., 2026](../book/bibliography.md#zens2026)), in a version
# that we have not read. Where the preprint is silent, we had to choose, and a disagreement below may be due to that choice.
#
# | Open point | Our choice |
# | --- | --- |
# | What became of the reports left in code 26 | Dropped, since that gives its 28 categories |
# | Merged districts, and district 31 | Merged as the City did; 31 dropped |
# | Starting values, and the number of chains | Perturbed maximum likelihood; four chains |
# | The norm in the rescaling step, and the sign | Equal Frobenius norms; the sign of maximum likelihood |
# | The prior of the full-rank model | $N(0, 10)$ on each entry |
# | How each pair of ranks was fitted | Maximum likelihood, confirmed by Gibbs sampling |
# | Whether trend and season are refitted in each window | Refitted |
# | The forest's settings | One multi-output forest of 100 trees |
# | Louvain's seed, and the LOESS span and band | Best of 20 seeds; span 0.75, resampled band |
#
# That we have 28 categories is therefore no finding: we aimed for it.
#
# ## How a claim is judged
#
# A check is worth something only if a false claim would fail it. "Our scores are within 0.015 of the paper's"
# sounds strict, yet a moving average passes it for all three of the paper's methods (Exercise 1). A check must
# also be fair. The paper reports associations, and warns that they "may not directly correspond to
# causally-interpretable effects". So we do not mark it down for failing to prove a cause.
#
# The column *Reproduced* says whether we find what the paper says, by its own standard, which is usually a 90%
# credible interval. The column *Beyond placebos* is our addition. It says whether the finding also lies outside
# 50 [placebo cities](12_sensitivity.ipynb#a-placebo-city), and has a dash where we made no such test. Effects between
# nearby districts are also tested against regional placebos, and get "partly" if they lie outside only the plain ones.
#
# The visible code makes the estimates, and the folded code holds the conditions for "yes" and for "partly". We
# wrote those conditions knowing the results, so weigh the numbers and not just the marks. Brackets hold a 95%
# confidence interval for a forecast score, and otherwise a 90% credible interval. A range for placebos holds 90%
# of them.


# %%
def mark(wholly, partly=False):
    return "yes" if wholly else "partly" if partly else "no"


def judged(claim, ours, wholly, partly=False, beyond=None):
    row = {"The paper": claim, "We get": ours}
    row["Reproduced"] = mark(wholly, partly)
    return row | ({"Beyond placebos": beyond} if beyond else {})


def ends(values):
    """Return the mean of some draws, and their 90% credible interval."""
    return np.array([np.mean(values), *np.quantile(values, [0.05, 0.95])])


def written(values, spec="z.2f", form="{} ({} to {})"):
    return form.format(*(format(x, spec).replace("-", "−") for x in values))


def placebos(row, spec="z.3f"):
    values = row[["real", "lower", "upper"]]
    return written(values, spec, "{}, against {} to {} in placebos")


# %% [markdown]
# ## Forecasts and fit
#
# These come from [the ranks](07_ranks.ipynb), [the forecast table](08_forecasts.ipynb) and [the residuals](09_residuals.ipynb).
# The paper calls its model's accuracy "comparable" to the forest's when its own table shows an RMSE about 2.5% higher. So we
# accept the word if our interval reaches down to that gap.

# %%
contest = study.backtest(
    {
        "Low rank": study.model,
        "Full rank": Model(),
        "Random forest": "forest",
        "Mean of 12 months": "mean_12",
        "ETS": "ets",
        "Boosting": "boosting",
        "Adaptive model": Model.adaptive(),
    }
)
scores, selection = contest.scores, study.select_ranks()


def behind(rival, score="rmse"):
    """Return how far the low-rank model's score is above a rival's."""
    gap = contest.compare(rival, score).loc["Low rank"]
    return gap.iloc[:3].to_numpy(float) / scores[score][rival]


full, forest, boosting = map(
    behind, ["Full rank", "Random forest", "Boosting"]
)
forest_mae = behind("Random forest", "mae")
three = scores.loc[paper.SCORES.index]
order = {x: list(three[x].sort_values().index) for x in ["rmse", "mae"]}
theirs = {x: list(paper.SCORES[x].sort_values().index) for x in order}

comparable = paper.SCORES.rmse.iloc[0] / paper.SCORES.rmse.iloc[2] - 1

errors = contest.errors.sel(model="Low rank", horizon=1)
tests = lrmar.residual_tests(errors.where(counts.std("time") > 0))
biased = float(tests.rejected.sel(test="mean").mean())
in_sample = lrmar.residual_tests(fit.residuals).rejected
flagged = float(in_sample.sel(test=["mean", "trend", "season"]).mean())
loss = selection.table.loss[11, 5]

# %% tags=["hide-input"]
forecasting = [
    judged(
        "Low rank loses “approximately 1%” against full rank",
        f"RMSE {written(full, '+.1%')}",
        wholly=full[0] < 0.015,
        partly=full[1] < 0.015,
    ),
    judged(
        "A search over ranks suggests (11, 5)",
        f"It loses {loss:.1%}; the least within 1% is {selection.ranks}",
        wholly=selection.ranks == (11, 5),
        partly=loss < 0.02,
    ),
    judged(
        "By RMSE the order is forest, full rank, low rank",
        ", ".join(order["rmse"]).capitalize(),
        wholly=order["rmse"] == theirs["rmse"],
    ),
    judged(
        "By MAE the forest is last",
        f"{', '.join(order['mae']).capitalize()}; low rank is "
        f"{written(forest_mae, '+.1%')} on the forest",
        wholly=order["mae"][-1] == theirs["mae"][-1],
    ),
    judged(
        "Its accuracy is “comparable to random forests”",
        f"RMSE {written(forest, '+.1%')}",
        wholly=forest[1] < comparable,
        partly=forest[1] < 2 * comparable,
    ),
    judged(
        "It is “competitive with black-box strategies”",
        f"RMSE {written(boosting, '+.1%')} on pooled boosting, which the "
        "paper did not try",
        wholly=boosting[1] < comparable,
        partly=boosting[1] < 2 * comparable,
    ),
    judged(
        "The residuals have no mean, trend or season, which “supports the "
        "adequacy” of the detrending",
        f"{flagged:.0%} of those tests reject, but forecasts are biased in "
        f"{biased:.0%} of series, where chance gives 5%",
        wholly=flagged < 0.05 and biased < 0.1,
        partly=flagged < 0.05,
    ),
]

# %% tags=["remove-input"]
table(
    pd.DataFrame(forecasting),
    caption="The paper's claims about forecasts and fit.",
    number="13.1",
)

# %% [markdown]
# In [Table 13.1](#tab-13-1) we reproduce the paper's own comparison by RMSE. We do not reproduce its order by
# MAE: the forest is last there and first here, though by a margin that other months could overturn. The paper
# does not claim to beat every rival, but it does call its model "competitive" with black boxes, and against
# boosting it is not. Its residual tests pass for us too. But a fitted trend and season leave no trend or season in the
# residuals, so those tests could hardly have failed.
#
# ## The networks
#
# These come from [the networks](10_networks.ipynb) and [their controls](12_sensitivity.ipynb). The paper divides
# both networks into groups, and we judge both by one rule. Louvain must find as many groups as the paper does,
# and put at least 85% of the expected members where the paper says. For the categories, the paper names fifteen
# members. For the districts it names only three sides of the city, so we take three districts that lie well
# inside each.

# %%
kinds, places = fit.network("category"), fit.network("area")
links = kinds.draws.stack(s=["chain", "draw"])
ties = places.draws.stack(s=["chain", "draw"])
summary, central = controls.summary(), controls.compare("category_centrality")
borders = lrmar.adjacency(study.outlines, counts.area.values)

named = paper.GROUPS
compass = {
    "south": ["Englewood", "Gresham", "Calumet"],
    "north-west": ["Austin", "Grand Central", "Jefferson Park"],
    "north-east": ["Town Hall", "Lincoln", "Rogers Park"],
}


def placed(network, expected):
    """Return the share of members that fall in a group of their own kind."""
    member = pd.Series(expected).explode()
    overlap = pd.crosstab(member.index, network.nodes.group[member].values)
    best = linear_sum_assignment(overlap, maximize=True)
    return overlap.to_numpy()[best].sum() / len(member)


halves = counts[: T // 2], counts[T // 2 :]
early, late = (findings(study.quick_fit(study.model, x)) for x in halves)
rand = changes(early, late)

strength = abs(links).sum("category_other").to_pandas()
in_top_three = strength.rank(ascending=False) <= 3
hubs = sorted(paper.CENTRAL)

pairs = np.triu_indices(Q, 1)
km = lrmar.distances(study.outlines).loc[ties.area, ties.area]
log_km = np.log(km.to_numpy()[pairs])
decay = ends([np.corrcoef(log_km, x)[0, 1] for x in ties.values[pairs].T])
adjoining = controls.neighbour_contrast(borders, "area_links")
adjoining = controls.compare(adjoining).iloc[0]

sides = {
    side: places.members(places.nodes.group[districts[0]])
    for side, districts in compass.items()
}
within = {
    side: ties.sel(area=x, area_other=x).values.sum(axis=(0, 1))
    / (len(x) * (len(x) - 1))
    for side, x in sides.items()
}
south, west = (
    ends(within[x] - within["north-east"]) for x in ["south", "north-west"]
)
spans = [x.edges["mean"].agg(["min", "max"]) for x in (kinds, places)]
printed = [paper.CATEGORY_RANGE, paper.AREA_RANGE]
vice = ends(links.sel(category="Prostitution", category_other="Drug abuse"))


# %% tags=["hide-input"]
def grouping(claim, network, expected, dim):
    share = placed(network, expected)
    modularity = summary.loc[f"{dim}_modularity"]
    return judged(
        claim,
        f"{len(network.groups)} groups, with {share:.0%} of the members as "
        f"expected. Modularity {placebos(modularity)}. The two halves have "
        f"an adjusted Rand index of only {rand[f'{dim} groups']:.2f}",
        wholly=len(network.groups) == len(expected) and share >= 0.85,
        partly=share >= 0.7,
        beyond=mark(modularity.outside and modularity.z > 0),
    )


networks = [
    judged(
        "Links run from −0.05 to 0.20 between categories, and from "
        "−0.02 to 0.09 between districts",
        "; ".join(written(x, form="{} to {}") for x in spans),
        wholly=np.allclose(spans, printed, atol=0.02),
    ),
    grouping(
        "Categories form four groups: violence, drugs, property and the rest",
        kinds,
        named,
        "category",
    ),
    grouping(
        "Districts form “three distinct groups”: south, north-west and "
        "north-east",
        places,
        compass,
        "area",
    ),
    judged(
        "Prostitution is “relatively close” to the drugs group",
        f"Its link to drug abuse is {written(vice)}",
        wholly=vice[1] > 0.05,
        partly=vice[1] > 0,
    ),
    judged(
        "Drug abuse, simple battery and vandalism “play a central role”",
        f"The top three in {in_top_three.loc[hubs].all().mean():.0%} of "
        f"draws, with z of {written(central.z[hubs], '.1f', '{}, {} and {}')}"
        " against placebos",
        wholly=set(strength.mean(axis=1).nlargest(3).index) == set(hubs),
        partly=in_top_three.loc[hubs].any().mean() > 0.9,
        beyond=mark(central.outside[hubs].all(), central.outside[hubs].any()),
    ),
    judged(
        "Links have an “overall negative relationship” with distance",
        f"Correlation {written(decay)} with log distance",
        wholly=decay[2] < -0.2,
        beyond=mark(adjoining.outside and adjoining.z > 0),
    ),
    judged(
        "Links are stronger in the south and north-west than the north-east",
        f"By {written(south, '.3f')} and {written(west, '.3f')}",
        wholly=south[1] > 0 and west[1] > 0,
        partly=south[1] > 0 or west[1] > 0,
    ),
]

# %% tags=["remove-input"]
table(
    pd.DataFrame(networks),
    caption="The paper's claims about what moves together within a month.",
    number="13.2",
)

# %% [markdown]
# [Table 13.2](#tab-13-2) is the paper at its best. We get nearly the same networks, and their groups and their
# dependence on distance go beyond anything in a placebo. We add two reservations. In both networks, the two
# halves of the period disagree about where the groups begin and end. And the central categories owe part of their
# lead to being common: vandalism and simple battery lose it when
# [the counts are thinned](12_sensitivity.ipynb#thinning).
#
# ## The dynamics
#
# These come from [the heatmaps](11_dynamics.ipynb) of $A$ and $B$. We say that one category or district *leads*
# another if that entry's 90% interval lies above zero. A category's *persistence* is the share of a shock that is
# still in the same series a month later. It is $a_{kk}$ times the mean diagonal of $B$, a product that is
# identified. In the same way we multiply $B$ by the mean diagonal of $A$ to get the *effects* between districts.

# %%
A, B = (np.concatenate(fit.posterior[m].values) for m in "AB")
a, b = (M.diagonal(axis1=1, axis2=2) for M in (A, B))
own = pd.DataFrame(a * b.mean(axis=1)[:, None], columns=counts.category.values)
rare = ["Homicide", "Involuntary manslaughter", "Arson", "Embezzlement"]
rare += ["Criminal sexual assault", "Criminal sexual abuse"]


def dominance(M):
    """Return the mean size of the diagonal over that of the rest."""
    diagonal = np.eye(M.shape[1], dtype=bool)
    return ends(abs(M[:, diagonal]).mean(1) / abs(M[:, ~diagonal]).mean(1))


def leads(matrix):
    """Return whether each column leads each other row."""
    positive = fit.links(matrix).lower.to_pandas() > 0
    return positive & ~np.eye(len(positive), dtype=bool)


reach, follows = leads("A").sum(), leads("B")
others = reach.drop(named["violence"] + named["property"])
leaders = ["Chicago Lawn", "Grand Central"]

# The Central district's partners, within a month and a month apart.
edge = places.edges.query("lower > 0").index.to_frame()
linked = set(edge[(edge == "Central").any(axis=1)].to_numpy().ravel())
lagged = set(follows.index[follows["Central"] | follows.loc["Central"]])
partners = [
    [len(found & set(sides[side])) for side in ["south", "north-west"]]
    for found in (linked, lagged)
]

# Effects between districts, in each draw and in each placebo.
drawn = a.mean(axis=1)[:, None, None] * B
apart, near = ~np.eye(Q, dtype=bool), borders.to_numpy() == 1
southern = np.isin(counts.area, sides["south"])
block = np.outer(southern, southern) & apart


def extra(effects, chosen):
    """Return the mean effect in the chosen pairs, less that in the others."""
    return effects[:, chosen].mean(1) - effects[:, apart & ~chosen].mean(1)


effects = controls.findings.area_effects
sent = controls.compare(effects.where(apart).sum("area_to"))
from_central = controls.compare(effects.sel(area_from="Central", drop=True))
regional = study.controls(neighbours=borders, groups=False)


def against_both(chosen):
    """Test those pairs' extra effect against plain and regional placebos."""
    for x in (controls, regional):
        values = extra(x.findings.area_effects.values, chosen)
        yield x.compare(x.findings.city.copy(data=values)).iloc[0]


# %% tags=["hide-input"]
def persistence(claim, members):
    """Each must persist, and the group by more than the rare crimes do."""
    each = own[members].quantile(0.05) > 0
    more = ends(own[members].mean(axis=1) - own[rare].mean(axis=1))[1] > 0
    ours = f"{written(ends(own[members].mean(axis=1)), '.3f')} on average; "
    ours += f"{each.sum()} of {len(members)} intervals exclude zero"
    return judged(claim, ours, each.all() and more, each.mean() >= 0.5)


def spillover(claim, pairs, chosen):
    """It is wholly beyond the placebos only if it is beyond both kinds."""
    estimate, tests = ends(extra(drawn, chosen)), list(against_both(chosen))
    beyond = [test.outside and test.z > 0 for test in tests]
    return judged(
        claim,
        f"The effect between {pairs} exceeds that between others by "
        f"{written(estimate, '.3f')}. Its z is {tests[0].z:.1f} against plain "
        f"placebos, and {tests[1].z:.1f} against regional ones",
        wholly=estimate[1] > 0,
        beyond=mark(all(beyond), any(beyond)),
    )


vices = ["Drug abuse", "Prostitution", "Gambling"]
lasting = own[named["property"] + named["violence"] + vices].mean(axis=1)
beyond_central = from_central.loc[sides["south"] + sides["north-west"]]
reached = follows[leaders].sum()
dynamics = [
    judged(
        "The diagonal is the “dominant feature” of A and B",
        f"{written(dominance(A), '.1f')} and "
        f"{written(dominance(B), '.1f')} times the other entries",
        wholly=min(dominance(A)[1], dominance(B)[1]) > 2,
        partly=min(dominance(A)[1], dominance(B)[1]) > 1,
    ),
    persistence("Property crimes persist", named["property"]),
    persistence("Drugs, prostitution and gambling persist", vices),
    persistence("Crimes of aggression persist", named["violence"]),
    judged(
        "This is “less pronounced” for homicide, sexual crimes, arson and "
        "embezzlement",
        f"{written(ends(own[rare].mean(axis=1)), '.3f')} on average",
        wholly=ends(lasting - own[rare].mean(axis=1))[1] > 0,
    ),
    judged(
        "Property crime and aggression lead other categories most",
        f"They lead {reach[named['property']].mean():.1f} and "
        f"{reach[named['violence']].mean():.1f} others on average; the rest "
        f"lead {others.mean():.1f}",
        wholly=min(reach[named[x]].mean() for x in ["property", "violence"])
        > 1.5 * others.mean(),
        partly=reach[named["property"]].mean() > others.mean(),
    ),
    spillover(
        "Persistence “acts also at a group level”, especially in the south",
        "southern districts",
        block,
    ),
    judged(
        "Chicago Lawn and Grand Central have “effects on the entire city”",
        f"They lead {reached.iloc[0]} and {reached.iloc[1]} of the other "
        f"{Q - 1}; the median district leads {follows.sum().median():.0f}",
        wholly=(reached > 2 / 3 * (Q - 1)).all(),
        partly=(reached > follows.sum().median()).all(),
        beyond=mark(sent.outside[leaders].all(), sent.outside[leaders].any()),
    ),
    judged(
        "The Central district is a “crime generator”, with associations, "
        "within and across months, with “some southern and north-western "
        "districts”",
        "Linked to {} southern and {} north-western districts within a month, "
        "and to {} and {} a month apart".format(*np.ravel(partners)),
        wholly=np.min(partners) > 0,
        partly=np.max(partners) > 0,
        beyond=mark((beyond_central.outside & (beyond_central.z > 0)).any()),
    ),
    spillover(
        "“Spatial proximity and spillover effects” matter", "neighbours", near
    ),
]

# %% tags=["remove-input"]
table(
    pd.DataFrame(dynamics),
    caption="The paper's claims about what follows from one month to the next.",
    number="13.3",
)

# %% [markdown]
# In [Table 13.3](#tab-13-3) we see much what the paper sees in $A$ and $B$. The placebos are more selective. Any
# district is a clue to a citywide movement, so districts "lead" others even where none has any effect (Exercise
# 4). The Central district has the associations that the paper describes, but its effect on any one southern or
# north-western district is within what placebos give.
#
# The average spillover is no larger than a placebo's, but [that is a weak test](12_sensitivity.ipynb#groups-regions-and-spillovers),
# and the paper makes no claim about it. Two patterns that it does describe go beyond the plain placebos: southern
# districts lead one another, and so do neighbours in general. The paper offers contagion as one possible explanation. But
# [regional placebos](12_sensitivity.ipynb#do-neighbours-lead-one-another), in which neighbours only share their
# innovations, reproduce most of the neighbours' lead. [The chapter on contagion](22_contagion.ipynb) takes that
# question further.
#
# One kind of claim we cannot check at all. The paper suggests that its groups may reflect organised crime and
# gangs, and that policies aimed at central categories could spill over to others. Nothing in these counts
# identifies an offender or an intervention.


# %% tags=["remove-cell"]
import re


def initials(rows, column):
    return "".join(row[column][0] for row in rows if column in row)


tables = forecasting, networks, dynamics
marks = [initials(rows, "Reproduced") for rows in tables]
controlled = [initials(rows, "Beyond placebos") for rows in tables[1:]]
with claims(counts):
    # In the tables' order: yes, partly or no. Brackets hold a borderline mark.
    assert re.fullmatch("ypynynp yyyyyyp yyyyyyyyyy", " ".join(marks))
    assert re.fullmatch("yy[yp]y [yp]nn[yp]", " ".join(controlled))
    assert order["mae"][0] == "Random forest"
    assert scores.rmse.idxmin() == "Adaptive model"
    assert scores.rmse.idxmax() == "Low rank"
    assert max(rand["category groups"], rand["area groups"]) < 0.5
    _, shared = against_both(near)
    assert shared.placebo > shared["real"] / 2

# %% [markdown]
# ## Summary
#
# - An independent program reproduces most of what the paper says about its networks and its dynamics, on shorter
#   data.
# - The groups of categories and of districts go beyond our placebos, although in both the borders are uncertain.
# - The central categories are partly a matter of size. Neighbours do predict one another, but mostly as they
#   would with no contagion.
# - The paper's model forecasts worse than the best rival. [Figure 13.1](#fig-13-1) shows by how much, and what
#   can be done about it.

# %% tags=["hide-input"]
from myst_nb import glue

against = contest.compare("Boosting")[["difference", "lower", "upper"]]
relative = (100 * against / scores.rmse["Boosting"]).drop("Full rank")
relative = relative.rename(
    {"Low rank": "The paper's model", "ETS": "Exponential smoothing"}
)
relative = relative.sort_values("difference", ascending=False)


def overview():
    fig, (left, right) = plt.subplots(
        1, 2, figsize=(8, 4.9), width_ratios=[1.45, 1]
    )
    colours = {
        "The paper's model": plots.BLUE,
        "Random forest": plots.GREEN,
        "Exponential smoothing": plots.ETS,
        "Adaptive model": plots.ORANGE,
    }
    plots.intervals(relative, right, colours)
    for row, (label, x) in enumerate(relative.difference.items()):
        box = {"color": "white", "pad": 0.5}
        right.text(x, row - 0.14, label, ha="center", va="bottom", bbox=box)
    right.set(
        yticks=[],
        title="Forecast error against boosting",
        xlabel="Error, % above or below",
    )
    right.set_box_aspect(1.2)
    right.margins(x=0.2)
    left.set_title("Districts that move together")
    plots.group_map(study.outlines, places.nodes.group, left)
    return fig


alt = "A map of Chicago's districts in three contiguous groups, and a chart of forecast errors in which the paper's model is furthest behind boosting and the adaptive model is the best."
show(
    overview(),
    """Left: without being shown a map, the model groups neighbouring districts, though the exact borders are uncertain.
    Right: the RMSE of one-month forecasts, with 95% intervals. The model catches up with pooled boosting only when it is given
    [an adaptive baseline](14_adaptive.ipynb), which was designed with these months in view.""",
    alt,
    number="13.1",
)

# %% tags=["remove-cell"]
glue("overview", picture(overview(), alt), display=False)
glue("reports", f"{int(counts.sum()) / 1e6:.1f}", display=False)

# %% [markdown]
# ## Further reading
#
# [Peng (2011)](../book/bibliography.md#peng2011) distinguishes rerunning an analysis from replicating a finding.
# [Gelman and Loken (2014)](../book/bibliography.md#gelman2014) describe how choices made after seeing the data can manufacture a
# result without any intent to, a warning that applies to this page's conditions as much as to the paper.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# Suppose that we called a row of the paper's forecast table, `paper.SCORES`, reproduced whenever all three of our scores were
# within 0.015 of it. Which of the methods in `scores` would then "reproduce" which rows? Is that a good check?

# %% tags=["solution"]
passes = pd.DataFrame(
    {
        row: (scores[list(target.index)] - target).abs().max(axis=1) < 0.015
        for row, target in paper.SCORES.iterrows()
    }
)
table(passes)
with claims(counts):
    assert passes.loc["Mean of 12 months"].all()
say("""
No. A moving average, which is none of the paper's methods, passes for all
three of them. The tolerance is wider than the differences that the table is
about, so passing says nothing of whether we rebuilt the right models.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# We compared the regions by their *mean* link, in `within`. The paper's figure sizes each district by the *sum* of its links. Sum
# each district's links within its region instead, using the regions' sizes in `sides`. Why does the south's lead grow?

# %% tags=["solution"]
regions = pd.DataFrame(
    {
        "districts": {side: len(x) for side, x in sides.items()},
        "mean link": {side: x.mean() for side, x in within.items()},
    }
)
regions["sum of links"] = regions["mean link"] * (regions.districts - 1)
table(regions)
say("""
The south has more districts, so each has more links to add up. Much of its
lead in the sums is the size of the region, not the strength of its ties.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (hard)
#
# `in_top_three` says, for each category and draw, whether it is among the three most central. Find each category's posterior
# probability of that. Then find how often it happens in the placebos, from `controls.findings.category_centrality`, where city 0
# is the real one. What does each number tell you?
#
# <details><summary>Hint</summary>
#
# Turn the centralities into a table with `.to_pandas()`, drop its first row, and use
# `.rank(axis=1, ascending=False)`. The mean of a column of true and false values is a probability.
#
# </details>

# %% tags=["solution"]
simulated = controls.findings.category_centrality.to_pandas().iloc[1:]
chances = pd.DataFrame(
    {
        "posterior": in_top_three.mean(axis=1),
        "placebos": (simulated.rank(axis=1, ascending=False) <= 3).mean(),
    }
)
table(chances.nlargest(4, "posterior"), ".0%")
say("""
The posterior says how sure the model is of its ranking. The placebos say how
often a category gets there with no special ties at all. A model can be very
sure of something that it would often have said anyway.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (easy, pencil and paper)
#
# Each district has 21 entries off the diagonal in its column of $B$. If all were truly zero, and their 90%
# intervals independent, what is the chance that at least three would exclude zero? Is that a good test
# that a district leads others?

# %% [markdown] tags=["solution"]
# The count is binomial, with 21 trials and a chance of 0.1. The chances of none, one and two are $0.9^{21} = 0.109$,
# $21 \times 0.1 \times 0.9^{20} = 0.255$ and $210 \times 0.01 \times 0.9^{19} = 0.284$, which leaves 0.35. So a third of districts
# with no effect at all would pass, and with a lasting citywide movement nearly all would. It is not a good test.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (medium, interpretation)
#
# Write the two sentences that a newspaper could fairly print about this replication.

# %% [markdown] tags=["solution"]
# For example: "An independent program got nearly the same numbers, and agrees that in Chicago's police records
# related offences, and neighbouring districts, tend to have their bad months together. But the rerun found that
# shared causes could explain most of what looks like crime spreading between districts, and that standard tools
# forecast better." A fair version speaks of records, keeps the numbers apart from their meaning, and gives no
# score.
