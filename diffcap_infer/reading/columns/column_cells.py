"""A first look at a table's columns: which have a role, and what their cells hold."""

from dataclasses import replace

from diffcap_infer.reading.cells.cell_text import is_missing, looks_numeric
from diffcap_infer.reading.cells.grid import text_of
from diffcap_infer.reading.curves.clean_csv import COLUMNS
from diffcap_infer.reading.headers.header_rows import Table
from diffcap_infer.reading.headers.header_words import Role

_SAMPLE, _SAMPLE_CELLS = 200, 20_000


def columns_with(table: Table, *roles: Role) -> list[int]:
    return [column for column, header in enumerate(table.headers) if header.role in roles]


def set_role(table: Table, columns: list[int], role: Role) -> None:
    for column in columns:
        table.headers[column] = replace(table.headers[column], role=role)


def is_our_own(table: Table) -> bool:
    """Whether the table is one that `show` printed, or a result's data.csv."""
    return tuple(header.label for header in table.headers[: len(COLUMNS)]) == COLUMNS


def sample(table: Table, column: int) -> list[str]:
    """The first cells of a column that hold something; fewer, the wider the table."""
    size = min(_SAMPLE, _SAMPLE_CELLS // len(table.headers))
    cells = table.grid.cells[:, column]
    cells = cells[:size] if (cells[:size] != "").all() else cells[cells != ""][:size]
    texts = map(text_of, cells)
    return [text for text in texts if not is_missing(text)]


def holds_numbers(table: Table, column: int) -> bool:
    cells = sample(table, column)
    return bool(cells) and 2 * sum(map(looks_numeric, cells)) >= len(cells)


def distinct(table: Table, column: int) -> list[str]:
    """The texts that a column holds, in order of appearance and without the blank."""
    texts = map(text_of, dict.fromkeys(table.grid.cells[:, column].tolist()))
    return list(dict.fromkeys(filter(None, texts)))
