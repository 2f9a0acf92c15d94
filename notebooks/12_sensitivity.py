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
# regions, and a high month in one area is followed by high months in others. Each came with narrow credible
# intervals. But an interval only says how sure the *model* is, given that the model is right. It cannot warn us
# that the method would have drawn much the same picture of any city.
#
# A drug trial has the same problem, and solves it by giving some patients a placebo. We do likewise. We simulate
# cities that resemble the real one but lack the structure that we claim to have found, and run the whole method
# on each. Afterwards we ask a second question: would the findings change if we had made other reasonable choices?
#
# **What you will learn**
#
# - how much of the data is counting noise, and what that does to a network;
# - how to build a placebo city, and to test many findings against it at once;
# - how thinning takes sample size out of a comparison;
# - why the answer depends on what the placebo keeps;
# - how to measure the effect of priors, ranks and coding against Monte Carlo error.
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
# So two categories that are nine tenths noise show a tenth of their true correlation. This shrinking is
# called *attenuation*. To estimate $n$, we take the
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
# > **In Chicago.** Four fifths of what the model leaves unexplained is counting noise, and for the rarer half of
# > the categories it is nearly all. By [(12.1)](#eq-12-1) their links must be faint, whatever happens on the
# > street. And in the published book, [Figure 12.1](#fig-12-1) shows that centrality does rise with size.

# %% [markdown]
# If centrality rises with size, that does not prove the network empty, since the common crimes might really be
# the connected ones. To tell, we need to know what size alone would give.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        assert 0.75 < noise_share < 0.85 and with_size > 0.65
        assert by_category[size < size.median()].median() > 0.9

# %% [markdown]
# ## A placebo city
#
# A *placebo* is a simulated city in which there is nothing to find. A fair one keeps everything that is not in
# question, and removes everything that is. Ours keeps each series' size, trend and season, in a rate
# $\lambda_{kqt}$. It multiplies that rate by a citywide term $u$ for each category and a local term $v$ for each
# series, and then draws a count:
#
# $$
# c_{kqt} \sim \text{Poisson}\bigl(\lambda_{kqt}\, e^{\,u_{kt} + v_{kqt}}\bigr). \tag{12.2}
# $$
#
# Each term depends only on its own past, with the variance and the persistence that its category really has. Any
# two categories have the same correlation, and any two areas have only $u$ in common. So a placebo has no *hub*,
# meaning a category with special ties to the rest. It has no groups and no regions, and no area has any effect on
# another. Fitting a model like this to the data, and simulating from it to see what chance can do, is called a
# *parametric bootstrap*.

# %% [markdown] tags=["book"]
# Here is the idea for a single category, the largest. Two different areas share only $u$, so the covariance of
# their departures estimates the variance of $u$. The same covariance with one area lagged by a month tells us how
# persistent $u$ is. An area's own variance is larger, and what remains of it after taking away $u$ and the
# counting noise belongs to $v$. We then simulate each term as an AR(1).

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
# Both simulations should come close to the first row. The one by hand tends to fall a little short, because
# fitting a trend absorbs part of any slow movement. `lrmar.placebo` corrects for that. It also adds up several
# AR(1)s, so as to match the covariances up to six months apart, and it gives every pair of categories the average
# correlation that their monthly changes really have.

