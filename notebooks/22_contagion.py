# ---
# jupyter:
#   lrmar:
#     needs: [chicago, london]
#     report: true
# ---

# %% [markdown]
# # Contagion, or a shared cause?
#
# Burglary rises in one district, and a month later it is high next door. Did it spread? Perhaps the burglars
# moved on, or others copied them. That would be *contagion*, and it would mean that stopping a crime in one place
# prevents another elsewhere. Or perhaps something touched both districts at once, such as a factory's closing, and
# it is still at work a month later. That would be a *shared cause*, and then policing one district would do
# nothing for the other.
#
# The models so far cannot tell these stories apart, and there is a simple reason. They treat a month's count as the
# state of the district, when it is only a noisy measurement of that state. In this chapter we see how such noise
# manufactures contagion where there is none. Then we build a model that allows for the noise, test it where we know
# the truth, and ask it the question with which the book began.
#
# **What you will learn**
#
# - why counting noise hides persistence, and makes a neighbour look like a cause;
# - how to write a state-space model for the rates behind the counts, and how Laplace's approximation fits it;
# - how much contagion is left once the noise is allowed for, and what that estimate can miss;
# - which categories move together, whatever their size.
#
# You need [the placebo cities](12_sensitivity.ipynb). It helps to have met the Kalman filter in
# [the adaptive model](14_adaptive.ipynb), and the CAR in [the chapter on errors](16_errors.ipynb).

# %% tags=["parameters"]
data = None  # Chicago if you have fetched it, and otherwise Toronto
rank_a = None  # the ranks of A and B; None chooses them from the data
rank_b = None
seed = 0

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import integrate, optimize, stats

import lrmar
from lrmar import plots
from lrmar.analysis.latent.dynamics import MOST_AREAS
from lrmar.analysis.sensitivity import findings
from lrmar.data.locations import available, london_files
from lrmar.notebook import claims, names, say, show, table
from lrmar.study import Study
from lrmar.study.sharing import shared
from lrmar.support.resources import bundled

study = Study(globals())
rng = np.random.default_rng(seed)

# %% [markdown]
# ## Noise hides persistence
#
# Start with one simulated district that averages 20 burglaries a month. Its *rate* is the number that we should
# expect in a given month, if we knew everything about the conditions there. Let $x_t$ be the log of the rate, less
# its mean, and let it follow an AR(1), $x_t = \rho\, x_{t-1} + e_t$, with a *persistence* of $\rho = 0.8$. We never
# see $x_t$, so it is called *latent*. We see a Poisson count drawn at that rate.


# %%
def autoregression(M, innovations):
    """Return x, where x[t] = M x[t - 1] + innovations[t]."""
    x = innovations.copy()
    for t in range(1, len(x)):
        x[t] += M @ x[t - 1]
    return x


rho, sd, mean = 0.8, 0.15, 20
e = rng.normal(0, sd * np.sqrt(1 - rho**2), (50_000, 2))
x = autoregression(rho * np.eye(2), e)  # we shall need a second district
y = rng.poisson(mean * np.exp(x)) / mean - 1

# %% [markdown]
# Here $y_t$ is the count's relative departure from its mean. It is close to $x_t$ plus counting noise, and since a
# Poisson count's variance equals its mean, that noise has a variance of about $1/20$. The share of the variance of
# $y_t$ that comes from the rate is called its *reliability*, $\kappa$. The noise is new every month, so it adds to the
# variance of $y_t$ and adds nothing to its covariance with the past. Every autocorrelation is therefore
# multiplied by the same factor:
#
# $$
# \operatorname{corr}(y_t,\, y_{t-h}) = \kappa\, \rho^h, \qquad
# \kappa = \frac{\operatorname{var} x}{\operatorname{var} x + 1/20} . \tag{22.1}
# $$

# %%
kappa = sd**2 / (sd**2 + 1 / mean)
lags = np.arange(1, 9)
observed = np.array([pd.Series(y[:, 0]).autocorr(h) for h in lags])
print(f"Reliability: {kappa:.2f}")
print(f"Autocorrelation at lag 1: {observed[0]:.2f}")
print(f"Lag 2 divided by lag 1: {observed[1] / observed[0]:.2f}")
with claims():
    assert np.allclose(observed, kappa * rho**lags, atol=0.025)

# %% tags=["hide-input"]
fig, (left, right) = plt.subplots(1, 2, figsize=(8, 2.9), width_ratios=[3, 2])
left.plot(mean * (1 + y[:120, 0]), ".", color=plots.INK, ms=4, label="Count")
left.plot(mean * np.exp(x[:120, 0]), color=plots.RED, label="Rate")
left.set(xlabel="Month", ylabel="Reports", ylim=(0, None))
left.legend(ncols=2, loc="lower left")
right.plot(lags, rho**lags, color=plots.RED, label="Rate")
right.plot(lags, observed, "o", color=plots.INK, ms=4, label="Count")
right.plot(lags, kappa * rho**lags, color=plots.GREY, label="Formula")
right.set(xlabel="Lag (months)", ylabel="Autocorrelation", ylim=(0, 1))
right.legend()
show(
    fig,
    """Simulated data. Left: ten years of a rate, and the counts drawn from it. Right: the counts' autocorrelations
    are far lower than the rate's, but they die away at the same pace.""",
    "A smooth rate among scattered counts, and two curves of autocorrelation that decay alike from different heights.",
    number="22.1",
)

# %% [markdown]
# An autoregression on these counts would report a persistence of about a quarter, when the truth is 0.8. This is
# *attenuation*, and more data will not cure it: we used 50,000 months. But [Figure 22.1](#fig-22-1) also shows the
# way out. The noise lowers the curve without changing how fast it decays, so the ratio of one autocorrelation to
# the one before is still $\rho$. The persistence can be recovered, if we use more than one lag.
#
# ## Why a neighbour looks like a cause
#
# Now add a second district, whose innovations have a correlation of $r$ with those of the first. Neither district
# has any effect on the other. Regress the first one's count on both of last month's counts:
# $y_{1,t} = a\, y_{1,t-1} + b\, y_{2,t-1} + \text{error}$. Surely $b$ is zero?
#
# It is not. To forecast the first district we want last month's *rate*, and its own count is a poor measurement of
# that. The neighbour's rate is correlated with it, so the neighbour's count is a second measurement, with
# independent noise. A regression uses both. Solving its two normal equations (Exercise 2) gives
#
# $$
# b = \rho\; \frac{r\, \kappa\, (1 - \kappa)}{1 - r^2 \kappa^2} . \tag{22.2}
# $$

