"""A screen at a glance: the size of each protein's effect against its potency."""

from collections.abc import Sequence

import numpy as np

from diffcap_infer.analysis.results import DIFFERENT, ESTIMATED, Analysis, ProteinFit
from diffcap_infer.report.figures.lettering import INK, with_unit
from diffcap_infer.report.figures.looks import COLOURS, Look
from diffcap_infer.report.figures.scales import logarithmic
from diffcap_infer.report.figures.sheet import GREY, WIDTH, Key, Legend, Sheet
from diffcap_infer.report.groups import concluded, pairs
from diffcap_infer.report.names import count

_AXES = "K_half", "k_cat"
_MOST_VECTORS = 1000


def placed(fits: Sequence[ProteinFit]) -> list[ProteinFit]:
    """Those that have a value on both axes. Without any, there is nothing to draw."""
    known = (*ESTIMATED, "fixed")
    return [fit for fit in fits if all(fit.estimates[q].determined_by in known for q in _AXES)]


def draw_screen(analysis: Analysis) -> Sheet:
    fits, shown = analysis.proteins, placed(analysis.proteins)
    sheet, left_out = Sheet(WIDTH, 4.3), len(fits) - len(shown)
    title = f"; {left_out:,} undetermined, not drawn" if left_out else ""
    sheet.headline(count(len(fits), "protein") + title, fits)
    x_title, y_title = (with_unit(name, fits[0].estimates[name].unit) for name in _AXES)
    axes = sheet.panel(0.75, 0.65, WIDTH - 0.95, 3.1, x_title, y_title)
    x, y = (np.array([fit.estimates[name].median for fit in shown]) for name in _AXES)
    differing = {name for (name, _), own in pairs(analysis).items() if concluded(own, *DIFFERENT)}
    references = {c.reference for c in analysis.comparisons}
    group = np.array([2 if f.name in references else f.name in differing for f in shown])
    size, keys = float(np.clip(50 / len(shown) ** 0.5, 1.5, 4)), list[Key]()
    plain = "not clearly different" if references else "posterior median"
    kinds = (
        (plain, Look(GREY), size),
        ("differs from the reference", Look(COLOURS[0], "s"), size),
        ("reference", Look(INK, "D"), 7),
    )
    for index, (text, look, points) in enumerate(kinds):
        if (chosen := group == index).any():
            style = look.dots(points)
            style.update(markeredgewidth=0, alpha=0.8)
            axes.plot(x[chosen], y[chosen], rasterized=len(shown) > _MOST_VECTORS, **style)
            keys.append((text, look.dots()))
    for which, values in ("x", x), ("y", y):
        logarithmic(axes, which, values.min(), values.max(), 6)
    sheet.key(0.1, 0.32, Legend(keys, inches=WIDTH - 0.2))
    return sheet
