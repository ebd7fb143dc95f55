"""Axis scales with few ticks, and labels that need no mathtext."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from diffcap_infer.report.figures.lettering import INK, text_width

BESIDE_TICKS = 0.11
"""So many inches lie between an axis and its title, besides the ticks' texts."""
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LONGEST_TICK = 5
_STEP_SETS = ((1.0,), (1.0, 3.0), (1.0, 2.0, 5.0))


def tick_text(value: float, position: int | None = None) -> str:
    if value == 0 or 1e-3 <= abs(value) < 1e4:
        return f"{value:.6g}".replace("-", "−")
    mantissa, exponent = f"{value:.4e}".split("e")
    power = "10" + str(int(exponent)).translate(_SUPERSCRIPT)
    factor = f"{float(mantissa):g}".replace("-", "−")
    return power if factor == "1" else f"{factor}×{power}"


def linear(axis: Axis, ticks: int = 5) -> None:
    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10], min_n_ticks=2))
    axis.set_major_formatter(FuncFormatter(tick_text))
    axis.set_minor_locator(NullLocator())


def fixed(axis: Axis, values: list[float]) -> None:
    axis.set_major_locator(FixedLocator(values))
    axis.set_major_formatter(FuncFormatter(tick_text))
    axis.set_minor_locator(NullLocator())


def tick_room(size: float) -> float:
    """The inches that the y ticks may need, up to the title."""
    return BESIDE_TICKS + text_width("−0.00", size)


def y_ticks(axes: Axes) -> list[float]:
    low, high = sorted(axes.get_ylim())
    return [tick for tick in axes.yaxis.get_majorticklocs() if low <= tick <= high]


def turn_long_ticks(axes: Axes) -> bool:
    """Set the y ticks along the axis if they would run into its title. Call it last."""
    ticks = y_ticks(axes)
    too_long = any(len(tick_text(tick)) > _LONGEST_TICK for tick in ticks)
    if too_long:
        fixed(axes.yaxis, ticks[:: 1 if len(ticks) < 3 else 2])
        for label in axes.get_yticklabels():
            label.set(rotation=90, verticalalignment="center")
    return too_long


def log_ticks(low: float, high: float, most: int) -> list[float]:
    """At most `most` round values from `low` to `high`."""
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    options = [
        [value for d in decades for step in steps if low <= (value := step * 10.0**d) <= high]
        for steps in _STEP_SETS
    ]
    if len(options[0]) > most:
        stride = -(-len(options[0]) // most)
        return [value for value in options[0] if round(math.log10(value)) % stride == 0]
    for values in options if len(options[0]) >= 3 else options[::-1]:
        if 2 <= len(values) <= most:
            return values
    even = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high)
    inside = [float(value) for value in even if low <= value <= high]
    return inside[:: -(-len(inside) // most) or 1]


def logarithmic(axes: Axes, which: str, low: float, high: float, ticks: int = 4) -> None:
    """Make the x or the y axis logarithmic, over this range and a margin."""
    margin = max((high / low) ** 0.05, 1.02)
    low, high = low / margin, high * margin
    axes.set(**{f"{which}scale": "log"})
    axes.set(**{f"{which}lim": (low, high)})
    fixed(axes.xaxis if which == "x" else axes.yaxis, log_ticks(low, high, ticks))


def log_with_zero(axes: Axes, values: np.ndarray, ticks: int = 6) -> None:
    """A logarithmic x axis over `values`, with 0 to the left of a break."""
    positive = values[values > 0]
    low, high = float(positive.min()), float(positive.max())
    decades = max(math.log10(high / low), 0.5)
    reach = 0.8 / ticks * decades
    axes.set_xscale("symlog", linthresh=low, linscale=0.9 * reach)
    axes.set_xlim(-0.35 * low, high * 10 ** (0.035 * decades))
    fixed(axes.xaxis, [0.0, *log_ticks(low, high * 10 ** (0.03 * decades), ticks - 1)])
    place: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False, "zorder": 5}
    ends = [0.42 * low, 0.58 * low]
    axes.plot(ends, [0, 0], color="white", linewidth=2, solid_capstyle="butt", **place)
    slash = [(-0.4, -1.0), (0.4, 1.0)]
    axes.plot(ends, [0, 0], linestyle="none", marker=slash, color=INK, mew=0.7, ms=6, **place)
