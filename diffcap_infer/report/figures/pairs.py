"""Posterior draws of pairs of quantities, chosen to show the ridge that the data leave."""

from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from diffcap_infer.analysis.results import ESTIMATED, ProteinFit
from diffcap_infer.model.parts import all_quantities
from diffcap_infer.report.figures import scales
from diffcap_infer.report.figures.lettering import with_unit
from diffcap_infer.report.figures.looks import Looks
from diffcap_infer.report.figures.marks import spans
from diffcap_infer.report.figures.sheet import GREY, WIDTH, Key, Legend, Sheet
from diffcap_infer.report.sentences import of_capture

_ROW, _PANEL = 2.35, 1.6
_POINTS = 400
_STROKE = 1e-4
"""A share of a panel. Some viewers do not draw a stroke that has no length at all."""
_MOST_PAIRS = 6
_PRIOR_COLOUR = "#c3c9d0"
_DERIVED_UNITS = {
    "k_on / k_off": "1/nM",
    "k_on_D / k_off": "1/nM",
    "k_on + k_on_D": "1/(nM s)",
}


class _Pair(NamedTuple):
    x: str
    y: str
    title: str


def has_pairs(fit: ProteinFit) -> bool:
    return bool(_pairs(fit))


def draw_pairs(fit: ProteinFit, looks: Looks) -> Sheet:
    pairs = _pairs(fit)
    columns = 2 if len(pairs) in (1, 2, 4) else 3
    sheet = Sheet(WIDTH, 0.6 + _ROW * -(-len(pairs) // columns))
    sheet.headline_of(fit, looks)
    colour = looks[fit.name].colour
    dot = {"marker": "o", "markersize": 3, "linestyle": "none"}
    keys: list[Key] = [
        ("prior draws", {**dot, "color": _PRIOR_COLOUR}),
        ("posterior draws", {**dot, "color": colour}),
    ]
    sheet.key(0.7, 0.32, Legend(keys, inches=WIDTH / 2))
    if any(_label(fit, name).endswith("*") for pair in pairs for name in pair[:2]):
        sheet.write(WIDTH - 0.1, 0.455, "* not determined on its own", 8, GREY, ha="right")
    prior, posterior = _thinned(fit, fit.prior_draws), _thinned(fit, fit.draws)
    step = WIDTH / columns
    for index, (x, y, title) in enumerate(pairs):
        left, top = 0.68 + step * (index % columns), 0.8 + _ROW * (index // columns)
        axes = sheet.panel(left, top, step - 0.8, _PANEL, _label(fit, x), _label(fit, y))
        sheet.write(left + (step - 0.8) / 2, top - 0.06, title, 7.5, GREY, ha="center")
        for which, name in ("x", x), ("y", y):
            _scale(axes, which, name, posterior[name])
        scales.turn_long_ticks(axes)
        for draws, shade in (prior, _PRIOR_COLOUR), (posterior, colour):
            seen = _inside(draws[x], axes.get_xlim()) & _inside(draws[y], axes.get_ylim())
            _cloud(axes, draws[x][seen], draws[y][seen], shade)
    return sheet


def _cloud(axes: Axes, x: np.ndarray, y: np.ndarray, colour: str) -> None:
    """Dots, as the round ends of very short strokes.

    That makes one path. As markers, each would be an element of the SVG, and all of them together
    a sixth of the report's time.
    """
    to_panel = axes.transScale + axes.transLimits
    ends = to_panel.inverted().transform(to_panel.transform(np.column_stack([x, y])) + _STROKE)
    spans(axes, y, x, ends[:, 0], color=colour, linewidth=1.7, solid_capstyle="round", snap=False)


def _pairs(fit: ProteinFit) -> list[_Pair]:
    own = fit.model.mechanism.names
    if of_capture(fit):
        wanted = _of_capture(fit)
    else:
        names = dict.fromkeys(("K_half", "v_max", *own))
        wanted = [_Pair(x, y, "") for x, y in combinations(names, 2)]
    draws = _thinned(fit, fit.draws)
    free = {name for name, v in draws.items() if np.ptp(v) > 1e-9 * np.abs(v).max()}
    # A parameter that was measured on its own is a round cloud against any other.
    free -= {name for name in own if fit.estimates[name].determined_by == "measurement"}
    return [pair for pair in wanted if {pair.x, pair.y} <= free][:_MOST_PAIRS]


def _of_capture(fit: ProteinFit) -> list[_Pair]:
    """The curve fixes (k_on + k_on_D) / k_off, so an unknown k_off is divided out of the ridge."""
    per = "" if fit.estimates["k_off"].determined_by in (*ESTIMATED, "fixed") else " / k_off"
    return [
        _Pair(f"k_on{per}", f"k_on_D{per}", "two routes to the tip"),
        _Pair("k_off", "k_on + k_on_D", "arriving against leaving"),
        _Pair("K_half", "v_max", "the curve's shape"),
        _Pair("epsilon", "omega_on", "hopping against landing"),
        _Pair("epsilon", "omega_off", "hopping against leaving"),
        _Pair("omega_off", "omega_on", "leaving against landing"),
    ]


def _thinned(fit: ProteinFit, draws: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    few = {name: v.ravel()[:: max(v.size // _POINTS, 1)] for name, v in draws.items()}
    if not of_capture(fit):
        return few
    return few | {
        "k_on / k_off": few["k_on"] / few["k_off"],
        "k_on_D / k_off": few["k_on_D"] / few["k_off"],
        "k_on + k_on_D": few["k_on"] + few["k_on_D"],
    }


def _label(fit: ProteinFit, name: str) -> str:
    if name in _DERIVED_UNITS:
        return with_unit(name, _DERIVED_UNITS[name])
    estimate = fit.estimates[name]
    return with_unit(name, estimate.unit) + ("" if estimate.determined_by in ESTIMATED else " *")


def _scale(axes: Axes, which: str, name: str, values: np.ndarray) -> None:
    low, high = np.quantile(values, [0.003, 0.997])
    declared = all_quantities().get(name)
    if low <= 0 or (declared and declared.signed):
        margin = 0.15 * (high - low) or 1.0
        axes.set(**{f"{which}lim": (low - margin, high + margin)})
        scales.linear(axes.xaxis if which == "x" else axes.yaxis, 3)
    else:
        margin = (high / low) ** 0.08
        scales.logarithmic(axes, which, low / margin, high * margin, 3)


def _inside(values: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    return (values >= limits[0]) & (values <= limits[1])
