"""Fig. 2 of Reithmann, Reese and Frey, with each protein's posterior on it.

The map is the capture fraction k_on_D / (k_on + k_on_D) for k_on = omega_on, which by Eq. 3
depends only on epsilon / omega_off = D * dwell time / a^2.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from diffcap_infer.analysis.results import ESTIMATED, ProteinFit
from diffcap_infer.experiment.filament import Filament
from diffcap_infer.report.figures import marks, scales
from diffcap_infer.report.figures.lettering import lettering
from diffcap_infer.report.figures.looks import Look, Looks
from diffcap_infer.report.figures.sheet import GREY, INK, WIDTH, Key, Legend, Sheet
from diffcap_infer.report.glossary import MANY_PROTEINS
from diffcap_infer.report.names import count
from diffcap_infer.report.rounding import format_percent
from diffcap_infer.report.sentences import of_capture

_LEVELS = (0.5, 0.9, 0.99, 0.999)
_SHADES = ("#ffffff", "#f6f4ee", "#ece8dc", "#e0dac8", "#d2cab2")
_D_RANGE, _DWELL_RANGE = (1e-4, 10.0), (0.01, 100.0)
_KNOWN = (*ESTIMATED, "fixed")
_HEIGHT, _ACROSS = 3.2, 3.6
_DOTTED = (0, (1.5, 1.5))


def contour(fraction: float, spacing_um: float) -> float:
    """D * dwell time, in um^2, at which this share of arrivals comes by diffusion."""
    odds = fraction / (1 - fraction)
    return float((spacing_um * (odds + np.sqrt(odds**2 + 4 * odds)) / 2) ** 2)


def unplaced(fit: ProteinFit) -> list[str]:
    """The coordinates on the map that neither data nor measurements determine."""
    axes = {"D": "D", "omega_off": "dwell time"}
    return [text for name, text in axes.items() if fit.estimates[name].determined_by not in _KNOWN]


def has_map(fits: Sequence[ProteinFit]) -> bool:
    """Whether anything but a prior would place a protein."""
    return of_capture(fits[0]) and any(len(unplaced(fit)) < 2 for fit in fits)


def draw_map(fits: Sequence[ProteinFit], looks: Looks, interval: float) -> Sheet:
    """Only a protein whose D and dwell time are both known gets a marker."""
    sheet = Sheet(WIDTH, _HEIGHT + 0.95)
    sheet.headline(
        "Share of tip binding by diffusion, if k_on = ω_on",
        fits,
    )
    axes = sheet.panel(0.7, 0.42, _ACROSS, _HEIGHT, "D (µm²/s)", "Lattice dwell time, 1/ω_off (s)")
    tails = [(1 - interval) / 2, 0.5, (1 + interval) / 2]
    places = {
        fit.name: np.quantile([fit.draws["D"], 1 / fit.draws["omega_off"]], tails, axis=(1, 2)).T
        for fit in fits
    }
    for row, (which, usual) in enumerate([("x", _D_RANGE), ("y", _DWELL_RANGE)]):
        values = np.concatenate([usual, *(place[row] for place in places.values())])
        scales.logarithmic(axes, which, values[values > 0].min(), values.max(), 6)
    filaments = list(dict.fromkeys(fit.config.filament for fit in fits))
    keys = _background(axes, filaments)

    names, named = looks.labels(2.1), len(fits) <= MANY_PROTEINS
    shown = [fit for fit in fits if len(unplaced(fit)) < 2 or len(fits) == 1]
    for fit in shown:
        style = _place(
            axes, places[fit.name], unplaced(fit), looks[fit.name] if named else Look(INK)
        )
        if named:
            keys.append((names[fit.name], style))
    notes = _notes(fits, len(fits) - len(shown), interval)
    sheet.key(4.45, 0.42, Legend(keys, inches=2.5))
    for line, text in enumerate(notes[::-1]):
        sheet.write(4.45, _HEIGHT + 0.8 - 0.14 * line, text, 7.5, GREY)
    if not shown:
        middle: dict[str, Any] = {"transform": axes.transAxes, "ha": "center", "va": "center"}
        text = "No protein can be placed:\nD and dwell time are not determined"
        box = {"facecolor": "white", "edgecolor": GREY, "linewidth": 0.5, "pad": 6}
        axes.text(0.5, 0.5, text, **middle, **lettering(text), bbox=box)
    return sheet


def _background(axes: Axes, filaments: Sequence[Filament]) -> list[Key]:
    """Shading and labels for the first filament, and dashed contours for any other."""
    x, (bottom, top) = np.array(axes.get_xlim()), axes.get_ylim()
    slope = np.log(x[1] / x[0]) / _ACROSS * _HEIGHT / np.log(top / bottom)
    keys: list[Key] = []
    for order, filament in enumerate(filaments):
        style: dict[str, Any] = {
            "color": GREY,
            "linewidth": 0.6,
            "linestyle": "--" if order else "-",
        }
        keys.append((f"{filament.name}, a = {filament.spacing_nm:g} nm", style))
        for level, shade in zip(_LEVELS, _SHADES[1:], strict=True):
            product = contour(level, filament.spacing_um)
            y = product / x
            axes.plot(x, y, **style)
            start, stop = max(x[0], product / top), min(x[1], product / bottom)
            if order or start >= stop:
                continue
            roof = max(top, y[0])
            axes.fill([*x, *x[::-1]], [*y, roof, roof], color=shade, linewidth=0, zorder=0)
            at, text = min(start * (x[1] / x[0]) ** 0.07, stop), format_percent(level)
            turn: dict[str, Any] = {"rotation": -np.degrees(np.arctan(slope)), "ha": "center"}
            turn |= {"va": "bottom", "rotation_mode": "anchor", "clip_on": True}
            axes.text(at, product / at, text, **turn, **lettering(text, 7.5, INK))
    return keys


def _place(axes: Axes, place: np.ndarray, missing: list[str], look: Look) -> dict[str, Any]:
    """Draw one protein, and return the style of its key."""
    (left, d, right), (bottom, dwell, top) = place
    if not missing:
        marks.spans(axes, dwell, left, right, color=look.colour, linewidth=1.1)
        marks.bars(axes, d, bottom, top, color=look.colour, linewidth=1.1)
        axes.plot([d], [dwell], **look.dots(6), zorder=4)
        return look.dots(5)
    style: dict[str, Any] = {"color": look.colour, "linewidth": 1.3, "linestyle": _DOTTED}
    axes.plot([left, right, right, left, left], [bottom, bottom, top, top, bottom], **style)
    return style


def _notes(fits: Sequence[ProteinFit], left_out: int, interval: float) -> list[str]:
    missing = [unplaced(fit) for fit in fits]
    notes = []
    if not all(missing):
        notes.append(f"Markers: medians, with {format_percent(interval)} intervals.")
    if boxed := [names for names in missing if len(names) == 1 or (names and len(fits) == 1)]:
        what = " or ".join(dict.fromkeys(name for names in boxed for name in names))
        notes += [f"Dotted: no estimate of {what}.", "That extent mostly repeats the prior."]
    if left_out:
        notes.append(f"Not shown: {count(left_out, 'protein')} with neither known.")
    return notes
