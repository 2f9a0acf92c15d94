"""The generalised variance decomposition, summed by area and by category.

Let a_i = Aⁱ Σ_A and b_i = Bⁱ Σ_B, with each column divided by its own sd. In the paper's model,
a generalised shock of one sd to cell (l, r) moves cell (k, q) by a_h[k, l] · b_h[q, r] after h
months. An adaptive level adds a share of each earlier month, and of its mean over areas m_i:

    Σ_i a_i[k, l] · (I + g[k] S)_hi · b_i[q, r]  +  e[k, q] · Σ_i a_i[k, l] · S_hi · m_i[r],

where S_hi is 1 if i < h. The sum of its squares over h is a quadratic form in the months i and j,
in which the sums over l and over r separate. So no KQ × KQ matrix is ever formed.
"""

import numpy as np
import xarray as xr

from lrmar.analysis.bands import STATISTICS, band
from lrmar.analysis.spillovers.dynamics import Batch, Dynamics
from lrmar.model.linalg import Array

MEASURES = ("own", "receives", "transmits", "net")


def _carried(A: Array, Sigma: Array, horizon: int) -> Array:
    """Return the a_i, shaped (draw, row, i, column)."""
    months = [Sigma / np.sqrt(Sigma.diagonal(axis1=1, axis2=2))[:, None]]
    for _ in range(horizon - 1):
        months.append(A @ months[-1])
    return np.stack(months, axis=2)


def _form(u: Array, weights: Array, v: Array) -> Array:
    """Return Σ_ij u[x, i, y] · weights[x, ij] · v[x, j, y] for each draw."""
    square = weights.reshape(*u.shape[:3], -1)
    return np.einsum("dxiy,dxiy->dxy", u, square @ v)


def shares(batch: Batch, horizon: int) -> tuple[Array, Array]:
    """Return each draw's table for categories and for areas, (draw, to, from). Rows sum to 1."""
    a, b = _carried(batch.A, batch.Sigma_A, horizon), _carried(batch.B, batch.Sigma_B, horizon)
    baseline, m = batch.baseline, b.mean(axis=1, keepdims=True)
    e = baseline.pooled_gain
    S = np.tri(horizon, k=-1)
    local = np.eye(horizon) + baseline.local_gain[:, None, None] * S
    # Each term of the square: its factor in (k, q), its weights in (k, ij), its two area parts.
    terms = [(np.ones_like(e), local.mT @ local, b, b)]
    if e.any():
        terms.append((2 * e, local.mT @ S, b, m))
        terms.append((e**2, (S.T @ S)[None], np.broadcast_to(m, b.shape), m))

    def flat(x: Array) -> Array:
        return x.reshape(*x.shape[:-2], -1)

    over_l, over_r = flat(a @ a.mT), [flat(u @ v.mT) for _, _, u, v in terms]
    left = [over_l * flat(weights) for _, weights, _, _ in terms]
    total = sum(term[0] * (x @ y.mT) for term, x, y in zip(terms, left, over_r, strict=True))
    categories, areas = np.zeros_like(over_l), np.zeros_like(batch.B)
    for (factor, weights, u, v), x, y in zip(terms, left, over_r, strict=True):
        share = factor / total
        categories += (share @ y) * flat(weights)
        areas += _form(u, share.mT @ x, v)
    return _form(a, categories, a) / b.shape[1], areas / a.shape[1]


def _measures(table: Array) -> Array:
    """Return MEASURES, shaped (measure, label, draw)."""
    own = table.diagonal(axis1=1, axis2=2)
    receives, transmits = table.sum(axis=2) - own, table.sum(axis=1) - own
    return np.stack([own, receives, transmits, transmits - receives]).mT


def connectedness(dynamics: Dynamics, horizon: int) -> xr.Dataset:
    """Decompose each draw's forecast variance; see `Fit.connectedness`."""

    def reduced(batch: Batch) -> list[tuple[Array, Array]]:
        return [(table.sum(axis=0), _measures(table)) for table in shares(batch, horizon)]

    K, Q = dynamics.level.shape
    totals, found = [np.zeros((K, K)), np.zeros((Q, Q))], ([], [])  # type: ignore[var-annotated]
    for sides in dynamics.map(reduced, horizon * (K * K + Q * Q)):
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
