"""Algorithm 1 of the paper: one sweep of the Gibbs sampler, and a run of sweeps."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lrmar.model import conditionals as step
from lrmar.model.conditionals import Covariance
from lrmar.model.covariances import Car, draw_independent
from lrmar.model.gaps import Gaps
from lrmar.model.linalg import Array, safe_cholesky, square
from lrmar.model.mle import alternate
from lrmar.model.moments import Direct, Products, both_precisions
from lrmar.model.spec import Model, Priors

Generator = np.random.Generator

PROPOSALS = 3
# Bartlett's triangles do not depend on the state, so about this many numbers are drawn at once.
TRIANGLE_NUMBERS = 40_000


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


def _accepted_Z(p: Products, C: Array, side: Side, variance: float, rng: Generator) -> Array | None:
    """Draw Z by rejection, or give up after a few proposals."""
    previous = side.L.T.dot(side.A)
    for _ in range(PROPOSALS):
        noise = rng.standard_normal(previous.shape)
        Z = step.propose_Z(p, C, side.L, side.Sigma, previous * (-1 / variance), noise)
        if square(Z - previous) < 2 * variance * rng.standard_exponential():
            return Z
    return None


def update_low_rank(p: Products, side: Side, priors: Priors, rng: Generator, frame: Array) -> Side:
    """Steps 1 to 3: draw Z, draw L, orthonormalise. At full rank L stays the identity.

    Z is tried the quick way first. If that is rejected the slower way takes over; both are exact.
    Any basis of L's span gives the same distribution. That of A times a fixed `frame` has no memory
    of earlier bases, so rounding errors, which differ between processors, usually die away.
    """
    L, Sigma, variance = side.L, side.Sigma, priors.z_variance
    C = safe_cholesky(p.XX)
    Z = None if C is None else _accepted_Z(p, C, side, variance, rng)
    if Z is None:
        Z = step.draw_Z(p, L, Sigma, variance, rng.standard_normal(L.T.shape))
    if len(Z) == len(L):
        return Side(Z, L, side.d, Sigma)
    L = step.draw_L(p, Z, Sigma, rng.standard_normal(L.shape))
    A = L.dot(Z)
    return Side(A, step.orthonormalise(A.dot(frame)), side.d, Sigma)


def update_with_diagonal(p: Products, side: Side, priors: Priors, rng: Generator) -> Side:
    """Draw Z, L and d in A = diag(d) + LZ. Their priors are proper, so no QR step is needed."""
    L, Sigma = side.L, side.Sigma
    size, rank = L.shape
    low_rank = np.zeros((size, size))
    if rank:
        rest = Products(p.YY, p.YX - side.d[:, None] * p.XX, p.XX, p.n)
        variance = priors.low_rank_variance / size
        Z = step.draw_shrunk_Z(rest, L, Sigma, variance, rng.standard_normal((rank, size)))
        L = step.draw_shrunk_L(rest, Z, Sigma, 1 / size, rng.standard_normal((size, rank)))
        low_rank = L.dot(Z)
    noise = rng.standard_normal((size,))
    d = step.draw_diagonal(
        p, low_rank, Sigma, priors.diagonal_mean, priors.diagonal_variance, noise
    )
    low_rank.ravel()[:: size + 1] += d
    return Side(low_rank, L, d, Sigma)


def balance(first: Array, second: Array) -> float:
    """Return the c for which c·first and second/c have the same Frobenius norm."""
    above, below = square(second), square(first)
    return (above / below) ** 0.25 if above and below else 1.0


def oriented_balance(A: Array, B: Array) -> float:
    """Return that c, with the sign that makes the trace of B/c positive."""
    return balance(A, B) * (1 if B.trace() >= 0 else -1)


def _leading_directions(A: Array, rank: int) -> Array:
    """Return A's first right singular vectors, with signs that do not depend on the processor."""
    V = np.linalg.svd(A)[2][:rank].T
    return (V * np.sign(V[np.abs(V).argmax(axis=0), np.arange(rank)])).copy()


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
        self.changing, t = np.flatnonzero(changes) + 1, np.flatnonzero(~changes) + 1
        reach = (Y.shape[1], Y.shape[2]) if model.diagonal else self.ranks
        self.single, self.exact = both_precisions(self.Y[t], self.Y[t - 1], reach)

        if not model.diagonal:
            whole = Direct(self.Y[1:], self.Y[:-1]) if gap.any() else self.exact
            [a], [b] = alternate(whole, [self.ranks], tolerance=1.0, max_rounds=30)
            c = oriented_balance(a.coefficients, b.coefficients)
            self.centre = (a.coefficients * c).copy(), (b.coefficients / c).copy()
            self.frames = list(map(_leading_directions, self.centre, self.ranks))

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
                L = step.orthonormalise(A.dot(self.frames[mode])) if rank < size else np.eye(size)
            Sigma = Covariance(np.eye(size), np.eye(size))
            sides.append(Side(A, L, d, Sigma.scaled(self.Y.std() or 1.0)))
        return State(sides[0], sides[1], np.zeros(self.missing.sum()), rng)

    def triangles(self, mode: int, rng: Generator) -> Iterator[Array]:
        """Yield Bartlett's T for one mode's Σ, without end."""
        T, size, other = self.Y.shape[0], self.Y.shape[1 + mode], self.Y.shape[2 - mode]
        df = self.model.priors.sigma_df + (T - 1) * other
        while True:
            yield from step.bartlett(size, df, rng, min(TRIANGLE_NUMBERS // size**2 + 1, 50))

    def update(
        self, mode: int, p: Products, side: Side, rng: Generator, triangles: Iterator[Array]
    ) -> Side:
        """Half a sweep: steps 1 to 4 for mode 0, and steps 5 to 8 for mode 1."""
        priors, errors = self.model.priors, self.model.errors
        if self.model.diagonal:
            A, L, d, Sigma = update_with_diagonal(p, side, priors, rng)
        else:
            A, L, d, Sigma = update_low_rank(p, side, priors, rng, self.frames[mode])
        scale, df = step.scatter(p, A) + self.prior_scales[mode], priors.sigma_df + p.n
        if errors == "independent" or (mode == 1 and errors == "independent_areas"):
            Sigma = draw_independent(scale, df, rng)
        elif mode == 1 and self.car:
            Sigma = self.car.draw(scale, df, p.n, Sigma, rng)
        else:
            Sigma = step.inverse_wishart(scale, next(triangles))
        return Side(A, L, d, Sigma)

    def sweep(
        self, a: Side, b: Side, Y: Array, rng: Generator, triangles: list[Iterator[Array]]
    ) -> tuple[Side, Side]:
        """Steps 1 to 8, and then the missing cells of Y, which is changed in place."""
        t = self.changing
        changing = Direct(Y[t], Y[t - 1]) if t.size else None

        def products(mode: int, other: Side) -> Products:
            given = mode, other.A, other.Sigma.precision
            # Large coefficients cancel one another, which magnifies any rounding in the moments.
            mild = square(a.A) * square(b.A) < len(a.A) * len(b.A)
            p = (self.single if self.single and mild else self.exact).products(*given)
            return p.plus(changing.products(*given)) if changing else p

        a = self.update(0, products(0, b), a, rng, triangles[0])
        b = self.update(1, products(1, a), b, rng, triangles[1])
        if changing:
            self.gaps.impute(Y, a.A, b.A, a.Sigma.precision, b.Sigma.precision, rng)
        return a, b

    def identify(self, a: Side, b: Side) -> tuple[Side, Side, tuple[Array, ...]]:
        """Step 9: fix the scales and the sign. Return the new sides and the matrices to record."""
        c = balance(a.A, b.A)
        # With a diagonal, the priors already fix the sign. Without, follow maximum likelihood.
        if not self.model.diagonal and b.A.ravel().dot(self.centre[1].ravel()) < 0:
            c = -c
        A, B = a.A * c, b.A * (1 / c)
        Sigma_A, Sigma_B = a.Sigma.matrix, b.Sigma.matrix
        s = balance(Sigma_A, Sigma_B)
        # Proper priors give the scale of A a meaning, so there it is fixed in the record alone.
        kept_A, kept_B = (a.A, b.A) if self.model.diagonal else (A, B)
        a = Side(kept_A, a.L, a.d, a.Sigma.scaled(s))
        b = Side(kept_B, b.L, b.d, b.Sigma.scaled(1 / s))
        return a, b, (A, B, Sigma_A * s, Sigma_B * (1 / s))

    def room_for(self, *leading: int) -> Draws:
        """Return empty arrays for so many draws."""
        _, K, Q = self.Y.shape
        shapes = [(K, K), (Q, Q)] * 2 + [(int(self.missing[-1].sum()),)]
        return Draws(*(np.empty((*leading, *shape)) for shape in shapes))

    def run(self, state: State, sweeps: int) -> tuple[State, Draws, Array]:
        """Advance a chain. Return its state, its draws, and each gap's sum and sum of squares."""
        a, b, imputed, rng = state
        Y = self.Y.copy()
        cells = np.flatnonzero(self.missing)
        Y.flat[cells] = imputed
        draws = self.room_for(sweeps)
        sums = np.zeros((2, cells.size))
        triangles = [self.triangles(mode, rng) for mode in (0, 1)]
        for i in range(sweeps):
            a, b, record = self.identify(*self.sweep(a, b, Y, rng, triangles))
            draws.A[i], draws.B[i], draws.Sigma_A[i], draws.Sigma_B[i] = record
            if cells.size:
                imputed = Y.take(cells)
                sums += imputed, imputed**2
                draws.last[i] = Y[-1][self.missing[-1]]
        return State(a, b, imputed, rng), draws, sums
