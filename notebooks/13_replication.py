# ---
# jupyter:
#   lrmar:
#     download: true
#     needs: [chicago]
#     report: false
# ---

# %% [markdown]
# # The replication
#
# Does the paper hold up? That is really two questions. Can an independent program, given nearly the same data, get the same
# *numbers*? And do those numbers mean what the paper *says* they mean? The first is a matter of arithmetic. The second needs
# the rivals and the controls of the last few chapters.
#
# This page sets each substantive claim of [Zens et al. (2025)](../book/bibliography.md#zens2025) beside our estimate and its
# uncertainty, and marks it *reproduced*, *partly* or *not*. We do not add the marks up. Claims differ in weight and in how
# easily they could fail, so a score would mostly measure how many easy ones we had chosen to list.
#
# **What you will learn**
#
# - which of the paper's results we reproduce, and which we do not;
# - how our data differ, and what the paper leaves unsaid;
# - how to turn a claim in words into a check that can fail.
#
# It draws on all the earlier chapters, but can be read alone.

# %% tags=["parameters"]
draws = 3000  # kept from each chain
seed = 0

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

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
# A check is worth something only if a false claim would fail it. "Our scores are within 0.015 of the paper's" sounds strict, yet
# a moving average passes it for all three of the paper's methods (Exercise 1). So each claim below is turned into a comparison:
# with zero, with a rival, or with [placebo cities](12_sensitivity.ipynb#a-placebo-city) that lack the thing claimed.
#
# The visible code makes the estimates, and the folded code beneath it holds each claim's two conditions. If the first holds, the claim is *reproduced*. If only the second
# does, it is reproduced *partly*. We wrote the conditions knowing the results, so weigh the numbers and not just the marks.
# Brackets hold a 95% confidence interval for a forecast score, and otherwise a 90% credible interval.


# %%
def judged(claim, ours, wholly, partly=False):
    verdict = "reproduced" if wholly else "partly" if partly else "not"
    return {"The paper": claim, "We get": ours, "Verdict": verdict}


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

errors = contest.errors.sel(model="Low rank", horizon=1)
tests = lrmar.residual_tests(errors.where(counts.std("time") > 0))
biased = float(tests.rejected.sel(test="mean").mean())
loss = selection.table.loss[11, 5]

# %% tags=["hide-input"]
forecasting = [
    judged(
        "Low rank costs about 1% against full rank",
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
        "The model forecasts comparably to the forest",
        f"RMSE {written(forest, '+.1%')}",
        wholly=forest[1] < 0,
        partly=forest[0] < 0.05,
    ),
    judged(
        "It is competitive with black boxes",
        f"RMSE {written(boosting, '+.1%')} on pooled boosting",
        wholly=boosting[1] < 0,
        partly=boosting[0] < 0.05,
    ),
    judged(
        "The quadratic trend and season are adequate",
        f"Forecasts are biased in {biased:.0%} of series; chance gives 5%",
        wholly=biased < 0.1,
        partly=biased < 0.2,
    ),
]

# %% tags=["remove-input"]
table(
    pd.DataFrame(forecasting),
    caption="The paper's claims about forecasts and fit.",
    number="13.1",
)

# %% [markdown]
# In [Table 13.1](#tab-13-1) the paper's own comparison by RMSE comes back. Its order by MAE does not: the forest, last there,
# is first here, though by a margin that other months could overturn. The larger claims fare worse. The model is near the forest
# because the forest is weak, and the residual tests that vouch for the trend could not have failed.
#
# ## The networks
#
# These come from [the networks](10_networks.ipynb) and [their controls](12_sensitivity.ipynb).

# %%
kinds, places = fit.network("category"), fit.network("area")
links = kinds.draws.stack(s=["chain", "draw"])
ties = places.draws.stack(s=["chain", "draw"])
summary, central = controls.summary(), controls.compare("category_centrality")

named = [
    ["Simple battery", "Aggravated battery", "Simple assault"],
    ["Drug abuse", "Gambling", "Weapons violation", "Liquor licence"],
    ["Burglary", "Robbery", "Larceny", "Vandalism"],
    ["Arson", "Homicide", "Fraud"],
]
named[0].append("Aggravated assault")
homes = [kinds.nodes.group[members] for members in named]
together = sum(home.value_counts().max() for home in homes)
apart = len({home.mode()[0] for home in homes})

