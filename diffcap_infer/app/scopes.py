"""Whom an entry on what is known can be about: a condition, a protein, or one curve."""

from collections.abc import Sequence

from diffcap_infer.experiment.addresses import construct_of
from diffcap_infer.experiment.curve import Curve
from diffcap_infer.experiment.factors import level_words


def subjects_of(curve: Curve) -> list[str]:
    """The names that cover this curve, from the least specific to the curve's own."""
    levels = [level_words(*factor) for factor in curve.factors.items()]
    return list(dict.fromkeys([*levels, construct_of(curve), curve.protein]))


def subjects(curves: Sequence[Curve]) -> dict[str, list[Curve]]:
    """The curves that each name covers: proteins first, then conditions, then single curves."""
    names = [construct_of(curve) for curve in curves]
    for header in dict.fromkeys(header for curve in curves for header in curve.factors):
        names += [level_words(header, c.factors[header]) for c in curves if header in c.factors]
    covered: dict[str, list[Curve]] = {name: [] for name in (*names, *(c.protein for c in curves))}
    for curve in curves:
        for name in subjects_of(curve):
            covered[name].append(curve)
    return covered
