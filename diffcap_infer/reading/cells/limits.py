"""How much data is accepted. Each limit is far above real use, and keeps a refusal quick."""

from diffcap_infer.messages import InputError, Setting, remedy

MAX_FILE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_LINE_CHARACTERS = 1_000_000
MAX_CELLS = 25_000_000
MAX_FILES = 5_000
MAX_PROTEINS = 20_000
FEW_PROTEINS = 200
"""More than this must have three rows each on average, or the column names something else."""
MAX_DAYS = 64
MAX_MAGNITUDE = 1e30
HEADER_ROWS = 200
"""The header is looked for in this many rows at the top."""
HEADER_COLUMNS, HEADER_CELLS = 100, 4_000
"""And in these first columns and filled cells, so that a wide wrong file is soon refused."""


def check_shape(name: str, rows: int, columns: int, other_cells: int = 0) -> None:
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns + other_cells, MAX_CELLS, "cells (rows times columns)"),
    ):
        if count > limit:
            raise InputError(
                f"{name}: more than the limit of {limit:,} {what}.",
                remedy(
                    "Keep only the table to be fitted, or give each concentration's mean, SD and n."
                ),
                code="too_large",
            )


def check_lines(name: str, lines: list[str]) -> None:
    longest = max(lines, key=len)
    if len(longest) > MAX_LINE_CHARACTERS:
        raise InputError(
            f"{name}, row {lines.index(longest) + 1}: longer than the limit of "
            f"{MAX_LINE_CHARACTERS:,} characters.",
            remedy("Check that this is the table to be fitted, and save it again as CSV."),
            code="too_large",
        )


def check_proteins(name: str, count: int, rows: int = MAX_ROWS) -> None:
    if count > max(FEW_PROTEINS, rows / 3):
        raise InputError(
            f"{name}: {count:,} proteins in {rows:,} rows, which is too few for a curve each.",
            remedy("Name the column that holds the proteins with {}.", Setting("protein_column")),
            code="too_many_proteins",
        )
    if count > MAX_PROTEINS:
        raise InputError(
            f"{name}: {count:,} proteins, more than the limit of {MAX_PROTEINS}.",
            remedy(
                "Check that {} names the right column, or fit them in batches.",
                Setting("protein_column"),
            ),
            code="too_large",
        )