# %%
r = 0.5
x = x @ np.linalg.cholesky([[1, r], [r, 1]]).T  # the rates now correlate
y = rng.poisson(mean * np.exp(x)) / mean - 1

on_counts = np.linalg.lstsq(y[:-1], y[1:, 0])[0][1]
on_rates = np.linalg.lstsq(x[:-1], x[1:, 0])[0][1]
formula = rho * r * kappa * (1 - kappa) / (1 - r**2 * kappa**2)
print(f"b from the counts: {on_counts:.2f}; the formula gives {formula:.2f}")
print(f"b from the rates themselves: {on_rates:z.2f}")
with claims():
    assert abs(on_counts - formula) < 0.02 and abs(on_rates) < 0.01

# %% [markdown]
# Look at what [(22.2)](#eq-22-2) needs. The false coefficient vanishes if the rates have no persistence
# ($\rho = 0$), if the neighbours share nothing ($r = 0$), or if there is no noise ($\kappa = 1$). Monthly crime
# counts usually have all three ingredients.
#
# The neighbour really does improve the forecast, so its count *Granger-causes* ours, which is the textbook's name
# for helping to predict. The mistake is to read that as an effect. And the second line of output shows the remedy:
# among the rates, the false coefficient is gone. So we should put the autoregression on the rates.
#
# ## A model of the rates
#
# A *state-space model* has two equations: one says how a hidden state moves, and the other how we observe it. We
# take one category at a time. The state $x_t$ is a vector with an entry for each area, and it moves by
#
# $$
# x_t = \rho\, x_{t-1} + \gamma\, W x_{t-1} + e_t, \qquad e_t \sim N\bigl(0,\ \sigma^2 C(\lambda)\bigr). \tag{22.3}
# $$
#
# The matrix $W$ replaces each area's value by the mean of its neighbours' values. $C(\lambda)$ is the correlation
# matrix of a conditional autoregression (CAR) on the same map. Each of our stories now has a parameter of its own.
#
# - $\rho$ is **persistence**: how much of an area's own departure is left a month later. A departure halves in
#   $\log(1/2) / \log \rho$ months, which is its *half-life*.
# - $\gamma$ is **contagion**. If $\gamma = 0.1$ and all its neighbours are 10% above their usual rates, an area's
#   rate rises by 1% next month. A negative $\gamma$ is *displacement*.
# - $\lambda$ is **sharing**: how far neighbours have the same innovations in the same month. At 0 they are
#   independent, and near 1 whole regions move together.
#
# The second equation says how the count $c_{qt}$ in area $q$ arises:
#
# $$
# \begin{gathered}
# \mu_{qt} = \exp(s_{qt} + u_t + x_{qt}), \\
# c_{qt} \sim \text{negative binomial}, \\ \operatorname{E} c_{qt} = \mu_{qt}, \quad
# \operatorname{var} c_{qt} = \mu_{qt} + \alpha\, \mu_{qt}^2 .
# \end{gathered} \tag{22.4}
# $$
#
# Here $s_{qt}$ is the area's own quadratic trend and season. The citywide term $u_t$ is free to take any value in
# each month, so whatever moves the whole city, from the weather to a change in recording, plays no part in what
# follows. At $\alpha = 0$ the count is Poisson. The *overdispersion* $\alpha$ allows for extra noise that lasts only
# a month, as when one raid produces ten reports. The paper mentions such count likelihoods, and sets them aside in
# favour of $\log(1 + \text{count})$.
#
# How can the data tell $\gamma$ from $\lambda$? Picture two patterns on the map. In a *regional* pattern,
# neighbours are high together, so $Wx \approx x$, and the pattern decays by $\rho + \gamma$ a month. In a
# *chequered* pattern, high areas have low neighbours, so $Wx \approx -x$, and it decays by $\rho - \gamma$. Sharing
# makes regional patterns **larger**. Contagion makes them **last longer**. All our evidence about contagion comes
# from that difference, and we shall see that it is also the method's weak point.
#
# ### The likelihood
#
# The probability of the counts is an integral over all the rates that might have produced them. It has no formula.
# *Laplace's approximation* finds the peak $\hat x$ of the integrand $e^{f(x)}$, and replaces the integrand by the
# normal curve that has the same height and curvature there. For one count, that gives
#
# $$
# \int e^{f(x)}\, dx \;\approx\; e^{f(\hat x)} \sqrt{\frac{2\pi}{-f''(\hat x)}} . \tag{22.5}
# $$
#
# We try it on a month with only three reports, where two were expected.


# %%
def f(x):
    """Return the log of p(count | x) p(x)."""
    log_likelihood = stats.poisson.logpmf(3, 2 * np.exp(x))
    return log_likelihood + stats.norm.logpdf(x, 0, 0.3)


peak = optimize.minimize_scalar(lambda x: -f(x)).x
curvature = 2 * np.exp(peak) + 1 / 0.3**2  # minus the second derivative
laplace = np.exp(f(peak)) * np.sqrt(2 * np.pi / curvature)
exact, _ = integrate.quad(lambda x: np.exp(f(x)), -3, 3)
print(f"Laplace: {laplace:.4f}; numerical integration: {exact:.4f}")
with claims():
    assert np.isclose(laplace, exact, rtol=0.005)

# %% [markdown]
# A whole category has thousands of latent rates, and the curvature becomes a matrix. But each month's state depends
# only on the month before, so a Kalman smoother can handle that matrix in one pass forwards and one backwards.
# `lrmar.latent_dynamics` does this, and searches for the five parameters that make the counts most probable. It
# integrates out the trends and the citywide term along with the rates, because a trend that was fitted and removed
# beforehand would take some of the persistence with it. The standard errors come from the curvature of the likelihood
# at its maximum. In simulations they proved too small for rare categories, so the function widens them where the
# signal is weak.
#
# ## A test with known truth
#
# Before trusting a new instrument, we point it at something that we have measured already. Here are nine simulated
# cities, each with 16 areas in a ring and 80 reports a month in each. All have persistent rates and shared
# innovations. Three have no contagion, three have $\gamma = 0.15$, and three have $\gamma = -0.15$.

