# ---
# jupyter:
#   lrmar:
#     needs: [chicago]
#     report: true
# ---

# %% [markdown]
# # Spillovers
#
# Suppose that one kind of report falls by a fifth in one area. Does it turn up next door, fall there too, or
# turn into something else? Criminologists call the first *displacement* and the second a *diffusion of benefits*, and the
# worth of any local measure depends on which it is. Such cascades are the paper's motive, but it never computes one. This chapter
# follows one through both models, and then tests how much the answer is worth.
#
# One warning governs all of it. The model learnt from *ordinary surprises in reports*. It says what tended to
# follow them. It cannot say what would follow a police operation, which is no ordinary surprise and changes the
# recording as well as the crime. **These are associations, not effects of policing.**
#
# **What you will learn**
#
# - how to follow a shock in reports, and tell what the data found from what the model built in;
# - why finding no displacement means little until you know what could have been found;
# - why imposing a path and observing one give different answers;
# - how to decompose the variance of a forecast, and how far a ranking of places can be trusted.
#
# You need [the dynamics](11_dynamics.ipynb) and [the adaptive model](14_adaptive.ipynb). To try it
# first, go to [the explorer](#the-explorer).

# %% tags=["parameters"]
data = None  # Chicago if you have fetched it, and otherwise Toronto
rank_a = None  # the ranks of A and B; None chooses them from the data
rank_b = None
draws = 3000  # kept from each chain
seed = 0
shock_category = None  # the cell to follow; None picks a large one
shock_area = None

# %%
import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import linregress

import lrmar
from lrmar import Model, plots
from lrmar.notebook import claims, explore, names, say, show, table
from lrmar.study import Study

study = Study(globals())

# %% [markdown]
# ## The question

# %%
paper, adaptive = study.fit(), study.fit(Model.adaptive())
fits = {"Paper's model": paper, "Adaptive model": adaptive}

kind, place = study.parameters.shocked_cell(study.counts)
level = paper.current_level.to_pandas()  # the mean of the last 12 months
today = level.loc[kind, place]
K, Q = level.shape
DRAWS = 2000  # evenly spread over the posterior; None uses all

# %% tags=["hide-input"]
colours = dict(zip(fits, [plots.BLUE, plots.ORANGE], strict=True))
digits = f",.{0 if today >= 100 else 1}f"
# The parts of the city that exist: one area has no elsewhere.
exists = {
    "target": True,
    "other categories there": K > 1,
    "same category elsewhere": Q > 1,
    "the rest": K > 1 and Q > 1,
}
parts = [part for part, there in exists.items() if there]


def with_interval(rows, spec=digits):
    rows = rows.to_dataframe() if hasattr(rows, "to_dataframe") else rows
    text = rows[["mean", "lower", "upper"]].map(
        lambda x: f"{x:z{spec}}".replace("-", "−")
    )
    band = " (" + text.lower + " to " + text.upper + ")"
    return text["mean"] + band.where(text.lower != text.upper, "")


def by_part(answers, first):
    """Lay out answers, keyed by model and by kind of question, as a table."""
    text = pd.concat({key: with_interval(x) for key, x in answers.items()})
    models = text.index.unique(0)
    frame = pd.DataFrame({label: text[label] for label in models})
    kept = frame.index.isin([*parts, "whole city"], level=1)
    return frame[kept].rename_axis([first, "Where"])


def draw_band(ax, x, values, colour, label, style="-"):
    ax.fill_between(
        x, values.lower, values.upper, color=colour, alpha=0.2, lw=0
    )
    ax.plot(x, values["mean"], style, color=colour, label=label)


# %% tags=["remove-input"]
say(f"""
{names(place)} has {today:{digits}} reports of {names(kind)} a month, which is
{today / max(level.loc[kind].sum(), 1e-9):.0%} of the city's. **What follows if
they are 20% lower**, by {0.2 * today:{digits}} reports? We ask first about a
single month, and then about six.
""")

# %% [markdown] tags=["chicago"]
# > **In Chicago.** Harrison, on the West Side, is a natural test, and also shows why the warning matters. Drug offences are mostly
# > found by the police. A month with fewer reports may have had less dealing, or just fewer officers looking.

# %% [markdown]
# ## One surprise
#
# Write the surprise as a table $E$ that is zero except in our cell. In the paper's model it travels through $A$ and $B$
# alone, as in [(11.2)](11_dynamics.ipynb#eq-11-2). In the adaptive model it has a second route. The level learns from every month's
# departure, partly as news about that area and partly as news about the whole city. Let $G_j(Y)$ be how far a departure
# $Y$ has moved the level $j$ months later. Then the impulse response is
#
# $$
# \Psi_h(E) = A^h E\, (B^\top)^h + \sum_{i<h} G_{h-i}\big(A^i E\, (B^\top)^i\big) . \tag{20.1}
# $$
#
# That is a change in $\log(1 + c)$. At today's level $\bar c$, a change $r$
# is $(1 + \bar c)(e^r - 1)$ reports. We convert and add up inside each posterior draw, and only then take the
# mean and the 90% credible band: the band of a sum is not the sum of the bands.
#
# The second route calls for a control. Set $A = B = 0$, so that the autoregression passes nothing on.
# Equation [(20.1)](#eq-20-1) still leaves $G_h(E)$, and that is not zero in other areas: a low month in one area lowers the estimate of the
# citywide level, and with it the forecast for all of them. We call this, with the surprise itself, the *level's part* of the response. The rest is the
# *autoregression's part*. The package gives either by the keyword `source`.


