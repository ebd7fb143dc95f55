"""Keeps one worker process alive, and hands it the fits in turn."""

import contextlib
import multiprocessing
import threading
from collections import deque
from typing import Any

from diffcap_infer.app.fits import StoredFit, Topic
from diffcap_infer.app.worker import DONE, READY, work
from diffcap_infer.messages import Finished

_STARTING = "Starting up", 0.0


class Supervisor:
    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._waiting: deque[StoredFit] = deque()
        self._current: StoredFit | None = None
        self._progress = _STARTING
        self._finished: list[str] = []
        self._process: Any = None
        self._pipe: Any = None
        self._news = ""
        self._asked: set[Topic] = set()
        self._lost: set[Topic] = set()

    def start(self) -> None:
        """Start a worker if there is none, and give it the next fit if it is free."""
        with self._lock:
            if self._process is None:
                context = multiprocessing.get_context("spawn")
                self._pipe, theirs = context.Pipe()
                self._process = context.Process(target=work, args=[theirs])
                self._process.start()
                theirs.close()
                ours = self._process, self._pipe
                threading.Thread(target=self._listen, args=ours, daemon=True).start()
            if self._current is None and self._waiting:
                self._current, self._progress = self._waiting.popleft(), _STARTING
                self._finished = []
                # If the worker has just died, its listener reports that.
                with contextlib.suppress(OSError):
                    self._pipe.send(self._current)

    def stop(self) -> None:
        with self._lock:
            process, self._process, self._current = self._process, None, None
            self._asked = set()
            if process:
                process.kill()
                process.join()

    def submit(self, fit: StoredFit) -> None:
        with self._lock:
            self._waiting.append(fit)
            self.start()

    def advise(self, topic: Topic) -> bool:
        """Whether the advice is on its way. If it may have killed a worker, once it is not."""
        with self._lock:
            if topic in self._lost:
                self._lost.remove(topic)
                return False
            if topic not in self._asked:
                self.start()
                self._asked.add(topic)
                with contextlib.suppress(OSError):
                    self._pipe.send(topic)
            return True

    def cancel(self, fit: StoredFit) -> None:
        """Compiled code cannot be interrupted, so a running fit goes with its worker."""
        with self._lock:
            if fit == self._current:
                self.stop()
            elif fit in self._waiting:
                self._waiting.remove(fit)
            else:
                return
            fit.end("cancelled")
            self.start()

    def progress(self, fit: StoredFit) -> tuple[str, float] | None:
        """The stage of this fit and the share of that done, or None if it is over."""
        with self._lock:
            if fit in self._waiting:
                return "Waiting for the fit before it", 0.0
            return self._progress if fit == self._current else None

    def finished(self, fit: StoredFit) -> list[str]:
        """The answers that this fit has so far, while it runs."""
        with self._lock:
            return list(self._finished) if fit == self._current else []

    def take_news(self) -> str:
        with self._lock:
            news, self._news = self._news, ""
            return news

    def _listen(self, process: Any, pipe: Any) -> None:
        was_ready = False
        with pipe, contextlib.suppress(EOFError, OSError):
            while True:
                message = pipe.recv()
                with self._lock:
                    if process is not self._process:
                        return
                    if message == READY:
                        was_ready = True
                    elif message == DONE:
                        self._current = None
                        self.start()
                    elif isinstance(message[0], Finished):
                        self._finished.append(message[0])
                    else:
                        self._progress = message
        with self._lock:
            if process is self._process:
                self._replace(was_ready)

    def _replace(self, was_ready: bool) -> None:
        lost = self._current
        self._lost |= self._asked
        if lost:
            with contextlib.suppress(OSError):
                lost.end("crashed")
        else:
            self._news = "The fitting process stopped unexpectedly. A new one takes its place."
        self.stop()
        # One that dies by itself while starting would do so for ever, so it waits for a fit.
        if was_ready or lost or self._waiting:
            self.start()
