# ---
# jupyter:
#   lrmar:
#     needs: []
#     report: false
# ---

# %% [markdown]
# # The adaptive model in full
#
# [The chapter on the adaptive model](14_adaptive.ipynb) gives the idea: a log rate is days, plus a season, plus a
# citywide and a local part that Kalman filters follow. This appendix gives the equations that it leaves out. We write
# each step in a few lines of code, and check the result against the package.
#
# The package estimates the season, finds the events, runs the local filters, runs the citywide filters, and then
# samples $A$ and $B$. We begin with the filter, since the other steps are built around it.
#
# **What you will learn**
#
# - how a Kalman filter is adapted to counts;
# - how areas are pooled, and how variances and seasons are estimated by empirical Bayes;
# - how a CUSUM finds outliers, spells and breaks.
#
# You need [the adaptive model](14_adaptive.ipynb). No chapter depends on this appendix. All data here are simulated.

# %% tags=["parameters"]
seed = 0

# %%
import numpy as np
import pandas as pd
from scipy import stats

import lrmar
from lrmar.model import events, kalman, screening, season, states
from lrmar.notebook import claims, say, table

rng = np.random.default_rng(seed)

# %% [markdown]
# ## The filter for counts
#
# The state $z$ of [(14.3)](14_adaptive.ipynb#eq-14-3) has covariance $P$, and the log rate is $h^\top z$ plus noise,
# where $h = (1, 0, 1)$. Four variances describe a series: $\sigma^2_\ell$ for the level's monthly step, $\sigma^2_b$ and
# $\sigma^2_u$ for the long-run variation of the slope and the transient, and $\sigma^2_e$ for one month's noise. So the
# steps have covariance $W = \operatorname{diag}\big(\sigma^2_\ell,\ (1 - 0.9999^2)\sigma^2_b,\ (1 - 0.7^2)\sigma^2_u\big)$.
#
# A month also has a known multiplier $x$, its *exposure*, which holds the days and the season. Before the month is
# counted, the log rate has variance $v$, and the expected count $m$ is the mean of a lognormal:
#
# $$
# v = h^\top P h + \sigma^2_e, \qquad m = x \exp(h^\top z + v/2). \tag{26.1}
# $$
#
# The count is Poisson-lognormal, which has no simple posterior. So we replace the lognormal by a gamma distribution
# with the same mean $m$ and with shape $1/v$. After a count $c$, the rate is then gamma again, and its mean has been
# multiplied by $(1 + vc)/(1 + vm)$. The variance of the log rate falls from $v$ to about $(1 - \alpha)v$, where
# $\alpha = vm / (1 + vm)$ is the gain.
#
# The log of a lognormal's mean is the mean of its log plus half the variance. The first of these has risen by the log
# of that multiplier, and half the variance has fallen by $\alpha v/2$. So the mean of the log rate must rise by their sum:
#
# $$
# \Delta = \log\frac{1 + vc}{1 + vm} + \frac{\alpha v}{2}. \tag{26.2}
# $$
#
# For a small error the first term is $\alpha (c - m)/m$, as in [(14.2)](14_adaptive.ipynb#eq-14-2). To limit the effect
# of one wild month, we clip that term at $\pm \kappa v \sqrt{(1 + m)/(1 + vm)}$, which is about $\kappa$ of its
# standard deviations. We use $\kappa = 3$ for an area and $\kappa = 6$ for the city. Each part of the state then moves
# by its regression on the log rate, $g = Ph/v$, and time advances:
#
# $$
# z \leftarrow F(z + g\Delta), \qquad P \leftarrow F(P - \alpha v\, g g^\top)F^\top + W. \tag{26.3}
# $$
#
# A month is skipped by setting $c = m = 0$, so that $\Delta = \alpha = 0$.

# %%
F = np.array([[1, 1, 0], [0, 0.9999, 0], [0, 0, 0.7]])
h = np.array([1, 0, 1])