# %% [markdown]
# Now we draw 50 placebos, and put each through the paper's whole method: trend and season, sampler, networks and
# Louvain. The real city gets the same short chain, so that Monte Carlo error is alike in all.
#
# If the real city were just one more placebo, it would be as likely as any other to be the most extreme of the
# 51. That gives us a test which needs no formula for any distribution. But with dozens of categories, a few will
# fall outside their own 90% range by luck, so we must allow for making many comparisons. Let $z_{js}$ be the
# distance of category $j$ in city $s$ from its mean over all the cities, in standard deviations. The p-value of
# category $i$ is the share of cities in which *any* category is at least as far out as $i$ is in the real city:
#
# $$
# p_i = \frac{1}{51}\, \#\Bigl\{ s : \max_j \lvert z_{js} \rvert \ge \lvert z_{i,\text{real}} \rvert \Bigr\} . \tag{12.3}
# $$
#
# This does the job of a Bonferroni correction. We say that a finding lies *outside* the placebos if $p \le 0.05$.
# Where there is nothing to find, only one table in twenty will have any row outside.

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
        """Real centralities against those of 50 simulated placebo cities, in which no node has special ties.
        Where the grey bars follow the dots, the ranking reflects size and not ties. A filled dot lies outside the placebos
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
    leaders[["real", "placebo", "lower", "upper", "z", "p", "z, as a share"]],
    {"z": ".1f", "z, as a share": ".1f"}
    | dict.fromkeys(["real", "placebo", "lower", "upper", "p"], ".2f"),
    caption="""The most central categories, with the median and the 90% range of the placebos. The last
    column tests each category's share of the network's total strength.""",
    number="12.1",
)

# %% [markdown] tags=["chicago", "book"]
# > **In Chicago.** **The ranking is partly a matter of size.** In the published book, the grey bars of
# > [Figure 12.2](#fig-12-2) slope with the dots. A city in which all categories are tied equally is ranked much as
# > Chicago is, and usually has one or two of the paper's three central categories in its own top three. Larceny,
# > fourth in Chicago, is about where its size puts it.
# >
# > **But size is not the whole story.** In [Table 12.1](#tab-12-1) the paper's three lie some three to five
# > standard deviations above their placebos. Vandalism and simple battery are outside them even after allowing for
# > 28 comparisons. Drug abuse is on the line, and another set of placebos can put it on either side. Part of this
# > excess belongs to the whole network, whose links are more varied than a placebo's. So when we measure each
# > category's share of the total, all three $z$ become smaller.

# %% tags=["chicago", "book", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        three = sorted(lrmar.paper.CENTRAL)
        assert alike.median() > 0.5 and 0.9 < shared.sum(axis=1).mean() < 2.2
        assert (central.z[["Vandalism", "Simple battery"]] > 3).all()
        assert 2.6 < central.z["Drug abuse"] < 5 and central.z["Larceny"] < 2.5
        assert (share.z[three] < central.z[three] - 0.5).all()

# %% [markdown]
# ## Thinning
#
# There is a more direct way to take size out of the comparison. If large categories look central because they are
# well measured, let us measure them badly. *Thinning* keeps each report with a fixed probability, chosen to bring
# every large category down to the same size. The rates behind the counts move together exactly as before.
#
# Some category will come first in the thinned city too, if only by luck. So thinning needs its own control, and
# we compare the thinned city with placebos of the same reduced size. We thin eight times, since the result
# depends on which reports are lost. (`findings` reduces a fit to its posterior means: $B \otimes A$, both sets of
# links, and next month's forecast.)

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

small = lrmar.against_placebo(
    thinned[0], study.model, groups=False, seed=seed, progress=False
)
by_city = small.findings.category_centrality.copy()
tests = []
for each in strengths.to_numpy():
    by_city[0] = each  # each thinning in turn stands as the real city
    tests.append(small.compare(by_city)[["z", "p"]])
after_thinning = pd.concat(tests).groupby(level=0, sort=False).median()
study.save("placebo_thinning", after_thinning)

# %% tags=["remove-input", "nbval-ignore-output"]
if K >= 3:
    table(
        ranking.join(after_thinning).head(6),
        dict.fromkeys(ranking, ".0f") | {"z": ".1f", "p": ".2f"},
        caption=f"""Places in the ranking by centrality, before and after thinning the large categories to
        {common_size:.0f} reports in an area and month. The last two columns test the thinned centrality against thinned
        placebos, and are medians over the eight thinnings.""",
        number="12.2",
    )
    beyond = after_thinning.query("p <= 0.05 and z > 0").index
    if len(beyond):
        say(
            f"After thinning, these are still more central than in the placebos: {names(beyond)}."
        )
    else:
        say(
            "After thinning, no category is more central than luck would explain."
        )

# %% [markdown] tags=["chicago"]
# > **In Chicago.** At equal size, vandalism, simple battery and larceny lose their lead, and look like their
# > placebos ([Table 12.2](#tab-12-2) in the published book). Thinning throws away most of their reports, so this
# > does not show that they have no special ties. It shows that they came first because their ties are the easiest
# > to see.
# >
# > Drug abuse stays near the top, about three standard deviations above its thinned placebos. With 28 categories
# > that is borderline, but of the paper's three it has the best claim to be central. It is also the one whose
# > reports most reflect where the police choose to look.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        after = ranking["thinned, median"]
        assert (after[["Vandalism", "Simple battery", "Larceny"]] > 4).all()
        assert after["Drug abuse"] <= 5
        assert after[sorted(lrmar.paper.CENTRAL)].idxmin() == "Drug abuse"
        assert 2.4 < after_thinning.z["Drug abuse"] < 4.2
        assert after_thinning.p[["Vandalism", "Simple battery"]].min() > 0.5

# %% [markdown]
# ## Groups, regions and spillovers
#
# Each of the other findings can be put as one number. For groups, it is their modularity. For regions, we also
# take the mean link between areas that share a border, less the mean link between other pairs. For spillovers, we
# give one series a shock of size one, and add up the responses a month later in the same category's other areas.
# Averaged over all series, that is the *response elsewhere*. Last, we take the one series that
# [the chapter on spillovers](20_spillovers.ipynb) follows, lower it by 20% for a month, and count the change in
# reports elsewhere over the next year.

# %%
kind, district = study.parameters.shocked_cell(counts)
statistics = {}
if K >= 3:
    statistics["Modularity of categories"] = found.category_modularity
if Q >= 3:
    statistics["Modularity of areas"] = found.area_modularity
mapped = False  # whether some pairs of areas are neighbours, and some not
if Q >= 3 and study.outlines is not None:
    borders = lrmar.adjacency(study.outlines, counts.area.values)
    mapped = 0 < borders.to_numpy().sum() < Q * (Q - 1)
    extra = xr.zeros_like(found.area_modularity)
    if mapped:
        extra = controls.neighbour_contrast(borders, "area_links")
    statistics["Extra link between neighbours"] = extra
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
    f"""Each finding against its placebos. A line far from the histogram is something that the city has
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
# > **In Chicago.** **The groups, and the ties between neighbours, stand out.** Louvain finds three or four groups
# > in nearly every placebo too, but none as distinct as Chicago's. And districts that share a border are linked far
# > more strongly than in any placebo.
# >
# > **The average spillover does not.** In the published book, [Figure 12.3](#fig-12-3) shows that cities in which
# > no area affects another give the same response elsewhere as Chicago does. The response to a fall in Harrison is
# > well within their range too.

