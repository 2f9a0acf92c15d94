# ---
# jupyter:
#   lrmar:
#     needs: []
#     report: false
# ---

# %% [markdown]
# # The model
#
# Suppose burglary in one district runs high this month. What should we expect next month: of burglary
# there, of robbery there, of burglary next door? With hundreds of series there are hundreds of
# thousands of such questions, and only about two hundred months with which to answer them. This
# chapter makes two assumptions that bring the number within reach. Each of them decides some answers
# before any data are seen, so we also ask what each rules out.
#
# **What you will learn**
#
# - how a Kronecker product turns a huge vector autoregression into two small matrices;
# - what $A$ and $B$ each do to a shock, and when the shock dies out;
# - what low rank means, and what it throws away;
# - which quantities the data can identify, and which are conventions.
#
# You need matrix products, eigenvalues and the AR(1) model; [the primer](00_primer.ipynb) works a
# small case by hand. Everything here is invented or simulated, so no download is needed.

# %% tags=["parameters"]
n_categories = 28  # the paper's sizes, for counting parameters
n_areas = 22
rank_a = 11
rank_b = 5
seed = 0

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.linalg import matrix_power, norm

import lrmar
from lrmar import plots
from lrmar.notebook import claims, play, say, show, table

rng = np.random.default_rng(seed)

# %% [markdown]
# ## Everything depends on everything
#
# Let $Y_t$ be the $K \times Q$ table of [departures](02_trend.ipynb) in month $t$, with a row for each
# category and a column for each area. An entry of 0.1 says that reports ran about 10% above their
# trend and season. Let $\operatorname{vec} Y_t$ stack the columns into one long vector. The obvious
# model is a *vector autoregression*, which regresses each series on last month's values of them all:
#
# $$
# \operatorname{vec} Y_t = \Theta \operatorname{vec} Y_{t-1} + \varepsilon_t,
# \qquad \varepsilon_t \sim N(0, \Sigma). \tag{3.1}
# $$
#
# The vector $\varepsilon_t$ is the *innovation*: the part of this month that last month could not have
# told us. When we imagine one innovation and follow its consequences, we call it a *shock*.
#
# Both $\Theta$ and $\Sigma$ are $KQ \times KQ$. Each of the $KQ$ equations has $KQ$ coefficients, so
# with fewer months than series least squares fits the past perfectly and knows nothing of the future.
# Waiting does not help: Chicago would need half a century of months to have as many as it has series.
#
# But [(3.1)](#eq-3-1) has forgotten something that we know. To it, burglary in Englewood and burglary
# in Austin are two strangers in a list. It has lost the rows and columns of the table, and we can use
# them.
#
# ## First assumption: effects separate
#
# Suppose that the way categories lead one another is the same in every area, and the way areas lead one
# another is the same for every category. Then the effect of category $k'$ in area $q'$ on category $k$
# in area $q$ is a product of two numbers, one for the categories and one for the areas:
#
# $$
# y_{kqt} = \sum_{k'} \sum_{q'} a_{kk'}\, b_{qq'}\, y_{k'q',t-1} + e_{kqt}. \tag{3.2}
# $$
#
# In matrices this is the *bilinear autoregression*, which statisticians also call a *matrix
# autoregression* ([Chen et al., 2021](../book/bibliography.md#chen2021)):
#
# $$
# Y_t = A\, Y_{t-1} B^\top + E_t . \tag{3.3}
# $$
#
# $A$ mixes the rows of last month's table and $B$ mixes its columns. In both, **an effect runs from the
# column to the row**: $b_{qq'}$ is the effect of $q'$ on $q$. (The paper's text says the reverse for
# $B$; its equation says this.) "Effect" is shorthand. It means that one series helps to predict
# another, which it may do without causing it. Economists call this *Granger causality*.
#
# Take a toy city with two categories, and three areas in a line. Vandalism leads burglary, but not the
# reverse, and each area leads its neighbours. Put a shock of 1 into vandalism in the west, and let no
# other innovation arrive. Each month multiplies by $A$ on the left and $B^\top$ on the right, so after
# $h$ months a shock $E$ has become
#
# $$
# A^h E\, (B^\top)^h . \tag{3.4}
# $$

# %%
kinds, places = ["Vandalism", "Burglary"], ["West", "Centre", "East"]
A = np.array([[0.8, 0.0], [0.4, 0.5]])
B = np.array([[0.7, 0.2, 0.0], [0.2, 0.7, 0.2], [0.0, 0.2, 0.7]])

