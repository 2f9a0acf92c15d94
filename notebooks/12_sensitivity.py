# ---
# jupyter:
#   lrmar:
#     needs: [chicago]
#     report: true
# ---

# %% [markdown]
# # Controls and sensitivity
#
# The last two chapters ended with findings: some categories are central, categories form groups, areas form
# regions, and a surprise in one area is followed by others. Each came with narrow credible intervals. But an
# interval only says how sure the *model* is, given that the model is right. It cannot warn us that the method
# would have drawn much the same picture of any city.
#
# A drug trial has the same problem, and solves it by giving some patients a placebo. We do likewise. We
# simulate cities that resemble the real one in all but the structure that we claim to have found, and run the
# whole method on each. Afterwards we ask a second question: would the findings change if we had made other
# reasonable choices?
#
# **What you will learn**
#
# - how much of the data is counting noise, and what that does to a network;
# - how to build a placebo city, and to test many findings against it at once;
# - how thinning takes sample size out of a comparison;
# - how to measure the effect of priors, ranks and coding against Monte Carlo error.
#
# You need [the networks](10_networks.ipynb) and [the dynamics](11_dynamics.ipynb).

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

# %% [markdown]
# ## Counting noise
#
# If a district's rate of arson were exactly two a month, the counts would still jump between none and five. That
# scatter is *counting noise*. It is independent from series to series, so it can only dilute a correlation. If
# a share $n_i$ of the variance of series $i$ is such noise, the correlation that we can see is
#
# $$
# r_{ij}^{\text{seen}} = r_{ij}^{\text{rates}} \sqrt{(1 - n_i)(1 - n_j)} . \tag{12.1}
# $$
#
# So two categories that are nine tenths noise show a tenth of their true tie. To estimate $n$, we take the
# variance that $\log(1 + \text{count})$ would have if each count were Poisson around its fitted value, and divide
# by the variance of the residuals.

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
    strength = findings(fit).category_links.abs().sum()
    fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3.3), sharex=True)
    seen = size > 0
    left.plot(size[seen], 100 * by_category[seen], "o", color=plots.INK, ms=4)
    left.set(ylabel="Counting noise (% of residual variance)", ylim=(0, 105))
    right.plot(size[seen], strength[seen], "o", color=plots.BLUE, ms=4)
    right.set(ylabel="Centrality", ylim=(0, None))
    for ax in (left, right):
        ax.set_xlabel("Reports in an area and month (log scale)")
        plots.plain_log(ax)
    named = list(
        dict.fromkeys(
            [
                size[seen].idxmin(),
                size.idxmax(),
                by_category.idxmin(),
                strength.idxmax(),
            ]
        )
    )
    for ax, values in ((left, 100 * by_category), (right, strength)):
        points = np.column_stack([size[named], values[named]])
        place_labels(
            ax,
            points,
            [plots.wrap(x, 14) for x in named],
            np.full(len(named), 4),
        )
    with_size = strength.corr(size, "spearman")
    show(
        fig,
        f"""Each point is a category. Left: the share of its residual variance that counting alone would give,
        capped at 100%. Right: its centrality in the network, which has a rank correlation of {with_size:.2f} with size.""",
        "Two scatter plots against the size of a category: its share of counting noise, and its centrality.",
        number="12.1",
    )

# %% [markdown] tags=["chicago"]
# > **In Chicago.** Four fifths of what the model leaves unexplained is counting noise, and for the rarer half of the categories it is
# > nearly all. By [(12.1)](#eq-12-1) their links must be faint, whatever happens on the street. And
# > [Figure 12.1](#fig-12-1) shows that centrality does follow size. That does not prove the network empty, since
# > common crimes might really be the connected ones. To tell, we need to know what size alone would give.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        assert 0.75 < noise_share < 0.85 and with_size > 0.65
        assert by_category[size < size.median()].median() > 0.9

