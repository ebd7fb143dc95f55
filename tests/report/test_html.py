import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest
import report_examples as examples

from benchmarks.app_driver import CHROMIUM, FLAGS
from diffcap_infer.analysis.misfit import with_shape
from diffcap_infer.analysis.results import Shape
from diffcap_infer.experiment.options import Options
from diffcap_infer.model.parts import Model
from diffcap_infer.report.html import summary_html, write_report
from diffcap_infer.report.methods import supplement
from diffcap_infer.report.names import file_stems

SCRIPT = examples.AWKWARD_NAMES[0]


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    folder = tmp_path_factory.mktemp("full")
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight"}):
        write_report(examples.everything(SCRIPT, "../α/β"), folder)
        assert matplotlib.rcParams["text.usetex"]
    return folder


@pytest.fixture(scope="module")
def batch(tmp_path_factory):
    folder = tmp_path_factory.mktemp("batch")
    write_report(examples.compared("wild type", *examples.AWKWARD_NAMES), folder)
    return folder


def page_text(folder):
    """The page without its script, and its pictures, whose base64 holds every short string."""
    page = (folder / "report.html").read_text(encoding="utf-8")
    return re.sub('src="data:[^"]*"|<script>// .*</script>', "", page, flags=re.DOTALL)


def methods(analysis):
    return " ".join(supplement(analysis))


def stems(folder, suffix):
    return {path.stem for path in (folder / "figures").glob(f"*.{suffix}")}


def test_the_report_opens_with_the_answer_and_keeps_its_order(full):
    page = page_text(full)
    assert re.findall(r'<section id="(\w+)"', page) == [
        *("answer", "warnings", "comparison", "paper", "curves"),
        *("estimates", "check", "models", "map", "diagnostics"),
    ]
    answer = page[page.index('id="answer"') : page.index("</section>")]
    assert "differs from ../α/β. In detail, <var>K</var><sub>half</sub> is 3.0 times" in answer
    assert "Sampling did not converge" in answer
    assert "The curve does not level off. Measure higher." in page
    assert "It has two concentrations. Add more." in page
    assert "777" not in page


def test_each_figure_is_saved_in_two_formats_inside_the_folder(full):
    own = {
        f"{kind}-{stem}"
        for kind in ("curve", "check", "priors", "pairs", "models")
        for stem in ("alpha-beta", "script-alert-1-script")
    }
    assert (
        stems(full, "png")
        == stems(full, "svg")
        == own | {"curves", "comparison", "map", "intensity-script-alert-1-script"}
    )
    assert {path.name for path in full.iterdir()} == {"report.html", "figures"}


def test_many_proteins_get_overviews_and_the_way_to_the_rest(batch):
    assert stems(batch, "png") == {"curves-1", "curves-2", "estimates", "comparison", "map"}
    assert "fit.plot(kind, protein)" in page_text(batch)


def test_names_stay_text(batch):
    for html in page_text(batch), summary_html(examples.compared(*examples.AWKWARD_NAMES)):
        assert "<script" not in html
        assert "&lt;script&gt;alert(1)&lt;/script&gt;" in html
        assert "微管蛋白" in html
        assert html.replace("\n", "").isprintable()
    words = ElementTree.parse(batch / "figures" / "estimates.svg").getroot().itertext()
    assert {"=1+1", "$x$ $\\frac{$"} <= set(words)


def test_file_names_are_safe_and_differ_in_more_than_case():
    names = (*examples.AWKWARD_NAMES, "a-2", "", "..", "蛋白")
    found = list(file_stems(names).values())
    assert len(set(found)) == len(names)
    assert all(re.fullmatch("[a-z0-9][a-z0-9-]{0,45}", stem) for stem in found)


def test_the_methods_say_what_was_done():
    plain = methods(examples.analysis())
    for part in (
        "correlated mean-field",
        "log-normal priors had 95% ranges of 100 to 100000 s⁻¹ for ε",
        "tip_dwell = 1.45 ± 0.02 s; Own <data>",
        "4 chains, 1,000 kept draws each",
        "95% equal-tailed",
        "“consistent”",
        "jax 0.10.2",
    ):
        assert part in plain
    assert "corrected" not in plain
    assert "cross-validation" not in plain

    fit = examples.protein(model=Model.named("michaelis-menten", "student-t"), check=None)
    options = Options(noise="student-t", interval=0.9, seed=7)
    other = methods(replace(examples.analysis(fit), options=options))
    for part in "closed-form", "Student-t", "90% equal-tailed", "seed 7", "was not checked":
        assert part in other

    most = methods(examples.everything())
    for part in "of mutant was corrected", "k_off in common", "time courses", "did not converge":
        assert part in most


def test_the_summary_for_jupyter_is_a_fragment_with_the_answer():
    html = summary_html(examples.analysis())
    assert "<var>K</var><sub>half</sub> = 9.9 nM" in html
    assert "Not determined: <var>ε</var>" in html
    assert "777" not in html
    assert "<html" not in html


def test_a_warning_that_is_an_alarm_is_said_once():
    wild = with_shape(examples.protein(), Shape({"one_point": 0.001}, "one_point", wild=(3,)))
    html = summary_html(examples.analysis(wild))
    assert html.count("lies far off") == 1 and "see the warning" not in html


def test_a_report_needs_neither_jax_nor_pyplot(tmp_path):
    program = (
        "import pathlib, sys, report_examples\n"
        "from diffcap_infer.report.html import write_report\n"
        "write_report(report_examples.analysis(), pathlib.Path(sys.argv[1]))\n"
        "assert not {'jax', 'matplotlib.pyplot'} & sys.modules.keys()"
    )
    paths = [str(Path(__file__).parent), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    subprocess.run([sys.executable, "-c", program, tmp_path], env=environment, check=True)
    assert stems(tmp_path, "png") == {"curve", "check", "priors", "pairs", "map"}


@pytest.mark.skipif(CHROMIUM is None, reason="no Chromium on PATH")
def test_a_browser_shows_the_lone_file_without_errors_or_requests(full, batch, tmp_path):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        for folder in full, batch:
            address = Path(shutil.copy(folder / "report.html", tmp_path)).as_uri()
            page = browser.new_page(viewport={"width": 375, "height": 700})
            events, requests = [], []
            for event in "console", "pageerror", "dialog":
                page.on(event, lambda what, seen=events: seen.append(what))
            page.on("request", lambda request, seen=requests: seen.append(request.url))
            page.goto(address)
            page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
            widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
            assert len(widths) == len(stems(folder, "svg"))
            assert min(widths) > 0
            assert SCRIPT in page.inner_text("main")
            assert page.evaluate("document.documentElement.scrollWidth") <= 375
            assert events == []
            assert [url for url in requests if not url.startswith("data:")] == [address]
        browser.close()
