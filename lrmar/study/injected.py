"""Compatibility with the notebooks of release 01a26ae. Today's chapters never come here.

Those notebooks pass a few parameters by name, as in `Study(data=data, seed=seed)`, and count on
`Study` to find any others that papermill was given. Their variables cannot be used for this, since
they reuse names such as `name` and `results`, so papermill's cell is looked up in the history.
"""

import ast
import re
import sys
from typing import Any

HEADING = "# Parameters\n"


def injected(data: Any = None) -> dict[str, Any]:
    """Return the assignments in papermill's cell, found among the cells that IPython has run.

    They describe the city in the notebook's variable `data`, so other `data` get none.
    """
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shell is None:
        return {}
    variables = shell.user_ns
    if data is not None and str(data) != str(variables.get("data")):
        return {}
    history = shell.history_manager.input_hist_parsed
    cells = [cell for cell in history if re.search(f"^{HEADING}", cell, re.MULTILINE)]
    values = {}
    for statement in ast.parse(cells[-1]).body if cells else []:
        match statement:
            case ast.Assign([ast.Name(name)], value):
                try:
                    values[name] = ast.literal_eval(value)
                except ValueError:  # someone has since edited the cell
                    values[name] = variables.get(name)
    return values
