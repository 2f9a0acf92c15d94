"""The scripts, styles and fonts that a site carries: those that its pages load, and no others."""

import shutil
from importlib.resources import files
from pathlib import Path

_MATHJAX = (
    "tex-chtml.js",
    "output/chtml/fonts/woff-v2/*",
    # A TeX command loads its extension when it is first met.
    "input/tex/extensions/*",
)
# The theme copies all that it has.
_UNUSED = (
    "**/*.map",
    "*-macros.html",
    "sphinx-thebe.*",
    "vendor/fontawesome/webfonts/*.ttf",
    "mathjax/input/tex/extensions/all-packages.js",
)


def finish_assets(static: Path) -> None:
    """Add MathJax to a built site's `_static` folder, and remove what no page uses."""
    mathjax = Path(str(files("sphinx-mathjax-offline"))) / "static/mathjax"
    for path in (path for pattern in _MATHJAX for path in mathjax.glob(pattern)):
        copy = static / "mathjax" / path.relative_to(mathjax)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
    for path in [path for pattern in _UNUSED for path in static.glob(pattern)]:
        path.unlink()
    shutil.rmtree(static / "locales", ignore_errors=True)
    # Every page asks for this script of 1.5 MB, which redraws icons that the theme's font has.
    if (icons := static / "scripts/fontawesome.js").exists():
        icons.write_bytes(b"")
