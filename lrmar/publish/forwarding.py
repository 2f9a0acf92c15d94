"""The part of the Sphinx extension that keeps a page's former anchors working.

A page lists them under `moved`, in its header. The page then carries the list, and `book.js`
sends a reader who arrives at one of them on to its new place.
"""

import json
import re
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.util import logging


def setup(app: Sphinx) -> None:
    app.connect("html-page-context", _list_moves)
    app.connect("build-finished", _check_moves)


def _moves(app: Sphinx, docname: str) -> dict[str, str]:
    """Return each former anchor of a page, with the address to which it now leads."""
    header = app.env.metadata.get(docname, {})
    # Sphinx is given each mapping in a header as JSON. A chapter's `moved` is inside `lrmar`.
    moved = json.loads(header.get("moved", "{}"))
    moved |= json.loads(header.get("lrmar", "{}")).get("moved") or {}
    return {old: re.sub(r"\.(ipynb|md)(?=#|$)", ".html", new) for old, new in moved.items()}


def _list_moves(
    app: Sphinx, pagename: str, template: str, context: dict[str, Any], doctree: object
) -> None:
    if moves := _moves(app, pagename):
        listed = json.dumps(moves).replace("<", r"\u003c")
        context["body"] += f'<script type="application/json" id="moved-anchors">{listed}</script>'


def _check_moves(app: Sphinx, exception: Exception | None) -> None:
    for docname in sorted(app.env.found_docs) if exception is None else ():
        here = Path(app.outdir) / f"{docname}.html"
        for old, new in _moves(app, docname).items():
            page, _, anchor = new.partition("#")
            if not _has_anchor(here.parent / page if page else here, anchor):
                message = f"`moved` sends {old} to {new}, which does not exist"
                logging.getLogger(__name__).warning(message, location=docname)


def _has_anchor(page: Path, anchor: str) -> bool:
    return page.is_file() and (not anchor or f' id="{anchor}"' in page.read_text(encoding="utf-8"))
