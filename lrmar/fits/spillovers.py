"""The questions about spillovers that a `Fit` answers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lrmar.analysis.spillovers import connectedness, ranking, responses, scenarios, targets
from lrmar.analysis.spillovers.dynamics import Dynamics
from lrmar.analysis.spillovers.summary import View
from lrmar.model import inputs
from lrmar.model.baseline import Baseline
from lrmar.model.linalg import Array
from lrmar.model.predictive import Predictor
from lrmar.model.spec import whole_number


class Spillovers(ABC):
    """The part of `Fit` that follows a change through the city."""

    _baseline: Baseline

    @property
    @abstractmethod
    def _predictor(self) -> Predictor: ...

    @property
    @abstractmethod
    def current_level(self) -> xr.DataArray: ...

    @abstractmethod
    def _ahead(self, horizon: int, covariates: Any) -> tuple[Array, Array, dict]: ...

    def _dynamics(self, draws: int | None) -> Dynamics:
        n = len(self._predictor.draws.A)
        n = n if draws is None else min(n, whole_number("draws", draws, 1))
        chosen = self._predictor.spaced(n)
        return Dynamics(self._predictor.draws, chosen, self._baseline, self.current_level)

    def impulse_response(
        self,
        category: Any = None,
        area: Any = None,
        size: Any = 1.0,
        horizon: int = 12,
        generalised: bool = False,
        *,
        percent: Any = None,
        cells: Sequence[tuple[Any, Any]] | None = None,
        unit: str = "log",
        cumulative: bool = False,
        by: str = "cell",
        source: str = "both",
        draws: int | None = None,
    ) -> xr.Dataset:
        """Follow a shock in one or several cells. This is association, not a policy's effect.

        An adaptive level takes up part of the shock, in that cell and across the city, even
        where A and B pass nothing on. `source` tells the two apart.

        Args:
            category, area: A label, or a list. Every listed category is hit in every listed area.
            size: The shock in log(1 + count): one number, or one for each cell.
            horizon: How many months to follow it.
            generalised: Also move the other cells at once, as far as Σ_A and Σ_B say that they
                move with these.
            percent: The shock as a percentage of `current_level`, instead of `size`.
            cells: Any (category, area) pairs, instead of `category` and `area`.
            unit: "log" for log(1 + count), "reports" at `current_level`, or "percent" of that
                level, which is NaN where it is zero.
            cumulative: Sum from horizon 0. A percentage is then of all those months' reports.
            by: "cell"; totals by "area" or "category"; or "part", which splits the whole city
                into the target, other categories there, the same category elsewhere, and the rest.
            source: "level" is what A = B = 0 would give: the shock itself, and what an adaptive
                level keeps of it. "autoregression" is the rest, and in each draw they add up to
                "both". The level's gains are held fixed, so no band holds their uncertainty.
            draws: Use only this many, evenly spread.

        Returns:
            The posterior `mean`, and the 90% band `lower` and `upper`, from horizon 0: each is
            (horizon, category, area), or (horizon, `by`).
        """
        view, horizon = View(unit, cumulative, by, source), whole_number("horizon", horizon, 0)
        target = targets.find(self.current_level, category, area, cells)
        return responses.impulse_response(
            self._dynamics(draws), target, size, percent, horizon, generalised, view
        )

    def scenario(
        self,
        category: Any = None,
        area: Any = None,
        percent: Any = None,
        months: int | None = None,
        horizon: int = 12,
        conditional: bool = False,
        *,
        cells: Sequence[tuple[Any, Any]] | None = None,
        covariates: Any = None,
        unit: str = "reports",
        cumulative: bool = False,
        by: str = "cell",
        source: str = "both",
        draws: int | None = 2000,
    ) -> xr.Dataset:
        """Hold cells on a path, and compare with the forecast. This too is only association.

        Args:
            category, area, cells: The cells, as for `impulse_response`.
            percent: Their distance from the forecast: one number, one for each month, or a row
                of those for each cell. A flat list is always read by month, with a warning if it
                is as long as the cells; `[[-20], [-10]]` holds two cells at their own distances.
            months: How long the path lasts; by default as long as `percent`, or the horizon.
            horizon: How many months to compare.
            conditional: If false, the path is imposed: only these cells get shocks, and others
                follow with a lag. If true, the path is news: every cell gets the innovations that
                would be expected, given that the path was seen. The posterior is not updated.
            covariates: As for `forecast`.
            unit, cumulative, by, source, draws: As for `impulse_response`, but at the forecast's
                level.

        Returns:
            The `mean`, `lower` and `upper` of the scenario less the forecast, and the `baseline`
            forecast in reports, exp(`log_mean`) − 1. Each is (time, category, area), or
            (time, `by`). The band is that of the expected difference, without the months' noise.
        """
        view = View(unit, cumulative, by, source)
        target = targets.find(self.current_level, category, area, cells)
        _, log_mean, coords = self._ahead(horizon, covariates)
        forecast = xr.DataArray(np.expm1(log_mean).clip(0), coords, inputs.DIMS)
        return scenarios.scenario(
            self._dynamics(draws), target, percent, months, forecast, conditional, view
        )

    def connectedness(self, horizon: int = 12, *, draws: int | None = None) -> xr.Dataset:
        """Split the variance of forecast errors `horizon` months ahead by where it comes from.

        This is the generalised decomposition, with each cell's shares scaled to sum to 100%, summed
        over the cells that transmit and averaged over those that receive.

        Args:
            horizon: How many months ahead.
            draws: Use only this many, evenly spread.

        Returns:
            `between_areas` (area_to, area_from), the posterior mean shares; `areas` (statistic,
            measure, area), with the mean and 90% band of each area's "own" share, of what it
            "receives" from and "transmits" to the others, and of the "net"; and `area_index`,
            the mean of what areas receive. `between_categories`, `categories` and
            `category_index` are the same for categories.
        """
        horizon = whole_number("horizon", horizon, 1)
        return connectedness.connectedness(self._dynamics(draws), horizon)

    def ranking(
        self,
        horizon: int = 12,
        equal: str = "percent",
        generalised: bool = False,
        *,
        source: str = "both",
        min_level: float = 5,
        draws: int | None = None,
    ) -> pd.DataFrame:
        """Rank all cells by the reports that follow, across the city, an equal small change.

        Args:
            horizon: How many later months are summed. The change itself is not counted.
            equal: Change each cell by one "percent" of `current_level`, or by one of its
                "reports". The response is taken to be in proportion, as it is for small changes.
            generalised, source, draws: As for `impulse_response`.
            min_level: Cells with fewer reports a month are `sparse`, and ranked after all others.
                One report is no small change there, and the logarithm magnifies what follows it.

        Returns:
            A row for each cell, best first: its `level`; the `mean`, `lower` and `upper` of the
            reports that follow; the `rank` of that mean; the 90% range of its rank among draws,
            `best_rank` to `worst_rank`; the probability that it is in the `top_ten`; and whether
            it is `sparse`.
        """
        horizon = whole_number("horizon", horizon, 0)
        dynamics = self._dynamics(draws)
        return ranking.ranking(dynamics, horizon, equal, generalised, source, min_level)
