"""Run tasks on a Dask cluster. Its workers need this same lrmar, but no data and no shared disk."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

import numpy as np

from lrmar.errors import DataWarning, InputError
from lrmar.jobs.cache import release
from lrmar.model.parallel import alone, one_thread

CONNECT_SECONDS = 10
# An array of this many bytes is sent once, however many tasks use it.
SHARED_BYTES = 10_000


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """Yield a client, given a scheduler's address, a cluster, or a client, which is left open."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            'A scheduler needs Dask. In a clone of lrmar, run: pip install ".[cluster]"'
        ) from error
    if isinstance(scheduler, Client):
        yield scheduler
        return
    # Given nothing, Dask would start a cluster of its own.
    if not scheduler:
        raise InputError("scheduler is empty. Give an address such as tcp://127.0.0.1:8786.")
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler!r} ({error}). Start one with "
            "`dask scheduler`, and give the address that it prints."
        ) from error
    with client:
        yield client


def _work(expected: str, function: Callable[..., Any], *arguments: Any) -> Any:
    if release() != expected:
        raise InputError(
            f"A worker has lrmar {release()}, and this is {expected}. Install the same on both."
        )
    one_thread()  # for good, or a task that ends would lift the limit for others in its process
    return alone(function, *arguments)


def on_cluster(function: Callable[..., Any], tasks: Sequence[tuple], scheduler: Any) -> Iterator:
    """Yield function(*task) as each ends. Dask repeats the tasks of a worker that is lost."""
    with connected(scheduler) as client:
        from distributed import KilledWorker, as_completed

        if not client.nthreads():
            message = "The cluster has no workers yet. Waiting for `dask worker` to join it."
            warnings.warn(message, DataWarning, stacklevel=2)
        shared: dict[int, Any] = {}

        def sent(value: Any) -> Any:
            if not isinstance(value, np.ndarray) or value.nbytes < SHARED_BYTES:
                return value
            # As a task it can be made again. Scattered data would die with their worker.
            if id(value) not in shared:
                shared[id(value)] = client.submit(np.asarray, value, pure=False)
            return shared[id(value)]

        futures = [
            client.submit(_work, release(), function, *map(sent, task), pure=False)
            for task in tasks
        ]
        try:
            for future in as_completed(futures, loop=client.loop):
                yield future.result()
                future.release()
        except (KilledWorker, CancelledError, OSError) as error:
            raise ConnectionError(
                f"The cluster failed ({error}). Run the same again to resume from the cache."
            ) from error
        finally:
            for future in (*futures, *shared.values()):
                future.release()
