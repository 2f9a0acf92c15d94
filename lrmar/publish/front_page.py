"""The first page of a city's report: its findings, then its cautions, data and settings."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

import pandas as pd
import xarray as xr
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import lrmar
from lrmar.data.reading import reading
from lrmar.publish import front_contagion, front_networks
from lrmar.publish.chapters import tidy
from lrmar.publish.reruns import BRIEF, sections
from lrmar.study.findings import CAUTION, describe, how_read
from lrmar.study.parameters import CITIES, LABEL_LISTS, READER, SHOCK, Parameters
from lrmar.support.markdown import escaped

if TYPE_CHECKING:
    import geopandas as gpd

SETTINGS = {
    "rank_a": "Rank of the effects between categories",
    "rank_b": "Rank of the effects between areas",
    "draws": "Draws kept from each chain",
    "burn": "Draws discarded at the start of each chain",
    "chains": "Chains",
    "seed": "Seed of the random numbers",
    "origins": "Months on which forecasts are scored",
    "horizon": "Months forecast",
    "backtest_draws": "Draws for each scored forecast",
}

_TITLE = """\
# {name}

This report is on {summary}. Its findings were computed from them. {warned}
"""

_PAGE = """\
```{{admonition}} Before you use it
{caution} Links between categories or areas are associations, not causes.

The forecasting model and its ranges were shaped partly on the months on which lrmar's book
scores them. For Toronto's totals during the pandemic, the ranges held less often than they should.
So go by the track record above, and not by the book's scores.
```

{warnings}

## Chapters

```{{tableofcontents}}
```

## Data

{credit}

{reading}

{account}

**Categories:** {categories}.

**Areas:** {areas}.

{maps}

## Settings

{settings}

## Files

{files}
"""


def front_page(
    parameters: Parameters,
    counts: xr.DataArray,
    outlines: gpd.GeoDataFrame | None,
    notes: Sequence[str],
    folder: Path,
) -> NotebookNode:
    """Return the page as a notebook, made from what the chapters have left in `folder`."""
    account = [
        (row.outcome, row.reason, "" if pd.isna(row.rows) else f"{row.rows:,}", f"{row.reports:,}")
        for row in lrmar.accounting(counts).itertuples()
    ]
    warnings = "\n".join(f"- {escaped(note)}" for note in notes)
    doubts = [doubt for doubt in reading(counts).doubts if doubt not in notes]
    title = _TITLE.format(
        name=escaped(counts.attrs["name"]),
        summary=describe(counts),
        warned="**There are warnings**, which follow the findings." if notes else "",
    )
    rest = _PAGE.format(
        caution=CAUTION,
        warnings=f"```{{admonition}} Warnings\n:class: warning\n\n{warnings}\n```" if notes else "",
        credit=_credit(parameters, counts),
        reading=escaped(" ".join([how_read(counts), *doubts])),
        account=_table("| Outcome | Reason | Rows | Reports |\n| - | - | -: | -: |", account),
        categories=_labels(counts["category"].values),
        areas=_labels(counts["area"].values),
        maps=_maps(outlines),
        settings=_table("| Parameter | Value | Meaning |\n| - | - | - |", _settings(parameters)),
        files=_files(sorted(path.name for path in (folder / "results").glob("[!.]*"))),
    )
    cells = [new_markdown_cell(title)]
    # The brief's last section is on the data, of which this page has a fuller account.
    findings = sections(folder / "notebooks" / f"{BRIEF}.ipynb")[:-1]
    if networks := front_networks.networks_section(counts, folder / "results"):
        findings.append((front_networks.HEADING, networks))
    for heading, outputs in findings:
        # A cell with no source would be left off the page, and its outputs with it.
        shown = new_code_cell(f"# {heading}", outputs=outputs, metadata={"tags": ["remove-input"]})
        cells += [new_markdown_cell(f"## {heading}"), shown]
    if contagion := front_contagion.contagion_section(folder / "results"):
        cells.append(new_markdown_cell(f"## {front_contagion.HEADING}\n\n{contagion}"))
    return tidy(new_notebook(cells=[*cells, new_markdown_cell(rest)]))


def _labels(labels: Iterable[object]) -> str:
    return "; ".join(map(escaped, labels))


def _table(head: str, rows: Iterable[Sequence[object]]) -> str:
    return "\n".join([head, *(f"| {' | '.join(map(escaped, row))} |" for row in rows)])


def _credit(parameters: Parameters, counts: xr.DataArray) -> str:
    credit = escaped(counts.attrs.get("credit", ""))
    if parameters.data in CITIES:
        return credit
    duty = "If you publish this report, add the credit that the data's owner asks for."
    return f"Read from {_labels(Path(file).name for file in parameters.sources)}. {credit or duty}"


def _maps(outlines: gpd.GeoDataFrame | None) -> str:
    if outlines is None:
        return "No boundaries were given, so the maps are left out."
    mismatches = {
        "Areas without an outline, left out of the maps": "areas_without_outline",
        "Outlines without counts": "outlines_without_area",
    }
    return "\n\n".join(
        f"**{title}:** {_labels(outlines.attrs[key])}."
        for title, key in mismatches.items()
        if outlines.attrs.get(key)
    )


def _settings(parameters: Parameters) -> list[tuple[str, object, str]]:
    rows = [(name, getattr(parameters, name), meaning) for name, meaning in SETTINGS.items()]
    for name, value in parameters.changed().items():
        shown = "; ".join(value) if isinstance(value, tuple) else value
        if name in READER:
            rows.append((name, shown, "How the data were read"))
        elif name in ("start", "end", "irregular", *LABEL_LISTS):
            rows.append((name, shown, "Which data were used"))
        elif name in SHOCK:
            rows.append((name, shown, "Where the spillovers start"))
    return rows


def _files(results: Sequence[str]) -> str:
    # Raw links, so that the site points at the files instead of holding copies of them.
    def link(path: str) -> str:
        return f'<a href="../{quote(path)}" download>{html.escape(Path(path).name)}</a>'

    tables = ", ".join(link(f"results/{name}") for name in results if name.endswith(".csv"))
    lines = [f"- Tables: {tables}"] if tables else []
    lines += [
        f"- The fitted model, for `lrmar.load_fit`, xarray or ArviZ: {link(f'results/{name}')}"
        for name in results
        if name.endswith(".nc")
    ]
    lines.append(f"- The counts as they were analysed: {link('counts.nc')}")
    lines.append(f"- The settings, to run it again with `lrmar run -f`: {link('parameters.yml')}")
    return "\n".join(lines)
