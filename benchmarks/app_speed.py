"""What users of the app wait for, in headless Chromium, and its memory over many fits."""

import os
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from benchmarks.app_driver import App, chromium, finish, paste, running_app, settle
from diffcap_infer.bundled import bundled_folder

_REPEATS = 5
_SETTLING_FITS = 5
"""The slope of the memory leaves these first ones out."""


class _Run(NamedTuple):
    opened: float
    pastes: list[float]
    answers: list[float]
    reports: list[float]
    megabytes: list[float]


def _time_until(page: Any, selector: str, start: float) -> float:
    page.wait_for_function(
        "selector => document.querySelector(selector)", arg=selector, polling=10, timeout=600_000
    )
    return time.perf_counter() - start


def _time_paste(page: Any) -> float:
    """Over an empty box."""
    page.fill("#paste", "")
    settle(page)
    cells = (bundled_folder("data") / "vasp.csv").read_text("utf-8").replace(",", "\t")
    start = time.perf_counter()
    paste(page, cells)
    return _time_until(page, "#plot", start)


def _time_fit(page: Any, app: App, seed: int) -> tuple[float, float]:
    """From the click to the answer, and to the report."""
    page.goto(app.address)
    page.select_option("#preset", "vasp")
    page.click("#settings summary")
    page.fill("#seed", str(seed))
    settle(page)
    start = time.perf_counter()
    page.click("#fit")
    times = _time_until(page, "#answer", start), _time_until(page, "#report", start)
    finish(page)
    return times


def _visit(browser: Any, home: Path, fits: int) -> _Run:
    with browser.new_page() as page:
        start = time.perf_counter()
        with running_app(home) as app:
            page.goto(app.address)
            opened = _time_until(page, "#paste", start)
            run = _Run(opened, [_time_paste(page) for _ in range(_REPEATS)], [], [], [])
            for seed in range(fits):
                answer, report = _time_fit(page, app, seed)
                run.answers.append(answer)
                run.reports.append(report)
                resident = sum(each.memory_info().rss for each in (app.server, app.worker()))
                run.megabytes.append(resident / 2**20)
    return run


def main(fits: int = 30) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as temporary, chromium() as browser:
        folder = Path(temporary)
        with mock.patch.dict(os.environ, DIFFCAP_CACHE_DIR=str(folder / "cache")):
            os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
            cold = _visit(browser, folder / "cold", 1)
            warm = _visit(browser, folder / "warm", fits)
    memory = warm.megabytes
    settled = memory[_SETTLING_FITS:]
    seconds = {
        "from the command to the open page": warm.opened,
        "first paste to plot, while the worker warms up": warm.pastes[0],
        "paste to plot, median": statistics.median(warm.pastes),
        "first answer, empty cache": cold.answers[0],
        "first answer": warm.answers[0],
        "second answer": warm.answers[1],
        "later answers, median": statistics.median(warm.answers[1:]),
        "later reports, median": statistics.median(warm.reports[1:]),
    }
    return {
        "seconds": {title: round(value, 2) for title, value in seconds.items()},
        "MB of server and worker after each fit": " ".join(f"{each:.0f}" for each in memory),
        "MB a fit": round(float(np.polyfit(range(len(settled)), settled, 1)[0]), 2),
    }
