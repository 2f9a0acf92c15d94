# ---
# jupyter:
#   lrmar:
#     needs: []
#     report: false
# ---

# %% [markdown]
# # The derivation
#
# We have a model. How do we learn its four matrices from the data? Their posterior has no closed form,
# because the unknowns multiply one another: in $A\,Y_{t-1} B^\top$, what the data say about $A$ depends on
# what we believe about $B$.
#
# But imagine that a colleague handed you everything about the areas, both $B$ and $\Sigma_B$. You could
# apply them to the data yourself, and what was left would be a textbook regression for the categories. Hand
# her your answer, and she has a textbook regression for the areas. A *Gibbs sampler* is that exchange,
# repeated. It visits the unknowns in turn, and draws each from its *full conditional*: its distribution
# given the data and the latest values of all the others. This chapter finds those distributions.
#
# **What you will learn**
#
# - how fixing $B$ and $\Sigma_B$ turns the model into a multivariate regression;
# - how to derive the full conditionals of $Z$, $L$ and $\Sigma$;
# - how to check a derivation numerically, so that a slip cannot hide;
# - in what sense the paper's algorithm is not quite a Gibbs sampler.
#
# You need [the model](03_model.ipynb), and the one-series Gibbs sampler of [the primer](00_primer.ipynb).
# Each formula here is one of the primer's with matrices in the place of numbers. All data are simulated.

# %% tags=["parameters"]
K = 4  # categories; keep K and Q different, so that a wrong transpose fails
Q = 3  # areas
T = 12  # months
R = 2  # the rank of A
seed = 0

# %%
import matplotlib.pyplot as plt
import numpy as np
from numpy.linalg import cholesky, inv, slogdet, solve
from scipy import stats

from lrmar import plots
from lrmar.notebook import claims, say, show

rng = np.random.default_rng(seed)

# %% [markdown]
# ## A test bench
#
# Matrix algebra is easy to get nearly right. A sampler with one misplaced transpose still runs, still
# settles down, and still draws a handsome network of crimes. So we shall check every step as we take it.
#
# An identity holds for any values, which means that we can test it on random matrices small enough for
# brute force. They should have no accidental symmetry. If the covariances were diagonal, or if $K$ equalled
# $Q$, several wrong formulas would pass.


# %%
def vec(matrix):
    return matrix.ravel(order="F")


def random_covariance(size):
    root = rng.standard_normal((size, size))
    return root @ root.T + np.eye(size)


def check(claim, left, right):
    with claims():
        assert np.allclose(left, right), claim
    print("checked:", claim)


Y = rng.standard_normal((T, K, Q))
L, Z = rng.standard_normal((K, R)), rng.standard_normal((R, K))
A, B = L @ Z, rng.standard_normal((Q, Q))
Sigma_A, Sigma_B = random_covariance(K), random_covariance(Q)

# %% [markdown]
# Three facts about the Kronecker product do all the work. The first turns a sandwich of matrices into a
# matrix times a vector. The other two say that products and inverses can be taken factor by factor.
#
# $$
# \begin{aligned}
# \operatorname{vec}(M X N) &= (N^\top \otimes M) \operatorname{vec} X \\
# (M \otimes N)(U \otimes V) &= MU \otimes NV \\
# (M \otimes N)^{-1} &= M^{-1} \otimes N^{-1}
# \end{aligned} \tag{4.1}
# $$

# %%
Sigma = np.kron(Sigma_B, Sigma_A)

check("vec", vec(A @ Y[0] @ B), np.kron(B.T, A) @ vec(Y[0]))
check("product", np.kron(B, A) @ Sigma, np.kron(B @ Sigma_B, A @ Sigma_A))
check("inverse", inv(Sigma), np.kron(inv(Sigma_B), inv(Sigma_A)))

# %% [markdown]
# We also need a referee. Ours is the likelihood written the slow way, as the vector autoregression of
# [(3.1)](03_model.ipynb#eq-3-1): stack each month into one long vector, subtract its prediction, and ask
# SciPy for the normal density of what remains. It takes $Y_1$ as given. It uses none of the algebra that
# follows, so it cannot share our mistakes.


