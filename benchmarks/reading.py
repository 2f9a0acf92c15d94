"""Time `read_counts` on Chicago's 6.7 million reports, as CSV, and measure its peak memory.

    python benchmarks/reading.py [--reports 6746897] [--parquet incidents.parquet]

The reports are drawn at random unless a Parquet file of real ones is given, with the columns
date, district, iucr and fbi_code. They are shuffled and written to a temporary folder twice: with
those four columns, and in the portal's 22 columns with ids and American dates. Each file is then
read by a new process, imports included. Peak memory needs Linux or macOS.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

PORTAL = {
    "ID": None,
    "Case Number": "HY138211",
    "Date": None,
    "Block": "041XX W EXAMPLE ST",
    "IUCR": None,
    "Primary Type": "CRIMINAL DAMAGE",
    "Description": "DOMESTIC BATTERY SIMPLE",
    "Location Description": "RESIDENCE",
    "Arrest": "false",
    "Domestic": "false",
    "Beat": "1731",
    "District": None,
    "Ward": "31",
    "Community Area": "16",
    "FBI Code": None,
    "X Coordinate": "1150000",
    "Y Coordinate": "1900000",
    "Year": "2015",
    "Updated On": "02/10/2018 03:50:01 PM",
    "Latitude": "41.900000001",
    "Longitude": "-87.700000001",
    "Location": '"(41.900000001, -87.700000001)"',
}


def write(folder: Path, size: int, parquet: Path | None) -> None:
    """Write the reports as narrow.csv and portal.csv."""
    import numpy as np
    import pandas as pd

    from lrmar.data.recoding import rules

    rng = np.random.default_rng(0)
    if parquet:
        reports = pd.read_parquet(parquet, columns=["date", "district", "iucr", "fbi_code"])
        reports = reports.sample(frac=1, random_state=0, ignore_index=True)
    else:
        offence = rng.integers(350, size=size)
        fbi_codes = [code for code in rules("categories").index if code[0].isdigit()]
        minutes = rng.integers(6525 * 24 * 60, size=size).astype("m8[m]")
        reports = pd.DataFrame(
            {
                "date": (np.datetime64("2001-01-01") + minutes).astype("M8[s]"),
                "district": rng.integers(1, 26, size=size),
                "iucr": pd.Categorical.from_codes(offence, [f"{n:04}" for n in range(400, 750)]),
                "fbi_code": pd.Categorical.from_codes(offence % len(fbi_codes), fbi_codes),
            }
        )

    def spelt(times: pd.Series, form: str) -> np.ndarray:
        codes, distinct = pd.factorize(times)
        return distinct.strftime(form).to_numpy()[codes]

    line = ",".join(cell or "{}" for cell in PORTAL.values()) + "\n"
    with (folder / "narrow.csv").open("w") as narrow, (folder / "portal.csv").open("w") as portal:
        narrow.write("date,iucr,district,fbi_code\n")
        portal.write(",".join(PORTAL) + "\n")
        for start in range(0, len(reports), 1_000_000):
            part = reports.iloc[start : start + 1_000_000]
            day = part["date"].dt.normalize()
            clock = pd.Timestamp(0) + (part["date"] - day)
            codes = [part[column].tolist() for column in ("iucr", "district", "fbi_code")]
            iso = spelt(day, "%Y-%m-%d ") + spelt(clock, "%H:%M:%S")
            american = spelt(day, "%m/%d/%Y ") + spelt(clock, "%I:%M:%S %p")
            narrow.writelines(map("{},{},{},{}\n".format, iso, *codes))
            portal.writelines(map(line.format, part.index + 1, american, *codes))


def measure(path: Path) -> str:
    """Read one file, and describe what that took."""
    started = time.perf_counter()
    import lrmar

    warnings.simplefilter("ignore", lrmar.DataWarning)
    rows = lrmar.accounting(lrmar.read_counts(path))["rows"].sum()
    usage = resource.getrusage(resource.RUSAGE_SELF)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return (
        f"{path.name}: {rows:,} rows, {path.stat().st_size / 1e9:.2f} GB; "
        f"{time.perf_counter() - started:.1f} s elapsed, {usage.ru_utime + usage.ru_stime:.1f} s "
        f"of CPU, {peak / 1e9:.2f} GB at the peak"
    )


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call `function` in a process of its own, so that peak memory is its own too."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--reports", type=int, default=6_746_897, help="how many to draw")
    parser.add_argument("--parquet", type=Path, help="real reports to use instead")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        in_new_process(write, Path(folder), options.reports, options.parquet)
        for name in ("narrow.csv", "portal.csv"):
            print(in_new_process(measure, Path(folder) / name), flush=True)


if __name__ == "__main__":
    main()
