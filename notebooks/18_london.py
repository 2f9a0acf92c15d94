# ---
# jupyter:
#   lrmar:
#     download: true
#     needs: [london]
#     report: false
# ---

# %% [markdown]
# # A second city
#
# **This chapter needs a download.** London's data do not come with lrmar. Get the two borough-level crime tables and the
# borough boundaries from the London Datastore, and put them in a folder named `london` inside `$LRMAR_DATA` or your cache.
# [Data sources](../book/data_sources.md#getting-the-files) has the links and the file names. If a file is missing, the cell
# that reads them tells you the folder. The text describes our copy, which ends in October 2024; a newer one will give
# other numbers.
#
# A method that was shaped on one city may suit only that city. Do Chicago's findings hold elsewhere? We take
# London's files as the police publish them, and ask two questions again: does the adaptive model forecast
# better than its strongest rivals, and do the areas form regions?
#
# One warning comes first. **London is not a fresh test.** We looked at its results while we were designing the
# adaptive model, and kept what worked there as well as in Chicago. Choices made after seeing the data flatter a
# method, even when nobody means them to ([Gelman and Loken, 2014](../book/bibliography.md#gelman2014)). This
# chapter shows that one set of defaults serves two very different cities. How it does on a third is for you to
# find out, in [the next chapter](19_own_city.ipynb).
#
# **What you will learn**
#
# - how to go from an agency's own files to counts;
# - how the adaptive model compares with its best rival, one to twelve months ahead;
# - whether its intervals hold where counts are large;
# - how to test whether groups on a map are regions.
#
# You need [the networks](10_networks.ipynb), [the placebo cities](12_sensitivity.ipynb),
# [the adaptive model](14_adaptive.ipynb) and [its intervals](15_intervals.ipynb).

# %% tags=["parameters"]
origins = 24  # months to forecast
backtest_draws = 200  # posterior draws for each of those months
seed = 0

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

import lrmar
from lrmar import Model, plots
from lrmar.data.locations import london_files
from lrmar.notebook import claims, say, show, table

# %% [markdown]
# ## The files as published
#
# The Metropolitan Police publish a historical file and a recent one, with a column for each month and a row
# for each minor offence in each borough. The headings of the labels have changed over the years, so we give
# them one set of names. Then we choose the major offence as the category, and `read_counts` adds up the minor offences within each.

# %%
files, shapefile = london_files()
older = {"MajorText": "Group", "MinorText": "SubGroup", "BoroughName": "BOCU"}
tables = [pd.read_csv(file).rename(columns=older) for file in files]

with warnings.catch_warnings(action="ignore", category=lrmar.DataWarning):
    published = lrmar.read_counts(tables, category="Group", area="BOCU")
reading = lrmar.reading(published)
print(reading.short(), *reading.doubts, sep="\n")

# %% [markdown]
# `read_counts` warns of long runs of zeros, and it is right to. Fraud did not stop in 2013; it only stopped being counted
# in these files. A model would take that for a vast fall in crime, and since all series share $A$ and $B$, the mistake
# would affect the others too. We leave out the categories and areas in
# [Table 18.1](#tab-18-1), as `lrmar run` would, and keep the areas that have an outline on the map.

# %%
irregular = lrmar.irregular_labels(published)
counts = published.drop_sel(irregular.groupby("kind").name.agg(list).to_dict())

# The City of London has an outline, but its own police force.
with warnings.catch_warnings(action="ignore", category=lrmar.DataWarning):
    outlines = lrmar.load_boundaries(shapefile, counts)
counts = counts.sel(area=list(outlines.index))
table(
    irregular,
    caption="The categories and areas that we leave out.",
    number="18.1",
)

# %% tags=["remove-input"]
T, K, Q = counts.shape
months = counts.get_index("time")
say(f"""
That leaves {T} months, from {months[0]:%B %Y} to {months[-1]:%B %Y}, {K} categories and {Q} boroughs, with {int(counts.sum()):,} of the
{int(published.sum()):,} published offences. The median series has {float(counts.mean("time").median()):.0f} offences a month.
""")