# %%
truths = np.repeat([0, 0.15, -0.15], 3)
blank = lrmar.simulate(180, len(truths), 16).counts  # a "category" for each
I = np.eye(16)
W = (np.roll(I, 1, axis=0) + np.roll(I, -1, axis=0)) / 2
ring = pd.DataFrame(2 * W, blank.area.values, blank.area.values)

C = np.linalg.inv(I - 0.7 * W)  # a CAR, with a sharing of 0.7
root = np.linalg.cholesky(0.01 * C / C[0, 0])


def ring_city(gamma):
    e = rng.standard_normal((180, 16)) @ root.T
    return rng.poisson(80 * np.exp(autoregression(0.75 * I + gamma * W, e)))


rings = blank.copy(data=np.stack([*map(ring_city, truths)], axis=1))
recovered = shared(lrmar.latent_dynamics, rings, ring)

# %% [markdown]
# For comparison we run the obvious regression. It takes off trend, season and the citywide mean, and regresses each
# area on its own last month and on the mean of its neighbours' last month.


# %%
def regression(counts, borders):
    """Return each category's neighbours' coefficient and its 95% margin."""
    borders = borders.to_numpy()
    W = borders / borders.sum(axis=1, keepdims=True).clip(1)
    departures = np.log1p(counts) - lrmar.baseline(counts)
    local = (departures - departures.mean("area")).fillna(0)
    rows = []
    for Y in local.values.swapaxes(0, 1):
        around = Y @ W.T
        around -= around.mean(axis=1, keepdims=True)
        X = np.column_stack([Y[:-1].ravel(), around[:-1].ravel()])
        inverse = np.linalg.pinv(X.T @ X)
        slopes = inverse @ X.T @ Y[1:].ravel()
        variance = np.var(Y[1:].ravel() - X @ slopes) * inverse[1, 1]
        rows.append([slopes[1], 1.96 * np.sqrt(variance)])
    return pd.DataFrame(rows, counts.category.values, ["slope", "margin"])


naive = regression(rings, ring)
with claims():
    assert (naive.slope > naive.margin)[truths == 0].all()
    assert (naive.slope > truths + 0.07).all()
    assert np.allclose(recovered.contagion, truths, atol=0.08)

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(8, 3))
place = np.arange(9) + np.arange(9) // 3
ends = recovered[["contagion_lower", "contagion_upper"]].to_numpy().T
ax.hlines(truths, place - 0.5, place + 0.5, plots.INK, lw=1, label="Truth")
ax.errorbar(
    place - 0.12,
    naive.slope,
    naive.margin,
    fmt="o",
    ms=4,
    color=plots.GREY,
    label="Regression on counts",
)
ax.errorbar(
    place + 0.12,
    recovered.contagion,
    np.abs(ends - recovered.contagion.to_numpy()),
    fmt="o",
    ms=4,
    color=plots.RED,
    label="Model of the rates",
)
ax.axhline(0, color=plots.GREY, lw=0.5, ls=":")
ax.set_xticks(place[1::3], ["No contagion", "Contagion", "Displacement"])
ax.set_ylabel("Neighbours' coefficient")
fig.legend(loc="outside lower center", ncols=3)
show(
    fig,
    """Simulated data. Two estimates of contagion in each of nine cities, with 95% intervals. The regression is too
    high in every case, and the model of the rates is close to the truth.""",
    "Estimates with intervals for nine simulated cities, beside horizontal lines for the true values.",
    number="22.2",
)

# %% [markdown]
# In [Figure 22.2](#fig-22-2) the regression finds contagion where there is none. Worse, where the rates really are
# displaced, its upward bias hides most of the displacement. The model of the rates gets all three cases right.
#
# Nine cities cannot tell us whether a 95% interval deserves its name. That takes hundreds, and too long for a
# chapter, so we read the results of the script `benchmarks/latent.py`, which are stored with the package. It
# simulates from [(22.3)](#eq-22-3) and [(22.4)](#eq-22-4), with the maps and the sizes of real categories. Its draws are
# not the ones on which the widening was chosen.

# %%
stored = pd.read_csv(bundled("data") / "latent_benchmark.csv")


def results_of(experiment):
    rows = stored[stored.experiment == experiment]
    return rows.pivot_table("value", "case", "measure", sort=False)


trials = results_of("coverage")

# %% tags=["remove-input"]
cases = {
    "Burglary, 0": "Burglary, γ = 0",
    "Burglary, 0.1": "Burglary, γ = 0.1",
    "Burglary, -0.1": "Burglary, γ = −0.1",
    "Larceny": "Larceny, γ = 0",
    "Criminal sexual abuse": "Criminal sexual abuse, γ = 0",
    "Liquor licence": "Liquor licence, γ = 0",
    "Break-in at home": "Toronto break-ins, γ = 0",
}
rows = trials.loc[list(cases)].rename(cases).rename_axis("Simulated like")
shown = {
    "mean estimate": rows.contagion,
    "interval holds the truth": rows.covers_contagion,
    "interval excludes zero": rows.above + rows.below,
}
table(
    pd.DataFrame(shown),
    dict.fromkeys(shown, ".0%") | {"mean estimate": ".3f"},
    caption=f"""Simulated data, from `benchmarks/latent.py`: estimates of contagion in {rows.cities.min():.0f} cities a
    row. The categories are Chicago's unless marked, and have from {rows["size"].min():.0f} to {rows["size"].max():.0f}
    reports in an area and month.""",
    number="22.1",
)
fooled = trials.loc["Burglary, 0, regression"]
power = trials.above["Burglary, 0.1"], trials.below["Burglary, -0.1"]
say(f"""
The intervals in [Table 22.1](#tab-22-1) hold the truth at least {rows.covers_contagion.min():.0%} of the time. In a
category of burglary's size, contagion of ±0.1 is detected in {min(power):.0%} of cities or more. The regression, given the
cities of the first row, reports contagion in {fooled.above:.0%} of them, with a mean coefficient of {fooled.contagion:.2f}.
""")
with claims():
    assert rows.covers_contagion.min() >= 0.9 and min(power) >= 0.7

