r"""Numbered equations, figures and tables, and the anchors that links to them use.

A chapter writes `\tag{7.1}` in an equation, and gives `number="7.1"` to `show` or `table`. Their
anchors are `eq-7-1`, `fig-7-1` and `tab-7-1`.
"""

import ast
import re
from collections.abc import Iterator

from nbformat import NotebookNode

ANCHOR = re.compile(r"(eq|fig|tab)-(\d+)-(\d+)")

_CAPTION = re.compile(r'<div class="figure-caption">\s*(?:<span.*?)?\*\*(Fig|Tab)\w+ (\d+)\.(\d+)')
_EQUATION = re.compile(r"^([ \t]*)\$\$.*?\$\$", re.DOTALL | re.MULTILINE)
_TAG = re.compile(r"\\tag\{(\d+)\.(\d+)\}")
_SHOWS = {"show": "fig", "table": "tab", "play": "fig"}


def anchor_equations(markdown: str) -> str:
    """Put an anchor before each numbered equation that has none."""

    def anchored(equation: re.Match[str]) -> str:
        wanted = (f'<div id="eq-{a}-{b}"></div>' for a, b in _TAG.findall(equation[0]))
        new = "".join(anchor for anchor in wanted if anchor not in markdown)
        return f"\n{equation[1]}{new}\n\n{equation[0]}" if new else equation[0]

    return _EQUATION.sub(anchored, markdown)


def caption_anchor(output: NotebookNode) -> str | None:
    """Return the anchor of a numbered caption, or None for any other output."""
    found = _CAPTION.match(output.get("data", {}).get("text/markdown", ""))
    return "-".join(found.groups()).lower() if found else None


def anchors(notebook: NotebookNode) -> list[str]:
    """Return a notebook's anchors in order."""
    return [anchor for cell in notebook.cells for anchor in cell_anchors(cell)]


def cell_anchors(cell: NotebookNode) -> list[str]:
    """Return a cell's anchors in order. For a cell that has not run, those it will show."""
    if cell.cell_type == "markdown":
        equations = " ".join(equation[0] for equation in _EQUATION.finditer(cell.source))
        return [f"eq-{a}-{b}" for a, b in _TAG.findall(equations)]
    if cell.get("execution_count"):
        return list(filter(None, map(caption_anchor, cell.outputs)))
    if cell.cell_type == "code" and "number=" in cell.source:
        return list(_promised(ast.parse(cell.source)))
    return []


def _promised(code: ast.AST) -> Iterator[str]:
    """Yield the anchors of the calls whose number is written out."""
    if isinstance(code, ast.Call) and (kind := _SHOWS.get(ast.unparse(code.func))):
        for keyword in code.keywords:
            if keyword.arg == "number" and isinstance(keyword.value, ast.Constant):
                yield f"{kind}-{keyword.value.value!s}".replace(".", "-")
    for child in ast.iter_child_nodes(code):
        yield from _promised(child)
