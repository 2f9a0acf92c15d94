"""Run one method on a city and on many placebos of it, and see which findings stand apart."""

from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lrmar import jobs
from lrmar.analysis.controls import regions
from lrmar.analysis.controls.measures import DIMS, measure
from lrmar.analysis.controls.placebo import recipe
from lrmar.errors import InputError, nearest
from lrmar.model import inputs
from lrmar.model.fast import compiles
from lrmar.model.spec import Model, whole_number

LEVEL = 0.05
# With fewer, no p-value could be as low as LEVEL.
FEWEST_CITIES = 19
HEADLINES = ("category_modularity", "area_modularity", "own_persistence", "response_elsewhere")


@dataclass(frozen=True, repr=False, eq=False)
class Controls:
    """The same findings in a real city and in its placebos.

    Attributes:
        findings: Each has the dimension `city`, where 0 is the real one and the rest are simulated.
            For categories, and likewise for areas: `category_links`, the mean partial
            correlations; `category_centrality`, the sum of a node's absolute links;
            `category_groups`; and their `category_modularity`. A month after a unit shock in
            the average cell, `own_persistence` is the response in that cell, and
            `response_elsewhere` the sum of those in its category's other areas; `area_effects`
            gives them from each area to each.
            `reports_elsewhere` is, for each cell, the change in reports in those areas in the year
            after one month that is 20% lower, to first order.
    """

    findings: xr.Dataset

    def __repr__(self) -> str:
        cities = self.findings.sizes["city"] - 1
        return f"Against {cities} simulated placebo cities\n{self.summary().round(3)}"

    def compare(self, finding: str | xr.DataArray) -> pd.DataFrame:
        """Set a finding, or anything computed from `findings` city by city, against the placebos.

        Args:
            finding: The name of one of `findings`, or an array with the dimension `city`.

        Returns:
            A row for each entry: the `real` value; the placebos' median, `placebo`, and the range
            from `lower` to `upper` that holds 90% of them; `z`, the real value's distance from
            their mean in their standard deviations; `p`, the share of cities in which *any* row
            is as far out; and whether it lies `outside`, at p ≤ 0.05. So where there is nothing to
            find, one table in twenty has a row outside, however many rows it has.
        """
        table = self._by_city(finding)
        every = table.to_numpy(float)
        real, placebos = every[:, :1], every[:, 1:]
        # The real city is scored like the others, so the test is exact if it is one of them.
        distance = np.abs(_scores(every, every))
        furthest = distance.max(axis=0, initial=0)
        p = (furthest >= distance[:, :1] - 1e-12).mean(axis=1)
        lower, middle, upper = np.quantile(placebos, (0.05, 0.5, 0.95), axis=1)
        columns = {"real": real[:, 0], "placebo": middle, "lower": lower, "upper": upper}
        columns |= {"z": _scores(real, placebos)[:, 0], "p": p, "outside": p <= LEVEL}
        return pd.DataFrame(columns, table.index)

    def _by_city(self, finding: str | xr.DataArray) -> pd.DataFrame:
        """Return a row for each entry, and a column for each city. A link is listed once."""
        if isinstance(finding, str):
            if finding not in self.findings.data_vars:
                guess = nearest(finding, map(str, self.findings.data_vars))
                raise InputError(f"There is no finding {finding!r}. Did you mean {guess!r}?")
            finding = self.findings[finding]
        if getattr(finding, "sizes", {}).get("city") != self.findings.sizes["city"]:
            raise InputError("A finding must be a name, or a DataArray with a value for each city.")
        finding = finding.transpose(..., "city")
        labels = [finding.get_index(dim) for dim in finding.dims[:-1]] or [pd.Index([finding.name])]
        index = pd.MultiIndex.from_product(labels) if len(labels) > 1 else labels[0]
        table = pd.DataFrame(finding.values.reshape(len(index), -1), index)
        if len(labels) == 2 and str(finding.dims[1]).endswith("_other"):
            return table[np.triu(np.ones(finding.shape[:2], bool), 1).ravel()]
        return table

    def summary(self) -> pd.DataFrame:
        """Compare the findings that are one number for a whole city, each in a test of its own.

        `response_elsewhere` is a weak test of spillover. A placebo is fitted to the mean lagged
        covariance between areas, so it reproduces most of any real spillover's average too.
        `neighbour_contrast` is the sharper test.

        Returns:
            A row of `compare` for each.
        """
        return pd.concat([self.compare(name) for name in HEADLINES if name in self.findings])

    def neighbour_contrast(self, neighbours: Any, finding: str = "area_effects") -> xr.DataArray:
        """Measure how much more a finding is between neighbours than between other areas.

        Neighbours that merely share their innovations have a positive lagged contrast too, since
        each one's count is a second reading of the other's rate. To allow for that, give
        `against_placebo` the neighbours as well.

        Args:
            neighbours: The table from `lrmar.adjacency`, or pairs of area names.
            finding: "area_effects", from one month to the next, or "area_links", within a month.

        Returns:
            The difference between the two means in each city, to pass to `compare`.

        Raises:
            InputError: If no two areas are neighbours, or all are.
        """
        if finding not in ("area_effects", "area_links"):
            raise InputError(f"finding must be 'area_effects' or 'area_links', not {finding!r}.")
        borders = regions.borders(neighbours, self.findings)
        values = regions.contrast(self.findings[finding].values, borders)
        return self.findings.city.copy(data=values).rename("neighbour_contrast")


