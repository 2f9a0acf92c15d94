# ---
# jupyter:
#   lrmar:
#     moved:
#       sensitivity: '#controls-and-sensitivity'
#       the-alternatives: '#other-reasonable-choices'
#       what-moves: '#other-reasonable-choices'
#     needs: [chicago]
#     report: true
# ---

# %% [markdown]
# # Controls and sensitivity
#
# The last two chapters found central categories, groups, regions and spillovers, all with narrow credible intervals.
# But an interval only says how sure the *model* is. It cannot warn us that the method would have drawn much the same
# picture of any city.
#
# A drug trial solves this problem with a placebo, and so do we. We simulate cities that resemble the real one but
# lack the structure that we claim to have found, and run the whole method on each.
#
# **What you will learn**
#
# - what counting noise does to a network;
# - how to build a placebo city, and to test many findings against it at once;
# - why the answer depends on what the placebo keeps;
# - how to tell whether a finding depends on our own choices.
#
# You need [the networks](10_networks.ipynb) and [the dynamics](11_dynamics.ipynb).

# %% tags=["parameters"]
data = None  # Chicago if you have fetched it, and otherwise Toronto
rank_a = None  # the ranks of A and B; None chooses them from the data
rank_b = None
draws = 3000  # kept from each chain
seed = 0

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr

import lrmar
from lrmar import Model, Priors, plots
from lrmar.analysis.sensitivity import changes, findings
from lrmar.notebook import claims, names, say, show, table
from lrmar.study import Study

study = Study(globals())
counts, fit = study.counts, study.fit()
T, K, Q = counts.shape
size = counts.mean(["time", "area"]).to_pandas()
reference = findings(fit)  # posterior means: B ⊗ A, links and a forecast

# %% [markdown]
# ## Counting noise
#
# If a district's rate of arson were exactly two a month, the counts would still jump between none and five. This
# *counting noise* is independent from series to series, so it can only dilute a correlation. If it makes up a share
# $n_i$ of the variance of series $i$, the correlation that we see is
#
# $$
# r_{ij}^{\text{seen}} = r_{ij}^{\text{rates}} \sqrt{(1 - n_i)(1 - n_j)} . \tag{12.1}
# $$
#
# This shrinking is called *attenuation*. To estimate $n$, we find the variance that Poisson counts would have on the
# log scale, and divide it by the variance of the residuals.

# %%
fitted = (np.log1p(counts[1:]) - fit.residuals).clip(0)
noise = fitted.copy(data=lrmar.poisson_variance(fitted.values))
squares = fit.residuals**2

noise_share = float(noise.mean() / squares.mean())
by_category = noise.mean(["time", "area"]) / squares.mean(["time", "area"])
by_category = by_category.to_pandas().clip(upper=1).rename("noise_share")
study.save("counting_noise", by_category)
print(f"Counting noise is about {noise_share:.0%} of the residual variance")

# %% tags=["hide-input"]
from lrmar.plots.labels import place_labels

if K >= 3:
    strength, seen = reference.category_links.abs().sum(), size[size > 0]
    named = list(dict.fromkeys([seen.idxmin(), seen.idxmax()]))
    panels = {"Counting noise (%)": 100 * by_category, "Centrality": strength}
    fig, axes = plt.subplots(1, 2, figsize=(8, 3.3), sharex=True)
    for ax, (label, values) in zip(axes, panels.items(), strict=True):
        ax.plot(seen, values[seen.index], "o", color=plots.BLUE, ms=4)
        ax.set(xlabel="Reports in an area and month", ylabel=label)
        ax.set_ylim(0, 1.1 * values.max())
        plots.plain_log(ax)
    for ax, values in zip(axes, panels.values(), strict=True):
        points = np.column_stack([size[named], values[named]])
        labels = [plots.wrap(x, 14) for x in named]
        place_labels(ax, points, labels, np.full(len(named), 4))
    with_size = strength.corr(size, "spearman")
    show(
        fig,
        f"""Each point is a category. Left: counting noise as a share of its residual variance, capped at 100%. Right:
        its centrality, which has a rank correlation of {with_size:.2f} with size.""",
        "Scatter plots of counting noise and of centrality against a category's size.",
        number="12.1",
    )

# %% [markdown] tags=["chicago"]
# > **In Chicago.** Four fifths of what the model leaves unexplained is counting noise, and for the rarer categories it
# > is nearly all. By [(12.1)](#eq-12-1) their links must be faint, and indeed centrality rises with size.

