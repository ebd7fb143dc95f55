"""Allowing for the number of claims: several quantities, and several proteins with one reference.

"It differs" is one claim for each protein, and is made first. Only then is each quantity judged.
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
    by_protein: Sequence[Sequence[Claim]], interval: float
) -> list[list[Comparison]]:
    """Each protein's comparisons, with their `screen_conclusion`."""
    shares = defaultdict[str, list[float]](list)
    for claim in (claim for own in by_protein for claim in own if _by_interval(claim.comparison)):
        shares[claim.comparison.parameter].append(claim.reference_share)
    tails = {name: screen_tail(np.array(each), interval) for name, each in shares.items()}
    aside, found = of_the_experiment(), []
    for own in by_protein:
        differs = _differs(own, tails, aside)
        comparisons = []
        for c, chance_against, _ in own:
            conclusion = c.conclusion
            if _by_interval(c) and conclusion in DIFFERENT:
                alone = len(shares[c.parameter]) == 1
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


def screen_tail(reference_shares: np.ndarray, interval: float) -> float:
    """The tail to leave on each side, so that all contrasts lie inside with probability `interval`.

    This is Dunnett's (1955) rule. Each contrast owes a share of its variance to the reference,
    whose error moves them all together.
    """
    if len(reference_shares) < 2:
        return (1 - interval) / 2
    error, weights = np.polynomial.hermite_e.hermegauss(_NODES)
    share = np.clip(reference_shares, 0, _MOST_SHARE)[:, None]
    common, own = np.sqrt(share) * error, np.sqrt(1 - share)
    low, high = 0.0, _FARTHEST_SD
    for _ in range(_HALVINGS):
        reach = (low + high) / 2
        inside = (ndtr((reach - common) / own) - ndtr((-reach - common) / own)).prod(axis=0)
        if np.average(inside, weights=weights) < interval:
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
