# ---
# jupyter:
#   lrmar:
#     needs: []
#     report: false
# ---

# %% [markdown]
# # A primer
#
# Homes in one part of a city were broken into more often than usual this month. What should we expect next month, and how
# sure can we be? The book asks this of hundreds of series at once. Here we ask it of one, where every step fits on a few
# lines, and then see what breaks when we add more.
#
# **What you will learn**
#
# - how an autoregression describes the memory of a series;
# - what a prior, a posterior and a credible interval are;
# - how to write a Gibbs sampler, and how to check it;
# - why the obvious model for many series fails, and what this book uses instead.
#
# You need linear regression, some Python, and how to multiply two matrices. The data come with the package.
#
# The code checks what the text says. Each `assert` under `with claims():` states something that the text relies on. If you change
# the data or the seed and it no longer holds, you get a warning and the notebook goes on. `show` and `table` display results.

# %% tags=["parameters"]
seed = 0

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import lrmar
from lrmar import plots
from lrmar.notebook import claims, show, table

rng = np.random.default_rng(seed)

# %% [markdown]
# ## One series
#
# We take eight years of monthly reports of break-ins at homes in Riverdale and the Beaches, in the east of Toronto. We
# chose this series because its memory is easy to see; exercise 4 shows how unusual that is. Remember too that these are
# reports, and that many crimes never become one.
#
# Two preparations come first. We take $\log(1 + \text{count})$, so that a change of 0.1 means about 10% in a busy place and
# a quiet one alike; the 1 keeps a month with no reports from becoming $-\infty$. Then we subtract a *baseline*, the fitted
# value from a regression on time, its square and the calendar month. What is left is the *departure* $y_t$: how far month
# $t$ lies above or below what is usual for that date. [Chapter 2](02_trend.ipynb) writes that regression out.
#
# The counts are an xarray `DataArray`: a NumPy array whose axes have names and labels. `.sel` picks by label, and `.values`
# gives the plain array.

# %%
counts = lrmar.load_toronto()  # time, category, area
baseline = lrmar.baseline(counts)
departures = np.log1p(counts) - baseline

ours = {"category": "Break-in at home", "area": "Riverdale and Beaches"}
y = departures.sel(ours).values

# %% tags=["hide-input"]
fig, (top, bottom) = plt.subplots(2, figsize=(7, 4), sharex=True)
top.plot(counts.time, counts.sel(ours), color=plots.INK, lw=0.9)
top.plot(counts.time, np.expm1(baseline.sel(ours)), color=plots.BLUE)
top.set(ylabel="Reports a month", ylim=0)
top.legend(["Reported", "Baseline"], ncols=2)
bottom.bar(
    counts.time,
    y,
    np.timedelta64(24, "D"),
    color=np.where(y > 0, plots.RISE, plots.FALL),
)
bottom.set(ylabel="Departure")
show(
    fig,
    """Break-ins at homes in Riverdale and the Beaches, and their departures from the baseline. High months come in
    runs, and so do low ones.""",
    "Monthly counts with a fitted baseline, above bars for the departures, which keep one sign for months at a time.",
    number="0.1",
)

# %% [markdown]
# ## The AR(1) model
#
# The runs in [Figure 0.1](#fig-0-1) suggest that this month says something about the next. That makes sense: a burglar who
# has found an easy street may go back, and a gang at work in March is probably still free in April. The simplest model of
# such memory regresses the series on its own past:
#
# $$
# y_t = a\, y_{t-1} + e_t, \qquad e_t \sim N(0, \sigma^2). \tag{0.1}
# $$
#
# This is an *autoregression* of order one, or AR(1). A share $a$ of last month's departure carries over; we call $a$ the
# *persistence*. The rest, $e_t$, is the *innovation*: the part of the month that its past could not foretell. Innovations are
# independent from month to month. When we imagine a single innovation and follow its consequences, we call it a *shock*.
#
# What becomes of a shock of size 1? Apply [(0.1)](#eq-0-1) again and again with no new shocks, and it leaves $a$ after one
# month, $a^2$ after two, and $a^h$ after $h$. This sequence is the *impulse response*. If $|a| < 1$ it fades, and the series
# is *stationary*: it keeps coming back to its baseline. If $|a| > 1$ it grows for ever.
#
# Write $x_t = y_{t-1}$, and (0.1) is a regression through the origin, which least squares can fit.