# %%
def response(fit, draws=DRAWS, **options):
    return fit.impulse_response(
        kind, place, percent=-20, draws=draws, **options
    )


drawn = adaptive.posterior
control = replace(
    adaptive, posterior=drawn.assign(A=0 * drawn.A, B=0 * drawn.B)
)

whole = response(adaptive, 100, unit="reports")["mean"]
without = response(control, 100, unit="reports")["mean"]

for source, part in [("level", without), ("autoregression", whole - without)]:
    package = response(adaptive, 100, unit="reports", source=source)["mean"]
    with claims():
        assert np.allclose(package, part)

# %% tags=["hide-input"]
monthly = {
    label: response(fit, unit="percent", by="part")
    for label, fit in fits.items()
}
built_in = response(adaptive, unit="percent", by="part", source="level")
fig, axes = plots.grid([part.capitalize() for part in parts], height=1.9)
for ax, part in zip(axes, parts, strict=True):
    ax.axhline(0, color=plots.GREY, lw=0.6)
    for label, each in monthly.items():
        draw_band(ax, each.horizon, each.sel(part=part), colours[label], label)
    label = "Adaptive model with A = B = 0"
    draw_band(ax, each.horizon, built_in.sel(part=part), plots.INK, label, ":")
    ax.set(xlabel="Months later", xticks=[0, 6, 12])
axes[0].set_ylabel("Change in reports (%)")
fig.legend(
    *ax.get_legend_handles_labels(), loc="outside lower center", ncols=3
)
show(
    fig,
    f"""What tends to follow one month with 20% fewer reports of {names(kind)}
    in {names(place)}, with 90% bands. Each panel has its own scale. Only the
    gap between the orange and the dotted line is the work of the adaptive
    model's $A$ and $B$.""",
    "Panels of responses over twelve months, one for each part of the city.",
    number="20.1",
)

# %% [markdown]
# [Figure 20.1](#fig-20-1) follows a *plain* shock, which touches one cell. A real surprise seldom comes alone, because innovations are correlated within the month. A *generalised* shock
# ([Pesaran and Shin, 1998](../book/bibliography.md#pesaran1998)) gives every other cell the surprise that is expected, given the one in cell $(k, q)$:
#
# $$
# E \propto \Sigma_A[:, k]\; \Sigma_B[q, :] . \tag{20.2}
# $$
#
# Unlike a Cholesky factor, this does not depend on the order in which the areas are listed. [Table 20.1](#tab-20-1) has both kinds.

# %%
sources = {
    "Paper's model": (paper, "both"),
    "Adaptive model": (adaptive, "both"),
    "The level's part": (adaptive, "level"),
    "The autoregression's": (adaptive, "autoregression"),
}
summed = {"unit": "reports", "cumulative": True, "by": "part"}
totals = {
    (label, shock): response(
        fit, generalised=shock == "generalised", source=source, **summed
    )
    .sel(horizon=12, drop=True)
    .to_dataframe()
    for label, (fit, source) in sources.items()
    for shock in ["plain", "generalised"]
}
study.save("spillover_totals", pd.concat(totals, names=["model", "shock"]))

# %% tags=["remove-input"]
table(
    by_part(totals, "Shock"),
    caption="""The change in reports over the month of the shock and the year
    after it, with 90% bands. The last two columns split the adaptive model's
    answer. A band too narrow to show is left out.""",
    number="20.1",
)

# %% [markdown]
# Read the adaptive model's narrow bands with care. They hold the uncertainty of $A$, $B$ and the covariances.
# They leave out that of the level's gains, which are fixed before sampling. That is why the level's part of a plain shock has no band at all.

# %% [markdown] tags=["chicago"]
# > **In Chicago.** Look at the row for the same category elsewhere, after the plain shock. Both models say that drug reports *fall* in the
# > other districts, and both bands exclude zero. It looks like a diffusion of benefits, found twice.
# >
# > But the control takes nearly all of the adaptive model's answer away. Over four fifths of its fall elsewhere is there with
# > $A = B = 0$. The model was built to read each district's month as news about the city, and it has done so. That is a good way to forecast, and
# > it tells us nothing about where dealers go.

# %% [markdown]
# The paper's model has no moving level, but it has a blind spot of its own: it records any lasting citywide swing as spillover.
# Its control is the [placebo city](12_sensitivity.ipynb), which has such swings and no spillover.

# %%
controls = study.controls()
cell = controls.findings.reports_elsewhere.sel(category=kind, area=place)
placebo = controls.compare(cell).iloc[0]

# %% tags=["remove-input"]
if Q > 1:
    say(f"""
    In {cell.size - 1} simulated placebos, the plain shock changes the same
    category elsewhere by a median of {placebo.placebo:z{digits}} reports, and
    nine in ten lie between {placebo.lower:z{digits}} and
    {placebo.upper:z{digits}}. The real city, measured in the same quick way,
    gives {placebo.real:z{digits}}. The share of all these cities that lie as
    far from the rest is {placebo.p:.2f}.
    """)
else:
    say("With a single area, there is no elsewhere to compare.")

