# ---
# jupyter:
#   lrmar:
#     needs: [chicago]
#     report: true
#     moved:
#       the-answer: "#forecasting-with-each"
# ---

# %% [markdown]
# # Is it only geography?
#
# When one area has an unexpectedly bad month, others tend to have one too. There are two everyday reasons. Some causes are
# local and ignore borders: a burglar works both sides of a main road, or a feud runs through a few adjoining streets. Others
# reach the whole city at once: a mild February, a citywide operation, a change in how reports are coded.
#
# The paper builds in neither. It leaves every entry of $\Sigma_B$, the covariance between areas, free. It argues that a
# map would be too narrow, but does not try one. Here we try three restrictions: the map, a *citywide shock*
# (an innovation that all the areas share), and both together. If they do as
# well as the free matrix, we have a simpler account of the city, and less reason to tell stories about particular pairs of areas.
#
# **What you will learn**
#
# - what a conditional autoregression (CAR) assumes about a map;
# - why point forecasts cannot compare error models, and the log score can;
# - how to tell a neighbour effect from a citywide one, and how to check it with shuffled maps.
#
# You need partial correlations, from [the networks](10_networks.ipynb), and [the backtest](08_forecasts.ipynb). Some checks
# use [the adaptive model](14_adaptive.ipynb).

# %% tags=["parameters"]
data = None  # Chicago if you have fetched it, and otherwise Toronto
rank_a = None  # the ranks of A and B; None chooses them from the data
rank_b = None
origins = None  # months to forecast; None is 24, or fewer for short data
seed = 0

# %%
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import special, stats

import lrmar
from lrmar import Model, plots
from lrmar.notebook import claims, say, show, table
from lrmar.study import Study

study = Study(globals())
places = study.counts.get_index("area")
Q = len(places)
rng = np.random.default_rng(seed)

# %% [markdown]
# ## Two ways to tie areas together
#
# Imagine ten areas in a row along a shore, and suppose that you must guess this month's innovation in one of them, knowing all
# the others. If causes are local, you need look only at the two next door. Whatever the far end could tell you has already
# shown up in them. A model built on this idea is a *conditional autoregression*, or CAR. Despite the name it has nothing to do
# with time: each area is regressed on its neighbours in the same month.
#
# Areas that tell us nothing about each other, once the rest are known, have a partial correlation of zero, and so a zero in the
# inverse covariance. That makes a CAR easy to write down:
#
# $$
# \Sigma_B^{-1} = \operatorname{diag}(\tau)\, (I - \rho W)\, \operatorname{diag}(\tau). \tag{16.1}
# $$
#
# If areas $q$ and $r$ share a border, $W_{qr} = 1/\sqrt{n_q n_r}$, where $n_q$ counts the neighbours of $q$. Otherwise it is 0.
# The partial correlation of the pair is $\rho W_{qr}$, so the one number $\rho$, between $-1$ and 1, sets the strength of every
# tie. Each area keeps its own scale $\tau_q$, so that our models will differ only in their correlations.
#
# Now suppose instead that the causes are citywide. Then every other area is equally worth a look, since each is one more noisy
# reading of the same weather. This is a CAR too, on a map where everywhere borders everywhere. Call its weights $U$: they are
# $1/(Q - 1)$ for every pair.
#
# A real city will have both kinds of cause, so the obvious model mixes the two sets of weights:
#
# $$
# \Sigma_B^{-1} = \operatorname{diag}(\tau)\, \bigl(I - \rho\,[(1 - \lambda) W + \lambda U]\bigr)\, \operatorname{diag}(\tau).
# \tag{16.2}
# $$
#
# The share $\lambda$ runs from 0, the map alone, to 1, the citywide shock alone. Here is [(16.2)](#eq-16-2) with every
# $\tau_q = 1$, on the row of ten.


# %%
def weights(touching):
    n = np.maximum(touching.sum(axis=0), 1)
    return touching / np.sqrt(np.outer(n, n))


def car(touching, rho, share):
    """Return the covariance of equation (16.2); `share` is lambda."""
    identity = np.eye(len(touching))
    W, U = weights(touching), weights(1 - identity)
    return np.linalg.inv(identity - rho * ((1 - share) * W + share * U))


def correlation(Sigma):
    sd = np.sqrt(np.diag(Sigma))
    return Sigma / np.outer(sd, sd)


