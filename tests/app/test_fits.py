"""Whole fits in a browser, and what their downloads reproduce."""

import io
import os
import runpy
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from curves import curve, hyperbola

from benchmarks.app_driver import finish, paste, running_app, settle

from .visitor import HOSTILE, VASP, ask, choose_files, enter, press

pytestmark = pytest.mark.slow


def downloaded(page, title):
    with page.expect_download() as download:
        page.click(f"#downloads a:has(b:text-is('{title}'))")
    return io.BytesIO(Path(download.value.path()).read_bytes())


def unpack_and_enter(page, tmp_path, monkeypatch):
    with zipfile.ZipFile(downloaded(page, "Everything")) as everything:
        everything.extractall(tmp_path / "unpacked")
    (folder,) = (tmp_path / "unpacked").iterdir()
    monkeypatch.chdir(folder)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


def assert_same_tables(count):
    ours, again = (
        {p.name: p.read_bytes() for p in Path(f).glob("*.csv")} for f in ("result", "rerun")
    )
    assert len(ours) >= count and again == ours
    shutil.rmtree("rerun")


def test_from_paste_to_report_across_a_reload(page, app, tmp_path, monkeypatch):
    paste(page, VASP)
    page.click('[data-row="3"] circle')
    page.fill("#protein", "VASP")
    enter(page, {"preset": "vasp", "D.value": "0.1", "D.error": "0.02"})
    app.worker().suspend()
    press(page, "#fit")
    page.reload()
    assert page.is_visible("#progress")
    app.worker().resume()
    finish(page)

    summary = pd.read_csv(downloaded(page, "Estimates")).set_index("parameter")
    assert 5 < summary["median"]["K_half"] < 12 and summary.determined_by["D"] == "measurement"
    assert "VASP reaches half of its effect at Khalf = " in page.inner_text("#sentences")
    assert page.input_value("#target") == "capture_fraction"
    assert "Landing on one lattice site, from about" in page.inner_text("#advice")
    page.wait_for_function("() => document.querySelector('#pictures img').naturalWidth > 0")
    with zipfile.ZipFile(downloaded(page, "Figures")) as figures:
        assert {"curve.png", "curve.svg"} <= {Path(name).name for name in figures.namelist()}
    with page.expect_popup() as popup:
        page.click("text=Open the full report")
    assert "13 subunits/s at 2.69 nM (point 3)" in popup.value.inner_text("#warnings")
    assert " --" not in popup.value.inner_text("#warnings")

    unpack_and_enter(page, tmp_path, monkeypatch)
    subprocess.run(page.text_content("#command"), shell=True, check=True)
    assert_same_tables(3)
    assert Path("rerun.py").read_text("utf-8") == page.text_content("#python")
    runpy.run_path("rerun.py")
    assert_same_tables(3)

    here = page.url.partition("?")[0].rpartition("/fits")[2]
    with running_app(app.home) as restarted:
        text = ask(restarted, f"/fits{here}").text
        assert "VASP reaches half of its effect" in text and "Open the full report" in text


def test_a_comparison_with_days_and_hostile_names(page, tmp_path, monkeypatch):
    days = [
        curve(hyperbola(k, speed, 3 * speed), name=name, n=3, seed=10 * day + k).assign(
            day=f"d{day}"
        )
        for name, k in zip(HOSTILE, (60, 10), strict=True)
        for day, speed in enumerate((0.9, 1.0, 1.1))
    ]
    choose_files(page, {"synthetic $(days) 'x'.csv": pd.concat(days).to_csv(index=False)})
    assert page.inner_text(".legend").count("3 days") == 2
    enter(page, {"reference": HOSTILE[1], "model": "michaelis-menten", "check": "no"})
    enter(page, {"about": HOSTILE[1]})
    page.get_by_label("Dwell time on the tip: value").fill("2")
    press(page, "#fit")
    finish(page)

    assert f"{HOSTILE[0]} differs from {HOSTILE[1]}" in page.inner_text("#sentences")
    assert "Khalf ratio" in page.inner_text("#entries [aria-current]")
    page.select_option("#of", label=HOSTILE[0])
    page.select_option("#target", "v_max")
    settle(page)
    finish(page)
    assert "One more day" in page.inner_text("#advice")
    assert "typical day" in page.inner_text("#context")
    assert page.locator("img:not([alt])").count() == 0
    ratio = pd.read_csv(downloaded(page, "Comparisons")).set_index("parameter").loc["K_half"]
    assert abs(np.log(ratio["median"] / 6)) < np.log(ratio.upper / ratio.lower)
    unpack_and_enter(page, tmp_path, monkeypatch)
    subprocess.run(page.text_content("#command"), shell=True, check=True)
    assert_same_tables(4)


def test_after_a_running_fit_is_cancelled_the_next_one_works(page, app):
    page.click('[data-name="vasp"]')
    page.wait_for_selector("#plot")
    enter(page, {"model": "all"})
    press(page, "#fit")
    page.wait_for_selector("#progress h2:not(:has-text('Starting'))", timeout=300_000)
    worker = app.worker()
    page.click("#cancel")
    finish(page)
    assert "You cancelled" in page.inner_text("#stopped") and not worker.is_running()

    cancelled = page.url
    press(page, ".top a")
    enter(page, {"model": "", "check": "no"})
    press(page, "#fit")
    finish(page)
    assert page.url != cancelled and "reaches half" in page.inner_text("#sentences")
