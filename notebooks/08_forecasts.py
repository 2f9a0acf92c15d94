# ---
# jupyter:
#   lrmar:
#     needs: [chicago]
#     report: true
# ---

# %% [markdown]
# # The forecast table
#
# The model's appeal is that its matrices can be read. But a model is only worth reading if it describes the data,
# and the fairest test of that is to make it forecast months that it has not seen. The paper stages a contest: can
# the model forecast next month about as well as a random forest, a "black box" built for prediction alone? If so,
# it argues, little accuracy has been traded for the insight.
#
# What a contest shows depends on who takes part. We rerun the paper's, and then add two kinds of contestant: very
# simple rules, and the methods that a professional forecaster would reach for.
#
# **What you will learn**
#
# - how to turn posterior draws into a point forecast;
# - what exponential smoothing and gradient boosting are, and why they are the rivals to beat;
# - how to tell whether a difference in error is more than noise, even when the errors overlap;
# - how much error no method could remove.
#
# You need [rolling origins](07_ranks.ipynb).

# %% tags=["parameters"]
data = None  # Chicago if you have fetched it, and otherwise Toronto
rank_a = None  # the ranks of A and B; None chooses them from the data
rank_b = None
origins = None  # months to forecast; None is 24, or fewer in short data
seed = 0

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import lrmar
from lrmar import plots
from lrmar.analysis.scoring import mean_with_interval
from lrmar.notebook import claims, names, say, show, table
from lrmar.study import Study

study = Study(globals())
counts = study.counts

# %% [markdown]
# ## The model's forecast
#
# If we knew $A$ and $B$, the best guess at next month's departures would be $A Y_T B^\top$. We have draws of them
# instead, so we make that guess with each draw $s$ and average. Adding back the trend and season, carried one month
# on, gives the forecast of $\log(1 + \text{count})$:
#
# $$
# \hat\mu_{T+1} + \frac1S \sum_{s=1}^S A^{(s)}\, Y_T\, B^{(s)\top}. \tag{8.1}
# $$
#
# This is the mean of the *posterior predictive* distribution: the distribution of next month given the data, with the
# unknown matrices averaged out. We average the products, not the matrices, because $A$ and $B$ are dependent in the
# posterior. The product of their means would be a slightly different thing.

# %% [markdown] tags=["book"]
# Here is [(8.1)](#eq-8-1) on a small simulated city.

# %% tags=["book"]
city = lrmar.simulate(months=60, categories=3, areas=4, seed=seed).counts
small = study.quick_fit(lrmar.Model((2, 2)), city)

t = np.arange(61)  # sixty months, and the one to come
X = np.column_stack([t, t**2, np.eye(12)[t % 12]])
y = np.log1p(city.values).reshape(60, -1)
mu = (X @ np.linalg.lstsq(X[:60], y)[0]).reshape(61, 3, 4)

last = np.log1p(city.values[-1]) - mu[59]
A, B = small.posterior.A.values[0], small.posterior.B.values[0]
forecast = mu[60] + (A @ last @ B.mT).mean(axis=0)

with claims():
    assert np.allclose(forecast, small.forecast(1).log_mean[0])

