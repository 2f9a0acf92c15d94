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
# which, and which areas lead which. They are the part of the model that most invites a story about cause, and
# so the part to read with most care. We first read the two matrices, and then follow one surprise through them.
# Last we ask whether what we have seen belongs to the city, or to the assumptions that we brought to it.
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
origins = None  # months to forecast; None is 24, or fewer in short data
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
# other category, each in proportion to its own $a_{kk}$.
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
    if len(clear := off_diagonal(matrix.clear)):
        text += f""" Off the diagonal, {clear.mean():.0%} have one; chance
        alone would give about one in ten."""
    return text


if fit.counts.sizes["category"] > 1:
    show(
        heatmap(A),
        f"The matrix $A$, between categories. {dots(A)}",
        "A heatmap of A, with dots on the entries that are clear of zero.",
        number="11.1",
    )
else:
    say(
        "With one category, $A$ is a single number, so its heatmap is left out."
    )

# %% [markdown]
# The diagonal is *persistence*: how much of a category's own departure is still there a month later. A heavy
# column off the diagonal looks like influence, but be careful. A large series has small departures on the log
# scale, so it needs a large coefficient to move a noisy one at all. A heavy column may only mark a category that
# is measured well.

# %% tags=["remove-input"]
if fit.counts.sizes["area"] > 1:
    show(
        heatmap(B),
        f"The matrix $B$, between areas. {dots(B)}",
        "A heatmap of B, with dots on the entries that are clear of zero.",
        number="11.2",
    )
else:
    say("With one area, $B$ is a single number, so its heatmap is left out.")

# %% [markdown] tags=["chicago"]
# > **In Chicago.** As in the paper, the diagonal of $A$ is strong for drugs and prostitution, and nearly absent for homicide and
# > arson. That makes sense. The first two are mostly found by the police, whose operations last for months. The
# > last two are so rare that a district's monthly count is nearly all chance, and chance has no memory.
# >
# > $B$ is stranger. We might expect a bright diagonal, since a district surely says most about itself. Instead
# > there are blocks, within which a district seems to lead its neighbours about as strongly as it leads itself.
# > We shall see how much of that is the rank.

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
# A matrix of coefficients is hard to think with. It is easier to ask a question. The error $E_t$ is the month's
# *innovation*, or surprise: the part that the past did not foretell. Suppose that it is higher in one cell, and
# that everything else is as it would have been. How does our forecast of later months change? The answer is
# called the *impulse response* ([Sims, 1980](../book/bibliography.md#sims1980)).
#
# Take a city with one category, $a = 0.5$, and two areas. Each area passes on 0.6 to itself and 0.2 to the other.
# A surprise of 10% in the first leaves $0.5 \times 0.6 \times 10 = 3$ per cent there next month, and
# $0.5 \times 0.2 \times 10 = 1$ per cent in the second. The month after, both of those are passed on in their turn.
# In general, write the surprise as a table $E$ that is zero except in our cell. Each month multiplies it by $A$ on the left and by $B^\top$ on the
# right, so after $h$ months it has become
#
# $$
# \Psi_h(E) = A^h E\, (B^\top)^h . \tag{11.2}
# $$
#
# We do not know $A$ and $B$, but we have draws from their posterior. So we compute [(11.2)](#eq-11-2) in every draw.
# The mean of the results is our estimate, and the range that holds the middle 90% of them is its *credible band*.
# We follow a cell that is both large and a centre of its kind, and raise it by 0.1 on the log scale, which is about 10%.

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
# The package does the same, starting from month 0, which is the surprise itself.

# %%
response = fit.impulse_response(kind, place, size=0.1, horizon=6)
with claims():
    assert np.allclose(response["mean"][1:], mean, rtol=1e-4, atol=1e-7)
    assert np.allclose(response["lower"][1:], lower, rtol=1e-4, atol=1e-7)
study.save("impulse_response", response)

# %% tags=["remove-input"]
say(f"""
Our cell is {names(kind)} in {names(place)}. A response fades if the *spectral
radius* of $B \\otimes A$, the largest modulus of its eigenvalues, is under 1,
that is, if the model is stationary. Its posterior median is {float(fit.spectral_radius.median()):.2f}, and it is 1
or more in {fit.explosive_share:.1%} of the draws.
""")