# %% [markdown] tags=["chicago"]
# > **In Chicago.** Harrison's response is an ordinary one among the placebos. So each model's fall elsewhere is matched by a control in which nothing
# > travels between districts. What the two have found is that drug reports rise and fall across the city together.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        assert (kind, place) == ("Drug abuse", "Harrison")
        by_paper, by_both, by_level_alone, _ = (
            totals[label, "plain"].loc["same category elsewhere"]
            for label in sources
        )
        assert by_paper.upper < 0 and by_both.upper < 0
        assert by_level_alone["mean"] / by_both["mean"] > 0.8
        assert placebo.lower < placebo.real < placebo.upper
        assert placebo.placebo < 0

# %% [markdown]
# ## The explorer
#
# Pick any area and category, and move through the months. With the adaptive model, "Carried by" shows either part of the response alone.

# %% tags=["remove-input"]
explore(fits, study.outlines, kind, place)

# %% tags=["hide-input"]
spread = {
    label: response(fit, 500, unit="reports", cumulative=True, source=source)
    .sel(horizon=12, category=kind, drop=True)
    .to_dataframe()
    for label, (fit, source) in sources.items()
}
means = pd.DataFrame({label: x["mean"] for label, x in spread.items()})
study.save("spillover_by_area", means[list(fits)])
study.save("spillover_by_area_bands", pd.concat(spread, names=["model"]))
if Q > 1:
    titles = {
        "Paper's model": "Paper's model",
        "The level's part": "Adaptive: the level",
        "The autoregression's": "Adaptive: the autoregression",
    }
    fig, axes = plt.subplots(1, 3, figsize=(8, 4.2))
    limit = means.drop(place)[list(titles)].abs().max(axis=None)
    for ax, (label, title) in zip(axes, titles.items(), strict=True):
        rows = spread[label].drop(place)
        clear = (rows.lower * rows.upper > 0) & (rows.lower < rows.upper)
        plots.by_area(
            study.outlines,
            rows["mean"],
            ax,
            "Reports over a year",
            limit,
            labels=[
                place,
                *means.drop(place).abs().sum(axis=1).nlargest(4).index,
            ],
            dots=clear,
        )
        ax.set_title(title)
    show(
        fig,
        f"""One view, as a still: the cumulated change in {names(kind)} outside
        {names(place)}, after the plain shock. Teal is a fall and brown a rise,
        on one scale. A dot marks a 90% band that excludes zero; the level's
        part has no band.""",
        "The cumulated response in every other area, by model and by source.",
        number="20.2",
    )

# %% [markdown] tags=["book"]
# ## Could we have seen displacement?
#
# Displacement would show as a *rise* elsewhere after a fall in our cell. Suppose that we see none. That is evidence against
# displacement only if the method would have shown some, had it been there. The chance that it would is called its *power*, and we can
# measure it by planting displacement where we know the truth.
#
# Start from a placebo city, which has none. Measure each month's surprise $u_{kqt}$ in reports, as the count less what its
# trend, its season and its own last month foretold. Then let a share $\lambda$ of it turn up next month, with the opposite sign, in the areas next door:
#
# $$
# c^{\text{planted}}_{kr,t+1} = c_{kr,t+1} - \lambda \sum_q w_{kqr}\, u_{kqt} . \tag{20.3}
# $$
#
# The weights $w_{kqr}$ divide it among the neighbours $r$ of area $q$, in proportion to their size. At $\lambda = 1$, every report that goes missing in
# one area appears next door a month later.

# %% tags=["book"]
touching = 1 - np.eye(Q)  # without a map, every other area is next door
if study.outlines is not None:
    touching = lrmar.adjacency(study.outlines)
    touching = touching.loc[level.columns, level.columns].to_numpy(float)


def surprises(city):
    """Return u from the second month on, (month, category, area)."""
    base = lrmar.baseline(city, "trend").values
    Y = np.nan_to_num(np.log1p(city.values) - base)
    memory = (Y[1:] * Y[:-1]).sum((0, 2)) / ((Y**2).sum((0, 2)) + 1e-9)
    foretold = np.expm1(base[1:] + memory[:, None] * Y[:-1])
    return np.nan_to_num(city.values[1:] - foretold)


def planted(city, share, chosen, rng):
    """Displace a share of each surprise in the chosen categories."""
    w = touching * city.mean("time").values[:, None, :]
    w /= w.sum(axis=2, keepdims=True) + 1e-9
    arriving = np.einsum("kqr,tkq->tkr", w, surprises(city)[:-1])
    counts = city.values.astype(float)
    counts[2:, chosen] -= share * arriving[:, chosen]
    # Round up or down at random, so that fractions are kept on average.
    return city.copy(data=np.floor(counts + rng.random(counts.shape)).clip(0))


# %% [markdown] tags=["book"]
# We plant it in two ways: in our category alone, and in every category at once, which is the kindest case for a model whose categories
# all share one $B$. A model *detects* it if, after the 20% fall, its 90% band for the same category elsewhere lies wholly above zero next month.
# That is the very month in which we planted it. As a yardstick we add a regression aimed at this one question: the neighbours' surprise next month, on our cell's
# surprise now. It detects displacement if its 90% interval lies below zero.

# %% tags=["book"]
k, q = level.index.get_loc(kind), level.columns.get_loc(place)


def aimed(city):
    """Return the share that reappears next door, and its 90% margin."""
    u = surprises(city)[:, k]
    line = linregress(u[:-1, q], u[1:] @ touching[q])
    return -line.slope, 1.645 * line.stderr


chain = {
    "draws": 100,
    "burn": 50,
    "chains": 1,
    "progress": False,
    "compiled": True,
}


