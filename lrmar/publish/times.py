"""How long a chapter takes to read and to run.

Committed notebooks hold no times, so that an unchanged one is rewritten to the byte. The measured
seconds are in `notebooks/times.yml` instead, in two sets: `book`, from the book's own run, and
`alone`, for each notebook run by itself with no download.
"""

import math
import platform
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import yaml
from joblib import cpu_count
from nbformat import NotebookNode

from lrmar.publish.chapters import is_lab, tags
from lrmar.support.files import replacing_file

FILE = "notebooks/times.yml"
WORDS_A_MINUTE = 150

_STEPS = (5, 10, 20, 30, 45, 60, 90, 120, 180, 300, 600, 1200, 1800, 3600)
_UNREAD = {"exercise", "solution", "hide-input", "remove-cell"}
_HEADER = "# Rounded seconds, written by lrmar/publish/times.py, which says what they measure.\n"


def measured(project: Path) -> dict[str, Any]:
    """Return the recorded sets, each with its `machine` and its `seconds` by notebook."""
    path = project / FILE
    return yaml.safe_load(path.read_text(encoding="utf-8")) if path.is_file() else {}


def record(project: Path, kind: Literal["book", "alone"], seconds: Mapping[str, float]) -> None:
    """Enter new measurements, by the notebook's name, and keep those of the other notebooks."""
    sets = measured(project)
    rounded = {
        name: min(_STEPS, key=lambda step: abs(math.log(step / value)))
        for name, value in seconds.items()
    }
    earlier = sets.get(kind, {}).get("seconds", {})
    sets[kind] = {"machine": _machine(), "seconds": earlier | rounded}
    with replacing_file(project / FILE) as draft:
        draft.write_text(_HEADER + yaml.safe_dump(sets), encoding="utf-8", newline="\n")


def reading_minutes(notebook: NotebookNode) -> int:
    """Return the time to read a chapter's prose and shown code, to the nearest five minutes."""
    text = " ".join(cell.source for cell in notebook.cells if not tags(cell) & _UNREAD)
    words = sum(bool(re.search(r"[A-Za-z]", word)) for word in text.split())
    return 5 * max(round(words / WORDS_A_MINUTE / 5), 1)


def describe_times(name: str, notebook: NotebookNode, sets: Mapping[str, Any]) -> str:
    """Return a sentence on reading a chapter and, if it has been measured, one on running it."""
    alone, book = (sets.get(kind, {}).get("seconds", {}).get(name) for kind in ("alone", "book"))
    # A chapter that the book runs on a download is a different job for a reader who has none.
    differs = notebook.metadata.get("lrmar", {}).get("needs")
    runs = []
    if alone:
        runs.append(_duration(alone) + (" on Toronto" if differs else ""))
    if book and (differs or not alone):
        runs.append(f"{_duration(book)} in the book's own run")
    reading = "" if is_lab(name) else f"Reading time: {reading_minutes(notebook)} min. "
    return (reading + (f"Run time: about {', '.join(runs)}." if runs else "")).strip()


def machines(sets: Mapping[str, Any]) -> str:
    """Return what the times were measured on."""
    return " and ".join(sorted({times["machine"] for times in sets.values()}))


def _duration(seconds: int) -> str:
    return f"{seconds // 60} min" if seconds % 60 == 0 else f"{seconds} s"


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", info.read_text()) if info.is_file() else None
    processor = model[1] if model else platform.processor() or platform.machine()
    return f"{processor}, with {cpu_count()} of its cores"