# %% [markdown]
# ## A placebo city
#
# A fair placebo keeps everything that is not in question, and removes everything that is. Ours keeps each series'
# size, trend and season, in a rate $\lambda_{kqt}$. It multiplies that by a citywide term for each category and a
# local term for each series, and then counts:
#
# $$
# c_{kqt} \sim \text{Poisson}\bigl(\lambda_{kqt}\, e^{\,u_{kt} + v_{kqt}}\bigr). \tag{12.2}
# $$
#
# Each term remembers only its own past, with the variance and the persistence that its category really has. Any
# two categories are tied by the same correlation, and any two areas by $u$ alone. So in a placebo there is no *hub*,
# a category with special ties to the rest. There is no group and no region, and no area has any effect on another.

# %% [markdown] tags=["book"]
# Here is the idea for a single category, the largest. Two different areas share only $u$, so the mean product of
# their departures measures its variance; the same product a month apart measures its memory. What an area has
# with itself beyond that, less counting noise, belongs to $v$. We give each term one AR(1).

# %% tags=["book"]
rng = np.random.default_rng(seed)
one = counts.sel(category=[size.idxmax()])


def moments(city):
    """Return the citywide and the local covariance, at lags 0 and 1."""
    Y = (np.log1p(city) - lrmar.baseline(city)).fillna(0).values[:, 0]
    products = np.array([Y.T @ Y / T, Y[1:].T @ Y[:-1] / (T - 1)])
    same = products.trace(axis1=1, axis2=2)
    apart = (products.sum(axis=(1, 2)) - same) / max(Q * (Q - 1), 1)
    return np.array([apart, same / Q - apart])


def ar1(variance, covariance, columns):
    memory = np.clip(covariance / variance, 0, 0.95)
    z = rng.standard_normal((T, 1, columns))
    for t in range(1, T):
        z[t] = memory * z[t - 1] + np.sqrt(1 - memory**2) * z[t]
    return np.sqrt(variance) * z


def by_hand():
    baseline = lrmar.baseline(one).values.clip(0)
    u, v = moments(one)
    v[0] -= lrmar.poisson_variance(baseline).mean()
    latent = ar1(*u.clip(1e-9), 1) + ar1(*v.clip(1e-9), Q)
    return one.copy(data=rng.poisson(np.expm1(baseline) * np.exp(latent)))


versions = {
    "real": [one],
    "simulated, by hand": [by_hand() for _ in range(20)],
    "simulated, lrmar.placebo": [lrmar.placebo(one, i) for i in range(20)],
}
measured = pd.DataFrame(
    [np.mean([*map(moments, x)], axis=0).ravel() for x in versions.values()],
    versions,
    ["citywide", "citywide, lag 1", "local", "local, lag 1"],
)
table(1000 * measured, ".1f", "Covariances of the departures, times 1,000.")

# %% tags=["book", "chicago"]
if study.is_chicago:
    with claims(study.counts):
        assert np.allclose(measured.iloc[1], measured.iloc[2], rtol=0.3)
        assert np.allclose(measured.iloc[2], measured.iloc[0], rtol=0.2)

# %% [markdown] tags=["book"]
# Both versions come close to the real series. Ours falls a little short, because fitting a trend soaks up some of
# any slow wave. `lrmar.placebo` allows for that, mixes several AR(1)s so as to match half a year of memory, and ties
# the categories together with the mean correlation that their monthly changes really have.

# %% [markdown]
# Now we draw 50 placebos, and put each through the paper's whole method: trend and season, sampler, networks and
# Louvain. The real city goes through the same short chain, so that Monte Carlo error is alike in all.
#
# If the real city were just one more placebo, it would be as likely as any to be the most extreme of the 51. That
# gives a test with no theory at all. One care is needed. With dozens of categories, a few will fall outside their
# own 90% range by luck. So we score every category $i$ in every city $s$ by its distance from the mean, in standard
# deviations, and ask how many cities have *any* category as far out as the real one's:
#
# $$
# p_i = \frac{1}{51}\, \#\Bigl\{ s : \max_j \lvert z_{js} \rvert \ge \lvert z_{i,\text{real}} \rvert \Bigr\} . \tag{12.3}
# $$
#
# We say that a finding lies *outside* the placebos if $p \le 0.05$. Where there is nothing to find, that happens
# somewhere in one table out of twenty.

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
tables = {
    "Categories": central,
    "Areas": controls.compare("area_centrality"),
}
study.save("placebo_category_centrality", tables["Categories"])
study.save("placebo_area_centrality", tables["Areas"])
tables = {title: rows for title, rows in tables.items() if len(rows) >= 3}
if tables:
    fig, axes = plt.subplots(
        1, len(tables), figsize=(8, 1.3 + 0.17 * max(K, Q)), squeeze=False
    )
    for ax, (title, rows) in zip(axes[0], tables.items(), strict=True):
        plots.against_placebo(rows.sort_values("real", ascending=False), ax)
        ax.set(title=title, xlabel="Centrality")
    fig.legend(
        *ax.get_legend_handles_labels(), loc="outside lower center", ncols=3
    )
    show(
        fig,
        """Real centralities against those of 50 simulated placebo cities, in which no node is more central than another.
        Where the grey bars follow the dots, the ranking comes from the method. A filled dot lies outside the placebos
        even after allowing for the number of nodes.""",
        "Dot plots of the real centrality of each category and area, on grey bars for the range of the placebos.",
        number="12.2",
    )