# %% [markdown]
# ## Forecasts
#
# London differs from Chicago in two ways that matter here. Its counts are far larger, so less of each error
# is counting noise, and a good method has more room to show it. And every training window contains the lockdowns of 2020 and
# 2021, which no smooth trend can follow.
#
# We forecast the last months from rolling windows, as before, and change no default. The three rivals are the
# mean of the last twelve months, exponential smoothing of each series by itself (ETS), and one gradient boosting model pooled over all
# series. London has only 11 categories, so the paper's rank of 11 puts no restriction on $A$.

# %%
papers = Model((min(11, counts.sizes["category"]), 5))
methods = {
    "The paper's model": papers,
    "Mean of 12 months": "mean_12",
    "ETS": "ets",
    "Boosting": "boosting",
    "Adaptive, no autoregression": "smoother",
    "Adaptive model": Model.adaptive(),
}
chain = {"draws": backtest_draws, "burn": 40, "seed": seed, "progress": False}
results = lrmar.backtest(
    counts, methods, origins, horizon=12, paths=400, **chain
)

horizons = (1, 6, 12)
rmse = pd.DataFrame({h: results.scores_at(h).rmse for h in horizons})
table(
    rmse.rename(columns="{} ahead".format),
    caption="RMSE of log(1 + count), by the number of months ahead.",
    number="18.2",
)

# %% [markdown]
# Beating a weak rival proves little, so at each horizon of [Table 18.2](#tab-18-2) we take whichever of the
# three rivals did best. The adaptive model's *gain* is the share of that rival's error that it removes,
#
# $$
# \text{gain} = \frac{\text{RMSE}_{\text{rival}} - \text{RMSE}_{\text{ours}}}{\text{RMSE}_{\text{rival}}}. \tag{18.1}
# $$
#
# Both methods forecast the same months, so we can take the difference in their errors month by month, and put a
# confidence interval on its mean ([Diebold and Mariano, 1995](../book/bibliography.md#diebold1995)). A month that is hard
# for both then cancels out. Forecasts made a month apart for a long horizon cover mostly the same months, so their
# errors overlap, and the interval must allow for that.

# %%
rivals = ["Mean of 12 months", "ETS", "Boosting"]
best = rmse.loc[rivals].idxmin()
testable = [h for h in horizons if not results.too_few(h)]

gains = pd.DataFrame(np.nan, horizons, ["gain", "lower", "upper"])
gains["gain"] = 1 - rmse.loc["Adaptive model"] / rmse.loc[rivals].min()
for h in testable:
    ours = results.compare(best[h], horizon=h).loc["Adaptive model"]
    ends = -np.array([ours.upper, ours.lower]) / rmse.loc[best[h], h]
    gains.loc[h, ["lower", "upper"]] = ends

table(
    gains.assign(rival=best).rename_axis("months ahead"),
    ".1%",
    caption="The adaptive model's gain on the best rival, with 95% intervals.",
    number="18.3",
)

# %% tags=["remove-input"]
verdicts = []
for h, row in gains.iterrows():
    when = "One month ahead" if h == 1 else f"At {h} months"
    if h not in testable:
        verdicts.append(results.too_few(h))
    elif row.lower < 0 < row.upper:
        verdicts.append(f"""{when}, the interval includes zero, so we cannot
        tell the two methods apart.""")
    else:
        verdicts.append(f"""{when}, the adaptive model's error is
        {abs(row.gain):.1%} {"lower" if row.gain > 0 else "higher"} than its
        best rival's, and the interval excludes zero.""")
say(" ".join(" ".join(verdicts).split()))

# %% tags=["hide-input"]
colours = {
    "The paper's model": plots.BLUE,
    "ETS": plots.ETS,
    "Adaptive, no autoregression": plots.ORANGE,
    "Adaptive model": plots.ORANGE,
}
if testable:
    fig, (axes,) = plt.subplots(
        1, len(testable), figsize=(8, 2.3), sharey=True, squeeze=False
    )
    for ax, h in zip(axes, testable, strict=True):
        plots.intervals(results.compare("Boosting", horizon=h), ax, colours)
        ax.set_title(f"{h} month{'s' * (h > 1)} ahead")
        ax.locator_params(axis="x", nbins=4)
    fig.supxlabel("RMSE minus that of boosting (lower is better)", size=9)
    show(
        fig,
        "Each method against boosting, with 95% intervals. Each panel has its own scale.",
        "Dots with intervals, showing each method's RMSE in London relative to boosting.",
        number="18.1",
    )