# %%
last, this = y[:-1], y[1:]  # each month beside the one before
least_squares = (last @ this) / (last @ last)
print(f"a = {least_squares:.2f}, from {len(this)} pairs of months")

# %% [markdown]
# ## Prior and posterior
#
# Eight other years would have given another number, so we want to know how far to trust this one. The Bayesian way is to
# describe what we know of $a$ and $\sigma^2$ by a probability distribution, and to let the data change it.
#
# The distribution before we see the data is the *prior*. We take
#
# $$
# a \sim N(0, v), \qquad \sigma^2 \sim s / \chi^2_\nu, \tag{0.2}
# $$
#
# independently, with $v = 0.25$, $s = 0.2$ and $\nu = 2$. The first says that $a$ is very probably between $-1$ and $1$. The
# second means "divide $s$ by a chi-squared variable with $\nu$ degrees of freedom", and is known as an inverse gamma
# distribution. It counts for as much as having seen $\nu$ innovations whose squares add up to $s$: very little.
#
# The *likelihood* is the density that the model gives to the data, read as a function of the unknowns. We take the first month
# as given. Each of the other $n$ months is normal around $a x_t$, so the likelihood is a product of $n$ normal densities.
# Bayes' rule multiplies it by the prior to give the *posterior*, the distribution after seeing the data:
#
# $$
# p(a, \sigma^2 \mid y) \;\propto\; p(a)\, p(\sigma^2) \prod_t N(y_t;\ a x_t,\ \sigma^2). \tag{0.3}
# $$
#
# The sign $\propto$ hides a constant, which makes the total probability 1. With only two unknowns we can use brute force.
# Lay a fine grid over both, work out [(0.3)](#eq-0-3) at every point, and divide by the sum. We add logs, since a product of
# many small numbers rounds to zero.

# %%
v, s, nu = 0.25, 0.2, 2
prior_a = stats.norm(0, np.sqrt(v))
prior_variance = stats.invgamma(nu / 2, scale=s / 2)  # s / chi-squared

a_grid = np.linspace(-1, 1, 401)
variance_grid = np.linspace(0.02, 0.4, 100)
a_at, variance_at = np.meshgrid(a_grid, variance_grid)

log_posterior = prior_a.logpdf(a_at) + prior_variance.logpdf(variance_at)
for x_t, y_t in zip(last, this, strict=True):
    log_posterior += stats.norm.logpdf(y_t, a_at * x_t, np.sqrt(variance_at))

weights = np.exp(log_posterior - log_posterior.max())
weights /= weights.sum()
on_grid = weights.sum(axis=0)  # add over the variance, to leave a alone

ends = a_grid[on_grid.cumsum().searchsorted([0.025, 0.975])]
print(f"mean {on_grid @ a_grid:.2f}; 95% from {ends[0]:.2f} to {ends[1]:.2f}")
with claims():
    assert 0 < ends[0] < ends[1] < 1

# %% [markdown]
# That range is a 95% *credible interval*: given the model, the prior and the data, $a$ lies in it with probability 0.95. It
# excludes 0 and 1, so the series has some memory, and its shocks fade. A confidence interval makes a different promise, that
# the recipe catches the truth in 95% of repeated samples. With a weak prior and this much data, the two are nearly the same.
#
# ## A Gibbs sampler
#
# The grid will not take us far. With 100 points for each unknown, two unknowns need ten thousand points and ten need
# $10^{20}$. The book's model has over a thousand unknowns.
#
# The way out is to stop calculating the posterior and to draw from it. Given a few thousand draws, their average estimates the
# posterior mean, and their 2.5th and 97.5th percentiles a credible interval. *Markov chain Monte Carlo* (MCMC) is a family of
# ways to get such draws. "Monte Carlo" means by random simulation. "Markov chain" means that each draw is made from the one
# before, by a rule chosen so that in the long run the draws visit each region as often as the posterior says they should.
#
# The *Gibbs sampler* is one such rule. It rests on the fact that each unknown would be easy to draw if we knew the others.
# Suppose that we knew $\sigma^2$, and keep only the terms of (0.3) that involve $a$. Their log is
# $-a^2 / 2v - \sum_t (y_t - a x_t)^2 / 2\sigma^2$. This is a quadratic in $a$, and a density whose log is quadratic is normal.
# Completing the square gives
#
# $$
# a \mid \sigma^2, y \;\sim\; N\!\left(\frac{\sum_t x_t y_t / \sigma^2}{P},\ \frac1P\right),
# \qquad P = \frac1v + \frac{\sum_t x_t^2}{\sigma^2}. \tag{0.4}
# $$
#
# $P$ is a *precision*, one over a variance, and it is the prior's precision plus the data's. Strike out $1/v$, and the mean
# is the least-squares estimate. Leave it in, and the estimate is pulled a little towards zero, which is called *shrinkage*.
#
# Now suppose that we knew $a$. Then we would know all $n$ innovations, and they would join the $\nu$ imagined ones of the prior:
#
# $$
# \sigma^2 \mid a, y \;\sim\; \frac{s + \sum_t (y_t - a x_t)^2}{\chi^2_{\nu + n}}. \tag{0.5}
# $$
#
# These two are the *full conditionals*. Each has the same form as its prior, which is why we chose those priors; they are
# called *conjugate*. The sampler starts anywhere, draws $a$ from [(0.4)](#eq-0-4) with the latest $\sigma^2$, draws $\sigma^2$
# from [(0.5)](#eq-0-5) with the latest $a$, and repeats. One round is a *sweep*, and the whole run is a *chain*.