strength = abs(links).sum("category_other").to_pandas()
in_top_three = strength.rank(ascending=False) <= 3
hubs = sorted(paper.CENTRAL)
thinned = study.quick_fit(study.model, lrmar.thin(counts, seed=seed))
after = findings(thinned).category_links.abs().sum().rank(ascending=False)

halves = counts[: T // 2], counts[T // 2 :]
early, late = (findings(study.quick_fit(study.model, x)) for x in halves)
rand = changes(early, late)["area groups"]

pairs = np.triu_indices(Q, 1)
km = lrmar.distances(study.outlines).loc[ties.area, ties.area]
log_km = np.log(km.to_numpy()[pairs])
decay = ends([np.corrcoef(log_km, x)[0, 1] for x in ties.values[pairs].T])

sides = {
    side: places.members(places.nodes.group[district])
    for side, district in zip(
        ["south", "west", "north"], ["Englewood", "Austin", "Town Hall"],
        strict=True,
    )
}  # fmt: skip
within = {
    side: ties.sel(area=x, area_other=x).values.sum(axis=(0, 1))
    / (len(x) * (len(x) - 1))
    for side, x in sides.items()
}
south, west = (ends(within[x] - within["north"]) for x in ["south", "west"])
spans = [x.edges["mean"].agg(["min", "max"]) for x in (kinds, places)]
printed = [paper.CATEGORY_RANGE, paper.AREA_RANGE]
vice = ends(links.sel(category="Prostitution", category_other="Drug abuse"))

# %% tags=["hide-input"]
networks = [
    judged(
        "Links run from −0.05 to 0.20 between categories, and from "
        "−0.02 to 0.09 between districts",
        "; ".join(written(x, form="{} to {}") for x in spans),
        wholly=np.allclose(spans, printed, atol=0.02),
    ),
    judged(
        "Categories form groups: violence, drugs, property and the rest",
        f"{together} of the 15 that it names fall so; modularity "
        + placebos(summary.loc["category_modularity"]),
        wholly=together >= 13
        and apart == 4
        and summary.outside["category_modularity"],
        partly=together >= 11,
    ),
    judged(
        "Prostitution lies near the drugs group",
        f"Its link to drug abuse is {written(vice)}",
        wholly=vice[1] > 0.05,
        partly=vice[1] > 0,
    ),
    judged(
        "Vandalism, simple battery and drug abuse are central",
        f"The top three in {in_top_three.loc[hubs].all().mean():.0%} of "
        "draws, but not once categories are thinned to one size",
        wholly=(after[hubs] <= 5).all() and central.outside[hubs].all(),
        partly=set(strength.mean(axis=1).nlargest(3).index) == set(hubs),
    ),
    judged(
        "Links weaken with distance",
        f"Correlation {written(decay)} with log distance",
        wholly=decay[2] < -0.2,
    ),
    judged(
        "Districts form three regions",
        f"Modularity {placebos(summary.loc['area_modularity'])}; but the "
        "halves of the period disagree on the borders",
        wholly=summary.outside["area_modularity"] and rand > 0.5,
        partly=summary.outside["area_modularity"] and len(places.groups) == 3,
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
# [Table 13.2](#tab-13-2) is the paper at its best. Its networks come back almost to the digit, and the groups of categories and the
# pull of distance are beyond anything in a placebo. The reservations concern what is read into them. The central categories are
# partly just the common ones, and the borders of the three regions do not come back in each half of the period.
#
# ## The dynamics
#
# These come from [the heatmaps](11_dynamics.ipynb) of $A$ and $B$. A category's *persistence* is the share of a surprise that is
# still in the same series a month later: $a_{kk}$ times the mean diagonal of $B$, which is identified. We call a category
# persistent if that share is surely above 0.02, a low bar.

# %%
A, B = (np.concatenate(fit.posterior[m].values) for m in "AB")
a, b = (M.diagonal(axis1=1, axis2=2) for M in (A, B))
own = pd.DataFrame(a * b.mean(axis=1)[:, None], columns=counts.category.values)
persists = own.quantile(0.05) > 0.02


def dominance(M):
    """Return the mean size of the diagonal over that of the rest."""
    diagonal = np.eye(M.shape[1], dtype=bool)
    return ends(abs(M[:, diagonal]).mean(1) / abs(M[:, ~diagonal]).mean(1))


def persistence(claim, members, expected=True):
    agree = persists[members] == expected
    ours = f"{written(ends(own[members].mean(axis=1)), '.3f')} on average; "
    ours += f"{persists[members].sum()} of {len(members)} persist"
    return judged(claim, ours, agree.all(), agree.mean() >= 0.5)


clear = fit.links("A").clear.to_pandas()
reach = clear.sum() - np.diag(clear)  # how many others each one leads
others = reach.drop(named[0] + named[2])

effects = controls.findings.area_effects
effects = effects.where(effects.area_to != effects.area_from)
inside = effects.sel(area_to=sides["south"], area_from=sides["south"])
block = controls.compare(inside.mean(["area_to", "area_from"])).iloc[0]
sent = controls.compare(effects.sum("area_to"))
place = sent["real"].rank(ascending=False).astype(int)
leaders = ["Chicago Lawn", "Grand Central"]
spill = summary.loc["response_elsewhere"]

# %% tags=["hide-input"]
dynamics = [
    judged(
        "The diagonals dominate A and B",
        f"{written(dominance(A), '.1f')} and "
        f"{written(dominance(B), '.1f')} times the other entries",
        wholly=min(dominance(A)[1], dominance(B)[1]) > 2,
        partly=min(dominance(A)[1], dominance(B)[1]) > 1,
    ),
    persistence("Property crimes persist", named[2]),
    persistence(
        "Drugs, prostitution and gambling persist",
        ["Drug abuse", "Prostitution", "Gambling"],
    ),
    persistence("Crimes of aggression persist", named[0]),
    persistence(
        "Homicide, sexual crimes, arson and embezzlement hardly do",
        ["Homicide", "Involuntary manslaughter", "Criminal sexual assault"]
        + ["Criminal sexual abuse", "Arson", "Embezzlement"],
        expected=False,
    ),
    judged(
        "Property crime and aggression lead other categories most",
        f"They lead {reach[named[2]].mean():.1f} and "
        f"{reach[named[0]].mean():.1f} others clearly; the rest, "
        f"{others.mean():.1f}",
        wholly=min(reach[named[i]].mean() for i in (0, 2))
        > 1.5 * others.mean(),
        partly=reach[named[2]].mean() > others.mean(),
    ),
    judged(
        "Southern districts lead one another",
        f"A mean effect of {placebos(block, '.4f')}",
        wholly=block.outside and block.z > 0,
        partly=block["real"] > float(effects[0].mean()),
    ),
    judged(
        "Chicago Lawn and Grand Central lead the whole city",
        f"In places {place[leaders[0]]} and {place[leaders[1]]} by effect "
        "on others. Chicago Lawn's is " + placebos(sent.loc[leaders[0]]),
        wholly=sent.outside[leaders].all(),
        partly=(place[leaders] <= 4).all(),
    ),
    judged(
        "The Central district generates crime elsewhere",
        f"In place {place['Central']} of {Q}, with "
        + placebos(sent.loc["Central"]),
        wholly=sent.outside["Central"] and sent.z["Central"] > 0,
        partly=place["Central"] <= Q / 2,
    ),
    judged(
        "Crime spills over between districts",
        f"A response elsewhere of {placebos(spill, '.2f')}",
        wholly=spill.outside and spill.z > 0,
        partly=spill["real"] > spill.upper,
    ),
]

# %% tags=["remove-input"]
table(
    pd.DataFrame(dynamics),
    caption="The paper's claims about what follows from one month to the next.",
    number="13.3",
)

# %% [markdown]
# In [Table 13.3](#tab-13-3) the claims about a series' own past mostly stand. The exception is aggression, which the paper
# counts as persistent. Battery is, a little; assault is barely more so than the rare crimes.
#
# The claims about one place leading another are weaker. We see the same pattern in $B$ as the paper does. But a placebo with no
# effects between districts gives just as much on average, since any district is a clue to a citywide swing. What survives is
# finer: the southern districts do lead one another by more than a placebo's do. That may be contagion, or a lasting swing that
# the South Side shares, which our placebos do not have.
#
# One kind of claim we cannot check at all. The paper links its groups to organised crime and gangs, and suggests that policies
# aimed at central categories would spill over to others. Nothing in these counts identifies an offender or an intervention.

# %% tags=["remove-cell"]
marks = [
    "".join(row["Verdict"][0] for row in rows)
    for rows in (forecasting, networks, dynamics)
]
with claims(counts):
    # In the tables' order: reproduced, partly or not.
    assert marks[0][1:] == "prnpnn" and marks[0][0] in "rp"
    assert marks[1:] == ["rrrprpp", "rrrprprpnn"]
    assert (
        order["mae"][0] == "Random forest"
        and (own[named[0][2:]].mean() < 0.025).all()
    )
    assert (
        scores.rmse.idxmin() == "Adaptive model"
        and scores.rmse.idxmax() == "Low rank"
    )

# %% [markdown]
# ## Summary
#
# - An independent program reproduces the paper's estimates closely, on shorter data.
# - Its groups of categories, its geography and the persistence of property and drug offences survive our controls.
# - Its central categories are partly a matter of size, and its average spillover is what a city without any would show.
# - Its model forecasts clearly worse than the best rival. [Figure 13.1](#fig-13-1) shows that, and what can be done about it.

# %% tags=["hide-input"]
from myst_nb import glue

against = contest.compare("Boosting")[["difference", "lower", "upper"]]
relative = (100 * against / scores.rmse["Boosting"]).drop("Full rank")
relative = relative.rename({"Low rank": "The paper's model"})
relative = relative.sort_values("difference", ascending=False)


def overview():
    fig, (left, right) = plt.subplots(
        1, 2, figsize=(8, 4.9), width_ratios=[1.45, 1]
    )
    colours = {
        "The paper's model": plots.BLUE,
        "Random forest": plots.GREEN,
        "ETS": plots.ETS,
        "Adaptive model": plots.ORANGE,
    }
    plots.intervals(relative, right, colours)
    for row, (label, x) in enumerate(relative.difference.items()):
        box = {"color": "white", "pad": 0.5}
        right.text(x, row - 0.14, label, ha="center", va="bottom", bbox=box)
    right.set(
        yticks=[],
        title="Forecast error against boosting",
        xlabel="RMSE, % above or below",
    )
    right.set_box_aspect(1.2)
    right.margins(x=0.2)
    left.set_title("Districts whose surprises move together")
    plots.group_map(study.outlines, places.nodes.group, left)
    return fig


alt = "A map of Chicago's districts in three contiguous groups, and a chart of forecast errors in which the paper's model is furthest behind boosting and the adaptive model is the best."
show(
    overview(),
    """Left: without being shown a map, the model groups neighbouring districts. Right: one-month forecast errors, with 95%
    intervals. It takes [an adaptive baseline](14_adaptive.ipynb) to catch up with pooled boosting.""",
    alt,
    number="13.1",
)

# %% tags=["remove-cell"]
glue("overview", picture(overview(), alt), display=False)
glue("months", f"{T}", display=False)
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
# ### Exercise 4 (easy)
#
# With pencil and paper: each district has 21 entries off the diagonal in its column of $B$. If all were truly zero, and their 90%
# intervals independent, what is the chance that at least three would exclude zero? Is "three or more clear effects" a good test
# that a district leads others?

# %% [markdown] tags=["solution"]
# The count is binomial, with 21 trials and a chance of 0.1. The chances of none, one and two are $0.9^{21} = 0.109$,
# $21 \times 0.1 \times 0.9^{20} = 0.255$ and $210 \times 0.01 \times 0.9^{19} = 0.284$, which leaves 0.35. So a third of districts
# with no effect at all would pass, and with a citywide swing nearly all would. It is not a good test.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (interpretation)
#
# Write the two sentences that a newspaper could fairly print about this replication.

# %% [markdown] tags=["solution"]
# For example: "An independent program got the same numbers, and agrees that in Chicago's police records related offences, and
# neighbouring districts, tend to have their bad months together. But the rerun found that a citywide rise or fall is enough to explain the
# average spread of reports from one district to others, and that standard tools forecast better." A fair version speaks of records,
# keeps the numbers apart from their meaning, and gives no score.
