"""Tables from real workflows: what each reads as, and what is said about it."""

import pytest
from reading_writers import UNITS, notices_of, read, rows_of

HEAD = "Conc (nM),Speed (nm/s)"
SPEED = {"velocity_unit": "nm/s"}
ONE = {"data": [(0, 1.5), (10, 2.5)]}
TWO = {"WT": [(0, 1.5), (10, 2.5)], "K7A": [(0, 1), (10, 2)]}
PAIRS = {"data": [(0, 1.5), (0, 1), (10, 2.5), (10, 2)]}
ACROSS = {"data": [(0, 1.5), (10, 2.5), (0, 1), (10, 2)]}

# The text, with " / " for a line break; the options; the rows; the codes of the notices.
LAYOUTS = {
    "R row names": ('"conc_nM" "rate_nm_s" / "1" 0 1.5 / "2" 10 2.5', {}, ONE, "ignored_columns"),
    "NumPy header": ("# conc_nM speed_nm_s / 0.0e+00 1.5e+00 / 1.0e+01 2.5e+00", {}, ONE, ""),
    "Markdown": ("| Conc (nM) | v (nm/s) | / |---|--:| / | 0 | 1.5 | / | 10 | 2.5 |", {}, ONE, ""),
    "aligned": ("Conc (nM)   Growth rate (nm/s) /    0   1.5 /   10   2.5", {}, ONE, ""),
    "spaces after commas": ("Conc (nM), Speed (nm/s) / 0, 1.5 / 10, 2.5", {}, ONE, ""),
    "full-width brackets": ("Conc（nM）,Speed（nm/s） / 0,1.5 / 10,2.5", {}, ONE, ""),
    "conditions above": (f"Tubulin (µM),12 / pH,6.9 /  / {HEAD} / 0,1.5 / 10,2.5", {}, ONE, ""),
    "footnote": (f"{HEAD} / 0,1.5 / 10,2.5 / Imaged at 35 C", {}, ONE, "ignored_rows"),
    "row switched off": (f"{HEAD} / 0,1.5 / #5,9 / 10,2.5", {}, ONE, "ignored_rows"),
    "header repeated": (f"{HEAD} / 0,1.5 / {HEAD} / 10,2.5", {}, ONE, "ignored_rows"),
    "powers of ten": ("Conc (M),v (nm/s) / 0,15 x 10^-1 / 1×10⁻⁸,2.5", {}, ONE, ""),
    "mixed units": ("Conc,Speed / 0,1.5 nm/s / 0.01 µM,150 nm/min", {}, ONE, ""),
    "no header": (
        "0,1.5 / 10,2.5",
        {"concentration_column": "A", "velocity_column": "2", **UNITS},
        ONE,
        "",
    ),
    "numbered replicates": ("Conc (nM),1,2 / 0,1.5,1 / 10,2.5,2", SPEED, PAIRS, "column_assumed"),
    "replicates and their mean": (
        "Conc (nM),Rep 1,Rep 2,Average,STDEV / 0,1.5,1,1.25,0.35 / 10,2.5,2,2.25,0.35",
        SPEED,
        PAIRS,
        "ignored_columns",
    ),
    "written once a group": (f"{HEAD} / 0,1.5 / ,1 / 10,2.5 / ,2", {}, PAIRS, "filled_down"),
    "one forgotten cell": (f"{HEAD} / 0,1.5 / ,1 / 10,2.5", {}, ONE, "dropped_cells"),
    "a column a concentration": ("0,10 nM,20 nM / 1.5,2.5, / 1,2,", SPEED, ACROSS, ""),
    "the unit as a title": ("Speed (nm/s), / 0 nM,10 nM / 1.5,2.5 / 1,2", {}, ACROSS, ""),
    "the unit in each header": ("0 nM (nm/s),10 nM (nm/s) / 1.5,2.5 / 1,2", {}, ACROSS, ""),
    "side by side": (f"WT,,,K7A, / {HEAD},,{HEAD} / 0,1.5,,0,1 / 10,2.5,,10,2", {}, TWO, ""),
    "Prism subcolumns": ("Conc,WT,K7A / X,A:Y1,B:Y1 / 0,1.5,1 / 10,2.5,2", UNITS, TWO, ""),
    "Prism paste": (
        "Conc (nM)\tWT\t / 0\t1.5\t1 / 10\t2.5\t2",
        {"velocity_column": "B:C", **SPEED},
        {"WT": PAIRS["data"]},
        "",
    ),
    "named by option": (
        f"Kinesin,{HEAD} / WT,0,1.5 / WT,10,2.5 / K7A,0,1 / K7A,10,2",
        {"protein_column": "kinesin"},
        TWO,
        "",
    ),
    "pooled by option": (
        f"Kinesin,{HEAD} / WT,0,1.5 / WT,10,2.5 / K7A,0,1 / K7A,10,2",
        {"protein_column": "none"},
        ACROSS,
        "ignored_columns",
    ),
    "both ends pooled": (
        f"protein,end,{HEAD} / data,up,0,1.5 / data,up,10,2.5 / data,down,0,1 / data,down,10,2",
        {"factor": "none"},
        ACROSS,
        "groups_pooled ignored_columns",
    ),
    "an accent in two encodings": (
        f"protein,{HEAD} / Mé,0,1.5 / Me\u0301 ,10,2.5 / NA,5,2",
        {},
        {"Mé": ONE["data"]},
        "dropped_cells",
    ),
    "names that look alike": (
        f"protein,{HEAD} / WT,0,1.5 / wt.,10,2.5",
        {},
        {"WT": [(0, 1.5)], "wt.": [(10, 2.5)]},
        "similar_names",
    ),
}

