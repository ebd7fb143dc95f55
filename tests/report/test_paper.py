"""The figure, the table and the words for a paper. Nothing here is fitted."""

import csv
import io
import re
import shutil
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
import report_examples as examples
from curves import ROOT
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image
from typer.testing import CliRunner

import diffcap_infer as dc
from diffcap_infer.analysis.misfit import with_shape
from diffcap_infer.analysis.results import Shape
from diffcap_infer.cli import app
from diffcap_infer.messages import InputError, Notice
from diffcap_infer.model.terms import TERMS
from diffcap_infer.pipeline.paper_files import content, plain_table
from diffcap_infer.report.choices import Choices
from diffcap_infer.report.figures import draw
from diffcap_infer.report.figures.looks import COLOURS, Looks
from diffcap_infer.report.names import short_names
from diffcap_infer.report.paper_table import paper_table
from diffcap_infer.report.paper_text import legend, methods_file, short_methods
from diffcap_infer.report.plotted import series_of
from diffcap_infer.report.short_answer import short_answer
from diffcap_infer.report.symbols import Symbols
from diffcap_infer.sampling.diagnostics import Diagnostics

PLAIN = examples.protein()
DAYS = examples.with_days(PLAIN)
MONOMER = examples.with_monomer(PLAIN)
COURSES = examples.protein(lengths=(40, 1000), timed=True)
FAILED = replace(PLAIN.check, verdict="inconsistent")
WORDS = "His6-SNAP-VASP", "WT", "L226A", "ΔK-loop", "(tetramer)", "TOG1-5(AA)", "WWWWWWWW", "$x$"


def named(fit, name):
    return replace(fit, curve=replace(fit.curve, protein=name))


def seeded(seed):
    """A comparison of some curves with names of any length, and a stream for further choices."""
    rng = np.random.default_rng(seed)
    stem = " ".join(rng.choice(WORDS, rng.integers(0, 5)))
    tail = " ".join(rng.choice(WORDS, rng.integers(0, 5)))
    names = [f"{stem} M{number} {tail}".strip() for number in range(rng.choice([1, 2, 3, 5, 12]))]
    kinds = [PLAIN, DAYS, MONOMER, COURSES][: 4 if len(names) < 3 else 2]
    like = kinds[rng.integers(len(kinds))]
    fits = [named(like, name) for name in names]
    if rng.random() < 0.4:
        fits[-1] = replace(fits[-1], check=FAILED)
    comparisons = []
    for name in names[1:]:
        # The second is a difference that does not survive the number of comparisons.
        alone, together = [("greater",) * 2, ("greater", "undecided"), ("undecided",) * 2][
            rng.integers(3)
        ]
        found = examples.comparison(name, names[0], "K_half", rng.uniform(1.3, 9), alone)
        comparisons.append(replace(found, screen_conclusion=together))
    return examples.analysis(*fits, comparisons=tuple(comparisons)), rng


def shown_texts(figure):
    """Each text that is drawn, with its box."""
    FigureCanvasAgg(figure).draw()
    texts = list(figure.texts)
    for axes in figure.axes:
        for axis in filter(lambda axis: axis.get_visible(), (axes.xaxis, axes.yaxis)):
            low, high = sorted(axis.get_view_interval())
            ticks = [tick for tick in axis.get_major_ticks() if low <= tick.get_loc() <= high]
            texts += [axis.label, *(tick.label1 for tick in ticks)]
    texts = [text for text in texts if text.get_visible() and text.get_text()]
    return [(text.get_text(), text.get_window_extent()) for text in texts]


def faults(figure):
    texts, page = shown_texts(figure), figure.bbox.padded(0.5)
    found = [t for t, box in texts if not (page.contains(*box.p0) and page.contains(*box.p1))]
    found += [(a, b) for (a, x), (b, y) in combinations(texts, 2) if x.padded(-0.5).overlaps(y)]
    return found + [t for t, box in texts for axes in figure.axes if box.overlaps(axes.bbox)]


