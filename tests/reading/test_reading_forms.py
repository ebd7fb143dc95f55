"""One table, written in random combinations of the forms that people use, reads back the same."""

import csv
import io
import math
import random
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from reading_writers import as_csv, notices_of, prism_table, pzfx, read, rows_of, text, xlsx

from diffcap_infer.reading import ReadOptions, read_curves

FIELDS = ("concentration", "velocity", "sd", "n")
NAMES = ("WT", "Kip3", "TOG12", "K7A", "Stu2 tail", "ch-TOG", "MCAK-GFP")
NANOMOLAR = ("0", "0.5", "2", "12.5", "50", "400", "1500", "20000")
MOLAR_UNITS = {"pM": -3, "nM": 0, "uM": 3, "µM": 3, "μM": 3, "mM": 6, "M": 9, "nmol/L": 0}
SPEED_UNITS = {
    "um/min": ("um/min", "µm/min", "μm/min", "µm min-1", "microns per minute", "µm·min⁻¹"),
    "nm/s": ("nm/s", "nm/sec", "nm s^-1", "nm per s"),
    "subunits/s": ("subunits/s", "dimers/s", "dimers per second", "sub/s"),
}
CONCENTRATIONS = ("concentration", "Conc.", "CONC", "[XMAP215]", "Protein concentration")
VELOCITIES = ("velocity", "growth rate", "Speed", "RATE", "Elongation rate", "Mean velocity")
ERRORS = {"sd": ("sd", "SD", "s.d.", "Std Dev"), "sem": ("sem", "SEM", "s.e.m.", "Std. Error")}
MISSING = ("", "NA", "n.d.", "#DIV/0!", "NaN", "n/a", "#N/A", "-")
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac-roman")


