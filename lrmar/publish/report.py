"""`lrmar run`: repeat the book's analysis on a city's data, and build a report on it."""

from __future__ import annotations

import html
import shutil
import tempfile
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr
import yaml
from nbformat import NotebookNode

import lrmar
from lrmar.errors import InputError
from lrmar.jobs.cluster import connected
from lrmar.publish.chapters import find_chapters, save, starting_place
from lrmar.publish.editions import stand_alone
from lrmar.publish.execution import execute
from lrmar.publish.folders import check_folder, replacing
from lrmar.publish.front_page import SETTINGS, front_page
from lrmar.publish.reruns import BRIEF, edition, finished, from_notebooks, noted, save_data
from lrmar.publish.site import build_site, write_redirect
from lrmar.study.findings import describe, how_read
from lrmar.study.parameters import SHOCK, UNNAMED, Parameters
from lrmar.support.resources import bundled

if TYPE_CHECKING:
    import geopandas as gpd

# All that this one asks is how areas are tied, so a city of one area goes without it.
BETWEEN_AREAS = "16_errors"


def build_report(
    parameters: Parameters,
    out: Path,
    *,
    jobs: int = 2,
    project: Path | None = None,
    scheduler: str | None = None,
) -> Path:
    """Write the report into `out`, and return the page to open.

    Whatever can be refused is refused before a notebook starts, and `out` changes only once
    everything has succeeded.
    """
    project = project or bundled("notebooks").parent
    if parameters.results is not None:
        raise InputError("`lrmar run` puts the results in the folder --out. Leave results out.")
    check_folder(out, "run")
    chapters = [chapter for chapter in find_chapters(project) if chapter.in_report]
    with noted() as notes:
        counts = parameters.counts()
        sized = parameters.sized(counts)
        _check_models(sized, counts)
        outlines = parameters.outlines(counts)
    if counts.sizes["area"] == 1:
        chapters = [chapter for chapter in chapters if chapter.name != BETWEEN_AREAS]
    parameters = parameters.settled(counts)
    if scheduler is not None:
        with connected(scheduler) as client:
            print(f"Backtests and ranks go to a cluster of {len(client.nthreads())} workers.")
    _print_account(counts, outlines)
    print(f"The ranks are {parameters.rank_a} and {parameters.rank_b}.", flush=True)

    with replacing(out, "run") as draft:
        injected = _save_inputs(parameters, counts, outlines, draft)
        paths = [draft / "notebooks" / chapter.notebook.name for chapter in chapters]
        for chapter, path in zip(chapters, paths, strict=True):
            save(edition(chapter, injected, parameters.is_the_papers_case(counts)), path)
        ordered = sorted(paths, key=lambda path: starting_place(project / "notebooks" / path.name))
        notebooks = _run(ordered, injected, jobs, notes, scheduler)
        # The brief is shown on the front page, and has none of its own to link to.
        shown = [path for path in paths if path.stem != BRIEF]
        stand_alone({p.name: notebooks[p.name] for p in shown}, project / "book/references.bib")
        for path in paths:
            save(notebooks[path.name], path)
        page = front_page(parameters, counts, outlines, notes, draft)
        _build(project, page, shown, draft, counts.attrs.get("credit", ""))
    return out.absolute() / "index.html"


def _check_models(parameters: Parameters, counts: xr.DataArray) -> None:
    """Refuse now what the shortest window of a backtest would refuse minutes from now."""
    T, K, Q = counts.shape
    shortest = T - 2 * (parameters.origins or 0)
    for model in (lrmar.Model(ranks=parameters.ranks(counts)), lrmar.Model.adaptive()):
        model.check((T, K, Q))
        try:
            model.check((shortest, K, Q))
        except InputError as error:
            raise InputError(
                f"With {parameters.origins} origins, some fits have only {shortest} months. "
                f"{error} Or lower origins."
            ) from error


def _print_account(counts: xr.DataArray, outlines: gpd.GeoDataFrame | None) -> None:
    print(f"{counts.attrs['name']}: {describe(counts)}.")
    if line := how_read(counts):
        print(line)
    for line in lrmar.accounting(counts).itertuples():
        print(f"  {line.reports:>12,} {line.outcome}: {line.reason}")
    if counts.attrs["name"] == UNNAMED:
        print("The data do not name their city. Give it with --name.")
    if outlines is None:
        print("There are no boundaries, so maps are left out. Give them with --boundaries.")


def _save_inputs(
    parameters: Parameters, counts: xr.DataArray, outlines: gpd.GeoDataFrame | None, draft: Path
) -> dict[str, Any]:
    """Save what the notebooks read and the settings, and return the notebooks' parameters."""
    files = save_data(counts, outlines, draft)
    settings = {name: getattr(parameters, name) for name in SETTINGS}
    settings |= {key: value for key, value in parameters.changed().items() if key in SHOCK}
    text = yaml.safe_dump(files | settings, sort_keys=False)
    (draft / "parameters.yml").write_text(text, encoding="utf-8")
    return from_notebooks(files) | settings


def _run(
    paths: list[Path], injected: dict[str, Any], jobs: int, notes: list[str], scheduler: str | None
) -> dict[str, NotebookNode]:
    """Execute the notebooks and return them by file name, with their warnings moved to `notes`."""
    with closing(execute(paths, jobs, injected, scheduler=scheduler, cache=True)) as outcomes:
        return {outcome.path.name: finished(outcome, notes) for outcome in outcomes}


def _build(project: Path, page: NotebookNode, paths: list[Path], draft: Path, credit: str) -> None:
    config = yaml.safe_load((project / "_config.yml").read_text(encoding="utf-8"))
    del config["bibtex_bibfiles"], config["sphinx"]["config"]["bibtex_reference_style"]
    config.update(title="Report", author="")
    sphinx = config["sphinx"]["config"]
    footer = f"Made with lrmar {lrmar.__version__}. {credit}"
    sphinx["html_theme_options"]["extra_footer"] = html.escape(footer, quote=False)
    # The report's own folder holds the notebooks, beside the data that they read.
    sphinx["html_copy_source"] = sphinx["html_theme_options"]["use_download_button"] = False
    sphinx["include_patterns"] = [*sphinx["include_patterns"], "index.ipynb"]
    chapters = [{"file": f"notebooks/{path.stem}"} for path in paths]
    toc = {"format": "jb-book", "root": "index", "chapters": chapters}
    with tempfile.TemporaryDirectory(dir=draft) as folder:
        source = Path(folder)
        (source / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
        (source / "_toc.yml").write_text(yaml.safe_dump(toc), encoding="utf-8")
        save(page, source / "index.ipynb")
        pictures = shutil.ignore_patterns("*.png")  # only the book's own pages show them
        shutil.copytree(project / "book/_static", source / "book/_static", ignore=pictures)
        (source / "notebooks").mkdir()
        for path in paths:
            shutil.copy(path, source / "notebooks")
        build_site(source)
        (source / "_build/html").rename(draft / "html")
    write_redirect(draft / "index.html", "html/index.html")
