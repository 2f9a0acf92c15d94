"""Turn executed notebooks and pages into a static site, with warnings as errors."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import lrmar
from lrmar.publish import SLOW_IMPORT, BuildError

# Sphinx keeps nearly all that it makes until it exits, so looking for garbage only slows it.
_JUPYTER_BOOK = (
    f"import gc, sys; gc.disable(); sys.modules[{SLOW_IMPORT!r}] = None; "
    "from jupyter_book.cli.main import main; main()"
)
# The theme and MathJax copy all that they have into `_static`. No page loads these.
_UNUSED = (
    "**/*.map",
    "*-macros.html",
    "sphinx-thebe.*",
    "vendor/fontawesome/webfonts/*.ttf",
    "mathjax/*.js",
    "mathjax/input/*.js",
    "mathjax/sre/mathmaps/??.json",
)
# The one bundle that pages load, and the language in which its menu can speak a formula.
_USED = ("mathjax/tex-chtml.js", "mathjax/sre/mathmaps/en.json")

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
    command = [sys.executable, "-P", "-c", _JUPYTER_BOOK]
    command += ["build", str(source), "--warningiserror", "--keep-going", "--quiet"]
    result = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if result.returncode:
        # Jupyter Book follows Sphinx's complaints with a traceback that says only that it failed.
        said = re.split(r"Traceback \(most recent call last\)", result.stderr)[0].strip()
        said = re.sub(r"\x1b\[[0-9;]*m", "", said or result.stderr).replace(f"{source}/", "")
        raise BuildError(f"The site has warnings or errors:\n{said}")
    _prune(source / "_build/html/_static")


def _prune(static: Path) -> None:
    unused = {path for pattern in _UNUSED for path in static.glob(pattern)}
    for path in unused - {static / name for name in _USED}:
        path.unlink()
    shutil.rmtree(static / "locales", ignore_errors=True)


def write_redirect(path: Path, page: str) -> None:
    """Write a page that opens `page`, given relative to it."""
    path.write_text(_REDIRECT.format(page=page), encoding="utf-8")
