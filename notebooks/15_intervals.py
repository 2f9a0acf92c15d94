# ---
# jupyter:
#   lrmar:
#     needs: [chicago]
#     report: true
# ---

# %% [markdown]
# # Intervals that hold
#
# A forecast of 40 burglaries is little use without knowing whether 60 would be a surprise. A commander who is told only
# "40" will see a crime wave in every other month. The paper gives point forecasts, and leaves their uncertainty for future
# work. Here we simulate whole futures, read intervals off them, and then ask the only question that matters about a 90%
# interval: does it hold nine times in ten?
#
# **What you will learn**
#
# - how to simulate the posterior predictive distribution, one path at a time;
# - why totals need joint paths, and why they are the hardest test;
# - how to check calibration with the probability integral transform, even when counts tie;
# - how to score a forecast so that a wide interval has no advantage.
#
# You need [the adaptive model](14_adaptive.ipynb).

# %% tags=["parameters"]
data = None  # Chicago if you have fetched it, and otherwise Toronto
rank_a = None  # the ranks of A and B; None chooses them from the data
rank_b = None
draws = 3000  # kept from each chain
origins = None  # months to forecast; None is 24, or fewer in short data
horizon = 12  # months to forecast
seed = 0

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import lrmar
from lrmar import Model, plots
from lrmar.model.estimation import separate
from lrmar.notebook import claims, names, say, show, table
from lrmar.study import Study

study = Study(globals())
counts = study.counts
original, ours = "The paper's model", "Adaptive model"
models = {original: study.model, ours: Model.adaptive()}

# %% [markdown]
# ## One possible future
#
# The *posterior predictive* distribution is the distribution of the months to come, given the months seen. It has no
# formula, but it is easy to simulate. Take one posterior draw of the matrices, and draw next month's innovation $E$. Treat
# the result as if it had happened, and go on to the month after. That gives one *path*:
#
# $$
# \begin{gathered}
# Y_{T+h} = A\, Y_{T+h-1} B^\top + E_{T+h}, \\
# \log(1 + C_{T+h}) = \hat\mu_{T+h} + Y_{T+h} + \sum_{j=1}^{h-1} G_j(Y_{T+h-j}).
# \end{gathered} \tag{15.1}
# $$
#
# Here $C$ is the table of counts, and $\hat\mu$ is the baseline's forecast. The sum is there because an adaptive baseline
# would have learnt from the simulated months, just as it learns from real ones. $G_j(Y)$ is how far departures $Y$ move the
# baseline $j$ months later. It is a share of the series' own departure, plus a share of its category's citywide departure.
# This term makes the intervals widen with the horizon. The paper's trend does not learn from new months, so it has $G_j = 0$.

# %% [markdown] tags=["book"]
# Here is [(15.1)](#eq-15-1) on a simulated city with large counts, where the innovations really are matrix normal.

# %% tags=["book"]
city = lrmar.simulate(200, 3, 4, typical_count=5000, seed=seed).counts
small = study.quick_fit(Model.adaptive(), city)
y, first = np.log1p(city.values), city.time.values[0]
baseline, departures = separate(y, "adaptive", start=first)
own, shared, weights = baseline.uptake(6)

rng = np.random.default_rng(seed)
A, B, Sigma_A, Sigma_B = (x.values[0] for x in small.posterior.values())
left, right = np.linalg.cholesky(Sigma_A), np.linalg.cholesky(Sigma_B)
paths = np.zeros((len(A), 6, 3, 4)) + baseline.future(np.empty((6, 0)))
Y = departures[-1]
for h in range(6):  # one path for each draw, all at once
    Y = A @ Y @ B.mT + left @ rng.standard_normal((len(A), 3, 4)) @ right.mT
    paths[:, h] += Y
    citywide = (weights * Y).sum(axis=-1, keepdims=True)
    for j in range(5 - h):
        paths[:, h + 1 + j] += own[j] * Y + shared[j] * citywide

theirs = np.log1p(small.sample_paths(6).values)
with claims():  # they agree, to within the noise of simulation
    assert (
        abs(paths.mean(0) - theirs.mean(0)).mean() < 0.1 * theirs.std(0).mean()
    )
    assert np.allclose(
        (paths.std(0) / theirs.std(0)).mean((1, 2)), 1, atol=0.1
    )