else:
    say("A network needs at least three categories or three areas.")

# %% tags=["book"]
centrality = found.category_centrality.to_pandas()
real, placebos = centrality.iloc[0], centrality.iloc[1:]
alike = placebos.corrwith(real, axis=1, method="spearman")
shared = (placebos.rank(axis=1, ascending=False) <= 3)[real.nlargest(3).index]

low, high = alike.quantile([0.05, 0.95])
print(f"Rank correlation with the real city: {low:.2f} to {high:.2f}")
print(f"Of its top three, a placebo names {shared.sum(axis=1).mean():.1f}")

# A stricter test, of each node's share of the whole network's strength.
strength = found.category_centrality
share = controls.compare(strength / strength.sum("category"))

# %% tags=["remove-input", "book"]
leaders = central.join(share.z.rename("z, as a share")).nlargest(4, "real")
table(
    leaders[["real", "placebo", "lower", "upper", "z", "z, as a share"]],
    {"z": ".1f", "z, as a share": ".1f"}
    | dict.fromkeys(["real", "placebo", "lower", "upper"], ".2f"),
    caption="""The most central categories, with the median and the 90% range of the placebos. With this many
    categories, a $z$ must be about 3.5 to lie outside.""",
    number="12.1",
)

# %% [markdown] tags=["chicago", "book"]
# > **In Chicago.** **The ranking is largely a picture of sample size.** In [Figure 12.2](#fig-12-2) the grey bars slope with the dots.
# > A city in which all categories are tied equally is ranked much as Chicago is, and usually has one or two of the
# > paper's three central categories in its own top three. Larceny, fourth in Chicago, is about where its size puts it.
# >
# > But size is not quite everything. Vandalism and simple battery are more strongly linked than in the placebos, by
# > more than luck allows ([Table 12.1](#tab-12-1)). Drug abuse is on the line, once we allow for having looked at 28
# > categories: another set of placebos can put it on either side. The figure marks the few others that lie outside. Some of that excess is common to the whole network, whose links are
# > more varied than a placebo's. Measured as a share of the total, all three fall back towards what luck can give.

# %% tags=["chicago", "book", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        three = sorted(lrmar.paper.CENTRAL)
        assert alike.median() > 0.5 and 0.9 < shared.sum(axis=1).mean() < 2.2
        assert (central.z[["Vandalism", "Simple battery"]] > 3).all()
        assert 2 < central.z["Drug abuse"] < 5 and central.z["Larceny"] < 2.5
        assert (share.z[three] < central.z[three] - 0.5).all()

# %% [markdown]
# ## Thinning
#
# A placebo is only as good as its recipe. So here is a second control, which simulates nothing. If large categories
# look central because they are well measured, let us measure them badly. *Thinning* keeps each report with a fixed
# chance, chosen to bring every large category down to one size. The rates move together exactly as before.
# (`findings` reduces a fit to its posterior means: $B \otimes A$, both sets of links, and next month's forecast.)

# %%
common_size = min(20, size.median()) or 1  # reports in an area and month
whole = counts.round()  # only whole reports can be kept or lost
thinned = [lrmar.thin(whole, common_size, seed + i) for i in range(8)]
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

