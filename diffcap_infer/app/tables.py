"""The draft's tables as the readers see them: each by itself, and then joined into curves."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from diffcap_infer.app import fields
from diffcap_infer.app.draft import Draft, Table
from diffcap_infer.experiment.addresses import construct_of
from diffcap_infer.experiment.curve import Curve
from diffcap_infer.messages import InputError
from diffcap_infer.reading import ReadOptions
from diffcap_infer.reading.cells.grid import letter
from diffcap_infer.reading.columns.column_groups import Series, plan
from diffcap_infer.reading.columns.column_roles import assign_roles
from diffcap_infer.reading.columns.stated_roles import UNREAD, role_name
from diffcap_infer.reading.curves.joining import curves_of
from diffcap_infer.reading.curves.members import members_of
from diffcap_infer.reading.headers import header_rows
from diffcap_infer.reading.names.source_names import apply_names
from diffcap_infer.reading.options import SWITCHES, Column, standardised
from diffcap_infer.reading.table_list import Entry, parts_of
from diffcap_infer.reading.tables.parts import Part, Rows

LIST = "tables.toml"
_LABELS = ("day", "repeat", "chamber")


def keywords(answers: Mapping[str, str]) -> dict[str, Any]:
    """The answers of menus as the readers take them."""
    return {name: text == "yes" if name in SWITCHES else text for name, text in answers.items()}


def across_tables(draft: Draft) -> dict[str, Any]:
    return keywords({n: text for n in fields.ACROSS if (text := draft.text(f"read.{n}"))})


def entry_of(table: Table, folder: Path) -> Entry:
    """The table as the list of tables states it."""
    options, columns = keywords(table.answers), []
    for place, column in enumerate(table.columns):
        if column.role == fields.AVERAGED:
            options["id_column"], column = letter(place), Column("id")
        pooled = column.role in _LABELS and options.get("day_column") == "none"
        columns.append(Column(UNREAD) if pooled else column)
    return Entry(folder / table.file, table.file_name, table.given_protein, options, tuple(columns))


def write_list(draft: Draft, folder: Path) -> None:
    items = []
    for entry in (entry_of(table, Path()) for table in draft.tables if table.file):
        columns = [{k: v for k, v in column._asdict().items() if v} for column in entry.columns]
        stated = {"name": entry.name, "protein": entry.protein, "columns": columns}
        items.append(
            {"file": entry.file.as_posix(), **{k: v for k, v in stated.items() if v}}
            | dict(entry.options)
        )
    text = "\n".join("[[table]]\n" + tomli_w.dumps(item) for item in items)
    (folder / LIST).write_text(text, "utf-8")


@dataclass
class Reading:
    """One table, read by itself. Each part is worked out when it is first asked for."""

    entry: Entry
    general: ReadOptions

    @cached_property
    def outcome(self) -> list[Part] | InputError:
        try:
            return parts_of(self.entry, self.general)
        except InputError as error:
            return error.with_traceback(None)

    @property
    def error(self) -> InputError | None:
        return self.outcome if isinstance(self.outcome, InputError) else None

    @cached_property
    def sheets(self) -> list[header_rows.Table]:
        """Its cells below their headers, before any column has a role. Empty if it has none."""
        with contextlib.suppress(InputError):
            options = self.entry.options_over(self.general)
            with contextlib.suppress(InputError):
                return self.entry.tables(options)
            # With a velocity column named, even a table without a header is opened.
            return self.entry.tables(replace(options, velocity_column="1"))
        return []

    @property
    def labels(self) -> list[str]:
        return [header.label for header in self.sheets[0].headers] if self.sheets else []

    @cached_property
    def sheet_titles(self) -> tuple[str, ...]:
        """The sheets that there are to choose from, whichever have been chosen."""
        options = {k: v for k, v in self.entry.options.items() if k != "sheet"}
        unaided = self
        if "sheet" in self.entry.options:
            unaided = Reading(replace(self.entry, options=options), self.general)
        if unaided.error and (offers := [s for s in unaided.error.remedy.settings if s.choices]):
            return offers[0].choices
        return tuple(sheet.grid.sheet for sheet in unaided.sheets if len(unaided.sheets) > 1)

    @cached_property
    def columns(self) -> list[Column]:
        """What the readers take each column for, as far as they get."""
        if not self.sheets:
            return []
        first, options = self.sheets[0], self.entry.options_over(self.general)
        table = replace(first, grid=replace(first.grid, notices=[]), headers=list(first.headers))
        try:
            assign_roles(table, options, named=True)
            return _as_planned(table, plan(table, options), options)
        except InputError:
            roles = map(role_name, table.headers)
            return [
                Column(role, header.name if role == "velocity" else "")
                for role, header in zip(roles, table.headers, strict=True)
            ]


def _as_planned(table: header_rows.Table, every: list[Series], given: ReadOptions) -> list[Column]:
    proteins: dict[int, set[str]] = {}
    for series in every:
        # Where replicates are days, the header still holds the day.
        name = table.headers[series.velocity].name if series.day else series.name
        readouts = [c for pair in series.readouts.values() for c in pair if c is not None]
        for column in (series.velocity, *series.described, *readouts):
            proteins.setdefault(column, set()).add(name)
    columns = []
    for place, header in enumerate(table.headers):
        role = role_name(header) if place in proteins else UNREAD
        if role == "id" and given.id_column not in (None, "source"):
            role = fields.AVERAGED
        owners = proteins.get(place, set())
        is_owned = role in fields.OF_ONE_PROTEIN and len(owners) == 1
        columns.append(Column(role, owners.pop() if is_owned else ""))
    return columns


class Piece(NamedTuple):
    """The rows that one sheet of one table gives to one curve."""

    table: int
    sheet: str
    rows: Rows
    is_named_by_source: bool
    """Whether its protein's name is not in its own cells or headers."""
    is_control: bool
    """Whether they are rows without protein, which may serve other curves too."""


