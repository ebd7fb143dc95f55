"""One experiment, spread over files, sheets and folders, reads as the same curves."""

import random
from pathlib import Path

import pytest
from reading_writers import days_of, notices_of, read, rows_of, text, xlsx

from diffcap_infer.messages import InputError
from diffcap_infer.reading import ReadOptions, read_curves

SPEED = "growth rate (um/min)"
PROTEINS = ("WT", "Stu2", "K7A", "ch-TOG", "Kip3 tail", "ΔTOG1")
DAYS = ("2026-03-25", "2026-04-14", "2026-11-30")
LEVELS = (0, 0.5, 5, 12.5, 200, 1500)
SPELLINGS = {
    "protein": [str],
    "day": [str, lambda d: d.replace("-", ""), lambda d: ".".join(d.split("-")[::-1])],
    "level": [
        lambda c: f"{c:g}nM",
        lambda c: f"{c:g} nM",
        lambda c: f"{c:g}nM".replace(".", "p"),
        lambda c: f"{c / 1000:g} µM",
        lambda c: f"{c / 1000:g}uM".replace(".", ","),
    ],
}
HEADERS = {"protein": "protein", "day": "date", "level": "concentration_nM"}


def experiment(rng):
    names, days = rng.sample(PROTEINS, rng.randint(1, 3)), rng.sample(DAYS, rng.randint(2, 3))
    return [
        {"protein": name, "day": day, "level": level, "velocity": rng.randint(1, 9999) / 64}
        for name in names
        for day in days
        for level in rng.sample(LEVELS, 3)
        for _ in range(rng.randint(1, 3))
    ]


def spread(rows, root, rng):
    """Put each fact in a folder's, file's or sheet's name, or in a column. Returns the options."""
    places = {key: rng.choice(["outer", "inner", "file", "sheet", "column"]) for key in HEADERS}
    spell = {key: rng.choice(ways) for key, ways in SPELLINGS.items()}
    order, gap = rng.sample(list(HEADERS), 3), rng.choice(["_", " ", " - "])
    filler, movies = rng.choice(["", "results", "tracks"]), rng.random() < 0.3
    columns = [key for key in order if places[key] == "column"]

    def name(row, place):
        return gap.join(spell[key](row[key]) for key in order if places[key] == place)

    files = {}
    for row in rows:
        words = [name(row, "file"), filler, f"movie{rng.randint(1, 2)}" * movies]
        path = root / name(row, "outer") / name(row, "inner")
        path /= (gap.join(filter(None, words)) or "data") + ".x"
        table = files.setdefault(path, {}).setdefault(name(row, "sheet") or "Sheet1", [])
        table.append([*(row[key] for key in columns), row["velocity"]])
    header = [*(HEADERS[key] for key in columns), SPEED]
    for path, sheets in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        if "sheet" in places.values():
            content = xlsx({title: [header, *table] for title, table in sheets.items()})
            path.with_suffix(".xlsx").write_bytes(content)
        else:
            table = text([header, *sheets["Sheet1"]], rng.choice(",;\t"))
            path.with_suffix(".csv").write_text(table, "utf-8")
    needed = places["level"] == "column" or (
        places["protein"] == "sheet" and list(places.values()).count("sheet") == 1
    )
    return ReadOptions(merge=needed or rng.random() < 0.3, decimal=".")


