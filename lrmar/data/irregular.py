"""Find labels that record a change of bookkeeping, which a model would read as one in crime."""

import re

import numpy as np
import pandas as pd
import xarray as xr

_NO_PLACE = re.compile(
    r"\W*(unknown|unk|n/?a|none|null|blank|other|not (known|recorded|specified))\W*"
)


def irregular_labels(counts: xr.DataArray) -> pd.DataFrame:
    """List the categories and areas that were not in use throughout, and areas that are no place.

    A label was not in use if it is empty in a fifth of the months, including a run of twelve or
    more that a steady rate would produce less than once in a billion times.
    """
    rows = []
    for dim, other in (("category", "area"), ("area", "category")):
        for label, totals in counts.sum(other, min_count=1).to_pandas().items():
            empty, reports = totals.dropna() == 0, int(totals.sum())
            run = int(empty.groupby((~empty).cumsum()).sum().max()) if empty.any() else 0
            long = reports and run >= 12 and empty.mean() >= 0.2
            if long and reports * np.log1p(-run / len(empty)) < np.log(1e-9):
                reason = f"no report in {empty.sum()} of {len(empty)} months"
            elif dim == "area" and _NO_PLACE.fullmatch(str(label).casefold()):
                reason = "not a place"
            else:
                continue
            rows.append((dim, label, reason, reports))
    return pd.DataFrame(rows, columns=["kind", "name", "reason", "reports"])