# %%
def log_likelihood(A, B, Sigma_A, Sigma_B):
    errors = [vec(Y[t]) - np.kron(B, A) @ vec(Y[t - 1]) for t in range(1, T)]
    density = stats.multivariate_normal(cov=np.kron(Sigma_B, Sigma_A))
    return density.logpdf(errors).sum()


# %% [markdown]
# ## The priors
#
# Recall that $A = LZ$. The $R$ rows of $Z$ boil last month's categories down to $R$ indices, and $L$ says
# how each category responds to each index. [Zens et al. (2025)](../book/bibliography.md#zens2025) choose
# vague priors that are *conjugate*: each full conditional stays in a family from which we can draw
# directly. The $B$ side has the same ones.
#
# | Unknown | Prior |
# | --- | --- |
# | each entry of $Z$ | $N(0, 10)$, independently |
# | $L$ | flat |
# | $\Sigma_A$ | inverse Wishart, with 2 degrees of freedom and scale $2I$ |
#
# A variance of 10 is very wide for coefficients that must mostly lie between −1 and 1 if crime is not to
# explode. The *inverse Wishart* is a distribution over covariance matrices. Think of its degrees of freedom
# as a number of imagined observations, and of its scale as their sum of squares and products. Here we
# imagine two, and will soon have thousands of real ones.
#
# The last two priors are *improper*: they do not integrate to one. We come back to that at the end.
#
# ## Step one: make it a regression
#
# Fix $B$ and $\Sigma_B$. Then $Y_{t-1} B^\top$ is known, and each area's column of $Y_t$ is $A$ times a
# known column, plus an innovation. That is almost a regression with $Q$ observations a month. The trouble
# is that they are not independent. A hot month lifts assaults in every district at once, and if we counted
# 22 districts as 22 separate pieces of evidence we should be far too sure of ourselves.
#
# Since we know $\Sigma_B$, we can undo that correlation. This is called *whitening*. Take any $W$ with
# $W W^\top = \Sigma_B^{-1}$, and multiply the model by it from the right:
#
# $$
# Y_t W = A\, (Y_{t-1} B^\top W) + E_t W . \tag{4.2}
# $$
#
# $A$ multiplies from the left, so it is untouched. By [(4.1)](#eq-4-1) the new innovation has covariance
# $(W^\top \Sigma_B W) \otimes \Sigma_A = I \otimes \Sigma_A$. Its columns are no longer real areas but
# mixtures of them, chosen so as to be independent. The usual choice of $W$ is the *Cholesky factor*, the
# one that is lower triangular with a positive diagonal.

# %%
W = cholesky(inv(Sigma_B))
whiten = np.kron(W.T, np.eye(K))  # vec(E W) = whiten @ vec(E)

check(
    "independent columns",
    whiten @ Sigma @ whiten.T,
    np.kron(np.eye(Q), Sigma_A),
)

# %% [markdown]
# The paper writes $\Sigma_B^{-1/2}$ for $W$. Beware: some languages return the upper Cholesky factor,
# which is $W^\top$. With that, every shape still fits and the answer is wrong (Exercise 1).
#
# Now put the months side by side:
#
# $$
# \begin{aligned}
# \tilde Y &= [\,Y_2 W, \dots, Y_T W\,], \\
# \tilde X &= [\,Y_1 B^\top W, \dots, Y_{T-1} B^\top W\,].
# \end{aligned} \tag{4.3}
# $$
#
# Then $\tilde Y = A \tilde X + \tilde E$ is a regression with $n = (T-1)Q$ independent columns, each with
# covariance $\Sigma_A$. Its log-likelihood, up to terms without $A$ or $\Sigma_A$, is
#
# $$
# \ell = -\tfrac{n}{2} \log\lvert\Sigma_A\rvert - \tfrac12 \operatorname{tr}\bigl(\Sigma_A^{-1} S\bigr),
# \tag{4.4}
# $$
#
# where $S = (\tilde Y - A\tilde X)(\tilde Y - A\tilde X)^\top$ holds the residuals' sums of squares and
# products, and the *trace*, $\operatorname{tr}$, is the sum of a matrix's diagonal. Multiply $S$ out, and
# the data appear only through three $K \times K$ matrices, $S_{yy} = \tilde Y \tilde Y^\top$,
# $S_{yx} = \tilde Y \tilde X^\top$ and $S_{xx} = \tilde X \tilde X^\top$:
#
# $$
# S = S_{yy} - S_{yx} A^\top - A S_{yx}^\top + A S_{xx} A^\top . \tag{4.5}
# $$

