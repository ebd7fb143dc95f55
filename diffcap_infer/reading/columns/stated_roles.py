"""Columns whose roles the user has stated one by one, so that nothing is guessed."""

from collections.abc import Sequence
from dataclasses import replace

from diffcap_infer.experiment.readouts import READOUTS
from diffcap_infer.messages import unknown_name
from diffcap_infer.reading.headers.header_rows import Table
from diffcap_infer.reading.headers.header_words import (
    ERRORS,
    Header,
    Role,
    as_readout,
    parse_header,
)
from diffcap_infer.reading.options import Column

UNREAD = "none"
_UNNAMED = (Role.UNKNOWN, Role.OTHER, Role.READOUT, Role.READOUT_ERROR)
ROLES = (
    {role.value: role for role in Role if role not in _UNNAMED}
    | dict.fromkeys(READOUTS, Role.READOUT)
    | {f"{name} {kind}": Role.READOUT_ERROR for name in READOUTS for kind in ("SD", "SEM")}
    | {UNREAD: Role.OTHER}
)
"""The roles by the words that state them."""


def state_roles(table: Table, columns: Sequence[Column]) -> None:
    """Give each header its stated role. Columns beyond the stated ones are not read."""
    for place, header in enumerate(table.headers):
        column = columns[place] if place < len(columns) else Column(UNREAD)
        if column.role not in ROLES:
            raise unknown_name("role", column.role, ROLES, table.grid.name)
        table.headers[place] = _stated(header, column)


def role_name(header: Header) -> str:
    """The word that states the role which this header has."""
    if header.role is Role.READOUT:
        return header.readout
    if header.role is Role.READOUT_ERROR:
        return f"{header.readout} {'SEM' if header.error is Role.SEM else 'SD'}"
    return header.role.value if header.role.value in ROLES else UNREAD


def _stated(header: Header, column: Column) -> Header:
    """The header keeps what its label says beside the role, such as its unit."""
    role, label = ROLES[column.role], header.label
    if role is Role.READOUT:
        return replace(as_readout(header, column.role), name=column.protein)
    if role is Role.READOUT_ERROR:
        readout, _, kind = column.role.rpartition(" ")
        return Header(label, role, error=Role(kind), readout=readout)
    if role is Role.VELOCITY:
        own = header if header.role is role else parse_header(label, role)
        return replace(own, name=column.protein, titled=True, kind=frozenset(), mean=False)
    if role in (*ERRORS, Role.N):
        # Without a protein, it belongs to the velocity before it.
        return Header(label, role, header.unit if header.role in ERRORS else None, column.protein)
    if role is header.role:
        return header
    has_unit = role in (Role.CONCENTRATION, Role.MONOMER)
    return parse_header(label, role) if has_unit else Header(label, role)
