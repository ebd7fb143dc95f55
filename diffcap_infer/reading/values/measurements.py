"""One series' columns as checked rows in standard units."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from diffcap_infer.experiment.filament import MAX_SITES
from diffcap_infer.experiment.units import (
    UNITS,
    in_micromolar,
    to_standard,
    unit_named,
    velocity_ratio,
)
from diffcap_infer.messages import NO_REMEDY, InputError, Remedy, Setting, remedy
from diffcap_infer.reading.cells.cell_text import is_missing, looks_numeric, split_cell, to_float
from diffcap_infer.reading.cells.grid import quoted, text_of
from diffcap_infer.reading.columns.column_groups import Series
from diffcap_infer.reading.headers.header_rows import Table
from diffcap_infer.reading.headers.header_words import Role, is_logarithm
from diffcap_infer.reading.options import ReadOptions
from diffcap_infer.reading.tables.parts import Rows, taken
from diffcap_infer.reading.values.number_columns import Numbers, read_numbers

_UNIT_COLUMNS = {"concentration": Role.CONCENTRATION_UNIT, "velocity": Role.VELOCITY_UNIT}
_CERTAIN = re.compile(
    r"(?:length|time)_\w+|.*(?:filament|microtubule|mt|lattice|since|after).*", re.I
)


@dataclass
class RowReader:
    """Reads the series of one table, and keeps what there is to report about them."""

    table: Table
    options: ReadOptions
    decimal: str
    placed: bool
    """Whether the table has concentrations. If not, each is 0 until a name gives it."""
    dropped: dict[tuple[int, int], None] = field(default_factory=dict)
    """Row and column of each missing cell that cost a measurement."""
    incomplete: dict[tuple[int, int], None] = field(default_factory=dict)
    """The same for a missing error or n."""
    unmeasured: dict[tuple[int, int], None] = field(default_factory=dict)
    """The same for a missing length or time."""
    units: dict[str, dict[str, None]] = field(default_factory=dict)
    error_kinds: dict[str, None] = field(default_factory=dict)
    _numbers: dict[int, Numbers] = field(default_factory=dict)

    def numbers(self, column: int, quantity: str | None = None) -> Numbers:
        if column not in self._numbers:
            numbers = read_numbers(
                self.table, column, self.decimal, quantity, self.options.drop_starred
            )
            if self.table.headers[column].role not in (Role.VELOCITY, Role.READOUT):
                extra = ~np.isnan(numbers.error) | ~np.isnan(numbers.n)
                self.forbid(
                    column, extra, "is more than one number.", remedy("Give the number alone.")
                )
            self._numbers[column] = numbers
        return self._numbers[column]

    def forbid(self, column: int, wrong: np.ndarray, problem: str, fix: Remedy = NO_REMEDY) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            cell = quoted(text_of(self.table.grid.cells[row, column]))
            raise self.table.refuse(row, column, f"{cell} {problem}", fix)

    def read(
        self, series: Series, occupied: np.ndarray, named: np.ndarray, control: np.ndarray
    ) -> Rows:
        """The rows that hold a measurement, with their "index" in the table.

        `occupied` marks the rows where a velocity is expected; `named`, those with a protein;
        and `control`, those that are named as a control, and so need no concentration.
        """
        velocity = self.numbers(series.velocity, "velocity")
        column = series.columns.get(Role.CONCENTRATION)
        concentration = self._concentration(series)
        if control.any() and not (concentration.value[control] > 0).any():
            concentration = replace(concentration, value=np.where(control, 0, concentration.value))
        measured, placed = ~np.isnan(velocity.value), ~np.isnan(concentration.value)
        keep = measured & placed & named
        self._note(self.dropped, series.velocity, occupied & ~measured)
        for lacking, cause in ((~placed, column), (~named, series.columns.get(Role.PROTEIN))):
            if cause is not None:
                self._note(self.dropped, cause, measured & lacking)

        # Zero is zero in any unit.
        needs = keep & (concentration.value != 0)
        molar = self._units(series, column, concentration, "concentration", needs)
        unit = self._units(series, series.velocity, velocity, "velocity", keep)
        self._require_units(
            {
                "concentration": (column, needs & (molar == ""), molar),
                "velocity": (series.velocity, keep & (unit == ""), unit),
            }
        )
        n = self._counts(series, velocity, keep)
        values = {
            "concentration": _standard(concentration.value, molar),
            "velocity": velocity.value,
            "sd": self._sd(series, velocity, unit, n, keep),
            "n": n,
            "sites": self._sites(series, keep),
        }
        values["length_um"], values["time_s"] = self._length_and_time(series, velocity, unit, keep)
        if Role.MONOMER in series.columns:
            values["monomer"] = self._monomer(series.columns[Role.MONOMER], keep)
        if Role.N in series.columns and not np.isnan(n[keep]).all():
            lacking = keep & np.isnan(n) & np.isnan(values["sd"])
            self._note(self.incomplete, series.columns[Role.N], lacking)
        return taken(values | {"unit": unit, "index": np.arange(len(keep))}, keep)

    @staticmethod
    def _note(record: dict[tuple[int, int], None], column: int, rows: np.ndarray) -> None:
        record.update(dict.fromkeys((row, column) for row in np.flatnonzero(rows).tolist()))

    def _blank(self) -> np.ndarray:
        return np.full(len(self.table.grid.rows), np.nan)

    def _concentration(self, series: Series) -> Numbers:
        column = series.columns.get(Role.CONCENTRATION)
        if column is not None:
            self._refuse_foreign(column, "concentration")
            numbers = self.numbers(column, "concentration")
            self.forbid(
                column,
                numbers.value < 0,
                "is a negative concentration.",
                remedy("Correct it; give concentrations themselves, not their logarithms."),
            )
            return numbers
        parts = split_cell(
            self.table.headers[series.velocity].concentration if self.placed else "0 nM"
        )
        value = to_float(parts.value, self.decimal) if parts else None
        unit = unit_named(parts.unit or "", "concentration") if parts else None
        if value is None or unit is None:
            raise InputError(
                f"{self.table.grid.name}: the header {self.table.title(series.velocity)} is not a "
                f"concentration with {self.decimal!r} as the decimal mark.",
                remedy("Correct it, or set {}.", Setting("decimal")),
                code="bad_cell",
            )
        blank = self._blank()
        return Numbers(np.full(len(blank), value), np.full(len(blank), unit, object), blank, blank)

    def _monomer(self, column: int, keep: np.ndarray) -> np.ndarray:
        """In µM, with NaN where it is not given."""
        self._refuse_foreign(column, "concentration")
        fix = remedy(
            "Correct it, or leave the column unread with {}.", Setting("monomer_column", "none")
        )
        cells = self.table.grid.cells[:, column]
        for cell in dict.fromkeys(cells.tolist()):
            # Here a word such as "control" is no zero, since it stands for no protein.
            if not (is_missing(text := text_of(cell)) or looks_numeric(text)):
                self.forbid(column, cells == cell, "is not a number.", fix)
        numbers = self.numbers(column, "concentration")
        units = np.where(numbers.unit == "", self.table.headers[column].unit or "", numbers.unit)
        self.forbid(column, keep & (numbers.value < 0), "is a negative concentration.", fix)
        bare = keep & (units == "") & (numbers.value > 0)
        self.forbid(
            column, bare, "has no unit.", remedy("Write it in the header, as in 'Tubulin (µM)'.")
        )
        return in_micromolar(_standard(numbers.value, units))

    def _refuse_foreign(self, column: int, quantity: str) -> None:
        header = self.table.headers[column]
        if header.foreign:
            what = (
                "is a logarithm" if is_logarithm(header) else "has a unit or scale that is not read"
            )
            raise InputError(
                f"{self.table.grid.name}: column {self.table.title(column)} {what} "
                f"({quoted(header.foreign)}).",
                remedy(
                    "Convert it to plain values in one of {}, and write that unit in the header.",
                    ", ".join(UNITS[quantity]),
                ),
                code="unread_unit",
            )

    def _units(
        self, series: Series, column: int | None, numbers: Numbers, quantity: str, needs: np.ndarray
    ) -> np.ndarray:
        """Each row's unit: from its cell, a column of units, the header, or else the option."""
        units = numbers.unit.copy()
        if (source := series.columns.get(_UNIT_COLUMNS[quantity])) is not None:
            cells = self.table.grid.cells[:, source].tolist()
            known = {cell: unit_named(text_of(cell), quantity) or "" for cell in set(cells)}
            stated = np.array([known[cell] for cell in cells], dtype=object)
            self.forbid(
                source,
                needs & (stated == "") & (self.table.grid.cells[:, source] != ""),
                f"is not a unit of {quantity}.",
                remedy("Use one of {}.", ", ".join(UNITS[quantity])),
            )
            units = np.where(units == "", stated, units)
        if column is not None:
            self._refuse_foreign(column, quantity)
            header = self.table.headers[column].unit
            option = getattr(self.options, f"{quantity}_unit")
            if header and option and header != option:
                raise InputError(
                    f"{self.table.grid.name}: column {self.table.title(column)} is in {header}, "
                    f"but {option} was chosen.",
                    remedy(
                        "{} is for files that name no unit: leave it out, or correct the header.",
                        Setting(f"{quantity}_unit"),
                    ),
                    code="contradicted_option",
                )
            units[units == ""] = header or option or ""
        self.units.setdefault(quantity, {}).update(dict.fromkeys(units[needs].tolist()))
        return units

    def _require_units(self, cases: dict[str, tuple[int | None, np.ndarray, np.ndarray]]) -> None:
        """Ask for all that is missing at once."""
        lacks: list[str] = []
        settings: list[Setting | str] = []
        for quantity, (column, lacking, units) in cases.items():
            if column is not None and lacking.any():
                row = self.table.grid.rows[lacking.argmax()]
                where = f" in row {row}" if (units != "").any() else ""
                lacks.append(f"the {quantity} {self.table.title(column)}{where}")
                settings += [Setting(f"{quantity}_unit"), ", ".join(UNITS[quantity])]
        if lacks:
            gaps = " and ".join(["{} ({})"] * len(lacks))
            raise InputError(
                f"{self.table.grid.name}: no unit is given for {' or '.join(lacks)}.",
                remedy(
                    "Write it in the header, as in 'concentration (nM)' and 'velocity (um/min)', "
                    f"or use {gaps}.",
                    *settings,
                ),
                code="missing_unit",
            )

    def _counts(self, series: Series, velocity: Numbers, keep: np.ndarray) -> np.ndarray:
        column = series.columns.get(Role.N, series.velocity)
        n = velocity.n
        if column != series.velocity:
            n = np.where(np.isnan(n), self.numbers(column).value, n)
        problem = "is not a number of filaments. n must be a whole number, 1 or more."
        self.forbid(column, keep & ((n < 1) | (n % 1 > 0)), problem)
        return n

    def _sd(
        self, series: Series, velocity: Numbers, unit: np.ndarray, n: np.ndarray, keep: np.ndarray
    ) -> np.ndarray:
        column = series.columns.get(Role.ERROR, series.velocity)
        header = self.table.headers[column]
        error, kind = velocity.error, header.error
        if column != series.velocity:
            self.forbid(
                series.velocity,
                keep & ~np.isnan(error),
                f"has an error, and so has column {self.table.title(column)}.",
                remedy("Keep one."),
            )
            self._refuse_foreign(column, "velocity")
            numbers = self.numbers(column, "velocity")
            error, kind = numbers.value.copy(), header.role
            own = np.where(numbers.unit == "", header.unit or "", numbers.unit)
            differs = keep & (own != "") & (own != unit)
            for stated, wanted in set(zip(own[differs], unit[differs], strict=True)):
                rows = differs & (own == stated) & (unit == wanted)
                ratio = velocity_ratio(stated, wanted)
                if ratio is None:
                    self.forbid(
                        column,
                        rows,
                        f"is in {stated}.",
                        remedy("Give it in {}, as its mean.", wanted),
                    )
                error[rows] *= ratio
        if np.isnan(error[keep]).all():
            return self._blank()
        self.forbid(column, keep & (error < 0), "is a negative error.", remedy("Correct it."))
        self._note(self.incomplete, column, keep & np.isnan(error) & (n != 1))
        stated = kind.value.lower() if kind in (Role.SD, Role.SEM) and kind else None
        where = f"{self.table.grid.name}: column {self.table.title(column)}"
        if stated is None and self.options.error is None:
            raise InputError(
                f"{where} does not say whether its errors are an SD or an SEM.",
                remedy(
                    "Use {} or {}, or write 'sd' or 'sem' in its header.",
                    Setting("error", "sd"),
                    Setting("error", "sem"),
                ),
                code="kind_of_error",
            )
        if stated and self.options.error not in (None, stated):
            raise InputError(
                f"{where} is an {stated.upper()}, but {self.options.error} was chosen.",
                remedy(
                    "{} is for files that do not say: leave it out, or correct the header.",
                    Setting("error"),
                ),
                code="contradicted_option",
            )
        is_sem = (stated or self.options.error) == "sem"
        self.error_kinds["SEM" if is_sem else "SD"] = None
        return error * np.sqrt(np.where(keep & (n > 0), n, 1)) if is_sem else error

    def _sites(self, series: Series, keep: np.ndarray) -> np.ndarray:
        if (column := series.columns.get(Role.SITES)) is None:
            return self._blank()
        sites = self.numbers(column).value
        self.forbid(
            column,
            keep & ((sites < 2) | (sites > MAX_SITES) | (sites % 1 > 0)),
            "is not a number of sites.",
            remedy("Give a whole number from 2 to {}.", f"{MAX_SITES:,}"),
        )
        self._note_gaps(column, sites, keep)
        return sites

    def _note_gaps(self, column: int, values: np.ndarray, keep: np.ndarray) -> None:
        # A column that is blank throughout, as in our own output, is simply absent.
        if not np.isnan(values[keep]).all():
            self._note(self.unmeasured, column, keep & np.isnan(values))

    def _length_and_time(
        self, series: Series, velocity: Numbers, unit: np.ndarray, keep: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Unusable columns are taken out of `series`, and so are reported as ignored."""
        values = {Role.LENGTH: self._blank(), Role.TIME: self._blank()}
        for role in values:
            if (column := series.columns.get(role)) is None:
                continue
            header = self.table.headers[column]
            try:
                numbers = self.numbers(column, role.value)
                units = np.where(numbers.unit == "", header.unit or "", numbers.unit)
                wrong = numbers.value <= 0 if role is Role.LENGTH else numbers.value < 0
                self.forbid(
                    column,
                    keep & wrong,
                    f"cannot be a {role.value}.",
                    remedy("Correct it, or rename the column."),
                )
                bare = keep & (units == "") & (numbers.value > 0)
                self.forbid(column, bare, "has no unit.", remedy("Write the unit in the header."))
            except InputError:
                if is_certain(header.label):
                    raise
                del series.columns[role]
                continue
            values[role] = _standard(numbers.value, units)
            self._note_gaps(column, numbers.value, keep)
        length, time = values.values()
        # A kymograph's table lists the run and the duration that each velocity came from.
        both = keep & (length > 0) & (time > 0)
        if both.any() and (ratio := velocity_ratio("um/s", unit[both][0])):
            slope = length[both] / np.maximum(time[both], 1e-30) * ratio
            if np.isclose(slope, np.abs(velocity.value[both]), rtol=0.05, atol=0).mean() > 0.8:
                del series.columns[Role.LENGTH], series.columns[Role.TIME]
                return self._blank(), self._blank()
        return length, time


def is_certain(label: str) -> bool:
    """Whether a length or a time with this label cannot be a run length or a duration."""
    return _CERTAIN.fullmatch(label) is not None


def _standard(values: np.ndarray, units: np.ndarray) -> np.ndarray:
    # Adding zero also turns -0.0 into 0.0.
    result = values + 0.0
    for unit in set(units.tolist()) - {""}:
        rows = units == unit
        result[rows] = to_standard(result[rows], unit)
    return result
