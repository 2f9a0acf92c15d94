# ---
# jupyter:
#   lrmar:
#     needs: [chicago]
#     report: true
# ---

# %% [markdown]
# # Trend and season
#
# Two kinds of crime that both peak in July will be strongly correlated, whether or not they have
# anything to do with each other. So will two areas that both grew safer over a decade. How do we
# tell what really moves together from what merely shares a calendar?
#
# **What you will learn**
#
# - why the model works with $\log(1 + \text{count})$;
# - how to remove a trend and a season by least squares;
# - what is left afterwards, which is all that the model ever sees;
# - where a fitted trend can be trusted, and where it cannot.
#
# You need [the table of counts](01_data.ipynb) and linear regression.

# %% tags=["parameters"]
data = None  # Chicago if you have fetched it, and otherwise Toronto
start = None  # the first and last month, such as "2010-01"
end = None

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import lrmar
from lrmar import plots
from lrmar.notebook import claims, names, say, show, table
from lrmar.study import Study

study = Study(globals())
counts = study.counts
T, K, Q = counts.shape
months, kinds = counts.get_index("time"), counts.get_index("category")

# %% [markdown]
# ## A link that is not there
#
# Warm evenings bring people out of doors. They meet, and some of them quarrel; they leave their homes
# empty, and some of those are burgled. On this account, known as *routine activity* theory
# ([Cohen and Felson, 1979](../book/bibliography.md#cohen1979)), assault and burglary rise together
# in summer without either causing the other. The same holds over decades, as a city gains or loses
# people, or as locks and cars get better.
#
# To see how strong such a false link can be, let us invent two series that share a summer peak and
# a slow decline, and nothing else. Each has its own random accidents, drawn independently.

# %%
rng = np.random.default_rng(0)
month = np.arange(240)
calendar = 0.15 * np.sin(2 * np.pi * month / 12) - 0.002 * month
first, second = calendar + 0.1 * rng.standard_normal((2, 240))

as_observed = np.corrcoef(first, second)[0, 1]
adjusted = np.corrcoef(first - calendar, second - calendar)[0, 1]
print(f"Simulated: correlation {as_observed:.2f}, adjusted {adjusted:.2f}")
with claims():
    assert as_observed > 0.6 and abs(adjusted) < 0.15

# %% [markdown]
# An analyst who saw only the first number might propose that one offence breeds the other. The second
# says that, once we know the date, one series tells us nothing about the other. Every later
# chapter asks what moves with what, so we must take the calendar out first. Here we knew it, because
# we had made it up. In a real city we have to estimate it, and before that we must choose a scale.
#
# ## The log scale
#
# A hot month does not add twenty reports to every area. It adds something like a fixed *percentage*:
# many reports where there were many, and few where there were few. Logarithms turn percentages into
# differences, so on the log scale a busy area and a quiet one can share one season, and one
# coefficient can describe both. Write $c_{kqt}$ for the reports of category $k$ in area $q$ and month
# $t$. A rise of 10% adds about 0.1 to $\log c_{kqt}$, whatever its size.
#
# But many counts are zero, and zero has no logarithm. The paper
# ([Zens et al., 2025](../book/bibliography.md#zens2025)) takes the usual way out, and works with
# $\log(1 + c_{kqt})$. [Table 2.1](#tab-2-1) shows what the added 1 does, by following a count that
# doubles. On a true log scale every doubling would be a step of $\log 2 = 0.69$.

# %%
before = np.array([0.1, 1, 10, 100])
step = np.log1p(2 * before) - np.log1p(before)

log_counts = np.log1p(counts)
citywide = np.log1p(counts.sum("area", min_count=Q))

# %% tags=["remove-input"]
table(
    pd.DataFrame(
        {"reports a month": [f"{c:g}" for c in before], "step": step}
    ),
    ".2f",
    caption="The step in log(1 + count) when a count doubles.",
    number="2.1",
)
say(f"""
In these data, {float((counts.mean("time") < 10).mean()):.0%} of the series
average fewer than ten reports a month, and
{float((counts == 0).sum() / counts.count()):.0%} of all the counts are zero.
""")

