"""Factors, the monomer and a shared control, from columns and from names."""

import numpy as np
import pytest
from reading_writers import as_csv, days_of, notices_of, prism_table, pzfx, read, rows_of, xlsx

from diffcap_infer.experiment.factors import Amount, amount_of, level_words
from diffcap_infer.experiment.filament_hints import filament_in_headers
from diffcap_infer.messages import InputError
from diffcap_infer.reading import ReadOptions, read_curves

HEAD = "Conc (nM),v (nm/s)"
LOW, HIGH = [(0, 1), (5, 2)], [(0, 3), (5, 4)]
WITH_MONOMER = ("concentration", "monomer", "velocity")
GRID = [(0, 5, 1), (5, 5, 2), (0, 10, 3), (5, 10, 4)]


def table(text, **options):
    return read(text.replace(" / ", "\n"), "WT.csv", **options)


def divided(header, first, second):
    """A table in which a column has two levels, each with two concentrations."""
    return f"{header},{HEAD} / {first},0,1 / {first},5,2 / {second},0,3 / {second},5,4"


@pytest.fixture
def files(tmp_path):
    def reader(contents, **options):
        for name, text in contents.items():
            (tmp_path / "study" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "study" / name).write_text(str(text).replace(" / ", "\n"), "utf-8")
        return read_curves([tmp_path / "study" / name for name in contents], ReadOptions(**options))

    return reader


def one(velocity):
    return f"v (nm/s) / {velocity}"


def everything(curves):
    def listed(array):
        return None if array is None else array.tolist()

    return (
        rows_of(curves),
        days_of(curves),
        [
            (
                c.construct,
                c.factors,
                listed(c.monomer),
                c.monomer_name,
                c.titrates_monomer,
                listed(c.control),
            )
            for c in curves
        ],
    )


def assert_reads_back(curves):
    assert everything(read(as_csv(curves))) == everything(curves)


@pytest.mark.parametrize(
    ("header", "first", "second", "words"),
    [
        ("KCl (mM)", "150", "75.0", ("150 mM KCl", "75 mM KCl")),
        ("salt", "75mM", "0.15 M", ("75 mM salt", "150 mM salt")),
        ("Filament end", "+", "-", ("+ end", "- end")),
        ("nucleotide", "ATP", "none", ("ATP", "no nucleotide")),
        ("Temperature (°C)", "25", "37", ("25 °C", "37 °C")),
        ("pH", "6.8", "7.4", ("pH 6.8", "pH 7.4")),
        ("EB1 (nM)", "0", "50", ("0 nM EB1", "50 nM EB1")),
        ("partner", "=EB1", "#2;x", ("=EB1", "#2;x")),
        ("factor: EB1", "yes", "no", ("with EB1", "no EB1")),
    ],
)
def test_a_usual_factor_splits_unasked_and_reads_back(header, first, second, words):
    curves = table(divided(header, first, f'"{second}"'))
    assert rows_of(curves) == {f"WT, {words[0]}": LOW, f"WT, {words[1]}": HIGH}
    assert [curve.protein for curve in curves] == [f"WT, {each}" for each in words]
    assert f"a curve for each level of {header!r}" in curves[0].reading and not notices_of(curves)
    assert_reads_back(curves)


def test_a_level_gives_its_number():
    assert amount_of("[KCl] (mM)", "75") == amount_of("KCl", "75 mM") == Amount(75, "mM", "KCl")
    assert level_words("KCl (mM) (mM)", "75") == "75 mM KCl"
    assert amount_of("end", "plus") is None and level_words("lot", "2B") == "2B"


CROSSED = f"protein,KCl (mM),end,day,{HEAD} / " + " / ".join(
    f"MCAK,{salt},{end},{day},{c},{c + salt}"
    for salt in (75, 125)
    for end in ("plus", "minus")
    for day in "ab"
    for c in (0, 5)
)


