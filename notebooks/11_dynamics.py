# ---
# jupyter:
#   lrmar:
#     needs: [chicago]
#     report: true
# ---

# %% [markdown]
# # From one month to the next
#
# One area has a bad month for one kind of offence. What should we expect next month, there and elsewhere?
#
# The networks showed what happens *together*. $A$ and $B$ show what happens *next*: which categories lead
# which, and which areas lead which. It is tempting to read them as causes, so they need more care than any other
# part of the model. We first look at the two matrices, and then follow one shock through them. Last, we ask whether
# what we have seen comes from the city or from our own assumptions.
#
# **What you will learn**
#
# - how to read the heatmaps of $A$ and $B$;
# - how to compute an impulse response, with its credible band;
# - what the low rank changes in those responses, and what it leaves alone;
# - why a response in other areas need not mean that anything travelled there.
#
# You need [the model](03_model.ipynb). Everything here is association, not the effect of any policy.

# %% tags=["parameters"]
data = None  # Chicago if you have fetched it, and otherwise Toronto
rank_a = None  # the ranks of A and B; None chooses them from the data
rank_b = None
draws = 3000  # kept from each chain
seed = 0
shock_category = None  # the cell to follow; None picks a large one
shock_area = None

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import lrmar
from lrmar import plots
from lrmar.notebook import claims, names, say, show, table
from lrmar.study import Study

study = Study(globals())
fit = study.fit()
_, K, Q = study.counts.shape

# %% [markdown]
# ## The two matrices
#
# Write the model $Y_t = A Y_{t-1} B^\top + E_t$ out for one cell, category $k$ in area $q$:
#
# $$
# y_{kq,t} = \sum_{l=1}^{K} \sum_{r=1}^{Q} a_{kl}\, b_{qr}\; y_{lr,t-1} + e_{kq,t} . \tag{11.1}
# $$
#
# So last month's departure in category $l$ and area $r$ reaches our cell with the weight $a_{kl} b_{qr}$: one
# factor for the change of category, and one for the change of place. This is what makes the model small, and it
# is a strong claim. If burglary in one area leads burglary in the next, then so does theft, and so does every
# other category, each in proportion to its own $a_{kk}$. When the past of one series helps to predict another in this
# way, it is said to *Granger-cause* it. Despite the name, that is a statement about prediction only.
#
# Read [Figure 11.1](#fig-11-1) and [Figure 11.2](#fig-11-2) from column to row: the entry in row $i$ and column $j$
# is the effect of $j$ last month on $i$ this month. Doubling $A$ and halving $B$ would change nothing
# in [(11.1)](#eq-11-1), so the overall scale is a convention. Compare entries within a matrix, not across the two.

# %%
A, B = fit.links("A"), fit.links("B")
study.save("A", A)
study.save("B", B)


# %% tags=["hide-input"]
def off_diagonal(values):
    return np.asarray(values)[~np.eye(len(values), dtype=bool)]


def heatmap(matrix):
    size = min(4.4 + 0.13 * len(matrix["mean"]), 8)
    fig, ax = plt.subplots(figsize=(size, 0.87 * size))
    plots.heatmap(matrix["mean"], ax, "Posterior mean", dots=matrix.clear)
    ax.set(xlabel="From (last month)", ylabel="To (this month)")
    return fig


def dots(matrix):
    text = "A dot marks an entry whose 90% credible interval excludes zero."
    if len(dotted := off_diagonal(matrix.clear)):
        text += f""" Off the diagonal, {dotted.mean():.0%} of the entries have
        a dot. Chance alone would give about 10%."""
    return text


if fit.counts.sizes["category"] > 1:
    show(
        heatmap(A),
        f"The matrix $A$, between categories. {dots(A)}",
        "A heatmap of A, with dots on the entries whose intervals exclude zero.",
        number="11.1",
    )
else:
    say(
        "With one category, $A$ is a single number, so its heatmap is left out."
    )

# %% [markdown]
# The diagonal is *persistence*: how much of a category's own departure is still there a month later. A heavy
# column off the diagonal looks like influence, but be careful. A category with large counts has small departures on the
# log scale, so it needs a large coefficient to have any visible effect on a rare, noisy one. A heavy column may only
# mark a category whose counts are large.

