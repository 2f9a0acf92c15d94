# ---
# jupyter:
#   lrmar:
#     moved:
#       one-surprise: "#one-shock"
#       six-months-on-a-path: 23_scenarios.ipynb#six-months-on-a-path
#       eq-20-4: 23_scenarios.ipynb#eq-23-1
#       fig-20-4: 23_scenarios.ipynb#fig-23-1
#       tab-20-3: 23_scenarios.ipynb#tab-23-1
#       who-transmits-and-who-receives: 24_connectedness.ipynb#who-transmits-and-who-receives
#       where-does-a-change-go-furthest: 24_connectedness.ipynb#where-does-a-change-go-furthest
#       eq-20-5: 24_connectedness.ipynb#eq-24-1
#       fig-20-5: 24_connectedness.ipynb#fig-24-1
#       fig-20-6: 24_connectedness.ipynb#fig-24-2
#       tab-20-4: 24_connectedness.ipynb#tab-24-1
#       tab-20-5: 24_connectedness.ipynb#tab-24-2
#     needs: [chicago]
#     report: true
# ---

# %% [markdown]
# # Spillovers
#
# Suppose that reports of one offence fall by a fifth in one area. Does the crime turn up next door, or does it fall
# there too? Criminologists call the first *displacement* and the second a *diffusion of benefits*. The worth of any
# local measure depends on which happens. In this chapter we put the question to both of our models, and then test
# whether they are able to answer it.
#
# One warning applies throughout. The models learnt from the ordinary ups and downs of reports, and can say what
# tended to follow those. A police operation is not an ordinary month, and it changes the recording of crime as well
# as the crime. **These are associations, not effects of policing.**
#
# **What you will learn**
#
# - how to measure an impulse response in reports;
# - how to separate what a model found in the data from what we built into it;
# - why finding no displacement means little until you know the power of the test.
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
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import linregress

import lrmar
from lrmar import Model, plots
from lrmar.fits.fitting import short_fit
from lrmar.notebook import claims, explore, names, say, show, table
from lrmar.study import Study, spillovers

study = Study(globals())

# %% [markdown]
# ## The question

# %%
paper, adaptive = study.fit(), study.fit(Model.adaptive())
fits = {"Paper's model": paper, "Adaptive model": adaptive}

kind, place = study.parameters.shocked_cell(study.counts)
recent = paper.current_level.to_pandas()  # mean counts of the last 12 months
today = recent.loc[kind, place]
K, Q = recent.shape

# %% tags=["remove-input"]
digits = f",.{0 if today >= 100 else 1}f"
say(f"""
We follow one cell, the *target*: {names(kind)} in
{names(place)}. It has {today:{digits}} reports a month, or
{today / max(recent.loc[kind].sum(), 1e-9):.0%} of the city's total in that
category. **What follows if, for one month, it has 20% fewer?**
""")

# %% [markdown] tags=["chicago"]
# > **In Chicago.** The target is drug abuse in Harrison. Drug
# > offences are mostly found by the police. A month with fewer reports may have had less dealing, or just fewer
# > officers looking.

# %% [markdown]
# ## One shock
#
# Write the shock as a table $E$ that is zero except in the target. In the paper's model it travels through $A$ and $B$
# alone, and after $h$ months it has become $A^h E\, (B^\top)^h$, as in [(11.2)](11_dynamics.ipynb#eq-11-2).
#
# In the adaptive model it has a second route, because the baseline learns from every month's departure. A low month
# lowers the filter's estimate of that area's level, and also its estimate of the level that the whole city shares. Let
# $G_j(Y)$ be the change in the baseline $j$ months after a departure $Y$. The baseline reacts to the shock, and then
# to what remains of the shock in each later month $i$. Adding these reactions gives the impulse response
#
# $$
# \Psi_h(E) = A^h E\, (B^\top)^h + \sum_{i<h} G_{h-i}\big(A^i E\, (B^\top)^i\big) . \tag{20.1}
# $$
#
# This is a change in $\log(1 + c)$. In a cell whose recent mean count is $\bar c$, a
# change of $r$ in the logarithm is $(1 + \bar c)(e^r - 1)$ reports. To get a total over cells or months, we add up
# within each posterior draw, and then take the mean and the 90% credible band of those totals.
#
# The second route needs a control. Set $A = B = 0$, so that the autoregression passes nothing on.
# Equation [(20.1)](#eq-20-1) still leaves $G_h(E)$, which lowers the forecast for *every* area through the citywide
# level. We call the response with $A = B = 0$ the
# *level's part*, and the remainder the *autoregression's part*. The package gives either by
# the keyword `source`.


