"""The three small matrices through which each half of a sweep sees the data.

For the A step (mode 0), with P the inverse of Σ_B and X_t the regressor of month t,

    YY = Σ_t Y_t P Y_tᵀ,    YX = Σ_t Y_t (P B) X_tᵀ,    XX = Σ_t X_t (Bᵀ P B) X_tᵀ.

The B step (mode 1) is the same with every Y_t and X_t transposed, and A in the place of B.
"""

from typing import NamedTuple

import numpy as np

Array = np.ndarray

# Stored second moments take about 12 K²Q² bytes; above this the data are contracted directly.
MAX_STORED_BYTES = 200e6
CACHE_BYTES = 1e6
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
        W = np.linalg.cholesky(precision)  # W Wᵀ = P, because W multiplies from the right
        Y = (Y.reshape(-1, width) @ W).reshape(size, T * width)
        X = (X.reshape(-1, width) @ (other.T @ W)).reshape(size, T * width)
        return Products(Y @ Y.T, Y @ X.T, X @ X.T, Y.shape[1])

    def many(self, mode: int, others: Array, precisions: Array) -> list[Products]:
        """Form the products for a stack of coefficients and precisions."""
        return [self.products(mode, *given) for given in zip(others, precisions, strict=True)]


class _Triangle:
    """Pack a symmetric matrix into its upper triangle, and unpack it."""

    def __init__(self, size: int) -> None:
        rows, columns = np.triu_indices(size)
        self.upper, self.lower = rows * size + columns, columns * size + rows
        self.weights = np.where(rows == columns, 1.0, 2.0)
        self.unpack = np.empty((size, size), dtype=np.intp)
        self.unpack[rows, columns] = self.unpack[columns, rows] = np.arange(rows.size)

    def pack(self, matrix: Array) -> Array:
        return matrix.take(self.upper) * self.weights


def _second_moments(U: Array, V: Array) -> Array:
    """Sum U[t, k, q] V[t, l, r] over t, into rows (k, l) and columns (q, r)."""
    T, K, Q = U.shape
    gram = (U.reshape(T, -1).T @ V.reshape(T, -1)).reshape(K, Q, K, Q)
    return gram.transpose(0, 2, 1, 3).reshape(K * K, Q * Q)


class Stored:
    """Sum over months once; every later call costs K²Q², whatever the number of months."""

    def __init__(self, Y: Array, X: Array, dtype: type = np.float64) -> None:
        self.shape, self.dtype = Y.shape, dtype
        self._triangles = rows, columns = _Triangle(Y.shape[1]), _Triangle(Y.shape[2])

        def packed(U: Array) -> Array:
            half = _second_moments(U, U)[rows.upper]
            return (half[:, columns.upper] + half[:, columns.lower]) / 2

        arrays = packed(Y), _second_moments(Y, X), packed(X)
        self._moments: list[Array] = [np.ascontiguousarray(m, dtype) for m in arrays]

    def products(self, mode: int, other: Array, precision: Array) -> Products:
        """Form the products of one mode, given the other mode's coefficients and precision."""
        own, across = self._triangles[mode], self._triangles[1 - mode]
        PB = precision.dot(other)
        given = across.pack(precision), PB.ravel(), across.pack(other.T.dot(PB))
        vectors: list[Array] = [vector.astype(self.dtype) for vector in given]
        yy, yx, xx = self._moments
        # The two steps read the arrays in opposite orders, so each starts on what is still cached.
        if mode == 0:
            YY, YX, XX = yy.dot(vectors[0]), yx.dot(vectors[1]), xx.dot(vectors[2])
        else:
            XX, YX, YY = vectors[2].dot(xx), vectors[1].dot(yx), vectors[0].dot(yy)
        return Products(
            YY.astype(float).take(own.unpack),
            YX.astype(float).reshape(own.unpack.shape),
            XX.astype(float).take(own.unpack),
            self.shape[0] * len(other),
        )

    def many(self, mode: int, others: Array, precisions: Array) -> list[Products]:
        """Form the products for a whole stack in one pass: reading the moments is the cost."""
        yy, yx, xx = self._moments if mode == 1 else (m.T for m in self._moments)
        own, across = self._triangles[mode], self._triangles[1 - mode]
        PB = precisions @ others
        YY = (np.array([across.pack(P) for P in precisions]) @ yy).take(own.unpack, axis=1)
        YX = (PB.reshape(len(PB), -1) @ yx).reshape(YY.shape)
        XX = (np.array([across.pack(G) for G in others.mT @ PB]) @ xx).take(own.unpack, axis=1)
        n = self.shape[0] * others.shape[1]
        return [Products(YY[i], YX[i], XX[i], n) for i in range(len(PB))]


Moments = Direct | Stored


def _well_conditioned(Y: Array) -> bool:
    """Say whether no category, and no area, is nearly a combination of the others."""
    for axis in (1, 2):
        rows = np.moveaxis(Y, axis, 0).reshape(Y.shape[axis], -1)
        rows = rows[rows.any(axis=1)]
        if len(rows) > 1 and np.linalg.cond(np.corrcoef(rows)) > MAX_CONDITION:
            return False
    return len(Y) > 2 * max(Y.shape[1:])


def moments(Y: Array, X: Array, exact: bool = True) -> Moments:
    """Choose the cheaper way to form the products of responses Y and regressors X, (T, K, Q).

    Once stored moments outgrow the cache, reading them is half the cost of a sweep. Unless
    `exact`, they are then kept in single precision if the data are well conditioned. That changes
    the products by about one part in a million; a posterior's own spread is one in a hundred.
    """
    T, K, Q = Y.shape
    size = 12 * (K * Q) ** 2
    if size > MAX_STORED_BYTES or T * (K + Q) < 3 * K * Q:
        return Direct(Y, X)
    single = not exact and size > CACHE_BYTES and _well_conditioned(X)
    return Stored(Y, X, np.float32 if single else np.float64)