@pytest.mark.parametrize("seed", range(40))
def test_an_experiment_split_at_random(seed, tmp_path):
    rng = random.Random(seed)
    rows, root = experiment(rng), tmp_path / "Figure 2"
    options = spread(rows, root, rng)
    files = sorted(path for path in root.rglob("*") if path.is_file())
    rng.shuffle(files)
    curves = read_curves(rng.choice([root, files]), options)
    found = [
        (curve.protein, curve.days[day], level, velocity)
        for curve in curves
        for day, level, velocity in zip(curve.day, curve.concentration, curve.velocity, strict=True)
    ]
    # A lone protein that is named below its concentrations goes by the name of the folder above.
    if curves[0].protein == root.name and len({row["protein"] for row in rows}) == 1:
        rows = [row | {"protein": root.name} for row in rows]
    assert sorted(found) == sorted(tuple(row.values()) for row in rows)
    assert all(curve.paired and list(curve.days) == sorted(curve.days) for curve in curves)


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """Write files whose one velocity is their place in the list, and read their folder."""
    (tmp_path / "lab").mkdir()
    monkeypatch.chdir(tmp_path / "lab")

    def write_and_read(names, levels=None, source=".", **options):
        for place, name in enumerate(names.split("|"), 1):
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            rows = (
                [["conc_nM", SPEED], *([c, place] for c in levels)]
                if levels
                else [[SPEED], [place]]
            )
            Path(f"{name}.csv").write_text(text(rows), "utf-8")
        return read_curves(source, ReadOptions(**options))

    return write_and_read


PAIR = [(0, 1), (5, 2)]
NAMES = {
    "WT_0nM|WT_5nM": {"WT": PAIR},
    "0nM WT|5nM WT": {"WT": PAIR},
    "wt0nm|wt5nm": {"wt": PAIR},
    "0nM|5nM": {"lab": PAIR},
    "Stu2 (0 nM)|Stu2 (5 nM)": {"Stu2": PAIR},
    "WT_000nM|WT_005nM|WT_100nM": {"WT": [*PAIR, (100, 3)]},
    "01_WT_0nM|02_WT_5nM": {"WT": PAIR},
    "tubulin only|WT_5nM": {"WT": PAIR},
    "buffer|WT_5nM": {"WT": PAIR},
    "WT_488nm_0nM|WT_488nm_5nM": {"WT": PAIR},
    "WT_0nM_tubulin_12uM|WT_5nM_tubulin_12uM": {"WT": PAIR},
    "WT_0nM_1|WT_5nM_b": {"WT": PAIR},
    "WT/0nM/cell_x81|WT/5nM/cell_x97": {"WT": PAIR},
    "0nM/WT|5nM/WT|0nM/K7A|5nM/K7A": {"WT": PAIR, "K7A": [(0, 3), (5, 4)]},
    "WT_0nM|WT_5nM|WT_0nM_EB1|WT_5nM_EB1": {"WT": PAIR, "WT EB1": [(0, 3), (5, 4)]},
    "WT_0nM|WT_5nM|WT_5nM_EB1": {"WT": PAIR, "WT EB1": [(5, 3)]},
    "0nM|5nM|5nM_EB1": {"lab": PAIR, "EB1": [(5, 3)]},
    "control/0nM|control/5nM|-ATP/5nM": {"control": PAIR, "-ATP": [(5, 3)]},
    "Results of WT_0nM|Tracks in WT_5nM": {"WT": PAIR},
    "WT_0nM_cell1|WT_5nM_cell2|WT_5nM_cell1": {"WT": [*PAIR, (5, 3)]},
    "20260309_142201_WT_0nM|2026-03-09T15-02_WT_5nM": {"WT": PAIR},
    "WT_20260309_1200.5nM|WT_20260309_1200 nM": {"WT": [(1200, 2), (1200.5, 1)]},
    "tub12uM_control|tub12uM_Stu2_5nM": {"tub Stu2": PAIR},
    "Kinesin-1 0nM|Kinesin-1 5nM": {"Kinesin-1": PAIR},
    "WT/GFP_0nM|WT/GFP_5nM|K7A/GFP_5nM": {"WT GFP": PAIR, "K7A GFP": [(5, 3)]},
}


