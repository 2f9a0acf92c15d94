"""A chapter is a percent-format script, paired with the notebook that its last run produced."""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jupytext
import nbformat
from nbformat import NotebookNode

from lrmar.data import locations
from lrmar.errors import InputError, nearest
from lrmar.support.files import replacing_file

_KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
_LANGUAGE = {"name": "python", "pygments_lexer": "ipython3"}


@dataclass(frozen=True)
class Chapter:
    """The pair `notebooks/NN_name.py` and `notebooks/NN_name.ipynb`."""

    script: Path

    @property
    def name(self) -> str:
        return self.script.stem

    @property
    def notebook(self) -> Path:
        return self.script.with_suffix(".ipynb")

    @property
    def needs(self) -> list[str]:
        """The downloads from which its published outputs are made."""
        return list(self._header().get("needs") or [])

    @property
    def needs_download(self) -> bool:
        """Whether it cannot run at all without them. The others fall back on Toronto."""
        return bool(self._header().get("download"))

    @property
    def in_report(self) -> bool:
        """Whether `lrmar run` repeats it for another city."""
        return bool(self._header().get("report"))

    def _header(self) -> dict[str, Any]:
        """Return the settings at the top of the script, without the work of reading its cells."""
        top = self.script.read_text(encoding="utf-8").partition("\n# %%")[0]
        return jupytext.reads(top, fmt="py:percent").metadata.get("lrmar") or {}

    def missing_data(self) -> list[str]:
        return [name for name in self.needs if not locations.available(name)]

    def source(self) -> NotebookNode:
        """Return the script as a notebook that has not been run."""
        notebook = jupytext.reads(self.script.read_text(encoding="utf-8"), fmt="py:percent")
        header = notebook.metadata.get("lrmar") or {}
        notebook.metadata = nbformat.from_dict({"lrmar": header})
        return tidy(notebook)

    def committed(self) -> NotebookNode:
        """Return the executed half of the pair."""
        if not self.notebook.is_file():
            raise InputError(f"{self.name} was never run. Run `lrmar book --update {self.name}`.")
        return nbformat.read(self.notebook, as_version=4)

    def stamp(self, executed: NotebookNode) -> NotebookNode:
        """Record which code, data and arithmetic made the outputs of `executed`."""
        data = {name: locations.fingerprint(name) for name in self.needs}
        run = {"code": code_hash(executed), "data": data, "arithmetic": arithmetic()}
        executed.metadata["lrmar_run"] = run
        return executed

    def with_new_prose(self) -> NotebookNode:
        """Return the script with the committed outputs, which its code must have made."""
        new, old = self.source(), self.committed()
        if old.metadata.get("lrmar_run", {}).get("code") != code_hash(new):
            raise InputError(
                f"The code of {self.name} has changed, so its outputs are stale. "
                f"Run `lrmar book --update {self.name}` without --no-execute."
            )
        for cell, executed in zip(code_cells(new), code_cells(old), strict=True):
            cell.outputs, cell.execution_count = executed.outputs, executed.execution_count
        new.metadata["lrmar_run"] = old.metadata.lrmar_run
        return new


def find_chapters(project: Path, wanted: Sequence[str] = ()) -> list[Chapter]:
    """Return the project's chapters in order: all, or those given by number, name or path."""
    chapters = [Chapter(path) for path in sorted(project.glob("notebooks/[0-9][0-9]_*.py"))]
    if not chapters:
        raise InputError(f"There is no chapter in {project / 'notebooks'}. Add NN_name.py there.")
    aliases = {alias: c for c in chapters for alias in (c.name, c.name[:2], c.name[3:])}
    keys = [Path(word).stem.zfill(2) for word in wanted]
    for key in keys:
        if key not in aliases:
            guess = nearest(key, [chapter.name for chapter in chapters])
            raise InputError(f"There is no chapter {key!r}. Did you mean {guess!r}?")
    return [c for c in chapters if not keys or c in map(aliases.get, keys)]


def is_lab(name: str) -> bool:
    """Say whether the notebook of this name is one of the course's labs, and not a chapter."""
    return name.startswith("lab_")


def starting_place(notebook: Path) -> int:
    """Return a chapter's place in the `start_first.txt` beside it; those not listed come last."""
    listing = notebook.with_name("start_first.txt")
    lines = listing.read_text(encoding="utf-8").splitlines() if listing.is_file() else []
    return lines.index(notebook.stem) if notebook.stem in lines else len(lines)


def tags(cell: NotebookNode) -> set[str]:
    return set(cell.metadata.get("tags", []))


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def code_hash(notebook: NotebookNode) -> str:
    code = json.dumps([cell.source for cell in code_cells(notebook)])
    return hashlib.sha256(code.encode()).hexdigest()


@cache
def arithmetic() -> str:
    """Return a hash of how this processor and its libraries round."""
    import numpy as np

    from lrmar.model.linalg import eigh
    from lrmar.model.parallel import one_thread

    X = np.random.default_rng(0).standard_normal((200, 30))
    single = X.astype(np.float32)
    with one_thread():
        results = single @ single[0], *eigh(X.T @ X), np.log1p(np.exp(X))
    libraries = [version(name) for name in ("numpy", "scipy", "scikit-learn", "lightgbm")]
    if find_spec("numba") and os.environ.get("LRMAR_COMPILE") != "off":
        from llvmlite.binding import get_host_cpu_name

        libraries += [version("numba"), get_host_cpu_name()]
    rounding = b"".join(x.tobytes() for x in results)
    return hashlib.sha256(rounding + " ".join(libraries).encode()).hexdigest()[:16]


def tidy(notebook: NotebookNode) -> NotebookNode:
    """Remove, in place, what differs between two runs of the same code: ids, times, versions."""
    own = {key: value for key, value in notebook.metadata.items() if key.startswith("lrmar")}
    notebook.metadata = nbformat.from_dict(
        {"kernelspec": _KERNEL, "language_info": _LANGUAGE, **own}
    )
    notebook.nbformat_minor = 5
    seen: Counter[str] = Counter()
    for cell in notebook.cells:
        seen[cell.source] += 1
        cell["id"] = hashlib.sha256(f"{seen[cell.source]} {cell.source}".encode()).hexdigest()[:8]
        kept = {k: v for k, v in cell.metadata.items() if k in ("tags", "mystnb") and v}
        cell.metadata = nbformat.from_dict(kept)
    return notebook


def save(notebook: NotebookNode, path: Path) -> None:
    """Write a notebook, whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing_file(path) as draft:
        draft.write_text(nbformat.writes(notebook) + "\n", encoding="utf-8", newline="\n")
