"""Check a student's answer to one of the course's labs, and say what to look at if it is wrong.

Each task asks for a function. It is tried on two small examples, and its results are compared with
the right ones and with those of the usual mistakes.
"""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np

from lrmar.data.toronto import load_toronto
from lrmar.errors import InputError, nearest
from lrmar.study.lab_tasks import TASKS, Example, Task

_CONTEST = "mine"


class _NotYet(Exception):
    """The sentence that tells a student why an answer is not right yet."""


def check(task: str, answer: Callable[..., Any]) -> bool:
    """Try a student's function, and print a sentence that says how it did.

    Args:
        task: The name of the function that the lab asks for.
        answer: The student's function.

    Returns:
        Whether it is right. A wrong answer raises no error, so that the notebook runs on.

    Raises:
        InputError: If no lab has such a task.

    Examples:
        >>> check("p_value", lambda real, placebos: (placebos >= real).mean())
        Not yet. Count the real city too, in the numerator and in the denominator.
        False
    """
    if task != _CONTEST and task not in TASKS:
        guess = nearest(task, [_CONTEST, *TASKS])
        raise InputError(f"No lab has a task {task!r}. Did you mean {guess!r}?")
    try:
        print("Right.", _contest(answer) if task == _CONTEST else _compare(TASKS[task], answer))
    except _NotYet as reason:
        print("Not yet.", reason)
        return False
    return True


def _compare(task: Task, answer: Callable[..., Any]) -> str:
    for example in (task.first, task.second):
        _try(example, task, answer)
    return "Your function gives the expected results on two small examples."


def _try(example: Example, task: Task, answer: Callable[..., Any]) -> None:
    arguments = ", ".join(f"{name} = {_written(x)}" for name, x in example.arguments.items())
    given = _result(answer, *example.arguments.values(), case=f"with {arguments}")

    def equals(value: Any) -> bool:
        return given.shape == np.shape(value) and np.allclose(given, value, task.tolerance, 1e-6)

    if equals(example.right):
        return
    for explanation, mistake in example.mistakes.items():
        if equals(mistake):
            raise _NotYet(explanation)
    raise _NotYet(
        f"{task.hint}\nWith {arguments},\n"
        f"your function gives {_written(given)}, and it should give {_written(example.right)}."
    )


def _contest(answer: Callable[..., Any]) -> str:
    """Forecast each month of 2019 in Toronto, and compare with the mean of the 12 before it."""
    logs = np.log1p(load_toronto().sel(time=slice(None, "2019")).values)
    errors = []
    for month in range(len(logs) - 12, len(logs)):
        forecast = _result(answer, logs[:month], 1, case=f"with {month} months of the past")
        if forecast.shape != (shape := (1, *logs.shape[1:])):
            raise _NotYet(f"A forecast of one month has the shape {shape}, not {forecast.shape}.")
        benchmark = logs[month - 12 : month].mean(axis=0)
        errors.append([forecast[0] - logs[month], benchmark - logs[month]])
    yours, to_beat = np.sqrt(np.mean(np.square(errors), axis=(0, 2, 3))).round(4)
    scores = f"Your RMSE in 2019 is {yours:.4f}, and that of the 12-month mean is {to_beat:.4f}."
    if not yours < to_beat:
        raise _NotYet(f"{scores} One zone is noisy: what can the other zones tell you about it?")
    return scores


def _result(answer: Callable[..., Any], *arguments: Any, case: str) -> np.ndarray:
    """Call a student's function on copies of the arguments, and return its numbers."""
    try:
        result = answer(*deepcopy(arguments))
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise _NotYet(f"When it was called {case},\nyour function stopped. {cause}") from error
    if result is None or result is ...:
        raise _NotYet("Your function returns nothing. Write it, run its cell, and check again.")
    try:
        numbers = np.asarray(result)
        return numbers if numbers.dtype == bool else numbers.astype(float)
    except (TypeError, ValueError) as error:
        raise _NotYet(f"Return numbers, and not a {type(result).__name__}.") from error


def _written(value: Any) -> str:
    array = np.asarray(value)
    return str((array.round(4) if array.dtype == float else array).tolist())
