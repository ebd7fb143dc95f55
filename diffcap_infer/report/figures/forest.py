"""Forest plots: proteins against the reference, and many proteins' estimates."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from diffcap_infer.analysis.results import DIFFERENT, Comparison, ProteinFit
from diffcap_infer.model.parts import of_the_assay
from diffcap_infer.report.comparison_sentences import conclusion, without_repeats
from diffcap_infer.report.figures.intervals import Entry, draw_entries, estimate_entry
from diffcap_infer.report.figures.lettering import with_unit
from diffcap_infer.report.figures.looks import Look, Looks
from diffcap_infer.report.figures.sheet import GREY, PALE, WIDTH, Key, Legend, Sheet, swatch
from diffcap_infer.report.rounding import comparison_parts, format_percent, is_quotable
from diffcap_infer.report.symbols import symbol

_ROW, _NAMES, _GUTTER = 0.22, 1.85, 0.3
_MOST_PANELS = 6
_NAME_INCHES = _NAMES - 0.17
_VERDICTS = {
    "differs": Look(GREY),
    "equivalent": Look(GREY, "s", hollow=True),
    "undecided": Look(GREY, hollow=True),
}
"""A verdict is a shape, since the colour is the protein's."""


def drawable_comparisons(comparisons: Sequence[Comparison]) -> list[Comparison]:
    return [c for c in comparisons if is_quotable(c) or c.conclusion in DIFFERENT]


def draw_comparisons(
    comparisons: Sequence[Comparison], fits: Sequence[ProteinFit], looks: Looks, interval: float
) -> Sheet:
    """One protein has a row for each quantity. Several have a panel for each."""
    shown = drawable_comparisons(comparisons)
    proteins = list(dict.fromkeys(c.protein for c in comparisons))
    reference = comparisons[0].reference
    names = looks.labels(2.0, 10)
    if len(proteins) == 1:
        title = f"{names[proteins[0]]} against {names[reference]}"
        sheet = _by_quantity(shown, looks)
    else:
        sheet, title = _by_protein(comparisons, proteins, looks), f"Against {names[reference]}"
    sheet.headline(title, [fit for fit in fits if fit.name in (*proteins, reference)])
    keys: list[Key] = [
        *((verdict, look.dots(5.5)) for verdict, look in _VERDICTS.items()),
        ("equivalence", swatch(PALE)),
        (f"{format_percent(interval)} interval", {"color": GREY}),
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
    names = looks.labels(_NAME_INCHES)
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


def _by_protein(comparisons: Sequence[Comparison], proteins: list[str], looks: Looks) -> Sheet:
    names = looks.labels(_NAME_INCHES)
    shown = drawable_comparisons(comparisons)
    order = list(dict.fromkeys(c.parameter for c in comparisons))
    # What only repeats another quantity, or describes the noise, gets no panel.
    assay = of_the_assay()
    main = [c for c in without_repeats(shown) if c.parameter not in assay]
    firsts = {(c.parameter, c.kind, c.unit): c for c in main or shown}
    panels = sorted(firsts, key=lambda key: order.index(key[0]))[:_MOST_PANELS]
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    height, width = _ROW * len(proteins), (WIDTH - _NAMES + 0.1) / columns - _GUTTER
    sheet = Sheet(WIDTH, 0.85 + (height + 0.8) * -(-len(panels) // columns) - 0.25)
    found = {(c.protein, c.parameter): c for c in comparisons}
    for index, key in enumerate(panels):
        left = _NAMES + (width + _GUTTER) * (index % columns)
        top = 0.85 + (height + 0.8) * (index // columns)
        axes = sheet.panel(left, top, width, height, _axis_label(firsts[key]))
        sheet.write(left + width / 2, top - 0.07, symbol(key[0]), 9, ha="center")
        _draw(axes, [found.get((protein, key[0])) for protein in proteins], looks, 3, firsts[key])
        if index % columns == 0:
            _name_rows(sheet, top, [names[protein] for protein in proteins])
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
    if not drawable_comparisons([c]):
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


def _name_rows(sheet: Sheet, top: float, names: Sequence[str]) -> None:
    for row, name in enumerate(names):
        sheet.write(_NAMES - 0.12, _baseline(top, row, len(names)), name, 8, ha="right")
