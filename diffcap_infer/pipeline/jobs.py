"""Many independent jobs: on this machine's cores, or on any executor, such as a Dask cluster."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

from diffcap_infer.messages import InputError

T = TypeVar("T")

_IN_FLIGHT = 256
_CONNECT_S = 10
# A fit already runs its chains on every core; a second one fills the gaps between them.
_LOCAL_JOBS = 2


def as_finished(
    function: Callable[..., T], jobs: Sequence[tuple[Any, ...]], executor: Executor | None = None
) -> Iterator[tuple[int, "Future[T]"]]:
    """Each job's index and finished future. Leaving early cancels the jobs not yet started."""
    pool = executor or ThreadPoolExecutor(_LOCAL_JOBS)
    waiting = list(enumerate(jobs))[::-1]
    running: dict[Future[T], int] = {}
    try:
        while waiting or running:
            while waiting and len(running) < _IN_FLIGHT:
                index, arguments = waiting.pop()
                running[pool.submit(function, *arguments)] = index
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future
    finally:
        for future in running:
            future.cancel()
        if executor is None:
            pool.shutdown(wait=False)


@contextlib.contextmanager
def cluster(scheduler: str | None) -> Iterator[Executor | None]:
    """The executor of the Dask scheduler at this address, or None without an address."""
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install it with: pip install 'dask[distributed]'"
        ) from None
    try:
        client = Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {scheduler!r} ({error}). Start one with "
            "`dask scheduler`, or leave the option out to run here."
        ) from None
    with client:
        yield client.get_executor(pure=False)
