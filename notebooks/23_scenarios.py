# ---
# jupyter:
#   lrmar:
#     needs: [chicago]
#     report: true
# ---

# %% [markdown]
# # Scenarios
#
# A planner asks: "Suppose that this offence stays 20% below its forecast in this area for the next six months. What
# should we expect in the rest of the city?" It sounds like one question, but it is two. She may mean that something
# will *push* those reports down, in that area alone. Or she may mean that we shall *observe* them to be low, without
# knowing why. The two have different answers, and mistaking one for the other can make a local measure look far
# better than it is.
#
# **What you will learn**
#
# - the difference between imposing a path and conditioning on it;
# - how to compute a conditional forecast from the normal distribution;
# - why a scenario should never be reported without its band.
#
# You need [the chapter on spillovers](20_spillovers.ipynb). As there, the results are associations in reports, not
# effects of policing.

# %% tags=["parameters"]
data = None  # Chicago if you have fetched it, and otherwise Toronto
rank_a = None  # the ranks of A and B; None chooses them from the data
rank_b = None
draws = 3000  # kept from each chain
seed = 0
shock_category = None  # the cell to follow; None picks a large one
shock_area = None

# %%
import numpy as np
import pandas as pd
from numpy.linalg import matrix_power, solve

from lrmar import Model, plots
from lrmar.notebook import claims, names, say, show, table
from lrmar.study import Study, spillovers

study = Study(globals())
paper, adaptive = study.fit(), study.fit(Model.adaptive())
fits = {"Paper's model": paper, "Adaptive model": adaptive}
kind, place = study.parameters.shocked_cell(study.counts)
_, K, Q = study.counts.shape

# %% [markdown]
# ## Two readings of one path
#
# Take two areas whose innovations have equal variances and a correlation of 0.5, and look just one month ahead. If we
# push the first area down by 20%, the second does not move in that month. If we are merely told that the first was 20%
# down, we should expect the second to be 10% down.
#
# These are [the plain and the generalised shock](20_spillovers.ipynb#one-shock). A *scenario* extends them to a path of
# several months in one cell, the target.
#
# - To **impose** the path, we give the target a shock each month, just large enough to keep it on the path. No other
#   cell gets a shock, so the others respond only from the next month on. This *assumes* that the cause touches one cell.
# - To **condition** on the path, we treat it as data. A long dip in the target is evidence about the innovations of
#   other cells, in the same month and in earlier ones, so we revise them all. The result is a *conditional forecast*.
#
# ## Conditional forecasts
#
# Stack the innovations of all cells and all six months in one long vector $e$. It is normal, with mean zero and a
# covariance $S$ that has $\Sigma_B \otimes \Sigma_A$ within each month and zeros between months. Let $p$ hold the six
# distances of the path from the forecast, on the log scale.
#
# The model is linear, so each of those distances is a weighted sum of the innovations so far, and the weights are
# impulse responses. Put them in a matrix $R$, with one row for each month of the path. The scenario then says that
# $R\,e = p$.
#
# Imposing solves these equations with the target's six innovations, and leaves the others at zero. Conditioning
# regresses $e$ on $R\,e$. Their covariance is $S R^\top$ and the variance of $R\,e$ is $R S R^\top$, so
# ([Waggoner and Zha, 1999](../book/bibliography.md#waggoner1999))
#
# $$
# \operatorname{E}[e \mid R\,e = p] = S R^\top (R S R^\top)^{-1} p . \tag{23.1}
# $$
#
# Here is [(23.1)](#eq-23-1) for one draw of the paper's model. We keep each month's innovations as a $K \times Q$ table,
# so that multiplying by $S$ means putting $\Sigma_A$ on its left and $\Sigma_B$ on its right.

# %%
A, B, Sigma_A, Sigma_B = (
    paper.posterior[m].values[0, 0] for m in ["A", "B", "Sigma_A", "Sigma_B"]
)
k = study.counts.get_index("category").get_loc(kind)
q = study.counts.get_index("area").get_loc(place)

# R[t, s] is how the innovations of month s move the target in month t.
R = np.zeros((6, 6, K, Q))
for t in range(6):
    for s in range(t + 1):
        lag = t - s
        R[t, s] = np.outer(matrix_power(A, lag)[k], matrix_power(B, lag)[q])

# The path: 20% below the forecast count, as a change in log(1 + count).
forecast = np.expm1(paper.forecast(6, paths=10).log_mean).clip(0)
p = (np.log1p(0.8 * forecast) - np.log1p(forecast)).values[:, k, q]

SR = Sigma_A @ R @ Sigma_B
RSR = R.reshape(6, -1) @ SR.reshape(6, -1).T
e = np.tensordot(solve(RSR, p), SR, 1)

# Run the model forward with those innovations.
Y = e.copy()
for t in range(1, 6):
    Y[t] += A @ Y[t - 1] @ B.T

# The package does the same, in any number of draws.
package = paper.scenario(
    kind, place, -20, horizon=6, conditional=True, unit="log", draws=1
)
with claims():
    assert np.allclose(Y, package["mean"], atol=1e-6)

# %% [markdown]
# ## Six months on a path
#
# We call `scenario` both ways, with both models.

# %%
monthly, totals = spillovers.scenarios(study, fits)

