"""A fit in one short table."""

import numpy as np
import pandas as pd
import xarray as xr

from lrmar.analysis.convergence import diagnose
from lrmar.model.linalg import Array
from lrmar.model.parallel import one_thread
from lrmar.model.stability import spectral_radius

LINKS = 3
# Eigenvalues are dear, and this many draws fix the radius's interval well enough.
RADIUS_DRAWS = 1000


def summary(posterior: xr.Dataset) -> pd.DataFrame:
    """Tabulate persistence, the strongest links, the spectral radius, and the worst R-hat and ESS.

    Persistence is the mean of a_kk b_qq: the share of a series' departure that it keeps a month
    later. A link between categories is a_ij times the mean of b_qq: the share that passes from j
    to i within an average area; likewise between areas. None depends on how A and B are scaled.

    Args:
        posterior: The draws of A, B, Sigma_A and Sigma_B, by chain and draw.

    Returns:
        Each `value` and, for posterior means, the 90% credible interval from `lower` to `upper`.
    """
    A, B = (posterior[name].values.reshape(-1, *posterior[name].shape[2:]) for name in "AB")
    own_a, own_b = (M.diagonal(axis1=1, axis2=2).mean(axis=1) for M in (A, B))
    draws = {"Persistence": own_a * own_b}
    draws |= _strongest("Category", A, own_b, posterior.A[posterior.A.dims[-1]].values)
    draws |= _strongest("Area", B, own_a, posterior.B[posterior.B.dims[-1]].values)
    step = -(-len(A) // RADIUS_DRAWS)
    with one_thread():
        draws["Spectral radius"] = spectral_radius(A[::step], B[::step])
    rows = {name: [x.mean(), *np.quantile(x, [0.05, 0.95])] for name, x in draws.items()}
    slowest = diagnose(posterior, worst=10, workers=1)
    rows["Worst R-hat"] = [slowest.r_hat.max(), np.nan, np.nan]
    rows["Smallest ESS"] = [slowest.ess_bulk.min(), np.nan, np.nan]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["value", "lower", "upper"])
    return table.rename_axis("quantity")


def _strongest(kind: str, M: Array, other: Array, labels: Array) -> dict[str, Array]:
    """Return draws of the entries off the diagonal whose means are furthest from zero."""
    size = np.abs(np.tensordot(other, M, axes=1))
    pairs = [(i, j) for i, j in np.ndindex(size.shape) if i != j]
    largest = sorted(pairs, key=lambda pair: -size[pair])[:LINKS]
    return {f"{kind} link: {labels[j]} → {labels[i]}": M[:, i, j] * other for i, j in largest}
