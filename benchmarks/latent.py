"""Try the model of latent rates where the truth is known, on held-out months, and against a clock.

    python benchmarks/latent.py [coverage] [scales] [displacement] [placebos] [forecasts] [cost]

It needs the Chicago data, and takes about ten minutes of one core. Each experiment rewrites its own
rows of data/latent_benchmark.csv, which the chapter on contagion quotes.
"""

import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from measure import watched
from scipy import stats
from scipy.special import softmax, xlogy

import lrmar
from lrmar.analysis.controls import regions
from lrmar.analysis.controls.measures import measure
from lrmar.analysis.latent.dynamics import MOST_AREAS
from lrmar.model.latent.estimate import WITH_MAP, WITHOUT_MAP, estimate
from lrmar.model.latent.laplace import Laplace
from lrmar.model.latent.moments import expected_counts
from lrmar.model.latent.process import Parameters, neighbour_mean, simulate
from lrmar.model.linalg import Array
from lrmar.model.parallel import one_thread
from lrmar.study import Study
from lrmar.support.resources import bundled

RESULTS = bundled("data") / "latent_benchmark.csv"
CHICAGO = Study(data="chicago")
COUNTS = CHICAGO.counts
NEIGHBOURS = lrmar.adjacency(CHICAGO.outlines, COUNTS.area.values)
BORDERS = NEIGHBOURS.to_numpy(float)
BURGLARY = Parameters(
    persistence=0.8, contagion=0.0, sharing=0.7, variance=0.01, overdispersion=0.002
)

Rows = Iterator[tuple[str, dict[str, float]]]


def dynamics(counts: xr.DataArray, neighbours: Any = NEIGHBOURS, **options: Any) -> pd.DataFrame:
    return lrmar.latent_dynamics(counts, neighbours, workers=1, progress=False, **options)


def cities(like: xr.DataArray, p: Parameters, borders: Array, n: int) -> xr.DataArray:
    """Simulate n copies of one category, (time, area), as the categories of one array."""
    expected, rng = expected_counts(like.values.astype(float)), np.random.default_rng(1)
    values = np.stack([simulate(expected, p, borders, rng) for _ in range(n)], axis=1)
    return xr.DataArray(
        values, {"time": like.time, "category": range(n), "area": like.area}, COUNTS.dims
    )


def regression(counts: xr.DataArray, borders: Array = BORDERS) -> pd.DataFrame:
    """Regress each area's departure from the city on its own and its neighbours' last month."""
    departures = np.log1p(counts) - lrmar.baseline(counts)
    rows = []
    for Y in (departures - departures.mean("area")).values.swapaxes(0, 1):
        around = Y @ neighbour_mean(borders).T
        around -= around.mean(axis=1, keepdims=True)
        X = np.column_stack([Y[:-1].ravel(), around[:-1].ravel()])
        (_, slope), (squares,), *_ = np.linalg.lstsq(X, Y[1:].ravel())
        margin = 1.96 * np.sqrt(squares / len(X) * np.linalg.inv(X.T @ X)[1, 1])
        rows.append([slope, slope - margin, slope + margin])
    return pd.DataFrame(rows, columns=["contagion", "contagion_lower", "contagion_upper"])


def summary(table: pd.DataFrame, truth: Parameters | None = None) -> dict[str, float]:
    """Say how often γ's interval lies above or below zero, and how often each holds the truth.

    `above` and `below` are shares of all the cities, and the rest of those that got numbers.
    """
    reported = table.dropna(subset="contagion")
    row = {
        "cities": len(table),
        "reported": len(reported),
        "contagion": reported.contagion.mean(),
        "above": (table.contagion_lower > 0).mean(),
        "below": (table.contagion_upper < 0).mean(),
    }
    if truth is not None:
        row["persistence"] = reported.persistence.mean()
        for name in WITH_MAP:
            value = getattr(truth, name)
            held = (reported[f"{name}_lower"] <= value) & (value <= reported[f"{name}_upper"])
            row[f"covers_{name}"] = held.mean()
    return row


