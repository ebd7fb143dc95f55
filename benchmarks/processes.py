"""Timing whole processes."""

import contextlib
import os
import statistics
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import NamedTuple

import psutil

DIFFCAP = (sys.executable, "-m", "diffcap_infer")


class Cost(NamedTuple):
    seconds: float
    peak_mb: float


def _watch(pid: int, ended: threading.Event, megabytes: list[float]) -> None:
    """Twice a second, the memory of a process and its workers, with shared pages counted once."""
    while not ended.wait(0.5):
        with contextlib.suppress(psutil.Error):
            parent = psutil.Process(pid)
            sizes = [each.memory_full_info() for each in (parent, *parent.children(recursive=True))]
            megabytes.append(sum(getattr(size, "pss", size.rss) for size in sizes) / 2**20)


def run(folder: Path, *command: object, repeats: int = 1, status: int = 0) -> Cost:
    """The median wall time and the largest memory of `command`, with its cache in `folder`."""
    environment = os.environ | {"DIFFCAP_CACHE_DIR": str(folder / "cache")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    seconds, peaks = [], list[float]()
    for _ in range(repeats):
        with (folder / "log").open("w") as log:
            start = time.perf_counter()
            child = subprocess.Popen(
                list(map(str, command)), cwd=folder, env=environment, stdout=log, stderr=log
            )
            ended = threading.Event()
            threading.Thread(target=_watch, args=(child.pid, ended, peaks), daemon=True).start()
            _, code, usage = os.wait4(child.pid, 0)
            seconds.append(time.perf_counter() - start)
            ended.set()
        child.returncode = os.waitstatus_to_exitcode(code)
        if child.returncode != status:
            raise RuntimeError(f"{command} failed:\n{(folder / 'log').read_text()[-2000:]}")
        peaks.append(usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
    return Cost(round(statistics.median(seconds), 2), round(max(peaks)))
