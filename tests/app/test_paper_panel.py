"""The figure, the table and the methods from the app, of a released result and without a fit."""

import shutil

import openpyxl
from curves import ROOT

import diffcap_infer as dc
from benchmarks.app_driver import settle
from diffcap_infer.app.answer import answer_of
from diffcap_infer.app.fits import Fits
from diffcap_infer.app.recipe import Recipe

from .visitor import enter

READ_HTML = """async () => {
  const [item] = await navigator.clipboard.read();
  return (await item.getType("text/html")).text();
}"""


def test_the_panel_makes_the_figure_and_copies_the_table(app, page):
    fit = Fits(app.home / "fits").create(lambda folder: None, Recipe(["a.csv"], {}), "released")
    result = shutil.copytree(ROOT / "tests" / "formats" / "1", fit.folder / "result")
    first, second = dc.load(result).proteins
    fit.end("done")
    fit.write("answer", answer_of(dc.load(result)._analysis))
    fit.write(fit.topic("", "").note, {"steps": [], "target": "D"})
    page.goto(app.url(f"/fits/{fit.number}"))

    def saved(name):
        with page.expect_download() as download:
            page.click(f'#paper a[download$="{name}"]')
        return download.value.path()

    before = page.get_attribute("#preview", "src")
    enter(page, {"label-1": "=Δ<b>"})
    for button in "#up-1", "#width-183":
        page.click(button)
        settle(page)
    assert page.get_attribute("#preview", "src") != before
    figure = dc.load(result).figure()
    assert [text.get_text() for text in figure.texts] == ["=Δ<b>", first]
    assert b"/MediaBox [ 0 0 518.7" in saved("figure.pdf").read_bytes()
    with saved("table.xlsx").open("rb") as file:
        assert openpyxl.load_workbook(file)["Table"]["A2"].value == "=Δ<b>"
    assert "Reithmann" in saved("methods.txt").read_text("utf-8")

    page.fill("#width_mm", "3.5")
    page.press("#width_mm", "Enter")
    settle(page)
    assert "One column is 89 mm" in page.inner_text("#paper-problem")
    assert page.input_value("#width_mm") == "183"

    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.click('[data-copy-rich="paper-table"]')
    copied = page.evaluate(READ_HTML)
    assert "<table" in copied and "=Δ&lt;b&gt;" in copied and "<i>K</i><sub>half</sub>" in copied

    page.click("#reset")
    settle(page)
    assert list(dc.load(result).table()["Protein"]) == [first, second]