@dataclass
class Sheet:
    """An experiment drawn from a seed, and the choices of whoever typed it in."""

    rng: random.Random
    decimal: str = "."
    typed: bool = True
    """False where cells can hold numbers rather than text."""
    options: dict = field(default_factory=dict)

    def __post_init__(self):
        rng = self.rng
        self.names = rng.sample(NAMES, rng.randint(1, 3))
        self.levels = sorted(map(Decimal, rng.sample(NANOMOLAR, rng.randint(3, 6))))
        self.error = rng.choice([None, None, "sd", "sem"])
        self.repeats = 1 if self.error else rng.randint(1, 3)
        self.molar = rng.choice(list(MOLAR_UNITS))
        self.unit = rng.choice(list(SPEED_UNITS))
        self.speed = rng.choice(SPEED_UNITS[self.unit])
        self.units_in = rng.choice(["header", "header", "row", "cells", "options"])
        self.brackets = rng.choice(["{} ({})", "{} [{}]", "{}, {}"])
        self.group = rng.choice(["", "", " ", "'", "\u202f", "," if self.decimal == "." else "."])
        self.minus = rng.choice("-−")
        self.joined = rng.choice([None, " ± ", "±", " +/- "]) if self.error else None
        self.error_label = rng.choice(ERRORS[self.error or "sd"])
        self.values = {
            (name, level, repeat): (
                Decimal(rng.randint(-20_000, 150_000)) / 100 + Decimal("0.0001"),
                Decimal(rng.randint(1, 99)) / 100,
                rng.randint(2, 60),
            )
            for name in self.names
            for level in self.levels
            for repeat in range(self.repeats)
        }
        self.lost = rng.choice([None, rng.choice(list(self.values))])

    def expected(self):
        def row(level, velocity, error, n):
            sd = float(error) * math.sqrt(n if self.error == "sem" else 1)
            return float(level), float(velocity), *((sd, n) if self.error else (None, None))

        kept = [(key, value) for key, value in self.values.items() if key != self.lost]
        return {
            name: [row(key[1], *value) for key, value in kept if key[0] == name]
            for name in self.names
        }

    def number(self, value):
        marks = {",": self.group, ".": self.decimal, "-": self.minus}
        return f"{value:,f}".translate(str.maketrans(marks))

    def cell(self, value, unit=""):
        if unit and self.units_in == "cells":
            return f"{self.number(value)} {unit}"
        return self.number(value) if self.typed else float(value)

    def amount(self, level):
        return self.cell(level.scaleb(-MOLAR_UNITS[self.molar]).normalize(), self.molar)

    def measurement(self, key):
        velocity, error, n = self.values[key]
        cells = [self.cell(velocity, self.speed), self.cell(error), self.cell(Decimal(n))]
        if self.joined:
            unit = f" {self.speed}" if self.units_in == "cells" else ""
            cells[:2] = [f"{self.number(velocity)}{self.joined}{self.number(error)}{unit}"]
        if key == self.lost:
            cells[0] = self.rng.choice(MISSING)
        return cells if self.error else cells[:1]

    def heads(self, label):
        """A label and a unit for each cell of a measurement."""
        if self.joined:
            return [(f"{label} ± {self.error_label}", self.speed), ("n", "")]
        return [(label, self.speed), (self.error_label, ""), ("N", "")][: 3 if self.error else 1]

    def long(self):
        head = [(self.rng.choice(CONCENTRATIONS), self.molar)]
        head += self.heads(self.rng.choice(VELOCITIES))
        head.append((self.rng.choice(["protein", "Construct"]), ""))
        body = [[self.amount(key[1]), *self.measurement(key), key[0]] for key in self.values]
        order = self.rng.sample(range(len(head)), len(head))
        return [head[i] for i in order], [[row[i] for i in order] for row in body]

    def wide(self, apart):
        """With `apart`, each protein has its own column of concentrations."""
        label = self.rng.choice(CONCENTRATIONS)
        head, body = [], [[] for _ in self.levels]
        for name in self.names:
            if apart or not head:
                head.append((label, self.molar))
                for row, level in zip(body, self.levels, strict=True):
                    row.append(self.amount(level))
            for repeat in range(self.repeats):
                head += self.heads(name)
                for row, level in zip(body, self.levels, strict=True):
                    row += self.measurement((name, level, repeat))
        return head, body

    def table(self):
        """The header's rows, and the rows below them."""
        rng = self.rng
        layout = rng.choice(["long", "wide", "apart"]) if len(self.names) > 1 else "long"
        head, body = self.long() if layout == "long" else self.wide(layout == "apart")
        if rng.random() < 0.3:
            head.insert(0, (rng.choice(["", "No.", "index"]), ""))
            body = [[self.cell(Decimal(i)), *row] for i, row in enumerate(body, 1)]
        if rng.random() < 0.3:
            head.append((rng.choice(["Notes", "comment"]), ""))
            body = [[*row, rng.choice(["", "ok", "drift; redo, maybe", "2"])] for row in body]
        if self.units_in == "options":
            self.options |= {"concentration_unit": self.molar, "velocity_unit": self.speed}
        if self.units_in == "header":
            return [[self.brackets.format(t, unit) if unit else t for t, unit in head]], body
        labels, units = map(list, zip(*head, strict=True))
        return [labels, units] if self.units_in == "row" else [labels], body

    def cluttered(self):
        rng = self.rng
        header, body = self.table()
        width = len(header[0])
        if rng.random() < 0.3:
            body.insert(rng.randint(0, len(body)), [""] * width)
        if rng.random() < 0.4:
            title = rng.choice(["Figure 2B", "Growth rate against concentration, day 3"])
            header = [[title] + [""] * (width - 1), *[[""] * width] * rng.randint(0, 1), *header]
        left, right = ([""] * rng.choice([0, 0, 0, 1, 2]) for _ in range(2))
        return [[*left, *row, *right] for row in header + body]

    def check(self, curves):
        assert rows_of(curves, FIELDS) == self.expected()
        assert {curve.velocity_unit for curve in curves} == {self.unit}
        assert ("dropped_cells" in notices_of(curves)) == (self.lost is not None)


def as_text(seed):
    rng = random.Random(seed)
    separator = rng.choice([",", ",", ";", "\t", "|", " ", "   "])
    sheet = Sheet(rng, rng.choice(".,"))
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    content = text(sheet.cluttered(), separator, quoting)
    if rng.random() < 0.3:
        content = f"# synthetic, seed 3; 12 µM tubulin\n{content}# the end"
    if separator in ",;" and rng.random() < 0.2:
        content = f"sep={separator}\n{content}"
    content = content.replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    try:
        return sheet, content.encode(rng.choice(ENCODINGS))
    except UnicodeEncodeError:
        return sheet, content.encode()


