"""Algorithm 1 of the paper: one sweep of the Gibbs sampler, and a run of sweeps."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from lrmar.model import conditionals as step
from lrmar.model.conditionals import Covariance
from lrmar.model.covariances import Car, draw_independent
from lrmar.model.gaps import Gaps
from lrmar.model.mle import alternate
from lrmar.model.moments import Array, Direct, Moments, Products, moments
from lrmar.model.spec import Model, Priors

Generator = np.random.Generator


class Side(NamedTuple):
    """One mode's part of the state, named as for A = diag(d) + LZ. Z is always drawn first."""

    A: Array
    L: Array
    d: Array
    Sigma: Covariance


class State(NamedTuple):
    """Where a chain stands: its two sides, its values for the missing cells, its random stream."""

    a: Side
    b: Side
    imputed: Array
    rng: Generator


class Draws(NamedTuple):
    """Draws of the four matrices and of the last month's missing cells."""

    A: Array
    B: Array
    Sigma_A: Array
    Sigma_B: Array
    last: Array

    def pooled(self) -> "Draws":
        """Join the chains of draws shaped (chain, draw, ...)."""
        return Draws(*(x.reshape(x.shape[0] * x.shape[1], *x.shape[2:]) for x in self))


def update_low_rank(p: Products, side: Side, priors: Priors, rng: Generator) -> Side:
    """Steps 1 to 3: draw Z, draw L, orthonormalise. At full rank L stays the identity.

    Z is tried the quick way first. If that is rejected the slower way takes over; both are exact.
    """
    L, Sigma = side.L, side.Sigma
    size, rank = L.shape
    C, invertible = step.gram_root(p.XX)
    variance, accepted = priors.z_variance, False
    if invertible:
        previous = L.T.dot(side.A)
        Z = step.propose_Z(p, C, L, Sigma, previous / -variance, rng.standard_normal(C.shape))
        move = Z - previous
        accepted = np.vdot(move, move) < 2 * variance * rng.exponential()
    if not accepted:
        Z = step.draw_Z(p, L, Sigma, variance, L.T.dot(rng.standard_normal(C.shape)))
    if rank == size:
        return Side(Z, L, side.d, Sigma)
    L = step.draw_L(p, C, Z, Sigma, rng.standard_normal(C.shape), invertible)
    return Side(L.dot(Z), step.orthonormalise(L), side.d, Sigma)


def update_with_diagonal(p: Products, side: Side, priors: Priors, rng: Generator) -> Side:
    """Draw Z, L and d in A = diag(d) + LZ. Their priors are proper, so no QR step is needed."""
    L, Sigma = side.L, side.Sigma
    size, rank = L.shape
    low_rank = np.zeros((size, size))
    if rank:
        rest = p._replace(YX=p.YX - side.d[:, None] * p.XX)
        variance = priors.low_rank_variance / size
        Z = step.draw_Z(rest, L, Sigma, variance, rng.standard_normal((rank, size)))
        L = step.draw_shrunk_L(rest, Z, Sigma, 1 / size, rng.standard_normal((size, rank)))
        low_rank = L.dot(Z)
    noise = rng.standard_normal((size,))
    d = step.draw_diagonal(
        p, low_rank, Sigma, priors.diagonal_mean, priors.diagonal_variance, noise
    )
    low_rank.flat[:: size + 1] += d
    return Side(low_rank, L, d, Sigma)


def balance(first: Array, second: Array) -> float:
    """Return the c for which c·first and second/c have the same Frobenius norm."""
    above, below = np.vdot(second, second), np.vdot(first, first)
    return float(above / below) ** 0.25 if above and below else 1.0


def oriented_balance(A: Array, B: Array) -> float:
    """Return that c, with the sign that makes the trace of B/c positive."""
    return balance(A, B) * (1 if B.trace() >= 0 else -1)