# %% [markdown]
# Above ten or so the 1 hardly matters. Below it, the scale is no longer one of percentages: a rare
# offence can double and barely move. Keep this in mind whenever a small category seems to have no
# links to anything. It may have none, or its links may be too faint to see on this scale.
#
# [Figure 2.1](#fig-2-1) shows each category's total for the whole city. Look for three things in each
# panel: a drift over the years, which we call the *trend*; a wave that repeats every twelve months,
# the *season*; and whatever is neither.

# %% tags=["hide-input"]
fig, axes = plots.grid(kinds, height=1.2)
for ax, which in zip(axes, kinds, strict=True):
    ax.plot(months, citywide.sel(category=which), color=plots.INK, lw=0.7)
    plots.date_ticks(ax, 4)
fig.supylabel("log(1 + reports), whole city", size=9)
change = (citywide[-12:].mean("time") - citywide[:12].mean("time")).to_pandas()
show(
    fig,
    f"""Monthly reports by category, on the log scale; each panel has its own
    axis. From the first year to the last, the change runs from
    {change.min():+.1f} ({names(change.idxmin())}) to {change.max():+.1f}
    ({names(change.idxmax())}).""",
    "A grid of time series, one for each category, of log monthly reports.",
    number="2.1",
)
study.save("citywide_log_counts", citywide.to_pandas())

# %% [markdown] tags=["chicago"]
# > **In Chicago.** Most kinds of report became rarer over these years, but not at one pace or for one reason.
# > Reports of prostitution fell by more than four fifths, and reports of drug abuse by more than two
# > thirds. Such offences seldom have a victim who calls: they are recorded when the police go looking
# > for them. A fall of that size may say as much about policing as about the offence. The seasons differ
# > too. Battery and larceny have a clear yearly wave, and fraud has little. So no single adjustment will
# > do for all, and we shall give every series its own.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        assert (change < 0).mean() > 0.5
        assert change["Prostitution"] < np.log(1 / 5)
        assert change["Drug abuse"] < np.log(1 / 3)
        wave = citywide.groupby("time.month").mean().std("month").to_pandas()
        assert wave[["Simple battery", "Larceny"]].min() > 1.5 * wave["Fraud"]

# %% [markdown]
# The same logs, averaged over time instead of summed over areas, show where each kind of report is
# made. These lasting differences between places are the first thing that a criminologist would want
# to explain, and the model will explain none of them. It takes each series' usual size as given, and
# asks only about the months that are not usual.

# %% tags=["hide-input"]
average = log_counts.mean("time").to_pandas()
study.save("mean_log_counts", average)
if study.outlines is None or Q == 1:
    say("There are no areas to compare on a map, so the maps are left out.")
else:
    mapped = average[study.outlines.index]
    larger = mapped[mapped.mean(axis=1) >= mapped.mean(axis=1).median()]
    # Start from the most uneven category, and add those least like it.
    chosen = [larger.std(axis=1).fillna(0).idxmax()]
    likeness = larger.T.corr().fillna(0)
    while len(chosen) < min(3, len(larger)):
        chosen.append(likeness[chosen].drop(chosen).max(axis=1).idxmin())
    west, south, east, north = study.outlines.total_bounds
    height = 0.4 + min(2.6 * (north - south) / (east - west), 3.4)
    fig, axes = plots.grid(chosen, height=height)
    for ax, which in zip(axes, chosen, strict=True):
        values = mapped.loc[which]
        label, top = "Mean log(1 + reports)", list(values.nlargest(4).index)
        plots.value_map(study.outlines, values, ax, label, labels=top)
    peaks = [f"{mapped.loc[which].idxmax()} for {which}" for which in chosen]
    show(
        fig,
        f"""Common categories, picked because their maps differ, with their
        highest areas named. The peaks are
        {names(peaks)}. These are counts, not rates: a large or crowded area
        has more of most things.""",
        "Maps of the areas, shaded by the mean log count of some categories.",
        number="2.2",
    )

