# ---
# jupyter:
#   lrmar:
#     needs: [chicago]
#     report: true
# ---

# %% [markdown]
# # Beating the black box
#
# The paper's model lost the forecasting contest, and the autoregression was not to blame. The weak part is the parabola
# underneath it. A parabola fitted to many years cannot know that burglary turned a corner last spring, so it carries
# yesterday's shape into tomorrow, and every forecast inherits the miss. Can a baseline that keeps up with the data beat
# the best black box, while leaving us matrices that we can read? And if it does, which part earns the credit?
#
# **What you will learn**
#
# - what a state-space model is, and how the Kalman filter follows a rate that moves;
# - why a series of 2 reports a month should be followed more slowly than one of 200;
# - how to tell a one-off spike from a lasting break;
# - how an ablation gives credit where it is due.
#
# You need [the forecast table](08_forecasts.ipynb).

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
from lrmar.model.kalman import Filter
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
# changes by small random steps. What we see is a noisy reading of it. In the simplest case the state is the log of a
# rate, $\ell_t$, which takes a *random walk*: each month it moves by a fresh random step from wherever it
# was, with nothing to pull it back. The reading is a Poisson count:
#
# $$
# \begin{gathered}
# \ell_{t+1} = \ell_t + \text{a normal step with variance } \sigma^2, \\
# c_t \sim \text{Poisson}(e^{\ell_t}).
# \end{gathered} \tag{14.1}
# $$
#
# The *Kalman filter* ([Kalman, 1960](../book/bibliography.md#kalman1960)) is Bayes' rule applied month after month. It
# carries a normal belief about the state, with variance $v$. Suppose that this belief leads us to expect $m$ reports,
# and $c$ arrive. The relative error $(c - m)/m$ is a reading of how wrong the log rate was, and counting noise gives that
# reading a variance of $1/m$. Weighing belief and reading by their precisions gives
#
# $$
# \ell \leftarrow \ell + \alpha\, \frac{c - m}{m}, \qquad v \leftarrow (1 - \alpha)\, v + \sigma^2, \qquad
# \alpha = \frac{v m}{1 + v m}. \tag{14.2}
# $$
#
# The share $\alpha$ is called the *gain*. With a fixed gain this would be exponential smoothing. Here the gain grows
# with the expected count, which is just the distinction that we wanted. Since we replaced a curve, $e^\ell$, by its
# tangent, this is an *extended* Kalman filter.
#
# ## Level, slope and swing
#
# Real rates do more than wander. Some fall steadily for a decade. Some are high for a few months, while one prolific
# burglar is at work or one police operation lasts, and then return. And some months are odd for reasons that leave no
# trace at all. So the state $z_t$ has three parts, a level, a slope and a *swing* that fades:
#
# $$
# \begin{gathered}
# z_{t+1} = \underbrace{\begin{pmatrix} 1 & 1 & 0 \\ 0 & 0.9999 & 0 \\ 0 & 0 & 0.7 \end{pmatrix}}_{F} z_t + \text{normal steps}, \\
# \log \text{rate}_t = \text{level}_t + \text{swing}_t + \text{one month's noise}.
# \end{gathered} \tag{14.3}
# $$
#
# The slope is all but constant, since a slope that bends easily mostly chases noise. Four variances describe a series:
# those of the level's step, the slope, the swing, and the month's noise. If $v$ is now our whole doubt about the log rate,
# the count has a variance of about $m + v m^2$. That is the variance of a *negative binomial*, the usual model for counts
# that vary more than Poisson ones, and we use its likelihood to judge forecasts.
#
# The filter is [(14.2)](#eq-14-2) with two changes. Each part of the state takes a share of the correction, by its
# covariance with the log rate. And the correction is written as $\log\frac{1 + vc}{1 + vm}$, which equals
# $\alpha (c - m)/m$ for small errors, but does not overshoot for large ones.

# %% [markdown] tags=["book"]
# Here is the whole filter. The term `v / 2` turns the mean of a log rate into the mean of the rate, and
# `v * gain / 2` hands back the part of it that the month has settled.

# %% tags=["book"]
F = np.array([[1, 1, 0], [0, 0.9999, 0], [0, 0, 0.7]])
read = np.array([1, 0, 1])  # the log rate is level + swing