# %% [markdown]
# Why should a city without spillover show a response elsewhere at all? The reason is the citywide term. If
# burglary is high everywhere and stays high, then a high month in one district is a clue to next month in all the
# others. The model has no citywide term, so it can express that clue only as an effect of one district on the
# rest.
#
# For the same reason, **the average spillover is a weak test**. We fitted the placebo's citywide term to the
# average covariance between one area this month and another next month. Real spillover would raise that
# covariance, and the placebo would then copy it. A city can match its placebos here whether or not crime spreads
# in it, so we need a sharper question.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        assert (
            verdicts.outside.iloc[:3].all() and (verdicts.z.iloc[:3] > 4).all()
        )
        assert (verdicts.z.iloc[-2:].abs() < 2).all()
        for groups in (found.category_groups, found.area_groups):
            assert np.isin(groups[1:].values.max(axis=1), [3, 4]).mean() > 0.7

# %% [markdown]
# ## Do neighbours lead one another?
#
# A citywide term treats all pairs of areas alike, whereas crime that spreads should reach the areas next door
# first. Let $e_{rq}$ be the response in area $r$ a month after a unit shock in area $q$, averaged over the
# categories. This is $b_{rq}$ times the mean of the diagonal of $A$. The *neighbours' contrast* compares the
# pairs that share a border with those that do not:
#
# $$
# \operatorname*{mean}_{r,\, q \text{ neighbours}} e_{rq} \;-\; \operatorname*{mean}_{\text{other } r \ne q} e_{rq} . \tag{12.4}
# $$
#
# It is positive under *contagion*, when a rise in one area causes a later rise next door, and negative when crime
# is displaced there. But it too has a rival explanation. Suppose that neighbours merely share their innovations,
# as they would if one new shopping centre served both, and that each area's rate then persists. An area's own
# count is a noisy reading of its rate, and its neighbour's count is a second reading. So the neighbour helps to
# predict next month, although it has no effect.
#
# To allow for this we need a second kind of placebo. In a *regional placebo*, the local terms $v$ of nearby areas
# are correlated. We take those correlations from the real city within a month, for areas that are one, two, three
# or more borders apart. Each term still depends only on its own past, so there is no contagion.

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
    near = borders.to_numpy() == 1
    far = ~near & ~np.eye(Q, dtype=bool)
    with claims():
        assert np.allclose(leading["real"], e[near].mean() - e[far].mean())