# %% [markdown]
# Common crimes might really be the connected ones. To tell, we need to know what size alone would give.
#
# ## A placebo city
#
# A *placebo* is a simulated city in which there is nothing to find. A fair one keeps everything that is not in
# question. Ours keeps each series' size, trend and season, in a rate $\lambda_{kqt}$. It adds a citywide term $u$ for
# each category and a local term $v$ for each series, and then draws a count:
#
# $$
# c_{kqt} \sim \text{Poisson}\bigl(\lambda_{kqt}\, e^{\,u_{kt} + v_{kqt}}\bigr). \tag{12.2}
# $$
#
# Each term depends only on its own past, with the variance and the persistence that its category really has. Any two
# categories have the same correlation, and any two areas have only $u$ in common. So a placebo has no groups, no
# regions, no spillover and no *hub*, which is a category with special ties to the rest. Simulating from a fitted model
# in this way, to see what chance can do, is called a *parametric bootstrap*.

# %% [markdown] tags=["book"]
# Let us build one for the largest category. The covariance between two different areas estimates the variance of $u$,
# and the same covariance a month apart gives its persistence. What remains of an area's own variance, once we take away
# $u$ and the counting noise, belongs to $v$. We then simulate each term as an AR(1).


# %% tags=["book"]
def moments(city):
    """Return the citywide and the local covariance, at lags 0 and 1."""
    Y = (np.log1p(city) - lrmar.baseline(city)).fillna(0).values[:, 0]
    products = np.array([Y.T @ Y / T, Y[1:].T @ Y[:-1] / (T - 1)])
    same = products.trace(axis1=1, axis2=2)
    apart = (products.sum(axis=(1, 2)) - same) / max(Q * (Q - 1), 1)
    return np.r_[apart, same / Q - apart]


def ar1(variance, covariance, columns):
    memory = np.clip(covariance / variance, 0, 0.95)
    z = rng.standard_normal((T, 1, columns))
    for t in range(1, T):
        z[t] = memory * z[t - 1] + np.sqrt(1 - memory**2) * z[t]
    return np.sqrt(variance) * z


def by_hand(city):
    baseline = lrmar.baseline(city).values.clip(0)
    u, v = np.split(moments(city), 2)
    v[0] -= lrmar.poisson_variance(baseline).mean()
    latent = ar1(*u.clip(1e-9), 1) + ar1(*v.clip(1e-9), Q)
    return city.copy(data=rng.poisson(np.expm1(baseline) * np.exp(latent)))


rng, one = np.random.default_rng(seed), counts.sel(category=[size.idxmax()])
versions = {
    "real": [one],
    "simulated, by hand": [by_hand(one) for _ in range(20)],
    "simulated, lrmar.placebo": [lrmar.placebo(one, i) for i in range(20)],
}
measured = pd.DataFrame(
    [np.mean([*map(moments, x)], axis=0) for x in versions.values()],
    versions,
    ["citywide", "citywide, lag 1", "local", "local, lag 1"],
)
table(1000 * measured, ".1f", "Covariances of the departures, times 1,000.")

# %% [markdown] tags=["book"]
# Ours tends to fall a little short, because fitting a trend absorbs part of any slow movement. `lrmar.placebo` corrects
# for that, and matches the covariances up to six months apart.

# %% [markdown]
# Now we put the real city and 50 placebos through the paper's whole method. If the real city were just one more
# placebo, it would be as likely as any other to be the most extreme of the 51. That gives us a test.
#
# But among dozens of categories, a few will look extreme by luck. So let $z_{js}$ be the distance of category $j$ in
# city $s$ from its mean over the cities, in standard deviations. The p-value of category $i$ is the share of cities in
# which *any* category is as far out as $i$ is in the real city:
#
# $$
# p_i = \frac{1}{51}\, \#\Bigl\{ s : \max_j \lvert z_{js} \rvert \ge \lvert z_{i,\text{real}} \rvert \Bigr\} . \tag{12.3}
# $$
#
# This does the job of a Bonferroni correction. We say that a finding lies *outside* the placebos if $p \le 0.05$.

# %%
controls = study.controls()  # lrmar.against_placebo(counts, model)
found = controls.findings  # city 0 is the real one
central = controls.compare("category_centrality")

