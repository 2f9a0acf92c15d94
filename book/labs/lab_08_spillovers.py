# %% [markdown]
# # Lab 8: Does a fall spread?
#
# When crime falls in one zone, does it rise next door, or fall there too? In this lab you compute the model's answer, and then put the same
# question to cities where nothing spreads. You need chapters [11](../../notebooks/11_dynamics.ipynb) and [20](../../notebooks/20_spillovers.ipynb).

# %%
import numpy as np
import pandas as pd

import lrmar
from lrmar.study.labs import check

counts = lrmar.load_toronto()

# %% [markdown]
# ## Look
#
# Suppose that one zone has a month 20% lower than expected. For each category, this is the change in reports in all the other zones over the next
# year, averaged over the choice of zone. Does a negative number show that the benefit spreads?

# %%
controls = lrmar.against_placebo(counts, lrmar.Model((2, 2)), cities=50)
change = controls.findings.reports_elsewhere.mean("area")
change[0].to_series().round(1)

# %% [markdown]
# ## Your turn
#
# A shock of size 1 to category $k$ in zone $q$ is a table $E$ with a single 1 in it. After $h$ months it has become $A^h E (B^\top)^h$. Add up the
# response of the same category in all the *other* zones, over months 1 to 12.


# %%
def elsewhere(A, B, k, q):
    """Return the year's total response of category k outside zone q."""
    return ...


# %% tags=["solution"]
def elsewhere(A, B, k, q):
    response = np.zeros((len(A), len(B)))
    response[k, q] = 1
    total = 0.0
    for _ in range(12):
        response = A @ response @ B.T
        total += response[k].sum() - response[k, q]
    return total


# %% [markdown]
# The next cell checks your function. If it is right, the cell averages it over all the categories and zones. It does so for Toronto, and for five simulated
# placebo cities in which no zone affects another.

# %%
if check("elsewhere", elsewhere):
    cities = {"Toronto": counts}
    cities |= {f"Placebo {i}": lrmar.placebo(counts, i) for i in range(1, 6)}
    spread = pd.Series(dtype=float)
    for name, city in cities.items():
        estimate = lrmar.maximum_likelihood(city, (2, 2))
        A, B = estimate.A.values, estimate.B.values
        cells = np.ndindex(len(A), len(B))
        spread[name] = np.mean([elsewhere(A, B, k, q) for k, q in cells])
    print(spread.round(2))

# %% [markdown]
# ## Go further
#
# **1.** Nothing spreads in a placebo, so why is its number not zero? Use `controls.compare(change)` to see whether any of Toronto's categories stands out from the placebos.

# %%
# Your work

# %% [markdown]
# **2.** Design a study that could detect displacement. What would you need that these records do not have?

# %%
# Your work

# %% [markdown] tags=["solution"]
# **What you should find.** By the model, a fall in one zone is followed by falls elsewhere. But the placebos show the same, and no category stands out from them. A low month
# in one zone is partly a sign of a low spell in the whole city, and the model reads that sign as an effect.
