# ---
# jupyter:
#   lrmar:
#     needs: [chicago]
#     report: true
# ---

# %% [markdown]
# # A monthly brief

# %% [markdown] tags=["book"]
# Every month a crime analyst is asked the same three questions. What was unusual last month? What should we expect
# next? And how far can we trust the answer? Earlier chapters have the tools for the last two. This chapter builds a
# rule for the first, tests it, and then puts all three answers on one page, for a reader who knows no statistics.
#
# **What you will learn**
#
# - how to judge a month against a forecast that has not seen it;
# - why hundreds of tests need control of the false discovery rate;
# - why a monthly alarm misses a slow rise, and how a sum of months finds it;
# - how to compare two alarms fairly.
#
# You need [the adaptive model](14_adaptive.ipynb) and [its intervals](15_intervals.ipynb). We develop the rule on
# simulated cities and on Toronto, whose records include the lockdown of 2020. The parameters below choose the city of
# the brief at the end.

# %% tags=["parameters"]
data = None  # Chicago if you have fetched it, and otherwise Toronto
end = None  # the month that the brief reports on, such as "2018-03"
origins = None  # how many months back the track record goes; None is 24
seed = 0

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import lrmar
from lrmar import plots
from lrmar.fits.fitting import short_fit
from lrmar.notebook import claims, names, say, show, table
from lrmar.study import findings
from lrmar.study.briefing import Briefing
from lrmar.support.resources import bundled

brief = Briefing(globals())

# %% [markdown] tags=["book"]
# ## How a surprise is judged
#
# Police reports usually set each count beside the same month last year. That removes the season, and needs no model.
# But suppose that a zone averages four robberies a month, year in and year out. Six after three is then "up 100%",
# although nothing has changed. The comparison contains the noise of two months, and it takes no account of size: a rise
# of 50% is routine in a count of four, and remarkable in a count of four hundred.
#
# A better question is how improbable the count was, given everything that was known beforehand. We answer it in three
# steps, and call a count that the resulting rule flags a *surprise*.
#
# ### Forecast from the months before
#
# A model that has been fitted to a month has already moved towards it, so that month looks more ordinary than it was.
# We therefore cut the data before the month, fit again, and simulate the month from the *posterior predictive*
# distribution. The simulated paths include both the noise and our uncertainty about the parameters. Most of their
# spread is noise, so one short chain is enough, which is what `short_fit` runs. Our example is April 2020 in Toronto,
# the first full month of lockdown.

# %% tags=["book"]
toronto = lrmar.load_toronto()
model = lrmar.Model.adaptive()


def paths_for_last(counts, months=1, n=2000):
    """Simulate the last months from the others: (path, month, series)."""
    earlier = short_fit(counts[:-months], model, seed)
    return earlier.sample_paths(months, paths=n).values.reshape(n, months, -1)


to_april = toronto.sel(time=slice(None, "2020-04"))
paths, actual = paths_for_last(to_april)[:, 0], to_april[-1].values.ravel()

# %% [markdown] tags=["book"]
# ### Find the probability of the tail
#
# The *p-value* of a count $x$ is the probability, under its forecast, of a count at least as extreme. We look in both
# directions, because a sudden fall is news too, if only of a fault in the records:
#
# $$
# p = \min\bigl\{1,\; 2 \Pr(X \ge x),\; 2 \Pr(X \le x)\bigr\}. \tag{21.1}
# $$
#
# The obvious estimate is the share of paths beyond $x$. But with 2,000 paths that share is either zero or at least
# 0.0005, and we shall soon need to tell 0.0001 from 0.00001. So we take only the mean $m$ and the variance $v$ from the
# paths, and let a formula supply the tail. We use the *Poisson-lognormal* distribution, in which the count is Poisson
# and its rate is itself uncertain:
#
# $$
# X \mid z \sim \text{Poisson}\bigl(m\, e^{s z - s^2/2}\bigr), \qquad
# s^2 = \log\Bigl(1 + \frac{v - m}{m^2}\Bigr). \tag{21.2}
# $$
#
# If $z$ is standard normal, then $X$ has mean $m$ and variance $v$. A Poisson count alone would have variance $m$, and
# $s$ supplies the remaining $v - m$, which is called *overdispersion*.
#
# The code makes two adjustments. Because $s$ is only an estimate, it gives $z$ the slightly heavier tails of Student's
# $t$, with one degree of freedom for each month of data. It also keeps $m$ and $s$ above small floors, so that a first
# report in an empty series is not called impossible. It then averages over a grid of values of $z$.


# %% tags=["book"]
def p_values(x, paths, months):
    m = np.maximum(paths.mean(axis=0), 0.5 / months)
    excess = (paths.var(axis=0) - m) / m**2
    s = np.sqrt(np.log1p(np.maximum(excess, 1 / (m * months + 0.5))))
    z = np.linspace(-12, 12, 481)[:, None]
    weights = stats.t.pdf(z, months) / stats.t.pdf(z, months).sum()
    law = stats.poisson(m * np.exp(s * z - s**2 / 2))
    above = (weights * law.sf(x - 1)).sum(axis=0)
    below = (weights * law.cdf(x)).sum(axis=0)
    return np.minimum(1, 2 * np.minimum(above, below))


