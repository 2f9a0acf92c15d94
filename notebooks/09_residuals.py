# ---
# jupyter:
#   lrmar:
#     needs: [chicago]
#     report: true
# ---

# %% [markdown]
# # What the residuals say
#
# If the model has caught everything systematic, what is left over should be noise. The paper tests each
# series' residuals for a mean, a season and a trend, and finds none. But could those tests have found
# anything? A check is only worth as much as its chance of failing.
#
# **What you will learn**
#
# - how to test hundreds of residual series at once;
# - why in-sample tests of mean, trend and season pass by construction;
# - how to build a control from the fitted model itself;
# - two checks that can fail, and what they show.
#
# You need [trend and season](02_trend.ipynb), [rolling origins](07_ranks.ipynb#rolling-origins), and
# the idea of a significance test.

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
from scipy import stats

import lrmar
from lrmar import plots
from lrmar.notebook import claims, names, say, show, table
from lrmar.study import Study

study = Study(globals())
T, K, Q = study.counts.shape

# %% [markdown]
# ## The fit
#
# The next chapters read their results from one posterior: that of the paper's model, fitted to all the
# months. Its credible intervals assume that the model is true. Before we lean on them, we should look for
# the ways in which the model is wrong.

# %%
fit = study.fit()  # lrmar.fit(study.counts, study.model)
study.save("fit", fit)
fit

# %% tags=["remove-input"]
chains_at_worst = fit.summary().value
say(f"""
Among the slowest entries, $\\hat R$ reaches
{chains_at_worst["Worst R-hat"]:.2f}, and the effective sample size falls to
about {chains_at_worst["Smallest ESS"]:,.0f}. [Chains that have
converged](06_checks.ipynb) have an $\\hat R$ of about 1.01 or less, and some
hundreds of effective draws.
""")

# %% [markdown]
# The model says that a month's departures are what last month predicts, plus an *innovation* $E_t$:
# news that nothing earlier could have foretold. We never see the innovations, but we can estimate
# them. The *residual* is the departure less the posterior mean of its prediction,
#
# $$
# \hat E_t = Y_t - \operatorname{E}\left[ A Y_{t-1} B^\top \mid \text{data} \right] . \tag{9.1}
# $$
#
# Within a month the residuals may well be correlated, across categories and across areas; that is
# what $\Sigma_A$ and $\Sigma_B$ are for. But from month to month there should be no pattern at all.
# Any pattern is something that we could have forecast and did not.
#
# ## The paper's three tests
#
# Take one series' residuals $e_1, \dots, e_n$, with mean $\bar e$ and standard deviation $s$. If they
# are independent noise around zero, then
#
# $$
# z = \frac{\bar e}{s / \sqrt n} \tag{9.2}
# $$
#
# is close to a standard normal, and lies outside $\pm 1.96$ one time in twenty. We then say that the
# test *rejects*. The paper uses this test for a mean, a like one for the slope of a linear trend, and
# an $F$-test, which compares the variation between the twelve months of the year with that within
# them, for a season.
#
# With hundreds of series, some rejections are certain, and it would be foolish to chase each one. The
# thing to look at is the *share* that are rejected, which should be near 5%. We compute
# [(9.2)](#eq-9-2) for every series that ever varies, and check the package against it.

# %%
varies = study.counts.std("time") > 0
e = fit.residuals.where(varies)
n = e.count("time")
z_mean = e.mean("time") / (e.std("time", ddof=1) / np.sqrt(n))

inside = lrmar.residual_tests(e)
with claims():
    assert abs(inside.statistic.sel(test="mean") - z_mean).max() < 1e-6
study.save("residual_tests", inside)


# %% tags=["hide-input"]
def histograms(tests, wanted, control=None):
    fig, axes = plt.subplots(1, len(wanted), figsize=(8, 2.6))
    for ax, (test, label) in zip(axes, wanted.items(), strict=True):
        one = tests.sel(test=test)
        values = one.statistic.to_series().dropna()
        critical, signed = float(one.critical.median()), label.startswith("z")
        # The few values beyond the edge are drawn in the last bar.
        reach = min(max(1.25 * critical, values.abs().max()), 5 * critical)
        bins = np.linspace(-reach * signed, reach, 51)
        values = values.clip(-reach, reach)
        ax.hist(values, bins, color=plots.BLUE, label=study.name)
        if control is not None:
            other = control.statistic.sel(test=test).to_series().dropna()
            style = {"histtype": "step", "color": plots.ORANGE, "lw": 1.4}
            ax.hist(other, bins, label="Simulated control", **style)
        for line in [-critical, critical] if signed else [critical]:
            ax.axvline(line, color=plots.INK, ls="--", lw=0.9)
        rejected = float(one.rejected.mean())
        ax.set(xlabel=label, title=f"{rejected:.0%} rejected")
    axes[0].set_ylabel("Series")
    if control is not None:
        axes[-1].legend(loc="upper right")
    return fig


