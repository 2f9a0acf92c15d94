# ---
# jupyter:
#   lrmar:
#     needs: [chicago]
#     report: false
# ---

# %% [markdown]
# # Does it work?
#
# A sampler always returns numbers. Give it pure noise, or give it a bug, and it will still report that
# vandalism leads to burglary, with an interval to three decimal places. How do we know when to believe it?
#
# A laboratory tests a new instrument on a sample whose contents are known, and we can do the same. We invent
# a city, hide its true matrices, and see whether the sampler finds them. We invent a hundred, and see whether
# its 90% intervals hold the truth nine times in ten. Only then do we give it real data, where the one thing
# we can check is that independent chains agree. Last, we repeat the test on invented cities as large and as
# awkward as the real one, and find that some intervals deserve more trust than others.
#
# **What you will learn**
#
# - how to test a sampler by recovery and by coverage;
# - how to read trace plots, $\hat R$ and effective sample sizes, and what they miss;
# - what it costs to treat an estimated baseline as known;
# - which of this book's intervals can be taken at their word.
#
# You need [the sampler](05_sampler.ipynb).

# %% tags=["parameters"]
data = None  # Chicago if you have fetched it, and otherwise Toronto
draws = 3000
burn = 1000
chains = 4
replications = 100  # small simulated cities, for coverage
large_replications = 8  # and those of the real city's size, for each model
seed = 0

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import lrmar
from lrmar import plots
from lrmar.model.fast import Sampler, sample
from lrmar.notebook import claims, names, say, show, table
from lrmar.study import Study

study = Study(globals())
MATRICES = ["A", "B", "Sigma_A", "Sigma_B"]

# %% [markdown]
# ## Recovery
#
# `lrmar.simulate` draws true matrices, runs the model, adds a trend and a season, and rounds to counts. The
# fit sees only the counts, as it would a police file.

# %%
city = lrmar.simulate(240, categories=6, areas=5, ranks=(3, 2), seed=seed)
recovered = lrmar.fit(
    city.counts, lrmar.Model((3, 2)), 1000, 200, seed=seed, progress=False
)

with claims():
    for matrix in MATRICES:
        mean = recovered.posterior[matrix].mean(["chain", "draw"]).values
        true = city.truth[matrix].values
        assert np.corrcoef(mean.flat, true.flat)[0, 1] > 0.95

# %% tags=["hide-input"]
fig, axes = plt.subplots(1, 4, figsize=(8, 2.4))
titles = ["A", "B", "Σ for categories", "Σ for areas"]
for ax, matrix, title in zip(axes, MATRICES, titles, strict=True):
    low, middle, high = np.quantile(
        recovered.posterior[matrix], [0.05, 0.5, 0.95], axis=(0, 1)
    ).reshape(3, -1)
    ax.axline((0, 0), slope=1, color=plots.GREY, lw=0.6)
    ax.errorbar(
        city.truth[matrix].values.ravel(),
        middle,
        [middle - low, high - middle],
        fmt="o",
        ms=2,
        lw=0.7,
        color=plots.BLUE,
    )
    ax.set(title=title, xlabel="Truth")
axes[0].set_ylabel("Posterior")
show(
    fig,
    """Simulated data: the posterior median and 90% credible interval of every
    entry, against its true value.""",
    "Four scatter plots, whose estimates and error bars follow the diagonal.",
    number="6.1",
)

# %% [markdown]
# Each bar in [Figure 6.1](#fig-6-1) is a 90% *credible interval*: the range that holds the middle nine tenths
# of the draws. The estimates follow the truth in all four matrices. That rules out gross faults, such as a
# transposed $A$, which would turn "burglary follows vandalism" into its opposite.
#
# ## Coverage
#
# One good picture does not show that the intervals are the right *width*, and the width is what decides
# whether we call a link real. So we repeat the experiment on many cities, and count. The share of intervals
# that hold the truth is their *coverage*:
#
# $$
# \text{coverage} = \frac{\text{number of entries with } q_{0.05} < \text{truth} < q_{0.95}}
# {\text{number of entries}} , \tag{6.1}
# $$
#
# where $q_p$ is a quantile of the entry's draws. Theory does not promise 90% here, since
# [Algorithm 1 is not an exact Gibbs sampler](04_derivation.ipynb#the-algorithm), so this is a real test.
#
# We check the entries of $A$ and $B$, and three things that later chapters read from a fit. A series' *own
# persistence*, $a_{kk} b_{qq}$, is how much of its departure it carries into next month. Its *variance* is
# that of its innovation. A *link* is the [partial correlation](10_networks.ipynb) of two categories, or of
# two areas: how their innovations move together once the others are allowed for.


