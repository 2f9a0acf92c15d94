# ---
# jupyter:
#   lrmar:
#     needs: []
#     report: false
# ---

# %% [markdown]
# # The sampler
#
# The paper reports twenty minutes for one run of its sampler. That is fine once. But a careful study does
# not fit a model once. We want several chains, to see whether they agree; 24 forecast windows for each of a
# dozen models; and scores of simulated cities, to see what the method finds when there is nothing to find.
# At twenty minutes a fit, those checks take days, and checks that take days get skipped.
#
# So can the same algorithm be made fast enough to be doubted properly? This chapter writes the sampler
# plainly, finds where the time goes, and removes nearly all of it without changing the distribution of the
# draws.
#
# **What you will learn**
#
# - how to turn full conditionals into a working Gibbs sampler;
# - how to make a sweep's cost independent of the number of months;
# - how to draw from a Kronecker-structured normal without forming the product;
# - how to show that a fast program agrees with a plain one.
#
# You need [the derivation](04_derivation.ipynb). If you care more for crime than for computing, read the
# first section and the last, and skip "Made fast". All data here are simulated.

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
import time

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.linalg import cholesky, eigh, inv, norm
from scipy import stats

import lrmar
from lrmar import plots
from lrmar.model import conditionals, fast
from lrmar.model.moments import Direct, Products
from lrmar.model.parallel import one_thread
from lrmar.notebook import claims, say, show, source, table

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
    plain = list(plain_sampler(Y, ranks, burn + draws))[burn:]

# %% [markdown]
# That is a complete sampler, and it is worth keeping. It is short enough to compare with the derivation by
# eye, so it can be the judge of anything cleverer. Now give it a city the size of the paper's.


# %% tags=["nbval-ignore-output"]
def seconds(work, repeats=1):
    with one_thread():
        began = time.process_time()
        for _ in range(repeats):
            work()
        return (time.process_time() - began) / repeats


big = lrmar.simulate(228, 28, 22, (11, 5), seed=seed).departures.values
plain_sweep = seconds(lambda: next(plain_sampler(big, (11, 5), 1)))
minutes = 4000 * plain_sweep / 60
print(f"{plain_sweep:.1f} s a sweep, or {minutes:.0f} minutes for 4,000")

# %% [markdown]
# ## Made fast
#
# The rule is to find what costs most, mend that, and look again. It takes three rounds, and each uses a
# piece of the model's structure that the plain code ignores.
#
# ### Do not multiply by zeros
#
# The first culprit is `np.kron(identity, W)`. With 227 months and 22 areas it has 25 million entries, and
# over 99% of them are zero. It is good notation and a bad program, for all it says is "multiply each month
# by $W$". So let us do that. Since $W W^\top = P$, where $P$ is now $\Sigma_B^{-1}$, we do not even need the
# square root:
#
# $$
# \begin{aligned}
# S_{yy} &= \textstyle\sum_t Y_t\, P\, Y_t^\top, \\
# S_{yx} &= \textstyle\sum_t Y_t\, (P B)\, Y_{t-1}^\top, \\
# S_{xx} &= \textstyle\sum_t Y_{t-1} (B^\top P B)\, Y_{t-1}^\top .
# \end{aligned} \tag{5.1}
# $$

# %%
A, B, Sigma_A, Sigma_B = plain[-1]
YY, YX, XX, n = plain_products(Y, B, Sigma_B)

with claims():
    assert np.allclose(YX, (Y[1:] @ inv(Sigma_B) @ B @ Y[:-1].mT).sum(axis=0))

# %% [markdown]
# ### Sum over months once
#
# Every sweep still reads all the data, although the data never change. Only the parameters do. Could we do
# the sum over months before the parameters are known? Write out one entry of [(5.1)](#eq-5-1), and swap the
# order of summation:
#
# $$
# (S_{yx})_{kl} = \sum_{q, r} (PB)_{qr} \underbrace{\sum_t y_{kqt}\, y_{lr,t-1}}_{M_{kl,qr}} . \tag{5.2}
# $$
#
# $M$ holds no parameters. It is the table of how each series went with each other series a month earlier:
# burglary here with last month's robbery there. Compute it once, as a $K^2 \times Q^2$ array, and $S_{yx}$ is
# a single matrix–vector product ever after, however many months there are. The $B$ step uses the same array,
# transposed.