p = p_values(actual, paths, len(to_april) - 1)

# %% [markdown] tags=["book"]
# ### Allow for the number of tests
#
# Toronto has 200 series. If we flagged every $p$ below 0.05, a month in which nothing happened could bring ten flags,
# and an analyst who has chased ten false leads stops reading. The *false discovery rate* is the expected share of flags
# that are false. [Benjamini and Hochberg (1995)](../book/bibliography.md#benjamini1995) hold it to a chosen $\alpha$ by
# sorting the $n$ p-values, $p_{(1)} \le \dots \le p_{(n)}$, and flagging the first $i^*$ of them, where
#
# $$
# i^* = \max\bigl\{\, i : p_{(i)} \le \alpha\, i / n \,\bigr\}. \tag{21.3}
# $$
#
# We use $\alpha = 0.05$. A series on its own must then have a p-value below $\alpha / n = 0.00025$, which is the
# *Bonferroni* threshold. The threshold rises when many series are unusual together, since one false flag among many
# matters less. If nothing has happened, every flag is false, and the rule promises that the chance of any flag at all
# is at most $\alpha$.


# %% tags=["book"]
def flag(p, alpha=0.05):
    ordered = np.sort(p)
    passed = ordered[ordered <= alpha * np.arange(1, len(p) + 1) / len(p)]
    return p <= passed.max(initial=-1)


fit = short_fit(toronto, model, seed)
april = fit.surprises("2020-04")
with claims():
    assert np.allclose(april.p, p, rtol=1e-6, atol=0)
    assert (april.flagged == flag(p)).all()

# %% [markdown] tags=["book"]
# The package's `surprises` takes the same three steps, and gets the same answer. With `by="category"`, `"area"` or
# `"city"` it adds up the paths first, and so judges totals.

# %% tags=["book", "hide-input"]
order = np.argsort(p)[:40]
ranks = np.arange(1, len(order) + 1)
fig, ax = plt.subplots(figsize=(6.5, 3))
hit = april.flagged.to_numpy()[order]
ax.plot(ranks, 0.05 * ranks / len(p), color=plots.INK, label="Threshold")
ax.axhline(0.05, color=plots.GREY, ls=":", label="p = 0.05")
ax.plot(ranks[hit], p[order][hit], "o", color=plots.ORANGE, label="Flagged")
ax.plot(
    ranks[~hit], p[order][~hit], ".", color=plots.GREY, label="Not flagged"
)
ax.set(xlabel="Series, smallest p-value first", ylabel="p-value", yscale="log")
ax.yaxis.set_major_formatter("{x:g}")
ax.legend(loc="lower right")
show(
    fig,
    """The 40 smallest of Toronto's 200 p-values in April 2020. Many lie below
    0.05, but we flag only as far as the last one that is under the threshold.""",
    "Sorted p-values on a log scale, rising through a curved threshold.",
    number="21.1",
)

# %% [markdown] tags=["book"]
# ## Where we know the truth
#
# The promise of [(21.3)](#eq-21-3) is only as good as the p-values, and those rest on a fitted model and an assumed
# tail. So we test it on **simulated** cities, made by a recipe that differs from the model. Each has ten areas of
# different sizes, and six categories that range from one report a month in a typical area to eighty. The rates have a
# season and small random fluctuations, both citywide and local. Nothing else ever happens, so we call the cities *calm*.
# We forecast the last six months of each. For now we judge only the first of the six.


# %% tags=["book"]
def calm_city(rng, months=72):
    """Return simulated counts, and their true rates: (month, series)."""
    sizes = np.outer([1, 3, 8, 20, 45, 80], rng.lognormal(0, 0.3, 10))
    season = 0.15 * np.sin(2 * np.pi * np.arange(months) / 12)
    noise = rng.normal(0, 0.04, (months, 6, 1))
    noise = noise + rng.normal(0, 0.08, (months, 6, 10))
    for t in range(1, months):
        noise[t] += 0.5 * noise[t - 1]
    rates = sizes * np.exp(season[:, None, None] + noise)
    template = lrmar.simulate(months, 6, 10).counts  # for its labels
    return template.copy(data=rng.poisson(rates)), rates.reshape(months, -1)


rng = np.random.default_rng(seed)
cities, known = [], 66  # the forecasts know 66 of the 72 months
for _ in range(40):
    city, rates = calm_city(rng)
    history = city.values.reshape(72, -1)
    cities.append((history, rates, paths_for_last(city, 6, n=500)))

# %% [markdown] tags=["book"]
# We judge that month twice: as it is, and with the rate tripled in one series that averages 40 reports or more. Beside
# our rule we try two versions of the usual one. The first flags a count if the larger of this year's and last year's is
# at least 1.5 times the smaller. The second is what a careful analyst does: it also requires a difference of at least
# ten reports.