three = {
    "mean": "z for the mean",
    "season": "F for the season",
    "trend": "z for a trend",
}
show(
    histograms(inside, three),
    f"""The paper's three tests, on every series. Dashed lines are the 5%
    critical values. The z-scores for the mean have a standard deviation of
    {float(z_mean.std()):.2f}, where noise would give 1.""",
    "Three histograms of test statistics, bunched near zero.",
    number="9.1",
)

# %% [markdown]
# [Figure 9.1](#fig-9-1) looks perfect, and that is the trouble. Real noise is not so well behaved: it
# would spread out to the dashed lines, and one series in twenty would cross them. A statistic that is
# far *too* close to zero is a sign that something has forced it there.
#
# Something has. The departures are themselves the residuals of a regression on a constant, a trend and
# the months of the year, and least squares leaves nothing in its residuals that its regressors could
# explain. So every departure series has no mean, no trend and no season, exactly. By
# [(9.1)](#eq-9-1), a residual is a weighted sum of such series, shifted by a month, so it has almost
# none either, *whatever $A$ and $B$ are*. We can prove the point with a model that is plainly absurd:
# one that expects every departure to be reversed next month.


# %%
def share_rejected(errors):
    tests = lrmar.residual_tests(errors.where(varies))
    return tests.rejected.mean(["category", "area"]).to_pandas()


Y = fit.departures
absurd = share_rejected((Y + 0.9 * Y.shift(time=1))[1:])
for test in ["mean", "season", "trend"]:
    print(f"The test for a {test} rejects {absurd[test]:.0%} of the series")

# %% [markdown]
# A test that passes this model can tell us nothing about ours. We need tests that can fail; and we
# need to know how often they fail when nothing is wrong.
#
# ## A control
#
# The textbook's 5% assumes that the residuals are the innovations. They are not quite, since we have
# estimated a baseline and two matrices from the same months. Rather than work out what that does to
# each test, we can measure it. We simulate a city in which the fitted model is *true*, with the real
# city's size and the posterior means of its matrices, and put it through the same steps. Whatever the
# tests find there is the doing of the method. Only what the real city shows beyond that is evidence.
#
# Simulating from a fitted model to learn how a test behaves is called a *parametric bootstrap*. Its
# Bayesian form is the *posterior predictive check*: ask whether data made by the fitted model look
# like the data that we have. The full form would simulate many cities, each from its own posterior
# draw. One city has hundreds of series, which is enough to see a large difference, though not a small
# one. If the fitted matrices were *explosive*, so that departures grew without limit, we would first
# have to shrink $A$ a little.

# %%
mean = fit.posterior.mean(["chain", "draw"])
A, B = mean.A.values, mean.B.values
root_A = np.linalg.cholesky(mean.Sigma_A.values)
root_B = np.linalg.cholesky(mean.Sigma_B.values)
radius = abs(np.linalg.eigvals(A)).max() * abs(np.linalg.eigvals(B)).max()
A = A / max(1, radius / 0.99)  # in case the fit is explosive

rng = np.random.default_rng(seed)
path = root_A @ rng.standard_normal((50 + T, K, Q)) @ root_B.T
for t in range(1, len(path)):
    path[t] += A @ path[t - 1] @ B.T

# Large counts keep rounding, and the floor at zero, out of the picture.
made = np.expm1(8 + path[50:]).clip(0).round()
control = study.counts.copy(data=made)
control_residuals = study.quick_fit(study.model, control).residuals

# %% [markdown]
# ## A check that can fail: memory
#
# Nothing in the fitting forces a series' residuals to be uncorrelated over time. Their
# *autocorrelation* at lag $j$ is the correlation between residuals $j$ months apart:
#
# $$
# r_j = \frac{\sum_t (e_t - \bar e)(e_{t-j} - \bar e)}{\sum_t (e_t - \bar e)^2} . \tag{9.3}
# $$
#
# For noise, $\sqrt n\, r_1$ is close to a standard normal, which gives one test. A faint memory spread
# over many lags could slip past it, so we also use the statistic of
# [Ljung and Box (1978)](../book/bibliography.md#ljung1978), which adds up the first six:
#
# $$
# n (n + 2) \sum_{j=1}^{6} \frac{r_j^2}{n - j} . \tag{9.4}
# $$
#
# For noise this has about a $\chi^2$ distribution with six degrees of freedom. We stop well short of
# lag 12, where fitting the monthly effects leaves a mark even on a correct model.

