"""Random sequences of what a user does, against a plain record of what they have entered."""

import re
from copy import deepcopy
from dataclasses import dataclass, field
from random import Random

import pytest

from .desk import Desk

STEPS, MOST_TABLES = 70, 3
BAD_FILES = [b"%PDF-1.7", b"PK\x03\x04 cut", b"\0\1\2\3", b"A note, no more.", b""]
UNITS = ["nm/s", "um/min"]


@dataclass
class Sheet:
    """Every velocity is unique, so it tells which point the page has left out."""

    name: str
    rows: list[tuple[int, int]]
    is_file: bool
    header: str = "speed"
    unit: str = ""
    out: set[int] = field(default_factory=set)
    dwell: int | None = None
    role: str = ""
    """Of a third column, if it has one. Its level is 1 for whole concentrations, and else 2."""

    @property
    def text(self):
        rows = [("conc (nM)", self.header, "EB1 (uM)"), *((c, v, level(c)) for c, v in self.rows)]
        return "".join("\t".join(map(str, row[: 3 if self.role else 2])) + "\n" for row in rows)

    @property
    def curves(self):
        """The rows of each curve that it makes, by the curve's name."""
        found = {}
        for row in self.rows:
            condition = f", {level(row[0])} µM EB1" if self.role == "factor" else ""
            found.setdefault(self.name + condition, []).append(row)
        return found


def level(concentration):
    return 2 if concentration % 1 else 1


