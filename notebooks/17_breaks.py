# ---
# jupyter:
#   lrmar:
#     needs: []
#     report: false
# ---

# %% [markdown]
# # Breaks and gaps
#
# The paper stops in December 2019, to avoid the pandemic. Anyone who uses the model today has no such luxury. Their records may
# also hold a backlog entered all at once, a category that was invented last year, and months lost to a strike or a new computer
# system. What should a forecaster do about such things? There are three cases: events that the model must find for itself,
# events that we can tell it about, and counts that are simply not there. We use Toronto, which comes with the package and runs
# through 2021.
#
# **What you will learn**
#
# - what the adaptive baseline does with a spike, a shift and a new category;
# - how it recovers from an outage, and why the recovery raises no alarm;
# - how to put a known regressor in the baseline, and why the forecast then becomes a scenario;
# - how a Gibbs sampler imputes missing counts.
#
# You need [the adaptive model](14_adaptive.ipynb) and [its intervals](15_intervals.ipynb).

# %% tags=["parameters"]
draws = 2000
burn = 200
backtest_draws = 100
seed = 0

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import lrmar
from lrmar import Model, plots
from lrmar.analysis.events import events
from lrmar.model.estimation import separate
from lrmar.notebook import claims, names, say, show, table
from lrmar.study import Study

study = Study(globals(), data="toronto")
counts = study.counts
months = counts.get_index("time")

# %% [markdown]
# ## Events that nobody announced
#
# A spike and a shift look the same in their first month, and call for opposite responses. A spike should be forgotten. After a
# shift, it is everything earlier that should be forgotten. The adaptive baseline
# [waits for later months](14_adaptive.ipynb#spikes-and-breaks) before it decides.
#
# With real data we never know the right answer, so we plant three events in a simulated city whose rates we do know. One
# series' last month is five times too high. Another doubled six months ago. And a whole category was first recorded eight
# months ago.

# %%
rng = np.random.default_rng(seed)
frame = lrmar.simulate(months=72, categories=3, areas=6).counts
days = frame.time.dt.days_in_month.values[:, None, None]
rate = days * np.full((3, 6), 4.0)  # four reports a day in every series
rate[-6:, 1, 0] *= 2
rate[:-8, 2] = 0
planted = frame.copy(data=rng.poisson(rate))
planted[-1, 0, 0] *= 5

models = {"The paper's model": Model((1, 1)), "Adaptive": Model.adaptive()}
fits = {name: study.quick_fit(m, planted) for name, m in models.items()}
found = fits["Adaptive"].events


# %% tags=["hide-input"]
def for_reading(rows):
    rows = rows.assign(time=rows.time.dt.strftime("%b %Y"))
    return rows.drop(columns=["end", "provisional"])


table(
    for_reading(found),
    ",.0f",
    caption="What the adaptive fit found in the simulated city: `fit.events`.",
    number="17.1",
)
with warnings.catch_warnings(action="ignore", category=lrmar.DataWarning):
    ahead = {
        name: f.forecast(6).count_quantile.sel(quantile=0.5)
        for name, f in fits.items()
    }
truth = ahead["Adaptive"].time.dt.days_in_month.values[:, None] * np.array(
    [4, 8, 4]
)
fig, axes = plots.grid(
    ["A spike", "A shift", "A new category"], columns=3, height=2.2
)
for k, ax in enumerate(axes):
    ax.plot(
        planted[-24:, k, 0].to_pandas(),
        ".-",
        color=plots.INK,
        lw=0.7,
        ms=3,
        label="Simulated reports",
    )
    for (model_name, median), colour in zip(
        ahead.items(), [plots.BLUE, plots.ORANGE], strict=True
    ):
        ax.plot(median.time, median[:, k, 0], color=colour, label=model_name)
    ax.plot(median.time, truth[:, k], ":", color=plots.INK, label="True rate")
    plots.date_ticks(ax)
axes[0].set_ylabel("Reports a month")
fig.legend(
    *ax.get_legend_handles_labels(), loc="outside lower center", ncols=4
)
show(
    fig,
    "Median forecasts after three planted events. The adaptive model stays near the true rate in each.",
    "Three simulated series with a spike, a shift and a start, each with two forecasts and the true rate.",
    number="17.1",
)
miss = {
    name: abs(x.values[:, :, 0] / truth - 1).mean(axis=0)
    for name, x in ahead.items()
}
with claims():
    assert list(found.kind) == ["break", "break", "outlier"]
    assert list(found.time) == list(planted.get_index("time")[[-8, -6, -1]])
    assert (
        miss["Adaptive"].max() < 0.08 and miss["The paper's model"].min() > 0.1
    )

