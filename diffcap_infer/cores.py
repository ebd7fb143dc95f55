"""How many cores there are to use."""

import os

ONE_THREAD = "DIFFCAP_ONE_THREAD"
"""An environment variable, set in a batch's worker processes, of which there is one a core."""


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
