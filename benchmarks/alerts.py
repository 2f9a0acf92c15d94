"""Set the alerts of `fit.surprises` against `farringtonFlexible`, on rises planted in real months.

    python benchmarks/alerts.py [--before 24] [--series 150] [--out data/alerts_benchmark.csv]

It needs R with the package surveillance (Debian's r-cran-surveillance), and the Chicago and London
data. Each city's last twelve months are judged one at a time, from the months before. Every count
is judged as it is, where an alarm is taken to be false, and again with a rise added. The year is
then judged once more, after an outage has taken nine tenths of its first three months' reports.

`--before 24` first hides the last 24 months, so that a choice can be made without seeing the scored
year. The rival's settings were chosen in that way, from `--rival 4 1 4`, `2 1 4` and `3 1 1`, by
average precision in the ordinary year. Any change to our own score should be chosen there too.
"""

import argparse
import subprocess
import tempfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import xarray as xr
from places import places
from scipy import stats
from sklearn import metrics

import lrmar
from lrmar.analysis.surprises import tails
from lrmar.fits.fitting import short_fit

YEAR, OUTAGE_MONTHS, OUTAGE_KEEPS = 12, 3, 0.1
# A rise adds this many of the series' standard deviations, as in Noufaily et al. (2013).
RISES = (2, 3, 4, 5)
FALSE_ALARM_RATES = (0.01, 0.05)
# Average precision depends on how common rises are, so they are weighted to be this share.
PREVALENCE = 0.05
# The rival's years of history, months on each side of the same month, and seasonal periods.
RIVAL = (4, 1, 4)
RESAMPLES = 200


def years(counts: xr.DataArray) -> Iterator[tuple[str, xr.DataArray, int]]:
    """Yield the two versions of the last year: a name, the counts, and how many months to judge."""
    yield "ordinary", counts, YEAR
    lost, damaged = slice(-YEAR, OUTAGE_MONTHS - YEAR), counts.copy()
    damaged[lost] = np.random.default_rng(0).binomial(counts.values[lost], OUTAGE_KEEPS)
    yield "after an outage", damaged, YEAR - OUTAGE_MONTHS


def sampled(series: np.ndarray, n: int) -> np.ndarray:
    """Choose n of the series that averaged a report a month or more before the judged year."""
    large = np.flatnonzero(series[-4 * YEAR : -YEAR].mean(axis=0) >= 1)
    return np.sort(np.random.default_rng(1).permutation(large)[:n])


def planted(series: np.ndarray, months: int) -> np.ndarray:
    """Return the last months as they are, and then with each rise: (1 + rises, month, series).

    The standard deviation comes from earlier month-to-month changes, so it favours neither method.
    """
    sd = np.diff(series[-4 * YEAR : -YEAR], axis=0).std(axis=0) / np.sqrt(2)
    extra = np.multiply.outer((0, *RISES), np.tile(sd, (months, 1)))
    return series[-months:] + np.random.default_rng(2).poisson(extra)


def run_farrington(series: np.ndarray, months: int, settings: tuple[int, ...]) -> np.ndarray:
    """Return the rival's mean, dispersion and p-value for the last months: (3, month, series)."""
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "counts.csv"), Path(folder, "found.csv")
        pd.DataFrame(series).to_csv(given, index=False)
        script = Path(__file__).with_name("farrington.R")
        numbers = [str(number) for number in (months, *settings)]
        subprocess.run(["Rscript", script, given, found, *numbers], check=True)
        return pd.read_csv(found).to_numpy().T.reshape(3, -1, months).mT


def farrington_p(trials: np.ndarray, forecast: np.ndarray) -> np.ndarray:
    """Return the rival's upper tail probability of each trial.

    Its fit does not see the judged month, so one fit serves every rise. The formula is held to
    R's own answer on the counts with no rise. Where the fit failed, it raises no alarm.
    """
    mean, dispersion, from_r = forecast
    overdispersed = dispersion > 1
    size = mean / np.where(overdispersed, dispersion - 1, 1)
    p = np.where(
        overdispersed,
        stats.nbinom.sf(trials - 1, size, 1 / dispersion),
        stats.poisson.sf(trials - 1, mean),
    )
    np.testing.assert_allclose(p[0], from_r, rtol=1e-4)
    return np.nan_to_num(p, nan=1)


def our_p(trials: np.ndarray, counts: xr.DataArray, chosen: np.ndarray) -> np.ndarray:
    """Return the upper tail probability of each trial, as `fit.surprises` finds it."""
    fit, found = short_fit(counts, lrmar.Model.adaptive(), 0), []
    for t, month in enumerate(trials.swapaxes(0, 1), len(counts) - trials.shape[1]):
        paths = fit.hindcast(counts["time"][t])
        drawn = paths.values.reshape(len(paths), -1)[:, chosen]
        found.append(tails(month, drawn.mean(axis=0), drawn.var(axis=0), t)[1])
    return np.stack(found, axis=1)


def scores(p: np.ndarray) -> dict[str, float]:
    """Score tail probabilities, of which the first row belongs to counts with no rise."""
    rise = np.arange(p.size) >= p[0].size
    weight = np.where(rise, PREVALENCE / len(RISES), 1 - PREVALENCE)
    false, true, _ = metrics.roc_curve(rise, -p.ravel())
    found = {f"found_at_{rate:.0%}": np.interp(rate, false, true) for rate in FALSE_ALARM_RATES}
    precision = metrics.average_precision_score(rise, -p.ravel(), sample_weight=weight)
    return found | {"auc": metrics.auc(false, true), "average_precision": precision}


def compared(ours: np.ndarray, theirs: np.ndarray) -> pd.DataFrame:
    """Score both methods, with a 90% interval for the difference from resampling the series."""
    rng, n = np.random.default_rng(3), ours.shape[-1]
    differences = pd.DataFrame(
        pd.Series(scores(ours[..., again])) - pd.Series(scores(theirs[..., again]))
        for again in rng.integers(n, size=(RESAMPLES, n))
    )
    columns = {"lrmar": scores(ours), "farrington": scores(theirs)}
    interval = {"lower": differences.quantile(0.05), "upper": differences.quantile(0.95)}
    return pd.DataFrame(columns | interval).rename_axis("measure")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--before", type=int, default=0, help="months to hide at the end")
    parser.add_argument("--series", type=int, default=150, help="how many to judge in each city")
    parser.add_argument("--rival", type=int, nargs=3, default=RIVAL, help="b, w and noPeriods")
    parser.add_argument("--cache", help="a folder in which to keep the rival's forecasts")
    parser.add_argument("--out", help="a CSV file for the summary")
    options = parser.parse_args()
    farrington = joblib.Memory(options.cache, verbose=0).cache(run_farrington)
    tables = {}
    for city, counts in islice(places(), 3):
        counts = counts[: len(counts) - options.before]
        chosen = sampled(counts.values.reshape(len(counts), -1), options.series)
        for year, shown, months in years(counts):
            series = shown.values.reshape(len(shown), -1)[:, chosen]
            trials = planted(series, months)
            theirs = farrington_p(trials, farrington(series, months, tuple(options.rival)))
            table = compared(our_p(trials, shown, chosen), theirs).round(3)
            print(f"\n{city}, {year}\n{table}", flush=True)
            tables[city, year] = table.assign(series=len(chosen), months=months)
    if options.out:
        pd.concat(tables, names=["city", "year"]).to_csv(options.out, lineterminator="\n")


if __name__ == "__main__":
    main()