# %%
def gibbs(y, sweeps, v=0.25, s=0.2, nu=2, variance=1.0):
    """Draw a and the variance of an AR(1), starting from `variance`."""
    last, this = y[:-1], y[1:]
    chain = np.empty((sweeps, 2))
    for sweep in range(sweeps):
        # Equation (0.4): a, given the variance.
        precision = 1 / v + last @ last / variance
        mean = (last @ this / variance) / precision
        a = rng.normal(mean, 1 / np.sqrt(precision))

        # Equation (0.5): the variance, given a.
        innovations = this - a * last
        squares = s + innovations @ innovations
        variance = squares / rng.chisquare(nu + len(this))

        chain[sweep] = a, variance
    return chain


chain = gibbs(y, 10_100, variance=100.0)  # a very bad start, on purpose
a_draws, variance_draws = chain[100:].T

# %% [markdown]
# We threw away the first hundred sweeps, the *burn-in*, because early draws still depend on where the chain began.
#
# A sampler with a slip in its algebra still runs, and still prints plausible numbers. So we check it against something that
# we know. The grid is ideal for that, since it used neither (0.4) nor (0.5). The two answers should differ only by *Monte Carlo
# error*, the noise that comes from having a finite number of draws. For the mean of 10,000 nearly independent draws, that is
# about a hundredth of their standard deviation.

# %%
for draws, points in ((a_draws, a_at), (variance_draws, variance_at)):
    mean = (weights * points).sum()
    sd = np.sqrt((weights * (points - mean) ** 2).sum())
    print(f"grid    {mean:.3f} ± {sd:.3f}")
    print(f"sampler {draws.mean():.3f} ± {draws.std():.3f}\n")
    with claims():
        assert abs(draws.mean() - mean) < 0.05 * sd
        assert abs(draws.std() - sd) < 0.05 * sd

# %% tags=["hide-input"]
fig, (left, right) = plt.subplots(1, 2, figsize=(7.5, 2.9))
left.plot(np.arange(1, 151), chain[:150, 0], color=plots.BLUE, lw=0.9)
left.axvspan(0, 100, color=plots.GREY, alpha=0.15, lw=0)
left.text(50, -0.9, "Burn-in", ha="center")
left.set(xlabel="Sweep", ylabel="Persistence, a", xlim=(0, 150), ylim=(-1, 1))
right.hist(a_draws, 40, density=True, color=plots.SKY, label="Gibbs draws")
right.plot(
    a_grid, on_grid / 0.005, color=plots.INK, label="Posterior, by grid"
)
right.plot(a_grid, prior_a.pdf(a_grid), "--", color=plots.GREY, label="Prior")
right.set(xlabel="Persistence, a", ylabel="Density", xlim=(-1, 1))
right.set_xticks([-1, -0.5, 0, 0.5, 1])
right.legend(loc="upper left")
show(
    fig,
    """Left: the first sweeps, in a *trace plot*. This chain forgets its start at once. Right: the kept draws follow the
    posterior that the grid found, which is far narrower than the prior.""",
    "A trace of draws that settles at once, and a histogram of draws that matches the curve of the exact posterior.",
    number="0.2",
)

