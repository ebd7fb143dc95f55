"""Which change of a single rate would explain a K_half that differs from the reference's."""

from collections.abc import Collection

import numpy as np

from diffcap_infer.analysis.draws import Draws
from diffcap_infer.analysis.results import Explanation
from diffcap_infer.model.evaluate import k_half, tip_density

_DRAWS = 200
_FARTHEST = np.log(1e4)
"""No mutation is taken to change a rate by more than this."""
_HALVINGS = 12
"""They leave the factor within half a percent."""
_POSSIBLE = 0.1
"""A change counts if it would do in at least this share of the reference's draws."""
_CLOSE = np.log(1.5)
"""Factors that agree this well over most draws are told as one number, and else as a limit."""


def explanations(
    protein: str, reference: Draws, ratio: float, settled: Collection[str]
) -> list[Explanation]:
    """Each change that alone would multiply the reference's K_half by `ratio`, the surest first.

    The `settled` rates were measured or shared, so they need no guess.
    """
    draws, mechanism = reference.thinned(_DRAWS), reference.mechanism
    sites = int(draws.conditions.sites.max())
    wanted = ratio * k_half(mechanism, draws.values, sites)
    found = []
    for parameter in mechanism.parameters:
        if parameter.name in settled or not parameter.measured_by:
            continue
        # A larger K_half needs an emptier tip.
        way = np.sign(np.log(ratio)) * (-1 if parameter.fills_tip else 1)
        sizes = _sizes_needed(draws, parameter.name, way, wanted, sites, emptier=ratio > 1)
        possible = sizes[sizes < _FARTHEST]
        if len(possible) < _POSSIBLE * len(sizes):
            continue
        least, median, most = np.quantile(possible, [0.1, 0.5, 0.9])
        exact = bool(len(possible) > (1 - _POSSIBLE) * len(sizes) and most - least < _CLOSE)
        factor = float(np.exp(way * (median if exact else least)))
        name, against = parameter.name, reference.protein.curve.protein
        found.append(Explanation(protein, name, factor, exact, parameter.measured_by, against))
    return sorted(found, key=lambda each: (not each.exact, abs(np.log(each.factor))))


def _sizes_needed(
    draws: Draws, name: str, way: float, wanted: np.ndarray, sites: int, emptier: bool
) -> np.ndarray:
    """For each draw, how far the log rate must move to half fill the tip at `wanted`."""
    low, high = np.zeros(len(draws)), np.full(len(draws), _FARTHEST)
    for _ in range(_HALVINGS):
        size = (low + high) / 2
        moved = draws.values | {name: draws.values[name] * np.exp(way * size)}
        enough = (tip_density(draws.mechanism, moved, wanted, sites) < 0.5) == emptier
        low, high = np.where(enough, low, size), np.where(enough, size, high)
    return high