def test_two_factors_make_a_curve_for_each_pair_and_share_their_days():
    curves = table(CROSSED)
    assert curves[1].protein == "MCAK, 75 mM KCl, minus" and curves[1].construct == "MCAK"
    assert [list(curve.factors.items()) for curve in curves] == [
        [("KCl (mM)", salt), ("end", end)] for salt in ("75", "125") for end in ("plus", "minus")
    ]
    assert all(curve.paired and curve.days == ("a", "b") for curve in curves)
    assert_reads_back(curves)
    assert_reads_back(table(CROSSED, leave_out="1:12"))


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({"factor": "none"}, ["MCAK"]),
        ({"factor": ["end", "none"]}, ["MCAK, plus", "MCAK, minus"]),
        ({"protein_column": "end"}, ["plus", "minus"]),
    ],
)
def test_pooling_by_choice_is_on_record(options, names):
    curves = table(CROSSED, **options)
    assert [curve.protein for curve in curves] == names
    assert "'KCl (mM)' divides the rows" in " ".join(n.cause for n in curves[0].notices)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [("coating", "PEG", "BSA"), ("Force (pN)", "2", "5"), ("labelled tubulin %", "10", "20")],
)
def test_any_other_column_that_divides_the_rows_is_asked_about(header, first, second):
    text = divided(f"protein,{header}", f"WT,{first}", f"WT,{second}")
    with pytest.raises(InputError, match=r"divides the rows.*--factor"):
        table(text)
    curves = table(text, factor=header)
    assert list(rows_of(curves).values()) == [LOW, HIGH] and curves[0].monomer is None
    assert_reads_back(curves)


@pytest.mark.parametrize(
    "text",
    [
        divided("KCl (mM)", 75, 75),
        f"KCl (mM),{HEAD} / 75,0,1 / 80,5,2 / 75,0,3 / 80,5,4",
        f"end,{HEAD} / 11,0,1 / 12,5,2 / 13,0,3 / 14,5,4",
        f"Temp (°C),{HEAD} / 24.9,0,1 / 25.1,5,2 / 25.0,0,3 / 25.2,5,4",
    ],
    ids=["one level", "it comes with the protein's buffer", "a time", "logged"],
)
def test_what_is_no_condition_leaves_the_curve_alone(text):
    (curve,) = table(text)
    assert (curve.protein, curve.construct, curve.factors) == ("WT", "", {})


def test_a_factor_that_changes_with_the_protein_is_a_warning():
    curves = table(divided("protein,nucleotide", "WT,ATP", "K7A,ADP"))
    assert rows_of(curves) == {"WT": LOW, "K7A": HIGH} and "factor_confounded" in notices_of(curves)


def test_replicates_side_by_side_and_merged_cells_keep_their_level():
    curves = table(
        "end,Conc (nM),WT (nm/s),K7A (nm/s) / plus,0,1,5 / ,5,2,6 / minus,0,3,7 / ,5,4,8"
    )
    assert rows_of(curves)["WT, minus"] == HIGH and rows_of(curves)["K7A, plus"] == [(0, 5), (5, 6)]


def test_filaments_are_not_averaged_across_conditions():
    text = divided("id,end", "1,plus", "1,minus")
    assert list(rows_of(table(text, id_column="id")).values()) == [LOW, HIGH]


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        (divided("end", "plus", "Plus end"), "level_spelling", "row 4: 'Plus end' and 'plus'"),
        (divided("end", "plus", "+"), "level_spelling", "two ways"),
        (divided("nucleotide", "AMP-PNP", "AMPPNP"), "level_spelling", "two ways"),
        (divided("salt", "75", "75 mM"), "level_spelling", "two ways"),
        (divided("KCl (mM)", "0", "none"), "level_spelling", "two ways"),
        (divided("tubulin conc", "5", "10"), "ungrouped_rows", "give it in µM"),
        (divided("partner", "", "EB1"), "bad_cell", "row 2, column 'partner': the level is"),
        (divided("KCl (mM),day", "75,a", "150,b"), "factor_confounded", "a single day"),
        (divided("Tubulin (µM)", "", "10"), "missing_monomer", "row 2"),
        (divided("Tubulin (µM)", "-5", "10"), "bad_cell", "negative"),
        (divided("Tubulin (µM)", "control", "10"), "bad_cell", "not a number"),
        (divided("tubulin", "5", "10"), "ungrouped_rows", "give it in µM"),
        (divided("Tubulin (mg/ml)", "1", "2"), "ungrouped_rows", "give it in µM"),
    ],
)
def test_bad_conditions_are_refused_with_their_cause(text, code, words):
    with pytest.raises(InputError) as caught:
        table(text)
    assert caught.value.code == code and words in str(caught.value)