def follow(series, level, level_variance, variances, kappa=6):
    """Yield each month's m and v, for exposures of 1."""
    W = np.diag(variances[:3] * [1, 1 - 0.9999**2, 1 - 0.7**2])
    z = np.array([level, 0, 0])
    P = np.diag(variances[:3] + [level_variance, 0, 0])
    for c in series:
        v = h @ P @ h + variances[3]
        m = np.exp(h @ z + v / 2)
        yield m, v
        alpha, g = v * m / (1 + v * m), P @ h / v
        bound = kappa * v * np.sqrt((1 + m) / (1 + v * m))
        error = np.clip(np.log((1 + v * c) / (1 + v * m)), -bound, bound)
        z = F @ (z + g * (error + alpha * v / 2))
        P = F @ (P - alpha * v * np.outer(g, g)) @ F.T + W


series = rng.poisson(100 * np.exp(rng.normal(0, 0.05, 96).cumsum()))
series[50] *= 3  # one wild month
variances = np.array([0.05**2, 1e-9, 0.02**2, 0.02**2])
means, _ = np.array([*follow(series, np.log(100), 0.05, variances)]).T

ones = np.ones((96, 1))
readings = states.Readings(series[:, None], ones, ones > 0, 0 * ones)
patience = 6 / kalman.CLIP  # the package's way to give kappa
start = kalman.Filter.start(np.log(100), 0.05, variances[:, None], patience)
theirs = [month.mean[0] for month in states.follow_city(start, readings)]
with claims():
    assert np.allclose(means, theirs)

# %% [markdown]
# ## Pooling the areas
#
# In one category and one month, area $q$ has a count $c_q$. Its local filter gives a variance $v_q$ and, by
# [(26.1)](#eq-26-1), an expected count $x_q$ for a citywide rate of 1. If the citywide rate is $r$, we expect
# $m_q = r x_q$ reports, with variance $m_q (1 + v_q m_q)$. The best estimate of $r$ weights each area by the inverse of
# that last factor. A second term in the weight mutes an area that is more than three standard deviations out:
#
# $$
# r = \frac{\sum_q w_q c_q}{\sum_q w_q x_q}, \qquad
# \frac{1}{w_q} = \max\left(1 + v_q m_q,\ \frac{(c_q - m_q)^2}{9(m_q + 1)}\right). \tag{26.4}
# $$
#
# We start from equal weights, and apply [(26.4)](#eq-26-4) twice. Each local filter is then updated with its count
# $c_q$ and the mean $r x_q$. The citywide filter takes the numerator as its count, and the denominator as its exposure.


# %%
def pool(c, x, v):
    w = np.ones(len(c))
    for _ in range(2):
        m = x * (w @ c) / (w @ x)
        w = 1 / np.maximum(1 + v * m, (c - m) ** 2 / (9 * (m + 1)))
    return w @ c, w @ x


x = np.linspace(50, 150, 20)
c = rng.poisson(1.2 * x)
c[0] *= 5  # a backlog in one area
total, exposure = pool(c, x, 0.01)
with claims():
    assert np.allclose([[total], [exposure]], states.pool(c, x, 0.01))
say(f"""
The true citywide rate is 1.2. The plain total gives {c.sum() / x.sum():.2f},
and the weighted one {total / exposure:.2f}.
""")

