"""One protein's days as a SuperPlot (Lord et al. 2020, doi 10.1083/jcb.202001064).

Filaments are faint, each day's means stand out, and the curve is that of a typical day.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation, Transform

from diffcap_infer.analysis.results import Band, ProteinFit
from diffcap_infer.report.figures import marks
from diffcap_infer.report.figures.lettering import labels
from diffcap_infer.report.figures.sheet import GREY, INK, MARKERS, Key, colour, dots, swatch
from diffcap_infer.report.rounding import format_percent

_MOST_FILAMENTS = 3000
_MOST_KEYS = 12
_SLOT, _WIDEST = 0.07, 0.24
"""Days stand side by side at each concentration. Both are in inches."""
_NEW_DAY: dict[str, Any] = {"color": GREY, "linewidth": 0.8, "linestyle": (0, (4, 2))}


def keys(fit: ProteinFit, interval: float) -> list[Key]:
    days, percent = _days(fit), format_percent(interval)
    names = labels(days, 18)
    return [
        ("a day's mean", {**dots(0, 5), "color": GREY}),
        ("typical day", {"color": INK, "linewidth": 1.3}),
        (f"{percent} credible band", swatch(GREY, marks.BAND_ALPHA)),
        (f"{percent} of new days", _NEW_DAY),
        *((names[day], dots(index, 5)) for index, day in enumerate(days[:_MOST_KEYS])),
    ]


def draw(axes: Axes, fit: ProteinFit, band: Band) -> None:
    x = marks.along(band)
    outline = np.r_[x, x[::-1]], np.r_[band.lower, band.upper[::-1]]
    axes.fill(*outline, color=GREY, alpha=marks.BAND_ALPHA, linewidth=0)
    axes.plot(x, band.median, color=INK, linewidth=1.3)
    for end in () if band.new_day is None else band.new_day:
        axes.plot(x, end, **_NEW_DAY)
    _filaments(axes, fit, band)
    points(axes, fit, band, fit.conditions.mean[band.conditions], 5.5)


def points(axes: Axes, fit: ProteinFit, band: Band, values: np.ndarray, size: float) -> None:
    """One value for each of the band's conditions, marked by its day."""
    x, day = marks.measured_at(fit, band), fit.conditions.take(band.conditions).day
    axes.update_datalim(np.c_[x, values][np.isfinite(values)], updatex=False)
    for index in range(len(_days(fit))):
        style = {**dots(index, size), "transform": _beside(axes, fit, index), "zorder": 3}
        axes.plot(x[day == index], values[day == index], **style, markeredgecolor="white", mew=0.5)
    axes.autoscale_view(scalex=False)


def few_days(fits: Sequence[ProteinFit]) -> dict[str, int]:
    """Each day's marker where colours stand for proteins, if all have days and markers suffice."""
    days = dict.fromkeys(day for fit in fits for day in _days(fit))
    enough = all(map(_days, fits)) and len(days) <= len(MARKERS)
    return {day: index for index, day in enumerate(days)} if enough else {}


def by_shape(
    axes: Axes, fit: ProteinFit, values: np.ndarray, shade: int, days: dict[str, int], size: float
) -> None:
    """One value for each condition, in the protein's colour and its day's shape."""
    for index, day in enumerate(_days(fit)):
        here, style = fit.conditions.day == index, dots(days[day], size)
        style.update(color=colour(shade))
        axes.plot(fit.conditions.concentration[here], values[here], **style, mec="white", mew=0.4)


def _filaments(axes: Axes, fit: ProteinFit, band: Band) -> None:
    curve = fit.curve
    rows = np.flatnonzero(np.isnan(curve.sd) & ~(curve.n > 1))
    if curve.day is None or not len(rows) or not (fit.conditions.n > 1).any():
        return
    rows = rows[:: -(-len(rows) // _MOST_FILAMENTS)]
    x, y = (curve.time_s if band.over_time else curve.concentration)[rows], curve.velocity[rows]
    # A wild filament should not flatten the curve.
    ends = np.quantile(y, [0.002, 0.998], method="nearest")
    axes.update_datalim(np.c_[x[:2].min() * np.ones(2), ends], updatex=False)
    for index in range(len(_days(fit))):
        here, beside = curve.day[rows] == index, _beside(axes, fit, index)
        style: dict[str, Any] = {"color": colour(index), "alpha": 0.25, "markersize": 2.4, "mew": 0}
        axes.plot(x[here], y[here], "o", **style, transform=beside)


def _days(fit: ProteinFit) -> tuple[str, ...]:
    return fit.days.labels if fit.days else ()


def _beside(axes: Axes, fit: ProteinFit, index: int) -> Transform:
    count = len(_days(fit))
    shift = min(_SLOT, _WIDEST / count) * (index - (count - 1) / 2)
    return axes.transData + ScaledTranslation(shift, 0, axes.figure.dpi_scale_trans)
