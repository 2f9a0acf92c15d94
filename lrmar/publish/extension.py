"""The Sphinx extension that `_config.yml` loads: solutions, figures, tables and links."""

import ast
import base64
import hashlib
import html
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import Any

import nbformat
from bs4 import BeautifulSoup, Tag
from docutils import nodes
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_output
from sphinx.application import Sphinx

from lrmar.publish import forwarding, launching, links
from lrmar.publish.chapters import tags
from lrmar.publish.numbering import anchor_equations, anchors, caption_anchor
from lrmar.publish.site import write_redirect

_LONG = 30  # characters of text, beyond which a column needs a least width on a phone
_WORD = re.compile(r"[^\W\d]{3}")

# MyST-NB names an image by the hash of its bytes, also where another page glues it in.
_images: dict[str, tuple[bytes, str | None]] = {}


def setup(app: Sphinx) -> dict[str, Any]:
    links.setup(app)
    launching.setup(app)
    forwarding.setup(app)
    app.connect("source-read", _read_notebook)
    app.connect("doctree-resolved", _finish_images)
    app.connect("doctree-resolved", _mark_long_cells)
    app.connect("doctree-resolved", _tie_punctuation)
    app.connect("html-page-context", _finish_page, priority=900)
    app.connect("html-collect-pages", _escape_search_titles)
    app.connect("build-finished", _open_front_page)
    # A title with maths appears in every page's sidebar.
    app.set_html_assets_policy("always")
    return {"parallel_read_safe": False}


def _read_notebook(app: Sphinx, docname: str, source: list[str]) -> None:
    if not str(app.env.doc2path(docname)).endswith(".ipynb"):
        return
    notebook = nbformat.reads(source[0], as_version=4)
    links.note_anchors(app, docname, anchors(notebook))
    launching.introduce(app, docname, notebook)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = anchor_equations(cell.source)
        elif "solution" in tags(cell):
            _without_closing_words(cell)
        for output in cell.get("outputs", []):
            _note_image(output)
            if (markup := output.get("data", {}).get("text/html", "")) and "<table" in markup:
                output.data["text/html"] = _with_tidy_tables(markup)
        _raise_anchors(cell.get("outputs", []))
    notebook.cells = list(_with_folded_solutions(notebook.cells))
    source[0] = json.dumps(notebook)


def _without_closing_words(cell: NotebookNode) -> None:
    """Leave off a last `say` that computes nothing, since its output has the same words."""
    start = cell.source.rfind("\nsay(") + 1
    if start and cell.outputs:
        with suppress(SyntaxError):  # the cell may hold IPython's own syntax
            code = ast.parse(cell.source[start:])
            work = (ast.Call, ast.BinOp, ast.Subscript, ast.Attribute, ast.stmt)
            # A bare `say` is one statement and one call.
            if sum(isinstance(node, work) for node in ast.walk(code)) == 2:
                cell.source = cell.source[:start].rstrip()


def _raise_anchors(outputs: list[NotebookNode]) -> None:
    """Move each caption's anchor above its figure or table, which a link should bring into view."""
    for place, output in reversed(list(enumerate(outputs))):
        if anchor := caption_anchor(output):
            caption = output.data["text/markdown"]
            output.data["text/markdown"] = caption.replace(f'<span id="{anchor}"></span>', "")
            above = new_output("display_data", {"text/markdown": f'<div id="{anchor}"></div>'})
            outputs.insert(max(place - 1, 0), above)


def _with_folded_solutions(cells: list[NotebookNode]) -> Iterator[NotebookNode]:
    """Put each run of solution cells, code and words together, behind one click."""
    for is_solution, run in groupby(cells, lambda cell: "solution" in tags(cell)):
        if is_solution:
            yield new_markdown_cell('<details class="solution"><summary>Show solution</summary>')
        yield from run
        if is_solution:
            yield new_markdown_cell("</details>")