# %% [markdown]
# The baseline $\mu$ is the mean of $\log(1 + c)$ for a Poisson-lognormal count, whose log rate has the sum of the two
# filters' means and the sum of their variances. We compute it by Gauss-Hermite quadrature.
#
# ## Choosing the variances
#
# We estimate the four variances from the data that they are meant to describe, which is called *empirical Bayes*. The
# candidates come from a grid. Let $u$ be half the variance of a log rate's monthly changes, beyond counting noise. A
# candidate says that a share $a$ of that variance is permanent, that a share $b$ of the rest is transient, and that $u$
# was misjudged by a factor $f$:
#
# $$
# \begin{gathered}
# \sigma^2_\ell = 2a\,fu, \qquad \sigma^2_u = \frac{(1 - a)\,b}{1 - 0.7}\,fu, \\
# \sigma^2_e = (1 - a)(1 - b)\,fu.
# \end{gathered} \tag{26.5}
# $$
#
# | | $a$ | $b$ | $f$ | $\sigma^2_b$ |
# | --- | --- | --- | --- | --- |
# | Citywide | 0.001, 0.025, 0.15, 0.4, 0.8 | 0.005, 0.15, 0.5, 0.9 | 0.4, 1, 1.6 | $10^{-9}$, $5 \cdot 10^{-6}$, $8 \cdot 10^{-5}$ |
# | Local | 0.0003, 0.015, 0.1, 0.6 | 0.005, 0.25, 0.8 | 0.4, 1 | $10^{-12}$ |
#
# Each category has one $u$ for its citywide part and one for its local parts. We add 0.1 over a typical count to each,
# so that it is never zero, and cap it at 1. A level starts at the log of the first year's mean, which for an area is
# relative to the average area. Its variance starts at $0.3u$, plus one over that year's count.
#
# We run the filter once with each candidate $j$, and score its forecasts by their *predictive likelihood*. Under the
# gamma approximation a count is negative binomial. Minus twice its log probability is, up to a constant, about
# $D + \log(1 + vc)$, where $D$ is the *deviance*, the counterpart for counts of a squared standardised error:
#
# $$
# \begin{gathered}
# D(c, m, v) = 2c \log\frac{c}{m} - 2\left(c + \frac1v\right) \log\frac{1 + vc}{1 + vm}, \\
# L_j = \sum_t \min(D_t, 16) + \log(1 + v_t c_t).
# \end{gathered} \tag{26.6}
# $$
#
# The cap stops one event from deciding the matter. For a citywide filter it is 64, not 16. The local
# filters are scored on the last 96 months, and each adds
# $\log(1 + \text{pooled count})/Q$ a month, as the price of having estimated $r$.
#
# One series says little about four variances, so it borrows evidence from its peers: an area from all areas in its
# category, and a category from all categories. Measure each series' $L_j$ from its smallest value, and let $\bar L_j$ be
# the mean of $\min(L_j, 16)$ over the peers. We then average the candidates' standard deviations:
#
# $$
# \sigma = \sum_j \omega_j \sigma_j, \qquad \omega_j \propto \exp\left(-\tfrac12 (L_j + n \bar L_j)\right), \tag{26.7}
# $$
#
# with $n = 4$ for areas and $n = 3$ for categories. Here it is for our one series, which is its own only peer.


# %%
def deviance(c, m, v):
    correction = np.log((1 + v * c) / (1 + v * m))
    return 2 * c * np.log(c / m) - 2 * (c + 1 / v) * correction


beyond_counting = 0.002
u = beyond_counting + 0.1 * series.sum() / (series**2).sum()
year = series[:12].sum() + 0.5
first = np.log(year / 12), 1 / year + 0.3 * u
candidates = states.CITY.T * [u, 1, u, u]  # the grid of (26.5), scaled by u
L = []
for candidate in candidates:
    m, v = np.array([*follow(series, *first, candidate)]).T
    capped = np.minimum(deviance(series, m, v), 64)
    L.append(np.sum(capped + np.log(1 + v * series)))
L = np.array(L) - min(L)
omega = np.exp(-(L + 3 * np.minimum(L, 16)) / 2)
sigma = omega @ np.sqrt(candidates) / omega.sum()

city = states.Readings(*(part[..., None] for part in readings))
fitted, _ = states.fit_city(city, city.counts, np.array(beyond_counting))
with claims():
    assert np.allclose(sigma**2, fitted.variances.ravel(), rtol=0.01, atol=0)
say(f"""
The level's simulated steps had a standard deviation of 0.05, and the estimate
is {sigma[0]:.3f}. The transient gets {sigma[2]:.3f}, though we simulated none.
One series of 96 months cannot tell the two apart well, which is why we borrow.
""")

# %% [markdown]
# ## The season
#
# The season is estimated before the filters run, so we must first remove the trend in another way. From each series'
# $\log(1 + c)$, less the effect of the days, we subtract its centred 12-month average. Dividing by the slope of
# $\log(1 + c)$ against the log rate, which is near 1 unless counts are small, gives deviations $d_t$ in the log rate.
# Jumps of more than four standard deviations are taken out first, so that a break is not mistaken for a season.
#
# We regress $d_t$ on the sines and cosines of the month and on any covariates, centred in the same way and scaled to unit
# variance. A month's weight is $w_t = 0.99^{\text{age}} / (1/\text{rate}_t + u)$, so old and noisy months count for
# less. With a normal prior of variance $\tau^2$ on each coefficient, the posterior is that of a *ridge regression*:
#
# $$
# \begin{gathered}
# V = \left(X^\top \operatorname{diag}(w) X / s^2 + \operatorname{diag}(1/\tau^2)\right)^{-1}, \\
# \beta = V X^\top \operatorname{diag}(w)\, d / s^2.
# \end{gathered} \tag{26.8}
# $$
#
# The noise variance $s^2$ and the prior variances are again found by empirical Bayes. Coefficient $i$ uses up
# $\gamma_i = 1 - V_{ii}/\tau^2$ degrees of freedom, and we set $\tau^2 = \sum \beta_i^2 / (\sum \gamma_i + 0.3)$. The sums
# run over a category's areas and over a group of columns: the annual wave, the rest of the season, or one covariate.
# Six rounds are enough. Here is one series with one group.

