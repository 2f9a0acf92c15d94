# ---
# jupyter:
#   lrmar:
#     needs: []
#     report: false
#     moved:
#       compare-with-something-simple: "#compare-with-the-rivals"
# ---

# %% [markdown]
# # Your own city
#
# You have a file of reports from your own police force. How do you get from there to everything in this book? The short answer is two
# commands.
#
# ```bash
# lrmar inspect reports.csv
# lrmar run --data reports.csv --boundaries areas.shp --out report
# ```
#
# The first shows how the file is read. The second reruns the analysis chapters on your data and builds a book like this
# one; see [the guide](../book/guide_run.md). This chapter is the long answer: the same analysis from Python, on Toronto,
# in the order in which you should do it. At each step we say what could go wrong, and how you would know.
#
# **What you will learn**
#
# - how to read a published file and check what was read;
# - how to find out whether a model beats its rivals on your data;
# - how to fit, check, map and forecast, using only the public functions;
# - how to save a fit and use it later.
#
# You need no download. The ideas are explained in earlier chapters, to which we link as they come up.

# %% tags=["parameters"]
origins = 24
draws = 1500
burn = 300
backtest_draws = 200
horizon = 12
seed = 0

# %%
import tempfile
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import lrmar
from lrmar import plots
from lrmar.notebook import claims, say, show, table

# %% [markdown]
# ## Read
#
# We need a file to read, so we write the bundled counts the way an agency might: a title, semicolons, a column for
# each month, and a subtotal among the offences with nothing to mark it as one.

# %%
toronto = lrmar.load_toronto()
sheet = toronto.to_series().unstack("time").rename(columns="{:%b %Y}".format)
sheet = sheet.rename_axis(["Offence", "Zone"])
robberies = sheet.loc[["Robbery outside", "Robbery elsewhere"]]
subtotal = pd.concat({"Robbery": robberies.groupby("Zone").sum()})

folder = tempfile.TemporaryDirectory()
path = Path(folder.name) / "toronto.csv"
published = pd.concat([sheet, subtotal.rename_axis(sheet.index.names)])
text = "Major crime indicators\n" + published.to_csv(sep=";")
path.write_text(text, encoding="utf-8")
for line in text.splitlines()[:4]:
    print(line[:60])

# %% [markdown]
# A mistake at this step is the worst kind, because every later figure will look just as convincing. So
# `read_counts` keeps a record of how it read the file, and warns of anything that it dropped or is unsure of. We print
# the record, which begins with those warnings.

# %%
with warnings.catch_warnings(action="ignore", category=lrmar.DataWarning):
    counts = lrmar.read_counts(path)
print(lrmar.reading(counts))

with claims():
    assert counts.sum() == toronto.sum()

# %% [markdown]
# Ask three things of such a record. Were the right columns taken for the time, the category, the area and the count? Are the span and the labels those
# that you expected? Does the total match the one that the agency publishes? Here it does, because the reader noticed
# that "Robbery" always equals the sum of two other offences. Left in, it would have counted every robbery twice, and
# shown up later as a remarkably strong link between three categories.
#
# Where a file leaves a choice open, the reader does not guess. It lists the candidate columns, and you name one, as in
# `category="Offence"`. The [guide to files](../book/guide_files.md#options) has the options.
#
# ## Choose the ranks
#
# The ranks say how many patterns $A$ and $B$ may have. Do not copy the paper's, since a shorter record of smaller
# counts supports fewer patterns. We [choose them by forecasting](07_ranks.ipynb), and hide the months that we are going to
# score, so that the choice cannot flatter the score.

# %%
selection = lrmar.select_ranks(
    counts, origins=origins, holdout=origins, progress=False
)
model = lrmar.Model(selection.ranks)
selection

# %% [markdown]
# ## Compare with the rivals
#
# A model that forecasts well on our data may not on yours. We [forecast each of the last months](08_forecasts.ipynb)
# from those before it. We do the same with a benchmark that anyone could apply, the mean of twelve months, and with
# our strongest rival, gradient boosting pooled over all series.

