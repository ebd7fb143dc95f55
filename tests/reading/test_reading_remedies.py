"""The option that a message offers, typed as it is written there, gives the right result."""

import re
import shlex
from pathlib import Path

import pytest
from reading_writers import prism_table, pzfx, read, rows_of, xlsx

from diffcap_infer.messages import InputError
from diffcap_infer.pipeline.intake import _read
from diffcap_infer.reading import ReadOptions, read_curves

HEAD = "Conc (nM),Speed (nm/s)"
PAIR = [(0, 1), (5, 2)]
ONE, TWO = {"WT": PAIR}, {"a": PAIR, "b": [(0, 3), (5, 4)]}
POOLED = {"WT": [*PAIR, (0, 3), (5, 4)]}
SHEETS = {name: [HEAD.split(","), *rows] for name, rows in TWO.items()}
GROUPS = f"kinesin,{HEAD} / a,0,1 / a,5,2 / b,0,3 / b,5,4"
TWINS = pzfx(*(prism_table([[0, 5]], {"Y (nm/s)": [v]}, "nM") for v in ([3, 4], [1, 2])))

# The content; the words of the message; what the user adds to them; the result.
REMEDIES = [
    ("Conc,Speed (nm/s) / 0,1 / 5,2", "--concentration-unit", "nM", ONE),
    (
        "Conc (nM),TRACK_ID,TRACK_MEAN_SPEED,TRACK_MAX_SPEED / 0,1,1,9 / 5,2,2,9",
        "--velocity-unit",
        "nm/s",
        ONE,
    ),
    ("X (a),Speed (nm/s) / 0,1 / 5,2", "--concentration-column", "A --concentration-unit nM", ONE),
    ("Kip2 (nM),Bik1 (nM),v (nm/s) / 0,1,1 / 5,1,2", "--concentration-column", "A", ONE),
    ("Conc (nM),growth (nm/s),shrinkage (nm/s) / 0,1,9 / 5,2,9", "--velocity-column", "B", ONE),
    ("Conc (nM),net speed (nm/s),peak speed (nm/s) / 0,1,9 / 5,2,9", "--velocity-column", "B", ONE),
    (f"{HEAD}, / 0,1,3 / 5,2,4", "--velocity-column B:C", "", POOLED),
    (GROUPS, "--protein-column kinesin", "", TWO),
    (GROUPS, "--factor none", "", POOLED),
    (GROUPS, "--factor kinesin", "", {f"WT, kinesin {name}": rows for name, rows in TWO.items()}),
    (GROUPS, "--day-column kinesin", "", POOLED),
    (f"{HEAD},frame / 0,0.5,1 / 0,1.5,2 / 5,1,1 / 5,3,2", "--id-column source", "", ONE),
    (f"{HEAD},error / 0,1,0.1 / 5,2,0.1", "--error sd", "", ONE),
    (f"{HEAD},Speed (nm/s),SD / 0,1,3,1 / 5,2,4,1", "--error-column none", "", POOLED),
    (f"{HEAD},sd,seen / 0,1,1,9 / 5,2,1,9", "--n-column", "seen", ONE),
    ("Conc (nM)\tSpeed (nm/s) / 0\t1,000 / 5\t2,000", "--decimal ,", "", ONE),
    (f"{HEAD},day / 0,1,a / 5,2, / 0,3,b / 5,4,b", "--day-column none", "", POOLED),
    ("Conc (nM),Day 1 (nm/s),Day 2 (nm/s) / 0,1,3 / 5,2,4", "--day-column columns", "", POOLED),
    (
        f"{HEAD},event id,time (s) / 0,0.5,1,0 / 0,1.5,1,2.5 / 5,1,1,0 / 5,3,1,2.5",
        "--id-column 'event id'",
        "",
        ONE,
    ),
    (xlsx(SHEETS), "--sheet", "a", ONE),
    (xlsx(SHEETS), "--merge", "", TWO),
    (xlsx(SHEETS), "--day-column source", "", POOLED),
    (TWINS, "--sheet", "2", {"Y": PAIR}),
]


def options_of(command):
    words = shlex.split(command)
    values = [word if not word.startswith("--") else True for word in [*words[1:], "--"]]
    pairs = zip(words, values, strict=True)
    return {flag[2:].replace("-", "_"): value for flag, value in pairs if flag.startswith("--")}


def said(attempt):
    """The refusal, or else the warnings."""
    try:
        return " ".join(notice.message for curve in attempt() for notice in curve.notices)
    except InputError as error:
        return str(error)


@pytest.mark.parametrize(
    ("content", "offer", "added", "rows"), REMEDIES, ids=[case[1] for case in REMEDIES]
)
def test_remedy(content, offer, added, rows):
    content = content.replace(" / ", "\n") if isinstance(content, str) else content
    assert offer in said(lambda: read(content))
    curves = read(content, "WT.dat", **options_of(f"{offer} {added}"))
    assert {name: sorted(found) for name, found in rows_of(curves).items()} == {
        name: sorted(found) for name, found in rows.items()
    }
    assert not any(curve.time_s[0] >= 0 for curve in curves)


def test_a_title_that_two_tables_have():
    offers = re.findall(r"--sheet \d", said(lambda: read(TWINS, sheet="Data 1")))
    velocities = [read(TWINS, **options_of(offer))[0].velocity.tolist() for offer in offers]
    assert velocities == [[3, 4], [1, 2]]


def test_the_only_concentration_column_is_a_partners(tmp_path):
    for level, velocity in PAIR:
        (tmp_path / f"WT_{level}nM.csv").write_text(f"profilin_uM,v (nm/s)\n12,{velocity}\n")
    assert "--concentration-column none" in said(lambda: read_curves(tmp_path))
    assert rows_of(read_curves(tmp_path, ReadOptions(concentration_column="none"))) == {"WT": PAIR}


def test_a_fit_of_files_with_one_concentration_each_names_merge(tmp_path):
    for level, velocity in PAIR:
        (tmp_path / f"{level}.csv").write_text(f"protein,{HEAD}\nWT,{level},{velocity}\n")
    assert "--merge" in said(lambda: _read(tmp_path, ReadOptions(), strict=False))
    assert rows_of(_read(tmp_path, ReadOptions(merge=True), strict=False)[0]) == {"WT": PAIR}


def test_a_bad_piece_of_a_curve_is_not_set_aside(tmp_path):
    for level, velocity in (*PAIR, (20, "1\nfast\n2")):
        Path(tmp_path, f"WT_{level}nM.csv").write_text(f"v (nm/s)\n{velocity}\n")
    with pytest.raises(InputError, match=r"WT_20nM\.csv, row 3"):
        _read(str(tmp_path / "*.csv"), ReadOptions(), strict=False)