# %% tags=["remove-input"]
if fit.counts.sizes["area"] > 1:
    show(
        heatmap(B),
        f"The matrix $B$, between areas. {dots(B)}",
        "A heatmap of B, with dots on the entries whose intervals exclude zero.",
        number="11.2",
    )
else:
    say("With one area, $B$ is a single number, so its heatmap is left out.")

# %% [markdown] tags=["chicago"]
# > **In Chicago.** As in the paper, the diagonal of $A$ is strong for drugs and prostitution, and nearly absent for homicide and
# > arson. That makes sense. The first two are mostly found by the police, whose operations last for months. The
# > last two are so rare that a district's monthly count is nearly all chance, and chance has no memory.
# >
# > $B$ is stranger. We might expect a strong diagonal, since a district should be its own best predictor. Instead
# > there are blocks, within which a district seems to lead its neighbours about as strongly as it leads itself.
# > We shall see how much of that is caused by the low rank.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        kept = pd.Series(np.diag(A["mean"]), study.counts.category.values)
        strong = kept[["Drug abuse", "Prostitution"]].min()
        assert strong > 3 * kept.filter(regex="Homicide|Arson").abs().max()
        leads = B["mean"].values
        beside = (leads - np.diag(np.diag(leads))).max(axis=0)
        assert np.median(beside / np.diag(leads)) > 0.75

# %% [markdown]
# ## Following a shock
#
# A matrix of coefficients is hard to think with. It is easier to ask a question. Suppose that we add a *shock* to
# this month's innovation $E_t$ in one cell, and leave everything else as it would have been. How does our forecast of
# later months change? The answer is
# called the *impulse response* ([Sims, 1980](../book/bibliography.md#sims1980)).
#
# Take a city with one category, $a = 0.5$, and two areas. Each area passes on 0.6 to itself and 0.2 to the other.
# A shock of 10% in the first leaves $0.5 \times 0.6 \times 10 = 3$ per cent there next month, and
# $0.5 \times 0.2 \times 10 = 1$ per cent in the second. The month after, both of those are passed on in their turn.
# In general, write the shock as a table $E$ that is zero except in our cell. Each month multiplies it by $A$ on the
# left and by $B^\top$ on the right, so after $h$ months it has become
#
# $$
# \Psi_h(E) = A^h E\, (B^\top)^h . \tag{11.2}
# $$
#
# We do not know $A$ and $B$, but we have draws from their posterior. So we compute [(11.2)](#eq-11-2) in every draw.
# The mean of the results is our estimate, and the range that holds the middle 90% of them is its *credible band*.
# We choose a cell that has many reports and a large share of its category, and raise it by 0.1 on the log scale, which is about 10%.

# %%
kind, place = study.parameters.shocked_cell(study.counts)
E = 0.1 * np.outer(study.counts.category == kind, study.counts.area == place)

# Put the chains end to end: a is (draw, K, K) and b is (draw, Q, Q).
a, b = (np.concatenate(fit.posterior[m].values) for m in "AB")

Psi, mean, lower = E, [], []
for _ in range(6):
    Psi = a @ Psi @ b.mT
    mean.append(Psi.mean(axis=0))
    lower.append(np.quantile(Psi, 0.05, axis=0))

# %% [markdown]
# The package does the same, starting from month 0, which is the shock itself.

# %%
response = fit.impulse_response(kind, place, size=0.1, horizon=6)
with claims():
    assert np.allclose(response["mean"][1:], mean, rtol=1e-4, atol=1e-7)
    assert np.allclose(response["lower"][1:], lower, rtol=1e-4, atol=1e-7)
study.save("impulse_response", response)

# %% tags=["remove-input"]
say(f"""
Our cell is {names(kind)} in {names(place)}. Will its response fade? It will if
the model is stationary, which means that every eigenvalue of $B \\otimes A$ has
a modulus under 1. The largest modulus is called the *spectral radius*. Its
posterior median is {float(fit.spectral_radius.median()):.2f}, and it is under 1
in {1 - fit.explosive_share:.1%} of the draws.
""")