shock = np.array([[1.0, 0, 0], [0, 0, 0]])
frames = [shock]
for _ in range(3):
    frames.append(A @ frames[-1] @ B.T)

closed_form = matrix_power(A, 3) @ shock @ matrix_power(B.T, 3)
with claims():
    assert np.allclose(frames[3], closed_form)

# %% tags=["hide-input"]
fig, axes = plt.subplots(1, 4, figsize=(8, 1.8), sharey=True)
for month, (ax, frame) in enumerate(zip(axes, frames, strict=True)):
    ax.imshow(frame**0.5, plots.style.CHANGE, vmin=-1.2, vmax=1.2)
    for (row, column), value in np.ndenumerate(frame):
        ax.text(column, row, f"{value:.2f}", ha="center", va="center")
    ax.set_xticks(range(3), places)
    ax.set_yticks(range(2), kinds)
    ax.set_title(f"Month {month}")
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
show(
    fig,
    """An invented city. A shock to vandalism in the west reaches burglary through $A$ and the other
    areas through $B$, fading as it goes. It needs two months to reach the east.""",
    "Four small tables showing a shock spreading from one cell to the others over three months.",
    number="3.1",
)

# %% [markdown]
# In [Figure 3.1](#fig-3-1) the two matrices act at once. [Figure 3.2](#fig-3-2) takes them apart.
# Through $A$ alone, the shock moves between categories and never leaves its area. Through $B$ alone,
# it moves between areas and never changes category. Try three things.
#
# 1. Press **Play**, and watch burglary in the centre. Neither matrix reaches it alone.
# 2. Set the links between areas to 0. The shock stays at home, and still turns into burglary.
# 3. Make those links negative. A rise in the west now brings a fall next door, and a fall would bring
#    a rise. This is what *displacement*, crime moving rather than growing, would look like in $B$.

# %% tags=["hide-input"]
play(
    plots.shock_player(
        pd.DataFrame(A, kinds, kinds), pd.DataFrame(B, places, places)
    ),
    """What $A$ and $B$ each do to a shock in the invented city. Brown is a rise and teal a fall. The
    first two sliders multiply the entries off each matrix's diagonal.""",
    number="3.2",
)

# %% [markdown]
# ### It is still a vector autoregression
#
# The *Kronecker product* $B \otimes A$ is the large matrix made of the blocks $b_{qq'} A$. It holds
# every product in [(3.2)](#eq-3-2), in just the order that stacking needs:
#
# $$
# \operatorname{vec}(A Y B^\top) = (B \otimes A) \operatorname{vec} Y . \tag{3.5}
# $$
#
# So the bilinear model is [(3.1)](#eq-3-1) with $\Theta = B \otimes A$, and all that is known about
# vector autoregressions applies to it. The innovations are made separable in the same way:
#
# $$
# \Sigma = \Sigma_B \otimes \Sigma_A . \tag{3.6}
# $$
#
# The covariance of $e_{kqt}$ and $e_{k'q't}$ is then $(\Sigma_A)_{kk'} (\Sigma_B)_{qq'}$, and we say
# that $E_t$ is *matrix normal*. The four matrices answer four different questions.
#
# | | Between categories | Between areas |
# | --- | --- | --- |
# | What follows next month? | $A$ | $B$ |
# | Which innovations come in the same month? | $\Sigma_A$ | $\Sigma_B$ |
#
# We can check both products. `lrmar.simulate` runs [(3.3)](#eq-3-3). Given far more months than any
# city has, plain least squares on the stacked series should find $B \otimes A$ and
# $\Sigma_B \otimes \Sigma_A$, though it has been told nothing of rows and columns.


# %%
def vec(matrix):
    return matrix.ravel(order="F")


Y = rng.standard_normal((2, 3))
with claims():
    assert np.allclose(vec(A @ Y @ B.T), np.kron(B, A) @ vec(Y))

Sigma_A = np.array([[1.0, 0.5], [0.5, 1.0]]) / 10
Sigma_B = np.array([[1.0, 0.4, 0.0], [0.4, 1.0, 0.4], [0.0, 0.4, 1.0]]) / 10
city = lrmar.simulate(
    3000, A=A, B=B, Sigma_A=Sigma_A, Sigma_B=Sigma_B, seed=seed
)
stacked = np.array([vec(month) for month in city.departures.values])
Theta = np.linalg.lstsq(stacked[:-1], stacked[1:])[0].T
Sigma = np.cov((stacked[1:] - stacked[:-1] @ Theta.T).T)