def trial(city):
    """Return each method's rise elsewhere in reports, and its lower end."""
    share, margin = aimed(city)
    found = {"Regression": 0.2 * today * np.array([share, share - margin])}
    for label, fit in fits.items():
        with warnings.catch_warnings(action="ignore"):  # short chains
            short = lrmar.fit(city, fit.model, **chain)
        rise = response(short, horizon=1, unit="reports", by="part")
        rise = rise.sel(horizon=1, part="same category elsewhere")
        found[label] = float(rise["mean"]), float(rise.lower)
    return pd.DataFrame(found, ["rise", "lower"]).T


CITIES = 10
scopes = {
    "our category": (level.index == kind, [0.5, 1.0]),
    "all categories": (slice(None), [0.25, 0.5, 0.75, 1.0]),
}
rng, trials = np.random.default_rng(seed), {}
for n in range(CITIES):
    city = lrmar.placebo(study.counts, seed + n)
    trials["nowhere", 0.0, n] = trial(city)
    for scope, (chosen, shares) in scopes.items():
        for share in shares:
            trials[scope, share, n] = trial(planted(city, share, chosen, rng))

trials = pd.concat(trials, names=["scope", "share", "city", "method"])
power = (trials.lower > 0).groupby(["method", "scope", "share"]).mean()

# %% tags=["book", "hide-input", "nbval-ignore-output"]
study.save("displacement", trials)
inks = colours | {"Regression": plots.GREY}
fig, axes = plt.subplots(1, 2, figsize=(8, 3.4), sharey=True)
for ax, scope in zip(axes, scopes, strict=True):
    rises = trials.rise.loc[["nowhere", scope]].droplevel("scope")
    ax.axhline(0, color=plots.INK, lw=0.6)
    ax.plot([0, 100], [0, 0.2 * today], "--", color=plots.INK, label="Planted")
    for nudge, (label, colour) in zip([-2, 2, 0], inks.items(), strict=True):
        each = rises.xs(label, level="method").unstack("city")
        x = 100 * each.index + nudge
        ax.plot(x, each, ".", ms=4, color=colour, alpha=0.6, mew=0)
        ax.plot(x, each.mean(axis=1), color=colour, label=label)
    ax.set(title=f"Planted in {scope}", xticks=range(0, 101, 25))
    ax.set_xlabel("Share of each surprise that is displaced (%)")
axes[0].set_ylabel("Rise elsewhere next month (reports)")
fig.legend(
    *ax.get_legend_handles_labels(), loc="outside lower center", ncols=4
)
show(
    fig,
    """Simulated data. The rise elsewhere that we planted, and the rise that
    each method finds. Each dot is one simulated city, and the lines join their
    means.""",
    "Estimated against planted displacement, for three methods.",
    number="20.3",
)

cases = trials.index.droplevel(["city", "method"]).unique()
detected = power.unstack("method").loc[cases, list(inks)]
detected = detected.rename(index="{:.0%}".format, level="share")
table(
    detected.rename_axis(index=["Planted in", "Share"], columns=None),
    ".0%",
    caption=f"""Simulated data. Power: the share of {CITIES} cities in which
    each method detects displacement. The first row is the control. With so few
    cities, a figure near one half is uncertain by about 30 points.""",
    number="20.2",
)


# %% tags=["book", "remove-input", "nbval-ignore-output"]
def smallest(method, scope):
    shares = power[method, scope]
    reliable = shares.index[shares >= 0.8]
    return f"{reliable.min():.0%}" if len(reliable) else "none that we tried"


say(f"""
Call a share *detectable* if it is found in at least eight cities of ten. With
every category displaced, the smallest detectable share is
{smallest("Paper's model", "all categories")} for the paper's model, and
{smallest("Adaptive model", "all categories")} for the adaptive one. With our
category alone, the best that they do at any share is a power of
{power["Paper's model", "our category"].max():.0%} and
{power["Adaptive model", "our category"].max():.0%}.
""")

# %% [markdown] tags=["book", "chicago"]
# > **In Chicago.** The first row of [Table 20.2](#tab-20-2) is as it should be: with nothing planted, nothing is found. The rest is a warning. **If half of every surprise in drug
# > reports moved next door, neither model would show a rise.** The paper's model misses it even when all of it moves. All 28 categories share one $B$, and the
# > other 27 outvote the one. It takes displacement of about half in *every* category to turn that model's answer round.
# >
# > Even where a model gets the sign right, [Figure 20.3](#fig-20-3) shows that on average it finds less than a quarter of what we planted. The fault does not lie in the data, since the
# > plain regression finds most of it. A model made to describe 616 series at once is a poor instrument for a question about one.

# %% tags=["book", "remove-input"]
share, margin = aimed(study.counts)
say(f"""
On the real data, the regression puts the share that reappears next door at
{share:.0%} ({share - margin:.0%} to {share + margin:.0%}).
""")

# %% [markdown] tags=["book", "chicago"]
# > **In Chicago.** A negative share means that Harrison's neighbours follow it down. Does that settle the matter? No. The regression measures displacement *less*
# > whatever the neighbouring districts share and keep for a month, such as a police operation across the West Side. It cannot part the two. Only
# > a change whose cause we know could do that, which is why studies of displacement are built around interventions.

# %% tags=["book", "remove-cell", "nbval-ignore-output"]
from myst_nb import glue