class Session:
    def __init__(self, desk, rng):
        self.desk, self.rng = desk, rng
        self.sheets, self.dwell, self.counter = {}, None, 0
        self.past, self.future = [], []

    def act(self):
        """The weights favour the steps that build up something to lose."""
        weights = {self.drop_a_bad_file: 1, self.go: 3, self.restart: 1}
        if len(self.sheets) < MOST_TABLES:
            weights[self.add] = 3
        if self.sheets:
            weights |= {self.edit: 6, self.paste_other_data_over: 0.5, self.remove: 0.5}
            weights[self.answer] = 1 if self.is_answered else 12
        if self.sheets and self.is_answered:
            weights |= {self.click_a_point: 4, self.type: 6}
        if self.is_answered and any(sheet.role for sheet in self.sheets.values()):
            weights[self.choose_a_role] = 4
        (action,) = self.rng.choices(list(weights), list(weights.values()))
        action()

    def fresh(self):
        self.counter += 1
        return self.counter

    def rows(self, has_levels):
        whole = (0, 1, 2, 5, 9, 14, 20, 50)
        halves = [c + 0.5 for c in whole] if has_levels else []
        return [(c, self.fresh()) for c in (*whole, *halves)]

    def state(self):
        return self.desk.draft, deepcopy(self.sheets), self.dwell

    def step(self):
        """Before each change that can be undone."""
        self.past.append(self.state())
        self.future = []

    def pick(self):
        """A table, and one that has a question if there is any."""
        waiting = [(number, sheet) for number, sheet in self.sheets.items() if not sheet.unit]
        return self.rng.choice(waiting or list(self.sheets.items()))

    def add(self):
        is_file = self.rng.random() < 0.5
        number, name = self.desk.draft.next_id, f"P{self.fresh()}"
        role = self.rng.choice(["", "factor"])
        sheet = Sheet(name, self.rows(role), is_file, role=role)
        self.step()
        if is_file:
            self.desk.drop({f"{name}.tsv": sheet.text})
        else:
            self.desk.paste(sheet.text, number)
            sheet.name = "Protein" if number == 1 else f"Protein {number}"
        self.sheets[number] = sheet
        if not is_file:
            self.name(number)

    def name(self, number):
        self.step()
        sheet = self.sheets[number]
        sheet.name = f"P{self.fresh()}/x"
        self.desk.enter({f"table.{number}.{'protein' if sheet.is_file else 'name'}": sheet.name})

    def drop_a_bad_file(self):
        before = self.desk.draft
        assert "Not added" in self.desk.drop({"stray.pdf": self.rng.choice(BAD_FILES)})
        assert self.desk.draft == before

    def answer(self):
        unit = self.rng.choice(UNITS)
        number, sheet = self.pick()
        if sheet.unit != unit:
            self.step()
            sheet.unit = unit
            self.desk.tell(number, velocity_unit=unit)

    def choose_a_role(self):
        number, sheet = self.rng.choice([item for item in self.sheets.items() if item[1].role])
        self.step()
        sheet.role = self.rng.choice([r for r in ("factor", "monomer", "none") if r != sheet.role])
        self.desk.enter({f"table.{number}.role.2": sheet.role})

    def edit(self):
        how = self.rng.choice(["header", "cell", "insert", "delete", "turn"])
        number, sheet = self.pick()
        row = self.rng.randrange(len(sheet.rows))
        if (
            how == "delete"
            and sum(level(c) == level(sheet.rows[row][0]) for c, _ in sheet.rows) < 7
        ):
            return
        self.step()
        concentration, velocity = sheet.rows[row]
        if how == "header":
            sheet.header = "velocity" if sheet.header == "speed" else "speed"
        elif how == "cell":
            sheet.rows[row] = concentration, self.fresh()
            sheet.out |= {self.counter} if velocity in sheet.out else set()
        elif how == "insert":
            sheet.rows.insert(row, (50 + self.fresh(), self.fresh()))
        elif how == "delete":
            del sheet.rows[row]
        else:
            sheet.rows = [*sheet.rows[3:], *sheet.rows[:3]]
        self.desk.paste(sheet.text, number)
        if how == "delete" and velocity in sheet.out and self.is_answered:
            assert "that you left out" in self.desk.page

    def paste_other_data_over(self):
        number, sheet = self.pick()
        self.step()
        had_answers = bool(sheet.unit)
        sheet.rows, sheet.unit, sheet.out = self.rows(sheet.role), "", set()
        sheet.role = sheet.role and "factor"
        assert ("other data" in self.desk.paste(sheet.text, number)) == had_answers

    def remove(self):
        number, _ = self.pick()
        self.step()
        del self.sheets[number]
        assert "Removed" in self.desk.remove(number)

    def click_a_point(self):
        point = self.rng.choice(self.desk.preview.points)
        sheet = next(
            s for s in self.sheets.values() if point.velocity in dict(map(reversed, s.rows))
        )
        if point.out or len(sheet.out) < 3:
            self.step()
            sheet.out ^= {point.velocity}
            self.desk.enter({point.control: "" if point.out else "on"})

    def type(self):
        what = self.rng.choice(["name", "own dwell", "dwell"])
        number, sheet = self.pick()
        if what == "name":
            return self.name(number)
        self.step()
        if what == "dwell":
            self.dwell = self.fresh()
        else:
            sheet.dwell = self.fresh()
        scope = "" if what == "dwell" else f"@{sheet.name}"
        self.desk.enter({f"tip_dwell.value{scope}": f"{self.counter},0 s"})

    def go(self):
        direction = self.rng.choice(["undo", "undo", "redo"])
        source, other = (self.past, self.future)[:: 1 if direction == "undo" else -1]
        assert self.desk.store.can(direction) == bool(source)
        if source:
            other.append(self.state())
            draft, self.sheets, self.dwell = source.pop()
            self.desk.store.go(direction)
            assert self.desk.draft == draft

    def restart(self):
        before, self.desk = self.desk.draft, Desk(self.desk.home)
        assert self.desk.draft == before

    @property
    def is_answered(self):
        return all(sheet.unit for sheet in self.sheets.values())

    def check_the_page_and_the_fit(self):
        page, sheets = self.desk.page, self.sheets.values()
        shown = re.findall(r'<tr( class="out")?><td><input.*?</td><td>\d+</td>(.*?)</tr>', page)
        curves = [(s, *curve) for s in sheets if s.unit for curve in s.curves.items()]
        entered = [(v in s.out, v) for s, _, rows in curves for _, v in rows]
        velocities = [re.findall(r"<td>([\d.]+)", cells)[1] for _, cells in shown]
        assert (
            list(zip([bool(out) for out, _ in shown], map(int, velocities), strict=True)) == entered
        )
        assert len(set(re.findall(r'data-row="(\d+)"', page))) == len(entered)
        assert ("Ready:" in page) == bool(sheets and self.is_answered)
        if "Ready:" not in page:
            return
        fitted = self.desk.fitted()
        assert list(fitted) == [name for _, name, _ in curves]
        for (sheet, _, rows), protein in zip(curves, fitted.values(), strict=True):
            curve, dwell = protein.curve, sheet.dwell or self.dwell
            kept = [row for row in rows if row[1] not in sheet.out]
            assert list(zip(curve.concentration, curve.velocity, strict=True)) == kept
            assert curve.velocity_unit == sheet.unit
            monomer = None if curve.monomer is None else curve.monomer.tolist()
            assert monomer == ([level(c) for c, _ in kept] if sheet.role == "monomer" else None)
            assert sheet.role != "none" or "'EB1 (uM)' divides the rows" in page
            stated = [spec.stated for spec in protein.config.specs.values()]
            assert stated == ([f"tip_dwell = {dwell} s"] if dwell else [])
            assert not dwell or f"<td>{dwell} s <small>entered" in page


@pytest.mark.parametrize("seed", range(3))
def test_a_random_session(desk, seed):
    session = Session(desk, Random(seed))
    for _ in range(STEPS):
        session.act()
        session.check_the_page_and_the_fit()
