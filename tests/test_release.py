"""Programs, saved files and notebooks of every release keep working. See `released.py`."""

import inspect
import json
import os
import warnings
import zipfile
from importlib import import_module

import jupytext
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import released
from matplotlib.figure import Figure
from PIL import Image
from released_outputs import (
    RELEASES,
    anchors,
    lost_anchors,
    lost_results,
    outline,
    recorded_results,
)

import lrmar
from lrmar.study.parameters import Parameters

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def recorded_interface(release):
    return json.loads((release / "interface.json").read_text("utf-8"))


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def release(request):
    return request.param


@pytest.fixture
def interface(release):
    return recorded_interface(release)


def test_both_releases_are_recorded():
    assert {"529fc5b", "01a26ae"} <= {release.name for release in RELEASES}


def test_every_module_can_be_imported(interface):
    for name in interface["modules"]:
        try:
            import_module(name)
        except ModuleNotFoundError as error:
            assert error.name == "numba"  # compiled code has always needed it, and it is optional


def breaks(old, new):
    """List the ways in which a call that suited the old arguments would fail or differ."""
    today = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    found = []
    for place, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR"):
            found += [f"*{name} has gone"] * all(kind != other for _, other, _ in new)
        elif name not in today:
            found.append(f"{name} has gone")
        elif kind in POSITIONAL and (today[name][0] != place or today[name][1] != kind):
            found.append(f"{name} has moved")
        elif default not in (None, today[name][2]):
            found.append(f"the default of {name} has changed")
    known = {name for name, _, _ in old}
    added = [(name, kind, default) for name, kind, default in new if name not in known]
    return found + [f"{n} is required" for n, kind, d in added if not (d or kind.startswith("VAR"))]


def test_a_changed_signature_is_noticed():
    a, b, c = ([name, "POSITIONAL_OR_KEYWORD", "1"] for name in "abc")
    assert breaks([a, b], [a, b, c]) == []
    assert breaks([a, b], [a, c, b]) == ["b has moved"]
    assert breaks([a, b], [a]) == ["b has gone"]
    assert breaks([a], [[*a[:2], "2"]]) == ["the default of a has changed"]
    assert breaks([a], [a, ["d", "KEYWORD_ONLY", None]]) == ["d is required"]


def test_every_name_takes_the_arguments_that_it_took(interface):
    broken = {}
    for path, old in interface["signatures"].items():
        new = released.signature(path)
        if found := breaks(old or [], new or []):
            broken[path] = found
    assert broken == {}
    names = [path.removeprefix("lrmar:") for path in interface["signatures"]]
    assert {name for name in names if name.isidentifier()} <= set(lrmar.__all__)


def test_every_flag_takes_the_values_that_it_took(interface):
    today = released.flags()
    for flag, (values, choices) in interface["flags"].items():
        assert today[flag][0] == values, flag
        assert today[flag][1] is None or set(choices) <= set(today[flag][1]), flag


def test_every_parameter_can_still_be_set(interface):
    assert set(interface["parameters"]) <= set(Parameters.names())
    today = released.notebook_parameters()
    lost = {
        chapter: set(names) - set(today[chapter])
        for chapter, names in interface["notebook_parameters"].items()
    }
    assert {chapter: names for chapter, names in lost.items() if names} == {}


def test_every_page_keeps_its_address(interface):
    assert set(interface["pages"]) <= set(released.pages())


def test_a_lost_anchor_is_noticed_unless_it_is_forwarded(tmp_path):
    page = tmp_path / "page.html"
    page.write_text('<article><p id="kept"></p><p id="old"></p><p id="id3"></p></article>')
    recorded = {"page.html": anchors(page), "gone.html": []}
    page.write_text('<article><p id="kept"></p></article>')
    assert lost_anchors(recorded, tmp_path) == ["page.html#old", "gone.html"]
    page.write_text(page.read_text() + '<script id="moved-anchors">{"old": "#kept"}</script>')
    assert lost_anchors(recorded, tmp_path) == ["gone.html"]


def test_a_lost_file_column_or_row_is_noticed(tmp_path):
    path = tmp_path / "scores.csv"
    path.write_text("model,horizon,rmse\nplain,1,0.5\nplain,2,0.6\n")
    recorded = {"scores.csv": outline(path)}
    path.write_text("model,horizon,rmse,mae\nplain,2,0.7,1\nplain,1,0.4,1\nnew,1,0.3,1\n")
    assert lost_results(recorded, tmp_path) == []
    path.write_text("model,horizon,rmse\nplain,1,0.5\n")
    assert "lost 1 rows, such as [['plain', '2']]" in lost_results(recorded, tmp_path)[0]
    path.write_text("model,horizon\nplain,1\nplain,2\n")
    assert "lost the columns ['rmse']" in lost_results(recorded, tmp_path)[0]
    path.unlink()
    assert lost_results(recorded, tmp_path) == ["scores.csv has gone"]


def test_the_recordings_ask_for_the_log_scores_of_both_baselines():
    name = "log_scores_against_unrestricted.csv"
    rows = [row for release in RELEASES for row in recorded_results(release)[name]["rows"]]
    assert {baseline for baseline, _ in rows} == {"trend", "adaptive"}


SAVED_FITS = [path for release in RELEASES for path in sorted(release.glob("*.nc"))]


