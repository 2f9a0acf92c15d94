"""Compare two fits on what is identified."""

from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd
import xarray as xr

from lrmar.analysis.networks import louvain, partial_correlations

MAX_DRAWS = 2000


class Fitted(Protocol):
    """Posterior draws, and a way to forecast from them."""

    @property
    def posterior(self) -> xr.Dataset: ...

    def point_forecast(self, horizon: int) -> xr.DataArray: ...


class Findings(NamedTuple):
    """A fit's posterior mean of B ⊗ A, its mean partial correlations and next month's forecast."""

    dynamics: pd.DataFrame
    category_links: pd.DataFrame
    area_links: pd.DataFrame
    forecast: pd.DataFrame


def findings(fit: Fitted) -> Findings:
    """Reduce a fit to the posterior means that can be compared with another fit's.

    Args:
        fit: From `lrmar.fit`, without covariates.

    Returns:
        Its findings. The dynamics have a row for each entry of A, and a column for each of B.
    """
    sizes = fit.posterior.sizes
    posterior = fit.posterior.thin(draw=-(-sizes["chain"] * sizes["draw"] // MAX_DRAWS))
    A, B = (posterior[m].values.reshape(-1, posterior[m].shape[-1] ** 2) for m in "AB")
    entries = (
        pd.MultiIndex.from_product([posterior[dim].values] * 2) for dim in ("category", "area")
    )
    category_links, area_links = (
        partial_correlations(posterior[name]).mean(("chain", "draw")).to_pandas()
        for name in ("Sigma_A", "Sigma_B")
    )
    forecast = fit.point_forecast(1)[0].to_pandas()
    return Findings(pd.DataFrame(A.T @ B / len(A), *entries), category_links, area_links, forecast)


@lru_cache(maxsize=8)
def _groups(links: bytes, nodes: int) -> tuple[int, ...]:
    """Group a network once, however many others it is compared with."""
    return tuple(louvain(np.frombuffer(links).reshape(nodes, nodes))[0])


def changes(reference: Findings, other: Findings) -> pd.Series:
    """Measure how far `other` is from `reference`, on the reference's categories and areas.

    Args:
        reference, other: From `findings`.

    Returns:
        A relative Frobenius distance for the dynamics and for each set of links, the adjusted Rand
        index for each set of groups, and a root mean square difference for the forecast.
    """
    from sklearn.metrics import adjusted_rand_score

    names = ("dynamics", "category links", "area links", "forecast")
    result = {}
    for name, ours, theirs in zip(names, reference, other, strict=True):
        x, y = ours.to_numpy(), theirs.reindex_like(ours).to_numpy()
        size = x.size**0.5 if name == "forecast" else np.linalg.norm(x)
        result[name] = np.linalg.norm(y - x) / size if size else np.nan
        if name.endswith("links"):
            groups = (_groups(links.astype(float).tobytes(), len(links)) for links in (x, y))
            result[name.replace("links", "groups")] = adjusted_rand_score(*groups)
    return pd.Series(result)