# %% tags=["book"]
def against_last_year(x, last_year, least=1):
    larger, smaller = np.maximum(x, last_year), np.minimum(x, last_year)
    return (larger >= 1.5 * smaller) & (larger - smaller >= least)


def large_series(history):
    return rng.choice(np.flatnonzero(history.mean(axis=0) >= 40))


trials = []
for history, rates, paths in cities:
    calm, last_year = history[known], history[known - 12]
    planted, target = calm.copy(), large_series(history)
    planted[target] = rng.poisson(3 * rates[known, target])
    both = calm, planted
    rules = {
        "Against the forecast": [
            flag(p_values(x, paths[:, 0], known)) for x in both
        ],
        "Against last year": [against_last_year(x, last_year) for x in both],
        "Against last year, by 10 or more": [
            against_last_year(x, last_year, 10) for x in both
        ],
    }
    for rule, (false, found) in rules.items():
        trials.append((rule, not false.any(), false.sum(), found[target]))

columns = ["Calm months with no flag", "Flags in a calm month", "Rises found"]
scores = pd.DataFrame(trials, columns=["Rule", *columns])
scores = scores.groupby("Rule", sort=False).mean()

# %% tags=["book", "remove-input"]
table(
    scores,
    dict(zip(columns, [".0%", ".1f", ".0%"], strict=True)),
    caption="""Three rules on 40 simulated cities of 60 series each. With 40
    cities, a share near 90% is uncertain by about ten points either way.""",
    number="21.1",
)

# %% tags=["book", "remove-cell"]
with claims():
    ours, plain, careful = (row for _, row in scores.iterrows())
    assert ours.iloc[0] >= 0.85 and ours.iloc[2] >= 0.9
    assert plain.iloc[1] > 15 and careful.iloc[0] < 0.3
    assert min(plain.iloc[2], careful.iloc[2]) >= 0.9

# %% [markdown] tags=["book"]
# [Table 21.1](#tab-21-1) shows that a tripling is easy to find: all three rules do. They differ in the calm month, where
# ours is nearly always silent. The plain comparison with last year flags over a quarter of all series, and the careful
# one still raises a false alarm in most months. The real rise is on their lists, but nothing marks it out from the rest.
#
# Avoiding false alarms has a price. To see it, we plant a rise in each series in turn, and count how often its p-value
# is below the Bonferroni threshold. This share is the rule's *power*.

# %% tags=["book"]
outcomes = []
for history, rates, paths in cities:
    outcome = {"size": history.mean(axis=0)}
    for factor in (1.5, 2, 3):
        p = p_values(rng.poisson(factor * rates[known]), paths[:, 0], known)
        outcome[factor] = p <= 0.05 / len(p)
    outcome["false"] = against_last_year(history[known], history[known - 12])
    outcomes.append(pd.DataFrame(outcome))
outcomes = pd.concat(outcomes)
bands = pd.cut(outcomes["size"], [0, 2, 5, 12, 40, np.inf], right=False)
power = outcomes.groupby(bands).mean()

# %% tags=["book", "hide-input"]
fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3), sharey=True)
ticks = ["Under 2", "2 to 5", "5 to 12", "12 to 40", "Over 40"]
for factor, style in ((3, "o-"), (2, "s--"), (1.5, "^:")):
    label = f"Rate × {factor}"
    left.plot(
        ticks, 100 * power[factor], style, color=plots.ORANGE, label=label
    )
left.set(
    title="Planted rises that our rule finds", ylabel="Per cent of series"
)
left.legend(handlelength=3)
left.margins(x=0.1)
right.bar(ticks, 100 * power["false"], color=plots.GREY)
right.set(title="Calm series flagged against last year")
fig.supxlabel("The series' usual reports a month", size=9)
show(
    fig,
    """Simulated cities. Our rule finds rises in large series and misses those in
    small ones. The comparison with last year raises most of its false alarms in
    small series.""",
    "Lines of detection that rise with size, and bars of false flags that fall.",
    number="21.2",
)

# %% tags=["book", "remove-cell"]
with claims():
    assert power[3].iloc[-1] >= 0.9 and power[3].iloc[0] < 0.2
    assert power[1.5].max() < 0.5
    assert power["false"].iloc[0] > 0.5 > 0.2 > power["false"].iloc[-1]

# %% [markdown] tags=["book"]
# [Figure 21.2](#fig-21-2) shows the limit of any monthly alarm. A series of one report a month can triple unnoticed,
# because three reports also happen by chance. A rise of 50% is missed more often than not, at every size. So a month
# without flags does not mean that nothing changed. It means that one month's counts cannot show a change.
#
# ## Slow rises
#
# A rise that takes half a year is harder still. The adaptive model moves its level towards each new count, so the
# forecast climbs behind the series. Each month may be a little high, without any being high enough to flag.
#
# The remedy is to go back to the forecast made *before* the last $h$ months, which has seen none of the rise, and to
# judge their sum. For each simulated path $j$, we compute
#
# $$
# S^{(j)} = X^{(j)}_{T-h+1} + \dots + X^{(j)}_{T}, \tag{21.4}
# $$
#
# where $T$ is the last month. The mean and the variance of these sums go into [(21.2)](#eq-21-2), and the other steps
# are unchanged. It matters that we add along whole paths. A path that starts high tends to stay high, so the variance
# of the sum is larger than the sum of the monthly variances. The call is `fit.surprises(months=6)`. Here it is on one
# more simulated city, where one series climbs by 80% over six months.

