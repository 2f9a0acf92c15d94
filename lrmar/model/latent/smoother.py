"""The states and trends given Gaussian observations of the log rates, in time linear in months.

A month's state depends only on the month before. So the states' posterior precision is block
tridiagonal, and one pass forwards and one backwards do the work of a Kalman smoother. Each area's
trend and season are integrated out beside the states. Taking them off beforehand would take some of
the persistence with them.
"""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from lrmar.model.latent.process import VAGUE, System, regressors
from lrmar.model.linalg import Array


def _inverse_root(matrix: Array) -> Array:
    """Return the triangular R for which R Rᵀ is the inverse of a positive definite matrix."""
    factor, failed = dpotrf(matrix)
    if failed:
        raise np.linalg.LinAlgError("The precision is not positive definite.")
    return dtrtri(factor)[0]


class Smoother:
    """The posterior when each log rate is observed with the precision `weights`, (T, Q).

    Attributes:
        log_determinant: That of the posterior precision, less that of the prior's.
    """

    def __init__(self, system: System, weights: Array) -> None:
        (T, Q), (M, Sigma, first) = weights.shape, system
        self.X = regressors(T)
        self.terms = len(M) // Q

        # Block Cholesky. Given next month's state, this month's has variance S and slope G on it.
        precision = np.linalg.inv(Sigma)
        coupling = precision @ M
        blocks = np.tile(weights[:, :, None] * np.eye(Q), (self.terms, self.terms))
        blocks[0] += np.linalg.inv(first)
        blocks[1:] += precision
        blocks[:-1] += M.T @ coupling
        roots, self.S, self.G = np.zeros((3, *blocks.shape))
        for t in range(T):
            roots[t] = root = _inverse_root(blocks[t] - coupling @ self.G[t - 1])
            self.S[t] = root @ root.T
            self.G[t] = self.S[t] @ coupling.T

        # Of a change in a trend's coefficient, the states undo U, and R is left in the log rates.
        by_area = np.zeros((T, Q, self.X.shape[1], Q))
        by_area[:, range(Q), :, range(Q)] = self.X
        trends = by_area.reshape(T, Q, -1)
        self.U = self._states(weights[..., None] * trends)
        self.R = trends - self._total(self.U)
        information = ((weights.T[:, None] * self.X.T) @ self.R.swapaxes(0, 1)).swapaxes(0, 1)
        size = trends.shape[2]
        self.root = _inverse_root(information.reshape(size, size) + np.eye(size) / VAGUE)

        prior = np.linalg.slogdet(first)[1] + (T - 1) * np.linalg.slogdet(Sigma)[1]
        pivots = np.append(roots.diagonal(axis1=1, axis2=2), self.root.diagonal())
        self.log_determinant = prior + size * np.log(VAGUE) - 2 * np.log(pivots).sum()

    def _total(self, states: Array) -> Array:
        """Add the slow term, if there is one, to the quick one."""
        quick, *slow = np.split(states, self.terms, axis=1)
        return sum(slow, start=quick)

    def _states(self, shift: Array) -> Array:
        """Return the states' posterior mean if there were no trends, (T, state, column)."""
        forward = np.concatenate([shift] * self.terms, axis=1)
        for t in range(1, len(shift)):
            forward[t] += self.G[t - 1].T @ forward[t - 1]
        states = self.S @ forward
        for t in reversed(range(len(shift) - 1)):
            states[t] += self.G[t] @ states[t + 1]
        return states

    def means(self, shift: Array) -> tuple[Array, Array]:
        """Return the posterior means of the states and of the log rates.

        `shift` is weights × observations, (T, Q), or several such side by side, (T, Q, column).
        """
        states = self._states(np.atleast_3d(shift))
        rows = self.R.reshape(-1, len(self.root))
        coefficients = self.root @ (self.root.T @ (rows.T @ shift.reshape(len(rows), -1)))
        log_rates = self._total(states) + self.R @ coefficients
        states -= self.U @ coefficients
        return states.reshape(len(shift), -1, *shift.shape[2:]), log_rates.reshape(shift.shape)

    def covariances(self) -> tuple[Array, Array, Array]:
        """Return Var(state[t]), Cov(state[t + 1], state[t]), and each log rate's variance."""
        same = self.S.copy()
        for t in reversed(range(len(same) - 1)):
            same[t] += self.G[t] @ same[t + 1] @ self.G[t].T
        lagged = same[1:] @ self.G[:-1].mT
        variances = self._total(self._total(same).mT).diagonal(axis1=1, axis2=2)

        # Add what comes of not knowing the trends.
        U = (self.U.reshape(-1, len(self.root)) @ self.root).reshape(self.U.shape)
        R = (self.X @ self.root.reshape(self.X.shape[1], -1)).reshape(self.R.shape)
        R -= self._total(U)
        variances = variances + np.einsum("tqj,tqj->tq", R, R)
        return same + U @ U.mT, lagged + U[1:] @ U[:-1].mT, variances
