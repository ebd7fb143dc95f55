"""How many cores there are, and how a process of our own uses them."""

import atexit
import gc
import os

ONE_THREAD = "DIFFCAP_ONE_THREAD"
"""An environment variable, set in a batch's worker processes, of which there is one a core."""
OWN_PROCESS = "DIFFCAP_OWN_PROCESS"
"""Another, set by the command for itself and its workers, where no user's code shares JAX."""


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def collect_garbage_rarely() -> None:
    """Importing JAX and Matplotlib makes millions of objects, none of them garbage."""
    gc.set_threshold(100_000, 10, 10)
    atexit.register(gc.freeze)
