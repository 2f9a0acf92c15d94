"""The lecture slides: MyST pages in `book/slides`, which sphinx-revealjs turns into decks.

This module is also the Sphinx extension that their `conf.py` loads. A deck holds no result of its
own, but takes each from an executed chapter:

- the directive `{from-book} fig-8-1 Chicago` shows Figure 8.1, and says whose data it has;
- the role ``{glued}`08_forecasts::paper_behind` `` quotes a value that the chapter glued;
- the directive `{notes} 3` holds the speaker's notes for a slide that takes three minutes.
"""

import ast
import base64
import html
import io
import re
import shutil
import tempfile
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import nbformat
import PIL.Image
from docutils import nodes
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective, SphinxRole

from lrmar.errors import InputError
from lrmar.publish import BuildError
from lrmar.publish.numbering import ANCHOR, caption_anchor
from lrmar.publish.site import run_builder

SLIDES = "book/slides"

# Sphinx also writes its own scripts, and all the themes, fonts and plugins of reveal.js.
_PUBLISHED = (
    "*.html",
    "_images/*",
    "_static/deck.*",
    "_static/revealjs/LICENSE",
    "_static/revealjs/dist/reveal.css",
    "_static/revealjs/dist/reveal.js",
    "_static/revealjs/plugin/notes/notes.js",
    "_static/revealjs/plugin/zoom/zoom.js",
)
_WIDE = 1.6  # the least width over height of a figure that goes under the words, not beside them

_logger = logging.getLogger(__name__)


def build_slides(project: Path, site: Path) -> None:
    """Build the decks of `project` from its executed notebooks, into `site/book/slides`.

    The decks link to the site's pages, and use its copy of MathJax.
    """
    project = project.resolve()
    with tempfile.TemporaryDirectory(prefix="lrmar-") as scratch:
        arguments = ["-b", "revealjs", "-q", "-W", "--keep-going", str(project / SLIDES), scratch]
        if complaints := run_builder("sphinx.cmd.build", arguments, project):
            raise BuildError(f"The slides have warnings or errors:\n{complaints}")
        for path in (path for pattern in _PUBLISHED for path in Path(scratch).glob(pattern)):
            copy = site / SLIDES / path.relative_to(scratch)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_directive("from-book", _FromBook)
    app.add_directive("notes", _Notes)
    app.add_role("glued", _Glued())
    for step in (_stand_alone, _link_to_pages, _finish_notes):
        app.connect("doctree-read", step)
    return {}


def _chapter(app: Sphinx, pattern: str) -> Path:
    """Return the executed notebook whose name matches `pattern`."""
    for path in (Path(app.srcdir).parents[1] / "notebooks").glob(f"{pattern}.ipynb"):
        return path
    raise InputError(f"There is no notebooks/{pattern}.ipynb. `lrmar book --update` writes it.")


@cache
def _outputs(chapter: Path) -> list[NotebookNode]:
    notebook = nbformat.v4.reads(chapter.read_text(encoding="utf-8"))
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def _numbered(chapter: Path, anchor: str) -> tuple[NotebookNode, str]:
    """Return the figure or table that has this anchor, and the words of its caption."""
    found = {
        name: (shown, caption.data["text/markdown"].split("\n\n")[1].partition("** ")[2])
        for shown, caption in pairwise(_outputs(chapter))
        if (name := caption_anchor(caption))
    }
    if anchor not in found:
        raise InputError(f"{chapter.name} shows no {anchor}. It has {', '.join(found) or 'none'}.")
    return found[anchor]


def _glued(chapter: Path, name: str) -> str:
    found = {
        output.metadata.scrapbook.name: output
        for output in _outputs(chapter)
        if "scrapbook" in output.get("metadata", {})
    }
    if name not in found:
        raise InputError(f"{chapter.name} glues no {name}. It has {', '.join(found) or 'none'}.")
    text = found[name].data[f"{found[name].metadata.scrapbook.mime_prefix}text/plain"]
    return ast.literal_eval(text) if text.startswith(("'", '"')) else text


def _raw(markup: str) -> nodes.raw:
    return nodes.raw("", markup, format="html")


class _Glued(SphinxRole):
    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        chapter, _, name = self.text.partition("::")
        try:
            return [nodes.Text(_glued(_chapter(self.env.app, chapter), name))], []
        except InputError as error:
            _logger.warning(str(error), location=self.get_location())
            return [], []