# %% [markdown]
# ## How much of that is the rank?
#
# A response in areas other than the one that had the shock is called a *spillover*. Its band shows our uncertainty about
# $A$ and $B$, but it takes the model as given, and here there is a reason to question the model. If every area
# remembered only its own past, $B$ would be diagonal, and a diagonal matrix has full rank. A matrix of low rank can
# approximate it only by letting groups of areas share their memory. Might the spillover be nothing more than that?
#
# To find out, we fit two models that are free of the constraint. One has full rank. The other gives each matrix a
# free diagonal *as well as* a low-rank part, $A = D + LZ$, as the paper's conclusion suggests.

# %%
fits = {
    "Low rank": fit,
    "Full rank": study.quick_fit(lrmar.Model()),
    "Diagonal plus low rank": study.quick_fit(
        lrmar.Model(study.ranks, diagonal=True)
    ),
}

# %% tags=["hide-input"]
colours = dict(zip(fits, [plots.BLUE, plots.GREY, plots.PURPLE], strict=True))
panels = {"target": f"{kind} in {place}"}
if Q > 1:
    panels["same category elsewhere"] = "Same category, all other areas"
if K > 1:
    panels["other categories there"] = "Other categories, same area"
fig, axes = plots.grid(list(panels.values()), columns=3, height=2.3)
for label, each in fits.items():
    parts = each.impulse_response(
        kind, place, 0.1, 6, unit="reports", by="part"
    ).sel(horizon=slice(1, None))
    for ax, part in zip(axes, panels, strict=True):
        one = parts.sel(part=part)
        plots.band(one.horizon, one, ax, colours[label], label, ".-")
for ax in axes:
    ax.axhline(0, color=plots.INK, lw=0.6)
    ax.set(xlabel="Months later", xticks=range(1, 7))
axes[0].set_ylabel("Extra reports")
fig.legend(
    *ax.get_legend_handles_labels(), loc="outside lower center", ncols=3
)
show(
    fig,
    f"""What follows a 10% shock to {names(kind)} in {names(place)}, under
    three versions of the model, with 90% bands. Responses are turned into
    reports using the mean counts of the last twelve months. Each panel has its
    own scale.""",
    "Panels of impulse responses that fade over six months, for three models.",
    number="11.3",
)

# %% [markdown]
# [Figure 11.3](#fig-11-3) is about one cell. For the city as a whole we want two numbers, both read from [(11.1)](#eq-11-1). Of a shock to
# cell $(k, q)$, the share $a_{kk} b_{qq}$ is still there next month, and $a_{kk} b_{rq}$ appears in each other
# area $r$. Averaged over all cells, these are
#
# $$
# \begin{aligned}
# \text{own persistence} &= \frac{1}{KQ} \sum_{k, q} a_{kk}\, b_{qq}, \\
# \text{response elsewhere} &= \frac{1}{KQ} \sum_{k, q} \sum_{r \ne q} a_{kk}\, b_{rq} .
# \end{aligned} \tag{11.3}
# $$
#
# Each is a product of an $a$ and a $b$, so the convention about scale drops out.
#
# We add a third number, which is easier to picture. Suppose that our cell is 20% *lower* for one month. How many reports
# of its category do the other areas gain or lose over the next year? To get it from the package, we ask for reports in
# place of logarithms (`unit`), summed over the months (`cumulative`) and over parts of the city (`by`).


# %%
def summarised(values):
    lower, upper = np.quantile(values, [0.05, 0.95])
    return pd.Series({"mean": values.mean(), "lower": lower, "upper": upper})


def measures(fit):
    a, b = (np.concatenate(fit.posterior[m].values) for m in "AB")
    a_own = np.trace(a, axis1=1, axis2=2) / K
    b_own = np.trace(b, axis1=1, axis2=2) / Q
    b_elsewhere = b.sum(axis=(1, 2)) / Q - b_own
    year = fit.impulse_response(
        kind, place, percent=-20, unit="reports", cumulative=True, by="part"
    ).sel(horizon=12, part="same category elsewhere")
    rows = {
        "own": summarised(a_own * b_own),
        "elsewhere": summarised(a_own * b_elsewhere),
        "reports": year.to_dataarray().to_series(),
    }
    return pd.DataFrame(rows).T


