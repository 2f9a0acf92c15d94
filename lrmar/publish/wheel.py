"""Pack the lrmar that is running into a wheel, whether it is a checkout or is itself installed."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from lrmar._version import __version__
from lrmar.publish import BuildError
from lrmar.publish.site import copy_package
from lrmar.support.resources import PACKAGE, bundled

WHEEL = f"lrmar-{__version__}-py3-none-any.whl"


def build_wheel(folder: Path) -> None:
    """Write the file `WHEEL` into `folder`."""
    project = bundled("pyproject.toml").parent
    with tempfile.TemporaryDirectory(prefix="lrmar-") as scratch:
        if project.parent == PACKAGE:
            # A wheel holds the project inside the package. Lay them out as a checkout again.
            ignored = shutil.ignore_patterns("__pycache__")
            project = shutil.copytree(project, Path(scratch) / "checkout", ignore=ignored)
            copy_package(project)
        command = [sys.executable, "-P", "-m", "hatchling", "build", "--target", "wheel"]
        command += ["--directory", str(folder.resolve())]
        result = subprocess.run(command, cwd=project, capture_output=True, text=True)
    if result.returncode:
        raise BuildError(f"The site's wheel could not be built:\n{result.stderr.strip()}")