worst = abs(Theta - np.kron(B, A)).max()
print(f"The worst of {Theta.size} coefficients is off by {worst:.2f}.")
with claims():
    assert worst < 0.08
    assert abs(Sigma - np.kron(Sigma_B, Sigma_A)).max() < 0.001

# %% [markdown]
# ### What separability rules out
#
# The saving is bought with a strong claim about crime: one $B$ serves every category. If drug dealing
# moves next door when it is pushed, while burglary spreads to the neighbours as it rises, no single
# $b_{qq'}$ can say both. The fit will report a compromise that may be true of neither. In the same
# way one $A$ serves the business district and the suburbs.
#
# Equation [(3.6)](#eq-3-6) makes a like claim about noise: an area that is twice as erratic as another
# in theft must be twice as erratic in homicide. Small counts are noisier on the log scale than large
# ones, so this is at best roughly true. [Chapter 9](09_residuals.ipynb) examines what the model leaves
# unexplained.
#
# ## Second assumption: a few channels carry the effects
#
# Perhaps next month does not depend on all $K$ categories separately, but on a few indices made from
# them: one of violence, say, and one of property crime. Write
#
# $$
# A = L_A Z_A, \qquad B = L_B Z_B, \tag{3.7}
# $$
#
# where $Z_A$ is $R_A \times K$ and $L_A$ is $K \times R_A$, and likewise for $B$. Each row of $Z_A$ is
# the recipe for one index, and the matching column of $L_A$ says which categories respond to it. The
# number of such channels, $R_A$, is the *rank* of $A$. The model becomes
#
# $$
# Y_t = L_A \,\bigl(Z_A Y_{t-1} Z_B^\top\bigr)\, L_B^\top + E_t . \tag{3.8}
# $$
#
# The $Z$'s squeeze last month into a small $R_A \times R_B$ table, and the $L$'s spread that table back
# over the city. Whatever does not survive the squeeze has no effect on next month.
#
# The two factors of a $K \times K$ matrix of rank $R$ hold $2KR$ numbers. But $R^2$ of them are idle,
# since $LZ = (LM)(M^{-1}Z)$ for any invertible $R \times R$ matrix $M$. That leaves $R(2K - R)$ free
# parameters. We add those of the two covariances, which are symmetric. (Strictly, two more are idle:
# [each pair of matrices shares one scale](#what-is-identified).)


# %%
def symmetric(n):
    return n * (n + 1) // 2


def bilinear(K, Q, R_A, R_B):
    effects = R_A * (2 * K - R_A) + R_B * (2 * Q - R_B)
    return effects + symmetric(K) + symmetric(Q)


K, Q = n_categories, n_areas
unrestricted = (K * Q) ** 2 + symmetric(K * Q)
separable, low_rank = bilinear(K, Q, K, Q), bilinear(K, Q, rank_a, rank_b)

with claims():
    assert separable == lrmar.parameter_count(K, Q)
    assert low_rank == lrmar.parameter_count(K, Q, (rank_a, rank_b))

# %% tags=["remove-input"]
sizes = {
    "Unrestricted": unrestricted,
    "Separable": separable,
    f"Separable, ranks ({rank_a}, {rank_b})": low_rank,
}
table(
    pd.Series(sizes).to_frame("Parameters"),
    caption=f"Parameters for {K} categories and {Q} areas, covariances included.",
    number="3.1",
)
say(f"""
Separability does nearly all the work in [Table 3.1](#tab-3-1): it divides the count by
{unrestricted / separable:,.0f}. Low rank takes off a further {1 - low_rank / separable:.0%}.
""")

