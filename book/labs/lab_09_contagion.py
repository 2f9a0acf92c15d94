# %% [markdown]
# # Lab 9: Contagion from nothing
#
# If a bad month in one zone is followed by a bad month next door, has crime spread? In this lab you build a city in which it cannot spread, and
# watch a regression find that it does. You need [chapter 22](../../notebooks/22_contagion.ipynb).

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import lrmar
from lrmar.study.labs import check

counts = lrmar.load_toronto()
neighbours = lrmar.adjacency(lrmar.load_boundaries("toronto", counts))

# %% [markdown]
# ## Look
#
# We simulate ten categories on Toronto's map, for 96 months. Each zone's log rate `x` keeps 0.8 of its own last value, and takes nothing from its neighbours' past. The
# innovations of neighbours are correlated, as if they shared a cause. We see the rates only through Poisson counts, of about 20 a month.

# %%
rng = np.random.default_rng(0)
borders = neighbours.values
precision = np.diag(borders.sum(axis=1)) - 0.9 * borders
covariance = 0.04 * np.linalg.inv(precision)

x = rng.standard_normal((96, 10, 20)) @ np.linalg.cholesky(covariance).T
for t in range(1, 96):
    x[t] += 0.8 * x[t - 1]
reports = rng.poisson(20 * np.exp(x))

plt.plot(20 * np.exp(x[:, 0, 0]), label="The rate")
plt.plot(reports[:, 0, 0], ".", label="The count")
plt.gca().set(title="One simulated series", xlabel="Month", ylabel="Reports")
plt.legend()
plt.show()

# %% [markdown]
# ## Your turn
#
# Take one category, and let $y_t$ hold the zones' values in month $t$. Row $q$ of the matrix $W$ has equal weights on the neighbours of zone $q$, and they sum to one. So $W y_t$ holds the
# mean of each zone's neighbours. The usual test for contagion is a regression with two slopes, which all zones share:
#
# $$
# y_t = \rho\, y_{t-1} + \gamma\, W y_{t-1} + e_t .
# $$
#
# Estimate $\rho$ and $\gamma$ by least squares. You can use `np.linalg.lstsq`, with one row for each zone in each month.


# %%
def slopes(y, W):
    """Return rho and gamma. `y` has a row for each month."""
    return ...


# %% tags=["solution"]
def slopes(y, W):
    own, next_door = y[:-1], y[:-1] @ W.T
    X = np.column_stack([own.ravel(), next_door.ravel()])
    return np.linalg.lstsq(X, y[1:].ravel())[0]


# %% [markdown]
# The next cell checks your function. If it is right, the cell runs the regression twice: on the true log rates, which no analyst ever sees, and on the log counts.
# It averages the slopes over the ten categories.

# %%
if check("slopes", slopes):
    W = borders / borders.sum(axis=1, keepdims=True)
    found = pd.DataFrame({"the truth": [0.8, 0.0]}, index=["rho", "gamma"])
    for name, y in {"log rates": x, "log counts": np.log1p(reports)}.items():
        y = y - y.mean(axis=0)
        found[name] = np.mean([slopes(y[:, k], W) for k in range(10)], axis=0)
    print(found.round(2))

# %% [markdown]
# Chapter 22's model puts the autoregression on the rates, and allows for the counting noise. It is given only the counts. Its persistence is $\rho$, and its
# contagion is $\gamma$, with a 95% interval. The last row pools the ten categories.

# %%
simulated = counts.copy(data=reports)
simulated["category"] = [f"Simulated {k}" for k in range(1, 11)]
latent = lrmar.latent_dynamics(simulated, neighbours)
columns = ["persistence", "contagion", "contagion_lower", "contagion_upper"]
estimates = latent[columns].copy()
estimates.loc["Pooled"] = pd.Series(latent.attrs["pooled"])[columns]
estimates.astype(float).round(2)

# %% [markdown]
# ## Go further
#
# **1.** The false contagion needs two ingredients. Remove each in turn: raise the 20 reports a month to 2,000, and then, back at 20, change the 0.9 to 0 so that neighbours
# share nothing. What happens to the two slopes each time?

# %%
# Your work

# %% [markdown]
# **2.** Plant real contagion, by replacing `0.8 * x[t - 1]` with `0.7 * x[t - 1] + 0.2 * x[t - 1] @ W.T`. Does the model of the rates find it? Then try both methods on
# Toronto's own break-ins. What can you conclude, and what can you not?

# %%
# Your work

# %% [markdown] tags=["solution"]
# **What you should find.** On the true rates, the regression is close to the truth. On the counts, it finds far too little persistence, and contagion where there is none. One zone's
# count is a noisy reading of its rate. The neighbours' counts are a second reading of a rate that is much like it, so they help to predict next month's count without
# causing it. The model of the rates recovers the persistence, and its pooled interval for contagion includes zero. One category's interval can still
# exclude zero by chance, which is a reason not to build a story on the most striking row.