# %% [markdown]
# ## The contestants
#
# **The paper's three.** These are the model at low rank, the same at full rank, and a random forest
# ([Breiman, 2001](../book/bibliography.md#breiman2001)). A *regression tree* sorts past examples by yes-or-no
# questions about their *features*, or inputs, and predicts the mean of those that end in the same *leaf*. A
# forest averages many trees, each grown on a random part of the data. This one sees $t$, $t^2$, the month and all
# of last month's log counts, and predicts all the series at once. The paper gives no settings for it. Ours has
# 100 trees, tries a third of the features at each split, and keeps at least two months in each leaf. Notice how
# little it has to learn from: one example for each month, with hundreds of features.
#
# **Four benchmarks.** A *benchmark* is a method so simple that any serious one ought to beat it. Our first
# repeats last month, and our second repeats the mean of the last twelve. The third is the paper's trend and
# season with no autoregression, and the fourth adds to that a separate AR(1) for each series. Without them we
# would not know whether a score of, say, 0.37 is good or bad.
#
# **Two strong rivals.** *Exponential smoothing*, or ETS, is the workhorse of practical forecasting. It forecasts
# each series by a weighted mean of its own past, with weights that fade at a rate fitted to that series, and adds
# a season if the series has a marked one.
#
# *Gradient boosting* adds up many small regression trees, each fitted to the errors that the earlier ones left.
# Ours is *pooled*: there is one model for all series, and every series in every month is an example for it. That
# gives it hundreds of times as many examples as the forest has. So that large and small series can be learnt from
# together, we subtract from each its mean over the last year. The features are recent months, longer means and
# past seasons, both for the series and for its category's citywide total. The trees come from LightGBM
# ([Ke et al., 2017](../book/bibliography.md#ke2017)), with the same settings for every city.
#
# All nine are refitted in every window, so none of them sees the months that it must forecast.

# %%
methods = {
    "Low rank": study.model,
    "Full rank": lrmar.Model(),
    "Random forest": "forest",
    "Trend and season": "trend",
    "Trend, season and AR(1)": "trend_ar1",
    "Last month": "last_month",
    "Mean of 12 months": "mean_12",
    "ETS": "ets",
    "Boosting": "boosting",
}
contest = study.backtest(methods)  # lrmar.backtest(counts, methods)
scores = contest.scores
study.save("forecast_scores", scores)

# %% tags=["remove-input"]
made = contest.forecasts.get_index("origin")
first, final = (made[[0, -1]] + pd.DateOffset(months=1)).strftime("%B %Y")
table(
    scores[["rmse", "mae", "corr"]].set_axis(
        ["RMSE", "MAE", "correlation"], axis=1
    ),
    caption=f"""One-month forecasts of $\\log(1 + \\text{{count}})$ for {first} to {final}, each from the
    {len(counts) - study.origins} months before it. Low rank means ranks {study.ranks}, and each window has a chain of
    {study.parameters.backtest_draws} draws.""",
    number="8.1",
)

# %% [markdown]
# Read [Table 8.1](#tab-8-1) by its first two columns, the root mean squared error and the mean absolute error. On the
# log scale an error of 0.1 is about 10%. Do not be impressed by the correlations. They are high for every method, even
# "last month", because they mostly reward knowing that common crimes are more common than rare ones.

# %% [markdown] tags=["chicago"]
# > **In Chicago.** In the published book, [Table 8.2](#tab-8-2) sets the first three rows beside the paper's. The
# > paper's data run fourteen months longer than ours, so it scores different months.

# %% tags=["remove-input", "chicago"]
if study.is_chicago:
    printed = lrmar.paper.SCORES
    beside = {
        f"{score.upper()}, {whose}": values[score]
        for score in ["rmse", "mae"]
        for whose, values in {
            "ours": scores.loc[printed.index],
            "paper": printed,
        }.items()
    }
    table(
        pd.DataFrame(beside),
        caption="Our scores, and those in Table 1 of the paper.",
        number="8.2",
    )

# %% [markdown] tags=["chicago"]
# > **In Chicago.** By RMSE we get the paper's order and nearly its numbers. By MAE we do not. In the paper the
# > forest comes last by MAE, which makes the contest look like a draw. On our Chicago data the forest is ahead of
# > the low-rank model on both scores.

