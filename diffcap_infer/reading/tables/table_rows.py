"""A table into the rows of each protein, with an account of how its columns were read."""

import heapq
import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

import numpy as np

from diffcap_infer.experiment.readouts import READOUTS
from diffcap_infer.messages import InputError, Remedy, Setting, remedy
from diffcap_infer.reading.cells import limits
from diffcap_infer.reading.cells.cell_text import is_starred
from diffcap_infer.reading.cells.grid import counted, listed, quoted, text_of
from diffcap_infer.reading.columns import label_columns
from diffcap_infer.reading.columns.column_cells import holds_numbers, is_our_own
from diffcap_infer.reading.columns.column_groups import Series, plan
from diffcap_infer.reading.columns.column_roles import assign_roles
from diffcap_infer.reading.columns.known_exports import matches
from diffcap_infer.reading.curves.left_out import MOST_LISTED
from diffcap_infer.reading.headers.header_rows import Table
from diffcap_infer.reading.headers.header_words import LABELS, Role, parse_header
from diffcap_infer.reading.names.condition_words import STATED, monomer_named
from diffcap_infer.reading.names.source_names import may_name_concentration
from diffcap_infer.reading.options import ReadOptions, TableOptions
from diffcap_infer.reading.tables import pooling_checks, tracker_speeds
from diffcap_infer.reading.tables.parts import (
    TITRATED,
    Part,
    Rows,
    coded,
    factor_key,
    is_control,
    names_control,
    stacked,
    taken,
)
from diffcap_infer.reading.values.levels import levels_of
from diffcap_infer.reading.values.measurements import RowReader, is_certain
from diffcap_infer.reading.values.merged_cells import fill_down
from diffcap_infer.reading.values.number_columns import decimal_mark
from diffcap_infer.reading.values.readouts import readouts_of

_NUMERIC = (
    Role.CONCENTRATION,
    Role.ERROR,
    Role.N,
    Role.SITES,
    Role.LENGTH,
    Role.TIME,
    Role.MONOMER,
)


def parts_in(tables: list[Table], name: str, path: Path | None, options: ReadOptions) -> list[Part]:
    """The parts of one source, which is called `name`. Its `path` may say more about them."""
    parts = []
    for table in tables:
        part = part_of(table, options, may_name_concentration(path, table.grid.sheet))
        part.source, part.path, part.joins = name, path, len(tables) > 1
        part.sheet = table.grid.sheet
        parts.append(part)
    return parts


def part_of(table: Table, options: ReadOptions, named: bool) -> Part:
    """`named` says whether the name of its sheet, file or folder may give a concentration."""
    placed = assign_roles(table, options, named)
    every = plan(table, options)
    if not is_our_own(table):
        fill_down(table, every)
    numeric = {s.velocity for s in every}
    numeric |= {c for s in every for role, c in s.columns.items() if role in _NUMERIC}
    decimal = options.decimal or _decimal(table, numeric, _readout_columns(every))
    reader = RowReader(table, options, decimal, placed)
    of_speeds = [fact for s in every for fact in tracker_speeds.prefer_net_speed(table, s, reader)]
    found = _rows(table, every, reader)
    empty = [name for name, rows in found.items() if not len(rows["row"])]
    if len(empty) == len(found):
        raise InputError(
            f"{table.grid.name}: no row has both a concentration and a velocity.",
            remedy(
                "Check the columns {}; a workbook's formulas must have been calculated.",
                table.titles(sorted(numeric)),
            ),
            code="no_rows",
        )
    if empty:
        table.notice("dropped_cells", f"no values are left for {listed(map(quoted, empty))}.")
    _check(table, every, reader, found)
    found = _settled(table, {name: rows for name, rows in found.items() if len(rows["row"])})
    labels = {role: c for s in every for role, c in s.columns.items() if role in LABELS}
    origins = {role.value: table.title(column) for role, column in labels.items()}
    part = Part(table.grid.name, found, placed, "", table.grid.notices, origins, options)
    part.named_by = "cells" if Role.PROTEIN in every[0].columns else "headers"
    if options.day_column == "columns":
        part.origins["day"], part.paired = "the replicates side by side", False
    elif Role.DAY in labels:
        part.paired = parse_header(table.headers[labels[Role.DAY]].label).role is not Role.REPEAT
    part.facts += of_speeds
    _note_conditions(table, every, part)
    if not options.id_column:
        tracker_speeds.as_one_mean(table, part)
    frames = any(tracker_speeds.are_frames(table, series) for series in every)
    if label_columns.settle_ids(table, part, labels.get(Role.ID), options, frames):
        for series in every:
            series.columns.pop(Role.TIME, None)
    _report(table, reader, _used(every, options))
    part.layout = _layout(table, reader, every)
    return part