# %% [markdown]
# ## The real city
#
# Now we fit every category of the real counts. A rare category may be nearly all counting noise, and then the
# function says that it has too little signal, and gives no number. It also *pools* the others, by a random-effects
# meta-analysis: a weighted mean, whose interval allows for real differences between the categories.

# %%
counts = study.counts
Q = counts.sizes["area"]

borders = None
if study.outlines is not None and Q >= 3:
    borders = lrmar.adjacency(study.outlines, counts.area.values)
    if borders.to_numpy().sum() in (0, Q * (Q - 1)):
        borders = None  # neighbours cannot be compared with other areas

known = pd.DataFrame()
if Q <= MOST_AREAS:
    dynamics = shared(lrmar.latent_dynamics, counts, borders)
    pooled = pd.Series(dynamics.attrs["pooled"])
    known = dynamics[dynamics.note == ""]
    study.save("latent_dynamics", dynamics)
    study.save("latent_pooled", pooled.rename_axis("name").rename("value"))

mapped = borders is not None and len(known) > 0
if mapped:
    plain = regression(counts, borders).loc[known.index]

# %% tags=["hide-input"]
TITLES = {
    "persistence": "Persistence, ρ",
    "sharing": "Sharing, λ",
    "contagion": "Contagion, γ",
}


def forest(found, plain):
    """Draw each category's estimates, with the pooled ones at the bottom."""
    rows = found[found.note == ""].sort_values("persistence")
    last = pd.DataFrame([found.attrs["pooled"]], ["Pooled"])
    both = pd.concat([rows, last])
    drawn = [name for name in TITLES if both[name].notna().any()]
    fig, (axes,) = plt.subplots(
        1,
        len(drawn),
        figsize=(8, 1.4 + 0.2 * len(both)),
        sharey=True,
        squeeze=False,
        width_ratios=[1, 1, 1.7][: len(drawn)],
    )
    place = np.append(np.arange(len(rows)), len(rows) + 0.5)
    for ax, name in zip(axes, drawn, strict=True):
        ends = both[f"{name}_lower"], both[f"{name}_upper"]
        ax.hlines(place, *ends, plots.RED, lw=1.2)
        style = {"color": plots.RED, "ms": 4, "label": "Model of the rates"}
        ax.plot(rows[name], place[:-1], "o", **style)
        ax.plot(last[name], place[-1], "D", color=plots.RED, ms=4)
        ax.axvline(0, color=plots.INK, lw=0.6)
        ax.grid(axis="y", color="#EEEEEE", lw=0.6)
        ax.set(title=TITLES[name], axisbelow=True)
        ax.tick_params(axis="y", length=0)
    if plain is not None:
        furthest = max(rows.contagion.abs().max(), plain.slope.abs().max())
        ax.set_xlim(np.clip(ax.get_xlim(), -furthest - 0.1, furthest + 0.1))
        style = {"color": plots.INK, "ms": 4, "label": "Regression on counts"}
        ax.plot(plain.slope[rows.index], place[:-1], "x", **style)
        handles = ax.get_legend_handles_labels()
        fig.legend(*handles, loc="outside lower center", ncols=2)
    ax.set_yticks(place, [plots.wrap(label, 40) for label in both.index])
    ax.set_ylim(place[-1] + 0.8, -0.8)
    return fig


def between(row, name, form=".2f"):
    return f"{row[name + '_lower']:z{form}} to {row[name + '_upper']:z{form}}"


def describe(found, plain):
    """Put the estimates into words."""
    rows, mean = found[found.note == ""], found.attrs["pooled"]
    say(f"""
    The model gives numbers for {len(rows)} of the {len(found)} categories. Their pooled persistence is
    {mean["persistence"]:.2f} ({between(mean, "persistence")}), which is a half-life of {mean["half_life"]:.1f} months.
    """)
    if plain is None:
        say(
            "Sharing and contagion are left out. They need a map, in which some areas are neighbours and some are not."
        )
        return
    excludes = mean["contagion_lower"] > 0 or mean["contagion_upper"] < 0
    say(f"""
    The pooled sharing is {mean["sharing"]:.2f} ({between(mean, "sharing")}). **The pooled contagion is
    {mean["contagion"]:z.2f}, and its interval of {between(mean, "contagion")} {"excludes" if excludes else "includes"}
    zero.** The regression on counts gives a positive coefficient, with an interval that excludes zero, in
    {(plain.slope > plain.margin).sum()} of these categories. The model of the rates does so in
    {(rows.contagion_lower > 0).sum()}, and gives a negative one in {(rows.contagion_upper < 0).sum()}.
    """)


if Q > MOST_AREAS:
    say(f"The model takes at most {MOST_AREAS} areas, so it is left out here.")
elif known.empty:
    say(f"No category gets a number here ({names(dynamics.note.unique())}).")
else:
    show(
        forest(dynamics, plain if mapped else None),
        """Estimates for each category that has enough signal, with 95% intervals, and the pooled estimates. A very
        long interval may run off its panel.""",
        "Dots with intervals for each category, in one panel for each parameter.",
        number="22.3",
    )
    describe(dynamics, plain if mapped else None)

# %% [markdown] tags=["chicago"]
# > **In Chicago.** Read [Figure 22.3](#fig-22-3) from left to right. **Local rates are very persistent.** A
# > district that is above its trend stays there for many months, which the counting noise had hidden from us.
# > **Neighbours share their innovations**, most plainly in vehicle theft, robbery and larceny. Those are the
# > ingredients of false contagion, and the crosses in the last panel show it: by the regression, crime seems to
# > spread in two categories out of three.
# >
# > **Once the noise is allowed for, little contagion is left.** The estimates fall on both sides of zero, and
# > their mean is close to it. Burglary, aggravated assault, and kidnapping and child harm have intervals above zero.
# > Before making anything of those three, we should see how often the model raises a false alarm.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        assert pooled.half_life > 4 and pooled.sharing_lower > 0.4
        assert (
            -0.04 < pooled.contagion_lower < 0 < pooled.contagion_upper < 0.05
        )
        assert (
            known.sharing_lower[["Motor vehicle theft", "Robbery", "Larceny"]]
            > 0.55
        ).all()
        assert 0.6 < (plain.slope > plain.margin).mean() < 0.75
        assert set(known.index[known.contagion_lower > 0]) == {
            "Burglary",
            "Aggravated assault",
            "Kidnapping and child harm",
        }

