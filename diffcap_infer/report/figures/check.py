"""The lattice check: the data among simulated replicates, and the model's gap to the lattice."""

from typing import Any

import numpy as np
from matplotlib.transforms import ScaledTranslation

from diffcap_infer.analysis.results import ProteinFit
from diffcap_infer.report.figures import marks, scales
from diffcap_infer.report.figures.lettering import drawable, with_unit
from diffcap_infer.report.figures.looks import Look, Looks
from diffcap_infer.report.figures.sheet import GREY, WIDTH, Key, Legend, Sheet, swatch
from diffcap_infer.report.monomer_sentences import monomer_name
from diffcap_infer.report.plotted import CONCENTRATION
from diffcap_infer.report.rounding import format_percent

_HEIGHT = 2.1
_SLOT = 0.18
_MOST_KEYS = 12
_PRECISE = 0.12
"""Replicates that span less than this share of the curve would hide behind the markers."""
_LEAST_GAP = 0.03
"""The gap's axis reaches at least this far, so that a negligible gap looks small."""


def has_check(fit: ProteinFit) -> bool:
    return fit.check is not None and bool(np.isfinite(fit.check.gap).any())


def draw_check(fit: ProteinFit, looks: Looks, interval: float) -> Sheet:
    check, data = fit.check, fit.conditions
    assert check is not None
    simulated = np.isfinite(check.gap)
    groups = _groups(fit, simulated)
    tints = [looks[fit.name].tinted(index, len(groups)) for index in range(len(groups))]
    plain = tints[0] if len(groups) == 1 else Look(GREY)
    keys: list[Key] = [
        ("measured mean", plain.dots()),
        (f"{format_percent(interval)} of replicates", swatch(plain.colour, 0.3)),
    ]
    if 1 < len(groups) <= _MOST_KEYS:
        keys += [(name, look.dots()) for name, look in zip(groups, tints, strict=True)]
    legend = Legend(keys, inches=WIDTH - 0.8)
    top = 0.62 + legend.height
    sheet = Sheet(WIDTH, top + _HEIGHT + 0.5)
    name = looks.labels(3.4, 10)[fit.name]
    sheet.headline(f"{name}: {check.verdict}", [fit])
    sheet.key(0.7, 0.32, legend)
    low, high = _central(check.replicates, interval)
    precise = np.nanmedian(high - low) < _PRECISE * np.ptp(data.mean)
    origin = fit.fitted if precise else np.zeros(len(data))
    y = with_unit("Velocity − fit" if precise else "Velocity", fit.curve.velocity_unit)
    left = sheet.panel(0.7, top, 2.7, _HEIGHT, CONCENTRATION, y)
    right = sheet.panel(4.2, top, 2.65, _HEIGHT, CONCENTRATION, "Gap in tip density")
    sheet.write(0.7, top - 0.08, "Data among lattice replicates")
    sheet.write(4.2, top - 0.08, "Lattice − fitted model, ± 2 standard errors")
    for axes in left, right:
        scales.log_with_zero(axes, np.outer([1 / 1.5, 1.15], data.concentration), 5)
        scales.linear(axes.yaxis)
    right.axhline(0, color=GREY, linewidth=0.6)
    for index, here in enumerate(groups.values()):
        look = tints[index]
        c, gap, error = data.concentration[here], check.gap[here], 2 * check.gap_error[here]
        # Groups stand side by side, since they share their concentrations.
        shift = _SLOT * ((index + 0.5) / len(groups) - 0.5)
        beside = left.transData + ScaledTranslation(shift, 0, sheet.dpi_scale_trans)
        thickness = min(7.0, 65 * _SLOT / len(groups))
        ends = (low - origin)[here], (high - origin)[here]
        bar: dict[str, Any] = {
            "color": look.colour,
            "alpha": 0.3,
            "linewidth": thickness,
            "transform": beside,
        }
        marks.bars(left, c, *ends, **bar)
        left.plot(c, (data.mean - origin)[here], **look.dots(3.8), transform=beside)
        marks.bars(right, c, gap - error, gap + error, color=look.colour)
        right.plot(c, gap, **look.dots(4) | look.line(0.6))
    reach = np.r_[low - origin, high - origin, data.mean - origin][np.tile(simulated, 3)]
    margin = 0.06 * (np.nanmax(reach) - np.nanmin(reach))
    left.set_ylim(np.nanmin(reach) - margin, np.nanmax(reach) + margin)
    scales.turn_long_ticks(left)
    bottom, upper = right.get_ylim()
    right.set_ylim(min(bottom, -_LEAST_GAP), max(upper, _LEAST_GAP))
    return sheet


def _groups(fit: ProteinFit, simulated: np.ndarray) -> dict[str, np.ndarray]:
    """The simulated conditions of each length, time and monomer level, by the legend's words."""
    data = fit.conditions
    times, groups = np.nan_to_num(data.time_s, nan=np.inf), {}
    levels = np.zeros(len(data)) if data.monomer is None else data.monomer
    several_lengths = len(set(data.sites[simulated])) > 1
    kinds = zip(data.sites[simulated], times[simulated], levels[simulated], strict=True)
    for sites, time, level in sorted(set(kinds)):
        words = [f"{sites:,} sites"] if several_lengths else []
        if data.timed.any():
            words.append("steady" if np.isinf(time) else f"{time:g} s")
        if data.monomer is not None:
            words.append(f"{level:g} µM {drawable(monomer_name(fit))}")
        here = (data.sites == sites) & (times == time) & (levels == level)
        groups[", ".join(words)] = simulated & here
    return groups


def _central(replicates: np.ndarray, interval: float) -> np.ndarray:
    ends = (1 - interval) / 2, (1 + interval) / 2
    columns = (column[np.isfinite(column)] for column in replicates.T)
    return np.transpose([np.quantile(c, ends) if len(c) else (np.nan, np.nan) for c in columns])
