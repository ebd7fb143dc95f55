"""Which velocity each column of a further readout, such as the tips' intensity, belongs to."""

from collections.abc import Sequence
from typing import NamedTuple

from diffcap_infer.experiment.readouts import READOUTS, Readout
from diffcap_infer.messages import Setting, remedy
from diffcap_infer.reading.columns.column_cells import columns_with, sample
from diffcap_infer.reading.headers.header_rows import Table
from diffcap_infer.reading.headers.header_words import ERRORS, Header, Role, parse_header


class ReadoutColumns(NamedTuple):
    value: int
    error: int | None


def pair_readouts(
    table: Table, velocities: Sequence[int], span: range, taken: set[int]
) -> dict[int, dict[str, ReadoutColumns]]:
    """The readouts of each velocity column, from the columns in `span` that are not `taken`."""
    paired: dict[int, dict[str, ReadoutColumns]] = {column: {} for column in velocities}
    for name, readout in READOUTS.items():
        found = [c for c in _columns_of(table, Role.READOUT, name) if c in span]
        owners = _owners(table, velocities, found)
        errors = [c for c in _columns_of(table, Role.READOUT_ERROR, name) if c in span]
        for column, velocity in owners.items():
            error = _error_of(table, column, errors, len(found) == 1, taken)
            paired[velocity][name] = ReadoutColumns(column, error)
        if unpaired := [c for c in found if c not in owners and sample(table, c)]:
            _warn_of_unpaired(table, readout, unpaired)
    return paired


def _columns_of(table: Table, role: Role, name: str) -> list[int]:
    return [c for c in columns_with(table, role) if table.headers[c].readout == name]


def _whose(header: Header) -> str:
    return f"{header.name} {header.concentration}".strip().casefold()


def _owners(table: Table, velocities: Sequence[int], columns: list[int]) -> dict[int, int]:
    """Each column's velocity: the only one, or its namesake, or the one that it follows."""
    if len(velocities) == len(columns) == 1:
        return {columns[0]: velocities[0]}
    owners: dict[int, int] = {}
    for whose in dict.fromkeys(_whose(table.headers[column]) for column in columns):
        own = [column for column in columns if _whose(table.headers[column]) == whose]
        namesakes = [column for column in velocities if _whose(table.headers[column]) == whose]
        if len(own) == len(namesakes):
            owners |= zip(own, namesakes, strict=True)
    if not owners and _alternate(velocities, columns):
        names = {_whose(table.headers[column]) for column in columns}
        # Columns that have different names, and match no velocity, are not paired by their place.
        if len(names) == 1:
            return dict(zip(columns, velocities, strict=True))
    return owners


def _alternate(velocities: Sequence[int], columns: list[int]) -> bool:
    in_order = sorted([*velocities, *columns])
    return in_order[::2] == list(velocities) and in_order[1::2] == columns


def _error_of(
    table: Table, column: int, errors: list[int], alone: bool, taken: set[int]
) -> int | None:
    """An error that names the readout, or else a bare "SD" right after it."""
    whose = _whose(table.headers[column])
    named = [c for c in errors if alone or (whose and _whose(table.headers[c]) == whose)]
    beside = column + 1
    if beside in errors:
        return beside
    if named:
        # Given both, the SD says more than the SEM: it stands without n.
        return min(named, key=lambda c: table.headers[c].error is not Role.SD)
    if beside == len(table.headers) or beside in taken:
        return None
    bare = parse_header(table.headers[beside].label)
    if bare.role in ERRORS and not (bare.name or bare.kind or bare.unit):
        readout = table.headers[column].readout
        table.headers[beside] = Header(
            bare.label, Role.READOUT_ERROR, error=bare.role, readout=readout
        )
        return beside
    return None


def _warn_of_unpaired(table: Table, readout: Readout, columns: list[int]) -> None:
    table.notice(
        "readout_unread",
        f"did not read {table.titles(columns)}, since it is unclear to which velocities each "
        f"{readout.title} belongs.",
        remedy(
            "Put one such column right after each column of velocities, or write the protein's "
            "name in both headers. If only one is to be read, choose it with {}.",
            Setting(readout.option),
        ),
    )
