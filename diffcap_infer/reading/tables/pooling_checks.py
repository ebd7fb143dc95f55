"""Checks that the rows about to be pooled into one curve belong together."""

import re
from collections import Counter

import numpy as np

from diffcap_infer.messages import InputError, Setting, remedy
from diffcap_infer.reading.cells import limits
from diffcap_infer.reading.cells.grid import listed, quoted, text_of
from diffcap_infer.reading.columns.column_cells import holds_numbers
from diffcap_infer.reading.columns.column_groups import Series
from diffcap_infer.reading.columns.known_exports import matches
from diffcap_infer.reading.headers.header_rows import Table
from diffcap_infer.reading.headers.header_words import LABELS, Role, parse_header
from diffcap_infer.reading.names.condition_words import is_usual_factor, monomer_named
from diffcap_infer.reading.options import ReadOptions
from diffcap_infer.reading.tables.parts import Rows, condition_keys, groups
from diffcap_infer.reading.values.measurements import RowReader

_MAYBE_PROTEIN = re.compile(
    r"(?:condition|group|sample|name|treatment|label|series|data ?set|strain|mutant|mutation"
    r"|species|motor|enzyme|isoform|type)s?(?:[ _]name)?",
    re.IGNORECASE,
)
SUMMARY_WORDS = {"mean", "average", "avg", "median", "sd", "stdev", "std", "sem", "total", "sum"}
_SUMMARY_ROWS = 5
_FAR = 8
_MOST_NUMBERS = 6
"""A column of unknown meaning with more different numbers than this is a measurement."""


def check_groups(
    table: Table, every: list[Series], unused: list[int], read: np.ndarray, options: ReadOptions
) -> None:
    """Ask about a column that is not read and divides the rows. If the user chose so, warn."""
    series = every[0]
    for column in unused if (options.protein_column or "").lower() != "none" else ():
        if not (levels := _dividing_levels(table, series, column, read)):
            continue
        handle = table.handle(column)
        shown = listed(map(quoted, levels), most=4)
        fact = f"column {table.title(column)} divides the rows into {shown}."
        is_monomer = bool(monomer_named(table.headers[column].label))
        has_chosen = options.pools or options.protein_column or options.columns
        if has_chosen or (is_monomer and options.monomer_column):
            apart = remedy("To fit them apart, use {}.", Setting("factor", handle))
            table.notice("groups_pooled", f"{fact} They were pooled.", apart)
            continue
        uses = {"{} to fit each as a condition": Setting("factor", handle)}
        if Role.PROTEIN not in series.columns:
            uses["{} if they are proteins"] = Setting("protein_column", handle)
        uses["{} if they are days"] = Setting("day_column", handle)
        advice = f"Use {', '.join(uses)}, or {{}} to pool them."
        # "none" alone would pool the other factors too.
        others = [Setting("factor", table.handle(c)) for c in series.factors.values()]
        if others:
            advice += f" With that, keep the other factors by {' '.join(['{}'] * len(others))}."
        if is_monomer and holds_numbers(table, column):
            advice += " If it is the monomer's concentration, give it in µM, as in 'Tubulin (µM)'."
        raise InputError(
            f"{table.grid.name}: {fact}",
            remedy(advice, *uses.values(), Setting("factor", "none"), *others),
            code="ungrouped_rows",
        )


def _dividing_levels(table: Table, series: Series, column: int, read: np.ndarray) -> list[str]:
    """The levels of a column, if they divide rows that would otherwise make one curve."""
    label = table.headers[column].label
    role = parse_header(label).role
    is_condition = role is Role.CONCENTRATION or is_usual_factor(label) or monomer_named(label)
    is_tools = table.export and matches(table.export.columns, label)
    if is_tools or not (is_condition or role is Role.UNKNOWN):
        return []

    def cells(*columns: int | None) -> list[tuple[object, ...]]:
        wanted = [each for each in columns if each is not None]
        return list(map(tuple, table.grid.cells[:, wanted][read].tolist()))

    texts = dict.fromkeys(map(text_of, dict.fromkeys(table.grid.cells[read, column].tolist())))
    levels = list(filter(None, texts))
    if not 1 < len(levels) <= min(read.sum() / 2, limits.FEW_PROTEINS):
        return []
    own, of = cells(column), series.columns.get
    curves = cells(of(Role.PROTEIN), of(Role.MONOMER), *series.factors.values())
    if _counts(curves, own)[-1] == 1:
        return []
    concentration = of(Role.CONCENTRATION)
    cuts_across = concentration is None or _counts(own, cells(concentration))[-2] > 1
    if _MAYBE_PROTEIN.fullmatch(label):
        return levels if cuts_across or of(Role.PROTEIN) is None else []
    if "" in texts or not cuts_across:
        return []
    if holds_numbers(table, column) and not is_condition:
        # Many numbers are measurements, and 1, 2, 3 count something.
        counts = set(levels) in ({str(n + first) for n in range(len(levels))} for first in (0, 1))
        if concentration is None or len(levels) > _MOST_NUMBERS or (counts and len(levels) > 2):
            return []
    # What is constant within each day, as the lot of tubulin is, is part of that day.
    day = of(Role.DAY, of(Role.REPEAT))
    if day is not None and role is not Role.CONCENTRATION:
        by_day = _counts(cells(day), own)
        return [] if by_day[-1] == 1 and len(by_day) < len(own) else levels
    return levels


