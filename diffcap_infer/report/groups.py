"""A result's comparisons in groups: one for each pair of curves, and each ratio of their ratios."""

from collections.abc import Sequence

from diffcap_infer.analysis.results import CROSSED, PROTEIN, Analysis, Comparison
from diffcap_infer.experiment.addresses import construct_of
from diffcap_infer.experiment.factors import condition_words, curve_name, level_words
from diffcap_infer.model.parts import of_the_experiment, repeats
from diffcap_infer.report.names import printable


def pairs(analysis: Analysis) -> dict[tuple[str, str], list[Comparison]]:
    """The comparisons of two curves, by (protein, reference)."""
    grouped: dict[tuple[str, str], list[Comparison]] = {}
    for c in analysis.comparisons:
        if not c.is_interaction:
            grouped.setdefault((c.protein, c.reference), []).append(c)
    return grouped


def interactions(analysis: Analysis) -> list[list[Comparison]]:
    """The ratios of ratios, in a group for each curve and factor."""
    grouped: dict[tuple[str, str], list[Comparison]] = {}
    for c in analysis.comparisons:
        if c.is_interaction:
            grouped.setdefault((c.protein, c.factor), []).append(c)
    return list(grouped.values())


def conclusion(c: Comparison) -> str:
    """The conclusion that allows for the number of claims. Text, tables and figures all use it."""
    return c.screen_conclusion or c.conclusion


def concluded(group: Sequence[Comparison], *conclusions: str) -> list[Comparison]:
    """One group's comparisons with these conclusions, among those that describe the proteins."""
    aside = of_the_experiment()
    own = [c for c in group if c.parameter not in aside]
    return without_repeats([c for c in own if conclusion(c) in conclusions])


def without_repeats(comparisons: Sequence[Comparison]) -> list[Comparison]:
    same_as = repeats()
    told = {(c.protein, c.factor, c.parameter) for c in comparisons}
    return [c for c in comparisons if (c.protein, c.factor, same_as.get(c.parameter)) not in told]


def subjects(analysis: Analysis, c: Comparison) -> tuple[str, str, str]:
    """The two things that are compared, and in brackets what both have in common, if anything."""
    curves = analysis.curves
    if c.protein not in curves or not curves[c.protein].factors:
        return printable(c.protein), printable(c.reference), ""
    own, reference = curves[c.protein], curves[c.reference]
    header = c.factor.removeprefix(PROTEIN + CROSSED)
    others = {each: level for each, level in own.factors.items() if each != header}
    if c.factor == PROTEIN:
        both, common = [construct_of(own), construct_of(reference)], condition_words(others)
    elif c.is_interaction:
        levels = (curves[name].factors[header] for name in (c.protein, c.versus_protein))
        both, common = [level_words(header, level) for level in levels], condition_words(others)
    else:
        both = [level_words(header, curve.factors[header]) for curve in (own, reference)]
        common = curve_name(construct_of(own), others)
    return printable(both[0]), printable(both[1]), f" ({printable(common)})" if common else ""


def pair_title(analysis: Analysis, group: Sequence[Comparison]) -> str:
    """Such as "K7A against WT (75 mM KCl)", or "K7A over WT, 150 mM KCl against 75 mM KCl"."""
    c = group[0]
    title = "{} against {}{}".format(*subjects(analysis, c))
    if not c.is_interaction:
        return title
    own, reference = (construct_of(analysis.curves[name]) for name in (c.protein, c.reference))
    return f"{printable(own)} over {printable(reference)}, {title}"