@pytest.mark.parametrize(("names", "rows"), NAMES.items(), ids=NAMES)
def test_what_names_give(names, rows, lab):
    assert {name: sorted(found) for name, found in rows_of(lab(names)).items()} == rows


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("WT_0_5nM", "'5nM' or 0.5"),
        ("WT_1e3nM", "'3nM' or 1e3"),
        ("Stu25nM", "'25nM' or 5"),
        ("WT_05uM|WT_1uM", "'05uM' or 0.5"),
        ("WT_1,000nM", "'1,000nM' or 1000"),
        ("WT_5nM_EB1_20nM", "'5nM', '20nM' could each be"),
        ("5nM/WT_20nM|0nM/WT_0nM", "'5nM', '20nM' could each be"),
        ("WT_5nM_2026-03-25_2026-03-26", "could each be the day"),
        ("WT_5nM|WT_high", "name the file or sheet like 'WT_5nM'"),
        ("2026-03-25/WT_5nM|WT_0nM", "no day is given"),
    ],
)
def test_a_name_that_reads_two_ways_is_refused(names, message, lab):
    with pytest.raises(InputError, match=message):
        lab(names)


def test_what_was_taken_from_where_is_said(lab):
    [curve] = lab("WT/2026-03-09/12p5nM/movie 1|WT/2026-03-10/0nM/movie 1", source="WT")
    first, _, last = curve.reading.split("\n")
    for fact in (
        "12.5 nM from the folder's name '12p5nM'",
        "protein from the folder's name 'WT'",
        "day '2026-03-09' from the folder's name '2026-03-09'",
        "chambers from the file's name",
    ):
        assert fact in first
    assert last.endswith("'WT' (2 values, 2 days, 2 chambers)")
    assert days_of(read_curves("WT/2026-03-09")) == {"WT": ["2026-03-09"]}


@pytest.mark.parametrize(
    ("names", "days", "paired"),
    [
        ("WT_day1|WT_day2", {"WT": ("day1", "day2")}, True),
        ("WT_rep1|WT_rep2|K7A_rep1", {"K7A": ("rep1",), "WT": ("rep1", "rep2")}, False),
        ("WT_day1|K7A_day1", {"WT": ("day1",), "K7A": ("day1",)}, True),
        ("WT_mon|WT_tue", {"WT": ("mon", "tue")}, False),
        ("a/WT|b/WT", {"WT": ("a", "b")}, False),
        ("friday|monday", {"lab": ("friday", "monday")}, False),
    ],
)
def test_each_source_as_a_day(names, days, paired, lab):
    curves = lab(names, (0, 5), day_column="source")
    assert {curve.protein: curve.days for curve in curves} == days
    assert {curve.paired for curve in curves} == {paired}


def test_repeats_of_a_concentration_are_pooled_with_a_remedy(lab):
    curves = lab("1/WT_0nM|1/WT_5nM|2/WT_0nM|2/K7A_5nM")
    assert "--day-column source" in notices_of(curves)["groups_pooled"]
    curves = read_curves(".", ReadOptions(day_column="source"))
    assert days_of(curves) == {"WT": ["1", "1", "2"], "K7A": ["2"]}
    assert not notices_of(curves)


@pytest.mark.parametrize(
    ("names", "days"),
    [("N1/WT_5nM|N2/WT_5nM", ["N1", "N2"]), ("WT_5nM_ch1|WT_5nM_ch2", ["ch1", "ch2"])],
)
def test_names_that_differ_in_a_number_get_a_remedy(names, days, lab):
    assert "--day-column source" in notices_of(lab(names))["similar_names"]
    assert days_of(read_curves(".", ReadOptions(day_column="source"))) == {"WT": days}


@pytest.mark.parametrize(
    ("names", "codes"),
    [
        ("EB1_5nM|EB3_5nM", set()),
        ("Stu2 K7A_5nM|Stu2 K9A_5nM", set()),
        ("Stu2_50nM_tub_12uM|Stu2_90nM_tub_12uM", set()),
        ("Stu2_50nM_tub_10uM|Stu2_50nM_tub_12uM", {"column_assumed"}),
    ],
)
def test_which_names_get_a_warning(names, codes, lab):
    assert set(notices_of(lab(names))) == codes