# %%
Y_tilde, X_tilde = np.hstack(Y[1:] @ W), np.hstack(Y[:-1] @ B.T @ W)
YY, YX, XX = Y_tilde @ Y_tilde.T, Y_tilde @ X_tilde.T, X_tilde @ X_tilde.T
n, P = (T - 1) * Q, inv(Sigma_A)

S = YY - YX @ A.T - A @ YX.T + A @ XX @ A.T
ell = -n / 2 * slogdet(Sigma_A)[1] - np.trace(P @ S) / 2
rest = -(T - 1) * K / 2 * slogdet(2 * np.pi * Sigma_B)[1]

check("the likelihood", ell + rest, log_likelihood(A, B, Sigma_A, Sigma_B))

# %% [markdown]
# These three are the primer's $\sum y_t^2$, $\sum y_t x_t$ and $\sum x_t^2$. Whatever eighteen years of
# reports can tell us about the categories is in them, a fact that [an appendix](25_speed.ipynb)
# turns into speed.
#
# ## The conditional of $Z$
#
# The method is always the same, and it is the matrix form of completing the square. If a log density is
#
# $$
# -\tfrac12 z^\top \Lambda z + z^\top b + \text{constant}, \tag{4.6}
# $$
#
# then $z$ is normal, with *precision* (inverse covariance) $\Lambda$ and mean $\Lambda^{-1} b$. We call $b$
# the *shift*. There is nothing to integrate: we only have to sort terms by their degree in $z$, and read
# off $\Lambda$ and $b$.
#
# So put $A = LZ$ into [(4.4)](#eq-4-4) and [(4.5)](#eq-4-5), and let $z = \operatorname{vec} Z$ and
# $P = \Sigma_A^{-1}$. Traces become vectors through
# $\operatorname{tr}(M^\top N) = (\operatorname{vec} M)^\top \operatorname{vec} N$, and a trace is unchanged
# when its last factor moves to the front. The two middle terms of $S$ give the linear term,
#
# $$
# \operatorname{tr}(P L Z S_{yx}^\top) = z^\top \operatorname{vec}(L^\top P S_{yx}).
# $$
#
# The last term of $S$ gives the quadratic one. By the first of our three facts, it is $-\tfrac12$ times
#
# $$
# \operatorname{tr}(Z^\top L^\top P L\, Z S_{xx}) = z^\top (S_{xx} \otimes L^\top P L)\, z .
# $$
#
# The prior adds $-z^\top z / 20$. Therefore
#
# $$
# \begin{aligned}
# \operatorname{vec} Z \mid \text{rest} &\sim N\bigl(\Lambda_Z^{-1} b_Z,\ \Lambda_Z^{-1}\bigr), \\
# \Lambda_Z &= \tfrac{1}{10} I + S_{xx} \otimes L^\top P L, \\
# b_Z &= \operatorname{vec}(L^\top P S_{yx}).
# \end{aligned} \tag{4.7}
# $$
#
# As in the primer, the precision is the prior's plus the data's. The data's has two factors. $S_{xx}$ says
# that we learn about a category's effects when that category has moved a lot. $L^\top P L$ says that we
# learn about an index when the categories that respond to it have little noise.
#
# How do we check a whole distribution? A full conditional is the joint density divided by a constant. So the
# two log densities must differ by the same amount wherever we evaluate them. We try twenty random places.


# %%
def check_conditional(claim, log_conditional, log_joint, points):
    gaps = np.array([log_joint(x) - log_conditional(x) for x in points])
    check(claim, gaps - gaps[0], 0)


