"""Markers for tests that need data which the project cannot ship, and the set-up of nbval."""

import functools
import json
import os
import re
import tempfile
from pathlib import Path

import nbformat
import pytest
from outputs import differences

from lrmar.data import locations
from lrmar.publish.chapters import arithmetic, code_cells, starting_place
from lrmar.publish.execution import kernel_environment
from lrmar.study.claims import OWN_RUN

ROOT = Path(__file__).parent

# Pixels differ between machines, and stderr holds such notices as "building the font cache".
NOT_COMPARED = ("application/papermill.record/image/png", "stderr")
# From the first cell that has one of these calls, a chapter's outputs depend on random draws.
SAMPLES = re.compile(r"(fit|backtest|controls|placebo|[Bb]rief\w*|simulate|default_rng)\(")


def pytest_configure(config):
    # A result read back from an earlier run would test nothing.
    os.environ["LRMAR_CACHE"] = "off"
    os.environ.setdefault("LRMAR_COMPILE", "on")
    config.addinivalue_line("markers", "needs(name): needs the 'chicago' or 'london' data")
    config.addinivalue_line(
        "markers", "snapshot(name): needs the very data that made the committed outputs"
    )
    if config.getoption("nbval", False) and not hasattr(config, "workerinput"):
        # xdist's workers start later and inherit this, so that all chapters share one folder.
        scratch = tempfile.TemporaryDirectory(prefix="lrmar-")
        config.add_cleanup(scratch.cleanup)
        os.environ["NBVAL_SCRATCH"] = scratch.name


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Start each notebook's kernel as `lrmar book` would."""
    with pytest.MonkeyPatch.context() as patch:
        if item.path.suffix == ".ipynb":
            jobs = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1))
            variables = kernel_environment(Path(os.environ["NBVAL_SCRATCH"]), jobs)
            for name, value in (variables | OWN_RUN).items():
                patch.setenv(name, value)
        return (yield)


def pytest_collection_modifyitems(items):
    """Compare a notebook's outputs on the data that made them, and on other data only run it."""
    items.sort(key=starting_order)
    for item in items:
        if item.path.suffix == ".ipynb":
            notebook = item.parent.nb
            needs = notebook.metadata.get("lrmar", {}).get("needs") or []
            item.add_marker(pytest.mark.needs(*needs))
            item.parent.skip_compare = (*item.parent.skip_compare, *NOT_COMPARED)
            so_far = "".join(cell.source for cell in code_cells(notebook)[: item.cell_num + 1])
            if not all(locations.available(name) and is_snapshot(name) for name in needs):
                item.options["check"] = False
            elif SAMPLES.search(so_far) and not same_arithmetic(notebook):
                item.compare_outputs = functools.partial(within_monte_carlo_error, item)


def starting_order(item):
    """The slow files go first, so that no worker is left with a long one at the end."""
    if item.path.suffix == ".ipynb":
        return 0, starting_place(item.path)
    return 1, not re.search(r"install|site|publish|release|brief|compiled|fast", item.path.name)


def same_arithmetic(notebook):
    """A chain can magnify rounding, so its draws repeat only on the arithmetic that made them."""
    return notebook.metadata.get("lrmar_run", {}).get("arithmetic") == arithmetic()


def within_monte_carlo_error(item, fresh, committed):
    item.comparison_traceback = differences(committed, fresh)
    return not item.comparison_traceback


def pytest_terminal_summary(terminalreporter, config):
    if not config.getoption("nbval", False):
        return
    if not all(same_arithmetic(nbformat.read(path, 4)) for path in ROOT.glob("notebooks/*.ipynb")):
        terminalreporter.line(
            "This machine rounds differently from the one that made the committed draws, so what "
            "depends on them was compared within Monte Carlo tolerances."
        )
    for name in ("chicago", "london"):
        if locations.available(name) and not is_snapshot(name):
            terminalreporter.line(
                f"The {name.title()} data are not the snapshot behind the committed book: "
                "their chapters were run, but the outputs were not compared."
            )


@functools.cache
def is_snapshot(name):
    """Say whether the data are those recorded in the committed notebooks."""
    recorded = set()
    for path in (ROOT / "notebooks").glob("*.ipynb"):
        metadata = json.loads(path.read_text(encoding="utf-8"))["metadata"]
        recorded.add(metadata.get("lrmar_run", {}).get("data", {}).get(name))
    return recorded - {None} <= {locations.fingerprint(name)}


def pytest_runtest_setup(item):
    snapshots = [name for mark in item.iter_markers("snapshot") for name in mark.args]
    needed = [name for mark in item.iter_markers("needs") for name in mark.args]
    for name in needed + snapshots:
        if not locations.available(name):
            reason = f"the {name.title()} data are not in {locations.data_folder(name)}"
            if os.environ.get("LRMAR_REQUIRE_DATA") == "1":
                pytest.fail(f"{reason}, and LRMAR_REQUIRE_DATA is set", pytrace=False)
            pytest.skip(reason)
    for name in snapshots:
        if not is_snapshot(name):
            pytest.skip(f"the {name.title()} data are not the snapshot behind the committed book")