values = found.category_centrality.values  # (city, category)
z = np.abs(values - values.mean(axis=0)) / (values.std(axis=0) + 1e-12)
p = [np.mean(z.max(axis=1) >= each - 1e-9) for each in z[0]]
with claims():
    assert np.allclose(p, central.p)

# %% [markdown]
# ## Which categories are central?

# %% tags=["hide-input"]
tables = {"Categories": central, "Areas": controls.compare("area_centrality")}
study.save("placebo_category_centrality", central)
study.save("placebo_area_centrality", tables["Areas"])
tables = {title: rows for title, rows in tables.items() if len(rows) >= 3}
if tables:
    inches = 8, 1.3 + 0.17 * max(K, Q)
    fig, axes = plt.subplots(1, len(tables), figsize=inches, squeeze=False)
    for ax, (title, rows) in zip(axes[0], tables.items(), strict=True):
        plots.against_placebo(rows.sort_values("real", ascending=False), ax)
        ax.set(title=title, xlabel="Centrality")
    key = ax.get_legend_handles_labels()
    fig.legend(*key, loc="outside lower center", ncols=3)
    show(
        fig,
        """Real centralities against those of 50 simulated placebos. Where the grey bars follow the dots, the ranking
        reflects size. A filled dot lies outside the placebos.""",
        "Dots for the real centralities, on grey bars for the range of the placebos.",
        number="12.2",
    )
else:
    say("A network needs at least three categories or three areas.")

# %% tags=["remove-input", "book"]
table(
    central.nlargest(4, "real"),
    ".2f",
    caption="The most central categories, with the median and the 90% range of the placebos.",
    number="12.1",
)
centrality = found.category_centrality.to_pandas()
alike = centrality[1:].corrwith(central["real"], axis=1, method="spearman")
alike_range = "{:.2f} to {:.2f}".format(*alike.quantile([0.05, 0.95]))
say(
    f"In nine placebos of ten, the ranking has a correlation of {alike_range} with the real one."
)

# %% [markdown] tags=["chicago", "book"]
# > **In Chicago.** **Centrality is partly size.** A placebo, in which all categories are tied equally, ranks them much
# > as Chicago does. But size is not the whole story. The paper's three central categories, vandalism, simple battery
# > and drug abuse, lie three to five standard deviations above their placebos.

# %% tags=["chicago", "book", "remove-cell"]
if study.is_chicago:
    with claims(counts):
        assert 0.75 < noise_share < 0.85 and with_size > 0.65
        assert by_category[size < size.median()].median() > 0.9
        assert np.allclose(measured, measured.iloc[0], rtol=0.2)
        assert alike.median() > 0.5
        assert central.z[sorted(lrmar.paper.CENTRAL)].between(2.6, 5).all()

# %% [markdown]
# ## Thinning
#
# If large categories look central because they are well measured, let us measure them badly. *Thinning* keeps each
# report with a fixed probability, chosen to bring every large category down to the same size. The rates behind the
# counts move together exactly as before.
#
# Some category will still come first, if only by luck, so we compare the thinned city with placebos of the same
# reduced size. We thin eight times, since the result depends on which reports are lost.

# %%
common_size = min(20, size.median()) or 1  # reports in an area and month
thinned = [lrmar.thin(counts.round(), common_size, seed + i) for i in range(8)]
refitted = [findings(study.quick_fit(study.model, x)) for x in thinned]
strengths = pd.DataFrame([x.category_links.abs().sum() for x in refitted])
place = strengths.rank(axis=1, ascending=False)

ranking = pd.DataFrame(
    {
        "all reports": central["real"].rank(ascending=False),
        "thinned, median": place.median(),
        "best": place.min(),
        "worst": place.max(),
    }
).sort_values("all reports")
study.save("thinning", ranking)

quietly = {"groups": False, "seed": seed, "progress": False}
small = lrmar.against_placebo(thinned[0], study.model, **quietly)
by_city, tests = small.findings.category_centrality.copy(), []
for each in strengths.to_numpy():
    by_city[0] = each  # each thinning in turn stands as the real city
    tests.append(small.compare(by_city)[["z", "p"]])
after = pd.concat(tests).groupby(level=0, sort=False).median()
study.save("placebo_thinning", after)