def coverage() -> Rows:
    """Simulate from the model itself, at the sizes of real categories."""
    for gamma in (0.0, 0.1, -0.1):
        truth = BURGLARY._replace(contagion=gamma)
        counts = cities(COUNTS.sel(category="Burglary"), truth, BORDERS, 60)
        yield f"Burglary, {gamma:g}", summary(dynamics(counts), truth)
        yield f"Burglary, {gamma:g}, regression", summary(regression(counts))

    # The others take their own estimates for the truth, but with no contagion.
    toronto = Study(data="toronto")
    zones = lrmar.adjacency(toronto.outlines, toronto.counts.area.values)
    for city, neighbours, category in [
        (COUNTS, NEIGHBOURS, "Larceny"),
        (COUNTS, NEIGHBOURS, "Criminal sexual abuse"),
        (COUNTS, NEIGHBOURS, "Liquor licence"),
        (toronto.counts, zones, "Break-in at home"),
    ]:
        like, borders = city.sel(category=category), neighbours.to_numpy(float)
        truth = estimate(like.values.astype(float), borders).fit.p._replace(contagion=0.0)
        row = summary(dynamics(cities(like, truth, borders, 60), neighbours), truth)
        yield category, row | {"size": float(like.mean())}


def scales() -> Rows:
    """Put a slow regional term beside a quick local one, and fit with and without a slow term."""
    both = BURGLARY._replace(persistence=0.6, sharing=0.2, slow_variance=0.001, slow_sharing=0.95)
    for gamma, n in ((0.0, 30), (0.1, 20)):
        truth = both._replace(contagion=gamma)
        counts = cities(COUNTS.sel(category="Burglary"), truth, BORDERS, n)
        yield f"{gamma:g}, one term", summary(dynamics(counts), truth)
        yield f"{gamma:g}, two terms", summary(dynamics(counts, slow=True), truth)


def planted(city: xr.DataArray, share: float, chosen: Any, seed: int) -> xr.DataArray:
    """Move a share of each month's unforeseen reports next door, by equation (20.3)."""
    base = lrmar.baseline(city).values
    Y = np.log1p(city.values) - base
    memory = (Y[1:] * Y[:-1]).sum((0, 2)) / ((Y**2).sum((0, 2)) + 1e-9)
    unforeseen = city.values[1:] - np.expm1(base[1:] + memory[:, None] * Y[:-1])
    weights = BORDERS * city.mean("time").values[:, None, :]
    weights /= weights.sum(axis=2, keepdims=True) + 1e-9
    values = city.values.astype(float)
    values[2:, chosen] -= share * np.einsum("kqr,tkq->tkr", weights, unforeseen[:-1])[:, chosen]
    rounded = np.floor(values + np.random.default_rng(seed).random(values.shape))
    return city.copy(data=rounded.clip(0))


def papers_measures(city: xr.DataArray) -> list[float]:
    """Return the average spillover and the neighbours' contrast, as the controls measure them."""
    start, chain = city.time.values[0], (200, 40, True)
    found = measure(city.values.astype(float), CHICAGO.model, None, start, chain, False, 0, 0)
    return [
        float(found["response_elsewhere"]),
        float(regions.contrast(found["area_effects"], BORDERS)),
    ]


def displacement() -> Rows:
    """Plant displacement in regional placebos, and see which method finds it at the 5% level."""
    options: dict = {"groups": False, "workers": 1, "progress": False, "seed": 1}
    plain = lrmar.against_placebo(COUNTS, CHICAGO.model, **options)
    regional = lrmar.against_placebo(COUNTS, CHICAGO.model, neighbours=NEIGHBOURS, **options)
    nulls = {
        "average spillover": (0, plain.findings.response_elsewhere[1:].values),
        "contrast, plain": (1, plain.neighbour_contrast(NEIGHBOURS)[1:].values),
        "contrast, regional": (1, regional.neighbour_contrast(NEIGHBOURS)[1:].values),
    }
    bases = [lrmar.placebo(COUNTS, seed, neighbours=NEIGHBOURS) for seed in range(20)]
    drugs = COUNTS.category.values == "Drug abuse"
    for case, share, chosen in [
        ("none", 0.0, drugs),
        ("25% of drug abuse", 0.25, drugs),
        ("50% of drug abuse", 0.5, drugs),
        ("25% of every category", 0.25, slice(None)),
    ]:
        changed = [planted(city, share, chosen, seed) for seed, city in enumerate(bases)]
        measured = np.array([papers_measures(city) for city in changed])
        for method, (column, null) in nulls.items():
            z = (measured[:, column] - null.mean()) / null.std(ddof=1)
            row = {"cities": len(z), "above": (z > 1.96).mean(), "below": (z < -1.96).mean()}
            yield f"{case}: {method}", row
        # These two methods look at drug abuse alone, whatever is planted in the other categories.
        if chosen is drugs:
            one = xr.concat([city[:, drugs] for city in changed], "category")
            one = one.assign_coords(category=range(len(changed)))
            yield f"{case}: regression", summary(regression(one))
            yield f"{case}: latent rates", summary(dynamics(one))