# %% [markdown]
# ## Are the differences real?
#
# The scores are close together, and some months are much harder to forecast than others. Could the order be luck?
# It helps that all the methods forecast the *same* months. If we take the difference $d_t$ between two methods'
# scores month by month, the difficulty of the month largely cancels. We then need a confidence interval for the
# mean $\bar d$ of these $n$ differences.
#
# The usual standard error assumes that the months are independent. They are not, because a method that has lost
# track of a trend does badly for several months in a row. So to the variance $\gamma_0$ of the differences we add
# their *autocovariances* $\gamma_j$, the covariances between differences that are $j$ months apart. They get
# fading weights, up to a lag of $J \approx n^{1/3}$:
#
# $$
# \operatorname{se}^2 = \frac{1}{n - 1} \Bigl( \gamma_0 + 2 \sum_{j=1}^{J} \bigl(1 - \tfrac{j}{J + 1}\bigr) \gamma_j \Bigr).
# \tag{8.2}
# $$
#
# This is a *Newey–West* standard error, and using it to compare two forecasts is the test of
# [Diebold and Mariano (1995)](../book/bibliography.md#diebold1995). With so few months the sum over $j$ is itself
# noisy, so if it comes out negative we set it to zero. Let us compare the paper's model with the best of its rivals.

# %%
rivals = scores.rmse.drop(["Low rank", "Full rank"])
best = rivals.idxmin()
monthly = contest.by_origin.rmse.sel(horizon=1).to_pandas()
d = (monthly.loc["Low rank"] - monthly.loc[best]).dropna().to_numpy()

n, J, e = len(d), round(len(d) ** (1 / 3)), d - d.mean()
gamma = [e[j:] @ e[: n - j] / n for j in range(J + 1)]
runs = 2 * sum((1 - j / (J + 1)) * gamma[j] for j in range(1, J + 1))
margin = stats.t.ppf(0.975, n - 1) * np.sqrt(
    (gamma[0] + max(runs, 0)) / max(n - 1, 1)
)

against_best = contest.compare(best).sort_values("difference")
if n >= 3:  # fewer months give no interval
    with claims():
        assert np.isclose(against_best.upper["Low rank"], d.mean() + margin)

# %% tags=["hide-input"]
study.save(
    "forecast_differences",
    contest.compare("Full rank").sort_values("difference"),
)
study.save("forecast_differences_from_best", against_best)
ends = ["difference", "lower", "upper"]
relative = 100 * against_best[ends] / scores.rmse[best]
colours = {
    "Low rank": plots.BLUE,
    "Full rank": plots.BLUE,
    "Random forest": plots.GREEN,
    "ETS": plots.ETS,
    "Boosting": plots.BOOSTING,
}
fig, ax = plt.subplots(figsize=(7, 2.9))
plots.intervals(relative, ax, colours)
ax.set_xlabel(f"RMSE, % above that of '{best}'")
behind = relative.loc["Low rank"]
too_few = contest.too_few()
span = "" if too_few else f" ({behind.lower:+.1f}% to {behind.upper:+.1f}%)"
show(
    fig,
    f"""Each method against the best rival, '{names(best)}', over {study.origins} months, with 95% intervals. The low-rank
    model's RMSE differs by {behind.difference:+.1f}%{span}. An interval that crosses zero means that these months cannot tell
    the two methods apart. {too_few}""",
    "Dots with intervals showing each method's RMSE relative to the best rival.",
    number="8.1",
)

# %% [markdown] tags=["chicago"]
# > **In Chicago.** In the published book, [Figure 8.1](#fig-8-1) confirms the paper's own comparison: low rank
# > costs little, and the forest is only a little ahead. But **the forest is a weak rival**. The mean of the last
# > twelve months, which has no season and no parameters, comes close to it, and forecasts at least as well as the
# > low-rank model. Exponential smoothing beats both. Pooled boosting beats everything, and the paper's model has an
# > error about 8% larger.
# >
# > So the model is about as good as the black box that the paper tried, but not as good as a well-made one. Its
# > readable matrices do cost some accuracy.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(counts):
        rmse, mae = scores.rmse, scores.mae
        assert (rmse[printed.index] - printed.rmse).abs().max() < 0.005
        assert rmse["Random forest"] < rmse["Full rank"] < rmse["Low rank"]
        assert mae["Random forest"] < mae["Low rank"]
        assert printed.mae.idxmax() == "Random forest"
        assert rmse["Mean of 12 months"] < rmse["Low rank"]
        assert rmse["Mean of 12 months"] < 1.02 * rmse["Random forest"]
        assert (
            contest.compare("ETS")
            .lower[["Low rank", "Mean of 12 months"]]
            .min()
            > 0
        )
        assert rmse["ETS"] < rmse["Random forest"]
        assert best == "Boosting" and against_best.lower.min() > 0
        assert 7 < behind.difference < 9.5

