"""Start `diffcap app` and a headless browser, as the benchmark and the tests both do."""

import contextlib
import os
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from benchmarks.processes import DIFFCAP

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
CHROMIUM = next(filter(None, map(shutil.which, BROWSERS)), None)
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


class App(NamedTuple):
    address: str
    home: Path
    server: psutil.Process

    def url(self, path: str) -> str:
        return self.address.replace("/?", f"{path}?")

    def worker(self) -> psutil.Process:
        (found,) = (c for c in self.server.children() if "spawn_main" in " ".join(c.cmdline()))
        return found


@contextlib.contextmanager
def running_app(home: Path) -> Iterator[App]:
    command = *DIFFCAP, "app", "--port", "0", "--no-browser"
    environment = os.environ | {"DIFFCAP_APP_DIR": str(home)}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout
            yield App(child.stdout.readline().strip(), home, psutil.Process(child.pid))
        finally:
            child.terminate()


@contextlib.contextmanager
def chromium() -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        with contextlib.closing(browser):
            yield browser


def paste(page: Any, text: str) -> None:
    """Through the clipboard, over whatever the box holds."""
    page.context.grant_permissions(["clipboard-write"])
    page.evaluate("text => navigator.clipboard.writeText(text)", text)
    page.focus("#paste")
    page.keyboard.press("ControlOrMeta+A")
    page.keyboard.press("ControlOrMeta+V")


def settle(page: Any) -> None:
    """Wait until the page shows the server's answer to all that has been entered."""
    page.wait_for_selector("body:not([aria-busy])")


def finish(page: Any) -> None:
    """Wait until the fit on the page is over, one way or another."""
    page.wait_for_selector("#page:not([data-watch]) #top", timeout=600_000)