@pytest.mark.slow
@pytest.mark.parametrize("path", SAVED_FITS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_saved_fit_gives_the_answers_that_it_gave(path, tmp_path):
    lrmar.load_fit(path).save(tmp_path / "again.nc")
    for source in (path, tmp_path / "again.nc"):
        today = released.answers(lrmar.load_fit(source))
        for name, recorded in np.load(path.with_suffix(".npz")).items():
            # Point forecasts are promised. The spread of paths is today's model of it, and must
            # only be near to what it was.
            drawn = name.startswith("forecast") and name != "forecast log_mean"
            near = {"rtol": 0, "atol": 0.15} if "log" in name else {"rtol": 0.15}
            tolerance = near if drawn else {"rtol": 1e-6, "atol": 1e-8}
            np.testing.assert_allclose(today[name], recorded, err_msg=name, **tolerance)


@pytest.mark.filterwarnings("ignore:1,326 Chicago reports were dropped")
def test_a_fetched_folder_opens_whole(release, monkeypatch):
    monkeypatch.setenv("LRMAR_DATA", str(release))
    counts = lrmar.load_chicago()
    recorded = pd.read_csv(release / "chicago_counts.csv", parse_dates=["time"])
    cells = counts.to_series()
    assert cells[cells > 0].reset_index().to_numpy().tolist() == recorded.to_numpy().tolist()
    assert len(lrmar.load_boundaries("chicago", counts.sel(area=["Englewood"]))) == 1


# Set after each notebook's parameters, as papermill would. Most run on Toronto.
SMALL = {"draws": 20, "burn": 5, "chains": 2, "origins": 3, "backtest_draws": 10, "replications": 2}
ON_CHICAGO = ("01_data", "12_sensitivity", "13_replication")
# What a notebook asks of the package in so many words is cut to these.
MOST = {"draws": 20, "burn": 5, "chains": 2, "origins": 3, "paths": 50, "cities": 20}
# Chapter 7 checks its own loop over 24 origins against the package, and 21 its own short chain.
# Chapter 18 scores forecasts twelve months ahead.
NEEDED = {
    ("01a26ae", "07_ranks"): {"origins": 24},
    ("01a26ae", "18_london"): {"origins": 12},
    ("01a26ae", "21_brief"): {"draws": 100, "burn": 40},
}
# Even so, these take half of the time. They are run only with LRMAR_NOTEBOOKS=all.
LONGEST = {
    "529fc5b": ["13_replication"],
    "01a26ae": ["06_checks", "12_sensitivity", "18_london", "20_spillovers", "21_brief"],
}


def shortened(function, most):
    """Return the same function, with short chains and few origins, in this process."""
    signature = inspect.signature(function)

    def call(*args, **options):
        given = signature.bind(*args, **options)
        given.apply_defaults()
        for name in most.keys() & given.arguments.keys():
            given.arguments[name] = min(given.arguments[name], most[name])
        return function(*given.args, **given.kwargs)

    call.__name__ = function.__name__
    return call


@pytest.fixture
def quickly(release, name, monkeypatch, tmp_path, tmp_path_factory):
    scratch = tmp_path_factory.getbasetemp() / "released"
    scratch.mkdir(exist_ok=True)
    monkeypatch.setenv("LRMAR_SCRATCH", str(scratch))
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    monkeypatch.chdir(tmp_path)
    most = MOST | NEEDED.get((release.name, name), {})
    monkeypatch.setattr("lrmar.analysis.boosting.TREES", 5)
    for function in ("fit", "backtest", "select_ranks", "against_placebo"):
        monkeypatch.setattr(lrmar, function, shortened(getattr(lrmar, function), most))
    # Figures are built but not painted, which is Matplotlib's work and most of the cost.
    blank = Image.new("RGB", (8, 8))
    monkeypatch.setattr(Figure, "savefig", lambda _, file, **options: blank.save(file, "png"))
    with warnings.catch_warnings(), plt.rc_context():
        yield
    plt.close("all")


def cases():
    for release in RELEASES:
        for name in recorded_interface(release)["notebook_parameters"]:
            if name in LONGEST.get(release.name, ()) and not os.environ.get("LRMAR_NOTEBOOKS"):
                continue
            needs = ["chicago"] * (name in ON_CHICAGO) + ["london"] * (name == "18_london")
            marks = pytest.mark.needs(*needs)
            yield pytest.param(release, name, marks=marks, id=f"{release.name}-{name}")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lrmar.ConvergenceWarning", "ignore::lrmar.DataWarning")
@pytest.mark.parametrize("release, name", list(cases()))
def test_a_released_notebook_runs(release, name, quickly, monkeypatch, tmp_path):
    if name in ON_CHICAGO:
        # So that the branches for Chicago run too, though there are few origins.
        monkeypatch.setattr(Parameters, "is_the_papers_case", lambda *_: True)
    with zipfile.ZipFile(release / "notebooks.zip") as archive:
        cells = jupytext.reads(archive.read(f"{name}.py").decode(), "py:percent").cells
    given = SMALL | {"data": "chicago" if name in ON_CHICAGO else "toronto", "results": tmp_path}
    given |= NEEDED.get((release.name, name), {}) if name == "18_london" else {}
    variables = {"__name__": "__main__"}
    for number, cell in enumerate(cells):
        if cell.cell_type == "code":
            exec(compile(cell.source, f"{name}, cell {number}", "exec"), variables)
        if "parameters" in cell.metadata.get("tags", []):
            variables |= given
