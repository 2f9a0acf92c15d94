# ---
# jupyter:
#   lrmar:
#     needs: [chicago]
#     report: true
#     moved:
#       level-slope-and-swing: "#level-slope-and-transient"
#       a-borrowed-season: "26_adaptive_details.ipynb#the-season"
#       a-free-diagonal: "26_adaptive_details.ipynb#the-priors"
# ---

# %% [markdown]
# # Beating the black box
#
# The paper's model lost the forecasting contest, and the autoregression was not to blame. The weak part is its baseline,
# a parabola in time. A parabola fitted to many years cannot know that burglary turned a corner last spring, so every
# forecast inherits the same miss.
#
# This chapter has one idea: replace the parabola with a baseline that corrects itself a little every month. The tool
# for that is the Kalman filter. We build it for one series, apply it to a city, and then run the contest again.
#
# **What you will learn**
#
# - what a state-space model is, and how the Kalman filter follows a rate that moves;
# - why a series of 2 reports a month should be followed more slowly than one of 200;
# - how an ablation shows which part of a model earns the credit.
#
# You need [the forecast table](08_forecasts.ipynb). [An appendix](26_adaptive_details.ipynb) has the remaining
# equations, for a reader who wants to rebuild the whole model.

# %% tags=["parameters"]
data = None  # Chicago if you have fetched it, and otherwise Toronto
rank_a = None  # the ranks of A and B; None chooses them from the data
rank_b = None
draws = 3000  # kept from each chain
origins = None  # months to forecast; None is 24, or fewer in short data
seed = 0

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import lrmar
from lrmar import Model, plots
from lrmar.model.estimation import separate
from lrmar.notebook import claims, names, say, show, table
from lrmar.study import Study

study = Study(globals())
counts = study.counts
months, log_counts = counts.get_index("time"), np.log1p(counts)

# %% [markdown]
# ## A level that follows
#
# Suppose that a district usually has 2 robberies a month, and last month it had 3. Nobody would raise the forecast by
# much: that is the sort of thing that chance does. Now suppose that it usually has 200 thefts, and last month it had
# 300. The rise is the same 50%, but chance almost never does that, and we should take notice. A good baseline has to
# make this distinction by itself, for hundreds of series of all sizes.
#
# A *state-space model* does so by separating what is there from what we see. What is there is a hidden *state*, which
# changes by small random steps. What we see is a noisy reading of it. The simplest case is the *local level* model. Its
# state, the *level* $\ell_t$, is the log of a rate, and takes a *random walk*: each month it moves by a fresh random
# step, with nothing to pull it back. The reading is a Poisson count $c_t$:
#
# $$
# \begin{gathered}
# \ell_{t+1} = \ell_t + \text{a normal step with variance } \sigma^2, \\
# c_t \sim \text{Poisson}(e^{\ell_t}).
# \end{gathered} \tag{14.1}
# $$
#
# The *Kalman filter* ([Kalman, 1960](../book/bibliography.md#kalman1960)) is Bayes' rule applied month after month.
# Before a month is counted, our prior for the level is normal, with mean $\ell$ and variance $v$, and we expect about
# $m = e^\ell$ reports. Then $c$ reports arrive.
#
# The relative error $(c - m)/m$ measures how far the level was from our guess. It is a noisy measurement: a Poisson
# count has variance $m$, so the relative error has variance $m / m^2 = 1/m$. We now have a normal prior and a roughly
# normal measurement. The posterior mean weights them by their precisions, $1/v$ and $m$, so the measurement gets the
# share $\alpha = m / (1/v + m)$. The posterior variance is $(1 - \alpha) v$, and next month's step adds $\sigma^2$:
#
# $$
# \ell \leftarrow \ell + \alpha\, \frac{c - m}{m}, \qquad v \leftarrow (1 - \alpha)\, v + \sigma^2, \qquad
# \alpha = \frac{v m}{1 + v m}. \tag{14.2}
# $$
#
# The share $\alpha$ is called the *gain*. With a fixed gain this would be exponential smoothing. Here the gain grows
# with the expected count, which is just the distinction that we wanted. With $v = 0.01$, the robberies have a gain of
# 0.02, and their forecast rises by 1%. The thefts have a gain of 0.67, and theirs rises by more than a third.
#
# In code, [(14.2)](#eq-14-2) is a short loop.


# %%
def follow(series, level, v, step_variance):
    for c in series:
        m = np.exp(level)
        gain = v * m / (1 + v * m)
        yield m, gain
        level = level + gain * (c - m) / m
        v = (1 - gain) * v + step_variance


