# %% [markdown]
# # Lab 10: Same month, or next month?
#
# Connectedness is the share of a zone's forecast error variance that goes with other zones. It mixes two things: correlation within a month, and
# effects from one month to the next. In this lab you separate them. You need chapters [23](../../notebooks/23_scenarios.ipynb) and [24](../../notebooks/24_connectedness.ipynb).

# %%
import numpy as np
import pandas as pd

import lrmar
from lrmar.study.labs import check

counts = lrmar.load_toronto()

# %% [markdown]
# ## Look
#
# Here is the package's connectedness 12 months ahead. Each number is the percentage that a zone receives from all the others.

# %%
fit = lrmar.fit(counts, lrmar.Model((1, 1)), draws=2500, chains=2)
zones = fit.connectedness(12, draws=200).areas
receives = zones.sel(statistic="mean", measure="receives").to_series()
receives.sort_values().round(1)

# %% [markdown]
# ## Your turn
#
# One month ahead, a forecast error is just the innovation, so $A$ and $B$ play no part. If $\rho_{ij}$ is the correlation between the innovations of
# zones $i$ and $j$, the share of $i$'s variance that goes with $j$ is
#
# $$
# \theta_{ij} = \frac{\rho_{ij}^2}{\sum_{j'} \rho_{ij'}^2} .
# $$
#
# Compute this table from a covariance matrix.


# %%
def shares(Sigma):
    """Return the table of shares. Each of its rows sums to one."""
    return ...


# %% tags=["solution"]
def shares(Sigma):
    variances = np.diag(Sigma)
    squared = Sigma**2 / np.outer(variances, variances)
    return squared / squared.sum(axis=1, keepdims=True)


# %% [markdown]
# The next cell checks your function. If it is right, the cell applies it to the draws of $\Sigma_B$, and compares the average zone one month and 12 months ahead.

# %%
if check("shares", shares):
    draws = fit.posterior.Sigma_B.values[:, ::25].reshape(-1, 20, 20)
    own = np.mean([np.diag(shares(Sigma)) for Sigma in draws])
    index = pd.Series(
        {"1 month": 100 * (1 - own), "12 months": receives.mean()}
    )
    print(index.round(1))

# %% [markdown]
# ## Go further
#
# **1.** How much of the connectedness at 12 months was already there at one month? What does that say about calling a zone a "transmitter"? Repeat on `lrmar.placebo(counts, 1)`.

# %%
# Your work

# %% [markdown]
# **2.** Use `fit.scenario` to lower one category in one zone by 20% for six months, first imposing the fall and then conditioning on it. Use your table of shares to explain why the other zones respond differently.

# %%
# Your work

# %% [markdown] tags=["solution"]
# **What you should find.** More than half of the connectedness is there after one month, before any effect has had time to travel. That part measures which zones move together,
# and says nothing about which zone moves which.
