"""Columns that say which day, chamber or filament a row is of."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from diffcap_infer.experiment.readouts import READOUTS
from diffcap_infer.experiment.text import FORMULA_STARTS
from diffcap_infer.messages import InputError, Setting, remedy
from diffcap_infer.reading.cells.cell_text import is_missing, rough_value
from diffcap_infer.reading.cells.grid import counted, plain, text_of
from diffcap_infer.reading.columns.column_cells import columns_with, is_our_own, sample
from diffcap_infer.reading.columns.column_groups import Series
from diffcap_infer.reading.headers.header_rows import Table
from diffcap_infer.reading.headers.header_words import LABELS, Role
from diffcap_infer.reading.options import ReadOptions
from diffcap_infer.reading.tables.parts import (
    Part,
    Rows,
    are_filaments,
    condition_keys,
    groups,
    taken,
)

_CLOCK = re.compile(r"(?:frame|time)(?![a-z])", re.IGNORECASE)
_NO_NAME = ("NA", "N/A", "#N/A", "NAN", "<NA>")


def texts(table: Table, column: int, mend: Callable[[str], str] | None = None) -> np.ndarray:
    """A column of names or labels, with "" where one is missing. `mend` reads each otherwise."""
    own, named = is_our_own(table), table.headers[column].role is Role.PROTEIN

    def text(cell: str | float) -> str:
        label = plain(text_of(cell))
        # In our own output, a leading ' only guards against formulas.
        if own and label[:1] == "'" and label[1:2] in FORMULA_STARTS:
            return label[1:]
        if mend:
            return mend(label)
        is_blank = label.upper() in _NO_NAME if named else is_missing(label) or label == "NaT"
        return "" if is_blank else label

    cells = table.grid.cells[:, column].tolist()
    known = {cell: text(cell) for cell in dict.fromkeys(cells)}
    return np.array(list(map(known.__getitem__, cells)), dtype=object)


def labels_of(table: Table, series: Series) -> Rows:
    """Each kind of label that the series has, for every row of the table."""
    return {r.value: texts(table, c) for r, c in series.columns.items() if r in LABELS}


def columns_as_days(table: Table, every: list[Series]) -> list[str]:
    """The day of each series: the one in its header, or else its place among the replicates."""
    seen: Counter[tuple[str, str]] = Counter()
    days = []
    for series in every:
        header = table.headers[series.velocity]
        seen[key := (series.name, header.concentration)] += 1
        days.append(series.day or str(seen[key]))
    if len(set(days)) == 1:
        raise InputError(
            f"{table.grid.name}: no protein has more than one column, so columns cannot be days.",
            remedy(
                "Give replicates the same header, or leave out {}.",
                Setting("day_column", "columns"),
            ),
            code="contradicted_option",
        )
    return days


def settle_ids(
    table: Table, part: Part, column: int | None, options: ReadOptions, frames: bool
) -> bool:
    """Average each filament's rows if the user says so or they are a tracker's `frames`, or else
    warn. True if it averaged."""
    clock = _ticking_clock(table, part) if column is None and not options.id_column else None
    # A tracker's table with a clock and no ids is the frames of one filament.
    average = bool(options.id_column or frames or (table.export and clock is not None))
    if options.id_column == "source" or (average and clock is not None):
        part.label("id", "1", "source")
    elif column is None:
        if clock is not None:
            _warn_of_frames(table, part, clock)
        return False
    repeats = 0
    for protein, rows in part.rows.items():
        if options.id_column and not are_filaments(rows):
            raise InputError(
                f"{part.name}: only single values are averaged by id, and these rows are means "
                "already.",
                remedy(
                    "Leave out {}, or use {} and {}.",
                    Setting("id_column"),
                    Setting("error_column", "none"),
                    Setting("n_column", "none"),
                ),
                code="contradicted_option",
            )
        if "id" not in rows or not are_filaments(rows):
            continue
        # A row without an id is a filament of its own.
        rows["lone"] = np.where(rows["id"] == "", rows["row"], 0)
        keys = ("id", "lone", "column", "unit", "day", "repeat", "chamber")
        filament = groups(rows, *keys, *condition_keys(rows))
        first, size = np.unique(filament, return_index=True, return_counts=True)[1:]
        del rows["lone"]
        repeats += len(filament) - len(first)
        if average and len(first) < len(filament):
            part.rows[protein] = _averaged(rows, filament, first, size)
    if repeats and average:
        part.facts.append(
            f"rows with the same {part.origins['id']} averaged, as one steady filament"
        )
    elif repeats and column is not None:
        part.notice(
            "repeated_ids",
            f"the ids in column {part.origins['id']} repeat in {counted(repeats, 'row')}, and "
            "each row was counted as a filament.",
            remedy(
                "If they are frames or stretches of the same filaments, use {} to average them.",
                Setting("id_column", table.handle(column)),
            ),
        )
    return bool(repeats and average)


def _ticking_clock(table: Table, part: Part) -> int | None:
    """Without ids, a clock that ticks from row to row shows that the rows are frames."""
    for column in columns_with(table, Role.OTHER, Role.UNKNOWN):
        if not _CLOCK.match(table.headers[column].label):
            continue
        steps = np.diff([rough_value(cell) for cell in sample(table, column)])
        tick = np.median(steps) if len(steps) > 1 else 0
        regular = tick > 0 and np.isclose(steps, tick, rtol=0.05).mean() > 0.5
        if regular and all(map(are_filaments, part.rows.values())):
            return column
    return None


def _warn_of_frames(table: Table, part: Part, clock: int) -> None:
    part.notice(
        "repeated_ids",
        f"column {table.title(clock)} advances evenly, as the frames of one filament do, and each "
        "row was counted as a filament.",
        remedy(
            "If the table is one filament, use {} to average it; if it is several, add a column "
            "'track id'.",
            Setting("id_column", "source"),
        ),
    )


def _averaged(rows: Rows, filament: np.ndarray, first: np.ndarray, size: np.ndarray) -> Rows:
    means = taken(rows, first)
    for key in ("velocity", "length_um", "sites"):
        means[key] = np.bincount(filament, rows[key]) / size
    for key in READOUTS.keys() & rows.keys():
        # A readout may be given in only some of a filament's rows.
        given = np.bincount(filament, ~np.isnan(rows[key]))
        means[key] = np.bincount(filament, np.nan_to_num(rows[key])) / np.where(
            given, given, np.nan
        )
    means["sites"] = np.round(means["sites"])
    means["time_s"] = np.full(len(first), np.nan)
    return taken(means, np.argsort(first))