found = pd.concat({label: measures(each) for label, each in fits.items()})
study.save("responses_by_rank", found.rename_axis(["model", "measure"]))


# %% tags=["remove-input"]
def with_interval(measure, spec):
    return plots.with_interval(found.xs(measure, level=1), spec)


shares = {}
for label, each in fits.items():
    means = each.posterior.mean(["chain", "draw"])
    shares[label] = {
        f"{m} off the diagonal": np.sum(off_diagonal(means[m]) ** 2)
        / np.sum(means[m].values ** 2)
        for m in "AB"
    }
shares = pd.DataFrame(shares).T
study.save("off_diagonal_shares", shares)

rows = {"Own persistence": with_interval("own", ".3f")}
if Q > 1:
    large = found.xs("reports", level=1).abs().max(axis=None) >= 20
    rows["Response elsewhere"] = with_interval("elsewhere", ".2f")
    rows["Reports elsewhere, after our cell falls by 20%"] = with_interval(
        "reports", ",.0f" if large else ".1f"
    )
    rows["Off-diagonal share of B's sum of squares"] = shares[
        "B off the diagonal"
    ].map("{:.0%}".format)
table(
    pd.DataFrame(rows).T,
    caption="""What the rank changes: posterior means, with 90% credible
    intervals. The last two models have one short chain each.""",
    number="11.1",
)

# %% [markdown]
# Read [Table 11.1](#tab-11-1) along its rows. A number that changes from one model to the next depends on the rank, and one
# that stays put does not.

# %% [markdown] tags=["chicago"]
# > **In Chicago.** At the paper's ranks, most of the sum of squares of $B$ lies off the diagonal. With a free diagonal, most of
# > it lies on the diagonal. It is tempting to conclude that the low rank created the spillover.
# >
# > The responses show that it did not. The response elsewhere is about 0.2 in all three models. And without the
# > constraint, a fall in Harrison's drug reports reaches the other districts at least as strongly, though more slowly.
# > **What the low rank loses is a series' own persistence**, of which it keeps less than a third. So the share off the
# > diagonal is large only because the diagonal has shrunk.
# >
# > There are two lessons. For a criminologist, the paper's ranks understate how much trouble stays where it
# > started. For a statistician, a share of a matrix is not an effect. If you want to know what follows a shock,
# > compute the impulse response.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        own, elsewhere, reports = (
            found.xs(measure, level=1)
            for measure in ["own", "elsewhere", "reports"]
        )
        off = shares["B off the diagonal"]
        assert off["Low rank"] > 0.5 > off["Diagonal plus low rank"]
        assert elsewhere["mean"].between(0.16, 0.24).all()
        assert (reports.upper < 0).all()
        assert (reports["mean"][1:] < reports["mean"]["Low rank"]).all()
        assert (
            (own["mean"]["Low rank"] / own["mean"][1:])
            .between(0.2, 1 / 3)
            .all()
        )
        soon = [
            x.impulse_response(kind, place, 0.1, 1, unit="reports", by="part")
            for x in fits.values()
        ]
        soon = [x["mean"].sel(part="same category elsewhere")[1] for x in soon]
        assert soon[0] > max(soon[1:])
        assert (own.upper["Low rank"] < own.lower[1:]).all()

# %% [markdown]
# ## Did anything travel?
#
# A response that survives a change of rank has passed one test. Here is another. Imagine that a category
# rises across the whole city and stays up for some months, because of the weather, say, or a change in how it is recorded.
# A high month in one area is then a sign that the whole city is running high, and so it predicts a high month in all the others.
# The model can only write that down as entries of $B$. It will report a response elsewhere, although no area has
# touched another.
#
# How large would that response be? A *placebo city* tells us. It is simulated, with the real city's sizes, trends
# and seasons, and with each category's own persistence and citywide fluctuations. By construction no area leads any other.
# [The next chapter](12_sensitivity.ipynb) builds one step by step. Here we fit the low-rank model to many of them, and
# compute [(11.3)](#eq-11-3) in each.

# %%
controls = study.controls()
placebos = controls.summary().loc[["own_persistence", "response_elsewhere"]]

