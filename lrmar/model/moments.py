"""The three small matrices through which each half of a sweep sees the data.

For the A step (mode 0), with P the inverse of Σ_B and X_t the regressor of month t,

    YY = Σ_t Y_t P Y_tᵀ,    YX = Σ_t Y_t (P B) X_tᵀ,    XX = Σ_t X_t (Bᵀ P B) X_tᵀ.

The B step (mode 1) is the same with every Y_t and X_t transposed, and A in the place of B.
"""

from copy import copy
from functools import cache
from math import isqrt
from typing import Any, NamedTuple

import numpy as np

from lrmar.model.linalg import Array, cholesky
from lrmar.model.parallel import in_threads

# Stored moments take 1.5 K²Q² numbers. Above this many bytes, the data are contracted directly.
MAX_STORED_BYTES = 400e6
CACHE_BYTES = 1e6
# One core cannot read memory at full speed, so two share the reading of larger moments than this.
SHARED_BYTES = 30e6
MAX_CONDITION = 1e3


class Products(NamedTuple):
    """YY, YX and XX for one mode, and the number of columns that were summed to make them."""

    YY: Array
    YX: Array
    XX: Array
    n: int

    def plus(self, other: "Products") -> "Products":
        """Pool two sets of months."""
        YY, YX, XX, n = other
        return Products(self.YY + YY, self.YX + YX, self.XX + XX, self.n + n)


class Direct:
    """Contract the data afresh at every call, at a cost of T·K·Q·(K + Q)."""

    def __init__(self, Y: Array, X: Array) -> None:
        self.shape = Y.shape
        # With months in the middle, both contractions are plain matrix products.
        self._stacks = [
            (np.ascontiguousarray(Y.transpose(axes)), np.ascontiguousarray(X.transpose(axes)))
            for axes in ((1, 0, 2), (2, 0, 1))
        ]

    def products(self, mode: int, other: Array, precision: Array) -> Products:
        """Form the products of one mode, given the other mode's coefficients and precision."""
        Y, X = self._stacks[mode]
        size, T, width = Y.shape
        W = cholesky(precision)  # W Wᵀ = P, because W multiplies from the right
        Y = (Y.reshape(-1, width) @ W).reshape(size, T * width)
        X = (X.reshape(-1, width) @ (other.T @ W)).reshape(size, T * width)
        return Products(Y @ Y.T, Y @ X.T, X @ X.T, Y.shape[1])

    def many(self, mode: int, others: Array, precisions: Array) -> list[Products]:
        """Form the products for a stack of coefficients and precisions."""
        return [self.products(mode, *given) for given in zip(others, precisions, strict=True)]


@cache
def _entries(size: int) -> tuple[Array, Array]:
    """Return the flat positions of a matrix's upper triangle, and those of its mirror image."""
    rows, columns = np.triu_indices(size)
    return rows * size + columns, columns * size + rows


@cache
def _packing(size: int) -> tuple[Array, Array, Array, list[slice]]:
    """Lay three matrices end to end, of the first and last only the upper triangle.

    Return the entries that are kept, how many each stands for, where each entry of the three is
    found again, and each matrix's stretch.
    """
    (upper, lower), whole = _entries(size), np.arange(size * size)
    ends = np.cumsum([0, len(upper), len(whole), len(upper)]).tolist()
    kept = np.concatenate([upper, whole + size**2, upper + 2 * size**2])
    mirrored = np.concatenate([lower, whole + size**2, lower + 2 * size**2])
    places = np.empty(3 * size**2, np.intp)
    places[kept] = places[mirrored] = np.arange(len(kept))
    stretches = [slice(*pair) for pair in zip(ends, ends[1:], strict=False)]
    return kept, 1.0 + (kept != mirrored), places.reshape(3, size, size), stretches


