"""Chicago, against values from independent implementations."""

import numpy as np
import pandas as pd
import pytest
from dense import distance, log_likelihood
from numpy.testing import assert_allclose

import lrmar
from lrmar.data.locations import data_folder


@pytest.fixture(scope="module")
def chicago():
    return lrmar.load_chicago()


@pytest.mark.snapshot("chicago")
def test_maximum_likelihood_matches_the_r_package_tensorts(chicago):
    folder = data_folder("chicago").resolve().parents[1] / "reference"
    estimate = lrmar.maximum_likelihood(chicago, (11, 5))
    for first, second in (("A", "B"), ("Sigma_A", "Sigma_B")):
        a, b = (
            pd.read_csv(folder / f"tensorts_{name}.csv", index_col=0) for name in (first, second)
        )
        assert list(a.columns) == list(chicago.category_code.values)
        assert list(b.columns) == list(chicago.area_code.values)
        assert distance(np.kron(estimate[second], estimate[first]), np.kron(b, a)) < 0.01


@pytest.mark.snapshot("chicago")
def test_simple_rules_match_a_separate_implementation(chicago):
    expected = {
        "trend": [0.396, 0.284, 0.973],
        "trend_ar1": [0.378, 0.266, 0.975],
        "last_month": [0.465, 0.305, 0.963],
        "mean_12": [0.371, 0.260, 0.977],
    }
    result = lrmar.backtest(chicago, {name: name for name in expected}, progress=False, workers=1)
    assert_allclose(result.scores, list(expected.values()), atol=0.001)


def test_no_nearby_matrices_of_the_same_rank_are_more_likely():
    from lrmar.model.estimation import separate

    counts, rng = lrmar.simulate(80, 4, 3, (2, 2)).counts, np.random.default_rng(0)
    _, Y = separate(np.log1p(counts.values), "trend")
    A, B, Sigma_A, Sigma_B = (x.values for x in lrmar.maximum_likelihood(counts, (2, 1)).values())
    assert (np.linalg.matrix_rank(A), np.linalg.matrix_rank(B)) == (2, 1)
    best = log_likelihood(Y, A, B, Sigma_A, Sigma_B)
    for _ in range(20):
        M, N, U, V = (np.eye(n) + 0.003 * rng.standard_normal((n, n)) for n in (4, 4, 3, 3))
        assert log_likelihood(Y, M @ A @ N, U @ B @ V, M @ Sigma_A @ M.T, U @ Sigma_B @ U.T) < best