def test_a_factor_that_is_confounded_with_the_day_can_be_insisted_on():
    text = divided("KCl (mM),day", "75,a", "150,b")
    curves = table(text, factor="KCl (mM)")
    assert len(curves) == 2 and "factor_confounded" in notices_of(curves)
    assert_reads_back(curves)
    assert days_of(table(text, factor="none")) == {"WT": list("aabb")}


@pytest.mark.parametrize(
    ("text", "options", "name"),
    [
        (divided("tubulin_uM", 5, 10), {}, "tubulin"),
        (divided("[G-actin] (nM)", 5000, 10000), {}, "actin"),
        (divided("Free tubulin", "5 µM", "10 uM"), {}, "tubulin"),
        (divided("FtsZ (µM)", 5, 10), {"monomer_column": "A"}, "monomer"),
        ("Tubulin (µM),XMAP215 (nM),v (nm/s) / 5,0,1 / 5,5,2 / 10,0,3 / 10,5,4", {}, "tubulin"),
        ("Conc (nM),5 µM tubulin (nm/s),10 µM tubulin (nm/s) / 0,1,3 / 5,2,4", {}, "tubulin"),
        ("Actin (µM),0 nM (nm/s),5 nM (nm/s) / 5,1,2 / 10,3,4", {}, "actin"),
        ("Actin (µM),Control (nm/s),5 nM WT (nm/s) / 5,1,2 / 10,3,4", {}, "actin"),
    ],
)
def test_levels_of_the_monomer_make_one_curve(text, options, name):
    curves = table(text, **options)
    assert {key: sorted(rows) for key, rows in rows_of(curves, WITH_MONOMER).items()} == {
        "WT": sorted(GRID)
    }
    assert curves[0].monomer_name == name and not curves[0].titrates_monomer
    assert (filament_in_headers(curves) == "actin") == (name == "actin")
    assert_reads_back(curves)


def test_the_monomer_can_be_left_out_in_part_unread_or_a_factor():
    text = divided("tubulin_uM", 5, 10)
    assert rows_of(table(text, leave_out="2"), WITH_MONOMER)["WT"] == [GRID[0], *GRID[2:]]
    unread = table(text, monomer_column="none")
    assert unread[0].monomer is None and "groups_pooled" in notices_of(unread)
    apart = table(text, factor="tubulin_uM")
    assert rows_of(apart) == {"WT, 5 µM tubulin": LOW, "WT, 10 µM tubulin": HIGH}
    assert_reads_back(apart)
    assert rows_of(table(text, protein_column="tubulin_uM")) == {"5": LOW, "10": HIGH}


@pytest.mark.parametrize(
    ("titles", "protein"),
    [
        ("no VASP,+50 nM VASP", "VASP"),
        ("-VASP,VASP (50 nM)", "VASP"),
        ("actin alone,with 50 nM VASP", "VASP"),
        ("0 nM,50 nM", "WT"),
    ],
)
def test_series_against_the_monomer_take_the_protein_s_dose_from_their_titles(titles, protein):
    text = f"Actin (µM),{titles} / 1,9,30 / 2,17,50"
    (curve,) = curves = table(text, velocity_unit="nm/s")
    points = sorted(zip(curve.concentration, curve.monomer, curve.velocity, strict=True))
    assert points == [(0, 1, 9), (0, 2, 17), (50, 1, 30), (50, 2, 50)]
    assert (curve.protein, curve.monomer_name, curve.titrates_monomer) == (protein, "actin", False)
    assert "50 nM from" in curve.reading
    assert_reads_back(curves)
    assert len(table(text, velocity_unit="nm/s", monomer_column="none")) == 2


@pytest.mark.parametrize(
    "titles", ["WT,K7A", "control,K7A", "50 mM KCl,100 mM KCl", "no taxol,+100 nM taxol"]
)
def test_series_against_the_monomer_without_doses_stay_apart(titles):
    curves = table(f"Actin (µM),{titles} / 1,9,30 / 2,17,50", velocity_unit="nm/s")
    assert [curve.titrates_monomer for curve in curves] == [True, True]