# %% [markdown] tags=["book"]
# ## London, a second test
#
# A result from one city may be an accident of its map or its police. London has other offences, other years and
# larger counts. If you have [its files](../book/data_sources.md), the next cell reads them as
# [the chapter on London](18_london.ipynb) does, and fits the same model with nothing changed. An early trial
# of the model used London too, so this is a second test, but not a blind one.

# %% tags=["book"]
has_london = available("london")
if has_london:
    files, shapefile = london_files()
    older = {"MajorText": "Group", "BoroughName": "BOCU"}
    older["MinorText"] = "SubGroup"
    tables = [pd.read_csv(file).rename(columns=older) for file in files]
    with warnings.catch_warnings(action="ignore", category=lrmar.DataWarning):
        london = lrmar.read_counts(tables, category="Group", area="BOCU")
        odd = lrmar.irregular_labels(london).groupby("kind").name.agg(list)
        london = london.drop_sel(odd.to_dict())
        boroughs = lrmar.adjacency(lrmar.load_boundaries(shapefile, london))
    london = london.sel(area=list(boroughs.index))
    london["category"] = london.get_index("category").str.capitalize()
    second = shared(lrmar.latent_dynamics, london, boroughs)

# %% tags=["book", "remove-input"]
if has_london:
    abroad = second.attrs["pooled"]
    london_plain = regression(london, boroughs)[second.note == ""]
    describe(second, london_plain)
    say("""
    With the files that the book used, which end in October 2024, London tells the same story as Chicago. Rates persist,
    neighbours share their innovations, and the contagion that a regression finds mostly disappears.
    """)
    with claims(london):
        assert (
            -0.04
            < abroad["contagion_lower"]
            < 0
            < abroad["contagion_upper"]
            < 0.05
        )
        assert abroad["persistence"] > 0.8 and abroad["sharing_lower"] > 0.4
else:
    say("London's files have not been downloaded, so this test is left out.")

# %% [markdown]
# ## What could fool the model?
#
# So far we have tested the model on cities that obey it. Real cities do not, so we now try some that break its
# assumptions. The simulated results in this section come from `benchmarks/latent.py`, and use Chicago's map and sizes.
#
# ### Two time scales
#
# The model sees contagion whenever regional patterns last longer than chequered ones. But suppose that a whole side
# of the city changes slowly, with its housing or its jobs, while each district also has brief troubles of its own.
# Then regional patterns last longer, and nothing has spread. To allow for this, `slow=True` adds a second latent term
# to [(22.4)](#eq-22-4), with a half-life of about two years, its own sharing, and no contagion.

# %% tags=["remove-input"]
scales = results_of("scales")
labels = [
    (truth, terms)
    for truth in ("0", "0.1")
    for terms in ("one term", "two terms")
]
rows = scales.loc[[", ".join(pair) for pair in labels]]
shown = {
    "cities": rows.cities.astype(int),
    "mean estimate": rows.contagion,
    "interval above zero": rows.above,
}
table(
    pd.DataFrame(shown).set_axis(
        pd.MultiIndex.from_tuples(labels, names=["True γ", "Fitted with"])
    ),
    {"mean estimate": ".2f", "interval above zero": ".0%"},
    caption="Simulated cities of burglary's size, with a slow regional term beside a quick local one.",
    number="22.2",
)
with claims():
    assert (
        scales.above["0, one term"] > 0.3
        and scales.above["0, two terms"] <= 0.1
    )
    assert scales.above["0.1, two terms"] < 0.7

# %% [markdown]
# The first row of [Table 22.2](#tab-22-2) is a warning: two time scales do imitate contagion. The slow term removes
# the false alarms, but it also makes real contagion harder to detect. So a positive $\gamma$ should be read as an upper
# bound. One that survives the slow term is better evidence, though still not proof, since the slow term too may have
# the wrong shape (Exercise 4). We refit every category whose interval lay above zero.

# %%
suspects = {}
if mapped:
    suspects[study.name] = counts, borders, dynamics

# %% tags=["book"]
if has_london:
    suspects["London"] = london, boroughs, second

# %%
refits = {}
for label, (city, its_map, found) in suspects.items():
    positive = found.contagion[found.contagion_lower > 0]
    if len(positive):
        chosen = city.sel(category=positive.index)
        again = shared(lrmar.latent_dynamics, chosen, its_map, slow=True)
        refits[label] = again.assign(before=positive)

# %% tags=["remove-input"]
if refits:
    slow = pd.concat(refits, names=["city"])
    study.save("latent_slow_term", slow)
    columns = {
        "before": "γ, one term",
        "contagion": "γ, two terms",
        "contagion_lower": "lower",
        "contagion_upper": "upper",
    }
    table(
        slow[list(columns)].rename(columns=columns),
        ".2f",
        "Contagion with and without a slow term. A dash means that the quick term has too little signal left.",
    )
    survivors = slow.index[slow.contagion_lower > 0]
    say(f"""
    With the slow term, the interval still lies above zero for {names(survivors.get_level_values(1))}. We refitted
    only the highest of many estimates, so even a survivor is a lead to follow up, and not a finding.
    """)
else:
    say("Here there is no such category.")

# %% [markdown] tags=["chicago"]
# > **In Chicago.** Burglary's estimate hardly moves, but its interval widens to include zero, so we can neither
# > confirm nor dismiss it. Kidnapping and child harm survives. That is a small category, with about six reports in
# > a district and month, and we know of no reason why it should spread.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        here = refits[study.name]
        assert abs(here.contagion["Burglary"] - here.before["Burglary"]) < 0.02
        assert list(here.index[here.contagion_lower > 0]) == [
            "Kidnapping and child harm"
        ]

