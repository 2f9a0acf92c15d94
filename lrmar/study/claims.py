"""A chapter's findings are assertions, which bind only the run that its text was written about."""

import os
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import xarray as xr

from lrmar.errors import DataWarning

# `lrmar book` and the tests start their kernels with this variable. No one else's run has it.
OWN_RUN = {"LRMAR_CLAIMS": "bind"}
# The book's copies of Chicago, London and Toronto, known by their shapes and their reports.
BOOK_DATA = {((214, 28, 22), 6_625_593), ((175, 11, 32), 11_523_424), ((96, 10, 20), 239_935)}


@contextmanager
def claims(counts: xr.DataArray | None = None) -> Iterator[None]:
    """Hold a block of assertions about what the text says.

    When the book itself is built, one that fails stops the build. A reader may have changed
    anything, so in every other run a failure is a warning and the notebook goes on.

    Args:
        counts: The real data that the claims are about; none if they hold whatever the data.

    Yields:
        Nothing.
    """
    try:
        yield
    except AssertionError as error:
        check = traceback.extract_tb(error.__traceback__)[-1].line
        same_data = counts is None or (counts.shape, int(counts.sum())) in BOOK_DATA
        if same_data and OWN_RUN.items() <= os.environ.items():
            raise AssertionError(
                f"The book's text rests on `{check}`, which no longer holds. "
                "Rewrite the passage and its check, or undo the change."
            ) from error
        warnings.warn(
            "The text here was written for the book's own data and settings, and this check of it "
            f"does not hold with yours: `{check}`. Go by your own figures and tables.",
            DataWarning,
            stacklevel=3,
        )
