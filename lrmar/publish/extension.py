"""The Sphinx extension that `_config.yml` loads: solutions, figures and tables."""

import base64
import hashlib
import html
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup, Tag
from docutils import nodes
from sphinx.application import Sphinx

from lrmar.publish.site import write_redirect

_PROMPTS = {"code_prompt_show": "Show solution", "code_prompt_hide": "Hide solution"}
_WORD = re.compile(r"[^\W\d]{3}")

# MyST-NB names an image by the hash of its bytes, also where another page glues it in.
_images: dict[str, tuple[bytes, str | None]] = {}


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("source-read", _read_notebook)
    app.connect("doctree-resolved", _finish_images)
    app.connect("html-page-context", _finish_page, priority=900)
    app.connect("html-collect-pages", _escape_search_titles)
    app.connect("build-finished", _open_front_page)
    # A title with maths appears in every page's sidebar.
    app.set_html_assets_policy("always")
    return {"parallel_read_safe": False}


def _read_notebook(app: Sphinx, docname: str, source: list[str]) -> None:
    if not str(app.env.doc2path(docname)).endswith(".ipynb"):
        return
    notebook = json.loads(source[0])
    for cell in notebook["cells"]:
        if "solution" in cell["metadata"].get("tags", []):
            _fold(cell)
        for output in cell.get("outputs", []):
            _note_image(output)
            if "<table" in (markup := "".join(output.get("data", {}).get("text/html", ""))):
                output["data"]["text/html"] = _with_tidy_tables(markup)
    source[0] = json.dumps(notebook)


def _fold(cell: dict[str, Any]) -> None:
    if cell["cell_type"] == "code":
        others = [tag for tag in cell["metadata"]["tags"] if not tag.startswith("hide-")]
        cell["metadata"].update(tags=[*others, "hide-cell"], mystnb=_PROMPTS)
    else:
        text = "".join(cell["source"])
        cell["source"] = (
            f'<details class="solution"><summary>Show solution</summary>\n\n{text}\n\n</details>'
        )


def _with_tidy_tables(markup: str) -> str:
    """Put a table's header on one row, and give the class `number` to columns with no words."""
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
