"""Names, days and concentrations that are written once for several rows."""

import numpy as np

from diffcap_infer.messages import remedy
from diffcap_infer.reading.columns.column_groups import Series
from diffcap_infer.reading.headers.header_rows import Table
from diffcap_infer.reading.headers.header_words import Role

_LABELS = (Role.DAY, Role.REPEAT, Role.CHAMBER)
_UNITS = (Role.CONCENTRATION_UNIT, Role.VELOCITY_UNIT)
_ROLES = (Role.PROTEIN, Role.CONCENTRATION, Role.MONOMER, *_UNITS, *_LABELS)


def fill_down(table: Table, every: list[Series]) -> None:
    """Copy each such cell into the rows that it stands for."""
    grid = table.grid
    roles = {c: role for series in every for role, c in series.columns.items() if role in _ROLES}
    roles |= {column: Role.FACTOR for series in every for column in series.factors.values()}
    for column, first, last in grid.merged:
        start, stop = np.searchsorted(grid.rows, [first, last + 1])
        if column in roles and start < stop and grid.rows[start] == first:
            grid.cells[start:stop, column] = grid.cells[start, column]
    for column, role in roles.items():
        written = grid.cells[:, column] != ""
        if written.all():
            continue
        velocities = [s.velocity for s in every if column in s.described]
        rows = np.flatnonzero(written | (grid.cells[:, velocities] != "").any(axis=1))
        if _heads_groups(grid.cells[rows, column], grid.rows[rows], role):
            heads = np.maximum.accumulate(np.where(written[rows], rows, 0))
            grid.cells[rows, column] = grid.cells[heads, column]
            table.notice(
                "filled_down",
                f"column {table.title(column)} is written once for each group of rows, so each "
                "value was taken to hold until the next.",
                remedy("If that is wrong, fill in the column."),
            )


def _heads_groups(cells: np.ndarray, numbers: np.ndarray, role: Role) -> bool:
    """Merged cells saved as CSV leave blanks after most values; forgotten cells do not."""
    written = cells != ""
    values, followed = cells[written], written[:-1] & ~written[1:]
    if (
        not written[:1].any()
        or 2 * len(values) > len(cells)
        or 2 * followed.sum() <= len(values)
        or (role not in (*_LABELS, Role.MONOMER) and (values[1:] == values[:-1]).any())
    ):
        return False
    # A velocity after an empty row may be anything, such as the mean of those above.
    set_off = (np.diff(numbers) > 1) & ~written[1:]
    return role is not Role.CONCENTRATION or bool(len(values) > 1 and not set_off.any())