# %% [markdown] tags=["book"]
# We try it on one simulated rate, seen first through small counts and then through large ones.

# %% tags=["book"]
rng = np.random.default_rng(seed)
drift = np.exp(rng.normal(0, 0.04, 120).cumsum())
trials = {}
for size in (2, 200):
    seen = rng.poisson(size * drift)
    expected, gains = np.array([*follow(seen, np.log(size), 0.05, 0.04**2)]).T
    trials[size] = seen, expected, gains[-60:].mean()

# %% tags=["book", "hide-input"]
fig, axes = plt.subplots(1, 2, figsize=(8, 2.9))
for ax, (size, (seen, expected, gain)) in zip(
    axes, trials.items(), strict=True
):
    ax.plot(seen, ".", color=plots.GREY, ms=4, label="Simulated counts")
    ax.plot(size * drift, color=plots.INK, lw=1, label="True rate")
    ax.plot(expected, color=plots.ORANGE, label="The filter's forecast")
    ax.set(title=f"About {size} a month: gain {gain:.2f}", xlabel="Month")
axes[0].set_ylabel("Reports")
fig.legend(
    *ax.get_legend_handles_labels(), loc="outside lower center", ncols=3
)
with claims():
    assert trials[200][2] > 4 * trials[2][2]
show(
    fig,
    """One simulated rate, at two sizes. The filter follows the large series closely. It
    averages the small one over more than a year, because any one month says so little.""",
    "Two panels of simulated counts with the true rate and the filter's forecast.",
    number="14.1",
)

# %% [markdown]
# ## Level, slope and transient
#
# Real rates do more than wander. Some fall steadily for a decade, so we give the level a *slope*. A level with a slope
# is the textbooks' *local linear trend*. Other rates are high for a few months, while one prolific burglar is at work,
# and then return. For those we add a *transient*, an autoregression that keeps 70% of its value from one month to the
# next. The state $z_t$ is now a vector of three numbers: level, slope and transient.
#
# $$
# \begin{gathered}
# z_{t+1} = \underbrace{\begin{pmatrix} 1 & 1 & 0 \\ 0 & 0.9999 & 0 \\ 0 & 0 & 0.7 \end{pmatrix}}_{F} z_t + \text{normal steps}, \\
# \log \text{rate}_t = \text{level}_t + \text{transient}_t + \text{one month's noise}.
# \end{gathered} \tag{14.3}
# $$
#
# Read $F$ row by row. The level grows by the slope, the slope hardly changes, and the transient fades. The last term,
# one month's noise, makes counts vary more than Poisson counts would, which is called *overdispersion*.
#
# The filter works as before, except that the correction is now shared among the three parts of the state. Their
# variances decide the shares. If the level's steps are large, most of an error is taken to be permanent. If the
# transient's are, most of it is expected to fade. We do not set these variances by hand. We run the filter with many
# candidates, and [favour those that would have forecast best](26_adaptive_details.ipynb#choosing-the-variances).
#
# ## A whole city
#
# A small series must be followed slowly, but it need not be followed alone. If car theft doubles across the city, the
# total shows it within a month or two, and the forecast for every area should rise. So the log rate of category $k$ in
# area $q$ is a sum of four parts:
#
# $$
# \log \text{rate}_{kqt} = \log \text{days}_t + s_{kqt} + \text{citywide}_{kt} + \text{local}_{kqt}. \tag{14.4}
# $$
#
# - **The days** in the month are known. February is a tenth shorter than March, and we need not estimate that.
# - **The season** $s$ is a pattern that repeats every year. A small series says little about its own, so its estimate
#   is pulled towards the pattern of its category. This is *shrinkage*.
# - **The citywide part** follows [(14.3)](#eq-14-3), with one filter for each category. It reads the category's total
#   over all areas, which is a large count, so it can move quickly.
# - **The local part** says how far an area stands above or below the city. It has a filter too, with no slope. That
#   filter reads the area's count against its usual share of the total.
#
# The *adaptive baseline* $\mu_{kqt}$ is the forecast of $\log(1 + c_{kqt})$ that these parts make, a month ahead. The
# rest of the model is as before: the departures are $Y_t = \log(1 + C_t) - \mu_t$, and they follow the autoregression
# $Y_t = A Y_{t-1} B^\top + E_t$. The function `separate` splits the log counts into a baseline and the departures.

