"""Which column is what: by the user's options first, then by its header, then by its cells."""

import re
from dataclasses import replace

from diffcap_infer.experiment.readouts import READOUTS
from diffcap_infer.experiment.units import unit_named
from diffcap_infer.messages import InputError, Setting, remedy, unknown_name
from diffcap_infer.reading.cells.cell_text import CONTROL, looks_numeric, split_cell
from diffcap_infer.reading.cells.grid import (
    NoTable,
    column_index,
    letter,
    listed,
    plain,
    quoted,
)
from diffcap_infer.reading.columns.column_cells import columns_with, holds_numbers, sample, set_role
from diffcap_infer.reading.columns.condition_columns import find_conditions
from diffcap_infer.reading.columns.known_exports import matches
from diffcap_infer.reading.columns.stated_roles import state_roles
from diffcap_infer.reading.headers.header_rows import Table
from diffcap_infer.reading.headers.header_words import (
    COUNTED,
    ERRORS,
    IMAGE_MEASURE,
    LABELS,
    Header,
    Role,
    as_readout,
    is_logarithm,
    is_time,
    parse_header,
)
from diffcap_infer.reading.options import DAY_WORDS, ReadOptions

# Of several columns of one kind, the first in this order is read.
_PREFERRED = ("dat", "day", "exp", "bio", "run", "rep", "chamber", "fil", "mi", "mt", "tr", "tid")


def assign_roles(table: Table, options: ReadOptions, named: bool) -> bool:
    """Leave each header with the role that it is read under, or with OTHER or UNKNOWN.

    Returns whether the table has concentrations. It may lack them if it is `named` for one.
    """
    _from_export(table, options)
    _from_cells(table)
    if options.columns:
        state_roles(table, options.columns)
        placed = _require(table, named)
        _check_meanings(table)
        return placed
    find_conditions(table, options, _from_options(table, options))
    _choose_labels(table, options)
    if not options.velocity_column:
        _choose_velocities(table, options)
    if columns_with(table, *ERRORS) and not columns_with(table, Role.N) and not options.n_column:
        _find_counts(table)
    placed = _require(table, named)
    _check_meanings(table)
    if not options.velocity_column:
        _check_unheaded(table)
    return placed


def _from_export(table: Table, options: ReadOptions) -> None:
    """Of a measuring tool's own columns, only its velocity and its id are of use."""
    if not (export := table.export):
        return
    for column, header in enumerate(table.headers):
        users = header.role is Role.VELOCITY and header.unit and not export.velocities
        if matches(export.columns, header.label) and header.role is not Role.ID and not users:
            table.headers[column] = Header(header.label, Role.OTHER)
    labels = [header.label for header in table.headers]
    speeds = [c for each in export.velocities for c, t in enumerate(labels) if matches(each, t)]
    if speeds:
        read = parse_header(labels[speeds[0]], Role.VELOCITY)
        # Its own kind keeps it from passing for a replicate of a velocity that the user added.
        kind = frozenset([export.tool])
        table.headers[speeds[0]] = Header(
            read.label, Role.VELOCITY, read.unit, foreign=read.foreign, kind=kind, speed=True
        )


def _from_cells(table: Table) -> None:
    """Units written in the cells say what a column is where its header does not."""
    has_concentration = bool(columns_with(table, Role.CONCENTRATION))
    for column in columns_with(table, Role.OTHER):
        parts = next(map(split_cell, sample(table, column)), None)
        if parts and parts.unit:
            label = table.headers[column].label
            header = parse_header(f"{label} ({parts.unit})")
            if header.role in (Role.LENGTH, Role.TIME):
                table.headers[column] = Header(label, header.role)
    for column in columns_with(table, Role.UNKNOWN, Role.PROTEIN):
        cells = sample(table, column)
        units = [p.unit for text in cells if (p := split_cell(text)) and p.unit]
        unknown = table.headers[column].role is Role.UNKNOWN
        if unknown and units and all(unit_named(unit, "velocity") for unit in units):
            set_role(table, [column], Role.VELOCITY)
        elif units and all(parse_header(f"1 {unit}").concentration for unit in set(units)):
            if not has_concentration:
                table.headers[column] = Header(table.headers[column].label, Role.CONCENTRATION)
        elif unknown and cells and all(unit_named(text, "velocity") for text in cells):
            set_role(table, [column], Role.VELOCITY_UNIT)
        elif (
            cells
            and all(text.endswith("M") and unit_named(text, "concentration") for text in cells)
            and re.match(r"(?i)units?\b", table.headers[column].label)
        ):
            set_role(table, [column], Role.CONCENTRATION_UNIT)