# %% tags=["remove-input", "nbval-ignore-output"]
if mapped:
    table(
        leading.drop(columns="outside"),
        dict.fromkeys(leading, ".4f") | {"z": ".1f", "p": ".2f"},
        caption="The neighbours' contrast, with the median and the 90% range of 50 simulated placebos of each kind.",
        number="12.4",
    )
    plain, shared = (row for _, row in leading.iterrows())
    if not plain.outside:
        say(
            "Neighbours lead one another no more than in the plain placebos, so this test finds no sign of contagion."
        )
    elif plain.z < 0:
        say(
            "Neighbours lead one another less than in the plain placebos, which is what displacement would give."
        )
    else:
        say(f"""
        Neighbours do lead one another by more than in the plain placebos. Regional placebos, which have no contagion,
        give {shared.placebo / shared["real"]:.0%} of the real contrast, and against them the p-value is {shared.p:.2f}.
        """)
else:
    say(
        "This test needs outlines, in which some pairs of areas are neighbours and some are not."
    )

# %% [markdown] tags=["chicago"]
# > **In Chicago.** **Neighbours do predict one another**, far beyond anything in a plain placebo. But shared
# > innovations alone produce about two thirds of that contrast. What is left is borderline: Chicago is about two
# > standard deviations above the regional placebos, and whether it lies outside them changes from one set of
# > placebos to the next.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        assert plain.z > 5 and 1.3 < shared.z < 3.1
        assert 0.53 < shared.placebo / shared["real"] < 0.78

# %% [markdown]
# A contrast beyond the regional placebos would still not prove contagion, since movements that a region shares
# might simply last longer than an area's own. The root of the difficulty is that this model cannot tell a rate
# from its noisy count. [The chapter on contagion](22_contagion.ipynb) builds one that can, and measures how much
# displacement each method is able to detect.

# %% tags=["book", "remove-cell", "nbval-ignore-output"]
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
if mapped:
    links = found.area_links.sel(city=0).to_numpy()
    quoted["neighbours_explained"] = f"{shared.placebo / shared['real']:.0%}"
    quoted["neighbours_times"] = (
        f"{links[near].mean() / links[far].mean():.0f}"
    )
for key, value in quoted.items():
    glue(key, value, display=False)

# %% [markdown] tags=["book"]
# ### Does the control work?
#
# A control that never raises an alarm proves as little as one that always does. So we try ours on small simulated
# cities where we know the truth. The first two have categories that differ greatly in size. In one, all are tied
# equally. In the other, the only ties run from one middling category, the hub, to each of the rest.

# %% tags=["book"]
sizes = np.array([400, 200, 100, 60, 30, 10, 3])[:, None]
blank, hub = lrmar.simulate(120, 7, 8).counts, 3
own, common = np.split(rng.standard_normal((120, 8, 8)), [7], axis=1)

equal = own + 0.65 * common
with_hub = own + 0.8 * own[:, [hub]]
quick = {"draws": 60, "groups": False, "seed": seed, "progress": False}
trials = {}
for label, latent in {"equal ties": equal, "a hub": with_hub}.items():
    city = blank.copy(data=rng.poisson(sizes * np.exp(0.1 * latent)))
    trial = lrmar.against_placebo(city, **quick)
    trials[label] = trial.compare("category_centrality").z

trials = pd.DataFrame(trials).set_axis(sizes.ravel()).rename_axis("size")
table(trials.T, ".1f", "Simulated cities: each category's $z$, by size.")
with claims():
    assert trials["a hub"].argmax() == hub and trials["a hub"].max() > 4
    assert trials["equal ties"].abs().max() < 3.5

# %% [markdown] tags=["book"]
# The hub stands out although three categories are larger. Most of the others fall below their placebos, because
# their ties are weaker than the average. With equal ties, nothing stands out.
#
# The next two cities have twelve areas in a ring, with persistent rates. In the first, neighbours share their
# innovations and there is no contagion. In the second, the innovations are independent, and a fifth of the
# neighbours' mean log rate is passed on each month.

# %% tags=["book"]
blank = lrmar.simulate(200, 4, 12).counts
ring = np.roll(np.eye(12), 1, axis=0) + np.roll(np.eye(12), -1, axis=0)
next_door = pd.DataFrame(ring, blank.area.values, blank.area.values)
settings = {"shared innovations": (0.3, 0), "contagion": (0, 0.2)}

