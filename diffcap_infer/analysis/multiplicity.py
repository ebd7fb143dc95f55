"""Allowing for the number of claims: several quantities, and several pairs of curves.

"It differs" is one claim for each pair, and is made first. Only then is each quantity judged.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from diffcap_infer.analysis.results import DIFFERENT, ESTIMATED, Comparison
from diffcap_infer.model.parts import of_the_experiment, repeats
from diffcap_infer.model.terms.velocity import EFFECT

_EFFECT_SHARE = 0.5
"""The effect needs no extrapolation, so it gets this share of the chance of a false claim."""
_FEW_DRAWS = 10
"""Fewer draws than this in a tail cannot give its mass to a third."""
_TAIL = 0.05
"""The exponential is fitted to this share of the draws."""
_NODES = 41
_MOST_SHARE = 0.9
"""A greater share of the reference would make the integrand too sharp for the nodes."""
_FARTHEST_SD, _HALVINGS = 8.0, 30


class Claim(NamedTuple):
    """A comparison that has been judged by itself."""

    comparison: Comparison
    chance_against: float
    """The probability of the less likely direction."""
    reference_share: float
    """The share of the contrast's variance that it owes to the reference."""


def allowing_for_their_number(
    by_pair: Sequence[Sequence[Claim]], interval: float
) -> list[list[Comparison]]:
    """Each pair's comparisons, with their `screen_conclusion`."""
    rivals = defaultdict[str, list[Claim]](list)
    for claim in (claim for own in by_pair for claim in own if _by_interval(claim.comparison)):
        rivals[claim.comparison.parameter].append(claim)
    tails = {name: screen_tail(each, interval) for name, each in rivals.items()}
    aside, found = of_the_experiment(), []
    for own in by_pair:
        differs = _differs(own, tails, aside)
        comparisons = []
        for c, chance_against, _ in own:
            conclusion = c.conclusion
            if _by_interval(c) and conclusion in DIFFERENT:
                alone = len(rivals[c.parameter]) == 1
                stands = alone or chance_against < tails[c.parameter]
                if not (stands and (differs or c.parameter in aside)):
                    within = c.equivalent_lower <= c.lower and c.upper <= c.equivalent_upper
                    conclusion = "equivalent" if within else "undecided"
            comparisons.append(replace(c, screen_conclusion=conclusion))
        found.append(comparisons)
    return found


def _by_interval(comparison: Comparison) -> bool:
    return comparison.determined_by in ESTIMATED and comparison.conclusion != "none"


def _differs(claims: Sequence[Claim], tails: dict[str, float], aside: set[str]) -> bool:
    """Whether the protein differs at all, by Bonferroni's rule over its distinct quantities."""
    own = {c.comparison.parameter: c for c in claims if c.comparison.parameter not in aside}
    judged = [c.comparison for c in own.values() if c.comparison.conclusion != "none"]
    if any(not _by_interval(each) for each in judged):  # a bound has settled a direction
        return True
    names, same_as = {each.parameter for each in judged}, repeats()
    others = [name for name in names - {EFFECT.name} if same_as.get(name) not in names]
    weights = {EFFECT.name: _EFFECT_SHARE if others else 1.0} if EFFECT.name in names else {}
    left = 1 - sum(weights.values())
    weights |= {name: left / len(others) for name in others}
    return any(own[name].chance_against < share * tails[name] for name, share in weights.items())


def screen_tail(claims: Sequence[Claim], interval: float) -> float:
    """The tail to leave on each side, so that all contrasts lie inside with probability `interval`.

    Among the contrasts with one reference this is Dunnett's (1955) rule: each owes a share of its
    variance to the reference, whose error moves them all together. Between references it is Šidák's
    (1967), which errs on the safe side however the contrasts are correlated.
    """
    if len(claims) < 2:
        return (1 - interval) / 2
    error, weights = np.polynomial.hermite_e.hermegauss(_NODES)
    claims = sorted(claims, key=lambda claim: claim.comparison.reference)
    starts = np.unique([claim.comparison.reference for claim in claims], return_index=True)[1]
    share = np.clip([claim.reference_share for claim in claims], 0, _MOST_SHARE)[:, None]
    common, own = np.sqrt(share) * error, np.sqrt(1 - share)
    low, high = 0.0, _FARTHEST_SD
    for _ in range(_HALVINGS):
        reach = (low + high) / 2
        inside = ndtr((reach - common) / own) - ndtr((-reach - common) / own)
        by_reference = np.average(np.multiply.reduceat(inside, starts), axis=1, weights=weights)
        if by_reference.prod() < interval:
            low = reach
        else:
            high = reach
    return float(ndtr(-reach))


def chance_below(draws: np.ndarray, level: float) -> float:
    """The probability below `level`. Beyond the draws, the tail goes on as an exponential."""
    count = int(np.sum(draws < level))
    start = np.quantile(draws, _TAIL)
    if count >= _FEW_DRAWS or not (draws < start).any():
        return count / len(draws)
    scale = np.mean(start - draws[draws < start])
    return max(count / len(draws), _TAIL * float(np.exp((level - start) / scale)))
