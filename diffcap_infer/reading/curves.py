"""A table into one curve a protein, with an account of how it was read."""

import heapq
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from diffcap_infer.experiment.curve import ROW_FIELDS, Curve
from diffcap_infer.experiment.text import FORMULA_STARTS
from diffcap_infer.experiment.units import velocity_ratio
from diffcap_infer.messages import InputError, Notice
from diffcap_infer.reading import limits, pooling_checks
from diffcap_infer.reading.clean_csv import COLUMNS
from diffcap_infer.reading.column_groups import Series, plan
from diffcap_infer.reading.column_roles import assign_roles
from diffcap_infer.reading.grid import counted, listed, plain, quoted, text_of
from diffcap_infer.reading.header_rows import Table
from diffcap_infer.reading.header_words import Role
from diffcap_infer.reading.measurements import RowReader, Rows, is_certain
from diffcap_infer.reading.merged_cells import fill_down
from diffcap_infer.reading.number_columns import decimal_mark
from diffcap_infer.reading.options import ReadOptions

_NUMERIC = (Role.CONCENTRATION, Role.ERROR, Role.N, Role.SITES, Role.LENGTH, Role.TIME)
_NO_NAME = ("NA", "N/A", "#N/A", "NAN", "<NA>")


def curves_of(table: Table, source: str, stem: str, options: ReadOptions) -> list[Curve]:
    """`stem` names the protein where the table does not."""
    assign_roles(table, options)
    every = plan(table, options)
    fill_down(table, every)
    numeric = {s.velocity for s in every}
    numeric |= {c for s in every for role, c in s.columns.items() if role in _NUMERIC}
    reader = RowReader(table, options, options.decimal or decimal_mark(table, sorted(numeric)))
    parts: dict[str, list[Rows]] = {}
    read = np.zeros(len(table.grid.rows), dtype=bool)
    for series in every:
        names, codes = _proteins(table, series, stem)
        rows = reader.read(series, _occupied(table, series), codes >= 0)
        read[rows.index] = True
        codes = codes[rows.index]
        for code, name in enumerate(names):
            mine = codes == code
            values = {key: array[mine] for key, array in rows.values.items()}
            parts.setdefault(name, []).append(Rows(rows.index[mine], values, rows.unit[mine]))
        limits.check_proteins(table.grid.name, len(parts))

    empty = [name for name, pieces in parts.items() if not any(len(p.index) for p in pieces)]
    if len(empty) == len(parts):
        raise InputError(
            f"{table.grid.name}: no row has both a concentration and a velocity. Check the columns "
            f"{table.titles(sorted(numeric))}; a workbook's formulas must have been calculated."
        )
    if empty:
        table.notice("dropped_cells", f"no values are left for {listed(map(quoted, empty))}.")
    used = {s.velocity for s in every} | {c for s in every for c in s.columns.values()}
    unused = [column for column in range(len(table.headers)) if column not in used]
    pooling_checks.check_labelled_summaries(table, every, unused, read)
    pooling_checks.check_bare_summaries(table, every, reader)
    pooling_checks.check_groups(table, every, unused, read, options)
    _report(table, reader, used, parts)
    curves = [_curve(table, name, parts[name]) for name in parts if name not in empty]
    reading = _reading(table, reader, every, curves)
    shared = tuple(table.grid.notices)
    return [replace(c, source=source, reading=reading, notices=shared + c.notices) for c in curves]


def _proteins(table: Table, series: Series, stem: str) -> tuple[list[str], np.ndarray]:
    """The names in order of appearance, and each row's index among them, or -1 if blank."""
    column = series.columns.get(Role.PROTEIN)
    cells = [] if column is None else table.grid.cells[:, column].tolist()
    names = {cell: plain(text_of(cell)) for cell in dict.fromkeys(cells)}
    names = {cell: "" if name.upper() in _NO_NAME else name for cell, name in names.items()}
    if not any(names.values()):
        return [series.name or plain(stem) or "protein"], np.zeros(
            len(table.grid.rows), dtype=np.int64
        )
    if tuple(header.label for header in table.headers[: len(COLUMNS)]) == COLUMNS:
        # This is our own output, in which a leading ' only guards against formulas.
        for cell, name in names.items():
            if name.startswith("'") and name[1:].startswith(FORMULA_STARTS):
                names[cell] = name[1:]
    order = {name: code for code, name in enumerate(dict.fromkeys(filter(None, names.values())))}
    limits.check_proteins(table.grid.name, len(order))
    codes = {cell: order.get(name, -1) for cell, name in names.items()}
    return list(order), np.fromiter(map(codes.__getitem__, cells), np.int64, len(cells))


def _occupied(table: Table, series: Series) -> np.ndarray:
    """The rows in which a missing velocity is worth a report."""
    cells = table.grid.cells
    written = cells[:, series.velocity] != ""
    if (column := series.columns.get(Role.CONCENTRATION)) is None:
        return written
    return written | (cells[:, column] != "")


def _cells(table: Table, places: Collection[tuple[int, int]]) -> str:
    shown = []
    for row, column in heapq.nsmallest(8, places):
        text = text_of(table.grid.cells[row, column])
        what = quoted(text) if text else "empty"
        shown.append(f"row {table.grid.rows[row]} of column {table.title(column)} is {what}")
    return listed(shown, total=len(places))


