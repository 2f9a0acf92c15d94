"""What users can rely on in a release's outputs: its report's result files and its site's anchors.

To record them beside the rest (see `released.py`), let the release make a report on Toronto and
build its book, and then name the two folders:

    lrmar run --out REPORT -p draws 20 -p burn 5 -p chains 2 -p origins 3 -p backtest_draws 10
    lrmar book --no-execute
    python tests/released_outputs.py tests/stored/COMMIT REPORT _build/html

`test_install.py` and `test_site.py` compare these with the report and the site that they build.
The report must have three origins too, since they limit the horizons that name some files and rows.
"""

import gzip
import json
import re
import sys
from itertools import takewhile
from pathlib import Path

import pandas as pd
from bs4 import BeautifulSoup

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("stored/*/interface.json"))

# The labels of rows that are numbers. Any other column of numbers holds results.
NUMBERED = ("horizon", "months ahead", "rank_a", "rank_b")
# Which rows these files have is itself a result, and changes with the draws.
CHOSEN_ROWS = {
    "events.csv",
    "forecast_differences_from_best.csv",
    "rank_shortlist.csv",
}


def outline(path):
    """Return a result file's columns, those of them that label its rows, and the rows' labels."""
    if path.suffix != ".csv":
        return {"columns": [], "labels": [], "rows": []}
    table = pd.read_csv(path)

    def is_label(column):
        return column in NUMBERED or not pd.api.types.is_numeric_dtype(table[column])

    labels = list(takewhile(is_label, table.columns))
    rows = table[labels].fillna("").astype(str).drop_duplicates() if labels else table[:0]
    return {"columns": list(table.columns), "labels": labels, "rows": rows.to_numpy().tolist()}


def recorded_results(release):
    return json.loads(gzip.decompress((release / "results.json.gz").read_bytes()))


def lost_results(recorded, folder):
    """List the files, columns and rows that were recorded, and are not among those in `folder`."""
    lost = []
    for name, old in recorded.items():
        if not (folder / name).is_file():
            lost.append(f"{name} has gone")
        elif old["columns"]:
            today = pd.read_csv(folder / name, dtype=str, keep_default_na=False)
            if columns := [column for column in old["columns"] if column not in today]:
                lost.append(f"{name} has lost the columns {columns}")
            if name not in CHOSEN_ROWS and set(old["labels"]) <= set(today):
                kept = set(map(tuple, today[old["labels"]].to_numpy()))
                if rows := [row for row in old["rows"] if tuple(row) not in kept]:
                    lost.append(f"{name} has lost {len(rows)} rows, such as {rows[:2]}")
    return lost


def anchors(page):
    """Return the places in a page's text that a link can lead to, with those that it forwards."""
    soup = BeautifulSoup(page.read_text("utf-8"), "html.parser")
    found = {element["id"] for element in soup.select("article [id]")}
    if moved := soup.find(id="moved-anchors"):
        found |= json.loads(moved.string).keys()
    # Sphinx numbers some anchors afresh in every build.
    return sorted(anchor for anchor in found if not re.fullmatch(r"(id|index-)\d+", anchor))


def recorded_anchors(release):
    return json.loads((release / "anchors.json").read_text("utf-8"))


def lost_anchors(recorded, site):
    """List the pages and anchors that were recorded, and lead nowhere in `site`."""
    lost = []
    for page, old in recorded.items():
        if (site / page).is_file():
            today = set(map(_without_grade, anchors(site / page)))
            lost += [f"{page}#{anchor}" for anchor in old if _without_grade(anchor) not in today]
        else:
            lost.append(page)
    return lost


def _without_grade(anchor):
    """`book.js` finds an exercise by its number, whatever its grade has become."""
    return re.sub(r"^(exercise-\d+)-.*", r"\1", anchor)


def record(release, report, site):
    results = {path.name: outline(path) for path in sorted(report.glob("results/*"))}
    pages = json.loads((release / "interface.json").read_text("utf-8"))["pages"]
    places = {f"{page}.html": anchors(site / f"{page}.html") for page in pages}
    # Mode "x" refuses a file that exists: a recording is never rewritten.
    with (release / "results.json.gz").open("xb") as file:
        file.write(gzip.compress(json.dumps(results).encode(), mtime=0))
    with (release / "anchors.json").open("x", encoding="utf-8") as file:
        file.write(json.dumps(places) + "\n")


if __name__ == "__main__":
    record(*map(Path, sys.argv[1:]))
