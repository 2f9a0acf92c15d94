"""`lrmar inspect`: show how the data are read, and fit nothing."""

import textwrap
import warnings

from lrmar.data.reading.record import Refusal, reading
from lrmar.errors import DataWarning
from lrmar.publish.questions import can_ask
from lrmar.study.parameters import Parameters


def inspect(parameters: Parameters) -> None:
    """Print the reading, doubts first, then what the other commands would change before a fit.

    If the data are refused, print what had been worked out by then, and raise the refusal.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        try:
            counts = parameters.counts()
        except Refusal as refusal:
            if refusal.reading and not can_ask(refusal):
                print(refusal.reading, end="\n\n")
            raise
    record = reading(counts)
    print(record)
    # The reader's own warning says nothing that the record does not.
    said = record.dropped + record.doubts
    changes = [
        str(warning.message)
        for warning in caught
        if warning.category is DataWarning and not any(s in str(warning.message) for s in said)
    ]
    if changes:
        print("\nBefore a model is fitted")
        for change in changes:
            print(textwrap.fill(change, 79, initial_indent="  - ", subsequent_indent="    "))
