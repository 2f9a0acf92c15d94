"""What the methods for latent rates ask of their input."""

from typing import Any

import numpy as np
import xarray as xr

from lrmar.errors import InputError
from lrmar.model import inputs

# In fewer months, an area's own trend and season leave almost nothing to measure.
FEWEST_MONTHS = 24


def whole_counts(counts: Any) -> xr.DataArray:
    """Return the checked counts, which must be numbers of reports."""
    counts = inputs.checked_counts(counts)
    if (np.nan_to_num(counts.values) % 1).any():
        raise InputError(
            "Counting noise can be allowed for only in whole numbers of reports, and these counts "
            "have fractions. Pass the reports themselves, not rates or averages."
        )
    return counts