# %%
adaptive, adaptive_Y = separate(
    log_counts.values, "adaptive", start=months.values[0]
)
_, trend_Y = separate(log_counts.values, "trend")

gains = pd.DataFrame(
    {
        "reports a month in an area": counts[-24:].mean(["time", "area"]),
        "city": adaptive.city_gain,
        "local": adaptive.local_gain,
    },
    counts.get_index("category"),
)
study.save("gains", gains)

# %% tags=["remove-input"]
ordered = gains.sort_values("reports a month in an area", ascending=False)
table(
    ordered.iloc[np.unique(np.linspace(0, len(gains) - 1, 6).astype(int))],
    {"reports a month in an area": ",.1f", "city": ".2f", "local": ".2f"},
    caption="""Gains for categories from the largest to the smallest: the share of a citywide error, and of an area's
    own, that next month's forecast takes up.""",
    number="14.1",
)

# %% [markdown] tags=["chicago"]
# > **In Chicago.** Large categories have higher gains than small ones, as [(14.2)](#eq-14-2) led us to expect. The
# > citywide gains are also higher than the local ones. So most of what a month teaches us is about the whole city, and
# > a district's standing within the city changes slowly.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(counts):
        assert (ordered[:9].mean() > 1.5 * ordered[-9:].mean()).all()
        assert gains.city.median() > 1.5 * gains.local.median()

# %% tags=["hide-input"]
size = counts[-36:].mean("time").fillna(0).values
better = np.nansum(trend_Y[-36:] ** 2 - adaptive_Y[-36:] ** 2, axis=0)
better = np.where(size >= np.median(size), better, -np.inf)
k, q = np.unravel_index(better.argmax(), better.shape)
series = log_counts.values[:, k, q]

fig, ax = plt.subplots(figsize=(8, 3))
ax.plot(months, series, color=plots.INK, lw=0.6, label="Reported")
ax.plot(
    months,
    series - trend_Y[:, k, q],
    color=plots.BLUE,
    label="Quadratic trend and season",
)
ax.plot(
    months,
    series - adaptive_Y[:, k, q],
    color=plots.ORANGE,
    label="Adaptive baseline",
)
ax.set(
    ylabel="log(1 + reports)",
    title=f"{gains.index[k]} in {counts.area.values[q]}",
)
fig.legend(loc="outside lower center", ncols=3)
show(
    fig,
    """The two baselines, in the larger series where the adaptive one gains most over the last three years. The
    parabola has seen every month. The filters use only the months before each point.""",
    "A monthly series with a rigid quadratic baseline and an adaptive baseline that tracks it.",
    number="14.2",
)

# %% [markdown]
# ## Spikes and breaks
#
# Normal steps are small steps, but records also jump. A backlog is entered in one month, a strike loses three months of
# reports, or a rule on counting changes for good. So before the filters run, the model looks for *events*: months that
# are far from the forecast made before them. If the counts come back within six months, the filters skip the months
# between. Such an event is an *outlier* if it lasted one month, and a *spell* if it lasted longer. If the counts do not
# come back, it is a *break*, and the level starts afresh. [A later chapter](17_breaks.ipynb) tries this on events that
# we plant.
#
# `Model.adaptive()` makes one more change. A matrix of low rank cannot let each series depend on its own past, so we
# write $A = D + LZ$, with $D$ diagonal and $LZ$ of rank one, and the same for $B$. Here is the fit, with its events.

# %%
fit = study.fit(Model.adaptive())
study.save("fit_adaptive", fit)
study.save("events", fit.events)
fit

# %% tags=["remove-input"]
say(
    names(
        fit.complaint()
        or "The chains pass the check on R-hat and effective sample size."
    )
)
events = fit.events
kinds = events.kind.value_counts()
say(f"""
Among {int(counts.count()):,} counts, the number of outliers is {kinds.get("outlier", 0)}, of spells
{kinds.get("spell", 0)}, and of breaks {kinds.get("break", 0)}.
""")
if len(events):
    largest = (events.actual - events.expected).abs().nlargest(5).index
    shown = events.loc[largest.sort_values(), :"expected"]
    table(
        shown.assign(time=shown.time.dt.strftime("%B %Y")),
        ",.0f",
        caption="""The events that were furthest from expectation, in reports. Each is a question for whoever keeps the
        records: the model cannot say whether crime changed, or only its recording.""",
        number="14.2",
    )