# %%
_, K, Q = Y.shape
M = np.einsum("tkq,tlr->klqr", Y[1:], Y[:-1]).reshape(K * K, Q * Q)

YX_A = (M @ (inv(Sigma_B) @ B).ravel()).reshape(K, K)
YX_B = (M.T @ (inv(Sigma_A) @ A).ravel()).reshape(Q, Q)
with claims():
    assert np.allclose(YX_A, YX)
    assert np.allclose(YX_B, plain_products(Y.mT, A, Sigma_A)[1])

stored = fast.moments(Y[1:], Y[:-1])  # the package's version
with claims():
    assert np.allclose(stored.products(0, B, inv(Sigma_B))[:3], (YY, YX, XX))

# %% [markdown]
# $S_{yy}$ and $S_{xx}$ have arrays of their own, which are symmetric and pack into about a quarter of the
# space. We have traded time for memory, and the trade is not always good. All three arrays grow as
# $K^2 Q^2$, so for a very large city, or very few months, the package goes back to
# [(5.1)](#eq-5-1) (Exercise 2).
#
# ### Diagonalise instead of inverting
#
# Now the dearest line is the draw of $Z$. At the paper's ranks $Z$ has $11 \times 28 = 308$ entries, and
# `draw_normal` inverts a $308 \times 308$ matrix. The work of an inverse grows as the cube of its size, so
# two small ones are far cheaper than one large.
#
# The precision is $I/10 + S_{xx} \otimes H$, with $H = L^\top \Sigma_A^{-1} L$. Without the $I/10$ we could
# invert it factor by factor. Eigenvectors get round that, because the identity matrix looks the same along
# any axes. Decompose the two small factors as $H = U \operatorname{diag}(u)\, U^\top$ and
# $S_{xx} = V \operatorname{diag}(v)\, V^\top$. Then $V \otimes U$ diagonalises the whole precision. In other
# words, the entries of $U^\top Z V$ are *independent*, with
#
# $$
# (U^\top Z V)_{ij} \sim N\!\left(\frac{(U^\top b\, V)_{ij}}{\lambda_{ij}},\ \frac{1}{\lambda_{ij}}\right),
# \qquad \lambda_{ij} = \tfrac1{10} + u_i v_j , \tag{5.3}
# $$
#
# where $b = L^\top \Sigma_A^{-1} S_{yx}$ is the shift. One large problem has become many copies of the
# primer's smallest. We rotate, draw each number by itself, and rotate back.

# %%
L, P = np.linalg.svd(A)[0][:, :rank_a], inv(Sigma_A)
H, shift = L.T @ P @ L, L.T @ P @ YX


def quick_Z(noise):
    (u, U), (v, V) = eigh(H), eigh(XX)
    precision = 1 / 10 + np.outer(u, v)
    mean = U.T @ shift @ V / precision
    return U @ (mean + U.T @ noise @ V / np.sqrt(precision)) @ V.T


noise = rng.standard_normal((rank_a, K))
p = Products(YY, YX, XX, n)  # the package's record of these four
Sigma = conditionals.Covariance.from_precision(P)  # holds P, and a root of Σ
with claims():
    assert np.allclose(
        quick_Z(noise), conditionals.draw_Z(p, L, Sigma, 10, noise)
    )

# %% [markdown]
# So the package does what these lines do. But are they right? Random functions are awkward to test, since
# a histogram of ten thousand draws would hide an error of one per cent. The remedy is to hand the noise in
# as an argument, as we have. Zero noise then returns the mean. And since the draw is linear in the noise,
# feeding in unit vectors reveals a square root of the covariance, column by column. The test is exact.

# %%
units = np.eye(L.size).reshape(-1, rank_a, K)
mean = quick_Z(0 * noise).ravel(order="F")
root = np.column_stack([quick_Z(e).ravel(order="F") - mean for e in units])

dense = inv(np.eye(L.size) / 10 + np.kron(XX, H))
with claims():
    assert np.allclose(mean, dense @ shift.ravel(order="F"))
    assert np.allclose(root @ root.T, dense)

# %% [markdown]
# $L$ is easier still, because its prior is flat. Its precision is a single Kronecker product, so Cholesky
# factors of the two parts are enough. For $\Sigma_A$ there is Bartlett's construction, which makes a Wishart
# matrix from a triangle of normal and chi-squared numbers. It gives $\Sigma_A^{-1}$ and a square root of
# $\Sigma_A$ together, so nothing is inverted afterwards. Here is the package's own code. `Inverse(C)` stands
# for $C^{-1}$ without forming it: multiplying by it solves a triangular system.

