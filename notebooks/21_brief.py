# ---
# jupyter:
#   lrmar:
#     needs: []
#     report: true
# ---

# %% [markdown]
# # A monthly brief

# %% [markdown] tags=["book"]
# Every month a crime analyst is asked the same three questions. What was unusual last month? What should we expect
# next? And how far can we trust the answer? None of them mentions a matrix. This chapter turns the adaptive model into
# a page that answers them, and then opens up the one new method on that page, the rule that decides what counts as
# unusual.
#
# **What you will learn**
#
# - how to judge a month against a forecast that has not seen it;
# - how to get a tail probability far smaller than simulation can show;
# - why hundreds of tests need control of the false discovery rate;
# - why "against the same month last year" mostly flags noise.
#
# You need [the adaptive model](14_adaptive.ipynb) and [its intervals](15_intervals.ipynb). The data are Toronto's, which
# come with the package, and some simulated cities.
#
# The first half of the chapter *is* the brief. The command `lrmar brief reports.csv --out brief.html` runs this very
# notebook on your file, without the cells that teach, and writes what is left as one page. Read it first as its
# recipient would, who has two minutes and no statistics.

# %% tags=["parameters"]
data = "toronto"  # or "chicago", or the path of your own file
category = None  # your file's columns, where they cannot be found unaided
area = None
boundaries = None  # a file of outlines, for the map
start = None  # the first and last month, such as "2010-01"
end = None
origins = None  # how many months back the track record goes; None is 24
seed = 0
results = None  # a folder for the tables

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import lrmar
from lrmar import plots
from lrmar.notebook import claims, say, show, table
from lrmar.study import findings
from lrmar.study.briefing import Briefing

brief = Briefing(
    data=data,
    category=category,
    area=area,
    boundaries=boundaries,
    start=start,
    end=end,
    origins=origins,
    seed=seed,
    results=results,
)
brief.save()
examined = brief

# %% [markdown]
# ## In short

# %% tags=["remove-input"]
say("\n".join(f"- {sentence}" for sentence in findings.summary(brief)))

# %% [markdown]
# ## What was unusual last month

# %% [markdown] tags=["book"]
# Toronto's last month was calm, so its brief has one paragraph here, which says so. To show the section at work we turn
# the clock back, for this section only, to April 2020, the first full month of lockdown.

# %% tags=["book"]
if data == "toronto" and end is None:
    examined = Briefing(data=data, end="2020-04", seed=seed)

# %% tags=["book", "remove-cell"]
with claims(brief.counts):
    assert not brief.surprises.flagged.any()
    assert examined.surprises.flagged.sum() > 6