def _note_conditions(table: Table, every: list[Series], part: Part) -> None:
    """Tell the part what its monomer is called, and where each of its factors stands."""
    if (column := every[0].columns.get(Role.MONOMER)) is not None:
        part.monomer = monomer_named(table.headers[column].label) or "monomer"
    part.is_our_own = is_our_own(table)
    for header, column in every[0].factors.items():
        part.origins[factor_key(header)] = table.title(column)
        is_stated = part.is_our_own or table.headers[column].label.startswith(STATED)
        # A list of tables comes from the app, which shows every warning before the fit.
        if not (is_stated or part.options.factors or isinstance(part.options, TableOptions)):
            part.unasked += (header,)
        for name, rows in part.rows.items():
            blank = rows[factor_key(header)] == ""
            if (
                blank.any()
                and not blank.all()
                and not is_control(name, rows)
                and not part.is_our_own
            ):
                raise table.refuse(
                    rows["index"][blank.argmax()],
                    column,
                    "the level is missing.",
                    remedy(
                        "Fill it in, with 'none' or 0 where nothing was added, or pool the levels "
                        "with {}.",
                        Setting("factor", "none"),
                    ),
                )


def _readout_columns(every: list[Series]) -> set[int]:
    pairs = (columns for series in every for columns in series.readouts.values())
    return {column for columns in pairs for column in columns if column is not None}


def _decimal(table: Table, numeric: set[int], readouts: set[int]) -> str:
    """Readouts help to show the mark. If they contradict the other columns, those decide."""
    if readouts:
        with suppress(InputError):
            return decimal_mark(table, sorted(numeric | readouts))
    return decimal_mark(table, sorted(numeric))


def _rows(table: Table, every: list[Series], reader: RowReader) -> dict[str, Rows]:
    """By protein, in order of appearance; under "" if the table names none."""
    pieces: dict[str, list[Rows]] = {}
    by_column = reader.options.day_column == "columns"
    days = label_columns.columns_as_days(table, every) if by_column else []
    for place, series in enumerate(every):
        names, codes = _proteins(table, series)
        controls = [code for code, name in enumerate(names) if names_control(name)]
        in_control = np.isin(codes, controls) & (Role.PROTEIN in series.columns)
        rows = reader.read(series, _occupied(table, series), codes >= 0, in_control)
        index = rows["index"]
        rows |= readouts_of(reader, series, rows)
        rows |= taken(label_columns.labels_of(table, series), index)
        rows |= taken(levels_of(reader, series), index)
        rows |= taken(tracker_speeds.directions_of(table, reader), index)
        rows |= {"row": table.grid.rows[index], "column": np.full(len(index), series.velocity)}
        if titrated := _titrated_monomer(table, series):
            rows[TITRATED] = np.full(len(index), titrated, object)
        if days:
            rows["day"] = np.full(len(index), days[place], object)
        order = np.argsort(codes[index], kind="stable")
        edges = np.searchsorted(codes[index][order], np.arange(len(names) + 1))
        for name, start, end in zip(names, edges, edges[1:], strict=False):
            pieces.setdefault(name, []).append(taken(rows, order[start:end]))
        limits.check_proteins(table.grid.name, len(pieces))
    found = {name: stacked(rows) for name, rows in pieces.items()}
    # Row by row, so that a wide table and its long form give the same curve.
    return {name: taken(r, np.argsort(r["index"], kind="stable")) for name, r in found.items()}


