"""Single molecules against the fit: mean squared displacement, and the survival of visits.

Below those stand examples of the flagged tracks.
"""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from diffcap_infer.analysis.results import ProteinFit
from diffcap_infer.experiment.molecules import MEASURES, Dwells, Tracks
from diffcap_infer.experiment.options import median_and_ends
from diffcap_infer.experiment.track_list import Flag, Trace, TrackList
from diffcap_infer.model.terms.molecules import LOCALISATION, molecule_terms
from diffcap_infer.report.figures import marks, scales
from diffcap_infer.report.figures.lettering import INK, labels
from diffcap_infer.report.figures.looks import Look, Looks
from diffcap_infer.report.figures.sheet import GREY, WIDTH, Key, Legend, Sheet, swatch
from diffcap_infer.report.names import count
from diffcap_infer.report.rounding import format_percent

_TITLES = {
    "tracks": "Diffusion: {}",
    "lattice_dwells": "On the lattice: {}",
    "tip_dwells": "At the tip: {}",
}
_TOP, _HEIGHT, _MARGIN = 0.85, 1.8, 0.68
_POINTS = 40
_TRACES_IN_A_ROW, _TRACE_HEIGHT, _TRACE_ROW = 4, 0.85, 1.7
_LEAST_SPAN_UM = 1.0
"""So that a stuck molecule looks still, and its noise is not blown up to fill the panel."""
_UNBLEACHED: dict[str, Any] = {"color": GREY, "linewidth": 1.0, "linestyle": (0, (3, 2))}
_ALONG: dict[str, Any] = {"color": INK, "linewidth": 0.7}
_ACROSS: dict[str, Any] = {"color": "#aab3bd", "linewidth": 0.7, "zorder": 1}
_JUMP: dict[str, Any] = {"color": INK, "linewidth": 2.4}


def _drawn(fit: ProteinFit) -> dict[str, Any]:
    observed = fit.config.molecules.observed if fit.config.molecules else {}
    return {name: part for name, part in observed.items() if name in _TITLES}


def _flagged(fit: ProteinFit) -> TrackList | None:
    tracks = fit.config.molecules.track_list if fit.config.molecules else None
    return tracks if tracks and tracks.examples else None


def has_molecules(fit: ProteinFit) -> bool:
    return bool(_drawn(fit) or _flagged(fit))


def draw_molecules(fit: ProteinFit, looks: Looks, interval: float) -> Sheet:
    flagged = _flagged(fit)
    fitted_height = _TOP + _HEIGHT + 0.5 if _drawn(fit) else 0.3
    rows = math.ceil(len(flagged.examples) / _TRACES_IN_A_ROW) if flagged else 0
    sheet = Sheet(WIDTH, fitted_height + (0.5 + rows * _TRACE_ROW if rows else 0))
    sheet.headline_of(fit, looks)
    if _drawn(fit):
        _draw_fitted(sheet, fit, looks[fit.name].colour, interval)
    if flagged:
        _draw_flagged(sheet, flagged, fitted_height)
    return sheet


def _draw_fitted(sheet: Sheet, fit: ProteinFit, colour: str, interval: float) -> None:
    parts, (term,) = _drawn(fit), molecule_terms(fit.config)
    values = {name: each.reshape(-1, 1) for name, each in fit.draws.items()}
    keys: list[Key] = [
        ("measured", Look(INK).dots(3.5)),
        (f"fit, with its {format_percent(interval)} band", swatch(colour, 0.45)),
    ]
    if any(name != "tracks" and part.camera.bleaching_per_s for name, part in parts.items()):
        keys.append(("fit without bleaching", _UNBLEACHED))
    sheet.key(_MARGIN, 0.32, Legend(keys, inches=WIDTH - _MARGIN))
    step = (WIDTH - 0.1) / max(len(parts), 2)
    for index, (name, part) in enumerate(parts.items()):
        place = _MARGIN + index * step, _TOP, step - _MARGIN, _HEIGHT
        if name == "tracks":
            axes = sheet.panel(*place, "Lag (s)", "Mean squared displacement (µm²)")
            _displacement(axes, part, values, colour, interval)
        else:
            axes = sheet.panel(*place, "Time past the shortest (s)", "Share still seen")
            bleaching = getattr(term, name).bleaching(values)
            _survival(axes, part, values[MEASURES[name]], bleaching, colour, interval)
        amount = count(part.count, "track" if name == "tracks" else "visit")
        sheet.write(place[0], _TOP - 0.08, _TITLES[name].format(amount))


