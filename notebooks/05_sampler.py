# ---
# jupyter:
#   lrmar:
#     needs: []
#     report: false
#     moved:
#       made-fast: "25_speed.ipynb#making-the-sampler-fast"
#       do-not-multiply-by-zeros: "25_speed.ipynb#do-not-multiply-by-zeros"
#       sum-over-months-once: "25_speed.ipynb#sum-over-months-once"
#       diagonalise-instead-of-inverting: "25_speed.ipynb#diagonalise-instead-of-inverting"
#       what-it-buys: "25_speed.ipynb#what-it-buys"
#       eq-5-1: "25_speed.ipynb#eq-25-1"
#       eq-5-2: "25_speed.ipynb#eq-25-2"
#       eq-5-3: "25_speed.ipynb#eq-25-3"
#       exercise-4-pencil-and-paper: "25_speed.ipynb#exercise-3-medium-pencil-and-paper"
#       exercise-5-interpretation: "#exercise-4-easy-interpretation"
# ---

# %% [markdown]
# # The sampler
#
# The last chapter ended with a list of distributions. How does that list become a program, and how do we know
# that the program is right?
#
# This chapter writes the Gibbs sampler in about forty lines, which follow the derivation step by step. That
# version is too slow for a real city, so the package has a much faster one, which is harder to read. We use
# the plain sampler to check the fast one.
#
# **What you will learn**
#
# - how to turn full conditionals into a working Gibbs sampler;
# - why a chain's first draws are discarded;
# - what Monte Carlo error is, and how it differs from the posterior's spread;
# - how to show that a fast program agrees with a plain one.
#
# You need [the derivation](04_derivation.ipynb). How the package gets its speed is the subject of
# [an appendix](25_speed.ipynb), on which no later chapter depends. All data here are simulated.

# %% tags=["parameters"]
months = 100
n_categories = 5
n_areas = 4
rank_a = 2
rank_b = 2
draws = 1500
burn = 200
seed = 0

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.linalg import cholesky, inv, norm
from scipy import stats

import lrmar
from lrmar import plots
from lrmar.model import conditionals
from lrmar.model.parallel import one_thread
from lrmar.notebook import claims, say, show, table

rng = np.random.default_rng(seed)

# %% [markdown]
# ## Written plainly
#
# The sampler is a case of *Markov chain Monte Carlo* (MCMC). It does not calculate the posterior. It produces
# a *chain* of random draws, each made from the one before, which in the long run visits every set of values
# as often as the posterior says it should. Whatever we want to know, such as the chance that robbery and
# burglary are linked, is then a matter of counting draws.
#
# We simulate a small city and remove its trend and season. We also fit it with the package now, to have
# something to compare with.

# %%
ranks = (rank_a, rank_b)
city = lrmar.simulate(months, n_categories, n_areas, ranks, seed=seed)
model = lrmar.Model(ranks)
fit = lrmar.fit(city.counts, model, draws, burn, seed=seed, progress=False)
Y = fit.departures.values

# %% [markdown]
# Half a sweep is the derivation, line for line. The first function whitens the data and forms the three
# matrices, just as the paper prints it. The second draws from a normal distribution, given its precision
# and shift. The third takes steps 1 to 4, from [(4.7)](04_derivation.ipynb#eq-4-7),
# [(4.8)](04_derivation.ipynb#eq-4-8) and [(4.9)](04_derivation.ipynb#eq-4-9).


# %%
def plain_products(Y, B, Sigma_B):
    W, identity = cholesky(inv(Sigma_B)), np.eye(len(Y) - 1)
    Y_tilde = np.hstack(Y[1:]) @ np.kron(identity, W)
    X_tilde = np.hstack(Y[:-1]) @ np.kron(identity, B.T @ W)
    n = Y_tilde.shape[1]
    return Y_tilde @ Y_tilde.T, Y_tilde @ X_tilde.T, X_tilde @ X_tilde.T, n


def draw_normal(precision, shift):
    covariance = inv(precision)
    mean = covariance @ shift.ravel(order="F")
    draw = mean + cholesky(covariance) @ rng.standard_normal(shift.size)
    return draw.reshape(shift.shape, order="F")