shore = np.eye(10, k=1) + np.eye(10, k=-1)  # 1 where two areas touch
with_first = {
    share: correlation(car(shore, 0.8, share))[0, 1:] for share in (0, 0.5, 1)
}
with claims():
    assert with_first[0][-1] < 0.01 < 0.1 < with_first[0.5][-1]
    assert np.allclose(with_first[1], with_first[1][0])

# %% tags=["hide-input"]
colours = {
    "Map (CAR)": plots.GREEN,
    "Citywide shock": plots.SKY,
    "Map and citywide": plots.PURPLE,
    "Unrestricted": plots.BLUE,
}
fig, ax = plt.subplots(figsize=(6, 2.8))
for share, kind, marker in (
    (0, "Map (CAR)", "o"),
    (0.5, "Map and citywide", "s"),
    (1, "Citywide shock", "^"),
):
    ax.plot(
        range(1, 10),
        with_first[share],
        marker=marker,
        ms=4,
        color=colours[kind],
        label=f"{kind}, λ = {share}",
    )
ax.set(
    xlabel="Steps along the shore",
    ylabel="Correlation with the first area",
    ylim=0,
)
ax.legend()
show(
    fig,
    r"""An invented row of ten areas, with $\rho = 0.8$. Under the map the correlation dies away with distance, and under a
    citywide shock it is flat. Together they give a peak next door, on a floor that reaches everywhere.""",
    "Three curves of correlation against distance: one falls to zero, one is flat, and one falls to a floor.",
    number="16.1",
)

# %% [markdown]
# [Figure 16.1](#fig-16-1) shows what to look for. It also shows a trap. Under a citywide shock, neighbours are correlated, like
# every other pair. Fit the map alone to such a city and it will find a positive $\rho$, and beat a model of independent areas,
# although geography plays no part. A fair test of the map must allow for the citywide shock first.
#
# ## The candidates
#
# We compare six models, which share the paper's baseline and its low-rank $A$ and $B$. The first has no correlations at all. The
# others leave $\Sigma_A$ free, and differ only in $\Sigma_B$. In the sampler, $\rho$ and $\lambda$ have uniform priors and are
# drawn on a fine grid; the steps for $A$, $B$ and $\Sigma_A$ are unchanged.

# %%
has_map = study.outlines is not None
everyone = list(combinations(places, 2))
ties = {"Citywide shock": {"errors": "car", "neighbours": everyone}}
if has_map:
    borders = lrmar.adjacency(study.outlines, places)
    ties["Map (CAR)"] = {"errors": "car", "neighbours": borders}
    ties["Map and citywide"] = {
        "errors": "car_citywide",
        "neighbours": borders,
    }

models = {
    "All independent": Model(study.ranks, errors="independent"),
    "Areas independent": Model(study.ranks, errors="independent_areas"),
    **{name: Model(study.ranks, **how) for name, how in ties.items()},
    "Unrestricted": study.model,
}

# %% tags=["remove-input"]
if Q == 1:
    say(
        "With one area there is nothing to tie, so all the models but the first differ only by chance."
    )
elif not has_map:
    say(
        "There are no boundaries for these areas, so the two models that need a map are left out."
    )

# %% [markdown]
# ## Scoring a covariance
#
# These models make almost the same point forecasts, so RMSE cannot choose between them. They differ on which *combinations* of
# errors are likely. Take two areas, and two forecasters who both predict 0 with variance 1. One thinks the areas independent, and
# the other gives them a correlation of 0.8. Their point forecasts are the same, and so are their errors. To tell
# them apart, ask what probability density each gave, in advance, to what then happened, and take its log.

# %%
outcomes = {"both high": [1, 1], "one high, one low": [1, -1]}
beliefs = {"independent": np.eye(2), "correlated": [[1, 0.8], [0.8, 1]]}
for outcome, errors in outcomes.items():
    for belief, Sigma in beliefs.items():
        score = stats.multivariate_normal(cov=Sigma).logpdf(errors)
        print(f"{outcome:<18} {belief:<12} {score:5.1f}")