def test_the_monomer_alone_is_the_concentration(files):
    (curve,) = curves = table("Tubulin (µM),v (nm/s) / 0,1 / 7.5,2")
    assert rows_of(curves) == {"WT": [(0, 1), (7500, 2)]} and curve.monomer is None
    assert curve.titrates_monomer and curve.monomer_name == "tubulin"
    assert_reads_back(curves)
    side_by_side = table("Tubulin (µM),v (nm/s),XMAP215 (nM),v (nm/s) / 5,1,0,2 / 10,3,5,4")
    assert [each.titrates_monomer for each in side_by_side] == [True, False]
    (named,) = files({"tubulin_5uM.csv": one(1), "tubulin_10uM.csv": one(2)})
    assert named.titrates_monomer and named.concentration.tolist() == [5000, 10000]


def test_joined_files_all_give_the_monomer_or_none(files):
    series = f"protein,actin_uM,{HEAD} / WT,2,0,3 / WT,2,5,4"
    titration = f"protein,{HEAD} / WT,0,1 / WT,5,2"
    with pytest.raises(InputError, match=r"a\.csv: no actin is given.*'actin_uM'"):
        files({"a.csv": titration, "b.csv": series}, merge=True)
    (curve,) = files({"a_1uM_actin.csv": titration, "b.csv": series}, merge=True)
    assert curve.monomer.tolist() == [1, 1, 2, 2]
    with pytest.raises(InputError, match="only the concentration of actin"):
        files(
            {"a.csv": titration, "c.csv": "protein,actin_uM,v (nm/s) / WT,1,1 / WT,2,2"}, merge=True
        )


def test_two_series_that_cross_are_joined_without_a_warning(files):
    head = f"protein,actin_uM,{HEAD}"
    contents = {"a.csv": f"{head} / WT,1,0,1 / WT,1,5,2", "b.csv": f"{head} / WT,1,5,2 / WT,2,5,4"}
    assert not notices_of(files(contents, merge=True))
    assert "groups_pooled" in notices_of(files(contents | {"c.csv": contents["b.csv"]}, merge=True))


def whole(rows):
    return HEAD + "".join(f" / {c},{v}" for c, v in rows)


SALTS = {"WT, 75 mM KCl": LOW, "WT, 150 mM KCl": HIGH}


def by_names(pattern, first, second):
    return {
        pattern.format(level, c): one(v)
        for level, rows in ((first, LOW), (second, HIGH))
        for c, v in rows
    }


@pytest.mark.parametrize(
    ("contents", "expected"),
    [
        ({"75mM KCl/WT.csv": whole(LOW), "KCl 0.15 M/WT.csv": whole(HIGH)}, SALTS),
        (by_names("WT_{1}nM_{0}mM_KCl.csv", 75, 150), SALTS),
        (by_names("WT/KCl_{}mM/{}nM.csv", 75, 150), SALTS),
        (by_names("{} end/WT_{}nM.csv", "plus", "minus"), {"WT, plus": LOW, "WT, minus": HIGH}),
        (by_names("WT_{}_{}nM.csv", "25C", "37C"), {"WT, 25 °C": LOW, "WT, 37 °C": HIGH}),
        (by_names("WT {}EB1 {}nM.csv", "-", "+"), {"WT, no EB1": LOW, "WT, with EB1": HIGH}),
        ({"WT_ATP.csv": whole(LOW), "WT_ADP.csv": whole(HIGH)}, {"WT_ATP": LOW, "WT_ADP": HIGH}),
    ],
)
def test_names_give_conditions(files, contents, expected):
    curves = files(contents)
    assert rows_of(curves) == expected
    assert_reads_back(curves)


def test_files_with_one_level_each_are_not_merged(files):
    def at(header, level, rows):
        return f"protein,{header},{HEAD}" + "".join(f" / WT,{level},{c},{v}" for c, v in rows)

    contents = {"a.csv": at("KCl_mM", 75, LOW), "b.csv": at("[KCl] (M)", 0.15, HIGH)}
    assert rows_of(files(contents, merge=True)) == rows_of(files(contents)) == SALTS


@pytest.mark.parametrize(
    "contents",
    [
        by_names("WT_{1}nM_tubulin_{0}uM.csv", 5, 10),
        {"5uM tubulin/WT.csv": whole(LOW), "10uM tubulin/WT.csv": whole(HIGH)},
        {
            "WT_0nM.csv": "Tubulin (µM),v (nm/s) / 5,1 / 10,3",
            "WT_5nM.csv": "Tubulin (µM),v (nm/s) / 5,2 / 10,4",
        },
    ],
)
def test_names_give_the_monomer_or_the_protein_beside_it(files, contents):
    (curve,) = curves = files(contents)
    assert curve.protein == "WT" and sorted(rows_of(curves, WITH_MONOMER)["WT"]) == sorted(GRID)


