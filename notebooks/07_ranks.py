# ---
# jupyter:
#   lrmar:
#     needs: [chicago]
#     report: true
# ---

# %% [markdown]
# # Choosing the ranks
#
# The rank of $A$ is the number of channels through which one month's categories can reach the next
# month's, and the rank of $B$ is the same for areas. Lower ranks mean fewer parameters and a simpler
# story. Too low, and the model misses things that matter. How low can we go? The paper's answer is
# practical: forecast with every pair of ranks, and take a small pair that loses about 1% against full
# rank.
#
# **What you will learn**
#
# - how rolling forecasts score a model on data that it has not seen;
# - how maximum likelihood makes an exhaustive search affordable;
# - why a choice must not be scored on the months that made it;
# - what a chosen rank does and does not say about a city.
#
# You need [trend and season](02_trend.ipynb) and [the model](03_model.ipynb). The section on maximum
# likelihood uses the three matrices of [the derivation](04_derivation.ipynb).

# %% tags=["parameters"]
data = None  # Chicago if you have fetched it, and otherwise Toronto
rank_a = None  # the ranks of A and B; None chooses them from the data
rank_b = None
origins = None  # months to forecast; None is 24, or fewer in short data
seed = 0

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.linalg import inv
from scipy.linalg import eigh

import lrmar
from lrmar import plots
from lrmar.notebook import claims, say, show, table
from lrmar.study import Study

study = Study(globals())
T, K, Q = study.counts.shape

# %% [markdown]
# ## Rolling origins
#
# We cannot choose ranks by how well they fit. A matrix of rank 3 can do all that one of rank 2 can, so
# the higher rank always fits the past at least as well, if only by fitting its accidents. The fair
# test is the one that an analyst faces: here are the months so far, now say what comes next.
#
# One such test is too few, for a single month may be freakish. So we go back in time, fit the model to
# a *window* of months, and forecast the month after it. The window's last month is the forecast's
# *origin*. Then we move the window on by a month and do it all again, as in
# [Figure 7.1](#fig-7-1). This is called a rolling evaluation, or *backtest*.

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(6.5, 1.9))
for row in range(4):
    rest = [*range(row), *range(row + 13, 16)]
    ax.plot(rest, [row] * 3, "s", color=plots.GREY, alpha=0.25, ms=9)
    ax.plot(range(row, row + 12), [row] * 12, "s", color=plots.BLUE, ms=9)
    ax.plot(row + 12, row, "o", color=plots.ORANGE, ms=11)
ax.set_yticks(range(4), [f"Origin {row + 1}" for row in range(4)])
ax.set(xticks=[], xlabel="Months, in order", ylim=(3.6, -0.6))
ax.spines[:].set_visible(False)
ax.tick_params(length=0)
ax.grid(False)
key = ["Not used", "Fitted", "Forecast and scored"]
fig.legend(ax.lines[:3], key, loc="outside upper center", ncols=3)
show(
    fig,
    """A rolling evaluation with four origins. No forecast sees the month that
    it is scored on, or any later one.""",
    "Four rows of months, each a fitted window and then one forecast month.",
    number="7.1",
)

# %% [markdown]
# Each forecast is a whole table of categories by areas. Let $e_{kq}$ be the actual
# $\log(1 + \text{count})$ less its forecast. We score the table by its root mean squared error and
# its mean absolute error,
#
# $$
# \text{RMSE} = \sqrt{\frac{1}{KQ} \sum_{k,q} e_{kq}^2}, \qquad
# \text{MAE} = \frac{1}{KQ} \sum_{k,q} \lvert e_{kq} \rvert , \tag{7.1}
# $$
#
# and average each over the origins. RMSE is the harsher on a few large misses. Since both are on the
# log scale, a small series counts for as much as a large one.

# %% [markdown] tags=["book"]
# Let us write this out, and try it on a small simulated city, where we know that the true ranks are
# (2, 2). A *forecaster* is any function from a window of log counts to the next month's.


# %% tags=["book"]
def evaluate(forecaster, logs, origins):
    window, scores = len(logs) - origins, []
    for t in range(window, len(logs)):
        e = logs[t] - forecaster(logs[t - window : t])
        scores.append([np.sqrt(np.mean(e**2)), np.mean(abs(e))])
    return np.mean(scores, axis=0)


