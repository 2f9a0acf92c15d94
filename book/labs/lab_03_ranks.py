# %% [markdown]
# # Lab 3: One shock, two ranks
#
# The matrices $A$ and $B$ say where an unusual month goes next. In this lab you follow one shock through them, and see what is gained and lost by
# giving them a low rank. You need [chapter 3](../../notebooks/03_model.ipynb).

# %%
import matplotlib.pyplot as plt
import pandas as pd

import lrmar
from lrmar.study.labs import check

counts = lrmar.load_toronto()

# %% [markdown]
# ## Look
#
# We estimate the model twice by maximum likelihood, at full rank and at rank one. The figure shows the two estimates of $B$, whose entry
# in row $r$ and column $q$ is the effect of zone $q$ on zone $r$.

# %%
estimates = {
    "full rank": lrmar.maximum_likelihood(counts),
    "rank one": lrmar.maximum_likelihood(counts, (1, 1)),
}
figure, axes = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
for ax, (name, estimate) in zip(axes, estimates.items(), strict=True):
    limit = abs(estimate.B.values).max()
    figure.colorbar(ax.imshow(estimate.B, "RdBu_r", vmin=-limit, vmax=limit))
    ax.set(title=name, xlabel="From zone", ylabel="To zone")
    ax.set(xticks=[], yticks=[])
plt.show()

# %% [markdown]
# ## Your turn
#
# A shock is a table $E$ of categories by zones. One month later it has become $A E B^\top$, and each further month repeats that step. Write
# the response after any number of months.


# %%
def response(A, B, shock, months):
    """Return the table that `shock` has become after `months` months."""
    return ...


# %% tags=["solution"]
def response(A, B, shock, months):
    for _ in range(months):
        shock = A @ shock @ B.T
    return shock


# %% [markdown]
# The next cell checks your function. If it is right, the cell follows a shock to break-ins downtown for one month, under both estimates.

# %%
if check("response", response):
    shock = 0.0 * counts[0]
    shock.loc["Break-in at home", "Downtown"] = 1
    responses = pd.DataFrame()
    for name, estimate in estimates.items():
        A, B = estimate.A.values, estimate.B.values
        after = shock.copy(data=response(A, B, shock.values, 1))
        responses[name] = after.loc["Break-in at home"].to_series()
    print(responses.round(2))

# %% [markdown]
# ## Go further
#
# **1.** Find the entries of $A$ and $B$ whose product is the response downtown. How much of the shock is left after three months?

# %%
# Your work

# %% [markdown]
# **2.** Which column of the table do you believe? Estimate both again on each half of the months, `counts[:48]` and `counts[48:]`, and see which changes more.

# %%
# Your work

# %% [markdown] tags=["solution"]
# **What you should find.** Rank one spreads the shock thinly over the whole city, and keeps under a third as much of it downtown as full rank does. Full rank is
# ragged: some other zone responds about as much as downtown itself. The first estimate is biased, and the second is noisy.
