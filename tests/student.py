"""What a student has: a new environment with no lrmar and no downloads, and JupyterLab."""

import json
import os
import re
import subprocess
import sys
import sysconfig
import time
import venv
from contextlib import contextmanager
from pathlib import Path


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


class Student:
    """A home folder with a new environment in it.

    lrmar's dependencies are linked from the environment that runs the tests, so that pip finds
    them all and needs no network. lrmar itself is not.
    """

    def __init__(self, home):
        self.home = home
        venv.create(home / "env", symlinks=True)
        self.python = home / "env/bin/python"
        (self.packages,) = home.glob("env/lib/*/site-packages")
        for path in Path(sysconfig.get_path("purelib")).iterdir():
            if "lrmar" not in path.name and path.name != "__pycache__":
                (self.packages / path.name).symlink_to(path)
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("LRMAR", "PYTHON"))}
        self.variables = inherited | {
            "LRMAR_DATA": str(home / "no downloads"),
            "LRMAR_CACHE": "off",
            "PATH": f"{home / 'env/bin'}{os.pathsep}{os.environ['PATH']}",
            "JUPYTER_DATA_DIR": str(home / "jupyter"),
            "PIP_NO_INDEX": "1",
            "PIP_NO_BUILD_ISOLATION": "0",  # pip reads this as "build isolation: off"
            "PIP_DISABLE_PIP_VERSION_CHECK": "1",
        }

    def types(self, command, folder=None):
        """Run a line in the student's shell, and return what it printed."""
        return run(command, shell=True, cwd=folder or self.home, env=self.variables)

    def runs(self, notebook):
        """Execute a copy of a notebook in an empty folder. Return the result, and the seconds."""
        folder = self.home / f"only {notebook.stem}"
        folder.mkdir()
        (folder / notebook.name).write_bytes(notebook.read_bytes())
        started = time.monotonic()
        self.types(f"python -m papermill {notebook.name} done.ipynb --no-progress-bar", folder)
        return json.loads((folder / "done.ipynb").read_text("utf-8")), time.monotonic() - started


@contextmanager
def jupyterlab(folder, home):
    """Start `lrmar lab` with default settings and no downloads. Yield its address."""
    (home / "config").mkdir(parents=True)
    config = {"ServerApp": {"allow_root": True, "ip": "127.0.0.1"}}
    (home / "config/jupyter_server_config.json").write_text(json.dumps(config))
    variables = os.environ | {
        "JUPYTER_CONFIG_DIR": str(home / "config"),
        "JUPYTER_DATA_DIR": str(home / "data"),
        "LRMAR_DATA": str(home / "no downloads"),
    }
    command = [sys.executable, "-m", "lrmar", "lab", folder, "--no-browser"]
    log = home / "log"
    with log.open("wb") as stream:
        server = subprocess.Popen(command, env=variables, stdout=stream, stderr=stream)
    try:
        while not (found := re.search(r"http://127\S+token=\w+", log.read_text("utf-8"))):
            assert server.poll() is None, log.read_text("utf-8")
            time.sleep(0.2)
        yield found[0]
    finally:
        server.terminate()
        server.wait(timeout=60)
