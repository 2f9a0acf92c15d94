"""Import paths of earlier releases. Readers' programs and downloaded notebooks still use them."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# An old path and today's, both under `lrmar.`. A path is a module, or "module:name". A module that
# lost a name, but still exists, ends with `__getattr__ = _moved.names(__name__)`.
MOVED = {
    "analysis.residuals:series_tests": "analysis.residuals:residual_tests",
    "explorer": "plots.explorer",
    "explorer.picture": "plots.explorer.picture",
    "files": "support.files",
    "fits.hindsight:short_fit": "fits.fitting:short_fit",
    "fitted": "fits.fitted",
    "fitting": "fits.fitting",
    "model.chains": "model.fast.chains",
    "model.compiled": "model.fast.sampler",
    "model.counts:to_counts": "model.dealing:to_counts",
    "model.moments:MAX_STORED_BYTES": "model.fast.plan:MAX_STORED_BYTES",
    "model.moments:Stored": "model.fast.stored:Stored",
    "model.moments:moments": "model.fast.plan:moments",
    "model.sampler:Sampler": "model.fast.sampler:Sampler",
    "parameters": "study.parameters",
    "resources": "support.resources",
    "restriction": "study.restriction",
    "storage": "fits.storage",
    "tables": "support.tables",
}


def names(module: str) -> Callable[[str], Any]:
    """Return a `__getattr__` that finds the names that have left a module."""

    def find(name: str) -> Any:
        path = MOVED.get(f"{module.removeprefix('lrmar.')}:{name}")
        if path is None:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        home, _, today = path.partition(":")
        return getattr(import_module(f"lrmar.{home}"), today)

    return find


class Finder:
    """Imports a module that has moved: its old path becomes a second name for the same module."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        known = name.startswith("lrmar.") and name.removeprefix("lrmar.") in MOVED
        return ModuleSpec(name, self) if known else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, stand_in: ModuleType) -> None:
        today = MOVED[stand_in.__name__.removeprefix("lrmar.")]
        sys.modules[stand_in.__name__] = import_module(f"lrmar.{today}")
