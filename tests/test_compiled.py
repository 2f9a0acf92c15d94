"""Compiled sweeps give the draws of NumPy's, which are checked against dense formulas."""

import numpy as np
import pytest
from dense import quick_fit
from numpy.testing import assert_allclose

import lrmar
from lrmar import Model, Priors
from lrmar.model import compiled
from lrmar.model.sampler import Sampler

CITY = lrmar.simulate(150, 20, 16, (3, 2))


@pytest.fixture
def finished(monkeypatch):
    """For each block that was tried, whether compiled code finished it."""
    log, run_block = [], compiled.run_block

    def logged(*arguments):
        sides = run_block(*arguments)
        log.append(sides is not None)
        return sides

    monkeypatch.setattr(compiled, "run_block", logged)
    return log


def assert_both_agree(model, monkeypatch):
    def draws():
        sampler = Sampler(CITY.departures.values, model)
        return sampler.run(sampler.start(np.random.default_rng(0)), 60)[1]

    ours = draws()
    monkeypatch.setenv("LRMAR_COMPILE", "off")
    for x, y in zip(ours, draws(), strict=True):
        assert_allclose(x, y, atol=1e-5)


@pytest.mark.parametrize(
    "model", [Model((3, 2)), Model(), Model.adaptive(), Model.adaptive((1, 0))]
)
def test_they_are_numpys_draws(model, finished, monkeypatch):
    assert_both_agree(model, monkeypatch)
    assert finished == [True, True]


def test_numpy_takes_over_where_proposals_fail(finished, monkeypatch):
    assert_both_agree(Model((3, 2), priors=Priors(z_variance=1e-3)), monkeypatch)
    assert finished == [False, False]


def test_chains_in_threads_do_not_disturb_each_other(finished):
    one, two = (quick_fit(CITY.counts, Model((3, 2)), 300, chains=3, workers=n) for n in (1, 2))
    assert one.posterior.identical(two.posterior) and finished and all(finished)
