"""What users can rely on in the lrmar that is imported, in a form that can be stored and compared.

Run by a release, this records it for `test_release.py`:

    PYTHONPATH=CHECKOUT python tests/released.py tests/stored/COMMIT

`released_outputs.py` adds its result files and anchors. A recording is never rewritten: it stands
for what users have on their disks.
"""

import argparse
import ast
import inspect
import json
import pkgutil
import re
import sys
import warnings
import zipfile
from importlib import import_module
from pathlib import Path

import jupytext
import numpy as np
import pandas as pd

import lrmar

ROOT = Path(lrmar.__file__).parent.parent
HEAT = pd.DataFrame({"heat": np.cos(np.arange(60.0))}, pd.date_range("2000", periods=60, freq="MS"))
CLASSES = (
    "lrmar.analysis.backtest:Backtest",
    "lrmar.analysis.ranks:RankSelection",
    "lrmar.study:Study",
)


def signature(path):
    """Return the arguments of "module:name", each as [name, kind, default], or None."""
    owner, _, member = path.rpartition(".") if "." in path.partition(":")[2] else (path, "", "")
    found = pkgutil.resolve_name(owner)
    if member in getattr(found, "__dataclass_fields__", ()):
        return None
    found = getattr(found, member) if member else found
    if not callable(found) or (inspect.isclass(found) and issubclass(found, Exception)):
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(found).parameters.values()
        if not p.name.startswith("_")
    ]


def public_paths():
    """The documented names, with their members, and all that the chapters import."""
    paths = set(CLASSES)
    for module in ("lrmar", "lrmar.plots"):
        paths |= {f"{module}:{name}" for name in import_module(module).__all__}
    for script in ROOT.glob("notebooks/*.py"):
        for node in ast.walk(ast.parse(script.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("lrmar"):
                exec(ast.unparse(node), {})
                paths |= {f"{node.module}:{alias.name}" for alias in node.names}
    paths = {path for path in paths if not inspect.ismodule(pkgutil.resolve_name(path))}
    for path in [*CLASSES, "lrmar:Fit", "lrmar:Model", "lrmar:Priors"]:
        found = pkgutil.resolve_name(path)
        members = [*dir(found), *getattr(found, "__dataclass_fields__", ())]
        paths |= {f"{path}.{name}" for name in members if not name.startswith("_")}
    return sorted(paths)


def flags():
    """Return how many values each flag of each command takes, and its choices."""
    from lrmar.cli import _parser

    (commands,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{command} {flag}": [action.nargs, action.choices and list(action.choices)]
        for command, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


def notebook_parameters():
    """Return the names that can be set in each chapter that has a parameters cell."""
    from lrmar.study.parameters import Parameters

    found = {}
    for script in sorted(ROOT.glob("notebooks/*.py")):
        cells = [cell for cell in jupytext.read(script).cells if cell.cell_type == "code"]
        for cell in cells:
            if "parameters" in cell.metadata.get("tags", []):
                found[script.stem] = re.findall(r"^(\w+) *[:=]", cell.source, re.MULTILINE)
        # A chapter that hands over its variables takes every parameter, listed in its cell or not.
        if any(re.search(r"(Study|Briefing)\(\s*globals\(\)", cell.source) for cell in cells):
            found[script.stem] = sorted({*found[script.stem], *Parameters.names()})
    return found


def pages():
    return re.findall(r"(?:root|file): *(\S+)", (ROOT / "_toc.yml").read_text("utf-8"))


def answers(fit):
    """Return what a saved fit says about the past, the future and a shock."""
    covariates = HEAT if len(fit.covariates.columns) else None
    forecast = fit.forecast(3, (0.1, 0.5, 0.9), covariates=covariates, paths=20_000)
    shock = fit.counts.category.values[0], fit.counts.area.values[1]
    response = fit.impulse_response(*shock, horizon=3)
    found = {
        "counts": fit.counts,
        "baseline": fit.baseline,
        "residuals": fit.residuals,
        "imputed": fit.imputed,
        "covariate_effects": fit.covariate_effects,
        "spectral_radius": fit.spectral_radius,
        **fit.posterior.data_vars,
        **{f"forecast {name}": x for name, x in forecast.items()},
        **{f"response {name}": x for name, x in response.items()},
        **{f"connectedness {name}": x for name, x in fit.connectedness(3).items()},
    }
    return {name: np.asarray(x) for name, x in found.items()}


def _record_fits(folder):
    counts = lrmar.simulate(48, 3, 2, seed=1).counts.astype(float)
    holed = counts.copy()
    holed[[4, -1], 0, 1] = np.nan
    cases = {
        "paper": (counts, lrmar.Model((2, 1)), None),
        "adaptive": (counts, lrmar.Model.adaptive(), None),
        "paper_with_gaps_and_covariates": (holed, lrmar.Model(diagonal=True, ranks=(1, 1)), HEAT),
        "adaptive_with_gaps_and_covariates": (holed, lrmar.Model.adaptive(), HEAT),
    }
    for name, (data, model, covariates) in cases.items():
        with warnings.catch_warnings(action="ignore"):
            fit = lrmar.fit(data, model, 20, 50, 2, 3, False, covariates=covariates, workers=1)
        fit.save(folder / f"{name}.nc")
        np.savez_compressed(folder / f"{name}.npz", **answers(fit))


def _record_fetch(folder):
    """Fetch the mock portal's invented reports."""
    from mock_portal import small_portal

    from lrmar.data.fetch import fetch_chicago

    with small_portal()[0] as portal:
        fetch_chicago(folder / "chicago", start="2001-11", end="2003-12", base_url=portal.url)
    (folder / "chicago/.fetch.lock").unlink(missing_ok=True)
    counts = lrmar.load_chicago(folder / "chicago").to_series()
    counts[counts > 0].to_csv(folder / "chicago_counts.csv")


def record(folder):
    from lrmar.study import Study

    folder.mkdir(exist_ok=True)
    assert not any(folder.iterdir()), "A recording is never rewritten."
    modules = pkgutil.walk_packages(lrmar.__path__, "lrmar.")
    interface = {
        "modules": [module.name for module in modules if "._" not in module.name],
        "signatures": {path: signature(path) for path in public_paths()},
        "flags": flags(),
        "parameters": Study({}).parameters.names(),
        "notebook_parameters": notebook_parameters(),
        "pages": pages(),
    }
    (folder / "interface.json").write_text(json.dumps(interface) + "\n", "utf-8")
    with zipfile.ZipFile(folder / "notebooks.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for script in sorted(ROOT.glob("notebooks/*.py")):
            archive.write(script, script.name)
    _record_fits(folder)
    _record_fetch(folder)


if __name__ == "__main__":
    record(Path(sys.argv[1]))
