# %% [markdown]
# # Lab 4: Has it converged?
#
# A sampler always returns numbers, whether or not it has run for long enough. In this lab you write the usual test of convergence, and find
# out what it can and cannot catch. It goes with chapters [5](../../notebooks/05_sampler.ipynb) and [6](../../notebooks/06_checks.ipynb).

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
# We fit the model three times, with four chains of 25, 250 and 2,500 draws, and plot the spectral radius in the middle run. It says how slowly a shock dies away. The short runs warn that they have not
# converged, as they should. Could you have told from the figure?

# %%
fits = {
    draws: lrmar.fit(counts, lrmar.Model((1, 1)), draws, burn=100, chains=4)
    for draws in (25, 250, 2500)
}
plt.plot(fits[250].spectral_radius.values.T, linewidth=0.7)
plt.gca().set(xlabel="Draw", ylabel="Spectral radius")
plt.show()

# %% [markdown]
# ## Your turn
#
# Take several chains of $n$ draws each. Let $W$ be the mean of the chains' sample variances, and $V$ the sample variance of the chains' means. Then
#
# $$
# \hat R = \sqrt{\frac{n - 1}{n} + \frac{V}{W}} .
# $$
#
# It is close to 1 when the chains agree. This is its simplest form: the package also splits each chain in two, and works with ranks.


# %%
def r_hat(chains):
    """Return R-hat for an array with one row for each chain."""
    return ...


# %% tags=["solution"]
def r_hat(chains):
    n = chains.shape[1]
    W = chains.var(axis=1, ddof=1).mean()
    V = chains.mean(axis=1).var(ddof=1)
    return np.sqrt((n - 1) / n + V / W)


# %% [markdown]
# The next cell checks your function. If it is right, the cell applies it to the spectral radius and to every entry of $B$. The usual limit is 1.01.

# %%
if check("r_hat", r_hat):
    verdicts = pd.DataFrame(columns=["spectral radius", "worst entry of B"])
    for draws, fit in fits.items():
        entries = fit.posterior.B.values.reshape(4, draws, -1)
        worst = max(r_hat(entry) for entry in np.moveaxis(entries, 2, 0))
        verdicts.loc[draws] = r_hat(fit.spectral_radius.values), worst
    print(verdicts.round(3))

# %% [markdown]
# ## Go further
#
# **1.** Plot the four traces of the worst entry of $B$ at each length. At which length could you have seen the trouble by eye?

# %%
# Your work

# %% [markdown]
# **2.** Plant a mistake in the plain sampler of [chapter 5](../../notebooks/05_sampler.ipynb), such as a missing transpose. Does $\hat R$ catch it? What does?

# %%
# Your work

# %% [markdown] tags=["solution"]
# **What you should find.** At 250 draws the spectral radius passes the test, and the worst entry of $B$ still fails it.
# One well-behaved summary does not show that a sampler has converged. Nor does convergence show that its code is right.