detectable = smallest("Paper's model", "all categories")
glue("smallest_displacement", detectable, display=False)
for key, label in [
    ("elsewhere_paper", "Paper's model"),
    ("elsewhere_adaptive", "Adaptive model"),
    ("elsewhere_level", "The level's part"),
]:
    text = with_interval(totals[label, "plain"])["same category elsewhere"]
    glue(key, text, display=False)

# %% tags=["book", "chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        assert (power.xs("nowhere", level="scope") <= 0.1).all()
        assert (power["Paper's model", "our category"] <= 0.1).all()
        assert power["Adaptive model", "our category", 0.5] <= 0.1
        assert power["Paper's model", "all categories", 0.25] < 0.5
        assert power["Paper's model", "all categories", 0.5] > 0.5
        rises = (
            trials.query("share > 0").rise.groupby(power.index.names).mean()
        )
        found = rises / (0.2 * today * rises.index.get_level_values("share"))
        assert (found[list(fits)] < 0.25).all()
        assert (found["Regression"] > 0.5).all()
        assert share + margin < 0

# %% [markdown]
# ## Six months on a path
#
# Now hold the cell 20% below its forecast for six months. That sentence can mean two things.
#
# - **Impose** the path. Each month we give that cell, and no other, whatever surprise keeps it there. The rest of
#   the city hears of it a month later. This *assumes* that the cause touches one cell alone.
# - **Condition** on the path. We learn that it happened, and not why. A long dip in one cell is evidence of
#   surprises in others, in the same month and in earlier ones, so they move too.
#
# Stack all the surprises in a vector $e$, with covariance $S$. The path is a set of linear equations $R\,e = p$.
# Imposing solves them with the target's own surprises. Conditioning takes the most likely solution
# ([Waggoner and Zha, 1999](../book/bibliography.md#waggoner1999)),
#
# $$
# \operatorname{E}[e \mid R\,e = p] = S R^\top (R S R^\top)^{-1} p . \tag{20.4}
# $$
#
# For a path of one month, the two are the plain and the generalised shock.


# %%
def paths(labels, **options):
    return {
        (label, how): sources[label][0].scenario(
            kind,
            place,
            percent=-20,
            months=6,
            conditional=how == "conditioned",
            source=sources[label][1],
            by="part",
            draws=500,
            **options,
        )
        for label in labels
        for how in ["imposed", "conditioned"]
    }


scenarios = paths(fits)
yearly = paths(sources, cumulative=True)

# %% tags=["hide-input"]
fig, axes = plt.subplots(
    1 + (Q > 1),
    2,
    figsize=(8, 2.8 + 2 * (Q > 1)),
    sharex=True,
    sharey="row",
    squeeze=False,
)
ahead = np.arange(1, 13)
for (top, *below), (label, fit) in zip(axes.T, fits.items(), strict=True):
    ends = fit.forecast(12, (0.05, 0.95), paths=400).count_quantile
    top.fill_between(
        ahead,
        *ends.sel(category=kind, area=place),
        color=plots.GREY,
        alpha=0.2,
        lw=0,
        label="Forecast's 90% interval",
    )
    forecast = scenarios[label, "imposed"].baseline.sel(part="target")
    top.plot(ahead, forecast, color=plots.INK, label="Forecast")
    top.set_title(f"{label}: the target")
    for how, style in [("imposed", "-"), ("conditioned", "--")]:
        each, colour = scenarios[label, how], colours[label]
        path = each.sel(part="target") + forecast
        draw_band(top, ahead, path, colour, how.capitalize(), style)
        for ax in below:
            others = each.sel(part="same category elsewhere")
            draw_band(ax, ahead, others, colour, None, style)
for ax in axes[1:].flat:
    ax.axhline(0, color=plots.INK, lw=0.6)
    ax.set_title("Same category elsewhere")
for ax in axes[-1]:
    ax.set(xlabel="Months ahead", xticks=[1, 3, 6, 9, 12])
labels = ["Reports", "Reports, less the forecast"]
for ax, label in zip(axes[:, 0], labels, strict=False):
    ax.set_ylabel(label)
fig.legend(
    *axes[0, 0].get_legend_handles_labels(),
    loc="outside lower center",
    ncols=4,
)
show(
    fig,
    """The same path, imposed and conditioned on, with 90% bands. The target is
    the same for six months by construction. The grey band shows how much it
    varies anyway.""",
    "For each model, the target's forecast with the lowered path, and what "
    "follows from it.",
    number="20.4",
)

frames = {key: x.to_dataframe() for key, x in scenarios.items()}
study.save("scenarios", pd.concat(frames, names=["model", "path"]))
sums = {
    k: x.isel(time=-1, drop=True).to_dataframe() for k, x in yearly.items()
}
study.save("scenario_totals", pd.concat(sums, names=["model", "path"]))
table(
    by_part(sums, "Path"),
    caption="""Reports less the forecast, summed over the twelve months, with
    90% bands. The last two columns split the adaptive model's answer.""",
    number="20.3",
)

# %% [markdown] tags=["chicago"]
# > **In Chicago.** The reading matters ([Figure 20.4](#fig-20-4)). In both models, conditioning gives a much larger fall elsewhere than imposing does, because six low months in Harrison are good
# > evidence of a low spell across the city. Anyone who credits a local operation with the conditioned figure is counting that spell as a benefit.
# >
# > [Table 20.3](#tab-20-3) also shows why a scenario needs its band. Under the paper's model, the mean for "the rest" is a rise of some hundreds of reports, which
# > might be read as drug offences turning into other crimes. Its band runs from a fall to a much larger rise. It is the sum of 567 small and uncertain responses, and
# > the model does not know its sign.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        for label in fits:
            imposed, conditioned = (
                sums[label, how].loc["same category elsewhere"]
                for how in ["imposed", "conditioned"]
            )
            assert conditioned.upper < imposed.lower < 0
        for how in ["imposed", "conditioned"]:
            others = sums["Paper's model", how].loc["the rest"]
            assert others.lower < 0 and 100 < others["mean"] < others.upper