def _report(table: Table, reader: RowReader, used: set[int], names: Collection[str]) -> None:
    if reader.dropped:
        table.notice(
            "dropped_cells",
            f"dropped the measurements of {counted(len(reader.dropped), 'missing cell')}: "
            f"{_cells(table, reader.dropped)}.",
        )
    if reader.incomplete:
        table.notice(
            "missing_error",
            f"some rows lack the error or n that others have, and are kept without it: "
            f"{_cells(table, reader.incomplete)}.",
        )
    if lacking := [place for place in reader.unmeasured if place[1] in used]:
        table.notice(
            "missing_condition",
            "rows without a length take the default one, and rows without a time are taken as "
            f"steady: {_cells(table, lacking)}.",
        )
    ignored = [
        column
        for column in range(len(table.headers))
        if column not in used and any(map(text_of, table.grid.cells[:, column]))
    ]
    if ignored:
        labels = " ".join(table.headers[column].label for column in ignored).lower()
        hint = " A filament's length is read from 'length_um'." * ("length" in labels)
        hint += " The time since mixing is read from 'time_s'." * ("time" in labels)
        table.notice(
            "ignored_columns",
            f"did not read {table.titles(ignored)}. If that is wrong, name the column with "
            f"--protein-column, --velocity-column or --error-column.{hint}",
        )
    meanings = {
        Role.LENGTH: "the filament's whole length. If it is a change in length",
        Role.TIME: "the time since the protein was added. If it is a duration or a time stamp",
    }
    for column in sorted(used):
        header = table.headers[column]
        if header.role in meanings and not is_certain(header.label):
            message = f"column {table.title(column)} was taken as {meanings[header.role]}"
            table.notice("column_assumed", f"{message}, rename or remove it.")
    keys = {name: re.sub(r"[\s._*]|(?<=\w)-(?=\w)", "", name.casefold()) for name in names}
    spellings = Counter(keys.values())
    if alike := [name for name in names if spellings[keys[name]] > 1]:
        table.notice(
            "similar_names",
            f"{listed(map(quoted, alike))} were read as different proteins. If they are one, "
            "spell them alike.",
        )


def _curve(table: Table, name: str, pieces: list[Rows]) -> Curve:
    # Row by row, so that a wide table and its long form give the same curve.
    order = np.argsort(np.concatenate([rows.index for rows in pieces]), kind="stable")
    values = {key: np.concatenate([p.values[key] for p in pieces])[order] for key in ROW_FIELDS}
    units = np.concatenate([rows.unit for rows in pieces])[order]
    unit, *others = dict.fromkeys(units.tolist())
    for other in others:
        ratio = velocity_ratio(other, unit)
        if ratio is None:
            raise InputError(
                f"{table.grid.name}: the velocities of {quoted(name)} are partly in {unit} and "
                f"partly in {other}. Give them in one unit."
            )
        for key in ("velocity", "sd"):
            values[key][units == other] *= ratio
    notices = []
    if pooling_checks.n_counts_rows(values):
        values["n"][:] = np.nan
        message = (
            f"{table.grid.name}: each n of {quoted(name)} equals the number of rows at that "
            "concentration, so the rows were taken as single filaments. If they are means, add "
            "their SD."
        )
        notices.append(Notice("column_assumed", message))
    if lacking := int((~np.isnan(values["sd"]) & np.isnan(values["n"])).sum()):
        message = (
            f"{table.grid.name}: {quoted(name)} has an error but no n in "
            f"{counted(lacking, 'row')}, so n = 1 is taken: each error counts as the uncertainty "
            "of its mean. Add a column 'n' with the number of filaments, if it is known."
        )
        notices.append(Notice("n_assumed", message))
    concentration, velocity, sd, n, sites, length, time = (values[key] for key in ROW_FIELDS)
    return Curve(
        name, unit, concentration, velocity, sd, n, sites, length, time, notices=tuple(notices)
    )


def _reading(table: Table, reader: RowReader, every: list[Series], curves: list[Curve]) -> str:
    def titles(columns: list[int]) -> str:
        labels = (table.headers[c].label for c in columns)
        shown = (quoted(t) if t else table.title(c) for c, t in zip(columns, labels, strict=True))
        return listed(dict.fromkeys(shown), most=4)

    def found(role: Role) -> list[int]:
        return [series.columns[role] for series in every if role in series.columns]

    molar, speed = (", ".join(reader.units[key]) or "nM" for key in ("concentration", "velocity"))
    facts = [table.grid.form + (" with decimal commas" if reader.decimal == "," else "")]
    facts.append(
        f"concentration in {molar} from {titles(found(Role.CONCENTRATION)) or 'the headers'}"
    )
    facts.append(f"velocity in {speed} from {titles([series.velocity for series in every])}")
    if reader.error_kinds:
        where = titles(found(Role.ERROR)) or "after the ±"
        facts.append(f"{' and '.join(reader.error_kinds)} from {where}")
    for role in (Role.N, Role.PROTEIN, Role.SITES, Role.LENGTH, Role.TIME):
        if columns := [c for c in found(role) if (table.grid.cells[:, c] != "").any()]:
            facts.append(f"{role.value} from {titles(columns)}")
    sizes = (f"{quoted(c.protein)} ({counted(len(c.velocity), 'value')})" for c in curves)
    facts.append(listed(sizes, most=4))
    return f"{table.grid.name}: {'; '.join(fact.strip() for fact in facts if fact)}"