small = lrmar.simulate(200, 4, 3, ranks=(2, 2), persistence=0.9, seed=0).counts
logs = np.log1p(small.values)

# %% [markdown]
# The commonest mistake in a backtest is to let the future leak in. It is tempting to remove trend and
# season once, from all the months, and then roll the model over the departures. But that baseline
# has seen the months that we are about to forecast, and bends towards them. The baseline must be
# fitted again inside every window, like everything else.

# %% [markdown] tags=["book"]
# Our first forecaster is the baseline [(2.1)](02_trend.ipynb#eq-2-1) alone, carried one month on.
# `lrmar.backtest` runs the same loop, and should give the same scores.


# %% tags=["book"]
def split(past):
    """Return a window's departures, and next month's baseline."""
    n = len(past)
    t = np.arange(n + 1)
    X = np.column_stack([t / n, (t / n) ** 2, np.eye(12)[t % 12]])
    coefficients = np.linalg.lstsq(X[:n], past.reshape(n, -1))[0]
    baseline = (X @ coefficients).reshape(n + 1, *past.shape[1:])
    return past - baseline[:n], baseline[n]


ours = evaluate(lambda past: split(past)[1], logs, origins=24)
print(f"Baseline alone: RMSE {ours[0]:.3f}, MAE {ours[1]:.3f}")

quietly = {"progress": False, "workers": 1}
theirs = lrmar.backtest(small, {"Baseline": "trend"}, origins=24, **quietly)
with claims():
    assert np.allclose(ours, theirs.scores[["rmse", "mae"]], atol=1e-4)

# %% [markdown]
# ## A quicker fit

# %% tags=["remove-input"]
say(f"""
For the real city we use {study.origins} origins, so each window has
{T - study.origins} months. With {K * Q:,} pairs of ranks, the search needs
{K * Q * study.origins:,} fits.
""")

# %% [markdown]
# That is slow work even for a fast sampler, and wasteful: to score a point forecast we need one good
# value of $A$ and $B$, not a whole posterior. *Maximum likelihood* gives one, the value under which
# the observed months are most probable.
#
# The idea is the sampler's own. With $B$ and $\Sigma_B$ held fixed, $Y_t = A (Y_{t-1} B^\top) + E_t$ is
# a regression of $Y_t$ on $X_t = Y_{t-1} B^\top$. It sees the data through three $K \times K$ matrices,
# such as $S_{yx} = \sum_t Y_t \Sigma_B^{-1} X_t^\top$; $S_{yy}$ and $S_{xx}$ are formed likewise.
# Without a limit on the rank, the answer would be least squares, $\hat A = S_{yx} S_{xx}^{-1}$.
#
# With a limit, we must decide which directions to keep. Take any weighted sum of the categories,
# $v^\top Y_t$. The share of its variance that least squares predicts is
# $v^\top \hat A S_{yx}^\top v \,/\, v^\top S_{yy} v$. The weights that make this share largest solve an
# eigenvalue problem, and the best $A$ of rank $R_A$ keeps the predictions of just those sums:
#
# $$
# \hat A S_{yx}^\top v = \lambda\, S_{yy}\, v, \qquad A = S_{yy} V V^\top \hat A . \tag{7.2}
# $$
#
# Here the columns of $V$ are the $R_A$ eigenvectors with the largest $\lambda$, scaled so that
# $V^\top S_{yy} V = I$. This is *reduced-rank regression*. In words: keep the few mixtures of
# categories that are most predictable, and give up on the rest. $\Sigma_A$ is then the covariance of
# what is left. Transposing every $Y_t$ swaps the parts of $A$ and $B$, so the same step serves for both,
# and we alternate between them; a few rounds are enough.

# %% [markdown] tags=["book"]
# Given two matrices, SciPy's `eigh` solves this kind of eigenvalue problem, and returns the
# eigenvectors already scaled, with the largest $\lambda$ last.


# %% tags=["book"]
def one_side(Y, B, Sigma_B, rank):
    now, X, P = Y[1:], Y[:-1] @ B.T, inv(Sigma_B)

    def S(U, W):
        return (U @ P @ W.mT).sum(axis=0)

    least_squares = S(now, X) @ inv(S(X, X))
    V = eigh(least_squares @ S(X, now), S(now, now))[1][:, -rank:]
    A = S(now, now) @ V @ V.T @ least_squares
    E = now - A @ X
    return A, S(E, E) / (len(E) * len(B))


