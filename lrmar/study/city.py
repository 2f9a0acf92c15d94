"""One city's analysis as the chapters share it: its data, its settings and its slow results."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

import lrmar
from lrmar.analysis.backtest import Backtest
from lrmar.analysis.ranks import RankSelection
from lrmar.fits.fitted import Fit
from lrmar.fits.fitting import short_fit
from lrmar.model.spec import Model
from lrmar.study.injected import injected
from lrmar.study.sharing import shared, shared_backtest
from lrmar.study.variables import notebook_parameters
from lrmar.support.tables import write_csv

# A chain forgets its start within about ten sweeps, so the many short chains need little burn-in.
BURN = 40
# Draws this far apart are nearly independent, so a saved fit loses little by keeping no more.
SAVED_DRAWS = 1000


class Study:
    """The data and settings of one analysis. A chapter builds it with `Study(globals())`.

    Args:
        variables: A notebook's variables. Each that is named like a parameter of `lrmar run` is
            one, whether it was typed or came from papermill. Here `data = None` means Chicago if
            it has been fetched, and otherwise Toronto.
        scheduler: The address of a Dask scheduler, for backtests and ranks.
        **named: Parameters given by name. They override `variables`.

    Examples:
        >>> study = Study(data="toronto", end="2019-12", rank_a=2, rank_b=3)
        >>> study.counts.shape, study.ranks
        ((72, 10, 20), (2, 3))
    """

    def __init__(
        self, variables: Mapping[str, Any] | None = None, *, scheduler: Any = None, **named: Any
    ) -> None:
        if variables is None:
            variables = injected(named.get("data"))
        parameters = notebook_parameters(variables, named)
        self.counts = parameters.counts()
        self.parameters = parameters.settled(self.counts)
        self.name: str = self.counts.attrs["name"]
        self.ranks = self.parameters.ranks(self.counts)
        self.origins: int = self.parameters.origins or 0
        self.model = Model(self.ranks)
        self._scheduler = scheduler or variables.get("scheduler")
        self.is_chicago = self.parameters.is_the_papers_case(self.counts)

    @cached_property
    def outlines(self) -> Any:
        """The areas' outlines, or None if there are none."""
        return self.parameters.outlines(self.counts)

    def fit(self, model: Model | None = None) -> Fit:
        """Fit a model to all months, with the study's chains.

        Args:
            model: By default the paper's, at the study's ranks.

        Returns:
            The fit.
        """
        p = self.parameters
        return shared(
            lrmar.fit, self.counts, model or self.model, p.draws, p.burn, p.chains, p.seed
        )

    def quick_fit(
        self, model: Model, counts: xr.DataArray | None = None, seed: int = 0, **options: Any
    ) -> Fit:
        """Fit one short chain: enough for posterior means and forecasts, not for tails.

        Args:
            model: The model.
            counts: By default the study's.
            seed: Added to the study's seed.
            **options: Others of `lrmar.fit`, such as `covariates`.

        Returns:
            The fit.
        """
        p = self.parameters
        counts = self.counts if counts is None else counts
        chain = 4 * p.backtest_draws, 2 * BURN
        return shared(short_fit, counts, model, p.seed + seed, chain=chain, **options)

    def backtest(self, methods: Mapping[str, Model | str], **options: Any) -> Backtest:
        """Backtest methods on the study's origins, by default up to a year ahead.

        Args:
            methods: Models or rivals, by name.
            **options: As for `lrmar.backtest`.

        Returns:
            The backtest.
        """
        p = self.parameters
        usual: dict = {"horizon": min(12, self.origins), "draws": p.backtest_draws}
        usual |= {"burn": BURN, "seed": p.seed, "scheduler": self._scheduler}
        return shared_backtest(self.counts, methods, origins=self.origins, **usual | options)

    def controls(self, **options: Any) -> Any:
        """Set the findings of the paper's model beside those on placebo cities.

        Args:
            **options: As for `lrmar.against_placebo`.

        Returns:
            The findings in every city.
        """
        options = {"seed": self.parameters.seed} | options
        return shared(lrmar.against_placebo, self.counts, self.model, **options)

    def select_ranks(self, holdout: int = 0) -> RankSelection:
        """Score every pair of ranks on the study's number of origins.

        Args:
            holdout: Hide this many last months.

        Returns:
            The result of `lrmar.select_ranks`.
        """
        options = {"origins": self.origins, "holdout": holdout, "scheduler": self._scheduler}
        return shared(lrmar.select_ranks, self.counts, **options)

    def save(self, name: str, result: pd.DataFrame | pd.Series | xr.Dataset | Fit) -> None:
        """Write a table as CSV, or a fit as NetCDF, if the parameter `results` names a folder.

        Args:
            name: The file's name, without its ending.
            result: A table, or a fit, which is thinned to at most 1,000 draws.
        """
        if self.parameters.results is None:
            return
        folder = Path(self.parameters.results)
        folder.mkdir(parents=True, exist_ok=True)
        if isinstance(result, Fit):
            _thinned(result).save(folder / f"{name}.nc")
        else:
            frame = result.to_dataframe() if isinstance(result, xr.Dataset) else result
            write_csv(
                frame,
                folder / f"{name}.csv",
                index=not isinstance(frame.index, pd.RangeIndex) or bool(frame.index.name),
            )


def _thinned(fit: Fit) -> Fit:
    sizes = fit.posterior.sizes
    step = math.ceil(sizes["draw"] / (SAVED_DRAWS // sizes["chain"]))
    kept = {"draw": slice(None, None, step)}
    return replace(fit, posterior=fit.posterior.isel(kept), _gaps=fit._gaps.isel(kept))