def _with_tidy_tables(markup: str) -> str:
    """Put a table's header on one row, and mark its columns of numbers and of long text."""
    soup = BeautifulSoup(markup, "html.parser")
    for table in soup.find_all("table"):
        _join_header_rows(table.select("thead tr"))
        rows = [row.find_all("td") for row in table.select("tbody tr")]
        heads = [row.find_all("th") for row in table.select("thead tr")]
        heads = [head for head in heads if not any(th.get("colspan") for th in head)]
        # Count from the right, since the labels on the left may span rows.
        for place, cells in enumerate(zip(*map(reversed, rows), strict=False), start=1):
            if not any(_WORD.search(cell.get_text().replace("NaN", "")) for cell in cells):
                for cell in (*cells, *(head[-place] for head in heads if len(head) >= place)):
                    cell["class"] = " ".join([*cell.get_attribute_list("class"), "number"])
        for cell in table.select("td.number"):
            # An interval may go under its estimate, where the two would make the table too wide.
            if found := re.fullmatch(r"(\S+ )(\(.+\))", cell.string or ""):
                interval = soup.new_tag("span", attrs={"class": "tied"}, string=found[2])
                cell.string = found[1]
                cell.append(interval)
        for cell in table.select("tbody :is(th, td):not(.number)"):
            if len(cell.get_text()) > _LONG:
                cell["class"] = " ".join([*cell.get_attribute_list("class"), "long"])
    return str(soup)


def _join_header_rows(rows: Sequence[Tag]) -> None:
    """pandas writes the names of the index on a row of their own, under the columns' names."""
    if len(rows) != 2:
        return
    upper, lower = (row.find_all("th") for row in rows)
    pairs = list(zip(upper, lower, strict=False))
    if len(upper) == len(lower) and not any(a.text.strip() and b.text.strip() for a, b in pairs):
        for above, below in pairs:
            above.string = above.text.strip() or below.text
        rows[1].decompose()


def _note_image(output: dict[str, Any]) -> None:
    for mime, content in output.get("data", {}).items():
        # Glue puts a prefix before the type of an output that it keeps hidden.
        if mime.endswith("image/png"):
            png = base64.b64decode("".join(content))
            description = output["metadata"].get("image/png", {}).get("alt")
            name = f"{hashlib.sha256(png).hexdigest()}.png"
            if description or name not in _images:
                _images[name] = png, description


def _finish_images(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    for image in doctree.findall(nodes.image):
        name = Path(image["uri"]).name
        if name in _images:
            png, description = _images[name]
            if description:
                image["alt"] = description
            # MyST-NB links to an image glued from another page, but does not write it.
            folder = Path(app.outdir) / "_images"
            folder.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(png)


def _mark_long_cells(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    for cell in doctree.findall(nodes.entry):
        if len(cell.astext()) > _LONG:
            cell["classes"].append("long")


def _tie_punctuation(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """Keep a line from starting with the full stop or comma that follows a formula."""
    for formula in list(doctree.findall(nodes.math)):
        parent = formula.parent
        place = parent.index(formula)
        match parent[place + 1 : place + 2]:
            case [nodes.Text() as text] if text.startswith(tuple(".,;:?)")):
                tied = nodes.inline("", "", formula, nodes.Text(text[0]), classes=["tied"])
                parent[place : place + 2] = [tied, nodes.Text(text[1:])]


def _finish_page(
    app: Sphinx, pagename: str, template: str, context: dict[str, Any], doctree: object
) -> None:
    # Live code is switched off, but its scripts are added all the same, and throw.
    for key in ("script_files", "css_files"):
        context[key][:] = [
            asset
            for asset in context[key]
            if "thebe" not in f"{asset.filename} {asset.attributes}".lower()
        ]
    # The theme writes titles as they are, and a report's title holds the user's text.
    for key in context.keys() & {"pagetitle", "root_title"}:
        context[key] = html.escape(context[key])


def _escape_search_titles(app: Any) -> list[Any]:
    """Escape the headings in the search index, which the search page inserts as HTML."""
    for titles in app.builder.indexer._all_titles.values():
        titles[:] = [(html.escape(title, quote=False), anchor) for title, anchor in titles]
    return []


def _open_front_page(app: Sphinx, exception: Exception | None) -> None:
    if exception is None and app.config.root_doc != "index":
        write_redirect(Path(app.outdir) / "index.html", f"{app.config.root_doc}.html")
