"""K_half and v_max against each factor whose levels are numbers, such as the salt."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation, Transform

from diffcap_infer.analysis.results import ProteinFit
from diffcap_infer.experiment.addresses import construct_of
from diffcap_infer.experiment.factors import amount_of, curve_name
from diffcap_infer.report.figures import marks, scales
from diffcap_infer.report.figures.intervals import estimate_entry
from diffcap_infer.report.figures.lettering import INK, LINE, labels, with_unit, wrapped
from diffcap_infer.report.figures.looks import DASHES, Look, Looks
from diffcap_infer.report.figures.sheet import GREY, WIDTH, Key, Legend, Sheet
from diffcap_infer.report.names import listing
from diffcap_infer.report.rounding import format_percent
from diffcap_infer.report.symbols import symbol

_QUANTITIES = "K_half", "v_max"
_MOST_LINES = 12
_MOST_TICKS = 6
"""Up to this many levels each have a tick."""
_WIDE_RANGE = 30.0
"""Levels that span more than this factor get a logarithmic axis."""
_ROOM, _ROOM_FOR_BOUNDS = 0.08, 0.3
"""The margin of the y axis, as a share of its range. An arrow needs more."""
_BOUND: Key = ("bound", {"color": GREY, "linestyle": ":", "marker": "^", "markersize": 4})
# The layout, in inches.
_HEADLINE, _GAP, _BESIDE, _PANEL, _HEIGHT, _BELOW = 0.34, 0.12, 0.68, 2.6, 1.8, 0.55
_SLOT, _WIDEST = 0.05, 0.2
_NOTE_SIZE = 7.5


class _Line(NamedTuple):
    """The fits that differ in one factor alone, in the order of its levels."""

    name: str
    look: Look
    levels: np.ndarray
    fits: list[ProteinFit]


def numeric_factors(fits: Sequence[ProteinFit]) -> list[str]:
    """The headers of the factors that have a trend to draw."""
    found = []
    for header in dict.fromkeys(header for fit in fits for header in fit.curve.factors):
        levels = {fit.curve.factors[header] for fit in fits if header in fit.curve.factors}
        amounts = [amount_of(header, level) for level in levels]
        in_one_unit = all(amounts) and len({each.unit for each in amounts if each}) == 1
        if in_one_unit and len(levels) > 1 and len(_grouped(fits, header)) <= _MOST_LINES:
            found.append(header)
    return found


def draw_trends(fits: Sequence[ProteinFit], looks: Looks, interval: float) -> Sheet:
    """A row for each of the `numeric_factors`. What is not determined is named, and not drawn."""
    rows = {header: _lines(fits, header, looks) for header in numeric_factors(fits)}
    legends = [Legend(_keys(lines), inches=WIDTH - 0.2) for lines in rows.values()]
    shown = [fit for fit in fits if rows.keys() & fit.curve.factors.keys()]
    notes, line = _notes(shown, looks), LINE * _NOTE_SIZE
    tops = _HEADLINE + np.cumsum([0, *(each.height + _GAP + _HEIGHT + _BELOW for each in legends)])
    sheet = Sheet(WIDTH, tops[-1] + line * len(notes))
    sheet.headline(f"Medians and {format_percent(interval)} intervals in each condition", shown)
    for (header, lines), legend, top in zip(rows.items(), legends, tops[:-1], strict=True):
        sheet.key(0.1, top, legend)
        for column, quantity in enumerate(_QUANTITIES):
            unit = shown[0].estimates[quantity].unit
            box = _BESIDE + column * WIDTH / 2, top + legend.height + _GAP, _PANEL, _HEIGHT
            axes = sheet.panel(*box, _title(header, lines[0].fits[0]), with_unit(quantity, unit))
            _draw(axes, lines, quantity, unit)
    for number, note in enumerate(notes):
        sheet.write(0.1, tops[-1] + line * (number + 0.4), note, _NOTE_SIZE, GREY)
    return sheet


def _keys(lines: Sequence[_Line]) -> list[Key]:
    names = labels([line.name for line in lines], WIDTH / 2)
    keys: list[Key] = [(names[line.name], line.look.dots() | line.look.line()) for line in lines]
    verdicts = {_verdict(fit, q) for line in lines for fit in line.fits for q in _QUANTITIES}
    return [*keys, _BOUND] if "bound" in verdicts else keys


def _others(fit: ProteinFit, header: str) -> dict[str, str]:
    return {each: level for each, level in fit.curve.factors.items() if each != header}


def _grouped(fits: Sequence[ProteinFit], header: str) -> dict[str, list[ProteinFit]]:
    groups: dict[str, list[ProteinFit]] = {}
    for fit in (fit for fit in fits if header in fit.curve.factors):
        groups.setdefault(curve_name(construct_of(fit.curve), _others(fit, header)), []).append(fit)
    return groups


def _lines(fits: Sequence[ProteinFit], header: str, looks: Looks) -> list[_Line]:
    """A line has its protein's colour. Where the conditions have the colours, it is black."""

    def level(fit: ProteinFit) -> float:
        amount = amount_of(header, fit.curve.factors[header])
        return amount.value if amount else np.nan

    several = len({construct_of(fit.curve) for fit in fits}) > 1
    lines, kinds = [], dict[tuple[str, ...], int]()
    for name, own in _grouped(fits, header).items():
        kind = kinds.setdefault(tuple(_others(own[0], header).values()), len(kinds))
        colour = looks[own[0].name].colour if several else INK
        look = Look(colour, dashes=DASHES[kind % len(DASHES)], hollow=kind % 2 == 1)
        ordered = sorted(own, key=level)
        lines.append(_Line(name, look.shaped(kind // 2), np.array([*map(level, ordered)]), ordered))
    return lines


def _title(header: str, fit: ProteinFit) -> str:
    amount = amount_of(header, fit.curve.factors[header])
    text = f"{amount.name} ({amount.unit})" if amount and amount.unit else header
    return labels([text], _PANEL)[text]


def _notes(fits: Sequence[ProteinFit], looks: Looks) -> list[str]:
    names, notes = looks.labels(WIDTH / 3, _NOTE_SIZE), []
    for verdict, words in ("prior", "is not determined"), ("fixed", "was fixed"):
        for quantity in _QUANTITIES:
            own = [f"“{names[f.name]}”" for f in fits if _verdict(f, quantity) == verdict]
            if own:
                text = f"{symbol(quantity)} {words} for {listing(own, most=6)}."
                notes += wrapped(text, WIDTH - 0.2, _NOTE_SIZE)
    return notes


def _verdict(fit: ProteinFit, quantity: str) -> str:
    return fit.estimates[quantity].determined_by


def _numbers(line: _Line, quantity: str, unit: str) -> np.ndarray:
    """A row for each fit: the lower end, the median and the upper end, or NaN for each it lacks."""
    rows = []
    for fit in line.fits:
        estimate, factor = fit.estimates[quantity], 1.0
        if estimate.unit != unit:
            factor = fit.config.filament.velocity_factor(estimate.unit, unit)
        rows.append(factor * np.array(estimate_entry(estimate, line.look)[:3], float))
    return np.array(rows)


def _draw(axes: Axes, lines: Sequence[_Line], quantity: str, unit: str) -> None:
    tables = [_numbers(line, quantity, unit) for line in lines]
    _scale_x(axes, np.unique(np.concatenate([line.levels for line in lines])))
    _scale_y(axes, np.concatenate(tables), logarithmic=quantity == "K_half")
    slot = min(_SLOT, _WIDEST / len(lines))
    for index, (line, table) in enumerate(zip(lines, tables, strict=True)):
        # Lines stand side by side at each level, so that their intervals do not cover each other.
        shift = slot * (index - (len(lines) - 1) / 2)
        beside = axes.transData + ScaledTranslation(shift, 0, axes.figure.dpi_scale_trans)
        lower, median, upper = table.T
        axes.plot(line.levels, median, **line.look.line(0.8), transform=beside)
        marks.bars(axes, line.levels, lower, upper, color=line.look.colour, transform=beside)
        axes.plot(line.levels, median, **line.look.dots(5.5), transform=beside, zorder=3)
        for row in np.flatnonzero(np.isfinite(table).sum(axis=1) == 1):
            _draw_bound(axes, line.levels[row], table[row], line.look, beside)
    scales.turn_long_ticks(axes)


def _draw_bound(axes: Axes, level: float, row: np.ndarray, look: Look, beside: Transform) -> None:
    """An arrow from the bound to the edge of the panel."""
    (bottom, top), rising = axes.get_ylim(), np.isfinite(row[0])
    ends = [row[0], top] if rising else [row[2], bottom]
    axes.plot([level] * 2, ends, ":_", color=look.colour, markevery=[0], transform=beside)
    head = look._replace(marker="^" if rising else "v")
    axes.plot(level, ends[1], **head.dots(5.5), clip_on=False, transform=beside)


def _scale_x(axes: Axes, levels: np.ndarray) -> None:
    positive = levels[levels > 0]
    if levels[0] >= 0 and positive[-1] > _WIDE_RANGE * positive[0]:
        if levels[0] == 0:
            scales.log_with_zero(axes, levels)
        else:
            scales.logarithmic(axes, "x", levels[0], levels[-1], _MOST_TICKS)
        return
    margin = 0.12 * np.ptp(levels)
    axes.set_xlim(levels[0] - margin, levels[-1] + margin)
    if np.diff(levels).min() > np.ptp(levels) / (2 * _MOST_TICKS) and len(levels) <= _MOST_TICKS:
        scales.fixed(axes.xaxis, levels.tolist())
    else:
        scales.linear(axes.xaxis)


def _scale_y(axes: Axes, table: np.ndarray, logarithmic: bool) -> None:
    values = table[np.isfinite(table)]
    room = _ROOM_FOR_BOUNDS if (np.isfinite(table).sum(axis=1) == 1).any() else _ROOM
    if not len(values):
        axes.set_ylim(0, 1)
        scales.fixed(axes.yaxis, [])
    elif logarithmic:
        margin = max(values.max() / values.min(), 1.5) ** room
        scales.logarithmic(axes, "y", values.min() / margin, values.max() * margin, 5)
    else:
        # The axis reaches zero, so that a small change looks small.
        low, high = min(values.min(), 0.0), max(values.max(), 0.0)
        margin = room * (high - low) or 1.0
        axes.set_ylim(low - margin if low else 0.0, high + margin if high else 0.0)
        scales.linear(axes.yaxis)