def plain_half(YY, YX, XX, n, L, Sigma):
    P = inv(Sigma)
    precision = np.eye(L.size) / 10 + np.kron(XX, L.T @ P @ L)
    Z = draw_normal(precision, L.T @ P @ YX)  # step 1
    L = draw_normal(np.kron(Z @ XX @ Z.T, P), P @ YX @ Z.T)  # step 2
    L, V = np.linalg.qr(L)  # step 3
    A = L @ V @ Z
    S = YY - YX @ A.T - A @ YX.T + A @ XX @ A.T
    scale = 2 * np.eye(len(A)) + S
    Sigma = stats.invwishart.rvs(2 + n, scale, random_state=rng)  # step 4
    return A, L, np.atleast_2d(Sigma)


# %% [markdown]
# A sweep calls them twice, the second time on the transposed data, and then rescales. The chain starts from
# identity matrices, which are surely wrong. Its first draws remember that, so we discard them as *burn-in*.


# %%
def plain_sampler(Y, ranks, sweeps):
    _, K, Q = Y.shape
    L_A, L_B = np.eye(K, ranks[0]), np.eye(Q, ranks[1])
    B, Sigma_A, Sigma_B = np.eye(Q), np.eye(K), np.eye(Q)
    for _ in range(sweeps):
        products = plain_products(Y, B, Sigma_B)
        A, L_A, Sigma_A = plain_half(*products, L_A, Sigma_A)
        products = plain_products(Y.mT, A, Sigma_A)
        B, L_B, Sigma_B = plain_half(*products, L_B, Sigma_B)
        c = np.sqrt(norm(B) / norm(A))  # step 9
        s = np.sqrt(norm(Sigma_B) / norm(Sigma_A))
        A, B, Sigma_A, Sigma_B = A * c, B / c, Sigma_A * s, Sigma_B / s
        yield A, B, Sigma_A, Sigma_B


with one_thread():
    chain = list(plain_sampler(Y, ranks, burn + draws))
plain = chain[burn:]

# %% tags=["hide-input"]
# The variance of the first series' innovation, which no rescaling changes.
variances = np.array([S_A[0, 0] * S_B[0, 0] for *_, S_A, S_B in chain])
fig, (trace, heap) = plt.subplots(
    1, 2, figsize=(8, 2.8), sharey=True, width_ratios=[4, 1]
)
trace.plot(np.arange(1, len(chain) + 1), variances, lw=0.5, color=plots.BLUE)
trace.axvspan(0, burn, color=plots.GREY, alpha=0.25, lw=0)
trace.set(xlabel="Sweep", ylabel="Variance of one innovation")
heap.hist(variances[burn:], 25, orientation="horizontal", color=plots.BLUE)
heap.set(xlabel="Draws kept")
show(
    fig,
    """A trace plot, on simulated data: the plain sampler's draws of the
    variance of the first category's innovation in the first area. The shaded
    sweeps are the burn-in. The histogram of the rest estimates the posterior
    distribution.""",
    "A chain of draws that fluctuates in a steady band, and its histogram.",
    number="5.1",
)

# %% [markdown]
# [Figure 5.1](#fig-5-1) follows one quantity along the chain. The draws never converge to a single value, and
# they are not meant to. It is their distribution that settles, and here it does so well within the burn-in.
#
# That is a complete sampler, and it is worth keeping. It is short enough to compare with the derivation by
# eye, so it can be the judge of anything cleverer. We do need something cleverer. The paper reports twenty
# minutes for one run of its sampler, and a careful study fits a model hundreds of times: to see whether chains
# agree, to test forecasts, and to see what the method finds in cities where there is nothing to find. The
# package [rearranges the arithmetic](25_speed.ipynb) so that a fit takes seconds.
#
# ## The two agree
#
# A faster program is useful only if it draws from the same posterior. The plain and the fast sampler use
# their random numbers differently, so their draws differ. Their *distributions* should not. We compare them
# on $B \otimes A$ and $\Sigma_B \otimes \Sigma_A$, which do not depend on conventions of scale or sign.
#
# How close is close enough? An average of draws has *Monte Carlo error*, because another seed would give
# another average. From $N$ independent draws, that error is $1/\sqrt N$ of the posterior's standard
# deviation, or 0.03 for a thousand. A chain's draws are not independent, and we shall take the worst of
# hundreds of entries, so a gap of 0.1 or 0.2 is no surprise. For a sense of what a real fault looks like, we
# also compare with our own draws after transposing $B$.