def normal(precision, shift):
    mean, covariance = solve(precision, shift), inv(precision)
    density = stats.multivariate_normal(mean, covariance)
    return lambda matrix: density.logpdf(vec(matrix))


def joint_in_Z(Z):
    return log_likelihood(L @ Z, B, Sigma_A, Sigma_B) - np.sum(Z**2) / 20


precision_Z = np.eye(R * K) / 10 + np.kron(XX, L.T @ P @ L)
shift_Z = vec(L.T @ P @ YX)

points = rng.standard_normal((20, R, K))
check_conditional("Z", normal(precision_Z, shift_Z), joint_in_Z, points)

# %% [markdown]
# A check is worth something only if it can fail. Let us make a likely slip on purpose, and write the two
# factors of the Kronecker product in the wrong order. The result has the right shape, and is a perfectly
# good precision matrix.

# %%
slip = np.eye(R * K) / 10 + np.kron(L.T @ P @ L, XX)
gaps = [joint_in_Z(x) - normal(slip, shift_Z)(x) for x in points]

with claims():
    assert np.ptp(gaps) > 1
print(f"With the slip, the differences span {np.ptp(gaps):,.0f}, not 0.")

# %% tags=["hide-input"]
centre = solve(precision_Z, shift_Z).reshape(R, K, order="F")
steps = np.linspace(-4, 4, 33) / np.sqrt(precision_Z[0, 0])
fine = np.linspace(steps[0], steps[-1], 200)
corner = np.eye(1, R * K).reshape(R, K)


def along_the_line(log_density, steps):
    values = np.array([log_density(centre + x * corner) for x in steps])
    density = np.exp(values - values.max())
    return centre[0, 0] + steps, density / np.trapezoid(density, steps)


fig, ax = plt.subplots(figsize=(6, 2.6))
derived = along_the_line(normal(precision_Z, shift_Z), fine)
ax.plot(*derived, color=plots.BLUE, label="Derived normal")
brute = along_the_line(joint_in_Z, steps)
ax.plot(*brute, "o", ms=3.5, color=plots.INK, label="Likelihood × prior")
ax.set(
    xlabel="First entry of Z, the others held at their means",
    ylabel="Density",
)
ax.legend()
show(
    fig,
    """The check by eye, on simulated data. The joint density, scaled to
    integrate to one along a line, is the normal that we derived.""",
    "A bell curve with dots from the brute-force posterior lying on it.",
    number="4.1",
)

# %% [markdown]
# [Figure 4.1](#fig-4-1) shows the correct formula along one line through the space of $Z$. The dots know
# nothing of our algebra. They come from the referee and the prior alone.
#
# ## The conditional of $L$
#
# Now hold $Z$ fixed, and sort by degree in $l = \operatorname{vec} L$. The indices $Z \tilde X$ are known,
# so this is an ordinary regression of $\tilde Y$ on $R$ regressors. With $G = Z S_{xx} Z^\top$, the two
# terms are
#
# $$
# \begin{aligned}
# \operatorname{tr}(P L Z S_{yx}^\top) &= l^\top \operatorname{vec}(P S_{yx} Z^\top), \\
# \operatorname{tr}(L^\top P L\, G) &= l^\top (G \otimes P)\, l .
# \end{aligned}
# $$
#
# The flat prior adds nothing, so the precision is a pure Kronecker product, which we can invert factor by
# factor. $P$ cancels from the mean, leaving least squares:
#
# $$
# \operatorname{vec} L \mid \text{rest} \sim
# N\bigl(\operatorname{vec}(S_{yx} Z^\top G^{-1}),\ G^{-1} \otimes \Sigma_A\bigr). \tag{4.8}
# $$

# %%
G = Z @ XX @ Z.T
precision_L, shift_L = np.kron(G, P), vec(P @ YX @ Z.T)