# %% [markdown]
# ### Placebo cities
#
# A [regional placebo](12_sensitivity.ipynb) is a harder test than our rings. It has shared innovations and no
# contagion, but its rates mix four time scales, and its correlations are not those of a CAR.

# %% tags=["remove-input"]
each, whole = (results_of("placebos").loc[k] for k in ("categories", "pooled"))
say(f"""
In {whole.cities:.0f} simulated placebos of Chicago, the interval for contagion lay above zero in {each.above:.0%} of the categories,
and below zero in {each.below:.0%}, where each should be 2.5%. The pooled estimates ran from {whole.lowest:.2f} to {whole.highest:.2f}.
So when the model is only roughly right, its estimate can be off by a few hundredths, which is more than its intervals
allow for. **An estimate of that size, of either sign, is no evidence that anything spreads.** By the same token, an
estimate of zero cannot rule out contagion of that size.
""")
with claims():
    assert each.below > 0.05 and -0.04 < whole.lowest < whole.highest < 0

# %% [markdown] tags=["chicago"]
# > **In Chicago.** The real pooled estimate is a little above those of all the placebos, by 0.02 to 0.04. So a small
# > amount of contagion is possible. Slow regional change, which the placebos lack, would give the same excess.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        assert pooled.contagion - whole.highest > 0.01
        assert pooled.contagion - whole.lowest < 0.045

# %% [markdown] tags=["book"]
# ### Forecasts of months that it has not seen
#
# A term that describes something real should help to forecast. The script estimates the parameters of Chicago's
# ten largest categories without their last 24 months, and forecasts each of those months from the one before. The *log
# score* is the log of the probability that the model gave to all the districts' counts together. The *deviance*
# measures the error of its point forecast of each district's share.

# %% tags=["book", "remove-input"]
gains = results_of("forecasts").rename(
    {
        "sharing against neither": "Sharing alone",
        "contagion against neither": "Contagion alone",
        "both against sharing": "Contagion, given sharing",
    }
)
shown = {
    heading: [
        f"{row[name]:z{form}} ({between(row, name, form)})".replace("-", "−")
        for _, row in gains.iterrows()
    ]
    for heading, name, form in [
        ("Log score (higher is better)", "log_score", ".2f"),
        ("Deviance (lower is better)", "deviance", ".1%"),
    ]
}
table(
    pd.DataFrame(shown, gains.index.rename("Term added")),
    caption="""The change from adding each spatial term, in the average category and month of Chicago, with 95%
    intervals. From `benchmarks/latent.py`.""",
    number="22.3",
)
with claims():
    assert (gains.log_score_lower > 0).tolist() == [True, False, False]
    assert (gains.deviance_upper > 0).all()

# %% [markdown] tags=["book"]
# In [Table 22.3](#tab-22-3), sharing improves the log score a little, and contagion does not. Neither makes a
# detectable difference to the point forecasts.

# %% [markdown]
# ### Displacement that lasts one month
#
# In our model, displacement moves the neighbours' *rates*, and so it persists. [Equation (20.3)](20_spillovers.ipynb#eq-20-3)
# describes another kind: a share of the reports that go missing in one area turn up next door a month later, once,
# and the rates go on as before. The script plants that in regional placebos, and gives every method the same cities.

# %% tags=["remove-input"]
planted = results_of("displacement")
planted.index = planted.index.str.split(": ", expand=True)
methods = {
    "average spillover": "Average spillover",
    "contrast, regional": "Neighbours' contrast",
    "regression": "Regression on counts",
    "latent rates": "Model of the rates",
}
detected = planted.below.unstack().loc[planted.index.unique(0), list(methods)]
table(
    detected.rename(columns=methods).rename_axis("Displaced"),
    ".0%",
    caption=f"""Simulated data: the share of {planted.cities.min():.0f} cities in which each method detects displacement,
    at a two-sided significance level of 5%. The first two use the paper's model of all categories, against plain and
    regional placebos respectively. The last two use drug abuse alone, so the last row would repeat their second.""",
    number="22.4",
)
with claims():
    quarter = detected.loc["25% of drug abuse"]
    assert (
        quarter["regression"] > 0.9
        and quarter.drop("regression").max() <= 0.15
    )
    assert detected["latent rates"].max() <= 0.15
    assert detected.loc["25% of every category"].min() > 0.9

# %% [markdown]
# [Table 22.4](#tab-22-4) is humbling. **The model of the rates is blind to this kind of displacement, and the plain
# regression finds it.** The model judges $\gamma$ by how patterns decay over many months, and a transfer that lasts
# one month looks to it like noise. The paper's model sees displacement only when every category has it.
#
# So we need both tools. Shared innovations push the regression's coefficient *up*, which makes a positive
# coefficient weak evidence of contagion, but a negative one good evidence of displacement.

# %% tags=["remove-input"]
if mapped:
    study.save("neighbour_regression", plain.rename_axis("category"))
    negative = plain.index[plain.slope < -plain.margin]
    say(f"""
    In the real counts, the regression's interval lies below zero in {len(negative)} of the {len(plain)}
    categories{": " + names(negative) if len(negative) else ""}. Chance alone would put about one in forty there.
    """)
if study.is_chicago:
    means = planted.contagion.xs("regression", level=1)
    say(f"""
    Its coefficient for drug abuse is {plain.slope["Drug abuse"]:z.2f}. The simulated cities gave
    {means["none"]:.2f} on average with nothing displaced, and {means["25% of drug abuse"]:.2f} with a quarter displaced.
    """)

# %% [markdown]
# ## Which categories move together?
#
# Counting noise also distorted [the network of categories](10_networks.ipynb), where large categories looked
# central partly because they are well measured. The same idea mends that. Let $y_k$ be the relative departure of
# category $k$ from its expected count $m_k$, given the area's trend and season and the city's total for the month.
# Noise is independent between categories, so it leaves their covariance alone, and adds $1/m_k$ to each variance. We
# subtract it:
#
# $$
# r_{kl} = \frac{\operatorname{cov}(y_k, y_l)}
# {\sqrt{(\operatorname{var} y_k - 1/m_k)\,(\operatorname{var} y_l - 1/m_l)}} . \tag{22.6}
# $$
#
# `lrmar.latent_correlations` returns this matrix. `lrmar.latent_ties` sets each entry beside 50 placebo cities whose
# local rates are not tied at all, and computes it again in each half of the months.

