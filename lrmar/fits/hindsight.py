"""Forecast months that have since been counted, from the months before them alone."""

from abc import ABC, abstractmethod
from typing import Any, Self

import pandas as pd
import xarray as xr

from lrmar import _moved
from lrmar.analysis import events, surprises
from lrmar.errors import InputError
from lrmar.fits import sampling
from lrmar.model import inputs
from lrmar.model.spec import MIN_MONTHS, Model, whole_number

PATHS = 2000


def window(counts: xr.DataArray, month: Any, months: int) -> slice:
    """Return the positions of so many `months`, ending with `month`, which is the last if None."""
    names = counts.get_index("time").strftime("%Y-%m").tolist()
    named = names[-1] if month is None else str(getattr(month, "values", month))[:7]
    if named not in names:
        raise InputError(
            f"month must be one of the data's, from '{names[0]}' to '{names[-1]}', not {month!r}."
        )
    stop = names.index(named) + 1
    if (before := stop - months) < MIN_MONTHS:
        judged = named if months == 1 else f"the {months} months up to {named}"
        raise InputError(
            f"Only {max(before, 0)} months come before {judged}, and a forecast needs "
            f"{MIN_MONTHS}. Choose a later month{' or fewer months' * (months > 1)}, "
            "or give a longer period."
        )
    return slice(before, stop)


class Hindsight(ABC):
    """The part of a `Fit` that looks back."""

    counts: xr.DataArray
    model: Model
    covariates: pd.DataFrame
    seed: int

    @abstractmethod
    def sample_paths(self, horizon: int, *, covariates: Any, paths: int) -> xr.DataArray: ...

    def _before(self, judged: slice) -> Self:
        """Fit the same model to the months before those judged, with one short chain."""
        t = judged.start
        counts, covariates = self.counts[:t], self.covariates
        inputs.require_observed(counts, "every earlier month")
        if self.model.baseline == "adaptive":
            counts = events.before(self.counts, t, judged.stop, covariates)
        # A covariate that has yet to vary has no effect that could have been known.
        varied = covariates.loc[:, covariates.iloc[:t].nunique() > 1]
        return type(self)(**sampling.short_fields(counts, self.model, self.seed, covariates=varied))

    def hindcast(self, month: Any = None, *, months: int = 1) -> xr.DataArray:
        """Simulate months that have been counted, from a new fit to the months before them.

        The adaptive model takes one thing from the simulated months: if they show that an outage
        or another spell has ended, its months are left out of the fit, so a recovery is expected.

        Args:
            month: The last month to simulate, such as "2020-04"; by default the last of the data.
            months: How many months, up to and including `month`.

        Returns:
            2,000 joint paths of whole counts, (path, time, category, area).

        Raises:
            InputError: If fewer than 24 months come before those that are simulated.
        """
        judged = window(self.counts, month, whole_number("months", months, 1))
        earlier = self._before(judged)
        covariates = self.covariates[earlier.covariates.columns]
        return earlier.sample_paths(months, covariates=covariates, paths=PATHS)

    def surprises(
        self, month: Any = None, by: str = "cell", *, rate: float = 0.05, months: int = 1
    ) -> pd.DataFrame:
        """Set recent counts against the forecast made before them, and flag what is unusual.

        The forecast is that of `hindcast`, which fits the model again to the earlier months, so a
        month cannot explain itself. With the adaptive model, the end of an outage is not flagged.

        Args:
            month: The last month to judge, such as "2020-04"; by default the last of the data.
            by: "cell" for each category in each area, or totals by "category", "area" or "city".
            rate: The false discovery rate: the expected share of the flags that are false.
            months: How many months, up to and including `month`, are added up and judged as one.
                The forecast follows a slow rise, so no single month of it stands out. `months=6`
                finds it, by going back to the forecast made before it began.

        Returns:
            For each (category, area) or total: the `actual` count; the `expected` one, with a
            90% interval from `lower` to `upper`; the two-sided p-value `p`; and whether it is
            `flagged`. A missing count, or a sum that lacks one, has no `p` and no flag.

        Raises:
            InputError: If fewer than 24 months come before those that are judged.

        Examples:
            >>> import lrmar
            >>> counts = lrmar.load_toronto()[:72, :, :4]
            >>> counts[-6:, 0, 0] *= 3
            >>> fit = lrmar.fit(counts, lrmar.Model.adaptive(), 800, 50, 1, progress=False)
            >>> half_year = fit.surprises(months=6)
            >>> bool(half_year.flagged.iloc[0])
            True
        """
        surprises.check(by, rate)
        judged = window(self.counts, month, whole_number("months", months, 1))
        actual = self.counts[judged].sum("time", skipna=False)
        paths = self.hindcast(month, months=months).sum("time")
        return surprises.surprises(paths, actual, judged.start, by, rate)


__getattr__ = _moved.names(__name__)