# %% [markdown]
# ## Which change matters?
#
# We have changed two things, the baseline and the shape of the matrices. An *ablation* takes the changes away one at a
# time, and sees what each was worth. We forecast the same months as in the earlier contest. Everything, including the
# variances, the season and the events, is estimated afresh from the months before each forecast.

# %%
ours, smoother = "Adaptive model", "Adaptive, no autoregression"
original = "The paper's model"
rivals = {"Random forest": "forest", "ETS": "ets", "Boosting": "boosting"}
methods = {
    original: study.model,
    "Trend, diagonal plus rank one": Model((1, 1), diagonal=True),
    smoother: "smoother",
    "Adaptive, low rank": Model(study.ranks, baseline="adaptive"),
    "Adaptive, diagonal": Model.adaptive(ranks=(0, 0)),
    ours: Model.adaptive(),
    "Mean of 12 months": "mean_12",
}
study.backtest({ours: methods[ours]}, paths=400)  # the next chapter's too
contest = study.backtest(methods | rivals)

scores = contest.scores[["rmse", "mae"]]
best = scores.rmse[[*rivals, "Mean of 12 months"]].idxmin()
against_best = contest.compare(best).drop(columns="clear")
against_best *= 100 / scores.rmse[best]
scores["rmse against the best rival"] = scores.rmse / scores.rmse[best] - 1

# %% tags=["remove-cell"]
# Programs that read the saved tables may know our model by its longer name.
longer = "Adaptive, diagonal plus rank one"
saved = scores.copy()
saved.loc[longer] = scores.loc[ours]
saved["rmse against the forest"] = saved.rmse / saved.rmse["Random forest"] - 1
study.save("ablation", saved)

# %% tags=["hide-input"]
table(
    scores,
    {"rmse": ".4f", "mae": ".4f", "rmse against the best rival": "+.1%"},
    caption="Errors in log(1 + count), one month ahead.",
    number="14.3",
)
colours = {name: plots.ORANGE for name in methods if "Adaptive" in name}
colours |= dict.fromkeys(list(methods)[:2], plots.BLUE)
colours |= {
    "Random forest": plots.GREEN,
    "ETS": plots.ETS,
    "Boosting": plots.BOOSTING,
}
fig, ax = plt.subplots(figsize=(7, 3))
plots.intervals(against_best, ax, colours)
ax.set_xlabel(f"RMSE against the best rival, {best} (%; lower is better)")
show(
    fig,
    """The ablation, with 95% intervals on each difference. Blue methods stand on the quadratic trend, and orange ones
    on the adaptive baseline.""",
    "Dots with intervals showing each variant's RMSE relative to the best rival.",
    number="14.3",
)

# %% tags=["remove-input"]
lead = against_best.loc[ours]
added = contest.compare(smoother).loc[ours][:3] * 100 / scores.rmse[smoother]


def with_interval(row, digits):
    interval = (
        f" (95% interval {row.lower:+.{digits}f}% to {row.upper:+.{digits}f}%)"
    )
    return f"{row.difference:+.{digits}f}%" + interval * (
        not contest.too_few()
    )


say(f"""
The adaptive model's RMSE differs from the best rival's by {with_interval(lead, 1)}. Replacing the paper's model with the
adaptive baseline alone changes the RMSE by {scores.rmse[smoother] / scores.rmse[original] - 1:+.1%}. Adding the
autoregression to that baseline changes it by a further {with_interval(added, 2)}. {contest.too_few()}
""")

# %% [markdown]
# ### What the autoregression adds
#
# An autoregression forecasts by finding something in this month's departures that lasts into the next. How much is there
# to find? A simple measure is the *autocorrelation*: the correlation between a series' departures in successive months.


# %%
def autocorrelation(Y):
    return np.nansum(Y[1:] * Y[:-1]) / (np.nansum(Y[:-1] ** 2) + 1e-12)


print(f"From the trend:             {autocorrelation(trend_Y):+.2f}")
print(f"From the adaptive baseline: {autocorrelation(adaptive_Y):+.2f}")