# %%
def response(fit, draws=2000, **options):
    return fit.impulse_response(
        kind, place, percent=-20, draws=draws, **options
    )


drawn = adaptive.posterior
control = replace(
    adaptive, posterior=drawn.assign(A=0 * drawn.A, B=0 * drawn.B)
)
by_hand = response(control, 100)
package = response(adaptive, 100, source="level")
with claims():
    assert np.allclose(package["mean"], by_hand["mean"])

# %% tags=["hide-input"]
colours = dict(zip(fits, [plots.BLUE, plots.ORANGE], strict=True))
parts = spillovers.existing_parts(study.counts)
monthly = {
    label: response(fit, unit="percent", by="part")
    for label, fit in fits.items()
}
built_in = response(adaptive, unit="percent", by="part", source="level")
fig, axes = plots.grid([part.capitalize() for part in parts], height=1.9)
for ax, part in zip(axes, parts, strict=True):
    ax.axhline(0, color=plots.GREY, lw=0.6)
    for label, each in monthly.items():
        plots.band(
            each.horizon, each.sel(part=part), ax, colours[label], label
        )
    label = "Adaptive model with A = B = 0"
    plots.band(
        each.horizon, built_in.sel(part=part), ax, plots.INK, label, ":"
    )
    ax.set(xlabel="Months later", xticks=[0, 6, 12])
axes[0].set_ylabel("Change in reports (%)")
fig.legend(
    *ax.get_legend_handles_labels(), loc="outside lower center", ncols=3
)
show(
    fig,
    f"""What tends to follow one month with 20% fewer reports of {names(kind)}
    in {names(place)}, with 90% bands. Each panel has its own scale. The
    dotted line is the level's part. The adaptive model's $A$ and $B$ account
    only for the gap between it and the orange line.""",
    "Panels of responses over twelve months, one for each part of the city.",
    number="20.1",
)

# %% [markdown]
# [Figure 20.1](#fig-20-1) divides the city into the target, the other categories in its area, the same category in
# other areas, and the rest. It follows a *plain* shock, which touches only one cell. But innovations are correlated
# within a month, so a low one seldom comes alone. A *generalised* shock
# ([Pesaran and Shin, 1998](../book/bibliography.md#pesaran1998)) also gives every other cell its expected innovation,
# given the one in the target $(k, q)$. For normal innovations, that expectation is proportional to the cell's
# covariance with the target:
#
# $$
# E \propto \Sigma_A[:, k]\; \Sigma_B[q, :] . \tag{20.2}
# $$
#
# [Table 20.1](#tab-20-1) compares the two kinds.

# %%
sources = spillovers.sources(fits)  # both models, and the adaptive one's parts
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

# %% tags=["remove-input"]
every = pd.concat(totals, names=["model", "shock"])
study.save("spillover_totals", every)
text = plots.with_interval(every, digits)
columns = [*fits, "The autoregression's"]
shown = pd.DataFrame({label: text[label] for label in columns})
shown.columns = [*fits, "Of which A and B"]
shown = shown[shown.index.isin([*parts, "whole city"], level="part")]
table(
    shown.rename_axis(["Shock", "Where"]),
    caption="""The change in reports over the month of the shock and the year
    after it, with 90% bands. The last column is the autoregression's part of
    the adaptive model's answer; the remainder is the level's part. A band too
    narrow to show is left out.""",
    number="20.1",
)

# %% [markdown]
# The adaptive model's bands are too narrow, because they treat the filter's gains as known.

# %% [markdown] tags=["chicago"]
# > **In Chicago.** After the plain shock, both models say that drug reports *fall* in the other districts, and both bands
# > exclude zero. It looks as if we had found a diffusion of benefits, twice.
# >
# > But over four fifths of the adaptive model's fall is still there with $A = B = 0$. The model was built to read each
# > district's month as news about the city, and it has done so. That is a good way to forecast, but it tells us nothing
# > about where dealers go.

# %% [markdown]
# The paper's model needs a different control. Its baseline cannot follow a citywide fluctuation, so it records any that
# lasts for some months as spillover. We therefore compare it with [placebo cities](12_sensitivity.ipynb), which have
# such fluctuations and no spillover.

# %%
controls = study.controls()
cell = controls.findings.reports_elsewhere.sel(category=kind, area=place)
placebo = controls.compare(cell).iloc[0]

