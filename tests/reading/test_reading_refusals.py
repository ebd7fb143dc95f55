"""Each refusal names the file, the row where there is one, and the remedy."""

import gzip
import io
import re
import zipfile

import pytest
from reading_writers import UNITS, prism_table, pzfx, read, rows_of, xlsx

from diffcap_infer.messages import InputError
from diffcap_infer.reading import ReadOptions, read_curves

HEAD = "Conc (nM),Speed (nm/s)"
SPEED = {"velocity_unit": "nm/s"}
ROWS = [["Conc (nM)", "Speed (nm/s)"], [0, 1.5]]
XY = ([[0, 10]], {"WT": [[1, 2]]})


def archive(member):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as packed:
        packed.writestr(member, "{}")
    return stream.getvalue()


# The content, with " / " for a line break; the options; the row; words of the remedy.
REFUSALS = {
    "text": (f"{HEAD} / 0,1.5 / 10,fast", {}, 3, "leave the cell empty"),
    "text after comments": (f"# a /  / {HEAD} / # b / 0,1 / 5,<0.1", {}, 6, "Correct it"),
    "text in the first row": (f"{HEAD} / about 0 nM,1 nm/s / 5 nM,2", {}, 2, "Correct it"),
    "footnote mark": (f"{HEAD} / 0,1.5² / 10,2", {}, 2, "Correct it"),
    "underscore": (f"{HEAD} / 1_0,1.5 / 20,2", {}, 2, "Correct it"),
    "asterisk": (f"{HEAD} / 0,1.5*", {}, 2, "Remove the asterisk"),
    "infinity": (f"{HEAD} / 0,inf / 10,2", {}, 2, "Correct it"),
    "wrong unit in a cell": (f"{HEAD} / 0,1.5 nM", {}, 2, "one unit out of nm/s"),
    "negative concentration": (f"{HEAD} / -9,1.5", {}, 2, "not their logarithms"),
    "negative SD": (f"{HEAD},sd / 0,1.5,-0.1", {}, 2, "Correct it"),
    "fractional n": (f"{HEAD},sd,n / 0,1.5,0.1,2.5", {}, 2, "whole number"),
    "no filaments": (f"{HEAD},sd,n / 0,1.5,0.1,0", {}, 2, "1 or more"),
    "too many sites": (f"{HEAD},sites / 0,1.5,1000001", {}, 2, "from 2 to 1,000,000"),
    "no length": (f"{HEAD},length_um / 0,1.5,0", {}, 2, "Correct it"),
    "negative time": (f"{HEAD},time_s / 0,1.5,-1", {}, 2, "Correct it"),
    "two errors": (f"{HEAD},sd / 0,1.5 ± 0.1,0.1", {}, 2, "Keep one"),
    "unit in some cells": ("Conc,Speed (nm/s) / 5 nM,1 / 10,2", {}, 3, "--concentration-unit"),
    "thousands or decimals": ("Conc (nM)\tSpeed (nm/s) / 0\t1 / 1,000\t2", {}, 3, "--decimal"),
    "European thousands": ("Conc (nM);Speed (nm/s) / 0;1 / 1.000;2", {}, 3, "--decimal"),
    "both marks": ("Conc (nM);Speed (nm/s) / 0;1,5 / 10;2.5", {}, 2, "Use one mark"),
    "unquoted decimal comma": (f"{HEAD} / 0,1 / 10,2,5", {}, 3, "Quote such cells"),
    "gap between spaces": ("conc_nM v_nm_s sd / 0 1 0.1 / 10 0.2", {}, 3, "Write NA"),
    "row names": ("conc_nM;v_nm_s;sd / 1;0;1.5;0.1 / 2;10;2.5;0.1", {}, 2, "Give every column"),
    "open quote": (f'{HEAD} / 0,1.5 / 10,"2.5 / 20,3', {}, 3, "Mend that row"),
    "broken last row": (f"{HEAD} / 0,1.5 / 10 2.5", {}, 3, "Correct it"),
    "transposed": ("Conc (nM),0,10,50 / Speed (nm/s),1,2,3", {}, 1, "Transpose"),
    "stacked": (f"WT / {HEAD} / 0,1 / K7A / {HEAD} / 0,2", {}, 4, "a column 'protein'"),
    "total": (f"protein,{HEAD} / WT,0,1 / WT,5,2 / Total,5,3", {}, 4, "Delete the summary"),
    "labelled mean": ("MT,0 nM,5 nM / 1,1,2 / 2,2,3 / mean,1.5,2.5", SPEED, 4, "Delete the"),
    "bare mean": ("0 nM,5 nM / 1,2 / 2,3 / 4,7 / , / 2.33,4", SPEED, 6, "Delete the summary"),
    "empty": ("", {}, None, "right file"),
    "header alone": (HEAD, {}, None, "the data below it"),
    "no header": ("0,1.5 / 10,2.5", {}, None, "Add a first row"),
    "unknown headers": ("X,Y / 0,1.5", UNITS, None, "--concentration-column and --velocity-column"),
    "misspelt column": (f"{HEAD} / 0,1", {"velocity_column": "Sped"}, None, "mean 'Speed (nm/s)'"),
    "one column twice": (
        f"{HEAD} / 0,1",
        {"velocity_column": "B", "error_column": "B"},
        None,
        "a different one",
    ),
    "all missing": (f"{HEAD} / 0,NA / 10,", {}, None, "Check the columns"),
    "unit contradicted": (f"{HEAD} / 0,1", {"velocity_unit": "um/min"}, None, "leave it out"),
    "error contradicted": (f"{HEAD},sd / 0,1,0.1", {"error": "sem"}, None, "leave it out"),
    "logarithms": ("log[Kip2] (nM),Speed (nm/s) / 1,1", {}, None, "plain values"),
    "mass units": ("Conc (mg/ml),Speed (nm/s) / 1,1", UNITS, None, "one of pM, nM"),
    "scaled": ("Conc (nM),Speed (10^-3 um/s) / 1,1", {}, None, "plain values"),
    "per protofilament": ("Conc (nM),rate (dimers/s per pf) / 1,1", {}, None, "Convert it"),
    "steps and lengths": ("Conc (nM),v / 0,1 nm/s / 5,2 dimers/s", {}, None, "in one unit"),
    "two concentrations": ("Kip2 (nM),Bik1 (nM),v (nm/s) / 0,1,1", {}, None, "--concentration-col"),
    "two velocities": (
        "Conc (nM),growth (nm/s),shrinkage (nm/s) / 0,1,9",
        {},
        None,
        "--velocity-column",
    ),
    "values and their means": (f"{HEAD},{HEAD},SD / 0,1,0,1.5,0.7 / 0,2", {}, None, "--velocity"),
    "replicates or errors": (f"{HEAD},, / 0,1.5,0.1,3", {}, None, "--velocity-column B:D"),
    "errors in front": (
        "Conc (nM),SD,WT (nm/s),SD,K7A (nm/s) / 0,0.1,1,0.2,2",
        {},
        None,
        "right after its velocity",
    ),
    "groups": (f",{HEAD} / a,0,1 / a,5,2 / b,0,1 / b,5,2", {}, None, "--protein-column A"),
    "second variable": (
        "concentration_nM,force,v (nm/s) / 0,5,1 / 9,5,2 / 0,10,2 / 9,10,4",
        {},
        None,
        "--factor force",
    ),
    "wrong encoding": (b"\xb5M", {"encoding": "utf-8"}, None, "--encoding"),
    "binary": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, None, "Export the data as CSV"),
    "web page": ("<html><table></table></html>", {}, None, "Save the data as CSV"),
    "compressed": (gzip.compress(HEAD.encode()), {}, None, "Unpack it"),
    "old Excel": (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", {}, None, "has a password"),
    "other archive": (archive("Index/Document.iwa"), {}, None, "as .xlsx or CSV"),
    "cut workbook": (xlsx({"a": ROWS})[:900], {}, None, "Save it again"),
    "empty workbook": (xlsx({"a": []}), {}, None, "right file"),
    "two sheets": (xlsx({"a": ROWS, "b": ROWS}), {}, None, "'a', 'b'. Choose one with --sheet"),
    "misspelt sheet": (xlsx({"Data": ROWS}), {"sheet": "Dta"}, None, "Did you mean 'Data'"),
    "text in a sheet": (xlsx({"a": [[], *ROWS, [5, True]]}), {}, 4, "Correct it"),
    "hollow Prism": (archive("document.json"), {}, None, "Save it again"),
    "old Prism": (b"PCFFGRA4\0", {}, None, "choose .pzfx"),
    "cut Prism": (pzfx(prism_table(*XY))[:-30], {}, None, "Save it again"),
    "no XY table": (pzfx(prism_table(*XY, kind="OneWay")), {}, None, "no XY table with data"),
    "two XY tables": (pzfx(prism_table(*XY), prism_table(*XY)), {}, None, "--sheet"),
    "Prism limits": (pzfx(prism_table(*XY, form="low-high")), {}, None, "SD or SEM"),
    "Prism units": (pzfx(prism_table(*XY)), {}, None, "--velocity-unit"),
    "text in Prism": (pzfx(prism_table([[0, "x"]], XY[1])), UNITS, 2, "Correct it"),
}