def _counts(keys: list[tuple[object, ...]], values: list[tuple[object, ...]]) -> list[int]:
    """How many different values each key has, in rising order."""
    return sorted(Counter(key for key, _ in set(zip(keys, values, strict=True))).values())


def check_scales(table: Table, rows: Rows) -> None:
    """A replicate that was left in another unit is far from the others at every concentration."""
    columns = np.unique(rows["column"]).tolist()
    if len(columns) < 2 or len(set(rows["unit"].tolist())) > 1:
        return
    level = groups(rows, *condition_keys(rows))
    place = (level, np.searchsorted(columns, rows["column"]))
    if (level.max() + 1) * len(columns) > limits.MAX_CELLS // 10:
        return
    logs = np.full((level.max() + 1, len(columns)), np.nan)
    logs[place] = np.log(np.where(rows["velocity"] == 0, np.nan, np.abs(rows["velocity"])))
    logs = logs[(~np.isnan(logs)).sum(axis=1) > 1]
    if len(logs) < 2:
        return
    # Of two columns either may be the odd one, and each is half the distance from their median.
    off = (logs - np.nanmedian(logs, axis=1, keepdims=True)) * (2 if len(columns) == 2 else 1)
    counts = (~np.isnan(off)).sum(axis=0)
    far = np.maximum((off > np.log(_FAR)).sum(axis=0), (off < -np.log(_FAR)).sum(axis=0))
    if odd := [c for c, k, n in zip(columns, far, counts, strict=True) if k >= max(2, 0.7 * n)]:
        table.notice(
            "replicate_scale",
            f"the values of {table.titles(odd)} differ from the other replicates by more than a "
            f"factor of {_FAR}, and were pooled with them.",
            remedy("Check the units."),
        )


def n_counts_rows(values: Rows) -> bool:
    """Whether n only says how many single filaments are listed at each concentration."""
    if not (values["n"] > 1).any() or not np.isnan(values["sd"]).all():
        return False
    group = groups(values, *condition_keys(values))
    return bool((values["n"] == np.bincount(group)[group]).all())


def check_labelled_summaries(
    table: Table, every: list[Series], unused: list[int], read: np.ndarray
) -> None:
    """A row labelled "mean" among single filaments would be read as one more of them."""
    names = {s.columns[Role.PROTEIN] for s in every if Role.PROTEIN in s.columns}
    labels = {c for s in every for role, c in s.columns.items() if role in LABELS}
    labels |= {column for series in every for column in series.factors.values()}
    for column in [*unused, *labels, *names]:
        cells = table.grid.cells[:, column]
        distinct = set(cells[read].tolist())
        words = {c for c in distinct if type(c) is str and c.strip(" :.").lower() in SUMMARY_WORDS}
        if column in names:
            # "SD" is also a usual name for a mutant, and a mutant has more than one row.
            words = {word for word in words if (cells == word).sum() == 1}
        if words and len(distinct) > 1:
            row = next(int(row) for row in np.flatnonzero(read) if cells[row] in words)
            problem = "marks a summary among the measurements. Delete the summary rows."
            raise table.refuse(row, column, f"{quoted(cells[row])} {problem}")


def check_bare_summaries(table: Table, every: list[Series], reader: RowReader) -> None:
    """With a column for each concentration, an AVERAGE below each needs no label to look right."""
    if any(Role.CONCENTRATION in series.columns for series in every):
        return
    found = [mean_row(reader.numbers(s.velocity).value, table.grid.rows) for s in every]
    if None not in found and (row := found[0]) is not None:
        raise table.refuse(
            row,
            every[0].velocity,
            "this is the mean of the values above it, and every column ends with one.",
            remedy("Delete the summary rows."),
        )


def mean_row(values: np.ndarray, numbers: np.ndarray) -> int | None:
    rows = np.flatnonzero(~np.isnan(values))
    for place in range(max(3, len(rows) - _SUMMARY_ROWS), len(rows)):
        above = values[rows[:place]]
        # A rounded mean could be chance, unless an empty row sets it off.
        apart = numbers[rows[place]] - numbers[rows[place - 1]] > 1
        value = values[rows[place]]
        if not apart and float(f"{value:.4g}") == value:
            continue
        if abs(value - above.mean()) < (0.1 if apart else 1e-4) * above.std():
            return int(rows[place])
    return None