# %%
X = rng.standard_normal((96, 4))
d = X @ [0.05, -0.03, 0, 0.01] + rng.normal(0, 0.1, 96)
w = 100 * 0.99 ** np.arange(96)[::-1]

effective_months = w.sum() ** 2 / (w**2).sum() * 11 / 12
tau2, s2 = 0.01, 1
for _ in range(6):
    V = np.linalg.inv(X.T * w @ X / s2 + np.eye(4) / tau2)
    beta = V @ X.T @ (w * d) / s2
    gamma = np.sum(1 - V.diagonal() / tau2)
    s2 = (w @ (d - X @ beta) ** 2 + 1) / (effective_months - gamma + 1)
    tau2 = beta @ beta / (gamma + 0.3)

ridge, _, _ = season.ridge(d[:, None, None], w[:, None, None], X, np.zeros(4))
with claims():
    assert np.allclose(beta, ridge.ravel())

# %% [markdown]
# The regression is run three times: on the weighted mean of all series, then on what is left in each category's mean,
# and then on what is left in each series. A series' coefficients are the sum of the three. Each is shrunk towards zero,
# so a noisy area keeps its category's season, and a well-measured one gets its own. In the exposures of past months,
# each month's effect is estimated without that month, so that past errors are as large as future ones.
#
# ## The rule for events
#
# Events are judged against a quick forecast, exponential smoothing with a gain of 0.3. Its level is the discounted sum of
# earlier counts, plus a half, over the discounted sum of their exposures. The overdispersion $v$ is a trimmed estimate
# from the series' own errors. It is raised to the median of neighbouring areas if that is higher, and raised again
# after a run of large errors.
#
# Take any month as a possible start, and hold the level where it was before that month. For the months $i = 0, \dots, 6$
# from there on, the standardised error is $e_i = \pm\sqrt{D(c_i, m_i, v_i)}$, with $v_i = (1 + i/4)\,v$. The sign is
# positive if the error is in the same direction as the first. A *cumulative sum*, or CUSUM, adds up the evidence:
#
# $$
# S_n = \sum_{i=0}^{n} \big(\min(e_i, 4) - 1.5\big). \tag{26.9}
# $$
#
# The 1.5 is an allowance for chance, and the cap of 4 means that one month is never enough. The CUSUM *signals* if it
# passes 4.5 before it has fallen to zero. An event begins if $e_0 > 4$, or if the CUSUM signals and $e_0$ exceeds both
# 2 and $e_1/2$. With no signal, the event is an outlier.
#
# With a signal, we try each length $n$ from 1 to 7. The first $n$ months are supposed to share a new level, whose ratio
# to the old is $\rho$, and the others to be back at the old one. We choose the length with the least misfit:
#
# $$
# \begin{gathered}
# \sum_{i < n} \min\big(D(c_i, \rho m_i, v_i), 9\big) + 2 \cdot \mathbf{1}[n < 7] \\
# + \sum_{i \ge n,\ e_i > 0} \min\big(D(c_i, m_i, v_i + \epsilon^2), 16\big).
# \end{gathered} \tag{26.10}
# $$
#
# The slack $\epsilon = 0.15 \min(|\log \rho|, 1)$ lets a recovery fall a little short. A length of 1 is an outlier, 2 to
# 6 is a spell, and 7 is a break. A length is allowed only if the month of its return has been counted, so an outage
# that is still going on is a break.