# %% [markdown]
# [Table 17.1](#tab-17-1) has all three, rightly dated, and nothing else. In [Figure 17.1](#fig-17-1) the paper's model misses
# after each, because least squares lets one event bend the trend and the season of the whole series.
#
# The rule has a price. A real shift in the very last month is forecast as if it were a spike, so an outlier at the end of
# `fit.events` deserves a telephone call. And these events were large. In a series of five a month, a doubling is hard to tell
# from chance, and the filter will follow it slowly without ever naming it.
#
# ## Outages
#
# In an *outage*, reports go unrecorded for some months, and then recording resumes. While it lasts, it looks just like
# a lasting fall. A model that believed in the fall would make two mistakes when it ended. It would go on forecasting
# too few reports, and it would flag the first ordinary month as a surge.
#
# So a break stays *provisional* for six months. During that time the forecast follows the new level. But for the first five,
# if the break is large, one simulated path in twelve returns to the old level, so a 90% interval includes a recovery. Once a return
# is seen, the months between become a *spell*, and the filters skip them as if they were missing.
#
# To see this, we take Toronto up to June 2019, and throw away nine reports in ten from March to May. We forecast twice:
# in the middle of this planted outage, and after one ordinary month.

# %%
struck = counts.sel(time=slice(None, "2019-06")).copy()
struck[-4:-1] = rng.binomial(struck[-4:-1], 0.1)

during = study.quick_fit(Model.adaptive(), struck[:-2])
after = study.quick_fit(Model.adaptive(), struck)
flags = after.surprises().flagged

# %% tags=["hide-input"]
reported = struck.sum(["category", "area"])
with warnings.catch_warnings(action="ignore", category=lrmar.DataWarning):
    outlooks = [each.forecast(4) for each in (during, after)]
titles = "Two months into the outage", "After one ordinary month"
fig, axes = plt.subplots(1, 2, figsize=(8, 2.9), sharey=True)
for ax, title, outlook in zip(axes, titles, outlooks, strict=True):
    past = reported.where(reported.time < outlook.time[0], drop=True)[-16:]
    plots.fan(outlook.city_quantile, past, ax).set_title(title)
axes[0].set_ylabel("Reports a month")
fig.legend(
    *ax.get_legend_handles_labels(), loc="outside lower center", ncols=4
)
show(
    fig,
    """Toronto's total with a planted outage. During it, the forecast is low, but its interval reaches the old rate.
    One ordinary month is enough to bring the forecast back.""",
    "Two fan charts: a low forecast with a tall interval, and a forecast back at the usual rate.",
    number="17.2",
)
spell = after.events.query("kind == 'spell'").iloc[-1]
july = float(counts.sel(time="2019-07").sum())
say(f"""
`fit.events` lists a spell of {spell.months} months from {spell.time:%B %Y}, in {spell.category.lower()} and
{spell.area.lower()}. The forecast for July is {float(outlooks[1].city_mean[0]):,.0f} reports, and there were {july:,.0f}.
In June, the month of the recovery, `fit.surprises()` flags {flags.sum()} of the {len(flags)} series.
""")
with claims(counts):
    assert (spell.months, spell.category) == (3, "All categories")
    assert abs(outlooks[1].city_mean[0] / july - 1) < 0.1 and flags.sum() <= 2
    upper = outlooks[0].city_quantile.sel(quantile=0.95)[0]
    assert upper > 0.8 * reported[-16:-4].mean()

# %% [markdown]
# [One rule](26_adaptive_details.ipynb#the-rule-for-events) finds outliers, spells and breaks, and rises as well as
# falls. It looks first at the city's total, then at each category's and each area's, and last at single series. So a
# citywide outage is listed once, and not once for every series.
#
# What does it find in Toronto's real records? A list of events needs a control, because among thousands of counts a few
# are far out by chance. So we also simulate cities of the same size in which nothing happens: each series keeps its
# average daily rate, give or take a random 10% each month, and its counts are Poisson.


