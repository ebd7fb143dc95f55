"""Screens: one table for a report, and each protein's draws in a file of its own."""

import json
import shutil

import pandas as pd
import pytest
from curves import CLOSED_FORM, curve, diffcap, hyperbola, quick

import diffcap_infer as dc
from benchmarks.app_driver import CHROMIUM, FLAGS
from diffcap_infer.pipeline import batch, folder
from diffcap_infer.report import gallery, glossary, html
from diffcap_infer.storage import screens

CURVES = [curve(hyperbola(k), name=f"p/{i}", seed=i) for i, k in enumerate((10, 30, 50, 80))]
"""Each differs plainly from the first: at the threshold, a screen's fewer draws could tip it."""
CHEAP = CLOSED_FORM | {"sampler": "importance"}


@pytest.fixture(scope="module")
def in_memory():
    return dc.compare(CURVES, **CHEAP)


@pytest.fixture(scope="module")
def screen(tmp_path_factory, in_memory):
    out = tmp_path_factory.mktemp("screen") / "out"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(screens, "MOST_TOGETHER", 2)
        for module in glossary, gallery:
            patch.setattr(module, "SCREEN", 2)
        dc.compare(CURVES, out=out, **CHEAP)
        yield out


def test_only_outlines_stay_in_memory_and_the_summary_is_the_same(screen, in_memory):
    fit = dc.load(screen)
    assert not any(each.draws for each in fit._analysis.proteins)
    assert fit.summary().equals(in_memory.summary())
    found, expected = (
        each.comparisons().query("parameter == 'K_half'") for each in (fit, in_memory)
    )
    assert list(found.conclusion) == ["greater"] * 3
    assert list(found.screen_conclusion) == list(expected.screen_conclusion)
    assert list(found.screen_conclusion) == ["greater"] * 3
    assert fit.to_arviz()["posterior"]["K_half"].shape == (1, 1000, 4)
    assert fit.plot("priors", "p/2").axes and len(dc.design(fit, protein="p/1")) > 5
    assert [path.name for path in screen.parent.iterdir()] == ["out"]


def test_a_moved_screen_gives_any_proteins_full_report(screen, tmp_path):
    moved = shutil.copytree(screen, tmp_path / "moved")
    folder.rebuild_report(moved)
    report = folder.report_protein(str(moved), "p/3", None)
    own = dc.load(report.parent)
    assert report.parent.parent == tmp_path and own.proteins == ["p/0", "p/3"]
    assert set(own.comparisons().protein) == {"p/3"} and (report.parent / "posterior.nc").exists()
    mixed = dc.compare(own, quick(curve())).to_arviz()
    assert mixed["posterior"]["K_half"].shape == (1, 1000, 3)
    with pytest.raises(dc.InputError, match="Did you mean"):
        folder.report_protein(str(moved), "p/33", None)
    with pytest.raises(dc.InputError, match="replace the whole result"):
        folder.report_protein(str(moved), "p/3", str(moved))


def test_a_screen_of_which_little_could_be_fitted_gets_a_full_report(tmp_path, monkeypatch):
    real = batch.fit_curve
    monkeypatch.setattr(screens, "MOST_TOGETHER", 2)
    monkeypatch.setattr(
        batch, "fit_curve", lambda s, o: real(s, o) if s.curve.protein == "p/1" else 1 / 0
    )
    with pytest.warns(UserWarning, match="could not be fitted"):
        dc.fit(CURVES, out=tmp_path, **CHEAP)
    assert dc.load(tmp_path).proteins == ["p/1"] and (tmp_path / "posterior.nc").exists()


def test_an_interrupted_screen_resumes(tmp_path, monkeypatch, in_memory):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(screens, "MOST_TOGETHER", 2)
    monkeypatch.setattr(html, "write_report", interrupt)
    with pytest.raises(KeyboardInterrupt):
        dc.fit(CURVES, out=tmp_path / "out", **CHEAP)
    monkeypatch.setattr(html, "write_report", lambda *_: None)
    monkeypatch.setattr(batch, "fit_curve", None)
    assert dc.fit(CURVES, out=tmp_path / "out", **CHEAP).summary().equals(in_memory.summary())


@pytest.mark.skipif(CHROMIUM is None, reason="no Chromium on PATH")
def test_the_table_sorts_and_searches(screen):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        page, errors = driver.chromium.launch(executable_path=CHROMIUM, args=FLAGS).new_page(), []
        page.on("pageerror", errors.append)
        page.goto((screen / "report.html").as_uri())
        names = page.locator("#proteins tbody tr > :first-child")
        for _ in range(2):
            page.locator("#proteins thead button", has_text="half").first.click()
        assert names.all_inner_texts() == ["p/3", "p/2", "p/1", "p/0"]
        page.get_by_role("searchbox").fill("P/2")
        assert names.all_inner_texts() == ["p/2"] and errors == []


@pytest.mark.slow
def test_worker_processes_give_the_result_of_a_curve_alone(tmp_path):
    many = [curve(name=f"p{i}", seed=i) for i in range(12)]
    pd.concat(many).to_csv(tmp_path / "in.csv", index=False)
    flags = "--model", "michaelis-menten", "--no-check", "--sampler", "importance"
    assert diffcap("fit", "in.csv", *flags, "--out", "out", cwd=tmp_path).returncode == 0
    found = json.loads((tmp_path / "out" / "summary.json").read_text())["proteins"]["p7"]
    many[7].to_csv(tmp_path / "p7.csv", index=False)
    alone = quick(tmp_path / "p7.csv", sampler="importance").summary().loc["K_half", "median"]
    assert found["parameters"]["K_half"]["median"] == pytest.approx(alone)