# %% tags=["remove-input", "nbval-ignore-output"]
if K >= 3:
    table(
        ranking.join(after).head(6),
        dict.fromkeys(ranking, ".0f") | {"z": ".1f", "p": ".2f"},
        caption=f"""Places in the ranking by centrality, before and after thinning to {common_size:.0f} reports in an
        area and month. The last two columns are medians of the eight tests against thinned placebos.""",
        number="12.2",
    )
    beyond = after.query("p <= 0.05 and z > 0").index
    if len(beyond):
        say(f"Still above the placebos after thinning: {names(beyond)}.")
    else:
        say("After thinning, no category is more central than luck allows.")

# %% [markdown] tags=["chicago"]
# > **In Chicago.** At equal size, vandalism and simple battery lose their lead and look like their placebos. They may
# > have special ties, but they came first because their ties are the easiest to see. Drug abuse stays about three
# > standard deviations above its placebos, which is borderline among 28 categories. It is also the category that most
# > reflects where the police choose to look.

# %% [markdown]
# ## Groups, regions and spillovers
#
# Each of the other findings can be put as one number. For groups, it is their modularity. For regions, we also take
# the mean link between areas that share a border, less the mean link between other pairs. For spillovers, we give a
# series a shock of size one, and add up the responses a month later in its category's other areas. The average over
# all series is the *response elsewhere*, and the response in the shocked series itself is its *own persistence*. Last, we
# lower one chosen series by 20% for a month, and count the change in reports elsewhere over a year.

# %%
kind, district = study.parameters.shocked_cell(counts)
statistics, mapped = {}, False
if K >= 3:
    statistics["Modularity of categories"] = found.category_modularity
if Q >= 3:
    statistics["Modularity of areas"] = found.area_modularity
if Q >= 3 and study.outlines is not None:
    borders = lrmar.adjacency(study.outlines, counts.area.values)
    near = borders.to_numpy() == 1
    far = ~near & ~np.eye(Q, dtype=bool)
    extra = xr.zeros_like(found.area_modularity)
    if mapped := near.any() and far.any():
        extra = controls.neighbour_contrast(borders, "area_links")
    statistics["Extra link between neighbours"] = extra
statistics["Own persistence"] = found.own_persistence
if Q >= 2:
    one_cell = found.reports_elsewhere.sel(category=kind, area=district)
    statistics["Response elsewhere"] = found.response_elsewhere
    statistics["Reports elsewhere, one cell"] = one_cell

verdicts = pd.concat(
    controls.compare(x.rename(k)) for k, x in statistics.items()
)
study.save("placebo_summary", controls.summary())
study.save("placebo_findings", verdicts)

# %% tags=["hide-input"]
fig, axes = plots.grid(list(statistics), columns=3, height=1.5)
for ax, values in zip(axes, statistics.values(), strict=True):
    ax.hist(values[1:], 12, color=plots.GREY, label="50 simulated placebos")
    ax.axvline(float(values[0]), color=plots.BLUE, lw=2, label="Real")
    ax.set_yticks([])
    ax.spines["left"].set_visible(False)
    ax.locator_params(axis="x", nbins=4)
key = ax.get_legend_handles_labels()
fig.legend(*key, loc="outside lower center", ncols=2)
show(
    fig,
    f"""A line far from its histogram is something that the city has and a placebo lacks. The one cell is {names(kind)}
    in {names(district)}.""",
    "Histograms over the placebos, each with a line at the real value.",
    number="12.3",
)

# %% [markdown] tags=["chicago"]
# > **In Chicago.** **The groups, and the links between neighbours, stand out** from every placebo. **The spillovers do
# > not.** Cities in which no area affects another give the same response elsewhere as Chicago does.

# %% [markdown]
# Why should a placebo show a response elsewhere at all? If burglary is high everywhere and stays high, then a high
# month in one district is a clue to next month in all the others. The model has no citywide term, so it can express
# that clue only as an effect of one district on the rest.
#
# For the same reason, **the average spillover is a weak test**. We fitted $u$ to the average covariance between one
# area this month and another next month. Real spillover would raise that covariance, and the placebo would copy it.
#
# ## Do neighbours lead one another?
#
# Here is a sharper question. A citywide term treats all pairs of areas alike, whereas crime that spreads should reach
# the areas next door first. Let $e_{rq}$ be the response in area $r$ a month after a unit shock in area $q$, averaged
# over the categories. The *neighbours' contrast* is
#
# $$
# \operatorname*{mean}_{r,\,q\text{ neighbours}} e_{rq} - \operatorname*{mean}_{\text{other }r\ne q} e_{rq} . \tag{12.4}
# $$
#
# It is positive under *contagion*, when a rise in one area causes a later rise next door. But suppose that neighbours
# merely share their innovations, as they would if one new shopping centre served both, and that each area's rate then
# persists. An area's count is a noisy reading of its rate, and its neighbour's count is a second reading. So the
# neighbour helps to predict next month, although it has no effect.
#
# We therefore need a second control. In a *regional placebo*, the local terms $v$ of nearby areas are as correlated
# within a month as they are in the real city. Each still depends only on its own past, so there is no contagion.