# %% tags=["book", "remove-cell"]
from myst_nb import glue

glue("paper_behind", f"{behind.difference:.1f}%", display=False)
interval = f"{behind.lower:.1f}% to {behind.upper:.1f}%"
glue("paper_behind_interval", interval, display=False)

# %% [markdown]
# The 12-month mean, ETS and boosting have one advantage in common. Each starts from where the series has been *lately*. A
# quadratic fitted to the whole window need not pass anywhere near the last few months, and the autoregression is
# then left to correct that gap. [The adaptive model](14_adaptive.ipynb) starts from this observation.

# %% [markdown] tags=["book"]
# ### More than one month ahead
#
# Forecasts for $h$ months ahead raise a new difficulty. Two six-month forecasts made a month apart have five of
# their six months in common, so anything unforeseen in those five spoils both. The errors *overlap*, and $n$ of
# them hold about as much information as $n/h$ independent ones.
#
# We therefore make three changes to [(8.2)](#eq-8-2). The first $h - 1$ autocovariances get their full weight.
# The divisor $n - 1$ becomes $(n - h)(n - h + 1)/n$, a correction for small samples due to
# [Harvey et al. (1997)](../book/bibliography.md#harvey1997).
# And the $t$ distribution gets $n/h - 1$ degrees of freedom. To see what this is worth, we simulate 19
# overlapping differences whose true mean is zero, and count how often a 95% interval wrongly excludes zero.

# %% tags=["book"]
rng = np.random.default_rng(seed)
steps = rng.standard_normal((1000, 24))
sums = [np.convolve(x, np.ones(6), "valid") for x in steps]

wrong = {}
for label, h in {"ignoring the overlap": 1, "allowing for it": 6}.items():
    intervals = [mean_with_interval(x, horizon=h) for x in sums]
    wrong[label] = np.mean([low > 0 or high < 0 for _, low, high in intervals])
    print(f"Simulated, {label}: wrong in {wrong[label]:.0%} of trials")

with claims():
    assert wrong["allowing for it"] < 0.07 < wrong["ignoring the overlap"] / 3

# %% [markdown] tags=["book"]
# Ignoring the overlap gives several times the promised 5% of false alarms. `contest.compare(best, horizon=6)`
# allows for it, at the price of a wide interval. With fewer than $3h$ errors it gives no interval at all, and says
# that there are too few independent errors. So two years of forecasts cannot show which method is better a year ahead.

# %% [markdown]
# ## Where the errors are
#
# Part of any error is beyond all forecasters. Even if we knew each series' rate exactly, the count would scatter
# around it like a Poisson variable. For a rate $\lambda$ that is not tiny, $\log(1 + \text{count})$ then has a
# variance of about $\lambda / (1 + \lambda)^2$: a standard deviation of 0.1 for a series of 100 a month, and 0.3
# for one of ten. We call the error that this alone would give the *Poisson floor*, and estimate it from each
# series' mean over the previous year.

# %%
lately = contest.forecasts.log_mean.sel(model="Mean of 12 months", horizon=1)
variance = lately.copy(data=lrmar.poisson_variance(lately.values))
floor = float(np.sqrt(variance.mean(["category", "area"])).mean())
print(f"The Poisson floor for RMSE is about {floor:.2f}")