# %% tags=["remove-input", "nbval-ignore-output"]
if K >= 3:
    table(
        ranking.head(6),
        ".0f",
        caption=f"""Places in the ranking by centrality, before and after thinning the large categories to
        {common_size:.0f} reports in an area and month, eight times over.""",
        number="12.2",
    )

# %% [markdown] tags=["chicago"]
# > **In Chicago.** On equal terms, vandalism and simple battery lose their lead ([Table 12.2](#tab-12-2)), and so does larceny. Drug
# > abuse stays near the top. So the two controls answer different questions. The placebo says that vandalism has
# > links beyond the average. Thinning says that they are not the strongest in the city, only the easiest to see. Of the
# > paper's three, drug abuse has the best claim to be central, and it is the one that most reflects what the police do.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        after = ranking["thinned, median"]
        assert (after[["Vandalism", "Simple battery", "Larceny"]] > 4).all()
        assert after["Drug abuse"] <= 5
        assert after[sorted(lrmar.paper.CENTRAL)].idxmin() == "Drug abuse"

# %% [markdown]
# ## Groups, regions and spillovers
#
# The other findings can each be put as one number. For groups it is their modularity. For regions it is also how
# much stronger the links are between areas that share a border than between other pairs. For spillovers it is the
# response, a month after a unit surprise, in the same category's other areas, averaged over all cells. We also
# take the one cell that [the chapter on spillovers](20_spillovers.ipynb) follows, and count the reports elsewhere in
# the year after a month that is 20% lower.

# %%
kind, district = study.parameters.shocked_cell(counts)
statistics = {}
if K >= 3:
    statistics["Modularity of categories"] = found.category_modularity
if Q >= 3:
    statistics["Modularity of areas"] = found.area_modularity
if Q >= 3 and study.outlines is not None:
    dims = ["area", "area_other"]
    borders = lrmar.adjacency(study.outlines, counts.area.values)
    touch = xr.DataArray(borders.to_numpy() == 1, dims=dims)
    others = found.area_links.where(found.area != found.area_other)
    contrast = others.where(touch).mean(dims) - others.where(~touch).mean(dims)
    statistics["Extra link between neighbours"] = contrast.fillna(0)
statistics["Own persistence"] = found.own_persistence
if Q >= 2:
    one_cell = found.reports_elsewhere.sel(category=kind, area=district)
    statistics["Response elsewhere"] = found.response_elsewhere
    statistics["Reports elsewhere, one cell"] = one_cell

verdicts = pd.concat(
    controls.compare(values.rename(label))
    for label, values in statistics.items()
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
fig.legend(
    *ax.get_legend_handles_labels(), loc="outside lower center", ncols=2
)
show(
    fig,
    f"""Each finding against its placebos. A line that stands clear of the histogram is something that the city has
    and a placebo lacks. The one cell is {names(kind)} in {names(district)}.""",
    "Histograms of each statistic over the placebo cities, with a line at the real value.",
    number="12.3",
)
written = verdicts[["real", "placebo", "lower", "upper"]].map(
    lambda x: f"{x:.{0 if abs(x) >= 10 else 3}f}".replace("-", "−")
)
table(
    written.assign(outside=verdicts.outside),
    caption="The same in numbers, with the median and the 90% range of the placebos.",
    number="12.3",
)

# %% [markdown] tags=["chicago"]
# > **In Chicago.** [Figure 12.3](#fig-12-3) divides the paper's findings cleanly in two.
# >
# > **The groups, and the ties between neighbours, are real.** Louvain finds three or four groups in nearly every placebo too, but none
# > so sharp as Chicago's. And districts that share a border are linked far more strongly than in any placebo.
# >
# > **The spillover is not.** Cities in which no area has any effect on another give the same response elsewhere as
# > Chicago does, and Harrison's is well within their range. The reason is the citywide term. If burglary is high
# > everywhere and stays high, a high month in one district is a clue to next month in all the others. The model has no
# > citywide term, so it can only express that clue as an effect of one district on the rest. It forecasts correctly, and
# > explains wrongly. This does not prove that there is no spillover, only that these averages are no evidence of any.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        assert (
            verdicts.outside.iloc[:3].all() and (verdicts.z.iloc[:3] > 4).all()
        )
        assert (verdicts.z.iloc[-2:].abs() < 2).all()
        for groups in (found.category_groups, found.area_groups):
            assert np.isin(groups[1:].values.max(axis=1), [3, 4]).mean() > 0.7