# %%
def diagonal(M):
    return M.diagonal(axis1=-2, axis2=-1)


def links(Sigma):
    P = np.linalg.inv(Sigma)
    i, j = np.triu_indices(P.shape[-1], 1)
    return -P[..., i, j] / np.sqrt(P[..., i, i] * P[..., j, j])


def quantities(A, B, Sigma_A, Sigma_B):
    def each_series(M, N):
        return diagonal(M)[..., :, None] * diagonal(N)[..., None, :]

    return {
        "A": A,
        "B": B,
        "Own persistence": each_series(A, B),
        "Variances": each_series(Sigma_A, Sigma_B),
        "Category links": links(Sigma_A),
        "Area links": links(Sigma_B),
    }


def score(drawn, truth):
    """One row for each quantity: its coverage, and its estimated size."""
    rows, true = {}, quantities(*(truth[name].values for name in MATRICES))
    for name, x in quantities(*drawn).items():
        below = np.mean(x < true[name], axis=0)  # the truth's quantile
        held = (below >= 0.05) & (below < 0.95)
        rows[name] = held.mean(), x.mean(), true[name].mean()
    return pd.DataFrame(rows, ["coverage", "estimate", "truth"]).T


# %% [markdown]
# A fit has two stages: it estimates a baseline, and then samples as if the departures from it were data. So
# we test each city twice. Running the sampler on the true departures tests the sampler alone. Running
# `lrmar.fit` on the counts tests everything, as we must use it in practice.


# %%
def both_ways(city, counts, model, length, seed):
    burn, stream = length // 5, np.random.SeedSequence(seed)
    sampler = Sampler(city.departures.values, model)
    alone = sample(sampler, length, burn, 1, stream)[0].pooled()[:4]
    with warnings.catch_warnings(action="ignore"):  # the chain is short
        fit = lrmar.fit(counts, model, length, burn, 1, seed, progress=False)
    whole = [fit.posterior[name].values[0] for name in MATRICES]
    return pd.concat(
        {
            "Sampler alone": score(alone, city.truth),
            "From counts": score(whole, city.truth),
        }
    )


def coverage_of(scores):
    """Return the mean coverage over cities, and its standard error."""
    by_row = pd.concat(scores).coverage.groupby(level=[0, 1], sort=False)
    return by_row.mean().unstack(sort=False), by_row.sem().max()


scores = []
for r in range(seed, seed + replications):
    town = lrmar.simulate(200, 4, 3, (2, 2), seed=r)
    scores.append(both_ways(town, town.counts, lrmar.Model((2, 2)), 200, r))
small, error = coverage_of(scores)

with claims():
    assert small.loc["Sampler alone"].between(0.85, 0.95).all()
    assert small.loc["From counts", "Variances"] < 0.84
    assert small.loc["From counts", "Category links"] > 0.85

# %% tags=["remove-input"]
table(
    small,
    ".0%",
    caption=f"""Coverage of 90% intervals in {replications} simulated cities
    of 4 categories, 3 areas and 200 months. Standard errors are at most
    {100 * error:.0f} points.""",
    number="6.1",
)

# %% [markdown]
# The first row of [Table 6.1](#tab-6-1) is what we hoped for. The paper's tidying steps and improper priors
# do no visible harm, and the sampler does its job.
#
# The shortfall in the second row belongs to the two-stage method. Fitting 14 coefficients of trend and season
# to each series soaks up some of the noise, and the second stage is never told. So the variances come out too
# small, and their intervals miss. Links are ratios, and that error cancels in them (Exercise 2).
#
# ## Convergence on Toronto
#
# With real data there is no truth to compare with. A new danger appears, too: a chain may not have *converged*,
# and may still be telling us about where it began. So we start several chains in different places, and ask
# whether they forget.
#
# $\hat R$ puts a number on that. Cut each chain in half, so that a drifting chain will disagree with itself.
# Let $w$ be the mean variance within the halves, $b$ the variance of their means, and $n$ their length. Then
#
# $$
# \hat R = \sqrt{\frac{\frac{n-1}{n}\, w + b}{w}} \tag{6.2}
# $$
#
# compares the spread of all the draws with that inside one half. It falls to 1 as the halves come to agree,
# and should be under 1.01. Following [Vehtari et al. (2021)](../book/bibliography.md#vehtari2021), we first
# replace the draws by normal scores of their ranks, so that outliers cannot swamp it. We also apply it to the
# distances from the median, to catch chains that differ in spread, and keep the worse of the two.