# %% tags=["hide-input"]
shown = {
    "Low rank": ("o", plots.BLUE),
    "Boosting": ("s", plots.BOOSTING),
    "Mean of 12 months": ("^", plots.GREY),
}
for dim in ["category", "area"]:
    other = {"category": "area", "area": "category"}[dim]
    lowest = np.sqrt(variance.mean(["origin", other])).to_pandas()
    study.save(f"rmse_by_{dim}", contest.rmse_by(dim).assign(floor=lowest))
dims = [dim for dim in ["category", "area"] if counts.sizes[dim] > 1] or [
    "category"
]
fig, axes = plt.subplots(
    1,
    len(dims),
    figsize=(8, 1.3 + 0.19 * max(counts.shape[1:])),
    squeeze=False,
)
for ax, dim in zip(axes[0], dims, strict=True):
    by = contest.rmse_by(dim).sort_values("Low rank")
    lowest = np.sqrt(variance.mean([x for x in variance.dims if x != dim]))
    rows = range(len(by))
    for method, (marker, colour) in shown.items():
        style = {"color": colour, "ms": 4, "alpha": 0.8, "mew": 0}
        ax.plot(by[method], rows, marker, label=method, **style)
    lowest = lowest.to_pandas()[by.index]
    ax.plot(lowest, rows, "|", color=plots.INK, ms=7, label="Poisson floor")
    ax.set_yticks(rows, [plots.wrap(label, 40) for label in by.index])
    ax.set(xlabel="RMSE", title=f"By {dim}", ylim=(-0.7, len(by) - 0.3))
    ax.grid(color="#E8E8E8", lw=0.6)
fig.legend(
    *ax.get_legend_handles_labels(), loc="outside lower center", ncols=4
)
show(
    fig,
    """One-month errors of three methods. Where the marks sit on the floor, nothing could do much better. Where they lie
    apart, the choice of method matters.""",
    "Dot plots of forecast error for three methods, by category and by area, with the Poisson floor.",
    number="8.2",
)

# %% tags=["remove-input"]
least = scores.rmse.min()
if floor < least:
    say(f"""
    Counting noise alone would give about {(floor / least) ** 2:.0%} of the best method's squared error. A better method
    could remove only the rest.
    """)
else:
    say(
        "The best method is already at the floor, as far as we can estimate it."
    )

# %% [markdown] tags=["chicago"]
# > **In Chicago.** In the published book, the largest errors in [Figure 8.2](#fig-8-2) mostly belong to rare crimes
# > such as arson and homicide. For those two, each of the three errors is less than 20% above the floor. Counting noise
# > makes up about three quarters of boosting's squared error, so the differences between methods matter more than
# > they seem to. If we count only the squared error above the floor, the paper's model has about 60% more than
# > boosting.
# >
# > There is also a warning for practice. Next month's count of a rare crime in one district cannot be forecast well
# > by anyone, and a vendor who claims otherwise should be asked for a comparison with the 12-month mean.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(counts):
        rare = ["Arson", "Homicide"]
        theirs = np.sqrt(variance.mean(["origin", "area"])).to_pandas()[rare]
        errors = contest.rmse_by("category").loc[rare, list(shown)]
        assert (errors.max(axis=1) < 1.2 * theirs).all()
        assert 0.68 < (floor / rmse["Boosting"]) ** 2 < 0.8
        removable = rmse**2 - floor**2
        assert 1.5 < removable["Low rank"] / removable["Boosting"] < 1.75