# %% tags=["remove-input"]
source(conditionals.draw_L, conditionals.inverse_wishart)

# %% [markdown]
# Cholesky factors are much cheaper than eigenvectors, so the package tries them for $Z$ too. It replaces the
# log prior by its tangent plane at the previous value $Z_0$. A plane adds to the shift and not to the
# precision, which is again a single Kronecker product.

# %% tags=["remove-input"]
source(conditionals.propose_Z)

# %% [markdown]
# That is a draw under the wrong prior. The plane lies above the true log prior by
# $\lVert Z - Z_0 \rVert^2 / 20$, so we keep the draw with probability
# $\exp(-\lVert Z - Z_0 \rVert^2 / 20)$, and otherwise try again. This is *rejection sampling*, and what it
# keeps has exactly the right distribution. A vague prior seldom rejects. If it keeps doing so, the package
# falls back on [(5.3)](#eq-5-3).
#
# ### What it buys
#
# We time one sweep at the paper's size as each idea is added.

# %% tags=["nbval-ignore-output"]
sampler = fast.Sampler(big, lrmar.Model((11, 5)), compiled=False)
state = sampler.run(sampler.start(np.random.default_rng(seed)), 20)[0]


def plain_draws_with(data):
    for mode, own, other in [(0, state.a, state.b), (1, state.b, state.a)]:
        products = data.products(mode, other.A, other.Sigma.precision)
        plain_half(*products, own.L, own.Sigma.matrix)


direct = Direct(big[1:], big[:-1])  # forms the products by (5.1)
stored = fast.moments(big[1:], big[:-1])  # and this by (5.2)
costs = {
    "As printed": plain_sweep,
    "No multiplying by zeros": seconds(lambda: plain_draws_with(direct), 10),
    "Months summed once": seconds(lambda: plain_draws_with(stored), 10),
    "No Kronecker products": seconds(lambda: sampler.run(state, 300)) / 300,
}

# %% tags=["hide-input", "nbval-ignore-output"]
ms = 1000 * pd.Series(costs)
fig, ax = plt.subplots(figsize=(7, 2))
ax.plot(ms, range(4), "o", color=plots.BLUE)
for place, cost in enumerate(ms):
    ax.annotate(
        f"{cost:,.{int(cost < 100)}f} ms",
        (cost, place),
        (7, 0),
        textcoords="offset points",
        va="center",
    )
ax.set_yticks(range(4), ms.index, size=9)
plots.plain_log(ax)
ax.set(
    xlabel="Milliseconds a sweep (log scale)",
    xlim=(ms.min() / 2, ms.max() * 4),
    ylim=(3.5, -0.5),
)
ax.grid(color="#E8E8E8", lw=0.6)
show(
    fig,
    f"""Processor time for one sweep on simulated data of the paper's size:
    about {round(ms.iloc[0] / ms.iloc[-1], -2):,.0f} times less in all. This
    was timed while the book was being built; the
    [performance page](../book/benchmarks.md) measures it more carefully.""",
    "Four dots on a log axis, falling to about a millisecond a sweep.",
    number="5.1",
)

