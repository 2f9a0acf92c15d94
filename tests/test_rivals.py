"""Boosting and ETS, on simulated series whose best forecast is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lrmar.analysis.boosting import boosting, features
from lrmar.analysis.ets import ets
from lrmar.analysis.rivals import mean_12


def rmse(forecast, truth):
    return np.sqrt(np.mean((forecast - truth) ** 2))


@pytest.mark.parametrize("rival", [boosting, ets])
def test_it_learns_a_season_that_a_yearly_mean_misses(rival):
    rng, t = np.random.default_rng(0), np.arange(114)[:, None, None]
    truth = rng.uniform(2, 5, (4, 8)) + 0.4 * np.sin(2 * np.pi * t / 12 + rng.uniform(0, 6, (4, 1)))
    y = (truth + 0.1 * rng.standard_normal(truth.shape))[:100]
    assert rmse(rival(y, 14), truth[100:]) < 0.3 * rmse(mean_12(y, 14), truth[100:])


def test_ets_finds_the_best_gain_of_a_noisy_random_walk():
    rng = np.random.default_rng(0)
    y = 20 + np.cumsum(0.05 * rng.standard_normal((300, 3, 5)), axis=0)
    y += 0.1 * rng.standard_normal(y.shape)
    ratio = (0.05 / 0.1) ** 2
    gain = (np.sqrt(ratio**2 + 4 * ratio) - ratio) / 2  # the Kalman filter's, in the long run
    best = np.average(y, axis=0, weights=(1 - gain) ** np.arange(300)[::-1])
    assert rmse(ets(y, 1)[0], best) < 0.015


def test_ets_agrees_with_statsmodels():
    from statsmodels.tsa.holtwinters import SimpleExpSmoothing

    rng = np.random.default_rng(0)
    # Two years are too few for a season, so both smooth the series as they are.
    walks = np.cumsum(rng.standard_normal((24, 12)), axis=0) * np.linspace(0, 0.3, 12)
    y = 5 + walks + 0.1 * rng.standard_normal(walks.shape)
    theirs = [
        SimpleExpSmoothing(x, initialization_method="known", initial_level=x[:12].mean())
        .fit()
        .forecast(1)[0]
        for x in y.T
    ]
    assert_allclose(ets(y[:, None], 1)[0, 0], theirs, atol=1e-3)


def test_no_feature_of_boosting_sees_past_its_origin():
    rng = np.random.default_rng(0)
    y = rng.random((60, 2, 3))
    for origin, ahead in zip(rng.integers(11, 59, 20), rng.integers(1, 30, 20), strict=True):
        given = np.array([origin]), np.array([ahead])
        assert_array_equal(features(y, *given), features(y[: origin + 1], *given))


@pytest.mark.parametrize("rival", [boosting, ets])
@pytest.mark.parametrize("value", [0.0, 2.0])
def test_one_short_constant_series_stays_as_it_is(rival, value):
    assert_allclose(rival(np.full((24, 1, 1), value), 30), np.full((30, 1, 1), value), atol=1e-6)
