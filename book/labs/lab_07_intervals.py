# %% [markdown]
# # Lab 7: Do the intervals hold?
#
# A 90% interval promises to hold the truth nine times in ten. In this lab you check that promise in an ordinary year, and in the first year of
# the pandemic. You need [chapter 15](../../notebooks/15_intervals.ipynb).

# %%
import numpy as np
import pandas as pd

import lrmar
from lrmar.study.labs import check

counts = lrmar.load_toronto()

# %% [markdown]
# ## Look
#
# We forecast each month of 2019 and of 2020 from the months before it. The table gives the *coverage*, which is the share of the 90%
# intervals that held the truth.

# %%
models = {"adaptive": lrmar.Model.adaptive()}
held = pd.DataFrame()
for year in ("2019", "2020"):
    so_far = counts.sel(time=slice(None, year))
    trial = lrmar.backtest(so_far, models, 12, draws=100, burn=40, paths=300)
    held[year] = trial.coverage(0.9).loc["adaptive"]
held.round(2)

# %% [markdown]
# ## Your turn
#
# Even perfect intervals would not cover exactly 90% of a few outcomes. Suppose that each of $n$ independent outcomes is covered with probability
# 0.9. Find the 5% and 95% quantiles of the share that is covered. You may simulate, or use `scipy.stats.binom`.


# %%
def chance_range(n):
    """Return the 5% and 95% quantiles of the coverage of n outcomes."""
    return ...


# %% tags=["solution"]
def chance_range(n):
    covered = np.random.default_rng(0).binomial(n, 0.9, 100_000)
    return np.quantile(covered / n, [0.05, 0.95])


# %% [markdown]
# The next cell checks your function. If it is right, the cell gives the range that chance allows for a year of each kind of forecast.

# %%
if check("chance_range", chance_range):
    outcomes = {"the city": 12, "category totals": 120, "single series": 2400}
    for name, n in outcomes.items():
        print(f"{name}: {np.round(chance_range(n), 2)}")

# %% [markdown]
# ## Go further
#
# **1.** Which rows of the table fall outside their range in 2020? The ranges assume independent outcomes. Is that true here, and are they too wide or too narrow as a result?

# %%
# Your work

# %% [markdown]
# **2.** Plot `trial.calibration()`, which is for 2020, and say what its shape means.

# %%
# Your work

# %% [markdown] tags=["solution"]
# **What you should find.** Single series are covered close to 90% of the time in 2019, and not much less in 2020. The totals of categories suffer more. A change in the whole
# city is small beside one series' counting noise, but it adds up across series while the noise cancels.
