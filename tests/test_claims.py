"""A claim stops the book's own build, and only warns in anyone else's run."""

import pytest

import lrmar
from lrmar.study.claims import OWN_RUN, claims

TORONTO = lrmar.load_toronto()


@pytest.fixture
def own_run(monkeypatch):
    for name, value in OWN_RUN.items():
        monkeypatch.setenv(name, value)


@pytest.mark.parametrize("counts", [TORONTO, None])
def test_a_false_claim_stops_the_books_own_run_and_says_why(counts, own_run):
    with pytest.raises(AssertionError, match="text rests on .*Rewrite"), claims(counts):
        assert TORONTO.sum() < 0


@pytest.mark.snapshot("chicago")
def test_the_books_chicago_is_recognised(own_run):
    with pytest.raises(AssertionError), claims(lrmar.load_chicago()):
        assert TORONTO.sum() < 0


def test_it_warns_when_the_book_is_built_on_other_data(own_run):
    with pytest.warns(lrmar.DataWarning, match=r"TORONTO.sum\(\) < 0"), claims(TORONTO[1:]):
        assert TORONTO.sum() < 0


@pytest.mark.parametrize("counts", [TORONTO, None])
def test_it_warns_in_a_readers_run(counts):
    with pytest.warns(lrmar.DataWarning, match="does not hold"), claims(counts):
        assert TORONTO.sum() < 0
