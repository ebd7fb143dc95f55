"""One panel of a forest plot: a row for each interval, an arrow for a bound, else only words."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from diffcap_infer.analysis.results import ESTIMATED, Estimate
from diffcap_infer.report.figures import marks, scales
from diffcap_infer.report.figures.lettering import lettering
from diffcap_infer.report.figures.looks import Look
from diffcap_infer.report.figures.sheet import GREY
from diffcap_infer.report.rounding import NOT_DETERMINED

NEUTRAL = Look(GREY)


class Entry(NamedTuple):
    """A bound has one end and no median. An entry with no number at all shows its `words`."""

    lower: float = np.nan
    median: float = np.nan
    upper: float = np.nan
    look: Look = NEUTRAL
    words: str = NOT_DETERMINED


def estimate_entry(estimate: Estimate, look: Look) -> Entry:
    if estimate.determined_by in ESTIMATED:
        return Entry(estimate.lower, estimate.median, estimate.upper, look)
    if estimate.determined_by == "fixed":
        return Entry(look=look, words="fixed")
    if estimate.determined_by == "bound" and estimate.at_least is not None:
        return Entry(lower=estimate.at_least, look=look)
    if estimate.determined_by == "bound" and estimate.at_most is not None:
        return Entry(upper=estimate.at_most, look=look)
    return Entry(look=look)


def draw_entries(
    axes: Axes, entries: Sequence[Entry], log: bool, include: Sequence[float] = (), ticks: int = 4
) -> None:
    """Row i lies at y = i, from the top. The x axis also reaches the values in `include`."""
    table = np.array([entry[:3] for entry in entries], dtype=float)
    values = np.r_[table.ravel(), include]
    values = values[np.isfinite(values)]
    bounded = np.isfinite(table).sum(axis=1) == 1
    _scale(axes, values, log, 0.3 if bounded.any() else 0.05, ticks)
    axes.set_ylim(len(entries) - 0.4, -0.6)
    axes.yaxis.set_visible(False)
    axes.spines["left"].set_visible(False)
    left, right = axes.get_xlim()
    for look in dict.fromkeys(entry.look for entry in entries):
        own = np.array([entry.look == look for entry in entries])
        (rows,) = np.nonzero(own & np.isfinite(table[:, 1]))
        marks.spans(axes, rows, table[rows, 0], table[rows, 2], color=look.colour)
        axes.plot(table[rows, 1], rows, **look.dots(5.5))
    for row, entry in enumerate(entries):
        if bounded[row]:
            rising = np.isfinite(entry.lower)
            ends = [entry.lower, right] if rising else [entry.upper, left]
            axes.plot(ends, [row, row], ":|", color=entry.look.colour, linewidth=1.2, markevery=[0])
            head = entry.look._replace(marker=">" if rising else "<")
            axes.plot(ends[1], row, **head.dots(5), clip_on=False)
        elif np.isnan(entry.median):
            style = lettering(entry.words, 7.5, GREY)
            axes.text(
                0.02, row, entry.words, transform=axes.get_yaxis_transform(), va="center", **style
            )


def _scale(axes: Axes, values: np.ndarray, log: bool, room: float, ticks: int) -> None:
    if not len(values):
        axes.set_xlim(0, 1)
        scales.fixed(axes.xaxis, [])
    elif log and values.min() > 0:
        margin = max(values.max() / values.min(), 1.5) ** room
        scales.logarithmic(axes, "x", values.min() / margin, values.max() * margin, ticks)
    else:
        margin = (room + 0.05) * (np.ptp(values) or abs(values[0]) or 1.0)
        axes.set_xlim(values.min() - margin, values.max() + margin)
        scales.linear(axes.xaxis, ticks)
