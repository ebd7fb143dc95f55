"""The process that fits. It lives long, so that JAX and the compiled programs load only once."""

import contextlib
import gc
import importlib
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from pathlib import Path
from queue import LifoQueue, Queue
from typing import Any

from diffcap_infer.app.controls import as_control, in_page_words, unforeseen
from diffcap_infer.app.fits import RESULT, StoredFit, Topic
from diffcap_infer.app.recipe import Recipe
from diffcap_infer.bundled import bundled_folder
from diffcap_infer.cores import keep_freed_memory
from diffcap_infer.messages import InputError, Progress
from diffcap_infer.pipeline.intake import EVERY_OTHER
from diffcap_infer.pipeline.workers import cluster

READY, DONE = "ready", "done"
"""Any other message is a stage with its share."""


class _Needed(Exception):
    """Work has come in during the warm-up."""


def work(pipe: Any) -> None:
    """Fit each fit that comes down the pipe, and advise on each topic."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the server hears Ctrl+C too, and ends us
    keep_freed_memory()
    if cache := os.environ.get("DIFFCAP_CACHE_DIR"):
        os.environ["DIFFCAP_CACHE_DIR"] = os.path.abspath(cache)
    fits, topics = Queue[StoredFit](), LifoQueue[Topic]()
    sending, busy = threading.Lock(), threading.Lock()
    busy.acquire()
    threading.Thread(target=_receive, args=[pipe, fits, topics], daemon=True).start()
    # Advice takes seconds, which the next fit must not have to wait for.
    threading.Thread(target=_advise, args=[topics, busy], daemon=True).start()

    def progress(stage: str, share: float) -> None:
        with sending:
            pipe.send((stage, share))

    _warm_up(lambda: not (fits.empty() and topics.empty()))
    pipe.send(READY)
    while True:
        if fits.empty():
            busy.release()
            fit = fits.get()
            busy.acquire()
        else:
            fit = fits.get()
        try:
            # From here, the report names the inputs just as the command does.
            with contextlib.chdir(fit.folder):
                gist = _fit(fit, progress)
            fit.end("done", gist)
        except Exception as error:
            fit.end("failed", _cause(error))
        with sending:
            pipe.send(DONE)
        gc.collect()


def _receive(pipe: Any, fits: Queue[StoredFit], topics: Queue[Topic]) -> None:
    with contextlib.suppress(EOFError, OSError):
        while True:
            job = pipe.recv()
            (topics if isinstance(job, Topic) else fits).put(job)
    os._exit(0)  # the server is gone


def _warm_up(needed: Callable[[], bool]) -> None:
    def give_way(stage: str = "", share: float = 0.0) -> None:
        if needed():
            raise _Needed

    # Whatever goes wrong here is reported by the first real fit.
    with contextlib.suppress(Exception):
        example = Recipe(["vasp.csv"], {"config": {EVERY_OTHER: "vasp"}})
        example.plan(bundled_folder("data")).answer(give_way)
        for module in "app.answer", "report.gallery", "storage.netcdf", "app.advice":
            give_way()
            importlib.import_module(f"diffcap_infer.{module}")


def _fit(fit: StoredFit, progress: Progress) -> str:
    """Returns the gist."""
    from diffcap_infer.app.answer import answer_of, gist

    plan = fit.recipe.plan(Path(), RESULT)
    with cluster(None, len(plan.proteins)) as executor:
        analysis = plan.answer(progress, executor)
    fit.write("answer", answer_of(analysis))
    for failure in analysis.failures:
        print(failure.traceback, end="", file=sys.stderr)
    return gist(plan.save(analysis, progress, name=as_control))


def _advise(topics: Queue[Topic], busy: threading.Lock) -> None:
    """`busy` is held while a fit runs."""
    while True:
        fit, protein, target = topic = topics.get()
        try:
            # A fit that began now would find these modules half loaded, so it waits for them.
            with busy:
                for module in "pandas", "diffcap_infer.analysis.design":
                    importlib.import_module(module)
                from diffcap_infer.app.advice import advice_on
            advice = advice_on(fit.folder / RESULT, fit.note("answer")["proteins"][protein], target)
        except Exception as error:
            if not fit.has("request"):  # the fit has been deleted
                continue
            advice = {"refusal": _cause(error)}
        with contextlib.suppress(OSError):  # likewise
            fit.write(topic.note, advice)


def _cause(error: Exception) -> str:
    if isinstance(error, InputError):
        return in_page_words(error)
    traceback.print_exception(error)
    return unforeseen(error)
