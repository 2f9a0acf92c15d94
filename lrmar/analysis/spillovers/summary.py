"""From each draw's departures to a mean and a band, in the units that were asked for."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from lrmar.analysis.bands import STATISTICS, band
from lrmar.analysis.spillovers.dynamics import Dynamics
from lrmar.analysis.spillovers.targets import PARTS, Target
from lrmar.errors import InputError
from lrmar.model.linalg import Array
from lrmar.model.parallel import in_threads

MAX_BYTES = 2e9

_CHOICES = {"unit": ("log", "percent", "reports"), "by": ("cell", "area", "category", "part")}

# Given a category, yield its departures month by month, each (area, draw).
Departures = Callable[[int], Iterator[Array]]


def require_room(dynamics: Dynamics, numbers: int) -> None:
    """Refuse work that would hold `numbers` for each draw, if that is too much."""
    if (size := 8 * numbers * len(dynamics.chosen)) > MAX_BYTES:
        raise InputError(
            f"This would take {size / 1e9:.1f} GB. Shorten the horizon, change fewer cells, "
            f"or pass draws={max(int(MAX_BYTES // (8 * numbers)), 1)} or fewer."
        )


@dataclass(frozen=True)
class View:
    """How a response is reported. `Fit.impulse_response` describes the choices."""

    unit: str
    cumulative: bool
    by: str

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise InputError(f"{name} must be one of {choices}, not {getattr(self, name)!r}.")

    def _running(self, months: Array) -> Array:
        return months.cumsum(axis=0) if self.cumulative else months

    def _in_units(self, reports: Array, level: Array) -> Array:
        """Convert changes in reports, (month, group, draw), given the groups' level."""
        if self.unit == "log":
            return self._running(np.log1p(np.maximum(reports / (1 + level[..., None]), -1 + 1e-12)))
        return self._running(reports)

    def summarise(
        self, dynamics: Dynamics, target: Target, departures: Departures, level: xr.DataArray
    ) -> xr.Dataset:
        """Return `mean`, `lower`, `upper`, and the `baseline` reports of the same groups.

        `level` holds the reports that the change is measured from, (month, category, area).
        """
        _, K, Q = level.shape
        parts, baseline, dtype = target.parts(K, Q), dynamics.baseline, dynamics.dtype

        def responses(k: int) -> Iterator[Array]:
            shift: Array = np.zeros((Q, len(dynamics.chosen)), dtype)
            local, pooled = float(baseline.local_gain[k]), baseline.pooled_gain[k].astype(dtype)
            for Y, reports in zip(departures(k), level.values[:, k].astype(dtype), strict=False):
                response = np.add(Y, shift, dtype=dtype)
                if not baseline.trend:  # Baseline.level_change, for one category
                    shift += local * Y
                    shift += np.outer(pooled, Y.mean(axis=0))
                if (self.unit, self.by) != ("log", "cell"):
                    np.expm1(response, out=response)
                    response *= 1 + reports[:, None]
                yield response

        def cells(k: int) -> list[Array]:
            bands = []
            total: Array = np.zeros((), dtype)
            for response in responses(k):
                if self.cumulative:
                    response += total
                    total = response.copy()
                bands.append(band(response))
            return bands

        def groups(k: int) -> Array:
            if self.by == "area":
                return np.array(list(responses(k)), float)
            weights = parts[:, k] if self.by == "part" else np.ones((1, Q))
            return np.array([weights @ response for response in responses(k)])

        if self.by == "cell":
            base = level
            bands = np.array(list(in_threads(cells, range(K))), float).transpose(2, 1, 0, 3)
        else:
            if self.by == "part":
                members = xr.DataArray(parts, {"part": list(PARTS)}, ("part", *level.dims[1:]))
                base = xr.dot(level, members)
            else:
                base = level.sum("area" if self.by == "category" else "category")
            pieces = in_threads(groups, range(K))
            reports = np.hstack(list(pieces)) if self.by == "category" else sum(pieces)
            bands = band(self._in_units(np.asarray(reports), base.values))
        base = base.copy(data=self._running(base.values))
        if self.unit == "percent":
            bands *= 100 / np.where(base.values > 0, base.values, np.nan)
        result = {name: base.copy(data=x) for name, x in zip(STATISTICS, bands, strict=True)}
        attrs = {"unit": self.unit, "draws": len(dynamics.chosen)}
        return xr.Dataset(result | {"baseline": base}, attrs=attrs)
