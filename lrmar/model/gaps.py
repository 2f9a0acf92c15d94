"""The full conditional of missing cells.

Y_t enters two equations, its own and next month's. With P_A and P_B the inverse covariances, its
conditional precision is P_B ⊗ P_A + (BᵀP_B B) ⊗ (AᵀP_A A), and that of its missing cells is the
matching block. The last month has no second term; the first is given Y_0 = 0 as its regressor.
"""

from collections import defaultdict

import numpy as np
import scipy.linalg

from lrmar.model.linalg import Array


class Gaps:
    """Where a tensor is missing, arranged so that many months are drawn at once."""

    def __init__(self, missing: Array) -> None:
        # Months two apart are conditionally independent. Those with as many gaps stack as well.
        groups = defaultdict(list)
        for t in np.flatnonzero(missing.any(axis=(1, 2))):
            groups[t % 2, missing[t].sum(), t == len(missing) - 1].append(t)
        self._groups = []
        for months in groups.values():
            _, k, q = missing[months].nonzero()
            shape = len(months), -1
            self._groups.append((np.array(months), k.reshape(shape), q.reshape(shape)))

    def impute(
        self, Y: Array, A: Array, B: Array, P_A: Array, P_B: Array, rng: np.random.Generator
    ) -> None:
        """Replace the missing cells of Y, in place, by a draw from their full conditional."""
        AP, PB = A.T @ P_A, P_B @ B
        for t, k, q in self._groups:
            before = Y[t - 1] * (t > 0)[:, None, None]
            gradient = -P_A @ (Y[t] - A @ before @ B.T) @ P_B
            G_A, G_B = np.zeros_like(A), np.zeros_like(B)
            if t[0] < len(Y) - 1:
                gradient += AP @ (Y[t + 1] - A @ Y[t] @ B.T) @ PB
                G_A, G_B = AP @ A, B.T @ PB
            if k.shape[1] == Y[0].size:
                Y[t] += _whole_months(gradient, P_A, P_B, G_A, G_B, rng)
                continue
            rows, columns = (k[:, :, None], k[:, None, :]), (q[:, :, None], q[:, None, :])
            precision = P_A[rows] * P_B[columns] + G_A[rows] * G_B[columns]
            shift = gradient[np.arange(len(t))[:, None], k, q][..., None]
            shift += np.linalg.cholesky(precision) @ rng.standard_normal(shift.shape)
            Y[t[:, None], k, q] += np.linalg.solve(precision, shift)[..., 0]


def _whole_months(
    gradient: Array, P_A: Array, P_B: Array, G_A: Array, G_B: Array, rng: np.random.Generator
) -> Array:
    """Draw the step for months with no data, where both terms diagonalise together."""
    u, U = scipy.linalg.eigh(G_A, P_A)
    v, V = scipy.linalg.eigh(G_B, P_B)
    precision = 1 + np.outer(u, v)
    # Noise goes in before the rotation, so the draw does not depend on the eigenvectors' signs.
    noise = np.linalg.cholesky(P_A) @ rng.standard_normal(gradient.shape)
    noise = noise @ np.linalg.cholesky(P_B).T
    return U @ (U.T @ gradient @ V / precision + U.T @ noise @ V / precision**0.5) @ V.T