# %% [markdown]
# ## Taking the calendar out
#
# We want a *baseline*: the value that we would expect of a series if we knew the date and nothing
# else. The paper's baseline is a parabola in time, which can rise, fall or turn once, plus a fixed
# amount for each month of the year:
#
# $$
# \mu_{kqt} = \beta_{0kq} + \beta_{1kq}\, t + \beta_{2kq}\, t^2 + \gamma_{kq}^\top d_t . \tag{2.1}
# $$
#
# The vector $d_t$ holds eleven *dummy variables*, one for each month from February to December. Each is
# 1 in its own month and 0 otherwise. January needs none, because the constant $\beta_{0kq}$ already
# stands for it; the entries of $\gamma_{kq}$ say how far each other month lies above January. That
# makes 14 coefficients for every series.
#
# Equation [(2.1)](#eq-2-1) is curved in $t$ but linear in its coefficients, so it is an ordinary
# regression. Put the 14 regressors in the columns of a *design matrix* $X$, with a row for each month,
# and one series' logs in a vector $v$. Least squares gives the fitted baseline
#
# $$
# \hat\mu = X (X^\top X)^{-1} X^\top v . \tag{2.2}
# $$
#
# Let us do it by hand for the largest series. We measure time as a share of the whole period, which
# changes the coefficients but not the fitted curve, and leave out any month that is missing.

# %%
t = np.arange(T) / T
dummies = np.eye(12)[months.month - 1][:, 1:]
design = np.column_stack([np.ones(T), t, t**2, dummies])

k, q = np.unravel_index(np.argmax(counts.sum("time").values), (K, Q))
series = log_counts.values[:, k, q]
seen = ~np.isnan(series)

coefficients = np.linalg.lstsq(design[seen], series[seen])[0]
baseline = design @ coefficients

# %% tags=["hide-input"]
fig, (top, bottom) = plt.subplots(
    2, figsize=(8, 4), sharex=True, height_ratios=[3, 2]
)
top.plot(months, series, color=plots.INK, lw=0.8, label="Reported")
top.plot(months, baseline, color=plots.BLUE, label="Baseline")
top.set_title(f"{kinds[k]} in {counts.area.values[q]}")
top.set_ylabel("log(1 + reports)")
top.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
bottom.plot(months, series - baseline, color=plots.INK, lw=0.8)
bottom.axhline(0, color=plots.BLUE, lw=0.8)
bottom.set(ylabel="Departure")
memory = pd.Series(series - baseline).autocorr()
show(
    fig,
    f"""One series, its baseline, and the difference. The correlation between
    one month's departure and the next is {memory:.2f}.""",
    "A monthly series with its fitted trend and season, and the departures.",
    number="2.3",
)

# %% [markdown]
# We call what is left, in the lower panel of [Figure 2.3](#fig-2-3), the *departure*:
#
# $$
# y_{kqt} = \log(1 + c_{kqt}) - \hat\mu_{kqt} . \tag{2.3}
# $$
#
# In a large series, a departure of 0.1 is about 10% more reports than the calendar led us to expect.
# If departures were pure accidents, last month's would say nothing about this month's, and there
# would be no more to model. To the extent that they come in runs, there is memory left for an
# autoregression to use.
#
# The design matrix is the same for every series, so the package can fit them all at once. We check
# that it agrees with our own fit, and collect each month's departures in a $K \times Q$ matrix $Y_t$,
# with a row for each category and a column for each area.

# %%
fitted = lrmar.baseline(counts, "trend")
with claims():
    assert np.allclose(fitted.values[seen, k, q], baseline[seen], atol=1e-3)

departures = log_counts - fitted
study.save(
    "departures",
    departures.reset_coords(drop=True).to_dataset(name="departure"),
)