# %%
def judge(c, m, v):
    """Return the length of the event that begins with seven counts c, or 0."""
    v = v * (1 + np.arange(7) / 4)
    e = np.sign(c - m) * np.sign(c[0] - m[0]) * np.sqrt(deviance(c, m, v))
    S = np.cumsum(np.minimum(e, 4) - 1.5)
    signal = np.any((S > 4.5) & (np.minimum.accumulate(S) > 0))
    if not (e[0] > 4 or (signal and e[0] > max(2, e[1] / 2))):
        return 0
    if not signal:
        return 1
    misfit = []
    for n in range(1, 8):
        rho = (c[:n].sum() + 0.3) / m[:n].sum()
        slack = 0.15 * min(abs(np.log(rho)), 1)
        away = np.minimum(deviance(c, rho * m, v), 9)
        back = np.minimum(deviance(c, m, v + slack**2), 16) * (e > 0)
        misfit.append(away[:n].sum() + back[n:].sum() + 2 * (n < 7))
    return np.argmin(misfit) + 1


rows = []
for factor, length in [(1, 0), (3, 1), (0.1, 2), (0.5, 6), (2, 7)]:
    rate = np.full(47, 200.0)
    rate[40 : 40 + length] *= factor
    seen = rng.poisson(rate)
    exposures = np.ones((47, 1))
    quick = screening.Series(seen[:, None], exposures, exposures < 0)
    level, v = (part[40, 0] for part in screening.smooth(quick))
    ours = judge(seen[40:], np.full(7, level), v)
    found = events.find_events(seen[:, None, None], exposures[..., None])
    package = sum(event.months for event in found if event.start == 40)
    rows.append((factor, length, ours, package))
lengths = pd.DataFrame(rows, columns=["factor", "planted", "ours", "package"])
table(
    lengths.set_index("factor"),
    caption="Lengths in months of simulated events, as planted and as found.",
    number="26.1",
)
with claims():
    assert (lengths.ours == lengths.planted).all()
    assert (lengths.package == lengths.planted).all()

# %% [markdown]
# In [Table 26.1](#tab-26-1), our function and the package both find every length that we planted.
#
# The rule is applied to the city's total, then to each category's total, each area's total, and each series. An area is
# judged after allowing for the course that the other areas share. An event in a total is kept only if it explains the
# parts of that total better than separate events would, each of which costs a deviance of 16. Whatever is found is taken
# out before the search goes on. If a large outage could have bent the season, both steps are done again without it.
#
# The filters then treat the events as follows, where an event's *size* is $\log \rho$.
#
# - An outlier or a spell that has ended is skipped. An outlier in the last month is an ordinary, clipped update.
# - At a break, the level starts afresh and the transient is reset. The rate is multiplied by a factor with a gamma
#   prior, of mean $\rho$ and shape $4/\text{size}^2$, which that month's count updates. A break whose size is under
#   $4\sqrt{\min(v, 1)}$, with $v$ from [(26.1)](#eq-26-1), is left to ordinary updates. For a citywide filter the
#   limit is twice that.
# - If a break is under six months old and its size exceeds 0.5, one forecast path in twelve returns to the old rate.
#   That share is a judgement, not an estimate: it is just enough to bring a return inside a 90% interval.
# - In skipped months and at the start of a break, the departure $Y_t$ is set to zero. Any other departure of more than
#   four standard deviations is cut to two. So the autoregression does not pass an event round the city.
#
# ## The priors
#
# The departures follow $Y_t = A Y_{t-1} B^\top + E_t$, with $A = \operatorname{diag}(d) + LZ$ and the same form for $B$.
# The filters leave little for $A$ and $B$ to find, so the priors pull them towards small values. For $K$ categories,
#
# $$
# \begin{gathered}
# d_k \sim N(0.3,\ 0.02), \\
# L_{k} \sim N(0,\ 1/K), \qquad Z_{k} \sim N(0,\ 0.2/K),
# \end{gathered} \tag{26.11}
# $$
#
# where the second number is a variance. $B$ has the same priors with $Q$ in place of $K$, so a series is expected to keep
# about $0.3^2 = 9\%$ of its last departure. The priors on $\Sigma_A$ and $\Sigma_B$ are the paper's.
#
# The sampler gains one step, because $d$ is normal given the rest. Write $X_t = Y_{t-1} B^\top$, and let
# $S_{XX} = \sum_t X_t \Sigma_B^{-1} X_t^\top$ and $S_{YX} = \sum_t Y_t \Sigma_B^{-1} X_t^\top$. With $\circ$ for the
# product entry by entry, $d$ has precision $\Lambda$ and mean $\Lambda^{-1} \eta$:
#
# $$
# \begin{gathered}
# \Lambda = \frac{I}{0.02} + S_{XX} \circ \Sigma_A^{-1}, \\
# \eta = \frac{0.3}{0.02} + \operatorname{diag}\big(\Sigma_A^{-1} (S_{YX} - LZ\, S_{XX})\big).
# \end{gathered} \tag{26.12}
# $$
#
# $L$ and $Z$ are drawn as in [the derivation](04_derivation.ipynb), from what the diagonal leaves unexplained.