# %% [markdown]
# ## How much of that is the rank?
#
# A band holds our doubt about $A$ and $B$ *given the model*. It says nothing of the doubt about the model, and here
# there is a reason for some. The simplest dynamics of all, in which every area remembers only itself, has a
# diagonal $B$. A diagonal matrix has full rank. Forced into a few dimensions, it can only be approximated by
# letting groups of areas share their memory. Might the *spillover*, the response in areas other than the one that was surprised, be nothing more than that?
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
        one, colour = parts.sel(part=part), colours[label]
        ax.fill_between(
            one.horizon, one.lower, one.upper, color=colour, alpha=0.2, lw=0
        )
        ax.plot(one.horizon, one["mean"], ".-", color=colour, label=label)
for ax in axes:
    ax.axhline(0, color=plots.INK, lw=0.6)
    ax.set(xlabel="Months later", xticks=range(1, 7))
axes[0].set_ylabel("Extra reports")
fig.legend(
    *ax.get_legend_handles_labels(), loc="outside lower center", ncols=3
)
show(
    fig,
    f"""What follows a 10% surprise in {names(kind)} in {names(place)}, under
    three versions of the model, with 90% bands. Responses are turned into
    reports at the level of the last twelve months. Each panel has its own
    scale.""",
    "Panels of impulse responses that fade over six months, for three models.",
    number="11.3",
)

# %% [markdown]
# [Figure 11.3](#fig-11-3) is about one cell. For the city as a whole we want two numbers, both read from [(11.1)](#eq-11-1). Of a surprise in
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
# Each is a product of an $a$ and a $b$, so the convention about scale drops out. To these we add the
# question that [Spillovers](20_spillovers.ipynb) is about: after one month in which our cell is 20% *lower*, how
# many reports of its category does the rest of the city gain or lose over the following year? The package answers that if we ask
# for `unit="reports"` in place of logarithms, for a `cumulative` total from month 0 on, and for sums `by="part"`: the target, other
# categories there, the same category elsewhere, the rest, and the whole city. Such a total can shrink, since some cells may move the other way.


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
    rows = found.xs(measure, level=1)
    text = rows.map(lambda x: f"{x:z{spec}}".replace("-", "−"))
    return text["mean"] + " (" + text.lower + " to " + text.upper + ")"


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
    rows["Share of the squares of B off its diagonal"] = shares[
        "B off the diagonal"
    ].map("{:.0%}".format)
table(
    pd.DataFrame(rows).T,
    caption="""What the rank changes: posterior means, with 90% credible
    intervals. The last two models have one short chain each.""",
    number="11.1",
)

# %% [markdown] tags=["chicago"]
# > **In Chicago.** The last row of [Table 11.1](#tab-11-1) seems to convict the rank. At the paper's ranks most of $B$ lies between different districts, and with
# > a free diagonal most of it does not. It is tempting to conclude that the spillover was an artefact.
# >
# > The other rows acquit it. The response elsewhere is about 0.2 in all three models, and Harrison's fall reaches
# > the other districts at least as strongly without the constraint as with it, though more slowly. **What the low rank loses is a series' own
# > persistence**, of which it keeps less than a third. The share off the diagonal rose because the
# > diagonal shrank. The sum of what lies off it hardly moved.
# >
# > There are two lessons. For a criminologist, the paper's ranks understate how much trouble stays where it
# > started. For a statistician, a share of a matrix is not an effect. If the question is what follows a surprise,
# > compute what follows a surprise.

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
# A response that survives a change of rank has passed one test. Here is a harder one. Imagine that a category
# rises across the whole city and stays up for some months, because of the weather, say, or a change in how it is recorded.
# A high month in one area is then a sign that the citywide level is high, and so it foretells a high month in all the others.
# The model can only write that down as entries of $B$. It will report a response elsewhere, although no area has
# touched another.
#
# How large would that response be? A *placebo city* tells us. It is simulated, with the real city's sizes, trends
# and seasons, and with each category's own persistence and citywide swings. By construction no area leads any other.
# [Sensitivity](12_sensitivity.ipynb) builds one step by step. Here we fit the low-rank model to many of them, and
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
    "outside": "Outside",
}
shown = placebos[list(headings)].rename(columns=headings)
shown.index = ["Own persistence", "Response elsewhere"]
table(
    shown if Q > 1 else shown[:1],
    ".3f",
    caption=f"""The real city beside {controls.findings.sizes["city"] - 1}
    simulated cities without spillover. Each, the real one included, is fitted
    with one short chain. A value lies outside if at most one city in twenty
    is as far from the rest.""",
    number="11.2",
)