# %%
if mapped:
    regional = study.controls(neighbours=borders, groups=False)
    kinds = {"plain placebos": controls, "regional placebos": regional}
    leading = pd.concat(
        x.compare(x.neighbour_contrast(borders).rename(label))
        for label, x in kinds.items()
    )
    study.save("placebo_neighbours", leading)

    e = found.area_effects.sel(city=0).to_numpy()
    with claims():
        assert np.allclose(leading["real"], e[near].mean() - e[far].mean())

# %% tags=["remove-input", "nbval-ignore-output"]
rows = verdicts
verdict = "The neighbours' contrast needs a map on which some areas are neighbours and some are not."
if mapped:
    rows = pd.concat([rows, leading.rename("Neighbours' contrast, {}".format)])
    plain, shared = (row for _, row in leading.iterrows())
    verdict = "The neighbours' contrast shows no sign of contagion."
    if plain.outside and plain.z > 0:
        verdict = f"""Neighbours lead one another by more than in the plain placebos. But regional placebos give
        {shared.placebo / shared["real"]:.0%} of the real contrast, and against them the p-value is {shared.p:.2f}."""
written = rows[["real", "placebo", "lower", "upper"]].map(
    lambda x: f"{x:z.{0 if abs(x) >= 10 else 3}f}".replace("-", "−")
)
table(
    written.join(rows[["z", "p"]]),
    {"z": ".1f", "p": ".2f"},
    caption="Each finding, with the median and the 90% range of its placebos.",
    number="12.3",
)
say(verdict)

# %% [markdown] tags=["chicago"]
# > **In Chicago.** **Neighbours do predict one another**, far beyond any plain placebo. But shared innovations alone
# > produce about two thirds of the contrast, and what is left is borderline.

# %% [markdown]
# This model cannot settle the question, because it cannot tell a rate from its noisy count.
# [The chapter on contagion](22_contagion.ipynb) builds one that can.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(counts):
        assert after.p[["Vandalism", "Simple battery"]].min() > 0.5
        assert place.median()[["Vandalism", "Simple battery"]].min() > 4
        assert 2.4 < after.z["Drug abuse"] < 4.2
        assert (verdicts.z.iloc[:3] > 4).all() and verdicts.outside.iloc[
            :3
        ].all()
        assert (verdicts.z.iloc[-2:].abs() < 2).all()
        assert plain.z > 5 and 1.3 < shared.z < 3.1
        assert 0.53 < shared.placebo / shared["real"] < 0.78

# %% tags=["book", "remove-cell", "nbval-ignore-output"]
from myst_nb import glue

quoted = {"noise_share": f"{noise_share:.0%}", "placebo_alike": alike_range}
for key, label, spec in [
    ("groups", "Modularity of categories", ".2f"),
    ("response", "Response elsewhere", ".2f"),
]:
    row = verdicts.reindex([label]).iloc[0]
    quoted[f"{key}_real"] = f"{row['real']:{spec}}"
    quoted[f"{key}_placebo"] = f"{row.lower:{spec}} to {row.upper:{spec}}"
if mapped:
    quoted["neighbours_explained"] = f"{shared.placebo / shared['real']:.0%}"
for key, value in quoted.items():
    glue(key, value.replace("-", "−"), display=False)

# %% [markdown] tags=["book"]
# ### Does the control work?
#
# A control that never raises an alarm proves nothing, so we try ours where we know the truth. Two simulated cities have
# twelve areas in a ring. In the first, neighbours only share their innovations. In the second, a fifth of the
# neighbours' mean log rate is passed on each month. (Exercise 6 plants a hub.)