# %%
def kroneckers(As, Bs):
    return np.array(list(map(np.kron, Bs, As)))


def compare(x, y):
    return {
        "largest gap in means": np.max(abs(x.mean(0) - y.mean(0)) / y.std(0)),
        "median ratio of spreads": np.median(x.std(0) / y.std(0)),
    }


matrices = ["A", "B", "Sigma_A", "Sigma_B"]
ours = [np.array(x) for x in zip(*plain, strict=True)]
theirs = [np.concatenate(fit.posterior[name].values) for name in matrices]
pairs = {
    "Dynamics": (kroneckers(*ours[:2]), kroneckers(*theirs[:2])),
    "Covariance": (kroneckers(*ours[2:]), kroneckers(*theirs[2:])),
}
rows = {name: compare(*pair) for name, pair in pairs.items()}
faulty = compare(kroneckers(ours[0], ours[1].mT), pairs["Dynamics"][1])

with claims():
    for row in rows.values():
        assert row["largest gap in means"] < 0.4
        assert abs(row["median ratio of spreads"] - 1) < 0.1
    assert faulty["largest gap in means"] > 1

# %% tags=["hide-input"]
table(
    pd.DataFrame(rows | {"Dynamics, with B transposed": faulty}).T,
    ".2f",
    caption="""The plain sampler against the package, on simulated data. Gaps
    are in posterior standard deviations.""",
    number="5.1",
)
fig, axes = plt.subplots(1, 2, figsize=(8, 3.4))
titles = ["Posterior means", "Posterior standard deviations"]
for ax, summary, title in zip(axes, [np.mean, np.std], titles, strict=True):
    for name, colour in zip(pairs, [plots.BLUE, plots.INK], strict=True):
        x, y = (summary(each, axis=0).ravel() for each in pairs[name])
        ax.plot(x, y, ".", ms=4, color=colour, alpha=0.6, label=name)
    ax.axline((0, 0), slope=1, color=plots.GREY, lw=0.6, zorder=0)
    ax.set(title=title, xlabel="Plain sampler", ylabel="lrmar")
axes[0].legend()
show(
    fig,
    """Every entry of the two Kronecker products, on simulated data. The
    points leave the diagonal only by Monte Carlo error.""",
    "Two scatter plots of the fast against the plain sampler, on a diagonal.",
    number="5.2",
)

# %% [markdown]
# In [Table 5.1](#tab-5-1) the two samplers differ by a small fraction of a standard deviation, and the
# planted fault gives a far larger gap. [Figure 5.2](#fig-5-2) shows that they agree on the uncertainty
# as well as on the estimates. That matters as much: a sampler that understated the spread would report
# links between crimes that are not there.
#
# The package adds three things to Algorithm 1. It starts each chain from a perturbed maximum-likelihood
# estimate, which shortens the burn-in. It fixes the sign, since $(A, B)$ and $(-A, -B)$ are the same model
# and chains could not otherwise be pooled. And where the data never move in some direction, as with a
# category that is always zero, it sets the coefficients on that direction to zero instead of drawing them
# from the vague prior.
#
# Agreement shows that two programs compute the same thing. Whether that thing finds the truth is
# [the next question](06_checks.ipynb).
#
# ## Summary
#
# - A Gibbs sampler draws from each full conditional in turn. Ours takes about forty lines.
# - A chain's first draws depend on where it started, so we discard them as burn-in.
# - Monte Carlo error shrinks as we take more draws. The posterior's spread does not.
# - The package's fast sampler agrees with the plain one to within Monte Carlo error, by a test that a
#   transposed $B$ fails.
#
# ## Further reading
#
# [Gelfand and Smith (1990)](../book/bibliography.md#gelfand1990) brought the Gibbs sampler to statistics, and
# [Gelman et al. (2013)](../book/bibliography.md#gelman2013) cover it with burn-in and Monte Carlo error.
# [Geweke (2004)](../book/bibliography.md#geweke2004) gives a test of a sampler's code that needs no second
# program.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# `lrmar.fit` takes `workers`, the number of chains that run at once. Run a short fit twice with the same
# seed, on one worker and on two. Are the draws the same? Why should anyone care?