check("least squares", solve(precision_L, shift_L), vec(YX @ Z.T @ inv(G)))
check_conditional(
    "L",
    normal(precision_L, shift_L),
    lambda L: log_likelihood(L @ Z, B, Sigma_A, Sigma_B),
    rng.standard_normal((20, K, R)),
)

# %% [markdown]
# The flat prior has a price. If some index hardly moves, $G$ is nearly singular, $G^{-1}$ is huge, and
# nothing holds $L$ back. That is how a rank too high for the data shows itself: not as an error message,
# but as coefficients that wander.
#
# ## The conditional of $\Sigma_A$
#
# An inverse Wishart with $\nu$ degrees of freedom and scale $\Psi$ has log density
#
# $$
# -\tfrac{\nu + K + 1}{2} \log\lvert\Sigma_A\rvert - \tfrac12 \operatorname{tr}(\Sigma_A^{-1} \Psi)
# $$
#
# plus a constant, and its mean is $\Psi / (\nu - K - 1)$. That log density has the shape of
# [(4.4)](#eq-4-4). Adding the two adds $n$ to $\nu$ and $S$ to $\Psi$, so the real observations simply join
# the imagined ones:
#
# $$
# \Sigma_A \mid \text{rest} \sim \text{IW}\bigl(2 + (T-1)Q,\ 2I + S\bigr). \tag{4.9}
# $$


# %%
def log_prior(Sigma):
    return -(2 + len(Sigma) + 1) / 2 * slogdet(Sigma)[1] - np.trace(inv(Sigma))


check_conditional(
    "Sigma_A",
    stats.invwishart(2 + n, 2 * np.eye(K) + S).logpdf,
    lambda Sigma: log_likelihood(A, B, Sigma, Sigma_B) + log_prior(Sigma),
    [random_covariance(K) for _ in range(20)],
)

# %% [markdown]
# Notice that $n$ is $(T-1)Q$, not $T-1$. Every area is another look at how categories covary. With 214
# months and 22 districts, a covariance between 28 categories is estimated from 4,686 columns. That is why
# the model can be fitted with fewer months than series.
#
# It is also an assumption doing the work of data. The model takes burglary and theft to move together in
# the same way downtown as in the suburbs. If they do not, the posterior will still be narrow, around an
# average that may describe neither (Exercise 5).
#
# ## The $B$ side comes free
#
# Transpose the model: $Y_t^\top = B\, Y_{t-1}^\top A^\top + E_t^\top$. It has the same form, with the roles
# of categories and areas exchanged. So the same three formulas serve, with $n = (T-1)K$, and a program
# needs each of them only once. "By symmetry" is a favourite hiding place for mistakes, so we check this too.

# %%
W_A = cholesky(inv(Sigma_A))
Y_B, X_B = np.hstack(Y[1:].mT @ W_A), np.hstack(Y[:-1].mT @ A.T @ W_A)
XX_B, YX_B, residual = X_B @ X_B.T, Y_B @ X_B.T, Y_B - B @ X_B
L_B, Z_B = rng.standard_normal((Q, 2)), rng.standard_normal((2, Q))
P_B = inv(Sigma_B)

precision = np.eye(2 * Q) / 10 + np.kron(XX_B, L_B.T @ P_B @ L_B)
check_conditional(
    "Z_B",
    normal(precision, vec(L_B.T @ P_B @ YX_B)),
    lambda Z: log_likelihood(A, L_B @ Z, Sigma_A, Sigma_B) - np.sum(Z**2) / 20,
    rng.standard_normal((20, 2, Q)),
)
check_conditional(
    "L_B",
    normal(np.kron(Z_B @ XX_B @ Z_B.T, P_B), vec(P_B @ YX_B @ Z_B.T)),
    lambda L: log_likelihood(A, L @ Z_B, Sigma_A, Sigma_B),
    rng.standard_normal((20, Q, 2)),
)
scale = 2 * np.eye(Q) + residual @ residual.T
check_conditional(
    "Sigma_B",
    stats.invwishart(2 + (T - 1) * K, scale).logpdf,
    lambda Sigma: log_likelihood(A, B, Sigma_A, Sigma) + log_prior(Sigma),
    [random_covariance(Q) for _ in range(20)],
)