# %% tags=["book", "remove-cell"]
from myst_nb import glue

quoted = {
    "noise_share": f"{noise_share:.0%}",
    "placebo_alike": f"{low:.2f} to {high:.2f}",
}
for key, label, digits in [
    ("groups", "Modularity of categories", 2),
    ("regions", "Extra link between neighbours", 3),
    ("response", "Response elsewhere", 2),
]:
    if label in verdicts.index:
        row = verdicts.loc[label]
        ends = f"{row.lower:z.{digits}f} to {row.upper:z.{digits}f}"
        quoted[f"{key}_real"] = f"{row['real']:.{digits}f}"
        quoted[f"{key}_placebo"] = ends.replace("-", "−")
for key, value in quoted.items():
    glue(key, value, display=False)

# %% [markdown] tags=["book"]
# ### Does the control work?
#
# A control that never fires proves as little as one that always does. So we try it on two small simulated cities,
# whose categories differ greatly in size. In the first, all are tied equally. In the second, the only ties run from
# one middling category, the hub, to each of the others.

# %% tags=["book"]
sizes = np.array([400, 200, 100, 60, 30, 10, 3])[:, None]
blank, hub = lrmar.simulate(120, 7, 8).counts, 3
shocks, common = np.split(rng.standard_normal((120, 8, 8)), [7], axis=1)

equal = shocks + 0.65 * common
with_hub = shocks + 0.8 * shocks[:, [hub]]
trials = {}
for label, latent in {"equal ties": equal, "a hub": with_hub}.items():
    city = blank.copy(data=rng.poisson(sizes * np.exp(0.1 * latent)))
    trial = lrmar.against_placebo(city, draws=60, seed=seed, progress=False)
    trials[label] = trial.compare("category_centrality").z

trials = pd.DataFrame(trials).set_axis(sizes.ravel()).rename_axis("size")
table(trials.T, ".1f", "Simulated cities: each category's $z$, by size.")
with claims():
    assert trials["a hub"].argmax() == hub and trials["a hub"].max() > 4
    assert trials["equal ties"].abs().max() < 3.5

# %% [markdown] tags=["book"]
# The hub stands out although three categories are larger. Most of the others fall below their placebos, since they are tied
# to less than the average. With equal ties, nothing stands out.

# %% [markdown]
# ## Other reasonable choices
#
# A placebo asks whether a finding is in the data. Sensitivity asks whether it depends on us: on the priors, the
# ranks or the baseline that we happened to choose. Each alternative below changes one thing. The first changes only
# the seed. It shows how far two runs of the *same* model differ, and any change of that size is Monte Carlo error.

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
reference = findings(fit)
refits = {
    label: findings(study.quick_fit(model, seed=1))
    for label, model in alternatives.items()
}

# %% [markdown] tags=["chicago"]
# > **In Chicago.** Three more concern [the recoding](01_data.ipynb): the paper's literal rule, the same rule on the codes that the
# > City used in 2026, and keeping the miscellaneous remainder. The last adds a category, so it is compared on the
# > 28 that the fits share.

# %% tags=["chicago"]
from lrmar.data import chicago

if study.is_chicago:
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
# We compare only what is identified: the posterior mean of $B \otimes A$, and the two sets of partial correlations.
# `changes` gives each as a distance from the main fit, as a share of the main fit's own size. We also ask whether the groups
# are the same, by the *adjusted Rand index*, which is 1 for identical groupings and about 0 for unrelated ones.

# %%
moved = pd.DataFrame({k: changes(reference, x) for k, x in refits.items()}).T
study.save("sensitivity", moved)