# %%
methods = {
    "Mean of 12 months": "mean_12",
    "Boosting": "boosting",
    "The paper's model": model,
    "Adaptive model": lrmar.Model.adaptive(),
}
chain = {"draws": backtest_draws, "burn": 40, "seed": seed, "progress": False}
results = lrmar.backtest(counts, methods, origins, paths=400, **chain)

scores = results.scores[["rmse"]].rename(columns={"rmse": "RMSE"})
scores = scores.join(results.compare("Boosting").drop(columns="clear"))
coverage = results.coverage()[["all", "city totals"]]
coverage.columns = ["series covered", "totals covered"]
table(
    scores.join(coverage),
    dict.fromkeys(coverage, ".0%"),
    caption="""One month ahead: the RMSE of log(1 + count), its difference from
    boosting's with a 95% interval, and the coverage of 90% intervals for
    single series and for citywide totals.""",
    number="19.1",
)

# %% [markdown]
# Read the intervals of [Table 19.1](#tab-19-1) before its RMSEs: a difference whose interval includes zero is no
# reason to prefer a method. Here the adaptive model has a slightly smaller error than boosting, and the interval ends
# close to zero. We consulted Toronto while designing the adaptive model, so even this small lead may
# flatter it. The paper's model is worse even than the mean of twelve months, because the scored months are those of
# the pandemic, which its fixed trend cannot follow.
#
# The intervals of both models cover single series about as often as they should. They cover citywide totals far less
# often than 90% of the time, so treat an interval for a total as too narrow.
#
# ## Fit, and check
#
# To describe the city we fit the paper's model to all months. Two things can go wrong. The sampler's chains may
# disagree, in which case `fit` warns, and you should ask for more draws or lower ranks. Or the chains may agree on a
# model that does not suit the data. For that we [test the residuals](09_residuals.ipynb) of each series.

# %%
fit = lrmar.fit(counts, model, draws, burn, seed=seed, progress=False)
print(fit.complaint() or "The chains agree.")

tests = lrmar.residual_tests(fit.residuals)
rejected = tests.rejected.mean(["category", "area"]).to_pandas()
table(
    rejected.to_frame("series rejected"),
    ".0%",
    caption="The share of series whose residuals fail each test.",
    number="19.2",
)

# %% [markdown]
# A correct model would fail each test of [Table 19.2](#tab-19-2) in about one series in twenty. The first three tests can
# hardly fail, since the baseline has removed the mean, season and trend from these very months. The last two look for
# autocorrelation, and find it more often than chance would. So the model leaves some persistence unexplained, and what it says of
# the dynamics is an approximation.
#
# ## Look at the structure
#
# The [networks](10_networks.ipynb) show which categories, and which areas, tend to be unusually high in the same month.
# `load_boundaries` takes any file of outlines and matches it to the areas. Toronto's zones are our own grouping of its
# neighbourhoods, with approximate outlines.

# %%
outlines = lrmar.load_boundaries("toronto", counts)
kinds, zones = fit.network("category"), fit.network("area")

# %% tags=["hide-input"]
fig, (left, right) = plt.subplots(
    1, 2, figsize=(8, 4.2), width_ratios=[1.15, 1]
)
plots.network(kinds, left)
plots.network_matrix(kinds, right)
show(
    fig,
    "Partial correlations between Toronto's categories: the strongest as a network, and all of them as a matrix.",
    "A network of ten categories of crime in Toronto, beside a matrix of the same links.",
    number="19.1",
)

fig, ax = plt.subplots(figsize=(8, 4.8))
plots.group_map(outlines, zones.nodes.group, ax)
show(
    fig,
    "Toronto's zones by group. The method draws such a map whether or not there is anything to find.",
    "A map of twenty zones of Toronto, coloured by group.",
    number="19.2",
)

# %% [markdown]
# It is tempting to start explaining [Figure 19.1](#fig-19-1) and [Figure 19.2](#fig-19-2). First run
# [the control](12_sensitivity.ipynb). `against_placebo` repeats the whole method on simulated cities that have
# Toronto's sizes, trends and seasons, but no groups and no spillovers. *Modularity* measures how sharply a network
# divides into groups. Try to explain a finding only if its p-value against these *placebos* is 0.05 or less.

