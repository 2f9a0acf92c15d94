"""`lrmar lab`: copy the chapters and labs to a student's folder, and open it in JupyterLab."""

import hashlib
import json
import os
import sys
from importlib.util import find_spec
from pathlib import Path

import nbformat

from lrmar.errors import InputError
from lrmar.publish.handouts import hand_out, to_run
from lrmar.publish.kernels import data_variable
from lrmar.support.files import replacing_file

# The hash of each notebook as it was copied. One that still has it was never saved by the student.
RECORD = ".lrmar-lab.json"

# JupyterLab would otherwise ask the internet for news, updates and extensions.
_OFFLINE = (
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
)


def copy_notebooks(project: Path, folder: Path) -> Path:
    """Write the notebooks that `folder` lacks, renew those never changed, and return the first."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give `lrmar lab` a folder.")
    notebooks = to_run(project)
    hand_out(notebooks, project)
    folder.mkdir(parents=True, exist_ok=True)
    copied, kept = _read_record(folder), []
    for name, notebook in notebooks.items():
        path = folder / name
        present = path.read_bytes() if path.exists() else None
        if present is not None and _hash(present) != copied.get(name):
            kept.append(path.stem)
            continue
        content = (nbformat.writes(notebook) + "\n").encode()
        if content != present:
            with replacing_file(path) as draft:
                draft.write_bytes(content)
        copied[name] = _hash(content)
    with replacing_file(folder / RECORD) as draft:
        draft.write_text(json.dumps(copied, indent=1), encoding="utf-8")
    print(f"The {len(notebooks)} notebooks are in {folder.resolve()}")
    if kept:
        print(f"Left as you saved them: {', '.join(kept)}. Rename one to get a fresh copy.")
    return folder / next(iter(notebooks))


def open_jupyterlab(notebook: Path, browser: bool = True, port: int | None = None) -> None:
    """Serve the folder of `notebook`, opened at that notebook, until the student stops it."""
    if find_spec("jupyterlab") is None:
        raise InputError(
            "JupyterLab is not installed. Install it, and run `lrmar lab` again:\n"
            f"  {sys.executable} -m pip install jupyterlab\n"
            "Or open the notebooks in another editor."
        )
    # The student's own "python3" kernel may belong to a Python that has no lrmar.
    os.environ["JUPYTER_PREFER_ENV_PATH"] = "1"
    os.environ.update(data_variable())
    from jupyterlab.labapp import LabApp

    options = [
        f"--ServerApp.root_dir={notebook.parent.resolve()}",
        f"--LabApp.default_url=/lab/tree/{notebook.name}",
        *_OFFLINE,
        *([] if browser else ["--no-browser"]),
        *([f"--port={port}"] if port else []),
    ]
    print("Starting JupyterLab. To stop it, press Ctrl-C here twice.", flush=True)
    LabApp.launch_instance(options)


def _read_record(folder: Path) -> dict[str, str]:
    """Without a record, every notebook in the folder counts as the student's."""
    try:
        return dict(json.loads((folder / RECORD).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return {}


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