def _draw_flagged(sheet: Sheet, tracks: TrackList, top: float) -> None:
    shown, flagged = len(tracks.examples), int(tracks.flagged.sum())
    sheet.write(0.1, top + 0.2, f"Flagged tracks: {shown} of {flagged:,}")
    keys: list[Key] = [("along its axis", _ALONG)]
    if tracks.examples[0].position.shape[1] > 1:
        keys.append(("across it", _ACROSS))
    if any(trace.jumps.any() for trace in tracks.examples):
        keys.append(("jump", _JUMP))
    sheet.key(2.6, top + 0.07, Legend(keys, inches=WIDTH - 2.6))
    step = (WIDTH - 0.35) / _TRACES_IN_A_ROW
    names = labels([str(tracks.name[trace.track]) for trace in tracks.examples], 1.1)
    for index, trace in enumerate(tracks.examples):
        row, column = divmod(index, _TRACES_IN_A_ROW)
        left, above = _MARGIN + column * step, top + 0.75 + row * _TRACE_ROW
        y_label = "" if column else "Position (µm)"
        _trace(sheet.panel(left, above, step - 0.45, _TRACE_HEIGHT, "Time (s)", y_label), trace)
        # The highest flag is the gravest.
        *_, gravest = Flag(int(tracks.flags[trace.track]))
        fate = "used" if tracks.used[trace.track] else "left out"
        sheet.write(left, above - 0.22, f"Track {names[str(tracks.name[trace.track])]}", 8)
        sheet.write(left, above - 0.07, f"{gravest.words}; {fate}", 7.5, GREY)


def _trace(axes: Axes, trace: Trace) -> None:
    for position, style in zip(trace.position.T, (_ALONG, _ACROSS), strict=False):
        axes.plot(trace.time_s, position, **style)
        for end in np.flatnonzero(trace.jumps):
            axes.plot(trace.time_s[end - 1 : end + 1], position[end - 1 : end + 1], **_JUMP)
    low, high = trace.position.min(), trace.position.max()
    reach = 0.55 * max(high - low, _LEAST_SPAN_UM)
    axes.set(xlim=(0, None), ylim=((low + high) / 2 - reach, (low + high) / 2 + reach))
    scales.linear(axes.xaxis, 3)
    scales.linear(axes.yaxis, 3)


def _band(axes: Axes, x: np.ndarray, curves: np.ndarray, colour: str, interval: float) -> None:
    median, lower, upper = np.quantile(curves, median_and_ends(interval), 0)
    axes.fill_between(x, lower, upper, color=colour, alpha=0.3, linewidth=0)
    axes.plot(x, median, color=colour, linewidth=1.0)


def _displacement(
    axes: Axes, tracks: Tracks, values: dict[str, np.ndarray], colour: str, interval: float
) -> None:
    _band(
        axes,
        tracks.lag_s,
        tracks.expected_msd(values["D"], values[LOCALISATION.name]),
        colour,
        interval,
    )
    msd, error = tracks.msd, tracks.msd_error
    marks.bars(axes, tracks.lag_s, msd - error, msd + error, color=INK, linewidth=0.7)
    axes.plot(tracks.lag_s, msd, **Look(INK).dots(3.2))
    axes.set(xlim=(0, None), ylim=(0, None))
    scales.linear(axes.xaxis, 4)
    scales.linear(axes.yaxis, 4)
    scales.turn_long_ticks(axes)


def _survival(
    axes: Axes, dwells: Dwells, leaving: Any, bleaching: Any, colour: str, interval: float
) -> None:
    time, share = dwells.survival()
    # At the end of a histogram's range no visit is left, which a logarithmic axis cannot show.
    last = time[share > 0][-1] if dwells.closed_bins else time[-1]
    grid = np.linspace(0, max(last, dwells.camera.frame_s), _POINTS)
    _band(axes, grid, dwells.expected_survival(leaving + bleaching, grid), colour, interval)
    if np.any(bleaching):
        axes.plot(grid, dwells.expected_survival(np.median(leaving), grid), **_UNBLEACHED)
    seen = share > 0
    axes.plot(time[seen], share[seen], "o", color=INK, markersize=2, markeredgewidth=0)
    scales.logarithmic(axes, "y", min(share[seen].min(), 0.3), 1.0, 5)
    axes.set_xlim(0, 1.03 * grid[-1])
    scales.linear(axes.xaxis, 4)
    scales.turn_long_ticks(axes)
