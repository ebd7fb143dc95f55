"""The process that fits. It lives long, so that JAX and the compiled programs load only once."""

import contextlib
import gc
import importlib
import os
import signal
import threading
import traceback
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from diffcap_infer.app.fits import RESULT, StoredFit
from diffcap_infer.app.recipe import Recipe
from diffcap_infer.app.wording import only_file, unforeseen
from diffcap_infer.bundled import bundled_folder
from diffcap_infer.messages import InputError, Progress
from diffcap_infer.pipeline.intake import EVERY_OTHER
from diffcap_infer.pipeline.jobs import cluster

READY, DONE = "ready", "done"
"""Any other message is a stage with its share."""


class _Needed(Exception):
    """A fit has come in during the warm-up."""


def work(pipe: Any) -> None:
    """Fit each folder that comes down the pipe."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the server hears Ctrl+C too, and ends us
    if cache := os.environ.get("DIFFCAP_CACHE_DIR"):
        os.environ["DIFFCAP_CACHE_DIR"] = os.path.abspath(cache)
    folders: SimpleQueue[Path] = SimpleQueue()
    threading.Thread(target=_receive, args=[pipe, folders], daemon=True).start()
    sending = threading.Lock()

    def progress(stage: str, share: float) -> None:
        with sending:
            pipe.send((stage, share))

    _warm_up(folders)
    pipe.send(READY)
    while True:
        fit = StoredFit(folders.get())
        try:
            # From here, the report names the inputs just as the command does.
            with contextlib.chdir(fit.folder):
                fit.end("done", _fit(fit, progress))
        except InputError as error:
            fit.end("failed", str(error))
        except Exception as error:
            traceback.print_exc()
            fit.end("failed", unforeseen(error))
        gc.collect()
        pipe.send(DONE)


def _receive(pipe: Any, folders: "SimpleQueue[Path]") -> None:
    with contextlib.suppress(EOFError, OSError):
        while True:
            folders.put(pipe.recv())
    os._exit(0)  # the server is gone


def _warm_up(folders: "SimpleQueue[Path]") -> None:
    def give_way(stage: str = "", share: float = 0.0) -> None:
        if not folders.empty():
            raise _Needed

    # Whatever goes wrong here is reported by the first real fit.
    with contextlib.suppress(Exception):
        example = Recipe(["vasp.csv"], {"config": {EVERY_OTHER: "vasp"}})
        example.plan(bundled_folder("data")).run(give_way)
        for module in "app.answer", "report.gallery", "storage.netcdf":
            give_way()
            importlib.import_module(f"diffcap_infer.{module}")


def _fit(fit: StoredFit, progress: Progress) -> str:
    """Returns the gist."""
    from diffcap_infer.app.answer import answer_of, gist, next_steps

    plan = fit.recipe.plan(Path(), RESULT)
    with cluster(None, len(plan.subjects)) as executor:
        analysis = plan.answer(progress, executor)
    fit.write("answer", answer_of(analysis, only_file(fit.recipe.data)))
    analysis = plan.save(analysis, progress)
    fit.write("saved", True)
    progress("Working out what to measure next", 0.0)
    fit.write("next", next_steps(analysis))
    return gist(analysis)
