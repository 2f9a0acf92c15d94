"""What a report and a brief share: running the book's notebooks on someone else's data."""

from __future__ import annotations

import ast
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import nbformat
import xarray as xr
from nbformat import NotebookNode

from lrmar.publish import BuildError
from lrmar.publish.chapters import Chapter, code_cells, tags, tidy
from lrmar.publish.editions import drop_cells, set_defaults
from lrmar.publish.execution import Outcome
from lrmar.study.parameters import Parameters

if TYPE_CHECKING:
    import geopandas as gpd

BRIEF = "21_brief"

_NUMBER = re.compile(r"<span id=[^>]*></span>\*\*(Figure|Table) \d+\.\d+\.\*\* ")


@contextmanager
def noted() -> Iterator[list[str]]:
    """Yield a list that receives the block's warnings. They are shown only if it succeeds."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        yield notes
    for warning in caught:
        notes.append(str(warning.message))
        warnings.warn(warning.message, stacklevel=3)


def save_data(
    counts: xr.DataArray, outlines: gpd.GeoDataFrame | None, folder: Path
) -> dict[str, str]:
    """Save what the notebooks read, and return the parameters that name it within `folder`."""
    (folder / "results").mkdir()
    counts.to_netcdf(folder / "counts.nc", engine="h5netcdf")
    if outlines is None:
        return {"data": "counts.nc"}
    package = io.BytesIO()  # GDAL would read syntax into a "!" in the folder's name
    outlines.to_file(package, driver="GPKG", layer="outlines", index=True)
    (folder / "outlines.gpkg").write_bytes(package.getvalue())
    return {"data": "counts.nc", "boundaries": "outlines.gpkg", "boundary_key": "area"}


def from_notebooks(files: dict[str, str]) -> dict[str, Any]:
    """Return those parameters as seen from the subfolder in which the notebooks run."""
    paths = {key: f"../{files[key]}" for key in ("data", "boundaries") if key in files}
    return files | paths | {"results": "../results"}


def edition(chapter: Chapter, injected: dict[str, Any], chicago: bool = False) -> NotebookNode:
    """Return a chapter without what belongs to the book alone, and with these parameters."""
    notebook = chapter.source()
    del notebook.metadata["lrmar"]
    drop_cells(notebook, {"book", "exercise", "solution"} | (set() if chicago else {"chicago"}))
    # The chapter's defaults, and its comments on them, describe the book's own city.
    set_defaults(notebook, asdict(Parameters()) | injected)
    for cell in code_cells(notebook):
        if "parameters" in tags(cell):
            cell.source = ast.unparse(ast.parse(cell.source))
            cell.metadata["tags"] = ["parameters", "remove-cell"]
    return tidy(notebook)


def finished(outcome: Outcome, notes: list[str]) -> NotebookNode:
    """Return an executed notebook, with its warnings moved to `notes`, where each is said once."""
    if outcome.error:
        raise BuildError(f"{outcome.path.stem} failed:\n{outcome.error}")
    for line in outcome.warnings():
        message = line.partition(": ")[2]
        if not any(note.startswith(message.partition(". ")[0]) for note in notes):
            notes.append(message)
            warnings.warn(message, stacklevel=2)
    for cell in code_cells(outcome.notebook):
        cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
        if "injected-parameters" in tags(cell):
            cell.metadata["tags"].append("hide-input")
    return outcome.notebook


def sections(path: Path) -> list[tuple[str, list[NotebookNode]]]:
    """Return each heading of an executed notebook with the outputs under it, if there are any.

    Figures and tables lose their numbers, which mean nothing outside the chapter.
    """
    found: list[tuple[str, list[NotebookNode]]] = []
    for cell in nbformat.read(path, as_version=4).cells if path.is_file() else []:
        if cell.cell_type == "markdown" and (heading := re.match(r"## (.*)", cell.source)):
            found.append((heading[1], []))
        for output in cell.get("outputs", []) if found else []:
            if "text/markdown" in output.get("data", {}):
                output.data["text/markdown"] = _NUMBER.sub("", output.data["text/markdown"])
            if "data" in output:
                found[-1][1].append(output)
    return [(heading, outputs) for heading, outputs in found if outputs]