# %% [markdown]
# Imposing is the closer to "what if we did this?", but it is still no experiment: it assumes that an imposed change travels as an ordinary one does.
#
# ## Who transmits, and who receives?
#
# Now take all cells at once. A forecast for a year ahead goes wrong because of twelve months of surprises, in the
# cell itself and in every other. A *forecast error variance decomposition* says how much of the error goes with each. Suppose that a cell
# responds by 0.3 and then 0.1 to a typical surprise of its own, and by 0.1 and then 0.1 to one in the only other cell. The squares sum to
# 0.10 and 0.02, so five sixths of its variance is its own.
#
# In general, let $\psi_{ij}(h)$ be the response of cell $i$ to a generalised shock of one standard deviation in cell $j$. The share that goes with $j$ is
#
# $$
# \theta_{ij} = \frac{\sum_{h=0}^{11} \psi_{ij}(h)^2}{\sum_{j'} \sum_{h=0}^{11} \psi_{ij'}(h)^2} . \tag{20.5}
# $$
#
# Generalised shocks overlap, so the denominator is there to make each row sum to one ([Diebold and Yilmaz, 2012](../book/bibliography.md#diebold2012)). Summing over the cells that transmit, and averaging
# over those that receive, gives a table of *connectedness* between areas, or between categories. Here it is for one draw of the paper's model.

# %%
A, B, Sigma_A, Sigma_B = (
    paper.posterior[m].values[0, 0] for m in ["A", "B", "Sigma_A", "Sigma_B"]
)
Sigma = np.kron(Sigma_B, Sigma_A)  # cells in the order of vec: area by area
psi = Sigma / np.sqrt(Sigma.diagonal())  # column j is the shock to cell j
squares = np.zeros_like(psi)
for _ in range(12):
    squares += psi**2
    # Each column is a K × Q table, which a month turns into A (table) Bᵀ.
    tables = psi.T.reshape(-1, Q, K).mT
    psi = (A @ tables @ B.T).mT.reshape(K * Q, -1).T

theta = squares / squares.sum(axis=1, keepdims=True)
between_areas = 100 * theta.reshape(Q, K, Q, K).sum(axis=3).mean(axis=1)

package = paper.connectedness(12, draws=1)
with claims():
    assert np.allclose(between_areas, package.between_areas)

# %% [markdown]
# The package never builds that table of all pairs of cells, since each response factors into a category's part and an area's. So it can afford many draws.
# We also ask it for a horizon of one month. Neither $A$ nor $B$ has acted by then, so whatever connectedness we find there is cells moving *together*, not one after another.

# %%
links, same_month = (
    {label: fit.connectedness(h, draws=1000) for label, fit in fits.items()}
    for h in [12, 1]
)

# %% tags=["hide-input"]
sides = [("area", "areas"), ("category", "categories")]
indices, nets = {}, {}
for dim, plural in sides:
    for stem, name in [
        ("connectedness", plural),
        ("between", f"between_{plural}"),
    ]:
        both = {label: x[name].to_series() for label, x in links.items()}
        study.save(f"{stem}_{plural}", pd.concat(both, names=["model"]))
    nets[dim] = {
        label: x[plural].sel(measure="net").to_pandas().T
        for label, x in links.items()
    }
    if study.counts.sizes[dim] == 1:
        continue
    for when, found in [("one month", same_month), ("a year", links)]:
        rows = {
            label: x[f"{dim}_index"].to_pandas() for label, x in found.items()
        }
        indices[f"other {plural}", when] = with_interval(
            pd.DataFrame(rows).T, ".1f"
        )
if indices:
    table(
        pd.DataFrame(indices).T.rename_axis(["From", "Ahead"]),
        caption="""The percentage of a cell's forecast error variance that goes
        with surprises elsewhere, with 90% bands. Every cell counts equally,
        large or small.""",
        number="20.4",
    )

if Q > 1:
    fig, axes = plt.subplots(1, 2, figsize=(8, 4.8))
    limit = max(net["mean"].abs().max() for net in nets["area"].values())
    for ax, (label, net) in zip(axes, nets["area"].items(), strict=True):
        plots.by_area(
            study.outlines,
            net["mean"],
            ax,
            "Transmits less receives (points)",
            limit,
            dots=net.lower * net.upper > 0,
        )
        ax.set_title(label)
    show(
        fig,
        """Net connectedness of the areas, on one scale, with a dot where the
        90% band excludes zero. Brown areas transmit more than they receive:
        their surprises say more about other areas than the reverse. That makes
        them good indicators, not causes.""",
        "Each area's net connectedness under the two models.",
        number="20.5",
    )