# %%
centred = e - e.mean("time")
total = (centred**2).sum("time", min_count=1)
r = {
    j: (centred * centred.shift(time=j)).sum("time") / total
    for j in range(1, 7)
}
ljung_box = n * (n + 2) * sum(r[j] ** 2 / (n - j) for j in r)

for test, ours in {"lag 1": r[1] * n**0.5, "Ljung-Box": ljung_box}.items():
    theirs = inside.statistic.sel(test=test)
    with claims():
        assert abs(ours - theirs).where(n >= 24).fillna(0).max() < 1e-6

# %% tags=["hide-input"]
two = {
    "lag 1": "z for the first autocorrelation",
    "Ljung-Box": "Ljung–Box statistic",
}
show(
    histograms(
        inside, two, lrmar.residual_tests(control_residuals.where(varies))
    ),
    """Tests for memory left in the residuals. The outline is the simulated
    city in which the model is true. Values beyond the edge are drawn in the
    last bar.""",
    "Two histograms of autocorrelation statistics, for the city and a control.",
    number="9.2",
)

# %% [markdown]
# If the model suited the city, the bars of [Figure 9.2](#fig-9-2) would fill the outline. Bars to the
# right of it are series whose residuals come in runs. To see which they are, and how long the runs
# last, we pool each category's areas and follow [(9.3)](#eq-9-3) out to a year.

# %%
memory = lrmar.autocorrelations(e)
control_memory = lrmar.autocorrelations(control_residuals)
study.save("residual_autocorrelations", memory)

# %% tags=["hide-input"]
order = memory.mean(axis=1).sort_values(ascending=False).index
limit = max(memory.abs().max().max(), control_memory.abs().max().max())
fig, axes = plt.subplots(1, 2, figsize=(8, 1.5 + 0.19 * K))
panels = {study.name: memory, "Simulated control": control_memory}
for ax, (title, values) in zip(axes, panels.items(), strict=True):
    values = values.stack().to_xarray().sel(category=order)
    plots.heatmap(values, ax, "Autocorrelation", limit=limit)
    ax.set(xlabel="Lag, in months", title=title)
axes[1].set(yticklabels=[], ylabel="")
fig.axes[2].set_visible(False)  # one colour bar serves both
show(
    fig,
    """Residual autocorrelations, pooled over areas, on one scale. A row that
    stays positive for many months is a slow wave that one lag cannot absorb.
    A faint negative at lag 12 is expected: fitting monthly effects makes the
    same month of different years slightly opposed.""",
    "Heatmaps of residual autocorrelation by category and lag.",
    number="9.3",
)

# %% [markdown] tags=["chicago"]
# > **In Chicago.** In [Figure 9.3](#fig-9-3) the control is nearly blank but for lag 12, and Chicago is not. The memory is not spread
# > evenly, either. The rare offences, at the bottom, have next to none: they are mostly the luck of small
# > numbers. It is strongest in large categories, and in those that depend on what the police choose to
# > look for, such as drug abuse. And it fades slowly, lasting for half a year and more. That is the mark
# > of a rate that wanders, as it would when a drug market moves or a unit changes its priorities.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        assert chains_at_worst["Worst R-hat"] < 1.03
        assert absurd[["mean", "season", "trend"]].max() < 0.01
        slow = memory.loc[:, 2:6].mean(axis=1)
        size = study.counts.mean(["time", "area"]).to_pandas()
        assert control_memory.loc[:, 2:6].mean(axis=1).abs().max() < 0.04
        assert slow[size < 1].abs().max() < 0.04
        assert slow.corr(size, method="spearman") > 0.5
        assert "Drug abuse" in slow.nlargest(3)
        assert memory.loc["Drug abuse", 6] > 0.05

# %% [markdown]
# ## Another: bias out of sample
#
# The test for a mean was useless because least squares had seen the months that we tested. It becomes
# a real test when we apply it to *forecast errors*, from a rolling evaluation. A series that fails it
# has been forecast too high, or too low, month after month.
#
# Here too we need the control. Neighbouring windows share nearly all their months, so an error in the
# fitted trend is carried from one forecast to the next, and even a true model might look biased more
# often than one time in twenty. Short chains are enough for the control's point forecasts.

