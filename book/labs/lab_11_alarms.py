# %% [markdown]
# # Lab 11: Raising the alarm
#
# Among 200 series, some will look unusual every month. In this lab you write a rule that keeps false alarms rare, and try it on an ordinary
# April and on the April of the lockdown. You need [chapter 21](../../notebooks/21_brief.ipynb).

# %%
import numpy as np
import pandas as pd

import lrmar
from lrmar.study.labs import check

counts = lrmar.load_toronto()

# %% [markdown]
# ## Look
#
# We judge each April against a forecast made from the months before it. How many of the 200 series should fall outside a 90% interval by chance?

# %%
fit = lrmar.fit(counts, lrmar.Model.adaptive())
aprils = {month: fit.surprises(month) for month in ("2019-04", "2020-04")}

alarms = pd.DataFrame(columns=list(aprils))
alarms.loc["outside the interval"] = [
    (~cells.actual.between(cells.lower, cells.upper)).sum()
    for cells in aprils.values()
]
alarms

# %% [markdown]
# ## Your turn
#
# The Benjamini-Hochberg rule controls the *false discovery rate*, which is the expected share of the flags that are false. Sort the $m$ p-values from the smallest. Find the
# largest rank $i$ whose p-value is at most $\text{rate} \times i / m$. Flag that one and all the smaller ones.


# %%
def flags(p, rate):
    """Return True or False for each of an array of p-values."""
    return ...


# %% tags=["solution"]
def flags(p, rate):
    ordered = np.sort(p)
    passing = ordered <= rate * np.arange(1, len(p) + 1) / len(p)
    return p <= ordered[passing].max(initial=-1)


# %% [markdown]
# The next cell checks your function. If it is right, the cell counts the series that it flags, and then the totals by category.

# %%
if check("flags", flags):
    totals = {month: fit.surprises(month, "category") for month in aprils}
    for name, tables in {"series": aprils, "totals": totals}.items():
        alarms.loc[f"{name} flagged"] = [
            np.sum(flags(table.p.values, 0.05)) for table in tables.values()
        ]
    print(alarms)

# %% [markdown]
# ## Go further
#
# **1.** Why are so few single series flagged, even in the lockdown? Try `fit.surprises("2020-09", months=6)`, which judges six months together.

# %%
# Your work

# %% [markdown]
# **2.** Write the three sentences that you would send to a commander in May 2020. Should a police force be given these forecasts?

# %%
# Your work

# %% [markdown] tags=["solution"]
# **What you should find.** About a tenth of the series are outside their intervals in an ordinary month, so a list of them would be mostly false alarms. In April 2020 many
# more are outside, but any one series holds little evidence. The lockdown is far easier to see in the totals by category.
