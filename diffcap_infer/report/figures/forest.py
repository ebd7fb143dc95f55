"""Forest plots: proteins against the reference, and many proteins' estimates."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from diffcap_infer.analysis.results import DIFFERENT, Analysis, Comparison, ProteinFit
from diffcap_infer.model.parts import of_the_experiment
from diffcap_infer.report import grids
from diffcap_infer.report.doubts import NOT_CONVERGED
from diffcap_infer.report.figures.intervals import Entry, draw_entries, estimate_entry
from diffcap_infer.report.figures.lettering import labels, with_unit
from diffcap_infer.report.figures.looks import Look, Looks
from diffcap_infer.report.figures.sheet import GREY, PALE, WIDTH, Key, Legend, Sheet, swatch
from diffcap_infer.report.groups import concluded, conclusion, pair_title, without_repeats
from diffcap_infer.report.rounding import comparison_parts, format_percent, is_quotable
from diffcap_infer.report.symbols import symbol

_ROW, _NAMES, _GUTTER = 0.22, 1.85, 0.3
_MOST_PANELS = 6
_LONG_NAMES, _BESIDE_NAMES, _TITLE_INCHES = 2.9, 0.17, 4.4
_VERDICTS = {
    "differs": Look(GREY),
    "equivalent": Look(GREY, "s", hollow=True),
    "undecided": Look(GREY, hollow=True),
}
"""A verdict is a shape, since the colour is the protein's."""


Group = Sequence[Comparison]
"""The comparisons of one pair of curves, or of one ratio of ratios."""


def drawable_comparisons(group: Group) -> list[Comparison]:
    """Those that have a number or a direction, among those by which the text judges proteins."""
    aside, told = of_the_experiment(), [*without_repeats(group), *concluded(group, *DIFFERENT)]
    own = [c for c in group if c in told and c.parameter not in aside]
    return [c for c in own if is_quotable(c) or c.conclusion in DIFFERENT]


def draw_comparisons(analysis: Analysis, groups: Sequence[Group], looks: Looks) -> Sheet:
    """One pair has a row for each quantity. Several have a panel for each."""
    first, has_conditions = groups[0][0], any(fit.curve.factors for fit in analysis.proteins)
    if len(groups) == 1:
        sheet = _by_quantity(drawable_comparisons(groups[0]), looks)
        names = looks.labels(_TITLE_INCHES / 2 - 0.3, 10)
        title = f"{names[first.protein]} against {names[first.reference]}"
    elif has_conditions:
        titles = labels(grids.group_labels(analysis), _LONG_NAMES - _BESIDE_NAMES)
        rows = [titles[pair_title(analysis, group)] for group in groups]
        sheet, title = _by_pair(groups, rows, looks, _LONG_NAMES), "Comparisons"
    else:
        names = looks.labels(_NAMES - _BESIDE_NAMES)
        sheet = _by_pair(groups, [names[group[0].protein] for group in groups], looks, _NAMES)
        title = f"Against {looks.labels(_TITLE_INCHES - 0.7, 10)[first.reference]}"
    involved = {name for group in groups for name in (group[0].protein, group[0].reference)}
    failed = [pair for pair in analysis.pair_fits if not pair.diagnostics.converged]
    sheet.headline(
        title,
        [fit for fit in analysis.proteins if fit.name in involved],
        NOT_CONVERGED if any(pair.protein in involved for pair in failed) else "",
    )
    keys: list[Key] = [
        *((verdict, look.dots(5.5)) for verdict, look in _VERDICTS.items()),
        ("equivalence", swatch(PALE)),
        (f"{format_percent(analysis.options.interval)} interval", {"color": GREY}),
    ]
    sheet.key(0.1, 0.32, Legend(keys, inches=WIDTH - 0.2))
    return sheet


def draw_estimates(fits: Sequence[ProteinFit], looks: Looks, interval: float) -> Sheet:
    """K_half and k_cat, whose units are the same for every protein."""
    height = _ROW * len(fits)
    sheet = Sheet(WIDTH, height + 0.95)
    sheet.headline(
        f"Medians and {format_percent(interval)} intervals; arrows are bounds",
        fits,
    )
    width = (WIDTH - _NAMES) / 2 - _GUTTER
    for column, name in enumerate(("K_half", "k_cat")):
        left, unit = _NAMES + column * (width + _GUTTER), fits[0].estimates[name].unit
        axes = sheet.panel(left, 0.4, width, height, with_unit(name, unit))
        entries = [estimate_entry(fit.estimates[name], looks[fit.name]) for fit in fits]
        draw_entries(axes, entries, log=True)
        _rule(axes, len(fits))
    names = looks.labels(_NAMES - _BESIDE_NAMES)
    _name_rows(sheet, 0.4, [names[fit.name] for fit in fits])
    return sheet