def test_a_file_for_each_filaments_frames(tmp_path):
    for name, speeds in (("WT_5nM_1", (1, 2, 6)), ("WT_5nM_2", (4, 4, 7))):
        rows = [["frame", "velocity (nm/s)"], *enumerate(speeds)]
        (tmp_path / f"{name}.txt").write_text(text(rows, "\t"))
    assert "--id-column source" in notices_of(read_curves(tmp_path))["repeated_ids"]
    curves = read_curves(tmp_path, ReadOptions(id_column="source"))
    assert rows_of(curves) == {"WT": [(5, 3), (5, 5)]} and "repeated_ids" not in notices_of(curves)


def test_sources_that_vary_in_two_words_are_no_days(lab):
    with pytest.raises(InputError, match="could each be the day or the protein"):
        lab("WT_mon|WT_tue|K7A_mon", (0, 5), day_column="source")


def test_whole_tables_stay_apart_unless_merged(lab):
    curves = lab("WT_2026-03-25|WT_2026-03-26", (0, 5))
    assert days_of(curves) == {"WT_2026-03-25": None, "WT_2026-03-26": None}
    assert "--day-column source" in notices_of(curves)["similar_names"]
    merged = read_curves(".", ReadOptions(merge=True))
    assert days_of(merged) == {"WT": ["2026-03-25"] * 2 + ["2026-03-26"] * 2}


def test_merged_repeats_are_pooled_with_a_remedy(lab):
    curves = lab("WT_rep1|WT_rep2", (0, 5), merge=True)
    assert "--day-column source" in notices_of(curves)["groups_pooled"]
    curves = read_curves(".", ReadOptions(merge=True, day_column="source"))
    assert curves[0].days == ("rep1", "rep2") and not notices_of(curves)


def test_a_folder_holds_more_than_data(lab):
    Path("old").mkdir()
    for name in ("old/diffcap-files.txt", "old/data.csv", "~$WT.xlsx", "._WT_5nM.csv", "a.tif"):
        Path(name).write_bytes(b"\x00\x05junk")
    Path("notes.txt").write_text("Imaged at 35 C.\nThe laser flickered.\n")
    curves = lab("WT_0nM|WT_5nM")
    assert rows_of(curves) == {"WT": PAIR}
    assert [notice.code for notice in curves[0].notices] == ["ignored_files"]
    assert "notes.txt, which went unread" in curves[0].notices[0].message


def test_wildcards_that_the_shell_left(lab):
    curves = lab("[WT]_0nM|[WT]_5nM|K7A_5nM", source="[WT]_*.csv")
    assert list(rows_of(curves).values()) == [PAIR]
    with pytest.raises(InputError, match=r"\*\.xlsx: no file matches"):
        read_curves("*.xlsx")


def test_units_may_differ_between_files(lab):
    Path("WT_5nM.csv").write_text("speed (um/s)\n0,5\n")
    assert rows_of(lab("WT_0nM")) == {"WT": [(0, 1), (5, 30)]}


def test_sheets_of_one_workbook():
    sheets = {f"Stu2 {c} uM": [["Tubulin (µM)", 12], [], ["MT", SPEED], [1, v]] for c, v in PAIR}
    rows = {"Stu2": [(0, 1), (5000, 2)]}
    assert rows_of(read(xlsx({"Notes": [["35 C"]], **sheets}))) == rows
    # A table of their means is not read as well.
    both = xlsx({"Means": [["conc_nM", SPEED], [0, 9]], **sheets})
    assert rows_of(read(both)) == {"data": [(0, 9)]}
    assert rows_of(read(both, sheet="2:3")) == rows
    whole = [["conc_nM", SPEED], *PAIR]
    assert days_of(read(xlsx({"Day 1": whole, "Day 2": whole}), "WT.xlsx")) == {
        "WT": ["Day 1", "Day 1", "Day 2", "Day 2"]
    }