def test_an_amount_on_either_side_of_the_monomer_is_not_taken_for_it(files):
    (curve,) = files({f"Stu2_{c}_tubulin_12uM_rep1.csv": one(1) for c in ("0nM", "1uM", "3uM")})
    assert curve.concentration.tolist() == [0, 1000, 3000] and not curve.titrates_monomer
    (curve,) = files({f"WT_{c}nM_10uM_tub_75mM_KCl.csv": one(1) for c in (0, 5)})
    assert curve.monomer.tolist() == [10, 10]


def test_sheets_and_prism_titles_give_conditions():
    levels = {"75 mM KCl": LOW, "150 mM KCl": HIGH}
    sheets = xlsx({title: [HEAD.split(","), *rows] for title, rows in levels.items()})
    assert rows_of(read(sheets, "WT.xlsx")) == SALTS
    sets = {f"WT, {title}": [[v for _, v in rows]] for title, rows in levels.items()}
    prism = pzfx(prism_table([[0, 5]], sets, "nM"))
    assert rows_of(read(prism, "x.pzfx", velocity_unit="nm/s")) == SALTS


SHARED = (
    f"construct,end,day,{HEAD} / buffer,plus,a,,1 / buffer,plus,b,0,2 / buffer,minus,a,0,3 / "
    "WT,plus,a,5,4 / WT,plus,b,5,5 / K7A,plus,a,5,6 / WT,minus,a,5,7"
)


def test_a_control_serves_each_protein_of_its_condition_and_day():
    curves = table(SHARED)
    assert rows_of(curves) == {
        "WT, plus": [(0, 1), (0, 2), (5, 4), (5, 5)],
        "WT, minus": [(0, 3), (5, 7)],
        "K7A, plus": [(0, 1), (5, 6)],
    }
    marks = [c.control if c.control is None else np.flatnonzero(c.control).tolist() for c in curves]
    assert marks == [[0], None, [0]]
    assert "'buffer' is the 0 nM of 'WT', 'K7A'" in curves[0].reading and not notices_of(curves)
    assert_reads_back(curves)


def test_a_control_that_is_left_out_leaves_every_curve():
    curves = table(SHARED, leave_out="1")
    assert rows_of(curves)["K7A, plus"] == [(5, 6)] and curves[0].control is None
    assert "points_left_out" in notices_of(curves[2:])


def test_a_control_that_serves_nobody_is_reported():
    curves = table(f"{SHARED} / buffer,plus,c,0,9")
    assert "1 value of 'buffer' in plus, from row 9" in notices_of(curves)["ignored_rows"]


@pytest.mark.parametrize(
    "contents",
    [
        {"WT_5nM.csv": one(2), "K7A_5nM.csv": one(4), "control.csv": one(1)},
        {"WT.csv": whole([(5, 2)]), "K7A.csv": whole([(5, 4)]), "buffer.csv": whole([(0, 1)])},
        {"a.csv": "Conc (nM),Control (nm/s),WT (nm/s),K7A (nm/s) / 0,1,, / 5,,2,4"},
    ],
)
def test_a_control_in_a_file_or_a_column_of_its_own(files, contents):
    curves = files(contents)
    assert rows_of(curves) == {"WT": [(0, 1), (5, 2)], "K7A": [(0, 1), (5, 4)]}
    assert all(curve.control.tolist() == [True, False] for curve in curves)


@pytest.mark.parametrize(("name", "is_control"), [("no MAP", True), ("Tub. ref", False)])
def test_rows_at_zero_under_another_name(name, is_control):
    curves = table(f"protein,{HEAD} / {name},0,1 / WT,5,2")
    assert (rows_of(curves) == {"WT": LOW}) == is_control
    assert ("call them 'control'" in str(notices_of(curves))) != is_control


def test_a_control_that_is_titrated_is_a_protein():
    assert rows_of(table(divided("protein", "control", "WT"))) == {"control": LOW, "WT": HIGH}
    gap = table(divided("protein", "control", "WT") + " / control,,9")
    assert rows_of(gap)["control"] == LOW and "dropped_cells" in notices_of(gap)
