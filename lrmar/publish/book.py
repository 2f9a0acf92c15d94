"""`lrmar book`: execute the chapters and build the site."""

import shutil
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path

import nbformat
import yaml

from lrmar.data import locations
from lrmar.errors import InputError
from lrmar.publish import BuildError, times
from lrmar.publish.chapters import Chapter, find_chapters, save, starting_place
from lrmar.publish.execution import execute
from lrmar.publish.handouts import LABS, find_labs, hand_out, to_run
from lrmar.publish.launching import GET_STARTED
from lrmar.publish.repository import LAUNCH_BRANCH, Repository
from lrmar.publish.site import build_site, copy_package
from lrmar.publish.slides import SLIDES, build_slides
from lrmar.publish.wheel import build_wheel
from lrmar.study.claims import OWN_RUN

_PAGES = ("_config.yml", "_toc.yml", "book", "data", "benchmarks")
_REMEDIES = {
    "chicago": "Run `lrmar fetch chicago` to download them",
    "london": "Download the borough-level crime tables and boundaries from the London Datastore",
}


def build_book(
    project: Path,
    out: Path,
    *,
    run: bool = True,
    update: Sequence[str] | None = None,
    site: bool = True,
    jobs: int = 2,
    repository: Repository | None = None,
) -> Path | None:
    """Build the book in `project` into `out/html`, and return the page to open.

    `update` names the chapters whose committed notebooks are rewritten (an empty list means all);
    the others then keep their outputs. Without `update`, nothing outside `out` is written.
    With a `repository`, pages get buttons for it, and `out/launch` the notebooks that they open.
    """
    chapters = find_chapters(project)
    chosen = find_chapters(project, update or ())
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="staging-", dir=out) as folder:
        staging = Path(folder).resolve()
        _stage(project, staging)
        if run:
            runnable = _with_data(chosen, insist=bool(update))
            seconds = _run(runnable, staging, jobs, commit=update is not None)
            if update is not None:
                times.record(project, "book", seconds)
        elif update is not None:
            for chapter in chosen:
                save(chapter.with_new_prose(), chapter.notebook)
                print(f"Refreshed the prose of {chapter.name}")
        if not site:
            return None
        _stage_notebooks(project, staging, chapters)
        _build(staging, out / "html", repository)
    if repository:
        _write_launch(project, out / LAUNCH_BRANCH, repository)
    return out / "html" / "index.html"


def _build(staging: Path, html: Path, repository: Repository | None) -> None:
    if repository:
        config = yaml.safe_load((staging / "_config.yml").read_text(encoding="utf-8"))
        config["sphinx"]["config"]["lrmar_repository"] = repository.url
        (staging / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
    built, added = staging / "_build/html", staging / "_build/added"
    # What the site holds besides Sphinx's pages is made while Sphinx works.
    extras = [partial(_write_downloads, staging, added / "_sources", repository)]
    if (staging / f"{GET_STARTED}.md").exists():
        extras.append(partial(build_wheel, added))
    if (staging / SLIDES).is_dir():
        extras.append(partial(build_slides, staging, added))
    added.mkdir(parents=True)
    try:
        with ThreadPoolExecutor() as threads:
            started = [threads.submit(extra) for extra in extras]
            build_site(staging)
        for each in started:
            each.result()
    finally:
        # Pages with warnings are worth a look too.
        if (built / "index.html").exists():
            shutil.copytree(added, built, dirs_exist_ok=True)
            shutil.rmtree(html, ignore_errors=True)
            built.rename(html)


def _write_downloads(project: Path, folder: Path, repository: Repository | None) -> None:
    """Write the notebooks behind the download buttons, adapted to work in Jupyter."""
    paths = sorted([*project.glob("notebooks/*.ipynb"), *project.glob(f"{LABS}/*.ipynb")])
    notebooks = {path.name: nbformat.read(path, as_version=4) for path in paths}
    hand_out(notebooks, project, repository)
    for path in paths:
        save(notebooks[path.name], folder / path.relative_to(project))


def _write_launch(project: Path, folder: Path, repository: Repository) -> None:
    """Write the files of the branch that the Colab and Binder buttons open."""
    notebooks = to_run(project)
    hand_out(notebooks, project, repository)
    for name, notebook in notebooks.items():
        save(notebook, folder / name)
    # Binder builds its environment from these two.
    (folder / "requirements.txt").write_text(f"{repository.requirement}\n", encoding="utf-8")
    (folder / "runtime.txt").write_text("python-3.11\n", encoding="utf-8")
    print(f"For Colab and Binder, push the files in {folder} to the branch `{LAUNCH_BRANCH}`.")


def _stage_notebooks(project: Path, staging: Path, chapters: list[Chapter]) -> None:
    """Add the chapters that were not just run, the labs, and the times that their pages quote."""
    for chapter in chapters:
        staged = staging / "notebooks" / chapter.notebook.name
        if chapter.notebook.exists() and not staged.exists():
            save(chapter.committed(), staged)
    for lab in find_labs(project):
        save(lab.source(), staging / LABS / lab.notebook.name)
    if (project / times.FILE).exists():
        shutil.copyfile(project / times.FILE, staging / times.FILE)


def _stage(project: Path, staging: Path) -> None:
    for name in _PAGES:
        if (project / name).is_dir():
            shutil.copytree(project / name, staging / name)
        elif (project / name).is_file():
            shutil.copyfile(project / name, staging / name)
    copy_package(staging)


def _with_data(chapters: list[Chapter], insist: bool) -> list[Chapter]:
    """Return the chapters whose data are here, and say what becomes of the others."""
    missing = {chapter: chapter.missing_data() for chapter in chapters}
    for name in sorted({name for names in missing.values() for name in names}):
        affected = ", ".join(chapter.name for chapter in chapters if name in missing[chapter])
        cause = f"The {name.title()} data are not in {locations.data_folder(name)}."
        remedy = f"{_REMEDIES[name]}, or set LRMAR_DATA to the folder that holds `{name}`."
        if insist:
            raise InputError(f"{cause} They are needed by {affected}. {remedy}")
        print(f"{cause}\n  Shown from their committed outputs: {affected}.\n  {remedy}")
    return [chapter for chapter in chapters if not missing[chapter]]


def _run(chapters: list[Chapter], staging: Path, jobs: int, commit: bool) -> dict[str, float]:
    """Execute the chapters in `staging`, and return the seconds that each took."""
    chapters = sorted(chapters, key=lambda chapter: starting_place(chapter.notebook))
    staged = {staging / "notebooks" / chapter.notebook.name: chapter for chapter in chapters}
    for path, chapter in staged.items():
        save(chapter.source(), path)
    failures, seconds = [], {}
    with closing(execute(list(staged), jobs, variables=OWN_RUN)) as outcomes:
        for outcome in outcomes:
            chapter = staged[outcome.path]
            seconds[chapter.name] = outcome.seconds
            for line in outcome.warnings():
                print(f"  {line}")
            if outcome.error:
                failures.append(f"{chapter.name} failed:\n{outcome.error}")
            elif commit:
                save(chapter.stamp(outcome.notebook), chapter.notebook)
    if failures:
        raise BuildError("\n\n".join(failures))
    return seconds