# %%
real = study.backtest({"Low rank": study.model})
simulated = lrmar.backtest(
    control,
    {"Low rank": study.model},
    study.origins,
    draws=30,
    burn=20,
    seed=seed,
    progress=False,
)
errors = real.errors.sel(model="Low rank", horizon=1)
control_errors = simulated.errors.sel(model="Low rank", horizon=1)

rejected = pd.DataFrame(
    {
        "residuals": share_rejected(e),
        "residuals, control": share_rejected(control_residuals),
        "forecast errors": share_rejected(errors),
        "forecast errors, control": share_rejected(control_errors),
    }
)
study.save("residual_rejections", rejected)

# %% tags=["remove-input"]
table(
    rejected,
    ".0%",
    caption="""The share of series rejected by each test, in the real city and
    in the simulated control, where the model is true.""",
    number="9.1",
)
bias = errors.where(varies).mean(["origin", "area"]).to_pandas().dropna()
worst = bias.abs().idxmax()
say(f"""
The category with the largest mean error is {names(worst)}, at
{bias[worst]:+.2f} on the log scale. A positive error is a forecast that was
too low.
""")

# %% [markdown]
# Read [Table 9.1](#tab-9-1) in pairs of columns. The forecast errors span far fewer months than the
# residuals, so their tests for a season and for memory have little *power*: they would often miss a
# fault that was there. The row to watch among them is the mean.

# %% [markdown] tags=["chicago"]
# > **In Chicago.** The model fails both of the checks that can fail. In sample, about a third of Chicago's series keep some memory, several times
# > the control's share. Out of sample, nearly a third are biased. The control stays close to the
# > textbook's 5%, so neither failure is the doing of the method.
# >
# > One cause would explain both: series wander in ways that a parabola cannot follow. In sample, the
# > wandering shows as long memory. Out of sample it shows as bias, because the series has strayed from a
# > curve fitted to its past. If so, the categories with the most memory should also be the ones most
# > often biased.

# %% tags=["chicago"]
if study.is_chicago:
    tests = lrmar.residual_tests(errors.where(varies))
    biased = tests.rejected.sel(test="mean").mean("area").to_pandas()
    lasting = memory.loc[:, 2:6].mean(axis=1)
    common = study.counts.mean(["time", "area"]).to_pandas() >= 1
    agreement = lasting[common].corr(biased[common], method="spearman")
    print(f"Rank correlation in {common.sum()} categories: {agreement:.2f}")

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        for test in ("lag 1", "Ljung-Box"):
            assert 0.27 < rejected["residuals"][test] < 0.42
            assert rejected["residuals, control"][test] < 0.11
        ours, theirs = rejected.loc["mean"].iloc[2:]
        assert 0.27 < ours < 0.34 and theirs < 0.12
        assert agreement > 0.3

# %% [markdown] tags=["chicago"]
# > **In Chicago.** The categories with more memory do tend to be biased more often. (We count those with at least one
# > report a month in an average district.) This does not undo the paper's estimates, but it is a warning about
# > $A$ and $B$. They are the only means that the model has of following a wandering rate, so part of the persistence that they measure is
# > trend that was not removed. And if a category wanders in the whole city at once, they will record it
# > as one district leading another. We return to that [with a placebo](12_sensitivity.ipynb), and let
# > the baseline move in [the adaptive model](14_adaptive.ipynb).

# %% [markdown]
# ## Summary
#
# - In-sample residuals have no mean, trend or season because of how they were made. Those tests pass
#   even an absurd model.
# - A statistic that is far *too* close to zero signals a test with no power.
# - Autocorrelation and out-of-sample bias are checks that a model can fail.
# - A city simulated from the fitted model shows how often they fail when nothing is wrong.
#
# ## Further reading
#
# [Lütkepohl (2005)](../book/bibliography.md#lutkepohl2005) treats residual tests for vector
# autoregressions, including ones that take all the series together.
# [Gelman et al. (1996)](../book/bibliography.md#gelman1996) develop posterior predictive checks, and
# [Gelman et al. (2013)](../book/bibliography.md#gelman2013) give a chapter to checking a model.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# Run the tests on the departures themselves, which are the residuals of a model with $A = B = 0$. Which
# tests notice that the dynamics are missing?