# %% tags=["book"]
rng = np.random.default_rng(seed)
blank = lrmar.simulate(200, 4, 12).counts
ring = np.roll(np.eye(12), 1, axis=0) + np.roll(np.eye(12), -1, axis=0)
next_door = pd.DataFrame(ring, blank.area.values, blank.area.values)
settings = {"shared innovations": (0.3, 0), "contagion": (0, 0.2)}
quick = quietly | {"draws": 30, "burn": 10}

rings = {}
for label, (sharing, contagion) in settings.items():
    x = 0.1 * rng.standard_normal(blank.shape) @ (np.eye(12) + sharing * ring)
    for t in range(1, len(x)):
        x[t] += x[t - 1] @ (0.6 * np.eye(12) + contagion * ring / 2)
    city = blank.copy(data=rng.poisson(60 * np.exp(x)))
    first = lrmar.against_placebo(city, **quick)
    second = lrmar.against_placebo(city, neighbours=next_door, **quick)
    rings[label] = [first.compare("response_elsewhere").z.item()] + [
        each.compare(each.neighbour_contrast(next_door)).z.item()
        for each in (first, second)
    ]

tests = ["response elsewhere", "contrast, plain", "contrast, regional"]
rings = pd.DataFrame(rings, tests)
table(rings.T, ".1f", "Simulated cities: the $z$ of each test.")
with claims():
    assert (abs(rings.iloc[0]) < 3).all() and (rings.iloc[1] > 4).all()
    assert abs(rings.iloc[2, 0]) < 3.5 and rings.iloc[2, 1] > 4

# %% [markdown] tags=["book"]
# The response elsewhere cannot tell the two cities apart, and the contrast against plain placebos raises an alarm in
# both. Against regional placebos, most of the false alarm goes away and the true one remains. But they only approximate
# the real correlations, so a $z$ of two or three against them should not be taken for contagion.

# %% [markdown]
# ## Other reasonable choices
#
# A *sensitivity analysis* asks whether a finding depends on our own choices. Each alternative below changes one thing.
# The first changes only the seed, and so measures Monte Carlo error.

