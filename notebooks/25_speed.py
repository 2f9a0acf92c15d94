# ---
# jupyter:
#   lrmar:
#     needs: []
#     report: false
# ---

# %% [markdown]
# # Making the sampler fast
#
# The paper reports twenty minutes for one run of its sampler, and [our plain version](05_sampler.ipynb) is no
# quicker. At that speed, the checks in this book would take days, and checks that take days get skipped.
#
# Can the same algorithm run in seconds? The way to find out is to look for what costs most, mend that, and
# look again. It takes three rounds, and each uses a piece of the model's structure that the plain code ignores.
# None of them changes the distribution of the draws.
#
# **What you will learn**
#
# - how to make a sweep's cost independent of the number of months;
# - how to draw from a Kronecker-structured normal without forming the product;
# - how to test a random function exactly.
#
# You need [the derivation](04_derivation.ipynb) and [the sampler](05_sampler.ipynb). No chapter depends on this
# appendix. All data here are simulated.

# %% tags=["parameters"]
months = 100
n_categories = 5
n_areas = 4
rank_a = 2
rank_b = 2
seed = 0

# %%
import time

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.linalg import cholesky, eigh, inv
from scipy import stats

import lrmar
from lrmar import plots
from lrmar.model import conditionals, fast
from lrmar.model.moments import Direct, Products
from lrmar.model.parallel import one_thread
from lrmar.notebook import claims, show, source, table

rng = np.random.default_rng(seed)

# %% [markdown]
# We start from a small simulated city, and from the plain sampler's three functions, unchanged.

# %%
ranks = (rank_a, rank_b)
city = lrmar.simulate(months, n_categories, n_areas, ranks, seed=seed)
Y = city.departures.values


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
# ## Do not multiply by zeros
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
# \end{aligned} \tag{25.1}
# $$

# %%
A, B = city.truth.A.values, city.truth.B.values
Sigma_A, Sigma_B = city.truth.Sigma_A.values, city.truth.Sigma_B.values
YY, YX, XX, n = plain_products(Y, B, Sigma_B)

with claims():
    assert np.allclose(YX, (Y[1:] @ inv(Sigma_B) @ B @ Y[:-1].mT).sum(axis=0))

# %% [markdown]
# ## Sum over months once
#
# Every sweep still reads all the data, although the data never change. Only the parameters do. Could we do
# the sum over months before the parameters are known? Write out one entry of [(25.1)](#eq-25-1), and swap the
# order of summation:
#
# $$
# (S_{yx})_{kl} = \sum_{q, r} (PB)_{qr} \underbrace{\sum_t y_{kqt}\, y_{lr,t-1}}_{M_{kl,qr}} . \tag{25.2}
# $$
#
# $M$ holds no parameters. It is the table of how each series went with each other series a month earlier:
# burglary here with last month's robbery there. Compute it once, as a $K^2 \times Q^2$ array, and $S_{yx}$ is
# a single matrix–vector product ever after, however many months there are. The $B$ step uses the same array,
# transposed. With the like arrays for $S_{yy}$ and $S_{xx}$, $M$ is a *sufficient statistic*: the likelihood
# depends on the data only through them.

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
# [(25.1)](#eq-25-1) (Exercise 2).
#
# ## Diagonalise instead of inverting
#
# Now the slowest line is the draw of $Z$. At the paper's ranks $Z$ has $11 \times 28 = 308$ entries, and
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
# \qquad \lambda_{ij} = \tfrac1{10} + u_i v_j , \tag{25.3}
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
# falls back on [(25.3)](#eq-25-3).
#
# ## What it buys
#
# We time one sweep at the paper's size as each idea is added.


# %% tags=["nbval-ignore-output"]
def seconds(work, repeats=1):
    with one_thread():
        began = time.process_time()
        for _ in range(repeats):
            work()
        return (time.process_time() - began) / repeats


big = lrmar.simulate(228, 28, 22, (11, 5), seed=seed).departures.values
sampler = fast.Sampler(big, lrmar.Model((11, 5)), compiled=False)
state = sampler.run(sampler.start(np.random.default_rng(seed)), 20)[0]
sides = [(0, state.a, state.b), (1, state.b, state.a)]


def plain_sweep_with(products):
    for mode, own, other in sides:
        found = products(mode, other.A, other.Sigma.precision)
        plain_half(*found, own.L, own.Sigma.matrix)


def as_printed(mode, B, precision):
    return plain_products(big.mT if mode else big, B, inv(precision))


direct = Direct(big[1:], big[:-1]).products  # by (25.1)
stored = fast.moments(big[1:], big[:-1]).products  # by (25.2)
costs = {
    "As printed": seconds(lambda: plain_sweep_with(as_printed)),
    "No multiplying by zeros": seconds(lambda: plain_sweep_with(direct), 10),
    "Months summed once": seconds(lambda: plain_sweep_with(stored), 10),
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
    number="25.1",
)