# %% [markdown]
# ### What a rank throws away
#
# That last saving has a price, and the *singular value decomposition* shows it. It writes any matrix as
# a sum of channels, each a column $u_r$ times a row $v_r^\top$ of unit length, with weights
# $s_1 \ge s_2 \ge \dots \ge 0$ called the singular values:
#
# $$
# A = \sum_{r=1}^{K} s_r\, u_r v_r^\top, \qquad \lVert A \rVert^2 = \sum_{r=1}^{K} s_r^2 . \tag{3.9}
# $$
#
# Here $\lVert A \rVert$ is the *Frobenius norm*, the root of the sum of the squared entries. Keeping the
# first $R$ terms gives the matrix of rank $R$ that is nearest to $A$ in that norm
# ([Eckart and Young, 1936](../book/bibliography.md#eckart1936)). A fitted model weighs its errors by the
# data, so it will not land on exactly this matrix, but it faces the same shortage.
#
# Here are three invented cities with six categories. In the first, memory is *shared*: a bad month for
# any violent offence foretells a little more of all three, and likewise for property. In the second,
# each category remembers only itself. The third has its own memory and a little of the shared kind.


# %%
def truncated(matrix, rank):
    U, s, Vh = np.linalg.svd(matrix)
    return U[:, :rank] * s[:rank] @ Vh[:rank]


def share_kept(matrix, rank):
    return (norm(truncated(matrix, rank)) / norm(matrix)) ** 2


six = ["Assault", "Robbery", "Weapons", "Burglary", "Theft", "Vandalism"]
shared = np.kron(np.diag([0.3, 0.2]), np.ones((3, 3)))
own = np.diag([0.56, 0.52, 0.48, 0.54, 0.50, 0.46])
mixed = own + shared / 5

with claims():
    assert np.allclose(truncated(shared, 2), shared)
    assert share_kept(own, 2) < 0.4
    assert truncated(mixed, 2)[0, 1] > 4 * mixed[0, 1]
    assert truncated(mixed, 2)[0, 0] < 0.6 * mixed[0, 0]

# %% tags=["hide-input"]
cities = {
    "Own and shared memory": mixed,
    "Shared memory only": shared,
    "Own memory only": own,
}
play(
    plots.rank_player(
        {name: pd.DataFrame(x, six, six) for name, x in cities.items()}, rank=2
    ),
    """What a rank throws away, in three invented versions of $A$. Effects run from column to row; blue
    is positive and red negative. The two lower tables add up to the true matrix.""",
    number="3.3",
)

# %% [markdown]
# Choose each matrix in [Figure 3.3](#fig-3-3), and move the rank. Shared memory is what low rank was
# made for: two channels reproduce it exactly. Own memory is the worst case. A diagonal matrix looks like
# the simplest of all, yet it has *full* rank, because each series needs a channel to itself. At rank 2,
# four of the six categories are left with no memory.
#
# The mixed city holds the warning. At rank 2, assault's memory of itself falls by nearly half, and the
# effect of robbery on assault more than quadruples. The channel cannot keep a series' memory without
# lending it to the others in the group. A reader of the truncated matrix would find strong links
# between offences, where the truth is mostly that each persists. Keep that in mind when you
# [read the estimates](11_dynamics.ipynb). [Chapter 7](07_ranks.ipynb) chooses the ranks, and
# [chapter 14](14_adaptive.ipynb) gives the diagonal parameters of its own.
#
# ## What is identified
#
# A quantity is *identified* if enough data would settle its value. The likelihood depends on the
# parameters only through $B \otimes A$ and $\Sigma_B \otimes \Sigma_A$, so different parameters with the
# same products fit any data equally well. There are three ways to change them unnoticed.

# %%
L, Z = np.linalg.qr(A)
M = rng.standard_normal((2, 2))

with claims():
    assert np.allclose(np.kron(B / 3, 3 * A), np.kron(B, A))  # scale
    assert np.allclose(np.kron(-B, -A), np.kron(B, A))  # sign
    assert np.allclose((L @ M) @ (np.linalg.inv(M) @ Z), A)  # mixing channels

# %% [markdown]
# Forecasts are the same whichever we pick. But to print $A$, or to average many estimates of it, we need
# conventions.
#
# | Freedom | Convention |
# | --- | --- |
# | $(cA,\ B/c)$ | $A$ and $B$ have the same Frobenius norm. |
# | $(-A,\ -B)$ | Each draw takes the sign nearer to the maximum-likelihood $B$, whose trace is made positive. |
# | $(c\Sigma_A,\ \Sigma_B/c)$ | $\Sigma_A$ and $\Sigma_B$ have the same norm. |
# | $(LM,\ M^{-1}Z)$ | $L$ has orthonormal columns, and we report only the product $LZ$. |
#
# The paper fixes the scales but not the sign. With one run of the sampler that seldom matters. With
# several, two runs of opposite sign would average to zero. The package scales even the truth of a
# simulation in this way, so that it can be compared with a fit:

