"""Run independent tasks on several processes, with one BLAS thread each."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is limited too)
from joblib import Parallel, cpu_count, delayed
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from lrmar.model.spec import whole_number

Result = TypeVar("Result")

_controller = cache(ThreadpoolController)


def one_thread() -> Any:
    """A context with one BLAS thread: quicker on small matrices, and the same sums everywhere."""
    return _controller().limit(limits=1, user_api="blas")


def _call(function: Callable[..., Result], arguments: tuple) -> Result:
    with one_thread():
        return function(*arguments)


def in_parallel(
    function: Callable[..., Result], tasks: Iterable[tuple], workers: int | None
) -> Iterator[Result]:
    """Yield function(*task) for each task, in order. `workers=None` uses every core."""
    workers = cpu_count() if workers is None else whole_number("workers", workers, 1)
    pool = Parallel(workers, return_as="generator", max_nbytes=None)
    return pool(delayed(_call)(function, task) for task in tasks)


def progress_bar(total: int, label: str, unit: str, shown: bool) -> tqdm:
    """A progress bar on standard error."""
    return tqdm(total=total, desc=label, unit=unit, disable=not shown)