# %%
def events_in(city):
    y, first = np.log1p(city.values), city.time.values[0]
    return events(separate(y, "adaptive", start=first)[0], city)


lengths = months.days_in_month.to_numpy()[:, None, None]
steady = lengths / lengths.mean() * counts.mean("time").values
quiet = [rng.poisson(rng.lognormal(np.log(steady), 0.1)) for _ in range(10)]
by_chance = pd.concat(events_in(counts.copy(data=city)) for city in quiet)
real = events_in(counts)

# %% tags=["hide-input"]
table(
    for_reading(real),
    ",.0f",
    caption="The events in Toronto's real records.",
    number="17.2",
)
lasting = (by_chance.kind != "outlier").sum()
say(f"""
Toronto has {len(real)} events. The {len(quiet)} simulated cities have {len(by_chance) / len(quiet):.1f} each on
average, and their spells and breaks number {lasting} in all. So one outlier in a single series means little, but a break
in a total is unlikely to be chance. The break across the whole city is the first lockdown, in the spring of 2020.
""")
with claims(counts):
    citywide = real.query("category == 'All categories' & area == 'All areas'")
    assert list(citywide.time.dt.strftime("%Y-%m")) == ["2020-04"]
    assert len(by_chance) < 3 * len(quiet) and lasting < len(quiet)

# %% [markdown]
# ## A known break
#
# Sometimes we know more than the counts do. A *covariate* $x_t$ is anything known by month, such as the temperature, or whether
# a rule was in force. It enters the baseline of every series, each with its own coefficient. In the adaptive model,
#
# $$
# \log \text{rate}_{kqt} = \text{days, season, citywide and local} + \delta_{kq}\, x_t, \tag{17.1}
# $$
#
# so one unit of $x$ multiplies the rate by $e^{\delta}$. The coefficients are shrunk towards their category's and the city's,
# just as the season is. In the paper's model, $\delta_{kq} x_t$ is added to the trend, and fitted by least squares. Our covariate
# is an indicator that is 1 from April 2020, the first whole month after Ontario declared its emergency.

# %%
calendar = pd.date_range(months[0], "2022-12", freq="MS")
pandemic = pd.DataFrame({"pandemic": 1.0 * (calendar >= "2020-04")}, calendar)

through_2020 = counts.sel(time=slice(None, "2020-12"))
# As lrmar.fit(through_2020, Model.adaptive(), covariates=pandemic), but short
fit = study.quick_fit(Model.adaptive(), through_2020, covariates=pandemic)
plain = study.quick_fit(study.model, through_2020)
told = study.quick_fit(study.model, through_2020, covariates=pandemic)

t = np.arange(len(through_2020))
X = np.column_stack([t, t**2, np.eye(12)[t % 12], pandemic[: len(t)]])
delta = np.linalg.lstsq(X, np.log1p(through_2020[:, 0, 0].values))[0][-1]
with claims():
    assert np.isclose(delta, told.covariate_effects[0, 0, 0])


# %% tags=["hide-input"]
def city_mean(values):
    return (
        values.mean(["category", "area"])
        .sel(time=slice("2018", None))
        .to_pandas()
    )


effects = np.expm1(
    fit.covariate_effects.sel(covariate="pandemic").mean("area").to_pandas()
).sort_values()
fig, (left, right) = plt.subplots(
    1, 2, figsize=(8, 3.4), width_ratios=[1.7, 1]
)
left.plot(
    city_mean(np.log1p(through_2020)),
    ".-",
    color=plots.INK,
    lw=0.7,
    ms=3,
    label="Reported",
)
left.plot(
    city_mean(plain.baseline), color=plots.BLUE, ls=":", label="Trend alone"
)
left.plot(
    city_mean(told.baseline),
    color=plots.BLUE,
    label="Trend with the indicator",
)
left.set(ylabel="Mean of log(1 + reports)", title="Toronto, all series")
fig.legend(
    *left.get_legend_handles_labels(), loc="outside lower left", ncols=3
)
plots.date_ticks(left)
right.barh(
    effects.index,
    100 * effects,
    0.65,
    color=[plots.RISE if e > 0 else plots.FALL for e in effects],
)
right.axvline(0, color=plots.INK, lw=0.7)
right.set(xlabel="Change in 1 + reports (%)", title="The step, by category")
show(
    fig,
    """Left: without the indicator, the parabola bends to reach 2020, and so misses on both sides of the break. Right: the
    adaptive model's estimate of the step. It is a change in reports around one date, whatever caused it.""",
    "A series that drops in April 2020 with two fitted baselines, and bars of the drop by category.",
    number="17.3",
)

