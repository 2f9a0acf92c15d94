"""Two simpler samplers to compare with: the paper's formulas as printed, and plain NumPy."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.linalg import cholesky, eigh, inv, norm, qr
from scipy.stats import invwishart

Array = np.ndarray
Generator = np.random.Generator


def literal(
    Y: Array, L: Array, Sigma: Array, B: Array, Sigma_B: Array, rng: Generator
) -> tuple[Array, Array, Array]:
    """Steps 1 to 4 as printed, taking the cheaper form wherever the paper prints two."""

    def normal(V: Array, shift: Array) -> Array:
        draw = V @ shift.ravel("F") + cholesky(V) @ rng.standard_normal(shift.size)
        return draw.reshape(shift.shape, order="F")

    root, identity = cholesky(inv(Sigma_B)), np.eye(len(Y) - 1)
    y = np.hstack(list(Y[1:])) @ np.kron(identity, root)
    x = np.hstack(list(Y[:-1])) @ np.kron(identity, B.T @ root)
    V = inv(np.eye(L.size) / 10 + np.kron(x @ x.T, L.T @ inv(Sigma) @ L))
    Z = normal(V, L.T @ inv(Sigma) @ y @ x.T)
    L, R = qr(normal(inv(np.kron(Z @ x @ x.T @ Z.T, inv(Sigma))), inv(Sigma) @ y @ x.T @ Z.T))
    A = L @ R @ Z
    scale = 2 * np.eye(len(A)) + (y - A @ x) @ (y - A @ x).T
    return A, L, invwishart.rvs(2 + y.shape[1], scale, random_state=rng)


def plain(
    Y: Array, L: Array, Sigma: Array, B: Array, Sigma_B: Array, rng: Generator
) -> tuple[Array, Array, Array]:
    """The same with no Kronecker product, but summing over the months in every sweep."""
    W, P = cholesky(inv(Sigma_B)), inv(Sigma)
    y, x = (z.transpose(1, 0, 2).reshape(len(P), -1) for z in (Y[1:] @ W, Y[:-1] @ (B.T @ W)))
    YY, YX, XX = y @ y.T, y @ x.T, x @ x.T
    (u, U), (v, V) = eigh(L.T @ P @ L), eigh(XX)
    precision = 1 / 10 + np.outer(u, v)
    noise = rng.standard_normal(precision.shape) / precision**0.5
    Z = U @ (U.T @ L.T @ P @ YX @ V / precision + noise) @ V.T
    G = inv(Z @ XX @ Z.T)
    L, R = qr(YX @ Z.T @ G + cholesky(Sigma) @ rng.standard_normal(L.shape) @ cholesky(G).T)
    A = L @ R @ Z
    scale = 2 * np.eye(len(A)) + YY - A @ YX.T - YX @ A.T + A @ XX @ A.T
    return A, L, invwishart.rvs(2 + y.shape[1], scale, random_state=rng)


def chain(half: Callable, Y: Array, ranks: tuple[int, int], rng: Generator) -> Iterator[tuple]:
    """Yield A, B, Σ_A and Σ_B without end, given a function for half a sweep."""
    (_, K, Q), transposed = Y.shape, Y.mT.copy()
    L_A, L_B = np.eye(K, ranks[0]), np.eye(Q, ranks[1])
    B, Sigma_A, Sigma_B = np.eye(Q), np.eye(K), np.eye(Q)
    while True:
        A, L_A, Sigma_A = half(Y, L_A, Sigma_A, B, Sigma_B, rng)
        B, L_B, Sigma_B = half(transposed, L_B, Sigma_B, A, Sigma_A, rng)
        c, s = (norm(B) / norm(A)) ** 0.5, (norm(Sigma_B) / norm(Sigma_A)) ** 0.5
        A, B, Sigma_A, Sigma_B = A * c, B / c, Sigma_A * s, Sigma_B / s
        yield A, B, Sigma_A, Sigma_B