# %%
def split_r_hat(x):
    n = x.shape[1] // 2
    halves = np.vstack([x[:, :n], x[:, -n:]])
    ranks = stats.rankdata(halves).reshape(halves.shape)
    z = stats.norm.ppf((ranks - 3 / 8) / (ranks.size + 1 / 4))
    w, b = z.var(axis=1, ddof=1).mean(), z.mean(axis=1).var(ddof=1)
    return np.sqrt(((n - 1) / n * w + b) / w)


def r_hat(x):
    return max(split_r_hat(x), split_r_hat(abs(x - np.median(x))))


def slowest(fit, entries):
    matrix, row, column = entries.ess_bulk.idxmin()
    return fit.posterior[matrix].loc[:, :, row, column].values


settings = {"draws": draws, "burn": burn, "chains": chains, "seed": seed}
toronto = Study(settings, data="toronto")
toronto_fit = toronto.fit()
toronto_entries = toronto_fit.diagnostics()

trace = slowest(toronto_fit, toronto_entries)
packaged = toronto_entries.r_hat[toronto_entries.ess_bulk.idxmin()]
with claims():
    assert np.isclose(r_hat(trace), packaged, atol=1e-4)

# %% [markdown]
# The second measure is the *effective sample size* (ESS). Each draw resembles the one before, so 12,000 of
# them are worth fewer independent ones, and the ESS says how many. There is one for the bulk of the
# distribution, on which means rest, and one for its tails, on which intervals rest. We want at least 100 for
# each chain. `lrmar.fit` checks the slowest entries, and warns when they are poor; `diagnostics` measures
# them all.
#
# ## Convergence at the paper's size
#
# Beside Toronto we put the fit that the later chapters use. For Chicago it has the paper's ranks, priors and
# chain length. Toronto has less than half the paper's months, so its ranks are much lower. (If Toronto is the
# city that you are running, it is shown once.)

# %%
on_toronto = study.parameters == toronto.parameters
fit = toronto_fit if on_toronto else study.fit()
entries = toronto_entries if on_toronto else fit.diagnostics()

# %% tags=["hide-input"]
cities = [(toronto, toronto_fit, toronto_entries)]
if not on_toronto:
    cities.append((study, fit, entries))
rows = {
    each.name: {
        "ranks": str(each.ranks),
        "entries": len(measured),
        "largest R-hat": measured.r_hat.max(),
        "least bulk ESS": int(round(measured.ess_bulk.min(), -1)),
        "least tail ESS": int(round(measured.ess_tail.min(), -1)),
    }
    for each, _, measured in cities
}
table(
    pd.DataFrame.from_dict(rows, orient="index"),
    caption=f"The worst entry by each measure, in {chains * draws:,} draws.",
    number="6.2",
)

fig, axes = plt.subplots(
    len(cities),
    2,
    figsize=(8, 2.3 * len(cities)),
    width_ratios=[2.2, 1],
    squeeze=False,
)
for (left, right), (each, fitted, measured) in zip(axes, cities, strict=True):
    matrix, row, column = measured.ess_bulk.idxmin()
    left.plot(slowest(fitted, measured).T, lw=0.3, alpha=0.7)
    title = f"{each.name}: {matrix}, from {column} to {row}"
    left.set(title=plots.wrap(title, 70), xlabel="Draw")
    right.hist(measured.r_hat, 30, color=plots.GREY)
    right.axvline(1.01, color=plots.INK, ls="--", lw=0.8)
    right.set(title="All entries", xlabel="R-hat")
    right.locator_params(axis="x", nbins=4)
show(
    fig,
    """Left: the entry with the least effective sample size in each city, one
    colour for each chain. Toronto's chains now and then leave for much higher
    values, stay a while, and return. Right: $\\hat R$ for every entry, with
    the limit dashed. It gives little hint of those excursions.""",
    "Trace plots of four chains, and histograms of R-hat, for each city.",
    number="6.2",
)

# %% [markdown]
# The left of [Figure 6.2](#fig-6-2) is a *trace plot*, the draws in order. A healthy one looks like a band of
# fur, the same from end to end and in every colour. Toronto's is not quite that. Its chains make
# *excursions*, and we can measure how far, in units of the usual spread.

# %%
usual = stats.iqr(trace, scale="normal")
distance = abs(trace - np.median(trace)) / usual
with claims(toronto.counts):
    assert distance.max() > 5  # so many normal draws would reach about 4
    assert np.mean(distance > 4) < 0.05