# %% [markdown]
# Notice in [Figure 5.1](#fig-5-1) that summing the months once seems to gain little. It removed one large
# cost while another remained, and only when the inverses go too do we see what both were worth.
#
# The last row includes one liberty. Much of what is left is the time taken to read $M$ from memory, so the
# package keeps it in *single precision*: seven digits instead of sixteen, in half the space. That changes the
# three matrices by about one part in a million, far less than a posterior's spread. Where one category or area
# is nearly a mix of the others, such errors would be magnified, and it keeps all the digits.
#
# Most of the rest is the cost of calling small routines from Python. For a long job the package records one
# sweep as a list of matrix operations, and has compiled code play the list, which is
# [about three times quicker again](../book/guide_python.md#the-first-fit). None of this is part of the
# method, and it lives apart, in `lrmar.model.fast`.
#
# ## The two agree
#
# We have tested the pieces, but pieces can be wired together wrongly. The plain and the fast sampler use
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
# planted fault stands well clear of that. [Figure 5.2](#fig-5-2) shows that they agree on the uncertainty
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
# - The plain sampler is about forty lines, and spends its time multiplying by zeros.
# - Second moments, computed once, let a sweep do without the months.
# - Factors of two small matrices replace one large inverse.
# - A draw that takes its noise as an argument can be tested exactly.
# - The fast sampler agrees with the plain one to within Monte Carlo error, by a test that a transposed $B$
#   fails.
#
# ## Further reading
#
# [Gelfand and Smith (1990)](../book/bibliography.md#gelfand1990) brought the Gibbs sampler to statistics, and
# [Gelman et al. (2013)](../book/bibliography.md#gelman2013) cover it with rejection sampling and Monte Carlo
# error. [Van Loan (2000)](../book/bibliography.md#vanloan2000) surveys computing with Kronecker products
# without forming them. [Geweke (2004)](../book/bibliography.md#geweke2004) gives a test of a sampler's code
# that needs no second program.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# `lrmar.fit` takes `workers`, the number of chains that run at once. Run a short fit twice with the same
# seed, on one worker and on two. Are the draws the same? Why should anyone care?

# %% tags=["solution"]
import warnings

with warnings.catch_warnings(action="ignore"):  # so few cannot converge
    one, two = (
        lrmar.fit(city.counts, model, 50, 0, progress=False, workers=workers)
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
# $M$ takes $8K^2Q^2$ bytes, and the data take $8TKQ$. One product costs $K^2Q^2$ multiplications by
# [(5.2)](#eq-5-2), and $TKQ(K + Q)$ by [(5.1)](#eq-5-1). Compare them for 28 categories and 228 months as the
# areas go from 22 districts to 77 neighbourhoods to 800 census tracts. When would you stop storing $M$?

# %% tags=["solution"]
areas = pd.Index([22, 77, 800], name="areas")
series = 28 * areas
sizes = {
    "M, in MB": 8e-6 * series**2,
    "data, in MB": 8e-6 * 228 * series,
    "times fewer multiplications": 228 * (28 + areas) / series,
}
table(pd.DataFrame(sizes, areas), ",.0f")

# %% [markdown] tags=["solution"]
# Storing $M$ saves arithmetic at all three sizes, but at 800 tracts it takes 4 GB, all of which must be read
# twice in every sweep. It is memory that decides: store it for districts and neighbourhoods, and not for
# tracts.

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (hard)
#
# `conditionals.draw_Sigma(scale, df, rng).matrix` is a draw from the inverse Wishart. Show by simulation that
# it has the right mean, $\Psi / (\nu - K - 1)$. Use few degrees of freedom, so that an error of one in $\nu$
# would show. Why would the same test tell you nothing at the $\nu$ of a real fit?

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
# ### Exercise 4 (pencil and paper)
#
# Let $H = 2$, a single number, and $S_{xx} = \begin{pmatrix} 5 & 4 \\ 4 & 5 \end{pmatrix}$, whose
# eigenvectors are $(1, 1)/\sqrt2$ and $(1, -1)/\sqrt2$. Then $Z = (z_1, z_2)$ holds the effects of two
# categories that tend to move together. Use [(5.3)](#eq-5-3) to find the variances of $z_1 + z_2$ and
# $z_1 - z_2$.

# %% [markdown] tags=["solution"]
# The eigenvalues are 9 and 1. So $(z_1 + z_2)/\sqrt2$ has precision $0.1 + 2 \times 9 = 18.1$, and
# $(z_1 - z_2)/\sqrt2$ has precision $0.1 + 2 \times 1 = 2.1$. The variances of the sum and the difference are
# $2/18.1 = 0.11$ and $2/2.1 = 0.95$. When two crimes rise and fall together, the data tell us their combined
# effect well, and say little about which of them is responsible.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (interpretation)
#
# A colleague finds that the 90% interval for the effect of burglary on robbery runs from −0.02 to 0.10. "Now
# that the sampler is so fast," she says, "let us take a hundred times the draws. That will narrow the interval
# tenfold, and settle whether the effect is real." What will happen?

# %% [markdown] tags=["solution"]
# The interval will stay about where it is. More draws cut the Monte Carlo error, so its two ends will change
# less from seed to seed. Its width is the posterior's spread, which reflects how little the months can tell
# us, and only more data or stronger assumptions reduce that. Speed is better spent on checking the method.