@pytest.mark.parametrize("seed", range(16))
def test_no_text_is_clipped_or_covered(seed):
    analysis, rng = seeded(seed)
    width = float(rng.choice([55, 85, 89, 120, 174, 183]))
    figure = dc.Fit(analysis).figure(
        width_mm=width,
        x_scale=rng.choice(["log", "linear"]),
        points="days" if analysis.proteins[0].days and rng.random() < 0.5 else "means",
        y_label=rng.choice(["", "Growth rate of microtubule plus ends at 35 °C (µm/min)"]),
        x_label=rng.choice(["", "Concentration of the tetramer in the chamber (nM)"]),
        residuals=rng.random() < 0.3,
    )
    assert figure.get_figwidth() * 25.4 == pytest.approx(width)
    assert faults(figure) == []


def test_the_search_for_faults_can_find_them():
    figure = dc.Fit(examples.compared("a", "b")).figure()
    figure.text(*figure.texts[0].get_position(), "over")
    figure.text(0.99, 0.0, "outside")
    figure.text(0.5, 0.5, "covering")
    assert {("a", "over"), "outside", "covering"} <= set(faults(figure))


@pytest.mark.parametrize("seed", range(8))
def test_the_text_the_table_and_the_figures_agree(seed):
    analysis, _ = seeded(seed)
    fits, answer = analysis.proteins, short_answer(analysis)
    table, text = dc.Fit(analysis).table().set_index("Protein"), " ".join(answer.findings)
    failed = [fit.name for fit in fits if fit.check is FAILED]
    assert [n for n in table.index if "Caution" in table and table["Caution"][n]] == failed
    assert [fit.name for fit in fits if fit.name in " ".join(answer.alarms)] == failed
    for figure in dc.Fit(analysis).figure(), draw(analysis):
        assert any("CHECK FAILED" in each.get_text() for each in figure.texts) == bool(failed)
    value, ends = re.fullmatch(r"(.*) \((.*)\)", table["K_half, nM (95% CrI)"].iloc[0]).groups()
    assert re.search(rf"{value} nM \((95% credible interval )?{ends}\)", text)
    if len(fits) == 1:
        return

    ratios, verdicts = (table.iloc[1:, column] for column in (-2, -1))
    differing = list(verdicts.index[verdicts == "differs in K_half"])
    for name, ratio in ratios.items():
        told = "K_half is {} times as large {}".format(*ratio.split(" ", 1))
        lines = [line for line in answer.findings if line.startswith(name)]
        assert any(told in line for line in lines) == (name in differing)
    forest = draw(analysis, "comparison")
    dots = [line for line in forest.axes[0].lines if line.get_marker() == "o"]
    filled = [line for line in dots if line.get_markerfacecolor() != "white"]
    assert sorted(ratios.index[int(row)] for line in filled for row in line.get_ydata()) == sorted(
        differing
    )
    drawn = {int(row): x for line in dots for x, row in line.get_xydata()}
    for row, ratio in enumerate(ratios):
        assert drawn[row] == pytest.approx(float(ratio.split()[0]), abs=0.05)
    assert faults(forest) == []


def test_a_difference_in_the_plateau_alone_is_in_the_figure_and_the_table_too():
    rows = ("v_max", 1.1, "undecided"), ("plateau", 1.3, "greater"), ("v0", 2.0, "greater")
    found = tuple(examples.comparison(name, "a", *row) for name in "bc" for row in rows)
    analysis = replace(examples.compared(*"abc"), comparisons=found)
    assert "plateau is 1.30 times" in short_answer(analysis).findings[1]
    assert list(dc.Fit(analysis).table().iloc[1, -2:]) == [
        "1.30 (1.08 to 1.56)",
        "differs in plateau",
    ]
    titles = {text.get_text() for text in draw(analysis, "comparison").texts}
    assert "plateau" in titles and "v0" not in titles


@pytest.mark.parametrize("width", [12, 22, 30])
def test_a_short_label_keeps_what_tells_the_names_apart(width):
    names = [f"His6-SNAP-VASP {own} (tetramer), batch of March" for own in ("WT", "L226A", "L226D")]
    labels = short_names(names, width)
    assert labels == short_names(names[::-1], width)
    for name, own in zip(names, ("WT", "L226A", "L226D"), strict=True):
        assert own in labels[name] and len(labels[name]) <= width


