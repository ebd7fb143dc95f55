"""A progress bar on standard error, where that is a terminal."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from diffcap_infer.messages import Finished, Progress, silent


@contextlib.contextmanager
def progress_bar(say: Callable[[str], None] = lambda answer: None) -> Iterator[Progress]:
    """Each answer that is `Finished` goes to `say`, on a terminal or not."""
    with _bar() as show:
        yield lambda stage, share: say(stage) if isinstance(stage, Finished) else show(stage, share)


@contextlib.contextmanager
def _bar() -> Iterator[Progress]:
    if not (sys.stderr and sys.stderr.isatty()):
        yield silent
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("Starting", total=1.001)
        yield lambda stage, share: bar.update(task, description=stage, completed=share)
