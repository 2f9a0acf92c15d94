# %% [markdown]
# # Lab 5: Beat the 12-month mean
#
# The mean of the last 12 months is a forecast that anyone can make, and it is hard to beat. In this lab each group writes its own rule and
# enters it in a contest. You need [chapter 8](../../notebooks/08_forecasts.ipynb).

# %%
import numpy as np

import lrmar
from lrmar.study.labs import check

counts = lrmar.load_toronto()

# %% [markdown]
# ## Look
#
# The contest is to forecast each month of 2019 from the months before it. Here are the book's two models. A negative difference in RMSE means
# that a method beats the 12-month mean. The chains are short, to save time.

# %%
entries = {
    "12-month mean": "mean_12",
    "paper": lrmar.Model((2, 2)),
    "adaptive": lrmar.Model.adaptive(),
}
contest = lrmar.backtest(counts[:72], entries, 12, draws=100, burn=40)
contest.compare("12-month mean").round(3)

# %% [markdown]
# ## Your turn
#
# The rule below forecasts the mean of the last three months, and it loses. Improve it. You might try a longer mean, a seasonal
# pattern, or borrowing from the other zones.


# %%
def mine(past, horizon):
    """From log counts (month, category, area), forecast `horizon` months."""
    return np.stack([past[-3:].mean(axis=0)] * horizon)


# %% tags=["solution"]
def mine(past, horizon):
    # The zones' mean is far less noisy than any one zone, so it supplies
    # the seasonal pattern and the latest movement.
    city = past.mean(axis=2, keepdims=True)
    local = (past - city)[-24:].mean(axis=0)
    years = city[len(city) % 12 :].reshape(-1, 12, *city.shape[1:])
    season = (years - years.mean(axis=1, keepdims=True)).mean(axis=0)
    recent = (years[-1] - season)[-4:].mean(axis=0)
    return local + recent + season[np.arange(horizon) % 12]


# %% [markdown]
# The next cell scores your rule. Once it beats the 12-month mean, the cell puts a 95% interval on the difference.

# %%
if check("mine", mine):
    rules = {"12-month mean": "mean_12", "mine": mine}
    result = lrmar.backtest(counts[:72], rules, 12).compare("12-month mean")
    print(result.round(3))

# %% [markdown]
# ## Go further
#
# **1.** When time is up, score every group's rule once on 2021, by leaving out `[:72]`. Does the winner stay ahead?

# %%
# Your work

# %% [markdown]
# **2.** How many rules did you try on 2019? Why might your best score there flatter you?

# %%
# Your work

# %% [markdown] tags=["solution"]
# **What you should find.** The paper's model loses to the 12-month mean, and the adaptive model beats it. So does a rule that takes the season and the latest
# movement from the whole city. A group that has tried many rules on 2019 has fitted its choice to 2019, and should expect to do less well in another year.