# %% tags=["hide-input"]
colours = dict(zip(fits, [plots.BLUE, plots.ORANGE], strict=True))
parts = spillovers.existing_parts(study.counts)
panels = [x for x in parts if x in ("target", "same category elsewhere")]
fig, axes = plots.grid([part.capitalize() for part in panels], height=2.8)
for ax, part in zip(axes, panels, strict=True):
    ax.axhline(0, color=plots.INK, lw=0.6)
    for (label, how), each in monthly.items():
        style = "-" if how == "imposed" else "--"
        legend, months = f"{label}, {how}", each.sel(part=part)
        plots.band(range(1, 13), months, ax, colours[label], legend, style)
    ax.set(xlabel="Months ahead", xticks=[1, 3, 6, 9, 12])
axes[0].set_ylabel("Reports minus the forecast")
fig.legend(
    *ax.get_legend_handles_labels(), loc="outside lower center", ncols=2
)
show(
    fig,
    f"""Six months with 20% fewer reports of {names(kind)} in {names(place)}
    than each model forecasts, and the six months after, with 90% bands.""",
    "Changes over twelve months, for two models and two readings of the path.",
    number="23.1",
)

# %% tags=["remove-input"]
large = paper.current_level.sel(category=kind, area=place) >= 100
text = plots.with_interval(totals, ",.0f" if large else ",.1f")
shown = pd.DataFrame({label: text[label] for label in fits})
table(
    shown[shown.index.isin([*parts, "whole city"], level="part")].rename_axis(
        ["Path", "Where"]
    ),
    caption="""Reports minus the forecast over twelve months, with 90% bands.
    The adaptive model's figures include the level's part.""",
    number="23.1",
)

# %% [markdown]
# In [Figure 23.1](#fig-23-1) and [Table 23.1](#tab-23-1), the gap between the two readings is what the low months *tell* us
# about other cells, beyond anything that they pass on.

# %% [markdown] tags=["chicago"]
# > **In Chicago.** In both models, conditioning gives a much larger fall elsewhere than imposing does,
# > because six low months for drug reports in Harrison are good evidence of a low spell across the city. Anyone who
# > credits a local operation with the conditioned figure is counting that citywide spell as a benefit.
# >
# > Under the paper's model, the mean for "the rest" is a rise of some hundreds of reports, which
# > might be read as drug offences turning into other crimes. But its band runs from a fall to a much larger rise.

# %% tags=["chicago", "remove-cell"]
if study.is_chicago:
    with claims(study.counts):
        for label in fits:
            imposed, conditioned = (
                totals.loc[label, how, "same category elsewhere"]
                for how in ["imposed", "conditioned"]
            )
            assert conditioned.upper < imposed.lower < 0
        for how in ["imposed", "conditioned"]:
            others = totals.loc["Paper's model", how, "the rest"]
            assert others.lower < 0 and 100 < others["mean"] < others.upper

# %% [markdown]
# To update a forecast after news, the planner should condition. To ask "what if we did
# this?", imposing comes closer. But it is still no experiment, since it assumes that a change made on purpose travels
# in the same way as an ordinary one.
#
# ## Summary
#
# - Imposing a path gives shocks to the target alone. Conditioning on it revises the innovations of every cell.
# - A conditional forecast is a regression of the future innovations on the path.
# - A total over many cells can have a large mean and an unknown sign, so report its band.
#
# ## Further reading
#
# [Waggoner and Zha (1999)](../book/bibliography.md#waggoner1999) develop conditional forecasts for vector
# autoregressions. They also let the path update the posterior of the parameters, which we do not.
# [Lütkepohl (2005)](../book/bibliography.md#lutkepohl2005) derives the forecasts and responses on which they rest.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# Check that a path of one month gives the plain shock when it is imposed, and the generalised shock when it is
# conditioned on. Use `unit="log"`, and take the size of the shock from the scenario's first month.

# %% tags=["solution"]
for conditional in [False, True]:
    once = paper.scenario(
        kind, place, -20, 1, 6, conditional, unit="log", draws=50
    )["mean"].values
    shock = paper.impulse_response(
        kind, place, once[0, k, q], 5, generalised=conditional, draws=50
    )
    with claims():
        assert np.allclose(once, shock["mean"], atol=1e-6)

# %% [markdown] tags=["solution"]
# They agree in every cell and month. With one month, $R$ just picks out the target, and [(23.1)](#eq-23-1) becomes the
# target's column of the covariance, scaled to give the required fall.

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# What shocks does it take to *impose* the path? Find them from `R` and `p`. Why do the later ones differ from the first?

# %% tags=["solution"]
shocks = solve(R[:, :, k, q], p)
say(f"""
Only the target gets shocks, so we keep its six columns of $R$ and solve. The
first shock is {shocks[0]:.3f}, which is the whole distance to the path, and
the last is {shocks[-1]:.3f}. Each later shock has only to make up the
difference between the path and what the earlier shocks have left behind. The
more persistent the target, the smaller that difference is.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (hard)
#
# Two areas start at zero, and all their innovations are independent with variance 1. The first follows
# $y_{1,t} = 0.5\, y_{1,t-1} + 0.5\, y_{2,t-1} + e_{1,t}$. Nothing that happens in the first ever affects the second. You
# learn only that $y_{1,2} = -1$. What do you now expect of the second area in month 1? What if you had imposed that value?
#
# <details><summary>Hint</summary>
#
# Write $y_{1,2}$ as a weighted sum of three innovations. The weights are the single row of $R$, and $S$ is the identity.
#
# </details>

# %% tags=["solution"]
row = np.array([0.5, 0.5, 1])  # areas 1 and 2 in month 1; area 1 in month 2
expected = -row / (row @ row)
say(f"""
Conditioning puts the second area at {expected[1]:.2f} in month 1, whereas
imposing leaves it at zero. So the conditional forecast has moved an area that
the target cannot affect, in a month before the target fell. It reasons from an
effect back to its likely causes, and must not be read as a spillover.
""")
