"""From chapters to what people read: the book, a city's report, student notebooks."""

import sys

# JupyterLab installs this parser of web addresses, and jsonschema then spends over a second on it
# in every process that opens a notebook. No notebook needs it, and jsonschema does without.
SLOW_IMPORT = "rfc3987_syntax"


class BuildError(RuntimeError):
    """A chapter or the site failed to build. The message holds what the tool said."""


def python_command(module: str) -> list[str]:
    """Return the command `python -m module`, which starts without `SLOW_IMPORT`."""
    code = (
        f"import runpy, sys; sys.modules[{SLOW_IMPORT!r}] = None; "
        f"runpy.run_module({module!r}, run_name='__main__', alter_sys=True)"
    )
    return [sys.executable, "-c", code]
