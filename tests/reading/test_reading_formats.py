"""What is peculiar to workbooks, Prism files, DataFrames and several sources at once."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from reading_writers import (
    UNITS,
    days_of,
    notices_of,
    prism_table,
    prism_zip,
    pzfx,
    read,
    rows_of,
    xlsx,
)

from diffcap_infer.messages import InputError
from diffcap_infer.reading import ReadOptions, read_curves

HEAD = ["Conc (nM)", "Speed (nm/s)"]


def test_merged_cells_hold_for_their_rows():
    rows = [["Protein", *HEAD], ["WT", 0, 1], ["", "", 1.5], ["", 5, 2], ["K7A", 5, 3]]
    curves = read(xlsx({"a": rows}, merge=["A2:A4", "B2:B3"]))
    assert rows_of(curves) == {"WT": [(0, 1), (0, 1.5), (5, 2)], "K7A": [(5, 3)]}
    assert not notices_of(curves)


def test_a_merged_header_spans_its_replicates():
    rows = [[*HEAD, ""], ["", "Exp 1", "Exp 2"], [0, 1, 1.5]]
    curves = read(xlsx({"a": rows}, merge=["A1:A2", "B1:C1"]))
    assert rows_of(curves) == {"data": [(0, 1), (0, 1.5)]}


def test_errors_and_uncalculated_formulas_are_reported():
    curves = read(xlsx({"a": [HEAD, [0, 1], [1, "#DIV/0!"], [2, "=B2*2"]]}))
    assert rows_of(curves) == {"data": [(0, 1)]}
    assert "2 missing cells: row 3" in notices_of(curves)["dropped_cells"]


def test_hidden_rows_are_read_and_reported():
    curves = read(xlsx({"a": [HEAD, [0, 1], [1, 99]]}, hide_row=3))
    assert rows_of(curves) == {"data": [(0, 1), (1, 99)]}
    assert set(notices_of(curves)) == {"hidden_cells"}


@pytest.mark.parametrize("suffix", ["xls", "xlsb", "ods"])
def test_other_workbooks(suffix):
    curves = read_curves(Path(__file__).parent / "files" / f"synthetic_sheets.{suffix}")
    assert rows_of(curves) == {"WT": [(0, 0.5), (0, 0.75), (5, 1.5), (5, 1.75)]}
    assert days_of(curves) == {"WT": ["2026-03-25", "2026-03-26"] * 2}
    assert (curves[0].velocity_unit, curves[0].notices) == ("um/min", ())


@pytest.mark.parametrize("row_titles", [False, True])
@pytest.mark.parametrize(
    ("form", "old_form", "parts", "old_parts"),
    [
        ("y_replicates", "replicates", [[1, "2*"], ["", 4], ["5*", 6]], None),
        ("y_sd_n", "SDN", [[10, "20*"], [1, 2], [4, 9]], None),
        ("y_se", "SE", [[10, 20], [1, 2]], None),
        ("y_cv_n", "CVN", [[10, 20], [1, 5], [4, 9]], [[10, 20], [10, 25], [4, 9]]),
    ],
)
def test_both_prism_formats_agree(form, old_form, parts, old_parts, row_titles):
    new = prism_zip({"a": {"X": [[0, 5]], "WT": parts, "K7A": parts}}, form, row_titles)
    old = prism_table([[0, 5]], dict.fromkeys(["WT", "K7A"], old_parts or parts), form=old_form)
    new, old = read(new, **UNITS), read(pzfx(old), **UNITS)
    fields = ("concentration", "velocity", "sd", "n")
    assert rows_of(new, fields) == rows_of(old, fields)
    assert set(notices_of(new)) == set(notices_of(old))


def test_prism_errors_of_x_are_no_protein_and_a_cv_becomes_an_sd():
    table = prism_table([[1, 2], [9, 9]], {"Ya": [[100, -50], [10, 20], [5, 6]]}, form="CVN")
    rows = rows_of(read(pzfx(table), **UNITS), ("concentration", "velocity", "sd", "n"))
    assert rows == {"Ya": [(1, 100, 10, 5), (2, -50, 10, 6)]}


def test_prism_table_by_name_and_a_struck_out_x():
    tables = [prism_table([[1, "2*"]], {"Y": [[v, 7]]}, title=f"Day {v}") for v in (3, 4)]
    curves = read(pzfx(*tables), sheet="day 4", **UNITS)
    assert list(rows_of(curves).values()) == [[(1, 4)]]
    assert "excluded" in notices_of(curves)["dropped_cells"]


def test_prism_m_in_the_symbol_font_is_micro():
    table = prism_table([[2]], {"WT (nm/s)": [[1]]}, x_title="Kip2 (MU)")
    content = pzfx(table.replace("MU", '<Font Face="Symbol">m</Font>M'))
    assert rows_of(read(content)) == {"WT": [(2000, 1)]}


def test_prism_entities_are_not_expanded():
    content = pzfx(prism_table([["&a;"]], {"WT": [[1]]}))
    content = content.replace(b"?>\n", b'?><!DOCTYPE x [<!ENTITY a "1">]>')
    with pytest.raises(InputError, match="damaged"):
        read(content, **UNITS)


def test_a_grouped_frame():
    frame = pd.DataFrame({"concentration_nM": [0, 0, 0], "velocity_nm_per_s": [1, 2, 3]})
    curves = read_curves(frame.groupby("concentration_nM").agg(["mean", "std", "count"]))
    assert rows_of(curves, ("concentration", "velocity", "sd", "n")) == {"protein": [(0, 2, 1, 3)]}


def test_default_labels_are_no_data_and_name_their_columns():
    options = ReadOptions(concentration_column="1", velocity_column="2", **UNITS)
    curves = read_curves(pd.DataFrame([[7, 0, 1.5], [8, 5, 2.5]]), options)
    assert rows_of(curves) == {"protein": [(0, 1.5), (5, 2.5)]}


def test_pandas_suffixes_float32_and_missing_values():
    frame = pd.DataFrame(
        {
            "Conc (nM)": np.array([0.1, 5], dtype=np.float32),
            "WT (nm/s)": pd.array([1, None], dtype="Int64"),
            "WT (nm/s).1": [1.5, 2.5],
        }
    )
    before = frame.copy()
    curves = read_curves(frame)
    assert rows_of(curves) == {"WT": [(0.1, 1), (0.1, 1.5), (5, 2.5)]}
    assert "row 1" in notices_of(curves)["dropped_cells"]
    pd.testing.assert_frame_equal(frame, before)


def test_namesakes_from_two_files_stay_apart(tmp_path):
    paths = [tmp_path / "monday.csv", tmp_path / "friday.csv"]
    for velocity, path in enumerate(paths):
        path.write_text(f"protein,concentration_nM,velocity_nm_per_s\nWT,5,{velocity}\n")
    curves = read_curves(paths)
    assert rows_of(curves) == {"WT (monday)": [(5, 0)], "WT (friday)": [(5, 1)]}
    assert "protein_renamed" in notices_of(curves)
