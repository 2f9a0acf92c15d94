"""The examples on which the labs' functions are tried, with their right and their wrong results.

All but the two that need a probability distribution can be worked out by hand.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np


class Example(NamedTuple):
    """A function's arguments in order, its right result, and what to say about wrong ones."""

    arguments: Mapping[str, Any]
    right: Any
    mistakes: Mapping[str, Any] = {}


class Task(NamedTuple):
    """The second example catches a function that happens to suit the first."""

    hint: str
    first: Example
    second: Example
    tolerance: float = 1e-3


def _arrays(**arguments: Any) -> dict[str, Any]:
    return {
        name: np.array(value, dtype=float) if isinstance(value, list) else value
        for name, value in arguments.items()
    }


TASKS = {
    "persistence": Task(
        "Pair each month, y[1:], with the one before it, y[:-1].",
        Example(
            _arrays(y=[2, 1, 1, -1, -2]),
            4 / 7,
            {"The sum of squares should leave out the last month, which predicts nothing.": 4 / 11},
        ),
        Example(_arrays(y=[1, 0, -1, 2, 2, 1]), 4 / 10),
    ),
    "noise_variance": Task(
        "Draw at least 100,000 Poisson counts, and take the variance of their log(1 + count).",
        Example(
            {"mean": 2.0},
            0.2624,
            {
                "That is the variance of the count. We want that of log(1 + count).": 2.0,
                "That is the standard deviation. Square it.": 0.5123,
            },
        ),
        Example({"mean": 10.0}, 0.0944),
        tolerance=0.03,
    ),
    "response": Task(
        "Each month, multiply by A on the left and by B.T on the right, with @ and not *.",
        Example(
            _arrays(A=[[1, 2], [1, 0]], B=[[0.5, 0], [0.5, 0]], shock=[[4, 0], [0, 0]], months=2),
            [[3, 3], [1, 1]],
            {
                "B acts from the right, so it must be transposed.": [[3, 0], [1, 0]],
                "That is the response after one month. Repeat the step.": [[2, 2], [2, 2]],
            },
        ),
        Example(_arrays(A=[[0.5]], B=[[1, 0], [1, 1]], shock=[[8, 0]], months=3), [[1, 3]]),
    ),
    "r_hat": Task(
        "Each row is a chain, and n is the length of a row.",
        Example(
            _arrays(chains=[[1, 2, 3], [3, 4, 5]]),
            (8 / 3) ** 0.5,
            {
                "Take the square root.": 8 / 3,
                "Both variances are sample variances: give NumPy ddof=1.": (13 / 6) ** 0.5,
            },
        ),
        Example(_arrays(chains=[[0, 2], [0, 2], [3, 5]]), 2**0.5),
    ),
    "p_value": Task(
        "Count the cities, the real one included, whose value is at least the real one's.",
        Example(
            _arrays(real=2.0, placebos=[0.5, 2, 3, 1]),
            3 / 5,
            {
                "Count the real city too, in the numerator and in the denominator.": 2 / 4,
                "A tie counts, and so does the real city itself.": 2 / 5,
            },
        ),
        Example(_arrays(real=9.0, placebos=[1, 2, 3]), 1 / 4),
    ),
    "chance_range": Task(
        "The number covered is binomial, with n trials and probability 0.9.",
        Example({"n": 12}, [0.75, 1], {"Those are numbers of outcomes. Divide by n.": [9, 12]}),
        Example({"n": 120}, [102 / 120, 113 / 120]),
        tolerance=0.015,
    ),
    "elsewhere": Task(
        "Add up the response in row k over months 1 to 12, and leave out column q.",
        Example(
            _arrays(A=[[0.5]], B=[[0.4, 0], [0.8, 0.4]], k=0, q=0),
            0.625,
            {
                "That includes the zone where the shock began. Leave it out.": 0.875,
                "That is the first month alone. Add up all twelve.": 0.4,
                "The effect of zone q on the others is in column q of B, and not in row q.": 0,
            },
        ),
        Example(
            _arrays(A=[[0, 1], [0, 1]], B=[[0, 1], [0, 1]], k=1, q=1),
            12,
            {
                "That includes the other categories. Keep only row k.": 24,
                "That is one month too few. Add up months 1 to 12.": 11,
            },
        ),
    ),
    "slopes": Task(
        "The neighbours' means are y @ W.T. Regress y[1:] on the month before, with no intercept.",
        Example(
            _arrays(
                y=[[1, 0, 0], [0.5, 0.1, 0], [0.27, 0.1, 0.02]],
                W=[[0, 1, 0], [0.5, 0, 0.5], [0, 1, 0]],
            ),
            [0.5, 0.2],
            {"Return the slope on the zone's own past first.": [0.2, 0.5]},
        ),
        Example(_arrays(y=[[1, 0], [0.3, -0.1], [0.1, -0.06]], W=[[0, 1], [1, 0]]), [0.3, -0.1]),
    ),
    "shares": Task(
        "Turn Sigma into correlations, square them, and scale each row to sum to one.",
        Example(
            _arrays(Sigma=[[4, 1, 0], [1, 1, 0.5], [0, 0.5, 1]]),
            [[0.8, 0.2, 0], [1 / 6, 2 / 3, 1 / 6], [0, 0.2, 0.8]],
            {
                "It is the rows that should sum to one, and not the columns.": [
                    [0.8, 1 / 6, 0],
                    [0.2, 2 / 3, 0.2],
                    [0, 1 / 6, 0.8],
                ]
            },
        ),
        Example(_arrays(Sigma=[[1, -1], [-1, 4]]), [[0.8, 0.2], [0.2, 0.8]]),
    ),
    "flags": Task(
        "Set the i-th smallest of m p-values against rate * i / m. If none passes, flag none.",
        Example(
            _arrays(p=[0.045, 0.001, 0.9, 0.028, 0.025], rate=0.05),
            [False, True, False, True, True],
            {
                "The threshold for a p-value depends on its rank.": [1, 1, 0, 1, 1],
                "Do not stop at the first that fails. A later one may pass.": [0, 1, 0, 0, 0],
                "Find the last p-value that passes, and flag all smaller ones.": [0, 1, 0, 1, 0],
                "Return the flags in the order of p, and not in sorted order.": [1, 1, 1, 0, 0],
            },
        ),
        Example(_arrays(p=[0.2, 0.6, 0.02], rate=0.03), [False, False, False]),
    ),
}