# %%
controls = lrmar.against_placebo(counts, model, seed=seed, progress=False)
verdicts = controls.summary()
table(
    verdicts[["real", "lower", "upper", "p"]].rename(
        index=lambda name: name.replace("_", " ").capitalize(),
        columns={"real": "Toronto", "p": "p-value"},
    ),
    {"p-value": ".2f"},
    caption="Toronto, and the range of 90% of its simulated placebos.",
    number="19.3",
)

# %% [markdown]
# In [Table 19.3](#tab-19-3) neither network divides more sharply than those of cities with no groups at all. That is a
# result worth reporting: eight years of small counts do not establish groups of offences or of zones.
#
# The last row measures how much the other areas respond to a shock in one. It lies a little above the placebos' 90% range,
# with a p-value that is still over 0.05. In any case this is a weak test of spillover, because the placebos are fitted to the average link between one area's month and
# the others' next month. A [sharper test](12_sensitivity.ipynb#do-neighbours-lead-one-another) asks whether neighbours
# predict one another better than distant areas do.
#
# ## Forecast, and keep the fit
#
# For forecasts we use the [adaptive model](14_adaptive.ipynb). A saved fit is a NetCDF file, which xarray and ArviZ
# can also open. It holds the counts and the record of their reading, so a colleague can see where a forecast came from.

# %%
forecaster = lrmar.fit(
    counts, lrmar.Model.adaptive(), draws, burn, seed=seed, progress=False
)
forecaster.save(path.with_name("fit.nc"))

reopened = lrmar.load_fit(path.with_name("fit.nc"))
forecast = reopened.forecast(horizon)
with claims():
    assert forecast.identical(forecaster.forecast(horizon))
print(lrmar.reading(reopened.counts).short())

# %% tags=["hide-input"]
fig, axes = plots.grid(counts.category.values, columns=4, height=1.55)
for ax, name in zip(axes, counts.category.values, strict=True):
    totals = counts.sel(category=name).sum("area")
    plots.fan(forecast.category_quantile.sel(category=name), totals[-36:], ax)
    plots.date_ticks(ax, 3)
fig.supylabel("Reports a month", size=9)
fig.legend(
    *ax.get_legend_handles_labels(),
    loc="lower right",
    bbox_to_anchor=(0.9, 0.1),
    ncols=2,
)
show(
    fig,
    "Citywide forecasts by category. Read the width of each fan before its middle.",
    "Ten fan charts of Toronto's monthly reports by category.",
    number="19.3",
)

# %% [markdown]
# The forecasts of [Figure 19.3](#fig-19-3) start from the last months, and those are the least reliable in any file.
# Toronto's are dated by when the offence occurred, so the last lack some reports that came in later, and pull the
# forecasts down a little. With your own data, consider cutting the newest month with `end`.

# %% tags=["remove-cell"]
versus = results.compare("Boosting")
with claims(counts):
    assert versus.difference["Adaptive model"] < 0
    assert abs(versus.upper["Adaptive model"]) < 0.005
    assert coverage["series covered"].dropna().between(0.86, 0.94).all()
    assert (coverage["totals covered"].dropna() < 0.8).all()
    assert scores.RMSE["The paper's model"] > scores.RMSE["Mean of 12 months"]
    assert rejected.iloc[:3].max() < 0.02 and rejected.iloc[3:].min() > 0.08
    assert not verdicts.outside[
        ["category_modularity", "area_modularity"]
    ].any()
    response = verdicts.loc["response_elsewhere"]
    assert 0.7 < response["real"] / response["upper"] < 1.6

# %% [markdown]
# ## Summary
#
# - Read the record of the reading, and check its total against the publisher's.
# - Choose ranks on earlier months, and compare with a simple rule and a strong rival.
# - Use the paper's model to describe, and set each finding beside its placebos. Use the adaptive one to forecast.
# - Before anyone acts on the result, read [Responsible use](../book/responsible_use.md).
#
# ## Further reading
#
# [Wickham (2014)](../book/bibliography.md#wickham2014) describes the usual ways in which a table is untidy.
# [Hyndman and Athanasopoulos (2021)](../book/bibliography.md#hyndman2021) teach the routine of benchmarks and rolling
# evaluation. [Gorr et al. (2003)](../book/bibliography.md#gorr2003) forecast monthly crime by precinct, and show how
# small counts limit any method.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# Empty one cell of the table `sheet` and read it again. What happens, and how do you tell `read_counts` that the
# value is really unknown?

