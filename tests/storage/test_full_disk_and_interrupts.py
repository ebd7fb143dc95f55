"""A save that the disk or the user cuts short leaves the earlier result, and nothing else."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
from curves import ROOT

import diffcap_infer as dc
from diffcap_infer import interrupts, runtime
from diffcap_infer.model.mechanisms.capture_limits import critical_sites
from diffcap_infer.storage import staging
from diffcap_infer.storage.checkpoints import CheckpointFolder
from diffcap_infer.storage.new_files import write_new

STORED = ROOT / "tests" / "formats" / "2"
limits_file_size = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits")


@contextlib.contextmanager
def full_disk():
    """No file can grow beyond a kilobyte."""
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1024, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@limits_file_size
def test_a_full_disk_exits_2_with_one_line(tmp_path):
    """In a process of its own, since HDF5 crashes one in which its writes fail."""
    script = """import resource, diffcap_infer.storage.netcdf, diffcap_infer.report.html
from diffcap_infer.cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
main()"""
    stored = shutil.copytree(STORED, tmp_path / "stored")
    (stored / staging.MANIFEST).write_text("\n".join(os.listdir(STORED)))
    arguments = "report", stored, "--protein", dc.load(stored).proteins[0]
    done = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True)
    (line,) = done.stderr.decode().splitlines()
    assert done.returncode == 2 and "Free some space" in line
    assert os.listdir(tmp_path) == ["stored"]


@limits_file_size
def test_a_full_disk_keeps_no_half_of_a_table_a_checkpoint_or_a_program(tmp_path, monkeypatch):
    analysis = dc.load(STORED)._analysis
    checkpoints = CheckpointFolder(tmp_path / "out", proteins=1)
    monkeypatch.setenv("DIFFCAP_CACHE_DIR", str(tmp_path))
    with full_disk():
        with pytest.raises(dc.InputError, match="Cannot write"):
            write_new({tmp_path / "synthetic.csv": b"1,2\n" * 1000})
        assert checkpoints.put(None, analysis.options, analysis) is analysis
        runtime.compiled(critical_sites.__wrapped__)(np.ones(5))
    assert os.listdir(tmp_path) == []


def save(path, text, meanwhile=lambda: None):
    with staging.replacing(path) as folder:
        meanwhile()
        (folder / "summary.csv").write_text(text)


def swallow_ctrl_c():
    """As Python does when it lands in a finaliser."""
    with contextlib.suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


def turn_ctrl_c_into_an_error():
    swallow_ctrl_c()
    raise SystemError("returned a result with an exception set")


@pytest.fixture
def earlier(tmp_path):
    """A saved result, in a process that hears Ctrl-C, as one in the background does not."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    save(tmp_path / "out", "earlier")
    yield tmp_path / "out"
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("lose", [swallow_ctrl_c, turn_ctrl_c_into_an_error])
def test_a_ctrl_c_that_a_library_loses_still_stops_the_save(earlier, lose):
    with pytest.raises(KeyboardInterrupt):
        save(earlier, "new", lose)
    assert (earlier / "summary.csv").read_text() == "earlier"
    assert os.listdir(earlier.parent) == ["out"]
    save(earlier, "again")
    assert (earlier / "summary.csv").read_text() == "again"


def test_a_command_that_has_heard_ctrl_c_starts_no_save(earlier):
    with pytest.raises(KeyboardInterrupt), interrupts.remembering():
        swallow_ctrl_c()
        save(earlier, "new", pytest.fail)


def test_a_programs_own_handler_stays_in_charge(earlier):
    heard = []
    signal.signal(signal.SIGINT, lambda *_: heard.append(True))
    save(earlier, "new", lambda: signal.raise_signal(signal.SIGINT))
    assert heard and (earlier / "summary.csv").read_text() == "new"
