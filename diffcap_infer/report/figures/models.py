"""The likelihoods side by side: their curves, gaps to the lattice, scores and estimates."""

from collections.abc import Sequence

import numpy as np

from diffcap_infer.analysis.results import ProteinFit, Ranking
from diffcap_infer.model.parts import all_quantities
from diffcap_infer.report.figures import marks, scales
from diffcap_infer.report.figures.curve_panel import scale_x
from diffcap_infer.report.figures.intervals import Entry, draw_entries, estimate_entry
from diffcap_infer.report.figures.lettering import INK, drawable, with_unit
from diffcap_infer.report.figures.looks import DASHES, Look, Looks
from diffcap_infer.report.figures.sheet import GREY, WIDTH, Key, Legend, Sheet
from diffcap_infer.report.plotted import Series
from diffcap_infer.report.rounding import format_percent

_COLUMNS, _ROW, _TOP, _CURVE = 4, 1.15, 0.8, 2.0


def draw_models(
    fits: Sequence[ProteinFit], ranking: Ranking | None, looks: Looks, interval: float
) -> Sheet:
    names = [
        name
        for name in ("K_half", "k_cat", *fits[0].model.mechanism.shown)
        if any(fit.estimates[name].determined_by in ("data", "bound") for fit in fits)
    ]
    below = _TOP + _CURVE + 0.85
    sheet = Sheet(WIDTH, below + _ROW * -(-len(names) // _COLUMNS) - (0 if names else 0.3))
    sheet.headline(looks.labels(4.4, 10)[fits[0].name], fits)
    own = Look(looks[fits[0].name].colour)
    styles = [own.tinted(i, len(fits))._replace(dashes=DASHES[i]) for i in range(len(fits))]
    keys: list[Key] = [
        (fit.model.name, look.dots() | look.line()) for fit, look in zip(fits, styles, strict=True)
    ]
    sheet.key(0.7, 0.32, Legend(keys, inches=WIDTH - 0.8))
    _curves(sheet, fits, styles)
    _merits(sheet, fits, styles, ranking)
    if names:
        text = f"Medians and {format_percent(interval)} intervals; arrows are bounds"
        sheet.write(0.25, below - 0.12, text, 8, GREY)
    step = (WIDTH - 0.25) / _COLUMNS
    for index, name in enumerate(names):
        left, top = 0.25 + step * (index % _COLUMNS), below + _ROW * (index // _COLUMNS)
        label = with_unit(name, fits[0].estimates[name].unit)
        entries = [estimate_entry(fit.estimates[name], styles[i]) for i, fit in enumerate(fits)]
        axes = sheet.panel(left, top, step - 0.3, 0.6, label)
        draw_entries(axes, entries, not all_quantities()[name].is_share, ticks=3)
    return sheet


def _curves(sheet: Sheet, fits: Sequence[ProteinFit], styles: list[Look]) -> None:
    """Of several lengths, the one with the most conditions, and of those the longest."""
    first = fits[0]
    sizes = [(len(band.conditions), band.sites) for band in first.bands]
    chosen = sizes.index(max(sizes))
    series = Series(first, first.bands[chosen])
    axes = sheet.panel(0.7, _TOP, 3.3, _CURVE, drawable(series.x_title), series.y_title)
    scale_x(axes, [series])
    scales.linear(axes.yaxis)
    for fit, look in zip(fits, styles, strict=True):
        marks.fitted(axes, Series(fit, fit.bands[chosen]), look)
    marks.measured(axes, series.means(), Look(INK))
    scales.turn_long_ticks(axes)
    where = f" at {drawable(series.detail)}" if series.detail else ""
    sheet.write(0.7, _TOP - 0.08, f"Fitted curves{where}", 8, GREY)


def _merits(
    sheet: Sheet, fits: Sequence[ProteinFit], styles: list[Look], ranking: Ranking | None
) -> None:
    scores = {score.name: score for score in ranking.scores} if ranking else {}
    behind, gaps = [], []
    for fit, look in zip(fits, styles, strict=True):
        if score := scores.get(fit.model.name):
            loss, error = abs(score.behind_best), 2 * score.standard_error
            behind.append(Entry(loss - error, loss, loss + error, look))
        else:
            behind.append(Entry(words="not scored"))
        gap = fit.check.max_model_gap if fit.check else np.nan
        gaps.append(Entry(gap, gap, gap, look, "not simulated"))
    panels = (
        (behind, "elpd behind the best, ± 2 SE", [0.0, 2.0], _TOP),
        (gaps, "Largest gap to the lattice (tip density)", [0.0, 0.05], _TOP + _CURVE - 0.65),
    )
    for entries, label, include, top in panels:
        axes = sheet.panel(4.4, top, 2.35, 0.65, label)
        draw_entries(axes, entries, False, include)
        axes.axvline(0, color=GREY, linewidth=0.7, zorder=1)
