"""Run independent tasks on several processes, with one BLAS thread each."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is limited too)
from joblib import Parallel, cpu_count, delayed
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from lrmar.model.spec import whole_number

Result = TypeVar("Result")

# Work on many draws goes in batches of about this many numbers, which stay in the cache.
BATCH_NUMBERS = 500_000
# Such work is soon limited by memory, not by cores.
MAX_THREADS = 4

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


def batches(n: int, numbers: int) -> list[slice]:
    """Split n draws into small batches, given how many numbers each draw needs."""
    step = max(BATCH_NUMBERS // numbers, 1)
    return [slice(first, first + step) for first in range(0, n, step)]


def in_threads(function: Callable[[Any], Result], items: Iterable[Any]) -> Iterator[Result]:
    """Yield function(item) for each item, in order. For work on large arrays, which is shared."""
    threads = min(cpu_count(), MAX_THREADS)
    waiting: deque[Future[Result]] = deque()
    with one_thread(), ThreadPoolExecutor(threads) as pool:
        for item in items:
            waiting.append(pool.submit(function, item))
            if len(waiting) > threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def progress_bar(total: int, label: str, unit: str, shown: bool) -> tqdm:
    """A progress bar on standard error."""
    return tqdm(total=total, desc=label, unit=unit, disable=not shown)