say(f"""
The furthest draw is {distance.max():.0f} standard deviations out, and
{np.mean(distance > 4):.1%} of the draws lie beyond four.
""")

# %% [markdown]
# The posterior seems to have a second, minor region, which the chains find only now and then. That can
# happen when a low rank must choose among several patterns that fit almost equally well. The median
# and the 90% interval hardly feel so few draws. But a handful of visits cannot tell us how much weight that
# region deserves, so a 99% interval for this entry would be guesswork. The numbers in
# [Table 6.2](#tab-6-2) did not say so. Always look at the worst trace.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        assert entries.r_hat.max() < 1.02 and entries.ess_bulk.min() > 300
        assert entries.r_hat.quantile(0.99) < 1.01

# %% [markdown] tags=["chicago"]
# > **In Chicago.** $\hat R$ is about 1.01 at the very worst, and even the slowest entry is worth several hundred
# > independent draws. Its trace is far from ideal, since the chains linger high or low for dozens of
# > sweeps. But that is the worst of nearly two thousand entries, and it is enough for the means and 90%
# > intervals that this book reports.

# %% [markdown]
# ## Coverage at a realistic size
#
# Our small cities were kind. They had twelve series, strong effects and counts in the hundreds. A real city
# has weak effects, hundreds or thousands of unknowns, and series with a few reports a month. A test tells us about
# the conditions in which it was run, so let us run it in those.
#
# We take one posterior draw from the real fit and declare it the truth, passing over any that is close to
# explosive. We simulate departures from it, add the real city's fitted baseline, and round to counts. We do
# this for the paper's model, and for [the adaptive model](14_adaptive.ipynb) that we later recommend for
# forecasts, whose baseline follows the recent past.


# %%
def look_alike(fit, seed):
    stable = np.argwhere(fit.spectral_radius.values < 0.98)
    chain, draw = np.random.default_rng(seed).choice(stable)
    truth = {name: fit.posterior[name][chain, draw] for name in MATRICES}
    city = lrmar.simulate(len(fit.counts), **truth, seed=seed)
    y = np.maximum(fit.baseline.values + city.departures.values, 0)
    return city, fit.counts.copy(data=np.rint(np.expm1(y)))


real_fits = {"Paper's": fit, "Adaptive": study.fit(lrmar.Model.adaptive())}
large = {
    name: [
        both_ways(*look_alike(real, r), real.model, 800, r)
        for r in range(seed, seed + large_replications)
    ]
    for name, real in real_fits.items()
}
covered = {name: coverage_of(scores) for name, scores in large.items()}
coverage = pd.concat({name: found for name, (found, _) in covered.items()})

# %% tags=["remove-input"]
T, K, Q = fit.counts.shape
error = max(error for _, error in covered.values())
table(
    coverage.rename_axis(["Model", "Test"]),
    ".0%",
    caption=f"""Coverage of 90% intervals in {large_replications} simulated
    cities for each model, of {K} categories, {Q} areas and {T} months.
    Standard errors are at most {100 * error:.0f} points.""",
    number="6.3",
)

# %% [markdown]
# An interval can miss because it is too narrow, or because it is in the wrong place. To tell which, we compare
# the average estimate with the average truth.

# %%
means = {
    name: pd.concat(scores).groupby(level=[0, 1], sort=False).mean()
    for name, scores in large.items()
}
means = pd.concat(means)
own = means.xs("Own persistence", level=2)
variances = means.xs("Variances", level=2)
bias = pd.DataFrame(
    {
        "Persistence, true": own.truth,
        "Persistence, estimated": own.estimate,
        "Variances, estimated over true": variances.estimate / variances.truth,
    }
)

# %% tags=["remove-input"]
table(
    bias.rename_axis(["Model", "Test"]),
    caption="Means over all series, in the same simulated cities.",
    number="6.4",
)

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        paper, adaptive = coverage.loc["Paper's"], coverage.loc["Adaptive"]
        counted = coverage.xs("From counts", level=1)
        both_links = coverage[["Category links", "Area links"]]
        assert ((both_links > 0.82) & (both_links < 0.94)).all(axis=None)
        assert paper.loc["Sampler alone", ["A", "B"]].between(0.85, 0.94).all()
        assert paper.loc["From counts", ["A", "B"]].between(0.77, 0.91).all()
        assert (counted["Own persistence"] < 0.87).all()
        assert (counted["Variances"] < 0.3).all()
        assert adaptive[["A", "B"]].stack().between(0.77, 0.93).all()
        assert (own.estimate < own.truth).loc["Paper's"].all()
        assert (own.estimate > own.truth + 0.002).loc["Adaptive"].all()
        assert (own.truth.loc["Adaptive"] < 0.01).all()
        too = bias.iloc[:, 2].xs("From counts", level=1)
        assert 0.85 < too["Paper's"] < 0.93 and too["Adaptive"] > 1.02

