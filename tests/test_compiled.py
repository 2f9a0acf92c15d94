"""The shortcuts give the plain sampler's draws, whose steps are checked against dense formulas."""

import math
import operator
import subprocess
import sys

import numpy as np
import pytest
from dense import quick_fit
from numpy.testing import assert_allclose

import lrmar
from lrmar import InputError, Model, Priors
from lrmar.model.fast import Sampler, compiles, plan
from lrmar.model.sampler import PlainSampler

CITY, TOWN = lrmar.simulate(150, 20, 16, (3, 2)), lrmar.simulate(150, 4, 3, (3, 2))
MODELS = [Model((3, 2)), Model(), Model.adaptive(), Model.adaptive((1, 0))]


@pytest.fixture
def finished(monkeypatch):
    """For each block that was tried, whether compiled code finished it."""
    kernel = pytest.importorskip("lrmar.model.fast.kernel")
    log, play = [], kernel.play

    def logged(*arguments):
        log.append(play(*arguments))
        return log[-1]

    monkeypatch.setattr(kernel, "play", logged)
    monkeypatch.delenv("LRMAR_COMPILE", raising=False)
    return log


def assert_all_agree(Y, model, sweeps=60):
    samplers = PlainSampler(Y, model), Sampler(Y, model, compiled=False), Sampler(Y, model)
    plain, *others = (s.run(s.start(np.random.default_rng(0)), sweeps)[1] for s in samplers)
    for draws in others:
        for x, y in zip(draws, plain, strict=True):
            assert_allclose(x, y, atol=1e-5 if samplers[1].single else 1e-9)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("city", [CITY, TOWN], ids=["single precision", "double"])
def test_they_are_the_plain_samplers_draws(city, model, finished):
    assert (Sampler(city.departures.values, model).single is None) == (city is TOWN)
    assert_all_agree(city.departures.values, model)
    assert finished == [True, True]


@pytest.mark.parametrize("shape", [(1, 1), (1, 3), (3, 1), (2, 2)])
@pytest.mark.parametrize(
    "model", [Model(), Model((1, 1)), Model.adaptive(), Model.adaptive((0, 0))]
)
def test_the_smallest_shapes(shape, model, finished):
    assert_all_agree(lrmar.simulate(200, *shape).departures.values, model, 20)
    assert finished == [True]


def test_a_rejected_proposal_is_made_again(finished, monkeypatch):
    model = Model((3, 2), priors=Priors(z_variance=0.1))
    assert_all_agree(TOWN.departures.values, model)
    monkeypatch.setattr("lrmar.model.conditionals.PROPOSALS", 1)
    assert_all_agree(TOWN.departures.values, model, 50)
    assert finished == [True, True, False]


def test_numpy_takes_over_where_proposals_fail_and_is_soon_left_to_it(finished):
    assert_all_agree(CITY.departures.values, Model((3, 2), priors=Priors(z_variance=1e-3)), 160)
    assert finished == [False, False]


def test_strained_coefficients_leave_single_precision(finished, monkeypatch):
    monkeypatch.setattr(plan, "MAX_STRAIN", 1e-3)
    Y, model = CITY.departures.values, Model((3, 2))
    plain, ours = (
        s.run(s.start(np.random.default_rng(0)), 5)[1].A
        for s in (PlainSampler(Y, model), Sampler(Y, model))
    )
    assert_allclose(ours, plain, atol=1e-11)
    assert finished == [False]


def test_singular_data_are_never_tried(finished):
    assert_all_agree(TOWN.departures.values * [1, 0, 1], Model.adaptive(), 10)
    assert not finished


def test_chains_in_threads_do_not_disturb_each_other(finished):
    one, two = (
        quick_fit(CITY.counts, Model((3, 2)), 300, chains=3, workers=n, compiled=True)
        for n in (1, 2)
    )
    assert one.posterior.identical(two.posterior) and finished and all(finished)


def test_only_a_long_fit_compiles_unless_it_is_told_to(finished, monkeypatch):
    def used(draws=10, **options):
        finished.clear()
        quick_fit(TOWN.counts, draws=draws, **options)
        return bool(finished)

    assert used(plan.COMPILE_FROM, thin=100) and used(compiled=True)
    assert not used()  # although compiled code is at hand by now
    monkeypatch.setenv("LRMAR_COMPILE", "on")
    assert used() and not used(compiled=False)
    monkeypatch.setenv("LRMAR_COMPILE", "off")
    assert used(compiled=True) and not compiles(None, 10**9)
    monkeypatch.setenv("LRMAR_COMPILE", "no")
    with pytest.raises(InputError, match="LRMAR_COMPILE must be"):
        used()


@pytest.mark.parametrize(
    ("step", "named"),
    [
        (lambda x, rng: np.exp(x), "numpy.exp"),
        (lambda x, rng: -x, "numpy.negative"),
        (lambda x, rng: x**3, "numpy.power of a whole array"),
        (lambda x, rng: np.linalg.inv(x), "numpy.linalg.inv"),
        (lambda x, rng: np.add.reduce(x), "numpy.add.reduce"),
        (lambda x, rng: operator.iadd(x, 1), "numpy.add in place"),
        (lambda x, rng: x[None] @ x, "numpy.matmul of a stack"),
        (lambda x, rng: x.sum(), "an array's .sum"),
        (lambda x, rng: operator.setitem(x, 0, 1), "an assignment"),
        (lambda x, rng: math.sqrt(x[0, 0]), "a conversion to a Python number"),
        (lambda x, rng: np.asarray(x), "a conversion to a NumPy array"),
        (lambda x, rng: rng.gamma(2), "the random generator's .gamma"),
    ],
)
def test_a_step_that_cannot_be_recorded_is_named(step, named):
    tape = pytest.importorskip("lrmar.model.fast.tape")
    with pytest.raises(tape.CannotRecord, match=f"cannot record {named}"):
        tape.Tape(lambda state, given, rng: step(state[0], rng), [np.eye(2)], [])


WITHOUT_NUMBA = """
import sys, warnings
sys.modules["numba"] = sys.modules["llvmlite"] = None
warnings.simplefilter("ignore")
import lrmar
table = lrmar.simulate(150, 20, 16, (3, 2)).counts.to_dataframe().reset_index()
counts = lrmar.read_counts(table)
for model in (lrmar.Model((3, 2)), lrmar.Model.adaptive()):
    fit = lrmar.fit(counts, model, 20, 10, 1, progress=False, compiled=True)
    assert (fit.forecast(2, paths=20).log_mean > 0).all()
print(float(fit.posterior.A.sum()))
"""


def test_reading_fitting_and_forecasting_need_no_numba():
    done = subprocess.run([sys.executable, "-c", WITHOUT_NUMBA], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    counts = lrmar.read_counts(CITY.counts.to_dataframe().reset_index())
    here = quick_fit(counts, Model.adaptive(), 20, 10, compiled=False)
    assert float(done.stdout) == pytest.approx(float(here.posterior.A.sum()))
