"""How many cores there are, and how a process of our own uses them."""

import atexit
import ctypes
import gc
import os
import sys

ONE_THREAD = "DIFFCAP_ONE_THREAD"
"""An environment variable, set in a batch's worker processes, of which there is one a core."""
OWN_PROCESS = "DIFFCAP_OWN_PROCESS"
"""Another, set by the command for itself and its workers, where no user's code shares JAX."""
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_MALLOC_BYTES = {_M_TRIM_THRESHOLD: 2**25, _M_MMAP_THRESHOLD: 2**23}
"""Below these, glibc keeps what is freed."""


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def collect_garbage_rarely() -> None:
    """Importing JAX and Matplotlib makes millions of objects, none of them garbage."""
    gc.set_threshold(100_000, 10, 10)
    atexit.register(gc.freeze)


def keep_freed_memory() -> None:
    """A fit frees many arrays. To fetch their memory afresh would add up to a tenth to its time."""
    if sys.platform == "linux" and (set_option := getattr(ctypes.CDLL(None), "mallopt", None)):
        for option, size in _MALLOC_BYTES.items():
            set_option(option, size)