# %% tags=["solution"]
blank = sheet.astype(object)
blank.iloc[0, 5] = None
try:
    lrmar.read_counts(blank)
except lrmar.InputError as error:
    print(error)

with warnings.catch_warnings(action="ignore", category=lrmar.DataWarning):
    with_gap = lrmar.read_counts(blank, gaps="missing")
with claims():
    assert with_gap.isnull().sum() == 1

# %% [markdown] tags=["solution"]
# The reader refuses, because a blank is not a zero, and names the cell. With `gaps="missing"` that one cell becomes
# NaN, and the sampler imputes it.

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# What is the chance that auto thefts, in both categories and all zones, will be higher over the next twelve months
# than over the last twelve? `forecaster.sample_paths(12)` draws possible futures of every cell.

# %% tags=["solution"]
thefts = ["Auto theft at home", "Auto theft elsewhere"]
paths = forecaster.sample_paths(12).sel(category=thefts)
ahead = paths.sum(["time", "category", "area"])
last_year = counts[-12:].sel(category=thefts).sum()
say(f"""
The chance is about {float((ahead > last_year).mean()):.0%}: the share of paths
whose total is above last year's {int(last_year):,}. Sum the paths and then
compare, since the cells' intervals cannot be added.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (hard)
#
# Is it better to forecast the city's total from its parts, or directly? Sum the counts into one series, backtest
# `"smoother"` on it, and compare with the sum of its forecasts for the parts. The result's `forecasts` has `log_mean`
# and `actual`, both on the scale of log(1 + count). Explain any bias.
#
# <details><summary>Hint</summary>
#
# Undo the logs with `np.expm1` before you add. For the bias, compare the mean of a skewed count with its median.
#
# </details>

# %% tags=["solution"]
whole = counts.sum(["category", "area"])
whole = whole.expand_dims(category=["All"], area=["City"], axis=[1, 2])
errors = {}
for name, data in {"directly": whole, "from the parts": counts}.items():
    test = lrmar.backtest(data, {"": "smoother"}, origins, progress=False)
    cells = np.expm1(test.forecasts[["log_mean", "actual"]])
    total = cells.sum(["category", "area"])
    errors[name] = (total.log_mean / total.actual - 1).values.ravel()
errors = pd.DataFrame(errors)
bias, size = errors.mean(), errors.abs().mean()
table(pd.DataFrame({"mean error": bias, "mean absolute error": size}), ".1%")
with claims(counts):
    assert bias["from the parts"] < min(bias["directly"] - 0.02, 0)
folder.cleanup()

# %% [markdown] tags=["solution"]
# The sum of the parts is too low on average, and lower than the direct forecast. Undoing the log of a point forecast
# gives something near a median, which for small counts is below the mean, and two hundred such shortfalls add up. So
# do not add point forecasts. Either forecast the total directly, or add the forecast's `count_mean` or its paths.

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (easy, pencil and paper)
#
# Your force publishes 60 months, for 8 categories and 40 beats, with 96,000 reports in all. What is the mean count of a
# cell, and how large is its counting noise, relative to that mean? What would merging the beats into 8 districts do?

# %% [markdown] tags=["solution"]
# There are $60 \times 8 \times 40 = 19{,}200$ cells, so the mean is 5. By [(1.2)](01_data.ipynb#eq-1-2) the noise is
# $1/\sqrt 5$, or 45% of the mean. In districts the mean is 25 and the noise 20%, and $B$ shrinks from 1,600 entries
# to 64. Merge if you want to learn about links between areas; the price is that you cannot see within a district.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (medium, interpretation)
#
# `lrmar inspect` says that one of your districts has no rows for the last four months, though it usually has 70 reports
# a month. What might have happened, and what would a model conclude if you gave it zeros?

# %% [markdown] tags=["solution"]
# The district may have been merged or renamed, or be late with its returns; crime has not ended there. Given zeros, a
# model would see the largest fall in the data, forecast next to nothing, and tie the district's categories tightly
# together because they all fell at once. Ask the publisher. If it was merged, add it to its successor in all months.
# Otherwise treat those months as missing, which the `lrmar` commands do by default.