# %% [markdown]
# ## A forecast becomes a scenario
#
# The model cannot know whether the restrictions will last, so it refuses to guess. We must supply the indicator's future,
# and we get a *conditional forecast*: one that holds only if that future comes about.

# %%
try:
    fit.forecast(horizon=12)
except lrmar.InputError as error:
    say(f"> {names(str(error))}")

# %%
scenarios = {
    "The step lasts": fit.forecast(12, covariates=pandemic),
    "The step is undone": fit.forecast(12, covariates=0 * pandemic),
}
total = counts.sum(["category", "area"]).sel(time=slice("2019", None))

# %% tags=["hide-input"]
fig, axes = plt.subplots(1, 2, figsize=(8, 2.9), sharey=True)
for ax, (title, forecast) in zip(axes, scenarios.items(), strict=True):
    plots.fan(forecast.city_quantile, total, ax).set_title(title)
axes[0].set_ylabel("Reports a month")
fig.legend(
    *ax.get_legend_handles_labels(), loc="outside lower center", ncols=4
)
show(
    fig,
    "Two forecasts of Toronto's total for 2021, from one fit. Only the future of the indicator differs.",
    "Two fan charts for 2021, one lower and one higher, with the reported totals.",
    number="17.4",
)
with claims(counts):
    assert scenarios["The step is undone"].city_mean.sum() > total[:12].sum()

# %% [markdown]
# The second scenario in [Figure 17.4](#fig-17-4) ends up above 2019, which should make us wary of the indicator. Reports fell
# sharply and then partly recovered. The step measures the first fall, the level has absorbed the recovery, and undoing the whole
# step counts that recovery twice. A scenario is only as good as the shape given to the covariate.
#
# ## Does it help?
#
# We backtest both models with and without the indicator. A window that ends before April 2020 has never seen it vary, so nothing
# can forecast the drop itself. And we defined the indicator with hindsight, which flatters it.

# %%
models = {"The paper's model": study.model, "Adaptive": Model.adaptive()}
short = {"draws": backtest_draws, "burn": 50, "seed": seed, "progress": False}
runs = {
    "no": lrmar.backtest(counts, models, 21, paths=200, **short),
    "yes": lrmar.backtest(counts, models, 21, covariates=pandemic, **short),
}

# %% tags=["hide-input"]
periods = {
    "April 2020": slice(0, 1),
    "May to December 2020": slice(1, 9),
    "2021": slice(9, None),
}
rows = {
    (name, label): {
        period: float(
            run.by_origin.rmse.sel(horizon=1, model=name)[some].mean()
        )
        for period, some in periods.items()
    }
    for name in models
    for label, run in runs.items()
}
rmse = pd.DataFrame(rows).T.rename_axis(["model", "indicator"])
table(
    rmse,
    caption="RMSE one month ahead, with and without the indicator.",
    number="17.3",
)
coverage = runs["no"].coverage_interval().loc["Adaptive"]
held = coverage.coverage
quoted = {
    name: f"{row.coverage:.0%} (95% interval {row.lower:.0%} to {row.upper:.0%})"
    for name, row in coverage.iterrows()
}
say(f"""
Without the indicator, the adaptive model's 90% intervals hold {quoted["all"]} of single series in these months. They hold
{quoted["category totals"]} of totals by category, and {quoted["city totals"]} of the city's totals.
""")
change = (rmse.xs("yes", level=1) - rmse.xs("no", level=1)).iloc[:, 1:]
with claims(counts):
    assert (change.iloc[:, 0] > 0).all() and (change.iloc[:, 1] > -0.005).all()
    assert held["all"] > 0.87 and held["category totals"] < 0.88