# %% tags=["remove-input"]
headings = {
    "real": "Real city",
    "placebo": "Placebos: median",
    "lower": "5%",
    "upper": "95%",
    "p": "p-value",
}
shown = placebos[list(headings)].rename(columns=headings)
shown.index = ["Own persistence", "Response elsewhere"]
table(
    shown if Q > 1 else shown[:1],
    {"p-value": ".2f"},
    caption=f"""The real city beside {controls.findings.sizes["city"] - 1}
    simulated cities without spillover. Each, the real one included, is fitted
    with one short chain. A small p-value means that the real city is unusual
    among them.""",
    number="11.2",
)

# %% [markdown]
# [Table 11.2](#tab-11-2) shows how large a response elsewhere can be with no spillover at all. **But as a test for
# spillover, it is weak.** A placebo's citywide fluctuations are chosen to match how strongly one real area predicts the
# others, on average. If crime really did spread, the placebos would copy most of that response too.
#
# A sharper test uses the map. A citywide fluctuation reaches near and far areas alike, whereas crime that spreads
# should reach the neighbours first. The next chapter measures that difference, as the
# [neighbours' contrast](12_sensitivity.ipynb#do-neighbours-lead-one-another). Neighbours may still just share a cause,
# and [the chapter on contagion](22_contagion.ipynb) separates that from contagion.

# %% [markdown] tags=["chicago"]
# > **In Chicago.** Placebo cities, in which nothing spreads, give the same response elsewhere as Chicago does: about 0.2. That
# > response is useful for forecasting, since one district's month really does say something about the next month in the
# > others. But citywide fluctuations are enough to explain it. So it does not show that anything travels between
# > districts, and this weak test does not show that nothing does.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        row = placebos.loc["response_elsewhere"]
        assert abs(row.real - row.placebo) < 0.025

# %% [markdown]
# One more temptation remains, which is to flip the sign and read a response as what a 10% *cut* would achieve. The model does not say that.
# It describes what followed ordinary ups and downs, under the policing of the time. A deliberate intervention is
# not one of those, and it changes the recording as well as the crime.
# [Spillovers](20_spillovers.ipynb) takes these responses further, and asks whether they would notice crime that is pushed from one area into the next.
#
# ## Summary
#
# - In $A$ and $B$, effects run from column to row, and only the products $a_{kl} b_{qr}$ have a meaning.
# - An impulse response is the change in the forecast after a shock. It is computed in each draw, and it is not the effect of a policy.
# - To see whether an assumption matters, change it and compare the responses. The look of a matrix can mislead.
# - A lasting citywide fluctuation looks like spillover. The average response elsewhere cannot tell the two apart.

# %% [markdown] tags=["chicago"]
# > **In Chicago.** The low rank loses over two thirds of a series' own persistence, but leaves the response elsewhere
# > at about 0.2. Placebo cities without any spillover give about 0.2 as well.

# %% [markdown]
# ## Further reading
#
# [Lütkepohl (2005)](../book/bibliography.md#lutkepohl2005) is the standard account of stability and impulse responses in
# vector autoregressions, and [Chen et al. (2021)](../book/bibliography.md#chen2021) of the matrix autoregression.
# [Bailey et al. (2016)](../book/bibliography.md#bailey2016) explain why movements common to all areas should be taken out before one looks
# for effects between neighbours. For crime that follows crime over days and streets, which is far finer than our
# months and areas, see [Townsley et al. (2003)](../book/bibliography.md#townsley2003) and
# [Mohler et al. (2011)](../book/bibliography.md#mohler2011).

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# Which categories are the most persistent, and which the least? Use the product of $a_{kk}$ and the mean diagonal
# of $B$, in the model with a free diagonal. Set each beside its mean monthly count in an area.