def low_rank(ranks):
    def forecaster(past):
        Y, baseline = split(past)
        B = Sigma_B = np.eye(Y.shape[2])
        for _ in range(8):
            A, Sigma_A = one_side(Y, B, Sigma_B, ranks[0])
            B, Sigma_B = one_side(Y.mT, A, Sigma_A, ranks[1])
        return baseline + A @ Y[-1] @ B.T

    return forecaster


# %% [markdown]
# ## The 1% rule
#
# Now we can score every pair. A pair's *loss* is the share by which it does worse than full rank, on
# whichever score is the less kind to it:
#
# $$
# \text{loss} = \max\left( \frac{\text{RMSE}}{\text{RMSE}_\text{full}},\;
# \frac{\text{MAE}}{\text{MAE}_\text{full}} \right) - 1 . \tag{7.3}
# $$
#
# Among the pairs whose loss is at most 1%, we take the one with the fewest parameters. Why not simply
# the pair with the lowest error? Because the scores are noisy, and many pairs are nearly tied. The
# winner of a near tie is chosen by luck, and we would rather it were chosen for being simple.

# %% tags=["book"]
pairs = [(a, b) for a in range(1, 5) for b in range(1, 4)]
scores = np.array([evaluate(low_rank(pair), logs, 24) for pair in pairs])
loss = (scores / scores[-1]).max(axis=1) - 1  # the last pair is full rank

allowed = [pairs[i] for i in np.flatnonzero(loss <= 0.01)]
choice = min(allowed, key=lambda pair: lrmar.parameter_count(4, 3, pair))
print("Chosen for the simulated city:", choice)

search = lrmar.select_ranks(small, origins=24, **quietly)
with claims():
    assert np.allclose(scores, search.table[["rmse", "mae"]], rtol=0.005)
    assert choice == search.ranks

# %% tags=["remove-input", "book"]
table(
    pd.DataFrame(
        loss.reshape(4, 3),
        pd.RangeIndex(1, 5, name="rank of A"),
        [f"B of rank {b}" for b in range(1, 4)],
    ),
    "+.1%",
    caption="Simulated city with true ranks (2, 2): loss against full rank.",
    number="7.1",
)
with claims():
    assert choice == (2, 2) and loss.reshape(4, 3)[1:, 1:].max() < 0.02
    assert min(loss[:3].min(), loss[::3].min()) > 0.02

# %% [markdown] tags=["book"]
# [Table 7.1](#tab-7-1) shows what a true low rank looks like. The loss is large while either rank is
# too small, drops at the true pair, and then stays flat, since further channels have nothing to carry.
# Such a corner is called an *elbow*. The rule finds it here, where every channel is strong; Exercise 3
# shows that it need not. The package agrees with our own search. It is quicker because it starts each
# pair from its neighbour's answer, and stops as soon as the likelihood stops rising.

# %% [markdown]
# ## The real city

# %%
selection = study.select_ranks()  # lrmar.select_ranks(study.counts)
study.save("rank_scores", selection.table)
selection

# %% [markdown]
# There is a catch. No single fit has seen the month that it forecast, but *we* have now seen the scores
# of all those months, and picked a pair because it did well on them. These are the very months on which
# we shall later judge the model, so the judgement would be too kind. The future has leaked in again,
# this time through our choice, and the paper's procedure has this leak. The cure is the same too: hide those months, search again
# on the ones before them, and see how the pair chosen in advance fares afterwards.

# %%
in_advance = study.select_ranks(holdout=study.origins)
study.save("rank_scores_earlier", in_advance.table)
in_advance

# %%
marked = {
    "Used in these chapters": study.ranks,
    "Chosen with hindsight": selection.ranks,
    "Chosen in advance": in_advance.ranks,
}

# %% tags=["hide-input"]
styles = [("o", plots.BLUE, 10), ("s", plots.PURPLE, 8), ("^", "white", 7)]
grid = selection.table.assign(loss=100 * selection.table.loss)
surface = grid.loss.unstack()

