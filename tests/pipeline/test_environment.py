"""What the package takes from the process and the machine, and what it leaves to them."""

import os
import platform
import socket
import subprocess
import sys

from curves import ROOT

from diffcap_infer import program_cache


def python(script, **variables):
    clean = {key: value for key, value in os.environ.items() if not key.startswith("JAX_")}
    command = [sys.executable, "-c", script]
    return subprocess.run(command, env=clean | variables, capture_output=True, text=True)


def test_float64_stays_out_of_child_processes():
    script = """import diffcap_infer.runtime, jax, subprocess, sys
print(jax.config.jax_enable_x64, flush=True)
subprocess.run([sys.executable, "-c", "import jax; print(jax.config.jax_enable_x64)"])"""
    assert python(script).stdout.split() == ["True", "False"]


def test_platforms_without_the_processor_are_refused_with_a_remedy():
    script = "from diffcap_infer.runtime import compiled; compiled(abs)(1.0)"
    last = python(script, JAX_PLATFORMS="cuda").stderr.splitlines()[-1]
    assert "InputError: JAX_PLATFORMS is 'cuda'" in last and "'cuda,cpu'" in last


def test_off_linux_the_cache_follows_the_processor_and_not_the_host(monkeypatch):
    def no_cpuinfo(path):
        raise FileNotFoundError(path)

    def key(host, processor):
        monkeypatch.setattr(platform, "node", lambda: host)
        monkeypatch.setattr(socket, "gethostname", lambda: host)
        monkeypatch.setattr(platform, "processor", lambda: processor)
        return program_cache._fingerprint.__wrapped__("model")

    monkeypatch.setattr(program_cache, "open", no_cpuinfo, raising=False)
    assert key("at-home", "arm") == key("on-campus", "arm") != key("at-home", "i386")


def test_a_likelihood_after_importing_arviz_leaves_numpyro_whole():
    script = f"""import arviz, diffcap_infer as dc
dc.load({str(ROOT / "tests" / "formats" / "1")!r}).to_arviz()
import numpyro
numpyro.factor("x", 0.0)"""
    assert python(script).returncode == 0