# %% [markdown]
# This is the *log score*, and higher is better. The second forecaster gains a little when the areas move together, and loses a
# lot when they part. Over many months the true distribution has the best expected score, so it pays neither to overstate a
# correlation nor to understate it. A score with this property is called *proper*.
#
# For our models, the outcome is next month's whole table, and the density is the posterior predictive one. We estimate it by
# averaging over $S$ posterior draws:
#
# $$
# \log \frac1S \sum_{s=1}^S N\bigl(\operatorname{vec} Y_{T+1};\ \operatorname{vec}(A^{(s)} Y_T B^{(s)\top}),\
# \Sigma_B^{(s)} \otimes \Sigma_A^{(s)}\bigr). \tag{16.3}
# $$
#
# The model has not seen month $T + 1$, so needless parameters are paid for without any added penalty.

# %% [markdown] tags=["book"]
# Let us work out [(16.3)](#eq-16-3) for the last month of a small simulated city. The package does the same in every window of a
# backtest, without ever forming the Kronecker product. Its chain is not ours, so the two agree only to within Monte Carlo error.

# %% tags=["book"]
small = lrmar.simulate(181, categories=3, areas=4, seed=seed).counts
fit = lrmar.fit(small[:-1], draws=500, chains=2, seed=seed, progress=False)
A, B, Sigma_A, Sigma_B = (
    np.concatenate(fit.posterior[name].values)  # the chains, end to end
    for name in ("A", "B", "Sigma_A", "Sigma_B")
)

carried = A @ fit.departures.values[-1] @ B.mT  # one table for each draw
baseline = fit.forecast(1).log_mean.values[0] - carried.mean(axis=0)
actual = np.log1p(small.values[-1]) - baseline
logs = [
    stats.multivariate_normal(cov=np.kron(Sigma_B[s], Sigma_A[s])).logpdf(
        (actual - carried[s]).ravel(order="F")
    )
    for s in range(len(carried))
]
plain = special.logsumexp(logs) - np.log(len(logs))  # log of the mean density

once = lrmar.backtest(small, {"free": Model()}, 1, draws=1000, progress=False)
packaged = once.forecasts.log_score.item()
print(f"by hand {plain:.1f}, by the package {packaged:.1f}")
with claims():
    assert abs(plain - packaged) < 0.3

# %% [markdown]
# ## Forecasting with each
#
# Now the real data. Each model is refitted in every window of the backtest, and scored on the month that follows. A month
# with a missing count has no log score.

# %%
trend = study.backtest(models, horizon=1)
runs = {"trend": trend}
gains = trend.compare("Areas independent", "log_score")
study.save("log_scores", gains)

# %% tags=["remove-input"]
table(
    trend.scores[["rmse"]]
    .assign(score=trend.forecasts.log_score.mean("origin").to_pandas())
    .set_axis(["RMSE", "log score"], axis=1),
    {"RMSE": ".3f", "log score": ".1f"},
    caption=f"Forecasts one month ahead, averaged over {study.origins} months.",
    number="16.1",
)

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(7, 2.4))
others = [name for name in models if name != "Areas independent"]
plots.intervals(gains.reindex(others), ax, colours)
ax.set_xlabel(
    "Log score a month, less that with independent areas (higher is better)"
)
show(
    fig,
    f"Gains in log score over {study.origins} unseen months, with 95% intervals.",
    "Dots with intervals showing the log score of each error model.",
    number="16.2",
)

# %% [markdown] tags=["chicago"]
# > **In Chicago.** In [Table 16.1](#tab-16-1) the RMSEs all but coincide, and the log scores do not. [Figure 16.2](#fig-16-2) shows that Chicago's
# > districts do have large innovations together: every way of tying them beats leaving them independent. Tying the categories
# > matters too. The gains are modest, though. Even seven points, spread over 616 series, raise the density of each
# > series by about 1%.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        assert np.ptp(trend.scores.rmse) < 0.001
        assert (gains.lower.drop("All independent") > 0).all()
        assert gains.upper["All independent"] < 0
        assert 5 < gains.difference["Unrestricted"] < 8
        assert 5.5 < gains.difference["Map and citywide"] < 8

# %% [markdown]
# Do not compare two models by whether their intervals in [Figure 16.2](#fig-16-2) overlap. Much of that width is shared: in a month when the
# whole city moves, all the tied models gain together. The right comparison takes the difference between two models month by month.
# Each of our questions is one such difference.
# Bear in mind that the paper's trend can miss for the whole city at once, which would look like a citywide shock and flatter any
# model that has one.

