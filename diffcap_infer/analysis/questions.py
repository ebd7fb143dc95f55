"""Which curves a comparison sets against which, so that only one thing differs at a time."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from diffcap_infer.analysis.results import PROTEIN
from diffcap_infer.experiment.addresses import construct_of
from diffcap_infer.experiment.curve import Curve
from diffcap_infer.experiment.factors import curve_name
from diffcap_infer.messages import Notice, Setting, remedy
from diffcap_infer.reading.cells.grid import listed

HOLE = "not_compared"
"""The code of the warning that a comparison lacks one of its two curves."""


class Pair(NamedTuple):
    """Two curves by their names, and the one thing in which they differ."""

    protein: str
    reference: str
    factor: str


class Square(NamedTuple):
    """A protein and the reference protein, each at a level of a factor and at its reference level.

    Either two of its sides give the same ratio of ratios, as the first side over the second.
    """

    by_protein: tuple[Pair, Pair]
    """The protein against the reference: at the level, and then at the reference level."""
    by_level: tuple[Pair, Pair]
    """The level against the reference level: in the protein, and then in the reference."""


class Questions(NamedTuple):
    pairs: list[Pair]
    squares: list[Square]
    holes: dict[str, list[Notice]]
    """For each curve, the warnings on the comparisons that cannot be made with it."""


def questions(curves: Sequence[Curve], reference: str, levels: Mapping[str, str]) -> Questions:
    """Each protein against the `reference` protein, and each level against that in `levels`.

    A curve has at most one reference for the protein and one for each factor, so the number of
    comparisons grows in proportion to the number of curves.
    """
    names = {_cell(construct_of(curve), curve.factors): curve.protein for curve in curves}
    pairs: dict[tuple[str, str], Pair] = {}
    holes: dict[str, list[Notice]] = {curve.protein: [] for curve in curves}
    for factor, wanted in {PROTEIN: reference, **levels}.items():
        for curve in curves:
            construct, factors = _with(curve, factor, wanted)
            other = names.get(_cell(construct, factors))
            if other is None:
                holes[curve.protein].append(_no_reference(curve_name(construct, factors), factor))
            elif other != curve.protein:
                pairs[curve.protein, factor] = Pair(curve.protein, other, factor)

    constructs = list(dict.fromkeys(map(construct_of, curves)))
    for curve in (curve for curve in curves if construct_of(curve) == reference):
        if absent := [each for each in constructs if _cell(each, curve.factors) not in names]:
            holes[curve.protein].append(_not_measured(absent))
    return Questions(list(pairs.values()), _squares(pairs), holes)


def _cell(construct: str, factors: Mapping[str, str]) -> tuple[str, frozenset[tuple[str, str]]]:
    return construct, frozenset(factors.items())


def _with(curve: Curve, factor: str, level: str) -> tuple[str, dict[str, str]]:
    """The curve's construct and factors, with one of them changed if the curve has it."""
    if factor == PROTEIN:
        return level, curve.factors
    changed = {factor: level} if factor in curve.factors else {}
    return construct_of(curve), curve.factors | changed


def _squares(pairs: Mapping[tuple[str, str], Pair]) -> list[Square]:
    """`pairs` are keyed by their curve and their factor."""
    squares = []
    for (name, factor), in_protein in pairs.items():
        at_level = pairs.get((name, PROTEIN))
        at_reference_level = pairs.get((in_protein.reference, PROTEIN))
        if factor != PROTEIN and at_level and at_reference_level:
            in_reference = pairs[at_level.reference, factor]
            squares.append(Square((at_level, at_reference_level), (in_protein, in_reference)))
    return squares


def _no_reference(name: str, factor: str) -> Notice:
    what, option = ("protein", "reference") if factor == PROTEIN else ("level", "reference_level")
    return Notice(
        HOLE,
        f"There is no fit of {name!r}, so it is not compared with the reference {what}.",
        remedy("Add that curve, or choose another with {}.", Setting(option)),
    )


def _not_measured(constructs: Sequence[str]) -> Notice:
    names = listed(map(repr, constructs), most=4)
    return Notice(HOLE, f"There is no fit of {names} in this condition to compare with it.")
