"""Turn executed notebooks and pages into a static site, with warnings as errors."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import lrmar
from lrmar.publish import SLOW_IMPORT, BuildError
from lrmar.publish.assets import finish_assets

# Sphinx keeps nearly all that it makes until it exits, so looking for garbage only slows it.
_QUICK_START = f"import gc, sys; gc.disable(); sys.modules[{SLOW_IMPORT!r}] = None"

_REDIRECT = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="refresh" content="0; url={page}">
<link rel="icon" href="data:,">
<title>Front page</title>
<a href="{page}">Open the front page</a>
</html>
"""


def copy_package(source: Path) -> None:
    """Put the package's source where pages that quote it expect it."""
    ignored = shutil.ignore_patterns("__pycache__", "_bundled")
    shutil.copytree(Path(lrmar.__file__).parent, source / "lrmar", ignore=ignored)


def build_site(source: Path) -> None:
    """Build the Jupyter Book in `source` into `source/_build/html`."""
    print("Building the site ...", flush=True)
    arguments = ["build", str(source), "--warningiserror", "--keep-going", "--quiet"]
    complaints = run_builder("jupyter_book.cli.main", arguments, source)
    if (static := source / "_build/html/_static").is_dir():
        finish_assets(static)
    if complaints:
        raise BuildError(f"The site has warnings or errors:\n{complaints}")


def run_builder(module: str, arguments: list[str], source: Path) -> str | None:
    """Run the `main` of Sphinx or Jupyter Book in a new process. If it fails, return why."""
    code = f"{_QUICK_START}; from {module} import main; sys.exit(main())"
    status, complaints = _run([sys.executable, "-P", "-c", code, *arguments])
    if not status:
        return None
    # Jupyter Book follows Sphinx's complaints with a traceback that says only that it failed.
    said = re.split(r"Traceback \(most recent call last\)", complaints)[0].strip()
    said = re.sub(r"\x1b\[[0-9;]*m", "", said or complaints).replace(f"{source}/", "")
    return said or f"The builder stopped with status {status}."


def _run(command: list[str]) -> tuple[int, str]:
    """Return a command's status and its complaints. If interrupted, stop its workers too."""
    with subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
        process_group=0 if sys.platform == "linux" else None,
    ) as process:
        try:
            complaints = process.communicate()[1]
        except BaseException:
            if sys.platform == "linux":
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            raise
    return process.returncode, complaints


def write_redirect(path: Path, page: str) -> None:
    """Write a page that opens `page`, given relative to it."""
    path.write_text(_REDIRECT.format(page=page), encoding="utf-8")