# %% [markdown]
# ## Summary
#
# - The point forecast is the baseline plus the mean of $A Y_T B^\top$ over the draws.
# - Benchmarks show whether a score is any good, and strong rivals show what is possible. A contest needs both.
# - Compare methods month by month, and put a confidence interval on the difference. Beyond one month, allow for
#   the overlap of the errors.
# - Much of the error is counting noise that no model can remove.
#
# ## Further reading
#
# [Hyndman and Athanasopoulos (2021)](../book/bibliography.md#hyndman2021) is the place to start, for benchmarks, ETS and
# evaluation alike. [Friedman (2001)](../book/bibliography.md#friedman2001) introduces gradient boosting, and
# [Montero-Manso and Hyndman (2021)](../book/bibliography.md#monteromanso2021) explain why one model pooled over many series
# does so well. [Gorr et al. (2003)](../book/bibliography.md#gorr2003) ran a contest like ours on monthly crime counts by
# precinct, and met the same limit from small counts.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# `monthly` holds each method's RMSE at each origin. In how many of the months does the low-rank model beat the 12-month mean?

# %% tags=["solution"]
wins = monthly.loc["Low rank"] < monthly.loc["Mean of 12 months"]
say(f"""
It wins in {wins.sum()} of the {len(wins)} months. Equally good methods would
each win about half, so a count of wins is a quick first check on a mean.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# `lrmar.backtest(counts, {"name": function})` accepts any function of past log counts, shaped (month, category, area), and
# a horizon, that returns forecasts shaped (horizon, category, area). Write one that repeats the same month of last year,
# and one that takes the mean of the last six months. Score them.


# %% tags=["solution"]
def last_year(y, horizon):
    return y[-12:][np.arange(horizon) % 12]


def mean_6(y, horizon):
    return np.repeat(y[-6:].mean(axis=0, keepdims=True), horizon, axis=0)


mine = {"Same month last year": last_year, "Mean of 6 months": mean_6}
entered = lrmar.backtest(
    counts, mine, study.origins, progress=False, workers=1
)
table(entered.scores)
with claims(counts):
    assert entered.scores.rmse.idxmax() == "Same month last year"
say(f"""
The worse of the two is "{entered.scores.rmse.idxmax()}". Last year's month
knows the season, but it carries one month's counting noise into the forecast,
whereas a mean removes most of that noise.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (hard)
#
# Cheat on purpose. `lrmar.baseline(counts)` fits the trend and season to *all* months. "Forecast" the last months
# with its fitted values. How much better than the honest version does that look?
#
# <details><summary>Hint</summary>
#
# The errors are `np.log1p(counts) - lrmar.baseline(counts)` in the last `study.origins` months. Take the RMSE of
# each month, average those, and compare with the row "Trend and season" of `scores`.
#
# </details>

# %% tags=["solution"]
leaked = (np.log1p(counts) - lrmar.baseline(counts))[-study.origins :]
cheat = float(np.sqrt((leaked**2).mean(["category", "area"])).mean())
say(f"""
The leaked baseline scores {cheat:.3f}, against an honest
{scores.rmse["Trend and season"]:.3f}; the best honest method has
{scores.rmse.min():.3f}. Detrending before splitting the data is an easy
mistake to make, and it can be worth more than the model itself.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (easy, pencil and paper)
#
# A series is a constant plus independent noise of variance $\sigma^2$. Find the RMSE of forecasting
# it by last month, and by the mean of the last twelve. How far is each from the best possible?

# %% [markdown] tags=["solution"]
# The error is next month's noise less the forecast's, and the two are independent. So its variance is $2\sigma^2$ for last
# month, and $(1 + 1/12)\,\sigma^2$ for the mean. The RMSEs are $1.41\sigma$ and $1.04\sigma$, against $\sigma$ for someone
# who knows the constant. Where noise dominates, the 12-month mean is within 4% of perfect, which is why it is so hard to beat.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (easy, interpretation)
#
# A vendor reports a correlation of 0.96 between its forecasts and the actual log counts, over all categories and districts.
# Should a police chief be impressed? What should she ask for?

# %% [markdown] tags=["solution"]
# No. Repeating last month's table does about as well, because nearly all the variation is between large and small series,
# which everyone knows in advance. She should ask for the error of the vendor's forecasts beside that of the 12-month mean,
# on the same months, unseen by both, with an interval on the difference.