def placebos() -> Rows:
    """Fit whole regional placebos, which have several time scales and ties, and no contagion."""
    tables = [dynamics(lrmar.placebo(COUNTS, seed, neighbours=NEIGHBOURS)) for seed in range(6)]
    yield "categories", summary(pd.concat(tables, ignore_index=True).dropna(subset="contagion"))
    pooled = pd.DataFrame([table.attrs["pooled"] for table in tables])
    ends = {"lowest": pooled.contagion.min(), "highest": pooled.contagion.max()}
    yield "pooled", summary(pooled) | ends


def held_out(counts: Array, names: tuple[str, ...], months: int) -> Array:
    """Return each last month's log score, and the deviance of its forecast split between areas."""
    first = len(counts) - months
    p = estimate(counts[:first], BORDERS, names).fit.p
    known = counts.copy()
    known[first:] = np.nan
    before, scores = Laplace(known, p, BORDERS, tolerance=1e-3), []
    for t in range(first, len(counts)):
        known[t] = y = counts[t]
        after = Laplace(known, p, BORDERS, before.log_rates, tolerance=1e-3)
        forecast = y.sum() * softmax(before.log_rates[t])
        deviance = 2 * xlogy(y, y / forecast).sum()
        scores.append([after.log_likelihood - before.log_likelihood, deviance])
        before = after
    return np.array(scores)


def forecasts() -> Rows:
    """Forecast the ten largest categories a month ahead, with parameters from before 24 months."""
    largest = COUNTS.mean(["time", "area"]).to_pandas().nlargest(10).index
    series = COUNTS.sel(category=largest).values.astype(float).swapaxes(0, 1)
    scores = {
        term: np.mean([held_out(each, (*WITHOUT_MAP, *names), 24) for each in series], axis=0)
        for term, names in {
            "neither": (),
            "sharing": ("sharing",),
            "contagion": ("contagion",),
            "both": ("sharing", "contagion"),
        }.items()
    }
    for more, fewer in (("sharing", "neither"), ("contagion", "neither"), ("both", "sharing")):
        change = (scores[more] - scores[fewer]) / [1, scores[fewer][:, 1].mean()]
        row = {}
        for name, each in zip(("log_score", "deviance"), change.T, strict=True):
            lower, upper = stats.ttest_1samp(each, 0).confidence_interval()
            row |= {name: each.mean(), f"{name}_lower": lower, f"{name}_upper": upper}
        yield f"{more} against {fewer}", row


def cost() -> Rows:
    """Measure processor time and peak memory in one process, and then the wait on two cores."""

    def spent(counts: xr.DataArray, neighbours: Any) -> dict[str, float]:
        began = time.process_time()
        _, _, peak = watched(lambda: dynamics(counts, neighbours))
        return {"cpu_seconds": time.process_time() - began, "gb": peak}

    yield "Chicago", spent(COUNTS, NEIGHBOURS)
    burglary = COUNTS.sel(category="Burglary")
    for months in (200, 400, 800):
        like = burglary.isel(time=np.arange(months) % 12)
        like["time"] = pd.date_range("1950-01", periods=months, freq="MS")
        yield f"{months} months", spent(cities(like, BURGLARY, BORDERS, 3), NEIGHBOURS)
    like = burglary.isel(area=np.arange(MOST_AREAS) % len(BORDERS))
    like["area"] = areas = list(map(str, range(MOST_AREAS)))
    row = np.eye(MOST_AREAS, k=1) + np.eye(MOST_AREAS, k=-1)
    on_a_line = pd.DataFrame(row, areas, areas)
    yield f"{MOST_AREAS} areas", spent(cities(like, BURGLARY, row, 1), on_a_line)
    _, wait, peak = watched(lambda: lrmar.latent_dynamics(COUNTS, NEIGHBOURS, workers=2))
    yield "Chicago, two workers", {"seconds": wait, "gb": peak}


def record(experiment: str, rows: Rows) -> None:
    """Print an experiment's results as they come, and put them in the place of its old ones."""
    lines = []
    for case, row in rows:
        print(f"{experiment}, {case}:", *(f"{k} {v:.3g}" for k, v in row.items()), flush=True)
        lines += [(experiment, case, name, value) for name, value in row.items()]
    table = pd.DataFrame(lines, columns=["experiment", "case", "measure", "value"])
    if RESULTS.exists():
        table = pd.concat([pd.read_csv(RESULTS).query("experiment != @experiment"), table])
    table.sort_values("experiment", kind="stable").to_csv(RESULTS, index=False, float_format="%.4g")


if __name__ == "__main__":
    every = {f.__name__: f for f in (coverage, scales, displacement, placebos, forecasts, cost)}
    with one_thread():
        for name in sys.argv[1:] or every:
            record(name, every[name]())
