"""Time `read_counts` on a wide table and on 6.7 million reports, and measure its peak memory.

    python benchmarks/reading.py [--only wide] [--parquet FILE] [--beside CHECKOUT] [--repeats 5]

The wide table is simulated: 13,000 rows (260 areas by 50 offences in 10 groups) by 276 months.
`--beside` names a checkout of another release, which then reads the same files in turn. The
figures are medians over the repeats.

The reports are drawn at random unless a Parquet file of real ones is given, with the columns
date, district, iucr and fbi_code. They are shuffled and written to a temporary folder twice: with
those four columns, and in the portal's 22 columns with ids and American dates. Each file is then
read by a new process, imports included. Peak memory needs Linux or macOS.
"""

import argparse
import csv
import multiprocessing
import resource
import statistics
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


def write_wide(folder: Path) -> None:
    """Write wide.csv, with a column for each month and every cell in quotes."""
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(0)
    labels = [
        (f"Town {area}", f"Group {offence // 5}", f"Offence {offence}")
        for area in range(260)
        for offence in range(50)
    ]
    rates = np.outer(rng.lognormal(2.5, 0.8, 260), rng.lognormal(2, 1, 50)).reshape(-1, 1)
    pd.DataFrame(
        rng.poisson(rates, (len(labels), 276)),
        pd.MultiIndex.from_tuples(labels, names=["Area", "Group", "Offence"]),
        pd.date_range("2001-01", periods=276, freq="MS").strftime("%b %Y"),
    ).to_csv(folder / "wide.csv", quoting=csv.QUOTE_ALL)


def measure(path: Path, checkout: Path | None) -> dict[str, float]:
    """Read one file, with the package in `checkout` if one is given, and say what that took."""
    started = time.perf_counter()
    if checkout:
        sys.path.insert(0, str(checkout))
    import xarray

    from lrmar import DataWarning, accounting, read_counts

    xarray.DataArray([0])  # the first array imports dask, where that is installed
    imports = time.process_time()
    warnings.simplefilter("ignore", DataWarning)
    counts = read_counts(path)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "cpu": time.process_time(),
        "imports": imports,
        "elapsed": time.perf_counter() - started,
        "peak": peak * (1 if sys.platform == "darwin" else 1024) / 1e9,
        "rows": accounting(counts)["rows"].sum(),
        "reports": int(counts.sum()),
    }


def summary(runs: list[dict[str, float]]) -> str:
    """Describe the median of each figure."""
    return (
        "{rows:,.0f} rows, {reports:,.0f} reports; {elapsed:.1f} s elapsed, {cpu:.2f} s of CPU "
        "({imports:.2f} s for imports), {peak:.2f} GB at the peak"
    ).format_map({name: statistics.median(run[name] for run in runs) for name in runs[0]})


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call `function` in a process of its own, so that peak memory is its own too."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--reports", type=int, default=6_746_897, help="how many to draw")
    parser.add_argument("--parquet", type=Path, help="real reports to use instead")
    parser.add_argument("--only", choices=["wide", "reports"], help="default: both")
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT", help="another release")
    parser.add_argument("--repeats", type=int, default=1, help="readings of each file")
    options = parser.parse_args()
    checkouts = [None, options.beside] if options.beside else [None]
    with tempfile.TemporaryDirectory() as folder:
        if options.only != "reports":
            in_new_process(write_wide, Path(folder))
        if options.only != "wide":
            in_new_process(write, Path(folder), options.reports, options.parquet)
        for path in sorted(Path(folder).iterdir()):
            runs = [in_new_process(measure, path, c) for c in checkouts * options.repeats]
            for i, checkout in enumerate(checkouts):
                name = f"{path.name} ({path.stat().st_size / 1e6:,.0f} MB)"
                took = summary(runs[i :: len(checkouts)])
                print(f"{name}, {checkout or 'this release'}: {took}", flush=True)


if __name__ == "__main__":
    main()