# %% [markdown]
# [Table 18.2](#tab-18-2) and [Figure 18.1](#fig-18-1) show two things that an advocate of the model might prefer to leave
# out. First, the adaptive model does just as well without its autoregression. In London its gain comes from the
# baseline, and not from $A$ and $B$.
#
# Second, the paper's model has a larger error than boosting at every horizon. The gap grows with the horizon, although
# only one month ahead do we have enough evidence to rule out chance. Its
# forecasts return to a quadratic trend, and a quadratic fitted through the lockdowns is a poor guide to the years after
# them. A year ahead, even the mean of the last twelve months has a smaller error.
#
# ## Intervals
#
# Large counts are the harder test of a forecast interval. In a small series most of the width is counting noise, whose
# size is known. In a large one the model must estimate nearly all of it. [Table 18.4](#tab-18-4) gives the *coverage*
# of the 90% intervals, which is the share of counts that fell inside them, as in [the chapter on intervals](15_intervals.ipynb).
# It also gives the CRPS, which scores the whole forecast distribution; lower is better.

# %%
coverage = pd.concat(
    {
        h: results.coverage(0.9, h).assign(CRPS=results.scores_at(h).crps)
        for h in (1, 6)
    },
    names=["months ahead"],
)
table(
    coverage[["all", "small", "middling", "large", "city totals", "CRPS"]],
    dict.fromkeys(coverage, ".1%") | {"CRPS": ".3f"},
    caption="Coverage of 90% intervals, by the size of the series.",
    number="18.4",
)

# %% tags=["remove-input"]
if 1 in testable:
    ranges = results.coverage_interval(0.9, 1).loc["Adaptive model"]
    each, total = ranges.loc["all"], ranges.loc["city totals"]
    say(f"""
    These shares are estimates too. One month ahead, the adaptive model's
    coverage of all series has a 95% confidence interval from {each.lower:.0%} to
    {each.upper:.0%}. For the city's total there is only one count a month, and
    the interval runs from {total.lower:.0%} to {total.upper:.0%}. So that column
    could reveal a gross failure, but not a small one.
    """)

# %% [markdown]
# For single series one month ahead, both models are close to 90% at every size. But coverage alone does not make a forecast
# useful, since a wide enough interval covers anything. The CRPS also rewards narrow intervals, and it favours the adaptive
# model.
#
# ## The map
#
# Do London's boroughs form regions? We fit the paper's model to all months, turn $\Sigma_B$ into partial
# correlations, and look for groups. The model is never shown the map, so any geography in
# [Figure 18.2](#fig-18-2) comes from the counts.

# %%
fit = lrmar.fit(counts, papers, 1500, 300, seed=seed, progress=False)
boroughs = fit.network("area")

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(8, 6.4))
plots.group_map(outlines, boroughs.nodes.group, ax)
show(
    fig,
    """London's boroughs, grouped by their partial correlations. Many groups hold runs of neighbours, but also
    boroughs far apart. Contains National Statistics and Ordnance Survey data © Crown copyright and database right 2012.""",
    "A map of London's boroughs coloured by group.",
    number="18.2",
)

# %% [markdown]
# The eye finds regions in any coloured map, and the algorithm finds groups in any network. So we need a
# measure, and something to compare it with. Of all the borders between boroughs, take the share that lie
# *inside* a group. Large groups would hold many borders by luck, so subtract the share of all pairs of boroughs,
# neighbours or not, that lie inside a group. We call the difference the *excess*. It is about zero for groups
# scattered at random, and large for compact ones.
#
# We compare London's excess with two controls. The first shuffles the colours among the boroughs, which shows how large an
# excess can be by luck. The second runs the whole method on simulated placebo cities, which have London's sizes, trends and
# seasons but no ties between neighbours. We need it because the estimated links depend on size, and neighbours may be
# alike in size.

# %%
borders = lrmar.adjacency(outlines).to_numpy() > 0


def excess(groups):
    same = np.equal.outer(np.asarray(groups), np.asarray(groups))
    pairs = ~np.eye(len(same), dtype=bool)
    return same[borders].mean() - same[pairs].mean()


groups = boroughs.nodes.group[outlines.index]
rng = np.random.default_rng(seed)
shuffled = [excess(rng.permutation(groups)) for _ in range(1000)]

controls = lrmar.against_placebo(counts, papers, seed=seed, progress=False)
placebos = [excess(city) for city in controls.findings.area_groups[1:]]

