"""Processes to work on: this machine's own, or a Dask cluster's."""

import contextlib
import importlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from typing import Any

from diffcap_infer import interrupts
from diffcap_infer.cores import ONE_THREAD, collect_garbage_rarely, core_count, keep_freed_memory
from diffcap_infer.messages import InputError, Setting, remedy

_CONNECT_S = 10
_JOBS_A_PROCESS = 6
"""Fewer jobs do not repay the start of a process."""
_MOST_ON_WINDOWS = 61
"""Python refuses a larger pool there."""


@contextlib.contextmanager
def _processes(count: int, prepare: Callable[[], None]) -> Iterator[Executor | None]:
    """A pool whose processes start at once, and `prepare` while the caller is still importing."""
    if not count or core_count() < 2 or multiprocessing.current_process().daemon:
        yield None
        return
    if sys.platform == "win32":
        count = min(count, _MOST_ON_WINDOWS)
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _become_worker)
    try:
        with interrupts.hidden_from_new_processes():
            for _ in range(count):
                pool.submit(prepare)
        yield pool
    except BaseException:
        pool.shutdown(wait=False, cancel_futures=True)
        raise
    pool.shutdown(wait=False)


def spare_process(wanted: bool) -> contextlib.AbstractContextManager[Executor | None]:
    """A process to draw the report. Like `cluster`, it is not for library calls."""
    return _processes(int(wanted), _prepare_to_draw)


def _prepare_to_draw() -> None:
    from diffcap_infer.report.html import prepare

    prepare()


def _prepare_to_fit() -> None:
    importlib.import_module("diffcap_infer.pipeline.batch")


def _become_worker() -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""
    os.environ[ONE_THREAD] = "1"
    collect_garbage_rarely()
    keep_freed_memory()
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
        with _processes(count if count > 1 else 0, _prepare_to_fit) as pool:
            yield pool
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "this needs Dask.",
            remedy("Install it with: pip install 'dask[distributed]'"),
            code="no_dask",
            field=Setting("scheduler"),
        ) from None
    try:
        client = Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {scheduler!r} ({error}).",
            remedy("Start one with `dask scheduler`, or leave the option out to run here."),
            code="no_scheduler",
            field=Setting("scheduler"),
        ) from None
    with client:
        yield client.get_executor(pure=False)
