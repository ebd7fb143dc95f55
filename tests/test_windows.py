"""The installed program on Windows, from end to end. `.ci/wine` runs this on Linux."""

import json
import os
import subprocess
import sys
import sysconfig
import time
from pathlib import Path
from types import SimpleNamespace

import filelock
import pandas as pd
import platformdirs
import pytest
from app.visitor import ask
from curves import DATA

import diffcap_infer as dc
from diffcap_infer.app.shortcut import make_shortcut
from diffcap_infer.storage import staging

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")

PATIENCE_S = 900
"""Only so that a hang ends. A busy machine takes many times as long as an idle one."""


def diffcap(*arguments, cwd):
    """What the command prints, once it has succeeded, and none of its workers has failed."""
    command = [Path(sysconfig.get_path("scripts"), "diffcap.exe"), *arguments]
    done = subprocess.run(command, cwd=cwd, capture_output=True, timeout=PATIENCE_S)
    print(done.stderr.decode(errors="replace"))
    assert done.returncode == 0 and b"Traceback" not in done.stderr
    return done.stdout.decode()


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.5)
    return found


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A folder in which the README's command has been run."""
    folder = tmp_path_factory.mktemp("lab") / "Données α [2]"
    folder.mkdir()
    diffcap("examples", cwd=folder)
    assert "K_half" in diffcap("fit", r"data\vasp.csv", "--config", "vasp", cwd=folder)
    return folder


def test_the_readme_command_gives_the_answer_that_linux_does(lab):
    """Its 95% interval there is 5.0 to 13 nM, so an ESS of 400 leaves an error of 1.5%."""
    result = lab / "diffcap-results"
    assert dc.load(result).summary()["median"]["K_half"] == pytest.approx(8.2, rel=4 * 0.015)
    assert "vasp" in (result / "report.html").read_text("utf-8")


def test_a_table_that_is_open_elsewhere_is_named_before_the_fit(lab):
    import _winapi

    share_reading = 1  # all that Excel allows
    table = str(lab / "diffcap-results" / "summary.csv")
    held = _winapi.CreateFile(table, _winapi.GENERIC_READ, share_reading, 0, 3, 0, 0)
    try:
        with pytest.raises(dc.InputError, match=r"summary\.csv is open in another program"):
            staging.check_closed(lab / "diffcap-results")
    finally:
        _winapi.CloseHandle(held)


def test_a_workbook_is_fitted_on_worker_processes(lab):
    """Twelve curves are the fewest that get them. These are VASP's, at other concentrations."""
    vasp = pd.read_csv(DATA / "vasp.csv")
    names = ["WT", "wt", "NUL", "Δ1: a/b?", *(f"synthetic {number}" for number in range(8))]
    factors = {name: place for place, name in enumerate(names, start=1)}
    tables = [
        vasp.assign(protein=name, concentration_nM=factor * vasp.concentration_nM)
        for name, factor in factors.items()
    ]
    pd.concat(tables).to_excel(lab / "synthetic µ.xlsx", index=False)
    cheaply = "--sampler", "importance", "--no-check"
    diffcap("fit", "*.xlsx", "--config", "vasp", *cheaply, "--out", "batch", cwd=lab)
    k_half = dc.load(lab / "batch").summary()["median"]["K_half"].tolist()
    assert dc.load(lab / "batch").proteins == names and k_half[0] < k_half[3] < k_half[-1]
    listed = (lab / "batch" / staging.MANIFEST).read_text("utf-8").splitlines()
    assert len({name.lower() for name in listed}) == len(listed)


def test_the_shortcut_starts_the_app_which_fits_and_quits(tmp_path, monkeypatch):
    browser, opened = tmp_path / "browser.bat", tmp_path / "opened.txt"
    browser.write_text(f'@echo %*> "{opened}"\n')
    monkeypatch.setenv("BROWSER", str(browser))
    monkeypatch.setenv("DIFFCAP_APP_DIR", str(tmp_path / "app"))
    monkeypatch.setattr(platformdirs, "user_desktop_path", lambda: tmp_path)
    os.startfile(make_shortcut())
    address = wait_for(lambda: opened.exists() and opened.read_text().strip())
    app = SimpleNamespace(address=address)
    try:
        assert ask(app, "/static/page.css").status == 200
        ask(app, "/draft/example", b"", name="vasp")
        ask(app, "/fits", b"")
        end = tmp_path / "app" / "fits" / "1" / ".app" / "end.json"
        wait_for(end.exists)
        assert json.loads(end.read_text("utf-8"))["state"] == "done"
        assert "Open the full report" in ask(app, "/fits/1").text
        assert ask(app, "/fits/1/delete", b"").status < 400 and not end.exists()
    finally:
        ask(app, "/quit", b"")
    with filelock.FileLock(tmp_path / "app" / ".lock", timeout=PATIENCE_S):
        assert not (tmp_path / "app" / ".address").exists()
