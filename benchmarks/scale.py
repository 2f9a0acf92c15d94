"""Measure time and peak memory as the months and the areas grow, and draw the scaling plots.

    python benchmarks/scale.py [--beats incidents.parquet] [--default] [--plot-only]

The data are simulated, but for Chicago's beats, which need a Parquet file of its reports with the
columns date, district, beat, iucr and fbi_code. Each size runs in a new process.

To save time a fit skips the sweeps that thinning would discard, so it holds as many draws as a
default fit does. --default runs every sweep at 220 areas, and then asks that fit every question.
"""

import argparse
import math
import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from measure import in_turns, watched

import lrmar
from lrmar import fitting
from lrmar.model.chains import draw_bytes
from lrmar.model.estimation import separate
from lrmar.model.parallel import one_thread
from lrmar.model.sampler import Sampler

TABLE = Path(__file__).with_name("scale.csv")
FIGURE = Path(__file__).parents[1] / "book/_static/scaling.png"
SIZES = [(228, 22), (720, 22), (2280, 22), (228, 70), (228, 220)]


def beats(path: Path) -> xr.DataArray:
    """Count reports in the paper's categories, in the beats that are in use throughout."""
    from lrmar.data.recoding import classify

    reports = pd.read_parquet(path, columns=["date", "district", "beat", "iucr", "fbi_code"])
    reports = reports.assign(month=reports.pop("date").dt.to_period("M").dt.to_timestamp())
    lines = reports.groupby(list(reports), observed=True).size().reset_index(name="count")
    fates, line = classify(lines)
    lines["category"] = fates.category_code.to_numpy()[line]
    lines = lines[(fates.outcome != "dropped").to_numpy()[line] & (lines.month < lines.month.max())]
    current = lines.beat[lines.month == lines.month.max()]
    lines = lines[lines.beat.isin(current)].rename(columns={"month": "time", "beat": "area"})
    table = lines.groupby(["time", "category", "area"])["count"].sum()
    return table.to_xarray().fillna(0)


def load(size: tuple[int, int] | Path) -> tuple[xr.DataArray, lrmar.Model]:
    """Return the counts, and the paper's model with its ranks in proportion."""
    if isinstance(size, Path):
        with ProcessPoolExecutor(1) as apart:  # so that reading leaves no memory in use
            counts = apart.submit(beats, size).result()
    else:
        counts = lrmar.simulate(size[0], 28, size[1], (11, round(5 * size[1] / 22))).counts
    return counts, lrmar.Model((11, round(5 * counts.shape[2] / 22)))


def one_size(size: tuple[int, int] | Path) -> dict:
    counts, model = load(size)
    T, K, Q = counts.shape
    whole = 12_000 * draw_bytes(K, Q)
    thin = math.ceil(whole / fitting.THINNED_BYTES) if whole > fitting.LIMIT_BYTES else 1
    warnings.simplefilter("ignore", lrmar.ConvergenceWarning)
    peak = watched(lambda: lrmar.fit(counts, model, 3000 // thin, 20, progress=False))[2]
    with one_thread():
        Y = separate(np.log1p(counts.values), "trend")[1]
        sampler, setup, _ = watched(lambda: Sampler(Y, model))
        sweeps = 4400 // Q
        state = sampler.run(sampler.start(np.random.default_rng(0)), sweeps)[0]
        times = in_turns({"run": lambda: sampler.run(state, sweeps)}, 9)["run"] * 1e3 / sweeps
    row = {"data": "beats" if isinstance(size, Path) else "simulated", "months": T, "areas": Q}
    row |= {"sweep_ms": np.median(times), "best_ms": times.min(), "setup_s": setup}
    return row | {"thin": thin, "peak_gb": peak}


def default_fit() -> None:
    from lrmar.analysis.networks import network

    counts, model = load((228, 220))
    fit, seconds, peak = watched(lambda: lrmar.fit(counts, model, progress=False))
    print(f"{'fit':14} {seconds:5.0f} s {peak:5.2f} GB", flush=True)
    cell = "Category 1", "Area 1"
    questions = {
        "forecast": fit.forecast,
        "network": lambda: network(fit.posterior.Sigma_B),
        "response": lambda: fit.impulse_response(*cell),
        "scenario": lambda: fit.scenario(*cell, -20, 6, conditional=True),
        "connectedness": fit.connectedness,
        "ranking": fit.ranking,
    }
    for name, ask in questions.items():
        seconds, peak = watched(ask)[1:]
        print(f"{name:14} {seconds:5.0f} s {peak:5.2f} GB", flush=True)


def plot(table: pd.DataFrame) -> None:
    import matplotlib.pyplot as plt

    from lrmar import plots

    plots.use_style()
    figure, axes = plt.subplots(2, 2, figsize=(8, 4.6), sharex="col", sharey="row")
    simulated, real = table[table.data == "simulated"], table[table.data == "beats"]
    lines = {
        "months": simulated[simulated.areas == 22],
        "areas": simulated[simulated.months == 228],
    }
    for row, y in zip(axes, ("sweep_ms", "peak_gb"), strict=True):
        for ax, (x, rows) in zip(row, lines.items(), strict=True):
            ax.plot(rows[x], rows[y], "o-", color=plots.BLUE, label="Simulated")
            ax.set_xscale("log")
            ax.set_xticks(rows[x], [f"{value:,}" for value in rows[x]])
            ax.minorticks_off()
            ax.grid(color="#E8E8E8", lw=0.6)
        row[1].plot(real.areas, real[y], "s", color=plots.INK, label="Chicago's beats")
    plots.plain_log(axes[0, 1], "y")
    axes[0, 0].set(ylabel="One sweep (ms)", title="22 areas")
    axes[0, 1].set(title="228 months")
    axes[1, 0].set(ylabel="Peak memory of a fit (GB)", xlabel="Months", ylim=(0, 4))
    axes[1, 1].set(xlabel="Areas")
    axes[0, 1].legend()
    figure.savefig(FIGURE, dpi=160, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--beats", type=Path)
    parser.add_argument("--default", action="store_true")
    parser.add_argument("--plot-only", action="store_true")
    options = parser.parse_args()
    if options.default:
        return default_fit()
    if not options.plot_only:
        rows = []
        for size in SIZES + [options.beats] * bool(options.beats):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                rows.append(fresh.submit(one_size, size).result())
            print(rows[-1], flush=True)
        pd.DataFrame(rows).round(2).to_csv(TABLE, index=False)
    plot(pd.read_csv(TABLE))


if __name__ == "__main__":
    main()
