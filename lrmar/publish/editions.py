"""Adapt a chapter to another use: leave cells out, set its parameters, mend its links."""

import ast
import re
from collections.abc import Collection, Mapping
from typing import Any

from nbformat import NotebookNode

from lrmar.publish.chapters import code_cells, tags

# The text may hold one level of brackets, as in [$A[k, j]$](03_model.ipynb).
_LINK = re.compile(
    r"(?<![\\!])\[((?:[^\[\]]|\[[^\[\]]*\])+)\]\(([\w./-]+\.(?:ipynb|md)|(?=#))(?:#[^)\s]*)?\)"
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


def unlink_absent(notebook: NotebookNode, present: Collection[str]) -> None:
    """Turn links into plain text unless they lead to one of the `present` notebooks.

    The others lose their anchor, since its section may be gone.
    """

    def mend(link: re.Match[str]) -> str:
        text, page = link[1], link[2].rpartition("/")[2]
        return f"[{text}]({page})" if page in present else text

    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = _LINK.sub(mend, cell.source)
        for output in cell.get("outputs", []):
            if "text/markdown" in output.get("data", {}):
                output.data["text/markdown"] = _LINK.sub(mend, output.data["text/markdown"])