def _matching(table: Table, wanted: str) -> list[int]:
    wanted = plain(wanted)
    labels = [header.label for header in table.headers]
    folded = wanted.casefold()
    for same in (
        [label in (wanted, f"column {wanted}") for label in labels],
        [label.casefold() == folded for label in labels],
        [re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", t).casefold() == folded for t in labels],
        [h.name.casefold() == folded and h.role not in (Role.N, *ERRORS) for h in table.headers],
    ):
        if wanted and any(same):
            return [column for column, hit in enumerate(same) if hit]
    ends = wanted.split(":")
    if len(ends) <= 2 and all(re.fullmatch("[A-Z]{1,3}|[1-9][0-9]{0,3}", end) for end in ends):
        indices = [int(end) - 1 if end.isdigit() else column_index(end) for end in ends]
        if max(indices) < len(labels):
            return list(range(min(indices), max(indices) + 1))
    return []


def _named(table: Table, wanted: str, option: str) -> list[int]:
    if columns := _matching(table, wanted):
        return columns
    for part in wanted.split(","):
        if not (found := _matching(table, part)):
            labels = [h.label for h in table.headers if h.label]
            known = labels or [str(column + 1) for column in range(len(table.headers))]
            raise unknown_name("column", part.strip(), known, Setting(option), table.grid.name)
        columns += found
    return sorted(set(columns))


def _from_options(table: Table, options: ReadOptions) -> set[int]:
    """Returns the columns that the options name."""
    claimed: dict[int, str] = {}

    def claim(wanted: str, option: str) -> list[int]:
        columns = _named(table, wanted, option)
        for column in columns:
            if (first := claimed.setdefault(column, option)) != option:
                raise InputError(
                    f"{table.grid.name}: column {table.title(column)} is given two roles.",
                    remedy("Name a different one for {} and {}.", Setting(first), Setting(option)),
                    code="column_twice",
                )
        return columns

    for name, readout in READOUTS.items():
        if wanted := getattr(options, readout.option):
            columns = [] if wanted.lower() == "none" else claim(wanted, readout.option)
            rivals = [c for c in columns_with(table, Role.READOUT) if c not in columns]
            set_role(table, [c for c in rivals if table.headers[c].readout == name], Role.OTHER)
            for column in columns:
                table.headers[column] = as_readout(table.headers[column], name)
    chosen: dict[int, Role] = {}
    optional = (Role.PROTEIN, Role.ERROR, Role.N, Role.DAY, Role.ID, Role.MONOMER)
    for role in (Role.CONCENTRATION, Role.VELOCITY, *optional):
        option = f"{role.value}_column"
        if not (wanted := getattr(options, option)):
            continue
        none = role is not Role.VELOCITY and wanted.lower() == "none"
        none |= role is Role.DAY and wanted in DAY_WORDS
        none |= role is Role.ID and wanted == "source"
        chosen |= dict.fromkeys([] if none else claim(wanted, option), role)
        # Chambers are numbered within a day, so pooling the days would confuse them.
        days = (Role.DAY, Role.REPEAT, *[Role.CHAMBER] * (wanted == "none"))
        rivals = columns_with(table, *{Role.ERROR: ERRORS, Role.DAY: days}.get(role, [role]))
        set_role(table, [column for column in rivals if column not in chosen], Role.OTHER)
    for wanted in options.factors:
        chosen |= dict.fromkeys(claim(wanted, "factor"), Role.FACTOR)
    for column, role in sorted(chosen.items()):
        header = table.headers[column]
        if not header.label and role is Role.VELOCITY and chosen.get(column - 1) is role:
            header = table.headers[column - 1]
        elif header.role is not role and not (role is Role.ERROR and header.role in ERRORS):
            header = parse_header(header.label, role)
        if role in (Role.ERROR, Role.N) and sum(r is role for r in chosen.values()) == 1:
            header = replace(header, name="", kind=frozenset())
        table.headers[column] = header
    return set(claimed)


def _choose_labels(table: Table, options: ReadOptions) -> None:
    """Keep one header for each kind of label. Tables side by side may repeat it."""

    def usable(column: int, role: Role) -> bool:
        cells = sample(table, column)
        if role in (Role.PAIRED, Role.SHARED):
            return {cell.lower() for cell in cells} <= {"yes", "no", "true", "false"}
        # A "run" of 1.35 is a run length.
        measured = role is Role.REPEAT and any(re.fullmatch(r"-?\d+[.,]\d*[1-9]", c) for c in cells)
        return bool(cells) and not measured

    def rank(column: int) -> list[bool]:
        return [word not in table.headers[column].label.lower() for word in _PREFERRED]

    for role in LABELS:
        found = columns_with(table, role)
        able = [column for column in found if usable(column, role)]
        if role is Role.REPEAT and columns_with(table, Role.DAY):
            able = []
        best = table.headers[min(able, key=rank)].label if able else None
        set_role(table, [c for c in found if table.headers[c].label != best], Role.OTHER)


def _find_counts(table: Table) -> None:
    """Beside an error, a column headed "tracks" or "filaments" counts them."""
    for column in columns_with(table, Role.UNKNOWN, Role.VELOCITY):
        label = table.headers[column].label
        if re.fullmatch(COUNTED, label, re.IGNORECASE) and all(
            re.fullmatch(r"\d+(?:[.,]0+)?", cell) for cell in sample(table, column)
        ):
            table.headers[column] = Header(label, Role.N)


def _outranked(table: Table, columns: list[int]) -> list[int]:
    """Beside a column with a unit of velocity, a word such as "mean" or "growth" is not enough."""
    headers = [table.headers[column] for column in columns]
    forms = {(header.kind, header.mean, header.speed) for header in headers if header.unit}
    names = {header.name for header in headers if header.unit}
    return [
        column
        for column, header in zip(columns, headers, strict=True)
        if forms
        and header.name
        and not (header.unit or header.speed or header.replicate)
        and header.name not in names
        and (header.kind, header.mean, header.speed) not in forms
        and not any((parts := split_cell(cell)) and parts.unit for cell in sample(table, column))
    ]


def _choose_velocities(table: Table, options: ReadOptions) -> None:
    found = columns_with(table, Role.VELOCITY)
    # A "rate" in 1/min is another quantity if a true velocity stands beside it.
    usable = [column for column in found if not table.headers[column].foreign]
    usable = sorted(set(usable) - set(_outranked(table, usable)))
    if usable:
        set_role(table, [column for column in found if column not in usable], Role.OTHER)
    filled = [column for column in usable if sample(table, column)]
    if filled:
        set_role(table, [column for column in usable if column not in filled], Role.OTHER)
    if not columns_with(table, Role.CONCENTRATION):
        headed = [c for c, header in enumerate(table.headers) if header.concentration]
        if len({table.headers[column].concentration for column in headed}) > 1:
            for column in columns_with(table, Role.UNKNOWN, Role.VELOCITY):
                header = table.headers[column]
                if CONTROL.fullmatch(header.name) and not header.concentration:
                    table.notice(
                        "control_assumed", f"column {table.title(column)} was taken as 0 nM."
                    )
                    header = replace(header, name="", concentration="0 nM")
                    table.headers[column] = replace(header, role=Role.VELOCITY)
                elif header.label == "0":
                    table.headers[column] = Header("0", Role.VELOCITY, concentration="0 nM")
                elif column in headed and header.role is Role.UNKNOWN:
                    name = " ".join(header.name.replace(header.concentration, " ").split())
                    table.headers[column] = replace(header, role=Role.VELOCITY, name=name)
            return
    if found or table.export or not options.velocity_unit:
        return
    # As Prism lays it out: the other columns are proteins, and the option gives their unit.
    names = {table.headers[column].name for column in columns_with(table, Role.UNKNOWN)}
    for column in columns_with(table, Role.N):
        # "delta N" is no count unless there is a protein "delta".
        if (header := table.headers[column]).name and header.name not in names:
            table.headers[column] = Header(header.label, Role.UNKNOWN, name=header.label)
    named = [
        column
        for column in columns_with(table, Role.UNKNOWN)
        if table.headers[column].label and holds_numbers(table, column)
    ]
    named = [column for column in named if not table.headers[column].foreign] or named
    labels = [table.headers[column].label for column in named]
    if labels == [str(number + 1) for number in range(len(labels))]:
        for column in named:
            table.headers[column] = replace(table.headers[column], name="", replicate=True)
    elif all(map(looks_numeric, labels)) and not any(h.concentration for h in table.headers):
        # These may well be the concentrations, in a table that runs across.
        return
    if named and columns_with(table, Role.CONCENTRATION):
        set_role(table, named, Role.VELOCITY)
        table.notice(
            "column_assumed",
            f"no header names a velocity, so {table.titles(named)} were taken as velocities.",
            remedy("If that is wrong, choose them with {}.", Setting("velocity_column")),
        )


def _require(table: Table, named: bool) -> bool:
    velocities = [table.headers[column] for column in columns_with(table, Role.VELOCITY)]
    amounts = {header.concentration for header in velocities}
    placed = bool(columns_with(table, Role.CONCENTRATION)) or (len(amounts) > 1 and all(amounts))
    if table.export and not velocities:
        raise NoTable(
            f"{table.grid.name}: this {table.export.tool} table has no velocity.",
            remedy(table.export.advice),
            code="missing_column",
        )
    missing = {}
    if not placed and (not named or len(amounts) > 1):
        missing["concentration"] = "'concentration_nM'"
        if logs := [c for c in columns_with(table, Role.UNKNOWN) if is_logarithm(table.headers[c])]:
            raise InputError(
                f"{table.grid.name}: column {table.titles(logs)} is a logarithm, and there is no "
                "other concentration.",
                remedy("Convert it to plain values, under 'concentration_nM'."),
                code="unread_unit",
            )
    if not velocities:
        missing["velocity"] = "'velocity_um_per_min'"
    if missing:
        labels = listed((quoted(h.label) for h in table.headers if h.label), most=15)
        gaps = " and ".join(["{}"] * len(missing))
        advice = f"Use a header such as {' and '.join(missing.values())}, or choose it with {gaps}."
        if "concentration" in missing:
            advice += " If it is all one concentration, name the file or sheet like 'WT_5nM'."
        raise (InputError if velocities or placed else NoTable)(
            f"{table.grid.name}: no {' and no '.join(missing)} column among {labels}.",
            remedy(advice, *(Setting(f"{what}_column") for what in missing)),
            code="missing_column",
        )
    return placed


def _check_meanings(table: Table) -> None:
    """An option can name a column and its unit, but cannot change what was measured."""
    export = table.export
    for column in columns_with(table, Role.CONCENTRATION, Role.VELOCITY):
        header = table.headers[column]
        if header.unit:
            continue
        tools = export and matches(export.columns, header.label)
        speed = export and any(matches(each, header.label) for each in export.velocities)
        if (tools and not speed) or (IMAGE_MEASURE.search(header.label) and not header.speed):
            raise InputError(
                f"{table.grid.name}: column {table.title(column)} is not a {header.role.value}.",
                remedy(
                    export.advice
                    if export and not export.velocities
                    else "Name another, or if it really is one, write its unit in the header."
                ),
                code="wrong_quantity",
            )
        if header.role is Role.CONCENTRATION and is_time(header.label):
            table.notice(
                "column_assumed",
                f"column {table.title(column)} is titled as a time, but was read as the "
                "concentration.",
                remedy("If it is a time, this is the wrong table or column."),
            )


def _check_unheaded(table: Table) -> None:
    """Numbers without a header beside a velocity may be its replicates, or its SD and n."""
    for column in columns_with(table, Role.VELOCITY):
        beside = column + 1
        if beside == len(table.headers):
            continue
        header = table.headers[beside]
        if not header.label and header.role is Role.UNKNOWN and holds_numbers(table, beside):
            last = max(
                c
                for c in columns_with(table, Role.VELOCITY, Role.UNKNOWN)
                if holds_numbers(table, c)
            )
            raise InputError(
                f"{table.grid.name}: column {table.title(beside)} holds numbers, which could be "
                f"replicates of {table.title(column)} or its errors.",
                remedy(
                    "Repeat the header over replicates and write 'sd', 'sem' or 'n' over the "
                    "others, or list all the velocity columns, as in {}.",
                    Setting("velocity_column", f"{letter(column)}:{letter(last)}"),
                ),
                code="unheaded_columns",
            )