def _by_quantity(shown: Sequence[Comparison], looks: Looks) -> Sheet:
    ratios = [c for c in shown if c.kind == "ratio"]
    groups = ([ratios] if ratios else []) + [[c] for c in shown if c.kind != "ratio"]
    sheet = Sheet(WIDTH, 0.7 + sum(_ROW * len(group) + 0.6 for group in groups))
    top = 0.7
    for group in groups:
        axes = sheet.panel(_NAMES, top, 3.2, _ROW * len(group), _axis_label(group[0]))
        _draw(axes, group, looks, 6)
        _name_rows(sheet, top, [symbol(c.parameter) for c in group])
        for row, c in enumerate(group):
            value, ends = comparison_parts(c)
            text = f"{value} ({ends})" if ends else value
            sheet.write(_NAMES + 3.35, _baseline(top, row, len(group)), text, 8)
        top += _ROW * len(group) + 0.6
    return sheet


def _by_pair(groups: Sequence[Group], names: list[str], looks: Looks, margin: float) -> Sheet:
    shown = [c for group in groups for c in drawable_comparisons(group)]
    firsts = {(c.parameter, c.kind, c.unit): c for c in shown}
    # However many panels there could be, each difference that the text tells of has one.
    differing = {(c.parameter, c.kind, c.unit) for c in shown if conclusion(c) in DIFFERENT}
    order = list(dict.fromkeys(c.parameter for group in groups for c in group))
    panels = sorted(firsts, key=lambda key: order.index(key[0]))
    panels = [key for i, key in enumerate(panels) if i < _MOST_PANELS or key in differing]
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    height, width = _ROW * len(groups), (WIDTH - margin + 0.1) / columns - _GUTTER
    sheet = Sheet(WIDTH, 0.85 + (height + 0.8) * -(-len(panels) // columns) - 0.25)
    for index, key in enumerate(panels):
        left = margin + (width + _GUTTER) * (index % columns)
        top = 0.85 + (height + 0.8) * (index // columns)
        axes = sheet.panel(left, top, width, height, _axis_label(firsts[key]))
        sheet.write(left + width / 2, top - 0.07, symbol(key[0]), 9, ha="center")
        rows = [next((c for c in group if c.parameter == key[0]), None) for group in groups]
        _draw(axes, rows, looks, 3, firsts[key])
        if index % columns == 0:
            _name_rows(sheet, top, names, margin)
    return sheet


def _axis_label(c: Comparison) -> str:
    return with_unit(c.kind.capitalize(), c.unit)


def _draw(
    axes: Axes,
    rows: Sequence[Comparison | None],
    looks: Looks,
    ticks: int,
    like: Comparison | None = None,
) -> None:
    """Rows on another scale than `like` are named, not drawn."""
    like = like or rows[0]
    assert like is not None
    entries = [_entry(c, like, looks) for c in rows]
    neutral = _neutral(like)
    zones = [
        (row, c.equivalent_lower, c.equivalent_upper)
        for row, c in enumerate(rows)
        if c and (c.kind, c.unit) == (like.kind, like.unit) and c.conclusion != "none"
    ]
    ends = [end for zone in zones for end in zone[1:]]
    draw_entries(axes, entries, like.kind == "ratio", [neutral, *ends], ticks)
    for row, low, high in zones:
        ys = [row - 0.5, row - 0.5, row + 0.5, row + 0.5]
        axes.fill([low, high, high, low], ys, color=PALE, linewidth=0.4, zorder=0)
    axes.axvline(neutral, color=GREY, linewidth=0.7, zorder=1)
    _rule(axes, len(rows))


def _entry(c: Comparison | None, like: Comparison, looks: Looks) -> Entry:
    if c is None:
        return Entry(words="")
    verdict = "differs" if conclusion(c) in DIFFERENT else conclusion(c)
    look = _VERDICTS.get(verdict, _VERDICTS["undecided"])._replace(colour=looks[c.protein].colour)
    if not (is_quotable(c) or c.conclusion in DIFFERENT):
        return Entry(words="no conclusion")
    if (c.kind, c.unit) != (like.kind, like.unit):
        return Entry(words=f"see the {c.kind}")
    if is_quotable(c) and c.kind == "ratio" and c.lower <= 0:  # a log axis has no place for it
        return Entry(upper=c.upper, look=look) if c.upper > 0 else Entry(words="reversed")
    if is_quotable(c):
        return Entry(c.lower, c.median, c.upper, look)
    if c.conclusion == "greater":
        return Entry(lower=_neutral(c), look=look)
    return Entry(upper=_neutral(c), look=look)


def _neutral(c: Comparison) -> float:
    return 1.0 if c.kind == "ratio" else 0.0


def _rule(axes: Axes, rows: int) -> None:
    """Faint lines that lead the eye from a name to its row."""
    axes.hlines(range(rows), *axes.get_xlim(), color=PALE, linewidth=0.3, zorder=0.5)


def _baseline(top: float, row: int, rows: int) -> float:
    return top + _ROW * rows * (row + 0.6) / (rows + 0.2) + 0.04


def _name_rows(sheet: Sheet, top: float, names: Sequence[str], margin: float = _NAMES) -> None:
    for row, name in enumerate(names):
        sheet.write(margin - 0.12, _baseline(top, row, len(names)), name, 8, ha="right")