def _titrated_monomer(table: Table, series: Series) -> str:
    """The monomer's name, if the only concentration of these velocities is the monomer's."""
    column = series.columns.get(Role.CONCENTRATION)
    if column is None or Role.MONOMER in series.columns:
        return ""
    return monomer_named(table.headers[column].label)


def _proteins(table: Table, series: Series) -> tuple[list[str], np.ndarray]:
    """The names in order of appearance, and each row's index among them, or -1 if blank."""
    column = series.columns.get(Role.PROTEIN)
    names, codes = coded(np.empty(0) if column is None else label_columns.texts(table, column))
    if not any(names):
        return [series.name], np.zeros(len(table.grid.rows), dtype=np.int64)
    if "" in names:
        blank = names.index("")
        codes = np.where(codes == blank, -1, codes - (codes > blank))
        names.remove("")
    limits.check_proteins(table.grid.name, len(names), len(codes))
    return names, codes


def _used(every: list[Series], options: ReadOptions) -> set[int]:
    unread = None if options.id_column else Role.ID
    described = {c for s in every for role, c in s.columns.items() if role is not unread}
    described |= {column for series in every for column in series.factors.values()}
    return described | {series.velocity for series in every} | _readout_columns(every)


def _check(table: Table, every: list[Series], reader: RowReader, found: dict[str, Rows]) -> None:
    read = np.zeros(len(table.grid.rows), dtype=bool)
    for rows in found.values():
        read[rows["index"]] = True
        pooling_checks.check_scales(table, rows)
    unused = sorted(set(range(len(table.headers))) - _used(every, reader.options))
    pooling_checks.check_labelled_summaries(table, every, unused, read)
    pooling_checks.check_bare_summaries(table, every, reader)
    pooling_checks.check_groups(table, every, unused, read, reader.options)


def _occupied(table: Table, series: Series) -> np.ndarray:
    """The rows in which a missing velocity is worth a report."""
    cells = table.grid.cells
    written = cells[:, series.velocity] != ""
    if (column := series.columns.get(Role.CONCENTRATION)) is None:
        return written
    return written | (cells[:, column] != "")


def _cells(table: Table, places: Collection[tuple[int, int]], most: int = 8) -> str:
    shown = []
    for row, column in heapq.nsmallest(most, places):
        text = text_of(table.grid.cells[row, column])
        what = quoted(text) if text else "empty"
        shown.append(f"row {table.grid.rows[row]} of column {table.title(column)} is {what}")
    return listed(shown, len(places), most)