def hues(figure):
    """The colours of its lines and areas, but for black, white and the greys."""
    colours = [line.get_color() for line in figure.findobj(Line2D)]
    colours += [patch.get_facecolor() for axes in figure.axes for patch in axes.patches]
    return {to_hex(colour) for colour in colours if np.ptp(to_rgb(colour)) > 0.1}


def test_a_colour_stands_for_one_protein_in_every_figure():
    pair = examples.compared("a", "b")
    for kind in "curve", "check", "priors", "pairs", "comparison":
        assert hues(draw(pair, kind, "b")) == {COLOURS[1]}
    assert hues(dc.Fit(pair).figure(protein="b")) == {COLOURS[1]}
    assert hues(draw(examples.analysis(PLAIN, named(DAYS, "b")), "curve", "b")) == {COLOURS[1]}


def test_conditions_share_their_constructs_colour_and_can_be_chosen():
    fits = [examples.in_condition(named(PLAIN, n), c) for n in ("WT", "K7A") for c in ("0", "75")]
    looks = [Looks(fits)[fit.name] for fit in fits]
    assert [look.colour for look in looks] == [COLOURS[0], COLOURS[0], COLOURS[1], COLOURS[1]]
    assert len(set(looks)) == 4
    figure = dc.Fit(examples.analysis(*fits)).figure(protein="75 mM KCl", label={"WT": "wild"})
    assert [text.get_text() for text in figure.texts] == ["wild, 75 mM KCl", "K7A, 75 mM KCl"]


def test_the_points_are_the_filaments_their_days_and_the_mean_of_those():
    (series,), curve = series_of([DAYS]), DAYS.curve
    top = curve.concentration == 100
    by_day = [curve.velocity[top & (curve.day == day)].mean() for day in range(3)]
    assert sorted(series.filaments().y) == sorted(curve.velocity)
    assert series.days().y[-3:] == pytest.approx(by_day)
    assert series.means().y[-1] == pytest.approx(np.mean(by_day))
    assert series.means().error[-1] == pytest.approx(np.std(by_day, ddof=1) / np.sqrt(3))
    assert "SEM across days" in legend(examples.analysis(DAYS), Choices())
    assert "SEM across filaments" in legend(examples.analysis(), Choices())


def test_the_monomer_has_a_panel_a_column_and_a_sentence():
    fit = dc.Fit(examples.analysis(MONOMER))
    protein, monomer = fit.figure(width_mm=183).axes
    assert (protein.get_xlabel(), monomer.get_xlabel()) == ("Concentration (nM)", "Actin (µM)")
    (dots,) = [line for line in monomer.lines if line.get_marker() == "s"]
    assert list(dots.get_xdata()) == [0.5, 1, 2]
    assert list(fit.table()["Velocities hold"]) == ["at 1 µM actin"]
    assert "saturating law" in short_methods(fit._analysis)


def test_text_stays_editable_and_sans_serif():
    pair = examples.compared("ΔK-loop", "b")
    pdf = content(pair, Choices(), "pdf")
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf
    texts = ElementTree.fromstring(content(pair, Choices(), "svg")).findall(".//{*}text")
    assert {"ΔK-loop", "10", "Concentration (nM)"} <= {text.text for text in texts}
    assert all(re.search("Arial.*sans-serif", text.get("style")) for text in texts)
    with Image.open(io.BytesIO(content(pair, Choices(), "tif"))) as bitmap:
        assert bitmap.width / float(bitmap.info["dpi"][0]) * 25.4 == pytest.approx(89, abs=0.1)


