# %% [markdown]
# # Lab 1: Where is the memory?
#
# A series has memory if a high month tends to be followed by another. In this lab you measure that memory in one zone of Toronto and in the whole
# city, and explain why the two differ. You need [the primer](../../notebooks/00_primer.ipynb).

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import lrmar
from lrmar.study.labs import check

counts = lrmar.load_toronto()

# %% [markdown]
# ## Look
#
# A *departure* is a month's log count, less its trend and season. Here are the departures of break-ins at home, downtown and in the city's total.
# Which series has the longer runs above and below zero?


# %%
def departures(series):
    return np.log1p(series) - lrmar.baseline(series)


zones = departures(counts)
city = departures(counts.sum("area").expand_dims(area=["All"], axis=2))

zones.sel(category="Break-in at home", area="Downtown").plot(label="Downtown")
city.sel(category="Break-in at home").plot(label="The whole city")
plt.gca().set(title="Break-ins at home", xlabel="", ylabel="Departure")
plt.legend()
plt.show()

# %% [markdown]
# ## Your turn
#
# The *persistence* of a series is the least-squares slope of each month on the month before, with no intercept:
#
# $$
# \hat\phi = \frac{\sum_{t=2}^T y_t\, y_{t-1}}{\sum_{t=2}^T y_{t-1}^2} .
# $$
#
# Write it as a function.


# %%
def persistence(y):
    """Return the persistence of a one-dimensional array."""
    return ...


# %% tags=["solution"]
def persistence(y):
    return y[1:] @ y[:-1] / (y[:-1] @ y[:-1])


# %% [markdown]
# The next cell checks your function. If it is right, the cell applies it to every category, in the median zone and in the city's total.

# %%
if check("persistence", persistence):
    by_zone = np.apply_along_axis(persistence, 0, zones.values)
    memory = pd.DataFrame(index=counts.category.values)
    memory["a zone"] = np.median(by_zone, axis=1)
    memory["the city"] = [persistence(y) for y in city.values[:, :, 0].T]
    print(memory.round(2))

# %% [markdown]
# ## Go further
#
# **1.** Why does the total remember more than its parts? Simulate 20 series, each the sum of one shared AR(1) and its own noise, and try to match the table.

# %%
# Your work

# %% [markdown]
# **2.** Copy the function `gibbs` from the primer, give it one of the city's totals, and report a 90% credible interval for its persistence.

# %%
# Your work

# %% [markdown] tags=["solution"]
# **What you should find.** In every category, the total is more than twice as persistent as the median zone. Adding zones together averages away their counting
# noise, which has no memory, and keeps the movements that they share.
