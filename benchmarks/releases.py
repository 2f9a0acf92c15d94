"""Time this checkout beside another, in seconds of processor time.

    git worktree add ../old 01a26ae
    python benchmarks/releases.py ../old [TASK ...]

Each task runs in a new process, first on the other checkout and then on this one. The tasks use
only what every release has. Those on Chicago need its data.
"""

import argparse
import dataclasses
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import lrmar

HERE = Path(__file__).resolve()


def seconds(work: Callable[[], Any], repeats: int = 1) -> float:
    """Return the median processor time of some work, over all threads."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return float(np.median(times))


def one_chain() -> None:
    lrmar.fit(lrmar.load_chicago(), lrmar.Model((11, 5)), chains=1, progress=False)


def first_fit() -> dict[str, float]:
    """One chain of 4,000 sweeps with no compiled code on disk, the start of Python included."""
    one_chain()
    return {"One chain, the first time ever": time.process_time()}


def repeated_fit() -> dict[str, float]:
    """The same fit in a new process, and then again. Run it twice if nothing is compiled yet."""
    one_chain()
    new = time.process_time()
    return {"One chain, in a new process": new, "One chain, again": seconds(one_chain, 5)}


def connectedness() -> dict[str, float]:
    """The adaptive model's, on Chicago, over 12,000 draws."""
    fit = lrmar.fit(lrmar.load_chicago(), lrmar.Model.adaptive(), progress=False, workers=1)
    fit.connectedness(draws=10)
    return {"Connectedness, 12 months": seconds(fit.connectedness, 3)}


def large_city() -> dict[str, float]:
    """220 simulated areas. A short chain is repeated to the 1,712 draws of a default fit."""
    counts = lrmar.simulate(228, 28, 220, (11, 50)).counts
    fit = lrmar.fit(counts, lrmar.Model((11, 50)), 40, 15, 1, progress=False)
    again = {"draw": np.arange(1712) % 40}
    fit = dataclasses.replace(fit, posterior=fit.posterior[again], _gaps=fit._gaps[again])
    return {
        "A forecast at 220 areas": seconds(fit.forecast),
        "The network of 220 areas": seconds(lambda: fit.network("area")),
    }


def toronto() -> dict[str, float]:
    """What a report asks most often: a backtest with paths, a forecast and the two networks."""
    counts, model = lrmar.load_toronto(), lrmar.Model((3, 3))
    fit = lrmar.fit(counts, model, progress=False, workers=1)
    options = {"horizon": 12, "paths": 200, "workers": 1, "progress": False, "cache": False}
    return {
        "Toronto, a backtest": seconds(lambda: lrmar.backtest(counts, {"m": model}, **options)),
        "Toronto, a forecast": seconds(fit.forecast, 3),
        "Toronto, both networks": seconds(lambda: (fit.network(), fit.network("area")), 3),
    }


TASKS = {f.__name__: f for f in (first_fit, repeated_fit, connectedness, large_city, toronto)}


def in_checkout(folder: Path, task: str) -> dict[str, float]:
    """Run a task in a new process that imports lrmar from `folder`."""
    with tempfile.TemporaryDirectory() as empty:
        variables = os.environ | {"PYTHONPATH": str(folder.resolve())}
        if task == "first_fit":
            variables["NUMBA_CACHE_DIR"] = empty
        command = [sys.executable, str(HERE), str(folder), task, "--inside"]
        done = subprocess.run(command, env=variables, check=True, stdout=subprocess.PIPE)
    return json.loads(done.stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", type=Path, help="the folder of the other checkout")
    parser.add_argument("tasks", nargs="*", default=list(TASKS), help=", ".join(TASKS))
    parser.add_argument("--inside", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := set(options.tasks) - set(TASKS):
        parser.error(f"there is no task {unknown.pop()}")
    if not (options.other / "lrmar").is_dir():
        parser.error(f"{options.other} is not a checkout of lrmar")
    warnings.simplefilter("ignore")
    for task in options.tasks:
        if options.inside:
            print(json.dumps(TASKS[task]()))
            continue
        theirs, ours = (in_checkout(x, task) for x in (options.other, HERE.parents[1]))
        for name, mine in ours.items():
            times = f"{theirs[name]:6.2f} s there, {mine:6.2f} s here"
            print(f"{name:32} {times}: {mine / theirs[name]:.2f}", flush=True)


if __name__ == "__main__":
    main()