def test_it_draws_on_the_users_own_axes():
    own = Figure()
    left, right = own.subplots(1, 2)
    fit = dc.Fit(examples.compared("_a", "b"))
    assert fit.figure(ax=right, color={"b": "black"}) is own and not left.lines
    assert [text.get_text() for text in right.get_legend().get_texts()] == ["_a", "b"]
    assert "#000000" in {line.get_color() for line in right.lines}


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"protein": "mutent"}, "Did you mean 'mutant'"),
        ({"label": {"mutant": "WT"}}, "would both be called 'WT'"),
        ({"label": ["wild type"]}, "NAME=wild type"),
        ({"color": {"WT": "blu"}}, "is no colour"),
        ({"width_mm": 3.5}, "One column is 89 mm"),
        ({"height_mm": 40, "residuals": True}, "no room for the axes"),
        ({"points": "days"}, "--points means"),
        ({"points": "filaments"}, "no single filaments"),
        ({"ax": Figure().subplots(), "residuals": True}, "takes 2 axes"),
    ],
)
def test_a_bad_choice_names_its_remedy(choices, message):
    with pytest.raises(InputError, match=message):
        dc.Fit(examples.compared("WT", "mutant")).figure(**choices)


def test_more_curves_than_colours_are_not_left_out_in_silence():
    fit = dc.Fit(examples.analysis(*(named(PLAIN, f"M{number}") for number in range(13))))
    with pytest.warns(UserWarning, match="first 12 of 13"):
        assert len(hues(fit.figure())) == 12
    assert len(hues(fit.figure(protein=["M12", "M0"]))) == 2
    assert list(fit.table()["Protein"][:3]) == ["M12", "M0", "M1"]


def test_the_table_rounds_bounds_and_hides_what_the_prior_determines():
    bounded = examples.protein("b", verdicts={"K_half": "bound", "v_max": "prior"})
    table = dc.Fit(examples.analysis(named(DAYS, "a"), bounded)).table()
    assert table[["Days", "Chambers", "Filaments"]].values.tolist() == [
        [3, 21, 84],
        ["not given", 7, 63],
    ]
    assert list(table["K_half, nM (95% CrI)"]) == ["9.9 (7.9 to 12.6)", "> 40"]
    assert table["v_max, subunits/s (95% CrI)"][1] == "not determined"
    assert table["k_off, s⁻¹ (95% CrI)"][0].endswith("measured")
    assert "777" not in table.to_csv() and not any("ε" in title for title in table)


def test_text_stays_text_in_the_workbook_and_the_csv():
    names = "=1+1", "ΔK-loop", "1-5", "https://example.org", "omega_off", "-x"
    analysis = examples.compared(*names)
    book = openpyxl.load_workbook(io.BytesIO(content(analysis, Choices(), "xlsx")))
    assert book.sheetnames == ["Table", "Notes", "Figure points", "Figure lines", "Least squares"]
    assert tuple(cell.value for cell in book["Table"]["A"][1:]) == names
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert not any(cell.hyperlink for cell in cells)
    assert [cell.value for cell in book["Figure points"]["G"][1:8]] == pytest.approx(
        PLAIN.conditions.mean - (PLAIN.fitted - analysis.proteins[0].fitted)
    )
    hyperbola = analysis.proteins[0].least_squares["hyperbola"]
    assert book["Least squares"]["D2"].value == pytest.approx(hyperbola.values["K_half"])

    data = content(analysis, Choices(), "csv")
    header, *rows = csv.reader(io.StringIO(data.decode("utf-8-sig")))
    assert data.startswith(b"\xef\xbb\xbf") and header == plain_table(analysis, Choices()).header
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row)


def test_symbols_leave_names_flags_and_files_alone():
    text = "omega_off of the k_on mutant; --set omega_off=1, --share omega_on, a/tip_dwell.csv <b>"
    assert Symbols(["k_on mutant"]).plain(text) == text.replace("omega_off of", "ω_off of")
    assert Symbols(["k_on mutant"]).html(text).count("<") == 4