# %% tags=["solution"]
import warnings

with warnings.catch_warnings(action="ignore"):  # so few may not converge
    one, two = (
        lrmar.fit(city.counts, model, 700, 50, progress=False, workers=workers)
        for workers in (1, 2)
    )
with claims():
    assert one.posterior.identical(two.posterior)

# %% [markdown] tags=["solution"]
# They are identical, because each chain carries its own random stream, made from the seed. If chains shared
# one stream, the draws would depend on which happened to ask first, and a published result could not be
# repeated on a machine with more cores.

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# Measure the Monte Carlo error. Cut each of the package's chains into batches of 50 draws, and average each
# entry of $B \otimes A$ within each batch. How much do the batches' means vary, in posterior standard
# deviations? Compare that with $1/\sqrt{50}$, which independent draws would give.

# %% tags=["solution"]
entries = pairs["Dynamics"][1].reshape(*fit.posterior.A.shape[:2], -1)
whole = entries[:, : draws // 50 * 50]
batch_means = whole.reshape(-1, 50, entries.shape[-1]).mean(axis=1)
errors = batch_means.std(axis=0) / entries.std(axis=(0, 1))
typical = np.median(errors)

with claims():
    assert 50**-0.5 < typical < 0.5
say(f"""
For the median entry, the mean of 50 draws has an error of {typical:.2f}
posterior standard deviations, against {50**-0.5:.2f} for independent draws.
Each draw is made from the one before, so 50 of them are worth about
{typical**-2:.0f} independent ones. That number is their *effective sample
size*, which the next chapter uses to judge a chain.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (hard)
#
# `conditionals.draw_Sigma(scale, df, rng).matrix` is a draw from the inverse Wishart. Show by simulation that
# it has the right mean, $\Psi / (\nu - K - 1)$. Use few degrees of freedom, so that an error of one in $\nu$
# would show. Why would the same test tell you nothing at the $\nu$ of a real fit?
#
# <details><summary>Hint</summary>
#
# Take a $2 \times 2$ scale matrix and $\nu = 12$, and average ten thousand draws. By what fraction would the
# mean change if $\nu$ were 13? And if it went from 5,000 to 5,001?
#
# </details>

# %% tags=["solution"]
scale, df = np.array([[2.0, 0.8], [0.8, 1.0]]), 12
drawn = [conditionals.draw_Sigma(scale, df, rng).matrix for _ in range(10_000)]
error = norm(np.mean(drawn, axis=0) * (df - 3) - scale) / norm(scale)

with claims():
    assert error < 0.03
say(f"""
The sample mean is right to within 3%, where an error of one degree of freedom
would move it by about {1 / (df - 3):.0%}. With thousands of degrees of freedom
that error would be a few parts in ten thousand, too little to tell from the
simulation's noise. Test where mistakes are large.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (easy, interpretation)
#
# A colleague finds that the 90% interval for the effect of burglary on robbery runs from −0.02 to 0.10. "Now
# that the sampler is so fast," she says, "let us take a hundred times the draws. That will narrow the interval
# tenfold, and settle whether the effect is real." What will happen?

# %% [markdown] tags=["solution"]
# The interval will stay about where it is. More draws cut the Monte Carlo error, so its two ends will change
# less from seed to seed. Its width is the posterior's spread, which reflects how little the months can tell
# us, and only more data or stronger assumptions reduce that. Speed is better spent on checking the method.