def _report(table: Table, reader: RowReader, used: set[int]) -> None:
    cells = table.grid.cells
    starred = {place for place in reader.dropped if is_starred(text_of(cells[place]))}
    if starred:
        table.notice(
            "points_left_out",
            f"left out {counted(len(starred), 'starred value')} by choice: "
            f"{_cells(table, starred, MOST_LISTED)}.",
        )
    if missing := reader.dropped.keys() - starred:
        table.notice(
            "dropped_cells",
            f"dropped the measurements of {counted(len(missing), 'missing cell')}: "
            f"{_cells(table, missing)}.",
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
        if column not in used
        and table.headers[column].role is not Role.READOUT  # it has a warning of its own
        and any(map(text_of, table.grid.cells[:, column]))
        and not (table.headers[column].role is Role.ID and holds_numbers(table, column))
        and not (table.export and matches(table.export.columns, table.headers[column].label))
    ]
    if ignored:
        table.notice(
            "ignored_columns",
            f"did not read {table.titles(ignored)}.",
            _how_to_read(table, ignored),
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


def _how_to_read(table: Table, ignored: list[int]) -> Remedy:
    labels = " ".join(table.headers[column].label for column in ignored).lower()
    options = [f"{role}_column" for role in ("protein", "velocity", "error", "n", "day")]
    options += ["factor", *(["monomer_column"] if re.search("tub|actin", labels) else [])]
    options += [readout.option for name, readout in READOUTS.items() if name in labels]
    gaps = ", ".join(["{}"] * (len(options) - 1))
    advice = f"If that is wrong, name the column with {gaps} or {{}}."
    if "length" in labels:
        advice += " A filament's length is read from 'length_um'."
    if "time" in labels:
        advice += " The time since mixing is read from 'time_s'."
    return remedy(advice, *map(Setting, options))


def _settled(table: Table, found: dict[str, Rows]) -> dict[str, Rows]:
    """The rows without an n or a label that turns out to be none.

    Each protein gets all of the table's notices, so one notice speaks of them all.
    """

    def who(names: Collection[str]) -> str:
        return listed((quoted(name) if name else "the table" for name in names), most=4)

    if counting := [name for name, rows in found.items() if pooling_checks.n_counts_rows(rows)]:
        for name in counting:
            found[name]["n"][:] = np.nan
        table.notice(
            "column_assumed",
            f"each n of {who(counting)} equals the number of rows at that concentration, so the "
            "rows were taken as single filaments.",
            remedy("If they are means, add their SD."),
        )
    counts = {name: int((~np.isnan(r["sd"]) & np.isnan(r["n"])).sum()) for name, r in found.items()}
    if lacking := [name for name, count in counts.items() if count]:
        table.notice(
            "n_assumed",
            f"{who(lacking)} {'have' if lacking[1:] else 'has'} an error but no n in "
            f"{counted(sum(counts.values()), 'row')}, so n = 1 is taken: each error counts as the "
            "uncertainty of its mean.",
            remedy(
                "If the number of filaments is known, add a column 'n', or name its column with "
                "{}.",
                Setting("n_column"),
            ),
        )
    optional = ("chamber", "day") if is_our_own(table) else ("chamber",)
    return {
        name: {key: a for key, a in rows.items() if key not in optional or (a != "").any()}
        for name, rows in found.items()
    }


def _layout(table: Table, reader: RowReader, every: list[Series]) -> str:
    def titles(columns: list[int]) -> str:
        labels = (table.headers[c].label for c in columns)
        shown = (quoted(t) if t else table.title(c) for c, t in zip(columns, labels, strict=True))
        return listed(dict.fromkeys(shown), most=4)

    def found(role: Role) -> list[int]:
        return [series.columns[role] for series in every if role in series.columns]

    molar, speed = (", ".join(reader.units[key]) or "nM" for key in ("concentration", "velocity"))
    facts = [table.grid.form + (" with decimal commas" if reader.decimal == "," else "")]
    if table.export:
        facts.append(f"{table.export.tool} table")
    if reader.placed:
        where = titles(found(Role.CONCENTRATION)) or "the headers"
        facts.append(f"concentration in {molar} from {where}")
    facts.append(f"velocity in {speed} from {titles([series.velocity for series in every])}")
    if reader.error_kinds:
        where = titles(found(Role.ERROR)) or "after the ±"
        facts.append(f"{' and '.join(reader.error_kinds)} from {where}")
    for role in (Role.N, Role.PROTEIN, Role.MONOMER, Role.SITES, Role.LENGTH, Role.TIME):
        if columns := [c for c in found(role) if (table.grid.cells[:, c] != "").any()]:
            facts.append(f"{role.value} from {titles(columns)}")
    for name, readout in READOUTS.items():
        if columns := [series.readouts[name].value for series in every if name in series.readouts]:
            facts.append(f"{readout.title} from {titles(columns)}")
    return "; ".join(fact.strip() for fact in facts if fact)