def _second_moments(U: Array, V: Array | None, dtype: type) -> Array:
    """Sum U[t, k, q] V[t, l, r] over t, into rows (k, l) and columns (q, r).

    Without V it is U again, and symmetry leaves only k ≤ l and q ≤ r to keep.
    """
    (_, K, Q), (upper, lower) = U.shape, _entries(U.shape[2])
    shape = (K * (K + 1) // 2, len(upper)) if V is None else (K * K, Q * Q)
    sums, done = np.empty(shape, dtype), 0
    for k in range(K):
        rows = (U[:, k].T @ (U[:, k:] if V is None else V).transpose(1, 0, 2)).reshape(-1, Q * Q)
        if V is None:
            rows = (rows.take(upper, axis=1) + rows.take(lower, axis=1)) / 2
        sums[done : done + len(rows)] = rows
        done += len(rows)
    return sums


def pack(matrices: tuple[Array, Array, Array], dtype: Any) -> tuple[Array, Array, Array]:
    """Return three matrices as the vectors that the stored moments multiply."""
    kept, weights, _, (i, j, k) = _packing(len(matrices[0]))
    v = (np.concatenate(matrices).take(kept) * weights).astype(dtype)
    return v[i], v[j], v[k]


def unpack(first: Array, whole: Array, last: Array) -> tuple[Array, Array, Array]:
    """Return three matrices, of which the first and the last were given by their triangles."""
    p = np.concatenate((first, whole, last), dtype=float).take(_packing(isqrt(len(whole)))[2])
    return p[0], p[1], p[2]


def contract(arrays: tuple, months: int, mode: int, other: Array, precision: Array) -> Products:
    """Form the products of one mode: each is an array of moments times a vector."""
    (yy, yx, xx), PB = arrays, precision.dot(other)
    u, v, w = pack((precision, PB, other.T.dot(PB)), yy.dtype)
    # The two steps read the arrays in opposite orders, so each starts on what is still cached.
    if mode == 0:
        u, v, w = yy.dot(u), yx.dot(v), xx.dot(w)
    else:
        w, v, u = w.dot(xx), v.dot(yx), u.dot(yy)
    YY, YX, XX = unpack(u, v, w)
    return Products(YY, YX, XX, months * len(other))


class Stored:
    """Sum over months once; every later call costs K²Q², whatever the number of months."""

    def __init__(self, Y: Array, X: Array, dtype: type = np.float64) -> None:
        self.shape = Y.shape
        self.arrays = tuple(_second_moments(U, V, dtype) for U, V in ((Y, None), (Y, X), (X, None)))

    def rounded(self) -> "Stored":
        """Return a copy in single precision."""
        twin = copy(self)
        twin.arrays = tuple(array.astype(np.float32) for array in self.arrays)
        return twin

    def products(self, mode: int, other: Array, precision: Array) -> Products:
        """Form the products of one mode, given the other mode's coefficients and precision."""
        if self.arrays[1].nbytes < SHARED_BYTES:
            return contract(self.arrays, self.shape[0], mode, other, precision)
        PB = precision.dot(other)
        vectors = pack((precision, PB, other.T.dot(PB)), self.arrays[0].dtype)

        def half(i: int) -> list[Array]:
            halves = (np.array_split(array, 2)[i] for array in self.arrays)
            pairs = zip(halves, vectors, strict=True)
            return [np.array_split(v, 2)[i].dot(m) if mode else m.dot(v) for m, v in pairs]

        # The halves are the same on one core as on two, and so are the sums.
        join = np.add if mode else np.append
        YY, YX, XX = unpack(*map(join, *in_threads(half, range(2))))
        return Products(YY, YX, XX, self.shape[0] * len(other))

    def many(self, mode: int, others: Array, precisions: Array) -> list[Products]:
        """Form the products for a whole stack in one pass: reading the moments is the cost."""
        (kept, weights, _, stretches), PB = _packing(others.shape[1]), precisions @ others
        v = np.hstack((precisions, PB, others.mT @ PB)).reshape(len(PB), -1).take(kept, 1) * weights
        parts = (
            v[:, i] @ (m if mode else m.T) for i, m in zip(stretches, self.arrays, strict=True)
        )
        stack = np.hstack(list(parts)).take(_packing(self.shape[1 + mode])[2], axis=1)
        return [Products(p[0], p[1], p[2], self.shape[0] * others.shape[1]) for p in stack]


Moments = Direct | Stored


def _worth_storing(shape: tuple[int, ...], bytes_each: int) -> bool:
    T, K, Q = shape
    size = 1.5 * (K * Q) ** 2 * bytes_each
    return size <= MAX_STORED_BYTES and 3 * K * Q * bytes_each <= 8 * T * (K + Q)


def moments(Y: Array, X: Array) -> Moments:
    """Choose the cheaper way to form the products of responses Y and regressors X, (T, K, Q)."""
    return Stored(Y, X) if _worth_storing(Y.shape, 8) else Direct(Y, X)


def _well_conditioned(X: Array, ranks: tuple[int, int]) -> bool:
    """Say whether months are plenty, and no category or area is nearly a mix of the others."""
    for axis, other_rank in ((1, ranks[1]), (2, ranks[0])):
        if len(X) * other_rank <= 4 * X.shape[axis]:
            return False
        rows = np.moveaxis(X, axis, 0).reshape(X.shape[axis], -1)
        rows = rows[rows.any(axis=1)]
        if len(rows) > 1 and np.linalg.cond(np.corrcoef(rows)) > MAX_CONDITION:
            return False
    return True


def both_precisions(Y: Array, X: Array, ranks: tuple[int, int]) -> tuple[Stored | None, Moments]:
    """Return moments in single precision, if that is safe and worth while, and exact ones.

    Once moments outgrow the cache, reading them is half the cost of a sweep. Single precision
    changes the products by about one part in a million; a posterior's spread is one in a hundred.
    """
    exact, large = moments(Y, X), 12 * np.prod(Y.shape[1:]) ** 2 > CACHE_BYTES
    if not (large and _worth_storing(Y.shape, 4) and _well_conditioned(X, ranks)):
        return None, exact
    return exact.rounded() if isinstance(exact, Stored) else Stored(Y, X, np.float32), exact
