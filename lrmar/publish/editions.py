"""Adapt a chapter to another use: leave cells out, set its parameters, mend its links."""

import ast
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell
from pybtex.backends.plaintext import Backend
from pybtex.database.input.bibtex import Parser
from pybtex.style.formatting.plain import Style

from lrmar.publish.chapters import code_cells, tags
from lrmar.publish.numbering import ANCHOR, anchor_equations, anchors

# Its groups are the text, the page and the anchor.
# The text may hold one level of brackets, as in [$A[k, j]$](03_model.ipynb).
LINK = re.compile(
    r"(?<![\\!])\[((?:[^\[\]]|\[[^\[\]]*\])+)\]\(([\w./-]+\.(?:ipynb|md)|(?=#))(?:#([^)\s]*))?\)"
)


def drop_cells(notebook: NotebookNode, unwanted: set[str]) -> None:
    """Remove the cells that have one of these tags, and a last heading with nothing under it."""
    notebook.cells = [cell for cell in notebook.cells if not tags(cell) & unwanted]
    last = notebook.cells[-1]
    if last.cell_type == "markdown" and re.fullmatch(r"##+ .*", last.source.strip()):
        notebook.cells.pop()


def set_defaults(notebook: NotebookNode, values: Mapping[str, Any]) -> None:
    """Rewrite those assignments of the parameters cell that are to a name in `values`."""
    for cell in code_cells(notebook):
        if "parameters" not in tags(cell):
            continue
        lines = cell.source.split("\n")
        for node in reversed(ast.parse(cell.source).body):
            match node:
                case ast.Assign([ast.Name(name)]) | ast.AnnAssign(ast.Name(name)) if name in values:
                    lines[node.lineno - 1 : node.end_lineno] = [f"{name} = {values[name]!r}"]
        cell.source = "\n".join(lines)


def put_under_title(notebook: NotebookNode, markdown: str) -> None:
    """Add a paragraph after the title, which is the first line of the first Markdown cell."""
    cell = next(cell for cell in notebook.cells if cell.cell_type == "markdown")
    title, _, rest = cell.source.partition("\n")
    cell.source = f"{title}\n\n{markdown}\n{rest}"


def stand_alone(notebooks: Mapping[str, NotebookNode], bibliography: Path) -> None:
    """Make notebooks, given by file name, complete without the rest of the book."""
    list_references(notebooks.values(), bibliography)
    present = {name: anchors(notebook) for name, notebook in notebooks.items()}
    for notebook in notebooks.values():
        unlink_absent(notebook, present)
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = anchor_equations(cell.source)


def _markdown(notebook: NotebookNode) -> Iterator[tuple[NotebookNode, str]]:
    """Yield each place where a notebook holds Markdown, as a mapping and its key."""
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            yield cell, "source"
        for output in cell.get("outputs", []):
            if "text/markdown" in output.get("data", {}):
                yield output.data, "text/markdown"


def list_references(notebooks: Iterable[NotebookNode], bibliography: Path) -> None:
    """End each notebook with the works that it cites."""
    works = Parser().parse_file(bibliography).entries if bibliography.is_file() else {}
    # Each time that pybtex is given a style or a format by name, it searches every package.
    style, plain = Style(), Backend()
    for notebook in notebooks:
        links = (link for holder, key in _markdown(notebook) for link in LINK.finditer(holder[key]))
        cited = {link[3] for link in links if link[2].endswith("bibliography.md")}
        if keys := sorted(key for key in cited if key and key in works):
            entries = style.format_entries([works[key] for key in keys])
            lines = "\n".join(f"- {entry.text.render(plain)}" for entry in entries)
            notebook.cells.append(new_markdown_cell(f"## References\n\n{lines}"))


def unlink_absent(notebook: NotebookNode, present: Collection[str]) -> None:
    """Turn links into plain text unless they lead to one of the `present` notebooks.

    A link to a section loses its anchor, since the section may be gone. One to an equation, figure
    or table stays only if that is still there: `present` may map each name to its anchors.
    """
    known = {"": anchors(notebook), **(present if isinstance(present, Mapping) else {})}

    def mend(link: re.Match[str]) -> str:
        text, page, anchor = link[1], link[2].rpartition("/")[2], link[3] or ""
        if ANCHOR.fullmatch(anchor):
            return f"[{text}]({page}#{anchor})" if anchor in known.get(page, ()) else text
        return f"[{text}]({page})" if page in present else text

    for holder, key in _markdown(notebook):
        holder[key] = LINK.sub(mend, holder[key])
