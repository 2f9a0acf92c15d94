"""The section of a report's front page that sets the city's networks against their placebo."""

import base64
from pathlib import Path

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from nbformat import NotebookNode
from nbformat.v4 import new_output

from lrmar import plots
from lrmar.notebook import picture
from lrmar.support.markdown import names
from lrmar.support.tables import read_result

HEADING = "What moves together"
SHOWN = 8

_THINNED = "placebo_thinning.csv"
_INTRODUCTION = """\
Some categories and areas have their high and low months together.
[The networks](notebooks/10_networks.ipynb) draw those links, but the method would draw some in any
city. So we also ran it on simulated *placebo* cities, which have these sizes, trends and seasons,
and no special tie between any two categories or areas. Only what differs from
[the placebos](notebooks/12_sensitivity.ipynb) is a finding. Even then, where a group begins and
ends is less sure than that there are groups.
"""
_CAPTION = """\
<div class="figure-caption">

The most connected, by the sum of their links. Their order is partly a matter of size, since large
series look connected even in a placebo. So compare each dot with its own grey bar.

</div>"""


def networks_section(counts: xr.DataArray, results: Path) -> list[NotebookNode]:
    """Return the section as outputs, from the chapters' tables; none if there is no network."""
    tables = {
        (dim, plural): read_result(path)
        for dim, plural in (("category", "categories"), ("area", "areas"))
        # Two nodes have one link, which cannot stand out from any other.
        if counts.sizes[dim] > 2 and (path := results / f"placebo_{dim}_centrality.csv").is_file()
    }
    if not tables:
        return []
    grouped = read_result(results / "placebo_summary.csv")
    verdicts = [
        _verdict(plural, table, grouped.loc[f"{dim}_modularity"])
        for (dim, plural), table in tables.items()
    ]
    if ("category", "categories") in tables and (path := results / _THINNED).is_file():
        verdicts[0] += f" {_after_thinning(read_result(path))}"
    by_plural = {plural: table for (_, plural), table in tables.items()}
    text = "\n".join([_INTRODUCTION, *verdicts])
    return [_markdown(text), _figure(by_plural), _markdown(_CAPTION)]


def _verdict(plural: str, table: pd.DataFrame, grouped: pd.Series) -> str:
    groups = "They form groups no more clearly than in a placebo."
    if grouped.outside and grouped.z > 0:
        groups = "They form groups more clearly than in a placebo."
    parts = []
    for word, sign in (("More", 1), ("Less", -1)):
        found = (sign * table.z)[table.outside & (sign * table.z > 0)].sort_values(ascending=False)
        others = [f"{len(found) - 4} others"] if len(found) > 5 else []
        if len(found):
            listed = names([*found.index[: 4 if others else 5], *others])
            parts.append(f"{word} connected than in a placebo: {listed}.")
    nodes = " ".join(parts) or "None is more or less connected than chance allows."
    return f"- **{plural.capitalize()}.** {groups} {nodes}"


def _after_thinning(tests: pd.DataFrame) -> str:
    beyond = tests.index[(tests.p <= 0.05) & (tests.z > 0)]
    verdict = f"these still stand out: {names(beyond)}" if len(beyond) else "none stands out"
    return f"When the large categories are cut down to one size, {verdict}."


def _markdown(text: str) -> NotebookNode:
    return new_output("display_data", {"text/markdown": text})


def _figure(tables: dict[str, pd.DataFrame]) -> NotebookNode:
    figure = Figure(figsize=(4 * len(tables), 3))
    axes = figure.subplots(1, len(tables), squeeze=False)[0]
    for ax, (plural, table) in zip(axes, tables.items(), strict=True):
        largest = table.nlargest(SHOWN, "real")
        plots.against_placebo(largest, ax).set(title=plural.capitalize(), xlabel="Sum of links")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=len(axes) + 1)
    image = picture(figure, "Dots for the real city, on bars for the range of its placebos.")
    data = {"image/png": base64.b64encode(image.data).decode()}
    about = (image.metadata or {}) | {"width": image.width}
    return new_output("display_data", data, metadata={"image/png": about})