# %% tags=["hide-input"]
panels = {
    "dynamics": "B ⊗ A",
    "category links": "Links of categories",
    "area links": "Links of areas",
}
panels = {k: title for k, title in panels.items() if moved[k].notna().any()}
fig, axes = plt.subplots(
    1,
    len(panels),
    figsize=(8, 1 + 0.24 * len(moved)),
    sharey=True,
    sharex=True,
    squeeze=False,
)
for ax, (column, title) in zip(axes[0], panels.items(), strict=True):
    colours = [plots.GREY] + [plots.BLUE] * (len(moved) - 1)
    bars = ax.barh(moved.index, 100 * moved[column], 0.65, color=colours)
    ax.bar_label(bars, fmt="%.0f", padding=2, size=8)
    ax.margins(x=0.15)
    ax.set(title=title, xlabel="Change (%)")
axes[0, 0].invert_yaxis()
show(
    fig,
    """How far each alternative moves the estimates. The grey bar is Monte Carlo error, and only what exceeds it is an
    effect of the choice.""",
    "Bar charts of the change in the dynamics and in the two networks under each alternative.",
    number="12.4",
)

# %% tags=["remove-input", "nbval-ignore-output"]
table(
    moved[["category groups", "area groups", "forecast"]],
    {"category groups": ".2f", "area groups": ".2f"},
    caption="""Agreement with the main fit's groups, by the adjusted Rand index, and the root mean square change in
    next month's forecast on the log scale.""",
    number="12.4",
)

# %% [markdown] tags=["chicago"]
# > **In Chicago.** Three things can be read from [Figure 12.4](#fig-12-4). Moderate changes to the priors do little more than a new seed.
# > The links are fairly sturdy: nothing moves them by much more than a third, and what moves those of the categories most
# > is an extreme scale for $\Sigma$, with the baseline and the coding not far behind. But $B \otimes A$ is not sturdy at all.
# > Halve or double the ranks, or change the baseline, and it moves by about its own size. So trust the paper's networks
# > more than its heatmaps. [Table 12.4](#tab-12-4) shows that the groups shift more easily than the links.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        links = moved[["category links", "area links"]]
        mild = moved.index[[2, 3, 5]]
        assert (moved.dynamics[mild] < 0.08).all() and links.loc[mild].max(
            axis=None
        ) < 0.05
        assert links.max(axis=None) < 0.42
        assert links["category links"].idxmax() == "Prior on Σ: scale 200"
        assert (moved.dynamics.iloc[6:9] > 0.7).all()

# %% [markdown]
# ## The two halves
#
# The plainest check of all is to split the months in two, and see whether each half tells the same story.

