"""Which columns belong together: each velocity with its concentration, error and n."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from diffcap_infer.messages import InputError, Setting, remedy
from diffcap_infer.reading.cells.cell_text import rough_value
from diffcap_infer.reading.cells.grid import letter, text_of
from diffcap_infer.reading.columns.column_cells import columns_with, holds_numbers, sample
from diffcap_infer.reading.columns.readout_columns import ReadoutColumns, pair_readouts
from diffcap_infer.reading.headers.header_rows import Table
from diffcap_infer.reading.headers.header_words import (
    ERRORS,
    LABELS,
    Header,
    Role,
    without_velocity_unit,
)
from diffcap_infer.reading.names.condition_words import STATED
from diffcap_infer.reading.names.name_words import NUMBERED_NAME, parse_name
from diffcap_infer.reading.options import ReadOptions

_UNREAD = (Role.UNKNOWN, Role.OTHER, Role.READOUT, Role.MONOMER, Role.FACTOR, *LABELS)
_WIDEST_AVERAGE = 12
# Words that tell one velocity of a track from another, and so name no protein.
_STATISTIC = re.compile(
    r"(?i)(?:(?:net|total|overall|instant(?:aneous)?|initial|final|peak|abs(?:olute)?|signed|track"
    r"|path|segment|run|linear|curvilinear|straight|line|start|end|frame|av|to|2|[xyz]|vcl|vsl|vap"
    r"|corrected|raw|smoothed)[ _-]*)+"
)
_SHARED = (
    Role.PROTEIN,
    Role.SITES,
    Role.LENGTH,
    Role.TIME,
    Role.CONCENTRATION_UNIT,
    Role.VELOCITY_UNIT,
)


@dataclass(eq=False)
class Series:
    """One column of velocities, and the columns that describe it."""

    velocity: int
    name: str
    """The protein; "" if the headers name none."""
    columns: dict[Role, int] = field(default_factory=dict)
    """An error column is filed under ERROR, whichever its kind."""
    day: str = ""
    """The day in its header, where replicates side by side are days."""
    readouts: dict[str, ReadoutColumns] = field(default_factory=dict)
    factors: dict[str, int] = field(default_factory=dict)
    """The column of each factor, by its header."""

    @property
    def described(self) -> set[int]:
        """The columns that say whose its velocities are, and how they were measured."""
        return {*self.columns.values(), *self.factors.values()}


def plan(table: Table, options: ReadOptions) -> list[Series]:
    every = [Series(c, table.headers[c].name) for c in columns_with(table, Role.VELOCITY)]
    blocks = _blocks(table, every)
    for place, (block, span) in enumerate(blocks):
        _attach_errors(table, block, span, options)
        _attach_counts(table, block, span)
        _refuse_leading(table, block, span)
        for role in _SHARED:
            found = columns_with(table, role)
            found = [column for column in found if column in span] or found
            if len(found) > 1:
                choose = remedy("Choose with {}.", Setting("protein_column"))
                raise InputError(
                    f"{table.grid.name}: {table.titles(found)} could each be the {role.value} "
                    "column.",
                    choose if role is Role.PROTEIN else remedy("Keep one."),
                    code="ambiguous_column",
                )
            for series in block if found else ():
                series.columns[role] = found[0]
        for role in LABELS:
            found = columns_with(table, role)
            for series in block if found else ():
                series.columns[role] = found[place if len(found) == len(blocks) else 0]
        _attach_conditions(table, block, place, len(blocks))
    _name_by_additions(table, every)
    if not options.columns:
        every = _without_averages(table, every)
    for block, span in blocks:
        _attach_readouts(table, [series for series in block if series in every], span)
    if options.day_column == "columns":
        _days_from_headers(every)
    _settle_names(table, every, options)
    return every


def _blocks(table: Table, every: list[Series]) -> list[tuple[list[Series], range]]:
    """Give each series its concentration. Tables side by side are one block each."""
    found = columns_with(table, Role.CONCENTRATION)
    width = len(table.headers)
    if len(found) > 1:
        spans = [range(a, b) for a, b in zip([0, *found[1:]], [*found[1:], width], strict=True)]
        blocks = [[series for series in every if series.velocity in span] for span in spans]
        if all(blocks) and every[0].velocity > found[0]:
            for block, column in zip(blocks, found, strict=True):
                for series in block:
                    series.columns[Role.CONCENTRATION] = column
                    series.name = series.name or table.headers[column].name
            return list(zip(blocks, spans, strict=True))
        raise InputError(
            f"{table.grid.name}: {table.titles(found)} could each be the protein's concentration.",
            remedy("Choose one with {}.", Setting("concentration_column")),
            code="ambiguous_column",
        )
    for series in every if found else ():
        series.columns[Role.CONCENTRATION] = found[0]
    return [(every, range(width))]


def _attach_conditions(table: Table, block: list[Series], place: int, blocks: int) -> None:
    """The monomer and each factor have one column, or one in each of the tables side by side."""
    by_header: dict[str | None, list[int]] = {}
    for column in columns_with(table, Role.MONOMER, Role.FACTOR):
        label = re.sub(f"(?i)^{STATED}", "", table.headers[column].label)
        is_factor = table.headers[column].role is Role.FACTOR
        header = (label or f"column {letter(column)}") if is_factor else None
        by_header.setdefault(header, []).append(column)
    for header, found in by_header.items():
        if len(found) not in (1, blocks):
            choose = remedy("Choose with {}.", Setting("monomer_column"))
            raise InputError(
                f"{table.grid.name}: {table.titles(found)} could each be the "
                f"{'factor' if header else 'monomer'}.",
                remedy("Give each its own header.") if header else choose,
                code="ambiguous_column",
            )
        for series in block:
            if header:
                series.factors[header] = found[place % len(found)]
            else:
                series.columns[Role.MONOMER] = found[place % len(found)]


def _left_neighbour(table: Table, column: int) -> int | None:
    """The quantity that an error or an n at `column` follows."""
    for left in range(column - 1, -1, -1):
        role = table.headers[left].role
        if role is Role.VELOCITY or (role not in (Role.N, *ERRORS) and holds_numbers(table, left)):
            return left
    return None


def _owner(table: Table, block: list[Series], column: int) -> Series | None:
    """The series that this error or n is of, by its name or else by its place."""
    header = table.headers[column]
    able = [
        series
        for series in block
        if (own := table.headers[series.velocity])
        and header.name.casefold() in ("", own.name.casefold())
        and header.concentration in ("", own.concentration)
        and (header.kind <= own.kind or not own.kind)
    ]
    if header.name and len(able) == 1:
        return able[0]
    left = _left_neighbour(table, column)
    return next((series for series in able if series.velocity == left), None)


def _strays(table: Table, block: list[Series], columns: list[int]) -> list[int]:
    """Columns that name no other quantity, and that follow no velocity either."""
    return [
        column
        for column in columns
        if not table.headers[column].name
        and _owner(table, block, column) is None
        and not (
            table.headers[column].kind
            and table.headers[block[0].velocity].kind
            and table.headers[column].kind.isdisjoint(table.headers[block[0].velocity].kind)
        )
    ]


def _attach_errors(table: Table, block: list[Series], span: range, options: ReadOptions) -> None:
    found = [column for column in columns_with(table, *ERRORS) if column in span]
    owners = {column: _owner(table, block, column) for column in found}
    strays = _strays(table, block, found)
    if strays and not any(owners.values()):
        after = [_left_neighbour(table, column) for column in strays]
        foreign = [c for c in after if c is not None and table.headers[c].role in _UNREAD]
        # An index column is no quantity that could own the error.
        foreign = [column for column in foreign if column > 0 and not _is_index(table, column)]
        if len(block) > 1 or (foreign and not options.error_column):
            raise InputError(
                f"{table.grid.name}: it is unclear what {table.titles(strays)} is the error of.",
                remedy(
                    "Put each error right after its velocity, or use {} (a column, or 'none').",
                    Setting("error_column"),
                ),
                code="ambiguous_column",
            )
        owners |= dict.fromkeys(strays, block[0])
    for series in block:
        mine = [column for column, owner in owners.items() if owner is series]
        mine = [column for column in mine if sample(table, column)] or mine[:1]
        if not mine:
            continue
        # Given both, the SD says more: it stands without n.
        order = (Role.SEM, Role.SD) if options.error == "sem" else (Role.SD, Role.SEM)
        kinds = [table.headers[column].role for column in mine]
        kind = next(kind for kind in (*order, Role.ERROR) if kind in kinds)
        if kinds.count(kind) > 1:
            raise InputError(
                f"{table.grid.name}: {table.titles(mine)} could each be the error of "
                f"{table.title(series.velocity)}.",
                remedy(
                    "Put each error right after its velocity, or choose with {}.",
                    Setting("error_column"),
                ),
                code="ambiguous_column",
            )
        series.columns[Role.ERROR] = mine[kinds.index(kind)]
    # An unnamed SD after several columns of velocities is not the last one's alone.
    for series in block:
        column = series.columns.get(Role.ERROR)
        if column is None or table.headers[column].name or table.headers[series.velocity].mean:
            continue
        if any(s.velocity == series.velocity - 1 and Role.ERROR not in s.columns for s in block):
            raise InputError(
                f"{table.grid.name}: column {table.title(column)} follows several velocity "
                "columns.",
                remedy(
                    "Give each its own error, or leave it unread with {}.",
                    Setting("error_column", "none"),
                ),
                code="ambiguous_column",
            )


def _attach_counts(table: Table, block: list[Series], span: range) -> None:
    found = [column for column in columns_with(table, Role.N) if column in span]
    if not any(Role.ERROR in series.columns for series in block):
        found = [column for column in found if not _is_index(table, column)]
    if len(found) == 1 and _is_shared(table, block, found[0]):
        names = Counter(series.name for series in block)
        for series in block:
            # Beside replicates, n counts them and is no sample size of any one.
            if names[series.name] == 1 or Role.ERROR in series.columns:
                series.columns[Role.N] = found[0]
        return
    for column in found:
        owner = _owner(table, block, column)
        if owner and owner.columns.setdefault(Role.N, column) != column:
            raise InputError(
                f"{table.grid.name}: {table.titles([owner.columns[Role.N], column])} could each "
                f"be the n of {table.title(owner.velocity)}.",
                remedy("Put each n after its own velocity."),
                code="ambiguous_column",
            )


def _attach_readouts(table: Table, block: list[Series], span: range) -> None:
    taken = {column for series in block for column in series.described}
    paired = pair_readouts(table, [series.velocity for series in block], span, taken)
    for series in block:
        series.readouts = paired[series.velocity]


def _refuse_leading(table: Table, block: list[Series], span: range) -> None:
    """In "SD, WT, SD, mutant" each SD would go to the protein before it."""
    for role, roles in ((Role.ERROR, ERRORS), (Role.N, (Role.N,))):
        found = [c for c in columns_with(table, *roles) if c in span and not table.headers[c].name]
        if (
            len(found) > 1
            and found[0] < block[0].velocity
            and role in block[0].columns
            and role not in block[-1].columns
        ):
            raise InputError(
                f"{table.grid.name}: it is unclear which velocity {table.titles(found)} each "
                "belong to.",
                remedy("Put each error and each n right after its velocity."),
                code="ambiguous_column",
            )


def _is_shared(table: Table, block: list[Series], column: int) -> bool:
    between = block[0].velocity < column < block[-1].velocity
    return not table.headers[column].name and not between


def _is_index(table: Table, column: int) -> bool:
    cells = sample(table, column)
    if cells[:2] != ["1", "2"] or len(cells) < 3 or not all(map(str.isdecimal, cells)):
        return False
    # The numbering may start again at each concentration.
    return all(this in ("1", str(int(last[:9]) + 1)) for last, this in pairwise(cells))


def _name_by_additions(table: Table, every: list[Series]) -> None:
    """Beside a concentration column, "5 µM tubulin" and "10 µM tubulin" are two curves."""
    amounts = [table.headers[series.velocity].concentration for series in every]
    for series, amount in zip(every, amounts, strict=True):
        if amount and len(set(amounts)) > 1 and Role.CONCENTRATION in series.columns:
            header = table.headers[series.velocity]
            written = without_velocity_unit(header.label)
            simple = not (header.mean or header.replicate or header.error)
            series.name = written if simple else f"{series.name} {amount}".strip()


def _without_averages(table: Table, every: list[Series]) -> list[Series]:
    """Replicates beside their own mean would be counted twice."""
    single = [series for series in every if not table.headers[series.velocity].mean]
    # Beside "WT_avg", the columns "WT_1" and "WT_2" are replicates.
    means = {series.name for series in every if table.headers[series.velocity].mean}
    stems = [(s, m[1]) for s in single if (m := NUMBERED_NAME.fullmatch(s.name)) and m[1] in means]
    for series, stem in stems:
        series.name = stem if sum(other == stem for _, other in stems) > 1 else series.name
    raw = Counter(series.name for series in single)

    def is_average(place: int, series: Series) -> bool:
        labelled = table.headers[series.velocity].mean
        if labelled and (
            raw[series.name] > 1 or (not series.name and max(raw.values(), default=0) > 1)
        ):
            return True
        lone = labelled or (
            raw[series.name] == 1 and not table.headers[series.velocity].concentration
        )
        before = every[max(place - _WIDEST_AVERAGE, 0) : place][::-1]
        return lone and _averages(table, series, before, 0.02 if labelled else 1e-4)

    return [series for place, series in enumerate(every) if not is_average(place, series)]


def _averages(table: Table, series: Series, before: list[Series], tolerance: float) -> bool:
    """Whether the column is the mean of the nearest two or more of `before`, row by row."""
    if len(before) < 2:
        return False
    cells = table.grid.cells[:20, [each.velocity for each in (series, *before)]]
    values = np.array([[rough_value(text_of(cell)) for cell in row] for row in cells])
    values = values[np.isfinite(values[:, 0]) & (np.abs(np.nan_to_num(values)) < 1e30).all(axis=1)]
    own, others = values[:, :1], values[:, 1:]
    means = np.nancumsum(others, axis=1) / np.maximum(np.cumsum(~np.isnan(others), axis=1), 1)
    agrees = (np.abs(means - own) <= tolerance * np.abs(own)).all(axis=0)[1:]
    # A column that merely resembles its neighbours agrees with their mean too.
    telling = (np.abs(others[:, :1] - own) > 2 * tolerance * np.abs(own)).sum() >= 3
    return bool(telling and agrees.any())


def _days_from_headers(every: list[Series]) -> None:
    """ "WT day 1" and "WT_2" are days of WT."""
    for series in every:
        if (name := parse_name(series.name)).days:
            series.day, series.name = name.days[0], " ".join(name.phrases([])).strip()
    stems = Counter(m[1] for series in every if (m := NUMBERED_NAME.fullmatch(series.name)))
    for series in every:
        if (match := NUMBERED_NAME.fullmatch(series.name)) and stems[match[1]] > 1:
            series.name = match[1]


def _settle_names(table: Table, every: list[Series], options: ReadOptions) -> None:
    headers = [table.headers[series.velocity] for series in every]
    names = list(dict.fromkeys(series.name for series in every))
    kinds = {
        (series.name, header.kind, header.mean)
        for series, header in zip(every, headers, strict=True)
    }
    by_column = Role.PROTEIN in every[0].columns
    shared = len({series.columns.get(Role.PROTEIN) for series in every}) == 1
    # One velocity in two units, as a spreadsheet converts it, is not a pair of replicates.
    units = {
        (series.name, series.columns.get(Role.CONCENTRATION), header.concentration, header.unit)
        for series, header in zip(every, headers, strict=True)
        if header.unit
    }
    # Nor is a table of means beside the single values that it sums up.
    summed = {
        (s.name, h.concentration, Role.ERROR in s.columns)
        for s, h in zip(every, headers, strict=True)
    }
    if (
        len(kinds) > len(names)
        or len(summed) > len({key[:2] for key in summed})
        or len(units) > len({key[:3] for key in units})
        or (len(names) > 1 and ("" in names or (by_column and shared)))
        or (len(names) > 1 and not options.velocity_column and all(map(_is_statistic, headers)))
    ):
        raise InputError(
            f"{table.grid.name}: {table.titles([series.velocity for series in every])} could each "
            "be the velocity.",
            remedy(
                "Choose with {}, or give replicates the same header and each protein its name.",
                Setting("velocity_column"),
            ),
            code="ambiguous_column",
        )
    if len(every) == 1 and not headers[0].titled:
        # The rest of a lone header is as likely to be "comet" or "plus end" as a protein.
        every[0].name = ""


def _is_statistic(header: Header) -> bool:
    return header.speed and not header.titled and bool(_STATISTIC.fullmatch(header.name[:40]))
