"""Conditions, the monomer and a shared control on the first page."""

import re

from diffcap_infer.app.examples import load_example
from diffcap_infer.app.table_view import TableView

LEVELS = (5, 10, 20, 40, 80)
ROWS = [(p, s, c, 1 + c / (c + 20)) for p in ("K7A", "WT") for s in (50, 100) for c in LEVELS]
CONTROLS = [("buffer", 50, 0, 1.01), ("buffer", 100, 0, 1.02)]


def study(header="KCl (mM)"):
    lines = [("protein", header, "conc (nM)", "speed (nm/s)"), *CONTROLS, *ROWS]
    return "".join("\t".join(map(str, line)) + "\n" for line in lines)


def panels(page):
    return re.findall(r'class="title condition".*?<title>(.*?)</title>', page)


def test_a_column_that_divides_the_rows_is_a_question_with_one_click_answers(desk):
    for words, curves in ("Each is a condition", 4), ("Pool them", 2):
        desk.paste(study("force (pN)"))
        offers = TableView(desk.draft.tables[0], desk.draft, desk.preview.data).offers
        control, value, _ = next(offer for offer in offers if offer.words == words)
        desk.enter({f"table.1.{control}": value})
        assert len(desk.fitted()) == curves
        assert ("They were pooled" in desk.page) == (curves == 2)
        desk.remove(1)


def test_a_shared_control_is_drawn_counted_and_left_out_once(desk):
    desk.paste(study())
    assert panels(desk.page) == ["50 mM KCl", "100 mM KCl"]
    assert desk.page.count('class="mark shared"') == 2
    assert "Ready: 2 proteins in 2 conditions, 22 points" in desk.page
    desk.leave_out(1)
    assert "1 point left out" in desk.page and "no longer among" not in desk.page
    zeros = [name for name, own in desk.fitted().items() if 0 in own.curve.concentration]
    assert zeros == ["K7A, 100 mM KCl", "WT, 100 mM KCl"]


def test_the_reference_is_a_protein_and_a_level(desk):
    desk.paste(study())
    desk.enter({"reference_level.KCl (mM)": "KCl (mM)=100"})
    command = desk.preview.recipe.command(windows=False)
    assert "--reference WT --reference-level 'KCl (mM)=100'" in command
    assert desk.preview.title == "K7A against WT in 2 conditions"


def test_entries_for_a_curve_win_over_its_proteins_and_those_over_its_conditions(desk):
    desk.paste(study())
    dwells = {"": 1, "@100 mM KCl": 2, "@WT": 3, "@WT, 50 mM KCl": 4}
    desk.enter({f"tip_dwell.value{scope}": str(value) for scope, value in dwells.items()})
    expected = {"K7A, 50": 1, "K7A, 100": 2, "WT, 50": 4, "WT, 100": 3}
    assert desk.stated() == {f"{k} mM KCl": [f"tip_dwell = {v} s"] for k, v in expected.items()}
    assert "2 s <small>entered for 100 mM KCl" in desk.page
    desk.paste(study("NaCl (mM)"))
    assert desk.stated() == {f"{k} mM NaCl": [f"tip_dwell = {v} s"] for k, v in expected.items()}


def test_the_monomer_has_its_panels_and_its_controls_only_when_it_varies(desk):
    desk.do(load_example, name="vasp")
    assert not panels(desk.page) and "monomer" not in desk.page.partition('id="known"')[2]
    desk.do(load_example, name="cross")
    assert panels(desk.page) == ["1 µM actin", "no protein", "50 nM protein"]
    assert "K_monomer.value" in desk.page and "v_max_slope.value" not in desk.page
    desk.enter({"monomer_law": "linear", "at_monomer": "500 nM"})
    assert "v_max_slope.value" in desk.page
    options = desk.preview.recipe.plan(desk.store.folder).options
    assert (options.monomer_law, options.at_monomer) == ("linear", 0.5)


def test_naming_one_protein_leaves_the_control_to_all(desk):
    files = {f"{p}_{c}nM.csv": f"speed (nm/s)\n{c}\n{c + 1}\n" for p in ("A", "B") for c in LEVELS}
    desk.drop(files | {"control.csv": "speed (nm/s)\n1\n2\n"})
    first = next(table for table in desk.draft.tables if table.name.startswith("A"))
    desk.enter({f"table.{first.id}.protein": "WT"})
    assert {name: own.curve.control.sum() for name, own in desk.fitted().items()} == {
        "WT": 2,
        "B": 2,
    }