if min(K, Q) > 1:
    fig, (left, right) = plt.subplots(1, 2, figsize=(8, 4))
    darkest = 1.25 * max(grid.loss.max(), 1)
    mesh = left.pcolormesh(
        surface.columns, surface.index, surface, cmap="Greys", vmax=darkest
    )
    inside = np.pad(np.kron(surface <= 1, np.ones((10, 10))), 1)
    edges = (0.45 + np.arange(10 * n + 2) / 10 for n in (Q, K))
    left.contour(*edges, inside, [0.5], colors=plots.INK, linewidths=0.9)
    left.set(xlabel="Rank of B", xlim=(0.5, Q + 0.5))
    left.set(ylabel="Rank of A", ylim=(0.5, K + 0.5))
    left.locator_params(integer=True)
    fig.colorbar(mesh, ax=left, pad=0.02)
    left.set_title("Loss against full rank (%)")
else:
    fig, right = plt.subplots(figsize=(8, 3))
right.plot(grid.parameters, grid.loss, ".", color=plots.GREY, ms=3, alpha=0.6)
right.axhline(1, color=plots.INK, lw=0.9)
right.set(xlabel="Parameters", ylabel="Loss against full rank (%)")
for (label, pair), (shape, fill, ms) in zip(
    marked.items(), styles, strict=True
):
    style = {"marker": shape, "mfc": fill, "mec": plots.INK, "ms": ms}
    style |= {"ls": "", "clip_on": False}
    if min(K, Q) > 1:
        left.plot(pair[1], pair[0], **style)
    point = grid.parameters[pair], grid.loss[pair]
    right.plot(*point, label=f"{label} {pair}", **style)
fig.legend(loc="outside lower center", ncols=3)
show(
    fig,
    f"""Forecast loss on the last {study.origins} months for every pair of
    ranks. The black line is the 1% rule, which {(grid.loss <= 1).sum()} of
    the {K * Q} pairs meet. The loss runs from {grid.loss.min():+z.1f}% to
    {grid.loss.max():+z.1f}%; a negative loss beats full rank.""",
    "Forecast loss by the two ranks, and against the number of parameters.",
    number="7.2",
)

# %% tags=["remove-input"]
rows = marked | {"Full rank": (K, Q)}
later = selection.table.loc[list(rows.values())]
earlier = in_advance.table.loc[list(rows.values())]
table(
    pd.DataFrame(
        {
            "ranks": [str(pair) for pair in rows.values()],
            "parameters": later.parameters.values,
            "loss, earlier months": earlier.loss.values,
            "loss, last months": later.loss.values,
        },
        list(rows),
    ),
    "+.1%",
    caption=f"""Three choices of ranks, each scored on the last {study.origins}
    months and on the {study.origins} before them.""",
    number="7.2",
)
if (lost := selection.table.loss[study.ranks]) > 0.03:
    say(f"""
    **The ranks used here, {study.ranks}, lose {lost:.0%} on the last months.**
    To try others, set the parameters `rank_a` and `rank_b`.
    """)

# %% [markdown]
# In [Table 7.2](#tab-7-2), the pair chosen with hindsight meets the rule on the last months by
# construction, and the pair chosen in advance meets it on the earlier ones. The honest figure is the
# loss of the pair chosen in advance on the *last* months. That is what someone who followed the rule
# would really have paid. In [Figure 7.2](#fig-7-2), look for an elbow: a
# pair at which the loss drops, and beyond which it stays flat.

# %% [markdown] tags=["chicago"]
# > **In Chicago.** There is no elbow. The loss slides down a long, gentle slope, and no pair does noticeably better than
# > full rank. The pair that we use is the paper's, (11, 5). On our slightly shorter data it just misses
# > the 1% line, which fits the paper's word "approximately". The pair chosen in advance is smaller, and
# > went on to lose more than twice what the rule allows. So the choice is not stable: move the test by
# > two years, and the rank of $A$ changes by half.
# >
# > It would be a mistake, then, to say that Chicago has eleven kinds of crime or five kinds of district.
# > A slope with no elbow is what we should expect if each series mostly remembers itself. The matrices
# > are then close to diagonal, a diagonal matrix has full rank, and each added channel recovers a
# > little more of it (Exercise 4). [The chapter on dynamics](11_dynamics.ipynb) tests that reading. For
# > now, low rank is a saving of parameters at a small price, and not a discovery about crime.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        losses = selection.table.loss
        assert losses.min() > -0.001 and 0.01 < losses[11, 5] < 0.02
        along = losses[[(a, Q) for a in range(1, K + 1)]].to_numpy()
        assert (
            -np.diff(along).min() < 0.35 * along[0]
        )  # no one step is an elbow
        assert losses[in_advance.ranks] > 0.02
        assert in_advance.ranks[0] <= 0.6 * selection.ranks[0]