# %% [markdown]
# So in [Table 17.3](#tab-17-3) the indicator explains the past, but does not improve the forecasts. It is not free. In its first
# months, each coefficient rests on one or two noisy counts. The paper's baseline estimates one for every series, unshrunk, and
# the adaptive one pools them. Both do worse for the rest of 2020, and the filters would have caught up with the break in
# a few months anyway.
#
# Notice too which intervals suffer in a crisis. Single series are mostly counting noise, and hold up. Totals are driven by
# innovations that all series share, and these were larger than any that the model had seen.
#
# ## Gaps
#
# Mark a count as missing with `NaN`. The filters simply skip it: with nothing to correct the state, its variance grows, while the
# citywide part goes on learning from the other areas. The sampler then treats the departure as one more unknown. $Y_t$ appears
# in two equations, its own and next month's, so its conditional precision has two terms:
#
# $$
# \Sigma_B^{-1} \otimes \Sigma_A^{-1} + (B^\top \Sigma_B^{-1} B) \otimes (A^\top \Sigma_A^{-1} A). \tag{17.2}
# $$
#
# Each sweep draws the missing cells from the matching block of [(17.2)](#eq-17-2). This is *imputation*. An imputed value uses
# last month, next month, and the other series in the same month, and its uncertainty is carried into $A$ and $B$.
#
# To test it, we hide counts that we know: one whole month, and one area for a year.

# %%
holed = counts.sel(time=slice(None, "2019-12")).astype(float)
busiest = counts.sum(["time", "category"]).idxmax().item()
holed.loc["2017-06"] = np.nan
holed.loc["2018-01":"2018-12", :, busiest] = np.nan

with warnings.catch_warnings(action="ignore", category=lrmar.DataWarning):
    model = Model.adaptive()  # the warning says what the summary does
    mended = lrmar.fit(holed, model, draws, burn, 2, seed, progress=False)
mended

# %% tags=["hide-input"]
imputed = mended.imputed.join(np.log1p(counts).to_series().rename("actual"))
kind = counts.sel(area=busiest).sum("time").idxmax().item()
one = imputed.xs((kind, busiest), level=["category", "area"])

fig, (left, right) = plt.subplots(
    1, 2, figsize=(8, 3.1), width_ratios=[1.7, 1]
)
seen = np.log1p(
    holed.sel(category=kind, area=busiest, time=slice("2016", None))
)
left.plot(seen.to_pandas(), ".-", color=plots.INK, lw=0.7, ms=3, label="Seen")
left.errorbar(
    one.index,
    one.log_mean,
    1.645 * one.log_sd,
    fmt="o",
    ms=3,
    lw=0.9,
    color=plots.ORANGE,
    label="Imputed, with 90% interval",
)
left.plot(one.actual, "x", color=plots.INK, ms=4, label="Hidden")
left.set(title=f"{kind} in {busiest}", ylabel="log(1 + reports)")
plots.date_ticks(left)
right.plot(
    imputed.actual,
    imputed.log_mean,
    "o",
    ms=2.5,
    mew=0,
    color=plots.ORANGE,
    alpha=0.6,
)
right.axline((0, 0), slope=1, color=plots.INK, lw=0.7)
right.set(xlabel="Hidden value", ylabel="Imputed", title="All hidden cells")
fig.legend(loc="outside lower center", ncols=3)
inside = (
    (imputed.actual - imputed.log_mean).abs() < 1.645 * imputed.log_sd
).mean()
show(
    fig,
    f"""Imputed against hidden values. The 90% intervals hold {inside:.0%} of the {len(imputed)} hidden cells. They treat the
    baseline as known and the noise as separable, so they are rougher than the forecast intervals.""",
    "A series with a gap filled by imputed values and intervals, and a scatter of imputed against hidden values.",
    number="17.5",
)

# %% [markdown]
# All this assumes that the gaps have nothing to do with the values. If a month is missing *because* it was extraordinary, no
# method can recover it.
#
# ## Summary
#
# - The adaptive baseline sets a spike aside and restarts after a shift. It needs two months to tell them apart.
# - An outage looks like a break until the counts return. Its months are then skipped, and the recovery is not flagged.
# - Covariates go in the baseline, with a coefficient for each series. A forecast then needs their future, and is only as good
#   as that scenario.
# - A gap is not a zero. The filters skip missing cells, the sampler draws them, and the fit says how many there were.
#
# ## Further reading
#
# [Harvey (1989)](../book/bibliography.md#harvey1989) treats interventions and breaks in state-space models, and
# [Ashby (2020)](../book/bibliography.md#ashby2020) measures the pandemic's effect on crime against forecasts.
# [Tanner and Wong (1987)](../book/bibliography.md#tanner1987) introduced the drawing of missing values inside a sampler.
# [Little and Rubin (2019)](../book/bibliography.md#little2019) explain when the reason for a gap may be ignored.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# By how many reports do the two scenarios differ over the whole of 2021, and where does the actual total lie?