# %% [markdown]
# The adaptive baseline follows the city's recent rate. So as a check, we repeat two of the comparisons on that baseline.

# %%
on_adaptive = {
    name: Model.adaptive(**ties[name])
    for name in ("Citywide shock", "Map (CAR)")
    if name in ties
}
on_adaptive["Unrestricted"] = Model.adaptive()
runs["adaptive"] = study.backtest(on_adaptive, horizon=1)

# %%
questions = {  # each is the first model's score less the second's
    "Citywide, added to the map": ("Map and citywide", "Map (CAR)"),
    "The map, added to citywide": ("Map and citywide", "Citywide shock"),
    "Unrestricted, over both": ("Unrestricted", "Map and citywide"),
    "Unrestricted, over the map": ("Unrestricted", "Map (CAR)"),
    "Unrestricted, over citywide": ("Unrestricted", "Citywide shock"),
}
answers = pd.concat(
    {
        (question, name): run.compare(second, "log_score").reindex([first])
        for question, (first, second) in questions.items()
        for name, run in runs.items()
        if {first, second} <= set(run.scores.index)
    },
    names=["gain from", "baseline"],
).droplevel("model")

# %% tags=["remove-input"]
study.save(
    "log_scores_against_unrestricted",
    pd.concat(
        {
            name: run.compare("Unrestricted", "log_score").reindex(
                [x for x in ties if x in run.scores.index]
            )
            for name, run in runs.items()
        },
        names=["baseline"],
    ),
)
table(
    answers.drop(columns="clear"),
    "+.1f",
    caption="""Differences in log score a month, with 95% intervals. Where an interval spans zero, these months cannot
    say which model is better.""",
    number="16.2",
)

# %% [markdown] tags=["chicago"]
# > **In Chicago.** Take the rows of [Table 16.2](#tab-16-2) in turn.
# >
# > **On the paper's baseline, the map is not enough.** Adding a citywide shock to it gains about three points a month, and the
# > interval excludes zero.
# >
# > **We cannot tell whether the map adds anything to the citywide shock.** The gain is about a point or less. Its interval
# > only just excludes zero here, and with another seed it can include zero.
# >
# > **The free matrix adds nothing that we can detect.** It has 231 correlations where the combined model has two parameters, and it
# > forecasts no better. The interval leaves room for it to be ahead by a point or so, but not by much more.
# >
# > **On the adaptive baseline, the map alone does about as well as the free matrix.** So the map's defeat depends on the baseline, and
# > 24 months are too few to settle the matter.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    on_trend = answers.xs("trend", level="baseline")
    city_adds, map_adds, free_adds = (on_trend.iloc[i] for i in range(3))
    with claims(study.counts):
        assert 2 < city_adds.difference < 4.5
        assert city_adds.lower > 0
        assert -0.2 < map_adds.difference < 1.5
        assert map_adds.lower < 0.6
        assert free_adds.lower < 0 and free_adds.upper < 2
        assert not answers.clear["Unrestricted, over the map", "adaptive"]

# %% [markdown]
# ## What all the months say
#
# A backtest is a strict test, but it scores only a few months. For a second opinion we fit to all of them. The unrestricted model
# was never shown the map, so we can ask whether it found one: are its partial correlations larger between neighbours than between
# other pairs?
#
# Some difference will arise by chance, so we need a control. Shuffle the names on the map, which keeps its shape and breaks its
# link to the data, and measure the difference again. A citywide shock treats all pairs alike, so it cannot help the true map to beat
# the shuffled ones. This is a *permutation test*.

# %%
pairs = np.triu_indices(Q, 1)
can_test = has_map and len(set(borders.values[pairs])) == 2
if can_test:
    touching = borders.to_numpy()
    free = study.quick_fit(study.model).posterior.Sigma_B.values[0]
    links = -correlation(np.linalg.inv(free).mean(axis=0))[pairs]

    def excess(order):
        near = touching[np.ix_(order, order)][pairs] == 1
        return links[near].mean() - links[~near].mean()

    real = excess(np.arange(Q))
    shuffled = np.array([excess(rng.permutation(Q)) for _ in range(999)])
    p_value = (1 + (shuffled >= real).sum()) / 1000

