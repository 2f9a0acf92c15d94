"""`lrmar students`: the chapters and labs to hand out, with no outputs and no solutions."""

from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from lrmar.publish.chapters import find_chapters, is_lab, save, tags
from lrmar.publish.editions import set_defaults
from lrmar.publish.folders import replacing
from lrmar.publish.handouts import find_labs, hand_out


def write_students(project: Path, out: Path, data: str | None = None) -> None:
    """Write one notebook for each chapter and lab into `out`.

    With `data="toronto"` the chapters use the bundled data even where Chicago's have been fetched,
    and those that cannot are left out.
    """
    notebooks, absent = {}, []
    for chapter in (*find_chapters(project), *find_labs(project)):
        if data and chapter.needs_download:
            absent.append(chapter.name)
            continue
        notebook = notebooks[chapter.notebook.name] = chapter.source()
        if data and chapter.needs:
            set_defaults(notebook, {"data": data})
        if not is_lab(chapter.name):  # a lab has its own space to work
            _blank_solutions(notebook)
    hand_out(notebooks, project)
    with replacing(out, "students") as draft:
        for name, notebook in notebooks.items():
            save(notebook, draft / name)
    print(f"Wrote {len(notebooks)} notebooks to {out}")
    if absent:
        print(f"Left out, because they need a download: {', '.join(absent)}")


def _blank_solutions(notebook: NotebookNode) -> None:
    """Put one empty cell in the place of each run of solution cells."""
    cells: list[NotebookNode] = []
    follows_solution = False
    for cell in notebook.cells:
        is_solution = "solution" in tags(cell)
        if not is_solution:
            cells.append(cell)
        elif not follows_solution:
            cells.append(new_code_cell())
        follows_solution = is_solution
    notebook.cells = cells