# %% tags=["solution"]
lasts, undone = (float(f.city_mean.sum()) for f in scenarios.values())
reported = float(total.sel(time="2021").sum())
with claims(counts):
    assert abs(reported - lasts) < abs(reported - undone) / 2
say(f"""
They expect about {round(lasts, -2):,.0f} and {round(undone, -2):,.0f} reports,
a difference of {round(undone - lasts, -2):,.0f}. There were {reported:,.0f},
so the year went much more as if the step had lasted.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# Invent a temperature anomaly, and make a simulated city respond by 2% for each degree. Does the fit recover that? Repeat it on
# twenty cities to see how far one estimate can be trusted. Why must the covariate be more than the usual seasonal temperature?

# %% tags=["solution"]
estimates = []
for _ in range(20):
    anomaly = pd.Series(rng.normal(0, 3, 72), frame.get_index("time"))
    warmth = np.exp(0.02 * anomaly.to_numpy())[:, None, None]
    warmed = frame.copy(data=rng.poisson(4 * days * warmth, frame.shape))
    with warnings.catch_warnings(action="ignore"):  # effects need no chain
        each = lrmar.fit(
            warmed, model, 5, 0, 1, covariates=anomaly, progress=False
        )
    estimates.append(float(each.covariate_effects.mean()))
say(f"""
On these simulated cities the estimates average {np.mean(estimates):.2%} a
degree, with a standard deviation of {np.std(estimates):.2%}.
""")
with claims():
    assert abs(np.mean(estimates) - 0.02) < 0.002 and np.std(estimates) < 0.002

# %% [markdown] tags=["solution"]
# So yes: the fit recovers the 2%, less a little shrinkage, and one estimate is good to about a tenth of a point. It can do so only because some Julys
# are hotter than others. A temperature that was the same every July would be just another seasonal pattern. Any effect that we
# gave to it could be taken back by the season, with the same fit to the data, so `lrmar.fit` refuses such a covariate.

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (hard)
#
# A careless analyst fills the gaps with zeros. Compare the mean correlation between areas in `Sigma_B` for three fits: to the
# complete data, with the gaps imputed, and with zeros. Use the paper's model, which has no guard against outliers.
#
# <details><summary>Hint</summary>
#
# `holed.fillna(0)` makes the careless data. Divide the posterior mean of `Sigma_B` by the outer product of its standard
# deviations, and average the entries above the diagonal.
#
# </details>


# %% tags=["solution"]
def mean_correlation(data):
    Sigma = study.quick_fit(study.model, data).posterior.Sigma_B
    Sigma = Sigma.mean(["chain", "draw"]).values
    sd = np.sqrt(np.diag(Sigma))
    return (Sigma / np.outer(sd, sd))[np.triu_indices(len(sd), 1)].mean()


versions = counts.sel(time=holed.time), holed, holed.fillna(0)
complete, filled, zeros = map(mean_correlation, versions)
with claims(counts):
    assert abs(filled - complete) < 0.02 and zeros > 4 * complete
say(f"""
It is {complete:.2f} with the complete data, {filled:.2f} with imputation and
{zeros:.2f} with zeros. One month of false zeros looks like a huge
innovation that every area shared, and invents ties between them all.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (medium, pencil and paper)
#
# A series has a known, steady rate of $m$ a month, and then doubles. About how many standard deviations out is each new month?
# By [the rule for events](26_adaptive_details.ipynb#the-rule-for-events), how soon is a break declared for $m = 100$, 9 and 2?
# What does that mean for an analyst who watches `fit.events` for rare crimes?

# %% [markdown] tags=["solution"]
# The rise is $m$ and the standard deviation $\sqrt m$, so each month is about $\sqrt m$ out. For $m = 100$ that is capped at 4,
# which adds 2.5 a month and passes 4.5 in the second month. For $m = 9$ each month adds 1.5, so it takes four. For $m = 2$ the
# error of 1.4 is less than the allowance, and on average nothing builds up. An empty list says little about rare crimes: they
# can double without an alarm, and are better watched as citywide totals.