@pytest.mark.parametrize("seed", range(600))
def test_text(seed):
    sheet, content = as_text(seed)
    sheet.check(read(content, **sheet.options))


@pytest.mark.parametrize("seed", range(1000, 1020))
def test_standard_input(seed, monkeypatch):
    sheet, content = as_text(seed)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(content)))
    sheet.check(read_curves("-", ReadOptions(**sheet.options)))


@pytest.mark.parametrize("seed", range(80))
def test_workbook(seed):
    rng = random.Random(seed)
    sheet = Sheet(rng, rng.choice(".,"), typed=rng.random() < 0.3)
    sheets = {"Notes": [["Imaged on Tuesday"]], "Data": sheet.cluttered()}
    if rng.random() < 0.3:
        sheets["Old"] = [["concentration_nM", "velocity_nm_per_s"], [1, 2]]
        sheet.options["sheet"] = rng.choice(["Data", "data", "2"])
    sheet.check(read(xlsx(sheets), "data.xlsx", **sheet.options))


@pytest.mark.parametrize("seed", range(80))
def test_data_frame(seed):
    sheet = Sheet(random.Random(seed), typed=False)
    header, body = sheet.table()
    columns = pd.MultiIndex.from_arrays(header) if len(header) > 1 else header[0]
    sheet.check(read_curves(pd.DataFrame(body, columns=columns), ReadOptions(**sheet.options)))


@pytest.mark.parametrize("seed", range(60))
def test_prism(seed):
    rng = random.Random(seed)
    sheet = Sheet(rng, rng.choice(".,"))
    sheet.group, sheet.minus, sheet.units_in = "", "-", "header"

    def part(name, repeat, index):
        keys = [(name, level, repeat) for level in sheet.levels]
        struck = ["*" * (key == sheet.lost and index == 0) for key in keys]
        values = [sheet.number(Decimal(sheet.values[key][index])) for key in keys]
        return [value + mark for value, mark in zip(values, struck, strict=True)]

    parts = [(0, i) for i in range(3)] if sheet.error else [(r, 0) for r in range(sheet.repeats)]
    table = prism_table(
        [[sheet.amount(level) for level in sheet.levels]],
        {name: [part(name, *which) for which in parts] for name in sheet.names},
        x_title=f"[XMAP215] ({sheet.molar})",
        form={None: "replicates", "sd": "SDN", "sem": "SEN"}[sheet.error],
    )
    content = pzfx(table, namespace=rng.random() < 0.5)
    sheet.check(read(content, "data.pzfx", velocity_unit=sheet.speed))


@pytest.mark.parametrize("seed", range(2000, 2060))
def test_our_own_csv_reads_back(seed):
    sheet, content = as_text(seed)
    curves = read(content, **sheet.options)
    again = read(as_csv(curves))
    assert rows_of(again, FIELDS) == sheet.expected()
    assert {curve.velocity_unit for curve in again} == {sheet.unit}


@pytest.mark.parametrize(
    "name", ["=1+1", "-ATP", "@x", "#1", 'a "b", c', "a;b", "ΔTOG1", "12", "5 nM", "SD", "nm/s"]
)
def test_our_own_csv_keeps_names_lengths_and_times(name):
    columns = {"concentration_nM": [0.1 + 0.2, 1e-7, 1e22], "velocity_nm_per_s": [1.234, -1 / 3, 0]}
    columns |= {"length_um": [8.4, np.nan, 0.84], "time_s": [0, 2.5, np.nan], "protein": name}
    curves = read_curves(pd.DataFrame(columns))
    content = as_csv(curves)
    assert not content.splitlines()[1].lstrip('"').startswith(("=", "-", "@"))
    assert rows_of(read(content), ("concentration", "velocity", "sites", "time_s")) == {
        name: [(0.1 + 0.2, 1.234, 1000, 0), (1e-7, -1 / 3, None, 2.5), (1e22, 0, 100, None)]
    }