# %%
if T >= 48:
    early, late = (
        findings(study.quick_fit(study.model, half))
        for half in (counts[: T // 2], counts[T // 2 :])
    )
    agreement = changes(early, late)

# %% tags=["remove-input", "nbval-ignore-output"]
if T < 48:
    say("That takes 48 months, and these data have fewer.")
else:
    say(f"""
    The halves' groups of categories have an adjusted Rand index of {agreement["category groups"]:.2f}, and their groups of
    areas one of {agreement["area groups"]:.2f}. A value under 0.5 means that the borders between groups should not be trusted.
    """)

# %% [markdown] tags=["chicago"]
# > **In Chicago.** That is awkward. **The two halves hardly agree on the regions**, or on the groups of categories. Yet the placebos
# > told us that both are real. Before concluding that Chicago changed, look at the links themselves.

# %% tags=["chicago"]
if study.is_chicago:
    near = borders.to_numpy() == 1
    far = ~near & ~np.eye(Q, dtype=bool)
    halves = pd.DataFrame(
        [
            [x.area_links.values[pairs].mean() for pairs in (near, far)]
            for x in (early, late)
        ],
        ["first half", "second half"],
        ["neighbours", "other pairs"],
    )
    table(halves, caption="The mean link between two districts.")

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        assert agreement[["area groups", "category groups"]].max() < 0.5
        assert (halves.neighbours > 1.8 * halves["other pairs"]).all()

# %% [markdown] tags=["chicago"]
# > **In Chicago.** In each half, neighbours are linked about twice as strongly as other pairs. What comes back is the geography; what
# > does not is where Louvain cuts it. So say that nearby districts move together, and do not say that Chicago *has*
# > three regions with these borders.

# %% [markdown]
# ## Summary
#
# - A credible interval cannot say whether a method would find the same thing anywhere. A placebo city can.
# - Counting noise hides the links of small categories, so centrality follows size. Thinning puts them on equal terms.
# - A lasting citywide swing looks like spillover to a model that has no term for it.
# - Measure the effect of each choice against a rerun with another seed, and trust links more than the groups cut from them.

# %% [markdown] tags=["chicago"]
# > **In Chicago.** - In Chicago, the groups of categories and the ties between neighbours survive their controls. The ranking by
# >   centrality does so only in part, and the mean spillover not at all.

# %% [markdown]
# ## Further reading
#
# Ecologists have long tested patterns against simulated communities that lack the mechanism;
# [Gotelli and Graves (1996)](../book/bibliography.md#gotelli1996) is the standard account, and is frank about how much
# depends on what the simulation keeps. [Lipsitch et al. (2010)](../book/bibliography.md#lipsitch2010) make the case for
# negative controls in observational studies. [Bailey et al. (2016)](../book/bibliography.md#bailey2016) separate common
# shocks from effects between neighbours, and [Hubert and Arabie (1985)](../book/bibliography.md#hubert1985) define the
# adjusted Rand index.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# Each entry of `refits` has a table `category_links`. Does the strongest link between categories stay the same under
# every alternative?

# %% tags=["solution"]
strongest = pd.Series(
    " and ".join(sorted(x.category_links.stack().idxmax()))
    for x in refits.values()
).value_counts()
say(f"""
The link between {names(strongest.index[0])} is the strongest in
{strongest.iloc[0]} of the {len(refits)} fits. A link that leads under every
choice is one of the few things here that can be quoted without a caveat.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# Pass `"category_links"` to `controls.compare`, to test every pair of categories. How many links lie outside the
# placebos? Compare that with the number whose credible interval is clear of zero, and explain the difference.

# %% tags=["solution"]
pairs = controls.compare("category_links")
clear = fit.network("category").edges.clear
say(f"""
Of {len(pairs)} links, {clear.sum()} are clear of zero, but only
{pairs.outside.sum()} lie outside the placebos. The questions differ. A link
is clear if it is not zero, and one in ten would seem so by luck. It is outside
only if it differs from what equal ties would give that pair, by more than the
luckiest link of a placebo does. Few single links say anything special.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (hard)
#
# Find data for which the scale of the prior on $\Sigma$ matters. With `lrmar.simulate`, make 36 months in which
# `Sigma_A` and `Sigma_B` are both $0.01 I$ of size 3, and `typical_count` is 100,000. Compare the estimated variance of a
# series with the truth under scales of 2 and 0.02, and explain.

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
the paper's scale of 2, and {ratio[0.02]:.1f} times under 0.02. The scale is
added to the residuals' sum of squares, so it is vague only while that sum is
much larger. With few months and very steady counts it is not, and the prior
then inflates the variances. (The second figure is under 1 because trend and
season take 14 of the 36 degrees of freedom.)
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (medium)
#
# With pencil and paper: a series is $x + e$, where $x$ is its rate's part and $e$ is independent counting noise. Derive
# [(12.1)](#eq-12-1). If the rates of homicide and arson had a correlation of 0.8, and each series were 95% noise, what
# would we see?

# %% [markdown] tags=["solution"]
# The noise adds nothing to the covariance of two series, so that stays $r^{\text{rates}} \sigma_i \sigma_j$, where
# $\sigma_i^2$ is the variance of $x_i$. But each series' variance grows to $\sigma_i^2 / (1 - n_i)$. Dividing gives the
# formula. We would see $0.8 \times 0.05 = 0.04$: two crimes that moved almost as one would look unrelated.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (interpretation)
#
# A colleague builds a placebo by shuffling the months of each series separately. The real response elsewhere is far
# outside those placebos, and she concludes that spillover is real. What has gone wrong?

# %% [markdown] tags=["solution"]
# Her placebo removes too much. Shuffling destroys spillover, but also each series' own memory and the citywide swings,
# and those alone produce a response elsewhere. She has shown that the city has *some* structure in time. A control
# supports a finding only if it keeps every rival explanation and removes the one in question.