# %% [markdown]
# Notice in [Figure 25.1](#fig-25-1) that summing the months once seems to gain little. It removed one large
# cost while another remained, and only when the inverses go too do we see what both were worth.
#
# The last row includes one approximation. Much of what is left is the time taken to read $M$ from memory, so the
# package keeps it in *single precision*: seven digits instead of sixteen, in half the space. That changes the
# three matrices by about one part in a million, far less than a posterior's spread. Where one category or area
# is nearly a mix of the others, such errors would be magnified, and it keeps all the digits.
#
# Most of the rest is the cost of calling small routines from Python. For all but short jobs, the package records one
# sweep as a list of matrix operations, and has compiled code play the list, which is
# [about three times quicker again](../book/guide_python.md#the-first-fit). None of this is part of the
# method, and it lives apart, in `lrmar.model.fast`.
#
# ## Summary
#
# - The plain sampler spends most of its time multiplying by zeros.
# - Second moments are sufficient statistics. Computed once, they let a sweep do without the months.
# - Factors of two small matrices replace one large inverse.
# - A draw that takes its noise as an argument can be tested exactly.
#
# ## Further reading
#
# [Van Loan (2000)](../book/bibliography.md#vanloan2000) surveys computing with Kronecker products without
# forming them. [Gelman et al. (2013)](../book/bibliography.md#gelman2013) cover sufficient statistics and
# rejection sampling.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# Store $S_{xx}$ as we stored $S_{yx}$. Which array takes the place of $M$, and which vector does it multiply?
# Check your answer against `XX`.

# %% tags=["solution"]
M_xx = np.einsum("tkq,tlr->klqr", Y[:-1], Y[:-1]).reshape(K * K, Q * Q)
vector = (B.T @ inv(Sigma_B) @ B).ravel()
with claims():
    assert np.allclose((M_xx @ vector).reshape(K, K), XX)

# %% [markdown] tags=["solution"]
# The array holds the sums of products of two series in the same month, over every month but the last. By
# [(25.1)](#eq-25-1), it multiplies the entries of $B^\top P B$.

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# $M$ takes $8K^2Q^2$ bytes, and the data take $8TKQ$. One product costs $K^2Q^2$ multiplications by
# [(25.2)](#eq-25-2), and $TKQ(K + Q)$ by [(25.1)](#eq-25-1). Compare them for 28 categories and 228 months as the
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
# ### Exercise 3 (medium, pencil and paper)
#
# Let $H = 2$, a single number, and $S_{xx} = \begin{pmatrix} 5 & 4 \\ 4 & 5 \end{pmatrix}$, whose
# eigenvectors are $(1, 1)/\sqrt2$ and $(1, -1)/\sqrt2$. Then $Z = (z_1, z_2)$ holds the effects of two
# categories that tend to move together. Use [(25.3)](#eq-25-3) to find the variances of $z_1 + z_2$ and
# $z_1 - z_2$.

# %% [markdown] tags=["solution"]
# The eigenvalues are 9 and 1. So $(z_1 + z_2)/\sqrt2$ has precision $0.1 + 2 \times 9 = 18.1$, and
# $(z_1 - z_2)/\sqrt2$ has precision $0.1 + 2 \times 1 = 2.1$. The variances of the sum and the difference are
# $2/18.1 = 0.11$ and $2/2.1 = 0.95$. When two crimes rise and fall together, the data tell us their combined
# effect well, and say little about which of them is responsible.

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (hard)
#
# Test `conditionals.draw_L` exactly, as we tested the draw of $Z$. With $G = Z S_{xx} Z^\top$, $L$ should have
# mean $S_{yx} Z^\top G^{-1}$, and its entries, stacked by columns, should have covariance
# $G^{-1} \otimes \Sigma_A$.
#
# <details><summary>Hint</summary>
#
# Any $Z$ of full rank will do. Call `draw_L(p, Z, Sigma, noise)` with zero noise, and then with each matrix of
# $L$'s shape that has a single one in it. The differences are the columns of a square root of the covariance.
#
# </details>

# %% tags=["solution"]
Z = quick_Z(noise)
G = Z @ XX @ Z.T
centre = conditionals.draw_L(p, Z, Sigma, np.zeros((K, rank_a)))
moves = [
    (conditionals.draw_L(p, Z, Sigma, e) - centre).ravel(order="F")
    for e in np.eye(K * rank_a).reshape(-1, K, rank_a)
]
root = np.column_stack(moves)
with claims():
    assert np.allclose(centre, YX @ Z.T @ inv(G))
    assert np.allclose(root @ root.T, np.kron(inv(G), Sigma_A))

# %% [markdown] tags=["solution"]
# Both agree to rounding error. A normal distribution is fixed by its mean and covariance, so this checks the
# whole distribution, and no simulation was needed.
