"""The labs run, their checks tell right from wrong, and they show what they say that they show."""

import re
from types import SimpleNamespace

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from scipy import stats
from tiny_book import ROOT

from lrmar.cli import main
from lrmar.errors import InputError
from lrmar.publish.chapters import code_cells, find_chapters, tags
from lrmar.publish.handouts import find_labs
from lrmar.study.lab_tasks import TASKS
from lrmar.study.labs import check

LABS = dict(enumerate(find_labs(ROOT), start=1))

pytestmark = pytest.mark.filterwarnings("ignore::lrmar.ConvergenceWarning")


@pytest.fixture
def lab(monkeypatch, capsys):
    """Run a lab with its model answer, and return its variables."""
    plt.switch_backend("agg")
    monkeypatch.setattr(plt, "show", plt.close)

    def run(number):
        variables = {}
        for cell in code_cells(LABS[number].source()):
            exec(cell.source, variables)
        assert capsys.readouterr().out.startswith("Right.")
        return SimpleNamespace(**variables)

    return run


def answers(number):
    """Return the name of a lab's task, the function that students are given, and the answer."""
    cells = code_cells(LABS[number].source())
    (place,) = (i for i, cell in enumerate(cells) if "solution" in tags(cell))
    name = re.match(r'if check\("(\w+)", \1\):', cells[place + 1].source)[1]
    given, solved = {"np": np}, {"np": np}
    exec(cells[place - 1].source, given)
    exec(cells[place].source, solved)
    return name, given[name], solved[name]


@pytest.mark.parametrize("number", LABS)
def test_a_check_passes_the_model_answer_and_no_other(number, capsys):
    name, given, solved = answers(number)
    assert check(name, solved)
    assert not check(name, given)
    assert not check(name, lambda *arguments: 0.9 * np.asarray(solved(*arguments)))
    assert capsys.readouterr().out.count("Not yet.") == 2


@pytest.mark.parametrize("name", TASKS)
def test_copying_the_result_from_the_hint_does_not_pass(name, capsys):
    assert not check(name, lambda *_: TASKS[name].first.right)
    assert "it should give" in capsys.readouterr().out


def forgetful_r_hat(chains):
    n = chains.shape[1]
    return np.sqrt((n - 1) / n + chains.mean(axis=1).var() / chains.var(axis=1).mean())


def squared_correlations(Sigma):
    return Sigma**2 / np.outer(np.diag(Sigma), np.diag(Sigma))


def responses(A, B, k, q):
    power = np.linalg.matrix_power
    return np.array([np.outer(power(A, h)[:, k], power(B, h)[:, q]) for h in range(1, 13)])


MISTAKES = [
    ("persistence", lambda y: y[1:] @ y[:-1] / (y @ y), "leave out the last month"),
    ("persistence", lambda y: y[1:] @ y, "your function stopped. ValueError"),
    ("persistence", lambda y: None, "returns nothing"),
    ("persistence", lambda y: "high", "not a str"),
    ("noise_variance", lambda mean: mean, "variance of the count"),
    ("response", lambda A, B, E, h: A @ A @ E @ B @ B, "must be transposed"),
    ("response", lambda A, B, E, h: A @ E @ B.T, "Repeat the step"),
    ("response", lambda A, B, E, h: A @ A @ E @ B.T @ B.T, "months = 3"),
    ("r_hat", forgetful_r_hat, "ddof=1"),
    ("p_value", lambda real, x: (1 + (x > real).sum()) / (1 + len(x)), "A tie counts"),
    ("chance_range", lambda n: stats.binom.ppf([0.05, 0.95], n, 0.9), "Divide by n"),
    ("elsewhere", lambda A, B, k, q: responses(A, B, k, q)[:, k].sum(), "Leave it out"),
    ("elsewhere", lambda A, B, k, q: responses(A, B, k, q)[..., 1 - q].sum(), "only row k"),
    ("slopes", lambda y, W: answers(9)[2](y, W)[::-1], "own past first"),
    ("slopes", lambda y, W: answers(9)[2](y, W.T), "y @ W.T"),
    ("shares", lambda S: squared_correlations(S) / squared_correlations(S).sum(0), "the rows"),
    ("flags", lambda p, rate: p <= rate, "depends on its rank"),
    ("flags", lambda p, rate: p <= rate * stats.rankdata(p) / len(p), "the last p-value"),
    ("mine", lambda past, horizon: past[-12:].mean(axis=0), "has the shape (1, 10, 20)"),
    ("mine", lambda past, horizon: past[None, -12:].mean(axis=1), "the other zones"),
]


@pytest.mark.parametrize("name, answer, advice", MISTAKES)
def test_a_usual_mistake_is_explained(name, answer, advice, capsys):
    assert not check(name, answer)
    assert advice in capsys.readouterr().out