@pytest.mark.parametrize(("content", "options", "row", "remedy"), REFUSALS.values(), ids=REFUSALS)
def test_refusal(content, options, row, remedy):
    if isinstance(content, str):
        content = content.replace(" / ", "\n")
    with pytest.raises(InputError) as caught:
        read(content, "mine.dat", **options)
    message = str(caught.value)
    assert "mine.dat" in message
    assert row is None or re.search(rf"\brow {row}\b", message)
    assert remedy in message


@pytest.mark.parametrize(("decimal", "value"), [(".", 1500), (",", 1.5)])
def test_the_option_settles_a_doubtful_mark(decimal, value):
    curves = read("Conc (nM)\tSpeed (nm/s)\n1,500\t2\n", decimal=decimal)
    assert rows_of(curves) == {"data": [(value, 2)]}


@pytest.mark.parametrize(
    ("option", "value", "remedy"),
    [
        ("concentration_unit", "mg/ml", "pM, nM"),
        ("velocity_unit", "um/mn", "Did you mean 'um/min'"),
        ("error", "ci", "sd, sem"),
        ("decimal", ";", "'.' or ','"),
        ("encoding", "ansi-ish", "cp1252"),
        ("encoding", "rot13", "cp1252"),
    ],
)
def test_bad_option(option, value, remedy):
    with pytest.raises(InputError, match=f"--{option.replace('_', '-')}.*{re.escape(remedy)}"):
        read_curves("unread.csv", ReadOptions(**{option: value}))


def test_bad_sources(tmp_path):
    for sources, message in [
        (tmp_path / "gone.csv", "gone.csv: no such file"),
        ("a\0b", "no such file"),
        (tmp_path, "is a folder"),
        ([], "Name a file"),
        (["a.csv", "./a.csv"], "Name each file once"),
        ({"concentration_nM": [1]}, "not a dict"),
    ]:
        with pytest.raises(InputError, match=message):
            read_curves(sources)
