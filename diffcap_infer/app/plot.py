"""Where each point and tick of the preview goes. The template draws them as SVG.

The report's Matplotlib figures take too long for each keystroke, and cannot be clicked.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from diffcap_infer.app.panels import Slice, slices_of
from diffcap_infer.app.points import Point
from diffcap_infer.experiment.addresses import construct_of
from diffcap_infer.experiment.curve import Curve
from diffcap_infer.experiment.filament import Filament

WIDTH = 720
_LEFT, _RIGHT = 64, 704
_INSET, _ZERO_GAP, _WIDEST_REACH, _LOG_ABOVE = 18, 64, 15, 30
_GAP, _TITLE, _BELOW = 18, 28, 50
"""The room between panels, above one for its title, and below one for its axis."""
_MOST_PANELS = 12


class Mark(NamedTuple):
    point: Point
    x: float
    y: float
    bar: float
    """Half the length of its error bar."""


@dataclass(frozen=True)
class Panel:
    title: str
    axis: str
    """The title of its horizontal axis."""
    left: float
    right: float
    top: float
    bottom: float
    marks: list[Mark]
    across: list[tuple[float, str]]
    up: list[tuple[float, str]]
    radius: float


@dataclass(frozen=True)
class Plot:
    panels: list[Panel]
    colours: list[int]
    """Of each curve. A protein has one colour in all conditions."""
    proteins: list[list[Curve]]
    """The curves of each colour."""
    unshown: int
    """How many more panels there would be."""

    @property
    def height(self) -> float:
        return self.panels[-1].bottom + _BELOW


def plot_of(points: Sequence[Point], curves: Sequence[Curve], filament: Filament) -> Plot:
    """All panels have one scale of velocity, in the unit of the first curve."""
    factors = [filament.velocity_factor(c.velocity_unit, curves[0].velocity_unit) for c in curves]

    def velocities(own: Sequence[Point]) -> tuple[np.ndarray, np.ndarray]:
        factor = np.array([factors[point.curve] for point in own])
        return factor * [p.velocity for p in own], factor * np.nan_to_num([p.sd for p in own])

    velocity, error = velocities(points)
    lowest, highest = float((velocity - error).min()), float((velocity + error).max())
    margin = 0.06 * (highest - lowest or abs(highest) or 1.0)
    scale = lowest - margin, highest + margin
    slices = slices_of(points, curves)
    shown = slices[:_MOST_PANELS]
    panels = [
        _panel(each, box, scale, *velocities(each.points))
        for each, box in zip(shown, _boxes(len(shown), bool(shown[0].title)), strict=True)
    ]
    proteins: dict[str, list[Curve]] = {}
    for curve in curves:
        proteins.setdefault(construct_of(curve), []).append(curve)
    places = {name: place for place, name in enumerate(proteins)}
    colours = [places[construct_of(curve)] for curve in curves]
    return Plot(panels, colours, list(proteins.values()), len(slices) - len(shown))


def _boxes(count: int, has_titles: bool) -> Iterator[tuple[float, float, float, float]]:
    """The left, right, top and bottom of each panel."""
    columns = 2 if count == 4 else min(count, 3)
    width = (_RIGHT - _LEFT + _GAP) / columns
    height, above = (248 if count == 1 else 170), (_TITLE if has_titles else 12)
    for place in range(count):
        row, column = divmod(place, columns)
        left, top = _LEFT + column * width, above + row * (height + _BELOW + _TITLE)
        yield round(left, 1), round(left + width - _GAP, 1), top, top + height


def _panel(
    own: Slice,
    box: tuple[float, float, float, float],
    scale: tuple[float, float],
    velocity: np.ndarray,
    error: np.ndarray,
) -> Panel:
    (left, right, top, bottom), (low, high) = box, scale
    y, bars = np.interp(velocity, scale, (bottom, top)), error * (bottom - top) / (high - low)
    up = [
        (round(float(np.interp(tick, scale, (bottom, top))), 1), _label(tick))
        for tick in _round_ticks(low, high)
        if low <= tick <= high
    ]
    share = (right - left) / (_RIGHT - _LEFT)
    x, across, logarithmic = _across(np.array(own.across), left + _INSET, right - _INSET, share)
    replicates = defaultdict(list)
    for index, value in enumerate(own.across):
        replicates[value].append(index)
    for indices in replicates.values():  # side by side, curve by curve, so each can be clicked
        reach = min(5 * (len(indices) - 1), _WIDEST_REACH) * math.sqrt(share)
        x[indices] += np.linspace(-reach, reach, len(indices))
    curves = len({point.curve for point in own.points})
    crowded = len(x) > min(4 * curves * len(replicates), 150 * share)
    places = np.column_stack([x, y, bars]).round(1).tolist()
    marks = [Mark(point, *place) for point, place in zip(own.points, places, strict=True)]
    axis = f"{own.quantity} ({own.unit}{', log scale' if logarithmic else ''})"
    return Panel(own.title, axis, *box, marks, across, up, 3 if crowded else 4.5)


def _across(
    concentration: np.ndarray, left: float, right: float, share: float
) -> tuple[np.ndarray, list[tuple[float, str]], bool]:
    """On a logarithmic axis, zero stands apart at the left. `share` is of the full width."""
    above = concentration[concentration > 0]
    if not len(above) or above.max() <= _LOG_ABOVE * above.min():
        ticks = _round_ticks(0.0, float(concentration.max()))
        span = (ticks[0], ticks[-1]), (left, right)
        labelled = [(round(float(np.interp(t, *span)), 1), _label(t)) for t in ticks]
        return np.interp(concentration, *span), labelled, False
    has_zero = len(above) < len(concentration)
    low, high = math.log10(above.min()), math.log10(above.max())
    span = (low, high), (left + _ZERO_GAP * math.sqrt(share) * has_zero, right)
    powers = range(math.floor(low), math.floor(high) + 1, math.ceil((high - low) / 8))
    ticks = [
        m * 10.0**p for p in powers for m in ((1, 3) if high - low < 4 * math.sqrt(share) else (1,))
    ]
    labelled = [(left, "0")] * has_zero + [
        (round(float(np.interp(math.log10(t), *span)), 1), _label(t))
        for t in ticks
        if 0.999 * above.min() <= t <= above.max()
    ]
    x = np.interp(np.log10(np.maximum(concentration, above.min())), *span)
    return np.where(concentration > 0, x, left), labelled, True


def _round_ticks(low: float, high: float) -> list[float]:
    width = max(high - low, 1e-3 * abs(high), 1e-30) if high or low else 1.0
    power = 10.0 ** math.floor(math.log10(width / 6))
    step = next(m * power for m in (1, 2, 5, 10) if width / (m * power) <= 6.001)
    first = math.floor(low / step)
    return [index * step for index in range(first, max(math.ceil(high / step), first + 1) + 1)]


def _label(value: float) -> str:
    return f"{value:g}".replace("-", "−")