# %%
ties = shared(lrmar.latent_ties, counts, borders, seed=seed)
correlations = lrmar.latent_correlations(counts)
study.save("latent_ties", ties)
study.save("latent_correlations", correlations)

# %% tags=["remove-input"]
if ties.empty:
    say("Fewer than two categories have enough signal, so there are no ties.")
else:
    top = ties.nlargest(8, "real")
    columns = {
        "real": "correlation",
        "lower": "placebos, 5%",
        "upper": "placebos, 95%",
        "p": "p-value",
    }
    columns |= {"first_half": "first half", "second_half": "second half"}
    table(
        top[list(columns)]
        .rename(columns=columns)
        .rename_axis(["Category", "With"]),
        ".2f",
        caption="""The strongest ties between local rates. The p-value allows for the number of pairs. A dash means
        too little signal in that half.""",
        number="22.5",
    )
    text = f"The p-value is 0.05 or less for {ties.outside.sum()} of the {len(ties)} pairs."
    halves = ties[["first_half", "second_half"]].dropna()
    if len(halves) >= 10:
        text += f""" Over the {len(halves)} pairs that can be measured in both halves, the two sets of estimates have a
        correlation of {halves.corr().iloc[0, 1]:.2f}."""
    say(" ".join(text.split()))

# %% [markdown]
# If [(22.6)](#eq-22-6) is free of size, then throwing reports away should make the ties less certain, but no weaker.
# We keep a random third of the reports, and measure both kinds of network again.

# %%
third = rng.binomial(counts.fillna(0).astype(int), 1 / 3)
thinned = counts.copy(data=third).where(counts.notnull())
after = lrmar.latent_correlations(thinned).to_numpy()
pairs = np.triu(np.isfinite(after + correlations.to_numpy()), 1)

networks = {}
if pairs.sum() >= 10:
    networks["Ties between rates"] = correlations.values[pairs], after[pairs]
    networks["The paper's network"] = [
        findings(study.quick_fit(study.model, c)).category_links.values[pairs]
        for c in (counts, thinned)
    ]
kept = {label: a @ b / (a @ a) for label, (a, b) in networks.items()}

# %% tags=["hide-input"]
if networks:
    fig, axes = plt.subplots(1, 2, figsize=(8, 3.5))
    for ax, (label, (full, less)) in zip(axes, networks.items(), strict=True):
        ax.plot(full, less, "o", ms=3, mew=0, color=plots.INK, alpha=0.6)
        colour = plots.RED if ax is axes[0] else plots.BLUE
        ax.axline(
            (0, 0), slope=1, color=plots.GREY, ls="--", label="No change"
        )
        ax.axline(
            (0, 0),
            slope=kept[label],
            color=colour,
            label=f"Slope {kept[label]:.2f}",
        )
        ax.set(
            title=label,
            xlabel="With all reports",
            ylabel="With a third of them",
        )
        ax.legend(loc="upper left")
    show(
        fig,
        """Each point is a pair of categories that still has enough signal after thinning. Left: correlations of the
        rates. Right: the paper's partial correlations. A slope below 1 means that the links shrink with the counts.""",
        "Two scatter plots of links after thinning against links before, each with a fitted line and a diagonal.",
        number="22.4",
    )
else:
    say(
        "Here fewer than ten pairs keep enough signal, which is too few for the comparison."
    )

# %% [markdown] tags=["chicago"]
# > **In Chicago.** In [Figure 22.4](#fig-22-4), thinning takes about 40% off the paper's links, and leaves the ties
# > between rates much as they were. The ties in [Table 22.5](#tab-22-5) are also far stronger than any link in the
# > paper's network, though these are plain correlations and those are partial. Assaults and batteries rise and fall
# > together within a district, and so do larceny and vandalism, and weapons and drugs. The halves agree on the
# > strongest ties, but only loosely over all pairs, so the weak ones should not be ranked.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        assert 0.85 < kept["Ties between rates"] < 1.15
        assert 0.5 < kept["The paper's network"] < 0.68
        assert top.outside.all() and top.real.min() > 0.3
        assert ("Larceny", "Vandalism") in top.index
        assert ("Weapons violation", "Drug abuse") in top.index
        assert top[["first_half", "second_half"]].median().min() > 0.25
        assert 0.2 < halves.corr().iloc[0, 1] < 0.6

# %% [markdown]
# ## Summary
#
# - A count is a noisy measurement of a rate. The noise hides the rate's persistence.
# - If rates persist and neighbours share their innovations, a neighbour's count helps to predict ours although it has
#   no effect. A regression on counts then finds contagion that is not there.
# - A state-space model separates the two: sharing makes regional patterns larger, and contagion makes them last longer.
# - That model can be fooled by slow regional change, and it misses displacement that lasts only a month.
# - Subtracting the counting noise from the variances gives ties between categories that do not shrink with their size.
# - All of these are associations in police records, between large areas and from month to month. Crime may well spread
#   from one street to the next within days, and we would see that only as persistence or sharing. To learn what an
#   intervention does, one must study an intervention.

# %% [markdown] tags=["chicago"]
# > **In Chicago.** Does crime spread? Between police districts, from one month to the next, we find little sign that it
# > does. Neighbours predict one another mainly because they share their innovations, and those last for months. We
# > cannot rule out contagion of a few hundredths on average, or stronger contagion in a few categories, such as burglary.

# %% tags=["book", "remove-cell", "nbval-ignore-output"]
from myst_nb import glue

quoted = {"latent_false_contagion": f"{fooled.above:.0%}"}
if mapped:
    quoted |= {
        "latent_persistence": f"{pooled.persistence:.2f}",
        "latent_half_life": f"{pooled.half_life:.0f}",
        "latent_contagion": f"{pooled.contagion:z.2f}",
        "latent_contagion_interval": between(pooled, "contagion"),
        "latent_categories": str(len(known)),
        "latent_regression_finds": str((plain.slope > plain.margin).sum()),
    }