# %%
c = np.sqrt(norm(B) / norm(A))
with claims():
    assert np.allclose(city.truth.A, c * A) and np.allclose(
        city.truth.B, B / c
    )
print(f"We wrote {A[1, 0]:.2f}, and the package reports {c * A[1, 0]:.2f}.")

# %% [markdown]
# A single entry of $A$ therefore means little alone, and cannot be compared between cities with
# different numbers of areas. Products $a_{kk'} b_{qq'}$, ratios within a matrix and correlations mean the
# same under any convention. Nor should a channel be given a name such as "violence" from the fitted
# $Z$: another $M$ would tell another story with the same $A$.
#
# ## When does a shock die out?
#
# By [(3.4)](#eq-3-4), the fate of a shock depends on the powers of $A$ and $B$. In the long run the
# powers of a matrix grow or shrink at the rate of its *spectral radius* $\rho$, the largest absolute
# value of its eigenvalues. The eigenvalues of $B \otimes A$ are all the products of an eigenvalue of $A$
# with one of $B$. So every shock dies out, and the model is *stationary*, when
#
# $$
# \rho(B \otimes A) = \rho(A)\,\rho(B) < 1 . \tag{3.10}
# $$
#
# Either radius alone may exceed 1, as the freedom of scale shows. The product plays the part of the
# coefficient in an AR(1): the slowest shock is multiplied by it each month. Return to
# [Figure 3.2](#fig-3-2) and double the links between areas. No entry of $A$ or $B$ reaches 1, yet the
# areas feed one another faster than they forget.

# %% tags=["hide-input"]
fig, axes = plt.subplots(1, 3, figsize=(8, 2.3), sharey=True)
for ax, persistence in zip(axes, [0.2, 0.7, 0.97], strict=True):
    single = lrmar.simulate(120, 1, 1, persistence=persistence, seed=seed)
    ax.plot(single.departures.values.ravel(), color=plots.INK, lw=0.8)
    ax.axhline(0, color=plots.GREY, lw=0.6)
    ax.set(title=f"Spectral radius {persistence}", xlabel="Month")
axes[0].set_ylabel("Departure")
show(
    fig,
    """One simulated series, with the same innovations in each panel. As the spectral radius nears 1,
    shocks pile up into long waves.""",
    "Three simulated series, from jagged to slowly wandering, as the spectral radius grows.",
    number="3.4",
)

# %% tags=["remove-cell"]
doubled = 2 * B - np.diag(np.diag(B))
with claims():
    assert (
        doubled.max() < 1 < abs(np.linalg.eigvals(np.kron(doubled, A))).max()
    )
    assert frames[1][0, 2] == 0 < frames[2][0, 2]
    assert np.isclose(np.diag(truncated(own, 2)), 0).sum() == 4
    assert truncated(mixed, 2)[0, 0] > 0.4 * mixed[0, 0]

# %% [markdown]
# The last panel of [Figure 3.4](#fig-3-4) has no trend, but anyone shown a few years of it would see one,
# and might credit a policy. The confusion also runs the other way. If the baseline misses a real, lasting
# change, the model can explain the long wave that is left only by a radius near 1. So a large
# estimate may say more about the baseline than about how crime feeds on itself.
#
# ## Summary
#
# - The matrix autoregression $Y_t = A Y_{t-1} B^\top + E_t$ is a vector autoregression with
#   $\Theta = B \otimes A$. $A$ carries a shock between categories, and $B$ between areas.
# - Separability removes almost all the parameters. It assumes that all categories share one geography.
# - Low rank removes some more. It suits memory that series share, but cannot express a plain diagonal,
#   and can turn a series' own memory into links with others.
# - Only the two Kronecker products are identified. Scales, the sign and the channels are conventions.
# - Shocks die out when $\rho(A)\,\rho(B) < 1$.
#
# ## Further reading
#
# The model is that of [Zens et al. (2025)](../book/bibliography.md#zens2025).
# [Chen et al. (2021)](../book/bibliography.md#chen2021) study the matrix autoregression at full rank,
# and [Hoff (2015)](../book/bibliography.md#hoff2015) gives a Bayesian treatment for arrays of any order.
# [Izenman (1975)](../book/bibliography.md#izenman1975) is the source for regression with a matrix of
# low rank. For stationarity and the algebra of $\operatorname{vec}$, see
# [Lütkepohl (2005)](../book/bibliography.md#lutkepohl2005); for more on Kronecker products,
# [Van Loan (2000)](../book/bibliography.md#vanloan2000).
# [Guerette and Bowers (2009)](../book/bibliography.md#guerette2009) review the evidence on displacement.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# In the toy city, what is the effect of vandalism in the west on burglary in the centre a month later?
# Find it as a product of two entries, and again inside `np.kron(B, A)`.

