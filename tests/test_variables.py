"""A notebook's variables are its parameters, however they were set."""

import subprocess
import sys
import time
import warnings

import nbformat
import pytest
from IPython.core.interactiveshell import InteractiveShell
from nbformat.v4 import new_code_cell, new_notebook

import lrmar
from lrmar.publish.chapters import save, tidy
from lrmar.publish.settings import gather
from lrmar.study import Study
from lrmar.study.parameters import Parameters

FIRST, SECOND = lrmar.load_toronto().area.values[:2]
BUILD = "from lrmar.study import Study\nstudy = Study(globals())"


@pytest.fixture
def no_downloads(monkeypatch, tmp_path):
    monkeypatch.setenv("LRMAR_DATA", str(tmp_path))


def typed(*cells):
    """Run cells as Jupyter would, and return the variable `study`."""
    main = sys.modules["__main__"]
    try:
        shell = InteractiveShell.instance()
        for cell in cells:
            shell.run_cell(cell, store_history=True).raise_error()
        return shell.user_ns["study"]
    finally:
        InteractiveShell.clear_instance()
        sys.modules["__main__"] = main


def chapter(folder, *cells):
    defaults = new_code_cell('data = "toronto"\nseed = 0', metadata={"tags": ["parameters"]})
    path = folder / "chapter.ipynb"
    save(tidy(new_notebook(cells=[defaults, *map(new_code_cell, cells)])), path)
    return path


def test_without_chicago_a_chapter_uses_toronto_and_says_so(no_downloads, capsys, monkeypatch):
    monkeypatch.setattr("IPython.get_ipython", lambda: None)  # other tests leave a shell behind
    assert Study({"data": None}).name == "Toronto"
    assert "Toronto's" in (said := capsys.readouterr().out) and "lrmar fetch chicago" in said


@pytest.mark.needs("chicago")
def test_with_chicago_a_chapter_uses_it(capsys):
    assert Study({"data": None}).is_chicago
    assert "Toronto" not in capsys.readouterr().out


def test_asking_for_an_absent_chicago_names_both_ways_out(no_downloads):
    with pytest.raises(lrmar.InputError, match="(?s)lrmar fetch chicago.*toronto"):
        Study({"data": "chicago"})


def test_the_latest_value_of_a_variable_counts_whatever_its_cell_looks_like():
    given = f'# A note\n# Parameters\ndata = "toronto"\nareas = ["{FIRST}"]\ndraws = 50'
    study = typed(given, "draws = 70", BUILD)
    assert (study.counts.sizes["area"], study.parameters.draws) == (1, 70)


def test_a_deleted_variable_is_forgotten():
    study = typed('# Parameters\ndata = "toronto"\nend = "2019"', "del end", BUILD)
    assert len(study.counts) == 96


def test_a_module_is_no_parameter_and_a_name_overrides_a_variable():
    study = Study({"data": None, "time": time, "seed": 1}, data="toronto", seed=2)
    assert (study.parameters.time, study.parameters.seed) == (None, 2)


def test_a_list_is_written_as_on_the_command_line():
    text = f"[{FIRST}, {SECOND}]"
    command = Parameters.from_mapping(gather(None, [("areas", text)], {}))
    assert Study({"areas": text}).parameters.areas == command.areas == (FIRST, SECOND)


@pytest.mark.parametrize(
    "wrong, right", [("sede", "seed"), ("Draws", "draws"), ("ranka", "rank_a")]
)
def test_a_misspelt_parameter_gets_a_suggestion(wrong, right):
    with pytest.warns(lrmar.DataWarning, match=f"{wrong}.*Did you mean '{right}'"):
        Study({wrong: 20})


def test_a_chapters_own_variables_are_not_misspellings():
    with warnings.catch_warnings(action="error"):
        study = Study({"replications": 100})
        Study({"study": study, "draw": 3})


def test_a_notebook_chooses_the_ranks_that_a_report_would(tmp_path):
    counts = lrmar.simulate(120, 4, 5, ranks=(3, 3), seed=1).counts
    counts.to_netcdf(tmp_path / "counts.nc", engine="h5netcdf")
    study = Study({"data": tmp_path / "counts.nc"})
    assert study.ranks == Parameters().chosen_ranks(counts, holdout=24)
    assert study.ranks != Parameters().ranks(counts)


@pytest.mark.slow
def test_papermill_sets_unlisted_parameters_and_shows_a_suggestion(tmp_path):
    path = chapter(tmp_path, BUILD, "print(study.counts.shape, study.parameters.seed)")
    given = ["-p", "areas", f"[{FIRST}, {SECOND}]", "-p", "end", "2019", "-p", "sead", "3"]
    command = [sys.executable, "-m", "papermill", path, path, "--no-progress-bar", *given]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Did you mean 'seed'?" in done.stderr
    assert nbformat.read(path, 4).cells[-1].outputs[0].text == "(72, 10, 2) 0\n"
