"""Many proteins' curves, one small panel each."""

from collections.abc import Sequence

import numpy as np

from diffcap_infer.analysis.results import ProteinFit
from diffcap_infer.report.figures import marks, scales
from diffcap_infer.report.figures.curve import scale_x
from diffcap_infer.report.figures.lettering import labels
from diffcap_infer.report.figures.sheet import COLOURS, GREY, WIDTH, Sheet
from diffcap_infer.report.rounding import format_percent
from diffcap_infer.report.sentences import has_notice, statement

_PANEL, _ROW = 1.05, 1.95


def draw_multiples(fits: Sequence[ProteinFit], interval: float) -> Sheet:
    """Steady states where a protein has any, and otherwise its time courses."""
    columns = 2 if len(fits) in (2, 4) else 3
    sheet = Sheet(WIDTH, 0.35 + _ROW * -(-len(fits) // columns))
    sheet.headline(f"Means, fitted curves and their {format_percent(interval)} credible bands")
    names = labels((fit.name for fit in fits), 66 // columns)
    step = WIDTH / columns
    for index, fit in enumerate(fits):
        left, top = 0.68 + step * (index % columns), 0.75 + _ROW * (index // columns)
        bands = [band for band in fit.bands if not band.over_time] or list(fit.bands)
        timed = bands[0].over_time
        x = "Time (s)" if timed else scales.CONCENTRATION
        y = marks.velocity_label(fit).replace("Velocity", "v")
        axes = sheet.panel(left, top, step - 0.8, _PANEL, x, y)
        scale_x(axes, np.concatenate([marks.extent(fit, band) for band in bands]), timed, 4)
        scales.linear(axes.yaxis, 3)
        for shade, band in enumerate(bands):
            marks.fitted_band(axes, band, shade)
            marks.means(axes, fit, band, shade, 3.5)
        scales.turn_long_ticks(axes)
        sheet.write(left - 0.2, top - 0.2, names[fit.name])
        sheet.write(left - 0.2, top - 0.06, *_finding(fit))
    return sheet


def _finding(fit: ProteinFit) -> tuple[str, float, str]:
    if not fit.diagnostics.converged:
        return "NOT CONVERGED", 7.0, COLOURS[1]
    text = "no detectable effect" if has_notice(fit, "no_effect") else statement(fit, "K_half")
    return text, 7.0, GREY
