"""Measured points and fitted lines on one pair of axes, with the keys that explain them.

Days are drawn as in a SuperPlot (Lord et al. 2020, doi 10.1083/jcb.202001064): filaments are
faint, and each day's means stand out in a shape of their own.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from diffcap_infer.report.choices import Choices
from diffcap_infer.report.figures import marks, scales
from diffcap_infer.report.figures.lettering import INK, labels
from diffcap_infer.report.figures.looks import DASHES, MARKERS, Look, Looks
from diffcap_infer.report.figures.sheet import GREY, PALE, Key
from diffcap_infer.report.plotted import Points, Series, monomer_bands

NEW_DAY: dict[str, Any] = {"color": GREY, "linewidth": 0.7, "linestyle": (0, (4, 2))}
_RING: dict[str, Any] = {"marker": "o", "color": INK, "mfc": "none", "mew": 0.7, "ls": "none"}
_WITHOUT: dict[str, Any] = {"color": INK, "linewidth": 0.9, "linestyle": (0, (1, 1.5))}
_FAINT: dict[str, Any] = {"marker": "o", "alpha": 0.3, "markersize": 2.0, "mew": 0, "ls": "none"}
_MARK = 4.6
_SLOT, _WIDEST = 0.05, 0.18
"""Days stand side by side at each concentration. Both are in inches."""
_MOST_VECTORS = 3000
"""More filaments than this are drawn as a bitmap, or the file would grow slow to open."""
_X_TICK, _Y_TICK = 0.55, 0.36
"""So many inches of an axis have room for one more tick."""
_NEAR_ZERO = 0.35
"""An axis goes on to zero, if its nearer end is within this share of its farther one."""
_DAY_INCHES = 1.2


def look_of(series: Series, looks: Looks) -> Look:
    """Tints are for the fit's lines along the protein, so those along the monomer take dashes."""
    look, bands = looks[series.fit.name], series.fit.bands
    if not series.is_along_monomer:
        return look.tinted(bands.index(series.band), len(bands))
    others = monomer_bands(series.fit)
    index = others.index(series.band)
    dashes = DASHES[(len(others) - 1 - index) % len(DASHES)]
    is_bare = not series.band.concentration[0]
    return look.shaped(len(bands) + index)._replace(dashes=dashes, hollow=is_bare)


def draw_panel(
    axes: Axes, panel: Sequence[Series], looks: Looks, choices: Choices, new_day: bool = False
) -> None:
    """With `new_day`, dashes enclose the curve that another day may show."""
    scale_x(axes, panel, choices.x_scale)
    for series in panel:
        look = look_of(series, looks)
        marks.fitted(axes, series, look, choices.band)
        draw_points(axes, series, look, choices.points, days_of(panel))
        _wild(axes, series)
        if new_day and series.band.new_day is not None:
            axes.plot(series.along, series.band.new_day.T, **NEW_DAY)
    if panel[0].is_along_monomer:  # a bare filament crosses it at the critical concentration
        axes.axhline(0, color=GREY, linewidth=0.5, zorder=0)
    scale_y(axes)


def draw_points(axes: Axes, series: Series, look: Look, kind: str, days: list[str]) -> None:
    """`kind` is one of `choices.POINTS`. What the data do not have gives way to what they have."""
    if kind == "filaments":
        filaments = series.filaments()
        many = len(filaments.x) > _MOST_VECTORS
        for _, own, beside in _by_day(axes, series, filaments, days):
            axes.plot(*own, color=look.colour, transform=beside, rasterized=many, **_FAINT)
    if kind == "means" or not series.has_days:
        marks.measured(axes, series.means(), look, _MARK)
    else:
        for index, own, beside in _by_day(axes, series, series.days(), days):
            axes.plot(*own, **look.shaped(index).dots(_MARK), transform=beside, zorder=3)