def test_other_right_answers_pass():
    def noise_variance(mean):
        values, weights = np.log1p(np.arange(99)), stats.poisson.pmf(np.arange(99), mean)
        return weights @ (values - weights @ values) ** 2

    assert check("noise_variance", noise_variance)
    assert check("chance_range", lambda n: stats.binom.ppf([0.05, 0.95], n, 0.9) / n)
    assert check("flags", lambda p, rate: list(stats.false_discovery_control(p) <= rate))


def test_a_misspelt_task_gets_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'r_hat'"):
        check("rhat", len)


@pytest.mark.slow
@pytest.mark.parametrize("command", [["lab", "--copy-only"], ["students", "--out"]])
def test_a_lab_is_handed_out_with_space_to_work_and_no_answer(command, tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert main([*command, str(tmp_path)]) == 0
    for each in LABS.values():
        cells = nbformat.read(tmp_path / each.notebook.name, 4).cells
        text = "\n".join(cell.source for cell in cells)
        name = re.search(r'if check\("(\w+)"', text)[1]
        assert text.count(f"def {name}(") == 1 and text.count("# Your work") == 2
        assert "What you should find" not in text and "Solution" not in text


def test_the_full_course_links_every_chapter_and_lab():
    guide = (ROOT / "book/course.md").read_text(encoding="utf-8")
    course = guide.split("## The full course")[1].split("\n## ")[0]
    for each in (*find_chapters(ROOT), *LABS.values()):
        assert f"/{each.notebook.name})" in course


def test_totals_remember_more_than_zones(lab):
    memory = lab(1).memory
    assert (memory["the city"] > 2 * memory["a zone"]).all()


def test_most_variance_is_counting_noise(lab):
    share = lab(2).share
    assert (share > 0.7).mean() > 0.5
    assert share.nsmallest(2).index.str.startswith("Break-in").all()


def test_low_rank_is_smooth_and_full_rank_ragged(lab):
    responses = lab(3).responses
    full, low = responses["full rank"], responses["rank one"]
    assert low["Downtown"] < full["Downtown"] / 3
    assert low.min() > 0
    assert full.drop("Downtown").max() > 0.8 * full["Downtown"]


@pytest.mark.slow
def test_one_good_summary_does_not_show_convergence(lab):
    radius, worst = lab(4).verdicts.loc[250]
    assert radius < 1.01 < worst


@pytest.mark.slow
def test_the_adaptive_model_and_the_model_answer_beat_the_mean(lab):
    found = lab(5)
    against = found.contest.compare("12-month mean")
    assert against.lower["paper"] > 0 > against.upper["adaptive"]
    assert found.result.difference["mine"] < 0


@pytest.mark.slow
def test_the_most_central_category_is_borderline(lab):
    found = lab(6)
    assert found.top == "Robbery outside"
    assert found.p_named < 0.05
    assert 2 * found.p_named < found.p_best < 0.25
    assert not found.controls.summary().outside["category_modularity"]


@pytest.mark.slow
def test_the_pandemic_hurts_totals_more_than_cells(lab):
    held = lab(7).held
    before, during = held["2019"], held["2020"]
    assert before["all"] == pytest.approx(0.9, abs=0.03)
    assert during["all"] > 0.83
    assert during["category totals"] < during["all"] - 0.03


@pytest.mark.slow
def test_placebos_show_the_same_spillovers(lab):
    found = lab(8)
    spillovers = found.controls.compare(found.change)
    assert ((spillovers[["real", "placebo"]] < 0).mean() > 0.5).all()
    assert not spillovers.outside.any()
    assert 0 < found.spread["Toronto"] < 1.2 * found.spread.drop("Toronto").max()


@pytest.mark.slow
def test_counting_noise_imitates_contagion(lab):
    found = lab(9)
    assert found.found["log rates"].tolist() == pytest.approx([0.8, 0], abs=0.05)
    persistence, contagion = found.found["log counts"]
    assert persistence < 0.5 and contagion > 0.15
    latent = found.estimates.loc["Pooled"]
    assert latent.persistence == pytest.approx(0.8, abs=0.07)
    assert latent.contagion_lower < 0 < latent.contagion_upper


@pytest.mark.slow
def test_most_connectedness_is_there_within_the_month(lab):
    found = lab(10)
    assert 0.5 < found.index["1 month"] / found.index["12 months"] < 1
    zones = found.fit.connectedness(1, draws=200).areas
    packaged = zones.sel(statistic="mean", measure="receives").mean().item()
    assert found.index["1 month"] == pytest.approx(packaged, rel=0.05)


@pytest.mark.slow
def test_the_lockdown_shows_in_totals(lab):
    alarms = lab(11).alarms
    usual, lockdown = alarms["2019-04"], alarms["2020-04"]
    assert 8 <= usual["outside the interval"] <= 32
    assert lockdown["outside the interval"] > 1.5 * usual["outside the interval"]
    assert lockdown["series flagged"] / 200 < 0.1
    assert lockdown["totals flagged"] >= 3
