"""The tables of the chapters on scenarios and connectedness, each saved as it is computed.

Every function takes the `fits` of the paper's model and the adaptive one, under these names.
"""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

from lrmar.fits.fitted import Fit
from lrmar.study.city import Study

PAPER, ADAPTIVE = "Paper's model", "Adaptive model"
Fits = Mapping[str, Fit]


def sources(fits: Fits) -> dict[str, tuple[Fit, str]]:
    """Return the fit and the `source` of each model's response, and of the adaptive one's parts."""
    return {
        PAPER: (fits[PAPER], "both"),
        ADAPTIVE: (fits[ADAPTIVE], "both"),
        "The level's part": (fits[ADAPTIVE], "level"),
        "The autoregression's": (fits[ADAPTIVE], "autoregression"),
    }


def existing_parts(counts: xr.DataArray) -> list[str]:
    """Return the parts of a response that hold any cell: a city of one area has no elsewhere."""
    categories, areas = (counts.sizes[dim] > 1 for dim in ("category", "area"))
    exists = {
        "target": True,
        "other categories there": categories,
        "same category elsewhere": areas,
        "the rest": categories and areas,
    }
    return [part for part, there in exists.items() if there]


def scenarios(study: Study, fits: Fits) -> tuple[dict[tuple[str, str], xr.Dataset], pd.DataFrame]:
    """Hold the study's cell 20% below its forecast for six months, by imposing and by conditioning.

    Returns:
        The change in each month, by model and by reading; and a table of the year's totals.
    """
    cell = study.parameters.shocked_cell(study.counts)
    path: dict = {"percent": -20, "months": 6, "by": "part", "draws": 500}
    monthly, yearly = {}, {}
    for label, (fit, source) in sources(fits).items():
        if label not in fits and study.parameters.results is None:
            continue  # only the saved table splits the adaptive model's answer
        for how in ("imposed", "conditioned"):
            asked: dict = path | {"conditional": how == "conditioned", "source": source}
            summed = fit.scenario(*cell, cumulative=True, **asked)
            yearly[label, how] = summed.isel(time=-1, drop=True).to_dataframe()
            if label in fits:
                monthly[label, how] = fit.scenario(*cell, **asked)
    frames = {key: months.to_dataframe() for key, months in monthly.items()}
    totals = pd.concat(yearly, names=["model", "path"])
    study.save("scenarios", pd.concat(frames, names=["model", "path"]))
    study.save("scenario_totals", totals)
    return monthly, totals


def connectedness(study: Study, fits: Fits) -> dict[str, xr.Dataset]:
    """Return each model's connectedness a year ahead."""
    links = {label: fit.connectedness(12, draws=1000) for label, fit in fits.items()}
    for plural in ("areas", "categories"):
        for stem, name in (("connectedness", plural), ("between", f"between_{plural}")):
            both = {label: found[name].to_series() for label, found in links.items()}
            study.save(f"{stem}_{plural}", pd.concat(both, names=["model"]))
    return links


def rankings(study: Study, fits: Fits) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """Rank the cells by what follows a change of 1%, and compare that with other rankings.

    Returns:
        Each model's ranking, and a table of how far pairs of rankings agree.
    """
    found = {label: fit.ranking(draws=2000) for label, fit in fits.items()}
    paper, adaptive = found[PAPER], found[ADAPTIVE]
    size = paper["level"].rank(ascending=False)
    by_level = fits[ADAPTIVE].ranking(source="level", draws=1)["rank"]
    per_report = [fit.ranking(12, "reports", draws=2000)["rank"] for fit in fits.values()]
    pairs = {
        "1%: the two models": [paper["rank"], adaptive["rank"]],
        "1%: paper's model and size alone": [paper["rank"], size],
        "1%: adaptive model and size alone": [adaptive["rank"], size],
        "1%: adaptive model and its level": [adaptive["rank"], by_level],
        "One report: the two models": per_report,
    }
    # Sparse cells are last in every ranking, which would flatter the agreement.
    cells = paper.index[~paper["sparse"]]
    cells = cells if len(cells) > 2 else paper.index
    rows = {
        name: {
            "rank correlation": x[cells].rank().corr(y[cells].rank()),
            "top ten shared": len(x.nsmallest(10).index.intersection(y.nsmallest(10).index)),
        }
        for name, (x, y) in pairs.items()
    }
    agreement = pd.DataFrame.from_dict(rows, orient="index")
    study.save("ranking", pd.concat(found, names=["model"]))
    study.save("ranking_agreement", agreement)
    return found, agreement


def save_all(study: Study, fits: Fits) -> None:
    """Write all these tables, if the study has a folder for results.

    Programs that run the chapter on spillovers alone, under papermill, rely on finding them there.
    """
    if study.parameters.results is not None:
        for compute in (scenarios, connectedness, rankings):
            compute(study, fits)
