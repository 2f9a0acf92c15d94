"""The generalised variance decomposition, summed by area and by category.

Let a_i = Aⁱ Σ_A and b_i = Bⁱ Σ_B, with each column divided by its own sd. In the paper's model,
a generalised shock of one sd to cell (l, r) moves cell (k, q) by a_h[k, l] · b_h[q, r] after h
months. An adaptive level adds a share of each earlier month i, and of m_i = weights · b_i:

    Σ_i a_i[k, l] · (own[h − i, k, q] · b_i[q, r]  +  shared[h − i, k, q] · m_i[k, r]).

The sum of its squares over h is a quadratic form in the months i and j, in which the sums over l
and over r separate. So no KQ × KQ matrix is ever formed. The form needs only the few months of
`skeleton`, whatever the horizon.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from lrmar.analysis.bands import STATISTICS, band
from lrmar.analysis.spillovers.dynamics import Batch, Dynamics
from lrmar.analysis.spillovers.gains import Gains, convolved
from lrmar.analysis.spillovers.skeleton import gram, rebalance, skeleton
from lrmar.model.linalg import Array

MEASURES = ("own", "receives", "transmits", "net")


def _carried(batch: Batch, months: int, dtype: type) -> tuple[Array, Array]:
    """Return the a_i and the b_i of the first so many months, each (draw, row, i, column)."""
    A: Array = batch.A.astype(dtype, copy=False)
    B: Array = batch.B.astype(dtype, copy=False)
    a, b = (np.empty((*M.shape[:2], months, M.shape[2]), M.dtype) for M in (A, B))
    for x, Sigma in ((a, batch.Sigma_A), (b, batch.Sigma_B)):
        x[:, :, 0] = Sigma / np.sqrt(Sigma.diagonal(axis1=1, axis2=2))[:, None]
    for i in range(1, months):
        new_a = np.matmul(A, a[:, :, i - 1], out=a[:, :, i])
        new_b = np.matmul(B, b[:, :, i - 1], out=b[:, :, i])
        rebalance(new_a, new_b, i)
    return a, b


def _shares(horizon: int, batch: Batch) -> tuple[Array, Array]:
    """Return each draw's tables for categories and areas, (draw, to, from), with a fixed level."""
    a, b = (np.square(x, out=x) for x in _carried(batch, horizon, np.float64))
    over_l, over_r = a.sum(axis=3), b.sum(axis=3)
    share = 1 / (over_l @ over_r.mT)
    categories = np.einsum("dki,dkil->dkl", share @ over_r, a)
    return categories, np.einsum("dqi,dqir->dqr", share.mT @ over_l, b)


class Form(NamedTuple):
    """The part of the quadratic form that all draws have in common.

    Attributes:
        months: The months of the skeleton, over which i and j run.
        own, both, shared: Σ_h of own², 2 · own · shared and shared², each (q, ij, k).
        weights: The areas' weights, (k, q).
    """

    months: Array
    own: Array
    both: Array
    shared: Array
    weights: Array


def _form(dynamics: Dynamics, gains: Gains) -> Form:
    months, mixture = skeleton(dynamics, len(gains.own))
    (K, Q), dtype = gains.weights.shape, dynamics.dtype
    sums: Array = np.empty((3, Q, len(months) ** 2, K), dtype)
    for k in range(K):
        own, shared = (convolved(x[:, k], mixture) for x in (gains.own, gains.shared))
        pairs = own.mT @ own, 2 * own.mT @ shared, shared.mT @ shared
        sums[..., k] = np.reshape(pairs, (3, Q, -1))
    return Form(months, sums[0], sums[1], sums[2], gains.weights.astype(dtype))


