"""A screen at a glance: the size of each protein's effect against its potency."""

import numpy as np

from diffcap_infer.analysis.results import DIFFERENT, ESTIMATED, Analysis
from diffcap_infer.report.comparison_sentences import concluded, pairs
from diffcap_infer.report.figures.lettering import with_unit
from diffcap_infer.report.figures.scales import logarithmic
from diffcap_infer.report.figures.sheet import WIDTH, Key, Sheet, dots
from diffcap_infer.report.names import count

_AXES = "K_half", "k_cat"
_MOST_VECTORS = 1000


def draw_screen(analysis: Analysis) -> Sheet:
    fits = analysis.proteins
    known = (*ESTIMATED, "fixed")
    shown = [fit for fit in fits if all(fit.estimates[q].determined_by in known for q in _AXES)]
    sheet, left_out = Sheet(WIDTH, 4.3), len(fits) - len(shown)
    title = f"; {left_out:,} not drawn, with K_half or k_cat undetermined" if left_out else ""
    sheet.headline(count(len(fits), "protein") + title, fits)
    titles = (with_unit(name, fits[0].estimates[name].unit) for name in _AXES)
    axes = sheet.panel(0.75, 0.65, WIDTH - 0.95, 3.1, *titles)
    if not shown:
        return sheet
    x, y = (np.array([fit.estimates[name].median for fit in shown]) for name in _AXES)
    differing = {name for (name, _), own in pairs(analysis).items() if concluded(own, *DIFFERENT)}
    references = {c.reference for c in analysis.comparisons}
    group = np.array([6 if f.name in references else f.name in differing for f in shown])
    size, keys = float(np.clip(50 / len(shown) ** 0.5, 1.5, 4)), list[Key]()
    plain = "not clearly different" if references else "posterior median"
    for index, text in (0, plain), (1, "differs from the reference"), (6, "reference"):
        if (chosen := group == index).any():
            style = dots(index, 7 if index == 6 else size)
            style.update(markeredgewidth=0, alpha=0.8)
            axes.plot(x[chosen], y[chosen], rasterized=len(shown) > _MOST_VECTORS, **style)
            keys.append((text, dots(index)))
    for which, values in ("x", x), ("y", y):
        logarithmic(axes, which, values.min(), values.max(), 6)
    sheet.key(0.1, 0.32, keys, 3)
    return sheet
