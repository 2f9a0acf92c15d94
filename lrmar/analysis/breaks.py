"""Find categories and areas that were plainly not recorded for part of the period."""

import numpy as np
import pandas as pd
import xarray as xr


def interruptions(counts: xr.DataArray, usual: float = 20, months: int = 6) -> pd.DataFrame:
    """List categories and areas that are empty too often for that to be chance.

    One is listed if it has no report at all in `months` or more months, although its other months
    average at least `usual`. The model would read that change of bookkeeping as a change in crime.
    """
    rows = []
    for dim, other in (("category", "area"), ("area", "category")):
        for label, totals in counts.sum(other, min_count=1).to_pandas().items():
            empty, busy = int((totals == 0).sum()), totals[totals > 0]
            if empty >= months and len(busy) and np.mean(busy) >= usual:
                rows.append((dim, label, empty, float(np.mean(busy))))
    return pd.DataFrame(rows, columns=["kind", "name", "empty months", "mean of other months"])