# %% [markdown]
# They agree, as [Figure 0.2](#fig-0-2) shows. The book's sampler is this loop with matrices in the place of numbers. It has
# no grid to be checked against, so [chapter 6](06_checks.ipynb) tests it on simulated cities whose truth we know.
#
# ### From draws to a forecast
#
# Draws make other questions easy. Suppose that this month is 0.7 above its baseline, which is about double, and that next
# month's baseline is 20 reports. For each draw of $a$ and $\sigma^2$, simulate next month from (0.1) and undo the log. The
# results are draws from the *posterior predictive distribution*. It allows both for our uncertainty about the parameters and for
# the innovation that has yet to happen.

# %%
next_month = a_draws * 0.7 + rng.normal(0, np.sqrt(variance_draws))
reports = np.expm1(np.log1p(20) + next_month)
low, middle, high = np.percentile(reports, [5, 50, 95])
print(f"median {middle:.0f} reports; 90% from {low:.0f} to {high:.0f}")
with claims():
    assert low < 20 < middle
    assert variance_draws.mean() > 10 * (a_draws * 0.7).var()

# %% [markdown]
# Even after so bad a month, a month below the baseline is quite possible. Nearly all of that width comes from the
# innovation, so more years of data would hardly narrow it. Most forecasts in this book are like that: memory moves the centre
# a little, and chance does the rest.
#
# ## Many series: the vector autoregression
#
# Break-ins next door may also say something about next month here, and so may car thefts. To let them, stack $N$ series in a
# vector $y_t$, and regress each on last month's values of all:
#
# $$
# y_t = \Theta\, y_{t-1} + e_t, \qquad e_t \sim N(0, \Sigma). \tag{0.6}
# $$
#
# This is a *vector autoregression*, or VAR. The entry in row $i$ and column $j$ of $\Theta$ is the coefficient of series $j$
# in the equation for series $i$. The covariance matrix $\Sigma$ says which series have large innovations in the same month.
#
# The trouble is that $\Theta$ has $N^2$ entries. Toronto has 10 categories of crime in 20 areas, so $N = 200$, and there are
# 40,000 coefficients to learn from 19,200 numbers. Each equation is a regression with 200 predictors and 95 observations.
#
# The harm begins long before that. Let us simulate series that have nothing to do with one another, each an AR(1) with
# $a = 0.4$ and $\sigma = 1$. We fit [(0.6)](#eq-0-6) by least squares to eight years of the first $N$, and use it to forecast
# later months, one at a time. The score is the *root mean squared error* (RMSE). Someone who knew the truth would score 1.

# %%
simulated = rng.standard_normal((600, 90))  # month, series
for t in range(1, len(simulated)):
    simulated[t] += 0.4 * simulated[t - 1]


def rmse(series, Theta):
    return np.sqrt(np.mean((series[1:] - series[:-1] @ Theta.T) ** 2))


scores = {}
for N in (1, 2, 5, 10, 15, 20, 30, 40, 50, 60, 70, 80):
    past, future = simulated[:96, :N], simulated[96:, :N]
    Theta = np.linalg.lstsq(past[:-1], past[1:])[0].T
    scores[N] = {"past": rmse(past, Theta), "future": rmse(future, Theta)}
scores = pd.DataFrame(scores).T

no_model = simulated[96:].std()  # the RMSE of always forecasting 0
with claims():
    assert scores.future[2] < no_model < scores.future[30]
    assert scores.past[80] < 0.5 and scores.future[80] > 2

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(6, 3.2))
ax.plot(
    scores.future, "o-", ms=3.5, color=plots.RED, label="VAR, on new months"
)
ax.axhline(no_model, color=plots.GREY, ls="--", label="Always forecasting 0")
ax.axhline(1, color=plots.INK, lw=0.7, label="Knowing the truth")
ax.plot(
    scores.past,
    "s-",
    ms=3.5,
    color=plots.BLUE,
    label="VAR, on the months it was fitted to",
)
ax.set(xlabel="Series in the VAR", ylabel="RMSE", ylim=0)
ax.legend(loc="upper left")
show(
    fig,
    """Simulated data. Each added series makes the VAR fit its own eight years better and forecast worse. By 30 series it
    is clearly worse than no model at all.""",
    "Two curves that part as series are added: the error on fitted months falls and the error on new months rises.",
    number="0.3",
)

