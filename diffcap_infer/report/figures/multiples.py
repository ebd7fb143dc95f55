"""Many proteins' curves, one small panel each."""

from collections.abc import Sequence

from diffcap_infer.analysis.results import ProteinFit
from diffcap_infer.report.choices import Choices
from diffcap_infer.report.doubts import stamps
from diffcap_infer.report.figures import scales
from diffcap_infer.report.figures.curve_panel import draw_panel
from diffcap_infer.report.figures.lettering import drawable
from diffcap_infer.report.figures.looks import Looks
from diffcap_infer.report.figures.sheet import ALARM, GREY, WIDTH, Sheet
from diffcap_infer.report.plotted import panels_of, series_of
from diffcap_infer.report.rounding import format_percent
from diffcap_infer.report.sentences import has_notice, statement

_PANEL, _ROW = 1.05, 1.95


def draw_multiples(fits: Sequence[ProteinFit], looks: Looks, interval: float) -> Sheet:
    """Steady states where a protein has any, and otherwise its time courses."""
    columns = 2 if len(fits) in (2, 4) else 3
    sheet = Sheet(WIDTH, 0.35 + _ROW * -(-len(fits) // columns))
    sheet.headline(f"Means, fitted curves and their {format_percent(interval)} credible bands")
    step = WIDTH / columns
    names = looks.labels(step - 0.5, 8.5)
    for index, fit in enumerate(fits):
        left, top = 0.68 + step * (index % columns), 0.75 + _ROW * (index // columns)
        panel = panels_of(series_of([fit]))[0]
        x = "Time (s)" if panel[0].band.over_time else drawable(panel[0].x_title)
        axes = sheet.panel(
            left, top, step - 0.85, _PANEL, x, panel[0].y_title.replace("Velocity", "v")
        )
        draw_panel(axes, panel, looks, Choices())
        scales.turn_long_ticks(axes)
        sheet.write(left - 0.2, top - 0.22, names[fit.name])
        sheet.write(left - 0.2, top - 0.08, *_finding(fit))
    return sheet


def _finding(fit: ProteinFit) -> tuple[str, float, str]:
    if found := stamps(fit):
        return found[0], 7.0, ALARM
    text = "no detectable effect" if has_notice(fit, "no_effect") else statement(fit, "K_half")
    return text, 7.0, GREY