# %% [markdown] tags=["chicago"]
# > **In Chicago.** [Table 11.2](#tab-11-2) is sobering. Cities in which nothing spreads give the same response elsewhere as Chicago does. So the 0.2 is
# > no artefact of the rank, and it is useful for forecasting: one district's month really does say something about the next month in the
# > others. But swings that the whole city shares are enough to explain it. On average over cells, we have no evidence that
# > anything travels from one district to another. That leaves room for particular pairs, which an average cannot see.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        row = placebos.loc["response_elsewhere"]
        assert abs(row.real - row.placebo) < 0.025

# %% [markdown]
# One more temptation remains, which is to flip the sign and read a response as what a 10% *cut* would achieve. The model does not say that.
# It describes what followed ordinary surprises under the policing of the time. A deliberate intervention is
# not an ordinary surprise, and it changes the recording as well as the crime.
# [Spillovers](20_spillovers.ipynb) takes these responses further, and asks whether they could detect displacement.
#
# ## Summary
#
# - In $A$ and $B$, effects run from column to row, and only the products $a_{kl} b_{qr}$ have a meaning.
# - An impulse response is the change in the forecast after a surprise. It is computed in each draw, and it is not the effect of a policy.
# - Test an assumption on the response that you care about, not on the look of a matrix.
# - A citywide swing that lasts looks like spillover, so set the response elsewhere beside a placebo's.

# %% [markdown] tags=["chicago"]
# > **In Chicago.** In Chicago the low rank loses over two thirds of a series' own persistence, and leaves the response elsewhere
# > at about 0.2. Placebo cities without any spillover give about 0.2 as well.

# %% [markdown]
# ## Further reading
#
# [Lütkepohl (2005)](../book/bibliography.md#lutkepohl2005) is the standard account of stability and impulse responses in
# vector autoregressions, and [Chen et al. (2021)](../book/bibliography.md#chen2021) of the matrix autoregression.
# [Bailey et al. (2016)](../book/bibliography.md#bailey2016) explain why common shocks should be taken out before one looks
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
The most persistent category carries {carried.max():.2f} of a surprise into the
next month, and the least {carried.min():.2f}. The rank correlation with size
is {carried.corr(size, "spearman"):.1f}. Rare categories have little
persistence, because most of their variation is the chance of counting, which
does not last.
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
# A real surprise seldom comes alone, since the innovations are correlated. A *generalised* shock
# ([Pesaran and Shin, 1998](../book/bibliography.md#pesaran1998)) moves every other series by its expected amount, given this one; pass
# `generalised=True` to `impulse_response`. For our shock of 0.1, compare the two kinds by the extra reports over the whole city, at once and within six months.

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
# The generalised shock brings more reports at once, because a surprise in one cell is also evidence of a
# wider one in the same month. All of that is then carried forward, and in Chicago the total after six months is larger too, though the two bands overlap.

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (pencil and paper)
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
# ### Exercise 5 (interpretation)
#
# A colleague points to a dot off the diagonal of [Figure 11.2](#fig-11-2), and says: "So crime spreads from this area to that one. Police the
# first, and the second will benefit." Give three reasons for doubt from this chapter.

# %% [markdown] tags=["solution"]
# First, about one entry in ten would have a dot by chance, and at low rank the entries are not estimated
# separately: areas that share a factor share their dots. Second, both areas may be following a citywide swing,
# which gives a response elsewhere even in a placebo city. Third, the entry describes what followed ordinary
# surprises in *reports*, and a police operation is not one of those. The dot says that the first area helps to
# forecast the second, and no more.
