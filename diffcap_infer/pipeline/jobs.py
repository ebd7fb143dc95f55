"""Many independent jobs: on this machine's cores, or on any executor, such as a Dask cluster."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from itertools import islice
from typing import Any, TypeVar

from diffcap_infer.messages import InputError, remedy

T = TypeVar("T")

_IN_FLIGHT = 256
"""So many jobs keep a large cluster busy, without holding a whole screen's results in memory."""
_LOCAL_JOBS = 2
"""A fit already runs its chains on every core. A second one fills the gaps between them."""
_RUN_AGAIN = remedy(
    "Run the same command again: with a result folder, it goes on from the fits that are finished."
)


def as_finished(
    function: Callable[..., T], jobs: Iterable[tuple[Any, ...]], executor: Executor | None = None
) -> Iterator[tuple[int, "Future[T]"]]:
    """Each job's index and finished future. Leaving early cancels the jobs not yet started."""
    pool = executor or ThreadPoolExecutor(_LOCAL_JOBS)
    waiting = enumerate(jobs)
    running: dict[Future[T], int] = {}
    try:
        while True:
            for index, arguments in islice(waiting, _IN_FLIGHT - len(running)):
                running[_submitted(pool, function, arguments)] = index
            if not running:
                break
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                if isinstance(future.exception(), BrokenExecutor):
                    future.result()
                yield running.pop(future), future
    except BrokenExecutor as error:
        cause = "A worker process died, perhaps for lack of memory."
        raise InputError(cause, _RUN_AGAIN, code="worker_died") from error
    except CancelledError as error:
        cause = "The cluster dropped its jobs, as it does when its scheduler stops or is cut off."
        raise InputError(cause, _RUN_AGAIN, code="scheduler_lost") from error
    finally:
        for future in running:
            future.cancel()
        if executor is None:
            pool.shutdown(wait=False)


def _submitted(
    pool: Executor, function: Callable[..., T], arguments: tuple[Any, ...]
) -> "Future[T]":
    try:
        return pool.submit(function, *arguments)
    except Exception as error:
        # Dask is optional, so its error for a client without a scheduler is known by name.
        if type(error).__name__ == "ClosedClientError":
            raise CancelledError from error
        raise


@contextlib.contextmanager
def meanwhile(executor: Executor | None, job: Callable[[], None]) -> Iterator[None]:
    """Run `job` there during the block; or here after it, if there is no living executor."""
    future = None
    with contextlib.suppress(BrokenExecutor):
        future = executor.submit(job) if executor else None
    try:
        yield
    finally:
        wait([future] if future else [])
    if future is None or isinstance(future.exception(), BrokenExecutor):
        job()
    else:
        future.result()