# %% tags=["remove-input"]
if Q > 1:
    say(f"""
    In the real city, the plain shock changes the same category elsewhere by
    {placebo.real:z{digits}} reports. In {cell.size - 1} simulated placebos,
    fitted with the same short chain, the median is {placebo.placebo:z{digits}}.
    The p-value is {placebo.p:.2f}, so this test
    {"can" if placebo.outside else "cannot"} tell the real city from one without
    spillover.
    """)
else:
    say("This city has only one area, so nothing can spill over to another.")

# %% [markdown]
# **This is a weak test.** A placebo is built to match how strongly one area's month predicts the next month in the
# others, on average. If crime really did spread, the placebos would copy most of the resulting response. The
# [neighbours' contrast](12_sensitivity.ipynb#do-neighbours-lead-one-another) is sharper, because it asks whether the
# response is larger next door than far away.

# %% [markdown] tags=["chicago"]
# > **In Chicago.** The response to Harrison's shock is an ordinary one among the placebos. So each model's fall elsewhere
# > is matched by a control in which nothing travels between districts.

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
# Pick any area and category, and move through the months. The menu "Carried by" splits the adaptive model's response.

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
        excludes_zero = (rows.lower * rows.upper > 0) & (
            rows.lower < rows.upper
        )
        named = [place, *rows["mean"].abs().nlargest(3).index]
        plots.by_area(
            study.outlines,
            rows["mean"],
            ax,
            "Reports over a year",
            limit,
            labels=named if ax is axes[0] else False,
            dots=excludes_zero,
        )
        ax.set_title(title)
    show(
        fig,
        f"""The change in reports of {names(kind)} in the other areas, in the
        year after the plain shock in {names(place)}. Teal is a fall and brown a
        rise, and the panels share one scale. A dot marks a 90% band that
        excludes zero; the level's part has no band.""",
        "A year's response in every other area, by model and by source.",
        number="20.2",
    )

# %% [markdown] tags=["book"]
# ## Could we have seen displacement?
#
# Displacement would show as a *rise* elsewhere after a fall in the target. Suppose that we see no rise. That is evidence
# against displacement only if our method would have noticed some, had it been there. The chance that it would is called
# its *power*. We can measure it by planting displacement in simulated cities.
#
# Start from a placebo city, which has none. Let $u_{kqt}$ be a cell's residual in reports: its count, minus the count
# predicted from its trend, its season and its own last month. Now move a share $\lambda$ of that residual into the
# neighbouring areas one month later, with the opposite sign:
#
# $$
# c^{\text{planted}}_{kr,t+1} = c_{kr,t+1} - \lambda \sum_q w_{kqr}\, u_{kqt} . \tag{20.3}
# $$
#
# The weights $w_{kqr}$ divide the displaced reports among the neighbours $r$ of area $q$, in proportion to their size.
# At $\lambda = 1$, an area that has ten reports fewer than predicted gives its neighbours ten more next month.

# %% tags=["book"]
touching = 1 - np.eye(Q)  # without a map, every other area is next door
if study.outlines is not None:
    touching = lrmar.adjacency(study.outlines)
    touching = touching.loc[recent.columns, recent.columns].to_numpy(float)


def residuals(city):
    """Return u from the second month on, (month, category, area)."""
    base = lrmar.baseline(city, "trend").values
    Y = np.nan_to_num(np.log1p(city.values) - base)
    memory = (Y[1:] * Y[:-1]).sum((0, 2)) / ((Y**2).sum((0, 2)) + 1e-9)
    predicted = np.expm1(base[1:] + memory[:, None] * Y[:-1])
    return np.nan_to_num(city.values[1:] - predicted)


def planted(city, share, chosen, rng):
    """Displace a share of each residual in the chosen categories."""
    w = touching * city.mean("time").values[:, None, :]
    w /= w.sum(axis=2, keepdims=True) + 1e-9
    arriving = np.einsum("kqr,tkq->tkr", w, residuals(city)[:-1])
    counts = city.values.astype(float)
    counts[2:, chosen] -= share * arriving[:, chosen]
    # Round up or down at random, so that fractions are kept on average.
    return city.copy(data=np.floor(counts + rng.random(counts.shape)).clip(0))


# %% [markdown] tags=["book"]
# We plant displacement in two ways: in the target's category alone, and in every category at once. The second should be
# easier for our models to see, since all categories share one $B$. Then we fit both models, and give the target its 20%
# fall. A model *detects* displacement if its 90% band for the same category elsewhere, one month later, lies wholly
# above zero.
#
# For comparison, we simply regress the sum of the neighbours'
# residuals next month on the target's residual this month. The slope, with its sign reversed, estimates $\lambda$. This method detects
# displacement if the 90% interval of that estimate lies above zero.