# %% [markdown] tags=["chicago"]
# > **In Chicago.** Read [Table 6.3](#tab-6-3) from the right, with [Table 6.4](#tab-6-4) beside it.
# >
# > **The links pass.** Their coverage is within a few points of 90% for both models, even from counts. The
# > [networks](10_networks.ipynb) rest on these intervals, so that is welcome.
# >
# > **The variances fail badly.** From counts, fewer than three intervals in ten hold the truth. The paper's
# > model makes them about a tenth too small: its trend and season soak up noise, and a count cannot fall below
# > zero. The adaptive model makes them somewhat too large, as one would expect of a baseline that knows only the
# > past and must keep up with a moving rate. These errors are modest. But each variance is estimated from thousands of
# > numbers, so its interval is even narrower than the error (Exercise 4). Use a variance as a rough size, and ignore its interval.
# >
# > **The effects are in between.** The paper's model covers the entries of $A$ and $B$ well when the baseline
# > is known, and a little less well from counts. It understates a series' own persistence even when the baseline
# > is known, which the small cities with their strong effects did not reveal.
# >
# > The adaptive model covers the entries of $A$ and $B$ about as well. But it errs the other way on persistence, and
# > finds some where there is next to none, even with the sampler alone. Is that a bug? Its baseline leaves very little
# > for $A$ and $B$ to find. Their prior expects more, since it centres each diagonal entry on 0.3, and so it pulls
# > the estimates up.

# %% [markdown]
# Poor coverage may mean that the sampler is wrong, or only that the prior does not suit the city. One more test
# tells these apart. When the truth is
# *drawn from the prior*, a correct sampler must cover 90% on average. The adaptive model's priors on $A$ and
# $B$ are proper distributions, so we can draw from them. We keep the real fit's covariances.


# %%
def from_the_prior(size, priors, rng):
    d = rng.normal(priors.diagonal_mean, priors.diagonal_variance**0.5, size)
    L = rng.normal(0, size**-0.5, size)
    Z = rng.normal(0, (priors.low_rank_variance / size) ** 0.5, size)
    return np.diag(d) + np.outer(L, Z)


real, scores = real_fits["Adaptive"], []
covariances = {name: real.posterior[name][0, -1] for name in MATRICES[2:]}
months, *sizes = real.counts.shape
for r in range(seed, seed + large_replications):
    rng = np.random.default_rng([r, 1])
    A, B = (from_the_prior(size, real.model.priors, rng) for size in sizes)
    twin = lrmar.simulate(months, A=A, B=B, **covariances, seed=r)
    sampler = Sampler(twin.departures.values, real.model)
    drawn = sample(sampler, 800, 160, 1, np.random.SeedSequence(r))[0]
    scores.append(score(drawn.pooled()[:4], twin.truth).coverage)
control = pd.DataFrame(scores).mean()[["A", "B", "Own persistence"]]

with claims(study.counts):
    assert control.between(0.82, 0.96).all() and control.mean() > 0.86
say(f"""
Coverage is then {control["A"]:.0%} for $A$, {control["B"]:.0%} for $B$ and
{control["Own persistence"]:.0%} for own persistence. The sampler is sound.
But where effects are weak, the adaptive model's estimates of them lean on its
prior.
""")

# %% [markdown]
# All of this assumes that the model is right, since the model made the data. Whether it describes a real city
# is another matter, which takes [forecasts](08_forecasts.ipynb) and [residuals](09_residuals.ipynb).
#
# ## Summary
#
# - On small simulated cities the sampler recovers the truth, and its 90% intervals cover about 90%.
# - $\hat R$ and the effective sample size can pass chains that make excursions, as Toronto's do. Look at the
#   worst trace.
# - At Chicago's size and from counts, intervals for the links hold up in both models. Those for effects are
#   a little too confident, and a series' own persistence comes out too low in the paper's model and too high in the adaptive one.
# - Intervals for variances ignore the estimation of the baseline, and at that size they mostly miss.
#
# ## Further reading
#
# [Vehtari et al. (2021)](../book/bibliography.md#vehtari2021) define the $\hat R$ and ESS used here.
# [Talts et al. (2018)](../book/bibliography.md#talts2018) sharpen the coverage test into simulation-based
# calibration, which draws every unknown from its prior; the paper's improper priors do not allow that.
# [Gelman et al. (2013)](../book/bibliography.md#gelman2013) set both within the wider practice of checking a
# Bayesian analysis.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# Make the warning appear: fit `toronto.counts` with `toronto.model`, 50 draws and no burn-in. What does it
# ask you to do?

