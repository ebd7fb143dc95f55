"""Whether a mutation's effect depends on the condition, as a ratio of two ratios.

The change over the measured range is left out. A mutation that multiplies K_half by the same factor
in any salt still costs more of that change in a salt that has itself raised K_half.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from diffcap_infer.analysis.contrasts import WEAKEST_FIRST, Contrast, Range
from diffcap_infer.analysis.multiplicity import Claim
from diffcap_infer.analysis.questions import Square
from diffcap_infer.analysis.results import CROSSED, ESTIMATED, PROTEIN, Comparison

ALWAYS_TOLD = ("K_half", "v_max")
"""A rate gets a ratio of ratios only if both of its ratios are determined."""
_DESIGNS_WEAKEST_FIRST = ("unrepeated", "unpaired", "paired")


class Ratio(NamedTuple):
    """One quantity of a curve over that of its reference."""

    comparison: Comparison
    draws: np.ndarray
    has_meaning: bool
    """It has none if the reference's value may be zero."""
    supported: Range
    """The range that can be claimed without leaning on a prior."""


def interactions(
    square: Square,
    sides: tuple[Mapping[str, Ratio], Mapping[str, Ratio]],
    equivalence: float,
    interval: float,
    rng: np.random.Generator | None,
) -> list[Claim]:
    """The ratios of ratios, from the ratios of two opposite `sides` of the square by quantity.

    What days and a control do to both curves of a side has cancelled in its ratio, so the two
    sides are independent, and `rng` pairs their draws. It is None if one posterior holds them all.
    """
    found = []
    for name in (name for name in sides[0] if name in sides[1]):
        first, second = (side[name] for side in sides)
        basis, concludes = _basis(first, second)
        if name not in ALWAYS_TOLD and not concludes:
            continue
        own, other = first.draws, second.draws
        if rng:
            own, other = (rng.permutation(x)[: min(len(own), len(other))] for x in (own, other))
        contrast, conclusion = Contrast.between(own, other, equivalence), "none"
        if concludes:
            conclusion = contrast.by_interval(interval)
        elif basis == "bound":
            conclusion = contrast.by_bounds(first.supported, second.supported)

        both = first.comparison, second.comparison
        assumed = [text for each in both for text in each.rests_on.split("; ") if text]
        at_level, at_reference_level = square.by_protein
        comparison = Comparison(
            protein=at_level.protein,
            reference=at_level.reference,
            parameter=name,
            unit="",
            **contrast.numbers(interval),
            determined_by=basis,
            conclusion=conclusion,
            design=min((each.design for each in both), key=_DESIGNS_WEAKEST_FIRST.index),
            rests_on="; ".join(dict.fromkeys(assumed)),
            factor=PROTEIN + CROSSED + square.by_level[0].factor,
            versus_protein=at_reference_level.protein,
            versus_reference=at_reference_level.reference,
        )
        # Taking these claims for independent ones errs on the safe side of their number.
        found.append(Claim(comparison, contrast.evidence()[0], reference_share=0.0))
    return found


def _basis(*ratios: Ratio) -> tuple[str, bool]:
    """What determines the ratio of these ratios, and whether its interval decides anything."""
    # A ratio that a joint fit holds at 1 leaves the matter to the other.
    free = [each for each in ratios if each.comparison.determined_by != "shared"]
    if not free:
        return "shared", False
    verdicts = [each.comparison.determined_by if each.has_meaning else "prior" for each in free]
    weakest = min(verdicts, key=WEAKEST_FIRST.index)
    return weakest, weakest in ESTIMATED and all(e.comparison.conclusion != "none" for e in free)