# %% tags=["book"]
climb = 1.8 ** (np.arange(1, 7) / 6)
city, rates = calm_city(rng)
city[-6:, -1, -1] = rng.poisson(climb * rates[-6:, -1])
climbing = short_fit(city, model, seed)

six_months = city.get_index("time")[-6:]
one_by_one = pd.DataFrame(climbing.surprises(t).iloc[-1] for t in six_months)
together = climbing.surprises(months=6).iloc[-1]

# %% tags=["book", "hide-input"]
fixed = climbing.hindcast(months=6)[:, :, -1, -1].mean("path")
fig, ax = plt.subplots(figsize=(6.5, 3))
ax.plot(city[-24:, -1, -1].to_series(), ".-", color=plots.INK, label="Reports")
ax.errorbar(
    six_months,
    one_by_one.expected,
    abs(one_by_one[["lower", "upper"]].T - one_by_one.expected.to_numpy()),
    fmt="s",
    ms=4,
    color=plots.GREY,
    label="Forecast from the month before, with 90% interval",
)
ax.plot(
    six_months,
    fixed,
    color=plots.ORANGE,
    label="Forecast from before the rise",
)
ax.set(ylabel="Reports a month (simulated)", ylim=(0, None))
ax.legend(loc="lower left")
plots.date_ticks(ax)
show(
    fig,
    """A simulated slow rise. The one-month forecasts start to follow the series
    upwards, while the forecast made before the rise falls further and further behind.""",
    "A rising series, one forecast that rises with it, and one that does not.",
    number="21.3",
)
say(f"""
Judged one at a time, {one_by_one.flagged.sum() or "none"} of the six months
{"are" if one_by_one.flagged.sum() > 1 else "is"} flagged. Together they have
{together.actual:,.0f} reports where {together.expected:,.0f} were expected, and
their sum is {"" if together.flagged else "not "}flagged.
""")

# %% [markdown] tags=["book"]
# One example proves little, so we return to the 40 calm cities. We judge the sum of their last six months, for single
# series and for each kind of total. Then we plant the same climb in one large series of each city.

# %% tags=["book"]
axes_summed = {"Series": (), "Categories": -1, "Areas": -2, "City": (-2, -1)}


def flag_sums(counts, paths, axes):
    """Add up the months, and then the axes of (category, area); and judge."""
    x = counts.sum(axis=0).reshape(6, 10).sum(axes)
    sums = paths.sum(axis=1).reshape(-1, 6, 10).sum(axes)
    return flag(p_values(x.ravel(), sums.reshape(len(sums), -1), known))


alarms, noticed = [], []
for history, rates, paths in cities:
    calm, target = history[known:], large_series(history)
    alarms.append(
        {k: flag_sums(calm, paths, a).any() for k, a in axes_summed.items()}
    )
    planted = calm.copy()
    planted[:, target] = rng.poisson(climb * rates[known:, target])
    noticed.append(flag_sums(planted, paths, ())[target])

# %% tags=["book", "remove-input"]
false_alarms = pd.DataFrame(alarms).sum()
say(f"""
With nothing planted, the promise is a flag in at most 5% of cities, or 2 of the 40 on
average. The number of cities with a flag is {false_alarms["Series"]} for single series,
{false_alarms["Categories"]} for the categories' totals, {false_alarms["Areas"]} for the
areas' totals and {false_alarms["City"]} for the city's total. The planted climb is found
in {sum(noticed)} of the 40.
""")
with claims():
    assert false_alarms.max() <= 5 and 20 <= sum(noticed) < 40

# %% [markdown] tags=["book"]
# So the sums keep false alarms rare, and they find a slow rise more often than not. Choose $h$ before you look at the
# data. Trying several windows and reporting the most striking one is a further set of tests, which
# [(21.3)](#eq-21-3) has not allowed for.
#
# ## On real months
#
# Real data have no list of right answers, but Toronto has one event that no rule should miss. We run our rule and the
# plain comparison with last year over the year around its lockdown, which began in the middle of March 2020. The method
# `hindcast` returns the paths that `surprises` uses.

# %% tags=["book"]
counted, small = {}, []
for month in pd.date_range("2019-07", "2020-06", freq="MS"):
    t = toronto.get_index("time").get_loc(month)
    arrays = fit.hindcast(month)[:, 0], toronto[t], toronto[t - 12]
    for by, summed in (("cell", []), ("category", ["area"])):
        paths, x, last_year = (array.sum(summed).values for array in arrays)
        p = p_values(x.ravel(), paths.reshape(len(paths), -1), t)
        differs = against_last_year(x, last_year)
        counted[by, month] = flag(p).sum(), differs.sum()
        if by == "cell":
            small += list(paths.mean(axis=0)[differs] < 10)