class Sampler:
    """The sampler for one model and one tensor Y of departures, with NaN where it is missing."""

    def __init__(self, Y: Array, model: Model, adjacency: Array | None = None) -> None:
        self.model = model
        self.ranks = model.ranks or (Y.shape[1], Y.shape[2])
        self.prior_scales = [model.priors.sigma_scale * np.eye(size) for size in Y.shape[1:]]
        self.missing = np.isnan(Y)
        self.Y = np.where(self.missing, 0.0, Y)
        self.gaps = Gaps(self.missing)
        self.car = None if adjacency is None else Car(adjacency)
        # Only the months next to a gap change from sweep to sweep; the others are summed once.
        gap = self.missing.any(axis=(1, 2))
        changes = gap[1:] | gap[:-1]
        self.changing = np.flatnonzero(changes) + 1
        self.steady = np.flatnonzero(~changes) + 1
        self.fixed = moments(self.Y[self.steady], self.Y[self.steady - 1], exact=False)

        if not model.diagonal:
            whole = moments(self.Y[1:], self.Y[:-1])
            [a], [b] = alternate(whole, [self.ranks], tolerance=1.0, max_rounds=30)
            c = oriented_balance(a.coefficients, b.coefficients)
            self.centre = a.coefficients * c, b.coefficients / c

    @cached_property
    def exact(self) -> Moments:
        """The moments of the steady months in double precision, made only if a sweep needs them."""
        return moments(self.Y[self.steady], self.Y[self.steady - 1])

    def start(self, rng: Generator) -> State:
        """Start a chain well away from the best fit, so that R-hat has something to find."""
        sides = []
        for mode, (size, rank) in enumerate(zip(self.Y.shape[1:], self.ranks, strict=True)):
            if self.model.diagonal:
                d = rng.uniform(0.1, 0.8, size)
                A, L = np.diag(d), rng.standard_normal((size, rank)) / size**0.5
            else:
                centre, d = self.centre[mode], np.zeros(size)
                A = centre + np.linalg.norm(centre) / size * rng.standard_normal(centre.shape) / 2
                L = np.linalg.svd(A)[0][:, :rank].copy() if rank < size else np.eye(size)
            Sigma = Covariance(np.eye(size), np.eye(size))
            sides.append(Side(A, L, d, Sigma.scaled(self.Y.std() or 1.0)))
        return State(sides[0], sides[1], np.zeros(self.missing.sum()), rng)

    def update(self, mode: int, p: Products, side: Side, rng: Generator) -> Side:
        """Half a sweep: steps 1 to 4 for mode 0, and steps 5 to 8 for mode 1."""
        priors, errors = self.model.priors, self.model.errors
        update = update_with_diagonal if self.model.diagonal else update_low_rank
        A, L, d, Sigma = update(p, side, priors, rng)
        scale, df = step.scatter(p, A) + self.prior_scales[mode], priors.sigma_df + p.n
        if errors == "independent" or (mode == 1 and errors == "independent_areas"):
            Sigma = draw_independent(scale, df, rng)
        elif mode == 1 and self.car:
            Sigma = self.car.draw(scale, df, p.n, Sigma, rng)
        else:
            Sigma = step.draw_Sigma(scale, df, rng)
        return Side(A, L, d, Sigma)

    def sweep(self, a: Side, b: Side, Y: Array, rng: Generator) -> tuple[Side, Side]:
        """Steps 1 to 8, and then the missing cells of Y, which is changed in place."""
        t = self.changing
        changing = Direct(Y[t], Y[t - 1]) if t.size else None

        def products(mode: int, other: Side) -> Products:
            given = mode, other.A, other.Sigma.precision
            # Large coefficients cancel one another, which magnifies any rounding in the moments.
            mild = np.vdot(other.A, other.A) < len(other.A)
            p = (self.fixed if mild else self.exact).products(*given)
            return p.plus(changing.products(*given)) if changing else p

        a = self.update(0, products(0, b), a, rng)
        b = self.update(1, products(1, a), b, rng)
        if changing:
            self.gaps.impute(Y, a.A, b.A, a.Sigma.precision, b.Sigma.precision, rng)
        return a, b

    def identify(self, a: Side, b: Side) -> tuple[Side, Side, tuple[Array, ...]]:
        """Step 9: fix the scales and the sign. Return the new sides and the matrices to record."""
        c = balance(a.A, b.A)
        # With a diagonal, the priors already fix the sign. Without, follow maximum likelihood.
        if not self.model.diagonal and np.vdot(b.A, self.centre[1]) < 0:
            c = -c
        A, B = a.A * c, b.A / c
        Sigma_A, Sigma_B = a.Sigma.matrix, b.Sigma.matrix
        s = balance(Sigma_A, Sigma_B)
        # Proper priors give the scale of A a meaning, so there it is fixed in the record alone.
        kept_A, kept_B = (a.A, b.A) if self.model.diagonal else (A, B)
        a = Side(kept_A, a.L, a.d, a.Sigma.scaled(s))
        b = Side(kept_B, b.L, b.d, b.Sigma.scaled(1 / s))
        return a, b, (A, B, Sigma_A * s, Sigma_B / s)

    def run(self, state: State, sweeps: int) -> tuple[State, Draws, Array]:
        """Advance a chain. Return its state, its draws, and each gap's sum and sum of squares."""
        a, b, imputed, rng = state
        Y = self.Y.copy()
        cells = np.flatnonzero(self.missing)
        Y.flat[cells] = imputed
        shapes = [a.A.shape, b.A.shape] * 2 + [(int(self.missing[-1].sum()),)]
        draws = Draws(*(np.empty((sweeps, *shape)) for shape in shapes))
        sums = np.zeros((2, cells.size))
        for i in range(sweeps):
            a, b, record = self.identify(*self.sweep(a, b, Y, rng))
            draws.A[i], draws.B[i], draws.Sigma_A[i], draws.Sigma_B[i] = record
            if cells.size:
                imputed = Y.take(cells)
                sums += imputed, imputed**2
                draws.last[i] = Y[-1][self.missing[-1]]
        return State(a, b, imputed, rng), draws, sums