rows = {}
for label, (sharing, contagion) in settings.items():
    x = 0.1 * rng.standard_normal(blank.shape) @ (np.eye(12) + sharing * ring)
    for t in range(1, len(x)):
        x[t] += x[t - 1] @ (0.6 * np.eye(12) + contagion * ring / 2)
    city = blank.copy(data=rng.poisson(60 * np.exp(x)))
    first = lrmar.against_placebo(city, **quick)
    second = lrmar.against_placebo(city, neighbours=next_door, **quick)
    rows[label] = [
        first.compare("response_elsewhere").z.item(),
        first.compare(first.neighbour_contrast(next_door)).z.item(),
        second.compare(second.neighbour_contrast(next_door)).z.item(),
    ]

columns = ["response elsewhere", "contrast, plain", "contrast, regional"]
rings = pd.DataFrame(rows, columns).T
table(rings, ".1f", "Simulated cities: the $z$ of each test.")
with claims():
    assert (rings["contrast, plain"] > 4).all()
    assert abs(rings["contrast, regional"]["shared innovations"]) < 3
    assert rings["contrast, regional"]["contagion"] > 4
    assert rings["response elsewhere"]["contagion"] < 3

# %% tags=["book", "remove-input"]
average = first.compare("response_elsewhere").iloc[0]
say(f"""
The response elsewhere hardly notices the contagion: placebos without any reproduce {average.placebo / average["real"]:.0%}
of it. The contrast against plain placebos raises an alarm in both cities. Against regional placebos, most of the false
alarm goes away and the true one remains. A regional placebo only approximates the real pattern of correlations, so a $z$
of two or three against it should not be taken for contagion.
""")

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
# > **In Chicago.** Three more alternatives concern [the recoding](01_data.ipynb) of offences: the paper's literal
# > rule, the same rule on the codes that the City used in 2026, and keeping the miscellaneous remainder. The last
# > adds a category, so we compare it on the 28 that the fits share.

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
    number="12.5",
)
say(
    " ".join(
        f"The largest change in the {column} is {moved[column].iloc[1:].max():.0%}, under '{moved[column].iloc[1:].idxmax()}'."
        for column in panels
    )
)

# %% [markdown] tags=["chicago"]
# > **In Chicago.** In the published book, [Figure 12.4](#fig-12-4) shows three things. Moderate changes to the
# > priors do little more than a new seed. The links are fairly sturdy: no choice moves them by much more than a
# > third. (Those of the categories move most under an extreme scale for $\Sigma$, and next under another baseline
# > or coding.) But $B \otimes A$ is not sturdy at all. If we halve or double the ranks, or change the baseline, it
# > moves by about its own size. So trust the paper's networks more than its heatmaps. [Table 12.5](#tab-12-5) shows
# > that the groups change more easily than the links.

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
# > **In Chicago.** **The two halves hardly agree on the regions, or on the groups of categories.** That is awkward,
# > since both kinds of grouping stood out from the placebos. Before concluding that Chicago changed, look at the
# > links themselves.

# %% tags=["chicago"]
if study.is_chicago:
    home = pd.Series(lrmar.paper.GROUPS).drop("other").explode()
    members, same = list(home), np.equal.outer(*[home.index.to_numpy()] * 2)
    within = same & ~np.eye(len(same), dtype=bool)
    halves = {}
    for label, half in {"first half": early, "second half": late}.items():
        between_areas = half.area_links.to_numpy()
        between_kinds = half.category_links.loc[members, members].to_numpy()
        halves[label] = {
            "neighbouring districts": between_areas[near].mean(),
            "other districts": between_areas[far].mean(),
            "categories in one group": between_kinds[within].mean(),
            "categories in two groups": between_kinds[~same].mean(),
        }
    halves = pd.DataFrame(halves)
    table(halves, caption="Mean links, with groups as the paper names them.")

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        assert agreement[["area groups", "category groups"]].max() < 0.5
        assert (halves.iloc[0] > 1.8 * halves.iloc[1]).all()
        assert (halves.iloc[2] > 3 * halves.iloc[3]).all()

# %% [markdown] tags=["chicago"]
# > **In Chicago.** In each half, neighbours are linked about twice as strongly as other districts. Likewise, among
# > the offences that the paper names as violence, drugs or property crime, those in the same group are linked
# > several times as strongly as those in different groups. So the pattern of the links comes back in both networks.
# > What does not come back is exactly where Louvain cuts them. We can say that nearby districts, and related
# > offences, move together. We should not say that Chicago has three regions with these borders, or four groups
# > with these members.