# %% [markdown] tags=["chicago"]
# > **In Chicago.** In both models, about four fifths of a district's uncertainty a year ahead is its own ([Table 20.4](#tab-20-4)). Of the rest, roughly a third is already there one month
# > ahead. The models part over categories. In the paper's, the share from other categories more than doubles over the year. In the adaptive one it hardly grows:
# > once each category has a level that follows it, other categories have little to add. Nor do they agree on the strongest transmitter in [Figure 20.5](#fig-20-5).

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        growth = {}
        for label in fits:
            year, month = (
                x[label].sel(statistic="mean") for x in (links, same_month)
            )
            assert 13 < year.area_index < 25
            assert 0.25 < month.area_index / year.area_index < 0.45
            growth[label] = year.category_index / month.category_index
        assert growth["Paper's model"] > 2 and growth["Adaptive model"] < 1.4
        assert (
            len({net["mean"].idxmax() for net in nets["area"].values()}) == 2
        )

# %% [markdown]
# ## Where does a change go furthest?
#
# Last, change each cell in turn by 1%, and count the reports that follow across the city within a year. For small
# changes that total is linear in the shock, so a single pass backwards through $A^\top$ and $B$ scores every cell.
# Ranking the cells inside each draw then shows how firm each rank is. Cells with under five reports a month are ranked last, because
# a single report is no small change there.
#
# One per cent of a large cell is many reports, so this ranking might only be finding the large cells. We therefore compare it with size
# alone, and also rank by an equal *number* of reports.

# %%
rankings = {label: fit.ranking(draws=DRAWS) for label, fit in fits.items()}
per_report = [fit.ranking(12, "reports", draws=DRAWS) for fit in fits.values()]
by_level = adaptive.ranking(source="level", draws=1)

# %% tags=["hide-input"]
study.save("ranking", pd.concat(rankings, names=["model"]))
first, second = rankings.values()
top = first.index[:8].append(second.index[:8]).unique()
fig, ax = plt.subplots(figsize=(8, 1.1 + 0.27 * len(top)))
for nudge, (label, ranks) in zip([-0.15, 0.15], rankings.items(), strict=True):
    rows, y = ranks.loc[top], np.arange(len(top)) + nudge
    ax.hlines(y, rows.best_rank, rows.worst_rank, color=colours[label], lw=1.8)
    ax.plot(rows["rank"], y, "o", ms=5, color=colours[label], label=label)
cells = [plots.wrap(" in ".join(map(str, pair)), 60) for pair in top]
ax.set_yticks(range(len(top)), cells, size=8.5)
ax.set_xlabel(f"Rank among {len(first):,} cells (log scale)")
ax.set_ylim(len(top) - 0.5, -0.5)
plots.plain_log(ax)
ax.grid(color="#E8E8E8", lw=0.6)
fig.legend(loc="outside lower center", ncols=2)
show(
    fig,
    """The leading cells of either model, with the 90% range of their ranks.
    Where the two colours do not overlap, the choice of model matters more than
    the posterior admits.""",
    "Dots and intervals for the ranks of the leading cells in the two models.",
    number="20.6",
)

size = first.level.rank(ascending=False)
pairs = {
    "1%: the two models": (first["rank"], second["rank"]),
    "1%: paper's model and size alone": (first["rank"], size),
    "1%: adaptive model and size alone": (second["rank"], size),
    "1%: adaptive model and its level": (second["rank"], by_level["rank"]),
    "One report: the two models": [ranks["rank"] for ranks in per_report],
}
# Sparse cells are last in every ranking, which would flatter the agreement.
ranked = first.index[~first["sparse"]]
ranked = ranked if len(ranked) > 2 else first.index
agreement = pd.DataFrame(
    {
        "rank correlation": {
            key: x[ranked].rank().corr(y[ranked].rank())
            for key, (x, y) in pairs.items()
        },
        "top ten shared": {
            key: len(x.nsmallest(10).index.intersection(y.nsmallest(10).index))
            for key, (x, y) in pairs.items()
        },
    }
)
study.save("ranking_agreement", agreement)
table(
    agreement,
    ".2f",
    caption=f"How far the rankings agree, over {len(ranked):,} cells.",
    number="20.5",
)

# %% [markdown] tags=["chicago"]
# > **In Chicago.** The adaptive model's ranking is almost that of size, which needs no model, and almost that of its level alone ([Table 20.5](#tab-20-5)). The paper's is its own, but the model that
# > forecasts better does not confirm it. Whichever way the change is made equal, most of one top ten is missing from the other. In [Figure 20.6](#fig-20-6) the adaptive
# > model is sure of ranks that the paper's model puts nowhere near the top: a narrow band is no proof of a right answer.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        alike, in_common = agreement.to_numpy().T
        assert (alike[[2, 3]] > 0.8).all() and (alike[[0, 1, 4]] < 0.65).all()
        assert (in_common[[0, 4]] < 5).all()
        sure = second.index[second.worst_rank <= 10]
        assert first.loc[sure, "rank"].max() > 100

# %% [markdown]
# None of these is a list of places to police. A cell ranks high if its surprises *predict* the city's, as a
# barometer predicts rain.
#
# ## Summary
#
# - A response is computed and summed draw by draw, so every total has its own band, given the model.
# - An adaptive level spreads a surprise over the city even when $A = B = 0$. Only the rest is the autoregression's finding.
# - Finding no rise elsewhere rules out only as much displacement as the method could have seen.
# - Imposing a path surprises one cell. Conditioning on it revises all of them.
# - Connectedness holds what moves together as well as what follows.
# - Compare two models before trusting a band or a rank. All of it is association.