def follow(series, level, variances):
    steps = np.diag(variances[:3] * [1, 1 - 0.9999**2, 1 - 0.7**2])
    z, P = np.array([level, 0, 0]), np.diag(variances[:3] + [0.05, 0, 0])
    for c in series:
        v = read @ P @ read + variances[3]  # doubt about the log rate
        m = np.exp(read @ z + v / 2)  # the expected count
        gain, along = v * m / (1 + v * m), P @ read / v
        yield m, along @ read * gain
        z = z + along * (np.log((1 + v * c) / (1 + v * m)) + v * gain / 2)
        P = P - np.outer(along, along) * v * gain
        z, P = F @ z, F @ P @ F.T + steps


# %% [markdown] tags=["book"]
# We try it on one simulated rate, seen through small counts and through large ones, and check it against `Filter`, the
# class in which the package keeps the same steps.

# %% tags=["book"]
rng = np.random.default_rng(seed)
variances = np.array([0.04**2, 1e-9, 0.03**2, 0.02**2])
drift = np.exp(rng.normal(0, 0.04, 120).cumsum())
trials = {}
for size in (2, 200):
    seen = rng.poisson(size * drift)
    expected, gains = np.array([*follow(seen, np.log(size), variances)]).T
    trials[size] = seen, expected, gains[-60:].mean()

    theirs = Filter.start(np.log(size), 0.05, variances[:, None])
    for c, ours in zip(seen, expected, strict=True):
        log_rate, v = theirs.predict()
        with claims():
            assert np.isclose(ours, np.exp(log_rate + v / 2))
        theirs.update(np.array([c]), np.exp(log_rate + v / 2))
        theirs.advance()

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
    """One simulated rate and one set of variances, at two sizes. The filter follows the large series closely. It
    averages the small one over more than a year, because any one month says so little.""",
    "Two panels of simulated counts with the true rate and the filter's forecast.",
    number="14.1",
)