# %% [markdown] tags=["chicago"]
# > **In Chicago.** Departures from the trend are autocorrelated. Departures from the adaptive baseline hardly are,
# > because the filter has already used last month's error. The adaptive model beats boosting by a small margin, whose
# > interval excludes zero, and **the credit goes to the baseline**. Adding the autoregression makes no difference that
# > we can detect. Nor is the free diagonal enough by itself: with the quadratic trend, it still loses to boosting.
# >
# > That is a finding about crime, and not only about method. Once we know a series' own past and its category's course
# > across the city, last month's reports of *other* crimes in *other* districts tell us almost nothing more. The
# > bilinear model is still useful for other work: it says which series move together, and it fills gaps.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(counts):
        assert (
            autocorrelation(trend_Y) > 0.15
            and abs(autocorrelation(adaptive_Y)) < 0.04
        )
        assert best == "Boosting" and lead.upper < 0 and lead.difference > -3
        assert added.lower < 0 < added.upper and added.upper < 0.5
        assert scores.rmse["Adaptive, low rank"] > scores.rmse[smoother]
        assert against_best.lower["Trend, diagonal plus rank one"] > 0

# %% tags=["book", "remove-cell"]
from myst_nb import glue

glue("chicago_gain", f"{-lead.difference:.1f}%", display=False)
interval = f"{-lead.upper:.1f}% to {-lead.lower:.1f}%"
glue("chicago_gain_interval", interval, display=False)

# %% [markdown] tags=["book"]
# **These scores may be a little optimistic.** The model's fixed numbers, such as the transient's 0.7 and the thresholds
# for events, were chosen on simulated cities and on the months before the last 24 in Chicago, London and Toronto. But
# the last 24 months, which we score, were not wholly unseen. They informed the outline of the method, and two settings: how
# far out a citywide count must be before the filter treats it specially, and how quickly [the intervals](15_intervals.ipynb) may forget
# old errors. The real test is
# [your own city](19_own_city.ipynb).

# %% [markdown]
# ## Further ahead
#
# Budgets are set a year ahead, not a month. As the horizon grows the transient fades, and the forecast rests on the level, the
# slope and the season. Fewer origins have a month left to score, so the far end of the comparison is the least sure.

# %%
by_horizon = contest.by_origin.rmse.mean("origin").to_pandas().T

# %% tags=["remove-cell"]
study.save("rmse_by_horizon", by_horizon.assign(**{longer: by_horizon[ours]}))

# %% tags=["hide-input"]
lines = [original, "Random forest", "ETS", "Boosting", smoother, ours]
fig, ax = plt.subplots(figsize=(8, 3.1))
for line in lines:
    style = ":" if line == smoother else "-"
    ax.plot(by_horizon[line], style, color=colours[line], label=line)
ax.set(xlabel="Months ahead", ylabel="RMSE", xticks=by_horizon.index)
fig.legend(loc="outside right center")
show(
    fig,
    "Error by horizon. The dotted line of the baseline alone may be hidden under that of the whole adaptive model.",
    "Lines of RMSE against the forecast horizon for six methods.",
    number="14.4",
)
some = by_horizon.index.intersection([1, 6, 12])
table(
    by_horizon.loc[some, lines].rename(lambda h: f"{h} ahead").T,
    ".4f",
    caption="RMSE by the number of months ahead.",
    number="14.4",
)

# %% tags=["remove-input"]
for ahead in some[1:]:
    if reason := contest.too_few(ahead):
        say(reason)
        continue
    gap = contest.compare(best, horizon=ahead).loc[ours][:3]
    gap *= 100 / by_horizon.loc[ahead, best]
    say(f"""
    At {ahead} months ahead, the adaptive model's RMSE differs from that of {best} by {with_interval(gap, 1)}.
    Forecasts this far ahead overlap, so their errors are far from independent, and the interval allows for that.
    """)

# %% [markdown] tags=["chicago"]
# > **In Chicago.** At one, six and twelve months, the adaptive model has the lowest RMSE, then boosting, then ETS, and
# > the paper's model is far behind. Beyond one month, there are too few independent errors to be sure of the order of
# > the first three. The [next chapter](15_intervals.ipynb) compares whole distributions.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(counts):
        order = by_horizon.loc[some, [ours, "Boosting", "ETS", original]]
        assert (np.diff(order) > 0).all()

