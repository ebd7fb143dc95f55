"""A further readout, such as the tips' intensity, below the velocity."""

from dataclasses import replace
from typing import Any

from matplotlib.axes import Axes

from diffcap_infer.analysis.results import ProteinFit
from diffcap_infer.model.half_maxima import HalfMaxima
from diffcap_infer.model.terms.readout import Readout
from diffcap_infer.report.figures import curve_panel, marks, scales
from diffcap_infer.report.figures.lettering import drawable, with_unit
from diffcap_infer.report.figures.looks import Looks
from diffcap_infer.report.figures.sheet import GREY, WIDTH, Key, Legend, Sheet, swatch
from diffcap_infer.report.plotted import Series, panels_of, series_of
from diffcap_infer.report.rounding import format_percent

_LEFT, _HEIGHT, _BETWEEN = 0.75, 1.75, 0.2
_ACROSS = WIDTH - _LEFT - 0.2
_HALF: dict[str, Any] = {"color": GREY, "linewidth": 0.9, "linestyle": (0, (4, 2))}


def has_readout(fit: ProteinFit, name: str) -> bool:
    """Whether there is such a readout with steady states to draw."""
    return name in fit.readouts and not all(band.over_time for band in fit.bands)


def draw_readout(fit: ProteinFit, kind: type[Readout], looks: Looks, interval: float) -> Sheet:
    readout, means = fit.readouts[kind.name], fit.conditions.readouts[kind.name]
    steady = panels_of(series_of([fit]))[0]
    days = curve_panel.days_of(steady) if len(steady) == 1 else []
    keys: list[Key] = [
        (f"{format_percent(interval)} credible band", swatch(GREY, marks.BAND_ALPHA))
    ]
    if readout.half_maxima.conflict:
        keys.append(("half-maximum", _HALF))
    lines = [(drawable(s.detail), curve_panel.look_of(s, looks).dots()) for s in steady if s.detail]
    legend = Legend(keys, curve_panel.day_keys(days), lines, inches=_ACROSS)
    top = 0.42 + legend.height
    sheet = Sheet(WIDTH, top + 2 * _HEIGHT + _BETWEEN + 0.55)
    sheet.headline_of(fit, looks)
    sheet.key(_LEFT, 0.32, legend)
    x, y = (
        drawable(steady[0].x_title),
        with_unit(kind.title.capitalize(), kind.roles.height.unit or ""),
    )
    above = sheet.panel(_LEFT, top, _ACROSS, _HEIGHT, y=steady[0].y_title)
    below = sheet.panel(_LEFT, top + _HEIGHT + _BETWEEN, _ACROSS, _HEIGHT, x, y)
    above.tick_params(labelbottom=False)

    own = replace(fit, conditions=replace(fit.conditions, **means._asdict()))
    for axes, shown, bands in (above, fit, fit.bands), (below, own, readout.bands):
        curve_panel.scale_x(axes, steady)
        for series in steady:
            look = curve_panel.look_of(series, looks)
            if bands:
                marks.fitted(axes, Series(shown, bands[fit.bands.index(series.band)]), look)
            points = "days" if days else "means"
            curve_panel.draw_points(axes, Series(shown, series.band), look, points, days)
        curve_panel.scale_y(axes)
        scales.turn_long_ticks(axes)
    if readout.half_maxima.conflict:
        _mark(above, readout.half_maxima, readout.half_maxima.velocity)
        _mark(below, readout.half_maxima, readout.half_maxima.own)
    return sheet


def _mark(axes: Axes, found: HalfMaxima, half_maximum: float) -> None:
    if found.span[0] <= half_maximum <= found.span[1]:
        axes.axvline(half_maximum, **_HALF)
