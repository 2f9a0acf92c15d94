"""What the Sphinx extension learns from reading one page, and needs in order to write another."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from sphinx.application import Sphinx


def setup(app: Sphinx) -> None:
    app.connect("env-merge-info", _merge)


def page_notes(env: Any) -> defaultdict[str, dict[str, Any]]:
    """Return the notes on each page, by its name."""
    return vars(env).setdefault("lrmar_notes", defaultdict(dict))


def _merge(app: Sphinx, env: Any, docnames: Iterable[str], other: Any) -> None:
    """Take over the notes on pages that another process has read."""
    page_notes(env).update({name: page_notes(other)[name] for name in docnames})