# %% [markdown]
# ## Summary
#
# - A state-space model separates a moving rate from the counts that measure it. The Kalman filter's gain grows with the
#   count, so large series are followed quickly and small ones slowly.
# - A rate is days × season × a citywide part × a local part. A small series borrows its season and its citywide
#   part from larger ones.
# - The filters skip outliers and spells, and start afresh at a break. `fit.events` lists them all.
# - An ablation shows which change did the work. A baseline that follows the data leaves the autoregression little to find.
#
# ## Further reading
#
# [Durbin and Koopman (2012)](../book/bibliography.md#durbin2012) start from the local level and go on to counts.
# [Harvey (1989)](../book/bibliography.md#harvey1989) treats level, slope and season as states.
# [West and Harrison (1997)](../book/bibliography.md#west1997) give the Bayesian view, with monitoring for breaks.
# [Efron and Morris (1977)](../book/bibliography.md#efron1977) explain why shrinkage works, and
# [Gorr et al. (2003)](../book/bibliography.md#gorr2003) found that smoothing with a pooled season suits monthly crime counts.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# Which categories have the fastest and the slowest citywide gains? What does a gain near zero say about a category? Does
# it mean that its rate is steady?

# %% tags=["solution"]
table(gains.sort_values("city", ascending=False).iloc[[0, 1, -2, -1]], ".2f")

# %% [markdown] tags=["solution"]
# The fastest are common, and have rates that move by much more than counting noise. The slowest are rare. A gain near zero
# makes the forecast close to a plain mean of the past. The rate may be steady, or its changes may simply be lost in the
# noise: the gain cannot tell us which.

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# Backtest plain exponential smoothing of each series' log counts, with no season and no pooling, for gains of 0.1, 0.2 and
# 0.4. With gain $\alpha$, the month $j$ steps back has a weight in proportion to $(1 - \alpha)^j$. How far short of the
# adaptive baseline does the best fall?


# %% tags=["solution"]
def smoothing(gain):
    def forecast(y, horizon):
        weights = (1 - gain) ** np.arange(len(y))[::-1]
        level = np.average(y, axis=0, weights=weights)
        return np.repeat(level[None], horizon, axis=0)

    return forecast


fixed = {f"gain {g}": smoothing(g) for g in [0.1, 0.2, 0.4]}
plain = lrmar.backtest(counts, fixed, study.origins, progress=False, workers=1)
table(plain.scores[["rmse"]], ".4f")
short = plain.scores.rmse.min() / scores.rmse[smoother] - 1
say(f"""
The best fixed gain has an RMSE {short:.1%} above the adaptive baseline's.
That is the joint worth of a season, pooling, and gains that suit each series.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (hard)
#
# Under the paper's model a shock dies away. What should happen to it under [(14.3)](#eq-14-3)? Check with
# `fit.impulse_response`, for the largest series, over two years. A short chain is enough.
#
# <details><summary>Hint</summary>
#
# The filter shares an error among the three parts of the state. Which rows of $F$ make their part fade?
#
# </details>

# %% tags=["solution"]
busiest = counts.sum("time").to_series().idxmax()
quick = study.quick_fit(Model.adaptive())
response = quick.impulse_response(*busiest, horizon=24)["mean"]
own = response.sel(category=busiest[0], area=busiest[1]).values
say(f"""
Of a unit shock, {own[1]:.2f} is left after a month, {own[12]:.2f} after a year
and {own[24]:.2f} after two. The filter cannot know what kind of shock it saw,
so it shares it out. The transient's part fades, and the level's part stays.
In this model, some of every shock is permanent.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (medium, pencil and paper)
#
# In [(14.2)](#eq-14-2), hold $m$ fixed. Show that the gain settles where $\alpha^2 / (1 - \alpha) = \sigma^2 m$. With steps
# of $\sigma = 0.05$, what is it for $m = 2$ and for $m = 200$?

# %% [markdown] tags=["solution"]
# The variance stops changing when $\alpha v = \sigma^2$. The formula for the gain gives $v m = \alpha / (1 - \alpha)$.
# Multiply the first by $m$ and put in the second: $\alpha^2 / (1 - \alpha) = \sigma^2 m$. For $m = 200$ the right side is
# 0.5, and $\alpha = 0.5$. For $m = 2$ it is 0.005, and $\alpha \approx 0.07$. So the large series is an average of about two
# months, and the small one of about fifteen. While the gain is small, it grows as the square root of the count.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (easy, interpretation)
#
# Suppose that the autoregression adds nothing to the adaptive baseline's forecasts. A colleague concludes that crime in one
# district has no effect on crime in the next. What can be said against that?

# %% [markdown] tags=["solution"]
# The ablation tests one narrow thing: whether last month's departures elsewhere improve next month's forecast. An effect within
# the same month, or across a few streets, would not show. One that reached every district would be taken up by the citywide
# filter, and credited to the baseline. And a small effect would be lost in counting noise. We may conclude that any spillover
# between districts is of little use for monthly forecasts, but not that there is none.