shares = {
    "London": [np.nan, excess(groups), np.nan],
    "Shuffled colours": np.quantile(shuffled, [0.05, 0.5, 0.95]),
    "Simulated placebos": np.quantile(placebos, [0.05, 0.5, 0.95]),
}
table(
    pd.DataFrame(shares, ["5%", "excess", "95%"]).T,
    ".0%",
    caption="The excess of borders inside groups, and its controls.",
    number="18.5",
)

# %% [markdown]
# London's excess in [Table 18.5](#tab-18-5) is well above the range of either control. Neighbours do have their good and bad months
# together, over and above what the whole city does. But a region is more than that: it has edges, and they
# stay where they are. If these groups are regions, the two halves of the period should find the same ones. We
# measure their agreement by the *adjusted Rand index*, which is 1 for identical groupings, and about 0 for unrelated ones.

# %%
half = len(counts) // 2
with warnings.catch_warnings(action="ignore"):  # short chains suffice here
    early, late = (
        lrmar.fit(part, papers, 600, 100, 2, seed, progress=False)
        .network("area")
        .nodes.group[outlines.index]
        for part in (counts[:half], counts[half:])
    )
agreement = adjusted_rand_score(early, late)
say(f"""
The excess is {excess(early):.0%} in the first half and {excess(late):.0%}
in the second. The adjusted Rand index between their groups is {agreement:.2f}.
""")

# %% [markdown]
# Each half puts neighbours together more often than shuffling does, and yet they hardly agree on the groups.
# That is what we should see if every borough were tied a little to those around it, with no natural place to
# cut. **London has geography, but we cannot show that it has regions.** The map is one of many ways to divide a
# smooth surface, and nobody should draw a police command from it.

# %% tags=["remove-cell"]
adaptive = coverage.xs("Adaptive model", level=1)
with claims(counts):
    assert excess(groups) > max(
        np.quantile(placebos, 0.95), np.quantile(shuffled, 0.99)
    )
    assert min(excess(early), excess(late)) > np.quantile(shuffled, 0.9)
    assert agreement < 0.3
    assert (
        gains.lower[1] > 0 and gains.gain[1] < 0.05 and best[1] == "Boosting"
    )
    assert gains.lower[6] < 0 < gains.upper[6] and testable == [1, 6]
    alone = (
        rmse.loc["Adaptive, no autoregression"] / rmse.loc["Adaptive model"]
    )
    assert (abs(alone - 1) < 0.007).all()
    behind = rmse.loc["The paper's model"] - rmse.loc["Boosting"]
    assert behind[1] > 0.01 and behind.is_monotonic_increasing
    assert (
        rmse.loc["Mean of 12 months", 12] < rmse.loc["The paper's model", 12]
    )
    assert (
        abs(coverage[["all", "small", "middling", "large"]].loc[1] - 0.9)
        < 0.04
    ).all(axis=None)
    assert (
        adaptive.CRPS < coverage.xs("The paper's model", level=1).CRPS
    ).all()

# %% [markdown]
# ## Summary
#
# - Published files need decisions, starting with the categories and areas whose counts start or stop.
# - One month ahead, the adaptive model gains a little on boosting, its best rival; the gain comes from its baseline.
#   At six months the two cannot be told apart, and a year ahead we have too few independent errors to compare them.
#   The paper's model has larger errors than both.
# - The 90% intervals of single series hold about 90% of the counts.
# - Neighbouring boroughs move together more than either control can explain. But the groups do not last from one half of the
#   period to the other, so they should not be called regions.
# - London helped to shape the method, so these results are likely to be a little too kind to it.
#
# ## Further reading
#
# [Gelman and Loken (2014)](../book/bibliography.md#gelman2014) explain how honest choices made after seeing the
# data overstate a result. [Montero-Manso and Hyndman (2021)](../book/bibliography.md#monteromanso2021) explain why
# one model pooled over all series, such as our boosting, is so hard to beat.
# [Guimerà et al. (2004)](../book/bibliography.md#guimera2004) show that random networks have groups too, and
# [Ashby (2020)](../book/bibliography.md#ashby2020) measures the pandemic's effect on crime against forecasts.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# In which categories does the adaptive model gain most on boosting, one month ahead? Does it lose in any?
# `results.rmse_by("category")` gives the RMSE of each category and method.