counted = pd.DataFrame(counted, ["the forecast", "last year"]).T.sort_index()

# %% tags=["book", "hide-input"]
fig, axes = plt.subplots(2, 2, figsize=(8, 4.2), sharex=True, sharey="row")
kinds = {"cell": "Series, of 200", "category": "Categories, of 10"}
for row, (by, what) in zip(axes, kinds.items(), strict=True):
    months = counted.loc[by].index
    for ax, rule, colour in zip(
        row, counted, [plots.ORANGE, plots.GREY], strict=True
    ):
        bars = ax.bar(range(12), counted.loc[by, rule], color=colour)
        ax.bar_label(bars, size=8)
        ax.axvline(7.5, color=plots.INK, lw=0.7, ls=":")
        ax.set_xticks(range(0, 12, 3), months[::3].strftime("%b %Y"))
        ax.margins(y=0.15)
        ax.locator_params(axis="y", integer=True, nbins=4)
        ax.set_title(f"Flagged against {rule}" if by == "cell" else "")
    row[0].set_ylabel(what)
show(
    fig,
    """Flags in Toronto, month by month: single series above, and citywide totals
    below. The dotted line comes before March 2020.""",
    "Four bar charts of the number of flags in each of twelve months.",
    number="21.4",
)

# %% tags=["book", "remove-input"]
usual = counted.loc["cell"][:"2020-02"].mean()
say(f"""
Before March our rule flags {usual.iloc[0]:.1f} series a month, and the plain
comparison with last year {usual.iloc[1]:.0f}. Over the year,
{np.mean(small):.0%} of that comparison's flags are on series that were expected
to have fewer than ten reports.
""")

# %% tags=["book", "remove-cell"]
with claims(toronto):
    cells, totals = (counted.loc[by] for by in ("cell", "category"))
    assert usual.iloc[0] < 1 and cells.loc["2020-04-01"].iloc[0] < 10
    assert cells["last year"].min() > 200 / 3
    assert cells["last year"].max() < 1.7 * usual.iloc[1]
    assert (totals.loc["2020-04-01"] >= 3).all()
    assert (totals[:"2020-02"].mean() < 1).all()
    assert np.mean(small) > 0.55

# %% [markdown] tags=["book"]
# In the top row of [Figure 21.4](#fig-21-4), the comparison with last year flags over a third of the series every month,
# so the lockdown is hard to see among its false alarms. Our rule is quiet, but it hardly sees the lockdown either.
# Toronto's series average a dozen reports a month, and that is too few to show a fall of a third. The event is plain in
# the totals of the bottom row, where both rules find it. That is why the brief judges totals as well as single series.
#
# Two cautions remain. Real counts have bursts that no formula foresees, such as one person breaking into twenty cars, or
# a backlog entered in a day, and these are flagged like any other rise. And a series that was picked for being extreme
# will usually be less extreme next month, whatever is done about it. That is *regression to the mean*, and it makes any
# response to a flag look like a success.
#
# ## Against a standard method
#
# Last year's count is a weak benchmark. Public health agencies watch thousands of disease counts with the method of
# [Farrington et al. (1996)](../book/bibliography.md#farrington1996), as improved by
# [Noufaily et al. (2013)](../book/bibliography.md#noufaily2013). It fits an overdispersed Poisson regression, with a
# trend and a season, to each series on its own, and gives less weight to past outbreaks. R's `farringtonFlexible` is the
# standard implementation.
#
# Any alarm finds more rises if it is allowed more false alarms, so a fair comparison holds the false alarms equal. We
# planted rises of two to five standard deviations in real counts, one month at a time, and had both methods rank the
# real and the raised counts by p-value. We score the two rankings in three ways.
#
# - *Rises found* is the share of rises that are flagged when the threshold is set to flag 1% of the real counts.
# - *AUC*, the area under the ROC curve, is the chance that a raised count is ranked ahead of a real one. Guessing
#   scores 0.5.
# - *Average precision* is the share of flags that are right, averaged over the thresholds at which each rise is first
#   found. It depends most on the top of the list, which is the part that an analyst reads.
#
# We did this for the last year of each city's data. We then repeated it after a simulated *outage*, which removed nine
# tenths of the reports in the year's first three months. The comparison needs R, so it is not run here. The table
# reads the results of the project's script `benchmarks/alerts.py`.

# %% tags=["book", "hide-input"]
contest = pd.read_csv(bundled("data") / "alerts_benchmark.csv")
measures = {
    "found_at_1%": "Rises found",
    "auc": "AUC",
    "average_precision": "Average precision",
}
contest = contest[contest.measure.isin(measures)]
contest["scores"] = [
    f"{row.lrmar:.3f} / {row.farrington:.3f}" for row in contest.itertuples()
]
layout = contest.groupby(
    ["city", "year", "measure"], sort=False
).scores.first()
table(
    layout.unstack(sort=False)
    .rename(columns=measures)
    .rename_axis(index=["City", "Year"], columns=None),
    caption=f"""Our rule / `farringtonFlexible`, on rises planted in
    {contest.series.iloc[0]} randomly chosen series of each city. Higher is better.
    Average precision supposes that one count in twenty is a rise.""",
    number="21.2",
)