# %% [markdown]
# ## The algorithm
#
# The paper's Algorithm 1 strings these draws together. One pass through its nine steps is a *sweep*.
#
# | Steps | What happens |
# | --- | --- |
# | 1, 2 | Draw $Z_A$ from [(4.7)](#eq-4-7), then $L_A$ from [(4.8)](#eq-4-8). |
# | 3 | Factor $L_A = UV$, where $V$ is triangular and $U$ is *orthonormal*: its columns are perpendicular, and of length one. Replace $L_A$ by $U$ and $Z_A$ by $V Z_A$. |
# | 4 | Draw $\Sigma_A$ from [(4.9)](#eq-4-9). |
# | 5 to 8 | The same for $B$. |
# | 9 | Rescale $A$ against $B$, and $\Sigma_A$ against $\Sigma_B$, so that each pair has equal norms. |
#
# Steps 3, 7 and 9 draw nothing. They are there because the data cannot tell $L$ and $Z$ from $2L$ and
# $Z/2$, or $A$ and $B$ from $2A$ and $B/2$. Left alone, a chain would drift in those directions, and an
# average of its draws of $A$ would mean nothing. The tidying leaves the likelihood as it was.

# %%
U, V = np.linalg.qr(L)
before = log_likelihood(A, B, Sigma_A, Sigma_B)

check("step 3", log_likelihood(U @ (V @ Z), B, Sigma_A, Sigma_B), before)
check("step 9", log_likelihood(3 * A, B / 3, 5 * Sigma_A, Sigma_B / 5), before)

old, new = -np.sum(Z**2) / 20, -np.sum((V @ Z) ** 2) / 20
with claims():
    assert not np.isclose(old, new)
print(f"but the log prior of Z goes from {old:.2f} to {new:.2f}")

# %% [markdown]
# It does not leave the *prior* as it was. Each draw is from an exact conditional, but the tidying moves the
# chain to points of different prior density, and two of the priors are improper. So Algorithm 1 is not an
# exact Gibbs sampler for any stated posterior, and the theorem that such a sampler converges to the right
# answer does not cover it.
#
# With thousands of columns in each regression the priors carry very little weight, and we may hope that
# this does not matter. We implement the algorithm as published, and [test that hope](06_checks.ipynb).
#
# ## Summary
#
# - Whitening by the other side's covariance gives an ordinary multivariate regression, in which every area
#   adds an observation for every month.
# - $Z$ and $L$ are conditionally normal, and $\Sigma$ is conditionally inverse Wishart. All three see the
#   data only through $S_{yy}$, $S_{yx}$ and $S_{xx}$, and one set of formulas serves both sides.
# - A conditional is right if its log density differs from the joint one by a constant. That test caught the
#   slip that we planted.
# - The paper's tidying steps keep the likelihood and change the prior, so its sampler needs testing by
#   simulation.
#
# ## Further reading
#
# [Casella and George (1992)](../book/bibliography.md#casella1992) explain on tiny cases why a Gibbs sampler
# works. [Hoff (2009)](../book/bibliography.md#hoff2009) derives the normal and inverse-Wishart conditionals
# at a gentle pace, and [Hoff (2015)](../book/bibliography.md#hoff2015) carries them to bilinear models, with
# the rescaling step. For the algebra of Kronecker products, see
# [Van Loan (2000)](../book/bibliography.md#vanloan2000).

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# Use `W.T` in place of `W`. How far from the identity is $W^\top \Sigma_B W$, the covariance between
# columns? Would you have noticed with a diagonal $\Sigma_B$?


# %% tags=["solution"]
def error_of_the_slip(Sigma):
    wrong = cholesky(inv(Sigma)).T
    return np.abs(wrong.T @ Sigma @ wrong - np.eye(Q)).max()


full = error_of_the_slip(Sigma_B)
diagonal = error_of_the_slip(np.diag(np.diag(Sigma_B)))
with claims():
    assert full > 0.01 and np.isclose(diagonal, 0)