def test_the_methods_are_short_however_much_was_done():
    most = examples.everything()
    left_out = Notice("points_left_out", "Row 3 was left out.")
    fits = (
        replace(MONOMER, check=FAILED, notices=(left_out,), days=DAYS.days),
        replace(
            most.proteins[1],
            config=replace(PLAIN.config, molecules=object()),
            model=replace(PLAIN.model, terms=(*PLAIN.model.terms, TERMS["intensity"])),
        ),
    )
    paired = [replace(c, design="paired", screen_conclusion="greater") for c in most.comparisons]
    text = short_methods(replace(most, proteins=fits, comparisons=tuple(paired)))
    assert len(text.split()) <= 150
    for part in "single-molecule", "actin", "Days", "paired", "failed a check", "not converge":
        assert part in text
    with_it = examples.analysis()
    with_it = replace(with_it, proteins=(replace(with_it.proteins[0], notices=(left_out,)),))
    assert left_out.cause in methods_file(with_it)
    assert any(left_out.cause in note for note in paper_table(with_it, Choices()).notes)
    plain = replace(examples.analysis(), versions={"diffcap-infer": "0.0.7"})
    short, supplement = methods_file(plain).split("\n\n", 1)
    assert "Reithmann, Reese and Frey" in short and "diffcap-infer 0.0.7" in short
    assert "No-U-Turn" in supplement and "omega" not in supplement


@pytest.mark.parametrize(
    "changes", [{"check": FAILED}, {"notices": (Notice("model_gap", "It misses."),)}]
)
def test_a_time_course_that_fails_the_check_has_no_rates_and_a_stamp(changes):
    sound = examples.protein(timed=True, verdicts={"epsilon": "data"})
    assert with_shape(sound, Shape({})).estimates["epsilon"].determined_by == "data"
    failed = with_shape(replace(sound, **changes), Shape({}))
    assert failed.estimates["epsilon"].determined_by == "prior"
    analysis = examples.analysis(failed)
    assert "Withdrawn, since the check failed: epsilon" in " ".join(short_answer(analysis).context)
    for kind in "curve", "priors":
        assert "CHECK FAILED" in [text.get_text() for text in draw(analysis, kind).texts]


def test_a_wild_point_and_a_failure_to_converge_go_wherever_the_numbers_go():
    wild = with_shape(named(PLAIN, "a"), Shape({"one_point": 0.001}, "one_point", wild=(3,)))
    stuck = replace(named(PLAIN, "b"), diagnostics=Diagnostics(1.08, 90.0, 12))
    fit = dc.Fit(examples.analysis(wild, stuck, PLAIN))
    assert list(fit.table()["Caution"]) == ["WILD POINT", "NOT CONVERGED", ""]
    assert {"WILD POINT: a", "NOT CONVERGED: b"} <= {t.get_text() for t in fit.figure().texts}
    assert "a: The velocity at 10 nM lies far off" in legend(fit._analysis, Choices())
    assert not fit.figure(protein="vasp").texts


def run(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.mark.parametrize("number", ["1", "2"])
def test_the_commands_serve_released_results_and_keep_the_choices(number, tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "formats" / number, tmp_path / "result")
    figure, table, stored = (
        tmp_path / "a.svg",
        tmp_path / "a.xlsx",
        (folder / "fit.npz").read_bytes(),
    )
    name = dc.load(folder).proteins[-1]
    first = run("figure", folder, "--out", figure, "--protein", name, "--label", f"{name}=a=Δ")
    assert "for a=Δ." in first.stdout
    again = run("figure", folder, "--out", figure, "--width-mm", 183)
    assert "Kept from before: --protein, --label." in again.stderr
    assert ">a=Δ<" in figure.read_text("utf-8")
    assert dc.load(folder).figure().get_figwidth() == pytest.approx(183 / 25.4)
    for _ in range(2):
        run("table", folder, "--out", table)
    book = openpyxl.load_workbook(table)
    assert book["Table"]["A2"].value == dc.load(folder).table()["Protein"][0] == "a=Δ"

    book.save(table)
    with pytest.raises(InputError, match="is not as this command wrote it"):
        run("table", folder, "--out", table)
    run("figure", folder, "--out", figure, "--reset")
    assert ">a=Δ<" not in figure.read_text("utf-8")
    assert (folder / "fit.npz").read_bytes() == stored


def test_the_citation_has_this_version():
    assert f"\nversion: {dc.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
