"""The command as a process: its workers, Ctrl-C, and a machine that lacks something."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version

import matplotlib
import pytest
from curves import DATA, diffcap

from diffcap_infer.pipeline import workers


def python(script, **options):
    command = [sys.executable, "-c", script]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
def test_ctrl_c_prints_one_line_even_while_a_worker_starts():
    script = """import os, signal, sys, time
from diffcap_infer import cli
from diffcap_infer.pipeline import workers

@cli.app.command()
def wait():
    with workers.spare_process(True):
        time.sleep(0.1)
        os.killpg(0, signal.SIGINT)
        time.sleep(100)

workers.core_count = lambda: 2
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.argv[1:] = ["wait"]
cli.main()"""
    clean = {key: value for key, value in os.environ.items() if key != "PYTHONWARNINGS"}
    done = python(script, start_new_session=True, env=clean)
    (line,) = done.stderr.strip().splitlines()
    assert done.returncode == 130 and line.startswith("Interrupted.")


def test_xla_is_told_to_keep_its_banners_before_it_loads():
    """A real banner takes two minutes of compiling."""
    script = """import atexit, os, sys
from diffcap_infer.cli import main
atexit.register(lambda: print(os.environ["TF_CPP_MIN_LOG_LEVEL"], "jaxlib" in sys.modules))
sys.argv[1:] = ["--version"]
main()"""
    clean = {key: value for key, value in os.environ.items() if not key.startswith("TF_CPP")}
    assert python(script, env=clean).stdout.splitlines()[-1] == "3 False"


@pytest.mark.parametrize(("platform", "size"), [("win32", 61), ("linux", 128)])
def test_a_pool_is_no_larger_than_windows_allows(platform, size, monkeypatch):
    sizes = []

    def pool(count, *_):
        sizes.append(count)
        return ThreadPoolExecutor(1)

    monkeypatch.setattr(workers, "ProcessPoolExecutor", pool)
    monkeypatch.setattr(workers, "_prepare_to_fit", int)
    monkeypatch.setattr(workers, "core_count", lambda: 128)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        with workers.cluster(None, jobs=10_000):
            assert sizes == [size]


def test_a_log_of_both_streams_has_one_encoding():
    table = "Conc. (µM);speed (nm/s)\n0,5;2\n"
    done = diffcap("show", "-", input=table, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert "Conc. (µM)" in done.stderr


def test_jax_without_the_visual_cpp_runtime_says_where_to_get_it(tmp_path):
    (tmp_path / "jax.py").write_text("raise ImportError('DLL load failed while importing _jax')")
    done = diffcap("fit", DATA / "vasp.csv", cwd=tmp_path)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "Visual C++" in done.stderr and "vc_redist.x64.exe" in done.stderr


@pytest.mark.skipif(not version("arviz").startswith("0."), reason="only ArviZ 0.x writes there")
@pytest.mark.skipif(sys.platform == "win32", reason="HOME means nothing there")
def test_models_are_ranked_where_the_home_folder_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    home = {name: str(tmp_path / "file" / "home") for name in ("HOME", "XDG_CACHE_HOME")}
    home["MPLCONFIGDIR"] = matplotlib.get_cachedir()  # or it would list all fonts again
    script = """import numpy as np
from diffcap_infer.analysis.arviz_bridge import leave_out_weights
weights, _ = leave_out_weights(np.random.default_rng(0).normal(size=(1, 400)))
print(np.exp(weights).sum())"""
    assert float(python(script, env=os.environ | home).stdout) == pytest.approx(1)