say(f"""
An entry is off by as much as {full:.2f}, so the columns are not independent.
With a diagonal covariance you would have seen nothing: its Cholesky factor is
its own transpose, and the wrong formula is exactly right.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# Derive the conditional of a full-rank $A$ whose entries have independent $N(0, 10)$ priors, and check it.

# %% tags=["solution"]
check_conditional(
    "A",
    normal(np.eye(K * K) / 10 + np.kron(XX, P), vec(P @ YX)),
    lambda A: log_likelihood(A, B, Sigma_A, Sigma_B) - np.sum(A**2) / 20,
    rng.standard_normal((20, K, K)),
)

# %% [markdown] tags=["solution"]
# It is [(4.7)](#eq-4-7) with $L = I$: normal, with precision $I/10 + S_{xx} \otimes P$ and shift
# $\operatorname{vec}(P S_{yx})$. At full rank, then, steps 2 and 3 can be left out, and the package does so.

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (hard)
#
# Let $A = \operatorname{diag}(d) + LZ$, with independent $N(0, 1)$ priors on the entries of $d$. Derive
# the conditional of $d$, and check it. (The [adaptive model](14_adaptive.ipynb) needs it.)
#
# <details><summary>Hint</summary>
#
# Put $A = D + LZ$ into the log-likelihood, and keep the terms in $D$. For a diagonal $D$ and symmetric $P$ and $S$,
# $\operatorname{tr}(D P D S) = \sum_{ij} d_i d_j P_{ij} S_{ij}$.
#
# </details>


# %% tags=["solution"]
def joint_in_d(d):
    return log_likelihood(np.diag(d) + L @ Z, B, Sigma_A, Sigma_B) - d @ d / 2


conditional = normal(np.eye(K) + P * XX, np.diag(P @ (YX - L @ Z @ XX)))
check_conditional("d", conditional, joint_in_d, rng.standard_normal((20, K)))

# %% [markdown] tags=["solution"]
# With $D = \operatorname{diag}(d)$, the quadratic term is
# $\operatorname{tr}(D P D S_{xx}) = \sum_{ij} d_i d_j P_{ij} (S_{xx})_{ij}$. So $d$ is normal with precision
# $I + P \circ S_{xx}$, an entry-by-entry product. Its shift is the diagonal of $P (S_{yx} - LZ S_{xx})$:
# the diagonal explains what the low-rank part leaves.

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (medium, pencil and paper)
#
# A city has one category and one area, and $B = \Sigma_B = \Sigma_A = L = 1$. Its departures in four months
# are 1, 2, 1 and 0. Find $S_{xx}$ and $S_{yx}$, and from [(4.7)](#eq-4-7) the conditional mean and variance
# of $Z$. What would they be if a second area, independent of the first, had the very same four values?

# %% [markdown] tags=["solution"]
# The regressors are 1, 2, 1 and the responses 2, 1, 0. So $S_{xx} = 6$ and $S_{yx} = 4$. The precision is
# $0.1 + 6 = 6.1$, the mean $4/6.1 = 0.656$ and the variance $1/6.1 = 0.164$.
#
# With a second area, and $B = \Sigma_B = I$, both sums double. The mean is $8/12.1 = 0.661$ and the variance
# $0.083$. A second area halves the variance, just as three more months would, and the mean moves a little
# closer to the least-squares value of 2/3.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (medium, interpretation)
#
# An analyst finds that the innovations of theft and burglary have a correlation of 0.20, give or take 0.03.
# "With 4,686 observations," he writes, "we can be sure that they are linked in every district." In truth the
# correlation is 0.4 in half the districts and zero in the rest. Did the sampler fail? How could he find out?

# %% [markdown] tags=["solution"]
# The sampler did what it was asked. In [(4.9)](#eq-4-9), $S$ adds up the columns of all areas, so it
# estimates their average correlation, which is about 0.2, and estimates it precisely. That all areas share
# it is an assumption of the model, and no interval from that model can cast doubt on it. He should compute
# the correlation of the two residual series in each district, and see whether the 22 values scatter more
# than 213 months each would explain.
