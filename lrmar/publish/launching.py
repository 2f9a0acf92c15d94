"""The part of the Sphinx extension that leads a reader from a page to its running notebook."""

import html
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from sphinx.application import Sphinx

from lrmar.publish import times
from lrmar.publish.chapters import is_lab
from lrmar.publish.editions import put_under_title
from lrmar.publish.repository import Repository
from lrmar.publish.wheel import WHEEL

GET_STARTED = "book/get_started"

_LOGOS = {"Colab": "logo_colab.png", "Binder": "logo_binder.svg"}


def setup(app: Sphinx) -> None:
    app.add_config_value("lrmar_repository", "", "html")
    app.connect("source-read", _fill_in)
    # The theme makes its list of buttons at priority 501.
    app.connect("html-page-context", _add_buttons, priority=600)


def introduce(app: Sphinx, docname: str, notebook: NotebookNode) -> None:
    """Say under a chapter's title how long it takes, and how to run it. A report does neither."""
    if GET_STARTED not in app.env.found_docs:
        return
    name, root = Path(docname).name, "../" * docname.count("/")
    note = times.describe_times(name, notebook, times.measured(Path(app.srcdir)))
    if is_lab(name):
        note = f"A lab is shown without its results. {note}".strip()
    links = {
        "Get started": f"{root}{GET_STARTED}.html",
        "Download the notebook": f"{root}_sources/{docname}.ipynb",
        **{f"Open in {service}": url for service, url in _launch_links(app, docname).items()},
    }
    anchors = (
        f'<a href="{html.escape(url)}"{" download" * text.startswith("Download")}>{text}</a>'
        for text, url in links.items()
    )
    put_under_title(notebook, f'<p class="run-it"><span>{note}</span> {" ".join(anchors)}</p>')


def _fill_in(app: Sphinx, docname: str, source: list[str]) -> None:
    if docname == GET_STARTED:
        machine = times.machines(times.measured(Path(app.srcdir))) or "the builder's machine"
        source[0] = source[0].replace("{{wheel}}", WHEEL).replace("{{machine}}", machine)


def _launch_links(app: Sphinx, docname: str) -> dict[str, str]:
    path, url = Path(app.env.doc2path(docname)), app.config.lrmar_repository
    return Repository(url).launch_links(path.name) if url and path.suffix == ".ipynb" else {}


def _add_buttons(
    app: Sphinx, pagename: str, template: str, context: dict[str, Any], doctree: object
) -> None:
    url = app.config.lrmar_repository
    if not url or not (page := Repository(url).page):
        return
    buttons: list[dict[str, Any]] = [
        {"type": "link", "url": page, "icon": "fab fa-git-alt", "tooltip": "Source repository"}
    ]
    services = [
        {"type": "link", "url": link, "text": name, "icon": f"_static/images/{_LOGOS[name]}"}
        for name, link in _launch_links(app, pagename).items()
    ]
    if services:
        group = {"type": "group", "icon": "fas fa-rocket", "tooltip": "Run this page online"}
        buttons.insert(0, group | {"buttons": services})
    context["header_buttons"][:0] = buttons
