"""Each limit accepts what is at it and refuses what is past it."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from reading_writers import UNITS, prism_table, pzfx, read, text, xlsx

from diffcap_infer.messages import InputError
from diffcap_infer.reading import limits, read_curves

HEAD = ["concentration_nM", "velocity_nm_per_s"]


def repacked(content, member, change):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(stream, "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    return stream.getvalue()


def test_file_size(tmp_path):
    path = tmp_path / "big.csv"
    with path.open("wb") as stream:
        stream.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match=r"big\.csv: larger than the limit of 200 MB\. Keep"):
        read_curves(path)


def test_size_of_standard_input(monkeypatch):
    content = text([HEAD, [1, 2]]).encode()
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", len(content))
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert read_curves("-")[0].velocity.tolist() == [2]
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(content + b"\n")))
    with pytest.raises(InputError, match="standard input: larger than the limit"):
        read_curves("-")


def test_unpacked_size(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1_000_000)
    content = xlsx({"a": [HEAD, [1, 2]]})
    assert read(content)[0].velocity.tolist() == [2]
    padded = repacked(content, "xl/workbook.xml", lambda xml: xml + b" " * 1_000_000)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
        read(padded)


def test_one_far_off_cell_is_refused_before_the_sheet_is_built():
    content = repacked(
        xlsx({"a": [HEAD, [1, 2]]}),
        "xl/worksheets/sheet1.xml",
        lambda xml: xml.replace(b'r="B2"', b'r="ALL1048576"'),
    )
    with pytest.raises(InputError, match="limit of 25,000,000 cells"):
        read(content)


def test_rows_at_the_real_limit():
    with pytest.raises(InputError, match=r"data\.csv: more than the limit of 5,000,000 rows"):
        read(text([HEAD]) + "1,2\n" * limits.MAX_ROWS)


READERS = {
    "text": lambda rows: read(text([HEAD, *rows])),
    "quoted text": lambda rows: read(text([HEAD, *rows], quoting=1)),
    "workbook": lambda rows: read(xlsx({"a": [HEAD, *rows]})),
    "frame": lambda rows: read_curves(pd.DataFrame(rows, columns=HEAD)),
    "Prism": lambda rows: read(
        pzfx(prism_table([[row[0] for row in rows]], {"WT": [[row[1] for row in rows]]})), **UNITS
    ),
}


@pytest.mark.parametrize("reader", READERS.values(), ids=READERS)
@pytest.mark.parametrize(("limit", "value"), [("MAX_ROWS", 10), ("MAX_CELLS", 20)])
def test_rows_and_cells_in_each_format(reader, limit, value, monkeypatch):
    monkeypatch.setattr(limits, limit, value)
    assert len(reader([[1, 2]] * 9)[0].velocity) == 9
    with pytest.raises(InputError, match=f"limit of {value} {limit[4:].lower()}"):
        reader([[1, 2]] * 11)


def test_columns():
    def replicates(count):
        return read(text([HEAD + HEAD[1:] * (count - 1), [5] + [2] * count]))

    assert len(replicates(limits.MAX_COLUMNS - 1)[0].velocity) == 1999
    with pytest.raises(InputError, match="limit of 2,000 columns"):
        replicates(limits.MAX_COLUMNS)


def test_proteins():
    def frame(count):
        names = [f"p{index}" for index in range(count)]
        return pd.DataFrame({"protein": names, HEAD[0]: 1, HEAD[1]: 2})

    assert len(read_curves(frame(limits.MAX_PROTEINS))) == 200
    for sources in (frame(201), [frame(200), frame(1)]):
        with pytest.raises(InputError, match="201 proteins, more than the limit of 200"):
            read_curves(sources)


def test_magnitude():
    assert read(text([HEAD, [1, -1e30]]))[0].velocity.tolist() == [-1e30]
    with pytest.raises(InputError, match=r"row 2.*far too large"):
        read(text([HEAD, [1, 2e30]]))


def test_a_million_filaments():
    count = 1_000_000
    block = "".join(f"{index % 8 * 5},{index / 1000}\n" for index in range(1000))
    [curve] = read(text([HEAD]) + block * (count // 1000))
    np.testing.assert_array_equal(curve.concentration, np.arange(count) % 8 * 5)
    np.testing.assert_array_equal(curve.velocity, np.arange(count) % 1000 / 1000)


def test_depth_of_the_header():
    def under_titles(count):
        return read("Key,3\n" * count + text([HEAD, [1, 2]]))

    assert under_titles(limits.HEADER_ROWS - 2)[0].velocity.tolist() == [2]
    with pytest.raises(InputError, match=r"Use a header such as|no header"):
        under_titles(limits.HEADER_ROWS)