# %% [markdown]
# ## Does the sampler agree?
#
# The search used maximum likelihood, but the rest of the book reports posteriors. A posterior mean
# averages over many plausible matrices, which smooths away some noise, so the ranking could change.
# We score our short list again by Gibbs sampling, with one chain in each window.
# [`lrmar ranks`](../book/guide_cluster.md) can do that for every pair, as the paper does.
#
# This time we also ask how sure we can be. Two methods forecast the same months, so we take the
# difference in their RMSE at each origin, and put a 95% interval on its mean. [The next
# chapter](08_forecasts.ipynb) explains the interval.

# %%
shortlist = list(dict.fromkeys(marked.values()))
models = {str(pair): lrmar.Model(pair) for pair in shortlist}
confirmed = study.backtest(models | {"Full rank": lrmar.Model()})

sampled = confirmed.scores[["rmse", "mae"]]
sampled["loss"] = (sampled / sampled.loc["Full rank"]).max(axis=1) - 1
sampled["loss by maximum likelihood"] = [*selection.table.loss[shortlist], 0]
study.save("rank_shortlist", sampled)
excess = confirmed.compare("Full rank")

# %% tags=["remove-input"]
shown = sampled.drop(columns="mae").rename(columns={"rmse": "RMSE"})
shown["RMSE above full rank"] = excess.apply(
    lambda x: f"{x.difference:z.3f} ({x.lower:z.3f} to {x.upper:z.3f})", axis=1
).str.replace("-", "−")
table(
    shown.rename_axis("ranks"),
    {"RMSE": ".3f", "loss": "+.1%", "loss by maximum likelihood": "+.1%"},
    caption="The short list, scored by Gibbs sampling on the last months.",
    number="7.3",
)

# %% [markdown]
# If the two columns of losses in [Table 7.3](#tab-7-3) are close, the quick search is a fair stand-in for the slow
# one. An interval that lies wholly above zero means that the pair forecasts worse than full rank.

# %% [markdown] tags=["chicago"]
# > **In Chicago.** The two ways of fitting give losses within half a percentage point of each other. And every interval lies above zero: the price of
# > low rank is small, but it is real. With some two hundred months of 616 series, full rank has enough
# > data, and cutting the ranks does not improve the forecasts.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        gap = sampled["loss"] - sampled["loss by maximum likelihood"]
        assert gap.abs().max() < 0.005 and (excess.lower > 0).all()

# %% [markdown]
# ## Summary
#
# - A rolling evaluation refits everything, the baseline included, in each window, and scores only
#   months that the fit has not seen.
# - Reduced-rank regression, [(7.2)](#eq-7-2), makes it cheap to score every pair of ranks.
# - A true low rank shows as an elbow. Where there is none, neighbouring pairs are as good as the
#   chosen one, and the ranks should not be interpreted.
# - A choice is honestly scored only on months that had no part in it.
#
# ## Further reading
#
# [Tashman (2000)](../book/bibliography.md#tashman2000) reviews the design of rolling evaluations, and
# [Hyndman and Athanasopoulos (2021)](../book/bibliography.md#hyndman2021) give a gentle introduction.
# Reduced-rank regression is set out by [Izenman (1975)](../book/bibliography.md#izenman1975), and
# [Chen et al. (2021)](../book/bibliography.md#chen2021) fit the matrix autoregression by alternating
# between its two sides. [Gelman and Loken (2014)](../book/bibliography.md#gelman2014) describe how
# choices made after seeing the data flatter a result.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# How does the choice change with the tolerance? Try 0.5%, 2% and 4%. The grid need not be computed
# again: `selection.table` has the `loss` and the `parameters` of every pair.