# %% tags=["remove-input"]
if can_test:
    say(f"""
    The partial correlation of neighbours exceeds that of other pairs by {real:.3f} on average. On 999 shuffled maps, 95% of
    such differences lie between {np.quantile(shuffled, 0.025):.3f} and {np.quantile(shuffled, 0.975):.3f}, and the $p$-value
    is {p_value:.3f}.
    """)
else:
    say(
        "This needs boundaries, with some areas that touch and some that do not, so it is left out."
    )

# %% [markdown]
# The combined model says how much of the tie between areas is citywide. By (16.2), its partial correlations are $\rho(1 - \lambda)$ times $W$ plus
# $\rho\lambda$ times $U$. So regressing them on the two sets of weights recovers $\rho$ and $\lambda$ from each draw. The
# regression should fit exactly, which checks that the package's model is the one that we wrote down. We do this on both baselines.


# %%
def balance(Sigma_B):
    """Return rho and lambda in each draw of the combined model."""
    X = np.c_[weights(touching)[pairs], weights(1 - np.eye(Q))[pairs]]
    partials = [-correlation(P)[pairs] for P in np.linalg.inv(Sigma_B)]
    local, citywide = np.linalg.lstsq(X, np.transpose(partials))[0]
    rho, share = local + citywide, citywide / (local + citywide)

    rebuilt = correlation(car(touching, rho[0], share[0]))
    with claims():
        assert np.allclose(rebuilt, correlation(Sigma_B[0]), atol=1e-4)
    return pd.DataFrame({"strength, ρ": rho, "citywide share, λ": share})


if can_test:
    combined = {
        "trend": models["Map and citywide"],
        "adaptive": Model.adaptive(**ties["Map and citywide"]),
    }
    Sigmas = {
        name: study.quick_fit(model).posterior.Sigma_B.values[0]
        for name, model in combined.items()
    }
    balances = {name: balance(draws) for name, draws in Sigmas.items()}

# %% tags=["remove-input"]
if can_test:
    found = pd.concat(
        {
            name: x.quantile([0.5, 0.05, 0.95]).T
            for name, x in balances.items()
        },
        names=["baseline", "parameter"],
    ).set_axis(["median", "lower", "upper"], axis=1)
    table(
        found,
        ".2f",
        caption="The combined model on all the months, with 90% credible intervals.",
        number="16.3",
    )