# %%
priors = lrmar.Priors()
with claims():
    assert (priors.diagonal_mean, priors.diagonal_variance) == (0.3, 0.02)
    assert priors.low_rank_variance == 0.2

# %% [markdown]
# ## Summary
#
# - A gamma approximation turns the Kalman filter into a filter for counts, whose forecasts are negative binomial.
# - Areas are pooled with weights that allow for overdispersion, and that mute an area that is far out.
# - Variances and seasons are estimated by empirical Bayes, and small series borrow from their peers.
# - One CUSUM finds every event. Whether and when the counts return decides its kind.
#
# ## Further reading
#
# [West and Harrison (1997)](../book/bibliography.md#west1997) develop the gamma approximation, and the monitoring of a
# filter's errors. [Durbin and Koopman (2012)](../book/bibliography.md#durbin2012) treat counts without that
# approximation, by simulation.

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# ### Exercise 1 (easy)
#
# Check that the deviance in [(26.6)](#eq-26-6) is twice the log of a ratio of negative binomial probabilities: that of
# the count when its mean is $c$, over that when its mean is $m$.

# %% tags=["solution"]
count, v = 30, 0.1
best, forecast = (
    stats.nbinom.logpmf(count, 1 / v, 1 / (1 + v * mean)) for mean in (30, 12)
)
with claims():
    assert np.isclose(2 * (best - forecast), deviance(count, 12, v))
say(f"""
For a count of 30 against a mean of 12, the probabilities give
{2 * (best - forecast):.4f}, and the formula gives
{deviance(count, 12, v):.4f}.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 2 (medium)
#
# A series loses half of its reports for three months. With $v = 0.3/m$, which is about the uncertainty of the quick
# forecast's level, how often does `judge` find exactly that spell if the rate $m$ is 20, 50 or 200 a month?

# %% tags=["solution"]
halved = np.array([0.5, 0.5, 0.5, 1, 1, 1, 1])
found_in = {}
for rate in (20, 50, 200):
    trials = rng.poisson(rate * halved, (500, 7))
    judged = [judge(c, np.full(7, rate), 0.3 / rate) for c in trials]
    found_in[rate] = np.mean(np.equal(judged, 3))
with claims():
    assert found_in[20] < 0.3 and found_in[200] > 0.95
say(f"""
It finds the spell in {found_in[20]:.0%}, {found_in[50]:.0%} and
{found_in[200]:.0%} of the trials. A partial outage in one small series is lost
in counting noise, which is why the rule looks at totals first.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 3 (medium)
#
# Our simulated series has one month that was tripled. Run `follow` with almost no clipping. What happens to the forecast
# for the month after it?

# %% tags=["solution"]
unclipped = [m for m, _ in follow(series, np.log(100), 0.05, variances, 1000)]
with claims():
    assert series[51] < means[51] < unclipped[51]
say(f"""
It is {unclipped[51]:.0f} without clipping and {means[51]:.0f} with it, and the
count was {series[51]}. Clipping limits the harm at once. The rest is removed a
month later, when the return is seen and the outlier is skipped.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 4 (medium, pencil and paper)
#
# A rate has a gamma prior with shape $1/v$ and mean $m$, and gives a Poisson count $c$. Show that its posterior mean is
# $m (1 + vc)/(1 + vm)$, and that this is $m + \alpha (c - m)$.

# %% [markdown] tags=["solution"]
# The prior density of the rate $\lambda$ is proportional to $\lambda^{1/v - 1} e^{-\lambda/(vm)}$, and the likelihood to
# $\lambda^c e^{-\lambda}$. Their product is a gamma density with mean $(1/v + c) / (1/(vm) + 1)$. Multiplying above and
# below by $vm$ gives the first form. Subtracting $m$ from it leaves $vm(c - m)/(1 + vm)$, which is $\alpha(c - m)$.