# %% tags=["solution"]
nothing = share_rejected(fit.departures)
both = {"no dynamics": nothing, "fitted model": rejected["residuals"]}
table(pd.DataFrame(both), ".0%")
with claims(study.counts):
    assert nothing[["mean", "season", "trend"]].max() < 0.01
say(f"""
Only the two tests for memory can notice. Without dynamics, the first
autocorrelation is rejected in {nothing["lag 1"]:.0%} of the series, against
{rejected["residuals"]["lag 1"]:.0%} with them. The paper's three tests cannot
tell the two models apart.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# A test must pass when it should, and fail when it should. Simulate a city with true ranks (3, 2) and
# strong dynamics. Fit it at those ranks and at (1, 1), and see how often each test rejects.

# %% tags=["solution"]
city = lrmar.simulate(214, 12, 10, (3, 2), persistence=0.9, seed=0)
shares = {}
for ranks in [(3, 2), (1, 1)]:
    trial = study.quick_fit(lrmar.Model(ranks), city.counts)
    tests = lrmar.residual_tests(trial.residuals).rejected
    shares[str(ranks)] = tests.mean(["category", "area"]).to_pandas()
table(pd.DataFrame(shares), ".0%", caption="Simulated: shares rejected.")
with claims():
    assert shares["(3, 2)"]["lag 1"] < 0.12 < shares["(1, 1)"]["lag 1"]
say("""
At the true ranks, the tests for memory reject at roughly their nominal rate.
With too few channels they reject far more often. The paper's three tests pass
both fits.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (hard)
#
# The model assumes normal innovations. Compute the skewness and the excess kurtosis of each series'
# residuals with `scipy.stats`; both are zero for a normal distribution. Group them by mean count. Where
# does the assumption fail, and why?
#
# <details><summary>Hint</summary>
#
# `e.stack(series=["category", "area"])` gives a column for each series, and `pd.cut` groups their mean counts. Think
# of a series that is nearly always zero.
#
# </details>

# %% tags=["solution"]
flat = e.stack(series=["category", "area"]).dropna("series", how="all")
mean_count = study.counts.mean("time").stack(series=["category", "area"])
shape = pd.DataFrame(
    {
        "skewness": stats.skew(flat.values, nan_policy="omit"),
        "excess kurtosis": stats.kurtosis(flat.values, nan_policy="omit"),
    }
)
groups = pd.cut(
    mean_count.sel(series=flat.series).values,
    [0, 0.3, 3, 30, np.inf],
    labels=["under 0.3", "0.3 to 3", "3 to 30", "over 30"],
)
typical = shape.groupby(groups, observed=True).median()
table(typical.rename_axis("mean count"), ".1f")
say("""
It fails in the smallest counts. A series that is usually 0 and sometimes 1
has a floor and a long upper tail, and is nothing like a normal. Forecast
intervals must treat small counts as counts.
""")

# %% tags=["solution", "chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        assert (
            typical.skewness["under 0.3"] > 2 > 1 > typical.skewness[1:].max()
        )

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (medium, pencil and paper)
#
# One series of departures $y_1, \dots, y_T$ sums to zero, as least squares ensures. Its residuals are
# $e_t = y_t - a\, y_{t-1}$ for $t = 2, \dots, T$, with any $a$ you like. Find their sum. Roughly how large
# is the $z$ of [(9.2)](#eq-9-2), and what happens to it as the series grows longer?

# %% [markdown] tags=["solution"]
# The $y_t$ from 2 to $T$ sum to $-y_1$, and those from 1 to $T - 1$ sum to $-y_T$. So the residuals sum
# to $a\, y_T - y_1$, and $z = (a\, y_T - y_1) / (s \sqrt n)$. The top is about as large as one residual, so
# $z$ is about $1/\sqrt n$: 0.07 for 200 months. More data make the test *less* likely to reject, whether
# $a$ is right or wrong.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (medium, interpretation)
#
# For a year, the forecasts of weapons offences in one district have been too low in every month. A
# commander reads this as twelve separate pieces of bad news. Another says that with 600 series, one was
# bound to fail the test. What would you tell them?

# %% [markdown] tags=["solution"]
# Neither is right. If errors were independent, twelve of one sign would happen in one series in 2,048,
# so among 600 it would be unusual but no marvel. But errors are not independent when a rate has moved
# and the baseline has not followed. The likeliest reading is one piece of news, counted twelve times:
# the rate rose about a year ago. Whether that was more weapons or more searches, the reports cannot
# say. See whether other districts show the same, ask what changed, and use a baseline that adapts.
