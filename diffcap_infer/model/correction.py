"""The lattice correction of a likelihood, as the model applies it."""

from types import ModuleType
from typing import Any, NamedTuple, Self

import numpy as np

from diffcap_infer.experiment.conditions import Conditions

_REACH = 3.0
_SAME_LENGTH = 0.1
_FAST_CHANGE = 0.5
_TINY = 1e-100


class Correction(NamedTuple):
    """At each condition, a shift of the tip density's log-odds that is linear in the log rates.

    It counts for the share that reaches the tip along the lattice. Direct binding is exact in the
    model, and a shift there would make up a mode of the posterior.
    """

    offset: Any
    """(conditions,)"""
    slope: Any
    """(conditions, 5), per `spread` of each log rate."""
    centre: Any
    """(5,) log rates around which the lattice was simulated."""
    spread: Any
    """(5,)"""
    variance: Any
    """(conditions,) what the correction leaves uncertain, as a variance of velocity."""
    spares_direct: Any = 0.0
    """(1,): one, or zero in a result of format 1, whose shift counts in full."""

    @classmethod
    def none(cls, count: int) -> Self:
        zeros = np.zeros(count)
        return cls(zeros, np.zeros((count, 5)), np.zeros(5), np.ones(5), zeros, np.ones(1))

    def features(self, log_rates: Any, xp: ModuleType = np) -> Any:
        """Standardised log rates. They level off where the lattice was not simulated."""
        return _REACH * xp.tanh((log_rates - self.centre) / (_REACH * self.spread))

    def shift(self, log_rates: Any, direct: Any, xp: ModuleType = np) -> Any:
        """Log rates (..., 5) and `direct_share` (..., conditions) -> shifts (..., conditions)."""
        linear = self.offset + xp.sum(self.features(log_rates, xp)[..., None, :] * self.slope, -1)
        return linear * (1 - self.spares_direct * direct)


def direct_share(rates: Any, concentration: Any, density: Any) -> Any:
    """Of the arrivals at a tip of this uncorrected steady density, those from solution."""
    return rates.k_on / rates.k_off * concentration * (1 - density) / (density + _TINY)


def shift_odds(density: Any, shift: Any, xp: ModuleType = np) -> Any:
    raised = density * xp.exp(shift)
    return raised / (1 - density + raised)


def corrected_between(
    at: Conditions,
    corrected: np.ndarray,
    shifts: np.ndarray,
    concentration: np.ndarray,
    sites: int,
    density: np.ndarray,
) -> np.ndarray:
    """Correct `density` (draws, points) from the nearest length's conditions.

    `corrected` and `shifts` are (draws, conditions). The shift is interpolated linearly in c: it
    grows with the lattice's density, and a line in log c would overstate it and so raise K_half.
    Where it changes fast, the model's own shape is wrong, so the corrected log-odds are
    interpolated in its place, in log c.
    """
    known = np.flatnonzero(at.concentration > 0)
    distance = np.abs(np.log(at.sites[known] / sites))
    known = known[distance <= distance.min() + _SAME_LENGTH]
    levels, first = np.unique(np.log(at.concentration[known]), return_index=True)
    log_c = np.log(np.maximum(concentration, _TINY))
    place = np.interp(log_c, levels, np.arange(len(levels)))
    linear_place = np.interp(concentration, np.exp(levels), np.arange(len(levels)))
    below = np.clip(place.astype(int), 0, max(len(levels) - 2, 0))
    row, above = np.arange(len(shifts))[:, None], np.minimum(below + 1, len(levels) - 1)

    def interpolated(values: np.ndarray, place: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        change = values[row, above] - values[row, below]
        return values[row, below] + (place - below) * change, change

    shift, change = interpolated(shifts[:, known[first]], linear_place)
    direct = log_c + interpolated(log_odds(corrected[:, known[first]]) - levels, place)[0]
    doubt = np.minimum(np.abs(change) / _FAST_CHANGE, 1) ** 2 * (distance.min() <= _SAME_LENGTH)
    return shift_odds(density, shift + doubt * (direct - log_odds(density) - shift))


def log_odds(density: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(density, _TINY) / np.maximum(1 - density, 1e-16))
