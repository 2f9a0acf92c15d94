"""The part of the Sphinx extension that describes figures, and writes those that are glued."""

import base64
import hashlib
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from lrmar.publish.page_notes import page_notes


def setup(app: Sphinx) -> None:
    app.connect("doctree-resolved", _finish_images)


def note_images(app: Sphinx, docname: str, output: dict[str, Any]) -> None:
    """Record the images of a cell's output, under the names that MyST-NB will give them."""
    noted = page_notes(app.env)[docname].setdefault("images", [])
    for mime, content in output.get("data", {}).items():
        if mime.endswith("image/png"):
            png = base64.b64decode(content)
            description = output["metadata"].get("image/png", {}).get("alt")
            # Glue puts a prefix before the type of an output that it keeps hidden.
            hidden = None if mime == "image/png" else png
            noted.append((f"{hashlib.sha256(png).hexdigest()}.png", description, hidden))


def _finish_images(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    noted = [image for notes in page_notes(app.env).values() for image in notes.get("images", [])]
    descriptions = {name: description for name, description, _ in noted if description}
    hidden = {name: png for name, _, png in noted if png}
    for image in doctree.findall(nodes.image):
        name = Path(image["uri"]).name
        if name in descriptions:
            image["alt"] = descriptions[name]
        # MyST-NB links to an image glued from another page, but does not write it.
        if name in hidden:
            folder = Path(app.outdir) / "_images"
            folder.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(hidden[name])
