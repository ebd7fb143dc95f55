"""Whatever the input, the result is sound curves or an InputError."""

import random
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading_writers import UNITS, prism_table, prism_zip, pzfx, read, text, xlsx

from diffcap_infer.experiment.filament import VELOCITY_UNITS
from diffcap_infer.messages import InputError

STARTS = [b"", b"\xef\xbb\xbf", b"\xff\xfe", b"PK\x03\x04", b"<GraphPadPrismFile>", b"sep="]
SAMPLES = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("files/[a-z]*"))]
SAMPLES += [
    xlsx({"a": [["Conc (nM)", "Speed (nm/s)"], [0, 1.5], [10, 2.5]]}),
    prism_zip({"a": {"X": [[0, 10]], "WT": [[1, 2], [3, "4*"]]}}),
    pzfx(prism_table([[0, 10]], {"WT": [[1, 2], [0.1, 0.2], [3, 4]]}, form="SDN")),
]
LABELS = (
    "Conc (nM)|conc|[Kip2]|Speed (nm/s)|rate|WT|WT (um/min)|mean|sd|SEM|error|n|protein|sites"
    "|length_um|length|time_s|velocity_unit|unit|5 nM|0|10 µM|v ± SD|rep 1|nM|nm/s|X|notes||#"
)
NUMBERS = ["0", "1", "2", "3", "10", "2.5", "0.25"]
CELLS = (
    '|NA|-1|1,5|1,000|1e999|1e-320|1e30|2 nM|3 nm/s|1 ± 2|1 ± 2 (0)|5 µm|"|#|mean|WT|٣|²|nan|- 1'
)
OPTIONS = [
    {},
    UNITS,
    {"error": "sem", "decimal": ",", **UNITS},
    {"concentration_column": "A", "velocity_column": "B", "error": "sd", **UNITS},
    {"velocity_column": "B:C", "protein_column": "none", "error_column": "none", **UNITS},
    {"protein_column": "1", "error_column": "3", "error": "sd", **UNITS},
]


def check(content, options):
    try:
        curves = read(content, "junk.bin", **options)
    except InputError as error:
        assert "junk.bin" in str(error)
        return
    assert curves
    for curve in curves:
        assert curve.protein and curve.velocity_unit in VELOCITY_UNITS
        assert len(curve.velocity) == len(curve.concentration) > 0
        assert np.isfinite([curve.velocity, curve.concentration]).all()
        assert (curve.concentration >= 0).all()
        assert not ((curve.sd < 0) | np.isinf(curve.sd) | (curve.n < 1)).any()


def damaged(seed):
    rng = random.Random(seed)
    content = bytearray(rng.choice(SAMPLES))
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(content) + 1)
        patch = rng.choice([rng.randbytes(1), b"", *(bytes([c]) for c in b',;\t\n" #.-')])
        content[at : at + rng.choice([0, 1, 1, 9])] = patch
    return bytes(content), rng.choice(OPTIONS[:2])


def jumbled(seed):
    rng = random.Random(seed)
    width, labels, cells = rng.randint(1, 5), LABELS.split("|"), CELLS.split("|")
    rows = [rng.choices(labels, k=width) for _ in range(rng.choice([0, 1, 1, 1, 2]))]
    if rows and rng.random() < 0.7:
        rows[-1][:2] = "Conc (nM)", rng.choice(["Speed (nm/s)", "WT"])
    for _ in range(rng.randint(0, 5)):
        rows.append([rng.choice(cells if rng.random() < 0.15 else NUMBERS) for _ in range(width)])
    return text(rows, rng.choice(",;\t ")), rng.choice(OPTIONS)


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(st.sampled_from(STARTS), st.binary(max_size=300) | st.text(max_size=100).map(str.encode))
def test_arbitrary_bytes(start, rest):
    check(start + rest, {})


@pytest.mark.parametrize("make", [damaged, jumbled])
@pytest.mark.parametrize("first", range(0, 1000, 250))
def test_nearly_a_table(make, first):
    for seed in range(first, first + 250):
        check(*make(seed))