# %% [markdown]
# ## Summary
#
# - A credible interval cannot say whether a method would find the same thing in any city. A placebo can.
# - Counting noise hides the links of small categories, so centrality is partly a matter of size. Thinning puts
#   the categories on equal terms, and needs a placebo of its own.
# - A lasting citywide movement looks like spillover, which makes the average spillover a weak test. The
#   neighbours' contrast is sharper, but neighbours that share their innovations can produce it too.
# - Measure the effect of each choice against a rerun with another seed, and trust the links more than the groups
#   that are cut from them.

# %% [markdown] tags=["chicago"]
# > **In Chicago.** Related categories, and neighbouring districts, move together by more than in any placebo,
# > though the borders of the groups are uncertain. The paper's three central categories owe part of their lead to
# > size. Neighbours predict one another, and shared innovations explain most of that.

# %% [markdown]
# ## Further reading
#
# Ecologists have long tested patterns against simulated communities that lack the mechanism;
# [Gotelli and Graves (1996)](../book/bibliography.md#gotelli1996) is the standard account, and is frank about how much
# depends on what the simulation keeps. [Lipsitch et al. (2010)](../book/bibliography.md#lipsitch2010) make the case for
# negative controls in observational studies. [Bailey et al. (2016)](../book/bibliography.md#bailey2016) separate common
# factors from effects between neighbours, and [Hubert and Arabie (1985)](../book/bibliography.md#hubert1985) define the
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
{strongest.iloc[0]} of the {len(refits)} fits. The more choices a finding
survives, the more safely it can be quoted.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# Pass `"category_links"` to `controls.compare`, to test every pair of categories. How many links lie outside the
# placebos? Compare that with the number whose 90% credible interval excludes zero, and explain the difference.

# %% tags=["solution"]
pairs = controls.compare("category_links")
nonzero = fit.network("category").edges.clear
say(f"""
Of {len(pairs)} links, {nonzero.sum()} have an interval that excludes zero, and
{pairs.outside.sum()} lie outside the placebos. The two tests ask different
questions. The interval asks whether a link is zero, and one in ten would
exclude zero by luck. The placebos ask whether it differs from what equal ties
would give that pair, and they allow for the number of links that we looked at.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (hard)
#
# Find data for which the scale of the prior on $\Sigma$ matters. With `lrmar.simulate`, make 36 months in which
# `Sigma_A` and `Sigma_B` are both $0.01 I$ of size 3, and `typical_count` is 100,000. Compare the estimated variance of a
# series with the truth under scales of 2 and 0.02, and explain.
#
# <details><summary>Hint</summary>
#
# The variance of the first series is `Sigma_A[0, 0] * Sigma_B[0, 0]`. Look at where the prior's scale enters the
# full conditional of $\Sigma$, and compare it with the sum of squared residuals.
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
the paper's scale of 2, and {ratio[0.02]:.1f} times under 0.02. The scale is
added to the residuals' sum of squares, so it is vague only while that sum is
much larger. With few months and very steady counts it is not, and the prior
then inflates the variances. (The second figure is under 1 because trend and
season take 14 of the 36 degrees of freedom.)
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (medium, pencil and paper)
#
# A series is $x + e$, where $x$ is its rate's part and $e$ is independent counting noise. Derive
# [(12.1)](#eq-12-1). If the rates of homicide and arson had a correlation of 0.8, and each series were 95% noise, what
# would we see?

# %% [markdown] tags=["solution"]
# The noise adds nothing to the covariance of two series, so that stays $r^{\text{rates}} \sigma_i \sigma_j$, where
# $\sigma_i^2$ is the variance of $x_i$. But each series' variance grows to $\sigma_i^2 / (1 - n_i)$. Dividing gives the
# formula. We would see $0.8 \times 0.05 = 0.04$: two crimes that moved almost as one would look unrelated.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (medium, interpretation)
#
# A colleague builds a placebo by shuffling the months of each series separately. The real response elsewhere is far
# outside those placebos, and she concludes that spillover is real. What has gone wrong?

# %% [markdown] tags=["solution"]
# Her placebo removes too much. Shuffling destroys spillover, but also each series' persistence and the citywide movements,
# and those alone produce a response elsewhere. She has shown that the city has *some* structure in time. A control
# supports a finding only if it keeps every rival explanation and removes the one in question.
