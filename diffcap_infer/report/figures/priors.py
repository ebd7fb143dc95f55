"""Each prior against its posterior."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from diffcap_infer.analysis.results import ProteinFit
from diffcap_infer.model.parts import all_quantities
from diffcap_infer.report.figures import scales
from diffcap_infer.report.figures.lettering import with_unit
from diffcap_infer.report.figures.looks import Looks
from diffcap_infer.report.figures.sheet import GREY, INK, PALE, WIDTH, Key, Legend, Sheet, swatch
from diffcap_infer.report.rounding import estimate_parts

_COLUMNS, _ROW, _PANEL = 4, 1.6, 0.85
_BINS = 64
_FILLS = {"data": 0.85, "measurement": 0.35}
"""How opaque a posterior is, by what determines it."""
_LOOSE: dict[str, Any] = {"color": INK, "linewidth": 1.0, "linestyle": (0, (3, 2))}


def draw_priors(fit: ProteinFit, looks: Looks) -> Sheet:
    """A posterior is filled only if it may be quoted. Every density is scaled to its peak."""
    shown = dict.fromkeys(("K_half", "v_max", *fit.model.mechanism.shown))
    sheet = Sheet(WIDTH, 0.6 + _ROW * -(-len(shown) // _COLUMNS))
    sheet.headline_of(fit, looks)
    colour = looks[fit.name].colour
    keys: list[Key] = [
        ("prior", swatch(PALE)),
        ("posterior: data", swatch(colour, _FILLS["data"])),
        ("posterior: measured", swatch(colour, _FILLS["measurement"])),
        ("posterior: no estimate", _LOOSE),
    ]
    sheet.key(0.2, 0.32, Legend(keys, inches=WIDTH - 0.3))
    step = (WIDTH - 0.2) / _COLUMNS
    for index, name in enumerate(shown):
        left, top = 0.2 + step * (index % _COLUMNS), 0.85 + _ROW * (index // _COLUMNS)
        estimate, middle = fit.estimates[name], left + (step - 0.3) / 2
        label, value = with_unit(name, estimate.unit), estimate_parts(name, estimate)[0]
        if estimate.determined_by == "fixed":
            sheet.write(middle, top + _PANEL / 2, f"fixed at {value}", 8, GREY, ha="center")
            sheet.write(middle, top + _PANEL + 0.33, label, ha="center")
            continue
        axes = sheet.panel(left, top, step - 0.3, _PANEL, label)
        _compare(axes, name, fit, colour)
        verdict = {"bound": f"bound: {value}", "prior": value}.get(
            estimate.determined_by, f"from {estimate.determined_by}"
        )
        sheet.write(middle, top - 0.05, verdict, 8, GREY, ha="center")
    return sheet


def _compare(axes: Axes, name: str, fit: ProteinFit, colour: str) -> None:
    declared = all_quantities()[name]
    log = not (declared.signed or declared.is_share)
    prior, posterior = (_usable(draws[name], log) for draws in (fit.prior_draws, fit.draws))
    # The default prior of v_max has tails that would squeeze the posterior into a line.
    tail = 0.15 if declared.signed and fit.estimates[name].determined_by == "data" else 0.004
    ends = np.r_[np.quantile(prior, [tail, 1 - tail]), np.quantile(posterior, [0.004, 0.996])]
    margin = 0.06 * (np.ptp(ends) or 1.0)
    low, high = (0, 1) if declared.is_share else (ends.min() - margin, ends.max() + margin)
    if log:
        scales.logarithmic(axes, "x", 10**low, 10**high, 3)
    else:
        axes.set_xlim(low, high)
        scales.linear(axes.xaxis, 3)
    axes.set_ylim(0, 1.06)
    axes.yaxis.set_visible(False)
    axes.spines["left"].set_visible(False)
    fill = _FILLS.get(fit.estimates[name].determined_by)
    for values, shade, alpha in (prior, PALE, 1.0), (posterior, colour, fill):
        x, density = _density(values, low, high)
        x = 10**x if log else x
        if alpha:
            outline = np.r_[x[0], x, x[-1]], np.r_[0, density, 0]
            edge = GREY if shade == PALE else shade
            axes.fill(*outline, facecolor=shade, edgecolor=edge, alpha=alpha, linewidth=0.5)
        else:
            axes.plot(x, density, **_LOOSE)


def _usable(draws: np.ndarray, log: bool) -> np.ndarray:
    values = draws[np.isfinite(draws)]
    return np.log10(np.maximum(values, 1e-100)) if log else values


def _density(values: np.ndarray, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """A smoothed histogram over the part of [low, high] that the values occupy."""
    margin = 0.08 * np.ptp(values) + 1e-6 * (high - low)
    start, stop = max(values.min() - margin, low), min(values.max() + margin, high)
    counts, edges = np.histogram(values, _BINS, (start, stop))
    kernel = np.exp(-0.5 * (np.arange(-6, 7) / 2.0) ** 2)
    smooth = np.convolve(np.pad(counts, 6, "symmetric"), kernel, "valid")
    return (edges[1:] + edges[:-1]) / 2, smooth / (smooth.max() or 1.0)