# %% [markdown]
# [Figure 0.3](#fig-0-3) is *overfitting*. Each needless coefficient is estimated with a little error, and the errors add up
# in the forecast. Nothing in the fit warns of it, since the fit gets better all the time. Two lessons run through the book:
# judge a model on months that it has not seen, and give a model of many series some structure.
#
# ## A table of series: the bilinear model
#
# Our series are not a mere list. They form a table $Y_t$, with a row for each of $K$ categories and a column for each of $Q$
# areas. Suppose that categories lead one another in the same way in every area, and that areas lead one another in the same
# way for every category. Then two small matrices can do the work of $\Theta$:
#
# $$
# Y_t = A\, Y_{t-1} B^\top + E_t. \tag{0.7}
# $$
#
# $A$ is $K \times K$ and mixes the rows. $B$ is $Q \times Q$ and mixes the columns. $E_t$ is a table of innovations. This is a
# *matrix autoregression*. It is also called *bilinear*, because it is linear in $A$ when $B$ is fixed, and linear in $B$ when
# $A$ is fixed.
#
# ### A 2 × 2 city by hand
#
# Take a pencil. Our invented city has two categories, vandalism and burglary, in two areas, West and East. This month,
# vandalism in the West is 1 above its baseline, and all else is as usual:
#
# $$
# A = \begin{pmatrix} 0.5 & 0 \\ 0.2 & 0.4 \end{pmatrix}, \qquad
# B = \begin{pmatrix} 0.8 & 0.1 \\ 0.3 & 0.6 \end{pmatrix}, \qquad
# Y_0 = \begin{pmatrix} 1 & 0 \\ 0 & 0 \end{pmatrix}. \tag{0.8}
# $$
#
# In both matrices, an effect runs from the column to the row. So the 0.2 in $A$ says that vandalism leads burglary, and the 0
# says that burglary does not lead vandalism. The 0.3 in $B$ says that the West leads the East.
#
# First multiply by $A$. The shock moves down its column, from one category to the other, and stays in the West:
#
# $$
# A\, Y_0 = \begin{pmatrix} 0.5 & 0 \\ 0.2 & 0 \end{pmatrix}.
# $$
#
# Then multiply by $B^\top$. Each entry moves along its row, from one area to the other, and stays in its category:
#
# $$
# A\, Y_0 B^\top
# = \begin{pmatrix} 0.5 & 0 \\ 0.2 & 0 \end{pmatrix} \begin{pmatrix} 0.8 & 0.3 \\ 0.1 & 0.6 \end{pmatrix}
# = \begin{pmatrix} 0.40 & 0.15 \\ 0.16 & 0.06 \end{pmatrix}. \tag{0.9}
# $$
#
# That is the forecast for next month. Every entry is one number from $A$ times one from $B$. Burglary in the East is expected
# to be $0.2 \times 0.3 = 0.06$ above its baseline: vandalism to burglary, times West to East. The shocked series itself keeps
# $0.5 \times 0.8 = 0.4$, which is its persistence.
#
# So [(0.7)](#eq-0-7) is a VAR whose 16 coefficients are products of 8 numbers. To see it, stack the columns of $Y_t$ into one
# vector, written $\operatorname{vec} Y_t$. Then $\Theta$ is the *Kronecker product* $B \otimes A$, which is made by putting
# a copy of $A$ in the place of each entry of $B$, multiplied by that entry.

# %%
A = np.array([[0.5, 0.0], [0.2, 0.4]])
B = np.array([[0.8, 0.1], [0.3, 0.6]])
Y0 = np.array([[1.0, 0.0], [0.0, 0.0]])
by_hand = np.array([[0.40, 0.15], [0.16, 0.06]])


def vec(Y):
    return Y.ravel(order="F")  # column after column


with claims():
    assert np.allclose(A @ Y0 @ B.T, by_hand)
    assert np.allclose(np.kron(B, A) @ vec(Y0), vec(by_hand))
print(np.kron(B, A).round(2))

# %% [markdown]
# The first column is [(0.9)](#eq-0-9), stacked. For Toronto the saving is from 40,000 coefficients to $10^2 + 20^2 = 500$. The
# price is the assumption that we began with: the model cannot say that vandalism leads burglary in the West alone.
#
# ### The same city, by the package
#
# With $B$ known, (0.7) is a regression for $A$, and with $A$ known it is a regression for $B$. That is just what a Gibbs
# sampler needs, and `lrmar.fit` runs one. Let us simulate a century of the invented city, and see whether it finds the table
# that we worked out by hand.

