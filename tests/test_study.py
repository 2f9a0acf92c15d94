"""A chapter's `Study`: where its parameters come from, and what it shares with other chapters."""

import threading

import nbformat
import numpy as np
import pytest
import xarray as xr
from filelock import FileLock
from nbformat.v4 import new_code_cell, new_notebook

import lrmar
from lrmar.analysis.rivals import RIVALS
from lrmar.publish.chapters import save, tidy
from lrmar.publish.execution import execute
from lrmar.study import Study

pytestmark = pytest.mark.filterwarnings("ignore::lrmar.ConvergenceWarning")

CHAPTER = """
from lrmar.study import Study

area = "a leftover that is named like a parameter"
study = Study(data=data, seed=seed + 1)
other = Study(data="TORONTO")
print(len(study.counts), study.ranks[0], study.parameters.seed, study._scheduler[:11])
print(len(other.counts), other.parameters.rank_a)
"""


def test_papermill_reaches_a_study_built_as_in_release_01a26ae(tmp_path):
    defaults = new_code_cell('data = "toronto"\nseed = 0', metadata={"tags": ["parameters"]})
    path = tmp_path / "chapter.ipynb"
    save(tidy(new_notebook(cells=[defaults, new_code_cell(CHAPTER)])), path)
    given = {"end": "2019-12", "rank_a": 3, "seed": 6, "exclude_areas": []}
    (outcome,) = execute([path], 1, given, scheduler="tcp://never-dialled.invalid:8786")
    assert outcome.error is None
    usual = Study(data="toronto").parameters.rank_a
    assert outcome.notebook.cells[-1].outputs[0].text == f"72 3 7 tcp://never\n96 {usual}\n"
    assert "dialled" not in path.read_text("utf-8")
    assert "rank_a = 3" in nbformat.read(path, 4).cells[1].source


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setenv("LRMAR_SCRATCH", str(tmp_path))
    lrmar.load_toronto()[:40, :3, :3].to_netcdf(tmp_path / "counts.nc", engine="h5netcdf")
    settings = {"origins": 3, "backtest_draws": 10, "draws": 1300, "burn": 0, "chains": 2}
    return Study(data=tmp_path / "counts.nc", results=tmp_path / "results", **settings)


def counted(monkeypatch, name, module=lrmar):
    """Replace a function of the package with one that lists its calls."""
    calls, function = [], getattr(module, name)

    def spy(*args, **options):
        calls.append(args)
        return function(*args, **options, workers=1)

    monkeypatch.setattr(module, name, spy, raising=False)
    return calls


@pytest.mark.parametrize("method", [lrmar.Model((1, 1)), lrmar.Model.adaptive(), *RIVALS], ids=str)
def test_a_backtest_cut_from_a_fuller_one_is_the_one_asked_for(study, monkeypatch, method):
    calls = counted(monkeypatch, "backtest")
    study.backtest({"full": method}, horizon=2, paths=20)
    cut = study.backtest({"mine": method}, horizon=1)
    assert len(calls) == 1
    monkeypatch.delenv("LRMAR_SCRATCH")
    xr.testing.assert_allclose(cut.forecasts, study.backtest({"mine": method}, horizon=1).forecasts)


def test_a_backtest_is_not_cut_from_one_that_lacks_something(study, monkeypatch):
    calls = counted(monkeypatch, "backtest")
    asked = [{"horizon": 1}, {"horizon": 2}, {"horizon": 2, "paths": 20}, {"horizon": 1, "seed": 1}]
    for options in 2 * asked:
        forecasts = study.backtest({"model": study.model}, **options).forecasts
        assert forecasts.sizes["horizon"] == options["horizon"]
        assert ("crps" in forecasts) == ("paths" in options)
    assert len(calls) == len(asked)


def test_functions_with_one_name_are_not_confused(study):
    for level in (1.0, 2.0):
        methods = {"flat": lambda y, h, level=level: np.full((h, *y.shape[1:]), level)}
        assert (study.backtest(methods, workers=1).forecasts.log_mean == level).all()


def test_a_chapter_does_other_work_before_it_waits(study, monkeypatch, tmp_path):
    calls = counted(monkeypatch, "backtest")
    study.backtest({"busy": "trend"})
    stem = next(tmp_path.glob("*-*")).name.split("-")[0]
    lock = FileLock(tmp_path / f"{stem}.lock")
    found, methods = [], {"busy": "trend", "free": "last_month"}
    chapter = threading.Thread(target=lambda: found.append(study.backtest(methods)))
    with lock:
        chapter.start()
        for _ in range(600):
            if len(calls) < 2:
                chapter.join(0.1)
        assert calls[-1][1] == {"": "last_month"} and not found
    chapter.join()
    assert list(found[0].scores.index) == ["busy", "free"]


def test_quick_fits_are_shared(study, monkeypatch):
    calls = counted(monkeypatch, "short_fit", lrmar.study.city)
    first, again, other = (study.quick_fit(study.model, seed=seed) for seed in (0, 0, 1))
    assert len(calls) == 2
    assert first.posterior.equals(again.posterior) and not first.posterior.equals(other.posterior)


def test_a_saved_fit_is_thinned_evenly(study, tmp_path):
    fit = study.fit()
    study.save("fit", fit)
    saved = lrmar.load_fit(tmp_path / "results/fit.nc")
    np.testing.assert_array_equal(saved.posterior.A, fit.posterior.A[:, ::3])
    np.testing.assert_allclose(saved.forecast(1).log_mean, fit.forecast(1).log_mean, atol=0.02)
