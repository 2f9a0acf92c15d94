"""Markers for tests that need data which the project cannot ship."""

import json
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent


def pytest_configure(config):
    config.addinivalue_line("markers", "needs(name): needs the 'chicago' or 'london' data")
    config.addinivalue_line(
        "markers", "snapshot(name): needs the very data that made the committed outputs"
    )


def is_snapshot(name):
    """Say whether the data are those recorded in the committed notebooks."""
    from lrmar.data import locations

    recorded = set()
    for path in (ROOT / "notebooks").glob("*.ipynb"):
        metadata = json.loads(path.read_text(encoding="utf-8"))["metadata"]
        recorded.add(metadata.get("lrmar_run", {}).get("data", {}).get(name))
    return recorded - {None} <= {locations.fingerprint(name)}


def pytest_runtest_setup(item):
    snapshots = [name for mark in item.iter_markers("snapshot") for name in mark.args]
    needed = [name for mark in item.iter_markers("needs") for name in mark.args]
    for name in needed + snapshots:
        from lrmar.data import locations

        if not locations.available(name):
            reason = f"the {name.title()} data are not in {locations.data_folder(name)}"
            if os.environ.get("LRMAR_REQUIRE_DATA") == "1":
                pytest.fail(f"{reason}, and LRMAR_REQUIRE_DATA is set", pytrace=False)
            pytest.skip(reason)
    for name in snapshots:
        if not is_snapshot(name):
            pytest.skip(f"the {name.title()} data are not the snapshot behind the committed book")