# %%
ranks = rank_A, rank_B = study.ranks
priors = {
    "Prior on Z: variance 0.1": Priors(z_variance=0.1),
    "Prior on Z: variance 1,000": Priors(z_variance=1000),
    "Prior on Σ: scale 0.02": Priors(sigma_scale=0.02),
    "Prior on Σ: scale 200": Priors(sigma_scale=200),
    "Prior on Σ: 50 degrees of freedom": Priors(sigma_df=50),
}
alternatives = {
    "Another seed": study.model,
    **{label: Model(ranks, priors=prior) for label, prior in priors.items()},
    "Ranks halved": Model((max(rank_A // 2, 1), max(rank_B // 2, 1))),
    "Ranks doubled": Model((min(2 * rank_A, K), min(2 * rank_B, Q))),
    "Adaptive baseline": Model(ranks, baseline="adaptive"),
}
refits = {
    label: findings(study.quick_fit(model, seed=1))
    for label, model in alternatives.items()
}

# %% tags=["chicago"]
from lrmar.data import chicago

if study.is_chicago:  # other ways to recode its offences, from chapter 1
    raw = chicago.read_table()
    codings = {
        "literal rule": chicago.recode(raw, rule="literal"),
        "remainder kept": chicago.recode(raw, keep_remainder=True),
    }
    if (today := chicago.with_todays_codes(raw)) is not None:
        codings["literal, 2026 codes"] = chicago.recode(today, rule="literal")
    for label, recoded in codings.items():
        refit = study.quick_fit(study.model, recoded, seed=1)
        refits[f"Recoding: {label}"] = findings(refit)

# %% [markdown]
# `changes` measures how far the dynamics, $B \otimes A$, and the links move, relative to their size in the main fit.
# It compares the groups by the *adjusted Rand index*, which is 1 for identical groupings and about 0 for unrelated ones.

# %%
moved = pd.DataFrame({k: changes(reference, x) for k, x in refits.items()}).T
study.save("sensitivity", moved)

# %% tags=["hide-input", "nbval-ignore-output"]
shown = 100 * moved[["dynamics", "category links", "area links"]]
shown = shown.dropna(axis=1, how="all")
fig = plt.figure(figsize=(8, 1 + 0.24 * len(moved)))
axes = fig.subplots(1, shown.shape[1], sharex=True, sharey=True, squeeze=False)
colours = [plots.GREY] + [plots.BLUE] * (len(moved) - 1)
for ax, column in zip(axes[0], shown, strict=True):
    bars = ax.barh(shown.index, shown[column], 0.65, color=colours)
    ax.bar_label(bars, fmt="%.0f", padding=2, size=8)
    ax.margins(x=0.15)
    ax.set(title=column.capitalize(), xlabel="Change (%)")
ax.invert_yaxis()
show(
    fig,
    "How far each alternative moves the estimates. Only what exceeds the grey bar is an effect of the choice.",
    "Bar charts of the change under each alternative.",
    number="12.4",
)
table(
    moved[["category groups", "area groups", "forecast"]],
    {"category groups": ".2f", "area groups": ".2f"},
    caption="Adjusted Rand indices, and the root mean square change in next month's log forecast.",
    number="12.4",
)
say(
    f"The choice that moves the dynamics most is '{shown.dynamics.iloc[1:].idxmax()}'."
)

# %% [markdown] tags=["chicago"]
# > **In Chicago.** Moderate changes to the priors do little more than a new seed, and no choice moves the links by much
# > more than a third. But other ranks, or another baseline, move $B \otimes A$ by about its own size. So trust the
# > paper's networks more than its heatmaps.

# %% [markdown]
# ## The two halves
#
# The plainest check of all is to see whether each half of the record tells the same story.

# %%
if T >= 48:
    halves = counts[: T // 2], counts[T // 2 :]
    early, late = (findings(study.quick_fit(study.model, x)) for x in halves)
    agreement = changes(early, late)
    say(f"""
    Between the halves, the adjusted Rand index is
    {agreement["category groups"]:.2f} for the groups of categories, and
    {agreement["area groups"]:.2f} for the regions. If it is under 0.5, their
    borders should not be trusted.
    """)
else:
    say("That takes 48 months, and these data have fewer.")

# %% tags=["chicago", "remove-input"]
if study.is_chicago:
    home = pd.Series(lrmar.paper.GROUPS).drop("other").explode()
    same = np.equal.outer(*[home.index.to_numpy()] * 2)
    within = same & ~np.eye(len(same), dtype=bool)
    means = {}
    for label, half in {"first half": early, "second half": late}.items():
        of_areas = half.area_links.to_numpy()
        of_kinds = half.category_links.loc[list(home), list(home)].to_numpy()
        means[label] = {
            "neighbouring districts": of_areas[near].mean(),
            "other districts": of_areas[far].mean(),
            "categories in one group": of_kinds[within].mean(),
            "categories in two groups": of_kinds[~same].mean(),
        }
    means = pd.DataFrame(means)
    table(means, caption="Mean links, with groups as the paper names them.")
    with claims(counts):
        mild = shown.iloc[[2, 3, 5]]
        assert mild.dynamics.max() < 8 and mild.iloc[:, 1:].max(axis=None) < 5
        assert shown.iloc[:, 1:].max(axis=None) < 42
        assert (shown.dynamics.iloc[6:9] > 70).all()
        assert agreement[["area groups", "category groups"]].max() < 0.5
        assert (means.iloc[0] / means.iloc[1]).between(1.8, 2.8).all()
        assert (means.iloc[2] > 3 * means.iloc[3]).all()

# %% [markdown] tags=["chicago"]
# > **In Chicago.** **The halves hardly agree on the regions, or on the groups of categories.** Yet in each half,
# > neighbours are linked about twice as strongly as other districts. And among the violent, drug and property offences
# > that the paper names, links within a group are over three times those between groups. So the pattern of the links
# > comes back in both networks. What does not come back is exactly where Louvain cuts them.

# %% [markdown]
# ## Summary
#
# - A credible interval cannot say whether a method would find the same thing in any city. A placebo can.
# - Counting noise hides the links of small categories, so centrality is partly size.
# - The average spillover is a weak test. The neighbours' contrast is sharper, but shared innovations can produce it too.
# - Measure the effect of each choice against a rerun with another seed, and trust the links more than the groups.
#
# ## Further reading
#
# [Gotelli and Graves (1996)](../book/bibliography.md#gotelli1996) test patterns in ecology against simulated communities.
# [Lipsitch et al. (2010)](../book/bibliography.md#lipsitch2010) make the case for negative controls.
# [Bailey et al. (2016)](../book/bibliography.md#bailey2016) separate common factors from effects between neighbours, and
# [Hubert and Arabie (1985)](../book/bibliography.md#hubert1985) define the adjusted Rand index.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# Each entry of `refits` has a table `category_links`. Is the strongest link the same under every alternative?

# %% tags=["solution"]
strongest = pd.Series(
    " and ".join(sorted(x.category_links.stack().idxmax()))
    for x in refits.values()
).value_counts()
say(f"""
The link between {names(strongest.index[0])} is the strongest in
{strongest.iloc[0]} of the {len(refits)} fits.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# Pass `"category_links"` to `controls.compare`. How many links lie outside the placebos? Why does that differ from the
# number whose 90% credible interval excludes zero?

# %% tags=["solution"]
pairs = controls.compare("category_links")
nonzero = fit.network("category").edges.clear
say(f"""
Of {len(pairs)} links, {nonzero.sum()} have an interval that excludes zero, and
{pairs.outside.sum()} lie outside the placebos. The interval asks whether a
link is zero. The placebos ask whether it differs from what equal ties would
give, and they allow for the number of links that we looked at.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (hard)
#
# With `lrmar.simulate`, make 36 months in which `Sigma_A` and `Sigma_B` are both $0.01 I$ of size 3, and `typical_count`
# is 100,000. Compare a series' estimated variance with the truth when the prior on $\Sigma$ has a scale of 2, and of
# 0.02. Explain.
#
# <details><summary>Hint</summary>
#
# The first series has variance `Sigma_A[0, 0] * Sigma_B[0, 0]`. See where the scale enters the full conditional of $\Sigma$.
#
# </details>

# %% tags=["solution"]
tiny = 0.01 * np.eye(3)
quiet = lrmar.simulate(36, Sigma_A=tiny, Sigma_B=tiny, typical_count=1e5)
ratio = {}
for scale in [2, 0.02]:
    model = Model(priors=Priors(sigma_scale=scale))
    drawn = study.quick_fit(model, quiet.counts).posterior
    variance = drawn.Sigma_A[..., 0, 0] * drawn.Sigma_B[..., 0, 0]
    ratio[scale] = float(variance.mean()) / 0.01**2
with claims():
    assert ratio[2] > 3 and 0.4 < ratio[0.02] < 1
say(f"""
On these simulated data the estimate is {ratio[2]:.0f} times the truth under
the paper's scale of 2. The scale is added to the residuals' sum of squares, so
it matters when that sum is small. Under 0.02 the ratio is {ratio[0.02]:.1f},
since trend and season take 14 of the 36 degrees of freedom.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (medium, pencil and paper)
#
# Derive [(12.1)](#eq-12-1). If two rates had a correlation of 0.8, and each series were 95% noise, what would we see?

# %% [markdown] tags=["solution"]
# Independent noise leaves the covariance at $r^{\text{rates}} \sigma_i \sigma_j$, where $\sigma_i^2$ is the variance due
# to the rate. But each series' variance grows to $\sigma_i^2 / (1 - n_i)$. Dividing gives the formula. We would see
# $0.8 \times 0.05 = 0.04$.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (medium, interpretation)
#
# A colleague builds placebos by shuffling the months of each series separately. The real response elsewhere is far
# outside them, and she concludes that spillover is real. What has gone wrong?

# %% [markdown] tags=["solution"]
# Her placebo removes too much. Shuffling destroys spillover, but also the citywide movements, and those alone produce a
# response elsewhere. A control must keep every rival explanation, and remove only the one in question.

# %% [markdown] tags=["exercise"]
# ### Exercise 6 (medium)
#
# Simulate seven categories of very different sizes, in which the only ties run from a middling one to each of the rest.
# Does `lrmar.against_placebo` find this hub?

# %% tags=["solution"]
rng = np.random.default_rng(seed)
sizes, hub = np.array([400, 200, 100, 60, 30, 10, 3]), 3
own = rng.standard_normal((120, 7, 8))
rates = sizes[:, None] * np.exp(0.1 * (own + 0.8 * own[:, [hub]]))
city = lrmar.simulate(120, 7, 8).counts.copy(data=rng.poisson(rates))
trial = lrmar.against_placebo(city, draws=30, burn=10, **quietly)
z = trial.compare("category_centrality").z.to_numpy()
with claims():
    assert z.argmax() == hub and z[hub] > 4
say(
    f"Yes. The simulated hub has $z$ = {z[hub]:.1f}, the highest of the seven."
)
