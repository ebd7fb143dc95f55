"""Ctrl-C, which must be neither lost nor heard by the wrong process."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any

_heard = threading.Event()


@contextlib.contextmanager
def remembering() -> Iterator[None]:
    """Note any Ctrl-C in the block, for `stop_if_interrupted`.

    Python drops a KeyboardInterrupt that lands in a finaliser, of which h5py and JAX run many, and
    compiled libraries may turn one into another error. A program's own handler is left alone.
    """
    if not _in_main_thread() or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, _hear)
    try:
        yield
    except Exception:
        stop_if_interrupted()
        raise
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        _heard.clear()


def stop_if_interrupted() -> None:
    """Call this before a step that cannot be undone."""
    if _heard.is_set() and _in_main_thread():
        raise KeyboardInterrupt


@contextlib.contextmanager
def hidden_from_new_processes() -> Iterator[None]:
    """Processes that start in the block never hear Ctrl-C, even before they can choose to."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _hear(*_: Any) -> None:
    _heard.set()
    raise KeyboardInterrupt


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