def draw_residuals(axes: Axes, panel: Sequence[Series], looks: Looks, choices: Choices) -> None:
    scale_x(axes, panel, choices.x_scale)
    axes.axhspan(-2, 2, color=PALE, alpha=0.45, linewidth=0)
    axes.axhline(0, color=GREY, linewidth=0.6)
    reach = 3.0
    for series in panel:
        scores, look = series.residuals(), look_of(series, looks)
        if choices.points == "means" or not series.has_days:
            axes.plot(scores.x, scores.y, **look.dots(3.2))
        else:
            for index, own, beside in _by_day(axes, series, scores, days_of(panel)):
                axes.plot(*own, **look.shaped(index).dots(3.2), transform=beside)
        reach = max(reach, 1.2 * np.max(np.abs(scores.y), initial=0, where=np.isfinite(scores.y)))
    axes.set_ylim(-reach, reach)
    step = 2.0 if reach < 3.5 else float(f"{0.7 * reach:.1g}")
    scales.fixed(axes.yaxis, [-step, 0.0, step])


def scale_x(axes: Axes, panel: Sequence[Series], scale: str = "log") -> None:
    measured = np.concatenate([series.conditions().x for series in panel])
    ticks = int(np.clip(axes.bbox.width / axes.figure.dpi / _X_TICK, 3, 7))
    if scale == "linear" or not panel[0].is_logarithmic or not (measured > 0).any():
        reach = float(measured.max()) or 1.0
        axes.set_xlim(-0.04 * reach, 1.04 * reach)
        scales.linear(axes.xaxis, ticks)
    else:
        along = np.concatenate([series.along for series in panel])
        scales.log_with_zero(axes, np.r_[measured, along], ticks)


def scale_y(axes: Axes) -> None:
    """Call it once all is drawn."""
    axes.autoscale_view(scalex=False)
    low, high = axes.get_ylim()
    if 0 < low < _NEAR_ZERO * high:
        axes.set_ylim(0, high)
    elif _NEAR_ZERO * low < high < 0:
        axes.set_ylim(low, 0)
    scales.linear(axes.yaxis, int(np.clip(axes.bbox.height / axes.figure.dpi / _Y_TICK, 4, 6)))


def days_of(series: Sequence[Series]) -> list[str]:
    days = (day for each in series if each.has_days for day in each.fit.curve.days)
    return list(dict.fromkeys(days))


def day_keys(days: Sequence[str], size: float = 8.0) -> list[Key]:
    """There are none where the shapes would repeat."""
    named = labels(days if len(days) <= len(MARKERS) else (), _DAY_INCHES, size)
    return [(text, Look(GREY).shaped(i).dots(_MARK)) for i, text in enumerate(named.values())]


def wild_keys(series: Sequence[Series]) -> list[Key]:
    keys: list[Key] = []
    if any(each.wild().any() for each in series):
        keys.append(("wild point", _RING | {"markersize": 7}))
    if any(each.fit.without_wild for each in series):
        keys.append(("fit without it", _WITHOUT))
    return keys


def _by_day(axes: Axes, series: Series, points: Points, days: list[str]) -> list[tuple]:
    """For each day: its place among `days`, its points, and the transform that sets them aside."""
    # Points under such a transform do not widen the axes by themselves.
    axes.update_datalim(np.c_[points.x, points.y][np.isfinite(points.y)], updatex=False)
    found = []
    for day in np.unique(points.day):
        index, shift = 0, 0.0
        if day >= 0:
            index = days.index(series.fit.curve.days[day])
            shift = min(_SLOT, _WIDEST / len(days)) * (index - (len(days) - 1) / 2)
        beside = axes.transData + ScaledTranslation(shift, 0, axes.figure.dpi_scale_trans)
        found.append((index, (points.x[points.day == day], points.y[points.day == day]), beside))
    return found


def _wild(axes: Axes, series: Series) -> None:
    """Ring the wild conditions, and draw the curve without them."""
    at, wild, without = series.conditions(), series.wild(), series.fit.without_wild
    if wild.any():
        axes.plot(at.x[wild], at.y[wild], **_RING, markersize=10)
    for band in without.bands if without and wild.any() else ():
        other = series._replace(band=band)
        if (other.x_title, other.detail) == (series.x_title, series.detail):
            axes.plot(other.along, band.median, **_WITHOUT)
