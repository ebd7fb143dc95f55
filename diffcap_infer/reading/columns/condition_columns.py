"""Which columns give the monomer's concentration or a factor, where no option says so."""

from itertools import pairwise

from diffcap_infer.experiment.units import find_units
from diffcap_infer.reading.cells.cell_text import rough_value
from diffcap_infer.reading.columns.column_cells import (
    columns_with,
    distinct,
    holds_numbers,
    is_our_own,
    sample,
    set_role,
)
from diffcap_infer.reading.columns.known_exports import matches
from diffcap_infer.reading.headers.header_rows import Table
from diffcap_infer.reading.headers.header_words import Role, parse_header
from diffcap_infer.reading.names.condition_words import is_end, is_usual_factor, monomer_named
from diffcap_infer.reading.options import ReadOptions

_TITRATION = 4
"""A column with so many concentrations is the titrated one, beside others with two at most."""
_LOGGED = 0.02
"""Levels closer than this share, such as 24.9 and 25.1 °C, were logged rather than chosen."""


def find_conditions(table: Table, options: ReadOptions, taken: set[int]) -> None:
    """Give the monomer and the usual factors their roles. Options have `taken` some columns."""
    if not _stand_side_by_side(table) and not options.concentration_column:
        _keep_titrated(table)
    free = [c for c in columns_with(table, Role.UNKNOWN, Role.OTHER) if c not in taken]
    if table.export:
        free = [c for c in free if not matches(table.export.columns, table.headers[c].label)]
    monomers = [column for column in free if _gives_monomer(table, column)]
    for column in monomers if not options.monomer_column else ():
        table.headers[column] = parse_header(table.headers[column].label, Role.MONOMER)
    # Whoever pools the proteins, or names a factor as the protein, has said what the curves are.
    proteins = [table.headers[column].label for column in columns_with(table, Role.PROTEIN)]
    if options.pools or any(is_usual_factor(label) or monomer_named(label) for label in proteins):
        return
    usual = [column for column in free if _is_usual(table, column)]
    chosen = [column for column in usual if is_our_own(table) or _was_chosen(table, column)]
    set_role(table, chosen, Role.FACTOR)


def _stand_side_by_side(table: Table) -> bool:
    """Whether each column of concentrations has velocities of its own after it."""
    edges = [*columns_with(table, Role.CONCENTRATION), len(table.headers)]
    velocities = columns_with(table, Role.VELOCITY)
    return all(any(a < column < b for column in velocities) for a, b in pairwise(edges))


def _keep_titrated(table: Table) -> None:
    """Of several concentrations, leave that role to the protein's, as far as it can be told."""
    found = columns_with(table, Role.CONCENTRATION)
    labels = {column: table.headers[column].label for column in found}
    proteins = {
        name.casefold() for c in columns_with(table, Role.PROTEIN) for name in sample(table, c)
    }
    sizes = {column: len(distinct(table, column)) for column in found}
    kept = found
    for is_likelier in (
        lambda c: not is_usual_factor(labels[c]),
        lambda c: not monomer_named(labels[c]),
        lambda c: not table.headers[c].name,
        lambda c: table.headers[c].name.casefold() in proteins,
    ):
        kept = list(filter(is_likelier, kept)) or kept
    if any(sizes[column] >= _TITRATION for column in kept):
        kept = [column for column in kept if sizes[column] > 2]
    # Beside a single amount of a protein, it may be the salt or the nucleotide that was titrated.
    rest = [column for column in found if column not in kept]
    is_flat = all(sizes[column] == 1 and table.headers[column].name for column in kept)
    rivals = [c for c in rest if sizes[c] >= _TITRATION and not monomer_named(labels[c])]
    if not (is_flat and rivals):
        set_role(table, rest, Role.OTHER)


def _gives_monomer(table: Table, column: int) -> bool:
    label = table.headers[column].label
    if not monomer_named(label):
        return False
    header, cells = parse_header(label, Role.MONOMER), sample(table, column)
    in_cells = any(any(find_units(cell, "concentration")) for cell in cells)
    return bool(cells) and not header.foreign and bool(header.unit or in_cells)


def _is_usual(table: Table, column: int) -> bool:
    """A second concentration is a partner's. A number under "end" is a time or a place."""
    label = table.headers[column].label
    if is_end(label):
        return is_our_own(table) or not holds_numbers(table, column)
    is_partner = parse_header(label).role is Role.CONCENTRATION and not monomer_named(label)
    return is_usual_factor(label) or is_partner


def _was_chosen(table: Table, column: int) -> bool:
    """Whether the column's levels were set by design, and do not just follow another column."""
    levels = distinct(table, column)
    if len(levels) < 2:
        return bool(levels)
    values = sorted({value for value in map(rough_value, levels) if value > 0})
    if any(high - low < _LOGGED * high for low, high in pairwise(values)):
        return False
    for other in columns_with(table, Role.CONCENTRATION, Role.MONOMER):
        pairs = set(map(tuple, table.grid.cells[:, [column, other]].tolist()))
        is_in_step = len(pairs) == len({level for level, _ in pairs}) == len({c for _, c in pairs})
        if is_in_step:
            return False
    return True