# %% [markdown] tags=["book", "chicago"]
# > **In Chicago.** In Chicago, a low month for drug reports in Harrison is followed by a fall elsewhere in both models. Placebo cities give as much in the paper's model, and
# > $A = B = 0$ gives nearly as much in the adaptive one. Neither would have shown a rise had half of each surprise been displaced. We have no evidence here for displacement, and none against it.

# %% [markdown]
# ## Further reading
#
# [Guerette and Bowers (2009)](../book/bibliography.md#guerette2009) review the evidence on displacement and diffusion, and
# [Weisburd et al. (2006)](../book/bibliography.md#weisburd2006) show what a study designed to measure them looks like.
# [Lütkepohl (2005)](../book/bibliography.md#lutkepohl2005) treats impulse responses and variance decompositions in full.
# [Lum and Isaac (2016)](../book/bibliography.md#lum2016) explain why drug reports are a poor guide to where the police should go.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# Lower the same category by 20% in its three busiest areas at once; `impulse_response` takes a list of areas. Under the paper's model, is the citywide total the
# sum of the three separate ones? Try both kinds of shock.


# %% tags=["solution"]
def citywide(where, generalised):
    found = paper.impulse_response(
        kind, where, percent=-20, generalised=generalised, draws=300, **summed
    )
    return float(found["mean"].sel(horizon=12, part="whole city"))


three = list(level.loc[kind].nlargest(3).index)
for generalised in [False, True]:
    together = citywide(three, generalised)
    apart = sum(citywide(one, generalised) for one in three)
    print(f"{generalised=}: {together:.0f} together, {apart:.0f} apart")

# %% [markdown] tags=["solution"]
# Plain shocks add up, but for the curve of the logarithm. Generalised ones need not: three signs of one wider surprise are not three wider surprises.

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# Show that, in the paper's model, the response to $E$ cumulated over all months solves $X = E + A X B^\top$. Find $X$ for the
# draw `A`, `B` by solving a linear system. Use it to check the package's response with `draws=1`, cumulated up to month 12.

# %% [markdown] tags=["solution"]
# The sum is $X = \sum_h A^h E (B^\top)^h$. Taking out the first term leaves $A X B^\top$. So
# $\operatorname{vec} X = (I - B \otimes A)^{-1} \operatorname{vec} E$, and the sum converges if the spectral radius is under 1.
# The months after the twelfth add up to $A^{13} X (B^\top)^{13}$.

# %% tags=["solution"]
E = np.outer(level.index == kind, level.columns == place)
X = np.linalg.solve(np.eye(E.size) - np.kron(B, A), E.ravel(order="F"))
X = X.reshape(E.shape, order="F")
tail = np.linalg.matrix_power(A, 13) @ X @ np.linalg.matrix_power(B, 13).T

package = paper.impulse_response(kind, place, cumulative=True, draws=1)
with claims():
    assert np.allclose(X - tail, package["mean"].sel(horizon=12))

# %% [markdown] tags=["solution"]
# The two agree: one linear system gives the whole future, and taking off the tail leaves the package's first year.

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (hard)
#
# Check the paper's model against a plain regression. Regress next month's mean departure in the other areas (`paper.departures`) on this month's
# residual in the target (`paper.residuals`, which start in the second month). Compare the slope with the generalised response to a shock of size 1.
# Which has the wider interval, and why?

# %% tags=["solution"]
rest = level.columns.drop(place)
now = paper.residuals.sel(category=kind, area=place)[:-1]
later = paper.departures.sel(category=kind, area=rest).mean("area")[2:]
direct = linregress(now, later, nan_policy="omit")

implied = paper.impulse_response(kind, place, 1, 1, True, draws=DRAWS)
implied = implied.sel(horizon=1, category=kind, area=rest).mean("area")
say(f"""
The regression gives {direct.slope:.2f} ± {1.645 * direct.stderr:.2f} at 90%.
The model gives {float(implied["mean"]):.2f}, and the band for a single area is
on average ± {float(implied.upper - implied.lower) / 2:.2f}. The regression has
only this category's months to go on. The model assumes that every category
shares one $B$ and one $\\Sigma_B$, and its precision is bought with that
assumption.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (pencil and paper)
#
# A city has one category and ten areas of 100 reports a month, and $A = B = 0$. Its only level is citywide: each month it moves by a fifth of the
# areas' mean departure, and stays there. One area has a month 20% below its forecast. Treating percentages as logarithms, how many reports do the
# other nine lose over the next twelve months? What has been learnt about displacement?

# %% [markdown] tags=["solution"]
# The mean departure is −2%, so the level falls by 0.4%. That is 0.4 reports a month in each of nine areas, or about 43 in a year: twice the 20 that went missing.
#
# Nothing has been learnt about displacement. The other areas fall for any positive gain, whatever offenders do, because the model reads one area's month as news about the city.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (interpretation)
#
# A briefing says: "The model shows that when drug reports fall in one district they do not rise in others, so a crackdown will not just move the problem."
# Use [Table 20.1](#tab-20-1) and [Table 20.2](#tab-20-2) to say what is wrong with it, and write a sentence that the evidence supports.

# %% [markdown] tags=["solution"]
# The models find a fall elsewhere in cities where nothing spreads, and the adaptive one finds it with $A = B = 0$. They also miss
# large displacement that we planted in one category, so their silence is no evidence. And a crackdown is not one of the ordinary surprises
# that they learnt from.
#
# A fair sentence is: "A low month for drug reports in this district has tended to be followed by low months in others. This method cannot tell whether enforcement would move dealing elsewhere."
