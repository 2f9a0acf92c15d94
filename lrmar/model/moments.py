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

    def __init__(self, Y: Array, X: Array) -> None:
        self.shape = Y.shape
        self._triangles = rows, columns = _Triangle(Y.shape[1]), _Triangle(Y.shape[2])

        def packed(U: Array) -> Array:
            half = _second_moments(U, U)[rows.upper]
            return np.ascontiguousarray(half[:, columns.upper] + half[:, columns.lower]) / 2

        self._moments = packed(Y), np.ascontiguousarray(_second_moments(Y, X)), packed(X)

    def products(self, mode: int, other: Array, precision: Array) -> Products:
        """Form the products of one mode, given the other mode's coefficients and precision."""
        yy, yx, xx = self._moments if mode == 0 else (m.T for m in self._moments)
        own, across = self._triangles[mode], self._triangles[1 - mode]
        PB = precision.dot(other)
        return Products(
            yy.dot(across.pack(precision)).take(own.unpack),
            yx.dot(PB.ravel()).reshape(own.unpack.shape),
            xx.dot(across.pack(other.T.dot(PB))).take(own.unpack),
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


def moments(Y: Array, X: Array) -> Moments:
    """Choose the cheaper way to form the products of responses Y and regressors X, (T, K, Q)."""
    T, K, Q = Y.shape
    fits_in_memory = 12 * (K * Q) ** 2 < MAX_STORED_BYTES
    return Stored(Y, X) if fits_in_memory and K * Q < T * (K + Q) / 3 else Direct(Y, X)