# %% tags=["solution"]
with warnings.catch_warnings(record=True, action="always") as caught:
    lrmar.fit(toronto.counts, toronto.model, 50, 0, progress=False)
with claims():
    assert caught[0].category is lrmar.ConvergenceWarning
say(f"> {names(str(caught[0].message))}")

# %% [markdown] tags=["solution"]
# It asks for longer chains or lower ranks. Here the cure is length, since the same model passed above with
# more draws. If a warning survives long chains, suspect the ranks.

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# For the `city` of the recovery example, use `both_ways` to find the factor by which estimating the baseline
# changes the variances. What factor does fitting 14 coefficients to 240 months predict? Why do the links not
# suffer in the same way?

# %% tags=["solution"]
found = both_ways(city, city.counts, recovered.model, 1000, seed).estimate
factor = (
    found["From counts", "Variances"] / found["Sampler alone", "Variances"]
)

with claims():
    assert abs(factor - (1 - 14 / 240)) < 0.02
say(f"""
The variances are multiplied by {factor:.2f}. A regression on 14 terms removes
14 of 240 dimensions of the noise, which predicts {1 - 14 / 240:.2f}. Every
series has the same regressors, so covariances shrink by the same factor as
variances, and it cancels in a correlation.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (hard)
#
# Flip the signs of $A$ and $B$ in half of Toronto's chains. The model in each draw is unchanged. What happens
# to the largest $\hat R$ in $A$, and to the posterior mean of $A$?
#
# <details><summary>Hint</summary>
#
# `A * (-1) ** (A.chain % 2)` flips every second chain. Our `r_hat` takes the draws of one entry, as an array with a
# row for each chain.
#
# </details>

# %% tags=["solution"]
A = toronto_fit.posterior.A
flipped = A * (-1) ** (A.chain % 2)
traces = flipped.stack(entry=A.dims[2:]).transpose("entry", ...).values
worst = max(map(r_hat, traces))
before, after = (np.linalg.norm(x.mean(A.dims[:2])) for x in (A, flipped))

with claims(toronto.counts):
    assert worst > 1.5 and after < 0.1 * before
say(f"""
The largest $\\hat R$ rises to {worst:.1f}, and the norm of the mean falls from
{before:.1f} to {after:.1f}. The chains seem to disagree, and the effects seem
to vanish, though no forecast has changed. Diagnostics and averages mean
something only for quantities that have been identified.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (medium, pencil and paper)
#
# An estimate is normal with standard deviation $\sigma$, and its 90% interval reaches $1.64\sigma$ either way.
# What is the coverage if the estimate is biased by $\sigma$? By $2\sigma$? Suppose that a variance is always
# estimated 6% too low. Which is the worse case, a small city where $\sigma$ is 6% of the variance, or a large
# one where it is 3%?

# %% [markdown] tags=["solution"]
# With a bias of $\delta\sigma$, the coverage is $\Phi(1.64 - \delta) - \Phi(-1.64 - \delta)$, where $\Phi$ is
# the normal distribution function. That is about 74% for $\delta = 1$, and 36% for $\delta = 2$. The large
# city is the worse case. More series narrow the interval but leave the bias, which depends on the months
# alone, so the interval closes in on the wrong value.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (medium, interpretation)
#
# A report on another city says: "All four chains converged, with $\hat R$ under 1.01. We can therefore be 90%
# sure that the innovation variance of burglary in the centre lies between 0.041 and 0.045, and that its link
# with theft lies between 0.05 and 0.10." What would you say as its referee?

# %% [markdown] tags=["solution"]
# "Therefore" is wrong. $\hat R$ says only that the chains agree on the posterior, and Toronto shows that it
# can miss something even about that. It says nothing of whether the posterior covers the truth. By
# [Table 6.3](#tab-6-3) the interval for the link is probably about right if the model is, and the one for the
# variance is not, because it ignores the estimation of the baseline. Ask for the worst trace, and for a
# coverage test on cities like theirs.