def cases(rows):
    measure = rows.measure.map(measures).map(
        lambda x: x if x == "AUC" else x.lower()
    )
    return names(measure + " in " + rows.city + " (" + rows.year + ")")


behind = contest.query("lrmar < farrington")
unsettled = contest.query("lrmar >= farrington and lower <= 0")
say(f"""
Our rule is ahead in {(contest.lrmar > contest.farrington).sum()} of these
{len(contest)} comparisons.
{f"It is behind for {cases(behind)}." if len(behind) else ""}
Resampling the series gives a 90% interval for each difference, and in
{(contest.lower > 0).sum()} comparisons that interval excludes zero in our favour.
{f"Our lead could be chance for {cases(unsettled)}." if len(unsettled) else ""}
""")

# %% [markdown] tags=["book"]
# One advantage of our model is that it learns the season and the overdispersion from many series at
# once, while the benchmark must estimate them from four years of one series. The test has limits. Every alarm on a real
# count is treated as false, although some of those counts did rise. The planted rises last one month. And the benchmark
# was designed for weekly counts: we chose the best of three monthly settings for it, on an earlier year than the one that
# is scored.
#
# ## The brief
#
# We can now answer the analyst's three questions. The sections from here to the summary *are* the brief. The command
# `lrmar brief reports.csv --out brief.html` runs them on your own file, and writes their output as one page. Read them
# as the page's recipient would, who has two minutes and no statistics.
#
# The brief applies [(21.3)](#eq-21-3) once to the single series, and once to all the totals together. It does so for
# the last month, and again for the sum of the last six. One very high month can get a sum flagged, so the brief speaks
# of a *sustained rise* only if the sum would still be above its 90% interval without the excess of its highest month,
# and the last two months together are above their forecast.

# %% [markdown]
# ## In short

# %% tags=["remove-input"]
brief.save()
say("\n".join(f"- {sentence}" for sentence in findings.summary(brief)))

# %% [markdown]
# ## What was unusual last month

