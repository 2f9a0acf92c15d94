"""Where the files that travel with the package are."""

from pathlib import Path


def bundled(name: str) -> Path:
    """Return a top-level file or folder of the project, such as `data` or `notebooks`.

    A wheel carries them under `lrmar/_bundled`; a checkout has them beside the package.
    """
    package = Path(__file__).resolve().parent
    installed = package / "_bundled"
    return (installed if installed.is_dir() else package.parent) / name