class _FromBook(SphinxDirective):
    """A chapter's figure or table, over a link to it. Its caption goes to the speaker's notes."""

    required_arguments = 2
    final_argument_whitespace = True

    def run(self) -> list[nodes.Node]:
        anchor, whose = self.arguments
        parts = ANCHOR.fullmatch(anchor)
        if not parts or parts[1] == "eq":
            raise self.error(f"Name a figure or a table, such as fig-8-1 or tab-8-1, not {anchor}.")
        try:
            chapter = _chapter(self.env.app, f"{parts[2]:0>2}_*")
            shown, caption = _numbered(chapter, anchor)
        except InputError as error:
            raise self.error(str(error)) from None
        label = f"{'Figure' if parts[1] == 'fig' else 'Table'} {parts[2]}.{parts[3]}"
        if "image/png" in shown.data:
            shape, markup = self._image(shown, anchor)
        else:
            shape, markup = "markup", shown.data["text/html"]
        link = f'<a href="../../notebooks/{chapter.stem}.html#{anchor}">{label}</a>'
        credit = self.parse_inline(whose, lineno=self.lineno)[0]
        figure = [
            _raw(f'<figure class="{shape}">{markup}<figcaption>{link} · '),
            nodes.inline("", "", *credit),
            _raw("</figcaption></figure>"),
        ]
        words = self.parse_text_to_nodes(f"*{label} in the book:* {caption}")
        return [*figure, nodes.container("", *words, classes=["book-caption"])]

    def _image(self, shown: NotebookNode, anchor: str) -> tuple[str, str]:
        """Write the image to a file, and return its shape and the markup that shows it."""
        alt = shown.metadata.get("image/png", {}).get("alt")
        if not alt:
            raise self.error(f"The chapter gives {anchor} no alternative text.")
        png = base64.b64decode(shown.data["image/png"])
        path = Path(self.env.app.outdir) / f"_images/{anchor}.png"
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(png)
        width, height = PIL.Image.open(io.BytesIO(png)).size
        markup = f'<img src="_images/{path.name}" alt="{html.escape(alt)}">'
        return "wide" if width >= _WIDE * height else "tall", markup


class _Notes(SphinxDirective):
    """Unlike `revealjs-notes`, this keeps paragraphs, emphasis and maths."""

    required_arguments = 1
    has_content = True

    def run(self) -> list[nodes.Node]:
        self.assert_has_content()
        if not self.arguments[0].isdecimal():
            raise self.error("Give the whole minutes that the slide takes, as in `{notes} 3`.")
        words = self.parse_content_to_nodes()
        return [nodes.container("", *words, classes=["notes"], minutes=int(self.arguments[0]))]


def _stand_alone(app: Sphinx, doctree: nodes.document) -> None:
    """Sphinx would warn that no table of contents lists the deck."""
    app.env.metadata[app.env.docname]["orphan"] = True


def _link_to_pages(app: Sphinx, doctree: nodes.document) -> None:
    """Send each link to a source of the book to the page that is made from it."""
    for link in doctree.findall(nodes.reference):
        address = urlsplit(link.get("refuri", ""))
        if address.scheme or not address.path:
            continue
        source = Path(app.srcdir) / address.path
        # A lab's notebook is made from its script only when the book is built.
        if not (source.is_file() or source.with_suffix(".py").is_file()):
            _logger.warning(f"The book has no {address.path}.", location=link)
        link["refuri"] = re.sub(r"\.(ipynb|md)(?=#|$)", ".html", link["refuri"])


def _finish_notes(app: Sphinx, doctree: nodes.document) -> None:
    """Give each slide's notes their place in the hour, and the captions of its figures."""
    clock = 0
    for slide in doctree.findall(nodes.section):
        notes, captions = (_children(slide, kind) for kind in ("notes", "book-caption"))
        if len(notes) != 1:
            message = f"The slide '{slide[0].astext()}' needs one `{{notes}}` directive."
            _logger.warning(message, location=slide)
            continue
        minutes = notes[0]["minutes"]
        timing = f"<p><strong>Minutes {clock} to {clock + minutes}.</strong></p>"
        clock += minutes
        for caption in captions:
            slide.remove(caption)
        opening = _raw(f'<aside class="notes" data-minutes="{minutes}">{timing}')
        slide.replace(notes[0], [opening, *notes[0].children, *captions, _raw("</aside>")])


def _children(slide: nodes.section, kind: str) -> list[nodes.container]:
    boxes = (child for child in slide.children if isinstance(child, nodes.container))
    return [box for box in boxes if kind in box["classes"]]