for key, value in quoted.items():
    glue(key, value.replace("-", "−"), display=False)

# %% [markdown]
# ## Further reading
#
# [Manski (1993)](../book/bibliography.md#manski1993) explains why it is so hard to tell the influence of neighbours from
# the causes that they share. [Loeffler and Flaxman (2018)](../book/bibliography.md#loeffler2018) put our question to
# single gunshots, and find that they spread only slightly. [Mohler et al. (2011)](../book/bibliography.md#mohler2011) model
# burglaries that trigger others nearby, at a scale far finer than ours. Epidemiologists regress counts on their
# neighbours' past counts, as in [Meyer and Held (2014)](../book/bibliography.md#meyer2014); that suits an infection, where the
# cases themselves are the cause. For the computation, see [Durbin and Koopman (2012)](../book/bibliography.md#durbin2012) on
# state-space models of counts, and [Rue et al. (2009)](../book/bibliography.md#rue2009) on Laplace's approximation.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# Our first district had a rate with a standard deviation of 0.15 and a persistence of 0.8. Use [(22.1)](#eq-22-1) to
# find the autocorrelation of its counts at lag 1 if it averaged 2, 20 or 200 reports a month. A study finds that common
# crimes are "more persistent" than rare ones. What would you ask its authors?

# %% tags=["solution"]
sizes = pd.Index([2, 20, 200], name="reports a month")
seen = rho * sd**2 / (sd**2 + 1 / sizes)
table(pd.DataFrame({"autocorrelation": seen}, sizes), ".2f")
say("""
The rate is equally persistent in all three, and yet the counts suggest
anything from almost no memory to a long one. Ask whether the study allowed
for counting noise. If it did not, it may have found only that common crimes
are common.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium, pencil and paper)
#
# Derive [(22.2)](#eq-22-2). Scale both counts to have a variance of 1, so that each rate has a variance of $\kappa$. For
# a weak correlation $r$, at what reliability is the false coefficient largest?

# %% [markdown] tags=["solution"]
# Noise adds to no covariance. So the two regressors have covariance $r\kappa$, and their covariances with $y_{1,t}$ are
# $\rho\kappa$ and $\rho r \kappa$. The normal equations are $a + r\kappa\, b = \rho\kappa$ and
# $r\kappa\, a + b = \rho r\kappa$. Subtracting $r\kappa$ times the first from the second leaves
# $(1 - r^2\kappa^2)\, b = \rho r \kappa (1 - \kappa)$. For small $r$ this is proportional to $\kappa(1 - \kappa)$, which is
# largest at one half. With much less noise we do not need the neighbour's count, and with much more it tells us nothing.

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (medium)
#
# What happens if the model is given the wrong map? Take the first ring that has contagion, `rings[:, [3]]`. Fit it with
# a map in which each area's neighbours are those five places away, and with no map at all.

# %% tags=["solution"]
apart = np.roll(I, 5, axis=0) + np.roll(I, -5, axis=0)
maps = {"wrong map": pd.DataFrame(apart, ring.index, ring.index), "none": None}
answers = {"right map": recovered.iloc[3]}
for label, given in maps.items():
    fitted = lrmar.latent_dynamics(rings[:, [3]], given, progress=False)
    answers[label] = fitted.iloc[0]
answers = pd.DataFrame(answers).T[["persistence", "sharing", "contagion"]]
table(answers.astype(float), ".2f", "Simulated data.")
with claims():
    assert answers.contagion["wrong map"] < 0.05
    assert (answers.persistence[1:] > answers.persistence.iloc[0] + 0.04).all()
say("""
The contagion is lost, and part of it is taken for persistence, because the
long-lasting regional patterns must be explained somehow. The model tests for
spread along the borders that we give it. If offenders travel along a railway
line instead, it will not tell us.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (hard)
#
# Fool the model yourself. Simulate a ring with no contagion whose log rate is the sum of two terms: a quick one that
# is independent from area to area, and a slow one that neighbours share. Estimate its contagion with and without
# `slow=True`. Can you find a slow term that fools both fits?
#
# <details><summary>Hint</summary>
#
# Call `autoregression` twice, with persistences of 0.5 and 0.97. Draw the slow term's innovations from a CAR with a
# sharing of 0.95, as we did for the rings. Then try something smoother than any CAR, such as a moving average
# around the ring. Large counts will make the result easier to see.
#
# </details>

# %% tags=["solution"]
rng = np.random.default_rng(seed)
own, common = rng.standard_normal((2, 180, 16))
quick = autoregression(0.5 * I, 0.1 * own)
shapes = {
    "CAR": np.linalg.cholesky(np.linalg.inv(I - 0.95 * W)),
    "moving average": (W + I) @ (W + I),
}
lasting = [
    autoregression(0.97 * I, 0.025 * common @ shape.T)
    for shape in shapes.values()
]
mixed = rng.poisson(300 * np.exp(quick + lasting)).swapaxes(0, 1)
mixed = blank[:, :2].copy(data=mixed).assign_coords(category=list(shapes))

answers = {
    terms: shared(lrmar.latent_dynamics, mixed, ring, slow=terms == 2)
    for terms in (1, 2)
}
answers = pd.concat(answers, names=["terms fitted", "true slow term"])
table(answers.filter(like="contagion"), ".2f", "Simulated data.")
with claims():
    assert (answers.contagion_lower > 0).tolist() == [True, True, False, True]
say("""
With one term, the model can make regional patterns last longer only by a
positive γ, so it reports contagion. When the slow term has the right shape,
adding it brings zero back inside the interval. But a moving average is
smoother than any CAR, so γ makes up the difference and the false alarm stays.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (medium, interpretation)
#
# A police chief reads that the pooled contagion is about zero, and concludes that a crackdown in one district will not
# push crime into the next. Give three reasons why this chapter does not show that.

# %% [markdown] tags=["solution"]
# First, the model describes the ordinary fluctuations in the records, and offenders may respond quite differently to a
# crackdown. Second, it is blind to displacement that lasts only a month, and displacement within the same month would
# merely lower the estimate of sharing. Third, a mean of zero over the categories allows contagion in some and
# displacement in others. The chief may be right, but the evidence would have to come from studies of crackdowns.
