"""Many independent jobs: on this machine's cores, or on any executor, such as a Dask cluster."""

import contextlib
import importlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from itertools import islice
from typing import Any, TypeVar

from diffcap_infer.cores import ONE_THREAD, collect_garbage_rarely, core_count
from diffcap_infer.messages import InputError

T = TypeVar("T")

_IN_FLIGHT = 256
_CONNECT_S = 10
# A fit already runs its chains on every core; a second one fills the gaps between them.
_LOCAL_JOBS = 2
_JOBS_A_PROCESS = 6
"""Fewer do not repay its start."""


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
                running[pool.submit(function, *arguments)] = index
            if not running:
                break
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                if isinstance(future.exception(), BrokenExecutor):
                    future.result()
                yield running.pop(future), future
    except BrokenExecutor as error:
        raise InputError(
            "A worker process died, perhaps for lack of memory. Run the same command again: "
            "with a result folder, it goes on from the curves that are finished."
        ) from error
    finally:
        for future in running:
            future.cancel()
        if executor is None:
            pool.shutdown(wait=False)


@contextlib.contextmanager
def _processes(count: int, prepare: Callable[[], None]) -> Iterator[Executor | None]:
    """They start at once, and `prepare` while the caller is still importing."""
    if not count or core_count() < 2 or multiprocessing.current_process().daemon:
        yield None
        return
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _become_worker)
    try:
        for _ in range(count):
            pool.submit(prepare)
        yield pool
    except BaseException:
        pool.shutdown(wait=False, cancel_futures=True)
        raise
    pool.shutdown(wait=False)


def spare_process(wanted: bool) -> contextlib.AbstractContextManager[Executor | None]:
    """One to draw the report. As `cluster`, it is not for library calls."""
    return _processes(int(wanted), _prepare_to_draw)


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


def _prepare_to_draw() -> None:
    from diffcap_infer.report.html import prepare

    prepare()


def _prepare_to_fit() -> None:
    importlib.import_module("diffcap_infer.pipeline.batch")


def _become_worker() -> None:
    """It leaves Ctrl-C to its parent, and does not outlive it."""
    os.environ[ONE_THREAD] = "1"
    collect_garbage_rarely()
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def follow(parent: Any) -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=follow, args=[multiprocessing.parent_process()], daemon=True).start()


@contextlib.contextmanager
def cluster(scheduler: str | None, jobs: int = 0) -> Iterator[Executor | None]:
    """The Dask scheduler at this address, or else local processes if `jobs` are many, or None.

    Local processes import the main module again, so a library call must not ask for them.
    """
    if scheduler is None:
        # Half of a cheap fit is Python, which threads cannot share out.
        count = min(core_count(), jobs // _JOBS_A_PROCESS)
        with _processes(count * (count > 1), _prepare_to_fit) as pool:
            yield pool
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
