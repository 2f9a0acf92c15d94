"""The part of the Sphinx extension that resolves links to numbered things and to cited works.

Chapters write both as plain Markdown links, so that they also read well in Jupyter.
"""

from collections.abc import Iterator
from typing import Any

from docutils import nodes
from pybtex.backends.plaintext import Backend
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util import logging
from sphinx.util.nodes import make_refnode
from sphinxcontrib.bibtex.citation_target import parse_citation_targets
from sphinxcontrib.bibtex.roles import CitationRef

from lrmar.publish.numbering import ANCHOR
from lrmar.publish.page_notes import page_notes

BIBLIOGRAPHY = "book/bibliography"


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", _note_citations)
    app.connect("doctree-read", _free_tagged_equations)
    app.connect("doctree-resolved", _anchor_works)
    app.add_post_transform(_Links)


def note_anchors(app: Sphinx, docname: str, anchors: list[str]) -> None:
    """Record the anchors that links to a page may use."""
    page_notes(app.env)[docname]["anchors"] = anchors


def _links(doctree: nodes.document, docname: str) -> Iterator[tuple[pending_xref, str, str]]:
    """Yield each unresolved Markdown link, with the page and the anchor that it names."""
    for link in list(doctree.findall(pending_xref)):
        if link["reftype"] == "myst" and link.get("refdomain") == "doc":
            yield link, link["reftarget"], link["reftargetid"] or ""
        elif link["reftype"] == "myst":
            yield link, docname, link["reftarget"]


def _works(env: Any) -> dict[str, Any]:
    """Return the works that a bibliography lists, by key."""
    listed = env.get_domain("cite").citations if "cite" in env.domains else []
    return {work.key: work for work in listed}


def _note_citations(app: Any, doctree: nodes.document) -> None:
    """Tell sphinxcontrib-bibtex which works this page cites, so that the bibliography has them."""
    env = app.env
    if "cite" in env.domains and env.docname != BIBLIOGRAPHY:
        domain = env.get_domain("cite")
        for link, page, key in _links(doctree, env.docname):
            if page == BIBLIOGRAPHY and key in domain.bibdata.data.entries:
                targets = list(parse_citation_targets(key))
                domain.citation_refs.append(CitationRef("", env.docname, link.line or 0, targets))


def _free_tagged_equations(app: Sphinx, doctree: nodes.document) -> None:
    """Sphinx wraps an equation of several lines in `split`, where TeX allows no tag."""
    for equation in doctree.findall(nodes.math_block):
        if r"\tag{" in equation.astext() and not equation["nowrap"]:
            equation[:] = [nodes.Text(rf"\[{equation.astext()}\]")]
            equation["nowrap"] = True


def _anchor_works(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """Give each work an address that does not change when another is added."""
    keys = {work.citation_id: key for key, work in _works(app.env).items()}
    for entry in doctree.findall(nodes.citation):
        entry["ids"] += [keys[name] for name in entry["ids"] if name in keys]


class _Links(SphinxPostTransform):
    default_priority = 8  # just before MyST resolves the remaining links

    def run(self, **_: Any) -> None:
        here, works = self.env.docname, _works(self.env)
        for link, page, anchor in _links(self.document, here):
            title = None
            if page == BIBLIOGRAPHY and anchor in works:
                title = works[anchor].formatted_entry.text.render(Backend())
            elif not ANCHOR.fullmatch(anchor):
                continue
            elif anchor not in page_notes(self.env)[page].get("anchors", ()):
                logging.getLogger(__name__).warning(f"{page} has no {anchor}", location=link)
            text = link[0].children
            link.replace_self(make_refnode(self.app.builder, here, page, anchor, text, title))