# %% tags=["hide-input"]
flags, listed = examined.surprises.flagged.sum(), findings.unusual(examined, 6)
say(f"""
{"" if flags else f"**No count in {examined.month:%B %Y} stood out.**"}
We set each count against a forecast made from the earlier months alone. About
one count in ten falls outside its range by chance, so we call one unusual only
if it is far outside. That says where to look, not why. A low count in the
latest month may only mean that reports are still coming in.
""")
if flags:
    rest = f"The clearest {len(listed)} of {flags:,}. "
    table(
        findings.surprises_table(examined, listed),
        caption=(rest if flags > len(listed) else "")
        + "▲ is more than expected and ▼ is fewer.",
        number="21.1",
    )
    columns = min(len(listed), 2)
    rows = -(-len(listed) // columns)
    fig = plt.figure(figsize=(4.2, 0.4 + 1.1 * rows))
    for place, row in enumerate(listed.itertuples(), start=1):
        ax = fig.add_subplot(rows, columns, place)
        past = examined.history(row.Index)[-25:]
        ends, colour = (
            [row.lower, row.upper],
            plots.RISE if row.up else plots.FALL,
        )
        ax.vlines(examined.month, *ends, color=plots.ORANGE, lw=5, alpha=0.6)
        ax.plot(past, color=plots.INK, lw=0.9)
        ax.plot(past[-1:], "^" if row.up else "v", color=colour, clip_on=False)
        title = plots.wrap(findings.label(examined, row), 52 // columns)
        ax.set_title(title, size=8.5)
        ax.set_ylim(0, 1.1 * max(past.max(), row.upper, 1))
        ax.locator_params(axis="y", nbins=3, integer=True)
        ax.yaxis.set_major_formatter("{x:,.0f}")
        plots.date_ticks(ax)
    show(
        fig,
        "Reports each month. The triangle is last month; the bar was its range.",
        "Two years of monthly reports for each count in the table.",
        number="21.1",
    )

# %% [markdown]
# ## What to expect

# %% tags=["hide-input"]
ahead = brief.fit.forecast(12)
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
    number="21.2",
)
if len(sizes) > 1:
    largest = sizes.nlargest(4).index
    fig = plt.figure(figsize=(4.2, 2.5))
    for place, name in enumerate(largest, start=1):
        ax = fig.add_subplot(-(-len(largest) // 2), 2, place)
        plots.forecast(brief.fit, name, result=ahead, history=24, ax=ax)
        ax.set_title(plots.wrap(name, 24), size=8.5)
        ax.locator_params(axis="y", nbins=3)
    show(
        fig,
        "The same for the largest categories, each on its own scale.",
        "Small charts of past and forecast reports, one for each category.",
        number="21.3",
    )
table(
    findings.outlook_table(brief),
    caption="""Reports in the months together. A range is meant to hold nine
    times in ten, if reporting and recording go on as before.""",
    number="21.2",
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
        labels=[
            name for name in furthest.area if name in brief.outlines.index
        ],
        dots=drawn.flagged,
    )
    show(
        fig,
        """Brown areas had more reports than expected, and teal ones fewer. A dot
        marks an unusual total; without one, the difference may be chance.""",
        "A map of the areas, shaded by last month's reports against forecast.",
        number="21.4",
    )
    table(
        findings.areas_table(brief, furthest),
        caption="The areas furthest from their forecasts, for their size.",
        number="21.3",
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
    caption="""A miss is the average gap between forecast and count, as a share
    of the average count, so smaller is better. Ranges should hold about 90% of
    the time. With so few dates, and overlapping ones, a row is only a guide.""",
    number="21.4",
)

# %% [markdown]
# ## The data, and a caution

# %% tags=["remove-input"]
say(findings.provenance(brief.counts))
say(f"**Use with care.** {findings.CAUTION}")

# %% tags=["book", "remove-cell"]
with claims(brief.counts):
    assert brief.record.held["category", 3] < 0.85
    assert (brief.record.error < brief.record.last_year_error).mean() > 0.8

# %% [markdown] tags=["book"]
# ## How a surprise is judged
#
# The brief ends there. [Table 21.4](#tab-21-4) does not flatter it. The forecasts beat the rule of thumb, but that is a
# weak rival, and these two years hold the pandemic: the ranges for totals held well short of nine times in ten. The
# opening sentences pass that on, because a reader who is given a range is owed its record.
#
# Most of the page is the forecast of earlier chapters, added up: the range for a quarter comes from
# summing each simulated path over three months, since the ends of three monthly ranges cannot be summed. What is new is
# the word *unusual*.
#
# Police reports usually set each count beside the same month last year. That removes the season, and needs no model.
# But suppose that a zone has four robberies a month, year in and year out. Then six after three is "up 100%", and so
# common that it will be somewhere on every page. The comparison has the noise of two months in it, and it takes no
# account of size: a rise of 50% is routine in a count of four, and remarkable in a count of four hundred. We need to
# ask instead how improbable the count was, given all that was known beforehand. There are three steps.
#
# ### Forecast from the months before
#
# A model that has been fitted to a month has already bent towards it, so its residuals understate every surprise. We
# therefore cut the data before the month, fit again, and simulate that month from the *posterior predictive*
# distribution, which holds both the noise and our doubt about the parameters. One short chain will do. We take April
# 2020 again, because we know that something happened.

# %% tags=["book"]
toronto = lrmar.load_toronto()
model = lrmar.Model.adaptive()


def short_fit(counts):
    with warnings.catch_warnings():  # too short for A and B, but not for this
        warnings.simplefilter("ignore", lrmar.ConvergenceWarning)
        return lrmar.fit(counts, model, 100, 40, 1, seed, progress=False)


def paths_for_last(counts):
    """Simulate the last month from the others: (path, series)."""
    paths = short_fit(counts[:-1]).sample_paths(1, paths=2000)
    return paths.values.reshape(2000, -1)


to_april = toronto.sel(time=slice(None, "2020-04"))
paths, actual = paths_for_last(to_april), to_april[-1].values.ravel()

# %% [markdown] tags=["book"]
# ### Find the probability of the tail
#
# The *p-value* of a count $x$ is the probability, under its forecast, of one at least as extreme. We look in both
# directions, because a sudden fall is news too, if only of a fault in the records:
#
# $$
# p = \min\bigl\{1,\; 2 \Pr(X \ge x),\; 2 \Pr(X \le x)\bigr\}. \tag{21.1}
# $$
#
# The obvious estimate is the share of paths beyond $x$. But with 2,000 paths that share is either zero or at least
# 0.0005, and we shall soon need to tell 0.0001 from 0.00001. So we take from the paths only their mean $m$ and variance
# $v$, which they give well, and let a formula supply the tail. The count is Poisson, with a rate that is itself
# uncertain:
#
# $$
# X \mid z \sim \text{Poisson}\bigl(m\, e^{s z - s^2/2}\bigr), \qquad
# s^2 = \log\Bigl(1 + \frac{v - m}{m^2}\Bigr). \tag{21.2}
# $$
#
# If $z$ is standard normal, $X$ has exactly that mean and variance: $m$ of the variance is counting noise, and $s$
# supplies the rest. We give $z$ the slightly heavier tails of Student's $t$, with as many degrees of freedom as there
# are months, because $s$ is only an estimate. We also set two floors, so that a series with no reports yet is not
# taken to be certain of none. The average over $z$ is a sum over a grid.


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
# A lone surprise must pass the strict bar $\alpha / n$, which here is 0.00025. The bar eases as others join it, since
# one false flag among many matters less. In a calm month every flag is false, so the rule then promises that the
# chance of *any* flag is at most $\alpha$. We use 5%.


# %% tags=["book"]
def flag(p, alpha=0.05):
    ordered = np.sort(p)
    passed = ordered[ordered <= alpha * np.arange(1, len(p) + 1) / len(p)]
    return p <= passed.max(initial=-1)


fit = short_fit(toronto)
april = fit.surprises("2020-04")
with claims():
    assert np.allclose(april.p, p, rtol=1e-6, atol=0)
    assert (april.flagged == flag(p)).all()

# %% [markdown] tags=["book"]
# The package agrees, although its fit had all the later months in it: `surprises` uses none of them. With
# `by="category"`, `"area"` or `"city"` it sums the paths first, and judges totals. The brief judges the cells as one
# family of tests, and all the totals together as a second.

# %% tags=["book", "hide-input"]
order = np.argsort(p)[:40]
ranks = np.arange(1, len(order) + 1)
fig, ax = plt.subplots(figsize=(6.5, 3))
hit = april.flagged.to_numpy()[order]
ax.plot(ranks, 0.05 * ranks / len(p), color=plots.INK, label="The bar")
ax.axhline(0.05, color=plots.GREY, ls=":", label="p = 0.05")
ax.plot(ranks[hit], p[order][hit], "o", color=plots.ORANGE, label="Flagged")
ax.plot(
    ranks[~hit], p[order][~hit], ".", color=plots.GREY, label="Not flagged"
)
ax.set(xlabel="Series, most surprising first", ylabel="p-value", yscale="log")
ax.yaxis.set_major_formatter("{x:g}")
ax.legend(loc="lower right")
show(
    fig,
    """The 40 smallest of Toronto's 200 p-values in April 2020. Many lie below
    0.05, but a series is flagged only up to the last that is under the bar.""",
    "Sorted p-values on a log scale, rising through a curved threshold.",
    number="21.5",
)

# %% [markdown] tags=["book"]
# ## Where we know the truth
#
# The promise in [(21.3)](#eq-21-3) is only as good as the p-values, and those rest on a fitted model and a guessed
# tail. So we test it on **simulated** cities, made by a recipe that is not the model's own. Each has six categories,
# from one report a month in a typical area to eighty, and ten areas of different sizes. The rates have a season, a
# citywide wobble for each category, and a local wobble for each series. Nothing else ever happens.


# %% tags=["book"]
def calm_city(rng, months=72):
    sizes = np.outer([1, 3, 8, 20, 45, 80], rng.lognormal(0, 0.3, 10))
    season = 0.15 * np.sin(2 * np.pi * np.arange(months) / 12)
    wobble = rng.normal(0, 0.04, (months, 6, 1))
    wobble = wobble + rng.normal(0, 0.08, (months, 6, 10))
    for t in range(1, months):
        wobble[t] += 0.5 * wobble[t - 1]
    rates = sizes * np.exp(season[:, None, None] + wobble)
    template = lrmar.simulate(months, 6, 10).counts  # for its labels
    return template.copy(data=rng.poisson(rates)), rates[-1].ravel()


# %% [markdown] tags=["book"]
# We judge each city's last month twice: as it is, and with the rate tripled in one series that averages 40 or more.
# The forecast does not see that month, so one fit serves both. Against our rule stand two versions of the usual one.
# The first flags a count that is half as much again as last year's, or that much below it. The second is what a careful
# analyst does, and also asks for a difference of at least ten reports.


# %% tags=["book"]
def against_last_year(x, last_year, least=1):
    larger, smaller = np.maximum(x, last_year), np.minimum(x, last_year)
    return (larger >= 1.5 * smaller) & (larger - smaller >= least)


def three_rules(x, last_year, p):
    return {
        "Against the forecast": flag(p),
        "Against last year": against_last_year(x, last_year),
        "Against last year, by 10 or more": against_last_year(
            x, last_year, 10
        ),
    }


rng = np.random.default_rng(seed)
cities, trials = [], []
for _ in range(40):
    city, rates = calm_city(rng)
    history, paths = city.values.reshape(len(city), -1), paths_for_last(city)
    cities.append((history, rates, paths))
    calm, planted = history[-1], history[-1].copy()
    target = rng.choice(np.flatnonzero(history.mean(axis=0) >= 40))
    planted[target] = rng.poisson(3 * rates[target])
    without, with_rise = (
        three_rules(x, history[-13], p_values(x, paths, len(city) - 1))
        for x in (calm, planted)
    )
    for rule, flags in without.items():
        found = with_rise[rule]
        trials.append((rule, not flags.any(), flags.sum(), found[target]))

columns = ["Calm months with no flag", "Flags in a calm month", "Rises found"]
scores = pd.DataFrame(trials, columns=["Rule", *columns])
scores = scores.groupby("Rule", sort=False).mean()

# %% tags=["book", "remove-input"]
table(
    scores,
    dict(zip(columns, [".0%", ".1f", ".0%"], strict=True)),
    caption="""Three rules on 40 simulated cities of 60 series each. With 40
    cities, a share near 90% is uncertain by about ten points either way.""",
    number="21.5",
)

# %% tags=["book", "remove-cell"]
with claims():
    ours, plain, careful = (row for _, row in scores.iterrows())
    assert ours.iloc[0] >= 0.85 and ours.iloc[2] >= 0.9
    assert plain.iloc[1] > 15 and careful.iloc[0] < 0.3
    assert min(plain.iloc[2], careful.iloc[2]) >= 0.9

# %% [markdown] tags=["book"]
# [Table 21.5](#tab-21-5) shows that finding a tripling is easy: all three rules do. What sets them apart is the calm
# month. Ours is nearly always silent. The plain comparison with last year flags over a quarter of all series, in
# cities where we know that nothing happened, and the careful one still raises a false alarm in most months. The real
# rise is on their lists, but nothing marks it out from the rest.
#
# Silence has a price. To see it, we plant a rise in each series in turn, and count how often it would clear the strict
# bar for a lone surprise.

# %% tags=["book"]
outcomes = []
for history, rates, paths in cities:
    outcome = {"size": history.mean(axis=0)}
    for factor in (1.5, 2, 3):
        p = p_values(rng.poisson(factor * rates), paths, len(history) - 1)
        outcome[factor] = p <= 0.05 / len(p)
    outcome["false"] = against_last_year(history[-1], history[-13])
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
    small ones. The comparison with last year is busiest where it knows least.""",
    "Lines of detection that rise with size, and bars of false flags that fall.",
    number="21.6",
)

# %% tags=["book", "remove-cell"]
with claims():
    assert power[3].iloc[-1] >= 0.9 and power[3].iloc[0] < 0.2
    assert power[1.5].max() < 0.5
    assert power["false"].iloc[0] > 0.5 > 0.2 > power["false"].iloc[-1]

# %% [markdown] tags=["book"]
# [Figure 21.6](#fig-21-6) is the limit of any monthly alarm. A series of one report a month can triple unnoticed,
# because three reports happen by chance too, and a rise of a half is missed more often than not at every size. So "nothing
# was unusual" does not mean that nothing changed. It means that this month's counts alone cannot show it. Small series
# are better watched as totals, and slow changes as trends.
#
# ## On real months
#
# Real data have no list of right answers, but they have one event that no rule should miss. We run the rules over the
# year around Toronto's lockdown, which began in the middle of March 2020.

# %% tags=["book"]
counted, small = {}, []
for month in pd.date_range("2019-07", "2020-06", freq="MS"):
    before = toronto.sel(time=month - pd.DateOffset(years=1))
    for by, then in (("cell", before), ("category", before.sum("area"))):
        judged = fit.surprises(month, by)
        differs = against_last_year(judged.actual, then.values.ravel())
        counted[by, month] = judged.flagged.sum(), differs.sum()
        if by == "cell":
            small += list(judged.expected[differs] < 10)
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
    number="21.7",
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
# In the top row of [Figure 21.7](#fig-21-7), the comparison with last year flags over a third of the series every month,
# so the largest disruption in the record adds less than its usual noise. Our rule is quiet, but it hardly sees the
# lockdown either: Toronto's series average a dozen reports a month, and few can show a fall of a third. The event is
# plain in the totals below, and there the old comparison finds it too. On large counts and a large change it is a fair
# tool. That is why the brief judges totals as well as cells.
#
# A flag marks a *change*, not a state. The adaptive level follows the data, so a fall that lasts soon becomes the
# forecast and stops being news. The comparison with last year would go on reporting it for twelve months, and then
# report the recovery as a rise.
#
# Two cautions remain. Real counts have bursts that no formula foresees, such as one person breaking into twenty cars, or
# a backlog entered in a day, and these are flagged like any other. And a series picked for being extreme will usually
# be less extreme next month, whatever is done about it. That is *regression to the mean*, and it makes any response to
# a flag look like a success.
#
# ## Summary
#
# - A brief says what was unusual, what to expect and how far to trust it, and prints its own record beside the rule of
#   thumb that it would replace.
# - A month is judged against a forecast from the months before it alone, with tails from [(21.2)](#eq-21-2) and the
#   false discovery rate held to 5% by [(21.3)](#eq-21-3).
# - In simulated calm cities that rule is nearly always silent, and it finds a tripling of a series of 40 or more at
#   least nine times in ten. It misses most rises in small series.
# - The comparison with the same month last year mostly flags noise in small counts. On large totals it does find a
#   large change.
#
# ## Further reading
#
# [Benjamini and Hochberg (1995)](../book/bibliography.md#benjamini1995) introduced the false discovery rate.
# [Farrington et al. (1996)](../book/bibliography.md#farrington1996) built a routine alarm over many count series for
# infectious disease, and met the same problems of season, small counts and extra variance.
# [Ashby (2020)](../book/bibliography.md#ashby2020) measures the pandemic's effect on crime against forecasts, and
# [Barnett et al. (2005)](../book/bibliography.md#barnett2005) explain regression to the mean. Before you send a brief to
# anyone, read [Responsible use](../book/responsible_use.md); [the guide](../book/guide_run.md) has the command's options.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (pencil and paper)
#
# Ten series have the p-values 0.001, 0.012, 0.014, 0.03, 0.04, 0.2, 0.3, 0.5, 0.7 and 0.9. Which does
# [(21.3)](#eq-21-3) flag at $\alpha = 0.05$? Which would it flag if there were 90 more series, all with $p$ above 0.5?

# %% [markdown] tags=["solution"]
# With ten series the bars are 0.005, 0.010, 0.015, 0.020, 0.025 and so on. The second p-value misses its bar, but the
# third passes, and no later one does. So the first three are flagged, the second included. With a hundred series the
# bars are ten times lower, starting at 0.0005, and none is flagged. The more places you look, the more each must show.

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
# Replace [(21.2)](#eq-21-2) by a plain Poisson with the forecast's mean. Each entry of `cities` holds a calm city's
# counts (month, series), its true rates and the paths for its last month. In what share of them is there a flag?

# %% tags=["solution"]
alarms = []
for history, _, paths in cities:
    law, x = stats.poisson(paths.mean(axis=0)), history[-1]
    alarms.append(flag(2 * np.minimum(law.sf(x - 1), law.cdf(x))).any())
print(f"Calm cities with a flag: {np.mean(alarms):.0%}")
with claims():
    assert np.mean(alarms) >= 0.1

# %% [markdown] tags=["solution"]
# Well over the 5% that was promised. A Poisson tail allows for counting noise alone. In a large series the wobble
# in the rate and the error of the forecast are as large as that noise, so ordinary months look impossible. Controlling
# the false discovery rate cannot repair p-values that are wrong.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (interpretation)
#
# A brief flags 31 break-ins in a zone where 12 were expected. Patrols are doubled, the next month has 15, and the
# commander reports that the patrols halved burglary. What would you say, and what would you want to see?

# %% [markdown] tags=["solution"]
# The month was chosen because it was extreme, so a return towards 12 was the likeliest outcome with no patrols at all.
# The fair comparison for 15 is the forecast for that month, not the 31. First read the 31 reports, since they may be one
# offender or a late batch. To learn what patrols do, compare flagged zones that got them with flagged zones that did
# not, ideally chosen at random. These two numbers are no evidence that the patrols worked.