# %% [markdown]
# ### Three repairs
#
# Real counts are less obliging than [(15.1)](#eq-15-1) supposes, so the package makes three changes to it.
#
# **The variance changes over time.** The model has one covariance for all months, so it cannot notice that a series has
# lately become noisier. It also understates an innovation, such as a cold month, that moves all the large series at once. We
# therefore treat the model's covariance $V_0$ as a prior that is worth $n$ months of data, and update it with the residuals
# $e_t$. A *discount factor* $\delta$, a little under 1, gives older residuals less weight:
#
# $$
# V = \frac{n V_0 + \sum_t \delta^{T-t}\, e_t e_t^\top}{n + \sum_t \delta^{T-t}}. \tag{15.2}
# $$
#
# $V_0$ takes its correlations from $\Sigma_B \otimes \Sigma_A$. Its variances are the counting noise plus the baseline's
# uncertainty about the rate. From a short list of pairs $(\delta, n)$, we choose the one that best predicted the size of each
# residual from those before it. We make that choice twice: on single series for the variances, and on totals for the
# correlations. Residuals are a little smaller than true forecast errors, so we also multiply $V$ by $1 + p/T$, where $p$ is
# the number of constants that the baseline fitted.
#
# **The baseline is only an estimate.** So each path draws its own coefficients for any covariates. In the paper's model it
# draws its own trend and season too. That model's paths get one more error, because the true trend is not really a parabola.
# We measure its size by how badly the parabola forecast the last three years of the training data.
#
# **Counts are whole, and never negative.** For each series and month we draw Poisson counts whose log rate is normal. This
# is the *Poisson-lognormal* distribution, and we give it the mean and variance of $\log(1 + c)$ that the paths call for. The
# lowest path then gets the smallest count, the next path the next count, and so on. A rare series thus has the right chance
# of a zero, and series that were high in the same path still are.
#
# To see the result against what happened, we hide the last months and forecast them.

# %%
hidden = min(12, study.origins)
earlier = study.quick_fit(Model.adaptive(), counts[:-hidden])
forecast = earlier.forecast(horizon=hidden)