@dataclass
class Data:
    """All the tables. The curves are of those that can be read."""

    readings: dict[int, Reading]
    """By the id of each table that is not empty."""
    curves: list[Curve] = field(default_factory=list)
    pieces: list[list[Piece]] = field(default_factory=list)
    """For each curve, where its rows came from, in order."""
    error: InputError | None = None
    """Why tables that can each be read do not go together."""

    @property
    def is_whole(self) -> bool:
        return not self.error and not any(reading.error for reading in self.readings.values())

    @cached_property
    def _by_table(self) -> dict[int, list[tuple[str, Piece]]]:
        found: dict[int, list[tuple[str, Piece]]] = {}
        for curve, pieces in zip(self.curves, self.pieces, strict=True):
            for piece in pieces:
                found.setdefault(piece.table, []).append((construct_of(curve), piece))
        return found

    def needs_name(self, table: int) -> bool:
        """Whether a name for its protein would be used. It may be, if it cannot be read yet."""
        own = self._by_table.get(table)
        return not own or any(piece.is_named_by_source for _, piece in own)

    def proteins(self, table: int) -> list[str]:
        return list(dict.fromkeys(protein for protein, _ in self._by_table.get(table, ())))

    def joined_with(self, table: int) -> set[int]:
        """The tables that share a curve with this one, and itself. A control belongs to none."""
        groups = ({p.table for p in pieces if not p.is_control} for pieces in self.pieces)
        return {table}.union(*(group for group in groups if table in group))


_latest = Data({})
"""Most changes leave most tables as they were, and those are not read again."""


def read(draft: Draft, folder: Path) -> Data:
    global _latest
    general, readings = ReadOptions(**across_tables(draft)), {}
    for table in (table for table in draft.tables if table.file):
        reading = Reading(entry_of(table, folder), general)
        earlier = _latest.readings.get(table.id)
        readings[table.id] = earlier if earlier and earlier == reading else reading
    if list(readings.items()) != list(_latest.readings.items()):
        _latest = _joined(readings, general)
    return _latest


def _joined(readings: dict[int, Reading], general: ReadOptions) -> Data:
    """The same steps as `read_curves`, keeping track of the table that each row came from."""
    tables = {
        _copy(part): (number, part.sheet)
        for number, reading in readings.items()
        if isinstance(reading.outcome, list)
        for part in reading.outcome
    }
    parts = list(tables)
    try:
        options = standardised(general)
        apply_names(parts, options)
        members = members_of(parts)
        curves = curves_of(members, parts, options)
    except InputError as error:
        return Data(readings, error=error)
    pieces = [
        [
            Piece(*tables[part], rows, part.named_by == "source", place < len(member.controls))
            for place, (part, rows, _) in enumerate(member.pieces)
        ]
        for member in members
    ]
    return Data(readings, curves, pieces)


def _copy(part: Part) -> Part:
    """Joining completes a part in place, and the reading must stay as it was."""
    return replace(
        part,
        rows={protein: dict(rows) for protein, rows in part.rows.items()},
        notices=list(part.notices),
        origins=dict(part.origins),
        facts=list(part.facts),
    )


def columns_of(table: Table, reading: Reading) -> list[Column]:
    """What the menus above the columns show: the user's choice, or else the readers'."""
    return padded(table.columns, len(reading.labels)) if table.columns else reading.columns


def padded(columns: Sequence[Column], width: int) -> list[Column]:
    return [*columns, *[Column(UNREAD)] * width][:width]
