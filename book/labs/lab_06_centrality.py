# %% [markdown]
# # Lab 6: Is there a central crime?
#
# In any network, some node comes first. In this lab you find Toronto's most central category of crime, and then ask whether a city with
# nothing to find would have given as good a story. You need chapters [10](../../notebooks/10_networks.ipynb) and [12](../../notebooks/12_sensitivity.ipynb).

# %%
import lrmar
from lrmar.study.labs import check

counts = lrmar.load_toronto()

# %% [markdown]
# ## Look
#
# We compute each category's centrality in Toronto and in 50 placebo cities. Look only at Toronto's for now. Write a paragraph, as a
# criminologist might, on why the top category is central.

# %%
controls = lrmar.against_placebo(counts, lrmar.Model((2, 2)), cities=50)
centrality = controls.findings.category_centrality
real, placebos = centrality[0], centrality[1:]
real.to_series().sort_values(ascending=False).round(2)

# %% [markdown]
# ## Your turn
#
# If there were nothing to find, the real city would be one more placebo. Its *p-value* is therefore the share of all the cities, itself
# included, whose value is at least as large as its own.


# %%
def p_value(real, placebos):
    """Return the p-value of a number, given an array of the placebos'."""
    return ...


# %% tags=["solution"]
def p_value(real, placebos):
    return (1 + (placebos >= real).sum()) / (1 + len(placebos))


# %% [markdown]
# The next cell checks your function. If it is right, the cell tests the top category in two ways. The first compares it with the same category in
# each placebo. The second compares it with whichever category stands out most in each placebo.

# %%
if check("p_value", p_value):
    z = (centrality - centrality.mean("city")) / centrality.std("city")
    top = real.idxmax().item()
    itself, best = z.sel(category=top).values, z.max("category").values
    p_named = p_value(itself[0], itself[1:])
    p_best = p_value(itself[0], best[1:])
    print(f"{top}: p = {p_named:.2f}, or {p_best:.2f} as the best of ten")

# %% [markdown]
# ## Go further
#
# **1.** Which of the two p-values is the honest one, given how you chose the category? Use `controls.summary()` to see whether the groups of categories stand out.

# %%
# Your work

# %% [markdown]
# **2.** Repeat the lab on `lrmar.placebo(counts, 1)`, a simulated city with nothing to find. How good a paragraph could you have written about it?

# %%
# Your work

# %% [markdown] tags=["solution"]
# **What you should find.** Robbery outside comes first, and is more central than it is in nearly every placebo. But we picked it as the best of ten. Allowing for
# that, the p-value is several times larger, and the evidence is borderline. The groups of categories are no more distinct than a placebo's.