def _scores(values: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Return how many standard deviations each value lies from the mean of its row of `among`."""
    return (values - among.mean(axis=1, keepdims=True)) / (among.std(axis=1, keepdims=True) + 1e-12)


def against_placebo(
    counts: xr.DataArray,
    model: Model | None = None,
    cities: int = 50,
    *,
    neighbours: Any = None,
    groups: bool = True,
    draws: int = 200,
    burn: int = 40,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = True,
    scheduler: Any = None,
    cache: bool | str | PathLike = True,
) -> Controls:
    """Fit a model to a city and to simulated placebos of it, and measure the same findings in all.

    Args:
        counts: (time, category, area).
        model: The paper's model at full rank by default.
        cities: How many placebo cities, as from `lrmar.placebo`.
        neighbours: The table from `lrmar.adjacency`, for regional placebos, in which neighbours
            share their innovations and there is still no contagion.
        groups: False leaves out the groups and their modularity, which saves time.
        draws, burn: The length of the one chain in each city, the real one included.
        seed, workers, progress: As for `lrmar.fit`.
        scheduler, cache: As for `lrmar.backtest`.

    Returns:
        The findings in every city, with methods that test the real one's against the rest.
    """
    counts = inputs.checked_counts(counts)
    model = Model() if model is None else model
    if not isinstance(model, Model):
        raise InputError(f"model must be a lrmar.Model, not {model!r}.")
    model.check(counts.shape)
    cities = whole_number("cities", cities, FEWEST_CITIES)
    draws, burn = whole_number("draws", draws, 1), whole_number("burn", burn, 0)
    chain = draws, burn, compiles(None, (cities + 1) * (draws + burn))
    seed = whole_number("seed", seed, 0)
    values, start = counts.values.astype(float), counts.time.values[0]
    borders = None if neighbours is None else regions.borders(neighbours, counts)
    placebos = recipe(values, borders)
    given = values, model, inputs.adjacency_matrix(model, counts), start, chain, bool(groups), seed
    todo = [jobs.Job(measure, (*given, city, *placebos)) for city in range(cities + 1)]
    results = jobs.run(todo, "Fitting placebos", workers, scheduler, cache, progress)
    arrays = {
        name: (("city", *dims), np.stack([result[name] for result in results]))
        for name, dims in DIMS.items()
        if name in results[0]
    }
    coords = inputs.series_coords(counts)
    coords |= {f"{dim}_other": labels for dim, labels in coords.items()}
    coords |= dict.fromkeys(("area_to", "area_from"), coords["area"])
    return Controls(xr.Dataset(arrays, coords | {"city": np.arange(cities + 1)}))