# %%
city = lrmar.simulate(1200, A=A, B=B, seed=seed)
fit = lrmar.fit(city.counts, draws=500, chains=2, seed=seed, progress=False)

A_draws = fit.posterior.A.values  # chain, draw, row, column
B_draws = fit.posterior.B.values
responses = A_draws @ Y0 @ B_draws.mT  # .mT transposes each draw
mean, sd = responses.mean(axis=(0, 1)), responses.std(axis=(0, 1))
print(mean.round(2))
with claims():
    assert (abs(mean - by_hand) < 4 * sd).all() and sd.max() < 0.03

# %% [markdown]
# It does, to within its own uncertainty. We checked the products and not $A$ or $B$ alone, for a reason that exercise 2 brings out.
#
# One word in the book's name for the model is still unexplained. It is *low-rank*: the assumption that $A$ and $B$ are
# themselves made of a few patterns, which cuts the number of unknowns again. [Chapter 3](03_model.ipynb) takes that up. First,
# [chapter 1](01_data.ipynb) looks at where the counts come from.
#
# ## Summary
#
# - An AR(1) carries a share $a$ of each departure into the next month. Shocks fade if $|a| < 1$.
# - The posterior is the prior times the likelihood, rescaled. Draws from it give credible intervals and forecasts.
# - A Gibbs sampler draws each unknown in turn, given the others. Check it against an answer found another way.
# - A VAR of many series overfits: with eight years of months, 30 unrelated series forecast worse than no model.
# - The matrix autoregression $Y_t = A Y_{t-1} B^\top + E_t$ makes each effect a product of one between categories and one between areas.
#
# ## Further reading
#
# [Hoff (2009)](../book/bibliography.md#hoff2009) is a short and friendly course in Bayesian statistics, and
# [Casella and George (1992)](../book/bibliography.md#casella1992) explain why the Gibbs sampler works.
# [Hyndman and Athanasopoulos (2021)](../book/bibliography.md#hyndman2021) introduce autoregressions and forecasting, and
# [Lütkepohl (2005)](../book/bibliography.md#lutkepohl2005) is the reference for VARs. The matrix autoregression is studied by
# [Chen et al. (2021)](../book/bibliography.md#chen2021). On why burglaries come in runs, see
# [Townsley et al. (2003)](../book/bibliography.md#townsley2003).

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# With pencil and paper. A series has $a = 0.4$, and this month's departure is 0.5. Forecast the departure for each of the next
# three months. If the innovations have variance $\sigma^2$, what is the variance of the error in the forecast two months ahead?

# %% [markdown] tags=["solution"]
# Future innovations have mean zero, so the forecasts are $0.5a$, $0.5a^2$ and $0.5a^3$. Using (0.1) twice gives
# $y_{t+2} = a^2 y_t + a\,e_{t+1} + e_{t+2}$. The last two terms are the error, and they are independent, so its variance is
# $(1 + a^2)\sigma^2$.
#
# The forecasts are 0.2, 0.08 and 0.032, and the variance is $1.16\,\sigma^2$. Within three months a rise of about 65% has faded to 3%.

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (easy)
#
# With pencil and paper, carry [(0.9)](#eq-0-9) forward one more month, and then check your table in code. Would it change if we
# doubled $A$ and halved $B$? What does that imply about estimating them?

# %% tags=["solution"]
print((A @ by_hand).round(4), "\n")
second = A @ by_hand @ B.T
print(second.round(4))
with claims():
    assert np.allclose(second, [[0.1675, 0.105], [0.1206, 0.0756]])
    assert np.allclose((2 * A) @ by_hand @ (B / 2).T, second)

# %% [markdown] tags=["solution"]
# Three of the entries have begun to fade, but burglary in the East is still rising, from 0.06 to 0.076: the other three all feed it.
# Doubling $A$ and halving $B$ changes no product, and so no forecast. No amount of data can tell the two pairs apart, and only
# the products can be estimated. We say that $A$ and $B$ are not separately *identified*.

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (medium)
#
# When does the prior matter? Run `gibbs` with a sceptical prior, $v = 0.01$, with ours, and with a vague one, $v = 100$. Do so
# on the last 12 months of `y` and on all 96, and compare the posterior means and standard deviations of $a$.