# %% [markdown]
# ## A whole city
#
# The gain in [(14.2)](#eq-14-2) says that a small series must be followed slowly. But it need not be followed alone. If car theft
# doubles across the city, the total shows it within a month or two, and every area should hear of it. So each rate is a
# product of four things:
#
# $$
# \log \text{rate}_{kqt} = \log \text{days}_t + s_{kqt} + \text{citywide}_{kt} + \text{local}_{kqt}. \tag{14.4}
# $$
#
# **Days.** February is a tenth shorter than March, and in a leap year it gains 3.6%. We know that, so we need not
# estimate it.
#
# **The season** $s$ is estimated from the swings of each series around its centred 12-month average. Eleven monthly
# effects for each small series would be mostly noise. So we first fit one pattern for the whole city, then what each
# category adds to it, and then what each area adds to that. Each addition is multiplied by about
# $\tau^2 / (\tau^2 + \text{its sampling variance})$, where $\tau^2$ is how much such additions really differ. This is
# *shrinkage*: a noisy area gets its category's season, and a well-measured one keeps its own.
#
# **The citywide and local parts** each follow [(14.3)](#eq-14-3), though only the citywide one has a slope. Each month,
# a weighted total over areas tells the citywide filter how high the category ran. Each local filter then sees its count
# against what that total would lead it to expect.
#
# The variances are not set by hand. Every filter is run with a grid of candidates, and these are averaged by their
# *predictive likelihood*: how probable each made the counts, one month ahead, inside the training window. An area also
# borrows evidence from its category's other areas, and a category from the other categories.
#
# The baseline $\mu_{kqt}$ is then the mean of $\log(1 + c_{kqt})$ under the filters' forecast. The departures are
# $Y_t = \log(1 + C_t) - \mu_t$, and the autoregression $Y_t = A Y_{t-1} B^\top + E_t$ stays just as it was.
# `lrmar.baseline(counts, "adaptive")` returns $\mu$. We call the function behind it, `separate`, to see the gains as well.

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
# > **In Chicago.** [Table 14.1](#tab-14-1) shows the pattern that we hoped for, and nobody imposed it. Large categories are followed faster
# > than small ones, and the city faster than an area. For someone who studies crime, this says that a month's news is mostly
# > about the city. The standing of a district within it changes slowly.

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
# Normal steps are small steps, and records also jump. A backlog is entered in one month. A rule on counting changes. A
# category is invented, or retired. A filter that trusted its model would chase the backlog for months, and creep towards
# the new category for years. So it keeps watch on its own surprises, measured in standard deviations.
#
# - A count more than four standard deviations out is an **outlier**. It is treated as if it had been two.
# - Surprises in one direction are added up, each capped at 4 and less 1.5 for chance. When the sum passes 4.5, that is a
#   **break**, and the level starts afresh. Two outliers in a row are enough, and so is a longer run of milder surprises.
#
# A citywide total must be twice as far out, because a jolt that every area shares is usually real and worth following.
# What is set aside goes into the baseline, so that the autoregression does not send it round the city. The fit lists all
# that it found, and [a later chapter](17_breaks.ipynb) tests the rules on events that we plant.
#
# One more change completes `Model.adaptive()`. Low rank stops a series from remembering itself, so we write
# $A = D + LZ$, with $D$ diagonal and $LZ$ of rank one, and the same for $B$. The sampler gains one normal draw, for the
# diagonal. What is left to find is faint, so all three parts get priors that shrink them; `lrmar.Priors` lists them.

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
Among {int(counts.count()):,} counts, the number of outliers is {kinds.get("outlier", 0)}, and of breaks
{kinds.get("break", 0)}.
""")
if len(events):
    largest = (events.actual - events.expected).abs().nlargest(5).index
    shown = events.loc[largest.sort_values()]
    table(
        shown.assign(time=shown.time.dt.strftime("%B %Y")),
        ",.0f",
        caption="""The events that were furthest from expectation, in reports. Each is a question for whoever keeps the
        records: the filter cannot say whether crime changed, or only its recording.""",
        number="14.2",
    )

# %% [markdown]
# ## Which change matters?
#
# We have changed two things, the baseline and the shape of the matrices. An *ablation* takes the changes away one at a
# time, and sees what each was worth. The origins are those of the earlier contest, and everything, the variances and the
# season included, is estimated afresh in each window.

# %%
ours, smoother = "Adaptive model", "Adaptive, no autoregression"
original = "The paper's model"
rivals = {"Random forest": "forest", "ETS": "ets", "Boosting": "boosting"}
methods = {
    original: study.model,
    "Trend, diagonal plus rank one": Model((1, 1), diagonal=True),
    smoother: "smoother",
    "Adaptive, low rank": Model(study.ranks, baseline="adaptive"),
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
study.save("ablation", scores)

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
say(f"""
The adaptive model's RMSE differs from the best rival's by {lead.difference:+.1f}% (95% interval {lead.lower:+.1f}% to
{lead.upper:+.1f}%). Swapping the paper's model for the adaptive baseline, with no autoregression at all, changes RMSE by
{scores.rmse[smoother] / scores.rmse[original] - 1:+.1%}. Adding the autoregression changes it by a further
{added.difference:+.2f}% ({added.lower:+.2f}% to {added.upper:+.2f}%).
""")

# %% [markdown]
# ### What the autoregression adds
#
# An autoregression forecasts by finding something in this month's departures that lasts into the next. How much is there
# to find? The plainest measure is the correlation of each series' departure with its own of a month before.


# %%
def memory(Y):
    return np.nansum(Y[1:] * Y[:-1]) / (np.nansum(Y[:-1] ** 2) + 1e-12)


print(f"From the trend:             {memory(trend_Y):+.2f}")
print(f"From the adaptive baseline: {memory(adaptive_Y):+.2f}")

# %% [markdown] tags=["chicago"]
# > **In Chicago.** Departures from the trend remember the month before. Departures from the adaptive baseline hardly do, because the filter has
# > already used that memory. This explains [Figure 14.3](#fig-14-3). The adaptive model beats boosting, by a small margin
# > that is clear of the noise, and **the credit goes to the baseline**. On top of it, the autoregression makes no
# > difference that we can detect, and at low rank it does not help. Freeing the diagonal on the old trend does not close the gap either.
# >
# > That is a finding about crime, and not only about method. Once we know a series' own past and its category's course
# > across the city, last month's reports of *other* crimes in *other* districts tell us almost nothing more. Whatever
# > the paper's $A$ and $B$ carry from month to month, a moving level forecasts it as well. The bilinear model still earns its place, but
# > for other work: it says which series move together, fills gaps, and lets us ask how a surprise travels.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(counts):
        assert memory(trend_Y) > 0.15 and abs(memory(adaptive_Y)) < 0.04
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
# **How the defaults were set.** The few fixed numbers, such as the swing's 0.7, the grids and the rules for events, were
# chosen on the months before the last 24, in Chicago, London, Toronto and five regrouped or simulated places. The outline of
# the method came from earlier trials that did look at the scored months of all three cities. The range of rates at which
# [the intervals](15_intervals.ipynb) forget was widened after a first scoring. So a little optimism may
# remain, and the real test is [your own city](19_own_city.ipynb).

# %% [markdown]
# ## Further ahead
#
# Budgets are set a year ahead, not a month. As the horizon grows the swing fades, and the forecast rests on the level, the
# slope and the season. Fewer origins have a month left to score, so the far end of the comparison is the least sure.

# %%
by_horizon = contest.by_origin.rmse.mean("origin").to_pandas().T
study.save("rmse_by_horizon", by_horizon)

# %% tags=["hide-input"]
lines = [original, "Random forest", "ETS", "Boosting", smoother, ours]
fig, ax = plt.subplots(figsize=(8, 3.1))
for name in lines:
    style = ":" if name == smoother else "-"
    ax.plot(by_horizon[name], style, color=colours[name], label=name)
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

# %% [markdown] tags=["chicago"]
# > **In Chicago.** The order in [Table 14.4](#tab-14-4) holds at six months and at twelve: the adaptive model, then boosting, then ETS. The
# > paper's model stays far behind. The [next chapter](15_intervals.ipynb) compares whole distributions.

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
# - A rate is days × season × a citywide part × a local part. Small series borrow both their season and their news.
# - One wild month is set aside, and a run of them restarts the level. `fit.events` lists both.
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

# %% tags=["solution"]
busiest = counts.sum("time").to_series().idxmax()
quick = study.quick_fit(Model.adaptive())
response = quick.impulse_response(*busiest, horizon=24)["mean"]
own = response.sel(category=busiest[0], area=busiest[1]).values
say(f"""
Of a unit shock, {own[1]:.2f} is left after a month, {own[12]:.2f} after a year
and {own[24]:.2f} after two. The filter cannot know what kind of shock it saw,
so it shares it out. The swing's part fades by 0.7 a month, and the level's
part stays: in this model some of every surprise is permanent.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (pencil and paper)
#
# In [(14.2)](#eq-14-2), hold $m$ fixed. Show that the gain settles where $\alpha^2 / (1 - \alpha) = \sigma^2 m$. With steps
# of $\sigma = 0.05$, what is it for $m = 2$ and for $m = 200$?

# %% [markdown] tags=["solution"]
# The variance stops changing when $\alpha v = \sigma^2$. The formula for the gain gives $v m = \alpha / (1 - \alpha)$.
# Multiply the first by $m$ and put in the second: $\alpha^2 / (1 - \alpha) = \sigma^2 m$. For $m = 200$ the right side is
# 0.5, and $\alpha = 0.5$. For $m = 2$ it is 0.005, and $\alpha \approx 0.07$. So the large series is an average of about two
# months, and the small one of about fifteen. While the gain is small, it grows as the square root of the count.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (interpretation)
#
# Suppose that the autoregression adds nothing to the adaptive baseline's forecasts. A colleague concludes that crime in one
# district has no effect on crime in the next. What can be said against that?

# %% [markdown] tags=["solution"]
# The ablation tests one narrow thing: whether last month's departures elsewhere improve next month's forecast. An effect within
# the same month, or across a few streets, would not show. One that reached every district would be taken up by the citywide
# filter, and credited to the baseline. And a small effect would be lost in counting noise. We may conclude that any spillover
# between districts is of little use for monthly forecasts, but not that there is none.