# %% tags=["hide-input"]
size = counts.sum(["time", "category"]).to_pandas()
by_size = size.sort_values(ascending=False).index
three = list(dict.fromkeys(by_size[[0, Q // 3, 2 * Q // 3]]))
fig, axes = plots.grid(kinds, height=1.2)
colours = [plots.INK, plots.SKY, plots.PURPLE]
for ax, which in zip(axes, kinds, strict=True):
    for place, colour in zip(three, colours, strict=False):
        values = departures.sel(category=which, area=place)
        ax.plot(months, values, color=colour, lw=0.5, alpha=0.85)
    plots.date_ticks(ax, 4)
key = fig.legend(axes[0].lines, three, loc="outside upper center", ncols=3)
plt.setp(key.get_lines(), linewidth=2)
fig.supylabel("Departure from the baseline", size=9)
show(
    fig,
    """The departures, in up to three areas of different sizes. Look for slow
    waves, which a parabola could not follow, and for spikes in rare
    categories, where a single report is a large departure.""",
    "A grid of detrended and seasonally adjusted series, by category.",
    number="2.4",
)

# %% [markdown]
# [Figure 2.4](#fig-2-4) is worth a long look, because it is all that the model will be given. A
# category whose areas rise and fall together has something citywide acting on it. A category that looks like
# static has little for any model to find, however clever.
#
# ## How much was the calendar?
#
# A natural measure is the share of the variance over time that the baseline removes. But 14
# coefficients will remove something even from pure noise: on average, 13 parts in $T - 1$. So we need
# a *control*, a case in which we know that there is nothing to find. We make one by shuffling the
# months, which keeps every count and destroys both trend and season.


# %%
def explained(counts):
    logs = np.log1p(counts)
    left = logs - lrmar.baseline(counts, "trend")
    return float(1 - left.var("time").sum() / logs.var("time").sum())


orders = [rng.permutation(T) for _ in range(10)]
shuffled = [explained(counts.copy(data=counts.values[i])) for i in orders]
print(f"Months in order: {explained(counts):.0%} of the variance")
print(f"Months shuffled: {np.mean(shuffled):.0%}")
print(f"13 / (T - 1):    {13 / (T - 1):.0%}")

# %% tags=["remove-input"]
total = log_counts.var("time").sum("area")
share = (1 - departures.var("time").sum("area") / total).to_pandas().dropna()
if len(share) > 1:
    say(f"""
    By category, the share runs from {share.min():.0%} for
    {names(share.idxmin())} to {share.max():.0%} for {names(share.idxmax())}.
    """)

# %% [markdown] tags=["chicago"]
# > **In Chicago.** The calendar accounts for about half of all the variance, far more than in the shuffled
# > control. But the share is very uneven. For the rarest offence it is no more than noise would give:
# > its 14 coefficients describe accidents, and will be of no use next year. [The adaptive
# > model](14_adaptive.ipynb) deals with that by letting the areas share what they know of a season.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        assert 0.45 < explained(counts) < 0.55 and max(shuffled) < 0.15
        rarest = counts.sum(["time", "area"]).to_pandas().idxmin()
        assert share[rarest] < 13 / (T - 1) + 0.01

# %% [markdown]
# ## What could go wrong
#
# **The baseline decides what counts as dynamics.** Whatever it fails to follow stays in the
# departures. Suppose that the police change how they record an offence, and reports drop by a fifth
# for good. A parabola cannot make a step, so the departures will lie above zero for years before the
# change and below it for years after. An autoregression will read that as strong persistence; and
# since the change reached every area at once, as areas following one another. A more flexible
# baseline would make the opposite mistake, and swallow real persistence. The data alone cannot say
# where trend ends and memory begins. [The residuals](09_residuals.ipynb) will show which way this
# baseline errs.
#
# **A parabola must, sooner or later, shoot off.** Inside the data it is held in place from both sides.
# At the end it is held from one side only, and beyond the end not at all, which is just where a
# forecast needs it (Exercise 3). We shall pay for this [when we forecast](08_forecasts.ipynb).
#
# **The baseline was estimated, and is then treated as known.** From here on the paper takes the
# departures as its data. They are a little smaller than the true ones, because the fit has absorbed
# some of the noise, as the shuffled months showed. [The checks on the sampler](06_checks.ipynb)
# measure what that does to the model's intervals.
#
# ## Summary
#
# - Series that share a trend or a season are correlated even if nothing links them.
# - On the scale $\log(1 + \text{count})$, changes are percentages, except in small counts.
# - Each series loses its own parabola and monthly effects, by the regression [(2.2)](#eq-2-2).
# - The departures $Y_t$ are the data for everything that follows, so every later finding is relative
#   to this choice of baseline.
#
# ## Further reading
#
# [Hyndman and Athanasopoulos (2021)](../book/bibliography.md#hyndman2021) cover transformations,
# seasonal dummies and more flexible ways to split a series into trend and season.
# [McDowall et al. (2012)](../book/bibliography.md#mcdowall2012) compare the seasons of crime across
# offences and cities. [O'Hara and Kotze (2010)](../book/bibliography.md#ohara2010) make the case
# against taking logs of small counts.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# In which month of the year is each of the five most common categories highest, and by how much does
# it exceed its lowest month? Use `citywide` and `design`. Is there a dull reason for the lowest month?

# %% tags=["solution"]
month_names = pd.date_range("2001", periods=12, freq="MS").month_name()
rows = {}
for which in citywide.mean("time").to_pandas().nlargest(5).index:
    values = citywide.sel(category=which).values
    known = ~np.isnan(values)
    effects = np.r_[0, np.linalg.lstsq(design[known], values[known])[0][3:]]
    rows[which] = {
        "highest": month_names[effects.argmax()],
        "lowest": month_names[effects.argmin()],
        "difference": np.expm1(np.ptp(effects)),
    }
seasons = pd.DataFrame(rows).T
table(seasons, ".0%")
say(f"""
The highest month exceeds the lowest by {seasons.difference.min():.0%} to
{seasons.difference.max():.0%}. February is the lowest in
{(seasons.lowest == "February").sum()} of the {len(seasons)}. Part of any
February dip is simply that the month is a tenth shorter than January.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# Take the most common category. Find the mean correlation between pairs of areas, first in the log
# counts and then in the departures. How much of it was the calendar?


# %% tags=["solution"]
def between_areas(values):
    correlations = values.to_pandas().corr().to_numpy()
    return np.nanmean(correlations[np.triu_indices(Q, 1)])


which = citywide.mean("time").to_pandas().idxmax()
raw = between_areas(log_counts.sel(category=which))
left = between_areas(departures.sel(category=which))
say(f"""
For {names(which)}, the mean correlation is {raw:.2f} in the log counts and
{left:.2f} in the departures, so {1 - left / raw:.0%} of it was the calendar.
What remains comes from things that reach many areas in the same month and
are not on the calendar, such as a mild winter.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (hard)
#
# Refit the largest series without its last fifth, using trends of degree 0 to 4. Compare the error in
# the fitted months with the error in the months held back. Which degree would you choose?
#
# <details><summary>Hint</summary>
#
# `np.vander(t, degree + 1)` makes the columns of a polynomial trend. Put `dummies` beside them, and fit to the rows
# where `t < 0.8`.
#
# </details>

# %% tags=["solution"]
early, late = seen & (t < 0.8), seen & (t >= 0.8)
errors = pd.DataFrame(columns=["fitted months", "held back"], dtype=float)
for degree in range(5):
    X = np.column_stack([np.vander(t, degree + 1), dummies])
    miss = series - X @ np.linalg.lstsq(X[early], series[early])[0]
    errors.loc[degree] = [np.mean(miss[i] ** 2) ** 0.5 for i in (early, late)]
table(errors.rename_axis("degree").reset_index())
with claims():
    assert errors["fitted months"].is_monotonic_decreasing
say(f"""
The fitted error can only fall as the degree rises, so it is no guide. On the
months held back, degree {errors["held back"].idxmin()} does best, and that is
the one to choose for forecasting this series so far ahead. One series and one
split are thin evidence, though; [rolling origins](07_ranks.ipynb) give more.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (easy, pencil and paper)
#
# A series has a baseline of $\hat\mu = \log(1 + m)$ and a departure of 0.1. Use
# [(2.3)](#eq-2-3) to find the count, and its percentage above $m$, for $m = 200$ and for $m = 0.5$.
# (Take $e^{0.1} = 1.105$, and do not mind that a count should be whole.)

# %% [markdown] tags=["solution"]
# By [(2.3)](#eq-2-3), $1 + c = (1 + m)\, e^{0.1}$, so $c - m = 0.105\,(1 + m)$. For $m = 200$ that is 21
# more reports, a rise of 10.6%. For $m = 0.5$ it is 0.16 of a report, a rise of 32%. The same departure
# is a much larger percentage in a small series: it is 10.5% of $1 + m$, not of $m$.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (medium, interpretation)
#
# A district began a campaign against burglary halfway through the data, and its burglaries have fallen
# steadily ever since. A colleague finds that its departures average about zero both before and after,
# and concludes that the campaign did nothing. What is wrong?

# %% [markdown] tags=["solution"]
# The baseline was fitted to all the months, including those of the campaign. A flat stretch followed
# by a steady fall is close to a parabola, so the baseline has absorbed the very change that the
# colleague is looking for. Departures can reveal only what is quick or irregular. To judge the
# campaign, compare the district with others that had none, or with a forecast made from the earlier
# months alone. The finding says nothing either way.