# %% tags=["hide-input"]
if can_test:
    both = Sigmas["trend"]
    mapped = study.quick_fit(models["Map (CAR)"]).posterior.Sigma_B.values[0]
    fitted = pd.DataFrame(
        {
            "unrestricted": correlation(free.mean(axis=0))[pairs],
            "car": correlation(mapped.mean(axis=0))[pairs],
            "neighbours": touching[pairs] == 1,
            "car_citywide": correlation(both.mean(axis=0))[pairs],
        },
        pd.MultiIndex.from_tuples(everyone, names=["first", "second"]),
    )
    study.save("area_correlations", fitted)

    fig, axes = plt.subplots(
        1, 2, figsize=(7.5, 3.5), sharex=True, sharey=True
    )
    for ax, column, title in zip(
        axes,
        ("car", "car_citywide"),
        ("the map alone", "map and citywide shock"),
        strict=True,
    ):
        for near, marker, colour, label in (
            (False, "o", plots.GREY, "No common border"),
            (True, "s", plots.PURPLE, "Neighbours"),
        ):
            some = fitted[fitted.neighbours == near]
            ax.plot(
                some[column],
                some.unrestricted,
                marker,
                ms=3.5,
                mew=0,
                color=colour,
                alpha=0.8,
                label=label,
            )
        ax.axline((0, 0), slope=1, color=plots.INK, lw=0.7)
        ax.set_xlabel(f"Correlation under {title}")
    axes[0].set_ylabel("Correlation when unrestricted")
    fig.legend(
        *axes[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=2,
    )
    apart = fitted[~fitted.neighbours].mean()
    show(
        fig,
        f"""Each point is a pair of areas, and the line is agreement. Pairs with no common border have a mean correlation of
        {apart.unrestricted:.2f} when it is left free. The map alone gives them {apart.car:.2f}, and with a citywide shock
        {apart.car_citywide:.2f}.""",
        "Two scatters of unrestricted against modelled correlations, for neighbouring and other pairs of areas.",
        number="16.3",
    )

# %% [markdown] tags=["chicago"]
# > **In Chicago.** The neighbour effect that the backtest could not settle is there: no shuffled map comes near the true one. But it is the
# > smaller part. In [Table 16.3](#tab-16-3), about four fifths of the weight in [(16.2)](#eq-16-2) goes to the citywide shock. That holds on
# > the adaptive baseline too, so it is not just the trend's doing. These intervals assume that the model is right,
# > so they understate our uncertainty.
# >
# > [Figure 16.3](#fig-16-3) shows why the map alone falls short. On the left, the grey points stand in a column near zero, because
# > a CAR this weak cannot tie distant districts, while the data do tie them. On the right both clouds are centred on the line. They are
# > still tall, so pairs differ in ways that the combined model misses. Some of that is noise, and in the backtest the rest did not improve the forecasts.
# >
# > The fits agree with the paper, then, that a map is too narrow. But what the map lacks is mostly one shock, shared by the whole city. For
# > someone who studies crime, that points first to causes that act everywhere in the same month, and only then to what passes between
# > neighbours. It also fits what [chapter 12](12_sensitivity.ipynb) found: the ties between neighbours come back in each half of the
# > period, and the regions cut from them do not.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        assert real > 1.5 * shuffled.max()
        assert found["median"].iloc[1::2].between(0.74, 0.84).all()
        assert apart.car < 0.01 and apart.unrestricted > 0.03
        clouds = fitted.groupby("neighbours").mean()
        assert np.allclose(
            clouds.car_citywide, clouds.unrestricted, atol=0.005
        )

# %% [markdown]
# ## What this cannot tell us
#
# All of this concerns innovations in the same month. Whether crime moves from one area to the next is the question of
# [chapter 22](22_contagion.ipynb). Nor does it say why neighbours agree: they share weather, housing and often a police command, as well as offenders. And a weak neighbour effect
# does not count against near repeats, the raised risk close to a recent crime. Those play out over a few streets and a few weeks, and so
# mostly inside one of our cells.
#
# The scores have limits too. They use each model's normal density, which describes small counts poorly. All the candidates share
# that fault, so trust the differences between scores more than the scores themselves. And the average in (16.3) is noisy when a few draws carry most of it,
# so another seed moves a difference by half a point or so.
#
# ## Summary
#
# - A CAR describes dependence between areas with a map and one parameter. A second parameter adds a shock that the whole city shares.
# - Point forecasts hardly depend on the covariance. The joint log score does, and compares covariances out of sample.
# - Before crediting geography, allow for a citywide shock, and try shuffled maps.

# %% [markdown] tags=["chicago"]
# > **In Chicago.** About four fifths of the tie between districts is citywide, and the rest is between neighbours. The two together, with two
# > parameters, forecast as well as the paper's unrestricted covariance.
# > The map alone forecasts worse on the paper's baseline, but not detectably so on the adaptive one.

# %% [markdown]
# ## Further reading
#
# Conditional autoregressions come from [Besag (1974)](../book/bibliography.md#besag1974), and
# [Rue and Held (2005)](../book/bibliography.md#rue2005) give a full account. [Wall (2004)](../book/bibliography.md#wall2004)
# shows how odd the correlations that they imply can be. [Bailey et al. (2016)](../book/bibliography.md#bailey2016) separate common
# shocks from neighbour effects in house prices. On proper scores, see
# [Gneiting and Raftery (2007)](../book/bibliography.md#gneiting2007), and on near repeats
# [Townsley et al. (2003)](../book/bibliography.md#townsley2003).

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# How many parameters does $\Sigma_B$ have under each model? Using `gains`, find what each tied model gains in log score a month,
# for each parameter beyond those of independent areas.

# %% tags=["solution"]
extra = pd.Series({"Citywide shock": 1, "Map (CAR)": 1, "Map and citywide": 2})
extra["Unrestricted"] = Q * (Q - 1) // 2
each = (gains.difference / extra).dropna()
table(
    pd.DataFrame({"parameters": Q + extra, "gain for each extra": each}), ".2f"
)

# %% [markdown] tags=["solution"]
# Independent areas have $Q$ scales. The map and the citywide shock each add $\rho$, and together they add $\rho$ and $\lambda$. The
# unrestricted matrix adds a correlation for each of the $Q(Q - 1)/2$ pairs. It needs all of those to gain what the simple models
# gain with one or two, so each of its parameters earns a small fraction of what theirs do.

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# On the row of ten areas, with the map alone and $\rho = 0.8$, find the correlation between the first area and each of the others.
# Then raise $\rho$ until the two ends have a correlation of 0.1. What has happened to the correlation of neighbours? Could such a model
# give every pair the same modest correlation?

# %% tags=["solution"]
print(correlation(car(shore, 0.8, 0))[0].round(2))
for strength in np.arange(0.8, 1, 0.001):
    first = correlation(car(shore, strength, 0))[0]
    if first[-1] >= 0.1:
        break
print(f"rho = {strength:.2f}:", first.round(2))
with claims():
    assert first[1] > 0.7

# %% [markdown] tags=["solution"]
# No. Dependence must pass from neighbour to neighbour, and loses about the same fraction at each step. To tie the ends by 0.1, the
# map has to tie neighbours by more than 0.7.

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (hard)
#
# Could the map ever win? Simulate a city on the row of ten with `lrmar.simulate(72, 4, ranks=(1, 1), Sigma_B=..., seed=0)`, where
# $\Sigma_B$ is 0.2 times the CAR of the last exercise at $\rho = 0.8$. Backtest the map, a shuffled map, the citywide shock and the
# unrestricted covariance on 12 origins.
#
# <details><summary>Hint</summary>
#
# A `Model` takes `neighbours` as a list of pairs of names. For the citywide shock, list every pair. Then use
# `compare("true map", "log_score")`.
#
# </details>

# %% tags=["solution"]
truth = 0.2 * car(shore, 0.8, 0)
city = lrmar.simulate(72, 4, ranks=(1, 1), Sigma_B=truth, seed=0).counts
row = city.area.values
mixed = rng.permutation(row)
maps = {
    "true map": zip(row[:-1], row[1:], strict=True),
    "shuffled map": zip(mixed[:-1], mixed[1:], strict=True),
    "citywide shock": combinations(row, 2),
}
candidates = {
    name: Model((1, 1), errors="car", neighbours=list(touch))
    for name, touch in maps.items()
}
candidates["unrestricted"] = Model((1, 1))
trial = lrmar.backtest(
    city, candidates, 12, draws=100, burn=30, progress=False
)
against = trial.compare("true map", "log_score").drop(columns="clear")
table(against.rename_axis("simulated city, less the true map"), ".1f")
with claims():
    assert (
        against.difference[["shuffled map", "citywide shock"]] < -1.5
    ).all()
    assert against.difference["unrestricted"] < 1

# %% [markdown] tags=["solution"]
# Yes. When the map is the truth, it beats both a wrong map and the citywide shock, and the unrestricted matrix has
# next to nothing to add. So the comparison is not rigged against geography.

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (medium)
#
# With pencil and paper. Suppose that each area's innovation is a citywide shock of variance $c$ plus its own independent noise of
# variance $1 - c$. Show that every pair has correlation $c$, and find the variance of the average over $Q$ areas. With $c = 0.05$ and
# $Q = 22$, how far wrong is the standard deviation of that average if we take the areas to be independent?

# %% [markdown] tags=["solution"]
# Each area has variance 1, and two areas share only the shock, so their covariance and correlation are $c$. The average keeps the whole
# shock and divides the variance of the noise by $Q$, which gives $c + (1 - c)/Q$. Independence would give $1/Q$. The ratio is
# $1 + (Q - 1)c = 2.05$, whose square root is 1.43.
#
# The true standard deviation is 43% larger than independence says. A correlation too small to see in any one pair doubles the
# variance of the city's total.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (easy)
#
# An analyst finds that a CAR forecasts clearly better than independent areas, and writes: "Crime spills over borders, so a crackdown
# in one area will be felt next door." Give two reasons why that does not follow, and say what you would ask to see.

# %% [markdown] tags=["solution"]
# First, a citywide shock also lets a CAR beat independence. Ask whether the map adds anything once that shock is in the model, and
# whether it beats shuffled maps. Second, even a true neighbour effect is a correlation within one month, which shared causes produce
# as readily as spillover does. To learn what a crackdown does, ask for a comparison of places that had one with like places that did not.
# The finding shows that areas move together, and no more.