# %% tags=["solution"]
sizes = []
for tolerance in [0.005, 0.02, 0.04]:
    within = selection.table.query("loss <= @tolerance").parameters
    sizes.append(within.min())
    a, b = within.idxmin()
    print(f"{tolerance:.1%}: ranks ({a}, {b}), {within.min():,} parameters")
change = f"shrinks from {sizes[0]:,} parameters to {sizes[-1]:,}"
if sizes[0] == sizes[-1]:
    change = f"stays at {sizes[0]:,} parameters"
say(f"""
The model {change} as the tolerance widens. Nothing in the data singles out 1%,
so wherever the choice does change, it reflects our taste for simplicity as
well as the city.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# Which matters more, the rank of $A$ or of $B$? Keep one at full rank and cut the other to 1.

# %% tags=["solution"]
cut = {"A": selection.table.loss[1, Q], "B": selection.table.loss[K, 1]}
verdict = f"So the rank of ${max(cut, key=cut.get)}$ matters more."
if max(cut.values()) <= 0:
    verdict = "So neither cut does any harm here."
say(f"""
Cutting $A$ to rank one changes the error by {cut["A"]:+.1%}, and cutting $B$
changes it by {cut["B"]:+.1%}. {verdict} A rank-one $B$ reduces each category
to a single citywide index. A rank-one $A$ reduces each area to a single index
of all crime.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (hard)
#
# Simulate six cities whose true ranks are (2, 2) and run the search. Does the 1% rule find them? Try it with
# strong and with weak dynamics, by setting `persistence` in `lrmar.simulate`, and explain.
#
# <details><summary>Hint</summary>
#
# `lrmar.select_ranks(counts).ranks` is the chosen pair. Try a persistence of 0.9 and of 0.2, and ask how much a weak
# channel can change the forecast error.
#
# </details>

# %% tags=["solution"]
right = {}
for persistence in [0.9, 0.2]:
    found = []
    for i in range(6):
        city = lrmar.simulate(
            200, 4, 3, (2, 2), persistence=persistence, seed=i
        )
        found.append(lrmar.select_ranks(city.counts, **quietly).ranks)
    right[persistence] = found.count((2, 2))
    print(f"Simulated, {persistence}:", *found)
with claims():
    assert right[0.2] < right[0.9] < 6
say(f"""
With strong dynamics it finds them in {right[0.9]} cities of six, and with weak
ones in {right[0.2]}. The rule looks for the smallest model that forecasts
well, not the true one. A channel too weak to move the error by 1% is left out,
and even a persistent city may have one such channel.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (medium, pencil and paper)
#
# A city has one area and $K$ independent categories. Each follows $y_t = a\, y_{t-1} + e_t$, with the
# same $a$ and with errors of variance 1, so $A = aI$ and each series has variance $1/(1 - a^2)$. A model
# of rank $R$ forecasts $R$ of the categories as well as can be, and forecasts zero for the others. Find
# its mean squared error. Is there an elbow? For $a = 0.3$ and $K = 20$, what rank does a 1% rule on
# RMSE choose?

# %% [markdown] tags=["solution"]
# The error has variance 1 in $R$ categories and $1/(1 - a^2)$ in the rest, so
#
# $$
# \text{MSE} = 1 + \frac{K - R}{K} \cdot \frac{a^2}{1 - a^2} .
# $$
#
# This falls in a straight line with $R$, so there is no elbow. With $a = 0.3$ the last fraction is
# 0.099. An RMSE within 1% needs an MSE of at most 1.0201, so $(K - R)/K \le 0.203$, and $R = 16$. The rule
# reports a rank of 16 for a city whose categories have nothing to do with one another.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (easy, interpretation)
#
# A report says: "We tried 600 models on the last two years. The best had an error 3% below that of the
# department's present method, so the department can expect a 3% gain." What would you ask before
# believing it?

# %% [markdown] tags=["solution"]
# Ask whether the 3% was measured on the same two years that picked the winner. If so, it holds the
# winner's luck as well as its merit, and the luck will not return. Ask too whether anything, such as
# a seasonal adjustment, was fitted to all the months at once, and how much the gain varied from month
# to month. The figure to believe is the gain, with its interval, on later months that played no part
# in the choice. It will usually be smaller.
