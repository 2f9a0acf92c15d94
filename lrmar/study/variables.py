"""A notebook's variables as parameters, and what a reader is told about them."""

import difflib
import sys
import warnings
from collections.abc import Mapping
from types import ModuleType
from typing import Any

from lrmar.data import locations
from lrmar.errors import DataWarning
from lrmar.study.parameters import Parameters
from lrmar.study.text import from_text

_ON_CHICAGO = "This run uses **Chicago's** police reports."
_ON_TORONTO = (
    "This run uses **Toronto's** police reports, which come with lrmar, because Chicago's have not "
    'been fetched. Passages marked "In Chicago" describe the published book: compare them with '
    "your figures. To use Chicago, run `lrmar fetch chicago` in a terminal."
)
# The least similarity, from 0 to 1, of a misspelling. Two letters swapped in four score 0.75.
_ALIKE = 0.75


def notebook_parameters(variables: Mapping[str, Any], named: Mapping[str, Any]) -> Parameters:
    """Return the parameters among a notebook's variables, overridden by those in `named`."""
    variables = dict(variables)
    # Once a chapter has run, its own variables could be taken for misspelt parameters.
    has_run = any(type(value).__module__.startswith("lrmar.") for value in variables.values())
    if not has_run:
        _warn_of_misspellings(variables)
    given = {
        name: value
        for name, value in variables.items()
        # After `import time`, the variable `time` is no parameter.
        if name in Parameters.names() and not (isinstance(value, ModuleType) or callable(value))
    }
    if "data" in given and given["data"] is None and "data" not in named:
        given["data"] = _usual_city()
    given |= named
    return Parameters.from_mapping({name: from_text(name, given[name]) for name in given})


def _usual_city() -> str:
    """Return Chicago if it has been fetched and otherwise Toronto, and tell the reader which."""
    from IPython import get_ipython
    from IPython.display import Markdown, display

    fetched = locations.available("chicago")
    notice = _ON_CHICAGO if fetched else _ON_TORONTO
    if get_ipython():
        display(Markdown(notice))
    else:
        print(notice.replace("**", ""))
    return "chicago" if fetched else "toronto"


def _warn_of_misspellings(variables: Mapping[str, Any]) -> None:
    """Warn of each plain value whose name is nearly, but not quite, that of a parameter."""
    for name, value in variables.items():
        plain = value is None or isinstance(value, str | int | float | list | tuple)
        if not plain or name.startswith("_") or name in Parameters.names():
            continue
        if meant := difflib.get_close_matches(name.lower(), Parameters.names(), 1, _ALIKE):
            message = f"{name!r} is no parameter, and is ignored. Did you mean {meant[0]!r}?"
            warnings.warn(message, DataWarning, stacklevel=4)
            if "ipykernel" in sys.modules:
                # papermill shows nothing of a notebook's output, but shares its kernel's terminal.
                print(f"lrmar: warning: {message}", file=sys.__stderr__, flush=True)