# Each holds the means 1.5 and 2.5, with SDs of 0.5 and 0.75 from 4 and 9 filaments.
SUMMARIES = {
    "SEM": f"{HEAD},SEM,# of MTs / 0,1.5,0.25,4 / 10,2.5,0.25,9",
    "SD and SEM": f"{HEAD},SEM,SD,n / 0,1.5,0.2,0.5,4 / 10,2.5,0.2,0.75,9",
    "error of the concentration": "Conc (nM),SD,v (nm/s),SD,n / 0,0,1.5,0.5,4 / 10,1,2.5,0.75,9",
    "SD in another unit": f"{HEAD},SD (nm/min),n / 0,1.5,30,4 / 10,2.5,45,9",
    "as in a paper": f"{HEAD} ± SEM / 0,1.5 ± 0.25 (4) / 10,2.5 ± 0.25 (n = 9)",
    "two header rows": f"{HEAD},, / ,Mean,SD,N / 0,1.5,0.5,4 / 10,2.5,0.75,9",
    "German": "Konzentration [nM];v [nm/s];Stabw;Anzahl / 0;1,5;0,5;4 / 10;2,5;0,75;9",
}


def lines(content):
    return content.replace(" / ", "\n") + "\n"


@pytest.mark.parametrize(("content", "options", "rows", "codes"), LAYOUTS.values(), ids=LAYOUTS)
def test_layout(content, options, rows, codes):
    curves = read(lines(content), **options)
    assert rows_of(curves) == rows
    assert set(notices_of(curves)) == set(codes.split())


@pytest.mark.parametrize("content", SUMMARIES.values(), ids=SUMMARIES)
def test_summary(content):
    rows = rows_of(read(lines(content)), ("velocity", "sd", "n"))
    assert rows == {"data": [(1.5, 0.5, 4), (2.5, 0.75, 9)]}


@pytest.mark.parametrize(
    "names",
    [
        ["Kip3", "Kip3 Y188"],
        ["WT", "WT + 10 nM EB1", "WT + 50 nM EB1"],
        ["- ATP", "+ ATP"],
        ["full length", "delta N", "N-term"],
    ],
)
@pytest.mark.parametrize("unit", ["", " (nm/s)"])
def test_columns_with_different_names_are_not_pooled(names, unit):
    header = ",".join(name + unit for name in names)
    values = ",".join(f"{index}.5" for index in range(len(names)))
    curves = read(f"Conc (nM),{header}\n0,{values}\n10,{values}\n", **SPEED)
    assert rows_of(curves) == {n: [(0, i + 0.5), (10, i + 0.5)] for i, n in enumerate(names)}


@pytest.mark.parametrize(
    ("label", "cells", "field", "values", "codes"),
    [
        ("length_um", ("5", "0.5"), "length_um", [5, 0.5], ""),
        ("MT length (nm)", ("5000", "500"), "length_um", [5, 0.5], ""),
        ("length", ("5 µm", "500 nm"), "length_um", [5, 0.5], "column_assumed"),
        ("Length (px)", ("50", "5"), "length_um", [None, None], "ignored_columns"),
        ("sites", ("500", ""), "sites", [500, None], "missing_condition"),
        ("time_s", ("0", "30"), "time_s", [0, 30], ""),
        ("t (min)", ("0", "0.5"), "time_s", [0, 30], "column_assumed"),
    ],
)
def test_lengths_and_times(label, cells, field, values, codes):
    curves = read(f"{HEAD},{label}\n0,1.5,{cells[0]}\n10,2.5,{cells[1]}\n")
    assert rows_of(curves, [field]) == {"data": [(value,) for value in values]}
    assert set(notices_of(curves)) == set(codes.split())


def test_the_run_and_duration_of_a_kymograph_are_no_length_and_time():
    curves = read("Conc (nM),Length (um),Time (s),Speed (um/min)\n0,1,60,1\n10,4,120,2\n")
    assert rows_of(curves, ("length_um", "time_s")) == {"data": [(None, None)] * 2}


@pytest.mark.parametrize("counts", ["12312", "33322"])
def test_a_running_number_or_a_row_count_is_no_sample_size(counts):
    body = "".join(f"{c},1.5,{n}\n" for c, n in zip("00055", counts, strict=True))
    curves = read(f"{HEAD},n\n{body}")
    assert rows_of(curves, ["n"]) == {"data": [(None,)] * 5}
    assert notices_of(curves)


def test_equal_concentrations_in_different_units_are_equal():
    [curve] = read("Conc,Speed (nm/s)\n0.007 µM,1\n7 nM,2\n7e-9 M,3\n7000 pM,4\n")
    assert curve.concentration.tolist() == [7] * 4


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1252", "Müller"), ("cp1253", "ΔTOG1"), ("cp1251", "Дикий тип")]
)
def test_a_guessed_code_page_is_reported_and_can_be_given(encoding, name):
    content = f"protein,{HEAD}\n{name},0,1.5\n".encode(encoding)
    assert "--encoding" in notices_of(read(content))["encoding_guessed"]
    [curve] = read(content, encoding=encoding)
    assert (curve.protein, curve.notices) == (name, ())