# %% tags=["solution"]
rows = {}
for months in (12, 96):
    for prior in (0.01, 0.25, 100):
        a = gibbs(y[-months:], 4100, v=prior)[100:, 0]
        rows[months, f"{prior:g}"] = {"mean": a.mean(), "sd": a.std()}
found = pd.DataFrame(rows).T.rename_axis(["months", "v"])
table(found, ".2f")

with claims():
    assert abs(found["mean"][96, "100"] - found["mean"][96, "0.25"]) < 0.03
    assert found["mean"][96, "0.01"] < 0.6 * found["mean"][96, "0.25"]
    assert abs(found["mean"][12, "0.01"]) < 0.08
    assert found["sd"][12, "100"] > 2 * found["sd"][96, "100"]

# %% [markdown] tags=["solution"]
# By (0.4), the prior matters when its precision $1/v$ is comparable to the data's, which is roughly the number of months. With 96
# months, our prior (precision 4) and the vague one agree, while the sceptical one (precision 100) about halves the estimate. With 12
# months the sceptic hardly moves from zero, and the others are left very unsure. A prior is weak or strong only relative to the data.

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (medium)
#
# Find the least-squares persistence of all 200 series in `departures`. Where does ours stand among them? Then interpret this. A
# commander sends extra patrols to whichever series had the largest departure this month. Next month its departure has fallen by
# more than half, and the patrols get the credit. Is that fair?

# %% tags=["solution"]
Y = departures.values.reshape(len(y), -1)  # month, series
persistence = (Y[:-1] * Y[1:]).sum(axis=0) / (Y[:-1] ** 2).sum(axis=0)
above = (persistence > least_squares + 1e-9).sum()
print(f"median {np.median(persistence):.2f}; {above} are above ours")

worst, month = Y[:-1].argmax(axis=1), np.arange(len(Y) - 1)
halved = Y[month + 1, worst] < Y[month, worst] / 2
print(f"the worst series more than halved in {halved.mean():.0%} of months")
with claims():
    assert above < 10 and np.median(persistence) < 0.2 and halved.mean() > 0.7

# %% [markdown] tags=["solution"]
# Ours is one of the most persistent. We picked it for that, so its estimate is probably too high: the top of a list of noisy
# numbers is partly there by luck. The commander makes the same mistake. With a persistence well under a half, most of any
# extreme month is gone by the next, and in these data the worst series usually does halve. This is *regression to the mean*. The
# claim is not fair. To judge the patrols we would need equally bad months in places that did not get them.

# %% [markdown] tags=["exercise"]
# ### Exercise 5 (hard)
#
# Here is a check that needs no grid. Draw $a$ and $\sigma^2$ from the prior [(0.2)](#eq-0-2), simulate 20 months from (0.1)
# starting at $y_0 = 0$, run `gibbs`, and note whether the 80% credible interval holds the true $a$. Repeat 200 times. How often
# should it, and how often does it? What happens if you wrongly simulate with innovations that are each the sum of two successive
# draws, so that they are not independent?
#
# <details><summary>Hint</summary>
#
# Write a function that does one trial and returns whether the interval held. Draw $\sigma^2$ as `s / rng.chisquare(nu)`.
# A chain of 160 sweeps is enough for each trial.
#
# </details>


# %% tags=["solution"]
def covered(overlap):
    a, sd = rng.normal(0, np.sqrt(v)), np.sqrt(s / rng.chisquare(nu))
    noise = rng.normal(0, sd, 21)
    series = np.zeros(21)
    for t in range(1, 21):
        series[t] = a * series[t - 1] + noise[t] + overlap * noise[t - 1]
    low, high = np.percentile(gibbs(series, 160)[10:, 0], [10, 90])
    return low < a < high


right, wrong = (np.mean([covered(x) for _ in range(200)]) for x in (0, 1))
print(f"right model {right:.0%}, wrong model {wrong:.0%}")
with claims():
    assert abs(right - 0.8) < 0.1 and wrong < 0.6

# %% [markdown] tags=["solution"]
# When the truth comes from the prior and the data from the model, an 80% interval must hold it 80% of the time. With 200 trials we
# expect to miss that by about three points, and our sampler passes. With overlapping innovations it fails badly, although
# its code is unchanged: it takes the memory of the innovations for persistence. A credible interval is only as good as its model.