# %% tags=["solution"]
# Counting from 0, cell (k, q) sits at position k + 2q of the stacked vector.
effect = A[1, 0] * B[1, 0]
with claims():
    assert np.isclose(effect, np.kron(B, A)[1 + 2 * 1, 0 + 2 * 0])
say(f"""
The effect is {A[1, 0]} × {B[1, 0]} = {effect:.2f}. A month with vandalism in
the west 10% above its baseline foretells about {effect / 10:.1%} more burglary
in the centre.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# Is the toy city stationary? Check [(3.10)](#eq-3-10) with `np.linalg.eigvals`, and find how many months
# the slowest shock takes to halve.


# %% tags=["solution"]
def radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


rho = radius(A) * radius(B)
with claims():
    assert np.isclose(rho, radius(np.kron(B, A))) and rho < 1
half_life = np.log(0.5) / np.log(rho)  # solves rho ** h = 0.5
say(f"""
Yes. Both sides of the equation are {rho:.3f}, which is below 1, and the
slowest shock halves in {half_life:.1f} months.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (hard)
#
# Suppose every series remembers only itself, so that $A$ and $B$ are multiples of the identity. What
# share of $\lVert B \otimes A \rVert^2$ can a model with the paper's ranks, `rank_a` and `rank_b`, capture
# at best? Work it out from the singular values, then check it with `truncated`.
#
# <details><summary>Hint</summary>
#
# The singular values of a Kronecker product are all the products of those of its factors. How many are not zero
# when the factors have ranks $R_A$ and $R_B$?
#
# </details>

# %% tags=["solution"]
best = np.kron(truncated(np.eye(Q), rank_b), truncated(np.eye(K), rank_a))
share = rank_a * rank_b / (K * Q)
with claims():
    assert np.isclose(norm(best) ** 2 / (K * Q), share)
say(f"""
All $KQ$ singular values are equal and the model can keep $R_A R_B$ of them, a
share of {share:.1%}. Low rank suits persistence that series *share*, not
persistence that each has alone.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (medium, pencil and paper)
#
# In some city, a shock of 1 to vandalism in the west is followed a month later by 0.6 of vandalism in
# the west, 0.3 of burglary in the west, and 0.1 of vandalism in the east. If the bilinear model holds,
# what must happen to burglary in the east? Can you recover $a_{11}$ from these numbers?

# %% [markdown] tags=["solution"]
# Number vandalism and the west 1, and burglary and the east 2. By [(3.2)](#eq-3-2),
# $a_{11} b_{11} = 0.6$, $a_{21} b_{11} = 0.3$ and $a_{11} b_{21} = 0.1$. Then
#
# $$
# a_{21} b_{21} = \frac{(a_{21} b_{11})(a_{11} b_{21})}{a_{11} b_{11}} = \frac{0.3 \times 0.1}{0.6} = 0.05 .
# $$
#
# Burglary in the east must rise by 0.05: it is half of vandalism there because it is half of vandalism
# in the west. The model has no freedom left to say otherwise. And $a_{11}$ cannot be recovered, since
# doubling $A$ and halving $B$ gives the same four products.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (medium, interpretation)
#
# An analyst fits the model to six categories with $R_A = 2$. She finds that the effect of robbery on
# assault is nearly as large as that of assault on itself, and concludes that preventing robberies would
# prevent assaults. Give two reasons for doubt, and one check that she could make with the same data.

# %% [markdown] tags=["solution"]
# First, the rank may have made the link. The mixed city of [Figure 3.3](#fig-3-3) gives just this
# pattern at rank 2, although its true link is a small fraction of assault's own memory. She can check by
# raising the rank, or by giving each category a free diagonal entry, and seeing whether the link shrinks.
#
# Second, even a link that survives is only a prediction. A feud or a change in recording that lifts both
# offences for some months would produce it, and preventing robberies would then do nothing for assault.
# The fit supports "robbery helps to forecast assault" at most.
