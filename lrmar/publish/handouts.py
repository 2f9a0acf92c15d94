"""Chapters and labs as a student opens them in Jupyter, away from the rest of the book."""

import re
from collections.abc import Mapping
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from lrmar.publish.chapters import Chapter, code_cells, find_chapters, is_lab, tags, tidy
from lrmar.publish.editions import LINK, drop_cells, list_references, put_under_title
from lrmar.publish.numbering import anchor_equations, cell_anchors
from lrmar.publish.repository import Repository
from lrmar.publish.times import describe_times, machines, measured

LABS = "book/labs"

_FOLDED = {"hide-input", "remove-input", "remove-cell"}
# The blank line before a heading or a numbered equation.
_BREAK = re.compile(r"\n\n+(?=##+ |\$\$[^$]*\\tag\{)")


def find_labs(project: Path) -> list[Chapter]:
    """Return the course's labs in order. They are scripts alone, with no committed outputs."""
    return [Chapter(path) for path in sorted(project.glob(f"{LABS}/lab_*.py"))]


def to_run(project: Path) -> dict[str, NotebookNode]:
    """Return the chapters and labs by file name, with no outputs.

    A chapter that cannot run without a download keeps the book's outputs, so that it can be read.
    """
    return {
        each.notebook.name: each.committed() if each.needs_download else each.source()
        for each in (*find_chapters(project), *find_labs(project))
    }


def hand_out(
    notebooks: Mapping[str, NotebookNode], project: Path, repository: Repository | None = None
) -> None:
    """Adapt notebooks, given by file name, to lie side by side in a folder that Jupyter opens."""
    times = measured(project)
    list_references(notebooks.values(), project / "book/references.bib")
    for name, notebook in notebooks.items():
        if is_lab(name):
            # A model answer would replace the student's own function before it was checked.
            drop_cells(notebook, {"solution"})
        note = describe_times(Path(name).stem, notebook, times)
        if "Run time" in note:
            note += f" Timed on {machines(times)}."
        if note:
            put_under_title(notebook, f"*{note}*")
        if repository:
            first = notebook.cells.index(code_cells(notebook)[0])
            notebook.cells.insert(first, new_code_cell(repository.install_cell))
        notebook.cells = _in_pieces(notebook.cells)
        notebook.metadata.clear()
        tidy(notebook)
        for cell in code_cells(notebook):
            if tags(cell) & _FOLDED:
                cell.metadata["jupyter"] = {"source_hidden": True}
    places = {name: _places(notebook) for name, notebook in notebooks.items()}
    for name, notebook in notebooks.items():
        _link_to_cells(name, notebook, places)


def _in_pieces(cells: list[NotebookNode]) -> list[NotebookNode]:
    """Begin a new cell at each heading and numbered equation, and announce each solution."""
    pieces: list[NotebookNode] = []
    for cell in cells:
        if "solution" in tags(cell) and "solution" not in tags(pieces[-1]):
            pieces.append(new_markdown_cell("**Solution**", metadata={"tags": ["solution"]}))
        if cell.cell_type != "markdown":
            pieces.append(cell)
            continue
        for text in _BREAK.split(cell.source):
            pieces.append(new_markdown_cell(anchor_equations(text).strip(), metadata=cell.metadata))
    return pieces


def _places(notebook: NotebookNode) -> dict[str, str]:
    """Return the id of the cell that holds each of the anchors that the site would have."""
    places: dict[str, str] = {}
    for cell in notebook.cells:
        places |= dict.fromkeys(cell_anchors(cell), cell.id)
        if cell.cell_type == "markdown" and (heading := re.match(r"#+ (.*)", cell.source)):
            slug = re.sub(r"[^\w\- ]", "", heading[1].lower()).replace(" ", "-")
            places.setdefault(slug, cell.id)
    return places


def _link_to_cells(name: str, notebook: NotebookNode, places: dict[str, dict[str, str]]) -> None:
    """Point links at cells, and turn those to pages that are not in the folder into plain text.

    JupyterLab finds a cell by its id even if it is off screen or has not been run. It finds an
    anchor only in what it has already drawn.
    """

    def mend(link: re.Match[str]) -> str:
        text, page = link[1], link[2].rpartition("/")[2]
        if cell := places.get(page or name, {}).get(link[3]):
            return f"[{text}]({page}#cell-id={cell})"
        return f"[{text}]({page})" if page in places else text

    for cell in notebook.cells:
        # Code has links too, in the captions and sentences that it shows.
        cell.source = LINK.sub(mend, cell.source)
        for output in cell.get("outputs", []):
            if "text/markdown" in output.get("data", {}):
                output.data["text/markdown"] = LINK.sub(mend, output.data["text/markdown"])