# %% tags=["solution"]
free = fits["Diagonal plus low rank"].posterior.mean(["chain", "draw"])
size = study.counts.mean(["time", "area"]).to_pandas()
carried = pd.Series(np.diag(free.A) * np.diag(free.B).mean(), size.index)
table(pd.DataFrame({"carried on": carried, "reports a month": size}), ".2f")
say(f"""
The most persistent category is {names(carried.idxmax())}, which carries
{carried.max():.2f} of a shock into the next month. The least is
{names(carried.idxmin())}, with {carried.min():z.2f}. The rank correlation
between persistence and size is {carried.corr(size, "spearman"):z.1f}.
We should expect it to be positive, because most of the variation in a rare
category is counting noise, which does not last.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# Reproduce the mean response at horizon 2 from the draws `a` and `b`. How different is the answer if you use the
# posterior means of $A$ and $B$ instead?

# %% tags=["solution"]
by_draw = (a @ a @ E @ b.mT @ b.mT).mean(axis=0)
a_mean, b_mean = a.mean(axis=0), b.mean(axis=0)
plugged_in = a_mean @ a_mean @ E @ b_mean.T @ b_mean.T

with claims():
    assert np.allclose(by_draw, response["mean"].sel(horizon=2), atol=1e-6)
gap = np.linalg.norm(plugged_in - by_draw) / np.linalg.norm(by_draw)
say(f"""
Draw by draw we get the package's answer. With the posterior means we are off
by {gap:.0%}, because the mean of a product is not the product of the means.
The gap grows with the posterior's spread, and the means alone give no band.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (hard)
#
# Innovations are correlated, so a high one seldom comes alone. A *generalised* shock
# ([Pesaran and Shin, 1998](../book/bibliography.md#pesaran1998)) moves every other series by its expected amount, given this one; pass
# `generalised=True` to `impulse_response`. For our shock of 0.1, compare the two kinds by the extra reports over the whole city, at once and within six months.
#
# <details><summary>Hint</summary>
#
# Ask for `unit="reports"`, `cumulative=True` and `by="part"`, and select the part `"whole city"`. Horizon 0 is the month of
# the shock.
#
# </details>

# %% tags=["solution"]
options = {"unit": "reports", "cumulative": True, "by": "part"}
for generalised in [False, True]:
    city = fit.impulse_response(kind, place, 0.1, 6, generalised, **options)
    city = city.sel(part="whole city")
    print(
        f"generalised={generalised}: {city['mean'][0]:.0f} at once, "
        f"{city['mean'][6]:.0f} ({city.lower[6]:.0f} to {city.upper[6]:.0f}) "
        "within six months"
    )

# %% [markdown] tags=["solution"]
# The plain shock's first number is the rise in our own cell. The generalised shock adds the rise that we should expect in
# other cells in the same month, so it is the larger if their innovations are mostly positively correlated with ours. Each
# total is then carried forward by the same $A$ and $B$, and becomes less certain as the months are added up. It can even
# shrink, since some cells may move the other way.

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (easy, pencil and paper)
#
# A city has one category, with $a = 1$, and 22 areas. Its $B$ has 0.3 on the diagonal and 0.01 everywhere else.
# Find the two numbers in [(11.3)](#eq-11-3), and the share of the sum of squares of $B$ that lies off the diagonal.
# Then lower the diagonal to 0.02, leave the rest, and find all three again.

# %% [markdown] tags=["solution"]
# Own persistence is 0.3, and the response elsewhere is $21 \times 0.01 = 0.21$. Each column has squares of
# $0.3^2 = 0.09$ on the diagonal and $21 \times 0.01^2 = 0.0021$ off it, so the share is 2%. With the lower diagonal, own
# persistence is 0.02, the response elsewhere is still 0.21, and the share is $0.0021 / 0.0025$, or 84%.
#
# The share went from almost nothing to almost everything while the spillover did not change at all. It is no measure of spillover.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (medium, interpretation)
#
# A colleague points to a dot off the diagonal of [Figure 11.2](#fig-11-2), and says: "So crime spreads from this area to that one. Police the
# first, and the second will benefit." Give three reasons from this chapter to question that.

# %% [markdown] tags=["solution"]
# First, about one entry in ten would have a dot by chance, and at low rank the entries are not estimated
# separately, so dots come in blocks. Second, both areas may be following a citywide fluctuation,
# which gives a response elsewhere even in a placebo city. Third, the entry describes what followed ordinary
# ups and downs in *reports*, and a police operation is not one of those. The dot says that the first area helps to
# forecast the second, and no more.