# %% tags=["hide-input"]
recent = counts[-hidden - 18 :]
size = counts[:-hidden][-24:].mean("time").fillna(0).to_series().sort_values()
panels = {
    f"{k} in {q}": (
        forecast.count_quantile.sel(category=k, area=q),
        recent.sel(category=k, area=q),
    )
    for k, q in size.index[[-1, 2 * len(size) // 3, len(size) // 4]]
}
kind, place = (
    size.groupby("category").sum().idxmax(),
    size.groupby("area").sum().idxmax(),
)
if min(counts.shape[1:]) > 1:
    panels[f"{kind}, all areas"] = (
        forecast.category_quantile.sel(category=kind),
        recent.sel(category=kind).sum("area", skipna=False),
    )
    panels[f"{place}, all categories"] = (
        forecast.area_quantile.sel(area=place),
        recent.sel(area=place).sum("category", skipna=False),
    )
if len(size) > 1:
    panels["The whole city"] = (
        forecast.city_quantile,
        recent.sum(["category", "area"], skipna=False),
    )

fig, axes = plots.grid(list(panels), columns=3, height=2.1)
for ax, (quantiles, reported) in zip(axes, panels.values(), strict=True):
    plots.fan(quantiles, reported, ax)
    ax.locator_params(axis="y", integer=True)
fig.supylabel("Reports a month", size=9)
fig.legend(
    *ax.get_legend_handles_labels(), loc="outside lower center", ncols=4
)
show(
    fig,
    f"""Forecasts of the last {hidden} months by the adaptive model, which had not seen them: single series from large
    to small, and then totals.""",
    "Fan charts of forecast bands, with the reported counts drawn through them.",
    number="15.1",
)

# %% [markdown]
# The totals in [Figure 15.1](#fig-15-1) are sums within each path. Adding up the series' own quantiles would assume that their
# errors are perfectly correlated, and adding their variances would assume that they are independent. The truth lies in
# between, and only joint paths capture it.
#
# ## Do they hold?
#
# One fan chart can look right by luck, so we run the backtest again with paths. A forecast is *calibrated* if things that it gives
# a chance of 90% happen 90% of the time, and likewise for every other chance. There is a neat way to check all the chances at
# once. If the outcome is just one more draw from the forecast, then its rank among the paths is equally likely to be
# anything. That rank, as a share from 0 to 1, is the *probability integral transform*, and its histogram should be flat.
#
# Counts add a snag. If a series is zero in 96% of months, its 90% interval is "0 to 0" and covers 96%. No interval of whole
# numbers can cover exactly 90%. So where the outcome ties with some paths, we spread it evenly over the ranks that it might
# have had ([Czado et al., 2009](../book/bibliography.md#czado2009)). Coverage is then the share of ranks between 5% and 95%.
# We also split the series into thirds by size, since intervals that are right on average could be too wide for small series
# and too narrow for large ones.
#
# A measured coverage is itself uncertain. Series miss together in an unusual month, and forecasts for several months ahead
# [overlap](08_forecasts.ipynb#are-the-differences-real). `coverage_interval` gives a 95% confidence interval that allows for both.

# %%
contest = study.backtest(models, paths=400)
ahead = min(6, study.origins)

ends = contest.forecasts.count_rank.sel(model=ours, horizon=1)
low, high = ends.isel(end=0), ends.isel(end=1)  # a tie spans these ranks
inside = (high.clip(0.05, 0.95) - low.clip(0.05, 0.95)) / (high - low)
with claims():
    assert np.isclose(inside.mean(), contest.coverage(0.9)["all"][ours])

coverage = {h: contest.coverage(0.9, h) for h in (1, ahead)}
coverage = pd.concat(coverage, names=["months ahead"])
with warnings.catch_warnings(action="ignore"):  # the captions say "too few"
    held = {h: contest.coverage_interval(0.9, h) for h in (1, ahead)}
held = pd.concat(held, names=["months ahead"])
study.save("coverage", coverage)
study.save("coverage_intervals", held)

# %% tags=["hide-input"]
thirds = ["small", "middling", "large"]
spans = held.dropna().apply(
    "{0.lower:.0%} to {0.upper:.0%}".format, axis=1, result_type="reduce"
)
spans = spans.reindex(held.index).unstack("of")
shown = coverage[["all", *thirds, "all, ties inside"]]
shown.insert(1, "95% interval", spans["all"])
table(
    shown,
    ".1%",
    caption=f"""How often 90% intervals held, for all series and for each third by size. The last column counts an outcome
    on an interval's end as inside, as a reader of the interval would. {contest.too_few(ahead)}""",
    number="15.1",
)
fig, axes = plt.subplots(1, 2, figsize=(8, 2.8), sharey=True)
density = {h: contest.calibration(20, h) for h in (1, ahead)}
for ax, h in zip(axes, (1, ahead), strict=True):
    study.save(f"calibration_{h}", density[h])
    for label, colour in zip(models, [plots.BLUE, plots.ORANGE], strict=True):
        edges = np.linspace(0, 1, 21)
        ax.stairs(
            density[h][label],
            edges,
            baseline=None,
            color=colour,
            lw=1.5,
            label=label,
        )
    ax.axhline(1, color=plots.INK, lw=0.7, ls="--")
    ax.set(
        title=f"{h} month{'s' * (h > 1)} ahead",
        xlabel="Rank of the actual count among the paths",
        xlim=(0, 1),
    )
axes[0].set(ylabel="Density", ylim=(0, None))
axes[0].legend(loc="lower center")
show(
    fig,
    """Rank histograms over all series and origins. Flat is right. A U means intervals that are too narrow, a hump
    too wide, and a slope a biased forecast.""",
    "Two rank histograms for each model, compared with a flat line.",
    number="15.2",
)

# %% tags=["remove-input"]
above = {h: d[d.index > 0.5].sum() / d.sum() for h, d in density.items()}
say(f"""
With no slope, half of the counts would lie above the forecast's median. One month ahead, {above[1][original]:.0%} do for the
paper's model and {above[1][ours]:.0%} for the adaptive one. In the right-hand panel the shares are {above[ahead][original]:.0%} and
{above[ahead][ours]:.0%}.
""")

# %% [markdown] tags=["chicago"]
# > **In Chicago.** Both models' coverage is within three points of 90% in every third of the series. But **the paper's model
# > forecasts too low**: its histogram slopes upwards, and more steeply at six months. Reports in Chicago fell for many years
# > and then steadied, while its parabolas went on falling. Coverage hides this, since the extra misses above the interval are
# > offset by fewer below it. The adaptive model's histogram is close to flat at both horizons.
# >
# > **This is not a wholly independent test.** Chicago's scored months helped to shape both the adaptive model and its
# > intervals. In particular, the list of discount factors in [(15.2)](#eq-15-2) was chosen with these months' coverage in view.
# > Expect the intervals to do a little less well on new data.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(counts):
        assert abs(coverage[thirds] - 0.9).max(axis=None) < 0.03
        assert 0.525 < above[1][original] < above[6][original]
        assert all(abs(d[ours] - 1).max() < 0.16 for d in density.values())
        assert all(abs(x[ours] - 0.5) < 0.02 for x in above.values())
        yearly = counts.sum(["category", "area"]).rolling(time=12).sum()
        assert (
            yearly[-37] < 0.6 * yearly[11] and yearly[-1] > 0.97 * yearly[-37]
        )

# %% [markdown]
# ## Totals
#
# The first number that anyone asks for is the city's total, and it is the hardest to get right. In one small series, counting
# noise swamps everything else, and we know its size exactly. In a sum of hundreds, that noise averages away. What remains is
# whatever the series share, which is the part that we know least about.
#
# Coverage alone is no test, since an interval from zero to a million always holds. The *interval score* charges for width too. For a
# 90% interval from $l$ to $u$ and an outcome $c$, it is
#
# $$
# (u - l) + 20 \max(l - c, 0) + 20 \max(c - u, 0): \tag{15.3}
# $$
#
# the width, plus a heavy fine for the size of any miss. Lower is better, and its expected value is lowest for the true 5% and
# 95% quantiles ([Gneiting and Raftery, 2007](../book/bibliography.md#gneiting2007)).

# %%
totals = {h: contest.intervals(h) for h in (1, ahead)}
totals = pd.concat(totals, names=["months ahead"])
study.save("intervals", totals)

ranges = contest.forecasts.city_range.sel(model=ours, horizon=1)
lower, _, upper = ranges.values.T
c = counts[-study.origins :].sum(["category", "area"], skipna=False).values
score = upper - lower + 20 * ((lower - c).clip(0) + (c - upper).clip(0))
packaged = totals.interval_score[1, ours, "city"]
with claims():
    assert np.isclose(pd.Series(score).mean(), packaged, equal_nan=True)

# %% tags=["remove-input"]
shown = totals.drop("series", level="total")
shown.insert(
    1,
    "95% interval",
    [spans.loc[(h, model), f"{of} totals"] for h, model, of in shown.index],
)
table(
    shown.rename(
        columns={
            "interval_score": "interval score",
            "mae": "error of the mean",
        }
    ),
    dict.fromkeys(["width", "interval score", "error of the mean"], ",.0f")
    | {"coverage": ".0%"},
    caption=f"""90% intervals for totals by category, by area and for the city. The last three columns are in reports a
    month. The city has one total a month, so its coverage rests on at most {study.origins} outcomes. {contest.too_few(ahead)}""",
    number="15.2",
)
kinds = {
    "category totals": "totals by category",
    "area totals": "totals by area",
    "city totals": "the city's total",
}
mine = held.loc[1].loc[ours].loc[list(kinds)].rename(kinds).dropna()
if len(mine):
    short = mine.index[mine.upper < 0.9]
    verdict = "None of these is below 90% by more than chance could explain."
    if len(short):
        verdict = f"**The intervals are too narrow for {names(short)}**: the shortfall is more than chance could explain."
    shares = [f"{x:.0%} for {kind}" for kind, x in mine.coverage.items()]
    say(
        f"One month ahead, the adaptive model's coverage is {', '.join(shares)}. {verdict}"
    )

# %% [markdown] tags=["chicago"]
# > **In Chicago.** The adaptive model's totals by category and by area hold about nine times in ten, and it has the better
# > interval score for every kind of total. The city's own total tells us little. Over 24 months, a perfectly calibrated
# > interval could easily hold anywhere from 19 to 24 times. Six months ahead, the 19 overlapping forecasts are worth only
# > about three independent ones.

# %% [markdown]
# Good coverage in calm years promises nothing about a crisis. **In Toronto, from April 2020 to the end of 2021, the coverage
# of totals fell short of 90%**, although that of single series did not. [The chapter on breaks](17_breaks.ipynb#does-it-help) gives the numbers.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(counts):
        mine, other = (totals.xs(name, level=1) for name in (ours, original))
        assert (mine.interval_score < other.interval_score).all()
        assert abs(mine.coverage.drop("city", level=1) - 0.9).max() < 0.04
        assert stats.binom(24, 0.9).interval(0.9) == (19, 24)

# %% tags=["book", "remove-cell"]
from myst_nb import glue

covered = held.coverage[1, ours, "all"]
glue("chicago_coverage", f"{covered:.0%}", display=False)

# %% [markdown]
# ## Sharp as well as calibrated
#
# The *continuous ranked probability score* (CRPS) does for a whole distribution what [(15.3)](#eq-15-3) does for one interval.
# For independent paths $X$ and $X'$ and an outcome $y$ it is
#
# $$
# \mathbb E\lvert X - y\rvert - \tfrac12\, \mathbb E\lvert X - X'\rvert , \tag{15.4}
# $$
#
# which for a point forecast is just the absolute error. We compute it on $\log(1 + c)$, so that the largest series do not
# dominate.
#
# Our ETS and boosting give only point forecasts. To let them compete, we put a distribution of counts around each forecast, as
# wide as that method's errors at the other origins. Some of those origins lie in the future, so the rivals get a little hindsight that
# the models do not.

# %%
rivals = study.backtest(models | {"ETS": "ets", "Boosting": "boosting"})
some = sorted({1, ahead, min(12, study.origins)})
rivals.forecasts["crps"] = contest.forecasts.crps  # the models have their own
rivals = rivals.with_rival_crps(some)

crps = pd.DataFrame({f"{h} ahead": rivals.scores_at(h).crps for h in some})
study.save("crps", crps)

# %% tags=["remove-input"]
table(
    crps,
    ".4f",
    caption="CRPS by the number of months ahead. Lower is better.",
    number="15.3",
)
best = crps["1 ahead"][["ETS", "Boosting"]].idxmin()
leads, lines = {}, []
for h in some:
    if reason := rivals.too_few(h):
        lines.append(reason)
        continue
    gap = rivals.compare(best, "crps", h).loc[ours].iloc[:3]
    leads[h] = gap = gap / crps[f"{h} ahead"][best]
    lines.append(
        f"At {h} month{'s' * (h > 1)} the adaptive model's CRPS differs from {best}'s by "
        f"{gap.difference:+.1%} (95% interval {gap.lower:+.1%} to {gap.upper:+.1%})."
    )
say(" ".join(lines))

# %% [markdown] tags=["chicago"]
# > **In Chicago.** The order by CRPS is that of the point forecasts: the adaptive model, boosting, ETS and then the paper's
# > model. But the first two are only about one per cent apart, and further ahead there are too few independent errors to be
# > sure which is better. When two such different methods finish so close, there is probably little left to gain.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(counts):
        order = crps.loc[[ours, "Boosting", "ETS", original]]
        assert (np.diff(order, axis=0) > 0).all()
        assert leads[1].difference > -0.02 and leads[6].upper > 0

# %% [markdown]
# ## The months to come
#
# Last, the forecast from all the data. Besides the quantiles it gives means, which are what a budget needs: the means of the
# parts add up to the mean of the whole, and medians do not.

# %%
fit = study.fit(Model.adaptive())
outlook = fit.forecast(horizon=study.parameters.horizon)
by_series = outlook.count_quantile.to_dataset("quantile")
by_series = by_series.rename({q: f"q{q:g}" for q in by_series})
means = outlook[["log_mean", "count_mean"]]
study.save("forecast", by_series.merge(means))

whole = outlook.city_quantile.to_pandas().T
study.save("forecast_city", whole)

# %% tags=["remove-input"]
shown = whole.rename(columns="{:.0%}".format).assign(mean=outlook.city_mean)
table(
    shown.head(6).rename(index="{:%B %Y}".format).rename_axis("month"),
    ",.0f",
    caption="The city's total, by the adaptive model: quantiles and the mean.",
    number="15.4",
)

# %% [markdown]
# Two cautions go with any such table. First, intervals are learnt from the past, so they cannot allow for a break unlike any
# that has happened before. Second, a forecast can run away. Nothing in the priors forbids an *explosive* draw of $A$ and $B$,
# which makes departures grow for ever, and a parabola fitted to two years can head anywhere. So `forecast` warns if a mean lies
# far outside anything that its series has shown.
#
# ## Summary
#
# - A path is one draw from the posterior predictive distribution. It carries the uncertainty in the matrices, the baseline and
#   the innovations.
# - Any total is a sum within paths. Its spread depends on what series share, so we learn that from recent joint errors.
# - Check calibration by ranks, and share out the ties. Read the whole histogram: good coverage can hide a slope.
# - A measured coverage has a confidence interval, which is wide for a city's total and for overlapping forecasts.
# - The interval score and CRPS charge for width as well as for misses.
#
# ## Further reading
#
# [Gneiting et al. (2007)](../book/bibliography.md#gneiting2007b) set out the aim of being as sharp as calibration allows.
# [Czado et al. (2009)](../book/bibliography.md#czado2009) adapt the checks to counts, and
# [Gneiting and Raftery (2007)](../book/bibliography.md#gneiting2007) survey the scores.
# [West and Harrison (1997)](../book/bibliography.md#west1997) develop variances that forget, and
# [Hyndman and Athanasopoulos (2021)](../book/bibliography.md#hyndman2021) give a gentle account of intervals and totals.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# Do the 50% intervals hold too?

# %% tags=["solution"]
half = contest.coverage(0.5)
table(half[["all", "small", "middling", "large", "all, ties inside"]], ".1%")
say(f"""
They hold {half["all"][ours]:.0%} of the counts in the adaptive model, and
{half["all"][original]:.0%} in the paper's. An outcome often lands on the end
of so narrow an interval, which is why the last column overstates the coverage.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# Find the width of next month's 90% interval for the city's total in three ways: from the joint paths of `fit.sample_paths`,
# by adding the series' quantiles, and after shuffling each series' paths separately, which makes them independent.

# %% tags=["solution"]
joint = fit.sample_paths(horizon=1).values.reshape(1000, -1)
shuffled = np.random.default_rng(seed).permuted(joint, axis=0)
width = {
    "joint": np.ptp(np.quantile(joint.sum(axis=1), [0.05, 0.95])),
    "added": np.ptp(np.quantile(joint, [0.05, 0.95], axis=0).sum(axis=1)),
    "apart": np.ptp(np.quantile(shuffled.sum(axis=1), [0.05, 0.95])),
}
if study.is_chicago:
    with claims(counts):
        assert 2 * width["apart"] < width["joint"] < width["added"] / 2
say(f"""
The joint interval is about {width["joint"]:,.0f} reports wide. Adding
quantiles gives {width["added"]:,.0f}, as if all series went wrong together.
Shuffling gives {width["apart"]:,.0f}, as if they had nothing in common.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (hard)
#
# Take a *perfect* forecast of a Poisson count with mean 0.3. What does its 90% interval cover with ties inside? Show that
# sharing out the ties gives exactly 90%.
#
# <details><summary>Hint</summary>
#
# Let $F$ be the distribution function. An outcome $c$ has its rank spread evenly between $F(c - 1)$ and $F(c)$. How likely
# is that outcome?
#
# </details>

# %% tags=["solution"]
truth, values = stats.poisson(0.3), np.arange(10)
bottom, top = truth.ppf([0.05, 0.95])
below, upto = truth.cdf(values - 1), truth.cdf(values)
part = np.sum(upto.clip(0.05, 0.95) - below.clip(0.05, 0.95))
say(f"""
The interval is {bottom:.0f} to {top:.0f}, and covers {truth.cdf(top):.1%}.
Each count $c$ owns the ranks from $F(c-1)$ to $F(c)$, a stretch as long as
its probability. These stretches tile the unit interval, so the parts between
0.05 and 0.95 add up to {part:.1%}.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (medium, pencil and paper)
#
# A city has 600 series, each with a mean of 40. Their counting noise is Poisson and independent, and each month one common factor
# with a standard deviation of 3% multiplies them all. What share of the variance is due to it in one series, and in the total?
# An analyst ignores the factor, and finds that her intervals for single series hold well. What should she conclude?

# %% [markdown] tags=["solution"]
# In one series the factor's variance is $(0.03 \times 40)^2 = 1.44$, against 40 from counting: about 3.5% of the whole. In the
# total it is $(0.03 \times 24{,}000)^2 = 518{,}400$, against 24,000: about 96%. Her intervals for single series are 2% too
# narrow, which no check would notice, while the one for the total is nearly five times too narrow. She can conclude nothing
# about totals until she has checked totals.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (easy, interpretation)
#
# A commander watches 600 series. Last month 34 of them were above their 90% intervals, and he asks for 34 explanations. What
# do you tell him?

# %% [markdown] tags=["solution"]
# Calibrated intervals are exceeded one time in twenty, so about 30 were to be expected with nothing amiss. The number also varies
# more than it would for independent series, since one warm month lifts many together. Being outside an interval is not news.
# He should look at how far out each is, with an allowance for having looked at 600, which is what `fit.surprises()` does.