# %% tags=["solution"]
by_category = results.rmse_by("category")
gain = 1 - by_category["Adaptive model"] / by_category["Boosting"]
table(gain.rename(str.capitalize).to_frame("gain on boosting"), "+.0%")
with claims(counts):
    assert gain["THEFT"] > 0.03 and -0.04 < gain.min() < 0

# %% [markdown] tags=["solution"]
# The gain is uneven. Theft is among the categories that gain most; several show no difference, and in a few the
# adaptive model loses by a few per cent. With eleven categories and 24 months some differences of that size are
# chance, so this is no reason to choose a method for each category.

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# What share of the adaptive model's squared error, one month ahead, is counting noise?
# `lrmar.poisson_variance` gives the noise for each forecast in `results.forecasts.log_mean`, and
# `results.errors` holds the errors.

# %% tags=["solution"]
chosen = {"model": "Adaptive model", "horizon": 1}
forecasts = results.forecasts.log_mean.sel(chosen).values
noise = lrmar.poisson_variance(forecasts).mean()
error = float((results.errors.sel(chosen) ** 2).mean())
say(f"""
Counting noise is {noise / error:.0%} of the squared error. A method that knew
every rate exactly would still have an RMSE of about {np.sqrt(noise):.2f},
against our {np.sqrt(error):.2f}.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (hard)
#
# Score the paper's baseline (`"trend"`) and the adaptive one (`"smoother"`) one month ahead, on the 18 months from
# March 2020, and on the twelve before them. Which would you rather have had? Say that a month is bad if its RMSE
# is above a third. How long did each take to recover from the first lockdown, and how many bad months did it have in all?
#
# <details><summary>Hint</summary>
#
# Cut the counts at August 2021, and give `lrmar.backtest` 30 origins. Its `by_origin.rmse` is indexed by the last month that
# each forecast saw, so shift it by a month.
#
# </details>

# %% tags=["solution"]
baselines = {"Trend and season": "trend", "Adaptive baseline": "smoother"}
until = counts.sel(time=slice(None, "2021-08"))
crisis = lrmar.backtest(until, baselines, 30, progress=False)
monthly = crisis.by_origin.rmse.sel(horizon=1).to_pandas().T
monthly = monthly.shift(1, freq="MS")  # from the origin to the month forecast

before, during = monthly[:"2020-02"], monthly["2020-03":]
bad = during > 1 / 3
answer = {
    "RMSE before": before.mean(),
    "RMSE during": during.mean(),
    "months to recover": bad.cumprod().sum(),
    "bad months": bad.sum(),
}
table(pd.DataFrame(answer), ".2f")
with claims(counts):
    assert answer["months to recover"].tolist() == [4, 2]
    assert bad["2021-01":"2021-01"].values.tolist() == [[True, False]]
    assert (during.iloc[:, 1] < during.iloc[:, 0]).all()

# %% [markdown] tags=["solution"]
# The adaptive baseline has the smaller error in every one of the 18 months. Nothing foresees a lockdown, and both fail in
# March and April 2020. But the adaptive baseline has caught up by May, after two months. The trend takes four,
# since one month hardly bends a curve fitted to years, and it fails again in the lockdown of January 2021.

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (medium, pencil and paper)
#
# Divide 32 boroughs at random into four groups of eight. What share of borders do you expect to lie inside a
# group? What if the groups have 20, 4, 4 and 4 members? Why does the excess subtract this share?

# %% [markdown] tags=["solution"]
# A border joins two boroughs, and lies inside a group if the second is one of the other members of the first one's group. With equal
# groups that chance is $7/31$, or 23%. With the unequal ones it is
# $(20 \cdot 19 + 3 \cdot 4 \cdot 3)/(32 \cdot 31)$, or 42%. One large group keeps many borders inside with no
# geography at all, so groupings of different sizes can be compared only after that share is subtracted.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (easy, interpretation)
#
# A colleague drafts this sentence: "The model was validated on an independent city, where it significantly
# outperformed machine learning." What would you change?

# %% [markdown] tags=["solution"]
# London is not independent, since it was consulted while the model was designed. "Machine learning" was one
# boosting model with fixed settings, which more care might improve. And "significantly" hides the size. Better:
# give the gain and its interval from [Table 18.3](#tab-18-3), name the rival and the horizon, and say that the
# city was one of those used in development.
