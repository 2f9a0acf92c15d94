"""What lrmar raises and warns."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class DataWarning(UserWarning):
    """The data were usable, but something in them was left out, filled in or looks odd."""


class ConvergenceWarning(UserWarning):
    """The chains disagree, or hold too few effective draws to be trusted."""


def nearest(word: object, candidates: Iterable[str]) -> str:
    """Return the candidate that is spelt most like `word`, for a message to suggest."""
    folded = {candidate.casefold(): candidate for candidate in candidates}
    return folded[difflib.get_close_matches(str(word).casefold(), folded, n=1, cutoff=0)[0]]
