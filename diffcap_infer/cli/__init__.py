"""The `diffcap` command."""

import io
import os
import sys
from typing import Annotated

import typer

from diffcap_infer import __version__, interrupts
from diffcap_infer.cli import fitting, flags, paper, tools
from diffcap_infer.cli.app import app as _open_app
from diffcap_infer.cli.app import shortcut
from diffcap_infer.cli.streams import say
from diffcap_infer.cores import OWN_PROCESS, collect_garbage_rarely, keep_freed_memory
from diffcap_infer.messages import InputError

_INTERRUPTED = 130

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for _command in (
    _open_app,
    fitting.fit,
    fitting.compare,
    fitting.show,
    paper.figure,
    paper.table,
    tools.predict,
    tools.simulate,
    tools.design,
    tools.report,
    tools.examples,
    shortcut,
):
    app.command(cls=flags.Command)(_command)


@app.callback(invoke_without_command=True)
def _top(version: Annotated[bool, typer.Option("--version", help="Print it.")] = False) -> None:
    """Credible intervals for diffusion-and-capture rates, from velocity against concentration."""
    if version:
        print(f"diffcap-infer {__version__}")
        raise typer.Exit


def main() -> None:
    _set_up_process()
    try:
        with interrupts.remembering():
            # On Windows, Typer would expand wildcards in any argument, and read [ ] as one.
            app(prog_name="diffcap", windows_expand_args=False)
    except InputError as error:
        say(f"Error: {error}")
        sys.exit(fitting.BAD_INPUT)
    except KeyboardInterrupt:
        _exit_interrupted()
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            _exit_interrupted()
        raise


def _set_up_process() -> None:
    """Settings that a command may make for itself and its workers, and a library may not."""
    # Our matrices are tiny, and idle BLAS threads spin on the cores that the chains need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ[OWN_PROCESS] = "1"
    # XLA logs "Very slow compile?" as an error on a busy machine. Its real errors are raised.
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    # After Ctrl-C, multiprocessing's tracker frees our pools' semaphores, and would warn of that.
    filters = os.environ.get("PYTHONWARNINGS"), "ignore:resource_tracker:UserWarning"
    os.environ["PYTHONWARNINGS"] = ",".join(filter(None, filters))
    collect_garbage_rarely()
    keep_freed_memory()
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            # What goes to a file or a pipe is UTF-8 under any locale.
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def _exit_interrupted() -> None:
    say("Interrupted. No result is left half written, and a batch resumes if run again.")
    # A normal exit would wait for the fits that other threads are still running.
    os._exit(_INTERRUPTED)
