"""The Sphinx extension that `_config.yml` loads: solutions, figures, tables and links."""

import ast
import html
import json
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any

import nbformat
from bs4 import BeautifulSoup, Tag
from docutils import nodes
from joblib import cpu_count
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_output
from sphinx.application import Sphinx
from sphinx.search.en import SearchEnglish

from lrmar.publish import forwarding, images, launching, links, page_notes
from lrmar.publish.chapters import tags
from lrmar.publish.numbering import anchor_equations, anchors, caption_anchor
from lrmar.publish.site import write_redirect

_MOST_WORKERS = 4
_LONG = 30  # characters of text, beyond which a column needs a least width on a phone
_WORD = re.compile(r"[^\W\d]{3}")


class _English(SearchEnglish):
    """Sphinx stems each word for the search index afresh on every page."""

    def init(self, options: dict[str, str]) -> None:
        super().init(options)
        self.stemmer.stemWord = cache(self.stemmer.stemWord)


def setup(app: Sphinx) -> dict[str, Any]:
    for part in (page_notes, links, images, launching, forwarding):
        part.setup(app)
    app.add_search_language(_English)
    app.connect("env-before-read-docs", _use_the_cores)
    app.connect("source-read", _read_notebook)
    app.connect("doctree-resolved", _mark_long_cells)
    app.connect("doctree-resolved", _tie_punctuation)
    app.connect("html-page-context", _finish_page, priority=900)
    app.connect("html-collect-pages", _escape_search_titles)
    app.connect("build-finished", _open_front_page)
    # A title with maths appears in every page's sidebar.
    app.set_html_assets_policy("always")
    return {"parallel_read_safe": True}


def _use_the_cores(app: Sphinx, env: object, docnames: list[str]) -> None:
    """Read and write pages side by side, for which Jupyter Book has no option."""
    # This extension does not say that it is safe, but it acts only once every page has been read.
    if numbering := app.extensions.get("sphinx_multitoc_numbering"):
        numbering.parallel_read_safe = True
    # Sphinx forks its workers, which is safe only on Linux.
    if sys.platform == "linux" and all(each.parallel_read_safe for each in app.extensions.values()):
        app.parallel = min(cpu_count(), _MOST_WORKERS)


def _read_notebook(app: Sphinx, docname: str, source: list[str]) -> None:
    if not str(app.env.doc2path(docname)).endswith(".ipynb"):
        return
    notebook = nbformat.v4.reads(source[0])  # MyST-NB validates it next
    links.note_anchors(app, docname, anchors(notebook))
    launching.introduce(app, docname, notebook)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = anchor_equations(cell.source)
        elif "solution" in tags(cell):
            _without_closing_words(cell)
        for output in cell.get("outputs", []):
            images.note_images(app, docname, output)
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