# %% tags=["book"]
k, q = recent.index.get_loc(kind), recent.columns.get_loc(place)


def aimed(city):
    """Return the share that reappears next door, and its 90% margin."""
    u = residuals(city)[:, k]
    line = linregress(u[:-1, q], u[1:] @ touching[q])
    return -line.slope, 1.645 * line.stderr


def trial(city):
    """Return each method's rise elsewhere in reports, and its lower end."""
    share, margin = aimed(city)
    found = {"Regression": 0.2 * today * np.array([share, share - margin])}
    for label, fit in fits.items():
        short = short_fit(city, fit.model, 0, chain=(100, 50), compiled=True)
        rise = response(short, horizon=1, unit="reports", by="part")
        rise = rise.sel(horizon=1, part="same category elsewhere")
        found[label] = float(rise["mean"]), float(rise.lower)
    return pd.DataFrame(found, ["rise", "lower"]).T


CITIES = 10
scopes = {
    "our category": (recent.index == kind, [0.5, 1.0]),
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
    ax.set_xlabel("Share of each residual that is displaced (%)")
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
    each method detects displacement. The first row counts false alarms.
    With so few cities, a power near 50% has a margin
    of error of about 30 percentage points.""",
    number="20.2",
)


# %% tags=["book", "remove-input", "nbval-ignore-output"]
def smallest(method, scope):
    """Return the least share found in eight cities of ten, or NaN."""
    shares = power[method, scope]
    return shares.index[shares >= 0.8].to_series().min()


def verdict(method, scope):
    if np.isnan(least := smallest(method, scope)):
        return "is not reliable at any share, even 100%"
    return f"first becomes reliable at a share of {least:.0%}"


say(f"""
Call a method *reliable* if it detects displacement in at least eight cities of
ten. With displacement in every category, the paper's model
{verdict("Paper's model", "all categories")}. The adaptive model
{verdict("Adaptive model", "all categories")}. With displacement in our
category alone, the highest power at any share is
{power["Paper's model", "our category"].max():.0%} for the paper's model,
{power["Adaptive model", "our category"].max():.0%} for the adaptive model, and
{power["Regression", "our category"].max():.0%} for the regression.
""")

# %% [markdown] tags=["book", "chicago"]
# > **In Chicago.** With nothing planted, nothing is found. But **if half
# > of every residual in drug reports moved next door, neither model would show a rise.** The paper's model misses
# > it even when the whole residual moves, because all 28 categories share one $B$ and the other 27 outvote the one. That
# > model shows a rise only when about half is displaced in *every* category.
# >
# > Even when a model gets the sign right, it finds on average less than a quarter of what we planted. The data are not to
# > blame, since the simple regression finds most of it. A model made to describe 616 series at once is a poor
# > instrument for a question about one.

# %% tags=["book", "remove-input"]
share, margin = aimed(study.counts)
if share - margin > 0:
    meaning = "The share is positive, as displacement would make it."
elif share + margin < 0:
    meaning = "A negative share means that the neighbours follow the target."
else:
    meaning = "The interval includes zero, so the sign is uncertain."
say(f"""
On the real data, the regression estimates that the share
displaced is {share:z.0%}, with a 90% interval from {share - margin:z.0%} to
{share + margin:z.0%}. {meaning}
""")

# %% [markdown] tags=["book"]
# Does that settle the matter? No. Neighbours may also share a cause that lasts for more than a month, such as a police
# operation across one side of the city. That pushes the estimate down while displacement pushes it up, and the
# regression sees only the net result. [The chapter on contagion](22_contagion.ipynb) builds a model that separates
# crime that spreads from a shared cause.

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

# %% tags=["book", "remove-cell"]
# A run of this chapter alone also writes the results of chapters 23 and 24.
spillovers.save_all(study, fits)

# %% [markdown]
# ## Summary
#
# - To total a response over cells or months, add up within each posterior draw, and take the band of the totals.
# - The adaptive baseline spreads a shock over the city even when $A = B = 0$. Only the remainder of the response was
#   found by the autoregression.
# - Finding no rise elsewhere rules out only as much displacement as the method had the power to detect.
#
# [Scenarios](23_scenarios.ipynb) extends the shock to several months, and [Connectedness](24_connectedness.ipynb)
# follows shocks from all cells at once.

# %% [markdown] tags=["book", "chicago"]
# > **In Chicago.** In both models, a low month for drug reports in Harrison is followed by a fall in other districts. But
# > each model's control, in which nothing travels, gives much the same fall. And neither model would have shown a rise
# > if half of each residual in drug reports had been displaced. These responses are no evidence for displacement, and
# > none against it.

# %% [markdown]
# ## Further reading
#
# [Guerette and Bowers (2009)](../book/bibliography.md#guerette2009) review the evidence on displacement and diffusion, and
# [Weisburd et al. (2006)](../book/bibliography.md#weisburd2006) show the surest way to measure them, which is to study a deliberate intervention.
# [Lütkepohl (2005)](../book/bibliography.md#lutkepohl2005) treats impulse responses in full.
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


three = list(recent.loc[kind].nlargest(3).index)
for generalised in [False, True]:
    together = citywide(three, generalised)
    apart = sum(citywide(one, generalised) for one in three)
    print(f"{generalised=}: {together:.0f} together, {apart:.0f} apart")

# %% [markdown] tags=["solution"]
# Plain shocks add up almost exactly. They would do so exactly on the log scale, and the small gap comes from turning
# logarithms into reports. Generalised shocks need not add up. Each separate one already includes the expected fall in the
# other two areas, so their sum counts the shared part more than once.

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# In the paper's model, let $X$ be the response to a shock $E$, summed over all months. Show that $X = E + A X B^\top$.
# Find $X$ for the first posterior draw by solving a linear system, and use it to check the package's cumulative
# response at month 12, with `draws=1`.

# %% [markdown] tags=["solution"]
# The sum is $X = \sum_h A^h E (B^\top)^h$. Taking out the first term leaves $A X B^\top$. So
# $\operatorname{vec} X = (I - B \otimes A)^{-1} \operatorname{vec} E$, and the sum converges if the spectral radius is under 1.
# The months after the twelfth add up to $A^{13} X (B^\top)^{13}$.

# %% tags=["solution"]
A, B = (paper.posterior[m].values[0, 0] for m in "AB")
E = np.outer(recent.index == kind, recent.columns == place)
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
#
# <details><summary>Hint</summary>
#
# The residual of month $t$ must be paired with the departure of month $t + 1$. So drop the last residual, and the first
# two departures. Then ask how many series each estimate draws on.
#
# </details>

# %% tags=["solution"]
rest = recent.columns.drop(place)
now = paper.residuals.sel(category=kind, area=place)[:-1]
later = paper.departures.sel(category=kind, area=rest).mean("area")[2:]
direct = linregress(now, later, nan_policy="omit")

implied = paper.impulse_response(kind, place, 1, 1, True, draws=2000)
implied = implied.sel(horizon=1, category=kind, area=rest).mean("area")
say(f"""
The regression gives {direct.slope:.2f}, with a 90% margin of
{1.645 * direct.stderr:.2f}. The model gives {float(implied["mean"]):z.3f}, and
its margin for a single area averages
{float(implied.upper - implied.lower) / 2:.3f}. We should expect the model's to
be the narrower. The regression uses only this category's months, whereas the
model learns from all categories by assuming that they share one $B$ and one
$\\Sigma_B$. If that assumption is wrong, so is the extra precision.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (medium, pencil and paper)
#
# A city has one category and ten areas of 100 reports a month, and $A = B = 0$. Its baseline is a single citywide level, which moves each month by a fifth of the
# areas' mean departure. One area has a month 20% below its forecast. Treating percentages as logarithms, how many reports do the
# other nine lose over the next twelve months? What has been learnt about displacement?

# %% [markdown] tags=["solution"]
# The mean departure is −2%, so the level falls by 0.4%. That is 0.4 reports a month in each of nine areas, or about 43 in a year: twice the 20 that went missing.
#
# Nothing has been learnt about displacement. The other areas fall for any positive gain, whatever offenders do, because the model reads one area's month as news about the city.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (medium, interpretation)
#
# A briefing in Chicago says: "The model shows that when drug reports fall in one district they do not rise in others, so a
# crackdown will not just move the problem." Use this chapter's findings for Chicago to say what is wrong with it, and
# write a sentence that the evidence supports.

# %% [markdown] tags=["solution"]
# Three things are wrong. First, both models find a fall elsewhere even in their controls, where nothing spreads. Second,
# they miss large displacement that we planted in one category, so their failure to find any is no evidence. Third, they
# learnt from ordinary months, and a crackdown is not one.
#
# A fair sentence is: "A low month for drug reports in this district has tended to be followed by low months in others. This method cannot tell whether enforcement would move dealing elsewhere."