def _shares_with_level(form: Form, batch: Batch) -> tuple[Array, Array]:
    """Return the same tables when the level moves. The subscript p is a pair of months (i, j)."""
    months, own, both, shared, weights = form
    a, b = (x.take(months, axis=2) for x in _carried(batch, months.max() + 1, own.dtype.type))
    (n, K, H, _), Q = a.shape, b.shape[1]
    m = (weights @ b.reshape(n, Q, H * Q)).reshape(n, K, H, Q)

    def by_pair(x: Array) -> Array:
        return np.ascontiguousarray(gram(x).reshape(n, K, H * H).mT)

    aa, mm, bb = by_pair(a), by_pair(m), gram(b).reshape(n, Q, H * H)
    m = np.ascontiguousarray(m.swapaxes(1, 2))  # (draw, j, k, r)
    over_r = (b.reshape(n, Q * H, Q) @ m.reshape(n, H * K, Q).mT).reshape(n, Q, H * H, K)
    over_r *= both
    spare = np.einsum("qpk,dqp->dqpk", own, bb)  # used again below, while it is in the cache
    over_r += spare
    over_r += np.multiply(shared, mm[:, None], out=spare)
    share = 1 / np.einsum("dqpk,dpk->dqk", over_r, aa)

    over_q = np.einsum("dqpk,dqk->dkp", over_r, share).reshape(n, K, H, H)
    categories = np.einsum("dkil,dkil->dkl", a, over_q @ a)

    over_l = np.multiply(aa[:, None], share[:, :, None], out=over_r)
    right = np.einsum("dqpk,qpk->dqp", over_l, own).reshape(n, Q, H, H) @ b
    np.multiply(over_l, both, out=spare)
    right += (spare.reshape(n, Q * H, H * K) @ m.reshape(n, H * K, Q)).reshape(b.shape)
    over_l *= shared
    squares = (m[:, :, None] * m[:, None]).reshape(n, -1, Q)
    return categories, np.einsum("dqir,dqir->dqr", b, right) + over_l.reshape(n, Q, -1) @ squares


def _measures(table: Array) -> Array:
    """Return MEASURES, shaped (measure, label, draw)."""
    own = table.diagonal(axis1=1, axis2=2)
    receives, transmits = table.sum(axis=2) - own, table.sum(axis=1) - own
    return np.stack([own, receives, transmits, transmits - receives]).mT


def connectedness(dynamics: Dynamics, horizon: int) -> xr.Dataset:
    """Decompose each draw's forecast variance; see `Fit.connectedness`."""
    K, Q = dynamics.level.shape
    gains = dynamics.gains(horizon)
    if gains.moves:
        form = _form(dynamics, gains)
        shares = partial(_shares_with_level, form)
        numbers = form.months.max() * (K * K + Q * Q) + 2 * form.own.size
    else:
        shares, numbers = partial(_shares, horizon), horizon * (K * K + Q * Q)

    def reduced(batch: Batch) -> list[tuple[Array, Array]]:
        categories, areas = (x.astype(float) for x in shares(batch))
        return [(table.sum(axis=0), _measures(table)) for table in (categories / Q, areas / K)]

    totals, found = [np.zeros((K, K)), np.zeros((Q, Q))], ([], [])  # type: ignore[var-annotated]
    for sides in dynamics.map(reduced, numbers):
        for side, (table, measures) in enumerate(sides):
            totals[side] += table
            found[side].append(measures)

    coords = {"statistic": list(STATISTICS), "measure": list(MEASURES)}
    result = xr.Dataset(coords=coords, attrs={"unit": "percent", "draws": len(dynamics.chosen)})
    for side, (dim, plural) in enumerate((("category", "categories"), ("area", "areas"))):
        labels, measures = dynamics.level[dim].values, 100 * np.concatenate(found[side], axis=2)
        result.coords.update(dict.fromkeys((dim, f"{dim}_to", f"{dim}_from"), labels))
        mean = 100 * totals[side] / len(dynamics.chosen)
        result[f"between_{plural}"] = (f"{dim}_to", f"{dim}_from"), mean
        result[f"{dim}_index"] = "statistic", band(measures[1].mean(axis=0))
        result[plural] = ("statistic", "measure", dim), band(measures)
    return result
