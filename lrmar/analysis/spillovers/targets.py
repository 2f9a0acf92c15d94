"""Which cells are changed, and by how much."""

from collections.abc import Iterable
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from lrmar.errors import InputError, nearest
from lrmar.model.linalg import Array

PARTS = ("target", "other categories there", "same category elsewhere", "the rest", "whole city")


class Target(NamedTuple):
    """The positions of the changed cells: categories k and areas q, in pairs."""

    k: Array
    q: Array

    def parts(self, K: int, Q: int) -> Array:
        """Return a 0/1 array (part, K, Q) that says which cells make up each of PARTS."""
        part = np.full((K, Q), 3)
        part[self.k], part[:, self.q] = 2, 1
        part[self.k, self.q] = 0
        return np.stack([*(part == i for i in range(4)), part >= 0]).astype(float)


def find(level: xr.DataArray, category: Any, area: Any, cells: Any) -> Target:
    """Locate every given category in every given area, or else the pairs in `cells`."""
    if (category is None, area is None) != (cells is not None,) * 2:
        raise InputError("Give both category and area, or else cells=[(category, area), ...].")
    pairs = list(product(_listed(category), _listed(area))) if cells is None else _listed(cells)
    if not pairs:
        raise InputError("No cell was given. Name at least one category and one area.")
    found = []
    for pair in pairs:
        if len(_listed(pair)) != 2:
            raise InputError(f"cells must be a list of (category, area) pairs, not {cells!r}.")
        position = tuple(map(_position, (level.category, level.area), pair))
        if position in found:
            raise InputError(f"{pair[0]} in {pair[1]} is given twice. Keep one.")
        found.append(position)
    return Target(*np.array(found).T)


def _listed(labels: Any) -> list:
    labels = labels.values if isinstance(labels, xr.DataArray) else labels
    several = isinstance(labels, Iterable) and not isinstance(labels, str)
    return list(labels) if several and getattr(labels, "ndim", None) != 0 else [labels]


def _position(labels: xr.DataArray, label: Any) -> int:
    names = [str(name) for name in labels.values]
    if str(label) not in names:
        raise InputError(
            f"There is no {labels.name} {label!r}. The nearest is {nearest(label, names)!r}."
        )
    return names.index(str(label))


def amounts(name: str, given: Any, shape: tuple[int, ...], expected: str) -> Array:
    """Spread a number, or an array that fits, over `shape`."""
    try:
        values = np.broadcast_to(np.asarray(given, dtype=float), shape)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if not np.isfinite(values).all():
        raise InputError(f"{name} must be a finite number, or {expected}, not {given!r}.")
    return values


def in_logs(percent: Array, level: Array) -> Array:
    """Return the change in log(1 + count) when `level` reports change by `percent`."""
    if (percent < -100).any():
        raise InputError(
            f"Reports cannot fall by more than 100%, but percent is {percent.min():g}."
        )
    return np.log1p(percent / 100 * level / (1 + level))
