"""Use the machine's cores: processes for independent tasks, threads for work on shared arrays.

Everything runs with one BLAS thread, which is quicker on small matrices and sums alike everywhere.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

import numpy as np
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
# Random work on more numbers than this is cut into pieces, each with its own random stream.
PIECE_NUMBERS = 1_000_000

# On Linux, freed memory goes back to the system unless a larger block has been freed before, and
# fetching it again for every batch can take as long as the arithmetic. So free one large block.
np.empty(30_000_000, np.uint8)

_controller = cache(ThreadpoolController)
_in_task = ContextVar("in_task", default=False)


def one_thread() -> Any:
    """Limit BLAS to one thread; as a context, until it ends."""
    return _controller().limit(limits=1, user_api="blas")


def cores(workers: int | None) -> int:
    """Return how many workers to use: one for each core, unless a number is given."""
    return cpu_count() if workers is None else whole_number("workers", workers, 1)


def alone(function: Callable[..., Result], *arguments: Any) -> Result:
    """Call a function as one task among many, which therefore starts no threads of its own."""
    token = _in_task.set(True)
    try:
        with one_thread():
            return function(*arguments)
    finally:
        _in_task.reset(token)


def in_parallel(
    function: Callable[..., Result],
    tasks: Iterable[tuple],
    workers: int | None,
    ordered: bool = True,
) -> Iterator[Result]:
    """Yield function(*task) for each task, from several processes."""
    order = "generator" if ordered else "generator_unordered"
    pool = Parallel(cores(workers), return_as=order, max_nbytes=None)
    return pool(delayed(alone)(function, *task) for task in tasks)


def in_threads(function: Callable[[Any], Result], items: Iterable[Any]) -> Iterator[Result]:
    """Yield function(item) for each item, in order, with only a few results waiting at a time."""
    threads = min(cpu_count(), MAX_THREADS)
    with one_thread():
        if threads == 1 or _in_task.get():
            yield from map(function, items)
            return
        waiting: deque[Future[Result]] = deque()
        with ThreadPoolExecutor(threads) as pool:
            for item in items:
                waiting.append(pool.submit(function, item))
                if len(waiting) > threads:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()


def batches(n: int, numbers: int) -> list[slice]:
    """Split n draws into small batches, given how many numbers each draw needs."""
    step = max(BATCH_NUMBERS // numbers, 1)
    return [slice(first, first + step) for first in range(0, n, step)]


def in_pieces(
    work: Callable[[slice, np.random.Generator], None],
    n: int,
    numbers: int,
    rng: np.random.Generator,
) -> None:
    """Call work(rows, stream) on pieces of n rows, each of so many numbers, in threads.

    The pieces and their random streams do not depend on the number of threads.
    """
    step = max(PIECE_NUMBERS // numbers, 1)
    pieces = [slice(first, min(first + step, n)) for first in range(0, n, step)]
    if len(pieces) == 1:
        work(pieces[0], rng)
    else:
        list(in_threads(lambda x: work(*x), zip(pieces, rng.spawn(len(pieces)), strict=True)))


def progress_bar(total: int, label: str, unit: str, shown: bool, done: int = 0) -> tqdm:
    """A progress bar on standard error."""
    return tqdm(total=total, desc=label, unit=unit, disable=not shown, initial=done)
