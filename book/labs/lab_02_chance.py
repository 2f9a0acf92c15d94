# %% [markdown]
# # Lab 2: How much is chance?
#
# Even if the rate of crime never changed, the count would vary from month to month. In this lab you work out how much of the variation in
# Toronto's counts is this counting noise. You need chapters [1](../../notebooks/01_data.ipynb) and [2](../../notebooks/02_trend.ipynb).

# %%
import matplotlib.pyplot as plt
import numpy as np

import lrmar
from lrmar.study.labs import check

counts = lrmar.load_toronto()

# %% [markdown]
# ## Look
#
# Each dot is one category in one zone. Series with fewer reports tend to have more variable departures from their trend and season.

# %%
departures = np.log1p(counts) - lrmar.baseline(counts)
size, variance = counts.mean("time"), departures.var("time")

plt.loglog(size.values.ravel(), variance.values.ravel(), ".")
plt.xlabel("Mean reports a month")
plt.ylabel("Variance of the departures")
plt.show()

# %% [markdown]
# ## Your turn
#
# Suppose that a count is Poisson with a given mean. Find the variance of $\log(1 + \text{count})$ by simulation. You can draw 100,000 counts
# with `np.random.default_rng(0).poisson(mean, 100_000)`.


# %%
def noise_variance(mean):
    """Return the variance of log(1 + count), for a Poisson count."""
    return ...


# %% tags=["solution"]
def noise_variance(mean):
    draws = np.random.default_rng(0).poisson(mean, 100_000)
    return np.log1p(draws).var()


# %% [markdown]
# The next cell checks your function. If it is right, the cell finds the share of each category's variance that counting noise would produce by itself.
# The shares are estimates, so one can come out a little above 1.

# %%
if check("noise_variance", noise_variance):
    noise = size.copy(data=np.vectorize(noise_variance)(size))
    share = (noise.mean("area") / variance.mean("area")).to_series()
    print(share.round(2))

# %% [markdown]
# ## Go further
#
# **1.** Draw `noise_variance` as a curve on the figure above. Which categories lie furthest above it, and why might they? What does the curve imply for the best possible forecast?

# %%
# Your work

# %% [markdown]
# **2.** Repeat the calculation with the zones added together. Is the share of counting noise larger or smaller? Why?

# %%
# Your work

# %% [markdown] tags=["solution"]
# **What you should find.** In most categories, counting noise is over 70% of the variance. The two kinds of break-in have the most left to explain. No model can
# forecast the part that is chance.