# %% tags=["hide-input"]
flags, listed = brief.surprises.flagged.sum(), findings.unusual(brief, 6)
say(f"""
{"" if flags else f"**No count in {brief.month:%B %Y} stood out.**"}
We set each count against a forecast made from the earlier months alone. About
one count in ten falls outside its range by chance, so we call one unusual only
if it is far outside. That says where to look, not why. A low count in the
latest month may only mean that reports are still coming in.
""")
if flags:
    rest = f"The most striking {len(listed)} of {flags:,}. "
    table(
        findings.surprises_table(brief, listed),
        caption=(rest if flags > len(listed) else "")
        + "▲ is far more than expected, and ▼ far fewer.",
    )
    columns = min(len(listed), 2)
    rows = -(-len(listed) // columns)
    fig = plt.figure(figsize=(4.2, 0.5 + 1.1 * rows))
    for place, row in enumerate(listed.itertuples(), start=1):
        ax = fig.add_subplot(rows, columns, place)
        past = brief.history(row.Index)[-25:]
        ends, colour = (
            [row.lower, row.upper],
            plots.RISE if row.up else plots.FALL,
        )
        ax.vlines(brief.month, *ends, color=plots.ORANGE, lw=5, alpha=0.6)
        ax.plot(past, color=plots.INK, lw=0.9)
        ax.plot(past[-1:], "^" if row.up else "v", color=colour, clip_on=False)
        title = plots.wrap(findings.label(brief, row), 52 // columns)
        ax.set_title(title, size=8.5)
        ax.set_ylim(0, 1.1 * max(past.max(), row.upper, 1))
        ax.locator_params(axis="y", nbins=3, integer=True)
        ax.yaxis.set_major_formatter("{x:,.0f}")
        plots.date_ticks(ax)
    show(
        fig,
        "Reports each month. The triangle is last month; the bar was its range.",
        "Two years of monthly reports for each count in the table.",
        number="21.5",
    )

# %% [markdown]
# ## Changes over several months

# %% tags=["hide-input"]
rising, spells = findings.rises(brief), brief.spells[:5]
if brief.half_year.p.isna().all():
    say("There are too few complete months to look for a slow rise.")
else:
    say(f"""
    A slow rise does not stand out in any one month. So we also added up the last six
    months, and set each sum against the forecast made before them.
    {"" if len(rising) else "We found no sustained rise."}
    """)
if len(rising):
    rest = (
        f": the most striking 6 of {len(rising):,}" if len(rising) > 6 else ""
    )
    table(
        findings.rises_table(brief, rising[:6]),
        caption=f"Sustained rises{rest}.",
    )
if len(spells):
    rest = f": the largest 5 of {len(brief.spells):,}" * (
        len(brief.spells) > 5
    )
    table(
        findings.spells_table(brief, spells),
        caption=f"""Spells in the last two years when reports were far from usual{rest}.
        Take care when you compare a later month with one of these.""",
    )

# %% [markdown]
# ## Last month by category

# %% tags=["remove-input"]
table(
    findings.categories_table(brief),
    caption="""Reports last month. "Expected" is the forecast from the months before, and
    an arrow marks an unusual count. "Change" is from the same month last year. A dash
    means a gap in the records, or too few reports for a percentage.""",
    number="21.3",
)

# %% [markdown]
# ## Last month by area

# %% tags=["hide-input"]
by_area = findings.areas(brief).dropna(subset="p")
if len(by_area) and brief.outlines is not None:
    furthest = by_area.nsmallest(5, "p").sort_values("change", ascending=False)
    drawn = by_area.set_index("area")
    fig, ax = plt.subplots(figsize=(4.2, 3.7))
    plots.value_map(
        brief.outlines,
        drawn.change,
        ax,
        "Reports against the forecast (%)",
        signed=True,
        limit=max(30, drawn.change.abs().quantile(0.95)),
        labels=[x for x in furthest.area if x in brief.outlines.index],
        dots=drawn.flagged,
    )
    show(
        fig,
        """Brown areas had more reports than expected, and teal ones fewer. A dot
        marks an unusual total; without one, the difference may be chance.""",
        "A map of the areas, shaded by last month's reports against forecast.",
        number="21.6",
    )
if len(shown := findings.areas(brief, most=100)):
    rest = "These are the unusual areas and then the largest, 100 in all."
    table(
        findings.areas_table(brief, shown),
        caption=f"""All reports in each area, laid out as for the categories, with the
        forecast for the next three months.
        {rest if brief.counts.sizes["area"] > 100 else ""}""",
        number="21.4",
    )

# %% [markdown]
# ## What to expect

# %% tags=["hide-input"]
for caution in findings.forecast_cautions(brief):
    say(caution)
ahead = brief.forecast
sizes = brief.counts[-12:].sum(["time", "area"]).to_series()
fig, ax = plt.subplots(figsize=(4.2, 2.5))
plots.forecast(brief.fit, result=ahead, ax=ax).set_title(
    "All reports, each month"
)
show(
    fig,
    """The last three years, and the forecast for the next. A month should fall
    in the pale band nine times in ten, and in the dark one half the time.""",
    "Monthly reports as a line, which runs on into a widening band.",
    number="21.7",
)
if len(sizes) > 1:
    largest = sizes.nlargest(4).index
    fig = plt.figure(figsize=(4.2, 2.5))
    for place, kind in enumerate(largest, start=1):
        ax = fig.add_subplot(-(-len(largest) // 2), 2, place)
        plots.forecast(brief.fit, kind, result=ahead, history=24, ax=ax)
        ax.set_title(plots.wrap(kind, 24), size=8.5)
        ax.locator_params(axis="y", nbins=3)
    show(
        fig,
        "The same for the largest categories, each on its own scale.",
        "Small charts of past and forecast reports, one for each category.",
        number="21.8",
    )
table(
    findings.outlook_table(brief),
    caption="""Reports over each period. The count should fall within its range nine
    times in ten, if reporting and recording go on as before.""",
    number="21.5",
)

# %% [markdown]
# ## How far to trust it

# %% tags=["remove-input"]
dates = pd.to_datetime(brief.past_forecasts.first_month.unique())
say(f"""
We went back and made the same forecasts at {len(dates)} earlier
{"date" if len(dates) == 1 else "dates"}, from {dates[0]:%B %Y} on, each time
with only what was known by then. Beside them is the usual rule of thumb, that
the same months of last year will repeat.
""")
table(
    findings.record_table(brief),
    caption="""An error is the average gap between forecast and count, as a share
    of the average count, so smaller is better. About 90% of counts should be within
    the range. The dates are few and their periods overlap, so a row is only a guide.""",
    number="21.6",
)

# %% [markdown]
# ## The data, and a caution

# %% tags=["remove-input"]
say(findings.provenance(brief.counts, spells))
say(f"**Use with care.** {findings.CAUTION}")

# %% tags=["book", "chicago", "remove-cell"]
if brief.name == "Chicago":
    better = brief.record.error < brief.record.last_year_error
    with claims(brief.counts):
        assert better["cell", 1] and better["category", 3]
        assert not better["city", 3] and not better["city", 12]

# %% [markdown] tags=["book", "chicago"]
# > **In Chicago.** The brief ends there, and its track record is mixed. For single series and for categories, the
# > model's forecasts were better than repeating last year. For the city's total over three or twelve months, they were
# > worse. The opening sentences of the brief pass that on, because a reader who is given a forecast should also be told
# > how well it has done.

# %% [markdown] tags=["book"]
# ## Summary
#
# - A month is judged against a forecast from the months before it. The p-values come from [(21.2)](#eq-21-2), and
#   [(21.3)](#eq-21-3) holds the false discovery rate to 5%.
# - In simulated calm cities that rule is nearly always silent, and it finds a tripling of a large series at least nine
#   times in ten. It misses most rises in small series, where the comparison with last year mostly flags noise.
# - The forecast follows a slow rise. To find one, judge the sum of several months against the forecast made before them.
# - Two alarms should be compared at equal rates of false alarms, as in [Table 21.2](#tab-21-2).
# - A brief says what was unusual, what to expect, and how well such forecasts have done before.
#
# ## Further reading
#
# [Benjamini and Hochberg (1995)](../book/bibliography.md#benjamini1995) introduced the false discovery rate.
# [Salmon et al. (2016)](../book/bibliography.md#salmon2016) survey the alarms that are used in public health.
# [Ashby (2020)](../book/bibliography.md#ashby2020) measures the pandemic's effect on crime against forecasts, and
# [Barnett et al. (2005)](../book/bibliography.md#barnett2005) explain regression to the mean. Before you send a brief to
# anyone, read [Responsible use](../book/responsible_use.md); [the guide](../book/guide_run.md) has the command's options.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy, pencil and paper)
#
# Ten series have the p-values 0.001, 0.012, 0.014, 0.03, 0.04, 0.2, 0.3, 0.5, 0.7 and 0.9. Which does
# [(21.3)](#eq-21-3) flag at $\alpha = 0.05$? Which would it flag if there were 90 more series, all with $p$ above 0.5?

# %% [markdown] tags=["solution"]
# With ten series the thresholds are 0.005, 0.010, 0.015, 0.020, 0.025 and so on. The second p-value is above its
# threshold, but the third is below, and no later one is. So the first three are flagged, the second included. With a
# hundred series the thresholds are ten times lower, starting at 0.0005, and none is flagged. The more series you test,
# the stronger the evidence that each one needs.

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (easy)
#
# A series is Poisson with the same mean every month. How often does `against_last_year` flag it, if the mean is 2, 10
# or 100?

# %% tags=["solution"]
for mean in (2, 10, 100):
    now, then = np.random.default_rng(seed).poisson(mean, (2, 100_000))
    print(f"Mean {mean}: {against_last_year(now, then).mean():.1%}")

# %% [markdown] tags=["solution"]
# It is flagged in about three months of four at a mean of 2, four of ten at 10, and hardly ever at 100. Nothing changed
# in any of them, so the rule mostly measures how small a series is.

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (medium)
#
# Judge April 2020 by area. Which totals are flagged, and in which direction? Compare the share flagged with that
# among the cells in `april`, and explain the difference.

# %% tags=["solution"]
totals = fit.surprises("2020-04", by="area")
flagged = totals[totals.flagged]
print(f"Flagged: {totals.flagged.mean():.0%} of the areas' totals")
print(f"and {april.flagged.mean():.0%} of the cells")
with claims(toronto):
    assert totals.flagged.mean() > 5 * april.flagged.mean()
    assert (flagged.actual < flagged.expected).all()

# %% [markdown] tags=["solution"]
# A much larger share of the totals is flagged, all of them for a fall. A fall from ten reports to six is ordinary in
# one category, but not in ten at once. Summing averages the counting noise away, and leaves fewer tests to allow for. A
# broad, shallow change shows in the totals, and a sharp, local one in the cells.

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (medium)
#
# Replace [(21.2)](#eq-21-2) by a plain Poisson distribution with the forecast's mean. Each entry of `cities` holds a calm
# city's counts, its true rates and its paths. In the first month of the forecast, what share of the series that average
# 40 reports or more have a p-value below 0.01? What should that share be?

# %% tags=["solution"]
too_small = []
for history, _, paths in cities:
    law, x = stats.poisson(paths[:, 0].mean(axis=0)), history[known]
    p = 2 * np.minimum(law.sf(x - 1), law.cdf(x))
    too_small += list(p[history.mean(axis=0) >= 40] < 0.01)
print(f"Large series with p below 0.01: {np.mean(too_small):.1%}")
with claims():
    assert np.mean(too_small) > 0.025

# %% [markdown] tags=["solution"]
# It should be at most 1%, and it is several times that. A Poisson tail allows for counting noise alone. In a large
# series the fluctuations of the rate and the error of the forecast are about as large as that noise, so ordinary months
# look improbable. Controlling the false discovery rate cannot repair p-values that are wrong.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (medium, interpretation)
#
# A brief flags 31 break-ins in a zone where 12 were expected. Patrols are doubled, the next month has 15, and the
# commander reports that the patrols halved burglary. What would you say, and what would you want to see?

# %% [markdown] tags=["solution"]
# The month was chosen because it was extreme, so a return towards 12 was the likeliest outcome with no patrols at all.
# The fair comparison for 15 is the forecast for that month, not the 31. First read the 31 reports, since they may be one
# offender or a late batch. To learn what patrols do, compare flagged zones that got them with flagged zones that did
# not, ideally chosen at random. These two numbers are no evidence that the patrols worked.
